# A solver that fails during a run. Its point is rejected if it loses observations by that, and
# all that it prints and warns of becomes one warning at the end.

# Holds the `log` of the innermost run, or `NULL` outside any.
current_run <- new.env()

solver_names <- c(
  "ode", "ode.1D", "ode.2D", "ode.3D", "ode.band", "dede", "lsoda", "lsodar", "lsode", "lsodes",
  "vode", "zvode", "daspk", "radau", "rk", "rk4", "euler", "euler.1D", "runsteady"
)

new_solver_log <- function() {
  list2env(list(counts = c(lines = 0, warnings = 0, rejected = 0), skipped = 0))
}

#' Run a sampler or an optimiser, and then warn once of its failed solves
#'
#' @inheritParams logging_solves
#' @noRd
reporting_solves <- function(functions, code) {
  log <- new_solver_log()
  on.exit(warn_of_solves(log))
  logging_solves(log, functions, code)
}

#' @param log Environment from `new_solver_log()`.
#' @param functions List of results of `user_function()`, or of `NULL`; the first is the density.
#' @param code Code that calls them.
#' @noRd
logging_solves <- function(log, functions, code) {
  outer <- current_run$log
  on.exit({
    current_run$log <- outer
    close_output(log)
  })
  current_run$log <- log
  log$sinks <- sink.number()
  density <- functions[[1]]
  if (is.null(density$program) && calls_other_solver(density$f)) divert_function(density)
  withCallingHandlers(code, warning = function(warning) {
    # Under `options(warn = 2)` the user's function may be counting on the error.
    if (is_solver_warning(warning) && getOption("warn") < 2) {
      add_count(log, "warnings", 1)
      if (is.null(log$example)) log$example <- trimws(conditionMessage(warning))
      divert_function(density)
      tryInvokeRestart("muffleWarning")
    }
  })
}

#' @inheritParams logging_solves
#' @param name String: which count.
#' @param count Number.
#' @noRd
add_count <- function(log, name, count) {
  log$counts[[name]] <- log$counts[[name]] + count
}

#' @inheritParams logging_solves
#' @param more Another log, from a worker.
#' @noRd
merge_solver_logs <- function(log, more) {
  log$counts <- log$counts + more$counts
  log$skipped <- max(log$skipped, more$skipped)
  if (is.null(log$example)) log$example <- more$example
}

#' @param warning A condition.
#' @noRd
is_solver_warning <- function(warning) {
  call <- conditionCall(warning)
  is.call(call) && utils::tail(c("", all.names(call[[1]])), 1) %in% solver_names &&
    isNamespaceLoaded("deSolve")
}

#' Whether a function calls a solver other than our `ode()`, which diverts its own output
#'
#' @param f Function.
#' @noRd
calls_other_solver <- function(f) {
  words <- unlist(lapply(bodies_reached(f), all.names))
  "deSolve" %in% words || any(setdiff(solver_names, "ode") %in% words) ||
    ("ode" %in% words && !identical(get0("ode", environment(f), mode = "function"), ode))
}

#' The code of a function, and of the user's own functions that it calls
#'
#' @param f Function.
#' @param depth Count of the levels of calls to follow.
#' @noRd
bodies_reached <- function(f, depth = 2) {
  if (is.primitive(f) || isNamespace(environment(f))) {
    return(list())
  }
  code <- body(f)
  called <- if (depth > 0) setdiff(all.names(code, unique = TRUE), all.vars(code))
  called <- called[!vapply(called, exists, NA, baseenv(), inherits = FALSE)]
  found <- lapply(called, get0, environment(f), mode = "function")
  c(list(code), unlist(lapply(Filter(is.function, found), bodies_reached, depth - 1), FALSE))
}

#' Have every later call of a user's function go through `without_solver_output()`
#'
#' @param user List from `user_function()`.
#' @noRd
divert_function <- function(user) {
  if (is.null(user$scope$.is_diverted)) {
    user$scope$.is_diverted <- TRUE
    f <- user$scope[[user$name]]
    user$scope[[user$name]] <- function(...) without_solver_output(f(...))
  }
}

