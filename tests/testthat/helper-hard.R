# Targets on which chains can agree and be wrong, and ordinary ones that must not be warned of.
# Each has a `statistic` of the draws whose mean is the `truth`. tools/hard.R runs them all.

hard_target <- function(f, init, statistic, truth, lower = -Inf, upper = Inf, ...) {
  list(arguments = list(f, init, lower = lower, upper = upper, ...), statistic = statistic,
       truth = truth)
}

# The share of a density of two parameters that lies where `is_in`, by a fine grid.
grid_share <- function(f, first, second, is_in) {
  points <- as.matrix(expand.grid(first, second))
  levels <- pmax(apply(points, 1, f), -Inf, na.rm = TRUE)
  stats::weighted.mean(is_in(points), exp(levels - max(levels)))
}

normal_mixture <- function(sizes, count) {
  first <- seq_len(count)
  function(p) {
    total <- 0
    for (k in first) total <- total + dnorm(sizes, p[k], exp(p[count + k]))
    sum(log(total)) + sum(dnorm(p[first], 0, 10, log = TRUE), dnorm(p[-first], 0, 0.5, log = TRUE))
  }
}

factor_model <- function(rows, columns) {
  y <- outer(rnorm(rows), rep_len(c(1.5, -1, 0.8), columns)) + rnorm(rows * columns, 0, 0.5)
  function(p) {
    sum(dnorm(y, outer(p[-seq_len(columns)], p[seq_len(columns)]), 0.5, log = TRUE)) - sum(p^2) / 2
  }
}

separate_modes <- function() {
  is_positive <- function(x) x[, 1] > 0
  two <- function(size, gap, share, width) {
    function(p) {
      levels <- c(log(1 - share) + sum(dnorm(p, log = TRUE)),
                  log(share) + sum(dnorm(p, gap, width, log = TRUE)))
      max(levels) + log(sum(exp(levels - max(levels))))
    }
  }
  list(
    "A larger mode 40 sd away" = hard_target(two(1, 40, 0.8, 1), 0, function(x) x > 20, 0.8),
    "A mode of 3%" = hard_target(two(2, -12, 0.03, 1), c(0, 0), function(x) x[, 1] < -6, 0.03),
    "A mode a fifth as wide" =
      hard_target(two(3, 8, 0.5, 0.2), rep(0, 3), function(x) x[, 1] > 6, 0.5),
    "A mode five times as wide" =
      hard_target(two(4, 25, 0.6, 5), rep(0, 4), function(x) rowMeans(x) > 8, 0.6),
    "Two modes of 15 parameters" = hard_target(two(15, 4, 0.7, 1), rep(0, 15),
                                               function(x) rowMeans(x) > 2, 0.7),
    "Two modes of 60 parameters" = hard_target(two(60, 3, 0.25, 1), rep(0, 60),
                                               function(x) rowMeans(x) > 1.5, 0.25),
    "Two modes that touch" = hard_target(two(1, 5, 0.3, 1), 0, function(x) x > 2.5,
                                         0.3 + 0.4 * pnorm(-2.5)),
    "Two heavy-tailed modes" = hard_target(
      function(p) log(dt(p - 30, 3) + 3 * dt(p + 30, 3)), 30, is_positive, 0.25
    ),
    "A gamma beside a normal" = hard_target(
      function(p) log(0.4 * dgamma(p[1], 2, 5) + 0.6 * dnorm(p[1], 30, 2)) - p[2]^2, c(0.5, 0),
      function(x) x[, 1] > 10, 0.6, lower = c(0, -Inf)
    ),
    "Two islands of a flat density" = hard_target(
      function(p) if (abs(p - 2) < 1 || abs(p + 7) < 2) 0 else -Inf, 2, is_positive, 1 / 3
    ),
    "A grid of nine modes" = hard_target(
      function(p) sum(log(dnorm(p, -10) + 2 * dnorm(p) + 3 * dnorm(p, 10))), c(0, 0),
      function(x) x[, 1] > 5 & x[, 2] > -5, 5 / 12
    ),
    "An angle across its bounds" = hard_target(
      function(p) 40 * cos(p - 0.1), 0.2, function(x) x > pi, lower = 0, upper = 2 * pi,
      stats::integrate(function(p) exp(40 * cos(p - 0.1) - 40), -pi, 0)$value /
        (2 * pi * besselI(40, 0, TRUE))
    )
  )
}

