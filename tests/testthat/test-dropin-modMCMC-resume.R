misfit <- function(p, y) y - p[["level"]]
chain <- function(...) {
  modMCMC(misfit, c(level = 1), y = c(-1, 0.5, 2, 1), var0 = 1, n0 = 3, verbose = FALSE, ...)
}

test_that("a continued chain is the longer chain", {
  fields <- c("pars", "SS", "naccepted", "sig", "bestpar", "bestfunp", "prior", "count", "settings")
  runs <- list(
    function(n) chain(niter = n, outputlength = n / 2, jump = 1, ntrydr = 2),
    function(n) chain(niter = 600 + n, burninlength = 600, updatecov = 50, outputlength = n)
  )
  for (run in runs) {
    whole <- withr::with_seed(1, run(1400))
    pieces <- withr::with_seed(1, resume(resume(run(700), draws = 300), draws = 400))
    expect_equal(pieces[fields], whole[fields])
    expect_equal(run_info(pieces)$acceptance, run_info(whole)$acceptance)
  }
})

test_that("the adapted proposal is kept, and a held parameter stays", {
  withr::local_seed(1)
  first <- modMCMC(function(p) (p[1] / 100)^2, c(1, 5), jump = c(1, 0), niter = 3000,
                   updatecov = 50, verbose = FALSE)
  more <- resume(unserialize(serialize(first, NULL)), draws = 8000)$pars[-(1:3000), ]
  expect_mean(more[, 1]^2, 1e4)
  expect_gt(sd(diff(more[, 1])), 40)
  expect_identical(unique(more[, 2]), 5)
})

test_that("a partial chain is finished as planned, from the burn-in too", {
  for (at in c(50, 300)) {
    calls <- 0
    f <- function(p) if ((calls <<- calls + 1) == at) stop("gave up") else p^2
    error <- tryCatch(modMCMC(f, 0, jump = 2, niter = 500, burninlength = 100), error = identity)
    expect_identical(nrow(resume(error$partial)$pars), 400L)
  }
})

test_that("what cannot be continued is refused, and a changed model is warned of", {
  centre <- 0
  first <- modMCMC(function(p) (p - centre)^2, 1, niter = 40, outputlength = 10, verbose = FALSE)
  expect_identical(nrow(resume(first)$pars), 20L)
  expect_error(resume(first, draws = 3), "`draws` must be at least 4")
  expect_error(resume(first, max_time = 1), "`max_time` does not apply")
  expect_error(resume(structure(first, continuation = NULL)), "does not hold its model")
  centre <- 5
  expect_warning(resume(first), "different posteriors")
})
