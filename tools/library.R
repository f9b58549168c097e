# The library that the make targets install into.

#' The first library that this user can write to
#'
#' R passes over a library that does not exist, so those of `R_LIBS` are made, and the user's
#' own if no other will do.
writable_library <- function() {
  add <- function(variable) {
    paths <- strsplit(Sys.getenv(variable), .Platform$path.sep, fixed = TRUE)[[1]]
    for (path in head(paths, 1)) dir.create(path, showWarnings = FALSE, recursive = TRUE)
    .libPaths(c(paths, .libPaths()))
  }
  writable <- function() .libPaths()[file.access(.libPaths(), 2) == 0]

  add("R_LIBS")
  if (!length(writable())) add("R_LIBS_USER")
  if (!length(writable())) {
    stop("No R library can be written to: set R_LIBS to a folder of your own.", call. = FALSE)
  }
  writable()[1]
}
