# Shims, as in native-shims.R, of matrixStats. Its versions differ in the names that they keep.

#' The shims of a function of each row and of its twin for each column
#'
#' @param name String: what follows `row` and `col` in their names.
#' @param by_row Function of a double matrix, and perhaps of `na.rm`.
#' @param keeps_type Logical: whether integers give integers.
#' @param argument String: the name of the matrix.
#' @noRd
margin_shims <- function(name, by_row, keeps_type = FALSE, argument = "x") {
  options <- formals(by_row)[-1]
  passed <- lapply(names(options), as.name)
  shim <- function(turn) {
    as.function(c(
      stats::setNames(formals(by_row)[1], argument), list(rows = NULL, cols = NULL), options,
      bquote({
        x <- chosen_part(.(as.name(argument)), rows, cols)
        if (.(keeps_type) && !is.double(x)) untranslatable("needs doubles")
        value <- .(by_row)(.(turn)(as_shape(as.double(x), dim(x))), ..(passed))
        labels_unless_none(if (is.matrix(value)) .(turn)(value) else value, x)
      }, splice = TRUE)
    ), topenv())
  }
  shims <- list(shim(quote(identity)), shim(quote(t)))
  stats::setNames(shims, paste0("matrixStats::", c("row", "col"), name))
}

matrixStats_shims <- c(
  margin_shims("Sums2", function(x, na.rm = FALSE) rowSums(x, na.rm)),
  margin_shims("Means2", function(x, na.rm = FALSE) rowMeans(x, na.rm)),
  margin_shims("Maxs", function(x, na.rm = FALSE) row_maxima(filled(x, na.rm, -Inf)), TRUE),
  margin_shims("Mins", function(x, na.rm = FALSE) -row_maxima(-filled(x, na.rm, Inf)), TRUE),
  margin_shims("Prods", function(x, na.rm = FALSE) apply(filled(x, na.rm, 1), 1, prod)),
  margin_shims("Vars", function(x, na.rm = FALSE) row_variances(filled(x, FALSE))),
  margin_shims("Sds", function(x, na.rm = FALSE) sqrt(row_variances(filled(x, FALSE)))),
  margin_shims("Medians", function(x, na.rm = FALSE) apply(filled(x, FALSE), 1, stats::median)),
  margin_shims("Cumsums", function(x) along_rows(filled(x, FALSE), cumsum), TRUE),
  margin_shims("Cumprods", function(x) along_rows(filled(x, FALSE), cumprod), TRUE),
  margin_shims("Diffs", function(x, lag = 1L, differences = 1L) {
    stopifnot(lag * differences < ncol(x))
    t(diff(t(x), lag, differences))
  }, TRUE),
  margin_shims("LogSumExps", argument = "lx", function(x, na.rm = FALSE) {
    x <- filled(x, na.rm, -Inf)
    shift <- exponent_shift(row_maxima(x))
    shift + log(rowSums(exp(x - shift)))
  })
)

matrixStats_shims[["matrixStats::logSumExp"]] <- function(lx, idxs = NULL, na.rm = FALSE) {
  x <- chosen_numbers(lx, idxs, na.rm, -Inf)
  shift <- exponent_shift(max(x))
  shift + log(sum(exp(x - shift)))
}

matrixStats_shims[["matrixStats::anyMissing"]] <- function(x) anyNA(x)

matrixStats_shims[["matrixStats::product"]] <- function(x, idxs = NULL, na.rm = FALSE) {
  x <- chosen_numbers(x, idxs, na.rm, 1)
  stopifnot(is.finite(x), sum(abs(log(abs(x) + (x == 0)))) < 700)
  prod(x)
}

matrixStats_shims[["matrixStats::sum2"]] <- function(x, idxs = NULL, na.rm = FALSE) {
  if (!is.double(x)) untranslatable("needs doubles")
  sum(chosen_numbers(x, idxs, na.rm, 0))
}

matrixStats_shims[["matrixStats::mean2"]] <- function(x, idxs = NULL, na.rm = FALSE) {
  mean(chosen_numbers(x, idxs, FALSE))
}

matrixStats_shims[["matrixStats::weightedMean"]] <- function(x, w, idxs = NULL, na.rm = FALSE) {
  stopifnot(length(w) == length(x), is.finite(x), is.finite(w), w >= 0)
  w <- chosen_numbers(w, idxs, FALSE)
  sum(w * chosen_numbers(x, idxs, FALSE)) / sum(w)
}

#' @param x Numeric matrix.
#' @param rows,cols Indices, or `NULL` for all.
#' @noRd
chosen_part <- function(x, rows, cols) {
  stopifnot(is.matrix(x), is.numeric(x))
  if (!is.null(rows)) x <- x[rows, , drop = FALSE]
  if (!is.null(cols)) x <- x[, cols, drop = FALSE]
  stopifnot(length(x) > 0)
  x
}

#' @param places Indices, or `NULL` for all.
#' @inheritParams filled
#' @noRd
chosen_numbers <- function(x, places, na.rm, neutral) {
  stopifnot(is.numeric(x))
  filled(as.double(if (is.null(places)) x else as.double(x)[places]), na.rm, neutral)
}

#' `x`, with `neutral` for what is missing; or else such a point goes to R
#'
#' @param x Numeric vector or matrix.
#' @param na.rm Logical.
#' @param neutral Number.
#' @noRd
filled <- function(x, na.rm, neutral) {
  if (na.rm) x <- ifelse(is.na(x), neutral, x)
  stopifnot(!is.na(x))
  x
}

#' What to take from some exponents so that none overflows, even if all are `-Inf`
#'
#' @param largest Numeric vector: the largest of them.
#' @noRd
exponent_shift <- function(largest) {
  stopifnot(largest < Inf)
  pmax(largest, -.Machine$double.xmax)
}

#' @param x Double matrix.
#' @noRd
row_maxima <- function(x) {
  if (ncol(x) > nrow(x)) {
    return(as.vector(apply(x, 1, max)))
  }
  largest <- x[, 1]
  for (column in seq_len(ncol(x))[-1]) largest <- pmax(largest, x[, column])
  largest
}

#' @param x Double matrix.
#' @noRd
row_variances <- function(x) {
  stopifnot(ncol(x) > 1)
  rowSums((x - rowMeans(x))^2) / (ncol(x) - 1)
}

#' @param x Double matrix.
#' @param each Function of a row, whose value is as long.
#' @noRd
along_rows <- function(x, each) {
  for (row in seq_len(nrow(x))) x[row, ] <- each(x[row, ])
  x
}
