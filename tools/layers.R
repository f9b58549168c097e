# The faults of `make lint` in how files depend on each other.

#' A line for each import in the sampling crate that does not point to an earlier layer
#'
#' The layers are the crate's modules, in the order in which its lib.rs lists them.
#'
#' @param root String: the crate's source folder.
layer_faults <- function(root = "src/rust/sampling/src") {
  declared <- grep("^(pub )?mod \\w+;", readLines(file.path(root, "lib.rs")), value = TRUE)
  layers <- sub(".*mod (\\w+);", "\\1", declared)
  # The drop-ins know nothing of a run of `ironwalk()`.
  allowed <- function(layer) layers[seq_len(match(sub("dropins", "approx", layer), layers))]
  files <- setdiff(list.files(root, "\\.rs$", recursive = TRUE), "lib.rs")
  unlist(lapply(files, function(file) {
    layer <- sub("[/.].*", "", file)
    lines <- sub("//.*", "", readLines(file.path(root, file)))
    # From a file's depth, this many `super::` would lead to the crate's root.
    depth <- lengths(strsplit(sub("/mod\\.rs$", "", file), "/"))
    pattern <- sprintf("(\\bcrate::|(super::){%d})(\\w+|\\{)", depth)
    is_test <- cumsum(lines == "mod tests {") > 0
    lines[is_test] <- gsub("use super::", "use ", lines[is_test], fixed = TRUE)
    named <- lapply(regmatches(lines, gregexpr(pattern, lines)), sub, pattern = ".*::",
                    replacement = "")
    is_wrong <- !unlist(named) %in% c(layer, allowed(layer))
    sprintf("%s:%d: `%s` may not import `crate::%s`.", file.path(root, file),
            rep(seq_along(lines), lengths(named)), layer, unlist(named))[is_wrong]
  }))
}

#' A line for each use of one R file by another that is part of a circle
#'
#' @param root String: the folder of R files.
circle_faults <- function(root = "R") {
  files <- list.files(root, "\\.R$", full.names = TRUE)
  is_definition <- function(code) is.call(code) && identical(code[[1]], quote(`<-`))
  code <- lapply(files, function(file) Filter(is_definition, parse(file, keep.source = FALSE)))
  defined <- lapply(code, function(own) as.character(Filter(is.name, lapply(own, `[[`, 2))))
  used <- lapply(code, function(own) {
    codetools::findGlobals(as.function(list(as.call(c(quote(list), lapply(own, `[[`, 3))))))
  })
  shared <- function(from, to) if (from != to) intersect(used[[from]], defined[[to]])
  places <- seq_along(files)
  uses <- outer(places, places, Vectorize(function(from, to) length(shared(from, to)) > 0))
  reaches <- uses
  for (via in places) reaches <- reaches | outer(reaches[, via], reaches[via, ], `&`)
  circular <- which(uses & t(reaches), arr.ind = TRUE)
  sprintf("%s uses %s of %s, which leads back to it.", files[circular[, 1]],
          vapply(Map(shared, circular[, 1], circular[, 2]), toString, ""), files[circular[, 2]])
}
