shape <- function(p, map = 1) c(area = map * p[["a"]] * p[["b"]], ratio = p[["a"]] / p[["b"]])
ranges <- rbind(a = c(1, 2), b = c(1, 3))

test_that("each row holds a set and its outputs, in whatever form they come", {
  for (form in list(identity, as.list, rbind, function(x) data.frame(t(x)))) {
    runs <- modCRL(function(p, ...) form(shape(p, ...)), parRange = ranges, num = 5, map = 2)
    expect_named(runs, c("a", "b", "area", "ratio"))
    expect_equal(runs$area, 2 * runs$a * runs$b)
  }
  runs <- modCRL(shape, c(a = 1, b = 4), "ratio", parInput = cbind(a = 1:3))
  expect_equal(c(runs), list(a = c(1, 2, 3), ratio = 1:3 / 4))
  expect_error(modCRL(function(p) diag(2), parRange = ranges), "sensRange")
})

test_that("a solved equation runs natively when asked", {
  withr::local_options(ironwalk.solver = "native")
  last <- function(p) ode(c(y = 1), 0:1, function(t, y, p) list(-p[["a"]] * y), p)[2, ]
  runs <- modCRL(last, sensvar = "y", parRange = ranges, num = 5)
  expect_identical(run_info(runs)$backend, "native")
  expect_equal(runs$y, exp(-runs$a), tolerance = 1e-4)
})

test_that("the methods serve our results and saved ones of FME's", {
  ours <- modCRL(shape, parRange = ranges, num = 20)
  for (runs in list(ours, as_fme_made(ours))) {
    expect_equal(summary(runs)["ratio", "Mean"], mean(runs$ratio))
    expect_identical(count_panels(plot(runs, trace = TRUE)), 4)
    expect_identical(count_panels(plot(runs, which = "area")), 2)
    expect_identical(count_panels(plot(runs, which = c(2, 4))), 1)
    expect_identical(count_panels(hist(runs, which = 1:3)), 3)
    expect_identical(count_panels(pairs(runs, nsample = 5)), 16)
  }
})
