# A quick part of the table in docs/correctness.md, which `make hard` gives in full.

targets <- do.call(c, unname(hard_targets()))

test_that("modes that matter are found and get their shares, with no warning", {
  for (name in c("A mode of 3%", "A mode five times as wide", "Two modes of 60 parameters",
                 "Two islands of a flat density", "A grid of nine modes", "Three labels",
                 "An angle across its bounds", "Two rates that can be exchanged",
                 "The sign of a factor, 106 parameters", "A frequency started at a false peak")) {
    expect_identical(judge_run(targets[[name]], 1, cores = 1)$verdict, "right", label = name)
  }
})

test_that("a ridge, a rough density or a funnel is one mode, and gives no warning", {
  for (name in c("A thin ring", "A rough density", "Flat on a simplex", "Twenty centred effects")) {
    run <- judge_run(targets[[name]], 1, cores = 1)
    expect_identical(run$verdict, "right", label = name)
    expect_identical(nrow(modes(run$fit)), 1L, label = name)
  }
})

test_that("a curved tail that the chains do not reach is named", {
  run <- judge_run(targets[["A chain of four bananas"]], 1, kernel = kernel_adaptive(), cores = 1)
  expect_match(run$said, "stop short in a tail.* high values of x\\[[3-5]\\]")
})

test_that("a tail that the chains have cut off is never passed with a wrong mean", {
  # R-hat and the ESS can pass before any chain has reached the last 5% of the ridge. A run must
  # then name that tail. What the check finds in draws that are known to be cut off is tested in
  # Rust.
  for (seed in 1:12) {
    run <- judge_run(targets[["A parabola over a gamma"]], seed, cores = 1)
    if (run$verdict == "warned") {
      expect_match(run$said, "stop short in a tail.* high values of x|R-hat is|ESS is below")
    } else {
      expect_lt(abs(run$z), 4.5)
    }
  }
})
