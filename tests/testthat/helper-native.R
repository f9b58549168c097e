# Every program of the tests is verified after each pass.
Sys.setenv(IRONWALK_TUNING = "native.pipeline.verify=1")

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

# The program's own gradient at `x`, or NULL where it defers to R.
native_gradient <- function(program, x) {
  gradient <- run_program(program, x)
  if (is.double(gradient)) gradient
}

# A program with its gradient, or NULL.
differentiated <- function(f, at) {
  program <- translate_function(f, list(at))$program
  problem <- if (!is.null(program)) finish(.Call(wrap__differentiate_program, program$pointer))
  if (!is.null(problem)) stop(problem)
  program
}

# One number that depends on every element of `f`'s value, each with a weight of its own.
weighted_total <- function(f) {
  function(p) {
    value <- as.double(f(p))
    sum(ifelse(is.finite(value), value, 0) * cos(seq_along(value)))
  }
}

# Slopes from differences, with NA wherever they cannot be trusted: at a kink or a jump, or where
# rounding or curvature is too large. `error` bounds what is left.
differences <- function(f, x, step = 1e-5) {
  value <- function(x) tryCatch(suppressWarnings(f(x)), error = function(error) NA)
  centre <- value(x)
  found <- vapply(seq_along(x), function(place) {
    moved <- vapply(c(-2, -1, 1, 2) * step, function(by) value(replace(x, place, x[place] + by)), 0)
    slopes <- diff(c(moved[1:2], centre, moved[3:4])) / step
    c(mean(slopes[2:3]), max(abs(diff(slopes, differences = 2))), abs(diff(slopes[2:3])))
  }, numeric(3))
  error <- 1e-6 * (1 + abs(found[1, ])) + 1e-14 * abs(centre) / step
  is_smooth <- found[2, ] < error & found[3, ] < 1e-2 * (1 + abs(found[1, ]))
  list(slope = ifelse(is_smooth, found[1, ], NA), error = 10 * error)
}

# The count of slopes that agree with differences at `points`, or the first that does not.
compare_gradient <- function(f, program, points) {
  agreed <- 0
  for (x in points) {
    ours <- native_gradient(program, x)
    if (is.null(ours)) next
    theirs <- differences(f, x)
    is_known <- is.finite(theirs$slope)
    if (!isTRUE(all((abs(ours - theirs$slope) < theirs$error)[is_known]))) {
      shown <- lapply(list(x, ours, theirs$slope), function(part) deparse1(signif(unname(part), 7)))
      return(do.call(sprintf, c("at %s the gradient is %s, not %s", shown)))
    }
    agreed <- agreed + sum(is_known)
  }
  agreed
}

# Each expression, as the body of a function of `p`, has R's slopes at `at` and near it.
expect_gradients <- function(..., at = c(0.7, -1.3, 2.1)) {
  points <- withr::with_seed(1, lapply(0:5, function(k) at + k / 10 * stats::rnorm(length(at))))
  for (code in eval(substitute(alist(...)))) {
    f <- weighted_total(function_of_p(code, parent.frame()))
    program <- differentiated(f, at)
    outcome <- if (is.null(program)) "it is not native" else compare_gradient(f, program, points)
    if (is.numeric(outcome) && outcome < 3 * length(at)) outcome <- "too few slopes were compared"
    testthat::expect(is.numeric(outcome), paste0(deparse1(code), ": ", outcome))
  }
}

# As `compare_program()`, for the gradient of a weighted sum of its values.
compare_program_gradient <- function(f, seed) {
  points <- withr::with_seed(seed, lapply(1:3, function(k) {
    stats::setNames(stats::rnorm(3, 0.5, 1.2), c("a", "b", "c"))
  }))
  total <- weighted_total(f)
  program <- tryCatch(differentiated(total, points[[1]]), error = conditionMessage)
  if (is.list(program)) compare_gradient(total, program, points) else c(program, 0)[[1]]
}

