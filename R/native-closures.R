# Shims of the closures that R's own functions make. These have no name, so are known by their code.

# For each, the body of an `example`, and a function that makes the `shim` of another like it.
closure_shims <- list(
  list(example = body(Vectorize(function(x) x)), shim = function(f) vectorised_shim(f)),
  list(
    example = body(stats::splinefun(1:2, 1:2)),
    # The help page of `splinefun()` says where the coefficients are kept. Method 1 is periodic.
    shim = function(f) {
      body(f) <- bquote(.(spline_values)(z, x, deriv, z$method == 2, z$method == 1))
      f
    }
  ),
  list(example = body(stats::binomial()$linkinv), shim = function(f) inverse_logit),
  list(example = body(stats::binomial()$linkfun), shim = function(f) logit),
  list(example = body(stats::binomial()$mu.eta), shim = function(f) inverse_logit_slope),
  list(example = body(stats::binomial()$dev.resids), shim = function(f) binomial_deviances)
)

#' The shim of a closure that one of R's functions made, or `NULL`
#'
#' @param f Function.
#' @noRd
closure_shim <- function(f) {
  code <- body(f)
  for (kind in closure_shims) {
    if (identical(code, kind$example)) {
      return(kind$shim(f))
    }
  }
  NULL
}

#' The shim of a function that `Vectorize()` made, in that function's own environment
#'
#' Its own code finds its arguments by `match.call()`, which does not translate.
#'
#' @param f Function.
#' @noRd
vectorised_shim <- function(f) {
  if ("..." %in% names(formals(f))) {
    return(NULL)
  }
  given <- lapply(names(formals(f)), function(name) {
    bquote(if (!missing(.(as.name(name)))) .(as.call(c(list, sapply(name, as.name)))))
  })
  body(f) <- bquote({
    given <- .(as.call(c(c, given)))
    is_mapped <- names(given) %in% vectorize.args
    options <- list(MoreArgs = given[!is_mapped], SIMPLIFY = SIMPLIFY, USE.NAMES = USE.NAMES)
    do.call(mapply, c(list(FUN = FUN), given[is_mapped], options))
  })
  f
}

# Beyond this, the logit link holds the odds at the machine's precision or its inverse.
logit_limit <- 30

#' @param eta Numeric vector.
#' @noRd
inverse_logit <- function(eta) {
  stopifnot(is.double(eta), length(eta) > 0, !is.na(eta))
  least <- .Machine$double.eps
  odds <- ifelse(abs(eta) > logit_limit, ifelse(eta < 0, least, 1 / least), exp(eta))
  eta[] <- odds / (1 + odds)
  eta
}

#' @param eta Numeric vector.
#' @noRd
inverse_logit_slope <- function(eta) {
  stopifnot(is.double(eta), length(eta) > 0, !is.na(eta))
  eta[] <- ifelse(abs(eta) > logit_limit, .Machine$double.eps, stats::dlogis(eta))
  eta
}

#' @param mu Numeric vector.
#' @noRd
logit <- function(mu) {
  stopifnot(is.double(mu), length(mu) > 0, mu >= 0, mu <= 1)
  log(mu / (1 - mu))
}

#' @param y,mu,wt Numeric vectors: proportions, their means and their weights.
#' @noRd
binomial_deviances <- function(y, mu, wt) {
  stopifnot(length(mu) %in% c(1, length(y)), length(wt) %in% c(1, length(y)))
  stopifnot(y >= 0, y <= 1, mu > 0, mu < 1)
  term <- function(share, mean) share * log((share + (share == 0)) / mean)
  y[] <- 2 * as.vector(wt) * as.vector(term(y, as.vector(mu)) + term(1 - y, 1 - as.vector(mu)))
  y
}
