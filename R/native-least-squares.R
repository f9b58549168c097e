# Shims, as in native-shims.R, of the QR factorisation, least squares and pseudo-inverses.

least_squares_shims <- list()

# A column that keeps less of its length than this, beside those before it, goes to R.
least_new_share <- 1e-5

# Householder's reflections, stored as in Dongarra et al. (1979), "LINPACK users' guide", chapter 9.
least_squares_shims$qr <- function(x, tol = 1e-07, LAPACK = FALSE) {
  if (LAPACK || tol > least_new_share / 10) untranslatable("has an option with no native form")
  x <- as.matrix(x)
  stopifnot(is.finite(x), nrow(x) >= ncol(x))
  factors <- as_shape(as.double(x), dim(x))
  lengths <- sqrt(colSums(factors^2))
  stopifnot(lengths > 1e-100, lengths < 1e100)
  rows <- seq_len(nrow(x))
  pivots <- numeric(ncol(x))
  for (k in seq_len(ncol(x))) {
    column <- factors[, k]
    size <- sqrt(sum((column * (rows >= k))^2))
    stopifnot(size > least_new_share * lengths[k])
    pivots[k] <- size
    if (k < nrow(x)) {
      size <- ifelse(column[k] < 0, -size, size)
      mirror <- column * (rows >= k) / size + (rows == k)
      is_later <- col(factors) > k
      factors <- factors * (!is_later) + reflected(factors, mirror, mirror[k]) * is_later
      factors[, k] <- column * (rows < k) - size * (rows == k) + mirror * (rows > k)
      pivots[k] <- mirror[k]
    }
  }
  factors <- first_translatable(`dimnames<-`(factors, dimnames(x)), forget_labels(factors))
  `class<-`(list(qr = factors, rank = ncol(x), qraux = pivots, pivot = seq_len(ncol(x))), "qr")
}

least_squares_shims$qr.qty <- function(qr, y) shaped_like(rotated(qr, y, TRUE), y)

least_squares_shims$qr.qy <- function(qr, y) shaped_like(rotated(qr, y, FALSE), y)

least_squares_shims$qr.fitted <- function(qr, y) shaped_like(projected(qr, y, TRUE), y)

least_squares_shims$qr.resid <- function(qr, y) shaped_like(projected(qr, y, FALSE), y)

least_squares_shims$qr.coef <- function(qr, y) {
  kept <- seq_len(ncol(qr$qr))
  stopifnot(qr$rank == length(kept))
  triangle <- unname(qr$qr)[kept, , drop = FALSE]
  # Scaled, so that the units of the columns do not make it ill-conditioned.
  scales <- sqrt(colSums((triangle * upper.tri(triangle, TRUE))^2))
  top <- rotated(qr, y, TRUE)[kept, , drop = FALSE]
  value <- backsolve(triangle / rep(scales, each = length(kept)), top) / scales
  if (is.matrix(y)) {
    return(labels_unless_none(labels_unless_none(value, y), qr$qr))
  }
  value <- as.vector(value)
  first_translatable(stats::setNames(value, colnames(qr$qr)), forget_labels(value))
}

least_squares_shims$qr.solve <- function(a, b, tol = 1e-7) {
  if (!inherits(a, "qr")) a <- qr(a, tol = tol)
  if (missing(b)) {
    stopifnot(nrow(a$qr) == ncol(a$qr))
    b <- labels_unless_none(diag(nrow(a$qr)), a$qr)
  }
  qr.coef(a, b)
}

least_squares_shims$solve.qr <- function(a, b) if (missing(b)) qr.solve(a) else qr.solve(a, b)

least_squares_shims$lm.fit <- function(x, y) forget_nulls(linear_fit(x, y, 1))

least_squares_shims$lm.wfit <- function(x, y, w) {
  stopifnot(length(w) == NROW(y), w > 0)
  fit <- c(linear_fit(x, y, sqrt(as.vector(w))), list(weights = w))
  forget_nulls(fit[c(1, 2, 5, 3, 9, 4, 6:8)])
}

least_squares_shims$.lm.fit <- function(x, y) {
  fit <- linear_fit(x, y, 1)
  forget_nulls(list(
    qr = NULL, coefficients = unname(fit$coefficients), residuals = fit$residuals, effects = NULL,
    rank = fit$rank, pivot = fit$qr$pivot, qraux = NULL, tol = 1e-7, pivoted = FALSE
  ))
}

