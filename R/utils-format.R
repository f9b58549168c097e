# Counts, times and parameter values, as messages word them.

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

#' A time to two digits, in the unit that suits it
#'
#' @param seconds Number.
#' @noRd
format_seconds <- function(seconds) {
  units <- c(microseconds = 1e-6, ms = 1e-3, s = 1, minutes = 60, hours = 3600, days = 86400)
  unit <- units[max(1, which(seconds >= 2 * units))]
  paste(format(signif(seconds / unit, 2), scientific = FALSE), names(unit))
}

#' Parameter values by name, for a message
#'
#' @param position Numeric vector, perhaps named.
#' @param most Count: the most values to show.
#' @noRd
format_position <- function(position, most = 30) {
  values <- paste(parameter_names(position, "x[%d]"), "=", signif(position, 7))
  toString(c(utils::head(values, most), if (length(values) > most) "..."))
}

#' A name for every parameter
#'
#' @param x Vector, perhaps with some or all elements named.
#' @param pattern String: a `sprintf()` format that names an element by its position.
#' @noRd
parameter_names <- function(x, pattern) {
  labels <- if (is.null(names(x))) character(length(x)) else names(x)
  unnamed <- is.na(labels) | !nzchar(labels)
  labels[unnamed] <- sprintf(pattern, which(unnamed))
  labels
}

#' Such as "a, b and c", or "a, b and 7 more"
#'
#' @param names Character vector.
#' @param most Count: the most to give.
#' @noRd
listed_names <- function(names, most = 8) {
  if (length(names) > most) {
    names <- c(names[seq_len(most - 1)], sprintf("%d more", length(names) - most + 1))
  }
  last <- length(names)
  if (last > 1) paste(toString(names[-last]), "and", names[last]) else names
}

#' For each value, the `sprintf()` format that shows its spread, however large or small it is
#'
#' @param value,spread Numeric vectors.
#' @param digits Count of significant digits in the spread.
#' @noRd
spread_pattern <- function(value, spread, digits) {
  decimals <- digits - 1 - floor(log10(spread))
  extra <- pmax(floor(log10(abs(value) / spread)), 0)
  ifelse(
    decimals %in% -4:7 & extra < 10, sprintf("%%.%.0ff", pmax(decimals, 0)),
    sprintf("%%.%.0fg", pmin(digits + ifelse(is.finite(extra), extra, 0), 15))
  )
}
