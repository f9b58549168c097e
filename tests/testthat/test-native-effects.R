# Output, options, pipes and other things that scripts do on the way to a density.

test_that("a point that prints goes to R, which prints", {
  f <- function(p) {
    if (p > 1) cat("at", p, "\n")
    if (p > 2) message("far")
    if (p < 0) print(p) else p^2
  }
  fast <- as_native(f, 0.5)
  expect_silent(fast(0.7))
  expect_output(expect_identical(fast(1.5), 2.25), "at 1.5")
  expect_output(expect_message(fast(3), "far"))
  expect_output(expect_identical(fast(-1), -1), "-1")
})

test_that("an option that is put back is passed over, and no other is", {
  hushed <- function(x) {
    before <- options(warn = -1)
    on.exit(options(before))
    if (x > 9) return(0)
    log(abs(x))
  }
  expect_all_native(hushed(p[1]) + hushed(p[2]))
  expect_gradients(hushed(p[1]) * p)
  expect_not_native(function(p) c(p, options(warn = 0)$warn), "options")
  expect_not_native(function(p) p + length(options(digits = 7)), "`options\\(digits = 7\\)`")
  expect_not_native(function(p) {
    before <- options(warn = 0)
    if (p[1] > 0) options(before)
    p
  }, "put it back")
})

test_that("exit code runs after the value is settled, whichever way the function returns", {
  counted <- function(p) {
    count <- 0
    inner <- function(x) {
      on.exit(count <<- 100)
      on.exit(count <<- count + x)
      on.exit(count <<- 2 * count, add = TRUE)
      if (x > 0) return(count)
      x <- x^2
      count + 1
    }
    c(inner(p[1]), inner(p[2]), count)
  }
  expect_native(counted, points = far_points, share = 1)
  expect_not_native(function(p) {
    if (p[1] > 0) on.exit(p)
    p
  }, "on.exit")
})

test_that("a partial name after `$` is matched, and a constant settles `&` and `|`", {
  halved <- function(x, again = TRUE) if (again & x > 0) halved(x / 2, FALSE) else x
  expect_all_native(
    eigen(diag(p^2 + 1))$val, c(1, list(first = p, fist = 2)$fi), list(first = p, b = 2)$f,
    halved(p[1]), c(a = TRUE) | p[1] > 0, FALSE & sqrt(p^2) > 1, c(TRUE, FALSE, NA) & p > 9 | TRUE
  )
})

test_that("magrittr's pipe translates", {
  skip_if_not_installed("magrittr")
  `%>%` <- magrittr::`%>%`
  expect_all_native(
    p %>% sum(), p %>% exp %>% base::sum(1), p %>% dnorm(2, ., log = TRUE), p %>% c(sum(.)),
    p %>% (function(x) x^2), p %>% .[2], p %>% {
      . * 2
    }
  )
})

test_that("functions of other packages are run on constants", {
  expect_all_native(drop(splines::bs(1:9, df = 3) %*% p))
  skip_if_not_installed("dplyr")
  plots <- data.frame(soil = rep(c("clay", "sand"), 5), height = 1:10)
  wanted <- "clay"
  f <- function(p) sum(dplyr::pull(dplyr::filter(plots, soil == wanted), height)) * p
  fast <- as_native(f, 1)
  expect_identical(fast(2), 50)
  wanted <- "sand"
  expect_identical(fast(2), 60)
  expect_not_native(function(p) dplyr::count(plots, height > p[1])$n, "^`f`.*`dplyr::count")
  expect_not_native(function(p) dplyr::mutate(plots, x = runif(10))$x * p[1], "runif")
})

test_that("Vectorize() translates, whether it is called inside the function or before", {
  hinge <- function(x, at = 0, power = 2) if (x > at) (x - at)^power else 0
  everywhere <- Vectorize(hinge)
  in_x <- Vectorize(function(x, all) sum(all[all > x]), "x")
  expect_all_native(
    everywhere(p), everywhere(p, power = 1:3), in_x(all = p, 0:1), Vectorize(hinge)(p, -1)
  )
  expect_gradients(everywhere(p, p[2] / 2), in_x(0:1, p))
})
