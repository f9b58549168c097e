# What a result says of a density that is only an unbiased estimate.

# Standard deviations of the log of the estimate. The best for the time spent is about 1.2 (Doucet
# et al. 2015). Above 2 the chains stick often. Above 3 a run rarely meets the lucky estimates that
# hold most of the mass, so that R-hat and the ESS cannot be believed.
noise_limits <- c(best = 1.2, slow = 2, untrusted = 3)

#' @param x A result of `ironwalk()`.
#' @noRd
is_estimated <- function(x) !is.null(x$status$noise)

#' That there is too much noise, or `NULL`
#'
#' @inheritParams is_estimated
#' @param has_others Flag: does the result have other problems?
#' @noRd
noise_problem <- function(x, has_others) {
  noise <- x$status$noise
  if (isTRUE(noise > noise_limits[[if (has_others) "slow" else "untrusted"]])) {
    sprintf(paste(
      "The density is too noisy: its log has a standard deviation of %.1f at one point, where",
      "about %.1f is best. Use %s times as many particles or simulations."
    ), noise, noise_limits[["best"]], format_count(signif((noise / noise_limits[["best"]])^2, 2)))
  }
}

#' @inheritParams is_estimated
#' @noRd
describe_noise <- function(x) {
  if (is_estimated(x)) {
    noise <- x$status$noise
    paste0(
      "The density is random. The draws are exact if `exp(log_density)` is an unbiased estimate, ",
      "which was not checked.",
      if (!is.na(noise)) sprintf(" Its log has a standard deviation of %.2g at one point.", noise)
    )
  }
}
