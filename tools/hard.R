# Runs ironwalk() on the hard targets of the tests, and prints the table of docs/correctness.md.
# Usage: Rscript tools/hard.R [SEEDS]

source("tests/testthat/helper-hard.R")

seeds <- seq_len(as.integer(c(commandArgs(trailingOnly = TRUE), 5)[1]))
verdicts <- c("right", "warned", "wrong")

cat("| Target | Right | Warned | Wrong, with no warning | Of the warned, of a tail |\n")
cat("|---|--:|--:|--:|--:|\n")
families <- hard_targets()
for (family in names(families)) {
  cat("| **", family, "** | | | | |\n", sep = "")
  for (name in names(families[[family]])) {
    target <- families[[family]][[name]]
    runs <- lapply(seeds, function(seed) {
      judge_run(target, seed, max_time = 30)[c("verdict", "said")]
    })
    counts <- table(factor(vapply(runs, `[[`, "", "verdict"), verdicts))
    of_tails <- sum(vapply(runs, function(run) any(grepl("short in a tail", run$said)), NA))
    cat("|", paste(c(name, counts, of_tails), collapse = " | "), "|\n")
  }
}
