# Hierarchical models: ironwalk() beside CmdStan, if the environment variable CMDSTAN names its
# folder. conda-forge's package `cmdstan` sets that.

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
      data { int N; int J; array[N] int group; vector[N] x; vector[N] y; }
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
      data { int N; int J; array[N] int site; array[N] int y; }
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
      data { int N; int J; array[N] int person; array[N] int item; array[N] int y; }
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
      data { int N; array[N] int y; }
      parameters { real<lower=0> tau; vector[N] level; }
      model {
        y ~ poisson_log(level);
        level[2:N] ~ normal(level[1:(N - 1)], tau);
        [tau, level[1]] ~ normal(0, 5);
      }"
  )
})

field <- local({
  side <- 30
  cell <- matrix(seq_len(side^2), side)
  from <- c(cell[-1, ], cell[, -1])
  to <- c(cell[-side, ], cell[, -side])
  y <- rpois(side^2, exp(1 + c(outer(sin(1:side / 4), cos(1:side / 6))) + rnorm(side^2, 0, 0.2)))
  list(
    data = list(N = side^2, E = length(from), from = from, to = to, y = y),
    f = function(p) {
      level <- p[-1]
      sum(dpois(y, exp(level), log = TRUE)) - sum((level[from] - level[to])^2) / (2 * p[1]^2) -
        (side^2 - 1) * log(p[1]) + dnorm(p[1], 0, 5, log = TRUE)
    },
    init = c(1, numeric(side^2)), lower = c(0, rep(NA, side^2)), shown = c("tau", "level"),
    stan = "
      data { int N; int E; array[E] int from; array[E] int to; array[N] int y; }
      parameters { real<lower=0> tau; vector[N] level; }
      model {
        y ~ poisson_log(level);
        target += -dot_self(level[from] - level[to]) / (2 * square(tau)) - (N - 1) * log(tau);
        tau ~ normal(0, 5);
      }"
  )
})

crossed <- local({
  rater <- sample(300, 8000, replace = TRUE)
  item <- sample(100, 8000, replace = TRUE)
  y <- rnorm(8000, 3 + rnorm(300, 0, 0.4)[rater] + rnorm(100, 0, 0.6)[item])
  list(
    data = list(N = 8000, J = 300, K = 100, rater = rater, item = item, y = y),
    f = function(p) {
      a <- p[4 + 1:300]
      b <- p[304 + 1:100]
      sum(dnorm(y, p[1] + a[rater] + b[item], p[2], log = TRUE)) +
        sum(dnorm(a, 0, p[3], log = TRUE)) + sum(dnorm(b, 0, p[4], log = TRUE)) +
        sum(dnorm(p[1:4], 0, 5, log = TRUE))
    },
    init = c(0, 1, 1, 1, numeric(400)), lower = c(NA, 0, 0, 0, rep(NA, 400)),
    shown = c("mu", "sigma", "tau", "a", "b"),
    stan = "
      data { int N; int J; int K; array[N] int rater; array[N] int item; vector[N] y; }
      parameters { real mu; real<lower=0> sigma; vector<lower=0>[2] tau; vector[J] a; vector[K] b; }
      model {
        y ~ normal(mu + a[rater] + b[item], sigma);
        a ~ normal(0, tau[1]);
        b ~ normal(0, tau[2]);
        [mu, sigma, tau[1], tau[2]] ~ normal(0, 5);
      }"
  )
})

models <- list(
  `Varying intercepts` = intercepts, `Poisson counts by site` = counts, `Rasch model` = rasch,
  `Random walk behind counts` = population, `Field behind counts` = field,
  `Crossed effects` = crossed
)
seeds <- 1:3

by_ironwalk <- function(model) {
  median(vapply(seeds, function(seed) {
    began <- Sys.time()
    fit <- ironwalk(model$f, model$init, lower = model$lower, seed = seed, cores = 1)
    seconds <- as.numeric(Sys.time() - began, units = "secs")
    least_ess(as.array(fit)) / seconds # nolint: object_usage_linter.
  }, 0))
}

cmdstan <- Sys.getenv("CMDSTAN")
has_stan <- nzchar(cmdstan) && file.exists(file.path(cmdstan, "makefile"))

#' Runs a program, and stops with what it printed if it fails
#'
#' @param program String.
#' @param ... Strings: its arguments.
run_command <- function(program, ...) {
  printed <- suppressWarnings(system2(program, c(...), stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(printed, "status"))) stop(paste(tail(printed, 20), collapse = "\n"))
  printed
}

#' One chain's draws of the `shown` parameters, and the seconds that Stan says it took
#'
#' @param program String: the path of a compiled model, beside which is its data.
#' @param seed,chain Counts.
#' @param shown Character vector.
stan_chain <- function(program, seed, chain, shown) {
  output <- paste0(program, ".csv")
  run_command(program, "sample", paste0("id=", chain), "random", paste0("seed=", seed),
              "data", shQuote(paste0("file=", program, ".json")),
              "output", shQuote(paste0("file=", output)), "refresh=0")
  draws <- as.matrix(utils::read.csv(output, comment.char = "#"))
  total <- grep("seconds (Total)", readLines(output), fixed = TRUE, value = TRUE)
  list(draws = draws[, sub("\\..*", "", colnames(draws)) %in% shown],
       seconds = as.numeric(sub("^#\\s*(\\S+) .*", "\\1", total)))
}

by_stan <- function(model) {
  if (!has_stan) {
    return(NA)
  }
  program <- tempfile("model")
  writeLines(model$stan, paste0(program, ".stan"))
  jsonlite::write_json(model$data, paste0(program, ".json"), auto_unbox = TRUE, digits = NA)
  run_command("make", "-C", shQuote(cmdstan), "STANCFLAGS=--O1", shQuote(program))
  median(vapply(seeds, function(seed) {
    chains <- lapply(1:4, stan_chain, program = program, seed = seed, shown = model$shown)
    draws <- aperm(simplify2array(lapply(chains, `[[`, "draws")), c(1, 3, 2))
    least_ess(draws) / sum(vapply(chains, `[[`, 0, "seconds")) # nolint: object_usage_linter.
  }, 0))
}

ours <- vapply(models, by_ironwalk, 0)
theirs <- vapply(models, by_stan, 0)
peer <- if (has_stan) {
  version <- run_command(file.path(cmdstan, "bin", "stanc"), "--version")
  paste("CmdStan", regmatches(version, regexpr("[0-9]+\\.[0-9]+\\.[0-9]+", version)))
} else {
  "CmdStan, which was not found,"
}

list(
  title = "ironwalk(): hierarchical models",
  method = paste(
    "The smallest bulk or tail ESS of any parameter, for each second on one core, as the median of",
    "three seeds on each side. ironwalk() gets the centred model in plain R and its defaults; its",
    "time is the whole call.", peer, "gets a vectorised program, non-centred for the varying",
    "intercepts and the Rasch model, compiled with `--O1`, and its defaults for four chains of",
    "2,000 iterations; its time is warm-up and sampling, without the compiler's."
  ),
  table = data.frame(
    Model = names(models), Parameters = vapply(models, function(model) length(model$init), 0),
    ironwalk = signif(ours, 3), Stan = signif(theirs, 3), Ratio = signif(ours / theirs, 3),
    row.names = NULL
  )
)
