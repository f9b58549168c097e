bell <- function(x) -sum(x^2) / 2
saved <- withr::with_seed(9, globalenv()$.Random.seed)

resetting <- list(
  set.seed = function(x) set.seed(1),
  "set.seed, then draws" = function(x) c(set.seed(1), runif(1 + round(20 * abs(x)))),
  "set.seed, in places" = function(x) if (x > 1) set.seed(1),
  "another kind" = function(x) set.seed(1, "Wichmann-Hill"),
  assignment = function(x) assign(".Random.seed", saved, envir = globalenv()),
  "assignment, then a draw" = function(x) c(assign(".Random.seed", saved, globalenv()), runif(1)),
  "removal, then a draw" = function(x) c(rm(".Random.seed", envir = globalenv()), set.seed(2))
)

test_that("a density that resets the generator is sampled without bias", {
  shifts <- function(p) p + rnorm(1, sd = 2)
  samplers <- list(
    metrop = function(f) metrop(f, 0, 6000, scale = 2.4)$batch,
    temper = function(f) temper(function(s) f(s[2]), c(1, 0), !diag(2), 6000, scale = 2.4)$batch,
    jump = function(f) {
      modMCMC(function(p) -2 * f(p), 0, jump = shifts, niter = 6000, verbose = FALSE)$pars
    },
    hastings = function(f) {
      as.matrix(ironwalk(f, 0, kernel = kernel_hastings(shifts), ess = 600, seed = 1, cores = 1))
    }
  )
  for (reset in resetting) {
    for (sampler in samplers) {
      density <- function(x) bell(x) + 0 * length(reset(x))
      draws <- withr::with_seed(1, sampler(density), .rng_kind = "Mersenne-Twister")
      expect_mean(draws, 0)
      expect_mean(draws^2, 1)
    }
  }
})

test_that("such a run still follows the caller's seed, and says what it did", {
  density <- function(x) bell(x + length(set.seed(1)))
  run <- function(seed) withr::with_seed(seed, metrop(density, 0, 50))
  expect_identical(run(1)$batch, run(1)$batch)
  expect_false(identical(tail(run(1)$batch), tail(run(2)$batch)))
  expect_match(run_info(run(1))$corrections, "resets R's generator", all = FALSE)
})

test_that("a `jump` that resets the generator is refused", {
  withr::local_seed(1)
  expect_error(modMCMC(function(p) p^2, 0, jump = function(p) p + rnorm(1 + length(set.seed(1)))),
               "`jump` resets")
})

test_that("an error inside with_seed() leaves the caller's stream as plain R would", {
  after <- function(density) {
    withr::local_seed(1)
    expect_error(metrop(density, 0, 2000), "failed")
    expect_false(bindingIsActive(".Random.seed", globalenv()))
    globalenv()$.Random.seed
  }
  fails <- function(x) if (x > 1) stop("failed") else bell(x)
  expect_identical(after(function(x) withr::with_seed(5, fails(x))), after(fails))
})

test_that("the normals that are computed in line are R's own, out to the far tails", {
  withr::local_seed(1)
  # A state whose next words temper to zeros gives the smallest probabilities.
  extreme <- replace(globalenv()$.Random.seed, c(2, 13:20), c(10L, integer(8)))
  for (seed in list(globalenv()$.Random.seed, extreme)) {
    assign(".Random.seed", seed, envir = globalenv())
    # Each step climbs, so no uniform is drawn between the normals.
    calls <- 0
    ours <- metrop(function(x) calls <<- calls + 1, numeric(7), 3e4, debug = TRUE)$z
    assign(".Random.seed", seed, envir = globalenv())
    expect_identical(c(t(ours)), rnorm(length(ours)))
  }
  expect_lt(min(ours), -8)
})

test_that("a density can copy the workspace, whatever its size and the generator's kind", {
  skip_on_cran()
  wrong <- in_new_process(function() {
    vapply(1:400, function(size) {
      RNGkind(if (size %% 2) "Mersenne-Twister" else "Wichmann-Hill")
      copy <- NULL
      metrop(function(x) {
        if (is.null(copy)) {
          assign(paste0("v", size), size, globalenv())
          copy <<- as.list(globalenv(), all.names = TRUE)
        }
        -x^2
      }, 0, 3)
      !identical(unname(unlist(copy[paste0("v", 1:size)])), 1:size) ||
        bindingIsActive(".Random.seed", globalenv())
    }, NA)
  })
  expect_identical(which(wrong), integer())
})

test_that("a density that only reads the seed changes no draw, and an error leaves it plain", {
  reading <- function(x) bell(x) + 0 * length(globalenv()$.Random.seed)
  run <- function(f) withr::with_seed(1, c(metrop(f, 0, 50)$batch, runif(1)))
  expect_identical(run(reading), run(bell))
  withr::local_seed(1)
  expect_error(metrop(function(x) stop(reading(x)), 0, 50))
  expect_false(bindingIsActive(".Random.seed", globalenv()))
})

test_that("a seed gives the same starts and simulations under any RNGkind()", {
  run <- function() {
    fit <- short_run(bell, function() rnorm(1) + sample(3, 1), find_modes = TRUE)
    list(as.array(fit), as.array(derive(fit, function(x) rnorm(1, x), seed = 1)))
  }
  usual <- run()
  withr::local_seed(1, .rng_kind = "L'Ecuyer-CMRG", .rng_normal_kind = "Box-Muller")
  expect_identical(run(), usual)
  expect_identical(RNGkind()[1:2], c("L'Ecuyer-CMRG", "Box-Muller"))
})
