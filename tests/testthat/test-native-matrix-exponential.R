rates <- function(p) {
  flows <- matrix(exp(c(0, p[1], -9, p[2], 0, p[3], -1, 0.5, 0)), 3)
  flows - diag(rowSums(flows))
}

test_that("matrix exponentials and powers agree with expm", {
  skip_if_not_installed("expm")
  `%^%` <- expm::`%^%`
  expect_shimmed(
    expm::expm(rates(p)), expm::expm(rates(p) / 1e4), expm::expm(rates(p) * 50, "Ward77"),
    expm::expm(matrix(p[1])), expm::expm(outer(p, c(a = 1, b = -1, c = 0.5))),
    expm::expm(matrix(c(0, 0, p[1], 0), 2)), expm::expm.Higham08(rates(p)),
    expm::expm(matrix(sin(1:400), 20) * p[1]),
    sapply(1:20, function(t) expm::expm(rates(p) * t)[1]),
    (rates(p) / 9) %^% 5, rates(p) %^% 0 * p, (rates(p) / 9) %^% which.max(p)
  )
  expect_never_wrong(
    expm::expm(rates(p) * 1e9), expm::expm(diag(p) * 300), expm::expm(rates(p), "Taylor"),
    expm::expm(cbind(p)), rates(p) %^% -1, rates(p) %^% 1.5, expm::expm(rates(p) * 1e3),
    compared = 2
  )
})

test_that("transition probabilities agree with msm", {
  skip_if_not_installed("msm")
  expect_shimmed(msm::MatrixExp(rates(p), 2), msm::MatrixExp(rates(p), p[3]))
})

test_that("the elements of an exponential agree with Matrix", {
  skip_if_not_installed("Matrix")
  expect_shimmed(as.matrix(Matrix::expm(rates(p))), Matrix::expm(rates(p) * 9)[1, ])
})
