set.seed(1)
chain <- modMCMC(function(p) c(p - 1, p + 1), c(a = 1, b = 1), jump = 1, var0 = 1, wvar0 = 1,
                 niter = 300, verbose = FALSE)

test_that("summary gives moments and quartiles of the rows that remain", {
  table <- summary(chain, remove = 1:100)
  kept <- chain$sig[-(1:100)]
  expect_named(table, c("a", "b", "var_model"))
  expect_equal(table$var_model,
               c(mean(kept), sd(kept), range(kept), quantile(kept, 1:3 / 4, names = FALSE)))
  expect_identical(rownames(table), c("mean", "sd", "min", "max", "q025", "q050", "q075"))
  expect_error(summary(chain, remove = 1:300), "remove")
  expect_error(summary(chain, remove = 301), "remove")
})

test_that("print is short and shows the corrections", {
  said <- capture.output(print(chain))
  expect_lt(length(said), 10)
  expect_match(said, "Corrected: `sig`", all = FALSE)
})

test_that("the plots draw the panels that were asked for", {
  expect_identical(count_panels(plot(chain)), 2)
  expect_identical(count_panels(plot(chain, Full = TRUE, main = letters[1:4], remove = 1:9)), 4)
  expect_identical(count_panels(plot(chain, Full = TRUE, which = NULL, trace = FALSE)), 2)
  expect_identical(count_panels(hist(chain, which = "b", breaks = 5, col = "red")), 1)
  expect_gte(count_panels(pairs(chain, Full = TRUE, nsample = 20)), 16)
  expect_error(plot(chain, which = "nope"), "nope")
})

test_that("the methods work with one parameter", {
  one <- modMCMC(function(p) p^2, 1, jump = 2, niter = 50, verbose = FALSE)
  expect_identical(dim(summary(one, remove = 1:10)), c(7L, 1L))
  for (draw in c(plot, hist, pairs)) expect_identical(count_panels(draw(one, remove = 1:10)), 1)
})

test_that("results convert to coda and posterior", {
  expect_identical(as.mcmc(chain), as.mcmc(chain$pars))
  skip_if_not_installed("posterior")
  expect_identical(posterior::as_draws_df(chain)$b, chain$pars[, "b"])
})
