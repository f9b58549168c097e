# metrop() beside mcmc, MCMCpack and hand-written Rust.

set.seed(1)

#' Seconds per iteration of each of several runs, timed in turn
#'
#' @param runs Named list of functions of a count of iterations.
#' @param seconds Number: about how long each timing takes.
per_iteration <- function(runs, seconds = 0.25) {
  time_run <- function(run, count) {
    start <- Sys.time()
    own <- run(count)
    taken <- as.double(Sys.time() - start, units = "secs")
    # mcmc starts with a full garbage collection, so its own timing of its loop is used.
    if (inherits(own, "proc_time")) own[["elapsed"]] else taken
  }
  counts <- vapply(runs, function(run) {
    count <- 1000
    run(count)
    while ((taken <- time_run(run, count)) < seconds / 4) count <- 4 * count
    max(1000, round(count * seconds / taken))
  }, 0)
  apply(replicate(3, mapply(time_run, runs, counts)), 1, min) / counts
}

#' The runs of one density that every table has
#'
#' @param f Function: the log density.
#' @param init,scale Numeric vectors, as for `metrop()`.
metrop_runs <- function(f, init, scale) {
  list(
    ours = function(count) metrop(f, init, 1, blen = count, scale = scale),
    mcmc = function(count) mcmc::metrop(f, init, 1, blen = count, scale = scale)$time
  )
}

everyday <- local({
  design <- cbind(1, matrix(rnorm(400), 100))
  hits <- rbinom(100, 1, 0.5)
  dose <- rnorm(50, 10, 2)
  response <- 2 + 4 * dose + rnorm(50, 0, 2)
  returns <- rnorm(500)
  sizes <- c(rnorm(700, 12, 1.5), rnorm(1300, 18, 2.5))
  where <- sort(runif(30, 0, 10))
  level <- sin(where) + rnorm(30, 0, 0.3)
  list(
    "Simplex, 5 parameters" = list(
      function(x) if (all(x >= 0) && sum(x) <= 1) 1 else -Inf, rep(0.1, 5), 0.1
    ),
    "Linear regression, n = 50" = list(function(p) {
      sum(dnorm(response, p[1] + p[2] * dose, p[3], log = TRUE)) + sum(dnorm(p, sd = 5, log = TRUE))
    }, c(2, 4, 2), c(0.5, 0.05, 0.1)),
    "Logistic regression, n = 100" = list(function(b) {
      eta <- design %*% b
      sum(hits * eta - log1p(exp(eta)))
    }, rep(0, 5), 0.2),
    "Normal mixture, n = 2,000" = list(function(p) {
      if (p[1] <= 0 || p[1] >= 1 || any(p[4:5] <= 0)) {
        return(-Inf)
      }
      sum(log(p[1] * dnorm(sizes, p[2], p[4]) + (1 - p[1]) * dnorm(sizes, p[3], p[5])))
    }, c(0.35, 12, 18, 1.5, 2.5), 0.02),
    "GARCH loop, 500 steps" = list(function(p) {
      variance <- 1
      total <- sum(dnorm(p, -1, log = TRUE))
      for (t in 2:500) {
        variance <- exp(p[1]) + plogis(p[2]) * returns[t - 1]^2 + plogis(p[3]) * variance / 2
        total <- total + dnorm(returns[t], 0, sqrt(variance), log = TRUE)
      }
      total
    }, c(-0.3, -2, -1), 0.1),
    "Gaussian process, 30 points" = list(function(p) {
      root <- chol(exp(p[1] - outer(where, where, "-")^2 / exp(p[2])) + diag(exp(p[3]), 30))
      sum(dnorm(p, log = TRUE), -log(diag(root)), -backsolve(root, level, transpose = TRUE)^2 / 2)
    }, c(0, 1, -2), 0.4)
  )
})

everyday_table <- do.call(rbind, Map(function(name, case) {
  runs <- do.call(metrop_runs, case)
  runs$callback <- function(count) {
    old <- options(ironwalk.native = FALSE)
    on.exit(options(old))
    runs$ours(count)
  }
  times <- per_iteration(runs)
  data.frame(
    Density = name, "mcmc (µs)" = 1e6 * times[["mcmc"]], "ironwalk (µs)" = 1e6 * times[["ours"]],
    "Native, times faster" = times[["mcmc"]] / times[["ours"]],
    "Callback, times faster" = times[["mcmc"]] / times[["callback"]],
    check.names = FALSE
  )
}, names(everyday), everyday))

hand_written <- local({
  library <- file.path(tempdir(), paste0("hand_written", .Platform$dynlib.ext))
  flags <- c("--edition=2024", "--crate-type=cdylib", "-Copt-level=3", "-Ctarget-cpu=native")
  linking <- if (Sys.info()[["sysname"]] == "Darwin") "-Clink-arg=-Wl,-undefined,dynamic_lookup"
  stopifnot(system2("rustc", c(flags, linking, "bench/hand_written.rs", "-o", library)) == 0)
  dyn.load(library)
  getNativeSymbolInfo("walk", "hand_written")
})

