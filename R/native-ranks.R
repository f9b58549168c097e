# Shims, as in native-shims.R, of the functions that sort, rank, bin and look up.

rank_shims <- list()

rank_shims$order <- function(..., na.last = TRUE, decreasing = FALSE, method = "auto") {
  stopifnot(method %in% c("auto", "shell", "radix"))
  stopifnot(length(decreasing) == 1, ...length() > 0, is.null(names(list(...))))
  places <- seq_along(list(...)[[1]])
  # Each sort keeps the order of ties, so the first key goes last.
  for (key in rev(list(...))) {
    if (is.character(key)) untranslatable("sorts by text")
    key <- as.double(key)
    stopifnot(length(key) == length(places), !is.na(key))
    places <- places[order(if (decreasing) -key[places] else key[places])]
  }
  places
}

rank_shims$sort <- function(x, decreasing = FALSE, ..., index.return = FALSE) {
  if (...length()) untranslatable("has an option with no native form")
  stopifnot(!index.return || !is.object(x))
  places <- order(x, decreasing = decreasing)
  if (index.return) list(x = x[places], ix = places) else x[places]
}

rank_shims$sort.int <- function(x, ..., decreasing = FALSE) sort(x, decreasing, ...)

rank_shims$median <- function(x, na.rm = FALSE) {
  x <- as.vector(if (na.rm) x[!is.na(x)] else x)
  sorted <- x[order(x)]
  middle <- (length(sorted) + 1) / 2
  if (length(x) %% 2 == 1) sorted[middle] else mean(sorted[middle + c(-0.5, 0.5)])
}

rank_shims$mean <- function(x, trim = 0, na.rm = FALSE) {
  stopifnot(is.numeric(x), length(trim) == 1, trim >= 0, trim < 0.5)
  sorted <- sorted_numbers(x, na.rm)
  dropped <- floor(length(sorted) * trim)
  mean(sorted[(dropped + 1):(length(sorted) - dropped)])
}

# Hyndman and Fan (1996), "Sample quantiles in statistical packages", definitions 4 to 9.
rank_shims$quantile <- function(x, probs = seq(0, 1, 0.25), na.rm = FALSE, names = TRUE, type = 7) {
  if (!type %in% 4:9) untranslatable("has a native form only for the types 4 to 9")
  sorted <- sorted_numbers(x, na.rm)
  stopifnot(type == 7 || is.double(x), is.finite(sorted), probs >= 0, probs <= 1)
  size <- length(sorted)
  offset <- switch(type - 3, 0, 1 / 2, probs, 1 - probs, (probs + 1) / 3, probs / 4 + 3 / 8)
  place <- as.vector(pmin(pmax(size * probs + offset, 1), size))
  below <- sorted[floor(place)]
  value <- below + (place - floor(place)) * (sorted[ceiling(place)] - below)
  if (names && is_constant(probs)) {
    return(stats::setNames(value, names(stats::quantile(0, probs))))
  }
  forget_labels_if(names || !is.null(attributes(probs)), value)
}

rank_shims$summary.default <- function(object) {
  if (!is.double(object) || is.object(object)) untranslatable("needs plain numbers")
  quartiles <- stats::quantile(object, names = FALSE)
  `attributes<-`(c(quartiles[1:3], mean(object), quartiles[4:5]), attributes(summary(1)))
}

rank_shims$rank <- function(x, na.last = TRUE, ties.method = "average") {
  values <- as.double(x)
  sorted <- sorted_numbers(values, FALSE)
  lowest <- findInterval(values, sorted, left.open = TRUE) + 1L
  highest <- findInterval(values, sorted)
  methods <- c("average", "first", "last", "random", "max", "min")
  ranks <- switch(match.arg(ties.method, methods),
    average = (lowest + highest) / 2, min = lowest, max = highest, first = order(order(values)),
    last = lowest + highest - order(order(values)), untranslatable("draws random numbers")
  )
  first_translatable(stats::setNames(ranks, names(x)), forget_labels(ranks))
}

rank_shims$is.unsorted <- function(x, na.rm = FALSE, strictly = FALSE) {
  x <- as.double(if (na.rm) x[!is.na(x)] else x)
  stopifnot(!is.na(x))
  if (strictly) any(x[-1] <= x[-length(x)]) else any(x[-1] < x[-length(x)])
}

