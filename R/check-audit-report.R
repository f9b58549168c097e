# What the audit has to say.

#' Sentences on the faults that the audit found and could not cure, or `NULL`
#'
#' @param x An `ironwalk` result.
#' @noRd
audit_problems <- function(x) {
  found <- x$audit$findings
  labels <- names(x$model$at)
  c(
    if (has_failed(found$program)) {
      paste(program_fault(found$program, labels), "Sample with `options(ironwalk.native = FALSE)`.")
    },
    if (isTRUE(x$model$fault$has_solves)) {
      paste(program_fault(x$model$fault, labels), "These draws are by deSolve.")
    },
    if (has_failed(found$solve)) {
      paste(solve_fault(found$solve), if (is.null(x$model$level)) {
        "Start a new run, which tightens the solver by itself."
      } else {
        paste("Tightening did not settle that. Rescale the states, give a sudden input as an",
              "event, or check that the solution is not chaotic.")
      })
    }
  )
}

#' Clauses on what the audit `passed`, and on what it `omitted`
#'
#' @inheritParams audit_problems
#' @noRd
describe_audit <- function(x) {
  found <- x$audit$findings
  if (is.null(found)) {
    is_native <- run_info(x)$backend == "native"
    return(list(omitted = c(
      if (is_native) "the native program against R, at the draws",
      if (length(solvers_named(x$model$f))) "the error of the solver"
    )))
  }
  at <- function(comparison) {
    counted(comparison$draws, if (x$audit$source == "warmup") "warm-up draw" else "draw")
  }
  unchecked <- found$unchecked
  is_native <- run_info(x)$backend == "native"
  if (is_native && is.null(c(unchecked, found$solve)) && length(solvers_named(x$model$f))) {
    unchecked <- "fixed"
  }
  list(
    passed = c(
      if (isTRUE(found$program$passes)) {
        sprintf("the native program agrees with R at %s", at(found$program))
      },
      if (isTRUE(found$solve$passes)) {
        sprintf("the solver%s agrees with a much tighter one at %s",
                if (is.null(x$model$level)) "" else ", which had to be tightened,", at(found$solve))
      }
    ),
    omitted = c(
      if (is_native && is.null(found$program)) "the native program against R, at the draws",
      unname(unchecked_solves[unchecked])
    )
  )
}

unchecked_solves <- c(
  fixed = "the error of a solver with fixed steps",
  unreached = "the error of a solver whose call could not be reached",
  writes = "the error of the solver, since the density writes or plots at each call",
  failed = "the error of the solver, since a tighter solve could not be made"
)

run_again_in_r <- "The run was made again, in R."

#' @param comparison List from `compare_values()`.
#' @param labels Character vector of parameter names, or `NULL`.
#' @noRd
program_fault <- function(comparison, labels = names(comparison$point)) {
  where <- format_position(stats::setNames(comparison$point, labels))
  if (isTRUE(comparison$has_solves)) {
    sprintf(paste(
      "ironwalk's solver and deSolve disagree, however tight their tolerances: by %.3g log units,",
      "most where %s. One of them may step over a sudden input, which an event would cure."
    ), comparison$range, where)
  } else {
    sprintf(paste(
      "The native program differs from R by %.3g log units, most where %s. That is a fault in",
      "ironwalk; please report it."
    ), comparison$range, where)
  }
}

#' @inheritParams program_fault
#' @noRd
solve_fault <- function(comparison) {
  sprintf(paste(
    "The solver's error changes the posterior: with much tighter tolerances, the log density moves",
    "by amounts that differ by %.3g between draws."
  ), comparison$range)
}
