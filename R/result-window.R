#' A part of the draws
#'
#' Keeps some of each chain's draws, as [coda::window.mcmc()] does: to leave out an early stretch,
#' or to give [derive()] fewer draws to work on. Iterations are numbered as on the axis of `plot()`,
#' from the start of warm-up.
#'
#' @param x A result of [ironwalk()] or [derive()].
#' @param start,end Numbers: the first and the last iteration that may be kept. `NULL` means that of
#'   `x`.
#' @param thin Count: the iterations from one kept draw to the next. It must be a multiple of the
#'   `thin` of `x`, which `NULL` stands for.
#' @param ... Not used: any argument gives a warning.
#' @return An object with the methods of a result of [derive()]. Its diagnostics are those of the
#'   draws that it keeps, and it still tells of any problem of the whole run. It cannot be resumed.
#' @examples
#' fit <- ironwalk(function(x) -x^2 / 2, c(a = 0), warmup = 1000, draws = 2000, seed = 1, cores = 1)
#' window(fit, start = 1501, thin = 5)
#' @export
window.ironwalk <- function(x, start = NULL, end = NULL, thin = NULL, ...) {
  warn_of_unused("window", ...)
  status <- check_has_posterior(x)$status
  iterations <- status$warmup + status$thin * seq_len(nrow(x$draws))
  thin <- if (is.null(thin)) status$thin else check_count(thin, "thin")
  if (thin %% status$thin != 0) {
    refuse("thin", "must be a multiple of %.0f, by which `x` is thinned already", status$thin)
  }
  rows <- which(iterations >= (if (is.null(start)) -Inf else check_number(start, "start")) &
                  iterations <= if (is.null(end)) Inf else check_number(end, "end"))
  if (!length(rows)) {
    refuse(if (is.null(end)) "start" else "end", paste(
      "leaves no draws: those of `x` are of iterations %.0f to %.0f, since warm-up is counted too"
    ), iterations[1], max(iterations))
  }
  rows <- rows[seq(1, length(rows), by = thin / status$thin)]
  places <- as.vector(matrix(seq_along(x$log_density), nrow(x$draws))[rows, ])
  status[c("rows", "thin", "warmup")] <- list(length(rows), thin, iterations[rows[1]] - thin)
  made <- list(
    format = x$format, draws = x$draws[rows, , , drop = FALSE], status = status,
    log_density = x$log_density[rows, , drop = FALSE], problems = problems_of(x), model = x$model
  )
  if (length(x$statistics)) made$statistics <- x$statistics[places, , drop = FALSE]
  if (length(x$regions)) made$regions <- x$regions[places]
  own <- if (!is_derived(x) || is_window(x)) "ironwalk_window"
  structure(made, run_info = run_info(x), class = c(own, "ironwalk_derived", "ironwalk"))
}
