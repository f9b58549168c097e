# Families of differential equations as modellers write them, for test-native-ode-accuracy.R.
#
# In each, `p$unit` is the unit that the amounts are measured in. `ranges` bounds the other
# parameters, which are drawn uniformly in their logarithms. `hmax` is a step short enough for the
# reference solution to meet every pulse.

equation_family <- function(times, start, slopes, ranges, hmax = NULL, events = NULL) {
  list(times = times, start = start, slopes = slopes, ranges = ranges, hmax = hmax, events = events)
}

sampling_hours <- c(0, 0.5, 1, 2, 4, 8, 12, 24)

kinetic_families <- list(
  oral_dose = equation_family(
    sampling_hours, function(p) c(p$unit, 0),
    function(t, y, p) c(-p$ka * y[1], p$ka * y[1] - p$ke * y[2]),
    list(ka = c(0.1, 30), ke = c(0.01, 2))
  ),
  saturating = equation_family(
    sampling_hours, function(p) p$unit,
    function(t, y, p) -p$top * p$unit * y / (p$half * p$unit + y),
    list(top = c(0.01, 1), half = c(1e-7, 1))
  ),
  saturating_fill = equation_family(
    sampling_hours, function(p) 0,
    function(t, y, p) p$top * p$unit * (p$unit - y) / (p$half * p$unit + p$unit - y),
    list(top = c(0.01, 1), half = c(1e-5, 1))
  ),
  hill = equation_family(
    sampling_hours, function(p) p$unit,
    function(t, y, p) -p$top * p$unit * y^2 / ((p$half * p$unit)^2 + y^2),
    list(top = c(0.01, 1), half = c(1e-4, 1))
  ),
  enzyme = equation_family(
    seq(0, 100, 10), function(p) c(0.01, 1, 0, 0) * p$unit,
    function(t, y, p) {
      net <- p$on / p$unit * y[1] * y[2] - p$off * y[3]
      c(p$turn * y[3] - net, -net, net - p$turn * y[3], p$turn * y[3])
    },
    list(on = c(1, 1e4), off = c(0.1, 1e3), turn = c(0.1, 10))
  ),
  robertson = equation_family(
    c(0, 10^(-1:3)), function(p) c(p$unit, 0, 0),
    function(t, y, p) {
      back <- p$back / p$unit * y[2] * y[3] - 0.04 * y[1]
      c(back, -back - p$fast / p$unit * y[2]^2, p$fast / p$unit * y[2]^2)
    },
    list(back = c(1e3, 1e5), fast = c(1e6, 1e8))
  ),
  transit = equation_family(
    sampling_hours, function(p) c(p$unit, numeric(9)),
    function(t, y, p) p$rate * c(0, y[-10]) - c(rep(p$rate, 9), p$ke) * y,
    list(rate = c(0.5, 20), ke = c(0.02, 1))
  ),
  drug_and_cells = equation_family(
    seq(0, 48, 6), function(p) c(p$unit, 0, 1e6),
    function(t, y, p) {
      killed <- p$kill * y[2] / (0.1 * p$unit + y[2])
      c(-p$ka * y[1], p$ka * y[1] - 0.2 * y[2], (0.1 * (1 - y[3] / 1e9) - killed) * y[3])
    },
    list(ka = c(0.1, 100), kill = c(0.05, 1))
  )
)

dosed <- function(input, ranges, hmax = 0.01) {
  equation_family(
    sampling_hours, function(p) p$unit, function(t, y, p) p$unit * input(t, p) - p$ke * y,
    c(ranges, list(ke = c(0.01, 1))), hmax
  )
}

pulse_ranges <- list(at = c(1, 22), width = c(0.03, 2))

dose_families <- list(
  normal_pulse = dosed(function(t, p) dnorm(t, p$at, p$width), pulse_ranges),
  written_pulse = dosed(function(t, p) exp(-(t - p$at)^2 / p$width^2), pulse_ranges),
  lognormal_pulse = dosed(function(t, p) dlnorm(t, log(p$at), p$width / 20), pulse_ranges),
  logistic_window = dosed(function(t, p) {
    1 / (1 + exp(-50 * (t - p$at))) - 1 / (1 + exp(-50 * (t - p$at - p$width)))
  }, pulse_ranges),
  delayed_release = dosed(function(t, p) {
    since <- max(t - p$at, 0) / p$width
    since^2 * exp(-since) / p$width
  }, pulse_ranges),
  daily_peaks = dosed(function(t, p) sin(pi * t / p$at)^200, list(at = c(4, 20))),
  infusion = dosed(function(t, p) if (abs(t - p$at) < p$width) 1 / p$width else 0, pulse_ranges),
  many_infusions = dosed(function(t, p) {
    rate <- 0
    for (start in seq(0.7, by = 1.1, length.out = 21)) {
      if (t >= start + p$lag && t < start + p$lag + p$width) rate <- 1
    }
    rate
  }, list(lag = c(0.01, 0.5), width = c(0.03, 0.5))),
  boluses = equation_family(
    seq(0, 48, 4), function(p) c(gut = 0, body = 0),
    function(t, y, p) c(-p$ka * y[1], p$ka * y[1] - p$top * y[2] / (p$half + y[2] / p$unit)),
    list(ka = c(0.2, 1.5), top = c(0.02, 1), half = c(1e-3, 1)),
    events = function(p) {
      doses <- data.frame(var = "gut", time = c(0, 12, 24, 36), value = 1, method = "add")
      doses$value <- doses$value * p$unit
      list(data = doses)
    }
  )
)

