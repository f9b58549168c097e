# Where the runs of an emulated model are made: here, on forks, in new sessions, or on a future
# plan's workers.
#
# A request is a list of its `trial`, its `site` (0 for the whole density), its `input`, its
# `position` and its `seed`. A task is some requests for one worker.

#' As `choose_executor()`, but any number of workers can be used
#'
#' @inheritParams work
#' @return A list: the count of `workers`, and `send(job, tasks)` unless the runs are made here.
#' @noRd
choose_batch_workers <- function(job) {
  if (has_future_plan()) {
    return(list(workers = future::nbrOfWorkers(), send = send_runs_to_futures, is_remote = TRUE))
  }
  count <- if (is.null(job$cores)) 1 else job$cores
  if (count > 1 && can_fork()) {
    return(list(workers = count, send = send_runs_to_forks, is_remote = FALSE))
  }
  if (count > 1 && open_batch_sessions(job, count)) {
    return(list(workers = count, send = send_runs_to_sessions, is_remote = TRUE))
  }
  list(workers = 1)
}

#' Start R sessions for a job, and say whether that worked
#'
#' @inheritParams open_sessions
#' @noRd
open_batch_sessions <- function(job, count) {
  close_sessions(job)
  tryCatch({
    job$sessions <- parallel::makePSOCKcluster(count)
    parallel::clusterCall(job$sessions, eval, call(".libPaths", .libPaths()))
    TRUE
  }, error = function(error) FALSE)
}

#' What a worker in another session needs: the `model` and its `sites`
#'
#' @inheritParams work
#' @noRd
batch_parcel <- function(job) {
  if (is.null(job$batch_parcel)) {
    model <- job$model
    if ("future" %in% loadedNamespaces()) model$needs <- add_future_needs(model)
    job$batch_parcel <- list(model = model, sites = job$functions$likelihood$sites)
  }
  job$batch_parcel
}

#' @inheritParams work
#' @param tasks List of tasks for `make_runs()`. There may be more than there are workers.
#' @return A report for each, or anything else if its worker was lost.
#' @noRd
send_runs_to_forks <- function(job, tasks) {
  # With one task, `mclapply()` would not fork, and a crash would end this session.
  padded <- c(tasks, if (length(tasks) == 1) list(list()))
  suppressWarnings(parallel::mclapply(
    padded, make_runs, job$functions$density, job$functions$likelihood$sites,
    mc.cores = job$executor$workers, mc.preschedule = FALSE, mc.set.seed = FALSE
  ))[seq_along(tasks)]
}

#' @inheritParams send_runs_to_forks
#' @noRd
send_runs_to_sessions <- function(job, tasks) {
  tryCatch(
    parallel::clusterApplyLB(job$sessions, tasks, make_runs_elsewhere, batch_parcel(job)),
    error = function(error) {
      open_batch_sessions(job, job$executor$workers)
      rep(list(error), length(tasks))
    }
  )
}

#' @inheritParams send_runs_to_forks
#' @noRd
send_runs_to_futures <- function(job, tasks) {
  launch <- function(task) {
    # Each global would cost a message of its own.
    code <- as.call(list(make_runs_elsewhere, task, batch_parcel(job)))
    if (is.null(job$nodes)) {
      return(future::future(code, envir = baseenv(), substitute = FALSE, seed = NULL,
                            globals = FALSE))
    }
    future::cluster(code, envir = baseenv(), substitute = FALSE, seed = NULL, globals = FALSE,
                    workers = job$nodes)
  }
  futures <- lapply(tasks, function(task) tryCatch(launch(task), FutureError = identity))
  is_refused <- vapply(futures, inherits, NA, "error")
  futures[!is_refused] <- lapply(futures[!is_refused], function(future) {
    tryCatch(future::value(future), error = identity)
  })
  if (any(is_refused)) drop_dead_nodes(job, futures[is_refused])
  futures
}

#' Keep to the nodes of a cluster that still answer
#'
#' Older releases of future do not replace a dead node, and go on offering it every task.
#'
#' @inheritParams work
#' @param errors List of the errors of futures that could not be launched.
#' @noRd
drop_dead_nodes <- function(job, errors) {
  clusters <- lapply(errors, function(error) attr(error, "future")$workers)
  nodes <- Find(function(cluster) inherits(cluster, "cluster"), clusters)
  answers <- function(k) {
    tryCatch(parallel::clusterCall(nodes[k], isTRUE, TRUE)[[1]], error = function(error) FALSE)
  }
  alive <- Filter(answers, seq_along(nodes))
  if (length(alive) && length(alive) < length(nodes)) {
    job$nodes <- nodes[alive]
    job$executor$workers <- length(alive)
  }
}

# Holds the `token` of the last reference at which this process has shown its caller the density.
checked <- new.env(parent = emptyenv())

#' What a worker in another session does
#'
#' @inheritParams make_runs
#' @param parcel List from `batch_parcel()`.
#' @noRd
make_runs_elsewhere <- function(task, parcel) {
  keep_generator()
  supply_needs(parcel$model$needs, overwrite = TRUE)
  task$is_checked <- !identical(checked$token, task$reference$token)
  checked$token <- task$reference$token
  make_runs(task, model_density(parcel$model), parcel$sites)
}

#' Make a task's runs, and report how that went
#'
#' An error counts as a failure at its point only if the model is then seen to work elsewhere.
#' Otherwise a full disk, say, would be taken for a density of zero.
#'
#' @param task List of the `requests`; the `seconds` after which no run begins; a `reference`
#'   request, at which the model is known to work; and a flag, `is_checked`, to make that first.
#' @param density List from `model_density()`.
#' @param sites List from `emulated_program()`.
#' @param deliver Function of a request and its result, which is called as soon as that is known.
#' @return A list: the `results` of the first requests, the `reference` result if it was needed,
#'   the `log` of warnings, and the `seconds` that each run took. A result is numeric or an error.
#' @noRd
make_runs <- function(task, density, sites, deliver = function(request, result) NULL) {
  began <- clock()
  report <- list(results = list(), log = new_warning_log())
  held <- list()
  release <- function() {
    for (result in held) {
      report$results[[length(report$results) + 1]] <<- result
      deliver(task$requests[[length(report$results)]], result)
    }
    held <<- list()
  }
  noting_warnings(report$log, list(density), {
    if (isTRUE(task$is_checked)) report$reference <- make_run(task$reference, density, sites)
    for (request in if (!inherits(report$reference, "error")) task$requests) {
      result <- make_run(request, density, sites)
      held <- c(held, list(result))
      if (!inherits(result, "error")) release()
      if (clock() - began >= task$seconds) break
    }
    if (length(held)) report$reference <- make_run(task$reference, density, sites)
    if (!inherits(report$reference, "error")) release()
  })
  report$seconds <- (clock() - began) / max(length(report$results) + !is.null(report$reference), 1)
  structure(report, class = "ironwalk_runs")
}

#' The numbers that one request gives, or its error
#'
#' @param request List: a request.
#' @inheritParams make_runs
#' @noRd
make_run <- function(request, density, sites) {
  use_seed(request$seed)
  tryCatch(error = identity, {
    if (request$site > 0) {
      as.double(site_numbers(sites[[request$site]], request$input))
    } else {
      finish(.Call(wrap__density_at, list(density = density, position = request$input)))
    }
  })
}
