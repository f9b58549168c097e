# Loops that are split into work on whole vectors and a sequential rest: values and gradients.

series <- sin(1:60) + 1:60 %% 7 / 5
counts <- 1:60 %% 4

loops <- list(
  garch = function(p) {
    variance <- 1
    total <- 0
    for (t in 2:60) {
      variance <- exp(p[1]) + plogis(p[2]) * series[t - 1]^2 + plogis(p[3]) * variance / 2
      total <- total + dnorm(series[t], 0, sqrt(variance), log = TRUE)
    }
    c(total, variance, t)
  },
  stored = function(p) {
    error <- size <- numeric(60)
    size[1] <- exp(p[3])
    for (t in 2:60) {
      error[t] <- series[t] - p[1] - sin(p[2]) * error[t - 1]
      size[t] <- 0.1 + error[t - 1]^2 / 4 + size[t - 1] * plogis(series[t] * p[3])
    }
    c(error, size)
  },
  lagged = function(p) {
    older <- old <- p[1]
    for (x in series) {
      new <- x * p[2] + old / 3 - older * cos(p[3]) / 2
      older <- old
      old <- new
    }
    c(old, older)
  },
  observations = function(p) {
    total <- 1
    mean <- numeric(60)
    for (i in seq_along(counts)) {
      mean[i] <- exp(p[counts[i] %% 3 + 1] * series[i] / 4)
      total <- total - dpois(counts[i], mean[i], log = TRUE) + log(sum(dnorm(series[i], p))) + p[1]
    }
    c(total, mean)
  },
  markov = function(p) {
    stay <- plogis(p[1:2])
    moves <- matrix(c(stay[1], 1 - stay[2], 1 - stay[1], stay[2]), 2)
    chances <- c(0.5, 0.5)
    total <- 0
    for (t in 1:60) {
      chances <- (chances %*% moves) * dnorm(series[t], c(0, p[3]))
      total <- total + log(sum(chances))
      chances <- chances / sum(chances)
    }
    total
  },
  nested = function(p) {
    table <- matrix(sin(1:400), 20)
    total <- 0
    for (i in 1:20) {
      level <- p[1] * i
      for (j in 1:20) {
        level <- level * cos(p[2]) + table[i, j]
        if (j > i) total <- total + sin(level) else table[j, i] <- level * p[3] / 9
      }
    }
    c(total, table)
  }
)

test_that("a split loop gives R's values and slopes", {
  for (loop in loops) {
    expect_native(loop, share = 1)
    expect_gradients(loop(p))
  }
})

test_that("a split loop defers where a turn would warn or stop", {
  f <- function(p) {
    total <- 0
    for (i in 1:60) total <- total + sqrt(series[i] + p[1]) + series[i + p[2]]
    total
  }
  program <- translate_function(f, list(c(2, 0)))$program
  expect_null(native_value(program, c(0, 0)))
  expect_null(native_value(program, c(2, 1)))
})

test_that("steps that do not depend on the parameters keep their exact rounding", {
  f <- function(p) {
    time <- 0
    for (i in 1:30) time <- time + 0.1
    c(p, time)
  }
  expect_identical(as_native(f, 1)(2), f(2))
})

test_that("a recurrence that overflows at the start is still native", {
  f <- function(p) {
    x <- p
    for (i in 1:60) x <- x * 1e10 + p
    1 / x
  }
  expect_identical(as_native(f, 1)(2), 0)
})

test_that("a translation can show its program after each pass", {
  stages <- translate_function(loops$garch, list(c(1, 2, 3)), keeps_stages = TRUE)$program$stages
  expect_match(stages$translate, "for %")
  expect_match(stages$`split loops`, "Recurrence")
  expect_no_match(stages$`split loops`, "for %")
})
