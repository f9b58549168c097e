#' Parameter sets on a grid or from a distribution
#'
#' These make the sets that [sensRange()] and [modCRL()] run. They take the arguments of FME's
#' functions of the same names, and give the same numbers for the same seed.
#'
#' * `Grid()` gives each of `d` parameters `floor(num^(1 / d))` evenly spaced values, in all their
#'   combinations. As in FME, rounding can make that root one too small: ask for 1001 sets to get
#'   10 values of each of three parameters.
#' * `Latinhyper()` cuts each range into `num` equal parts, and draws one value from each.
#' * `Unif()` draws each parameter uniformly from its range.
#' * `Norm()` draws from a multivariate normal distribution. As in FME, a draw outside `parRange` is
#'   moved to the bound, so the result is not a truncated normal.
#'
#' @param parRange Matrix or data frame with a row for each parameter, and its minimum and maximum
#'   as columns. `Norm()` matches named rows to the names of `parMean`, where FME goes by position.
#' @param num Number of sets; for `Grid()`, the most.
#' @param parMean Numeric vector of means.
#' @param parCovar Their covariance matrix. Only its upper triangle is read.
#' @return A numeric matrix with a row for each set and a column for each parameter.
#' @examples
#' ranges <- data.frame(min = c(0, 10), max = c(1, 20), row.names = c("share", "size"))
#' Grid(ranges, 9)
#' plot(Latinhyper(ranges, 10))
#' Unif(ranges, 3)
#' Norm(c(share = 0.5, size = 15), diag(c(0.01, 4)), ranges, num = 3)
#' @name designs
NULL

#' @rdname designs
#' @export
Grid <- function(parRange, num) sets_in_ranges("grid", parRange, num)

#' @rdname designs
#' @export
Latinhyper <- function(parRange, num) sets_in_ranges("latin", parRange, num)

#' @rdname designs
#' @export
Unif <- function(parRange, num) sets_in_ranges("unif", parRange, num)

#' @rdname designs
#' @export
Norm <- function(parMean, parCovar, parRange = NULL, num) {
  sets <- draw_sets(choose_design("norm", NULL, parRange, parMean, parCovar, num))
  dimnames(sets) <- if (!is.null(names(parMean))) dimnames(sets)
  sets
}

#' @inheritParams drawn_design
#' @noRd
sets_in_ranges <- function(dist, parRange, num) {
  sets <- draw_sets(choose_design(dist, NULL, check_ranges(parRange), NULL, NULL, num))
  colnames(sets) <- rownames(parRange)
  sets
}

#' @param design Result of `choose_design()`.
#' @noRd
draw_sets <- function(design) {
  check_memory(5 * design$size * length(design$typical), "Lower `num`.")
  design$sets()
}
