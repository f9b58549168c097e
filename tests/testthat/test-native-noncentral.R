list2env(shim_data, environment())

test_that("non-central densities agree with R", {
  expect_shimmed(
    dchisq(abs(y), exp(p[1]), p[3]^2, log = TRUE), dchisq(c(a = 40, b = 55), 3, 50 + p[1]),
    dbeta(plogis(y), exp(p[1]), 2, ncp = exp(p[3])), df(abs(y), 3, exp(p[3]), p[2]^2, TRUE),
    dt(y / 3, exp(p[3]), ncp = p[1]), dt(0, 5, c(a = p[1])), dchisq(2, exp(p), ncp = 0),
    dt(exp(grid / 9), 30, p[1])
  )
})

test_that("a non-central density is R's to nine digits, or goes to R", {
  points <- withr::with_seed(1, replicate(600, exp(rnorm(3, 1, 1.5)) - c(0, 0, 0.2), FALSE))
  for (code in alist(
    dchisq(p[1], p[2], p[3], TRUE), dt(p[1] - 3, p[2], p[3], TRUE), df(p[1], p[2], 7, p[3], TRUE),
    dbeta(p[1] / 20, p[2], 3, p[3], TRUE)
  )) {
    f <- function_of_p(code, environment())
    program <- translate_function(f, list(c(4, 3, 1)))$program
    ours <- lapply(points, native_value, program = program)
    is_native <- lengths(ours) > 0
    theirs <- lapply(points[is_native], outcome_in_r, f = f)
    expect_gt(mean(is_native), 0.3)
    expect_lt(max(abs(unlist(ours) - unlist(theirs))), 5e-9, label = deparse1(code))
  }
})
