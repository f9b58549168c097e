test_that("a checkpoint holds the run, is kept up by resume(), and leaves no other file", {
  folder <- withr::local_tempdir()
  file <- file.path(folder, "run")
  fit <- short_run(checkpoint = file, checkpoint_every = 0)
  expect_same_draws(fit, short_run())
  expect_same_draws(unwarned(resume(file, draws = 100, cores = 1)), short_run(draws = 400))
  expect_same_draws(unwarned(resume(file, cores = 1)), short_run(draws = 400))
  expect_error(short_run(acting_at(gauss, 1500, function() stop("failed")), checkpoint = file))
  expect_same_draws(read_checkpoint(file), last_run())
  expect_identical(list.files(folder, all.files = TRUE, no.. = TRUE), "run")
})

test_that("the stored checkpoint of format 1 resumes", {
  file <- test_path("fixtures", "checkpoint-1")
  fit <- unwarned(resume(file, draws = 3e4, checkpoint = NULL, cores = 1))
  old <- as.array(read_checkpoint(file))
  expect_identical(as.array(fit)[seq_len(nrow(old)), , ], old)
  x <- as.matrix(fit)
  expect_mean(x[, "a"], 3)
  expect_mean(x[, "b"], 1 / 3)
  expect_mean(x[, "c"], -1)
  expect_mean(x[, "d"] > 1, pnorm(-1))
})

test_that("a damaged or newer checkpoint is refused by name", {
  file <- withr::local_tempfile(pattern = "mine")
  short_run(warmup = 20, draws = 10, checkpoint = file)
  whole <- readBin(file, "raw", file.size(file))
  refusal <- function(bytes) {
    writeBin(bytes, file)
    tryCatch(resume(file), ironwalk_error = conditionMessage)
  }
  expect_match(refusal(replace(whole, 9, as.raw(99))), "mine.*format version 99")
  expect_match(refusal(charToRaw("a,b\n1,2\n")), "not written by ironwalk")
  expect_match(refusal(raw()), "cut short")
  withr::local_seed(1)
  said <- vapply(1:200, function(i) {
    place <- sample(if (i %% 8 < 4) 30 else length(whole), 1)
    refusal(switch(i %% 4 + 1,
      whole[seq_len(place - 1)], whole[-place], append(whole, as.raw(0), place),
      replace(whole, place, xor(whole[place], as.raw(sample(255, 1))))
    ))
  }, "")
  expect_match(said, "^The checkpoint \".*mine")
  saveRDS(1, file)
  expect_error(resume(file), "readRDS")
  write_checkpoint(1, file)
  expect_error(resume(file), "holds no run")
  expect_error(resume(paste0(file, "x")), "checkpoint .* does not exist")
})

test_that("a place that cannot take a checkpoint is refused before sampling", {
  folder <- withr::local_tempdir()
  refused <- function(path, pattern) {
    expect_error(short_run(acting_at(gauss, 5, function() stop("sampled")), checkpoint = path),
                 pattern)
  }
  refused(folder, "`checkpoint` must be a file")
  refused(file.path(folder, "no", "run"), "does not exist")
  writeLines("my thesis", file.path(folder, "thesis"))
  refused(file.path(folder, "thesis"), "not a checkpoint")
  dir.create(file.path(folder, "run.partial"))
  refused(file.path(folder, "run"), "`checkpoint` could not be written")

  Sys.chmod(folder, "555")
  withr::defer(Sys.chmod(folder, "755"))
  # Permissions do not bind an administrator.
  if (file.access(folder, 2) != 0) refused(file.path(folder, "other"), "could not be written")
})

test_that("a folder that goes away during the run costs one warning and no draws", {
  folder <- withr::local_tempdir()
  f <- acting_at(gauss, 500, function() unlink(folder, recursive = TRUE))
  said <- capture_warnings(
    fit <- short_run(f, checkpoint = file.path(folder, "run"), checkpoint_every = 0)
  )
  expect_length(said, 1)
  expect_match(said, "`checkpoint` could not be written")
  expect_same_draws(fit, short_run())
})

# Runs until its checkpoint outgrows a limit on the size of files. The write then fails as on a
# full disk or, unless the signal is ignored, the process is killed in the middle of it.
outgrow_limit <- function(file, ignore_signal) {
  script <- withr::local_tempfile(lines = c(
    "fit <- ironwalk::ironwalk(function(x) -sum(x^2) / 2, c(a = 0, b = 0), warmup = 200, seed = 1,",
    "  draws = 2e4, cores = 1, checkpoint = commandArgs(TRUE), checkpoint_every = 0)",
    "cat('rows:', nrow(as.array(fit)))"
  ))
  command <- paste(
    if (ignore_signal) "trap '' XFSZ;", "ulimit -c 0; ulimit -f 400;",
    paste(shQuote(c(file.path(R.home("bin"), "Rscript"), script, file)), collapse = " ")
  )
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  suppressWarnings(system2("sh", c("-c", shQuote(command)), stdout = TRUE, stderr = TRUE))
}

test_that("a full disk and a kill in mid-write both leave a checkpoint that resumes exactly", {
  skip_on_os("windows")
  skip_on_cran()
  for (is_full in c(TRUE, FALSE)) {
    file <- file.path(withr::local_tempdir(), "run")
    said <- paste(outgrow_limit(file, ignore_signal = is_full), collapse = " ")
    expect_identical(grepl("could not be written.*rows: 20000", said), is_full)
    expect_identical(file.exists(paste0(file, ".partial")), !is_full)
    expect_lt(nrow(as.array(read_checkpoint(file))), 2e4)
    expect_same_draws(resume(file, cores = 1), short_run(draws = 2e4))
    expect_false(file.exists(paste0(file, ".partial")))
  }
})

test_that("a checkpoint keeps its permissions, and a name in any encoding", {
  skip_on_os(c("windows", "mac"))
  withr::local_locale(c(LC_CTYPE = "C"))
  file <- file.path(withr::local_tempdir(), rawToChar(as.raw(c(0x72, 0xc3, 0xa9))))
  short_run(checkpoint = file)
  expect_true(file.exists(file))
  Sys.chmod(file, "600")
  unwarned(resume(file, draws = 10, cores = 1))
  expect_identical(format(file.mode(file)), "600")
})
