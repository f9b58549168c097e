test_that("an impossible size is refused before the density is called", {
  never <- function(x) stop("called")
  many <- numeric(1e6)
  calls <- alist(
    metrop(never, many, 1e9), metrop(never, 0, 1e6, 1e6, debug = TRUE),
    morph.metrop(never, many, 1e9), temper(never, c(1, many), !diag(2), 1e9),
    temper(never, rbind(many, 0), !diag(2), 1e9, parallel = TRUE),
    modMCMC(never, 1, niter = 1e13), modMCMC(never, many, niter = 2, updatecov = 1),
    modMCMC(never, many, niter = 1, jump = matrix(1)),
    MCMCmetrop1R(never, 0, mcmc = 1e13), MCMCmetrop1R(never, many, mcmc = 1),
    Metro_Hastings(never, 0, iterations = 1e13),
    Metro_Hastings(never, 0, iterations = 1e13, burn_in = 1e13),
    Metro_Hastings(never, many, par_names = many, iterations = 1, burn_in = 1),
    sensRange(identity, parRange = rbind(a = 0:1), map = NULL, num = 1e13)
  )
  for (call in calls) {
    expect_error(eval(call), "too large.*GB", class = "ironwalk_error", label = deparse(call))
  }
})

test_that("a run needs little more memory than its output", {
  skip_on_cran()
  skip_if_not_installed("callr")
  skip_if_not(file.exists("/proc/self/status"), "needs Linux's record of peak memory")
  extra <- callr::r(function() {
    library(ironwalk)
    peak <- function() {
      line <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
      1024 * as.numeric(gsub("\\D", "", line))
    }
    bell <- function(x) -sum(x^2) / 2
    tempered <- function(s) bell(s[-1]) / s[1]
    start <- rep(0.1, 10)
    calls <- alist(
      metrop(bell, start, n), morph.metrop(bell, start, n, morph = morph(r = 9)),
      temper(tempered, c(1, start), !diag(2), n),
      temper(tempered, matrix(start, 2), !diag(2), n, parallel = TRUE),
      temper(tempered, matrix(start, 2), !diag(2), n / 2, parallel = TRUE, debug = TRUE),
      modMCMC(function(p) -2 * bell(p), start, niter = n, updatecov = 1000),
      MCMCmetrop1R(bell, start, mcmc = n, V = diag(10)),
      Metro_Hastings(bell, start, diag(10), iterations = n)
    )
    vapply(calls, function(call) {
      parallel::mccollect(parallel::mcparallel({
        eval(call, list(n = 2000))
        before <- peak()
        size <- object.size(eval(call, list(n = 6e5)))
        (peak() - before) / as.numeric(size) - 1
      }))[[1]]
    }, 0)
  })
  expect_lt(max(extra), 0.15)
})
