# The model is a line, so that the posterior is known: the mean of `a` is 1 and its sd is 0.25.
along <- c(-1, -1, 1, 1)
straight <- function(p) p[1] + p[2] * along
around_line <- function(model) function(p) sum(dnorm(c(0, 0, 2, 2), model(p), 0.5, log = TRUE))

emulate <- function(model = straight, ..., f = around_line(model), kernel = kernel_emulator(model),
                    ess = 100, cores = 1) {
  ironwalk(f, c(a = 0.5, b = 0.5), lower = -3, upper = 4, kernel = kernel, ess = ess, seed = 1,
           cores = cores, ...)
}

untrusted <- function(code) suppressWarnings(code, classes = "ironwalk_untrusted")

opaque_line <- function(p) unserialize(serialize(straight(p), NULL))

plain <- emulate()

test_that("a call that stays in R is emulated, and a parameter that it does not see is not", {
  runs <- 0
  counted <- function(p) {
    runs <<- runs + 1
    opaque_line(p)
  }
  f <- function(p) around_line(counted)(p[1:2]) + dexp(p[3], log = TRUE)
  fit <- ironwalk(f, c(0, 0, 1), lower = c(-3, -3, 0), upper = c(4, 4, Inf),
                  kernel = kernel_emulator(), ess = 1000, seed = 1, cores = 1)
  x <- as.matrix(fit)
  expect_mean(x[, 1], 1)
  expect_mean((x[, 1] - 1)^2, 0.25^2)
  expect_mean(x[, 3], 1)
  expect_equal(fit$status$emulator$inputs, 2)
  expect_lt(runs, 2500)
  expect_equal(as.vector(fit$log_density)[1:5], apply(x[1:5, ], 1, f))
  expect_output(print(fit), "emulator was trained on")
})

test_that("several calls, a named model among other calls, and parameters() work", {
  shift <- function(x) opaque_line(c(x, 0))[1]
  f <- function(p, model) {
    second <- model(c(model(c(p$a, 0))[1], p$share[1]))
    sum(dnorm(c(0, 0, 2, 2), second, 0.5, log = TRUE)) + dpois(p$n, 3, log = TRUE) +
      dnorm(shift(p$c), log = TRUE)
  }
  init <- parameters(a = par_bounded(0.5, -3, 4), share = par_simplex(c(0.5, 0.5)),
                     n = par_integer(2, 0, 30), c = 0)
  fit <- ironwalk(f, init, model = straight, kernel = kernel_emulator("model"), ess = 400, seed = 1,
                  cores = 1)
  x <- as.matrix(fit)
  expect_equal(fit$status$emulator$inputs, 2)
  expect_mean(x[, "a"], 1)
  expect_mean(x[, "share[1]"], 1 - 0.25 * sqrt(2 / pi))
  expect_mean(x[, "n"], 3)
  expect_mean(x[, "c"]^2, 1)
})

test_that("an error in part of the bounds is a density of zero, and is reported", {
  fragile <- function(p) if (p[1] > 1) stop("too high") else straight(p)
  said <- capture_warnings(fit <- emulate(fragile, ess = 400))
  expect_match(said, "density of zero: too high", all = FALSE)
  expect_no_match(said, "trust")
  expect_mean(as.matrix(fit)[, 1], 1 - 0.25 * sqrt(2 / pi))
})

test_that("a model that breaks everywhere stops the run, which can be resumed to the same draws", {
  flag <- withr::local_tempfile()
  runs <- 0
  breaking <- function(p) {
    if ((runs <<- runs + 1) == 50) file.create(flag)
    if (file.exists(flag)) stop("the disk is full")
    straight(p)
  }
  expect_error(emulate(breaking), "now fails where it worked before \\(the disk is full\\)")
  unlink(flag)
  expect_identical(as.matrix(resume(last_run(), cores = 1)), as.matrix(plain))
})

test_that("a checkpoint holds every run that was made", {
  file <- withr::local_tempfile()
  for (last in c(20, 200)) {
    runs <- 0
    leaving <- function(p) {
      if ((runs <<- runs + 1) == last) stop(structure(list(), class = c("leave", "condition")))
      straight(p)
    }
    expect_null(tryCatch(emulate(leaving, checkpoint = file), leave = function(condition) NULL))
    finished <- resume(file, cores = 1)
    expect_identical(as.matrix(finished), as.matrix(plain))
    expect_identical(run_info(finished)$evaluations, run_info(plain)$evaluations)
  }
})

