# Models with a latent whole number for each site or animal, beside JAGS.

set.seed(1)
sites <- 200
cover <- rnorm(sites)
seen <- matrix(rbinom(4 * sites, rbinom(sites, 1, plogis(0.3 + cover)), 0.35), sites)
counts <- matrix(rbinom(3 * sites, rpois(sites, exp(1 + 0.5 * cover)), 0.5), sites)
present <- matrix(rbinom(sites, 1, 0.5), sites, 6)
for (year in 2:6) present[, year] <- rbinom(sites, 1, ifelse(present[, year - 1] == 1, 0.8, 0.2))
yearly <- matrix(rbinom(6 * sites, 3, 0.4 * present), sites)

models <- list(
  "Occupancy" = list(
    f = function(p) {
      sum(dbinom(p$z, 1, plogis(p$b[1] + p$b[2] * cover), log = TRUE),
          dbinom(seen, 1, p$z * p$detect, log = TRUE), dnorm(p$b, 0, 2, log = TRUE))
    },
    init = parameters(b = c(0, 0), detect = par_bounded(0.5, 0, 1),
                      z = par_integer(rep(1, sites), 0, 1)),
    jags = "for (i in 1:length(cover)) {
      z[i] ~ dbern(ilogit(b[1] + b[2] * cover[i]))
      for (j in 1:4) { seen[i, j] ~ dbern(z[i] * detect) }
    }", data = list(cover = cover, seen = seen)
  ),
  "N-mixture" = list(
    f = function(p) {
      sum(dpois(p$z, exp(p$b[1] + p$b[2] * cover), log = TRUE),
          dbinom(counts, p$z, p$detect, log = TRUE), dnorm(p$b, 0, 2, log = TRUE))
    },
    init = parameters(b = c(0, 0), detect = par_bounded(0.5, 0, 1),
                      z = par_integer(apply(counts, 1, max) + 1, lower = 0)),
    jags = "for (i in 1:length(cover)) {
      z[i] ~ dpois(exp(b[1] + b[2] * cover[i]))
      for (j in 1:3) { counts[i, j] ~ dbin(detect, z[i]) }
    }", data = list(cover = cover, counts = counts)
  ),
  "Dynamic occupancy" = list(
    f = function(p) {
      sum(dbinom(p$z[, -1], 1, plogis(p$b[1] + p$b[2] * p$z[, -6]), log = TRUE),
          dbinom(yearly, 3, p$z * p$detect, log = TRUE), dnorm(p$b, 0, 2, log = TRUE))
    },
    init = parameters(b = c(0, 0), detect = par_bounded(0.5, 0, 1),
                      z = par_integer(matrix(1, sites, 6), 0, 1)),
    jags = "for (i in 1:length(yearly[, 1])) {
      z[i, 1] ~ dbern(0.5)
      for (t in 2:6) { z[i, t] ~ dbern(ilogit(b[1] + b[2] * z[i, t - 1])) }
      for (t in 1:6) { yearly[i, t] ~ dbin(z[i, t] * detect, 3) }
    }", data = list(yearly = yearly)
  )
)

#' The median over three seeds of the smallest ESS of the first three parameters, for each second
#'
#' @param run Function of a seed, which returns an array of iterations, chains and parameters.
ess_rate <- function(run) {
  median(vapply(1:3, function(seed) {
    seconds <- system.time(draws <- run(seed))[["elapsed"]]
    least_ess(draws[, , 1:3, drop = FALSE]) / seconds # nolint: object_usage_linter.
  }, 0))
}

model_row <- function(name) {
  model <- models[[name]]
  ours <- ess_rate(function(seed) as.array(ironwalk(model$f, model$init, seed = seed, cores = 1)))
  theirs <- NA
  if (requireNamespace("rjags", quietly = TRUE)) {
    priors <- "for (k in 1:2) { b[k] ~ dnorm(0, 0.25) }\n detect ~ dunif(0, 1)"
    start <- ironwalk:::as_given(ironwalk:::check_parameters(model$init, -Inf, Inf, 1),
                                 ironwalk:::check_parameters(model$init, -Inf, Inf, 1)$at)
    theirs <- ess_rate(function(seed) {
      inits <- list(z = start$z, .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed)
      code <- textConnection(paste("model {", model$jags, priors, "}", sep = "\n"))
      compiled <- rjags::jags.model(code, model$data, inits, quiet = TRUE)
      draws <- rjags::coda.samples(compiled, c("b", "detect"), 10000, progress.bar = "none")[[1]]
      array(draws, c(nrow(draws), 1, ncol(draws)))
    })
  }
  data.frame(Model = name, ironwalk = ours, JAGS = theirs, Ratio = ours / theirs)
}

list(
  title = "ironwalk(): latent whole numbers",
  method = paste(
    "The least bulk or tail ESS of the three continuous parameters, for each second on one core,",
    "as the median of three seeds. Each model has 200 sites, and is written with its latent states",
    "for both programs. JAGS adapts for 1,000 iterations and keeps 10,000. Both times are of the",
    "whole call."
  ),
  table = do.call(rbind, lapply(names(models), model_row))
)
