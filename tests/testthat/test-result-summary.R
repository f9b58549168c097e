test_that("the diagnostics are the posterior package's, on awkward series too", {
  skip_if_not_installed("posterior")
  withr::local_seed(1)
  memory <- function(n, rho) as.vector(stats::filter(rnorm(n), rho, "recursive"))
  series <- list(
    function(n) rnorm(n), function(n) rcauchy(n), function(n) memory(n, 0.99),
    function(n) memory(n, -0.9), function(n) round(memory(n, 0.5)), function(n) cumsum(rnorm(n)),
    function(n) rep(rnorm(n), rgeom(n, 0.2) + 1)[1:n], function(n) rep(1, n),
    function(n) rep(0:1, length.out = n), function(n) c(NA, rnorm(n - 1)),
    function(n) c(rep(1, n %/% 2), rnorm(n - n %/% 2)), function(n) 1e9 + rnorm(n)
  )
  theirs <- list(rhat = posterior::rhat, ess_bulk = posterior::ess_bulk,
                 ess_tail = posterior::ess_tail, ess_mean = posterior::ess_mean)
  for (shape in list(c(4, 2), c(7, 3), c(13, 1), c(100, 4), c(1001, 3))) {
    draws <- vapply(series, function(make) make(prod(shape)), numeric(prod(shape)))
    dim(draws) <- c(shape, length(series))
    ours <- diagnose_draws(draws)
    for (name in names(theirs)) {
      expected <- suppressWarnings(apply(draws, 3, theirs[[name]]))
      expect_equal(ours[[name]] / expected, expected / expected, tolerance = 1e-7, label = name)
      # Ties at the largest value make that package's tail or folded draws constant.
      is_tied <- apply(draws, 3, function(x) isTRUE(sd(x) > 0 && sum(x == max(x)) > 1))
      expect_identical(is.na(ours[[name]])[!is_tied], is.na(expected)[!is_tied])
    }
  }
})

test_that("summary() has the columns and values of summarise_draws()", {
  skip_if_not_installed("posterior")
  fit <- short_run(draws = 301)
  theirs <- posterior::summarise_draws(
    posterior::as_draws(fit), posterior::default_summary_measures(),
    posterior::default_convergence_measures(), "mcse_mean"
  )
  expect_equal(as.list(summary(fit)), lapply(theirs, function(x) as.vector(unclass(x))),
               tolerance = 1e-7)
})

test_that("print() fits a screen and gives a verdict", {
  withr::local_options(width = 80)
  good <- capture_output_lines(print(ironwalk(gauss, c(a = 0), seed = 1, cores = 1)))
  expect_match(good, "^Checked: every R-hat", all = FALSE)
  wide <- capture_output_lines(print(short_run(init = numeric(50))))
  expect_match(wide, "Do not trust", all = FALSE)
  expect_match(wide, "Of the 50 parameters, these mixed worst", all = FALSE)
  expect_lte(length(wide), 26)
  expect_lte(max(nchar(wide)), 80)
  expect_output(print(short_run(function(x) gauss(x - 123456.5), 123456)), "123456\\.[456]")
  expect_output(print(short_run(max_time = 0)), "warm-up")
})

test_that("other quantiles and the means are to be had", {
  fit <- ironwalk(function(x) -sum(x^2) / 2, c(a = 0, b = 0), seed = 1, cores = 1)
  table <- summary(fit, probs = c(0.025, 0.975))
  expect_equal(table$q97.5, unname(apply(as.matrix(fit), 2, quantile, 0.975)))
  expect_equal(coef(fit), c(a = table$mean[1], b = table$mean[2]))
  expect_error(summary(fit, probs = 95), "`probs`")
})

test_that("a long vector does not crowd the other parameters out of print()", {
  fit <- short_run(init = c(effect = numeric(40), mu = 0, tau = 0))
  shown <- capture.output(print(fit))
  expect_length(grep("^(mu|tau) ", shown), 2)
  expect_length(grep("^effect[0-9]+ ", shown), 8)
})

test_that("the summary of a result with no draws says so, and has no NaN", {
  expect_warning(table <- summary(short_run(max_time = 0)), "no draws yet")
  expect_false(any(is.nan(unlist(table[-1]))))
})
