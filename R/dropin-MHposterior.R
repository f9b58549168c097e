#' Summarise, thin and plot a result of `Metro_Hastings()`
#'
#' These replace the functions of the same names in the MHadaptive package, and take its results
#' too. A result also has the methods `print()`, `summary()`, `plot()`, `as.matrix()`,
#' [coda::as.mcmc()] and `posterior::as_draws()`.
#'
#' @param mcmc_object A result of [Metro_Hastings()].
#' @param interval Numeric vector of probabilities.
#' @param thin Count: keep every `thin`-th state, from the first.
#' @param correlogram Flag: also draw the parameters against each other? Beyond 20 parameters, the
#'   first 20 are drawn.
#' @return
#' * `BCI()`: a matrix with a row for each parameter, and columns for its quantiles and its mean,
#'   `post_mean`. For one parameter it has, as in MHadaptive, a row for each quantile and the
#'   columns `bci` and `post_mean`.
#' * `mcmc_thin()`: `mcmc_object` with a shorter `trace`.
#' * `plotMH()`: `NULL`, invisibly. It draws each parameter's histogram and trace.
#' @examples
#' set.seed(1)
#' fit <- Metro_Hastings(function(p) -(p[1]^2 + (p[2] - p[1])^2) / 2, c(1, 1), iterations = 10000,
#'                       quiet = TRUE)
#' BCI(fit)
#' summary(fit)
#' plotMH(mcmc_thin(fit, 10))
#' @export
BCI <- function(mcmc_object, interval = c(0.025, 0.975)) {
  draws <- trace_matrix(mcmc_object)
  if (!is.numeric(interval) || !length(interval) || !isTRUE(all(interval >= 0 & interval <= 1))) {
    refuse("interval", "must be probabilities, from 0 to 1")
  }
  if (ncol(draws) == 1) {
    return(cbind(bci = stats::quantile(draws, interval), post_mean = mean(draws)))
  }
  table <- apply(draws, 2, function(x) c(stats::quantile(x, interval), mean(x)))
  rownames(table) <- c(interval, "post_mean")
  t(table)
}

#' @rdname BCI
#' @export
mcmc_thin <- function(mcmc_object, thin = 5) {
  rows <- seq(1, nrow(trace_matrix(mcmc_object)), by = check_count(thin, "thin"))
  trace <- mcmc_object$trace
  mcmc_object$trace <- if (is.matrix(trace)) trace[rows, , drop = FALSE] else trace[rows]
  mcmc_object
}

#' @rdname BCI
#' @export
plotMH <- function(mcmc_object, correlogram = TRUE) {
  draws <- trace_matrix(mcmc_object)
  correlogram <- check_flag(correlogram, "correlogram") && ncol(draws) > 1
  if (correlogram && grDevices::dev.interactive(orNone = TRUE)) {
    asked <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asked))
  }
  plot.ironwalk_MHposterior(mcmc_object)
  if (correlogram) draw_pairs(draws[, seq_len(min(ncol(draws), 20))])
  invisible()
}

#' The trace of a result, as a matrix with a name for each column
#'
#' @param mcmc_object Any object: the argument's value.
#' @noRd
trace_matrix <- function(mcmc_object) {
  if (!is.list(mcmc_object) || !is.numeric(mcmc_object$trace) || !length(mcmc_object$trace)) {
    refuse("mcmc_object", "must be a result of `Metro_Hastings()`, not %s",
           describe_value(mcmc_object))
  }
  draws <- as.matrix(mcmc_object$trace)
  labels <- as.character(mcmc_object$par_names)[seq_len(ncol(draws))]
  colnames(draws) <- parameter_names(stats::setNames(nm = labels), "p%d")
  draws
}

#' @export
print.ironwalk_MHposterior <- function(x, digits = 3, ...) {
  draws <- trace_matrix(x)
  writeLines(describe_posterior(x))
  table <- cbind(mean = colMeans(draws), sd = apply(draws, 2, stats::sd))
  print(utils::head(table, 20), digits = digits)
  if (ncol(draws) > 20) cat("... and", ncol(draws) - 20, "more parameters\n")
  if (!is.null(attr(x, "run_info"))) writeLines(format(run_info(x)))
  invisible(x)
}

#' @param x A result of `Metro_Hastings()`.
#' @noRd
describe_posterior <- function(x) {
  sprintf("Adaptive Metropolis: %s draws, acceptance rate %.3f, DIC %.2f",
          format(NROW(x$trace), big.mark = ","), x$acceptance_rate, x$DIC)
}

#' @export
summary.ironwalk_MHposterior <- function(object, ...) {
  summarise_output(trace_matrix(object), TRUE, describe_posterior(object), object$acceptance_rate)
}

#' @export
plot.ironwalk_MHposterior <- function(x, which = NULL, ask = NULL, ...) {
  draws <- trace_matrix(x)
  draws <- draws[, choose_parameters(which, colnames(draws)), drop = FALSE]
  draw_pages(ncol(draws), across = 2, ask = ask, function(i) {
    histogram_panel(draws[, i], colnames(draws)[i], ...)
    draw_with(trace_panel, list(draws[, i], colnames(draws)[i]), list(xlab = "Draw"), ...)
  })
  invisible(x)
}

#' @export
as.matrix.ironwalk_MHposterior <- function(x, ...) trace_matrix(x)

#' @export
as.mcmc.ironwalk_MHposterior <- function(x, ...) coda::mcmc(trace_matrix(x))

#' @exportS3Method posterior::as_draws
as_draws.ironwalk_MHposterior <- function(x, ...) posterior::as_draws_matrix(trace_matrix(x))
