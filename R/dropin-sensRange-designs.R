# The parameter sets of sensRange(). A design is a list: the `argument` that names the parameters,
# a `typical` set, the `size`, and a function that returns the `sets` as the rows of a matrix.

#' @param dist,parInput,parRange,parMean,parCovar,num The arguments of those names.
#' @noRd
choose_design <- function(dist, parInput, parRange, parMean, parCovar, num) {
  num <- floor(check_number(num, "num", least = 1))
  if (is.null(parInput)) {
    drawn_design(dist, parRange, parMean, parCovar, num)
  } else {
    given_design(parInput, num)
  }
}

#' Rows of a table, chosen at random if there are too many
#'
#' @param parInput,num The arguments of those names.
#' @noRd
given_design <- function(parInput, num) {
  if (inherits(parInput, "modMCMC")) parInput <- parInput$pars
  sets <- if (is.null(dim(parInput)) && !is.list(parInput)) t(parInput) else as.matrix(parInput)
  if (!is.numeric(sets) || !length(sets)) {
    refuse("parInput", "must be a numeric matrix or data frame, not %s", describe_value(parInput))
  }
  rows <- if (nrow(sets) > num) sample.int(nrow(sets), num) else seq_len(nrow(sets))
  labels <- rownames(parInput)
  pick <- function(rows) {
    matrix(sets[rows, ], length(rows), dimnames = list(labels[rows], colnames(sets)))
  }
  first <- stats::setNames(c(pick(1)), colnames(sets))
  if (is.data.frame(parInput)) first <- as.data.frame(parInput)[1, , drop = FALSE]
  list(
    argument = "parInput", size = length(rows), rows = rows, typical = first,
    sets = function() pick(rows)
  )
}

#' Sets from a distribution
#'
#' @param dist,parRange,parMean,parCovar,num The arguments of those names.
#' @noRd
drawn_design <- function(dist, parRange, parMean, parCovar, num) {
  dist <- check_option(dist, "dist", c("unif", "norm", "latin", "grid"))
  if (dist == "norm") {
    return(normal_design(parMean, parCovar, parRange, num))
  }
  if (is.null(parRange)) refuse("parRange", "or `parInput` must be given")
  ranges <- check_ranges(parRange)
  if (!all(is.finite(ranges))) refuse("parRange", "must be finite for `dist = \"%s\"`", dist)
  count <- nrow(ranges)
  levels <- floor(num^(1 / count))
  sets <- function() {
    shares <- switch(dist,
      # As in FME, a range of one value draws nothing.
      unif = stats::runif(num * count, 0, rep(ranges[, 1] < ranges[, 2], each = num)),
      latin = replicate(count, (order(stats::runif(num)) - 1 + stats::runif(num)) / num),
      grid = unlist(expand.grid(rep(list(seq(0, 1, length.out = levels)), count)))
    )
    sets <- t(ranges[, 1] + (ranges[, 2] - ranges[, 1]) * t(matrix(shares, ncol = count)))
    dimnames(sets) <- list(NULL, rownames(ranges))
    sets
  }
  list(argument = "parRange", size = num, typical = rowMeans(ranges), sets = sets)
}

#' @inheritParams drawn_design
#' @noRd
normal_design <- function(parMean, parCovar, parRange, num) {
  mean <- check_position(unlist(parMean), "parMean")
  count <- length(mean)
  covariance <- if (!is.null(parCovar)) as.matrix(parCovar)
  if (!is.numeric(covariance) || any(dim(covariance) != count)) {
    refuse("parCovar", "must be a %d x %d matrix, not %s", count, count, describe_value(parCovar))
  }
  factor <- tryCatch(chol(covariance), error = function(e) {
    refuse("parCovar", "must be a covariance matrix, but it is not positive definite")
  })
  ranges <- if (is.null(parRange)) cbind(rep(-Inf, count), Inf) else check_ranges(parRange)
  if (nrow(ranges) != count) {
    refuse("parRange", "must have a row for each of the %d values of `parMean`", count)
  }
  if (is.null(names(mean))) names(mean) <- rownames(ranges)
  if (setequal(rownames(ranges), names(mean)) && !is.null(names(mean))) {
    ranges <- ranges[names(mean), , drop = FALSE]
  }
  sets <- function() {
    draws <- mean + t(matrix(stats::rnorm(num * count), num) %*% factor)
    sets <- t(pmin(pmax(draws, ranges[, 1]), ranges[, 2]))
    dimnames(sets) <- list(NULL, names(mean))
    sets
  }
  list(argument = "parMean", size = num, typical = mean, sets = sets)
}

#' @param parRange The argument of that name.
#' @return A numeric matrix of two columns.
#' @noRd
check_ranges <- function(parRange) {
  # FME reads the first two columns of any table, whatever they hold.
  if (identical(tolower(colnames(parRange)[1:2]), c("min", "max"))) {
    parRange <- parRange[, 1:2, drop = FALSE]
  }
  ranges <- if (length(dim(parRange))) as.matrix(parRange) else rbind(unlist(parRange))
  if (!is.numeric(ranges) || ncol(ranges) != 2 || !nrow(ranges) || anyNA(ranges)) {
    refuse("parRange", "must be a table with a minimum and a maximum in each row, not %s",
           describe_value(parRange))
  }
  reversed <- which(ranges[, 1] > ranges[, 2])
  if (length(reversed)) refuse("parRange", "has its maximum first in row %d", reversed[1])
  ranges
}
