# Twins of R's functions: the same results, in terms that translate. The translator inlines a
# twin where an argument depends on the parameters; on constants R runs the function itself.
# A twin calls `stop()` where R would warn or stop, which hands that point to R.

twins <- list(
  .approxfun = function(x, y, v, method, yleft, yright, f, na.rm) {
    interpolate(x, y, v, c(yleft, yright, f), method == 2)
  },
  all.equal = function(target, current, tolerance = sqrt(.Machine$double.eps)) {
    stopifnot(
      is.numeric(target), is.numeric(current), length(target) == length(current),
      identical(attributes(target), attributes(current)),
      target == current | abs(target - current) < tolerance / 2 * pmin(1, abs(target))
    )
    TRUE
  },
  approx = function(x, y, xout, method = "linear", n = 50, yleft, yright, rule = 1, f = 0,
                    ties = mean, na.rm = TRUE) {
    if (missing(y) || missing(xout)) untranslatable("needs `x`, `y` and `xout`")
    stopifnot(length(x) == length(y), length(x) > 1, diff(x) > 0, !is.na(y), f >= 0, f <= 1)
    if (missing(yleft)) yleft <- if (rule[1] == 1) NA else y[[1]]
    if (missing(yright)) yright <- if (rule[length(rule)] == 1) NA else y[[length(y)]]
    in_steps <- match.arg(method, c("linear", "constant")) == "constant"
    list(x = xout, y = interpolate(x, y, xout, c(yleft, yright, f), in_steps))
  },
  "%in%" = function(x, table) {
    stopifnot(!is.na(x))
    vapply(as.vector(x), function(value) any(value == as.vector(table), na.rm = TRUE), NA)
  },
  anyNA = function(x, recursive = FALSE) any(is.na(x)),
  chol2inv = function(x, size = NCOL(x), LINPACK = FALSE) {
    if (size != NCOL(x)) untranslatable("inverts part of a matrix")
    tcrossprod(backsolve(x, diag(size)))
  },
  colSums = function(x, na.rm = FALSE, dims = 1) array_sums(x, na.rm, dims, FALSE),
  rowSums = function(x, na.rm = FALSE, dims = 1) array_sums(x, na.rm, dims, TRUE),
  colMeans = function(x, na.rm = FALSE, dims = 1) {
    sums <- colSums(x, na.rm, dims)
    sums / if (na.rm) colSums(!is.na(x), dims = dims) else prod(dim(x)) / length(sums)
  },
  rowMeans = function(x, na.rm = FALSE, dims = 1) {
    sums <- rowSums(x, na.rm, dims)
    sums / if (na.rm) rowSums(!is.na(x), dims = dims) else prod(dim(x)) / length(sums)
  },
  .colSums = function(x, m, n, na.rm = FALSE) colSums(as_shape(x, c(m, n)), na.rm),
  .rowSums = function(x, m, n, na.rm = FALSE) rowSums(as_shape(x, c(m, n)), na.rm),
  cor = function(x, y = x) {
    stopifnot(is.matrix(x) || !missing(y))
    spread <- function(z) if (is.matrix(z)) sqrt(diag(stats::cov(z))) else stats::sd(z)
    scale <- outer(spread(x), spread(y))
    stopifnot(scale > 0)
    pmax(pmin(stats::cov(x, y) / as.vector(scale), 1), -1)
  },
  cov = function(x, y = x) {
    centred <- function(z) sweep(as.matrix(z), 2, colMeans(as.matrix(z)))
    stopifnot(NROW(x) > 1, is.matrix(x) || !missing(y))
    value <- crossprod(centred(x), centred(y)) / (NROW(x) - 1)
    if (is.matrix(x) || is.matrix(y)) value else as.vector(value)
  },
  eigen = function(x, symmetric, only.values = FALSE) {
    if (missing(symmetric)) symmetric <- isSymmetric(x)
    if (!symmetric) untranslatable("has a native form only for a symmetric matrix")
    # The signs of R's eigenvectors are arbitrary, so a use of them is refused.
    list(values = symmetric_eigenvalues(x), vectors = if (!only.values) unknown_value())
  },
  identical = function(x, y) {
    if (typeof(x) != typeof(y) || !identical(attributes(x), attributes(y))) {
      return(FALSE)
    }
    if (is.list(x)) untranslatable("compares lists")
    stopifnot(!anyNA(x), !anyNA(y))
    length(x) == length(y) && all(x == y)
  },
  isSymmetric = function(object, ...) {
    stopifnot(is.matrix(object), identical(rownames(object), colnames(object)), ...length() == 0)
    stopifnot(abs(object - t(object)) <= 1e-14 * abs(object))
    TRUE
  },
  norm = function(x, type = "O") {
    stopifnot(is.matrix(x) || type == "2", abs(x) < 1e100, abs(x) > 1e-100 | x == 0)
    switch(toupper(type),
      O = , "1" = max(colSums(abs(x))), I = max(rowSums(abs(x))), M = max(abs(x)),
      "2" = if (min(NROW(x), NCOL(x)) == 1) sqrt(sum(x^2)) else untranslatable("needs a vector"),
      "F" = , E = sqrt(sum(x^2)), stop()
    )
  },
  pmax.int = function(..., na.rm = FALSE) as.vector(pmax(..., na.rm = na.rm)),
  pmin.int = function(..., na.rm = FALSE) as.vector(pmin(..., na.rm = na.rm)),
  rep = function(x, times) {
    stopifnot(length(times) == length(x), times >= 0)
    ends <- cumsum(floor(times))
    x[findInterval(seq_len(ends[length(ends)]) - 1, ends) + 1]
  },
  rowsum = function(x, group) {
    stopifnot(length(group) == NROW(x), !is.na(group), nlevels(factor(group)) == length(unique(group)))
    rows <- split(seq_along(group), factor(group))
    x <- as.matrix(x)
    do.call(rbind, lapply(rows, function(some) colSums(x[some, , drop = FALSE])))
  },
  "storage.mode<-" = function(x, value) {
    `attributes<-`(as.vector(x, value), attributes(x))
  },
  dmultinom = function(x, size = NULL, prob, log = FALSE) {
    stopifnot(length(x) == length(prob), is.finite(prob), prob > 0, x >= 0, x == round(x))
    stopifnot(is.null(size) || size == sum(x))
    value <- lgamma(sum(x) + 1) + sum(x * log(prob / sum(prob)) - lgamma(x + 1))
    if (log) value else exp(value)
  },
  dmvnorm = function(x, mean = rep(0, p), sigma = diag(p), log = FALSE, checkSymmetry = TRUE) {
    p <- if (is.vector(x)) length(x) else ncol(x)
    fit <- whitened(x, mean, sigma, p, checkSymmetry)
    value <- -fit$log_root - 0.5 * p * log(2 * pi) - 0.5 * fit$squares
    if (log) value else exp(value)
  },
  dmvt = function(x, delta = rep(0, p), sigma = diag(p), df = 1, log = TRUE, type = "shifted",
                  checkSymmetry = TRUE) {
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
  },
  filter = function(x, filter, method = "convolution", sides = 2L, circular = FALSE, init = NULL) {
    if (match.arg(method, c("convolution", "recursive")) != "recursive" || !is.vector(x)) {
      untranslatable("has a native form only as the recursive filter of a plain vector")
    }
    order <- length(filter)
    stopifnot(order > 0, !is.na(x), !is.na(filter), is.null(init) || length(init) == order)
    past <- if (is.null(init)) numeric(order) else as.double(init)
    x <- as.double(x)
    for (time in seq_along(x)) {
      value <- x[time]
      for (lag in seq_len(order)) value <- value + past[lag] * filter[[lag]]
      x[time] <- value
      past <- c(value, past[-order])
    }
    structure(x, tsp = c(1, length(x), 1), class = "ts")
  },
  kronecker = function(X, Y) {
    if (!is.matrix(X) && !is.matrix(Y)) untranslatable("needs a matrix")
    X <- unname(as.matrix(X + 0))
    Y <- unname(as.matrix(Y + 0))
    blocks <- function(margin) rep(seq_len(dim(X)[margin]), each = dim(Y)[margin])
    within <- function(margin) rep(seq_len(dim(Y)[margin]), times = dim(X)[margin])
    X[blocks(1), blocks(2), drop = FALSE] * Y[within(1), within(2), drop = FALSE]
  },
  mahalanobis = function(x, center, cov, inverted = FALSE) {
    x <- if (is.vector(x)) matrix(x, nrow = 1) else as.matrix(x)
    stopifnot(length(center) == ncol(x))
    x <- x - rep(as.vector(center), each = nrow(x))
    rowSums(x %*% (if (inverted) cov else solve(cov)) * x)
  },
  median = function(x, na.rm = FALSE) {
    x <- as.vector(if (na.rm) x[!is.na(x)] else x)
    sorted <- x[order(x)]
    middle <- (length(sorted) + 1) / 2
    if (length(x) %% 2 == 1) sorted[middle] else mean(sorted[middle + c(-0.5, 0.5)])
  },
  range = function(..., na.rm = FALSE, finite = FALSE) {
    values <- c(...)
    if (finite) values <- values[is.finite(values)]
    c(min(values, na.rm = na.rm), max(values, na.rm = na.rm))
  },
  seq = function(from = 1, to = 1, by, length.out) {
    if (missing(to) && missing(by) && missing(length.out)) {
      return(if (length(from) == 1) 1:from else seq_along(from))
    }
    stopifnot(length(c(from, to, if (missing(by)) 1 else by)) == 3)
    if (missing(length.out)) {
      return(if (missing(by)) from:to else steps_until(from[[1]], to[[1]], by[[1]]))
    }
    if (missing(from) || missing(to) == missing(by)) untranslatable("needs `from`")
    stopifnot(is.finite(c(from, to)), length.out > 1)
    steps <- seq_len(ceiling(length.out) - 1) - 1
    if (missing(to)) {
      return(from[[1]] + c(steps, length(steps)) * by[[1]])
    }
    c(from[[1]] + steps * ((to[[1]] - from[[1]]) / length(steps)), to[[1]])
  },
  sort = function(x, decreasing = FALSE) x[order(x, decreasing = decreasing)],
  var = function(x, y = x) stats::cov(x, y),
  tcrossprod = function(x, y = NULL) {
    if (is.null(y)) y <- x
    if (is.matrix(x) == is.matrix(y)) {
      return(as.matrix(x) %*% t(as.matrix(y)))
    }
    if (!is.matrix(y) || ncol(y) != length(x)) untranslatable("needs two matrices or two vectors")
    x %*% t(y)
  }
)
twins$seq.int <- twins$seq
twins$"%x%" <- twins$kronecker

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

#' `seq(from, to, by)`, unless rounding could change its length
#'
#' @param from,to,by Numbers.
#' @noRd
steps_until <- function(from, to, by) {
  count <- (to - from) / by
  stopifnot(count > 1e-6, abs(to - from) > 1e-12 * max(abs(from), abs(to)))
  steps <- from + (0:floor(count + 1e-10)) * by
  if (by > 0) pmin(steps, to) else pmax(steps, to)
}
