y <- c(1.5, -0.25, 3, 0, 2, -1, 0.5, 4, -2.5, 1, 0.75, 2.25)
long <- cos(1:1300)
group <- factor(rep(c("b", "a", "c"), 4), levels = c("c", "b", "a"))
frame <- data.frame(response = y, dose = 1:12, group)
grid <- matrix(sin(1:36), 12, dimnames = list(NULL, c("a", "b", "c")))

test_that("branches, early returns and guards translate", {
  expect_all_native(
    if (p[1] > 0) p[2] else if (p[3] > 2) -Inf else p,
    p[1] > 0 && p[2] < 0 || p[3] > 3,
    switch("b", a = p[1], b = , c = p[2], p[3]),
    switch(1 + (p[1] > 0.8), p[2], p[3]),
    ifelse(p > 0, p^2, -p),
    {
      if (p[1] > 0) total <- p[2]
      if (p[1] <= 0) total <- -Inf
      total
    },
    {
      stopifnot(is.numeric(p), length(p) == 3, p[3] > 1.5)
      if (p[1] > 1.2) stop("too far")
      if (p[1] < 0.2) warning("careful")
      p
    },
    tryCatch(log(p[1]), error = function(error) -Inf),
    share = 0.3
  )
})

test_that("loops carry scalars, vectors, lists and lengths", {
  expect_all_native(
    {
      total <- 0
      for (value in long) total <- total / 2 + dnorm(value, p[1], exp(p[2]), log = TRUE)
      c(total, value)
    },
    {
      state <- matrix(0, 200, 2)
      for (t in 2:200) state[t, ] <- state[t - 1, 2:1] * 0.9 + p[1:2]
      state
    },
    {
      kept <- c()
      for (t in 1:50) if (long[t] > p[1] - 1) kept <- c(kept, t * p[2])
      sum(kept)
    },
    {
      x <- numeric(3)
      for (t in 1:100) x[t] <- t * p[1]
      x * 1:100
    },
    {
      pair <- list(a = 1, b = p)
      for (t in 1:40) pair <- list(a = pair$b[1], b = pair$b / 2 + pair$a)
      unlist(pair)
    },
    {
      total <- 0
      for (i in 1:30) {
        if (long[i] > p[1]) next
        for (j in seq_len(i)) {
          if (j > 9 + p[3]) break
          total <- total + long[j] * p[2]
        }
        if (total > 40) return(-total)
      }
      total
    },
    {
      size <- abs(p[3]) + 1
      while (size > 0.01) size <- size / 2
      repeat if ((size <- size * 3) > 5) break
      size
    }
  )
})

test_that("a copy never shares its elements with the original", {
  expect_all_native({
    old <- new <- long * p[1]
    for (t in 2:40) {
      before <- new
      new[t] <- before[t - 1] + old[t]
      old[t] <- before[t] - new[t]
    }
    c(old, new, before)
  })
})

test_that("arguments are matched, defaulted and left unevaluated as in R", {
  spread <- function(x, centre = width / 2, width = 2 * abs(x), ...) {
    (x - centre)^2 + width + sum(...)
  }
  repeated <- function(x, times = length(x) + 20) {
    total <- 0
    for (turn in seq_len(times)) total <- total + x[1]
    total
  }
  optional <- function(x, weight, kind = c("plain", "square")) {
    if (match.arg(kind) == "square") x <- x^2
    if (missing(weight)) x else x * weight
  }
  make <- function(...) function(x) sum(x, ...)
  made <- make(1, 2)
  expect_all_native(
    spread(p[1]), spread(wid = 1, p[2], 0, 3, p[3]), repeated(cumsum(p)), made(p),
    optional(p), optional(p, 2, "sq"), (function(a, b) a)(p, stop("unused")),
    do.call("dnorm", c(list(p), list(sd = 2, log = TRUE))), stats::dnorm(p, m = 1, l = TRUE),
    local({
      count <- 0
      add <- function(x) count <<- count + x
      for (value in long[1:30]) add(value * p[1])
      count
    })
  )
})

test_that("an argument whose value depends on when R forces it is not guessed", {
  late <- function(x, twice = 2 * x) {
    if (x > 0) x <- x + twice
    x <- x + 1
    twice
  }
  expect_not_native(function(p) late(p[1]), "when, or whether")
})

