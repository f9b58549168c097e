# Takes a run to its end a slice at a time, with progress and checkpoints between the slices, and
# keeps its draws however it ends.

#' @param model,request Lists that `ironwalk()` made: what a result keeps, and the engine's plan.
#' @param control List from `check_control()`.
#' @noRd
start_run <- function(model, request, control) {
  keep_generator()
  # A short `max_time` gives an empty result, not an error, unless the start never ends.
  request$seconds <- max(control$max_time, 1)
  functions <- model_functions(model, seconds = request$seconds, is_new = TRUE)
  model$integers <- functions$density$integers
  request[c("lower", "upper")] <- space_of(model)[c("lower", "upper")]
  if (is.null(model$kernel)) model$kernel <- choose_kernel(model, functions$density)
  if (!is.null(functions$gradient)) check_user_gradient(model, functions)
  request <- c(request, list(functions = functions, kernel = engine_kernel(model$kernel)))
  request$finds_modes <- wants_search(model, functions$density)
  request$checks_tails <- is_cheap_to_optimise(model, functions$density)
  open <- function() finish_run(.Call(wrap__run_start, request), names(model$at))
  drive(open, model, functions, control)
}

#' Start a run again from its seed, with the model that its audit asked for
#'
#' @inheritParams work
#' @inheritParams start_run
#' @noRd
start_again <- function(job, control) {
  model <- job$next_model
  status <- job$result$status
  planned <- function(count) if (!is.na(count)) count
  request <- c(space_of(model), model$origin[c("starts", "scale")], status[c("thin", "ess")], list(
    warmup = planned(status$planned_warmup), draws = planned(status$planned_draws),
    seed = model$seed
  ))
  if (!identical(model$fault, job$model$fault) && !isTRUE(model$fault$has_solves)) {
    on.exit(warn(paste(program_fault(model$fault, names(model$at)), run_again_in_r),
                 "ironwalk_audit"))
  }
  job$result <- control$audit <- NULL
  start_run(model, request, control)
}

#' @param open Function of no arguments that returns the pointer to the run.
#' @param model List from `new_model()`.
#' @param functions List from `model_functions()`.
#' @param control List from `check_control()`, perhaps with the `seconds` and the `audit` of earlier
#'   calls.
#' @return The result.
#' @noRd
drive <- function(open, model, functions, control) {
  job <- new_job(model, functions, control)
  failure <- tryCatch(error = identity, {
    withCallingHandlers(error = function(error) job$has_failed <- TRUE, {
      job$run <- noting_warnings(job$log, functions, open())
      work(job)
    })
  })
  if (!is.null(model$layout) && length(failure$position) == length(model$at)) {
    failure$position <- as_given(model, failure$position)
  }
  if (is.null(job$result)) {
    repeat_warnings(job$log)
    stop(failure)
  }
  if (is.null(failure) && !is.null(job$next_model)) {
    return(start_again(job, control))
  }
  report_nans(job$result, job$first$nans, job$log)
  repeat_warnings(job$log)
  if (!is.null(failure)) {
    failure$partial <- job$result
    stop(with_sign_hint(failure))
  }
  warn_of_convergence(job$result)
  job$result
}

#' A job: all that one call of `ironwalk()` or `resume()` knows of its run
#'
#' Beside its arguments and the fields of `control`, it gains these as it goes.
#'
#' | Field | Holds |
#' |---|---|
#' | `run`, `first` | The pointer to the run, and its status when the job began |
#' | `executor`, `sessions`, `parcel`, `overhead` | Where the chains run; see run-workers.R |
#' | `due`, `unsaved` | When the next checkpoint is due, and whether one has failed |
#' | `paced_from`, `is_paced` | When sampling began, and whether its pace has been judged |
#' | `audit`, `has_solves`, `next_model` | The audit so far, and the model that it asks for |
#' | `result`, `timed_out`, `has_failed` | How it ended |
#'
#' @inheritParams drive
#' @noRd
new_job <- function(model, functions, control) {
  list2env(c(control, list(model = model, functions = functions, log = new_warning_log())),
           parent = emptyenv())
}

