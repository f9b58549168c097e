# The callback, R's generator and R's conditions, seen through metrop().

withr::local_options(ironwalk.native = FALSE)

# The same sampler in plain R, whose order of random numbers is right by construction.
plain_metrop <- function(f, x, n) {
  current <- f(x)
  t(vapply(seq_len(n), function(i) {
    y <- x + rnorm(length(x))
    proposed <- f(y)
    if (proposed > current || (proposed > -Inf && runif(1) < exp(proposed - current))) {
      x <<- y
      current <<- proposed
    }
    x
  }, x))
}

expect_as_plain_r <- function(f, kind = "default", normal_kind = "default") {
  chain <- function(run) {
    withr::local_seed(5, .rng_kind = kind, .rng_normal_kind = normal_kind)
    list(run(), globalenv()$.Random.seed, RNGkind(), runif(1))
  }
  testthat::expect_equal(
    chain(function() metrop(f, c(0, 0), 200)$batch), chain(function() plain_metrop(f, c(0, 0), 200))
  )
}

# A density that does `action` wherever its first parameter is above 1.
acting <- function(action) {
  function(x) {
    if (x[1] > 1) action()
    -sum(x^2) / 2
  }
}

test_that("the sampler follows every kind of generator", {
  expect_as_plain_r(gauss)
  expect_as_plain_r(gauss, "L'Ecuyer-CMRG", "Box-Muller")
  expect_as_plain_r(acting(function() rnorm(1)), "Wichmann-Hill", "Box-Muller")
  expect_as_plain_r(acting(function() runif(1)), "Knuth-TAOCP-2002", "Ahrens-Dieter")
})

test_that("a density may draw from the generator in any way, from any iteration on", {
  expect_as_plain_r(function(x) gauss(x) + runif(1) / 10)
  expect_as_plain_r(acting(function() sample(10)))
  expect_as_plain_r(acting(function() RNGkind("L'Ecuyer-CMRG")))
  expect_as_plain_r(acting(function() withr::with_seed(1, runif(1))))
  expect_as_plain_r(acting(function() globalenv()$.Random.seed))
})

test_that("a density may remove `.Random.seed`", {
  withr::local_seed(1)
  forget <- function() suppressWarnings(rm(".Random.seed", envir = globalenv()))
  expect_type(metrop(acting(forget), 0, 200)$final.seed, "integer")
  forget()
  expect_type(metrop(gauss, 0, 10)$initial.seed, "integer")
})

test_that("the use of random numbers is reported as a correction", {
  out <- metrop(function(x) gauss(x) + 0 * runif(1), 0, 10)
  expect_match(run_info(out)$corrections, "random numbers")
})

test_that("samplers nest, also when the inner one fails", {
  expect_as_plain_r(function(x) gauss(x) + metrop(gauss, 0, 3)$accept)
  expect_as_plain_r(acting(function() metrop(acting(function() metrop(gauss, 0, 2)), 2, 3)))
  failing <- function(x) if (x == 0) 0 else stop("inner")
  expect_as_plain_r(acting(function() try(metrop(failing, 0, 3), silent = TRUE)))
})

test_that("an error keeps its class and call, and the generator stays where it got to", {
  boom <- acting(function() stop(errorCondition("100%s %n", class = "boom")))
  seed_after <- function(run) {
    withr::local_seed(2)
    expect_error(run(boom, c(0, 0), 1000), "100%s %n", fixed = TRUE, class = "boom")
    globalenv()$.Random.seed
  }
  expect_identical(seed_after(metrop), seed_after(plain_metrop))
  caught <- tryCatch(metrop(function(x) stop("no"), 7, 1), error = identity)
  expect_identical(conditionCall(caught), quote(obj(7)))
})

test_that("warnings, messages and restarts work as in plain R", {
  withr::local_seed(1)
  count <- 0
  muffle <- function(w) {
    count <<- count + 1
    invokeRestart("muffleWarning")
  }
  warns <- function(x) gauss(x) + nchar(warning("careful"))
  withCallingHandlers(metrop(warns, 0, 5), warning = muffle)
  expect_identical(count, 6)
  expect_identical(tryCatch(metrop(warns, 0, 5), warning = conditionMessage), "careful")
  withr::with_options(list(warn = 2), expect_error(metrop(warns, 0, 5), "careful"))
  expect_identical(tryCatch(metrop(message, 3, 1), message = conditionMessage), "3\n")
  leave <- acting(function() invokeRestart("leave", 42))
  expect_identical(withRestarts(metrop(leave, 0, 1000), leave = identity), 42)
  expect_identical(callCC(function(exit) metrop(acting(function() exit(43)), 0, 1000)), 43)
})

