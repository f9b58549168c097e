#' Continue a run of ironwalk() or modMCMC()
#'
#' Finishes a run that was cut short, or adds draws to one. The draws are exactly those of a run
#' that was never stopped, also in a new R session.
#'
#' A result carries its functions, their arguments, and the global variables that they name. If
#' those variables are missing or have changed, the stored ones are used for the length of the call.
#' Only after an error are they used as they are now, so that you can mend a function. That gives a
#' warning, and so does a change of a variable that is not global. A density that no longer has its
#' value where the chains stopped is refused.
#'
#' A run keeps any tightening of its solver (see "The audit" in [ironwalk()]). If the audit of the
#' longer run fails, the run starts again, and its old draws are replaced.
#'
#' Results and checkpoints carry a format version, and every later release opens them. One that is
#' damaged, or from a newer release, is refused. Like any saved R object, a checkpoint holds code:
#' open only those that you trust.
#'
#' @section A result of modMCMC():
#' The chain goes on from its last state, with the same thinning and with the proposal that it had
#' adapted, which no longer changes once the burn-in is over. It draws from R's generator as that
#' stands. `draws = NULL` finishes the `$partial` of an error, and doubles a whole result. `f` reads
#' global variables as they are now, and a change in its value gives a warning. No other argument
#' applies.
#'
#' @param x A result of [ironwalk()] or of [modMCMC()], or the path of a checkpoint.
#' @param draws Count of iterations to add to each chain. `NULL` finishes the run as it was
#'   planned, and gives a run that spent its budget the same budget again.
#' @param ess Number: a new effective sample size to reach, or `NULL` to keep the old one. Without
#'   `draws`, the run goes on until it is reached, also if its length was set before.
#' @param checkpoint Path of the file for further checkpoints, or `NULL`. A run that is resumed from
#'   a checkpoint goes on writing to it, unless its folder is read-only.
#' @inheritParams ironwalk
#' @return An object of the same class, with the old draws and the new.
#' @examples
#' file <- tempfile()
#' fit <- ironwalk(function(x) -sum(x^2) / 2, c(0, 0), checkpoint = file, seed = 1, cores = 1)
#' dim(as.array(fit))
#' dim(as.array(resume(file, draws = 500, cores = 1)))
#' resume(fit, ess = 4000, cores = 1)
#' unlink(file)
#' @export
resume <- function(x, draws = NULL, max_time = Inf, cores = getOption("mc.cores"),
                   checkpoint = if (is.character(x)) x, checkpoint_every = 60,
                   progress = interactive(), ess = NULL) {
  if (inherits(x, "modMCMC")) {
    other <- setdiff(names(match.call()), c("", "x", "draws"))
    if (length(other)) refuse(other[1], "does not apply to a result of `modMCMC()`")
    return(resume_modMCMC(x, draws))
  }
  is_path <- is.character(x) && length(x) == 1 && !is.na(x)
  subject <- if (is_path) sprintf("The checkpoint \"%s\"", x) else "The run in `x`"
  old <- check_sampled(if (is_path) read_checkpoint(x) else x, "or the path of a checkpoint")
  if (is_path && missing(checkpoint) && file.access(dirname(x), 2) != 0) checkpoint <- NULL
  control <- check_control(max_time, cores, checkpoint, checkpoint_every, progress)
  if (!is_resumable(old)) {
    stop(errorCondition(paste(subject, "is damaged: parts are missing."), class = "ironwalk_error"))
  }
  plan <- list(draws = if (!is.null(draws)) check_count(draws, "draws"), thin = old$status$thin,
               ess = if (!is.null(ess)) check_number(ess, "ess", 1, 1e9))
  if (!is.null(c(draws, ess))) {
    check_output(plan, length(old$model$at), old$status$chains, nrow(old$draws))
  }
  run <- finish(.Call(wrap__run_reopen, list(
    state = old$state, draws = old$draws, log_density = old$log_density,
    statistics = old$statistics, more = plan$draws, ess = plan$ess, subject = subject
  )))
  model <- old$model
  status <- finish(.Call(wrap__run_status, list(run = run)))
  keep_generator()
  restore_density(model, status, may_be_mended(old))
  control$audit <- old$audit
  control$seconds <- run_info(old)$seconds
  drive(function() run, model, model_functions(model), control)
}

