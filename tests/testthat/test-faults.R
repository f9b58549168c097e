# One battery of faults for every user's function of every drop-in, on both backends.

cases <- fault_cases()
clean <- lapply(cases, run_case)
warns <- tripping(quote(warning("careful")))
goes_native <- grep("^(modFit, |sensRange: func)", names(cases), invert = TRUE, value = TRUE)

# Runs `code` in a copy of this process, and then `meanwhile(pid)` here.
in_fork <- function(code, meanwhile = identity) {
  job <- parallel::mcparallel(code)
  meanwhile(job$pid)
  value <- parallel::mccollect(job, wait = FALSE, timeout = 60)
  if (is.null(value)) tools::pskill(job$pid, tools::SIGKILL)
  value[[1]]
}

for (name in names(cases)) {
  case <- cases[[name]]

  test_that(paste0(name, ": an error arrives with its point, and harms no later run"), {
    stops <- tripping(quote(stop("100%s wrong")))
    classed <- tripping(quote(stop(errorCondition("mine", class = "boom"))))
    for (native in c(TRUE, FALSE)) {
      # A search for the mode first warns that it has failed.
      attempt <- function(trip) suppressWarnings(run_case(case, trip, native), "ironwalk_warning")
      where <- if (!startsWith(name, "ode")) "\n`[a-z_]+` was called with [^\n]* = [0-9].*"
      expect_error(attempt(stops), paste0("^100%s wrong", where, "$"))
      expect_error(attempt(classed), class = "boom")
      expect_equal(run_case(case, native = native)$values, clean[[name]]$values, tolerance = 1e-6)
    }
  })

  test_that(paste0(name, ": both backends give the same warnings, which change nothing"), {
    said <- lapply(c(native = TRUE, callback = FALSE), function(native) {
      warnings <- capture_warnings(out <- run_case(case, warns, native))
      expect_equal(out$values, clean[[name]]$values, tolerance = 1e-6)
      if (!is.null(out$backend)) expect_identical(out$backend == "native", native)
      warnings
    })
    expect_identical(unique(said$native), "careful")
    expect_identical(said$native, said$callback)
  })

  test_that(paste0(name, ": Ctrl-C in R code stops the run, and harms no later one"), {
    skip_on_cran()
    skip_on_os("windows")
    press <- function(warning) {
      tools::pskill(Sys.getpid(), tools::SIGINT)
      Sys.sleep(10)
    }
    for (native in c(TRUE, FALSE)) {
      stopped <- tryCatch(
        withCallingHandlers(run_case(case, warns, native), warning = press), interrupt = identity
      )
      expect_s3_class(stopped, "interrupt")
      expect_equal(run_case(case, native = native)$values, clean[[name]]$values, tolerance = 1e-6)
    }
  })
}

test_that("Ctrl-C ends an endless loop in a native function", {
  skip_on_cran()
  skip_on_os("windows")
  spins <- tripping(quote(while (x[length(x)] > 0.5) x <- x + 1))
  expect_equal(as_native(spins, c(0, 0))(c(1, 0)), c(1, 0))
  for (name in goes_native) {
    ready <- tempfile()
    press <- function(pid) {
      for (wait in 1:6000) if (file.exists(ready)) break else Sys.sleep(0.01)
      Sys.sleep(0.08)
      tools::pskill(pid, tools::SIGINT)
    }
    after <- in_fork(meanwhile = press, tryCatch(
      file.create(ready) && is.null(run_case(cases[[name]], spins)),
      interrupt = function(interrupt) run_case(cases[[name]])
    ))
    unlink(ready)
    expect_identical(after, clean[[name]], label = name)
  }
})

test_that("a forked process gives the same results, also one forked inside a run", {
  skip_on_cran()
  skip_on_os("windows")
  expect_identical(in_fork(lapply(cases, run_case)), clean)
  inside <- NULL
  forks <- function(x) {
    if (x[2] > 0.5 && is.null(inside)) inside <<- in_fork(lapply(cases, run_case))
    x
  }
  expect_equal(run_case(cases[[1]], forks)$values, clean[[1]]$values)
  expect_identical(inside, clean)
})

test_that("any sampler runs inside any user's function", {
  samplers <- grep("^(mod(Fit|MCMC: der)|sensRange|ode)", names(cases), invert = TRUE, value = TRUE)
  # Each sampler runs inside itself. The other cases get them in turn.
  inner <- ifelse(names(cases) %in% samplers, names(cases), rep_len(samplers, length(cases)))
  # optim()'s annealing does not share the generator with the function that it calls.
  for (i in grep("SANN", names(cases), invert = TRUE)) {
    seen <- list()
    nests <- function(x) {
      if (x[length(x)] > 0.5 && length(seen) < 2) {
        seen[[length(seen) + 1]] <<- run_case(cases[[inner[i]]], native = length(seen) == 0)$values
      }
      x
    }
    label <- paste(inner[i], "inside", names(cases)[i])
    outer <- run_case(cases[[i]], nests)
    expect_equal(outer$values, clean[[i]]$values, tolerance = 1e-6, label = label)
    expect_gt(length(seen), 0)
    for (values in seen) {
      expect_equal(values, clean[[inner[i]]]$values, tolerance = 1e-6, label = label)
    }
  }
})

test_that("a garbage collection at every allocation in Rust's routines changes nothing", {
  skip_on_cran()
  skip_if_not_installed("callr")
  # A collection takes milliseconds, even in a fresh session, so each routine gets one small case.
  same <- callr::r(args = list(test_path("helper-faults.R")), function(helper) {
    compiler::enableJIT(0)
    library(ironwalk)
    source(helper, local = TRUE)
    cases <- fault_cases()
    chosen <- c("morph.metrop: outfun", "parallel temper: density", "modMCMC: jump",
                "Metro_Hastings: density")
    run_chosen <- function() lapply(cases[chosen], run_case, n = 2)
    expected <- list(run_chosen(), run_case(cases[["ode, lsoda: derivatives"]]))

    # From the first point that R evaluates for a native model, to the second.
    count <- 0
    solution <- withCallingHandlers(
      run_case(cases[["ode, lsoda: derivatives"]], tripping(quote(warning("now")))),
      warning = function(warning) {
        gctorture((count <<- count + 1) == 1)
        invokeRestart("muffleWarning")
      }
    )
    finish <- asNamespace("ironwalk")$finish
    utils::assignInNamespace("finish", ns = "ironwalk", function(outcome, ...) {
      before <- gctorture(TRUE)
      force(outcome)
      gctorture(before)
      finish(outcome, ...)
    })
    identical(list(run_chosen(), solution), expected)
  })
  expect_true(same)
})
