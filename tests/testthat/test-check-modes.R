two_peaks <- function(p) log(0.3 * dnorm(p) + 0.7 * dnorm(p, 15))
mirrored <- function(p) -(p[1]^2 - 25)^2 - sum((p[-1] - p[1])^2)
sample_of <- function(f, init, ...) ironwalk(f, init, seed = 1, cores = 1, ...)
printed <- function(fit) gsub("\\s+", " ", paste(utils::capture.output(print(fit)), collapse = " "))

test_that("modes are listed and printed with their shares, under both kernels", {
  for (kernel in list(kernel_adaptive(), kernel_nuts())) {
    fit <- expect_no_warning(sample_of(two_peaks, c(a = 0), kernel = kernel, ess = 5000))
    expect_mean(as.matrix(fit) > 7, 0.7)
    expect_equal(modes(fit), data.frame(share = c(0.7, 0.3), a = c(15, 0)), tolerance = 0.05)
    expect_match(printed(fit), "2 modes, with shares of (69|70|71)%, .*mirror images")
  }
})

test_that("a search that finds nothing changes no draw, and has its own count", {
  for (kernel in list(NULL, kernel_nuts(), kernel_random_walk())) {
    with <- sample_of(gauss, c(0, 0), kernel = kernel)
    without <- sample_of(gauss, c(0, 0), kernel = kernel, find_modes = FALSE)
    expect_identical(as.array(with), as.array(without))
    expect_identical(run_info(with)$evaluations, run_info(without)$evaluations)
    expect_gt(run_info(with)$search_evaluations, 0)
    expect_identical(run_info(without)$search_evaluations, 0)
  }
  expect_identical(modes(with)$share, 1)
  expect_message(modes(without), "no search")
})

test_that("the verdict lists the checks that were made, and those that were not", {
  expect_match(printed(sample_of(gauss, 0)),
               "Checked: every R-hat .* ESS .* no tail .* search from [0-9,]+ starts found no")
  expect_match(printed(sample_of(gauss, 0, kernel = kernel_nuts())), "no iteration diverged")
  in_r <- printed(with_callback(sample_of(gauss, 0)))
  expect_match(in_r, "Not checked: the far tails; other modes")
  expect_no_match(in_r, "trust|search from")
})

test_that("a run among modes is the same on any workers, and after a resume", {
  run <- function(draws, ...) {
    suppressWarnings(ironwalk(mirrored, c(5, 5, 5), warmup = 300, draws = draws, seed = 1, ...))
  }
  for (kernel in list(kernel_adaptive(), kernel_nuts())) {
    whole <- run(400, kernel = kernel, cores = 1)
    expect_identical(nrow(modes(whole)), 2L)
    expect_identical(as.array(run(400, kernel = kernel, cores = 2)), as.array(whole))
    run(150, kernel = kernel, cores = 1, checkpoint = file <- withr::local_tempfile())
    expect_identical(as.array(suppressWarnings(resume(file, draws = 250))), as.array(whole))
  }
  in_r <- lapply(1:2, function(cores) with_callback(run(200, cores = cores, find_modes = TRUE)))
  expect_identical(as.array(in_r[[1]]), as.array(in_r[[2]]))
  expect_mean(as.matrix(in_r[[2]])[, 1] > 0, 0.5)
})

test_that("a density in R is searched on request, and its faults far away are not shown", {
  fragile <- function(p) {
    Sys.getpid()
    if (abs(p) > 200) stop("gave up") else if (abs(p) > 100) warning("far")
    two_peaks(p)
  }
  expect_identical(run_info(sample_of(fragile, 0))$search_evaluations, 0)
  fit <- expect_no_warning(sample_of(fragile, 0, find_modes = TRUE, kernel = kernel_nuts(
    gradient = function(p) if (p < 7.5) -p else 15 - p
  )))
  expect_mean(as.matrix(fit) > 7, 0.7)
  noisy <- sample_of(function(p) gauss(p) + rnorm(1, 0, 0.1), 0, find_modes = TRUE)
  expect_match(printed(noisy), "Not checked: .*other modes")
})

test_that("a loop that never ends at a far point does not hold up the search", {
  f <- function(p) {
    x <- 1
    while (x > 0.5) x <- x * p / 250
    -p^2 / 2
  }
  expect_identical(run_info(expect_no_warning(sample_of(f, 0, max_time = 20)))$backend, "native")
})

test_that("a start of negligible mass is left, and what cannot be weighed is warned of", {
  false_start <- function(p) log(1e-9 * dnorm(p, 20, 0.1) + dnorm(p))
  expect_match(printed(fit <- sample_of(false_start, 20)), "negligible mass, which the chains left")
  expect_mean(as.matrix(fit)^2, 1)
  for (f in list(false_start, function(p) two_peaks(p - 20))) {
    expect_warning(sample_of(f, 20, kernel = kernel_random_walk()), "Leave `kernel` out")
  }
  comb <- function(p) 50 * sum(cos(p)) - sum(p^2) / 2000
  expect_warning(sample_of(comb, c(0, 0), draws = 200), "more modes than can be weighed")
})

