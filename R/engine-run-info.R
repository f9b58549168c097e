#' How a result was computed
#'
#' Reports the work behind a result of any sampler in this package, or of [ode()], [modFit()],
#' [pseudoOptim()], [sensFun()], [sensRange()] or [modCRL()].
#'
#' @param x A result of [ironwalk()], of a drop-in such as [metrop()], or of [ode()].
#' @return A list of class `ironwalk_run_info`:
#' \describe{
#'   \item{`backend`}{`"native"` or `"callback"`.}
#'   \item{`reason`}{For `"callback"`, why the function stayed in R, with the expression to
#'     change; otherwise `NA`. See [native-densities].}
#'   \item{`evaluations`}{The number of evaluations of the density, warm-up included.}
#'   \item{`seconds`}{The elapsed time; `NA` unless it is a sampler's.}
#'   \item{`acceptance`}{The share of proposals that were accepted. For NUTS, the share of
#'     iterations that moved.}
#'   \item{`corrections`}{One string for each fault of the original function whose correction
#'     changed this call.}
#'   \item{`workers`}{The number of threads or processes that ran the chains.}
#'   \item{`kernel`, `gradients`, `divergences`}{For [ironwalk()] only: the kernel that made the
#'     draws, as `"adaptive"` or `"nuts"`; how many of the evaluations were with a gradient; and
#'     the iterations after warm-up that diverged.}
#'   \item{`search_evaluations`}{For [ironwalk()] only: those of the search for [modes()], which
#'     `evaluations` leaves out.}
#' }
#' @examples
#' out <- metrop(function(x) -sum(x^2) / 2, c(0, 0), nbatch = 5000)
#' run_info(out)
#' @export
run_info <- function(x) {
  info <- attr(x, "run_info", exact = TRUE)
  if (is.null(info)) {
    refuse("x", "must be a result of one of ironwalk's samplers, fits or solves")
  }
  info
}

#' The value of a result's `run_info` attribute
#'
#' @param density List from `choose_backend()`: the function whose backend to report.
#' @param evaluations,seconds,workers Numbers.
#' @param acceptance Numeric vector.
#' @param corrections Character vector.
#' @noRd
new_run_info <- function(density, evaluations, seconds, acceptance,
                         corrections = character(), workers = 1) {
  reason <- if (is.null(density$program)) density$reason else callback_reason(density)
  info <- list(
    backend = if (is.null(reason)) "native" else "callback",
    reason = if (is.null(reason)) NA_character_ else reason,
    evaluations = evaluations, seconds = seconds, acceptance = acceptance,
    corrections = corrections, workers = workers
  )
  class(info) <- "ironwalk_run_info"
  info
}

#' @export
format.ironwalk_run_info <- function(x, ...) {
  work <- sprintf(
    "%s evaluations%s, %s.", format(x$evaluations, big.mark = ",", scientific = FALSE),
    if (is.na(x$seconds)) "" else sprintf(" in %.3g s", x$seconds),
    if (x$backend == "native") "natively" else paste0("in R: ", x$reason)
  )
  strwrap(c(work, sprintf("Corrected: %s", x$corrections)), exdent = 2)
}

#' @export
print.ironwalk_run_info <- function(x, ...) {
  writeLines(format(x))
  if (!all(is.na(x$acceptance))) {
    cat("Acceptance:", format(x$acceptance, digits = 3), fill = TRUE)
  }
  cat("Workers: ", x$workers, "\n", sep = "")
  invisible(x)
}

# Seconds from some fixed moment.
clock <- function() .Call(wrap__clock)

#' Why a function ran in R, or `NULL` if it ran natively
#'
#' @param user List from `choose_backend()`.
#' @noRd
callback_reason <- function(user) {
  if (!is.null(user$program) && .Call(wrap__is_outdated, user$program$pointer)) {
    return("R code changed a variable that it reads, during the run")
  }
  user$reason
}
