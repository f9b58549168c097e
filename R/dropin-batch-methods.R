#' Print, summarise, plot and convert batch means
#'
#' Methods for the results of [metrop()], [morph.metrop()] and [temper()].
#'
#' * `print()` shows the size of the run, its acceptance rates and how it was computed.
#' * `summary()` gives each column's mean and its Monte Carlo standard error. The error allows for
#'   correlation between batches, by [initseq()], so it holds for short batches too.
#' * `plot()` draws each column's trace and autocorrelation, `hist()` its histogram, and `pairs()`
#'   the columns against each other.
#' * `vcov()` gives the covariance of the draws, and so needs a `blen` of 1.
#' * `as.matrix()`, [coda::as.mcmc()], `posterior::as_draws()` and its relatives give the batch
#'   means. These are draws from the distribution only if `blen` is 1.
#'
#' For parallel tempering, column `x[2]@1` is the second parameter of the first component. For
#' serial tempering, the columns average over all components, unless `outfun` tells them apart.
#'
#' @section With coda and mcmc:
#' The mcmc package gives its results the class `"mcmc"`, which coda uses for something else.
#' Results of this package have a class of their own in front, so they work whichever packages are
#' attached. `head()`, `tail()`, `window()`, `as.data.frame()`, `x[i, j]` and coda's generic
#' functions work on the batch means, and `x[i]` on the fields. Give coda's other functions, such as
#' `traceplot()`, `densplot()` and `mcmc.list()`, `as.mcmc(x)`.
#'
#' A result that mcmc made can be restarted and converted in the same way, but `summary()` and
#' `plot()` reach coda's methods first: use `plot(as.mcmc(x))`.
#'
#' @param x,object A result.
#' @param which The columns to plot, by name or position. `NULL` means all.
#' @param ask Flag: wait before each new page? `NULL` means if there are several, on a screen.
#' @param digits Count of significant digits.
#' @param ... For the plots, graphical arguments. Otherwise ignored.
#' @return `summary()` returns a data frame with a row for each column of `batch`, and the columns
#'   `mean`, `mcse` and, if `blen` is 1, `sd`, `ess` (the effective sample size) and three
#'   quantiles. Its attribute `acceptance` is the acceptance rate. `print()` and the plots return
#'   `x` invisibly.
#' @examples
#' out <- metrop(function(x) -sum(x^2) / 2, c(a = 0, b = 0), nbatch = 5000, scale = 1.7)
#' out
#' summary(out)
#' plot(out, which = "b")
#' effectiveSize(as.mcmc(out))
#' @name batch-methods
#' @evalNamespace sprintf(
#'   "S3method(%s,ironwalk_%s,%s.ironwalk_metropolis)", batch_generics,
#'   rep(c("metropolis", "morph.metropolis", "tempering"), each = length(batch_generics)),
#'   sub(".*::", "", batch_generics)
#' )
NULL

# The three classes share the methods of these. posterior has one of each converter for coda's
# class "mcmc", which must not be reached.
batch_generics <- c(
  "print", "summary", "plot", "hist", "pairs", "vcov", "as.matrix", "as.mcmc",
  paste0("posterior::as_draws", c("", "_matrix", "_array", "_df", "_list", "_rvars"))
)

#' @rdname batch-methods
#' @method print ironwalk_metropolis
print.ironwalk_metropolis <- function(x, digits = 3, ...) {
  writeLines(describe_batches(x, digits))
  means <- colMeans(batches_as_matrix(x))
  cat(if (length(means) > 20) sprintf("The first 20 of %d means:\n", length(means)) else "Means:\n")
  print(utils::head(means, 20), digits = digits)
  if (!is.null(attr(x, "run_info"))) writeLines(format(run_info(x)))
  invisible(x)
}

#' Lines on the size of a run and its acceptance rates
#'
#' @param x A result.
#' @param digits Count of significant digits.
#' @noRd
describe_batches <- function(x, digits = 3) {
  count <- function(n) format(floor(n), big.mark = ",", scientific = FALSE)
  rates <- function(label, values) {
    values <- values[!is.na(values)]
    if (length(values)) {
      shown <- toString(format(round(values, digits)), width = 200)
      strwrap(paste0(label, ": ", shown), exdent = 2)
    }
  }
  sampler <- if (inherits(x, "tempering")) {
    sprintf("%s tempering, %d components", if (x$parallel) "Parallel" else "Serial",
            nrow(x$neighbors))
  } else {
    paste0("Random-walk Metropolis", if (inherits(x, "morph.metropolis")) " on a morphed scale")
  }
  c(
    sprintf("%s: %s batches of length %s, spacing %s",
            sampler, count(x$nbatch), count(x$blen), count(x$nspac)),
    rates("Acceptance rate", x[["accept"]]),
    rates("Acceptance within components", x[["acceptx"]]),
    rates("Acceptance between components", x[["accepti"]]),
    rates("Time in each component", if (!is.null(x[["ibatch"]])) colMeans(x$ibatch))
  )
}

#' @rdname batch-methods
#' @method summary ironwalk_metropolis
summary.ironwalk_metropolis <- function(object, ...) {
  summarise_output(
    batches_as_matrix(object), object$blen < 2, describe_batches(object),
    c(object[["accept"]], object[["acceptx"]])
  )
}