mirror_images <- function() {
  is_positive <- function(x) x[, 1] > 0
  is_first <- function(x) x[, 1] < x[, 2]
  clusters <- function(count) rnorm(30 * count, 5 * seq_len(count), 0.7)
  times <- c(0.5, 1, 2, 3, 5, 8, 12, 18)
  absorbed <- function(k) 10 * prod(k) * (exp(-k[1] * times) - exp(-k[2] * times)) / diff(k)
  levels <- absorbed(c(1.2, 0.15)) + rnorm(8, 0, 0.03)
  rates <- function(k) sum(dnorm(levels, absorbed(k), 0.03, log = TRUE)) - k[1] - 2 * k[2]
  fast <- seq(0.8, 1.8, length.out = 150)
  slow <- seq(0.12, 0.18, length.out = 150)
  list(
    "Two rates that can be exchanged" = hard_target(
      rates, c(1, 0.1), is_first, lower = 0,
      grid_share(rates, c(slow, fast), c(slow, fast), is_first)
    ),
    "Two labels of a mixture" =
      hard_target(normal_mixture(clusters(2), 2), c(5, 10, 0, 0), is_first, 0.5),
    "Three labels" = hard_target(normal_mixture(clusters(3), 3), c(5, 10, 15, 0, 0, 0),
                                 function(x) x[, 1] < 7.5, 1 / 3),
    "Four labels" = hard_target(normal_mixture(clusters(4), 4), c(5 * 1:4, rep(0, 4)),
                                function(x) x[, 1] < 7.5 & x[, 4] > 17.5, 1 / 12),
    "A product of three" = hard_target(
      function(p) dnorm(prod(p), 2, 0.1, log = TRUE) - sum(p^2) / 4, c(1, 1, 2),
      function(x) x[, 1] > 0 & x[, 2] > 0, 0.25
    ),
    "A scale that enters as its square" = hard_target(
      function(p) sum(dnorm(times, p[2], abs(p[1]), log = TRUE)) - p[1]^2 / 200, c(5, 5),
      is_positive, 0.5
    ),
    "The sign of a factor, 23 parameters" =
      hard_target(factor_model(20, 3), rep(0.5, 23), is_positive, 0.5),
    "The sign of a factor, 106 parameters" =
      hard_target(factor_model(100, 6), rep(0.5, 106), is_positive, 0.5)
  )
}

false_peaks <- function() {
  times <- sort(runif(60, 0, 30))
  wave <- 2 * sin(2.3 * times + 1) + rnorm(60, 0, 0.7)
  is_near <- function(x) abs(x[, 1] - 2.3) < 0.1
  list(
    "A frequency started at a false peak" = hard_target(
      function(p) sum(dnorm(wave, p[2] * sin(p[1] * times) + p[3] * cos(p[1] * times), p[4], TRUE)),
      c(0.9, 1, 1, 1), is_near, 1, lower = c(0, -10, -10, 0), upper = c(6, 10, 10, 10)
    ),
    "The same with a phase" = hard_target(
      function(p) sum(dnorm(wave, p[2] * sin(p[1] * times + p[3]), 0.7, log = TRUE)),
      c(4.5, 1, 3), is_near, 1, lower = 0, upper = c(6, 10, 2 * pi)
    ),
    "A start in a spike of no mass" = hard_target(
      function(p) log(1e-9 * prod(dnorm(p, 20, 0.1)) + prod(dnorm(p))), c(20, 20),
      function(x) x[, 1] > 1, pnorm(-1)
    )
  )
}

necks_and_tails <- function() {
  funnel <- function(size, spread) {
    hard_target(
      function(p) dnorm(p[1], 0, spread, TRUE) + sum(dnorm(p[-1], 0, exp(p[1] / 2), TRUE)),
      rep(0, size), function(x) x[, 1] < qnorm(0.05, 0, spread), 0.05
    )
  }
  tails <- function(size, freedom, beyond) {
    hard_target(function(p) sum(dt(p, freedom, log = TRUE)), rep(0, size),
                function(x) rowMeans(abs(x) > beyond), 2 * pt(-beyond, freedom))
  }
  bananas <- function(size, bend, width) {
    hard_target(function(p) -p[1]^2 / 2 - sum((p[-1] - bend * p[-size]^2)^2) / (2 * width^2),
                rep(0, size), function(x) abs(x[, 1]) > 2, 2 * pnorm(-2))
  }
  list(
    "A funnel of 2" = funnel(2, 3), "A funnel of 6" = funnel(6, 2),
    "A funnel of 30" = funnel(30, 3),
    "Three t(1.5)" = tails(3, 1.5, 20), "Eight t(3)" = tails(8, 3, 6),
    "One Cauchy" = tails(1, 1, 50),
    "Six Cauchy" = tails(6, 1, 20), "Thirty Cauchy" = tails(30, 1, 20),
    "A joint t(3) of 12" = hard_target(function(p) -7.5 * log1p(sum(p^2) / 3), rep(0, 12),
                                       function(x) rowMeans(abs(x) > 5), 2 * pt(-5, 3)),
    "A banana" = bananas(2, 3, 0.1), "A chain of two bananas" = bananas(3, 1, 0.3),
    "A chain of three bananas" = bananas(4, 0.6, 0.2),
    "A chain of four bananas" = bananas(5, 0.5, 0.4),
    "A parabola over a gamma" = hard_target(
      function(p) 2 * log(p[1]) - p[1] - 2 * (p[2] - p[1]^2 / 4)^2, c(1, 1), function(x) x[, 1], 3,
      lower = c(0, -Inf)
    ),
    "An exponential ridge" = hard_target(function(p) -p[1]^2 / 2 - 8 * (p[2] - exp(p[1]))^2, 0:1,
                                         function(x) x[, 1], 0),
    "A spike within a slab" = hard_target(
      function(p) log(prod(dnorm(p, 0, 0.1)) + prod(dnorm(p, 0, 3))), rep(0, 4),
      function(x) rowSums(x^2) > 0.36, 0.5
    ),
    "A thin ring" = hard_target(function(p) -(sqrt(sum(p^2)) - 5)^2 / 0.02, c(5, 0),
                                function(x) x[, 1] > 0, 0.5)
  )
}