# With orthonormal bases Q of the columns and Z of the rows, the inverse is Z (Q' X Z)^-1 Q'.
least_squares_shims[["MASS::ginv"]] <- function(X, tol = sqrt(.Machine$double.eps)) {
  if (tol < 1e-10 || tol > 1e-7) untranslatable("has a tolerance with no native form")
  stopifnot(is.numeric(X), length(dim(X)) <= 2, is.finite(X))
  X <- as_shape(as.double(X), c(NROW(X), NCOL(X)))
  scale <- sqrt(sum(X^2))
  stopifnot(scale > 1e-100, scale < 1e100)
  columns <- orthonormal_basis(X / scale)
  rows <- orthonormal_basis(t(X) / scale)
  is_unused <- colSums(columns^2) == 0
  stopifnot(is_unused == (colSums(rows^2) == 0))
  core <- crossprod(columns, X %*% rows) / scale + diag(is_unused + 0, length(is_unused))
  rows %*% solve(core, t(columns)) / scale
}

#' The parts of the value of `lm.fit()`, with weights
#'
#' @param x Numeric matrix.
#' @param y Numeric vector.
#' @param root Numeric vector: the square roots of the weights.
#' @noRd
linear_fit <- function(x, y, root) {
  if (is.array(y)) untranslatable("needs a vector as its response")
  stopifnot(is.matrix(x))
  factors <- qr(x * root)
  residuals <- qr.resid(factors, y * root) / root
  coefficients <- qr.coef(factors, y * root)
  coefficients <- first_translatable({
    labels <- if (is.null(colnames(x))) paste0("x", seq_len(ncol(x))) else colnames(x)
    stats::setNames(coefficients, labels)
  }, forget_labels(coefficients))
  factors <- c(unclass(factors)[c("qr", "qraux", "pivot")], tol = 1e-7, rank = factors$rank)
  list(
    coefficients = coefficients, residuals = residuals, effects = NULL, rank = factors$rank,
    fitted.values = y - residuals, assign = NULL, qr = `class<-`(factors, "qr"),
    df.residual = nrow(x) - factors$rank
  )
}

#' @param x Numeric matrix.
#' @param mirror Numeric vector.
#' @param half_square Number: `sum(mirror^2) / 2`.
#' @noRd
reflected <- function(x, mirror, half_square) {
  x - as.matrix(mirror) %*% (crossprod(mirror, x) / half_square)
}

#' `Q %*% y` or `t(Q) %*% y`, as a matrix with no labels
#'
#' @param qr Object of class `"qr"`.
#' @param y Numeric vector or matrix.
#' @param transpose Logical.
#' @noRd
rotated <- function(qr, y, transpose) {
  if (!is.null(attr(qr, "useLAPACK"))) untranslatable("needs LINPACK's factorisation")
  stopifnot(inherits(qr, "qr"), is.numeric(y), NROW(y) == nrow(qr$qr), is.finite(y), qr$rank > 0)
  y <- as_shape(as.double(y), c(NROW(y), NCOL(y)))
  rows <- seq_len(nrow(y))
  factors <- unname(qr$qr)
  steps <- seq_len(min(qr$rank, nrow(y) - 1))
  for (k in if (transpose) steps else rev(steps)) {
    y <- reflected(y, factors[, k] * (rows > k) + qr$qraux[k] * (rows == k), qr$qraux[k])
  }
  y
}

#' The part of `y` in the span of the columns, or the rest
#'
#' @inheritParams rotated
#' @param is_inside Logical.
#' @noRd
projected <- function(qr, y, is_inside) {
  rotated(qr, rotated(qr, y, TRUE) * ((seq_len(NROW(y)) <= qr$rank) == is_inside), FALSE)
}

#' @param values,template Numeric vectors or arrays of one length.
#' @noRd
shaped_like <- function(values, template) {
  template[] <- as.vector(values)
  template
}

#' Orthonormal columns that span those of `x`, then columns of zeros, by pivoted Gram-Schmidt
#'
#' A direction that is neither clearly there nor mere rounding hands the point to R.
#'
#' @param x Numeric matrix whose squares sum to 1.
#' @noRd
orthonormal_basis <- function(x) {
  basis <- matrix(0, nrow(x), min(dim(x)))
  for (k in seq_len(min(dim(x)))) {
    squares <- colSums(x^2)
    if (sum(squares) > 1e-26) {
      stopifnot(max(squares) > least_new_share^2)
      column <- x[, which.max(squares)]
      column <- column - as.vector(basis %*% crossprod(basis, column))
      basis[, k] <- column / sqrt(sum(column^2))
      x <- reflected(x, basis[, k], 1)
    }
  }
  basis
}
