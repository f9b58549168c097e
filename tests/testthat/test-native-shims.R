y <- c(1.5, -0.25, 3, 0, 2, -1, 0.5, 4, -2.5, 1, 0.75, 2.25)
long <- cos(1:40)
group <- factor(rep(c("b", "a", "c"), 4))
grid <- matrix(sin(1:36), 12, dimnames = list(NULL, c("a", "b", "c")))
spread <- matrix(c(2, 0.5, 0.1, 0.5, 1, 0.2, 0.1, 0.2, 3), 3)

test_that("vectors are made, rearranged and summarised as in R", {
  expect_all_native(
    c(a = p, b = 1), rep(p, 2), rep(p, each = 3), rep(p, c(2, 0, 1)), rep(p[1], which.max(p)),
    rep(1:2, c(which.max(p), 2)), rev(y * p), diff(y * p, 2), head(p, -1), tail(y * p, 3),
    seq(p[1], p[3], length.out = 5), seq(p[2], p[3], by = 0.3), seq(p[1], by = 2, length.out = 3),
    seq(p), seq_len(which.max(p)), 1:which.min(p), numeric(which.max(p)), append(p, 0, 1),
    cumsum(y * p), cumprod(p), cummin(p), cummax(p), range(y * p), pmin(y, p), pmax(p, 0, y[1:3]),
    pmin(c(NA, 1, 0), p, na.rm = TRUE), pmax.int(p, 0), pmin.int(p, 0), mean(y * p), var(y * p),
    sd(p), median(y * p), sort(y * p, decreasing = TRUE), order(y * p), which(y > p), prod(p, 2),
    mean(c(p, NA), na.rm = TRUE), weighted.mean(y, abs(y * p)), round(p) %in% 1:2, anyNA(p),
    findInterval(p, -1:2), as.integer(p), as.logical(round(p)), `storage.mode<-`(p, "integer"),
    identical(round(p[1]), 1), all.equal(sum(p / sum(p)), 1), unlist(split(y * p, group)),
    approx(1:12, y * p, c(0, 2.5, 12), rule = 2)$y, approxfun(-9:9, cos(-9:9))(p),
    stats::filter(y, p[1:2] / 9, "recursive"), dmultinom(1:3, prob = p^2, log = TRUE)
  )
})

test_that("matrices and linear algebra agree with R", {
  expect_all_native(
    matrix(p, 2, 3, byrow = TRUE), cbind(p, 1, b = -p), rbind(p, spread), t(grid * p), diag(p),
    diag(spread * p), drop(grid %*% p), p %*% spread %*% p, p %*% t(p), crossprod(grid * p),
    crossprod(grid, y * p), tcrossprod(p), tcrossprod(p, spread), tcrossprod(grid * p, spread),
    chol(spread + diag(p^2)), chol2inv(chol(spread + diag(p^2))), solve(spread + diag(p^2)),
    solve(spread, p), backsolve(spread, p), forwardsolve(spread, spread * p), det(spread * p),
    backsolve(spread, p, transpose = TRUE), determinant(spread * p)$modulus, rowSums(grid * p),
    colSums(grid * p), rowMeans(grid * p), colMeans(grid * p), .rowSums(y * p, 4, 3),
    .colSums(y * p, 4, 3), rowSums(array(y * p, c(2, 3, 2)), dims = 2), rowsum(y * p, group),
    colMeans(array(y * p, c(2, 3, 2))), mahalanobis(grid, p, spread), spread %x% (spread * p),
    cov(grid * p), cov(y * p, y), cor(grid * p), cor(y * p, y), norm(spread * p, "F"),
    norm(spread * p), norm(p, "2"), eigen(spread + diag(p^2))$values, isSymmetric(spread * p[1])
  )
})

test_that("multivariate densities agree with mvtnorm", {
  skip_if_not_installed("mvtnorm")
  expect_all_native(
    mvtnorm::dmvnorm(p), mvtnorm::dmvnorm(grid, p, spread + diag(p^2), log = TRUE),
    mvtnorm::dmvt(grid, p, spread, df = 1 + p[1]^2), mvtnorm::dmvt(p, df = 0, log = FALSE)
  )
})

test_that("functionals agree with R, unrolled and as loops", {
  expect_all_native(
    sapply(p, exp), sapply(long, function(x, k) x * k[1], p), sapply(1:2, function(i) p * i),
    sapply(c("a", "b"), function(name) grid[1, name] * p[1]), vapply(long, `*`, 0, p[1]),
    vapply(1:2, function(i) p + i, numeric(3)), vapply(p, function(x) x > 0, NA),
    unlist(lapply(list(u = 1, v = 2), `*`, p)), mapply(dnorm, y, p, MoreArgs = list(log = TRUE)),
    mapply(function(a, b) a * b * p[1], long, 1:2), unlist(Map(`+`, p, 1:3)),
    apply(grid * p, 1, sum), apply(grid * p, 2, max), apply(grid, 1, function(row) row * p),
    apply(matrix(long, 20), 1, function(row) sum(row * p[1])), apply(grid * p, 1:2, abs),
    apply(array(y * p, c(2, 3, 2)), c(1, 3), sum), outer(p, y), outer(p, p, "-"), p %o% 1:2,
    outer(c(u = 1, v = 2), p, function(a, b, k) a * b + k, 2), sweep(grid, 2, p, "/"),
    tapply(y * p, group, mean), Reduce(`+`, y * p), Reduce(`-`, p, 1, right = TRUE),
    Reduce(function(a, b) a * p[1] + b, y, accumulate = TRUE),
    Reduce(function(a, b) a * p[1] / 9 + b, c(long, long), 0, accumulate = TRUE)
  )
})

test_that("regressions give R's sums at every length, in and out of their fast paths", {
  for (size in c(9, 31, 32, 100, 513, 1100)) {
    x <- cos(seq_len(size))
    z <- sin(seq_len(size))
    counts <- rep_len(c(0, 1, 3, 40, 5000), size)
    expect_all_native(
      sum(dnorm(z, p[1] + p[2] * x, p[3], log = TRUE)),
      sum(dnorm(z, p[1] * z + x * p[2], 1e-120 * p[3], log = TRUE)),
      sum(dpois(counts, exp(p[1] + p[2] * x), log = TRUE)), dpois(counts, exp(400 * p[1] * x))
    )
  }
})

test_that("the help page lists every shim", {
  page <- tools::Rd_db("ironwalk")[["native-densities.Rd"]]
  skip_if(is.null(page))
  text <- paste(unlist(page), collapse = " ")
  listed <- names(shim_lists)[!shim_lists %in% c("solver_shims", "planning_shims")]
  public <- grep("^[a-zA-Z][^_]*$", sub("^matrixStats::col|.*::", "", listed), value = TRUE)
  public <- setdiff(sub("\\.(default|dist|g?lm|qr|smooth\\.spline|ts|data\\.frame)$", "", public),
                    c("Ops", "Summary"))
  expect_identical(public[!vapply(public, grepl, NA, text, fixed = TRUE)], character())
})
