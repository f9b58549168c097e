# Shims, as in native-shims.R, of the functions that work on matrices.

matrix_shims <- list()

matrix_shims$chol2inv <- function(x, size = NCOL(x), LINPACK = FALSE) {
  if (size != NCOL(x)) untranslatable("inverts part of a matrix")
  tcrossprod(backsolve(x, diag(size)))
}

matrix_shims$colSums <- function(x, na.rm = FALSE, dims = 1) array_sums(x, na.rm, dims, FALSE)

matrix_shims$rowSums <- function(x, na.rm = FALSE, dims = 1) array_sums(x, na.rm, dims, TRUE)

matrix_shims$colMeans <- function(x, na.rm = FALSE, dims = 1) {
  sums <- colSums(x, na.rm, dims)
  sums / if (na.rm) colSums(!is.na(x), dims = dims) else prod(dim(x)) / length(sums)
}

matrix_shims$rowMeans <- function(x, na.rm = FALSE, dims = 1) {
  sums <- rowSums(x, na.rm, dims)
  sums / if (na.rm) rowSums(!is.na(x), dims = dims) else prod(dim(x)) / length(sums)
}

matrix_shims$.colSums <- function(x, m, n, na.rm = FALSE) colSums(as_shape(x, c(m, n)), na.rm)

matrix_shims$.rowSums <- function(x, m, n, na.rm = FALSE) rowSums(as_shape(x, c(m, n)), na.rm)

matrix_shims$.colMeans <- function(x, m, n, na.rm = FALSE) colMeans(as_shape(x, c(m, n)), na.rm)

matrix_shims$.rowMeans <- function(x, m, n, na.rm = FALSE) rowMeans(as_shape(x, c(m, n)), na.rm)

# Squaring the matrix is accurate enough, since small eigenvalues go to R.
matrix_shims$svd <- function(x, nu = min(dim(x)), nv = min(dim(x))) {
  x <- unname(as.matrix(x))
  if (max(nu, nv) > min(dim(x))) untranslatable("asks for more vectors than it has values")
  is_wide <- ncol(x) > nrow(x)
  tall <- if (is_wide) t(x) else x
  square <- crossprod(tall)
  d <- sqrt(symmetric_eigenvalues(square))
  short <- symmetric_eigenvectors(square)
  long <- tall %*% short / rep(d, each = nrow(tall))
  first <- function(vectors, count) vectors[, seq_len(count), drop = FALSE]
  c(
    list(d = d), if (nu > 0) list(u = first(if (is_wide) short else long, nu)),
    if (nv > 0) list(v = first(if (is_wide) long else short, nv))
  )
}

matrix_shims$isSymmetric <- function(object, ..., tol = 1e-13, check.attributes = TRUE) {
  stopifnot(is.matrix(object), ...length() == 0, tol > 2e-14)
  stopifnot(!check.attributes || identical(rownames(object), colnames(object)))
  stopifnot(abs(object - t(object)) <= 1e-14 * abs(object))
  TRUE
}

matrix_shims$norm <- function(x, type = "O") {
  stopifnot(is.matrix(x) || type == "2", abs(x) < 1e100, abs(x) > 1e-100 | x == 0)
  switch(toupper(type),
    O = , "1" = max(colSums(abs(x))), I = max(rowSums(abs(x))), M = max(abs(x)),
    "2" = if (min(NROW(x), NCOL(x)) == 1) sqrt(sum(x^2)) else svd(x, 0, 0)$d[1],
    "F" = , E = sqrt(sum(x^2)), stop()
  )
}

matrix_shims$dmvnorm <- function(x, mean = rep(0, p), sigma = diag(p), log = FALSE,
                                 checkSymmetry = TRUE) {
  p <- if (is.vector(x)) length(x) else ncol(x)
  fit <- whitened(x, mean, sigma, p, checkSymmetry)
  value <- -fit$log_root - 0.5 * p * log(2 * pi) - 0.5 * fit$squares
  if (log) value else exp(value)
}

