skip_if_not_installed("Matrix")

lattice <- function(side) {
  line <- Matrix::bandSparse(side, k = c(-1, 1)) * 1
  kronecker(Matrix::Diagonal(side), line) + kronecker(line, Matrix::Diagonal(side))
}
links <- lattice(4)
degrees <- Matrix::Diagonal(x = Matrix::rowSums(links))
standardised <- links / Matrix::rowSums(links)
eye <- Matrix::Diagonal(16)
fixed <- Matrix::forceSymmetric(degrees - 0.7 * links)
design <- Matrix::sparseMatrix(c(1:30, 1:30, 4), c(1:30 %% 7 + 1, 1:30 %% 9 + 8, 3), x = cos(1:61))
v <- sin(1:16)
field <- function(p) p[1] * v + p[2] * v^2 + p[3] * cos(1:16 * p[1])
precision <- function(p) exp(p[1]) * (degrees - plogis(p[2]) * links)
lagged <- function(p) eye - tanh(p[2]) * standardised

# Each expression has R's values, and the gradient of a weighted sum agrees with R's differences.
# nolint start: object_usage_linter.
expect_sparse <- function(...) {
  for (code in eval(substitute(alist(...)))) {
    f <- function_of_p(bquote(as.vector(.(code))), parent.frame())
    expect_native(f, points = list(c(-0.4, 0.8, 1.2), c(1.1, -0.2, -0.6)), share = 1)
    total <- function(p) {
      values <- f(p)
      sum(values * cos(seq_along(values)))
    }
    at <- c(0.3, 0.5, 1.4)
    slope <- function(k) (total(at + 1e-6 * (1:3 == k)) - total(at - 1e-6 * (1:3 == k))) / 2e-6
    program <- translate_function(total, list(at + 0.1))$program
    if (!is.null(program)) {
      finish(.Call(wrap__differentiate_program, program$pointer))
      testthat::expect_equal(run_program(program, at), vapply(1:3, slope, 0), tolerance = 1e-6,
                             label = deparse1(code))
    }
  }
}
# nolint end

test_that("products with a sparse matrix follow R", {
  expect_sparse(
    design %*% field(p), field(p) %*% links, Matrix::crossprod(design, design %*% field(p)),
    design %*% cbind(field(p), v), precision(p) %*% field(p), lagged(p) %*% precision(p),
    Matrix::crossprod(lagged(p)), Matrix::tcrossprod(design, lagged(p)), degrees %*% field(p),
    t(field(p)) %*% lagged(p) %*% field(p), kronecker(Matrix::Diagonal(x = p), lagged(p)),
    Matrix::Matrix(outer(v, v^2)) %*% field(p)
  )
})

test_that("arithmetic and sums keep the zeros that R keeps", {
  expect_sparse(
    -precision(p) / p[3], precision(p) * lagged(p), field(p) * links, links + p[1], lagged(p)^2,
    exp(lagged(p)), abs(lagged(p)), outer(v, v) - lagged(p), exp(p[1] + design %*% field(p)),
    sum(field(p) * (links %*% field(p))), Matrix::rowSums(lagged(p)),
    Matrix::colMeans(p[1] * design),
    max(-exp(p[1]) * links), Matrix::mean(lagged(p)),
    Reduce(`+`, lapply(1:3, function(k) p[k] * list(eye, links, fixed)[[k]]))
  )
})

