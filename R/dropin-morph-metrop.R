#' Random-walk Metropolis through a change of variable
#'
#' Runs [metrop()] on the density that a [morph()] induces, and reports on the original scale. A
#' random walk explores heavy tails slowly, and the morph makes them light. It replaces
#' `morph.metrop()` of the mcmc package: the arguments and the result are the same, and so are the
#' draws for the same seed. The density runs natively if it can.
#'
#' @section Differences from mcmc:
#' Those of [metrop()], and two more:
#' * A restart with another `morph` samples the same distribution as before. mcmc keeps the density
#'   that the old morph induced, and so samples a wrong one.
#' * `nspac` holds in a first run. mcmc heeds it only in a restart.
#'
#' @inheritParams metrop
#' @param scale The size of a step on the morphed scale, as for [metrop()].
#' @param outfun What to average: a function of the state on the original scale and of `...`, or an
#'   index of the elements to keep. If missing or `NULL`, the whole state.
#' @param morph A result of [morph()]. If missing, no transformation, or for a restart the earlier
#'   one. Any other list of the functions `transform`, `inverse`, `lud` and `outfun` is run in R.
#' @return A list of class `c("ironwalk_morph.metropolis", "mcmc", "morph.metropolis")`, with the
#'   fields that [metrop()] gives, then `morph`, and `morph.final`, the last state on the morphed
#'   scale. `batch` and `final` are on the original scale. `initial`, `lud` and the debugging fields
#'   are on the morphed one. See [batch-methods] and [run_info()].
#' @inherit morph references
#' @examples
#' set.seed(1)
#' out <- morph.metrop(function(x) dt(x, df = 3, log = TRUE), 0, nbatch = 100, blen = 200,
#'                     scale = 2, morph = morph(b = 1), outfun = function(x) abs(x) > 5)
#' summary(out)
#' 2 * pt(-5, df = 3)
#' @export
morph.metrop <- function(obj, initial, nbatch, blen = 1, nspac = 1, scale = 1, outfun,
                         debug = FALSE, morph, ...) {
  UseMethod("morph.metrop")
}

#' @export
morph.metrop.function <- function(obj, initial, nbatch, blen = 1, nspac = 1, scale = 1, outfun,
                                  debug = FALSE, morph, ...) {
  morph <- if (missing(morph)) morph.identity() else check_morph(morph)
  settings <- list(
    initial.seed = current_seed(), lud = induced_density(obj, morph),
    initial = morph$transform(like_state(initial, check_position(initial, "initial"))),
    nbatch = nbatch, blen = blen, nspac = nspac, scale = scale,
    outfun = if (!missing(outfun)) outfun, debug = debug
  )
  out <- run_morph_metrop(settings, list(...), morph)
  add_correction(out, if (nspac >= 2) "`nspac` holds in a first run")
}

#' @export
morph.metrop.morph.metropolis <- function(obj, initial, nbatch, blen = 1, nspac = 1, scale = 1,
                                          outfun, debug = FALSE, morph, ...) {
  settings <- restart_settings(obj, environment())
  earlier <- check_morph(settings[["morph"]])
  if (missing(morph)) {
    settings$initial <- settings$morph.final
    return(run_morph_metrop(settings, list(...), earlier))
  }
  settings$initial <- check_morph(morph)$transform(settings$final)
  settings$lud <- induced_density(original_density(settings$lud, earlier), morph)
  out <- run_morph_metrop(settings, list(...), morph)
  changed <- !isTRUE(all.equal(settings$initial, settings$morph.final))
  add_correction(out, if (changed) "the density is induced afresh by the new `morph`")
}

#' @export
morph.metrop.default <- function(obj, initial, nbatch, blen = 1, nspac = 1, scale = 1, outfun,
                                 debug = FALSE, morph, ...) {
  refuse_obj(obj, "morph.metrop")
}

#' Run a morphed random walk and shape its result
#'
#' @param settings List, as for `run_metrop()`. `initial` and `lud` are on the morphed scale.
#' @param args List: the dots.
#' @param morph List of a transformation's functions.
#' @noRd
run_morph_metrop <- function(settings, args, morph) {
  original <- attr(settings$lud, "original")
  inner <- settings
  amend <- function(out) {
    out$lud <- settings$lud
    out$outfun <- settings$outfun
    out$morph <- morph
    out$morph.final <- out$final
    out$final <- morph$inverse(out$final)
    class(out) <- c("ironwalk_morph.metropolis", "mcmc", "morph.metropolis")
    out
  }
  if (is_own_morph(morph) && !is.null(original)) {
    inner$lud <- original
    run_metrop(inner, args, morph_settings(attr(morph, "settings"), length(inner$initial)), amend)
  } else {
    inner$outfun <- morph$outfun(settings$outfun)
    run_metrop(inner, args, amend = amend)
  }
}

#' @param out A result.
#' @param correction String, or `NULL` for none.
#' @noRd
add_correction <- function(out, correction) {
  attr(out, "run_info")$corrections <- c(run_info(out)$corrections, correction)
  out
}

#' @param morph Any object: the argument's value.
#' @noRd
check_morph <- function(morph) {
  needed <- c("transform", "inverse", "lud", "outfun")
  if (!is.list(morph) || !all(vapply(morph[needed], is.function, NA))) {
    refuse("morph", "must be a result of `morph()`, not %s", describe_value(morph))
  }
  morph
}

#' Whether Rust can apply a transformation
#'
#' @param morph List of a transformation's functions.
#' @noRd
is_own_morph <- function(morph) !is.null(attr(morph, "settings"))

#' The log density on the morphed scale, which remembers the original one
#'
#' @param density Function of the original scale.
#' @inheritParams is_own_morph
#' @noRd
induced_density <- function(density, morph) structure(morph$lud(density), original = density)

#' The log density of the original scale. For a result of mcmc's, the morph is undone.
#'
#' @param induced Function of the morphed scale.
#' @inheritParams is_own_morph
#' @noRd
original_density <- function(induced, morph) {
  if (!is.null(attr(induced, "original"))) {
    return(attr(induced, "original"))
  }
  log_jacobian <- morph$lud(function(x) 0)
  function(.state, ...) {
    morphed <- morph$transform(.state)
    induced(morphed, ...) - log_jacobian(morphed)
  }
}
