test_that("every kernel resumes as if never stopped, also after saveRDS()", {
  file <- withr::local_tempfile()
  f <- function(x) sum(2 * log(x) - x) + runif(1) / 10
  for (kernel in all_kernels()) {
    run <- function(draws) {
      short_run(f, c(1, 1), lower = 0, kernel = kernel, draws = draws, thin = 3)
    }
    saveRDS(run(100), file)
    resumed <- unwarned(resume(readRDS(file), draws = 200, cores = 1))
    whole <- run(300)
    expect_same_draws(resumed, whole)
    expect_identical(run_info(resumed)[3], run_info(whole)[3])
    expect_identical(run_info(resumed)$acceptance, run_info(whole)$acceptance)
  }
})

test_that("a run that failed at any point resumes exactly, to its automatic end", {
  run <- function(at) {
    ironwalk(acting_at(gauss, at, function() stop("failed")), c(5, 5), ess = 300, seed = 1,
             cores = 1)
  }
  whole <- run(0)
  for (at in round(whole$status$evaluations * c(0.01, 0.1, 0.3, 0.5, 0.7, 1))) {
    expect_same_draws(resume(expect_error(run(at), "failed")$partial, cores = 1), whole)
  }
  expect_same_draws(resume(whole, cores = 1), whole)
})

test_that("a run that spent its budget is given it again", {
  slow <- kernel_random_walk(1e-3, adapt = FALSE)
  first <- short_run(init = 0, kernel = slow, draws = NULL, thin = 100, cores = 2)
  expect_identical(nrow(as.array(unwarned(resume(first, cores = 2)))), 2L * nrow(as.array(first)))
})

test_that("a new R process resumes a density that reads global variables", {
  skip_on_cran()
  local_globals(centre = 3, shifted = at_top_level(function(x) x - centre))
  f <- at_top_level(function(x) -sum(shifted(x)^2) / 2)
  file <- withr::local_tempfile()
  saveRDS(short_run(f), file)
  there <- in_new_process(file = file, function(file) {
    list(suppressWarnings(resume(readRDS(file), draws = 200, cores = 1)), ls(globalenv()))
  })
  expect_same_draws(there[[1]], short_run(f, draws = 500))
  expect_identical(run_info(there[[1]])$backend, "native")
  expect_false("centre" %in% there[[2]])
})

test_that("changed globals are set aside, and any other change of the density is refused", {
  local_globals(centre = 3)
  f <- at_top_level(function(x) -sum((x - centre)^2) / 2)
  first <- short_run(f)
  whole <- short_run(f, draws = 400)
  local_globals(centre = 4)
  expect_same_draws(unwarned(resume(first, draws = 100, cores = 1)), whole)
  expect_identical(globalenv()$centre, 4)

  shift <- 0
  first <- short_run(function(x) gauss(x - shift))
  shift <- 1
  expect_error(resume(first, draws = 100), "`log_density` no longer gives")
})

test_that("what is not a whole result of this or an older format is refused", {
  fit <- short_run()
  expect_error(resume(1), "`x` must be a result")
  expect_error(resume(fit, draws = -1), "`draws`")
  expect_error(resume(fit, draws = 1e13), "memory")
  expect_error(resume(replace(fit, "format", 99L)), "format version 99")
  expect_error(summary(replace(fit, "format", 99L)), "format version 99")
  for (part in c("draws", "log_density", "state", "model", "status")) {
    for (value in list(NULL, 1, list())) {
      expect_error(resume(replace(fit, part, list(value))), "damaged", class = "ironwalk_error")
    }
  }
  shorter <- replace(fit, c("draws", "log_density"),
                     list(fit$draws[1:9, , ], fit$log_density[1:9, ]))
  expect_error(resume(shorter), "damaged")
  fit$state[100] <- !fit$state[100]
  expect_error(resume(fit), "checksum")
})

