# Runs of a slow model for an ESS of 400: kernel_emulator() against BayesianTools' DEzs.

# The linter does not see bench/timing.R.
# nolint start: object_usage_linter.

has_peer <- requireNamespace("BayesianTools", quietly = TRUE)

# Each case has a `model`, a `density` that calls it, and a box. The data are simulated.
in_box <- function(model, density, ...) list(model = model, density = density, box = rbind(...))

cases <- list(
  `Snow and runoff` = function() {
    heat <- 2 - 9 * cos(2 * pi * 1:180 / 300) + rnorm(180, 0, 3)
    rain <- rbinom(180, 1, 0.4) * rexp(180, 1 / 7)
    model <- function(p) {
      flow <- numeric(180)
      snow <- soil <- deep <- 0
      for (day in 1:180) {
        frozen <- min(max((p[1] + 1 - heat[day]) / 2, 0), 1)
        melt <- min(snow, p[2] * max(heat[day] - p[1], 0))
        snow <- snow + frozen * p[3] * rain[day] - melt
        soil <- (soil + melt + (1 - frozen) * rain[day]) * (1 - p[4] - p[5])
        deep <- deep * (1 - p[6]) + p[5] * soil
        flow[day] <- 0.1 + p[4] * soil + p[6] * deep
      }
      flow
    }
    seen <- rlnorm(180, log(model(c(0.5, 3, 1.2, 0.15, 0.08, 0.02))), 0.25)
    in_box(model, function(p) sum(dlnorm(seen, log(model(p[1:6])), p[7], log = TRUE)),
           threshold = c(-3, 3), melt = c(0.5, 8), catch = c(0.7, 2), quick = c(0.02, 0.5),
           seep = c(0.01, 0.4), slow = c(0.002, 0.1), sd = c(0.02, 2))
  },
  Plankton = function() {
    model <- function(p) {
      out <- matrix(0, 30, 2)
      food <- 8
      algae <- p[7]
      grazers <- p[8]
      for (step in 1:120) {
        uptake <- food * (1 - exp(-p[1] * algae / (p[2] + food) / 2))
        eaten <- algae * (1 - exp(-p[3] * grazers / (2 + algae) / 2))
        food <- food - uptake + (1 - p[4]) * eaten + (p[5] * algae + p[6] * grazers) / 2
        algae <- (algae - eaten) * (1 - p[5] / 2) + uptake
        grazers <- grazers * (1 - p[6] / 2) + p[4] * eaten
        if (step %% 4 == 0) out[step / 4, ] <- c(algae, grazers)
      }
      out
    }
    seen <- rpois(60, 10 * model(c(0.5, 2, 0.4, 0.35, 0.05, 0.05, 0.2, 0.2)))
    in_box(model, function(p) sum(dpois(seen, 10 * model(p), log = TRUE)),
           growth = c(0.2, 1.5), saturation = c(0.5, 5), grazing = c(0.1, 1), gain = c(0.1, 0.6),
           loss = c(0.01, 0.2), death = c(0.01, 0.2), algae = c(0.02, 1), grazers = c(0.02, 1))
  },
  `Soil carbon` = function() {
    heat <- 10 + 8 * sin(1:100 / 4)
    model <- function(p) {
      pools <- p[7:9]
      breath <- numeric(100)
      for (week in 1:100) {
        lost <- pools * (1 - exp(-p[1:3] * p[4]^((heat[week] - 10) / 10)))
        moved <- lost[1:2] * p[5:6]
        pools <- pools - lost + c(0, moved)
        breath[week] <- sum(lost) - sum(moved)
      }
      breath
    }
    seen <- rnorm(100, model(c(0.15, 0.02, 0.001, 2, 0.4, 0.2, 20, 100, 600)), 0.15)
    in_box(model, function(p) sum(dnorm(seen, model(p[1:9]), p[10], log = TRUE)),
           fast = c(0.06, 0.5), medium = c(0.006, 0.05), slow = c(2e-4, 3e-3), q10 = c(1, 4),
           first = c(0, 0.7), second = c(0, 0.7), litter = c(5, 50), humus = c(30, 300),
           stable = c(400, 800), sd = c(0.01, 2))
  },
  Aquifer = function() {
    cells <- (1:56 - 0.5) / 56
    model <- function(p) {
      resistance <- exp(-rep(p, each = 4))
      heads <- function(source) {
        inflow <- cumsum(source)
        cumsum(resistance * (sum(resistance * inflow) / sum(resistance) - inflow))[4 * 1:13] / 56
      }
      c(heads(dnorm(cells, 0.3, 0.05)), heads(dnorm(cells, 0.7, 0.05)))
    }
    seen <- rnorm(26, model(rnorm(14, 0, 0.6)), 0.4)
    density <- function(p) sum(dnorm(seen, model(p), 0.4, log = TRUE), dnorm(p, 0, 0.6, log = TRUE))
    in_box(model, density, matrix(c(-3, 3), 14, 2, byrow = TRUE))
  }
)

target <- 400
most_runs <- 2e5

by_ironwalk <- function(seed, case, kernel) {
  fit <- ironwalk(case$density, rowMeans(case$box), lower = case$box[, 1], upper = case$box[, 2],
                  kernel = kernel, ess = target, seed = seed, cores = 1)
  run_info(fit)$evaluations
}

# The run is lengthened by a quarter until its second half passes ironwalk's stopping rule.
by_dezs <- function(seed, case) {
  set.seed(seed)
  runs <- 0
  counted <- function(p) {
    runs <<- runs + 1
    case$density(p)
  }
  out <- BayesianTools::createBayesianSetup(counted, lower = case$box[, 1], upper = case$box[, 2])
  made <- 0
  while (runs < most_runs) {
    more <- 3 * max(made %/% 12, 1000)
    utils::capture.output(out <- BayesianTools::runMCMC(
      out, "DEzs", list(iterations = more, message = FALSE)
    ))
    made <- made + more
    draws <- posterior::as_draws_array(BayesianTools::getSample(out, coda = TRUE))
    found <- posterior::summarise_draws(draws[-seq_len(nrow(draws) / 2), , ],
                                        "rhat", "ess_bulk", "ess_tail")
    if (isTRUE(max(found$rhat) < 1.01 && min(found$ess_bulk, found$ess_tail) >= target)) break
  }
  runs
}

rows <- lapply(names(cases), function(name) {
  set.seed(1)
  case <- cases[[name]]()
  seconds <- system.time(
    ours <- stats::median(vapply(1:3, by_ironwalk, 0, case, kernel_emulator(case$model)))
  )[["user.self"]] / 3
  theirs <- if (has_peer) by_dezs(1, case) else NA
  data.frame(
    Model = name, Parameters = nrow(case$box), DEzs = theirs,
    `kernel_adaptive()` = by_ironwalk(1, case, kernel_adaptive()),
    `kernel_emulator()` = ours, `Its CPU (s)` = signif(seconds, 2),
    `Times fewer than DEzs` = signif(theirs / ours, 3), check.names = FALSE
  )
})

list(
  title = "Slow models",
  method = paste(
    "Runs of a process model, warm-up included, until every parameter has a bulk and a tail ESS of",
    "400 and an R-hat below 1.01: for the emulator the median of three seeds, and for the others",
    "one seed. Each sampler is given only the bounds and their middle. BayesianTools' DEzs has its",
    "defaults and is judged on the second half of its run; it is stopped after 200,000 runs, so a",
    "figure above that is a lower limit. The emulator's CPU time includes the model's."
  ),
  table = do.call(rbind, rows)
)

# nolint end
