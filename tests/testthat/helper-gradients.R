# The program's own gradient at `x`, or NULL where it defers to R.
native_gradient <- function(program, x) {
  gradient <- run_program(program, x)
  if (is.double(gradient)) gradient
}

# A program with its gradient, or NULL.
differentiated <- function(f, at) {
  program <- translate_function(f, list(at))$program
  if (!is.null(program)) stopifnot(is.null(finish(.Call(wrap__differentiate_program, program$pointer))))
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
  rows <- sapply(is_smooth, function(smooth) sample(if (smooth) pool else 0:6, 900, TRUE))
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
