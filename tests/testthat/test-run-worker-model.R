in_new_session <- function(code) {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("callr")
  testthat::skip_if_not_installed("future")
  callr::r(function(code) eval(code, globalenv()), list(substitute(code)), timeout = 120)
}

test_that("globals in inner defaults and replacement functions are found", {
  f <- function(p) {
    part <- function(m, n = series_length, g = function(k = deeper) k) n
    scaled(p)[1] <- 2
  }
  expect_true(all(c("series_length", "deeper", "scaled<-") %in% free_names(f)))
})

test_that("a future worker gets the caller's density, or the run stops and says so", {
  seen <- in_new_session({
    library(ironwalk)
    assign("T", 100)
    `halved<-` <- function(x, value) value / 2
    future::plan(future::cluster, workers = parallelly::makeClusterPSOCK(1))
    density <- eval(str2lang("function(p) { f <- function(n = T) -n * p^2; halved(p) <- f(); p }"))
    hidden <- function(p) -getOption("precision", 1) * p^2
    options(precision = 100)
    list(sd(as.matrix(ironwalk(density, 0, seed = 1))),
         tryCatch(ironwalk(hidden, 0, seed = 1), error = conditionMessage))
  })
  expect_equal(seen[[1]], 0.1, tolerance = 0.1)
  expect_match(seen[[2]], "^`log_density` on a worker gives .* where this session gives")
})

test_that("where forking is forbidden, new sessions or this one give the same draws", {
  seen <- in_new_session({
    library(ironwalk)
    options(ironwalk.native = FALSE, precision = 4)
    Sys.setenv(POSITRON = "1")
    trace("mclapply", quote(stop("forked")), print = FALSE, where = asNamespace("parallel"))
    precision <- 4
    run <- function(f, cores) ironwalk(f, 0, ess = 200, seed = 1, cores = cores)
    plain <- function(x) -precision * x^2
    list(run(plain, 1), run(plain, 2), run(function(x) -getOption("precision", 1) * x^2, 2))
  })
  expect_identical(vapply(seen, function(fit) run_info(fit)$workers, 0), c(1, 2, 1))
  for (fit in seen[-1]) expect_identical(as.matrix(fit), as.matrix(seen[[1]]))
})
