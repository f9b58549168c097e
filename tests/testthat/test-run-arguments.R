test_that("bad arguments are refused by name, before the density is called", {
  never <- function(x, size) stop("called")
  refused <- function(pattern, ..., init = c(a = 0, b = 0)) {
    expect_error(ironwalk(never, init, ...), pattern, class = "ironwalk_error")
  }
  for (init in list("a", NULL, list(), c(1, NA), diag(2), list(a = 1, b = 2), list(1, 1:2),
                    c(a = 1, a = 2), list(c(a = 1), c(b = 1)))) {
    refused("`init`", init = init)
  }
  refused("`init` has 2 starting points", init = list(0, 1), chains = 3)
  refused("`lower`", lower = c(-1, -1, -1))
  refused("`lower` must name", lower = c(sigma = 0))
  refused("`lower` must be below `upper`, or equal to it, but b", lower = c(-1, 1), upper = 0)
  refused("above `upper`, but b .* starts at 3", init = list(c(a = 0, b = 0), c(a = 0, b = 3)),
          upper = 1)
  refused("`chians`", chians = 2)
  refused("`kernel`", kernel = kernel_dram)
  refused("`thin` must be at most `draws`", draws = 5, thin = 10)
  refused("memory.*`thin`", draws = 1e13)
  refused("at most 1000 parameters", init = numeric(1001), kernel = kernel_adaptive())
  for (name in c("chains", "warmup", "draws", "thin", "ess", "max_time", "seed", "cores",
                 "checkpoint", "checkpoint_every", "progress")) {
    for (value in list(NA, c(1, 2), list(1), if (name %in% c("seed", "progress")) "1" else -1)) {
      do.call(refused, stats::setNames(list(sprintf("`%s`", name), value), c("", name)))
    }
  }
  expect_error(ironwalk("gauss", 0), "`log_density` must be a function")
  expect_error(ironwalk(dnorm, 0, log = TRUE), "`log` was taken as short")
  expect_error(ironwalk(function(x, ...) 0, 0, chians = 2), "`chians`")
})

test_that("further arguments reach the density, also through its own dots", {
  fit <- short_run(function(x, ...) sum(dnorm(x, ..., log = TRUE)), mean = 50, draws = 2000)
  expect_mean(as.matrix(fit), 50)
})

test_that("named bounds go to the parameters of those names", {
  x <- as.matrix(short_run(init = c(a = -1, b = 1), lower = c(b = 0), upper = c(b = Inf, a = 0)))
  expect_true(all(x[, "a"] < 0, x[, "b"] > 0))
})

test_that("a density that gives no usable value is refused with the point", {
  for (value in list(-Inf, Inf, NaN, NA)) {
    expect_error(ironwalk(function(x) value, c(a = 2)), "`init`.*a = 2", class = "ironwalk_error")
  }
  expect_error(ironwalk(function(x) -x^2, c(0, 0)), "length 2, not a single number")
  expect_error(ironwalk(function(x) "1", 0), "text, not a single number")
  for (cores in 1:2) {
    error <- expect_error(short_run(function(x) if (x > 3.5) Inf else -x^2 / 2, 0, draws = 1e5,
                                    cores = cores), "returned Inf at iteration")
    expect_s3_class(error$partial, "ironwalk")
  }
})

test_that("the density's own argument is not taken for `init`", {
  f <- function(p, i) sum(dnorm(i, p, log = TRUE))
  expect_error(ironwalk(f, c(mu = 1), i = 1:3), "`i` was taken as short for `init`")
})
