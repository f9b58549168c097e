# This generator has no native form.
noisy <- function(x) -sum(x^2) / 2 + rhyper(1, 50, 50, 20) / 20

local_workers <- function(frame = parent.frame()) {
  testthat::skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old), frame)
}

# A density that kills any process but this one, once that has evaluated it far out.
deadly <- function(flag) {
  home <- Sys.getpid()
  function(x) {
    if (x > 4.5 && Sys.getpid() != home && file.exists(flag)) {
      tools::pskill(Sys.getpid(), tools::SIGKILL)
    }
    -x^2 / 2
  }
}

expect_survives_a_worker <- function(...) {
  flag <- withr::local_tempfile()
  first <- short_run(deadly(flag), 0, warmup = 50, ...) # nolint: object_usage_linter.
  file.create(flag)
  error <- testthat::expect_error(resume(first, draws = 1e5, ...), "worker that ran chains .* died",
                                  class = "ironwalk_worker_error")
  testthat::expect_identical(as.array(error$partial)[1:300, , , drop = FALSE], as.array(first))
  testthat::expect_identical(last_run(), error$partial)
}

test_that("threads give the draws of one, also at points that only R can evaluate", {
  f <- function(x) sum(dnorm(1:200 / 100, x[1], x[2], log = TRUE)) / 50 + log(x[2]) - x[2]
  run <- function(cores) {
    suppressWarnings(short_run(f, c(0, 1), draws = 2e4, chains = 3, cores = cores))
  }
  one <- run(1)
  two <- run(2)
  expect_same_draws(two, one)
  expect_gt(two$status$nans, 0)
  expect_identical(run_info(two)[c("backend", "evaluations", "workers")],
                   list(backend = "native", evaluations = run_info(one)$evaluations, workers = 2))
})

test_that("forks give the same draws, also when the user's functions draw random numbers", {
  skip_on_os("windows")
  for (kernel in list(kernel_adaptive(), kernel_hastings(function(x) x + runif(2, -2, 2)))) {
    forked <- short_run(noisy, kernel = kernel, chains = 3, cores = 2)
    expect_same_draws(forked, short_run(noisy, kernel = kernel, chains = 3))
    expect_identical(run_info(forked)$workers, 2)
  }
  expect_identical(run_info(short_run(noisy, cores = NULL))$workers, 1)
})

test_that("a density draws natively beside a proposal that draws in R", {
  f <- function(x) -sum(x^2) / 2 + rnorm(1, sd = 0.1)
  expect_silent(fit <- short_run(f, kernel = kernel_hastings(function(x) x + runif(2, -2, 2))))
  expect_identical(run_info(fit)$backend, "native")
})

test_that("a fork can sample on threads after its parent did", {
  skip_on_os("windows")
  run <- function(...) as.array(short_run(draws = 2e4, cores = 2))
  here <- run()
  expect_identical(parallel::mclapply(1:2, run, mc.cores = 2), list(here, here))
})

test_that("a fork's warnings and errors come home, and its death loses nothing", {
  skip_on_os("windows")
  warns <- function(x) {
    if (x > 1) warning("far out")
    -x^2 / 2
  }
  expect_identical(capture_warnings(short_run(warns, 0, cores = 2)),
                   capture_warnings(short_run(warns, 0)))
  fails <- function(x) {
    if (abs(x - 3.5) < 0.01) stop(errorCondition("no", class = "mine")) else noisy(x)
  }
  error <- expect_error(short_run(fails, 0, draws = 1e6, cores = 2), class = "mine")
  expect_s3_class(error$partial, "ironwalk")
  expect_survives_a_worker(cores = 2)
})

test_that("future workers get globals and packages, give the same draws, and may die", {
  skip_on_cran()
  withr::local_package("tools")
  local_globals(
    centre = 3, shifted = at_top_level(function(x, by = centre) x - by), spread = 2,
    weigh.mine = function(x) 1, weigh = at_top_level(function(x) UseMethod("weigh"))
  )
  in_r <- at_top_level(function(x, more) {
    size <- nchar(file_ext("a.b")) * weigh(structure(1, class = "mine"))
    -size * shifted(x)^2 / more$by() + runif(1) / 10
  })
  native <- at_top_level(function(x, more) -shifted(x)^2 / 2)
  more <- list(by = at_top_level(function() spread))
  run <- function(f) short_run(f, 0, more = more, warmup = 50, chains = 3)
  here <- lapply(list(in_r, native), run)

  local_workers()
  there <- lapply(list(in_r, native), run)
  Map(expect_same_draws, there, here)
  expect_identical(run_info(there[[2]])[c("backend", "workers")],
                   list(backend = "native", workers = 2))
  expect_survives_a_worker(cores = NULL)
})

test_that("only the globals that a function can read are carried", {
  local_globals(x = 1, own = 2, total = 3, unused = 4)
  f <- at_top_level(function(x) {
    own <- x
    total <- total + own
    total
  })
  expect_identical(find_needs(list(f))$globals, list(total = 3))
})

test_that("methods are sent along whatever dots their names have, and by an object's class", {
  method <- at_top_level(function(...) 1)
  local_globals(log.lik.data.frame = method, Ops.money = method, xtfrm.dose.table = method,
                other.data.table = method, doses = structure(1, class = "dose.table"))
  needs <- find_needs(list(at_top_level(function(x) log.lik(sort(doses), x))))
  expect_setequal(names(needs$globals),
                  c("log.lik.data.frame", "Ops.money", "xtfrm.dose.table", "doses"))
})

test_that("RStudio's console does not fork unless it is told to, and its terminal does", {
  skip_on_os("windows")
  withr::local_envvar(RSTUDIO = "1", RSTUDIO_TERM = "", POSITRON = "",
                      R_PARALLELLY_FORK_ENABLE = "")
  expect_false(can_fork())
  expect_true(withr::with_options(list(parallelly.fork.enable = TRUE), can_fork()))
  withr::local_envvar(RSTUDIO_TERM = "A1")
  expect_true(can_fork())
  expect_false(withr::with_envvar(c(R_PARALLELLY_FORK_ENABLE = "false"), can_fork()))
})
