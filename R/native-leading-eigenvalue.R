# The leading eigenvalue of a square matrix, from a high power of it. The steps are sums and
# products, so the gradient is exact, and a nonnegative matrix loses no digits whatever its scale.

# After this many squarings, eigenvalues whose sizes differ by 1 in 50,000 are told apart.
most_eigen_squarings <- 20

# A sum that is a smaller share than this of its terms has too few digits, here or in R.
least_eigen_share <- 1e-4

#' The eigenvalue of `a` whose counterpart in `power` is the largest in size
#'
#' @param a Square double matrix with no labels.
#' @param power Matrix: a function of `a`, such as `a` itself or its exponential.
#' @return List of its `real` part and its `modulus`; whether it `is_single`, and so real; whether
#'   it `is_complex`; and the high `power`. Two real ones may tie, and then the larger of each is
#'   given. If more than two tie, the point goes to R.
#' @noRd
leading_eigenvalue <- function(a, power = a) {
  is_single <- FALSE
  for (turn in seq_len(most_eigen_squarings)) {
    power <- power / sqrt(sum(power^2))
    square <- power %*% power
    # A matrix of rank one has this square.
    is_single <- sum(abs(square - sum(diag(power)) * power)) < 1e-8 * sum(abs(square))
    power <- square
    if (is_single) break
  }
  power <- power %*% power
  found <- if (is_single) single_eigenvalue(a, power) else tied_eigenvalues(a, power)
  c(found, list(is_single = is_single, power = power))
}

#' @inheritParams leading_eigenvalue
#' @param power Matrix of rank one.
#' @noRd
single_eigenvalue <- function(a, power) {
  terms <- power * t(a)
  value <- sum(terms) / sum(diag(power))
  stopifnot(abs(sum(terms)) > least_eigen_share * sum(abs(terms)))
  stopifnot(abs(sum(diag(power))) > least_eigen_share * sum(abs(diag(power))))
  require_zero_sum(a %*% power, -value * power)
  list(real = value, modulus = abs(value), is_complex = FALSE)
}

#' Two eigenvalues are the roots of `x^2 - total * x + product`, which also links four traces
#'
#' @inheritParams leading_eigenvalue
#' @param power Matrix, which must be of rank two.
#' @noRd
tied_eigenvalues <- function(a, power) {
  once <- a %*% power
  twice <- a %*% once
  traces <- c(sum(diag(power)), sum(diag(once)), sum(diag(twice)), sum(twice * t(a)))
  scale <- traces[1] * traces[3] - traces[2]^2
  total <- (traces[1] * traces[4] - traces[2] * traces[3]) / scale
  product <- (traces[2] * traces[4] - traces[3]^2) / scale
  terms <- sum(abs(diag(power))) * sum(abs(diag(twice))) + sum(abs(diag(once)))^2
  stopifnot(abs(scale) > least_eigen_share * terms)
  require_zero_sum(twice, product * power - total * once)
  square <- total^2 / 4 - product
  stopifnot(abs(square) > least_eigen_share * abs(product))
  is_complex <- square < 0
  half_gap <- if (is_complex) 0 else sqrt(square)
  modulus <- if (is_complex) sqrt(product) else abs(total) / 2 + half_gap
  list(real = total / 2 + half_gap, modulus = modulus, is_complex = is_complex)
}

#' Hands the point to R unless two matrices cancel to 11 digits
#'
#' @param x,y Numeric matrices.
#' @noRd
require_zero_sum <- function(x, y) stopifnot(sum(abs(x + y)) <= 1e-11 * sum(abs(x)))

#' Hands the point to R unless all the eigenvalues are real
#'
#' By Hermite's criterion they are real and distinct just if the matrix of the traces of
#' `a^(i + j - 2)` is positive definite.
#'
#' @inheritParams leading_eigenvalue
#' @noRd
require_real_spectrum <- function(a) {
  size <- nrow(a)
  a <- a / sqrt(abs(sum(a * t(a))))
  # Each row of zeros gives an eigenvalue of exactly 0. These are moved apart.
  a <- a - diag((rowSums(abs(a)) == 0) * seq_len(size) / size, size)
  power <- diag(size)
  traces <- numeric(2 * size - 1)
  for (k in seq_along(traces)) {
    traces[k] <- sum(diag(power))
    power <- power %*% a
  }
  stopifnot(diag(chol(matrix(traces[outer(seq_len(size), seq_len(size), "+") - 1], size))) > 1e-4)
}
