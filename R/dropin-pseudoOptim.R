#' Minimise a function by controlled random search
#'
#' The search of Price (1977), which needs no derivatives and can get past local minima. It keeps a
#' population of points between the bounds. Each iteration reflects one of them in the centroid of
#' some others, and the reflection replaces the worst point if it is better. It takes the arguments
#' of `FME::pseudoOptim()`, and makes the same search for the same seed.
#'
#' `f` runs natively if it translates; see [native-densities]. [run_info()] tells how it ran. A
#' point counts as infinitely bad if `f` is `NA` there, or if a failed solve loses observations; see
#' [failures]. Unlike FME's, the search also takes a single parameter.
#'
#' @param f Function of the parameter vector, and of `...`, that returns one number.
#' @param p Numeric vector: the first point of the population. `f` sees its names. A value outside
#'   its bounds is moved to the bound; FME keeps it, and can return it.
#' @param ... Further arguments to `f`.
#' @param lower,upper Finite numeric vectors of bounds: one value, or one for each parameter.
#' @param control Named list or vector of settings:
#'
#'   | Name | Meaning | Default |
#'   |---|---|---|
#'   | `npop` | The size of the population | `max(5 * length(p), 50)` |
#'   | `numiter` | The most iterations | 10000 |
#'   | `centroid` | How many points make a centroid | 3 |
#'   | `varleft` | The range of the costs, as a share of the least, at which to stop | 1e-8 |
#'   | `verbose` | Whether to return the population too | `FALSE` |
#' @return A list of the best parameters `par`, their `cost`, and the number of `iterations`. With
#'   `verbose` it also holds the last population `poppar`, its costs `popcost`, and `rsstrace`, a
#'   matrix of the iterations at which the least cost fell and of that cost.
#' @inherit modFit references
#' @seealso [modFit()], whose method `"Pseudo"` makes this search on a sum of squares.
#' @examples
#' bumpy <- function(p) 1 + sum(p^2 / 10 + 1 - cos(3 * p))
#' pseudoOptim(bumpy, c(x = 4, y = -4), lower = -5, upper = 5)$par
#' @export
pseudoOptim <- function(f, p, ..., lower, upper, control = list()) {
  check_function(f, "f")
  check_dots(list(...), f, "f")
  if (missing(lower)) refuse("lower", "must be given")
  if (missing(upper)) refuse("upper", "must be given")
  start <- check_position(unlist(p), "p")
  least <- check_bound(unlist(lower), "lower", length(start), -Inf)
  most <- check_bound(unlist(upper), "upper", length(start), Inf)
  if (any(least > most)) refuse("lower", "is above `upper` in place %d", which(least > most)[1])
  is_outside <- any(start < least | start > most)
  start <- pmin(pmax(start, least), most)
  box <- check_box(lower, upper, start)
  control <- check_search(as.list(control), box)

  user <- user_function(f, start, list(...), "f")
  user <- choose_backend(list(user), control$npop + control$numiter)[[1]]
  found <- reporting_solves(list(user), {
    random_search(function(p) single_cost(user, p), start, box, control)
  })
  if (found$ssr == Inf) warn("`f` was not finite at any point of the search.")
  found <- rename_fields(found, c(ssr = "cost"))
  attr(found, "run_info") <- new_run_info(
    user, control$npop + found$iterations, NA_real_, NA_real_,
    if (is_outside) "the start was moved inside the bounds" else character()
  )
  found
}

#' @param user List from `choose_backend()`.
#' @param p Numeric vector.
#' @noRd
single_cost <- function(user, p) {
  value <- native_numbers(user, p, 1)
  if (!is.null(value)) {
    return(value)
  }
  names(p) <- user$names
  at <- counting_skipped(call_and_locate(user, p))
  if (length(at$value) != 1 || !(is.numeric(at$value) || identical(at$value, NA))) {
    refuse("f", "must return a single number, but returned %s where %s", describe_value(at$value),
           format_position(p))
  }
  if (loses_observations(user, at$skipped)) Inf else as.double(at$value)
}