ordinary_posteriors <- function() {
  design <- cbind(1, matrix(rnorm(60 * 7), 60) + rnorm(60))
  y <- rnorm(60, design %*% rep(0.3, 8))
  centre <- qr.solve(design, y)
  regression <- function(p) sum(dnorm(y, design %*% p[1:8], p[9], log = TRUE)) - log(p[9])
  correlated <- solve(0.9^abs(outer(1:25, 1:25, "-")))
  noisy <- 1.3 * qnorm(ppoints(20))
  marginal <- Vectorize(function(tau) 1e15 * prod(dnorm(noisy, 0, sqrt(1 + tau^2)), dnorm(tau)))
  is_above <- function(level) function(x) x[, 1] > level
  list(
    "A regression" = hard_target(regression, c(rep(0, 8), 1), is_above(centre[1]), 0.5,
                                 lower = c(rep(-Inf, 8), 0)),
    "Twenty centred effects" = hard_target(
      function(p) sum(dnorm(p[-1], 0, p[1], TRUE), dnorm(noisy, p[-1], 1, TRUE)) - p[1]^2 / 2,
      c(1, noisy), is_above(0.5), lower = c(0, rep(-Inf, 20)),
      stats::integrate(marginal, 0.5, 6)$value / stats::integrate(marginal, 0, 6)$value
    ),
    "Skewed and bounded" = hard_target(
      function(p) dgamma(p[1], 0.6, log = TRUE) + dbeta(p[2], 0.5, 0.5, log = TRUE), c(1, 0.5),
      is_above(qgamma(0.9, 0.6)), 0.1, lower = 0, upper = c(Inf, 1)
    ),
    "25 correlated normals" = hard_target(function(p) -sum(p * (correlated %*% p)) / 2, rep(0, 25),
                                          is_above(1), pnorm(-1)),
    "200 normals" = hard_target(function(p) -sum(p^2) / 2, rep(0, 200), is_above(1), pnorm(-1)),
    "Flat on a simplex" = hard_target(function(p) if (any(p < 0) || sum(p) > 1) -Inf else 0,
                                      rep(0.1, 4), is_above(0.3), 0.7^4),
    "Laplace" = hard_target(function(p) -sum(abs(p)), rep(1, 6), is_above(2), exp(-2) / 2),
    "Five t(7)" = hard_target(function(p) sum(dt(p, 7, log = TRUE)), rep(0, 5), is_above(2),
                              pt(-2, 7)),
    "A rough density" = hard_target(function(p) -p^2 / 2 + sin(40 * p), 0, function(x) x^2, 1)
  )
}

hard_targets <- function() {
  withr::with_seed(1, list(
    "Separate modes" = separate_modes(), "Mirror images" = mirror_images(),
    "False peaks" = false_peaks(), "Necks and tails" = necks_and_tails(),
    "Ordinary posteriors" = ordinary_posteriors()
  ))
}

# Runs a target. A run with no warning is right if its mean is within 4.5 standard errors.
judge_run <- function(target, seed, ...) {
  said <- testthat::capture_warnings(
    fit <- do.call(ironwalk::ironwalk, c(target$arguments, seed = seed, list(...)))
  )
  values <- array(as.double(target$statistic(as.matrix(fit))), c(dim(fit$log_density), 1))
  ess <- asNamespace("ironwalk")$diagnose_draws(values)$ess_mean
  error <- max(stats::sd(values) / sqrt(ess), 1e-3, na.rm = TRUE)
  z <- (mean(values) - target$truth) / error
  verdict <- if (length(said)) "warned" else if (abs(z) < 4.5) "right" else "wrong"
  list(verdict = verdict, z = z, fit = fit, said = said)
}
