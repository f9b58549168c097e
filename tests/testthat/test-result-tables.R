named <- parameters(beta = c(intercept = 0, speed = 0), s = 0,
                    m = matrix(0, 2, 1, dimnames = list(c("2", "1"), NULL)))
fit <- short_run(function(p) -sum(unlist(p)^2) / 2, named)
chosen <- c("beta[1]", "beta[2]")

test_that("tables show the names of elements, and the draws keep their numbers", {
  shown <- c("beta[intercept]", "beta[speed]", "s", "m[\"2\",1]", "m[\"1\",1]")
  expect_identical(rownames(summary(fit)), shown)
  expect_identical(summary(fit)$variable, c(chosen, "s", "m[1,1]", "m[2,1]"))
  expect_output(print(fit), "beta[speed]", fixed = TRUE)
  expect_identical(colnames(as.matrix(fit, which = shown[c(2, 4)])), c("beta[2]", "m[1,1]"))
  expect_identical(index_labels(c("a", "", "b", "b", NA), 5), c("a", 2:5))
})

test_that("every table and conversion takes `which`, and warns of what it does not know", {
  calls <- list(summary, coef, vcov, confint, as.array, as.matrix, as.data.frame, coda::HPDinterval,
                coda::as.mcmc.list, function(...) capture.output(print(...)))
  if (requireNamespace("posterior", quietly = TRUE)) {
    calls <- c(calls, posterior::as_draws, posterior::as_draws_df, posterior::as_draws_matrix)
  }
  if (requireNamespace("generics", quietly = TRUE)) calls <- c(calls, generics::tidy)
  for (call in calls) {
    expect_false(identical(call(fit, which = "beta"), call(fit)))
    expect_identical(call(fit, which = "beta"), call(fit, which = 1:2))
    expect_error(call(fit, which = "bta"), "`which`.*bta")
    expect_warning(found <- call(fit, pars = stop()), "`pars`.*`which`", class = "ironwalk_unused")
    expect_identical(found, call(fit))
  }
  expect_identical(as.matrix(fit, which = "beta"), as.matrix(fit)[, chosen])
  expect_silent(capture.output(data.frame(fit), print(list(fit), quote = FALSE)))
})

test_that("print() of a large model begins with its shortest vectors", {
  labels <- c(sprintf("u[%d]", 1:40), sprintf("b[%d]", 1:12), "s")
  expect_identical(short_vectors(labels, 10), c(53L, 41:47))
  expect_identical(short_vectors(labels, 13), c(53L, 41:52))
  expect_identical(short_vectors(letters, 10), integer())
})

test_that("window() keeps the draws that coda's keeps, and the run's faults", {
  thinned <- short_run(thin = 2, kernel = kernel_nuts())
  part <- window(thinned, start = 252, end = 480, thin = 6)
  expect_identical(as.mcmc.list(part), window(as.mcmc.list(thinned), 252, 480, 6))
  expect_identical(as.mcmc.list(window(part, thin = 12)), window(as.mcmc.list(part), thin = 12))
  expect_equal(log_density_trace(part), -apply(as.array(part)^2, 1:2, sum) / 2, ignore_attr = TRUE)
  expect_identical(nrow(part$statistics), length(part$log_density))
  expect_equal(c(as.matrix(derive(part, sum))), rowSums(as.matrix(part)))
  expect_output(print(part), "Part of a run.*Do not trust")
  expect_error(window(thinned, thin = 3), "`thin` must be a multiple of 2")
  expect_error(window(thinned, end = 100), "`end` leaves no draws")
  expect_error(resume(part), "from `window\\(\\)`")
})

test_that("tidy() gives the summary under broom's names", {
  skip_if_not_installed("generics")
  table <- generics::tidy(fit, conf.int = TRUE, conf.level = 0.9, robust = TRUE)
  expect_equal(table[1:5], summary(fit)[c("variable", "median", "mad", "q5", "q95")],
               ignore_attr = TRUE)
  expect_identical(table$label, rownames(summary(fit)))
})

test_that("intervals and bands return the quantiles that they draw", {
  withr::local_pdf(NULL)
  margins <- par("mar")
  table <- plot_intervals(fit, "beta")
  expect_equal(table[c("variable", "median", "q5", "q95")],
               summary(fit, which = "beta")[c("variable", "median", "q5", "q95")],
               ignore_attr = TRUE)
  expect_identical(par("mar"), margins)
  made <- derive(fit, function(p) list(y = p$s * c(1:5, NA), z = outer(1:6, p$beta), s = p$s))
  days <- as.Date("2020-01-10") - 1:6
  band <- plot_band(made, "y", along = days, levels = 0.8)
  expect_identical(band$along, days)
  expect_equal(band$q90, summary(made, 0.9, "y")$q90)
  expect_identical(count_panels(plot_band(made)), 3)
  expect_identical(count_panels(plot_band(made, c("s", "y[1]"))), 1)
  expect_error(plot_band(made, "y", along = 1:5), "`along`.* 6 elements of y")
  expect_error(plot_band(made, "y", along = letters[1:6]), "`along`")
  expect_error(plot_band(made, add = TRUE), "`which`")
  expect_error(plot_intervals(fit, levels = 90), "`levels`")
  expect_error(plot_intervals(1:3), "`x`")
})

test_that("plot() draws a derived series as a whole, and its single elements as traces", {
  made <- derive(fit, function(p) list(y = p$s * 1:100, s = p$s))
  expect_identical(count_panels(plot(made)), 3)
  expect_identical(count_panels(plot(made, which = 1:2)), 4)
  expect_identical(count_panels(plot(derive(fit, function(p) p$s * 1:100))), 1)
})