# As `compare_gradient()`, for an entry of the element-wise table at 12 points of its domain. Each
# argument in turn is one number, or else a vector.
compare_entry_slopes <- function(entry, flags) {
  is_smooth <- entry$parameters %in% entry$smooth
  pool <- c(stats::runif(40, 0.1, 0.9), stats::runif(30, 1.1, 6), stats::runif(20, -3, -0.1))
  # With no ties, since many functions have a kink where two arguments meet.
  rows <- sapply(is_smooth, function(smooth) {
    if (smooth) jitter(sample(pool, 900, TRUE), amount = 0.01) else sample(0:6, 900, TRUE)
  })
  elements <- lapply(seq_along(is_smooth), function(place) bquote(p[.(place)]))
  scalar <- function_of_p(call_of(entry, elements, flags), asNamespace("stats"))
  program <- translate_function(scalar, list(rows[1, ]))$program
  is_usual <- apply(rows, 1, function(row) isTRUE(abs(c(native_value(program, row), NA)[1]) < 100))
  rows <- rows[which(is_usual)[1:12], , drop = FALSE]
  compare <- function(columns) {
    ends <- cumsum(lengths(columns) * is_smooth)
    arguments <- Map(function(column, end, smooth) {
      if (smooth) bquote(p[.(end - length(column) + 1):.(end)]) else column
    }, columns, ends, is_smooth)
    f <- weighted_total(function_of_p(call_of(entry, arguments, flags), asNamespace("stats")))
    at <- unlist(columns[is_smooth])
    compare_gradient(f, differentiated(f, at), list(at))
  }
  single_but <- function(place) Map(rep, rows[1, ], ifelse(seq_along(is_smooth) == place, 12, 1))
  layouts <- c(list(unname(split(rows, col(rows)))), lapply(c(0, seq_along(is_smooth)), single_but))
  outcomes <- lapply(layouts, compare)
  c(Filter(is.character, outcomes), outcomes)[[1]]
}

# `f`, a function of `p` and of a tolerance, runs natively. At the usual tolerance it is close to
# deSolve at a tight one; and unless `slopes` is FALSE, so is its gradient.
expect_solved <- function(f, at, slopes = TRUE) {
  label <- substr(deparse1(body(f)), 1, 120)
  program <- translate_function(f, list(at, 1e-6), "native")$program
  ours <- native_value(program, at * 1.01)
  theirs <- f(at * 1.01, 1e-11)
  testthat::expect_equal(c(ours), c(theirs), tolerance = 2e-5, label = label)
  testthat::expect_identical(dimnames(ours), dimnames(theirs), label = label)
  if (slopes) {
    total <- weighted_total(function(p) f(p, 1e-11))
    wanted <- sapply(seq_along(at), function(place) {
      step <- replace(0 * at, place, 1e-4 * at[place])
      (total(at + step) - total(at - step)) / (2 * sum(step))
    })
    slope <- as_gradient(weighted_total(function(p) f(p, 1e-8)), at)
    found <- native_gradient(environment(slope)$program, at)
    testthat::expect_equal(found * at, wanted * at, tolerance = 1e-4, label = label)
  }
}

# Each expression has R's values, at ordinary points and at extreme ones, and R's slopes.
expect_same_algebra <- function(...) {
  extremes <- c(0, -1, 1e-200, -1e-9, 40, -800, 800, 1e9, 1e160, Inf, -Inf)
  points <- withr::with_seed(2, lapply(1:150, function(k) {
    replace(stats::rnorm(3), sample(3, 1 + k %% 2), sample(extremes, 1 + k %% 2))
  }))
  for (code in eval(substitute(alist(...)))) {
    f <- function_of_p(code, parent.frame())
    expect_native(f)
    expect_native(f, points = points, share = 0.05)
    do.call(expect_gradients, list(code), envir = parent.frame())
  }
}

# Each loop body is run 60 times from `z <- p[1]`. The function is translated away from `x`.
expect_loops_as_r <- function(..., x, must_be_native = FALSE) {
  for (code in eval(substitute(alist(...)))) {
    f <- function_of_p(bquote({
      z <- p[1]
      total <- 0
      path <- rep(z, 61)
      for (t in 1:60) .(code)
      c(z, total, path)
    }), parent.frame())
    label <- deparse1(code)
    testthat::expect_equal(as_native(f, c(0.5, 0.7))(x), f(x), tolerance = 1e-10, label = label)
    program <- translate_function(f, list(c(0.5, 0.7)))$program
    if (must_be_native) testthat::expect_false(is.null(native_value(program, x)), label = label)
  }
}

# Each element of the program's own gradient is within `tolerance` of its true value, relatively.
expect_slopes <- function(code, x, truth, tolerance = 1e-8) {
  f <- function_of_p(substitute(code), parent.frame())
  slopes <- native_gradient(differentiated(f, x), x)
  testthat::expect_equal(slopes / truth, truth^0, tolerance = tolerance, label = deparse1(body(f)))
}