test_that("matrices are built, moved and taken apart as in R", {
  expect_sparse(
    Matrix::t(lagged(p))[2:5, -1], lagged(p)[, 2], (design %*% field(p))[, 1],
    Matrix::diag(precision(p)),
    Matrix::drop(design %*% field(p)), (design %*% field(p))@x, as.matrix(lagged(p)) %*% v,
    cbind(lagged(p), field(p)), Matrix::bdiag(list(lagged(p), eye, p[1])),
    Matrix::tril(lagged(p), -1),
    Matrix::sparseMatrix(c(1, 2, 1, 3), c(1, 3, 1, 2), x = c(p, 4)),
    Matrix::sparseMatrix(c(1, 1, 2), c(1, 3, 3), x = p, symmetric = TRUE),
    Matrix::forceSymmetric(lagged(p)), Matrix::Diagonal(3, p[2]), Matrix::Matrix(c(p, 1), 2),
    methods::as(lagged(p), "CsparseMatrix"), p * nrow(lagged(p)) * fixed@Dim[1],
    local({
      fixed@x <- fixed@x * p[1]
      Matrix::diag(fixed) <- field(p)
      fixed[2, 9] <- p[3]
      fixed
    })
  )
})

test_that("determinants, factors and solves follow R", {
  factor <- Matrix::Cholesky(fixed + eye)
  factored <- function(p) Matrix::Cholesky(Matrix::forceSymmetric(precision(p)))
  expect_sparse(
    Matrix::determinant(precision(p))$modulus, Matrix::determinant(lagged(p))$modulus,
    Matrix::det(Matrix::Diagonal(x = sign(v)) %*% lagged(p)),
    Matrix::det(Matrix::triu(precision(p)) / 3),
    Matrix::solve(precision(p), field(p)), Matrix::solve(lagged(p), cbind(v, field(p))),
    Matrix::solve(lagged(p)), Matrix::solve(fixed + eye, field(p)), Matrix::chol(precision(p)),
    Matrix::solve(Matrix::chol(precision(p)), field(p)), Matrix::solve(Matrix::tril(lagged(p)), v),
    Matrix::solve(factored(p), field(p)),
    Matrix::determinant(factored(p), sqrt = TRUE)$modulus,
    Matrix::solve(factor, field(p)),
    Matrix::solve(factor, Matrix::solve(factor, field(p), system = "Lt"), system = "Pt")
  )
})

test_that("a dense constant that is mostly zeros is multiplied as a sparse one", {
  wide <- as.matrix(lattice(7)) * 1:49
  long <- function(p) sin(1:49 * p[1]) + p[2]
  expect_sparse(wide %*% long(p), long(p) %*% wide, crossprod(wide, cbind(long(p), p[3])),
                crossprod(cbind(long(p), p[3]), wide))
  stages <- translate_function(function(p) wide %*% long(p), list(1:3 / 2), keeps_stages = TRUE)
  expect_no_match(stages$program$stages$translate, "Multiply \\{")
})

test_that("R decides where a matrix is singular, indefinite or not finite", {
  defers_at <- function(f, x) {
    program <- translate_function(f, list(c(1, 0.5)))$program
    !is.null(native_value(program, c(1, 0.5))) && is.null(native_value(program, x))
  }
  car <- function(p) p[1] * (degrees - p[2] * links)
  wide <- diag(40)
  expect_true(defers_at(function(p) Matrix::determinant(car(p))$modulus, c(1, 1)))
  expect_true(defers_at(function(p) sum(Matrix::chol(car(p))), c(-1, 0.5)))
  expect_true(defers_at(function(p) max(p[1] * links), c(-Inf, 0)))
  expect_true(defers_at(function(p) max(links / p[1]), c(0, 0)))
  expect_true(defers_at(function(p) max(wide %*% rep(p, 20)), c(-Inf, 0)))
})

test_that("what R would refuse, or what shows a matrix's storage, stays in R", {
  expect_not_native(function(p) sum(dnorm(lagged(p)@x)), "@x")
  expect_not_native(function(p) nchar(class(lagged(p))) * p[1], "class")
  expect_not_native(function(p) sum(Matrix::chol(precision(p), pivot = TRUE)), "chol")
  program_of <- function(f) translate_function(f, list(1:3 / 2))$program
  expect_null(program_of(function(p) sum(dnorm(v, links %*% field(p)))))
  expect_null(program_of(function(p) sum(base::rowSums(lagged(p)))))
})
