# Shims, as in native-shims.R, of the functions that draw a curve through points.

interpolation_shims <- list()

interpolation_shims$.approxfun <- function(x, y, v, method, yleft, yright, f, na.rm) {
  interpolate(x, y, v, c(yleft, yright, f), method == 2)
}

interpolation_shims$approxfun <- function(x, y = NULL, method = "linear", yleft, yright, rule = 1,
                                          f = 0, ties = mean, na.rm = TRUE) {
  knots <- sorted_knots(x, y, ties)
  stopifnot(length(f) == 1, f >= 0, f <= 1, length(rule) %in% 1:2, rule %in% 1:2)
  if (missing(yleft)) yleft <- if (rule[1] == 1) NA else knots$y[1]
  if (missing(yright)) yright <- if (rule[length(rule)] == 1) NA else knots$y[length(knots$y)]
  stopifnot(length(yleft) == 1, length(yright) == 1)
  in_steps <- match.arg(method, c("linear", "constant")) == "constant"
  function(v) interpolate(knots$x, knots$y, v, c(yleft, yright, f), in_steps)
}

interpolation_shims$approx <- function(x, y = NULL, xout, method = "linear", n = 50, yleft, yright,
                                       rule = 1, f = 0, ties = mean, na.rm = TRUE) {
  curve <- interpolating(x, y, method, yleft, yright, rule, f, ties)
  if (missing(xout)) {
    xout <- seq(min(sorted_knots(x, y)$x), max(sorted_knots(x, y)$x), length.out = n)
  }
  stopifnot(is.numeric(xout))
  list(x = xout, y = curve(xout))
}

interpolating <- interpolation_shims$approxfun

interpolation_shims$stepfun <- function(x, y, f = as.numeric(right), ties = "ordered",
                                        right = FALSE) {
  if (f != right) untranslatable("has an `f` that has no native form")
  stopifnot(length(x) > 0, length(y) == length(x) + 1, !is.na(x), !is.na(y), diff(x) > 0)
  function(v) as.double(y)[findInterval(v, x, left.open = right) + 1]
}

interpolation_shims$ecdf <- function(x) {
  stopifnot(length(x) > 0, !is.na(x))
  sorted <- sort(as.double(x))
  function(v) findInterval(v, sorted) / length(sorted)
}

interpolation_shims$splinefun <- function(x, y = NULL, method = "fmm", ties = mean) {
  method <- match.arg(method, c("fmm", "periodic", "natural", "monoH.FC", "hyman"))
  pieces <- cubic_spline(sorted_knots(x, y, ties), method)
  is_straight <- method %in% c("natural", "monoH.FC")
  function(x, deriv = 0L) spline_values(pieces, x, deriv, is_straight, method == "periodic")
}

interpolation_shims$spline <- function(x, y = NULL, n = 3 * length(x), method = "fmm",
                                       xmin = min(x), xmax = max(x), xout, ties = mean) {
  if (is.null(y)) untranslatable("needs `x` and `y`")
  method <- match.arg(method, c("fmm", "periodic", "natural", "hyman"))
  pieces <- cubic_spline(sorted_knots(x, y, ties), method)
  xout <- as.double(if (missing(xout)) seq(xmin, xmax, length.out = n) else xout)
  stopifnot(length(xout) > 0)
  list(x = xout, y = spline_values(pieces, xout, 0, method == "natural", method == "periodic"))
}

#' A list of `x`, in increasing order, and `y`. Tied or missing points go to R.
#'
#' @param x,y,ties As for [approx()].
#' @noRd
sorted_knots <- function(x, y, ties = mean) {
  if (is.null(y)) {
    if (is.matrix(x) && ncol(x) == 2) {
      return(sorted_knots(x[, 1], x[, 2], ties))
    }
    if (is.data.frame(x) && ncol(x) == 2) {
      return(sorted_knots(x[[1]], x[[2]], ties))
    }
    if (!is.numeric(x) || !is.vector(x)) untranslatable("needs `x` and `y`")
    return(sorted_knots(seq_along(x), x, ties))
  }
  stopifnot(is.numeric(x), is.numeric(y), length(x) == length(y), length(x) > 1)
  stopifnot(is.function(ties) || identical_text(ties, "ordered"))
  places <- if (is.function(ties)) order(as.double(x)) else seq_along(x)
  knots <- list(x = as.double(x)[places], y = as.double(y)[places])
  stopifnot(diff(knots$x) > 0, is.finite(knots$x), !is.na(knots$y))
  knots
}

#' The pieces `y + b u + c u^2 + d u^3` of a cubic spline, where `u` is the distance from a knot
#'
#' Forsythe, Malcolm and Moler (1977), "Computer methods for mathematical computations", chapter 4.
#'
#' @param knots List, from `sorted_knots()`.
#' @param method String, as for [splinefun()].
#' @noRd
cubic_spline <- function(knots, method) {
  size <- length(knots$x)
  stopifnot(is.finite(knots$y))
  h <- diff(knots$x)
  slopes <- diff(knots$y) / h
  if (method %in% c("monoH.FC", "hyman")) {
    return(monotone_spline(knots, h, slopes, method))
  }
  bends <- switch(method,
    natural = spline_bends(h, slopes, c(0, 0), 0),
    fmm = spline_bends(h, slopes, c(end_step(h, slopes), -end_step(rev(h), rev(slopes))), -1),
    periodic = periodic_bends(h, slopes, knots$y[size] - knots$y[1])
  )
  d <- diff(bends) / (3 * h)
  b <- slopes - h * (2 * bends[-size] + bends[-1]) / 3
  last_b <- slopes[size - 1] + h[size - 1] * (bends[size - 1] + 2 * bends[size]) / 3
  last_d <- if (method == "natural") 0 else d[size - 1]
  c(knots, list(b = c(b, last_b), c = bends, d = c(d, last_d)))
}

