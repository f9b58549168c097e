# The full simulation-based calibration, as a Markdown table for docs/correctness.md.
# Usage: Rscript tools/sbc.R [REPLICATES [REGEX of samplers]]

suppressPackageStartupMessages(library(ironwalk))
source("tests/testthat/helper-sbc.R")

arguments <- commandArgs(trailingOnly = TRUE)
replicates <- if (length(arguments)) as.integer(arguments[1]) else 750
if (!isTRUE(replicates >= 50)) stop("REPLICATES must be a number, at least 50.", call. = FALSE)
mistakes <- sbc_mistakes()
samplers <- c(sbc_samplers(), mistakes)
chosen <- grep(if (length(arguments) > 1) arguments[2] else "", names(samplers))
if (!length(chosen)) stop("No sampler's name matches ", arguments[2], ".", call. = FALSE)

cat("| Sampler | Ranks, p | Moments, p | Error in mean | Error in sd | Verdict |\n")
cat("|---|--:|--:|--:|--:|---|\n")
as_expected <- vapply(chosen, function(place) {
  set.seed(place)
  found <- sbc_calibrate(samplers[[place]], replicates, draws = 39, bins = 10)
  name <- names(samplers)[place]
  is_mistake <- name %in% names(mistakes)
  passes <- min(found[c("ranks", "moments")]) > 1e-3
  cat(sprintf(
    "| %s | %.2g | %.2g | %.3f | %.1f%% | %s |\n",
    if (is_mistake) paste("Mistake:", name) else sub("^(.*\\(\\))", "`\\1`", name),
    found[["ranks"]], found[["moments"]], found[["mean_error"]], 100 * found[["sd_error"]],
    if (passes) "passes" else "fails"
  ))
  passes != is_mistake
}, NA)

cat(sprintf("\n%d of %d as expected, in %.0f s of CPU.\n",
            sum(as_expected), length(as_expected), sum(proc.time()[1:2])))
quit(status = as.integer(!all(as_expected)))
