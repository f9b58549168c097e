# Checkpoint files: a serialised result behind a header with the format version and a checksum.

#' The full path for a checkpoint, so that a density may change the working directory
#'
#' @param path Any object: the value of `checkpoint`.
#' @noRd
check_checkpoint_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path) || !nzchar(path)) {
    refuse("checkpoint", "must be the path of a file, not %s", describe_value(path))
  }
  if (dir.exists(path)) refuse("checkpoint", "must be a file, but \"%s\" is a folder", path)
  if (!dir.exists(dirname(path))) {
    refuse("checkpoint", "is in the folder \"%s\", which does not exist", dirname(path))
  }
  if (file.exists(path)) {
    start <- if (file.size(path) > 0) readBin(path, "raw", 8)
    if (any(start != charToRaw("IRONWALK")[seq_along(start)]) || !is_plain_file(path)) {
      refuse("checkpoint", "would overwrite \"%s\", which is not a checkpoint", path)
    }
    return(normalizePath(path))
  }
  file.path(normalizePath(dirname(path)), basename(path))
}

#' Whether a path is outside the system's folder of devices
#'
#' @param path String: a path that exists.
#' @noRd
is_plain_file <- function(path) {
  dirname(normalizePath(path)) != "/dev"
}

#' A path as the system takes it
#'
#' @param path String.
#' @noRd
path_bytes <- function(path) {
  if (.Platform$OS.type == "windows") {
    return(charToRaw(enc2utf8(path)))
  }
  # An unmarked string is native already, even if it is not valid in this locale.
  charToRaw(if (Encoding(path) == "unknown") path else enc2native(path))
}

#' @param x An `ironwalk` result.
#' @param path String.
#' @noRd
write_checkpoint <- function(x, path) {
  request <- list(path = path_bytes(path), bytes = serialize(x, NULL, version = 3))
  problem <- .Call(wrap__write_envelope, request)$problem
  if (!is.null(problem)) {
    refuse("checkpoint", "could not be written to \"%s\": %s", path, problem$message)
  }
  NULL
}

#' @param path String.
#' @return An `ironwalk` result.
#' @noRd
read_checkpoint <- function(path) {
  subject <- sprintf("The checkpoint \"%s\"", path)
  complain <- function(problem) {
    stop(errorCondition(paste0(subject, " ", problem, "."), class = "ironwalk_error"))
  }
  if (!file.exists(path) || dir.exists(path)) complain("does not exist, or is not a file")
  if (file.access(path, 4) != 0) complain("cannot be read")
  bytes <- readBin(path, "raw", file.size(path))
  if (identical(bytes[1:2], as.raw(c(0x1f, 0x8b)))) {
    complain("is a compressed file, not a checkpoint. If `saveRDS()` wrote it, use `readRDS()`")
  }
  header <- finish(.Call(wrap__check_envelope, list(bytes = bytes, subject = subject)))
  payload <- rawConnection(bytes)
  on.exit(close(payload))
  seek(payload, header)
  x <- tryCatch(unserialize(payload), error = function(e) {
    complain(paste("cannot be opened:", conditionMessage(e)))
  })
  if (!inherits(x, "ironwalk")) complain("is damaged: it holds no run")
  x
}
