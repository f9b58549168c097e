# A short run of ironwalk(), without its warning that the run is too short.
short_run <- function(f = function(x) -sum(x^2) / 2, init = c(a = 0, b = 0), ..., warmup = 200,
                      draws = 300, seed = 1, cores = 1) {
  unwarned(ironwalk(f, init, ..., warmup = warmup, draws = draws, seed = seed, cores = cores))
}

unwarned <- function(code) suppressWarnings(code, classes = "ironwalk_untrusted")

expect_same_draws <- function(actual, expected) {
  testthat::expect_identical(as.array(actual), as.array(expected))
}

# A function that behaves as `f`, but also does `action` at its `at`-th call.
acting_at <- function(f, at, action) {
  force(f)
  calls <- 0
  function(...) {
    calls <<- calls + 1
    if (calls == at) action()
    f(...)
  }
}

# Every kernel, for a density on the positive numbers.
all_kernels <- function() {
  list(
    kernel_adaptive(), kernel_random_walk(), kernel_componentwise(),
    kernel_componentwise(proposal = "uniform"), kernel_dram(),
    kernel_hastings(
      function(x) x * exp(stats::rnorm(length(x), 0.2, 0.7)),
      function(to, from) sum(stats::dlnorm(to, log(from) + 0.2, 0.7, log = TRUE))
    )
  )
}

# Runs `f`, which must name its packages, in a new R process that has ironwalk attached.
in_new_process <- function(f, ..., runner = callr::r) {
  testthat::skip_if_not_installed("callr")
  environment(f) <- globalenv()
  attached <- function(f, args) {
    library(ironwalk)
    do.call(f, args)
  }
  runner(attached, list(f, list(...)))
}

# Sets global variables until the calling test ends.
local_globals <- function(..., frame = parent.frame()) {
  values <- list(...)
  list2env(values, globalenv())
  withr::defer(rm(list = intersect(names(values), names(globalenv())), envir = globalenv()), frame)
}

# `f` as if it had been defined at the prompt.
at_top_level <- function(f) {
  environment(f) <- globalenv()
  f
}
