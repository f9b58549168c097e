# Regenerates NAMESPACE, man/ and inst/AUTHORS. Usage: Rscript tools/document.R [FOLDER to write in]

source("tools/crates.R")

root <- c(commandArgs(trailingOnly = TRUE), ".")[1]
roxygen2::roxygenise(root, load_code = "source")
writeLines(crate_credits(locked_crates()), file.path(root, "inst", "AUTHORS"), useBytes = TRUE)
