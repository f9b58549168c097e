# The checks of `make lint` that cargo does not do. Each gives one line for each fault.
# Usage: Rscript tools/lint.R [CHECK...]

source("tools/crates.R")
source("tools/layers.R")

checks <- list()

checks$style <- function() {
  files <- list.files(c("R", "tests", "bench", "tools", "vignettes"), "\\.(R|Rmd)$",
                      recursive = TRUE, full.names = TRUE)
  unlist(lapply(files, function(file) {
    lints <- as.data.frame(lintr::lint(file))
    sprintf("%s:%d: [%s] %s", file, as.integer(lints$line_number), lints$linter, lints$message)
  }))
}

checks$layers <- layer_faults
checks$circles <- circle_faults

checks$definitions <- function() {
  is_definition <- function(code) identical(code[[1]], as.name("<-")) && is.name(code[[2]])
  names <- unlist(lapply(list.files("R", full.names = TRUE), function(file) {
    unique(vapply(Filter(is_definition, Filter(is.call, as.list(parse(file)))), function(code) {
      as.character(code[[2]])
    }, ""))
  }))
  sprintf("`%s` is defined in two files of R/.", unique(names[duplicated(names)]))
}

checks$generated <- function() {
  copy <- tempfile()
  dir.create(copy)
  file.copy(c("DESCRIPTION", "NAMESPACE", "R", "man", "inst"), copy, recursive = TRUE)
  log <- suppressWarnings(system2("Rscript", c("tools/document.R", shQuote(copy)), TRUE, TRUE))
  if (!is.null(attr(log, "status"))) {
    return(log)
  }
  pages <- union(list.files("man", "\\.Rd$"), list.files(file.path(copy, "man"), "\\.Rd$"))
  files <- c("NAMESPACE", "inst/AUTHORS", file.path("man", pages))
  same <- tools::md5sum(files) == tools::md5sum(file.path(copy, files))
  sprintf("%s is out of date: run `make document`.", files[!same %in% TRUE])
}

checks$reference <- function() {
  listed <- unlist(lapply(yaml::read_yaml("_pkgdown.yml")$reference, `[[`, "contents"))
  topics <- sub("\\.Rd$", "", list.files("man", "\\.Rd$"))
  c(
    sprintf("_pkgdown.yml lacks the topic %s.", setdiff(topics, listed)),
    sprintf("_pkgdown.yml lists %s, which has no help page.", setdiff(listed, topics))
  )
}

checks$oldest_rust <- function() {
  promised <- sub(".*rustc >= ([0-9.]+).*", "\\1", read.dcf("DESCRIPTION", "SystemRequirements"))
  crates <- locked_crates() # nolint: object_usage_linter.
  crates <- crates[!is.na(crates$rust_version), ]
  too_new <- numeric_version(crates$rust_version) > promised
  stated <- sprintf('rust-version = "%s"', promised) %in% readLines("src/rust/Cargo.toml")
  c(
    if (!stated) "DESCRIPTION and Cargo.toml differ on the oldest Rust.",
    sprintf("%s needs Rust %s, not %s.", crates$id, crates$rust_version, promised)[too_new]
  )
}

checks$r_api <- function() {
  shared <- system.file("libs", "ironwalk.so", package = "ironwalk", mustWork = TRUE)
  mac <- Sys.info()[["sysname"]] == "Darwin"
  imports <- system2("nm", c(if (!mac) "-D", "-Pu", shQuote(shared)), stdout = TRUE)
  imports <- sub(if (mac) "^_| .*" else "[@ ].*", "", sub(" .*", "", imports))
  if (!"Rf_eval" %in% imports) {
    return("nm did not list the library's imports.")
  }
  outside <- c(
    scan("tools/non-api.txt", "", comment.char = "#", quiet = TRUE), asNamespace("tools")$nonAPI
  )
  sprintf("ironwalk.so uses %s, which is outside R's API.", intersect(imports, outside))
}

chosen <- commandArgs(trailingOnly = TRUE)
chosen <- if (length(chosen)) match.arg(chosen, names(checks), several.ok = TRUE) else names(checks)
counts <- vapply(chosen, function(name) {
  faults <- checks[[name]]()
  writeLines(c(faults, sprintf("%s: %d faults", name, length(faults))))
  length(faults)
}, 0L)
quit(status = as.integer(any(counts > 0)))
