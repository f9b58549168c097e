# Answers the emulator's batches. A job gains `run_seconds`, the time of one run; `losses`, how
# often each point's worker died; and the `reference`, at which the model is known to work.

# A worker is sent about this many seconds of runs at once, and at least one run. Sending less would
# spend the time on the sending, and a lost worker loses that much.
task_seconds <- 10
# Workers wait for each other after at most this many tasks each.
tasks_per_worker <- 4
# A point that has lost its worker so often is taken to be the cause.
most_losses <- 4

#' The executor that suits a run's present kernel
#'
#' @inheritParams work
#' @param status List: the run's status.
#' @return A list, as from `choose_executor()`.
#' @noRd
executor_for <- function(job, status) {
  if (is.null(status$emulator)) {
    return(choose_executor(job, status$chains))
  }
  executor <- choose_batch_workers(job)
  slice <- if (!job$progress) Inf else if (is.null(executor$send)) 0.2 else 2
  c(executor, emulates = TRUE, advance = advance_emulator, slice = function(job) slice)
}

#' If the emulator has just handed over, say so, and let the workers run chains
#'
#' @inheritParams executor_for
#' @noRd
follow_hand_over <- function(job, status) {
  if (isTRUE(job$executor$emulates) && is.null(status$emulator)) {
    tell(sprintf(paste(
      "The emulator cannot follow the model after %s runs, so `kernel_adaptive()` takes over, and",
      "needs many more. Outputs that are noisy, or that jump as the parameters change, are the",
      "usual cause; so is a model that returns a measure of fit and not its predictions."
    ), format_count(status$evaluations)))
    close_sessions(job)
    job$sessions <- NULL
    job$executor <- executor_for(job, status)
  }
}

#' Let the emulator work until it needs runs, and make some of those
#'
#' @inheritParams advance_here
#' @noRd
advance_emulator <- function(job, pause, stop) {
  began <- clock()
  request <- list(run = job$run, likelihood = job$functions$likelihood, stop = stop)
  requests <- finish(.Call(wrap__run_ask, request), names(job$model$at))
  status <- finish(.Call(wrap__run_status, list(run = job$run)))
  if (!length(requests)) {
    return(status)
  }
  renew_reference(job, status)
  task <- list(requests = requests, seconds = stop - (clock() - began), reference = job$reference)
  is_start <- status$emulator$training_runs == 0 && length(requests) == 1
  if (is.null(job$executor$send) || is_start) {
    task$seconds <- min(task$seconds, pause)
    report <- make_runs(task, job$functions$density, job$functions$likelihood$sites,
                        function(request, result) hand_in(job, request, result))
    job$run_seconds <- report$seconds
    merge_warnings(job$log, report$log)
    check_reference(job, report$reference)
  } else {
    share_out(job, task, min(pause, task$seconds))
  }
  finish(.Call(wrap__run_status, list(run = job$run)))
}

#' Send workers as many of a task's requests as fit into `pause` seconds, and at least one each
#'
#' @inheritParams advance_here
#' @inheritParams make_runs
#' @noRd
share_out <- function(job, task, pause) {
  count <- length(task$requests)
  workers <- min(job$executor$workers, count)
  each <- if (is.null(job$run_seconds)) Inf else max(job$run_seconds, 1e-6)
  fitting <- function(seconds) max(floor(min(seconds, 1e9) / each), 1)
  # A point that may have killed a worker goes alone, so that it takes no others with it again.
  is_suspect <- any(request_keys(task$requests) %in% names(job$losses)[job$losses > 1])
  size <- if (is_suspect) 1 else min(ceiling(count / workers), fitting(min(task_seconds, pause)))
  rounds <- min(max(fitting(pause) %/% size, 1), tasks_per_worker)
  places <- seq_len(min(count, workers * size * rounds))
  tasks <- lapply(unname(split(task$requests[places], (places - 1) %/% size)), function(requests) {
    replace(task, "requests", list(requests))
  })
  reports <- job$executor$send(job, tasks)
  is_lost <- !vapply(reports, inherits, NA, "ironwalk_runs")
  for (report in reports[!is_lost]) check_reference(job, report$reference)
  for (k in which(!is_lost)) {
    results <- reports[[k]]$results
    for (i in seq_along(results)) hand_in(job, tasks[[k]]$requests[[i]], results[[i]])
    merge_warnings(job$log, reports[[k]]$log)
  }
  if (!all(is_lost)) job$run_seconds <- mean(vapply(reports[!is_lost], `[[`, 0, "seconds"))
  for (k in which(is_lost)) note_loss(job, tasks[[k]]$requests, reports[[k]])
}

