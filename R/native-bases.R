# Shims, as in native-shims.R, of the bases of regression splines.

basis_shims <- list()

# de Boor (1978), "A practical guide to splines", chapter 10.
basis_shims[["splines::splineDesign"]] <- function(knots, x, ord = 4L, derivs = 0L,
                                                   outer.ok = FALSE, sparse = FALSE) {
  if (sparse || outer.ok || any(derivs != 0)) untranslatable("has an option with no native form")
  knots <- sort(as.double(knots))
  x <- as.double(x)
  last <- length(knots) - ord
  stopifnot(ord > 1, last >= ord, knots[last] < knots[last + 1])
  stopifnot(x >= knots[ord], x <= knots[last + 1])
  basis <- outer(pmin(findInterval(x, knots), last), seq_len(length(knots) - 1), "==")
  for (degree in seq_len(ord - 1)) {
    each <- seq_len(ncol(basis))
    widths <- knots[each + degree] - knots[each]
    rise <- outer(x, knots[each], "-") / rep(widths + (widths == 0), each = length(x))
    basis <- (rise * basis)[, -length(each), drop = FALSE] +
      ((1 - rise) * basis)[, -1, drop = FALSE]
  }
  basis
}

b_splines <- basis_shims[["splines::splineDesign"]]

basis_shims[["splines::bs"]] <- function(x, df = NULL, knots = NULL, degree = 3, intercept = FALSE,
                                         Boundary.knots = range(x)) {
  stopifnot(degree == round(degree))
  knots <- inner_knots(x, knots, df - degree - intercept, Boundary.knots)
  basis <- b_splines(c(rep(Boundary.knots, degree + 1), knots), x, degree + 1)
  if (!intercept) basis <- basis[, -1, drop = FALSE]
  as_basis(basis, "bs", x, degree, knots, Boundary.knots, intercept)
}

# The basis is the combinations of B-splines that have no curvature at the ends, from a QR
# factorisation of those two constraints.
basis_shims[["splines::ns"]] <- function(x, df = NULL, knots = NULL, intercept = FALSE,
                                         Boundary.knots = range(x)) {
  ends <- as.double(Boundary.knots)
  knots <- inner_knots(x, knots, df - 1 - intercept, ends)
  all <- c(rep(ends[1], 4), sort(as.double(knots)), rep(ends[2], 4))
  kept <- (if (intercept) 1 else 2):(length(all) - 4)
  bends <- cbind(end_derivatives(all)[, 2], rev(end_derivatives(-rev(all))[, 2]))
  basis <- straight_beyond(all, as.double(x))[, kept, drop = FALSE]
  basis <- t(qr.qty(qr(bends[kept, ]), t(basis)))[, -(1:2), drop = FALSE]
  as_basis(basis, "ns", x, 3, knots, Boundary.knots, intercept)
}

# The fit has the knots and the coefficients of B-splines on the unit interval.
basis_shims$predict.smooth.spline <- function(object, x) {
  fit <- object$fit
  at <- (as.double(x) - fit$min) / fit$range
  stopifnot(is.finite(at), !is.array(x))
  list(x = x, y = as.vector(straight_beyond(fit$knot, at) %*% fit$coef))
}

#' Cubic B-splines that go on in straight lines beyond the ends
#'
#' @param knots Sorted double vector, with each end four times.
#' @param at Double vector.
#' @noRd
straight_beyond <- function(knots, at) {
  inside <- pmin(pmax(at, knots[1]), knots[length(knots)])
  b_splines(knots, inside) + outer(pmin(at - inside, 0), end_derivatives(knots)[, 1]) -
    outer(pmax(at - inside, 0), rev(end_derivatives(-rev(knots))[, 1]))
}

#' The first and second derivatives of the cubic B-splines at their left end, as two columns
#'
#' @inheritParams straight_beyond
#' @noRd
end_derivatives <- function(knots) {
  gaps <- knots[5:6] - knots[1]
  size <- length(knots) - 4
  slopes <- c(-3, 3, 0) / gaps[1]
  bends <- 6 / gaps[1] * (c(1, -1, 0) / gaps[1] + c(0, -1, 1) / gaps[2])
  matrix(c(slopes, numeric(size - 3), bends, numeric(size - 3)), size)
}

#' The knots as they are given, or else at quantiles of `x`
#'
#' @param x Numeric vector.
#' @param knots Numeric vector, or `NULL`.
#' @param count Count of the knots to choose, or an empty vector for none.
#' @param ends Two numbers.
#' @noRd
inner_knots <- function(x, knots, count, ends) {
  stopifnot(length(ends) == 2, ends[1] < ends[2], is.finite(x))
  if (is.null(knots)) {
    stopifnot(count >= 0, count == round(count))
    knots <- numeric()
    if (isTRUE(count > 0)) {
      inside <- as.double(x)[x >= ends[1] & x <= ends[2]]
      # Whether R names these depends on its version.
      knots <- forget_labels(stats::quantile(inside, seq_len(count) / (count + 1), names = FALSE))
    }
  }
  stopifnot(knots > ends[1], knots < ends[2])
  knots
}

#' @param basis Numeric matrix.
#' @param class String.
#' @param x,degree,knots,ends,intercept As for [splines::bs()].
#' @noRd
as_basis <- function(basis, class, x, degree, knots, ends, intercept) {
  structure(
    basis,
    dimnames = list(names(x), as.character(seq_len(ncol(basis)))), degree = as.integer(degree),
    knots = knots, Boundary.knots = ends, intercept = intercept, class = c(class, "basis", "matrix")
  )
}
