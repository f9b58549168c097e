heavy <- function(x, df = 3) sum(dt(x, df, log = TRUE))

test_that("runs give mcmc's draws and debugging output", {
  settings <- list(list(), list(b = 1), list(r = 1, p = 4), list(b = 0.3, r = 2, center = 1))
  for (arguments in settings) {
    for (start in list(0L, c(1, -2, 0.5))) {
      expect_as_mcmc(tolerance = 1e-8, function(m) {
        m$morph.metrop(heavy, start, 20, 3, 1, 0.8, debug = TRUE,
                       morph = do.call(m$morph, arguments))
      })
    }
  }
  expect_as_mcmc(function(m) m$morph.metrop(heavy, 1:3, 20, outfun = c(3, 1, 1)))
})

test_that("restarts and morphs work across the two packages", {
  first <- function(m, from = m) {
    m$morph.metrop(heavy, c(1, 1), 20, outfun = function(x, df) x / df, df = 5,
                   morph = from$morph(b = 1, center = 1:2))
  }
  expect_as_mcmc(function(m) m$morph.metrop(first(m), blen = 3, nspac = 2, df = 4))
  expect_as_mcmc(function(m) m$morph.metrop(first(mcmc_package()), df = 4))
  expect_as_mcmc(function(m) mcmc_package()$morph.metrop(first(m), df = 4))
  expect_as_mcmc(function(m) first(m, from = mcmc_package()))
  expect_as_mcmc(function(m) first(mcmc_package(), from = m))
})

test_that("a restart with another morph keeps the distribution", {
  withr::local_seed(1)
  first <- morph.metrop(gauss, 0, 10, morph = morph(b = 1))
  out <- morph.metrop(first, nbatch = 2e4, morph = morph(b = 2))
  expect_mean(out$batch^2, 1)
  expect_match(run_info(out)$corrections, "new `morph`")
  expect_length(run_info(morph.metrop(first, morph = morph(b = 1)))$corrections, 0)

  skip_if_not_installed("mcmc")
  restarted <- function(m) {
    set.seed(2)
    morph.metrop(m$morph.metrop(gauss, 0, 50, morph = m$morph(b = 1)), morph = morph(r = 1))$batch
  }
  expect_equal(restarted(mcmc_package()), restarted(asNamespace("ironwalk")))
})

test_that("`nspac` holds in a first run", {
  run <- function(...) withr::with_seed(1, morph.metrop(gauss, 0, ..., morph = morph(b = 1)))
  spaced <- run(10, nspac = 3)
  expect_identical(spaced$batch[, 1], run(30)$batch[3 * 1:10])
  expect_match(run_info(spaced)$corrections, "`nspac`")
})

test_that("far tails get their mass, also when long steps overflow", {
  withr::local_seed(1)
  out <- morph.metrop(function(x) heavy(x, 1), 0, 500, 100, scale = 4, morph = morph(b = 1, r = 1),
                      outfun = function(x) abs(x) > 20)
  expect_mean(out$batch, 2 * pt(-20, 1))
})

test_that("names are kept, and a message gives the point on the original scale", {
  out <- morph.metrop(function(p) -p[["a"]]^2, c(a = 1), 5, morph = morph(b = 1))
  expect_identical(c(colnames(out$batch), names(out$final), names(out$morph.final)), rep("a", 3))
  expect_error(morph.metrop(function(p) NaN, c(a = 50), 5, morph = morph(b = 1)), "a = 50")
  expect_error(morph.metrop(gauss, 0, 5, morph = 1), "`morph`")
  expect_error(morph.metrop(gauss, "a", 5), "`initial`")
  expect_error(morph.metrop(metrop(gauss, 0, 5)), "`obj`")
})

test_that("native and callback runs agree", {
  expect_native_twin(function() {
    morph.metrop(gauss, c(1, 1), 100, 100, morph = morph(b = 1), outfun = function(x) x * x)
  })
})
