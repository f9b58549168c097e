# Hierarchical models: ironwalk() beside Stan, if rstan is installed.

set.seed(1)

# A model has its data, a density with a start and bounds, and a Stan program of the same posterior.
# The Stan programs are vectorised, and non-centred where the data on each effect are few.

intercepts <- local({
  groups <- 80
  group <- sample(groups, 900, replace = TRUE, prob = rexp(groups))
  x <- rbinom(900, 1, 0.2)
  y <- rnorm(900, rnorm(groups, 1.5, 0.2)[group] - 0.7 * x, 0.75)
  list(
    data = list(N = 900, J = groups, group = group, x = x, y = y),
    f = function(p) {
      alpha <- p[-(1:4)]
      sum(dnorm(y, alpha[group] + p[2] * x, p[4], log = TRUE)) +
        sum(dnorm(alpha, p[1], p[3], log = TRUE)) + sum(dnorm(p[1:4], 0, 5, log = TRUE))
    },
    init = c(0, 0, 1, 1, numeric(groups)), lower = c(NA, NA, 0, 0, rep(NA, groups)),
    shown = c("mu", "beta", "tau", "sigma", "alpha"),
    stan = "
      data { int N; int J; int group[N]; vector[N] x; vector[N] y; }
      parameters { real mu; real beta; real<lower=0> tau; real<lower=0> sigma; vector[J] z; }
      transformed parameters { vector[J] alpha = mu + tau * z; }
      model {
        y ~ normal(alpha[group] + beta * x, sigma);
        z ~ std_normal();
        [mu, beta, tau, sigma] ~ normal(0, 5);
      }"
  )
})

counts <- local({
  sites <- 250
  site <- rep(seq_len(sites), 8)
  y <- rpois(2000, exp(rnorm(sites, 1.5, 1))[site])
  list(
    data = list(N = 2000, J = sites, site = site, y = y),
    f = function(p) {
      alpha <- p[-(1:2)]
      sum(dpois(y, exp(alpha[site]), log = TRUE)) + sum(dnorm(alpha, p[1], p[2], log = TRUE)) +
        sum(dnorm(p[1:2], 0, 5, log = TRUE))
    },
    init = c(0, 1, numeric(sites)), lower = c(NA, 0, rep(NA, sites)),
    shown = c("mu", "tau", "alpha"),
    stan = "
      data { int N; int J; int site[N]; int y[N]; }
      parameters { real mu; real<lower=0> tau; vector[J] alpha; }
      model {
        y ~ poisson_log(alpha[site]);
        alpha ~ normal(mu, tau);
        [mu, tau] ~ normal(0, 5);
      }"
  )
})

rasch <- local({
  people <- 1000
  person <- rep(seq_len(people), 6)
  item <- rep(1:6, each = people)
  y <- rbinom(6000, 1, plogis(rnorm(people)[person] - seq(-2, 1, length.out = 6)[item]))
  list(
    data = list(N = 6000, J = people, person = person, item = item, y = y),
    f = function(p) {
      ability <- p[-(1:7)]
      sum(dbinom(y, 1, plogis(ability[person] - p[item]), log = TRUE)) +
        sum(dnorm(ability, 0, p[7], log = TRUE)) + sum(dnorm(p[1:7], 0, 5, log = TRUE))
    },
    init = c(numeric(6), 1, numeric(people)), lower = c(rep(NA, 6), 0, rep(NA, people)),
    shown = c("difficulty", "tau", "ability"),
    stan = "
      data { int N; int J; int person[N]; int item[N]; int y[N]; }
      parameters { vector[6] difficulty; real<lower=0> tau; vector[J] z; }
      transformed parameters { vector[J] ability = tau * z; }
      model {
        y ~ bernoulli_logit(ability[person] - difficulty[item]);
        z ~ std_normal();
        difficulty ~ normal(0, 5);
        tau ~ normal(0, 5);
      }"
  )
})

population <- local({
  years <- 200
  y <- rpois(years, exp(2 + cumsum(rnorm(years, 0, 0.08))))
  list(
    data = list(N = years, y = y),
    f = function(p) {
      level <- p[-1]
      sum(dpois(y, exp(level), log = TRUE)) + sum(dnorm(diff(level), 0, p[1], log = TRUE)) +
        sum(dnorm(p[1:2], 0, 5, log = TRUE))
    },
    init = c(1, numeric(years)), lower = c(0, rep(NA, years)), shown = c("tau", "level"),
    stan = "
      data { int N; int y[N]; }
      parameters { real<lower=0> tau; vector[N] level; }
      model {
        y ~ poisson_log(level);
        level[2:N] ~ normal(level[1:(N - 1)], tau);
        [tau, level[1]] ~ normal(0, 5);
      }"
  )
})

models <- list(
  `Varying intercepts` = intercepts, `Poisson counts by site` = counts, `Rasch model` = rasch,
  `Random walk behind counts` = population
)

by_ironwalk <- function(model) {
  median(vapply(1:3, function(seed) {
    began <- Sys.time()
    fit <- ironwalk(model$f, model$init, lower = model$lower, seed = seed, cores = 1)
    seconds <- as.numeric(Sys.time() - began, units = "secs")
    least_ess(as.array(fit)) / seconds # nolint: object_usage_linter.
  }, 0))
}

by_stan <- function(model) {
  if (!requireNamespace("rstan", quietly = TRUE)) {
    return(NA)
  }
  # Debian's BH package leaves Boost's headers to the system.
  boost <- if (!dir.exists(system.file("include", "boost", package = "BH"))) "/usr/include"
  program <- rstan::stan_model(model_code = model$stan, boost_lib = boost)
  fit <- suppressWarnings(rstan::sampling(program, model$data, pars = model$shown, seed = 1,
                                          cores = 1, refresh = 0))
  draws <- rstan::extract(fit, model$shown, permuted = FALSE)
  least_ess(draws) / sum(rstan::get_elapsed_time(fit)) # nolint: object_usage_linter.
}

ours <- vapply(models, by_ironwalk, 0)
theirs <- vapply(models, by_stan, 0)

list(
  title = "ironwalk(): hierarchical models",
  method = paste(
    "The smallest bulk or tail ESS of any parameter, for each second on one core. ironwalk() gets",
    "the centred model in plain R and its defaults; its time is the whole call, and the figure the",
    "median of three seeds. Stan gets a vectorised program, non-centred for the varying intercepts",
    "and the Rasch model, and its defaults of four chains of 2,000 iterations; its time is warm-up",
    "and sampling, without the compiler's."
  ),
  table = data.frame(
    Model = names(models), Parameters = vapply(models, function(model) length(model$init), 0),
    ironwalk = signif(ours, 3), Stan = signif(theirs, 3), Ratio = signif(ours / theirs, 3),
    row.names = NULL
  )
)
