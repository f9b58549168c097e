# Twins of R's functions: the same results, in terms that translate. The translator inlines a
# twin where an argument depends on the parameters; on constants R runs the function itself.
# A twin calls `stop()` where R would warn or stop, which hands that point to R.

twins <- list(
  .approxfun = function(x, y, v, method, yleft, yright, f, na.rm) {
    interpolate(x, y, v, c(yleft, yright, f), method == 2)
  },
  approx = function(x, y, xout, method = "linear", n = 50, yleft, yright, rule = 1, f = 0,
                    ties = mean, na.rm = TRUE) {
    if (missing(y) || missing(xout)) untranslatable("needs `x`, `y` and `xout`")
    stopifnot(length(x) == length(y), length(x) > 1, diff(x) > 0, !is.na(y))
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
  colMeans = function(x, na.rm = FALSE) {
    colSums(x, na.rm) / if (na.rm) colSums(!is.na(x)) else nrow(x)
  },
  rowMeans = function(x, na.rm = FALSE) {
    rowSums(x, na.rm) / if (na.rm) rowSums(!is.na(x)) else ncol(x)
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
    stopifnot(!is.na(x), !is.na(filter), is.null(init) || length(init) == order)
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
    X <- unname(as.matrix(X + 0))
    Y <- unname(as.matrix(Y + 0))
    blocks <- function(margin) rep(seq_len(dim(X)[margin]), each = dim(Y)[margin])
    within <- function(margin) rep(seq_len(dim(Y)[margin]), times = dim(X)[margin])
    if (min(dim(X)[2], dim(Y)[2]) == 1) untranslatable("needs two matrices")
    X[blocks(1), blocks(2), drop = FALSE] * Y[within(1), within(2), drop = FALSE]
  },
  mahalanobis = function(x, center, cov, inverted = FALSE) {
    x <- if (is.vector(x)) matrix(x, nrow = 1) else as.matrix(x)
    stopifnot(length(center) == ncol(x))
    x <- x - rep(as.vector(center), each = nrow(x))
    rowSums(x %*% (if (inverted) cov else solve(cov)) * x)
  },
  median = function(x, na.rm = FALSE) {
    sorted <- as.vector(x)[order(x)]
    middle <- (length(sorted) + 1) / 2
    mean(sorted[c(floor(middle), ceiling(middle))])
  },
  range = function(..., na.rm = FALSE) c(min(..., na.rm = na.rm), max(..., na.rm = na.rm)),
  seq = function(from = 1, to = 1, by, length.out) {
    if (missing(to) && missing(by) && missing(length.out)) {
      return(if (length(from) == 1) 1:from else seq_along(from))
    }
    if (missing(length.out)) {
      return(if (missing(by)) from:to else steps_until(from[[1]], to[[1]], by[[1]]))
    }
    if (missing(from) || missing(to) == missing(by)) untranslatable("needs `from`")
    stopifnot(length(c(from, to)) == 2, is.finite(c(from, to)), length.out > 1)
    steps <- seq_len(ceiling(length.out) - 1) - 1
    if (missing(to)) {
      return(from[[1]] + c(steps, length(steps)) * by[[1]])
    }
    c(from[[1]] + steps * ((to[[1]] - from[[1]]) / length(steps)), to[[1]])
  },
  sort = function(x, decreasing = FALSE) x[order(x, decreasing = decreasing)],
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

# The forms that twins are written with. The translator has its own meaning for each; these
# definitions say what they do to values.

#' The value of `first`, or of `second` if `first` does not translate
#' @param first,second Expressions with the same value, but for what is known of its labels.
#' @noRd
first_translatable <- function(first, second) first

#' `x`, with its names or dimnames marked as not known, so that any use of them is refused
#' @param x Vector, array or list.
#' @noRd
forget_labels <- function(x) x

#' Refuse to translate
#' @param problem String that completes a sentence about the user's call.
#' @noRd
untranslatable <- function(problem) stop(problem)

#' Whether to translate `count` values like `first` as a real loop
#' @param count Count.
#' @param first Expression.
#' @noRd
is_worth_a_loop <- function(count, first) FALSE

#' @param x,y,at Numeric vectors.
#' @param settings Numeric vector: `yleft`, `yright` and `f` of [approx()].
#' @param in_steps Logical.
#' @noRd
interpolate <- function(x, y, at, settings, in_steps) {
  method <- if (in_steps) "constant" else "linear"
  stats::approx(x, y, at, method, yleft = settings[1], yright = settings[2], f = settings[3])$y
}