#' Advance a job's run, and leave its `result` in the job on every way out
#'
#' @param job Environment from `new_job()`.
#' @noRd
work <- function(job) {
  status <- job$first <- finish(.Call(wrap__run_status, list(run = job$run)))
  prepare_audit(job)
  on.exit(close_sessions(job))
  job$executor <- executor_for(job, status)
  if (!is.null(job$checkpoint)) write_checkpoint(collect_result(job), job$checkpoint)
  on.exit(suspendInterrupts(wrap_up(job)), add = TRUE, after = FALSE)
  bar <- if (job$progress) start_progress(status)
  deadline <- job$began + job$max_time
  job$paced_from <- clock()
  job$due <- if (is.null(job$checkpoint)) Inf else clock() + job$checkpoint_every
  while (status$ending == "unfinished" && clock() < deadline) {
    audit_warmup(job, status, deadline)
    if (!is.null(job$next_model) || (now <- clock()) >= deadline) break
    status <- if (status$search$is_due) {
      search_for_modes(job, deadline - now)
    } else if (status$tails$is_due) {
      check_tails(job, deadline - now)
    } else {
      pause <- min(job$due - now, job$executor$slice(job), until_pace_is_due(job))
      job$executor$advance(job, pause, deadline - now)
    }
    follow_hand_over(job, status)
    tell_if_slow(job, status)
    if (job$progress) show_progress(bar, status)
    if (clock() >= job$due && status$ending == "unfinished") save_progress(job)
  }
  if (!is.null(job$next_model)) {
    return(NULL)
  }
  job$timed_out <- status$ending == "unfinished"
  job$result <- collect_result(job)
  audit_result(job, deadline)
  if (is.null(job$next_model)) {
    # Should these checks be interrupted, the result stands without them.
    seconds <- max(deadline - clock(), overtime_share * job$max_time)
    job$result <- with_probes(job$result, job$functions$density, seconds)
  }
  NULL
}

# The checks of a run that has used up `max_time` get this share of it on top.
overtime_share <- 0.05

#' @inheritParams work
#' @noRd
wrap_up <- function(job) {
  if (is.null(job$result)) job$result <- collect_result(job)
  job$result$audit <- job$audit
  job$result$has_failed <- job$has_failed
  latest$result <- job$result
  .Call(wrap__run_release, job$run)
  if (!is.null(job$checkpoint)) save_progress(job, job$result)
}

#' Write a checkpoint during a run. A failure is reported once, and the run goes on.
#'
#' @inheritParams work
#' @param result The result so far.
#' @noRd
save_progress <- function(job, result = collect_result(job)) {
  began <- clock()
  failure <- tryCatch(write_checkpoint(result, job$checkpoint), error = conditionMessage)
  # However large the run grows, most of the time goes to sampling.
  now <- clock()
  job$due <- now + max(job$checkpoint_every, 3 * (now - began))
  if (!is.null(failure) && is.null(job$unsaved)) {
    job$unsaved <- TRUE
    warn(paste(failure, "The last checkpoint that was written is unchanged."))
  }
}

#' The result so far
#'
#' Saved results must open in every later release: add fields, but change none.
#'
#' @inheritParams work
#' @noRd
collect_result <- function(job) {
  names <- parameter_names(job$model$at, "x[%d]")
  labels <- list(iteration = NULL, chain = NULL, parameter = names)
  result <- finish(.Call(wrap__run_result, list(run = job$run, labels = labels)))
  status <- result$status
  result$warmup_trace <- matrix(result$warmup_trace, ncol = status$chains + 1, byrow = TRUE)
  if (isTRUE(job$timed_out)) result$status$ending <- "time"
  result$model <- job$model
  result$audit <- job$audit
  acceptance <- status$acceptance
  if (kernel_traits(status$kernel)$moves_singly) {
    names(acceptance) <- names[free_columns(space_of(job$model))]
  }
  attr(result, "run_info") <- new_run_info(
    job$functions$density, sum(status$evaluations, job$model$discarded),
    sum(job$seconds, clock() - job$began), acceptance, workers = job$executor$workers
  )
  attr(result, "run_info")[c("kernel", "gradients", "divergences")] <-
    list(status$kernel, status$gradients, sum(status$counts$divergences, 0) * !status$warming)
  attr(result, "run_info")$search_evaluations <- status$search$evaluations
  class(result) <- "ironwalk"
  result
}

latest <- new.env(parent = emptyenv())

#' The latest result of ironwalk()
#'
#' Every call of [ironwalk()] or [resume()] that got as far as sampling leaves its result here,
#' also when an error or an interrupt ended it.
#'
#' @return An object of class `ironwalk`, or `NULL` if there has been no run in this session.
#' @examples
#' calls <- 0
#' fragile <- function(x) {
#'   calls <<- calls + 1
#'   if (calls == 3000) stop("the solver failed")
#'   -x^2 / 2
#' }
#' try(ironwalk(fragile, 0, warmup = 300, draws = 1000, seed = 1, cores = 1))
#' last_run()
#' resume(last_run(), cores = 1)
#' @export
last_run <- function() {
  latest$result
}
