# A solver that fails during a run. Its point is rejected if it loses observations by that, or if a
# native density needs what it lost. All that it prints and warns of becomes one warning at the end.

# Holds the `log` of the innermost run, or `NULL` outside any.
current_run <- new.env()

no_counts <- c(lines = 0, warnings = 0, rejected = 0, failed = 0)

# It holds the `counts`, and the most observations `skipped` at a start, once there are any.
new_solver_log <- function() new.env(FALSE, emptyenv())

#' Run a sampler or an optimiser, and count its failed solves
#'
#' @param functions List of results of `user_function()`, or of `NULL`; the first is the density.
#' @param code Code that calls them.
#' @param log Environment from `new_solver_log()`, or `NULL` to warn of them at the end.
#' @noRd
reporting_solves <- function(functions, code, log = NULL) {
  is_reported <- is.null(log)
  if (is_reported) log <- new_solver_log()
  outer <- current_run$log
  density <- functions[[1]]
  diverged <- if (!is.null(density$program)) .Call(wrap__swap_diverged, 0)
  on.exit(leave_run(log, outer, diverged, is_reported))
  current_run$log <- log
  log$console <- stdout()
  if (is.null(diverged) && calls_other_solver(density$f)) divert_function(density)
  withCallingHandlers(code, warning = function(warning) {
    if (.Call(wrap__is_searching)) tryInvokeRestart("muffleWarning")
    # Under `options(warn = 2)` the user's function may be counting on the error.
    if (is_solver_warning(warning) && getOption("warn") < 2) {
      add_count(log, "warnings", 1)
      if (is.null(log$example)) log$example <- trimws(conditionMessage(warning))
      divert_function(density)
      tryInvokeRestart("muffleWarning")
    }
  }, error = function(error) {
    # `var0` is matched to the residuals of the start, which a failed solve has too few of.
    if (grepl("^`f` returned .*`var0`", conditionMessage(error))) {
      at_start <- solved_start(density)
      if (at_start$gave_up || at_start$skipped > 0) refuse_short_start(density, at_start)
    }
  })
}

#' @param log,outer Environments: the logs of the run that ends, and of any around it.
#' @param diverged Number: the outer run's count of diverged solutions, or `NULL` if it was kept.
#' @param is_reported Flag.
#' @noRd
leave_run <- function(log, outer, diverged, is_reported) {
  current_run$log <- outer
  failed <- if (is.null(diverged)) 0 else .Call(wrap__swap_diverged, diverged)
  if (failed > 0) add_count(log, "failed", failed)
  if (!is.null(log$output)) close_output(log)
  if (is_reported && !is.null(log$counts)) warn_of_solves(log)
}

#' As `reporting_solves()`, at points of our own choosing, which are no concern of the user's
#'
#' @inheritParams reporting_solves
#' @noRd
hiding_solves <- function(functions, code) reporting_solves(functions, code, new_solver_log())

#' @inheritParams reporting_solves
#' @param name Character vector: which counts.
#' @param count Numeric vector.
#' @noRd
add_count <- function(log, name, count) {
  if (is.null(log$counts)) log$counts <- no_counts
  log$counts[name] <- log$counts[name] + count
}

