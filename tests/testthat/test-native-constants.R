in_package <- function(f, package = "stats") `environment<-`(f, asNamespace(package))

test_that("R computes a package's function on constants, as it is written", {
  skip_if_not_installed("survival")
  lives <- survival::Surv(c(5, 8, 3), c(1, 0, 1))
  knots <- c(0, 1, 3)
  form <- dist ~ poly(speed, 2)
  doubled <- function(x) 2 * x
  expect_all_native(
    sum(p * lives[, "time"] * lives[, "status"]),
    p * survival::Surv(knots + 1, c(1, 1, 0))[, 1],
    p * coef(lm(dist ~ speed + I(speed^2), cars)),
    p * predict(lm(form, data = cars), data.frame(speed = doubled(knots))),
    p * optimize(function(x) (x - knots[2])^2, c(-3, 3))$minimum,
    p * ecdf(cars$dist)(20) + splinefun(knots, c(1, 4, 2))(0.5),
    p * as.vector(xtabs(mpg ~ cyl, mtcars)),
    p * fft(knots * 0 + 1, inverse = TRUE)[1] |> Re(),
    p * as.numeric(difftime(as.Date("2020-03-01"), as.Date("2020-02-01"), units = "weeks"))
  )
})

test_that("a constant call is made again when a variable that it names changes", {
  data <- cars
  fast <- as_native(function(p) p * coef(lm(dist ~ speed, data))[[2]], 1)
  data$dist <- 2 * data$dist
  expect_equal(fast(1), coef(lm(dist ~ speed, data))[[2]])
})

test_that("a call with an effect, or whose value may change, is not taken for a constant", {
  file <- withr::local_tempfile(lines = "1")
  calls <- 0
  counted <- function(x) (calls <<- calls + 1) * 0 + x^2
  summary.tally <- function(object, ...) counted(1)
  tally <- structure(1, class = "tally")
  noisy <- in_package(function() {
    cat(format(mad(1:3)))
    .Call(C_cutree, matrix(c(-1L, -2L), 1), 1L)[1]
  })
  is_constant <- function(code) {
    f <- function_of_p(bquote(sum(p) + .(code)), parent.frame())
    utils::capture.output(program <- translate_function(f, list(1))$program)
    !is.null(program)
  }
  set.seed(1)
  seed <- .Random.seed
  for (code in alist(
    runif(1), sample(3)[1], jitter(1), kmeans(cars, 2)$totss, as.numeric(Sys.time()),
    proc.time()[[1]], scan(file, quiet = TRUE), utils::read.table(file)[[1]],
    length(lapply(file, readLines)), file.size(file), nchar(Sys.getenv("HOME")),
    optimize(counted, c(-1, 1))$minimum, optimize("counted", c(-1, 1))$minimum,
    optimize(function(x) counted(x), c(-1, 1))$minimum, noisy(), sys.nframe(),
    hist(cars$dist)$counts[1],
    optimize(function(x) (calls <<- 1) * x^2, c(-1, 1))$minimum,
    by(1, 1, function(x) summary(tally))
  )) {
    expect_false(is_constant(code), label = deparse1(code))
  }
  expect_identical(calls, 0)
  expect_identical(.Random.seed, seed)
})

test_that("a fixed value among varying ones stays constant at any length", {
  fixed <- c(stats::setNames(1:300 / 10, paste0("k", 1:300)), size = 4)
  expect_all_native(
    dim(matrix(p[1], c(p, fixed)[["size"]], 2)),
    dim(matrix(p[1], c(rep(p, 40), fixed, p)[-1][["size"]], 2)),
    dim(matrix(p[1], replace(fixed, 1:3, p)[["size"]], 2)),
    {
      all <- fixed
      all[paste0("k", 1:30)] <- rep(p, 10)
      all[["k40"]] <- p[2]
      c(dim(matrix(0, all[["size"]], 2)), all[c(1, 30, 31, 40, 41)], rev(all)[1:20])
    },
    {
      all <- c(p, fixed)
      all[c(10, 10, 11:20)] <- c(5, p[1], rep(7, 10))
      all[9:21]
    }
  )
})

test_that("a list is filled in a loop, and its earlier versions are kept", {
  expect_all_native({
    terms <- vector("list", 300)
    terms[[1]] <- 1
    for (i in 2:300) {
      terms[[i]] <- if (i %% 7 == 0) i else sin(terms[[i - 1]] + p[1])
      if (i == 100) early <- terms
    }
    terms[[301]] <- p
    c(unlist(terms), unlist(early))
  })
})

test_that("a refusal at the root of a chain of promises is not met again at each link", {
  passed_on <- function(x, links) if (links == 0) x else passed_on(identity(x), links - 1)
  f <- function(p) passed_on(nchar(format(p[1])), 20)
  expect_error(as_native(f, 1), "format(p[1])", fixed = TRUE)
})
