# Runs the benchmarks and writes docs/performance.md. Usage: Rscript bench/run.R [TOPIC...]
# Named topics are only printed.
#
# A topic is any other file in this folder but timing.R. Its last value is
# list(title, method, table), or a list of such lists.

#' The sections that one topic measures
#'
#' Each topic has a fresh R process, as the packages that one loads could slow or alter the next.
#'
#' @param topic String: the name of a file, without ".R".
measure <- function(topic) {
  message("Measuring ", topic)
  value <- callr::r(function(file) {
    suppressPackageStartupMessages(library(ironwalk))
    source("bench/timing.R")
    value <- source(file)$value
    unused <- ironwalk:::finish(.Call(ironwalk:::wrap__unused_tuning))
    if (length(unused)) message("These options were never read: ", toString(unused))
    value
  }, list(sprintf("bench/%s.R", topic)), show = TRUE)
  if (is.null(value[["title"]])) value else list(value)
}

#' A data frame as the lines of a Markdown table
#'
#' @param table Data frame.
markdown_table <- function(table) {
  as_text <- function(column) {
    text <- vapply(column, format, "", digits = 3, big.mark = ",", scientific = FALSE)
    ifelse(is.na(column), "-", gsub("|", "\\|", text, fixed = TRUE))
  }
  row <- function(cells) paste("|", paste(cells, collapse = " | "), "|")
  rule <- ifelse(vapply(table, is.numeric, NA), "--:", ":--")
  body <- do.call(paste, c(unname(lapply(table, as_text)), sep = " | "))
  c(row(names(table)), row(rule), paste("|", body, "|"))
}

#' One section of the page
#'
#' @param section List of `title` and `method`, which are strings, and the data frame `table`.
markdown_section <- function(section) {
  c(paste("##", section$title), "", strwrap(section$method, 100), "",
    markdown_table(section$table), "")
}

#' The processor's name, and the widest vector instructions that it has
processor <- function() {
  if (Sys.info()[["sysname"]] == "Darwin") {
    return(system2("sysctl", c("-n", "machdep.cpu.brand_string"), stdout = TRUE))
  }
  facts <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  name <- sub(".*: ", "", grep("^model name", facts, value = TRUE))
  sets <- c(`AVX-512` = "avx512f", AVX2 = "avx2")
  found <- names(sets)[vapply(sets, function(flag) any(grepl(flag, facts)), NA)]
  toString(c(c(name, R.version$arch)[1], head(found, 1)))
}

#' The section on what was measured with
setting <- function() {
  packages <- c("ironwalk", "mcmc", "MCMCpack", "FME", "MHadaptive", "deSolve", "rjags",
                "BayesianTools")
  versions <- vapply(packages, function(package) {
    if (nzchar(system.file(package = package))) format(packageVersion(package)) else "not installed"
  }, "")
  facts <- c(
    Processor = processor(), Cores = parallel::detectCores(), System = utils::osVersion,
    R = format(getRversion()), BLAS = basename(extSoftVersion()[["BLAS"]]),
    Rust = system2("rustc", "--version", stdout = TRUE), versions
  )
  list(
    title = "Hardware and versions", method = paste0("Measured on ", Sys.Date(), "."),
    table = data.frame(Part = names(facts), Version = facts)
  )
}

introduction <- c(
  "# Performance",
  "",
  "`make bench` measures everything here and writes this page; `make bench TOPICS=name` prints",
  "the part that `bench/name.R` measures. Unless a section says otherwise, a time is the shortest",
  "elapsed time of a few runs. A peer is timed in the same R process on the same problem, so",
  "ratios carry over to other machines better than times do. A dash marks a figure that does not",
  "apply, or a peer that is not installed.",
  ""
)

topics <- setdiff(sub("\\.R$", "", list.files("bench", "\\.R$")), c("run", "timing"))
chosen <- commandArgs(trailingOnly = TRUE)
if (!all(chosen %in% topics)) {
  stop("There is no topic ", toString(setdiff(chosen, topics)), ". The topics are ",
       toString(topics), ".", call. = FALSE)
}

sections <- lapply(if (length(chosen)) chosen else topics, function(topic) {
  lines <- unlist(lapply(measure(topic), markdown_section))
  writeLines(lines)
  lines
})
if (!length(chosen)) {
  page <- c(introduction, unlist(sections), markdown_section(setting()))
  writeLines(head(page, -1), "docs/performance.md")
  message("Wrote docs/performance.md")
}
