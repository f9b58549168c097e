# The Rust crates that the package depends on: which they are, and who wrote them.

#' The lines that a cargo command prints about the locked workspace
#'
#' @param ... Strings: the command and its arguments.
cargo <- function(...) {
  lines <- system2("cargo", c(..., "--locked", "--manifest-path=src/rust/Cargo.toml"), TRUE)
  if (!is.null(attr(lines, "status"))) stop("cargo ", ..1, " failed.", call. = FALSE)
  Encoding(lines) <- "UTF-8"
  lines
}

#' The other people's crates in Cargo.lock, as a data frame
#'
#' `id` is name-version, and `built` is false for a crate that no system needs for an install.
locked_crates <- function() {
  crates <- jsonlite::fromJSON(cargo("metadata", "--format-version=1"))$packages
  crates <- crates[!is.na(crates$source), ]
  crates$id <- paste0(crates$name, "-", crates$version)
  tree <- cargo("tree", "--package=bridge", "--edges=normal,build", "--target=all", "--prefix=none")
  crates$built <- crates$id %in% sub("^(\\S+) v(\\S+).*", "\\1-\\2", tree)
  crates[order(crates$id, method = "radix"), ]
}

#' The copyright statements in a crate's licence files
#'
#' @param manifest String: the path of the crate's Cargo.toml.
copyright_lines <- function(manifest) {
  files <- list.files(dirname(manifest), "^(LICEN[CS]E|COPYRIGHT)", full.names = TRUE)
  files <- sort(files[!dir.exists(files)], method = "radix")
  lines <- trimws(unlist(lapply(files, readLines, warn = FALSE, encoding = "UTF-8")))
  unique(grep("^Copyright (\\([cC]\\) |\u00a9 )?[0-9]{4}", lines, value = TRUE))
}

#' The text of inst/AUTHORS
#'
#' @param crates Data frame from `locked_crates()`.
crate_credits <- function(crates) {
  credit <- function(i) {
    authors <- sub(" *<.*", "", crates$authors[[i]])
    if (!length(authors)) authors <- paste("the contributors to", crates$name[i])
    c(
      "", paste(crates$name[i], crates$version[i]),
      paste("  Authors:", toString(authors)),
      paste("  Licence:", crates$license[i]),
      if (!is.na(crates$repository[i])) paste("  Source:", crates$repository[i]),
      sprintf("  %s", copyright_lines(crates$manifest_path[i]))
    )
  }
  c(
    "The coefficients of ironwalk's stiff solver are those of RODAS, by Ernst Hairer and Gerhard",
    "Wanner (Solving Ordinary Differential Equations II, 1996).", "",
    "ironwalk is compiled with the Rust crates below, whose authors hold their copyright.",
    "The source package has their code and licence files in src/rust/vendor.tar.xz.",
    unlist(lapply(which(crates$built), credit)),
    "",
    "That archive has only the manifests of these crates, which are locked but never compiled:",
    strwrap(toString(crates$id[!crates$built]), 90, indent = 2, exdent = 2)
  )
}
