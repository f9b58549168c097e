# Simulation-based calibration of every sampler, for test-sbc.R and tools/sbc.R.
# docs/correctness.md explains the method.

# The model: `variance` is inverse gamma; given it, `a`, `b` and each error of the line
# `y = a + b * x` are normal with mean 0 and that variance.
sbc_x <- c(-0.5, 0, 0.5, 1, 2)
sbc_prior_shape <- 5
sbc_start <- c(a = 0.5, b = -0.5, variance = 2)
sbc_scale <- c(0.6, 0.55, 0.55)
sbc_burn_in <- 1000
sbc_thin <- 50

# Draws parameters from the prior, and data from them.
sbc_problem <- function() {
  variance <- 1 / stats::rgamma(1, sbc_prior_shape, sbc_prior_shape)
  truth <- c(stats::rnorm(2, sd = sqrt(variance)), variance)
  y <- stats::rnorm(length(sbc_x), truth[1] + truth[2] * sbc_x, sqrt(variance))
  list(
    truth = truth, y = y,
    log_posterior = function(p) {
      if (p[3] <= 0) return(-Inf)
      sd <- sqrt(p[3])
      sum(dnorm(y, p[1] + p[2] * sbc_x, sd, log = TRUE), dnorm(p[1:2], 0, sd, log = TRUE)) +
        dgamma(1 / p[3], sbc_prior_shape, sbc_prior_shape, log = TRUE) - 2 * log(p[3])
    }
  )
}

# The exact posterior: `1 / variance` is gamma, and `root %*% (c(a, b) - mean)` has that variance.
sbc_posterior <- function(y) {
  design <- cbind(1, sbc_x)
  precision <- crossprod(design) + diag(2)
  mean <- drop(solve(precision, crossprod(design, y)))
  list(
    mean = mean, root = chol(precision), shape = sbc_prior_shape + length(y) / 2,
    rate = sbc_prior_shape + (sum((y - design %*% mean)^2) + sum(mean^2)) / 2
  )
}

# A sampler is a function of a problem and a count, which returns that many draws as rows.

sbc_ironwalk <- function(kernel, lower = c(variance = 0), thin = sbc_thin) {
  function(problem, draws) {
    # So few draws are always too few for the diagnostics.
    as.matrix(suppressWarnings(classes = "ironwalk_untrusted", ironwalk(
      problem$log_posterior, sbc_start, lower = lower, kernel = kernel, chains = 1,
      warmup = sbc_burn_in, draws = draws * thin, thin = thin, cores = 1, progress = FALSE
    )))
  }
}

# A fourth parameter lies in one of two far modes, by a chance that depends on `a`. So `a` comes
# out right only if the modes get their shares.
sbc_two_modes <- function(kernel, ...) {
  function(problem, draws) {
    f <- problem$log_posterior
    with_modes <- function(p) {
      chance <- plogis(3 * p[1])
      f(p[1:3]) + log(chance * dnorm(p[4], 150, 10) + (1 - chance) * dnorm(p[4], -10, 0.5))
    }
    as.matrix(suppressWarnings(classes = "ironwalk_untrusted", ironwalk(
      with_modes, c(sbc_start, side = -10), lower = c(variance = 0), kernel = kernel, chains = 1,
      warmup = sbc_burn_in, draws = draws * 20, thin = 20, cores = 1, progress = FALSE, ...
    )))[, 1:3]
  }
}

# Further parameters, whose log density `extra` sums or integrates to 1 given the others. So those
# come out right only if these are sampled rightly.
sbc_extended <- function(extra, ..., thin = 10) {
  function(problem, draws) {
    f <- problem$log_posterior
    init <- parameters(line = sbc_start[1:2], variance = par_bounded(2, 0), ...)
    fit <- suppressWarnings(classes = "ironwalk_untrusted", ironwalk(
      function(p) f(c(p$line, p$variance)) + extra(p), init, chains = 1, warmup = sbc_burn_in,
      draws = draws * thin, thin = thin, cores = 1, progress = FALSE, find_modes = FALSE
    ))
    stopifnot(run_info(fit)$backend == "native")
    as.matrix(fit)[, 1:3]
  }
}

# The model adds a ripple that the density takes away again. An emulator of so few runs cannot
# follow it, so only the weights make the draws right.
sbc_emulated <- function(problem, draws) {
  y <- problem$y
  line <- function(p) p[1] + p[2] * sbc_x + 0.3 * sin(40 * p[1])
  log_posterior <- function(p) {
    sum(dnorm(y, line(p[1:2]) - 0.3 * sin(40 * p[1]), sqrt(p[3]), log = TRUE)) +
      sum(dnorm(p[1:2], 0, sqrt(p[3]), log = TRUE)) +
      dgamma(1 / p[3], sbc_prior_shape, sbc_prior_shape, log = TRUE) - 2 * log(p[3])
  }
  as.matrix(suppressWarnings(classes = "ironwalk_untrusted", ironwalk(
    log_posterior, sbc_start, lower = c(variance = 0), kernel = kernel_emulator(line), chains = 1,
    warmup = 30, draws = draws * 20, thin = 20, cores = 1, progress = FALSE
  )))
}

