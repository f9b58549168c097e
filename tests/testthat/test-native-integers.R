# Whole numbers that are summed out, or moved by their terms.

# The density that a new run would sample, with its plan.
planned <- function(f, init) {
  model <- new_model(f, list(), check_parameters(init, -Inf, Inf, 1))
  model_functions(model, is_new = TRUE)$density
}

# The log of the sum of `f` over every state of `z`.
enumerated <- function(f, a, values, count) {
  states <- as.matrix(expand.grid(rep(list(values), count)))
  terms <- suppressWarnings(apply(unname(states), 1, function(z) f(list(a = a, z = z))))
  log(sum(exp(terms), na.rm = TRUE))
}

test_that("a sum and its gradient are those of enumeration, however the model is written", {
  y <- c(0, 2, 0, 1, 0, 3, 0, 0, 1)
  visits <- cbind(y > 0, y > 1) + 0
  moves <- matrix(c(0.8, 0.3, 0.2, 0.7), 2)
  models <- alist(
    sum(dbinom(z, 1, plogis(a[1]), log = TRUE), dbinom(visits, 1, z * plogis(a[2]), log = TRUE)),
    sum(dnorm(y, a[z + 1], log = TRUE)) + sum(log(c(0.3, 0.7)[z + 1])),
    sum(dnorm(y[z == 1], a[1], log = TRUE)) + sum(dnorm(y[z == 0], a[2], log = TRUE)) - sum(z),
    -sum((y - a[1] * z)^2) / (2 * exp(a[2])) + sum(rowSums(visits * z)),
    if (a[1] < -5 || any(z < (y > 0))) -Inf else sum(dpois(y, exp(a[1]) * z, TRUE) + a[2] * z),
    sum(log(moves[cbind(z[-9], z[-1]) + 1])) + sum(dnorm(y, a[z + 1], log = TRUE)),
    sum(dbinom(z[-1], 1, plogis(a[1] + a[2] * z[-9]), log = TRUE)) + sum(z * y),
    {
      total <- 0
      for (i in 1:9) {
        if (z[i] == 0 && y[i] > 0) return(-Inf)
        if (z[i] == 0) next
        total <- total + a[2] + dpois(y[i], exp(a[1]), log = TRUE)
      }
      total
    },
    {
      terms <- numeric(9)
      for (i in 1:9) {
        if (z[i] == 1) terms[i] <- -(y[i] - a[1])^2 else terms[i] <- a[2]
        if (i > 1) terms[i] <- terms[i] + log(moves[z[i - 1] + 1, z[i] + 1])
      }
      total <- sum(terms)
      if (is.finite(total)) total else -Inf
    }
  )
  for (code in models) {
    f <- function_of_p(bquote({
      a <- p$a
      z <- p$z
      .(code)
    }), environment())
    density <- planned(f, parameters(a = c(0, 0), z = par_integer(rep(1, 9), 0, 1)))
    expect_true(isTRUE(density$integers$are_summed), label = deparse1(code))
    truth <- function(a) enumerated(f, a, 0:1, 9)
    point <- c(0.4, -0.7, rep(1, 9))
    expect_equal(as_plain_function(density)(point), truth(point[1:2]), tolerance = 1e-10)
    expect_equal(run_program(density$program, point)[1:2], differences(truth, point[1:2])$slope,
                 tolerance = 1e-5, label = deparse1(code))
  }
})

test_that("counts are summed as far as their mass reaches", {
  y <- c(0, 1, 3, 8, 2, 0, 5, 4, 1, 12)
  f <- function(p) sum(dpois(p$n, p$mean, log = TRUE), dbinom(y, p$n, 0.3, log = TRUE))
  density <- planned(f, parameters(mean = par_bounded(5, 0), n = par_integer(y + 1, lower = 0)))
  for (mean in c(0.01, 5, 900)) {
    expect_equal(as_plain_function(density)(c(mean, y + 1)), sum(dpois(y, 0.3 * mean, log = TRUE)),
                 tolerance = 1e-8)
  }
  expect_identical(as_plain_function(density)(c(1e6, y + 1)), -Inf)
})

test_that("draws near the end of a count's sum are warned of", {
  f <- function(p) sum(dpois(p$n, exp(p$a), log = TRUE)) - p$a^2
  fit <- short_run(f, parameters(a = 0, n = par_integer(numeric(10), lower = 0)))
  expect_null(reach_problem(fit))
  fit$draws[7, 2, "n[3]"] <- 2100
  expect_output(print(fit), "Draws of n\\[3\\] are so large")
})