test_that("every kind of index reads and assigns", {
  expect_all_native(
    p[-1], p[c(TRUE, FALSE)], p[group], setNames(p, c("u", "v", "w"))[c("w", "u")],
    (grid * p[1])[cbind(1:3, 3:1)], (grid * p[1])[, "b"], (grid * p[1])[2, , drop = FALSE],
    y[y > p[1]], y[-which.max(p)], grid[which.max(p), ], grid[y > p[1], 2], y[order(p)],
    frame[which.max(p), "response"], frame$resp * p[1], with(frame, p[group] * dose),
    replace(y, y > p[1], 0), replace(y, y > p[1], y[y > p[1]]^2), `diag<-`(diag(3), p),
    array(p, c(3, 2, 2))[, 1, ], with(as.list(c(a = p[1], b = 2)), a * b)
  )
})

test_that("S3 methods are followed, and never passed over", {
  area <- function(shape, ...) UseMethod("area")
  area.default <- function(shape, scale) scale * shape$side
  area.square <- function(shape, scale) NextMethod() * shape$side
  square <- structure(list(side = 2), class = "square")
  expect_all_native(area(square, p), area(`$<-`(square, "side", p[1]), 2), sum(Nile - p[1]))

  expect_not_native(function(p) as.numeric(as.Date("2020-01-01") + p), "dispatches to `\\+.Date`")
  local({
    mean.numeric <- function(x, ...) 0
    expect_not_native(function(p) mean(p), "mean.numeric")
  })
  local({
    sum <- function(...) 7
    expect_all_native(sum(p) + p)
  })
})

test_that("code as data translates", {
  rule <- expression(a * b)
  expect_all_native(
    eval(rule, list(a = p[1], b = p[2])), model.matrix(~ dose + log(dose), frame) %*% p,
    subset(frame, dose > 3)$response * p[1]
  )
})

test_that("a point where R would warn or stop is left to R", {
  at <- c(1, 1)
  is_deferred <- function(f, x) is.null(native_value(translate_function(f, list(at))$program, x))
  expect_true(is_deferred(function(p) sum(is.na(log(p))), c(-1, 1)))
  expect_true(is_deferred(function(p) (function(unused) 1)(force(sqrt(p))) + 0 * sqrt(p), -at))
  expect_true(is_deferred(function(p) is.na(as.integer(p[1]) + .Machine$integer.max - 9L), 10 * at))
  expect_true(is_deferred(function(p) if (p[1] / p[2] > 0) 1 else 0, c(0, 0)))
  expect_true(is_deferred(function(p) is.na(y[p[1]]), c(13, 1)))
  expect_true(is_deferred(function(p) if (p[1] > 2) sum(p + 1:3) else 0, c(3, 1)))
  expect_false(is_deferred(function(p) sum(dnorm(c(y, NA), p[1]), na.rm = TRUE), at))
})

test_that("what stays in R is named", {
  count <- 0
  store <- new.env()
  makeActiveBinding("clock", function() 1, environment())
  expect_not_native(function(p) count <<- count + p[1], "`count <<- count \\+ p\\[1\\]` changes")
  expect_not_native(function(p) store$last <- p, "changes an environment")
  expect_not_native(function(p) sum(p) + rnorm(1), "`rnorm\\(1\\)` has no native form")
  expect_not_native(function(p) sapply(1:2, "runif") + p[1], "runif")
  expect_not_native(function(p) print(p), "`print\\(p\\)`")
  expect_not_native(function(p) p * clock, "active binding")
  expect_not_native(function(p) ptukey(p[1], 2, 3), "`ptukey\\(p\\[1\\], 2, 3\\)`")
  expect_not_native(function(p) "text", "does not return numbers")
})

test_that("the stated limits hold", {
  again <- function(x) again(x + 1)
  expect_not_native(function(p) again(p), "recursion more than 50")
  expect_not_native(function(p) sum(p[1] * seq_len(2e9)), "more than 500000000 elements")
  listed <- function(p) {
    items <- list()
    for (i in 1:1e6) items[[i]] <- p
    items[[1]]
  }
  expect_not_native(listed, "depends on the parameters|too long")
  nested <- function(depth) {
    code <- Reduce(function(inner, i) call("+", inner, 1), seq_len(depth), quote(p))
    function_of_p(code, globalenv())
  }
  expect_native(nested(490))
  expect_not_native(nested(600), "nested more than 500")
})
