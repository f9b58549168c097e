# Common mistakes in a log density, each known by its mark on the draws and then tried on the
# function itself. These are guesses about the user's code, so none makes a result untrusted.

#' Sentences that name the mistakes which a result suggests
#'
#' @param x An `ironwalk` result.
#' @noRd
hints_on <- function(x) {
  if (x$status$warming || x$status$rows < 2) {
    return(NULL)
  }
  model <- x$model
  density <- model_function(model, model$f, model$args, "log_density")
  space <- space_of(model, transform = FALSE)
  # NA outside the constraints, and for any failure.
  value_at <- function(position) {
    names(position) <- density$names
    value <- if (is_within(space, position)) {
      hiding_solves(list(density), usable_value(density, position))
    }
    if (length(value) == 1) value else NA
  }
  hints <- list(whole_number_hint, unlogged_hint, sign_hint)
  sprintf("Hint: %s", unlist(lapply(hints, function(hint) hint(x, value_at))))
}

#' A parameter that stayed at whole numbers, between which the density is zero
#'
#' @inheritParams hints_on
#' @param value_at Function of a position: the log density, or `NA`.
#' @noRd
whole_number_hint <- function(x, value_at) {
  last <- stats::setNames(x$draws[nrow(x$draws), 1, ], names(x$model$at))
  # R's densities take a number within 1e-7 of a whole one for that one.
  is_near_whole <- function(values) abs(values - round(values)) < 1e-6 * pmax(1, abs(values))
  is_whole <- function(j) {
    values <- function(by) vapply(last[j] + by, function(to) value_at(replace(last, j, to)), 0)
    all(is_near_whole(x$draws[, 1, j])) &&
      all(is.na(values(c(-0.5, 0.5)))) && !all(is.na(values(c(-1, 1))))
  }
  suspects <- utils::head(which(is_near_whole(last) & element_kinds(x$model) == "bounded"), 20)
  whole <- if (!result_traits(x)$has_user_proposal) Filter(is_whole, suspects)
  if (length(whole)) {
    sprintf(paste(
      "%s cannot move: the density is zero unless that is a whole number, and this kernel",
      "proposes real ones. Declare it with `par_integer()` in `parameters()`, or sum it out."
    ), toString(dimnames(x$draws)[[3]][whole]))
  }
}

#' A function with no logarithm in it, which is never negative and falls toward zero
#'
#' @inheritParams whole_number_hint
#' @noRd
unlogged_hint <- function(x, value_at) {
  if (min(x$log_density) < 0) {
    return(NULL)
  }
  words <- unlist(lapply(bodies_reached(x$model$f), words_in))
  is_density <- grepl("^d[a-z]+$", words) & words %in% c(getNamespaceExports("stats"), "dmvnorm")
  if (!any(is_density, c("exp", "prod") %in% words)) {
    return(NULL)
  }
  # Away from the draws a log density turns negative, whatever its constant.
  beyond <- values_beyond(x, value_at)
  if (any(beyond < 0)) {
    return(NULL)
  }
  top <- max(x$log_density, value_at(x$model$at), na.rm = TRUE)
  is_falling <- if (any(grepl("^(log|lgamma|lbeta|lchoose|lfactorial)", words))) {
    # A product of many densities underflows, and may be logged in parts.
    stats::median(x$log_density) < 1e-6 * top
  } else {
    # A log density often has `exp()` in it, and seldom a density function without `log`.
    min(x$log_density, beyond) <= top * if (any(is_density)) 0.5 else 0.01
  }
  if (is_falling) {
    paste("`log_density` is never negative and falls toward 0, so it seems to return the density",
          "itself. Return its log: add terms with `log = TRUE`, in place of multiplying.")
  }
}

#' The function's values, up to the first negative one, as each element leaves the draws
#'
#' @inheritParams whole_number_hint
#' @noRd
values_beyond <- function(x, value_at) {
  space <- space_of(x$model)
  last <- x$draws[nrow(x$draws), 1, ]
  values <- numeric()
  for (j in utils::head(which(element_kinds(x$model) == "bounded"), 20)) {
    # Nearly to each bound, or else ten and a hundred standard deviations.
    room <- 0.999 * (c(space$lower[j], space$upper[j]) - last[j])
    steps <- outer(c(-1, 1), c(10, 100)) * stats::sd(x$draws[, , j])
    for (step in unique(pmin(pmax(c(steps), room[1]), room[2]))) {
      values <- c(values, stats::na.omit(value_at(replace(last, j, last[j] + step))))
      if (any(values < 0)) {
        return(values)
      }
    }
  }
  values
}

#' The names in some code, those of its arguments too
#'
#' @param code A call, or any other part of a function's body.
#' @noRd
words_in <- function(code) {
  if (is.call(code)) c(names(code), unlist(lapply(as.list(code), words_in))) else all.names(code)
}

# A chain that has risen this far in log density, and is still not at a maximum, is running away.
runaway_rise <- 20

sign_advice <- paste(
  "The density grows without end away from the start, as a negative log-likelihood does.",
  "`log_density` must be highest where the fit is best: check its sign."
)

#' Draws that have run off to infinity or to a bound, up one side of a valley
#'
#' @inheritParams whole_number_hint
#' @noRd
sign_hint <- function(x, value_at) {
  model <- x$model
  rows <- ceiling(nrow(x$draws) * c(0.6, 0.7, 0.8, 0.9, 1))
  late <- matrix(x$draws[rows, 1, ], length(rows))
  last <- late[length(rows), ]
  room <- pmin(last - model$lower, model$upper - last)
  is_pressed <- all(x$log_density[rows, 1] > 1e6) || any(room < 0.02 * abs(last - model$at))
  if (is_pressed && is_in_a_valley(model, last, value_at)) sign_advice
}

#' Whether the density rises ever faster from the start to some point, or does so on both sides
#'
#' @param model List from `new_model()`.
#' @param far Numeric vector: that point.
#' @inheritParams whole_number_hint
#' @noRd
is_in_a_valley <- function(model, far, value_at) {
  at <- model$at
  along <- function(share) value_at(pmin(pmax(at + share * (far - at), model$lower), model$upper))
  start <- along(0)
  ahead <- vapply(c(0.5, 0.899, 0.949, 0.999), along, 0) - start
  rise <- ahead[4]
  # A proper density that is highest at a bound is concave or straight, or has a spike there.
  is_convex <- isTRUE(rise > runaway_rise && ahead[1] < 0.45 * rise &&
                        diff(ahead[2:4], differences = 2) >= 0)
  behind <- function(j) {
    value_at(replace(at, j, min(max(2 * at[j] - far[j], model$lower[j]), model$upper[j]))) - start
  }
  is_convex && (rise > 1e6 || any(vapply(utils::head(seq_along(at), 20), behind, 0) > 2,
                                      na.rm = TRUE))
}

#' An error of a run, with a hint if the density reached `Inf` by running away
#'
#' @param error A condition.
#' @noRd
with_sign_hint <- function(error) {
  is_infinite <- inherits(error, "ironwalk_error") && isTRUE(error$iteration > 0) &&
    startsWith(conditionMessage(error), "`log_density` returned Inf")
  if (is_infinite) {
    error$message <- paste(error$message, "If that is far from any good fit, the function may be",
                           "a negative log-likelihood: check its sign.")
  }
  error
}
