# Refuses an output that cannot fit in memory, before any sampling.

# These fit anywhere, and asking the system takes longer than a short run.
few_numbers <- 2^23

#' @param numbers Number: how many doubles the output needs.
#' @param advice String: a sentence on how to ask for less.
#' @param subject String: what needs them.
#' @noRd
check_memory <- function(numbers, advice, subject = "The output") {
  bytes <- 8 * numbers
  if (numbers < few_numbers) {
    return(invisible())
  }
  limit <- memory_limit()
  if (bytes > limit) {
    message <- sprintf(
      "%s is too large: it needs %s GB of memory, and the limit here is %.1f GB. %s",
      subject, format(signif(bytes / 1e9, 3), big.mark = ","), limit / 1e9, advice
    )
    stop(errorCondition(message, class = "ironwalk_error"))
  }
}

#' Refuse a run whose covariance matrices, with their working copies, cannot fit
#'
#' @param size Count: the number of parameters.
#' @param advice String: a sentence on how to do without them.
#' @noRd
check_covariance_memory <- function(size, advice = "`metrop()` needs no such matrix.") {
  check_memory(5 * size^2, advice, sprintf("The covariance of %.0f parameters", size))
}

#' The bytes that this process may hope to allocate
#' @noRd
memory_limit <- function() {
  first_number <- function(path, pattern = "") {
    lines <- if (file.exists(path)) grep(pattern, readLines(path, warn = FALSE), value = TRUE)
    as.numeric(gsub("\\D", "", lines[1]))
  }
  macos <- if (Sys.info()[["sysname"]] == "Darwin" && nzchar(Sys.which("sysctl"))) {
    as.numeric(system2("sysctl", c("-n", "hw.memsize"), stdout = TRUE))
  }
  # Windows never promises memory that it lacks, so there the allocation itself fails at once.
  min(
    2^20 * mem.maxVSize(), 1024 * first_number("/proc/meminfo", "^MemAvailable"),
    first_number("/sys/fs/cgroup/memory.max"), macos, 2^42,
    na.rm = TRUE
  )
}
