gauss <- function(x) -sum(x^2) / 2

# mcmc's functions, called from outside our namespace, where its generics would find our methods.
mcmc_package <- function() {
  outside <- function(f) function(...) f(...)
  environment(outside) <- baseenv()
  lapply(mget(getNamespaceExports("mcmc"), asNamespace("mcmc")), outside)
}

# `run(package)` must give the same fields, in the same order, from ironwalk as from mcmc, and leave
# R's generator in the same state.
expect_as_mcmc <- function(run, tolerance = 1e-10) {
  testthat::skip_if_not_installed("mcmc")
  withr::local_seed(42, .rng_kind = "default", .rng_normal_kind = "default")
  theirs <- run(mcmc_package())
  after <- globalenv()$.Random.seed
  set.seed(42)
  ours <- run(asNamespace("ironwalk"))
  testthat::expect_identical(globalenv()$.Random.seed, after)
  testthat::expect_identical(utils::tail(class(ours), 2), class(theirs))
  testthat::expect_identical(names(ours), names(theirs))
  fields <- setdiff(names(theirs), c("time", "lud", "outfun", "morph"))
  testthat::expect_equal(unclass(ours)[fields], unclass(theirs)[fields], tolerance = tolerance)
}

# `run()` must go native, and give the `fields` that it gives by callback.
expect_native_twin <- function(run, fields = c("batch", "final", "final.seed")) {
  native <- withr::with_seed(3, run())
  callback <- withr::with_seed(3, with_callback(run())) # nolint: object_usage_linter.
  testthat::expect_identical(run_info(native)$backend, "native")
  testthat::expect_identical(run_info(callback)$backend, "callback")
  testthat::expect_equal(unclass(native)[fields], unclass(callback)[fields], tolerance = 1e-9)
}

# The number of pages that `code` draws. It must leave the layout as it found it.
count_pages <- function(code) {
  folder <- withr::local_tempdir()
  withr::with_pdf(file.path(folder, "%d.pdf"), onefile = FALSE, {
    before <- graphics::par(c("mfrow", "mar", "cex", "ask"))
    force(code)
    testthat::expect_identical(graphics::par(names(before)), before)
  })
  length(list.files(folder))
}
