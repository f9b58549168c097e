# Runs the R tests against the installed package. Usage: Rscript tools/test.R [REGEX of files]

filter <- commandArgs(trailingOnly = TRUE)
# Without the second, callr takes the signals by which R learns that its forks have ended.
Sys.setenv(NOT_CRAN = "true", PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter)) filter, package = "ironwalk", load_package = "installed",
  reporter = "check", stop_on_failure = FALSE
))

failed <- results$failed > 0 | results$error
skipped <- results$skipped & !failed
passed <- !failed & !skipped
cat(sprintf("testthat: %d passed, %d failed, %d skipped\n", sum(passed), sum(failed), sum(skipped)))
quit(status = as.integer(any(failed) || !any(passed)))
