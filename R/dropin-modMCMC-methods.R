#' Summarise, plot and convert a result of modMCMC()
#'
#' These also serve a saved result of `FME::modMCMC()` when FME is not loaded.
#'
#' @param x,object A result of [modMCMC()].
#' @param remove Numeric vector: the rows to leave out, such as `1:100`.
#' @param Full Flag: also show the sum of squares and the error variances?
#' @param which Names or positions of the parameters to show. `NULL`, with `Full = TRUE`, shows
#'   none of them.
#' @param trace Flag: add a smoothed line?
#' @param nsample Number of evenly spaced rows to draw as points; `NULL` for all. Histograms and
#'   correlations use every row.
#' @param ask Flag: wait before each new page? `NULL` means if there are several, on a screen.
#' @param ... For the plots, graphical arguments such as `main`, `col`, `breaks` or `mfrow`.
#'   `main`, `xlab` and `ylab` may have a value for each panel.
#' @return `summary()` returns a data frame with a column for each parameter and error variance,
#'   and the rows `mean`, `sd`, `min`, `max`, `q025`, `q050` and `q075`. As in FME, the last three
#'   are the **quartiles**. `as.mcmc()` and `as_draws()` return the parameters in the formats of
#'   coda and posterior. The other methods return `x`, invisibly.
#' @examples
#' chain <- modMCMC(function(p) sum(p^2), c(a = 1, b = 1), jump = 1.5, niter = 2000)
#' summary(chain, remove = 1:100)
#' plot(chain, Full = TRUE)
#' hist(chain, which = "a")
#' pairs(chain, nsample = 500)
#' effectiveSize(as.mcmc(chain))
#' @name modMCMC-methods
NULL

#' @rdname modMCMC-methods
#' @export
print.ironwalk_modMCMC <- function(x, ...) {
  info <- attr(x, "run_info")
  cat(sprintf(
    "modMCMC chain: %d kept iterations, %.0f accepted moves%s\n", nrow(x$pars), x$naccepted,
    if (is.null(info)) "" else sprintf(" (%.1f%%)", 100 * info$acceptance)
  ))
  if (!nrow(x$pars)) {
    return(invisible(x))
  }
  shown <- cbind(x$pars, if (is.data.frame(x$settings)) x$sig)
  table <- t(summarise_columns(shown[, utils::head(seq_len(ncol(shown)), 20), drop = FALSE]))
  colnames(table)[5:7] <- c("25%", "50%", "75%")
  print(table, digits = 4)
  if (ncol(shown) > 20) cat("... and", ncol(shown) - 20, "more; see summary().\n")
  if (!is.null(info)) writeLines(format(info))
  invisible(x)
}

#' @rdname modMCMC-methods
#' @export
summary.ironwalk_modMCMC <- function(object, remove = NULL, ...) {
  rows <- remaining_rows(object, remove)
  table <- summarise_columns(object$pars[rows, , drop = FALSE])
  if (is.null(object$sig)) {
    return(data.frame(table))
  }
  data.frame(table, sig = summarise_columns(object$sig[rows, , drop = FALSE]))
}

# The default of `which` is written as FME has it.
# nolint start: seq_linter.

#' @rdname modMCMC-methods
#' @export
plot.ironwalk_modMCMC <- function(x, Full = FALSE, which = 1:ncol(x$pars), trace = TRUE,
                                  remove = NULL, ask = NULL, ...) {
  rows <- remaining_rows(x, remove)
  values <- chain_columns(x, Full, which)[rows, , drop = FALSE]
  trace <- check_flag(trace, "trace")
  draw_each(ncol(values), ask, list(...), function(i, ...) {
    trace_panel(values[, i], colnames(values)[i], rows, ...)
    if (trace) draw_trend(rows, values[, i])
  })
  invisible(x)
}

#' @rdname modMCMC-methods
#' @importFrom graphics hist
#' @export
hist.ironwalk_modMCMC <- function(x, Full = FALSE, which = 1:ncol(x$pars), remove = NULL,
                                  ask = NULL, ...) {
  values <- chain_columns(x, Full, which)[remaining_rows(x, remove), , drop = FALSE]
  draw_each(ncol(values), ask, list(...), function(i, ...) {
    histogram_panel(values[, i], colnames(values)[i], ...)
  })
  invisible(x)
}

#' @rdname modMCMC-methods
#' @importFrom graphics pairs
#' @export
pairs.ironwalk_modMCMC <- function(x, Full = FALSE, which = 1:ncol(x$pars), remove = NULL,
                                   nsample = NULL, ...) {
  values <- chain_columns(x, Full, which)[remaining_rows(x, remove), , drop = FALSE]
  draw_all_pairs(values, "which", list(...), nsample)
  invisible(x)
}

# nolint end

#' @rdname modMCMC-methods
#' @export
as.mcmc.ironwalk_modMCMC <- function(x, ...) {
  coda::mcmc(x$pars)
}

#' @rdname modMCMC-methods
#' @export
as.matrix.ironwalk_modMCMC <- function(x, ...) {
  x$pars
}

#' @rdname modMCMC-methods
#' @exportS3Method posterior::as_draws
as_draws.ironwalk_modMCMC <- function(x, ...) {
  posterior::as_draws_matrix(x$pars)
}

#' @param values Numeric matrix.
#' @return A matrix with the rows of `summary()`.
#' @noRd
summarise_columns <- function(values) {
  table <- apply(values, 2, function(x) {
    c(mean(x), stats::sd(x), range(x), stats::quantile(x, 1:3 / 4, names = FALSE))
  })
  rownames(table) <- c("mean", "sd", "min", "max", "q025", "q050", "q075")
  table
}

#' The rows of a chain that `remove` leaves
#'
#' @inheritParams modMCMC-methods
#' @noRd
remaining_rows <- function(x, remove) {
  rows <- seq_len(nrow(x$pars))
  remove <- unlist(remove)
  if (!length(remove)) {
    return(rows)
  }
  if (!is.numeric(remove) || anyNA(remove) || any(remove < 0 | remove > length(rows))) {
    refuse("remove", "must be row numbers between 1 and %d", length(rows))
  }
  rows <- setdiff(rows, floor(remove))
  if (!length(rows)) refuse("remove", "must leave at least one row")
  rows
}

#' The quantities to plot, as the named columns of a matrix
#'
#' @inheritParams modMCMC-methods
#' @noRd
chain_columns <- function(x, Full, which) {
  Full <- check_flag(Full, "Full")
  chosen <- if (!Full || length(which)) choose_parameters(which, colnames(x$pars))
  values <- x$pars[, chosen, drop = FALSE]
  if (Full) cbind(values, SSR = x$SS, x$sig) else values
}