#' As `cubic_spline()`, with the slopes at the knots held down so that it is monotone
#'
#' Hyman (1983), "Accurate monotonicity preserving cubic interpolation".
#'
#' @inheritParams cubic_spline
#' @inheritParams end_step
#' @noRd
monotone_spline <- function(knots, h, slopes, method) {
  last <- length(h)
  if (method == "hyman") {
    stopifnot(all(slopes >= 0) | all(slopes <= 0))
    direction <- sign(sum(slopes))
    limit <- 3 * pmin(abs(c(slopes[1], slopes)), abs(c(slopes, slopes[last])))
    b <- direction * pmin(pmax(direction * cubic_spline(knots, "fmm")$b, 0), limit)
  } else {
    b <- fritsch_carlson(slopes)
  }
  square <- (3 * slopes - 2 * b[-(last + 1)] - b[-1]) / h
  cube <- (b[-(last + 1)] + b[-1] - 2 * slopes) / h^2
  beyond <- c(square[last] + 3 * cube[last] * h[last], cube[last]) * (method == "hyman")
  c(knots, list(b = b, c = c(square, beyond[1]), d = c(cube, beyond[2])))
}

#' The slopes at the knots: Fritsch and Carlson (1980), "Monotone piecewise cubic interpolation"
#'
#' @inheritParams end_step
#' @noRd
fritsch_carlson <- function(slopes) {
  b <- (c(slopes[1], slopes) + c(slopes, slopes[length(slopes)])) / 2
  for (k in seq_along(slopes)) {
    shrink <- 0
    if (slopes[k] != 0) {
      alpha <- b[k] / slopes[k]
      beta <- b[k + 1] / slopes[k]
      left <- 2 * alpha + beta - 3
      right <- alpha + 2 * beta - 3
      turns_back <- left > 0 && right > 0 && alpha * (left + right) < left^2
      shrink <- if (turns_back) 3 / sqrt(alpha^2 + beta^2) else 1
    }
    b[k] <- b[k] * shrink
    b[k + 1] <- b[k + 1] * shrink
  }
  b
}

#' `c[1] - c[2]`, if the first piece has the third derivative of the cubic through four knots
#'
#' @param h,slopes Numeric vectors: the width and the slope of each interval.
#' @noRd
end_step <- function(h, slopes) {
  if (length(h) < 3) {
    return(0)
  }
  second <- diff(slopes[1:3]) / (h[1:2] + h[2:3])
  -3 * h[1] * (second[2] - second[1]) / sum(h[1:3])
}

#' Half the second derivative at each knot, by elimination along the three diagonals
#'
#' @inheritParams end_step
#' @param ends,neighbour Two numbers and one: `c[1] + neighbour * c[2] = ends[1]`, and likewise
#'   at the other end.
#' @noRd
spline_bends <- function(h, slopes, ends, neighbour) {
  size <- length(h) + 1
  if (size == 2) {
    return(c(0, 0))
  }
  below <- c(0, h[-(size - 1)], neighbour)
  diagonal <- c(1, 2 * (h[-1] + h[-(size - 1)]), 1)
  above <- c(neighbour, h[-1], 0)
  bends <- c(ends[1], 3 * diff(slopes), ends[2])
  for (i in 2:size) diagonal[i] <- diagonal[i] - below[i] * above[i - 1] / diagonal[i - 1]
  for (i in 2:size) bends[i] <- bends[i] - below[i] / diagonal[i - 1] * bends[i - 1]
  bends <- bends / diagonal
  for (i in (size - 1):1) bends[i] <- bends[i] - above[i] / diagonal[i] * bends[i + 1]
  bends
}

#' As `spline_bends()`, where the last knot is the first again
#'
#' @inheritParams end_step
#' @param gap Number: the last value less the first. R warns unless it is zero.
#' @noRd
periodic_bends <- function(h, slopes, gap) {
  size <- length(h)
  stopifnot(gap == 0, size > 2)
  before <- c(size, seq_len(size - 1))
  links <- diag(h[before])[, c(2:size, 1)]
  bends <- solve(diag(2 * (h + h[before])) + links + t(links), 3 * (slopes - slopes[before]))
  c(bends, bends[1])
}

#' @param pieces List, from `cubic_spline()`.
#' @param at Numeric vector.
#' @param deriv Count: which derivative.
#' @param is_natural,is_periodic Logicals: whether it goes on in a straight line, or repeats.
#' @noRd
spline_values <- function(pieces, at, deriv, is_natural, is_periodic) {
  if (!deriv %in% 0:2) untranslatable("has a native form only up to the second derivative")
  at <- as.double(at)
  stopifnot(is.finite(at))
  first <- pieces$x[1]
  if (is_periodic) at <- first + (at - first) %% (pieces$x[length(pieces$x)] - first)
  piece <- pmax(findInterval(at, pieces$x), 1L)
  u <- at - pieces$x[piece]
  is_curved <- if (is_natural) at >= first else 1
  square <- pieces$c[piece] * is_curved
  d <- pieces$d[piece] * is_curved
  switch(deriv + 1,
    pieces$y[piece] + u * (pieces$b[piece] + u * (square + u * d)),
    pieces$b[piece] + u * (2 * square + 3 * u * d),
    2 * square + 6 * u * d
  )
}
