list2env(shim_data, environment())
leslie <- function(p) rbind(c(0, exp(p[2:3])), c(plogis(p[1]), 0, 0), c(0, 0.5, 0.3))
chain <- function(p) prop.table(exp(sin(outer(p, 1:3))), 1)
two_by_two <- function(p) matrix(c(exp(p), 1), 2)

test_that("the leading eigenvalue of any matrix agrees with R", {
  expect_shimmed(
    Re(eigen(leslie(p))$values[1]), max(Re(eigen(leslie(p))$values)),
    as.numeric(eigen(leslie(p))$values[[1]]), Re(eigen(leslie(p), FALSE, TRUE)$values)[1],
    max(Mod(eigen(leslie(p) - 1)$values)), max(Re(eigen(-leslie(p))$values)),
    max(abs(Re(eigen(leslie(p))$values))), Mod(eigen(rbind(p[1:2], c(3, p[1])))$values[1]),
    Re(eigen(leslie(p) * c(1e6, 1e-6, 1))$values[1]), min(Mod(polyroot(c(1, p)))),
    sapply(1:20, function(i) Re(eigen(leslie(p / i))$values[1])),
    {
      path <- numeric(20)
      for (t in 2:20) path[t] <- max(Mod(eigen(spread - outer(p, 1:3))$values)) + path[t - 1] / p[2]
      path
    },
    Re(eigen(outer(y, y, function(to, from) dnorm(to, p[1] + from / 2, exp(p[2]))))$values[1])
  )
  expect_all_native(
    any(Mod(eigen(leslie(p) / 1.4)$values) >= 1), all(Mod(polyroot(c(1, p / 3))) > 1),
    all(Re(eigen(leslie(p) - diag(1.4, 3))$values) < 0)
  )
})

test_that("an eigenvalue is a plain number only where all of them are real", {
  expect_shimmed(
    eigen(two_by_two(p))$values[1], dnorm(1, eigen(two_by_two(p))$values[1]),
    max(eigen(matrix(c(0, exp(p[1:2]), 0), 2))$values),
    max(eigen(rbind(exp(p), 0, 0) %*% solve(spread))$values)
  )
  f <- function(p) dnorm(1, eigen(rbind(c(9, 1, 1), c(0, p[1], p[2]), c(0, 1, 0)))$values[1])
  program <- translate_function(f, list(c(1, 2)))$program
  expect_equal(native_value(program, c(1, 3)), f(c(1, 3)))
  expect_error(f(c(1, -3)))
  expect_null(native_value(program, c(1, -3)))
})

test_that("the leading eigenvector translates where its sign cancels", {
  expect_shimmed(
    prop.table(Re(eigen(leslie(p))$vectors[, 1])), abs(eigen(t(chain(p)))$vectors[, 1]),
    Re(eigen(leslie(p))$vectors[, 1] / sum(eigen(leslie(p))$vectors[, 1])),
    with(eigen(two_by_two(p)), 100 * vectors[, 1] / vectors[, 1][2]),
    with(eigen(leslie(p)), Re(vectors[, which.max(Re(values))])^2),
    {
      w <- Re(eigen(leslie(p))$vectors[, 1])
      v <- Re(eigen(t(leslie(p)))$vectors)[, 1]
      outer(v, w) / sum(v * w)
    }
  )
  expect_not_native(function(p) Re(eigen(leslie(p))$vectors[, 1]), "signs")
  expect_not_native(function(p) eigen(leslie(p), FALSE)$values[2], "leading eigenvalue")
  expect_not_native(function(p) Re(polyroot(p)), "smallest modulus")
})

test_that("a matrix that is symmetric at some points has R's order and the right slopes there", {
  expect_shimmed(
    eigen(spread * p[1] - diag(3, 3))$values[1], abs(eigen(spread - diag(p^2))$vectors[, 1]),
    max(abs(eigen(spread * p[2])$values)), eigen(spread * p[2])$values,
    eigen(`rownames<-`(spread * p[2], 1:3))$values[1]
  )
  expect_shimmed(
    eigen(matrix(c(1, p[1], p[2], 2), 2))$values[1],
    prop.table(eigen(matrix(c(1, p[1], p[2], 2), 2))$vectors[, 1]), at = c(2, 2)
  )
})

test_that("random matrices, with zeros, ties and many scales, never get another answer", {
  codes <- alist(
    Re(e$values[1]), Mod(e$values[1]), max(Re(e$values)), max(Mod(e$values)), max(e$values),
    e$values[1], abs(e$vectors[, 1]), which.max(Re(e$values)), max(abs(Re(e$values)))
  )
  rounds <- as.integer(Sys.getenv("IRONWALK_FUZZ_ROUNDS", "600")) / 4
  withr::local_seed(1)
  for (size in c(2, 3, 6)) {
    points <- replicate(rounds, simplify = FALSE, {
      x <- sample(list(rnorm, runif, function(n) rpois(n, 1), function(n) rlnorm(n, 0, 3)), 1)
      x[[1]](size^2) * as.double(runif(size^2) < runif(1, 0.4, 1))
    })
    for (code in codes) {
      f <- function_of_p(bquote(with(list(e = eigen(matrix(p, size))), .(code))), environment())
      start <- c(diag(size:1) + 0.01 * upper.tri(diag(size)))
      is_typed <- identical(code, quote(e$values[1])) || identical(code, quote(max(e$values)))
      if (size < 6 || !is_typed) expect_native(f, start, points, share = 0.2)
    }
  }
})