matrix_shims$dmvt <- function(x, delta = rep(0, p), sigma = diag(p), df = 1, log = TRUE,
                              type = "shifted", checkSymmetry = TRUE) {
  p <- if (is.vector(x)) length(x) else ncol(x)
  stopifnot(df >= 0, type == "shifted")
  fit <- whitened(x, delta, sigma, p, checkSymmetry)
  value <- if (df == 0 || df == Inf) {
    -fit$log_root - 0.5 * p * log(2 * pi) - 0.5 * fit$squares
  } else {
    lgamma((p + df) / 2) - (lgamma(df / 2) + fit$log_root + p / 2 * log(pi * df)) -
      0.5 * (df + p) * log1p(fit$squares / df)
  }
  if (log) value else exp(value)
}

matrix_shims$kronecker <- function(X, Y) {
  if (length(dim(X)) > 2 || length(dim(Y)) > 2) untranslatable("needs matrices or vectors")
  if (!is.matrix(X) && !is.matrix(Y)) {
    return(array(as.vector(outer(as.vector(Y), as.vector(X)))))
  }
  X <- unname(as.matrix(X + 0))
  Y <- unname(as.matrix(Y + 0))
  blocks <- function(margin) rep(seq_len(dim(X)[margin]), each = dim(Y)[margin])
  within <- function(margin) rep(seq_len(dim(Y)[margin]), times = dim(X)[margin])
  X[blocks(1), blocks(2), drop = FALSE] * Y[within(1), within(2), drop = FALSE]
}

matrix_shims$mahalanobis <- function(x, center, cov, inverted = FALSE) {
  x <- if (is.vector(x)) matrix(x, nrow = 1) else as.matrix(x)
  stopifnot(length(center) == ncol(x))
  x <- x - rep(as.vector(center), each = nrow(x))
  rowSums(x %*% (if (inverted) cov else solve(cov)) * x)
}

matrix_shims$tcrossprod <- function(x, y = NULL) {
  if (is.null(y)) y <- x
  if (is.matrix(x) == is.matrix(y)) {
    return(as.matrix(x) %*% t(as.matrix(y)))
  }
  if (!is.matrix(y) || ncol(y) != length(x)) untranslatable("needs two matrices or two vectors")
  x %*% t(y)
}

matrix_shims$`%x%` <- matrix_shims$kronecker

#' Squared Mahalanobis distances, and half the log determinant
#'
#' @param x Numeric vector, or a matrix with a point in each row.
#' @param centre Numeric vector.
#' @param sigma Covariance matrix.
#' @param size Count: the dimension.
#' @param check_symmetry Logical.
#' @noRd
whitened <- function(x, centre, sigma, size, check_symmetry) {
  stopifnot(is.matrix(sigma), dim(sigma) == size, length(centre) == size)
  if (check_symmetry) stopifnot(abs(sigma - t(sigma)) <= 1e-9 * abs(sigma))
  root <- chol(sigma)
  points <- if (is.vector(x)) matrix(x) else t(x)
  squares <- colSums(backsolve(root, points - as.vector(centre), transpose = TRUE)^2)
  if (!is.vector(x)) {
    squares <- first_translatable(stats::setNames(squares, rownames(x)), forget_labels(squares))
  }
  list(squares = squares, log_root = sum(log(diag(root))))
}

#' `rowSums()` or `colSums()` of an array or a data frame, by way of a matrix
#'
#' @param x Array or data frame.
#' @param na.rm Logical.
#' @param dims Count of the dimensions that are rows.
#' @param by_row Logical.
#' @noRd
array_sums <- function(x, na.rm, dims, by_row) {
  if (is.data.frame(x)) x <- as.matrix(x)
  stopifnot(dims >= 1, dims < length(dim(x)))
  rows <- seq_len(dims)
  flat <- as_shape(x, c(prod(dim(x)[rows]), prod(dim(x)[-rows])))
  kept <- dim(x)[if (by_row) rows else -rows]
  sums <- if (by_row) rowSums(flat, na.rm) else colSums(flat, na.rm)
  labels_unless_none(if (length(kept) > 1) as_shape(sums, kept) else sums, x)
}

#' @param x Numeric vector or array.
#' @param extents Numeric vector.
#' @noRd
as_shape <- function(x, extents) `dim<-`(as.vector(x), extents)

#' `value`, whose labels are not known if the array that it came from has any
#'
#' @param value,from Vectors or arrays.
#' @noRd
labels_unless_none <- function(value, from) {
  forgotten <- forget_labels(value)
  first_translatable(if (is.null(dimnames(from))) value else forgotten, forgotten)
}
