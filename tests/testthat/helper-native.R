function_of_p <- function(code, env) as.function(c(formals(function(p) NULL), code), env)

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
    expect_native(function_of_p(code, parent.frame()), at, share = share)
  }
}

expect_not_native <- function(f, reason, at = c(0.7, -1.3, 2.1)) {
  testthat::expect_error(as_native(f, at), reason, class = "ironwalk_not_native")
}

far_points <- list(c(-1.2, 0.4, -1.7), c(-1.2, -4.4, 2.3), c(0, 0, 0), c(0.2, 0.3, 0.5), c(2, 3, 4))

# Each expression is refused, or gives R's value wherever it does not defer. At least `compared`
# of them must give a value to compare, so that refusing them all is no way to pass.
expect_never_wrong <- function(..., compared) {
  env <- parent.frame()
  gave_values <- vapply(eval(substitute(alist(...))), function(code) {
    inner <- function_of_p(code, env)
    f <- function(p) ifelse(is.na(value <- as.double(inner(p))), -999, value)
    program <- translate_function(f, list(c(0.7, -1.3, 2.1)))$program
    values <- lapply(if (!is.null(program)) far_points, native_value, program = program)
    faults <- lapply(which(lengths(values) > 0), function(place) {
      difference(values[[place]], outcome_in_r(f, far_points[[place]]), FALSE)
    })
    testthat::expect_null(unlist(faults), label = deparse1(code))
    any(lengths(values) > 0)
  }, NA)
  testthat::expect_gte(sum(gave_values), max(compared, 1))
}

# Compares a function of three named parameters with R at a few points. It returns the count of
# points that ran natively, or a description of the first disagreement.
compare_program <- function(f, seed) {
  points <- withr::with_seed(seed, lapply(1:6, function(k) {
    values <- if (k < 5) stats::rnorm(3, 0.5, 1.2) else sample(c(0, 1, -1, 2, 0.5, Inf), 3, TRUE)
    stats::setNames(values, c("a", "b", "c"))
  }))
  translation <- translate_function(f, points[1])
  if (grepl("Internal error", toString(translation$reason))) {
    return(translation$reason)
  }
  native <- 0
  for (x in if (!is.null(translation$program)) points) {
    ours <- native_value(translation$program, x)
    if (is.null(ours)) next
    fault <- difference(ours, outcome_in_r(f, x), !is.null(translation$program$pattern), 1e-8)
    if (!is.null(fault)) {
      return(sprintf("at %s %s", deparse1(unname(x)), fault))
    }
    native <- native + 1
  }
  native
}

# Each setting of `log` and its kin that an entry of the element-wise table takes.
flag_settings <- function(entry) {
  formal_names <- names(formals(args(getExportedValue(entry$package, entry$name))))
  flags <- intersect(c("log", "lower.tail", "log.p"), formal_names)
  if (!length(flags)) {
    return(list(list()))
  }
  settings <- expand.grid(sapply(flags, function(flag) c(FALSE, TRUE), simplify = FALSE))
  lapply(seq_len(nrow(settings)), function(i) as.list(settings[i, , drop = FALSE]))
}

call_of <- function(entry, arguments, flags) {
  is_primitive <- is.primitive(getExportedValue(entry$package, entry$name))
  if (!is_primitive) names(arguments) <- entry$parameters
  as.call(c(as.name(entry$name), arguments, flags))
}
