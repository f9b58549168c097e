# The counts that `compare` gives for many random programs, none of which may show a fault.
expect_no_faults <- function(compare) {
  level <- compiler::enableJIT(0)
  withr::defer(compiler::enableJIT(level))
  results <- lapply(seq_len(as.integer(Sys.getenv("IRONWALK_FUZZ_ROUNDS", "600"))), compare)
  is_fault <- vapply(results, is.character, NA)
  faults <- sprintf("random_program(%d) %s", which(is_fault), unlist(results[is_fault]))
  testthat::expect_identical(faults, character())
  unlist(results[!is_fault])
}

test_that("random programs never give a value where R gives another, warns or stops", {
  compared <- expect_no_faults(function(seed) compare_program(random_program(seed), seed))
  expect_gt(mean(compared > 0), 0.7)
})

test_that("random programs have R's slopes", {
  compared <- expect_no_faults(function(seed) compare_program_gradient(random_program(seed), seed))
  expect_gt(mean(compared > 0), 0.6)
})

test_that("the comparison notices another value, type or shape, and a missed warning", {
  expect_null(difference(c(a = 1), c(a = 1 + 1e-13), TRUE))
  expect_match(difference(1, 1.001, FALSE), "R gives 1.001")
  expect_match(difference(-Inf, 3, FALSE), "R gives 3")
  expect_match(difference(1, 1L, TRUE), "R gives 1L")
  expect_match(difference(1, c(a = 1), TRUE), "R gives c\\(a = 1\\)")
  expect_match(difference(1, outcome_in_r(log, -1), FALSE), "warning")
})
