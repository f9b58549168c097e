# Where the chains run: in this process, on forks, in new sessions, or on a future plan's workers.

#' @inheritParams work
#' @param chains Count.
#' @return A list: the count of `workers`; the counts of `threads` for chains and of `helpers` for
#'   diagnostics; the most `cores` that the threads may share within their evaluations;
#'   `slice(job)`, the longest time to run without a pause; and
#'   `advance(job, pause, stop)`, which takes two numbers of seconds and returns the run's status.
#' @noRd
choose_executor <- function(job, chains) {
  cores <- job$cores
  is_portable <- is.null(job$functions$swap_seed)
  # R CMD check allows two cores.
  most <- if (tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")) 64 else 2
  count <- min(chains, if (!is.null(cores)) cores else if (is_portable) most else 1)
  executor <- list(workers = 1, threads = 1, helpers = count, advance = advance_elsewhere)
  if (has_future_plan()) {
    executor$workers <- min(chains, future::nbrOfWorkers())
    executor$threads <- if (is.null(cores)) 1 else min(cores, ceiling(chains / executor$workers))
    # A batch scheduler may take minutes to start a job.
    return(c(executor, send = send_to_futures, slice = function(job) max(2, 10 * job$overhead)))
  }
  if (!is_portable && count > 1 && (can_fork() || open_sessions(job, count))) {
    executor$workers <- count
    send <- if (can_fork()) send_to_forks else send_to_sessions
    return(c(executor, send = send, slice = function(job) max(1, 10 * job$overhead)))
  }
  if (is_portable) {
    executor$workers <- executor$threads <- count
    executor$cores <- if (is.null(cores)) most else cores
  }
  executor$advance <- advance_here
  c(executor, slice = function(job) if (watches_windows(job)) 0 else if (job$progress) 0.2 else Inf)
}

has_future_plan <- function() {
  "future" %in% loadedNamespaces() && !inherits(future::plan(), "sequential")
}

#' Whether this session may fork
#'
#' A fork of a process with a graphical interface can crash both, and Positron forbids it. The
#' switch of parallelly overrules all but that.
#' @noRd
can_fork <- function() {
  # RStudio's terminal inherits the first variable, but runs a plain R.
  is_console <- Sys.getenv("RSTUDIO") == "1" && !nzchar(Sys.getenv("RSTUDIO_TERM"))
  is_safe <- !is_console && !.Platform$GUI %in% c("RStudio", "AQUA")
  chosen <- c(getOption("parallelly.fork.enable"), Sys.getenv("R_PARALLELLY_FORK_ENABLE"))
  chosen <- c(stats::na.omit(as.logical(toupper(chosen))), is_safe)[1]
  .Platform$OS.type == "unix" && Sys.getenv("POSITRON") != "1" && chosen
}

#' Start R sessions for a job, and say whether its model is the same in them
#'
#' @inheritParams work
#' @param count Count of sessions.
#' @noRd
open_sessions <- function(job, count) {
  tryCatch({
    job$sessions <- parallel::makePSOCKcluster(count)
    parallel::clusterCall(job$sessions, eval, call(".libPaths", .libPaths()))
    parallel::clusterCall(job$sessions, run_parcel, NULL, parcel_of(job))
    TRUE
  }, error = function(error) FALSE)
}

#' @inheritParams work
#' @noRd
close_sessions <- function(job) {
  for (k in seq_along(job$sessions)) {
    # A session that has died cannot be told to stop.
    tryCatch(parallel::stopCluster(job$sessions[k]),
             error = function(error) try(close(job$sessions[[k]]$con), silent = TRUE))
  }
}

#' @inheritParams work
#' @noRd
parcel_of <- function(job) {
  if (is.null(job$parcel)) {
    programs <- job$functions$density[c("program", "partial_program")]
    job$parcel <- model_parcel(job$model, any(lengths(programs) > 0))
  }
  job$parcel
}

#' @inheritParams work
#' @param pause,stop Numbers of seconds: when to hand back control soon, and when at once.
#' @noRd
advance_here <- function(job, pause, stop) {
  request <- list(run = job$run, functions = job$functions, threads = job$executor$threads,
                  cores = job$executor$cores, helpers = job$executor$helpers, pause = pause,
                  stop = stop)
  noting_warnings(job$log, job$functions,
                  finish_run(.Call(wrap__run_advance, request), names(job$model$at)))
}

#' Lend the chains to workers until the end of the round, and take back what they made
#'
#' @inheritParams advance_here
#' @noRd
advance_elsewhere <- function(job, pause, stop) {
  groups <- parallel::splitIndices(job$first$chains, job$executor$workers)
  tasks <- lapply(groups, function(chains) {
    sampler <- finish(.Call(wrap__run_lend, list(run = job$run, chains = as.integer(chains))))
    list(sampler = sampler, threads = job$executor$threads, pause = pause, stop = stop)
  })
  began <- clock()
  reports <- job$executor$send(job, tasks)
  failures <- lapply(seq_along(groups), function(i) receive(job, groups[[i]], reports[[i]]))
  for (failure in failures) if (!is.null(failure)) base::stop(failure)
  busy <- max(vapply(reports, `[[`, 0, "seconds"))
  job$overhead <- min(job$overhead, clock() - began - busy)
  finish(.Call(wrap__run_update, list(run = job$run, helpers = job$executor$helpers)))
}

#' Take one worker's chains back
#'
#' @inheritParams work
#' @param chains Integer vector: the chains that it had.
#' @param report List from `run_task()`; anything else means that the worker was lost.
#' @return The error that stopped the worker, or `NULL`.
#' @noRd
receive <- function(job, chains, report) {
  if (inherits(report, "ironwalk_error")) {
    return(report)
  }
  if (!inherits(report, "ironwalk_task")) {
    cause <- if (inherits(report, "condition")) conditionMessage(report) else report
    message <- paste0(
      "The worker that ran ", if (length(chains) > 1) "chains " else "chain ", toString(chains),
      " died, or could not be reached. The draws so far are in `last_run()`, and `resume()` can ",
      "continue them.", if (is.character(cause)) paste("\nThe cause:", cause[1])
    )
    return(errorCondition(message, class = c("ironwalk_worker_error", "ironwalk_error")))
  }
  if (!is.null(report$sampler)) {
    request <- list(run = job$run, chains = as.integer(chains), sampler = report$sampler)
    finish(.Call(wrap__run_take_back, request))
  }
  merge_warnings(job$log, report$log)
  report$failure
}

#' @inheritParams work
#' @param tasks List of requests for `run_task()`, one for each worker.
#' @noRd
send_to_forks <- function(job, tasks) {
  # The warning is of a lost worker, which `receive()` reports.
  suppressWarnings(parallel::mclapply(
    tasks, run_task, job$functions,
    mc.cores = length(tasks), mc.preschedule = FALSE, mc.set.seed = FALSE
  ))
}

#' @inheritParams send_to_forks
#' @noRd
send_to_sessions <- function(job, tasks) {
  tryCatch(parallel::clusterApply(job$sessions, tasks, run_parcel, parcel_of(job)),
           error = function(error) rep(list(error), length(tasks)))
}

#' @inheritParams send_to_forks
#' @noRd
send_to_futures <- function(job, tasks) {
  launch <- function(task) {
    future::future(
      quote(.ironwalk_run(.ironwalk_task, .ironwalk_parcel)), substitute = FALSE, seed = NULL,
      globals = list(.ironwalk_run = run_parcel, .ironwalk_task = task,
                     .ironwalk_parcel = parcel_of(job))
    )
  }
  futures <- lapply(tasks, function(task) tryCatch(launch(task), FutureError = identity))
  lapply(futures, function(future) {
    if (inherits(future, "error")) future else tryCatch(future::value(future), error = identity)
  })
}

#' What a worker in another session does
#'
#' @param task As for `run_task()`, or `NULL` only to check the model.
#' @param parcel List from `model_parcel()`.
#' @noRd
run_parcel <- function(task, parcel) {
  keep_generator()
  supply_needs(parcel$model$needs, overwrite = TRUE)
  check_model_on_worker(parcel)
  if (!is.null(task)) run_task(task, model_functions(parcel$model, parcel$translate))
}

#' Advance lent chains, and report how that went
#'
#' @param task List of the `sampler`, a count of `threads`, and the seconds to `pause` and `stop`.
#' @param functions List from `model_functions()`.
#' @noRd
run_task <- function(task, functions) {
  began <- clock()
  log <- new_warning_log()
  outcome <- NULL
  failure <- tryCatch(
    noting_warnings(log, functions, {
      request <- c(task, list(functions = functions))
      finish_run(outcome <- .Call(wrap__run_lent, request), functions$density$names)
      NULL
    }),
    error = identity,
    interrupt = function(e) errorCondition("A worker was interrupted.", class = "ironwalk_error")
  )
  report <- list(sampler = outcome$value, failure = failure, log = log,
                 seconds = clock() - began)
  structure(report, class = "ironwalk_task")
}
