# Installs the R packages and programs that a make target needs and this machine lacks: with apt
# where it can, and else from CRAN. Usage: Rscript tools/setup.R TARGET

source("tools/library.R")

#' The packages in some fields of DESCRIPTION, each with any oldest version: "testthat (>= 3.1.0)"
#'
#' @param fields Character vector.
declared <- function(fields) {
  entries <- trimws(unlist(strsplit(read.dcf("DESCRIPTION", fields), ",")))
  grep("^R\\b", entries[!is.na(entries)], value = TRUE, invert = TRUE)
}

#' The names of the packages that are absent or too old
#'
#' @param entries Character vector, as from `declared()`.
missing_packages <- function(entries) {
  packages <- sub("[ (].*", "", entries)
  oldest <- ifelse(grepl(">=", entries), gsub(".*>=|[ )]", "", entries), "0.0")
  is_recent <- function(package, version) {
    nzchar(system.file(package = package)) && packageVersion(package) >= version
  }
  unique(packages[!mapply(is_recent, packages, oldest)])
}

#' The Debian packages of the programs that are absent
#'
#' @param programs Character vector of Debian packages, named by program.
missing_programs <- function(programs) {
  unname(programs[!nzchar(Sys.which(as.character(names(programs))))])
}

suggested <- declared("Suggests")
documenting <- c("roxygen2", "jsonlite")
needs <- switch(commandArgs(trailingOnly = TRUE),
  install = list(),
  test = list(packages = suggested),
  lint = list(
    packages = c(suggested, documenting, "lintr", "cyclocomp", "yaml"),
    programs = c(nm = "binutils")
  ),
  document = list(packages = documenting),
  bench = list(packages = c(suggested, "mcmc", "MCMCpack")),
  valgrind = list(packages = suggested, programs = c(valgrind = "valgrind")),
  tarball = list(
    packages = c(suggested, "jsonlite"), programs = c(pandoc = "pandoc", xz = "xz-utils")
  ),
  check = list(packages = suggested, programs = c(qpdf = "qpdf", checkbashisms = "devscripts")),
  stop("There is no such target.")
)
packages <- c(declared(c("Depends", "Imports")), needs$packages)
destination <- writable_library()

from_apt <- c(sprintf("r-cran-%s", tolower(missing_packages(packages))),
              missing_programs(needs$programs))
if (length(from_apt)) system2("sh", c("tools/apt.sh", from_apt))

if (length(missing_packages(packages))) {
  repos <- getOption("repos")
  repos[repos == "@CRAN@"] <- getCRANmirrors(local.only = TRUE)$URL[1]
  try(install.packages(missing_packages(packages), destination, repos))
}

lacking <- c(sprintf("the R package %s", missing_packages(packages)),
             missing_programs(needs$programs))
if (length(lacking)) {
  message("Please install what could not be installed from here: ", toString(lacking), ".")
  quit(status = 1)
}
