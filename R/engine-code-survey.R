# What a user's function says, read from its code alone. A Gibbs sampler asks this of the same code
# at every draw, so the answers for recent code are kept.

surveys <- new.env()
most_surveys <- 16

#' The `survey_of()` a function, and of the user's own functions that it calls
#'
#' The helpers are looked up each time, since they may have been redefined.
#'
#' @param f Function.
#' @param depth Count of the levels of calls to follow.
#' @noRd
surveys_reached <- function(f, depth = 2) {
  home <- environment(f)
  if (is.null(home) || isNamespace(home)) {
    return(NULL)
  }
  survey <- survey_of(body(f))
  found <- list(survey)
  for (name in if (depth > 0) survey$called) {
    helper <- get0(name, home, mode = "function")
    if (!is.null(helper) && !isNamespace(environment(helper))) {
      found <- c(found, surveys_reached(helper, depth - 1))
    }
  }
  found
}

#' @inheritParams surveys_reached
#' @noRd
bodies_reached <- function(f) lapply(surveys_reached(f), `[[`, "code")

#' The names of solvers, and that of their package, in a function and in its helpers
#'
#' @inheritParams surveys_reached
#' @noRd
solvers_named <- function(f) {
  found <- NULL
  for (survey in surveys_reached(f)) found <- c(found, survey$solvers)
  found
}

#' The functions outside base R that some code has `called`, and the `solvers` that it names
#'
#' @param code A function's body.
#' @return An environment, in which callers may keep what else they find out about the code.
#' @noRd
survey_of <- function(code) {
  for (survey in surveys$recent) if (identical(survey$code, code)) return(survey)
  words <- all.names(code, unique = TRUE)
  called <- words[!words %in% all.vars(code)]
  survey <- list2env(list(
    code = code, called = called[!vapply(called, exists, NA, baseenv(), inherits = FALSE)],
    solvers = words[words %in% c("deSolve", solver_names)]
  ))
  surveys$recent <- utils::head(c(list(survey), surveys$recent), most_surveys)
  survey
}

solver_names <- c(
  "ode", "ode.1D", "ode.2D", "ode.3D", "ode.band", "dede", "lsoda", "lsodar", "lsode", "lsodes",
  "vode", "zvode", "daspk", "radau", "rk", "rk4", "euler", "euler.1D", "runsteady"
)
