# What R does at a point: its value, or that it warned or stopped.
outcome_in_r <- function(f, x) {
  tryCatch(f(x), warning = function(warning) "warning", error = function(error) "error")
}

# The program's own value at `x`, or NULL where it defers to R.
native_value <- function(program, x) {
  value <- finish(.Call(wrap__evaluate_program, program, x))
  if (is.double(value)) shaped_as(value, program)
}

# How a native value differs from R's, or NULL. A type or attributes count where they are known.
difference <- function(ours, theirs, is_settled, tolerance = 1e-10) {
  if (!is.numeric(theirs) && !is.logical(theirs)) {
    return(paste("R gives", deparse1(theirs)))
  }
  ours_flat <- as.double(ours)
  theirs_flat <- as.double(theirs)
  is_close <- length(ours) == length(theirs) && isTRUE(all(
    ours_flat == theirs_flat | abs(ours_flat - theirs_flat) < tolerance * (1 + abs(ours_flat))
  ))
  described <- function(x) list(typeof(x), attributes(x)[sort(names(attributes(x)))])
  if (!is_close || (is_settled && !identical(described(ours), described(theirs)))) {
    paste("we give", deparse1(ours), "and R gives", deparse1(theirs))
  }
}

# `f` must translate, run natively at `at`, and agree with R at all of `points` where it does not
# defer. At least `share` of them must not be deferred.
expect_native <- function(f, at = c(0.7, -1.3, 2.1), points = NULL, share = 0.5) {
  label <- deparse1(body(f))
  translation <- translate_function(f, list(at))
  if (is.null(translation$program)) {
    return(testthat::fail(paste0(label, ": ", translation$reason)))
  }
  if (is.null(points)) {
    points <- withr::with_seed(1, lapply(1:12, function(k) at + k / 12 * stats::rnorm(length(at))))
  }
  points <- c(list(at), points)
  values <- lapply(points, native_value, program = translation$program)
  is_native <- !vapply(values, is.null, NA)
  faults <- unlist(Map(function(ours, x) {
    difference(ours, outcome_in_r(f, x), !is.null(translation$program$pattern))
  }, values[is_native], points[is_native]))
  if (!is_native[1] || mean(is_native) < share) faults <- c(faults, "it defers too often")
  testthat::expect(!length(faults), paste0(label, ": ", faults[1]))
}

# Each expression, as the body of a function of `p`.
expect_all_native <- function(..., at = c(0.7, -1.3, 2.1), share = 0.5) {
  for (code in eval(substitute(alist(...)))) {
    expect_native(as.function(c(alist(p = ), code), parent.frame()), at, share = share)
  }
}

expect_not_native <- function(f, reason, at = c(0.7, -1.3, 2.1)) {
  testthat::expect_error(as_native(f, at), reason, class = "ironwalk_not_native")
}