population_families <- list(
  epidemic = equation_family(
    seq(0, 140, 7), function(p) c(1, p$first, 0) * p$unit,
    function(t, y, p) {
      new <- p$beta * y[1] * y[2] / sum(y)
      c(-new, new - p$gamma * y[2], p$gamma * y[2])
    },
    list(beta = c(0.3, 2), gamma = c(0.1, 0.3), first = c(1e-9, 1e-2))
  ),
  seasonal_epidemic = equation_family(
    seq(0, 720, 30), function(p) c(0.5, 0, p$first, 0.5) * p$unit,
    function(t, y, p) {
      new <- p$beta * (1 + 0.3 * cos(2 * pi * t / 365)) * y[1] * y[3] / p$unit
      c(y[4] / 400 - new, new - y[2] / 3, y[2] / 3 - y[3] / 5, y[3] / 5 - y[4] / 400)
    },
    list(beta = c(0.3, 1), first = c(1e-7, 1e-3))
  ),
  lockdown = equation_family(
    seq(0, 140, 7), function(p) c(1, 1e-5) * p$unit,
    function(t, y, p) {
      new <- (if (t > p$from && t < p$from + p$days) 0.1 else 0.5) * y[1] * y[2] / p$unit
      c(-new, new - 0.2 * y[2])
    },
    list(from = c(5, 60), days = c(1, 40)), hmax = 0.5
  ),
  food_chain = equation_family(
    seq(0, 100, 5), function(p) c(0.8, 0.2, 0.1) * p$unit,
    function(t, y, p) {
      eaten <- c(p$graze, 0.1) * y[1:2] * y[2:3] / (p$half * p$unit + y[1:2])
      c(y[1] * (1 - y[1] / p$unit), eaten) - c(eaten, 0) - c(0, 0.3, 0.02) * y
    },
    list(graze = c(0.5, 2), half = c(0.2, 1))
  ),
  predator_and_prey = equation_family(
    0:30, function(p) c(1, p$first) * p$unit,
    function(t, y, p) c(p$growth - y[2] / p$unit, y[1] / p$unit - p$death) * y,
    list(growth = c(0.3, 2), death = c(0.3, 2), first = c(0.05, 3))
  ),
  batch_culture = equation_family(
    0:24, function(p) c(0.01, 1) * p$unit,
    function(t, y, p) {
      growth <- p$top * y[1] * y[2] / (p$half * p$unit + y[2])
      c(growth - 0.02 * y[1], -2 * growth)
    },
    list(top = c(0.2, 2), half = c(1e-6, 1))
  ),
  harvest_above_a_level = equation_family(
    0:20, function(p) 0.05 * p$unit,
    function(t, y, p) p$growth * y * (1 - y / p$unit - if (y > p$level * p$unit) 0.3 else 0),
    list(growth = c(0.2, 3), level = c(0.1, 0.6))
  )
)

equation_families <- c(kinetic_families, dose_families, population_families)

# A matrix with a row for each of `count` random solves of a family, and the columns `ours` and
# `deSolve`: the greatest error of any state, as a share of that state's greatest value.
solver_errors <- function(family, count) {
  draw <- function() {
    ranges <- c(family$ranges, list(unit = c(1e-12, 1e9)))
    vapply(ranges, function(ends) exp(stats::runif(1, log(ends[1]), log(ends[2]))), 0)
  }
  func <- function(t, y, p) list(family$slopes(t, y, p))
  solve <- function(p, ...) {
    p <- as.list(p)
    events <- if (!is.null(family$events)) family$events(p)
    ode(family$start(p), family$times, func, p, events = events, ...)[, -1]
  }
  program <- translate_function(function(p) solve(p), list(draw()), "native")$program
  error_of <- function(found, wanted) {
    if (length(found) != length(wanted) || anyNA(found)) {
      return(Inf)
    }
    max(abs(c(found) - wanted) / apply(abs(wanted), 2, max)[col(wanted)])
  }
  # `NULL` if deSolve gives up.
  in_desolve <- function(p, ...) {
    utils::capture.output(out <- tryCatch(solve(p, ...), condition = function(condition) NULL))
    out
  }
  t(replicate(count, {
    p <- draw()
    # At the first of these, a method may not get across a jump.
    tries <- expand.grid(method = c("lsoda", "radau", "ode45"), atol = c(1e-20, 1e-13))
    for (row in seq_len(nrow(tries))) {
      wanted <- in_desolve(p, method = as.character(tries$method[row]), rtol = 1e-11,
                           atol = tries$atol[row] * p[["unit"]], hmax = family$hmax, maxsteps = 1e5)
      if (!is.null(wanted)) break
    }
    ours <- native_value(program, p) # nolint: object_usage_linter.
    errors <- lapply(list(ours = ours, deSolve = in_desolve(p)), error_of, as.matrix(wanted))
    c(unlist(errors), p)
  }))
}
