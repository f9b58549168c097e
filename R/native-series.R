# Shims, as in native-shims.R, of filters and convolutions.

series_shims <- list()

series_shims$filter <- function(x, filter, method = "convolution", sides = 2L, circular = FALSE,
                                init = NULL) {
  is_recursive <- match.arg(method, c("convolution", "recursive")) == "recursive"
  stopifnot(!is.list(x), length(dim(x)) <= 2, length(filter) > 0, !is.na(filter))
  weights <- as.double(filter)
  columns <- matrix(as.double(x), NROW(x))
  if (is.null(init)) init <- numeric(length(weights))
  stopifnot(NROW(init) == length(weights), NCOL(init) %in% c(1, ncol(columns)))
  starts <- matrix(as.double(init), length(weights), ncol(columns))
  filtered <- lapply(seq_len(ncol(columns)), function(place) {
    if (is_recursive) {
      return(autoregression(columns[, place], weights, starts[, place]))
    }
    moving_sums(columns[, place], weights, sides, circular)
  })
  example <- if (is.matrix(x)) array(0, dim(x)) else numeric(length(x))
  if (stats::is.ts(x)) example <- structure(example, tsp = attr(x, "tsp"), class = class(x))
  `attributes<-`(unlist(filtered), attributes(stats::filter(example, 1)))
}

series_shims$convolve <- function(x, y, conj = TRUE, type = "circular") {
  type <- match.arg(type, c("circular", "open", "filter"))
  stopifnot(is.numeric(x), is.numeric(y), !is.array(x), !is.array(y), is.finite(x), is.finite(y))
  if (type == "circular" && (is.object(x) || is.object(y))) untranslatable("needs plain vectors")
  has_names <- first_translatable(!is.null(names(x)) || !is.null(names(y)), TRUE)
  x <- as.double(x)
  y <- as.double(y)
  stopifnot(type == "open" || length(x) == length(y) || type == "filter" && length(x) > length(y))
  stopifnot(length(x) > 0, length(y) > 0)
  if (!conj && type != "circular") untranslatable("has a native form only with `conj = TRUE`")
  edge <- numeric(length(y) - 1)
  forget_labels_if(has_names, switch(type,
    circular = if (conj) {
      window_sums(c(x, x[-length(x)]), rev(y))
    } else {
      window_sums(c(x[-1], x), y)
    },
    open = window_sums(c(edge, x, edge), rev(y)),
    filter = window_sums(x, rev(y))
  ))
}

series_shims$diff.ts <- function(x, lag = 1, differences = 1) {
  if (is.matrix(x)) untranslatable("needs a single series")
  stopifnot(lag * differences < length(x))
  example <- diff(`attributes<-`(numeric(length(x)), attributes(x)), lag, differences)
  `attributes<-`(diff(as.vector(x), lag, differences), attributes(example))
}

series_shims$window.ts <- function(x, ...) moved(computed_by_r(mover, "stats::window", ...), x)

series_shims$acf <- function(x, lag.max = NULL, type = "correlation", plot = TRUE, demean = TRUE) {
  type <- match.arg(type, c("correlation", "covariance", "partial"))
  if (plot) untranslatable("plots, unless it has `plot = FALSE`")
  if (!is.numeric(x) || is.array(x)) untranslatable("needs a single series")
  example <- sin(seq_along(x))
  if (stats::is.ts(x)) example <- structure(example, tsp = attr(x, "tsp"), class = class(x))
  result <- computed_by_r(stats::acf, example, lag.max, type, FALSE)
  lags <- length(result$lag) - (type != "partial")
  x <- as.double(x)
  stopifnot(is.finite(x), demean || type != "partial")
  if (demean) x <- x - mean(x)
  if (length(x) * lags > largest_windows) untranslatable("has too many lags for so long a series")
  sums <- as.vector(crossprod(stats::embed(c(numeric(lags), x), lags + 1), x))
  stopifnot(sums[1] > 0)
  result$acf[] <- switch(type,
    covariance = sums / length(x), correlation = sums / sums[1],
    partial = partial_correlations(sums[-1] / sums[1])
  )
  # The name of the series is the code of the argument.
  result["series"] <- forget_nulls(list(NULL))
  result
}

series_shims$pacf <- function(x, lag.max = NULL, plot = TRUE) {
  stats::acf(x, lag.max, "partial", plot)
}

series_shims$diffinv <- function(x, lag = 1L, differences = 1L, xi = numeric(lag * differences)) {
  if (!is.vector(x) || lag != 1) untranslatable("needs a plain vector and a lag of 1")
  stopifnot(differences >= 1, length(xi) == differences)
  if (differences > 1) x <- stats::diffinv(x, 1, differences - 1, diff(xi))
  cumsum(as.double(c(xi[1], x)))
}

series_shims$ARMAtoMA <- function(ar = numeric(), ma = numeric(), lag.max) {
  stopifnot(lag.max >= 1, is.finite(ar), is.finite(ma))
  shocks <- c(1, as.double(ma), numeric(lag.max))[seq_len(lag.max + 1)]
  if (length(ar)) autoregression(shocks, as.double(ar), numeric(length(ar)))[-1] else shocks[-1]
}

#' Durbin (1960), "The fitting of time-series models"
#'
#' @param r Double vector: the autocorrelations from lag 1.
#' @noRd
partial_correlations <- function(r) {
  weights <- partial <- r[1]
  for (lag in seq_along(r)[-1]) {
    before <- r[seq_len(lag - 1)]
    last <- (r[lag] - sum(weights * rev(before))) / (1 - sum(weights * before))
    weights <- c(weights - last * rev(weights), last)
    partial <- c(partial, last)
  }
  partial
}

#' `y[t] = x[t] + sum(weights[k] * y[t - k])`
#'
#' @param x,weights Double vectors.
#' @param past Double vector: the values before the first, the latest first.
#' @noRd
autoregression <- function(x, weights, past) {
  order <- length(weights)
  stopifnot(!is.na(x), !is.na(past))
  for (time in seq_along(x)) {
    value <- x[time]
    for (lag in seq_len(order)) value <- value + past[lag] * weights[[lag]]
    x[time] <- value
    past <- c(value, past[-order])
  }
  x
}

#' The convolution filter of one series
#'
#' @param x,weights Double vectors.
#' @param sides,circular As for [stats::filter()].
#' @noRd
moving_sums <- function(x, weights, sides, circular) {
  stopifnot(sides %in% 1:2, length(weights) <= length(x))
  ahead <- if (sides == 2) length(weights) %/% 2 else 0
  behind <- length(weights) - 1 - ahead
  if (circular) {
    return(window_sums(c(x[length(x) - behind + seq_len(behind)], x, x[seq_len(ahead)]), weights))
  }
  c(rep(NA, behind), window_sums(x, weights), rep(NA, ahead))
}

# The windows are held as a matrix. Past this size, R's own Fourier transform or loop is as quick.
largest_windows <- 4e6

#' `sum(weights[k] * x[t + 1 - k])`, for each `t` whose whole window is in `x`
#'
#' @param x,weights Double vectors.
#' @noRd
window_sums <- function(x, weights) {
  if ((length(x) - length(weights) + 1) * length(weights) > largest_windows) {
    untranslatable("has too long a series for so long a filter")
  }
  as.vector(stats::embed(x, length(weights)) %*% weights)
}
