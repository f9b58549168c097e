pair <- matrix(c(FALSE, TRUE, TRUE, FALSE), 2)
tempered <- function(s) gauss(s[-1]) / s[1]
results <- withr::with_seed(1, list(
  metrop(gauss, c(a = 0, b = 0), 50, 2, 3),
  morph.metrop(gauss, c(0, 0), 50, 2, 3, morph = morph(b = 1)),
  temper(tempered, c(1, 0, 0), pair, 50, 2, 3),
  temper(tempered, cbind(a = 1:2), pair, 50, 2, 3, parallel = TRUE)
))
labels <- list(c("a", "b"), c("x[1]", "x[2]"), c("x[1]", "x[2]"), c("a@1", "a@2"))

test_that("every kind of result prints, summarises, plots and converts", {
  for (i in seq_along(results)) {
    out <- results[[i]]
    printed <- capture.output(print(out))
    expect_lt(length(printed), 15)
    expect_match(printed[1], "50 batches of length 2, spacing 3")
    expect_false(any(grepl("NULL|NA", printed)))
    expect_output(print(summary(out)), "Acceptance.*mcse")
    expect_identical(rownames(summary(out)), labels[[i]])
    expect_equal(summary(out)$mean, c(colMeans(out$batch)), ignore_attr = TRUE)
    expect_identical(count_pages(plot(out, col = "red")), 1L)
    expect_identical(mcpar(as.mcmc(out)), c(6, 300, 6))
    expect_named(effectiveSize(out), labels[[i]])
    expect_named(out[c("blen", "final")], c("blen", "final"))
  }
})

test_that("posterior's converters take the batch means", {
  skip_if_not_installed("posterior")
  for (form in c("", "_matrix", "_array", "_df", "_list", "_rvars")) {
    convert <- getExportedValue("posterior", paste0("as_draws", form))
    for (out in results) {
      expect_equal(c(posterior::as_draws_matrix(convert(out))), c(out$batch))
    }
  }
})

test_that("standard errors match the spread of the means, for short batches and long", {
  withr::local_seed(1)
  for (blen in c(1, 50)) {
    z <- replicate(60, with(summary(metrop(gauss, 0, 2000 / blen, blen)), mean / mcse))
    expect_equal(sd(z), 1, tolerance = 0.3)
  }
})

test_that("one batch, a stuck chain and many columns are handled", {
  expect_identical(summary(metrop(gauss, 0, 1))$mcse, NA_real_)
  stuck <- metrop(gauss, c(0, 0), 20, scale = c(1, 0))
  expect_identical(is.na(summary(stuck)$mcse), c(FALSE, TRUE))
  expect_identical(count_pages(plot(stuck)), 1L)
  expect_identical(count_pages(plot(metrop(gauss, 0, 1))), 1L)
  wide <- metrop(gauss, numeric(50), 20, scale = 0.1)
  expect_lt(length(capture.output(print(wide))), 15)
  expect_identical(count_pages(plot(wide)), 13L)
  expect_identical(count_pages(plot(wide, which = c("x[2]", "x[50]"))), 1L)
})

test_that("mcmc's own results convert", {
  skip_if_not_installed("mcmc")
  theirs <- mcmc_package()$metrop(gauss, c(0, 0), 10)
  expect_equal(c(as.mcmc(theirs)), c(theirs$batch))
})

test_that("the two packages may be attached in either order", {
  skip_on_cran()
  skip_if_not_installed("mcmc")
  skip_if_not_installed("callr")
  for (order in list(c("mcmc", "ironwalk"), c("ironwalk", "mcmc"))) {
    classes <- callr::r(args = list(order), function(order) {
      for (package in order) library(package, character.only = TRUE, warn.conflicts = FALSE)
      ours <- ironwalk::metrop(function(x) -x^2, 0, 5)
      c(class(ironwalk::metrop(mcmc::metrop(ours)))[1], class(mcmc::metrop(ours))[1],
        class(summary(ours))[1])
    })
    expect_identical(classes, c("ironwalk_metropolis", "mcmc", "ironwalk_batch_summary"))
  }
})

test_that("hist(), pairs() and vcov() work on draws, and vcov() refuses batch means", {
  out <- withr::with_seed(1, metrop(function(x) -sum(x^2), c(a = 0, b = 0, c = 0), 500))
  expect_identical(count_panels(hist(out, which = c("a", "c"))), 2)
  expect_identical(count_panels(pairs(out)), 9)
  expect_identical(vcov(out), cov(as.matrix(out)))
  expect_error(vcov(metrop(out, blen = 5)), "`blen = 1`")
})