#' @inheritParams reporting_solves
#' @param more Another log, from a worker.
#' @noRd
merge_solver_logs <- function(log, more) {
  if (!is.null(more$counts)) add_count(log, names(no_counts), more$counts)
  log$skipped <- max(0, log$skipped, more$skipped)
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
  solvers <- solvers_named(f)
  is_ours <- function(found) !is.null(found) && identical(environment(found), topenv())
  length(solvers) > 0 &&
    (any(solvers != "ode") || !is_ours(get0("ode", environment(f), mode = "function")))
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

#' A scope like a user's, in which the function's point is rejected if deSolve gives up
#'
#' It is for a point that the native solver failed at. What the function would make of a table
#' that is cut short, by recycling it or by indexing past its end, is not the density there.
#'
#' @param user List from `user_function()`, with a value for a `rejected` point.
#' @param inner Environment that holds the function to call.
#' @noRd
rejecting_scope <- function(user, inner = user$scope) {
  scope <- new.env(FALSE, inner)
  scope[[user$name]] <- function(...) {
    callCC(function(leave) {
      reject <- function(condition) {
        if (is_giving_up(condition)) {
          if (!is.null(current_run$log)) add_count(current_run$log, "failed", 1)
          leave(user$rejected)
        }
      }
      withCallingHandlers(without_solver_output(inner[[user$name]](...)),
                          warning = reject, error = reject)
    })
  }
  scope
}

#' @param condition A warning or an error.
#' @noRd
is_giving_up <- function(condition) {
  message <- conditionMessage(condition)
  # ODEPACK's solvers raise this if even their first step is too small to be represented.
  grepl("^illegal input detected before taking any integration steps", message) ||
    is_solver_warning(condition) && grepl("Returning early|exceeded maxsteps", message)
}

#' During a run, count the lines that a solver prints, and pass on the others
#'
#' @param code Code that may call a solver.
#' @noRd
without_solver_output <- function(code) {
  log <- current_run$log
  # Output that is diverted already is ours, or the user's to read.
  if (is.null(log) || !identical(stdout(), log$console)) {
    return(code)
  }
  # Opening a connection takes a tenth as long as a small solve, so it is kept while it is empty.
  if (is.null(log$output)) log$output <- rawConnection(raw(), "w")
  sink(log$output)
  on.exit(restore_output(log))
  code
}

#' @inheritParams reporting_solves
#' @noRd
restore_output <- function(log) {
  sink()
  printed <- rawConnectionValue(log$output)
  if (length(printed)) {
    close_output(log)
    pass_on_output(log, rawToChar(printed))
  }
}

#' @inheritParams reporting_solves
#' @noRd
close_output <- function(log) {
  close(log$output)
  log$output <- NULL
}

#' @inheritParams reporting_solves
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
    at_start <- solved_start(user)
    # Every point at which the solver fails as early would be let through, and would fit best.
    if (at_start$gave_up && at_start$skipped > 0) refuse_short_start(user, at_start)
    user$scope$.skipped_at_start <- at_start$skipped
  }
  is_lost <- skipped > user$scope$.skipped_at_start
  log <- current_run$log
  if (!is.null(log)) {
    log$skipped <- max(log$skipped, user$scope$.skipped_at_start)
    add_count(log, "rejected", is_lost)
  }
  is_lost
}

#' How many observations `modCost()` `skipped` at the start, and whether a solver `gave_up` there
#'
#' @inheritParams loses_observations
#' @noRd
solved_start <- function(user) {
  # As outside a run, a start that reaches no observation of some variable is an error.
  log <- current_run$log
  on.exit(current_run$log <- log)
  current_run$log <- NULL
  gave_up <- FALSE
  utils::capture.output(at_start <- without_trace(withCallingHandlers(
    counting_skipped(call_and_locate(user, user$at)),
    warning = function(warning) gave_up <<- gave_up || is_giving_up(warning)
  )))
  list(skipped = at_start$skipped, gave_up = gave_up)
}

#' @inheritParams loses_observations
#' @param at_start Result of `solved_start()`.
#' @noRd
refuse_short_start <- function(user, at_start) {
  refuse(user$name, "does not reach %s at the start%s. Choose a start at which it does%s",
         if (at_start$skipped > 0) counted(at_start$skipped, "observation") else "its last time",
         if (at_start$gave_up) ", because the solver gave up" else "",
         if (at_start$gave_up) ", or raise `maxsteps`" else "")
}

#' @inheritParams reporting_solves
#' @noRd
warn_of_solves <- function(log) {
  skipped <- max(0, log$skipped)
  if (skipped == 0 && all(log$counts == 0)) {
    return(invisible())
  }
  counts <- Map(counted, log$counts, c("line", "warning", "point", "point"))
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
    if (log$counts[["failed"]] > 0) {
      sprintf(paste(
        "The run rejected %s where the solution grew without bound, or neither solver could",
        "finish. That is right only if the model cannot hold there; if it can, raise `maxsteps`."
      ), counts$failed)
    },
    if (skipped > 0) {
      paste(describe_skipped(skipped), "That is so at the start, and may be at any point.")
    }
  )))
}

#' @param count Number of observations.
#' @noRd
describe_skipped <- function(count) {
  sprintf("modCost() skipped %s beyond the range that the model covers.",
          counted(count, "observation"))
}
