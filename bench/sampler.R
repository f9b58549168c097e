# ironwalk(): effective draws per second, the gain from a second core, and the cost of dimensions.

set.seed(1)
x <- rnorm(50, 10, sqrt(5))
y <- 2 + 4 * x + rnorm(50, 0, 2)
logistic <- function(n) {
  design <- cbind(1, matrix(rnorm(4 * n), n))
  success <- rbinom(n, 1, plogis(design %*% c(0.5, 1, -1, 0.5, 0)))
  function(beta) {
    eta <- design %*% beta
    sum(success * eta - log1p(exp(eta))) - sum(beta^2) / 8
  }
}
effects <- c(28, 8, -3, 7, -1, 1, 18, 12)
errors <- c(15, 10, 16, 11, 9, 11, 10, 18)

regression <- function(p) {
  if (p[3] <= 0) return(-Inf)
  sum(dnorm(y, p[1] + p[2] * x, p[3], log = TRUE))
}
schools <- function(p) {
  if (p[10] <= 0) return(-Inf)
  sum(dnorm(effects, p[9] + p[10] * p[1:8], errors, log = TRUE)) - sum(p[1:8]^2) / 2 +
    dnorm(p[9], 0, 5, log = TRUE) + dcauchy(p[10], 0, 5, log = TRUE)
}

models <- list(
  `Linear regression, d = 3` = list(f = regression, init = c(0, 0, 1), lower = c(NA, NA, 0)),
  `Logistic regression, d = 5` = list(f = logistic(100), init = numeric(5), lower = NA),
  `Eight schools, d = 10` = list(f = schools, init = c(numeric(9), 1), lower = c(rep(NA, 9), 0))
)

# A peer gets the bounds that ironwalk() is told of: it moves on the log of a positive parameter.
on_free_scale <- function(sampler) {
  function(model) {
    positive <- which(model$lower == 0)
    if (!length(positive)) {
      return(sampler(model))
    }
    f <- function(p) {
      log_jacobian <- sum(p[positive])
      p[positive] <- exp(p[positive])
      model$f(p) + log_jacobian
    }
    sampler(list(f = f, init = replace(model$init, positive, log(model$init[positive]))))
  }
}

# Each sampler returns an array of iterations, chains and parameters.
as_chain <- function(draws) array(draws, c(nrow(draws), 1, ncol(draws)))

by_ironwalk <- function(model) {
  as.array(ironwalk(model$f, model$init, lower = model$lower, ess = 4000, seed = 1, cores = 1))
}

samplers <- list(
  ironwalk = by_ironwalk,
  `ironwalk, callback` = function(model) {
    old <- options(ironwalk.native = FALSE)
    on.exit(options(old))
    by_ironwalk(model)
  },
  # Short runs set the scale toward an acceptance rate of 0.2, and then its shape.
  mcmc = function(model) {
    out <- mcmc::metrop(model$f, model$init, 500)
    scale <- diag(length(model$init))
    for (pilot in 1:12) {
      scale <- scale * exp(3 * (out$accept - 0.2))
      if (pilot %% 4 == 0) scale <- t(chol(cov(out$batch))) * 2.38 / sqrt(length(model$init))
      out <- mcmc::metrop(model$f, out$final, if (pilot %% 4 == 3) 4000 else 500, scale = scale)
    }
    as_chain(mcmc::metrop(model$f, out$final, 1e5, scale = scale)$batch)
  },
  # Its proposal comes from the Hessian at the mode; `tune` gives the advised acceptance rate.
  MCMCpack = function(model) {
    utils::capture.output(draws <- MCMCpack::MCMCmetrop1R(
      model$f, model$init, burnin = 1000, mcmc = 1e5, tune = 2.38 / sqrt(length(model$init))
    ))
    as_chain(as.matrix(draws))
  }
)
has_peer <- vapply(c("mcmc", "MCMCpack"), requireNamespace, TRUE, quietly = TRUE)
samplers <- c(samplers[1:2], lapply(samplers[names(which(has_peer))], on_free_scale))

draws_per_second <- function(sampler, model) {
  draws <- NULL
  run <- function() {
    set.seed(1)
    draws <<- sampler(model)
  }
  seconds <- tryCatch(best_seconds(run, 2), error = function(e) NA) # nolint: object_usage_linter.
  if (is.na(seconds)) NA else least_ess(draws) / seconds # nolint: object_usage_linter.
}

rates <- sapply(samplers, function(sampler) vapply(models, draws_per_second, 0, sampler = sampler))
rate_table <- data.frame(Model = names(models), signif(rates, 3), check.names = FALSE,
                         row.names = NULL)
if (any(has_peer)) {
  best_peer <- apply(rates[, -(1:2), drop = FALSE], 1, max, na.rm = TRUE)
  rate_table$`Ratio to the best peer` <- signif(rates[, "ironwalk"] / best_peer, 3)
}

timed_run <- function(f, init, ..., rounds = 3) {
  run <- function() suppressWarnings(ironwalk(f, init, seed = 1, ...))
  best_seconds(run, rounds) # nolint: object_usage_linter.
}

core_table <- do.call(rbind, Map(function(n, draws) {
  f <- logistic(n)
  seconds <- vapply(1:2, function(cores) timed_run(f, numeric(5), draws = draws, cores = cores), 0)
  data.frame(Observations = n, `Draws per chain` = draws, `One core (s)` = signif(seconds[1], 3),
             `Two cores (s)` = signif(seconds[2], 3), Ratio = round(seconds[1] / seconds[2], 2),
             check.names = FALSE)
}, c(100, 1000, 10000), c(1e5, 4e4, 5000)))

sizes <- c(12, 25, 50, 100, 200)
microseconds <- vapply(sizes, function(size) {
  seconds <- timed_run(function(x) -sum(x^2) / 2, numeric(size), warmup = 4000, draws = 6000,
                       kernel = kernel_adaptive(), cores = 1, rounds = 2)
  1e6 * seconds / 4e4
}, 0)

list(
  list(
    title = "ironwalk(): effective draws per second",
    method = paste(
      "The smallest bulk or tail ESS over the elapsed time on one core, with all tuning included.",
      "mcmc gets pilot runs for its scale and covariance, and MCMCpack its Hessian; a dash is a",
      "failure. They take no bounds, so they sample the log of a positive parameter, as ironwalk()",
      "does."
    ),
    table = rate_table
  ),
  list(
    title = "ironwalk(): a second core",
    method = "Four chains on a native logistic regression, warm-up and diagnostics included.",
    table = core_table
  ),
  list(
    title = "ironwalk(): cost by dimension",
    method = paste(
      "The adaptive kernel on a standard normal: a warm-up of 4,000 and 6,000 draws for each of",
      "four chains on one core.",
      "The exponent is that of the growth from the row above, and should not pass 2."
    ),
    table = data.frame(
      Parameters = sizes, `Microseconds per iteration` = signif(microseconds, 3),
      Exponent = round(c(NA, diff(log(microseconds)) / diff(log(sizes))), 2), check.names = FALSE
    )
  )
)
