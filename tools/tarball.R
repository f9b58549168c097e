# Writes ironwalk_<version>.tar.gz, with the crates that an install compiles inside it.
# The work is done in a copy, so that the crates never enter the working tree.

source("tools/crates.R")

largest_bytes <- 10e6

#' Copies the files that belong in the package
#'
#' @param to String: a folder.
copy_sources <- function(to) {
  ignored <- paste0(readLines(".Rbuildignore"), collapse = "|")
  copy <- function(path) {
    if (grepl(ignored, path, perl = TRUE) || grepl("^\\.git|\\.(o|so|dll)$", path)) {
      return()
    }
    if (dir.exists(path)) {
      dir.create(file.path(to, path))
      lapply(list.files(path, full.names = TRUE), copy)
    } else {
      stopifnot(file.copy(path, file.path(to, path)))
    }
  }
  dir.create(to)
  lapply(c(list.files(), ".Rbuildignore"), copy)
}

#' Cuts a vendored crate down to what cargo reads of one that it does not compile
#'
#' @param folder String: the crate's folder.
keep_manifest <- function(folder) {
  unlink(file.path(folder, setdiff(list.files(folder), "Cargo.toml")), recursive = TRUE)
  dir.create(file.path(folder, "src"))
  file.create(file.path(folder, "src", "lib.rs"))
}

#' Writes the archive that Makevars unpacks: the crates, and the setting that points cargo to them
#'
#' @param crates Data frame from `locked_crates()`.
#' @param archive String: an absolute path.
pack_crates <- function(crates, archive) {
  folder <- tempfile()
  dir.create(file.path(folder, ".cargo"), recursive = TRUE)
  vendor <- file.path(folder, "vendor")
  cargo("vendor", "--quiet", "--versioned-dirs", shQuote(vendor)) # nolint: object_usage_linter.
  lapply(file.path(vendor, crates$id[!crates$built]), keep_manifest)
  writeLines(
    c('source.crates-io.replace-with = "vendored"', 'source.vendored.directory = "vendor"'),
    file.path(folder, ".cargo", "config.toml")
  )
  home <- setwd(folder)
  on.exit(setwd(home))
  # COPYFILE_DISABLE keeps macOS's extended attributes out.
  status <- system2("tar", c("-cJf", shQuote(archive), ".cargo", "vendor"),
                    env = "COPYFILE_DISABLE=1")
  if (status != 0) stop("The crates could not be packed.", call. = FALSE)
}

stage <- file.path(tempdir(), "ironwalk")
crates <- locked_crates()
invisible(copy_sources(stage))
writeLines(crate_credits(crates), file.path(stage, "inst", "AUTHORS"), useBytes = TRUE)
pack_crates(crates, file.path(stage, "src", "rust", "vendor.tar.xz"))

# To run the vignettes, R installs the package, which also proves that no crate is missing.
if (tools::Rcmd(c("build", shQuote(stage))) != 0) quit(status = 1)

tarball <- sprintf("ironwalk_%s.tar.gz", read.dcf("DESCRIPTION", "Version"))
cat(sprintf("%s: %.1f MB, with %d crates\n", tarball, file.size(tarball) / 1e6, sum(crates$built)))
if (file.size(tarball) >= largest_bytes) stop("That is over CRAN's limit of 10 MB.", call. = FALSE)
