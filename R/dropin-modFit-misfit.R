# Reads what the `f` of modFit() returns, and gives the points where it fails a cost.

#' Evaluate the start of a search
#'
#' @param user List from `user_function()`.
#' @param method String.
#' @return An environment with the `first` misfit, and the `best` so far at `best_at`.
#' @noRd
new_search <- function(user, method) {
  at_start <- counting_skipped(call_and_locate(user, user$at))
  loses_observations(user, at_start$skipped)
  first <- check_first_misfit(read_misfit(at_start$value, user$at), user$at, method)
  # The native solver's digits are not deSolve's, and a search must compare like with like.
  values <- native_numbers(user, user$at)
  if (!is.null(values)) first <- misfit_like(first, values)
  list2env(list(user = user, method = method, first = first, best = first, best_at = user$at,
                has_gained = FALSE, evaluations = 1))
}

#' All that `modFit()` reads of a list, as the one vector that a program can give
#'
#' @param value A `modCost` or a data frame.
#' @noRd
flat_misfit <- function(value) {
  if (!inherits(value, "modCost")) {
    return(unlist(value, use.names = FALSE))
  }
  sums <- value$var
  c(value$model, sums$SSR.unweighted, sums$SSR.unscaled, sums$SSR, value$residuals$res)
}

#' The misfit that a native value stands for
#'
#' @param first Result of `read_misfit()` at the start.
#' @param values Numeric vector: residuals, or a result of `flat_misfit()`.
#' @noRd
misfit_like <- function(first, values) {
  if (is.null(first$var)) {
    return(list(residuals = values, cost = sum(values^2), is_rejected = FALSE))
  }
  sums <- unclass(first$var)
  places <- seq_along(sums$N)
  count <- length(places)
  sums$SSR.unweighted <- values[1 + places]
  sums$SSR.unscaled <- values[1 + count + places]
  sums$SSR <- values[1 + 2 * count + places]
  first$residuals[] <- values[-seq_len(1 + 3 * count)]
  list(residuals = first$residuals, cost = values[1], var = sums, is_rejected = FALSE)
}

#' The misfit at a point, as `read_misfit()` gives it
#'
#' @param search Environment from `new_search()`.
#' @param p Numeric vector.
#' @noRd
evaluate_misfit <- function(search, p) {
  search$evaluations <- search$evaluations + 1
  values <- if (!is.null(search$user$program)) native_numbers(search$user, p)
  if (is.null(values)) {
    at <- counting_skipped(call_and_locate(search$user, p))
    if (loses_observations(search$user, at$skipped)) {
      return(rejected_misfit(search$first))
    }
  }
  misfit <- if (is.null(values)) read_misfit(at$value, p) else misfit_like(search$first, values)
  count <- length(misfit$residuals)
  wanted <- length(search$first$residuals)
  if (count < wanted) {
    is_penalty <- count == 1 && is.null(misfit$var)
    if (!is_penalty) add_count(current_run$log, "rejected", 1)
    return(rejected_misfit(search$first, if (is_penalty) misfit$cost))
  }
  # The other optimisers step back from a value that is not finite by themselves.
  if (!is.finite(misfit$cost) && (!is.null(misfit$var) || search$method %in% finite_methods)) {
    return(rejected_misfit(search$first))
  }
  search$has_gained <- search$has_gained || count > wanted
  if (is.finite(misfit$cost) && !isTRUE(misfit$cost >= search$best$cost)) {
    search$best <- misfit
    # An optimiser may write to `p` in place.
    search$best_at <- p + 0
  }
  misfit
}

finite_methods <- c("L-BFGS-B", "bobyqa")

#' A misfit that is worse than the start's, with as many residuals
#'
#' It is finite and of the start's order, since a line search stalls on a huge value.
#'
#' @param first Result of `read_misfit()` at the start.
#' @param penalty Number: the cost that `f` itself gave the point, or `NULL`.
#' @noRd
rejected_misfit <- function(first, penalty = NULL) {
  is_usable <- isTRUE(is.finite(penalty) && penalty > first$cost)
  worse <- function(cost) if (is_usable) penalty else if (is.finite(cost)) 4 * cost + 1 else Inf
  count <- length(first$residuals)
  # Under `scaleVar` the residuals' squares are not the cost.
  squares <- worse(sum(first$residuals^2))
  list(residuals = rep(sqrt(squares / count), count), cost = worse(first$cost), var = first$var,
       is_rejected = TRUE)
}

#' What `f` returned, as a list of `residuals`, their `cost` and, for a `modCost`, its `var`
#'
#' @param value Any object.
#' @param p Numeric vector: where `f` was evaluated.
#' @noRd
read_misfit <- function(value, p) {
  if (inherits(value, "modCost")) {
    residuals <- stats::setNames(value$residuals$res, value$residuals$name)
    return(list(residuals = residuals, cost = value$model, var = value$var, is_rejected = FALSE))
  }
  if (is.data.frame(value)) value <- unlist(value)
  if (!length(value) || !(is.numeric(value) || (is.logical(value) && all(is.na(value))))) {
    refuse("f", "must return residuals or a modCost, but returned %s where %s",
           describe_value(value), format_position(p))
  }
  list(residuals = as.double(value), cost = sum(value^2), is_rejected = FALSE)
}

#' @param misfit Result of `read_misfit()` at the start.
#' @param start Numeric vector.
#' @param method String.
#' @noRd
check_first_misfit <- function(misfit, start, method) {
  count <- length(misfit$residuals)
  if (count == 1 && is.null(misfit$var)) {
    refuse("f", "must return residuals or a modCost, not one number")
  }
  if (!is.finite(misfit$cost) && method != "Pseudo") {
    refuse("f", "must return finite residuals at the start, but gave %s where %s",
           misfit$cost, format_position(start))
  }
  if (method == "Marq" && count < length(start)) {
    refuse("f", "returns %d residuals, too few for method \"Marq\" to fit %d parameters",
           count, length(start))
  }
  misfit
}