#' During a run, count the lines that a solver prints, and pass on the others
#'
#' @param code Code that may call a solver.
#' @noRd
without_solver_output <- function(code) {
  log <- current_run$log
  # Output that is diverted already is ours, or the user's to read.
  if (is.null(log) || sink.number() != log$sinks) {
    return(code)
  }
  # Opening a connection takes a tenth as long as a small solve, so it is kept while it is empty.
  if (is.null(log$output)) log$output <- rawConnection(raw(), "w")
  sink(log$output)
  on.exit({
    sink()
    printed <- rawConnectionValue(log$output)
    if (length(printed)) {
      close_output(log)
      pass_on_output(log, rawToChar(printed))
    }
  })
  code
}

#' @inheritParams logging_solves
#' @noRd
close_output <- function(log) {
  if (!is.null(log$output)) close(log$output)
  log$output <- NULL
}

#' @inheritParams logging_solves
#' @param printed String.
#' @noRd
pass_on_output <- function(log, printed) {
  # ODEPACK's messages open with a routine's name, and go on in indented lines and their values.
  message <- paste0(
    "(?m)^ ?(?:(?i:D(?:LSOD[A-Z]*|VODE|VINDY|INTDY|ASPK)|ZVODE)[- ].*|",
    "EXIT OF RADAU.*\\n [A-Z].*)\\n",
    "(?:(?: {2,}.*| ?In above.*| ?)\\n)*"
  )
  rest <- gsub(message, "", printed, perl = TRUE, useBytes = TRUE)
  lines_in <- function(text) sum(charToRaw(text) == charToRaw("\n"))
  add_count(log, "lines", lines_in(printed) - lines_in(rest))
  cat(rest)
}

#' The value of some code, and how many observations `modCost()` `skipped` in it
#'
#' @param code Code to run.
#' @noRd
counting_skipped <- function(code) {
  outside <- .Call(wrap__swap_skipped, 0)
  on.exit(.Call(wrap__swap_skipped, outside))
  list(value = code, skipped = .Call(wrap__swap_skipped, 0))
}

#' Whether a point loses observations that the start has, and so is to be rejected
#'
#' @param user List from `user_function()`.
#' @param skipped Count of the observations that `modCost()` skipped there.
#' @noRd
loses_observations <- function(user, skipped) {
  if (skipped == 0) {
    return(FALSE)
  }
  if (is.null(user$scope$.skipped_at_start)) {
    user$scope$.skipped_at_start <- skipped_at_start(user)
  }
  is_lost <- skipped > user$scope$.skipped_at_start
  log <- current_run$log
  if (!is.null(log)) {
    log$skipped <- max(log$skipped, user$scope$.skipped_at_start)
    add_count(log, "rejected", is_lost)
  }
  is_lost
}

#' @inheritParams loses_observations
#' @noRd
skipped_at_start <- function(user) {
  # As outside a run, a start that reaches no observation of some variable is an error.
  log <- current_run$log
  on.exit(current_run$log <- log)
  current_run$log <- NULL
  utils::capture.output(at_start <- without_trace(counting_skipped(call_and_locate(user, user$at))))
  at_start$skipped
}

#' @inheritParams logging_solves
#' @noRd
warn_of_solves <- function(log) {
  if (log$skipped == 0 && all(log$counts == 0)) {
    return(invisible())
  }
  counts <- Map(counted, log$counts, c("line", "warning", "point"))
  warn(class = "ironwalk_failed_solves", paste(collapse = " ", c(
    if (log$counts[["lines"]] + log$counts[["warnings"]] > 0) {
      sprintf("The solver printed %s and gave %s, which are not shown%s.",
              counts$lines, counts$warnings,
              if (is.null(log$example)) "" else sprintf("; the first was \"%s\"", log$example))
    },
    if (log$counts[["rejected"]] > 0) {
      sprintf(paste(
        "The run rejected %s, because the model reached fewer observations there than at the",
        "start. That is right only if it cannot hold there; if it can, make the solver reach them."
      ), counts$rejected)
    },
    if (log$skipped > 0) {
      paste(describe_skipped(log$skipped), "That is so at the start, and may be at any point.")
    }
  )))
}

#' @param count Number of observations.
#' @noRd
describe_skipped <- function(count) {
  sprintf("modCost() skipped %s beyond the range that the model covers.",
          counted(count, "observation"))
}