sbc_multiply <- function(p) {
  z <- stats::rnorm(3, sd = 0.55)
  c(p[1:2] + z[1:2], p[3] * exp(z[3]))
}

# mcmc's samplers have no burn-in of their own.
sbc_batches <- function(run) {
  function(problem, draws) {
    batches <- run(problem$log_posterior, draws + sbc_burn_in / sbc_thin)
    batches[nrow(batches) - draws + seq_len(draws), ]
  }
}

sbc_metrop <- function(distort = identity) {
  sbc_batches(function(f, rows) {
    metrop(distort(f), sbc_start, rows, nspac = sbc_thin, scale = sbc_scale)$batch
  })
}

sbc_powers <- c(1, 0.8, 0.6)
sbc_ladder <- abs(outer(1:3, 1:3, "-")) == 1

# The states that were in the first component. Without `level`, that one would be seldom visited.
sbc_serial <- function(problem, draws) {
  f <- problem$log_posterior
  level <- f(c(sbc_posterior(problem$y)$mean, 1)) - 4
  out <- temper(function(s) sbc_powers[s[1]] * (f(s[-1]) - level), c(1, sbc_start), sbc_ladder,
                nbatch = 1, nspac = 2 * sbc_burn_in, scale = sbc_scale)
  kept <- NULL
  while (NROW(kept) < draws) {
    out <- temper(out, nbatch = 4 * draws, nspac = sbc_thin)
    kept <- rbind(kept, out$batch[out$ibatch[, 1] == 1, ])
  }
  kept[seq_len(draws), ]
}

sbc_modMCMC <- function(..., burn_in = sbc_burn_in) {
  function(problem, draws) {
    f <- problem$log_posterior
    rows <- draws + (sbc_burn_in - burn_in) / sbc_thin
    chain <- modMCMC(function(p) -2 * f(p), sbc_start, ..., niter = burn_in + rows * sbc_thin,
                     burninlength = burn_in, outputlength = rows, verbose = FALSE)
    chain$pars[rows - draws + seq_len(draws), ]
  }
}

# The prior of `a` and `b` counts as two more residuals.
sbc_variance <- function(problem, draws) {
  y <- problem$y
  chain <- modMCMC(
    function(p) c(y - p[1] - p[2] * sbc_x, p), sbc_start[1:2], jump = 0.7, var0 = 1,
    n0 = 2 * sbc_prior_shape, niter = sbc_burn_in + draws * sbc_thin, burninlength = sbc_burn_in,
    outputlength = draws, verbose = FALSE
  )
  cbind(chain$pars, chain$sig)
}

# `share` gives the share of the iterations that adapt.
sbc_adapting <- function(share) {
  function(problem, draws) {
    total <- sbc_burn_in + draws * sbc_thin - 1
    chain <- suppressWarnings(classes = "ironwalk_warning", Metro_Hastings(
      problem$log_posterior, sbc_start, iterations = total, burn_in = sbc_burn_in,
      adapt_par = c(100, 20, 0.5, share(total)), quiet = TRUE
    ))
    mcmc_thin(chain, sbc_thin)$trace
  }
}

