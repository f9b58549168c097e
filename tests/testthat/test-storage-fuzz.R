# A stored state that is altered behind a valid checksum may be refused or may run, but no more.

test_that("no altered state of any format gives an internal error", {
  rounds <- as.integer(Sys.getenv("IRONWALK_FUZZ_ROUNDS", "600")) %/% 4
  runs <- c(
    unlist(lapply(readRDS(test_path("fixtures", "stages-1.rds")), `[[`, "runs"), FALSE),
    rep(unlist(readRDS(test_path("fixtures", "stages-2.rds")), FALSE), 3)
  )
  file <- withr::local_tempfile()
  header <- 1:24
  altered <- function(state) {
    payload <- state[-header]
    places <- sample(length(payload), sample(3, 1))
    payload[places] <- as.raw(sample(c(0, 1, 2, 0x7f, 0x90, 0xc0, 0xff, sample(255, 1)), 1))
    finish(.Call(wrap__write_envelope, list(path = path_bytes(file), bytes = payload)))
    # The checksum is of the payload alone, so the old version can stay.
    replace(readBin(file, "raw", length(state)), 9:12, state[9:12])
  }
  outcomes <- vapply(seq_len(rounds), function(seed) {
    withr::local_seed(seed)
    run <- runs[[sample(length(runs), 1)]]
    run$state <- altered(run$state)
    tryCatch({
      utils::capture.output(print(suppressWarnings(resume(run, max_time = 0.05, cores = 1))))
      "ran"
    }, error = function(error) {
      is_refused <- inherits(error, "ironwalk_error") && !grepl("Internal", conditionMessage(error))
      if (is_refused) "refused" else sprintf("seed %d: %s", seed, conditionMessage(error))
    })
  }, "")
  expect_setequal(outcomes, c("ran", "refused"))
})