#' Make a stored model's density what it was in its run, until the calling function exits
#'
#' @inheritParams is_same_density
#' @param is_mended Flag: may the user have changed a variable to get past an error?
#' @inheritParams on_leaving
#' @noRd
restore_density <- function(model, status, is_mended = FALSE, frame = parent.frame()) {
  changed <- changed_needs(model)
  supply_needs(model$needs, overwrite = FALSE, frame)
  stored <- list(globals = model$needs$globals[changed$globals])
  # A stored pointer to compiled code is of no use in another session.
  is_usable <- function() {
    supply_needs(stored, overwrite = TRUE)
    is_same_density(model, status, 1e-11, quietly = TRUE)
  }
  if (length(changed$globals) && !is_mended && is_usable()) {
    supply_needs(stored, overwrite = TRUE, frame)
    changed$globals <- NULL
  } else if (!is_same_density(model, status, 1e-11, quietly = TRUE)) {
    changed$globals <- NULL
    supply_needs(model$needs, overwrite = TRUE, frame)
    if (!is_same_density(model, status, 1e-6, quietly = FALSE)) {
      refuse("log_density", "no longer gives the values that it gave in this run; start a new one")
    }
  }
  for (names in Filter(length, list(unique(unlist(changed))))) {
    warn(class = "ironwalk_changed", sprintf(paste(
      "%s changed since this run began. The density is the same where the chains stopped, but if",
      "it differs elsewhere, the run's draws are of another posterior: then start a new run."
    ), toString(sprintf("`%s`", names), width = 100)))
  }
}

#' Whether an error ended a run. Results from before the audit do not tell that from an interrupt.
#'
#' @param x An `ironwalk` result.
#' @noRd
may_be_mended <- function(x) {
  isTRUE(x$has_failed) || (is.null(x$audit) && identical(x$status$ending, "unfinished"))
}

#' Whether a result has the parts that R reads. The engine checks the state.
#'
#' @param x List of class `ironwalk`.
#' @noRd
is_resumable <- function(x) {
  model <- x$model
  is.list(model) && is.list(x$status) && all(
    is.function(model$f), is.double(model$at), is.list(model$args), is.list(model$needs),
    inherits(model$kernel, "ironwalk_kernel"), is.numeric(model$evaluations), is.raw(x$state),
    is.double(x$draws), is.double(x$log_density), is.list(attr(x, "run_info")),
    identical(dim(x$draws), c(dim(x$log_density), length(model$at))),
    identical(as.double(ncol(x$log_density)), x$status$chains)
  )
}

#' Whether the density still has the stored value where the first chain is
#'
#' A density that gives two values there is random, and passes.
#'
#' @param model List from `new_model()`.
#' @param status List: the run's status.
#' @param tolerance Number: the relative difference allowed.
#' @param quietly Flag: does an error in the density only mean "no"?
#' @noRd
is_same_density <- function(model, status, tolerance, quietly) {
  user <- model_density(model)
  # A native solve, or a nearly singular factor, is R's only to a wider tolerance.
  is_same <- function() {
    native <- function() with_integers_planned(model, choose_backend(list(user), Inf)[[1]])
    (!length(summed_columns(model)) && has_value(user)) ||
      has_value(if (is.null(model$integers)) c(user, checked_translation(user)) else native())
  }
  has_value <- function(user) {
    density <- as_plain_function(user)
    seed <- globalenv()$.Random.seed
    value <- suppressWarnings(as.vector(density(status$position)))
    isTRUE(abs(value - status$log_density) <= tolerance * (1 + abs(status$log_density))) ||
      !identical(globalenv()$.Random.seed, seed) ||
      !identical(suppressWarnings(as.vector(density(status$position))), value)
  }
  if (quietly) tryCatch(is_same(), error = function(e) FALSE) else is_same()
}
