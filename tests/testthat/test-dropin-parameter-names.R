start <- c(b = 1, g = 2)
needs_no_names <- list(
  missing = function(p) {
    rates <- c(beta = p[1], gamma = p[2])
    -rates["beta"]^2 - rates["gamma"]^2
  },
  error = function(p) do.call(function(x, y) -x^2 - y^2, as.list(p)),
  # With names, `rate` is the variable below, and nothing fails.
  silent = function(p) with(as.list(c(rate = p[1])), -rate^2 - p[[2]]^2)
)
rate <- 3

test_that("a density that works only without names runs as from an unnamed start", {
  samplers <- list(
    function(f, start) metrop(f, start, 1200)$batch,
    function(f, start) morph.metrop(f, start, 50, morph = morph(b = 1))$batch,
    function(f, start) temper(function(s) f(s[-1]), c(1, start), !diag(2), 50)$batch,
    function(f, start) {
      utils::capture.output(out <- MCMCmetrop1R(f, start, mcmc = 50))
      as.matrix(out)
    }
  )
  for (sampler in samplers) {
    for (f in needs_no_names) {
      named <- withr::with_seed(1, sampler(f, start))
      expect_equal(c(named), c(withr::with_seed(1, sampler(f, unname(start)))))
      expect_identical(colnames(named), names(start))
    }
  }
})

test_that("so does an `outfun`", {
  out <- metrop(function(p) -p[["b"]]^2 - p[["g"]]^2, start, 20, outfun = needs_no_names$missing)
  expect_true(all(out$batch < 0))
})

test_that("a density that needs the names keeps them, also if it works without", {
  f <- function(p) {
    all <- c(b = 0, g = 0, fixed = 1)
    all[names(p)] <- p
    -sum(all^2) * 50
  }
  expect_lt(max(abs(tail(withr::with_seed(1, metrop(f, start, 900, scale = 0.2))$batch))), 0.5)
  expect_error(metrop(function(p) stop("mine"), start, 5), "mine.*b = 1")
})
