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
  list2env(list(user = user, method = method, first = first, best = first, best_at = user$at,
                has_gained = FALSE))
}

#' The misfit at a point, as `read_misfit()` gives it
#'
#' @param search Environment from `new_search()`.
#' @param p Numeric vector.
#' @noRd
evaluate_misfit <- function(search, p) {
  at <- counting_skipped(call_and_locate(search$user, p))
  if (loses_observations(search$user, at$skipped)) {
    return(rejected_misfit(search$first))
  }
  misfit <- read_misfit(at$value, p)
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
