fit <- short_run(function(p, centre) -sum((p$a - centre)^2) / 2 - p$s, centre = 1:2, draws = 1000,
                 parameters(a = c(0, 0), s = par_bounded(1, 0)))

test_that("derive() gives R's values natively, with the chains and the shapes kept", {
  f <- function(p, by) list(scaled = by * p$a, outer = outer(p$a, p$a), is_large = p$s > 1)
  made <- derive(fit, f, by = 2)
  expect_identical(run_info(made)$backend, "native")
  expect_equal(as.array(made), as.array(with_callback(derive(fit, f, by = 2))), tolerance = 1e-14)
  expect_identical(as.array(made)[, , "scaled[2]"], 2 * as.array(fit)[, , "a[2]"])
  expect_identical(as.array(made)[, , "is_large"], (as.array(fit)[, , "s"] > 1) + 0)
  again <- derive(made, function(q) q$outer[2, 1] - prod(q$scaled) / 4)
  expect_equal(range(as.matrix(again)), c(0, 0))
})

test_that("values are labelled by their names, or else by position", {
  labels <- function(f) colnames(as.matrix(derive(fit, f)))
  expect_identical(labels(function(p) p$s), "value")
  expect_identical(labels(function(p) p$a), c("value[1]", "value[2]"))
  expect_identical(labels(function(p) c(low = min(p$a), p$s)), c("low", "value[2]"))
  expect_identical(coef(derive(short_run(), function(p) c(b = p[["b"]]))), coef(short_run())["b"])
})

test_that("the density's further arguments stand in for those that are not given", {
  expect_mean(as.matrix(derive(fit, function(p, centre) p$a - centre))[, 2], 0)
  expect_identical(coef(derive(fit, function(p, centre) centre, 5)), c(value = 5))
  expect_identical(unname(coef(derive(fit, function(p, centre = 7) centre))), c(1, 2))
})

test_that("a simulation follows its seed, and leaves the generator alone", {
  simulate <- function(p) stats::rnorm(1, p$a[1])
  withr::local_seed(1)
  generator <- .Random.seed
  made <- derive(fit, simulate, seed = 2)
  expect_identical(.Random.seed, generator)
  expect_same_draws(derive(fit, simulate, seed = 2), made)
  expect_same_draws(withr::with_seed(2, derive(fit, simulate)), made)
  expect_mean((as.matrix(made) - 1)^2, 2)
})

test_that("a derived result has the methods of a result, also with missing values", {
  expect_warning(made <- derive(fit, function(p) c(root = sqrt(p$a[1]), s = p$s)), "NaNs.*times")
  expect_identical(is.na(summary(made)$mean), c(TRUE, FALSE))
  expect_output(print(made), "Derived from 4 chains of 1,000 draws")
  expect_identical(count_panels(plot(made)), 4)
  expect_identical(count_panels(hist(made)), 2)
  expect_identical(coda::nchain(coda::as.mcmc.list(made)), 4L)
  expect_output(print(derive(short_run(draws = 20), sum)), "Do not trust.*ESS is below")
  expect_error(resume(made), "from `derive\\(\\)`")
})

test_that("a slow function shows progress", {
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE)
  slow <- function(p) Sys.sleep(0.02) %in% 1 + 0
  bars <- capture_messages(derive(short_run(draws = 5), function(p) c(0, slow(p)), progress = TRUE))
  expect_match(paste(bars, collapse = ""), "Deriving")
})

test_that("bad functions are refused, with the draw", {
  expect_error(derive(fit, "f"), "`f` must be a function")
  expect_error(derive(1, sum), "`x` must be a result")
  expect_error(derive(fit, function(p) "a"), "`f` must return numbers")
  expect_error(derive(fit, function(p) list(1, 2)), "a name for each")
  expect_error(derive(fit, function(p) p$s, typo = 1), "`typo`")
  uneven <- function(p) list(a = seq_len(1 + (p$s > 1)), b = seq_len(1 + (p$s <= 1)))
  expect_error(derive(fit, uneven), "same names and lengths")
  error <- expect_error(derive(fit, function(p) if (p$s > 3) stop("large") else 0), "large.*s = ")
  expect_gt(error$position$s, 3)
  expect_error(derive(short_run(max_time = 0), sum), "no draws from after its warm-up")
})

test_that("the run's argument comes before a default, however it was given and is passed on", {
  density <- function(m, spread = 1) -m^2 / (2 * spread^2)
  spread_of <- function(m, spread = 1) spread + 0 * m
  for (fit in list(short_run(density, 0, spread = 3), short_run(density, 0, 3),
                   short_run(density, 0, spr = 3))) {
    expect_equal(unname(coef(derive(fit, spread_of))), 3)
    expect_equal(unname(coef(derive(fit, function(m, ...) spread_of(m, ...)))), 3)
    expect_equal(unname(coef(derive(derive(fit, identity), spread_of))), 3)
    expect_equal(unname(coef(derive(fit, spread_of, 2))), 2)
    expect_equal(unname(coef(derive(fit, function(m, ...) sum(m, ...)))), unname(coef(fit)))
  }
})