test_that("a model that cannot be followed is handed over, and the draws are still right", {
  rough <- function(p) c(straight(p), 1) * sin(1e4 * (p[1] + 2 * p[2]) + 0.5)
  f <- around_line(function(p) {
    out <- rough(p)
    out[1:4] / out[5]
  })
  expect_message(fit <- untrusted(emulate(rough, f = f, warmup = 200, draws = 2000)), "takes over")
  expect_identical(run_info(fit)$kernel, "adaptive")
  expect_mean(as.matrix(fit)[, 1], 1)
})

# It kills the first process but this one that runs it far out.
deadly_once <- function(flag, always = FALSE) {
  home <- Sys.getpid()
  x <- along
  function(p) {
    if (Sys.getpid() != home && p[1] > 3 && (dir.create(flag, FALSE) || always)) {
      tools::pskill(Sys.getpid(), tools::SIGKILL)
    }
    p[1] + p[2] * x
  }
}

test_that("forks give the same draws, also if one dies, and a point that always kills is named", {
  skip_on_cran()
  skip_if_not(can_fork())
  flag <- withr::local_tempfile()
  expect_identical(as.matrix(emulate(deadly_once(flag), cores = 2)), as.matrix(plain))
  expect_true(dir.exists(flag))
  error <- expect_error(emulate(deadly_once(flag, TRUE), cores = 2),
                        class = "ironwalk_worker_error")
  expect_gt(error$position[["a"]], 3)
})

test_that("sessions and future's workers give the same draws, also if one dies", {
  skip_on_cran()
  skip_if_not_installed("future")
  flags <- c(withr::local_tempfile(), withr::local_tempfile())
  withr::with_options(list(parallelly.fork.enable = FALSE), {
    expect_identical(as.matrix(emulate(deadly_once(flags[1]), cores = 2)), as.matrix(plain))
  })
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(suppressWarnings(try(future::plan(old), silent = TRUE)))
  home <- Sys.getpid()
  other <- function(p) p[1] + p[2] * c(-1, -1, 1, 1) + (Sys.getpid() != home)
  expect_error(emulate(other), "on a worker gives")
  expect_identical(as.matrix(emulate(deadly_once(flags[2]))), as.matrix(plain))
  expect_true(all(dir.exists(flags)))
})

test_that("a random model has a seed for each run, and leaves R's generator alone", {
  skip_if_not(can_fork())
  noisy <- function(p) straight(p) + stats::rnorm(1, sd = 0.1)
  withr::local_seed(1)
  before <- .Random.seed
  fit <- emulate(noisy, ess = 400)
  expect_identical(.Random.seed, before)
  expect_mean((as.matrix(fit)[, 1] - 1)^2, 0.25^2 + 0.1^2)
  expect_identical(as.matrix(emulate(noisy, ess = 400, cores = 2)), as.matrix(fit))
})

test_that("what cannot be emulated is refused, with what to write", {
  expect_error(kernel_emulator(3), "`model` must be the name of a function")
  expect_error(emulate(kernel = kernel_emulator()), "finds no model.*kernel_emulator\\(model =")
  expect_error(emulate(kernel = kernel_emulator("absent")), "sees no function of that name")
  expect_error(emulate(kernel = kernel_emulator("median")), "is not called by")
  expect_error(emulate(function(p) rep(straight(p), 2e4)), "at most 50,000")
  expect_error(emulate(function(p) stop("no licence")), "no licence")
  expect_error(with_callback(emulate()), "ironwalk.native")
  wide <- function(size) {
    model <- function(p) cumsum(p)
    ironwalk(function(p) -sum(model(p)^2), numeric(size), lower = -1, upper = 1,
             kernel = kernel_emulator("model"), seed = 1, cores = 1)
  }
  expect_error(wide(31), "depends on 31 of the parameters.*simulate\\(p\\[1:10\\]\\)")
  expect_error(wide(101), "at most 100 parameters")
})

test_that("the progress bar counts runs, and forecasts the time from them", {
  status <- list(evaluations = 300, warming = FALSE, emulator = list(runs_left = 600))
  state <- progress_state(list(evaluations = 100), status, seconds = 400)
  expect_identical(state$text, "Sampling | 300 runs of the model | about 20 min left")
  expect_equal(state$share, 1 / 3)
  expect_identical(as.matrix(suppressMessages(emulate(progress = TRUE))), as.matrix(plain))
})

test_that("a slow density is told of the emulator, and of idle workers", {
  skip_on_cran()
  slow <- function(p) {
    Sys.sleep(0.02)
    -sum(p^2)
  }
  said <- capture_messages(
    untrusted(ironwalk(slow, numeric(5), chains = 1, cores = 3, max_time = 2))
  )
  expect_length(said, 2)
  expect_match(said[1], "kernel_emulator")
  expect_match(said[2], "2 of the 3 workers are idle")
})
