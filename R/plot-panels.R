# Pages of panels for the plots that replace FME's.

#' Draw panels, sharing out the user's graphical arguments as FME does
#'
#' @param count Count of panels.
#' @param ask Flag or `NULL`, as for `draw_pages()`.
#' @param given Named list. Titles, and limits given as a list, are recycled over the panels.
#'   `mfrow = NULL` keeps the layout that the user has set.
#' @param panel Function of a panel's number and its graphical arguments.
#' @noRd
draw_each <- function(count, ask, given, panel) {
  layout <- if (is.null(given[["mfrow"]])) given[["mfcol"]] else given[["mfrow"]]
  keeps_layout <- is.null(layout) && any(c("mfrow", "mfcol") %in% names(given))
  given[c("mfrow", "mfcol")] <- NULL
  shared_out <- (names(given) %in% c("main", "sub", "xlab", "ylab", "log") &
                   !vapply(given, function(value) is.call(value) || is.name(value), NA)) |
    (names(given) %in% c("xlim", "ylim") & vapply(given, is.list, NA))
  draw <- function(i) {
    given[shared_out] <- lapply(given[shared_out], recycled, i)
    do.call(panel, c(list(i), given), quote = TRUE)
  }
  if (keeps_layout) {
    lapply(seq_len(count), draw)
  } else {
    draw_pages(count, draw, ask = ask, mfrow = layout)
  }
}

#' Element `i` of a vector or list that is recycled
#'
#' @param values Vector or list.
#' @param i Count.
#' @noRd
recycled <- function(values, i) {
  if (length(values)) values[[(i - 1) %% length(values) + 1]]
}
