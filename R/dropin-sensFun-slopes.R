# The finite differences of sensFun(), and their check. An `output` is a list: the parameters `at`,
# the `values` there with their `scale` and their `var`, and a function to `evaluate` them.

# A relative step that is far above a solver's noise, and leaves an error of about its own size.
long_step <- 1e-4

# A relative move that is too short for curvature to matter, but is several of FME's steps.
short_move <- 1e-7

# The shares of a variable's change, unexplained by the slopes, at which to try again and to warn.
doubtful_mismatch <- 0.01
wrong_mismatch <- 0.05

#' FME's differences, or those of longer steps if FME's are noise
#'
#' @param output List; see above.
#' @param tiny Number: the relative step.
#' @param may_lengthen Flag: was the step left to us?
#' @return A list of the `slopes`, each variable's `mismatch`, the `corrections` and the `runs`.
#' @noRd
checked_slopes <- function(output, tiny, may_lengthen) {
  runs <- 1
  evaluate <- output$evaluate
  output$evaluate <- function(set) {
    runs <<- runs + 1
    evaluate(set)
  }
  size <- abs(output$at)
  usual <- tiny * pmax(size, 1)
  share <- max(tiny, long_step)
  is_small <- size > 0 & usual > max(1e-3, 10 * tiny) * size
  found <- differences(output, ifelse(is_small, share * size, usual), usual, share)
  corrections <- if (any(found$steps < usual)) "the step is a share of each small parameter"
  if (max(0, found$mismatch) > doubtful_mismatch) found$mismatch <- but_for_curvature(output, found)
  worst <- max(0, found$mismatch)
  if (may_lengthen && worst > doubtful_mismatch) {
    again <- aside(differences(output, long_step * ifelse(size > 0, size, 1), usual, long_step))
    if (length(again$mismatch) && max(again$mismatch) < worst / 2) {
      found <- again
      corrections <- "the steps are longer, since the differences of short ones were noise"
    }
  }
  c(found, list(corrections = as.character(corrections), runs = runs))
}

#' The value of runs that FME would not make, or `NULL` if one stops. They leave no trace.
#'
#' @param code Code to run.
#' @noRd
aside <- function(code) tryCatch(without_trace(code), error = function(error) NULL)

#' Forward differences, as their `slopes`, `steps` and `mismatch`
#'
#' @inheritParams checked_slopes
#' @param steps,usual Numeric vectors: the steps, and those to take if one is lost in rounding.
#' @param share Number: the relative size of the move that checks them.
#' @noRd
differences <- function(output, steps, usual, share) {
  at <- output$at
  change <- function(j) output$evaluate(replace(at, j, at[j] + steps[j])) - output$values
  slopes <- matrix(0, length(output$values), length(at))
  for (j in seq_along(at)) {
    slopes[, j] <- change(j)
    # A parameter may be small because it is nearly 0, and not because its unit is large.
    if (steps[j] < usual[j] && all(abs(slopes[, j]) <= 1e-12 * abs(output$values), na.rm = TRUE)) {
      steps[j] <- usual[j]
      slopes[, j] <- change(j)
    }
    slopes[, j] <- slopes[, j] / (at[j] + steps[j] - at[j])
  }
  found <- list(slopes = slopes, steps = steps)
  c(found, list(mismatch = slope_mismatch(output, found, share)))
}

#' The mismatch that a far shorter move has too. Noise shows in any move, but curvature does not.
#'
#' @inheritParams slope_mismatch
#' @noRd
but_for_curvature <- function(output, found) {
  short <- slope_mismatch(output, found, short_move)
  # An output that is rounded has no slopes, and no change under a short move.
  has_slopes <- names(short) %in% output$var[rowSums(found$slopes != 0, na.rm = TRUE) > 0]
  if (is.null(short)) found$mismatch else pmin(found$mismatch, ifelse(has_slopes, short, Inf))
}

#' For each variable, the share of its change under a move that the slopes do not predict
#'
#' @inheritParams differences
#' @param found List with the `slopes` and `steps` of `differences()`.
#' @return A named numeric vector, or `NULL` if the model stops there.
#' @noRd
slope_mismatch <- function(output, found, share) {
  slopes <- found$slopes
  # Unequal moves keep the errors of two parameters from cancelling.
  moves <- pmax(found$steps, share * abs(output$at)) * (3 + sin(seq_along(output$at))) / 4
  moved <- aside(output$evaluate(output$at + moves))
  if (is.null(moved)) {
    return(NULL)
  }
  error <- moved - output$values - slopes %*% moves
  # Where every slope is 0, curvature alone changes the output by some `share^2` of itself.
  expected <- abs(slopes) %*% moves + 100 * share^2 * abs(output$values)
  squares <- (cbind(error, expected) / output$scale)^2
  squares[!is.finite(rowSums(squares)), ] <- 0
  sums <- rowsum(squares, output$var, reorder = FALSE)
  stats::setNames(sqrt(sums[, 1] / pmax(sums[, 2], .Machine$double.xmin)), rownames(sums))
}

#' @param mismatch Result of `slope_mismatch()`.
#' @noRd
warn_of_noise <- function(mismatch) {
  wrong <- names(mismatch)[mismatch > wrong_mismatch]
  if (length(wrong)) {
    warn(sprintf(paste(
      "The slopes of %s do not predict the effect of a small change in the parameters, so they may",
      "be noise. Give the solver a smaller `rtol` and `atol`, try another `tiny`, or give a",
      "`varscale` if the variable comes near 0."
    ), toString(sprintf("`%s`", wrong), width = 200)))
  }
}
