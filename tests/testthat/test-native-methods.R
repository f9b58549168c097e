list2env(shim_data, environment())

test_that("methods of R's own classes agree with R", {
  expect_shimmed(
    as.matrix(dist(grid * p)), as.matrix(dist(c(a = p[1], b = 2, c = 5))),
    exp(-as.matrix(dist(grid %*% diag(p)))^2), diff(ts(y * p, 2000, frequency = 4), 2),
    solve(qr(grid * p), y), solve(qr(spread + diag(p^2)))
  )
})
