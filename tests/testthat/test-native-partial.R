# Programs that leave some calls to R.

# The identity, by a way that does not translate.
opaque <- function(x) unserialize(serialize(x, NULL))
softplus <- function(x, sharpness = 1) opaque(log1p(exp(sharpness * x)) / sharpness)

gradient_through_r <- function(f, at) {
  user <- choose_backend(list(user_function(f, at)), Inf)[[1]]
  program <- with_partial_program(user, Inf, wants_gradient = TRUE)$partial_program
  if (isTRUE(program$has_gradient)) function(x) run_program(program, x)
}

test_that("a call that stays in R has its derivative by differences", {
  at <- sin(1:60)
  both <- function(x) opaque(list(name = "a", total = sum(x), squares = x^2))
  bodies <- alist(
    sum(softplus(p)^2), sum(softplus(p[-1], exp(p[1])) * 1:59), sum(p^2) * softplus(p[3]),
    if (p[1] < -9) -Inf else sum(softplus(softplus(rev(p))) * p),
    with(both(p[1:3]), total * squares[2]), sum(softplus(matrix(p, 6)) %*% p[1:10])
  )
  for (body in bodies) {
    f <- function_of_p(body, environment())
    slope <- gradient_through_r(f, 0 * at)
    expect_equal(slope(at), differences(f, at)$slope, tolerance = 1e-4, label = deparse1(body))
  }
})

test_that("there is no such gradient if it would be costly or the call is not repeatable", {
  mixing <- function(x) .Call(stats:::C_cfilter, x, c(0.5, 0.5), 1L, TRUE)
  noisy <- function(x) x + stats::runif(1)
  memory <- new.env()
  warm <- function(x) {
    on.exit(memory$last <- x)
    x + 1e-11 * c(memory$last, 0)[1]
  }
  for (body in alist(sum(mixing(p)^2), sum(noisy(p)^2), sum(warm(p)^2))) {
    expect_null(gradient_through_r(function_of_p(body, environment()), sin(1:60)))
  }
})

test_that("a large density with one call in R is sampled by NUTS", {
  fit <- ironwalk(function(x) -sum(opaque(x - 1:30)^2) / 2, numeric(30), seed = 1, cores = 1)
  expect_identical(c(run_info(fit)$backend, run_info(fit)$kernel), c("callback", "nuts"))
  table <- summary(fit)
  expect_lt(max(abs(table$mean - 1:30) * sqrt(table$ess_bulk)), 4.5)
})

series <- sin(1:400)

# A loop that is worth running natively, around whatever `code` makes of `p`.
around <- function(code, home = parent.frame()) {
  function_of_p(bquote({ # nolint: object_usage_linter.
    level <- .(code)
    total <- 0
    for (y in series) total <- total + dnorm(y, level[1], 20, log = TRUE)
    total - sum(p^2) / 2
  }), home)
}

is_partial <- function(f, at = c(0.1, 0.2)) {
  user <- choose_backend(list(user_function(f, at)), Inf)[[1]]
  !is.null(with_partial_program(user, Inf)$partial_program)
}

# A chain, with the effects that `f` has after the start.
chain_and_effects <- function(f, is_native, log) {
  withr::local_options(ironwalk.native = is_native)
  withr::local_seed(1)
  log$seen <- list()
  note <- function(condition) {
    log$seen <- c(log$seen, conditionMessage(condition))
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  out <- withCallingHandlers(metrop(f, c(0.1, 0.2), 300), warning = note, message = note)
  list(out$batch, Filter(function(x) !identical(x, c(0.1, 0.2)), log$seen))
}

test_that("a call's effects and conditions come once and in order, also where R takes over", {
  log <- new.env()
  model <- function(x) {
    x <- unlist(x, use.names = FALSE)
    log$seen <- c(log$seen, list(x))
    if (x[1] > 1) message("high")
    if (x[2] > 1) warning("wide")
    if (x[1] < -1) c(x, 0) else x
  }
  fragile <- function(x) {
    log$last <- x
    if (model(x)[2] < -1) stop("failed") else x
  }
  codes <- alist(
    model(p), model(list(a = p[1], b = data.frame(c = p[2]))), suppressWarnings(model(p)),
    model(model(p)[1:2]), suppressMessages(model(p)),
    {
      x <- model(p)
      if (x[2] < 0) cat("")
      x
    },
    {
      x <- try(fragile(p), silent = TRUE)
      if (inherits(x, "try-error")) return(-Inf)
      x
    },
    tryCatch(model(p), warning = function(w) 5)
  )
  for (code in codes) {
    f <- around(code)
    expect_true(is_partial(f), label = deparse1(code))
    expect_equal(chain_and_effects(f, TRUE, log), chain_and_effects(f, FALSE, log),
                 tolerance = 1e-10, label = deparse1(code))
  }
})

test_that("an error in a call names its point, and keeps the draws so far", {
  withr::local_seed(1)
  picky <- function(x) if (nzchar(Sys.time()) && x[1] > 1) stop("too high") else x
  f <- around(quote(picky(p)))
  expect_true(is_partial(f))
  error <- expect_error(metrop(f, c(0.1, 0.2), 3000), "too high")
  expect_gt(error$position[1], 1)
  expect_s3_class(error$partial, "metropolis")
})

test_that("a call that needs its caller, its setting or the generator keeps all in R", {
  peek <- function(x) opaque(x) + tryCatch(get("scale", parent.frame()), error = function(e) 0)
  poke <- function(x) assign("scale", opaque(x), parent.frame())
  codes <- alist(
    {
      scale <- 2 * p
      peek(p)
    },
    {
      scale <- 1
      poke(p)
      scale
    },
    withr::with_options(list(digits = 3), opaque(p)), opaque(p) + (function(x) x)(rnorm(1, p)) * 0
  )
  for (code in codes) expect_false(is_partial(around(code)), label = deparse1(code))
  expect_false(is_partial(function(p) -sum(opaque(p)^2)))
})

test_that("each turn of a loop has its own call", {
  f <- around(quote({
    x <- numeric(40)
    for (i in 1:40) x[i] <- opaque(p[1] * i)
    mean(x) / 20
  }))
  program <- partial_program(user_function(f, c(0.1, 0.2)))$program
  expect_length(program$sites, 40)
  expect_equal(run_program(program, c(1, 2)), f(c(1, 2)))
})

test_that("a call that changes what the program read hands the run to R", {
  run <- function(is_native) {
    withr::local_options(ironwalk.native = is_native)
    withr::local_seed(1)
    shift <- list(0)
    model <- function(x) {
      if (x[1] > 1.5) shift <<- list(30)
      x
    }
    metrop(around(quote(model(p) + shift[[1]])), c(0.1, 0.2), 1000)$batch
  }
  expect_equal(run(TRUE), run(FALSE), tolerance = 1e-10)
})

test_that("a black box is left to R though it would translate", {
  curve <- function(k) exp(-k * 1:5)
  user <- user_function(function(p) -sum((curve(p[2]) * p[1] - 1)^2), c(1, 2))
  site <- partial_program(user, black_box = curve)$program$sites[[1]]
  expect_identical(c(site$inputs, site$results), c(1L, 5L))
  expect_identical(site_numbers(site, 3), curve(3))
})