test_that("an unusable value is reported with its iteration and its point", {
  values <- list(NaN, NA, NA_integer_, Inf, 1:2, numeric(), NULL, "a", list(1), factor("a"), 1i)
  for (value in values) {
    calls <- 0
    third_fails <- function(p) if ((calls <<- calls + 1) > 3) value else 0
    caught <- expect_error(
      metrop(third_fails, c(rate = 0), 10), "`obj` returned .* at iteration 3, where rate = ",
      class = "ironwalk_error"
    )
    expect_named(caught$position, "rate")
  }
})

test_that("any single number is a usable value", {
  for (value in list(1L, TRUE, matrix(1), c(a = 1), structure(1, class = "logLik"))) {
    expect_identical(metrop(function(x) value, 0, 5)$accept, 1)
  }
})

test_that("what R code keeps of a call is never overwritten", {
  kept <- list()
  densities <- list(
    function(x) gauss(x) + 0 * length(kept <<- c(kept, list(list(x = x)))),
    function(x) gauss(x) + 0 * length(kept <<- c(kept, environment())),
    # Here the argument is not evaluated until the run is over.
    function(x) 0 * length(kept <<- c(kept, environment()))
  )
  for (density in densities) {
    kept <- list()
    out <- metrop(density, c(0, 0), 20, debug = TRUE)
    expect_identical(t(vapply(kept[-1], `[[`, numeric(2), "x")), out$proposal)
  }
  calls <- list()
  warns <- function(x) {
    warning("careful")
    gauss(x)
  }
  out <- withCallingHandlers(
    metrop(warns, 0, 20, debug = TRUE),
    warning = function(w) {
      calls <<- c(calls, list(conditionCall(w)))
      invokeRestart("muffleWarning")
    }
  )
  expect_identical(vapply(calls[-1], `[[`, 0, 2), out$proposal[, 1])
})

test_that("a density may change its argument, and the caller's vectors stay as they were", {
  initial <- c(a = 1, b = 2)
  meddle <- function(x) {
    value <- gauss(x) + 0 * x[["b"]]
    x[1] <- 99
    names(x) <- NULL
    value
  }
  run <- function(f) withr::with_seed(1, metrop(f, initial, 50)$batch)
  expect_identical(run(meddle), run(gauss))
  expect_identical(initial, c(a = 1, b = 2))
})

test_that("the dots are passed as values, whatever their names", {
  density <- function(x, expr, f, args) if (is.call(expr) && is.name(f) && is.null(args)) 0
  out <- metrop(density, 0, 3, expr = quote(stop("evaluated")), f = quote(absent), args = NULL)
  expect_identical(out$accept, 1)
})

test_that("endless recursion in a density is an R error", {
  endless <- function(x) metrop(endless, x, 1)
  said <- tryCatch(metrop(endless, 0, 1), error = conditionMessage)
  expect_match(said, "nested too deeply|stack usage")
  expect_as_plain_r(gauss)
})

test_that("Ctrl-C stops a run, native or not, and the session goes on", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  outcomes <- callr::r(timeout = 120, function() {
    lapply(c(FALSE, TRUE), function(native) {
      options(ironwalk.native = native)
      density <- function(x) -x^2
      ironwalk::metrop(density, 0, 1, 1e4)
      system(sprintf("(sleep 0.5; kill -INT %d)", Sys.getpid()), wait = FALSE)
      stopped <- tryCatch(ironwalk::metrop(density, 0, 1, 1e12), interrupt = function(i) TRUE)
      c(stopped, is.integer(.Random.seed), nrow(ironwalk::metrop(density, 0, 3)$batch) == 3)
    })
  })
  expect_identical(outcomes, rep(list(c(TRUE, TRUE, TRUE)), 2))
})

test_that("a garbage collection at every allocation changes nothing", {
  skip_on_cran()
  skip_if_not_installed("callr")
  # A fresh session has a small heap, which makes each collection quick.
  same <- callr::r(function() {
    compiler::enableJIT(0)
    run <- function() {
      set.seed(1)
      out <- ironwalk::metrop(function(x) -sum(x^2) + runif(1), c(a = 0), 2, debug = TRUE,
                              outfun = function(x) c(x, b = 1L))
      unclass(out)[c("batch", "proposal", "u", "final.seed")]
    }
    expected <- run()
    gctorture(TRUE)
    actual <- run()
    gctorture(FALSE)
    identical(actual, expected)
  })
  expect_true(same)
})
