# Particle filters in plain R, beside R itself and beside Rust that is written by hand.

set.seed(1)
particles <- 500
levels <- as.numeric(arima.sim(list(ar = 0.8), 100, sd = 0.5)) + rnorm(100, 0, 0.5)
cases <- as.double(rpois(40, 25 * dnorm(1:40, 15, 6) / dnorm(0, 0, 6)))

filters <- list(
  "Gaussian, 100 steps" = list(y = levels, at = c(0.8, 0.5, 0.5), left_out = 0, f = function(p) {
    x <- numeric(particles)
    total <- 0
    for (y in levels) {
      x <- p[1] * x + rnorm(particles, 0, p[2])
      weights <- dnorm(y, x, p[3])
      total <- total + log(mean(weights))
      x <- sample(x, particles, replace = TRUE, prob = weights)
    }
    total
  }),
  "Binomial epidemic, 40 steps" = list(
    y = cases, at = c(0.5, 0.25, 0.5), left_out = sum(lfactorial(cases)), f = function(p) {
      susceptible <- rep(990, particles)
      infected <- rep(10, particles)
      total <- 0
      for (y in cases) {
        new <- rbinom(particles, susceptible, 1 - exp(-p[1] * infected / 1000))
        infected <- infected + new - rbinom(particles, infected, p[2])
        weights <- dpois(y, p[3] * new + 0.5)
        total <- total + log(mean(weights))
        kept <- sample(particles, replace = TRUE, prob = weights)
        susceptible <- (susceptible - new)[kept]
        infected <- infected[kept]
      }
      total
    }
  )
)

by_hand <- local({
  folder <- tempfile()
  dir.create(folder)
  file.copy(list.files("bench/filters", full.names = TRUE), folder)
  stopifnot(0 == system2("cargo", c(
    "build", "--release", "--quiet", "--manifest-path", file.path(folder, "Cargo.toml"),
    "--target-dir", folder
  ), env = "RUSTFLAGS=-Ctarget-cpu=native"))
  built <- list.files(file.path(folder, "release"), "\\.(so|dylib|dll)$", full.names = TRUE)
  getNativeSymbolInfo("run_filter", dyn.load(built))
})

filter_row <- function(model) {
  case <- filters[[model]]
  runs <- 500
  user <- c(ironwalk:::user_function(case$f, case$at), may_draw = TRUE)
  program <- ironwalk:::choose_backend(list(user), Inf)[[1]]$program
  ours <- function() {
    vapply(seq_len(runs), function(run) {
      ironwalk:::use_key(1000 * run)
      ironwalk:::run_program(program, case$at)
    }, 0)
  }
  rust <- function() {
    sizes <- as.integer(c(model, length(case$y), particles, runs))
    .C(by_hand, sizes, case$at, case$y, mean = 0)$mean - case$left_out
  }
  values <- ours()
  stopifnot(abs(mean(values) - rust()) < 5 * sd(values) * sqrt(2 / runs))
  seconds <- function(run) best_seconds(run) # nolint: object_usage_linter.
  each <- seconds(ours) / runs
  data.frame(
    Filter = names(filters)[model], "ironwalk (ms)" = 1000 * each,
    "Times faster than R" = seconds(function() replicate(20, case$f(case$at))) / 20 / each,
    "Times slower than hand-written Rust" = each / (seconds(rust) / runs), check.names = FALSE
  )
}

list(
  title = "Particle filters",
  method = paste(
    "One run of a bootstrap filter with 500 particles, written in plain R. The Rust in",
    "`bench/filters` is a plain loop over the particles, with the generators and the alias table",
    "of rand_distr, compiled for this processor."
  ),
  table = do.call(rbind, lapply(seq_along(filters), filter_row))
)
