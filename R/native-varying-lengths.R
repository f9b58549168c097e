# Shims, as in native-shims.R, for a vector whose length, or a part whose size, depends on the
# parameters. Tracers cannot follow these.

length_shims <- list()

length_shims$head <- function(x, n = 6L) x[seq_len(part_size(x, n))]

length_shims$tail <- function(x, n = 6L) {
  size <- part_size(x, n)
  x[length(x) - size + seq_len(size)]
}

length_shims$rev <- function(x) {
  if (is_constant(length(x))) rev.default(x) else x[length(x) + 1L - seq_along(x)]
}

length_shims$diff <- function(x, lag = 1L, differences = 1L) {
  if (is_constant(length(x)) && is_constant(lag)) {
    return(diff.default(x, lag, differences))
  }
  stopifnot(lag >= 1, lag == round(lag), differences >= 1, differences == round(differences))
  for (turn in seq_len(differences)) x <- utils::tail(x, -lag) - utils::head(x, -lag)
  x
}

length_shims$split <- function(x, f) {
  if (is.list(x) || is.object(x) || is.list(f)) untranslatable("needs a vector and one factor")
  f <- with_fixed_levels(f)
  stopifnot(length(f) == length(x))
  codes <- as.integer(f)
  stats::setNames(lapply(seq_along(levels(f)), function(level) x[which(codes == level)]), levels(f))
}

length_shims$nrow <- function(x) {
  first_translatable(dim(x)[1L], if (is.data.frame(x)) known_rows(columns_of(x)) else dim(x)[1L])
}

#' The number of elements that `head()` or `tail()` keeps
#'
#' @param x Vector.
#' @param n Number.
#' @noRd
part_size <- function(x, n) {
  if (is.list(x) || is.array(x) || is.object(x)) untranslatable("needs a plain vector")
  stopifnot(length(n) == 1, n == round(n))
  if (n < 0) max(length(x) + n, 0) else min(n, length(x))
}

#' The length of the first column whose length is known
#'
#' @param columns List.
#' @param place Count: the first to try.
#' @noRd
known_rows <- function(columns, place = 1) {
  if (place > length(columns)) untranslatable("has no column of numbers")
  first_translatable(length(columns[[place]]), known_rows(columns, place + 1))
}