rank_shims$max.col <- function(m, ties.method = "random") {
  method <- match.arg(ties.method, c("random", "first", "last"))
  if (method == "random") untranslatable("may draw random numbers to break ties")
  stopifnot(is.matrix(m), !is.na(m))
  last <- function(row) length(row) + 1L - which.max(rev(row))
  as.vector(apply(unname(m), 1, if (method == "first") which.max else last))
}

rank_shims$findInterval <- function(x, vec, rightmost.closed = FALSE, all.inside = FALSE,
                                    left.open = FALSE) {
  x <- as.double(x)
  vec <- as.double(vec)
  size <- length(vec)
  stopifnot(size > 1 || !(rightmost.closed || all.inside), !is.na(x))
  found <- if (left.open) size - findInterval(-x, -rev(vec)) else findInterval(x, vec)
  if (rightmost.closed) {
    stopifnot(vec[1] < vec[2], vec[size - 1] < vec[size])
    found <- if (left.open) found + (x == vec[1]) else found - (x == vec[size])
  }
  if (all.inside) pmin(pmax(found, 1L), size - 1L) else found
}

rank_shims$.bincode <- function(x, breaks, right = TRUE, include.lowest = FALSE) {
  stopifnot(length(breaks) > 1, diff(breaks) > 0)
  bins <- findInterval(x, breaks, rightmost.closed = include.lowest, left.open = right)
  c(NA, seq_len(length(breaks) - 1), NA)[bins + 1L]
}

rank_shims$cut <- function(x, breaks, labels = NULL, include.lowest = FALSE, right = TRUE,
                           dig.lab = 3L, ordered_result = FALSE) {
  if (length(breaks) < 2) untranslatable("needs its breaks, not their number")
  if (is.null(labels) && !is_constant(breaks)) untranslatable("needs `labels`, or `labels = FALSE`")
  stopifnot(is.numeric(x))
  codes <- .bincode(x, sorted_numbers(breaks, FALSE), right, include.lowest)
  if (isFALSE(labels)) {
    return(codes)
  }
  if (!is.null(labels)) breaks <- seq_along(breaks)
  bins <- levels(cut(0, breaks, labels, include.lowest, right, dig.lab))
  stopifnot(length(bins) == length(breaks) - 1)
  factor(c(bins, NA), bins, ordered = ordered_result)[replace(codes, is.na(codes), length(breaks))]
}

rank_shims$tabulate <- function(bin, nbins = max(1L, bin)) {
  stopifnot(is.numeric(bin) || is.factor(bin), !is.na(bin))
  stopifnot(abs(as.double(bin)) < 1e9, nbins >= 1, nbins == round(nbins))
  sorted <- sort(as.integer(bin))
  findInterval(seq_len(nbins), sorted) - findInterval(seq_len(nbins) - 1, sorted)
}

rank_shims$match <- function(x, table, nomatch = NA_integer_) {
  stopifnot(!is.object(x), !is.object(table), !is.character(x), !is.character(table))
  x <- as.double(x)
  table <- as.double(table)
  stopifnot(!is.na(x), !is.na(table), length(table) > 0, length(nomatch) == 1)
  places <- order(table)
  first <- places[pmin(findInterval(x, table[places], left.open = TRUE) + 1L, length(table))]
  as.integer(ifelse(table[first] == x, first, nomatch))
}

rank_shims$is.element <- function(el, table) el %in% table

rank_shims$duplicated <- function(x) {
  if (is.array(x) || is.list(x)) untranslatable("needs a plain vector")
  match(x, x) != seq_along(x)
}

rank_shims$anyDuplicated <- function(x) c(which(duplicated(x)), 0L)[1]

rank_shims$unique <- function(x) as.vector(x)[!duplicated(x)]

#' The numbers of `x` in increasing order. If there are none, or one is missing, R takes over.
#'
#' @param x Numeric vector.
#' @param na.rm Logical.
#' @noRd
sorted_numbers <- function(x, na.rm) {
  if (is.object(x) && !stats::is.ts(x)) untranslatable("needs plain numbers")
  x <- as.double(x)
  if (na.rm) x <- x[!is.na(x)]
  stopifnot(length(x) > 0, !is.na(x))
  x[order(x)]
}
