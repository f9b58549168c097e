test_that("the bar shows the phase, the rate and the time left", {
  first <- list(iteration = 0, evaluations = 0)
  status <- list(warming = TRUE, iteration = 250, evaluations = 1000, round_end = 300, thin = 1,
                 ess = 1000, chains = 4, planned_warmup = 500, planned_draws = 4500)
  expect_identical(progress_state(first, status, 10),
                   list(share = 0.05, text = "Warming up | 100 evaluations/s | 3 min left"))
  status[c("warming", "planned_draws")] <- list(FALSE, NA)
  expect_match(progress_state(first, status, 10)$text, "^Sampling .* at least 2 s left")
})

test_that("the bar is drawn, is closed after an error, and changes no draw", {
  withr::local_options(cli.progress_show_after = 0)
  said <- capture_messages(fit <- short_run(progress = TRUE))
  expect_match(said, "evaluations/s", all = FALSE)
  expect_same_draws(fit, short_run())
  failing <- acting_at(gauss, 100, function() stop("failed"))
  expect_error(suppressMessages(short_run(failing, progress = TRUE)), "failed")
  expect_identical(cli::cli_progress_num(), 0L)
})
