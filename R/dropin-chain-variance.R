#' Initial sequence estimates of a chain's asymptotic variance
#'
#' Estimates the variance in the central limit theorem for the mean of a reversible Markov chain,
#' or of its batch means. It replaces `initseq()` of the mcmc package.
#'
#' For a reversible chain, the sums of adjacent pairs of autocovariances are positive, decreasing
#' and convex (Geyer 1992). The estimates of these sums are cut off at the first negative one, and
#' then made decreasing, and then convex. For a very short chain an estimate can be negative.
#'
#' @param x Numeric vector: a function of the state at each iteration.
#' @return A list:
#' \describe{
#'   \item{`gamma0`}{The variance of `x`, with divisor `length(x)`.}
#'   \item{`Gamma.pos`, `Gamma.dec`, `Gamma.con`}{The positive, decreasing and convex sequences.}
#'   \item{`var.pos`, `var.dec`, `var.con`}{The asymptotic variance from each. Divide it by
#'     `length(x)` for the variance of `mean(x)`.}
#' }
#' @references Geyer, C. J. (1992) Practical Markov chain Monte Carlo. *Statistical Science* 7,
#'   473-483.
#' @seealso [olbm()]
#' @examples
#' x <- metrop(function(x) -x^2 / 2, 0, nbatch = 10000, scale = 2.4)$batch[, 1]
#' c(mean = mean(x), standard_error = sqrt(initseq(x)$var.con / length(x)))
#' @export
initseq <- function(x) {
  x <- as.double(check_series(x))
  covariances <- autocovariances(x)
  second <- 2 * seq_len(min(length(x), length(covariances)) %/% 2)
  positive <- covariances[second - 1] + covariances[second]
  first_negative <- match(TRUE, positive < 0)
  if (!is.na(first_negative)) positive <- c(positive[seq_len(first_negative - 1)], 0)
  decreasing <- cummin(positive)
  convex <- convex_minorant(decreasing)
  variance <- function(sums) 2 * sum(sums) - covariances[1]
  list(
    gamma0 = covariances[1], Gamma.pos = positive, Gamma.dec = decreasing, Gamma.con = convex,
    var.pos = variance(positive), var.dec = variance(decreasing), var.con = variance(convex)
  )
}

#' The autocovariances from lag 0 on, at least until a pair of them has a negative sum
#'
#' @param x Double vector.
#' @noRd
autocovariances <- function(x) {
  size <- length(x)
  x <- x - mean(x)
  # Direct sums keep an exact zero exact, which in a short series decides where the sequence ends.
  # Past this many lags a Fourier transform is quicker.
  direct <- finish(.Call(wrap__leading_autocovariances, x, 1000))
  if (!is.null(direct)) {
    return(direct)
  }
  padded <- stats::nextn(2 * size)
  power <- Mod(stats::fft(c(x, numeric(padded - size))))^2
  Re(stats::fft(power, inverse = TRUE))[seq_len(size)] / padded / size
}

#' The greatest convex sequence that is nowhere above `y`
#'
#' @param y Double vector.
#' @noRd
convex_minorant <- function(y) finish(.Call(wrap__convex_minorant, as.double(y)))

#' Variance of a chain's mean by overlapping batch means
#'
#' Estimates the covariance matrix of the column means of a time series from the means of all its
#' stretches of one length. It replaces `olbm()` of the mcmc package.
#'
#' @param x Numeric vector, matrix or time series, with a row for each iteration.
#' @param batch.length Count of rows in a batch: many times the lag at which the autocorrelation
#'   dies out, and a small share of `nrow(x)`.
#' @param demean Flag. The batch means are centred on the sample mean whatever its value, as they
#'   are in mcmc 0.9-7.
#' @return A square matrix. The square roots of its diagonal are the standard errors of the means.
#' @seealso [initseq()]
#' @examples
#' out <- metrop(function(x) -sum(x^2) / 2, c(0, 0), nbatch = 10000, scale = 1.7)
#' sqrt(diag(olbm(out$batch, 100)))
#' @export
olbm <- function(x, batch.length, demean = TRUE) {
  x <- unname(as.matrix(check_series(if (is.data.frame(x)) as.matrix(x) else x)))
  size <- floor(check_number(batch.length, "batch.length", 1, nrow(x)))
  check_flag(demean, "demean")
  means <- matrix(0, nrow(x) - size + 1, ncol(x))
  first <- seq_len(nrow(means))
  for (j in seq_len(ncol(x))) {
    column <- x[, j]
    totals <- c(0, cumsum(column - mean(column)))
    means[, j] <- (totals[first + size] - totals[first]) / size
  }
  crossprod(means) / nrow(means) * size / nrow(x)
}

#' @param x Any object: the value of the argument `x`.
#' @noRd
check_series <- function(x) {
  if (!is.numeric(x) || !length(x)) {
    refuse("x", "must be numeric, with at least one value, not %s", describe_value(x))
  }
  if (!all(is.finite(x))) refuse("x", "must be finite, with no missing values")
  x
}