regressions <- list(
  Linear = list(
    draw = function(eta) rnorm(length(eta), eta), init = c(0.3, 0.5, 0),
    density = function(x, y) function(p) sum(dnorm(y, p[1] + p[2] * x, exp(p[3]), log = TRUE))
  ),
  Logistic = list(
    draw = function(eta) rbinom(length(eta), 1, plogis(eta)), init = c(0.3, 0.5),
    density = function(x, y) {
      function(p) {
        eta <- p[1] + p[2] * x
        sum(y * eta - log1p(exp(eta)))
      }
    }
  ),
  Poisson = list(
    draw = function(eta) rpois(length(eta), exp(eta)), init = c(0.3, 0.5),
    density = function(x, y) function(p) sum(dpois(y, exp(p[1] + p[2] * x), log = TRUE))
  ),
  "GARCH loop" = list(
    draw = function(eta) rnorm(length(eta)), init = c(-0.3, -2, -1),
    density = function(x, y) {
      function(p) {
        variance <- 1
        total <- sum(dnorm(p, log = TRUE))
        for (t in 2:length(y)) {
          variance <- exp(p[1]) + plogis(p[2]) * y[t - 1]^2 + plogis(p[3]) * variance / 2
          total <- total + dnorm(y[t], 0, sqrt(variance), log = TRUE)
        }
        total
      }
    }
  ),
  "Hidden Markov loop" = list(
    draw = function(eta) rnorm(length(eta), sign(eta)), init = c(-1, 1, 0, 0),
    density = function(x, y) {
      function(p) {
        stay <- plogis(p[3:4])
        moves <- matrix(c(stay[1], 1 - stay[2], 1 - stay[1], stay[2]), 2)
        chances <- c(0.5, 0.5)
        total <- sum(dnorm(p, log = TRUE))
        for (t in seq_along(y)) {
          chances <- (chances %*% moves) * dnorm(y[t], p[1:2])
          total <- total + log(sum(chances))
          chances <- chances / sum(chances)
        }
        total
      }
    }
  )
)

regression_row <- function(model, rows) {
  case <- regressions[[model]]
  x <- rnorm(rows)
  y <- as.double(case$draw(0.3 + 0.5 * x))
  f <- case$density(x, y)
  scale <- 1 / sqrt(rows)
  runs <- metrop_runs(f, case$init, scale)
  runs$rust <- function(count) {
    sizes <- as.integer(c(model, rows, length(case$init), count))
    .C(hand_written, sizes, x, y, scale, final = case$init)
  }
  finals <- lapply(runs[c("ours", "rust")], function(run) {
    set.seed(1)
    run(1000)$final
  })
  stopifnot(all.equal(finals$ours, finals$rust))
  if (requireNamespace("MCMCpack", quietly = TRUE)) {
    runs$pack <- function(count) {
      capture.output(invisible(MCMCpack::MCMCmetrop1R(
        f, case$init, burnin = 0, mcmc = count, V = diag(scale^2, length(case$init))
      )))
    }
  }
  times <- per_iteration(runs, 0.2)
  data.frame(
    Model = names(regressions)[model], n = format(rows, big.mark = ",", scientific = FALSE),
    "ironwalk (µs)" = 1e6 * times[["ours"]],
    "Times faster than mcmc" = times[["mcmc"]] / times[["ours"]],
    "Times faster than MCMCpack" = unname(times["pack"]) / times[["ours"]],
    "Times slower than hand-written Rust" = times[["ours"]] / times[["rust"]],
    check.names = FALSE
  )
}
grid <- rbind(expand.grid(rows = 10^(1:5), model = 1:3), data.frame(rows = 500, model = 4:5))

list(
  list(
    title = "metrop() beside mcmc",
    method = paste(
      "Time per iteration on the same unchanged R function, translation included, in runs of a",
      "quarter of a second. mcmc is timed on its loop alone. \"Callback\" is with",
      "`options(ironwalk.native = FALSE)`."
    ),
    table = everyday_table
  ),
  list(
    title = "Native densities beside hand-written Rust",
    method = paste(
      "Time per iteration of `metrop()` on a regression with one covariate, or on a time series",
      "written as a scalar loop; translation included. The Rust in `bench/hand_written.rs` is one",
      "fused pass or one plain loop, compiled for this processor, and gives the same chain. It",
      "does no algebra, whereas ironwalk reduces a sum of squares to a few numbers once, and takes",
      "a linear recurrence out of its loop."
    ),
    table = do.call(rbind, Map(regression_row, grid$model, grid$rows))
  )
)
