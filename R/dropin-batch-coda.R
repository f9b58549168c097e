# mcmc's results have the class "mcmc", whose methods in coda expect a matrix. These give them one.

#' @importFrom stats window
#' @importFrom utils head tail
#' @evalNamespace sprintf(
#'   "S3method(\"%s\",ironwalk_%s,%s)", names(coda_methods),
#'   rep(c("metropolis", "morph.metropolis", "tempering"), each = length(coda_methods)),
#'   coda_methods
#' )
NULL

# coda's other methods convert their argument themselves.
coda_methods <- c(
  "[" = "subset_batches", head = "head_batches", tail = "tail_batches", window = "window_batches",
  as.data.frame = "batches_as_data_frame", as.mcmc.list = "batches_as_mcmc_list",
  acfplot = "acfplot_batches", autocorr.diag = "autocorrelate_batches", batchSE = "rebatch_batches"
)

# One index picks fields, as from any list. Two pick batches and columns.
subset_batches <- function(x, ...) {
  if (...length() > 1) as.mcmc(x)[...] else unclass(x)[...]
}

head_batches <- function(x, ...) head(as.mcmc(x), ...)

tail_batches <- function(x, ...) tail(as.mcmc(x), ...)

window_batches <- function(x, ...) window(as.mcmc(x), ...)

batches_as_data_frame <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(batches_as_matrix(x), row.names, optional, ...)
}

batches_as_mcmc_list <- function(x, ...) mcmc.list(as.mcmc(x))

acfplot_batches <- function(x, data = NULL, ...) acfplot(as.mcmc(x), data, ...)

autocorrelate_batches <- function(mcmc.obj, ...) autocorr.diag(as.mcmc(mcmc.obj), ...)

rebatch_batches <- function(x, batchSize = 100) batchSE(as.mcmc(x), batchSize)