test_that("`find_modes` is checked, and FALSE keeps to the mode of the start", {
  expect_error(sample_of(gauss, 0, find_modes = "yes"), "`find_modes`")
  expect_true(all(as.matrix(sample_of(mirrored, c(5, 5), find_modes = FALSE)) > 0))
})

test_that("neither a wall nor the cut of an angle makes a second mode", {
  wall <- function(p) if (p[1] < 0) -Inf else -p[1] - sum((p[-1] - 2)^2) / 2
  for (seed in 1:8) {
    fit <- short_run(wall, rep(1, 2 + 3 * seed), warmup = 2000, seed = seed)
    expect_identical(nrow(modes(fit)), 1L)
    fit <- short_run(function(p) 2 * cos(p$a - seed), parameters(a = par_angle(0)), seed = seed)
    expect_identical(nrow(modes(fit)), 1L)
  }
})

test_that("a mode that the chains need never leave is no false alarm", {
  for (seed in 1:6) {
    for (kernel in list(NULL, kernel_random_walk())) {
      expect_no_warning(ironwalk(function(p) log(dnorm(p) + 3e-4 * dnorm(p, 20)), 0,
                                 kernel = kernel, seed = seed, cores = 1))
    }
  }
})

test_that("the modes that a warning speaks of are listed", {
  false_start <- function(p) log(1e-9 * dnorm(p, 15, 0.1) + dnorm(p))
  for (f in list(two_peaks, false_start)) {
    expect_warning(fit <- sample_of(f, c(a = 15), kernel = kernel_random_walk(scale = 0.1)),
                   "`modes\\(\\)` lists them")
    expect_equal(modes(fit), data.frame(share = c(1, 0), a = c(15, 0)), tolerance = 0.01)
  }
})

test_that("modes that the chains sampled are listed with no search, also along a whole number", {
  for (seed in 1:4) {
    listed <- function(...) suppressMessages(modes(ironwalk(..., seed = seed, cores = 1)))
    for (apart in c(7, 15)) {
      f <- function(p) log(0.3 * dnorm(p) + 0.7 * dnorm(p, apart))
      found <- with_callback(listed(f, list(0, 0, apart, apart)))
      # 4.5 standard errors, at 1,000 effective draws.
      expect_lt(max(abs(found$share - c(0.7, 0.3))), 0.065)
      expect_lt(max(abs(found[[2]] - c(apart, 0))), 0.26)
    }
    counts <- function(p) log(0.3 * dpois(p$k, 2) + 0.7 * dpois(p$k, 80)) - p$x^2
    # Natively, `k` would be summed out, and leave one mode.
    found <- with_callback(listed(counts, parameters(k = par_integer(0, 0, 200), x = 0)))
    expect_equal(found$k, c(80, 2), tolerance = 0.03)
    one <- function(p) sum(dt(p$x, 2, log = TRUE), 3 * cos(p$a - seed), dpois(p$k, 1, log = TRUE))
    start <- parameters(x = c(0, 0), a = par_angle(0), k = par_integer(0, 0))
    expect_identical(suppressWarnings(listed(one, start, find_modes = FALSE))$share, 1)
  }
})

test_that("chains that release 0.2.0 left in a mode of negligible mass are still warned of", {
  false_start <- function(p) log(1e-9 * dnorm(p, 20, 0.1) + dnorm(p))
  old <- unwarned(sample_of(false_start, 20, kernel = kernel_random_walk()))
  old$regions <- integer()
  old$status$search[c("shares", "maxima")] <- list(numeric())
  expect_match(mode_problems(old), "shares are unknown. Leave `kernel` out")
})

test_that("the far end of a plateau that fits hopelessly is no mode, but a far mode is one", {
  # Level at -200 until `k^3` overflows, where the log scale's Jacobian has gained 236.
  plateau <- function(k) log(exp(-200 * (k - 1)^2) + exp(-200)) - 1e-310 * k^3
  far <- function(k) log(dlnorm(k, 0, 0.5) + dlnorm(k, 20, 1))
  for (seed in 1:3) {
    fit <- ironwalk(plateau, c(k = 1), lower = 0, seed = seed, cores = 1)
    expect_lt(abs(coef(fit) - 1), 4 * summary(fit)$mcse_mean)
    fit <- ironwalk(far, c(k = 1), lower = 0, seed = seed, cores = 1)
    expect_length(modes(fit)$share, 2)
  }
})
