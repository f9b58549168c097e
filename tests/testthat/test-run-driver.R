# Faults in each of the user's functions, and what is left of the run.

# A run in which the function `role` does `action` at its `at`-th call.
run_acting <- function(role, action, at = 1500) {
  parts <- list(
    log_density = function(x) -sum(x^2) / 2, propose = function(x) x + rnorm(2, 0.1),
    log_proposal = function(to, from) sum(dnorm(to, from + 0.1, log = TRUE))
  )
  parts[[role]] <- acting_at(parts[[role]], at, action) # nolint: object_usage_linter.
  kernel <- kernel_hastings(parts$propose, parts$log_proposal)
  short_run( # nolint: object_usage_linter.
    parts$log_density, kernel = kernel, warmup = 50, draws = 500
  )
}

roles <- c("log_density", "propose", "log_proposal")

expect_resumable <- function(partial, whole) {
  rows <- seq_len(nrow(as.array(partial)))
  testthat::expect_true(length(rows) %in% 100:499)
  testthat::expect_identical(as.array(partial), as.array(whole)[rows, , ])
  testthat::expect_identical(as.array(suppressWarnings(resume(partial, cores = 1))),
                             as.array(whole))
}

test_that("an error keeps its class and the draws so far, which resume exactly", {
  whole <- run_acting("propose", stop, at = 0)
  withr::local_seed(1)
  before <- globalenv()$.Random.seed
  for (role in roles) {
    fail <- function() stop(errorCondition("solver failed", class = "mine"))
    error <- expect_error(run_acting(role, fail), "solver failed", class = "mine")
    expect_identical(last_run(), error$partial)
    expect_identical(globalenv()$.Random.seed, before)
    expect_output(print(error$partial), "cut short")
    expect_resumable(error$partial, whole)
  }
})

test_that("an interrupt stays an interrupt, and the draws so far are kept", {
  skip_on_os("windows")
  whole <- run_acting("propose", stop, at = 0)
  interrupt <- function() {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(5)
  }
  for (role in roles) {
    expect_s3_class(tryCatch(run_acting(role, interrupt), interrupt = identity), "interrupt")
    expect_resumable(last_run(), whole)
  }
})

test_that("a native run is interrupted, on one thread or several", {
  skip_on_os("windows")
  skip_on_cran()
  for (cores in 1:2) {
    # A slow machine, or valgrind, may need the longer wait to get to its first draws.
    for (wait in c(0.5, 15)) {
      caught <- tryCatch(interrupt = identity, {
        press <- sprintf("(sleep %g; kill -INT %d) > /dev/null 2>&1", wait, Sys.getpid())
        system(press, wait = FALSE)
        short_run(draws = 1e10, thin = 1e4, max_time = 60, cores = cores)
      })
      expect_s3_class(caught, "interrupt")
      if (length(last_run()$draws) && last_run()$status$thin == 1e4) break
    }
    expect_gt(nrow(as.matrix(last_run())), 0)
  }
})

test_that("any other jump out of the density keeps the draws too", {
  leave <- function() signalCondition(structure(list(), class = c("leave", "condition")))
  expect_identical(tryCatch(run_acting("log_density", leave), leave = function(e) "left"), "left")
  expect_resumable(last_run(), run_acting("propose", stop, at = 0))
})

test_that("a warning keeps its class, changes nothing, and is raised once however often it came", {
  whole <- run_acting("propose", stop, at = 0)
  for (role in roles) {
    warn <- function() warning(warningCondition("careful", class = "mine"))
    expect_warning(fit <- run_acting(role, warn), "^careful$", class = "mine")
    expect_same_draws(fit, whole)
  }
  said <- capture_warnings(short_run(function(x) {
    warning("always")
    warning("at ", x)
    -x^2 / 2
  }, 0))
  expect_length(said, 6)
  expect_match(said[1], "always \\([0-9,]+ times\\)")
  expect_match(said[6], "warnings with other messages")
})

test_that("samplers nest, in either order", {
  inner <- function() short_run(init = 0, warmup = 10, draws = 5, chains = 1, seed = NULL)
  nested <- function(x) {
    inner()
    metrop(gauss, 0, 2)
    try(ironwalk(function(x) stop("inner"), 0), silent = TRUE)
    gauss(x)
  }
  run <- function(f) short_run(f, warmup = 10, draws = 20, chains = 2)
  outer <- run(nested)
  expect_identical(last_run(), outer)
  expect_same_draws(outer, run(gauss))

  seeded <- function(x) gauss(x) + 0 * nrow(as.matrix(run(function(x) gauss(x) + 0 * runif(1))))
  batch <- function(f) withr::with_seed(1, metrop(f, 0, 10)$batch)
  expect_identical(batch(seeded), batch(gauss))
})

test_that("a collection at every allocation changes nothing", {
  skip_on_cran()
  model <- list(f = function(x) -sum(x^2) / 2, at = c(a = 0), args = list(), evaluations = 0,
                kernel = kernel_hastings(function(x) x + rnorm(1), function(to, from) 0))
  functions <- model_functions(model)
  request <- list(
    functions = functions, kernel = engine_kernel(model$kernel), warmup = 0, draws = 2, thin = 1,
    ess = 1, seed = 1, seconds = Inf, finds_modes = FALSE, checks_tails = FALSE,
    starts = 0, threads = 1, helpers = 1, pause = Inf, stop = Inf,
    chains = 1L, labels = list(NULL, NULL, "a")
  )
  request <- c(request, space_of(model))
  # Only the engine is tortured: R's own code needs no test, and would take minutes.
  run <- function(torture) {
    keep_generator()
    call <- function(routine, ...) {
      request <- c(list(...), request)
      on.exit(gctorture(FALSE))
      gctorture(torture)
      .Call(routine, request)$value
    }
    pointer <- call(wrap__run_start)
    sampler <- call(wrap__run_lent, sampler = call(wrap__run_lend, run = pointer))
    call(wrap__run_take_back, run = pointer, sampler = sampler)
    call(wrap__run_advance, run = pointer)
    call(wrap__run_result, run = pointer)
  }
  plain <- run(FALSE)
  expect_identical(dim(plain$draws), c(2L, 1L, 1L))
  expect_identical(run(TRUE), plain)
})

test_that("`max_time` ends a native density that loops for ever, also at its start", {
  endless <- function(p) {
    x <- 1
    while (x > 0.5) x <- if (p[1] > 3) 1 else 0
    -p[1]^2 / 2
  }
  for (cores in 1:2) {
    fit <- suppressWarnings(short_run(endless, 0, draws = 1e6, max_time = 0.3, cores = cores))
    expect_identical(c(fit$status$ending, run_info(fit)$backend), c("time", "native"))
  }
  expect_error(short_run(endless, 4, max_time = 0.1), "`max_time` passed")
  expect_error(short_run(endless, list(0, 4), max_time = 0.1), "`max_time` passed")
})
