# Counts, as messages word them.

#' @param count Numeric vector.
#' @noRd
format_count <- function(count) {
  formatC(count, format = "f", digits = 0, big.mark = ",")
}

#' @param count Number.
#' @param noun String, in the singular.
#' @noRd
counted <- function(count, noun) {
  paste0(format_count(count), " ", noun, if (count != 1) "s")
}