#' The summary table of one chain's output
#'
#' @param output Numeric matrix with column names.
#' @param are_draws Flag: are the rows draws, rather than means of several?
#' @param heading Character vector: lines to print above the table.
#' @param acceptance Numeric vector.
#' @noRd
summarise_output <- function(output, are_draws, heading, acceptance) {
  table <- data.frame(
    mean = colMeans(output), mcse = apply(output, 2, standard_error),
    row.names = make.unique(colnames(output))
  )
  if (are_draws) {
    table$sd <- apply(output, 2, stats::sd)
    table$ess <- round((table$sd / table$mcse)^2)
    quantiles <- apply(output, 2, stats::quantile, c(0.025, 0.5, 0.975), na.rm = TRUE)
    table[c("q2.5", "q50", "q97.5")] <- t(quantiles)
  }
  structure(
    table, heading = heading, acceptance = acceptance,
    class = c("ironwalk_batch_summary", "data.frame")
  )
}

#' The Monte Carlo standard error of the mean of a chain's batch means, or `NA` if it never moved
#'
#' @param means Numeric vector.
#' @noRd
standard_error <- function(means) {
  if (!varies(means) || !all(is.finite(means))) {
    return(NA_real_)
  }
  # With few batches the sequence estimate can fall below the plain one, or below zero.
  sqrt(max(initseq(means)$var.con, stats::var(means)) / length(means))
}

#' @export
print.ironwalk_batch_summary <- function(x, digits = 3, ...) {
  if (!is.null(attr(x, "heading"))) writeLines(c(attr(x, "heading"), ""))
  print(as.data.frame(x), digits = digits, ...)
  invisible(x)
}

#' @rdname batch-methods
#' @method plot ironwalk_metropolis
plot.ironwalk_metropolis <- function(x, which = NULL, ask = NULL, ...) {
  batches <- batches_as_matrix(x)
  columns <- choose_parameters(which, colnames(batches))
  draw_pages(length(columns), across = 2, ask = ask, function(i) {
    values <- batches[, columns[i]]
    label <- colnames(batches)[columns[i]]
    trace_panel(values, label, batch_iterations(x) * seq_along(values), ...)
    autocorrelation_panel(values, label, ...)
  })
  invisible(x)
}

#' @rdname batch-methods
#' @method hist ironwalk_metropolis
hist.ironwalk_metropolis <- function(x, which = NULL, ask = NULL, ...) {
  batches <- labelled_batches(x, which)
  draw_pages(ncol(batches), ask = ask, function(j) {
    histogram_panel(batches[, j], colnames(batches)[j], ...)
  })
  invisible(x)
}

#' @rdname batch-methods
#' @method pairs ironwalk_metropolis
pairs.ironwalk_metropolis <- function(x, which = NULL, ...) {
  draw_pairs(labelled_batches(x, which), ...)
  invisible(x)
}

#' The chosen columns, under names that say if they are means and so narrower than the posterior
#'
#' @inheritParams batch-methods
#' @noRd
labelled_batches <- function(x, which) {
  batches <- batches_as_matrix(x)
  batches <- batches[, choose_parameters(which, colnames(batches)), drop = FALSE]
  if (x$blen >= 2) colnames(batches) <- paste0(colnames(batches), ", means of ", floor(x$blen))
  batches
}

#' @rdname batch-methods
#' @method vcov ironwalk_metropolis
vcov.ironwalk_metropolis <- function(object, ...) {
  if (object$blen >= 2) {
    refuse("object", "holds batch means, which vary less than draws; run it with `blen = 1`")
  }
  stats::cov(batches_as_matrix(object))
}

#' The number of iterations in each batch of a result
#'
#' @param x A result.
#' @noRd
batch_iterations <- function(x) floor(x$blen) * floor(x$nspac)

#' The batch means as a matrix with a name for each column
#'
#' @param x A result.
#' @noRd
batches_as_matrix <- function(x) {
  batches <- x$batch
  last <- length(dim(batches))
  columns <- stats::setNames(seq_len(dim(batches)[last]), dimnames(batches)[[last]])
  labels <- parameter_names(columns, if (is.null(x$outfun)) "x[%d]" else "out[%d]")
  if (last == 3) {
    labels <- paste0(rep(labels, each = ncol(batches)), "@", seq_len(ncol(batches)))
    dim(batches) <- c(nrow(batches), length(labels))
  }
  colnames(batches) <- labels
  batches
}

as.matrix.ironwalk_metropolis <- function(x, ...) batches_as_matrix(x)

as.mcmc.ironwalk_metropolis <- function(x, ...) {
  coda::mcmc(batches_as_matrix(x), start = batch_iterations(x), thin = batch_iterations(x))
}

as_draws.ironwalk_metropolis <- function(x, ...) {
  posterior::as_draws(batches_as_matrix(x))
}

as_draws_matrix.ironwalk_metropolis <- function(x, ...) {
  posterior::as_draws_matrix(batches_as_matrix(x))
}

as_draws_array.ironwalk_metropolis <- function(x, ...) {
  posterior::as_draws_array(batches_as_matrix(x))
}

as_draws_df.ironwalk_metropolis <- function(x, ...) {
  posterior::as_draws_df(batches_as_matrix(x))
}

as_draws_list.ironwalk_metropolis <- function(x, ...) {
  posterior::as_draws_list(batches_as_matrix(x))
}

as_draws_rvars.ironwalk_metropolis <- function(x, ...) {
  posterior::as_draws_rvars(batches_as_matrix(x))
}