test_that("nothing is summed out where that would not be the user's density", {
  init <- parameters(a = 1, z = par_integer(rep(1, 4), 0, 1))
  bodies <- alist(
    -(sum(p$z) - p$a)^2, -p$a^2 + sum(c(2, 3)[p$z]),
    if (p$z[1] == 0) stop("not allowed") else -p$a^2, if (any(p$z == 0)) -5 else -p$a^2
  )
  for (body in bodies) {
    plan <- planned(function_of_p(body, environment()), init)$integers
    expect_false(isTRUE(plan$are_summed), label = deparse1(body))
  }
})

states <- c(-1.2, -0.9, 0.2, 1.1, 0.9, -0.1)
hidden <- function(p) {
  sum(dnorm(states, p$a * (2 * p$z - 1), log = TRUE), p$z[-1] == p$z[-6], dnorm(p$a, 1, 0.3, TRUE))
}
hidden_init <- parameters(a = 1, z = par_integer(rep(1, 6), 0, 1))

test_that("a chain's draws have their joint distribution, under either kernel", {
  grid <- seq(-0.5, 2.5, 0.05)
  mass <- function(f) sum(exp(vapply(grid, enumerated, 0, f = f, values = 0:1, count = 6)))
  truth <- mass(function(p) hidden(p) + log(p$z[3] == p$z[4])) / mass(hidden)
  for (kernel in list(NULL, kernel_nuts())) {
    fit <- ironwalk(hidden, hidden_init, kernel = kernel, ess = 3000, seed = 1, cores = 1)
    expect_mean(as.matrix(fit)[, "z[3]"] == as.matrix(fit)[, "z[4]"], truth)
  }
  expect_output(print(fit), "Summed out: z \\(6 whole numbers, in chains\\)")
  skip_if_not_installed("bridgesampling")
  withr::local_seed(1)
  expect_equal(bridgesampling::bridge_sampler(fit, silent = TRUE)$logml, log(0.05 * mass(hidden)),
               tolerance = 0.01)
})

test_that("such a run is the same on threads, on workers and after a resume", {
  whole <- short_run(hidden, hidden_init, draws = 600)
  expect_same_draws(short_run(hidden, hidden_init, draws = 600, cores = 2), whole)
  half <- short_run(hidden, hidden_init)
  expect_same_draws(unwarned(resume(half, draws = 300)), whole)
  expect_error(with_callback(resume(half, draws = 300)), "must run natively")
  expect_identical(c(as.matrix(derive(half, function(p) sum(p$z)))),
                   unname(rowSums(as.matrix(half)[, -1])))
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_same_draws(short_run(hidden, hidden_init, draws = 600, cores = NULL), whole)
})

test_that("a ring of integers is swept by colours, to its exact distribution", {
  f <- function(p) 0.8 * sum(p$z == p$z[c(2:24, 1)]) - p$a^2 / 2
  init <- parameters(a = 0, z = par_integer(rep(0, 24), 0, 1))
  expect_false(planned(f, init)$integers$are_summed)
  x <- as.matrix(short_run(f, init, draws = 3000))
  expect_mean(x[, "z[1]"] == x[, "z[2]"], plogis(0.8))
})

test_that("indicators under a vague prior move with their coefficients", {
  design <- cbind(sin(1:30), sin(1:30) + 0.2 * cos(1:30), cos(1:30 * 2))
  y <- 2 * design[, 1] + sin(1:30 * 5)
  f <- function(p) sum(dnorm(y, design %*% (p$on * p$b), log = TRUE), dnorm(p$b, 0, 50, log = TRUE))
  models <- as.matrix(expand.grid(0:1, 0:1, 0:1))
  evidence <- exp(apply(models, 1, function(on) {
    covariance <- diag(30) + 2500 * design %*% (on * t(design))
    -(determinant(covariance)$modulus + sum(y * solve(covariance, y))) / 2
  }))
  init <- parameters(on = par_integer(c(1, 1, 1), 0, 1), b = numeric(3))
  fit <- ironwalk(f, init, seed = 1, cores = 1)
  expect_mean(as.matrix(fit)[, "on[2]"], weighted.mean(models[, 2], evidence))
  expect_same_draws(ironwalk(f, init, seed = 1, cores = 2), fit)
})