test_that("results that were saved in format 1 open and resume", {
  for (old in readRDS(test_path("fixtures", "results-1.rds"))) {
    expect_output(print(old), "2 chains of")
    new <- unwarned(resume(old, draws = 2e4, cores = 1))
    expect_mean(as.matrix(new)[, 1], 3)
    if (!old$status$warming) {
      expect_identical(as.array(new)[seq_len(nrow(as.array(old))), , , drop = FALSE], as.array(old))
    }
  }
})

test_that("every kernel's runs of format 1 resume to the draws of the release that stored them", {
  for (case in readRDS(test_path("fixtures", "stages-1.rds"))) {
    for (old in case$runs) {
      ended <- unwarned(resume(old, cores = 1))
      expect_equal(as.array(unwarned(resume(ended, draws = 20, cores = 1))), case$draws)
    }
  }
})

test_that("runs of format 2 open whole at every stage, and resume to their posterior", {
  stored <- unlist(readRDS(test_path("fixtures", "stages-2.rds")), FALSE)
  for (old in c(stored, list(read_checkpoint(test_path("fixtures", "checkpoint-2"))))) {
    expect_output(print(old), "2 chains of")
    new <- unwarned(resume(old, draws = 5000, cores = 1))
    expect_mean(as.matrix(new)[, 1], 3)
    if (!old$status$warming) {
      expect_identical(as.array(new)[seq_len(nrow(old$draws)), , , drop = FALSE], as.array(old))
    }
  }
})

test_that("runs of 0.2.0 resume in the phase in which they were stored", {
  stored <- readRDS(test_path("fixtures", "phases-2.rds"))
  resumed <- lapply(stored, function(old) unwarned(resume(old, cores = 1)))
  for (new in resumed) expect_mean(as.matrix(new)[, 1], 3)
  expect_identical(run_info(stored$on_trial)$kernel, "adaptive")
  expect_identical(run_info(resumed$on_trial)$kernel, "nuts")
  expect_gt(resumed$search_due$status$search$starts, 0)
  expect_true(resumed$tails_due$status$tails$is_checked)
})

test_that("a higher `ess` adds draws until it is reached, also to a run of set length", {
  for (old in list(short_run(), ironwalk(function(x) -sum(x^2), c(0, 0), seed = 1, cores = 1))) {
    new <- expect_silent(resume(old, ess = 20000, cores = 1))
    expect_gte(min(summary(new)[c("ess_bulk", "ess_tail")]), 20000)
    expect_identical(as.array(new)[seq_len(nrow(old$draws)), , ], as.array(old)[, , ])
  }
  expect_same_draws(resume(new, ess = 100, cores = 1), new)
  expect_error(resume(new, ess = 0), "`ess`")
  expect_error(resume(new, ess = 1e9), "too large")
})

test_that("a changed variable is noticed though it leaves the density at the draws alone", {
  local_globals(wall = -2)
  f <- at_top_level(function(p) if (p < wall) -Inf else -p^2 / 2)
  first <- short_run(f, 0)
  whole <- short_run(f, 0, draws = 600)
  local_globals(wall = -10)
  expect_same_draws(expect_silent(unwarned(resume(first, draws = 300, cores = 1))), whole)

  edge <- -2
  settings <- list2env(list(top = 2, calls = 0))
  first <- short_run(function(p) {
    settings$calls <- settings$calls + 1
    if (p < edge || p > settings$top) -Inf else -p^2 / 2
  }, 0)
  expect_silent(unwarned(resume(first, draws = 10, cores = 1)))
  edge <- -10
  settings$top <- 10
  expect_warning(unwarned(resume(first, draws = 10, cores = 1)), "`edge`, `top` changed")
})

test_that("after an error a mended global is used, with a warning", {
  local_globals(limit = 2.5)
  f <- at_top_level(function(p) if (abs(p) > limit) stop("too far") else -p^2 / 2)
  expect_error(short_run(f, 0), "too far")
  local_globals(limit = Inf)
  expect_warning(fit <- unwarned(resume(last_run(), cores = 1)), "`limit` changed")
  expect_identical(nrow(as.array(fit)), 300L)
})