#' @param requests List of requests.
#' @noRd
request_keys <- function(requests) {
  vapply(requests, function(request) sprintf("%.0f %.0f", request$trial, request$seed), "")
}

#' @inheritParams work
#' @param request List: a request.
#' @param result Numeric vector, or an error.
#' @noRd
hand_in <- function(job, request, result) {
  if (inherits(result, "error")) {
    text <- paste("The model stopped with an error, which counts as a density of zero:",
                  conditionMessage(result))
    note_warning(job$log, warningCondition(text, class = c("ironwalk_nan", "ironwalk_warning")))
    result <- numeric()
  }
  finish(.Call(wrap__run_answer, list(run = job$run, trial = request$trial, values = result)))
}

#' Count a lost worker against its points, which are asked for again
#'
#' @inheritParams work
#' @inheritParams request_keys
#' @param cause Any object: what came back in place of a report.
#' @noRd
note_loss <- function(job, requests, cause) {
  keys <- request_keys(requests)
  job$losses[setdiff(keys, names(job$losses))] <- 0
  job$losses[keys] <- job$losses[keys] + 1
  if (job$losses[[keys[1]]] < most_losses) {
    return(invisible())
  }
  if (inherits(cause, "condition")) cause <- conditionMessage(cause)
  position <- stats::setNames(requests[[1]]$position, names(job$model$at))
  message <- paste0(
    "A worker died, or could not be reached, each of the ", most_losses, " times that the model ",
    "was to run at ", format_position(position), ". If the model crashes there, make it return ",
    "NaN or stop. The runs so far are in `last_run()`, and `resume()` can continue from them.",
    if (is.character(cause)) paste("\nThe cause:", cause[1])
  )
  stop(errorCondition(message, position = position,
                      class = c("ironwalk_worker_error", "ironwalk_error")))
}

#' Give a job its `reference`: a request, with a `token` and the `value` that a worker must find
#'
#' A wrong density may be right at the start, so there is a new one when sampling begins.
#'
#' @inheritParams executor_for
#' @noRd
renew_reference <- function(job, status) {
  token <- paste(tempdir(), job$began, is.null(status$emulator$steps))
  if (identical(job$reference$token, token)) {
    return(invisible())
  }
  reference <- list(site = 0, input = status$position, seed = job$model$seed, token = token)
  # By now the stored value may have come from a worker.
  is_stale <- isTRUE(job$executor$is_remote) && !is.null(job$reference)
  reference$value <- if (is_stale) value_here(job, reference) else status$log_density
  job$reference <- reference
  # Forks inherit the token, and need no check.
  checked$token <- token
}

#' @inheritParams hand_in
#' @noRd
value_here <- function(job, request) {
  suppressWarnings(make_run(request, job$functions$density, list()))
}

#' Stop unless a result at the job's reference is the one that is known
#'
#' @inheritParams work
#' @param result Number, error or `NULL`: what a worker found.
#' @noRd
check_reference <- function(job, result) {
  is_remote <- isTRUE(job$executor$is_remote)
  if (inherits(result, "error")) {
    refuse("log_density", "now fails%s where it worked before (%s). %s",
           if (is_remote) " on a worker" else "", conditionMessage(result),
           if (is_remote) not_sent else "Mend the cause, and `resume(last_run())`")
  }
  known <- job$reference$value
  # Another processor's linear algebra may round differently.
  is_known <- function(value) isTRUE(all.equal(value, known, tolerance = 1e-9))
  if (!is_remote || is.null(result) || is.null(known) || is_known(result)) {
    return(invisible())
  }
  if (is_known(value_here(job, job$reference))) {
    refuse("log_density", "on a worker gives %s where this session gives %s. %s",
           format(result, digits = 10), format(known, digits = 10), not_sent)
  }
  # A model that differs from one run to the next cannot be checked.
  job$reference$value <- NULL
}

not_sent <- paste(
  "It must read something that was not sent along, such as a file, an option or compiled code that",
  "is not loaded. Let the model's function load that, or run in this session"
)
