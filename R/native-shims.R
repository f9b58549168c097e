# Shims of R's functions: the same results, in terms that translate. The translator inlines a
# shim where an argument depends on the parameters; on constants R runs the function itself.
# A shim calls `stop()` where R would warn or stop, which hands that point to R.

shims <- list()

shims$all.equal <- function(target, current, tolerance = sqrt(.Machine$double.eps)) {
  stopifnot(
    is.numeric(target), is.numeric(current), length(target) == length(current),
    identical(attributes(target), attributes(current)),
    target == current | abs(target - current) < tolerance / 2 * pmin(1, abs(target))
  )
  TRUE
}

shims$`%in%` <- function(x, table) {
  stopifnot(!is.na(x))
  vapply(as.vector(x), function(value) any(value == as.vector(table), na.rm = TRUE), NA)
}

shims$anyNA <- function(x, recursive = FALSE) any(is.na(x))

shims$identical <- function(x, y) {
  if (typeof(x) != typeof(y) || !identical(attributes(x), attributes(y))) {
    return(FALSE)
  }
  if (is.list(x)) untranslatable("compares lists")
  stopifnot(!anyNA(x), !anyNA(y))
  length(x) == length(y) && all(x == y)
}

shims$complete.cases <- function(...) {
  is_complete <- lapply(list(...), function(x) {
    if (is.list(x)) x <- as.matrix(x)
    as.vector(if (is.matrix(x)) rowSums(is.na(x)) == 0 else !is.na(x))
  })
  stopifnot(lengths(is_complete) == length(is_complete[[1]]))
  Reduce(`&`, is_complete)
}

# These are for real numbers; native-complex.R has the others.
shims$Re <- shims$Conj <- function(z) z + 0

shims$Im <- function(z) `[<-`(z, TRUE, 0)

shims$Arg <- function(z) atan2(0, z + 0)

shims$Mod <- function(z) abs(z + 0)

shims$pmax.int <- function(..., na.rm = FALSE) as.vector(pmax(..., na.rm = na.rm))

shims$pmin.int <- function(..., na.rm = FALSE) as.vector(pmin(..., na.rm = na.rm))

shims$rep <- function(x, times) {
  stopifnot(length(times) == length(x), times >= 0)
  ends <- cumsum(floor(times))
  x[findInterval(seq_len(ends[length(ends)]) - 1, ends) + 1]
}

shims$rle <- function(x) {
  if (!is.vector(x) || is.list(x)) untranslatable("needs a plain vector")
  has_names <- first_translatable(!is.null(names(x)), TRUE)
  x <- unname(x)
  stopifnot(length(x) > 0, !is.na(x))
  changes <- which(x[-1] != x[-length(x)])
  ends <- c(changes, length(x))
  runs <- list(lengths = ends - c(0L, changes), values = x[ends])
  like_frame(lapply(runs, forget_labels_if, is_unknown = has_names), rle(1), TRUE)
}

# R compares the numbers as text, which is the same for small whole numbers.
shims$factor <- function(x, levels, labels = levels, ordered = FALSE) {
  if (missing(levels) || !is_constant(levels) || is.object(x)) {
    untranslatable("needs plain numbers, and `levels` that do not depend on the parameters")
  }
  stopifnot(is.logical(x) == is.logical(levels), x == round(x), abs(x) < 1e5)
  stopifnot(levels == round(levels))
  each <- factor(c(unname(levels), NA), levels, labels, ordered = ordered)
  value <- each[match(x, levels, length(each))]
  forget_labels_if(first_translatable(!is.null(names(x)), TRUE), value)
}

shims$proportions <- shims$prop.table <- function(x, margin = NULL) {
  if (is.data.frame(x) && !is.null(margin)) untranslatable("needs an array")
  if (!length(margin)) x / sum(x) else sweep(x, margin, apply(x, margin, sum), "/")
}

shims$getElement <- function(object, name) object[[name]]

shims$intersect <- function(x, y) {
  if (typeof(x) != typeof(y) || is.object(x) || is.object(y)) untranslatable("needs one type")
  unique(as.vector(x)[match(x, y, 0L) > 0L])
}

shims$`storage.mode<-` <- function(x, value) {
  `attributes<-`(as.vector(x, value), attributes(x))
}

shims$dmultinom <- function(x, size = NULL, prob, log = FALSE) {
  stopifnot(length(x) == length(prob), is.finite(prob), x >= 0, x == round(x))
  stopifnot(is.null(size) || size == sum(x), prob > 0 | prob == 0 & x == 0, sum(prob) > 0)
  value <- lgamma(sum(x) + 1) + sum(x * log(prob / sum(prob) + (x == 0)) - lgamma(x + 1))
  if (log) value else exp(value)
}

shims$range <- function(..., na.rm = FALSE, finite = FALSE) {
  values <- c(...)
  if (finite) values <- values[is.finite(values)]
  c(min(values, na.rm = na.rm), max(values, na.rm = na.rm))
}

shims$seq <- function(from = 1, to = 1, by, length.out) {
  if (missing(to) && missing(by) && missing(length.out)) {
    return(if (length(from) == 1) 1:from else seq_along(from))
  }
  stopifnot(length(c(from, to, if (missing(by)) 1 else by)) == 3)
  if (missing(length.out)) {
    return(if (missing(by)) from:to else steps_until(from[[1]], to[[1]], by[[1]]))
  }
  if (missing(from) || missing(to) == missing(by)) untranslatable("needs `from`")
  stopifnot(is.finite(c(from, to)), length.out > 1)
  steps <- seq_len(ceiling(length.out) - 1) - 1
  if (missing(to)) {
    return(from[[1]] + c(steps, length(steps)) * by[[1]])
  }
  c(from[[1]] + steps * ((to[[1]] - from[[1]]) / length(steps)), to[[1]])
}

shims$seq.int <- shims$seq

#' `seq(from, to, by)`, unless rounding could change its length
#'
#' @param from,to,by Numbers.
#' @noRd
steps_until <- function(from, to, by) {
  count <- (to - from) / by
  stopifnot(count > 1e-6, abs(to - from) > 1e-12 * max(abs(from), abs(to)))
  steps <- from + (0:floor(count + 1e-10)) * by
  if (by > 0) pmin(steps, to) else pmax(steps, to)
}

#' @param is_unknown Logical.
#' @param x Vector or array.
#' @noRd
forget_labels_if <- function(is_unknown, x) if (is_unknown) forget_labels(x) else x

#' `x`, with a function in place of an attribute that is not known, so that its use is refused
#'
#' @param x Vector or array.
#' @param name String.
#' @noRd
forget_attribute <- function(x, name) `attr<-`(x, name, function() NULL)
