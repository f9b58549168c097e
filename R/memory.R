# Refuses an output that cannot fit in memory, before any sampling.

#' @param numbers Number: how many doubles the output needs.
#' @param advice String: a sentence on how to ask for less.
#' @noRd
check_memory <- function(numbers, advice) {
  bytes <- 8 * numbers
  # Asking the system takes longer than a short run.
  if (bytes < 2^26) {
    return(invisible())
  }
  limit <- memory_limit()
  if (bytes > limit) {
    message <- sprintf(
      "The output is too large: it needs %s GB of memory, and the limit here is %.1f GB. %s",
      format(signif(bytes / 1e9, 3), big.mark = ","), limit / 1e9, advice
    )
    stop(errorCondition(message, class = "ironwalk_error"))
  }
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