sbc_samplers <- function() {
  list(
    "kernel_adaptive()" = sbc_ironwalk(kernel_adaptive(), thin = 20),
    "kernel_nuts()" = sbc_ironwalk(kernel_nuts(), thin = 5),
    "kernel_adaptive(), two modes" = sbc_two_modes(kernel_adaptive()),
    "kernel_nuts(), two modes" = sbc_two_modes(kernel_nuts()),
    "ironwalk(), a chain summed out" = sbc_extended(function(p) {
      sum(dbinom(p$z, 1, plogis(3 * p$line[1] + 2 * p$line[2] * c(0, p$z[-5])), log = TRUE))
    }, z = par_integer(numeric(5), 0, 1)),
    "ironwalk(), an integer that moves with a scale" = sbc_extended(function(p) {
      sd <- 10^-min(p$k, 6)
      dpois(p$k, 2 * plogis(3 * p$line[1]), log = TRUE) + dnorm(p$u, 0, sd, log = TRUE)
    }, u = 0, k = par_integer(0, lower = 0)),
    "ironwalk(), a noisy estimate" = sbc_extended(function(p) {
      sd <- 1.2 * plogis(3 * p$line[1])
      rnorm(1, -sd^2 / 2, sd)
    }, thin = 50),
    "kernel_random_walk()" = sbc_ironwalk(kernel_random_walk()),
    "kernel_componentwise()" = sbc_ironwalk(kernel_componentwise(), thin = 20),
    "kernel_dram()" = sbc_ironwalk(kernel_dram(tries = 3)),
    "kernel_hastings()" = sbc_ironwalk(
      kernel_hastings(sbc_multiply, function(to, from) -log(to[3])), lower = -Inf, thin = 25
    ),
    "metrop()" = sbc_metrop(),
    "morph.metrop()" = sbc_batches(function(f, rows) {
      morph.metrop(f, sbc_start, rows, nspac = sbc_thin, scale = 0.35,
                   morph = morph(b = 1, r = 1, center = c(0, 0, 1)))$batch
    }),
    "temper(), serial" = sbc_serial,
    "temper(), parallel" = sbc_batches(function(f, rows) {
      temper(function(s) sbc_powers[s[1]] * f(s[-1]), rbind(sbc_start, 1, 2), sbc_ladder, rows,
             nspac = 4 * sbc_thin, scale = sbc_scale, parallel = TRUE)$batch[, 1, ]
    }),
    "modMCMC()" = sbc_modMCMC(jump = sbc_scale),
    "modMCMC(), bounds and three tries" = sbc_modMCMC(
      jump = 3 * sbc_scale, lower = c(NA, NA, 0), ntrydr = 3, drscale = 0.5
    ),
    "modMCMC(), adapting in burn-in" = sbc_modMCMC(jump = 0.3, updatecov = 100),
    "modMCMC(), adapting throughout" = sbc_modMCMC(jump = 0.3, updatecov = 10, burn_in = 0),
    "modMCMC(), sampled variance" = sbc_variance,
    "MCMCmetrop1R()" = function(problem, draws) {
      utils::capture.output(chain <- suppressWarnings(classes = "ironwalk_warning", MCMCmetrop1R(
        problem$log_posterior, sbc_start, sbc_burn_in, draws * sbc_thin, sbc_thin, tune = 1.7
      )))
      as.matrix(chain)
    },
    "Metro_Hastings(), adapting in burn-in" = sbc_adapting(function(total) sbc_burn_in / total),
    "Metro_Hastings(), adapting for 75%" = sbc_adapting(function(total) 0.75),
    "kernel_emulator()" = sbc_emulated
  )
}

# Mistakes that the calibration must find.
sbc_mistakes <- function() {
  times <- function(factor) sbc_metrop(function(f) function(p) factor * f(p))
  list(
    "log density doubled" = times(2),
    "log density times 0.9" = times(0.9),
    "Hastings term left out" = sbc_ironwalk(kernel_hastings(sbc_multiply), lower = -Inf, thin = 25),
    "second mode not searched for" = sbc_two_modes(kernel_nuts(), find_modes = FALSE),
    "data ignored" = function(problem, draws) t(replicate(draws, sbc_problem()$truth))
  )
}

# One data set: the truth's rank among the draws, for each parameter and the log-likelihood; and
# the means of the draws' normal scores under the exact posterior, and of their squares less 1.
sbc_replicate <- function(sampler, draws) {
  problem <- sbc_problem()
  points <- rbind(problem$truth, sampler(problem, draws))
  stopifnot(dim(points) == c(draws + 1, 3))
  lines <- t(points[, 1:2])
  squares <- colSums((problem$y - cbind(1, sbc_x) %*% lines)^2)
  quantities <- cbind(points, -squares / points[, 3] - length(sbc_x) * log(points[, 3]))
  exact <- sbc_posterior(problem$y)
  scores <- cbind(
    t(exact$root %*% (lines - exact$mean)) / sqrt(points[, 3]),
    stats::qnorm(stats::pgamma(1 / points[, 3], exact$shape, exact$rate))
  )[-1, ]
  # A wrong draw may lie so far out that its score is infinite.
  scores <- pmin(pmax(scores, -8), 8)
  c(apply(quantities, 2, function(x) sum(x[-1] < x[1])), colMeans(cbind(scores, scores^2 - 1)))
}

# The p-values of the two tests, each the least of its parts times their number (Bonferroni), and
# the largest relative error in a score's sd. `draws + 1` must be a multiple of `bins`.
sbc_calibrate <- function(sampler, replicates, draws, bins) {
  results <- replicate(replicates, sbc_replicate(sampler, draws))
  ranks <- apply(results[1:4, ], 1, function(rank) {
    stats::chisq.test(tabulate((rank * bins) %/% (draws + 1) + 1, bins))$p.value
  })
  moments <- apply(results[5:10, ], 1, function(error) stats::t.test(error)$p.value)
  errors <- rowMeans(results[5:10, ])
  c(
    ranks = min(4 * ranks, 1), moments = min(6 * moments, 1), mean_error = max(abs(errors[1:3])),
    sd_error = max(abs(sqrt(1 + errors[4:6] - errors[1:3]^2) - 1))
  )
}
