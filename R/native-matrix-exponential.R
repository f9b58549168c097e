# Shims, as in native-shims.R, of the exponential and the powers of a matrix.

exponential_shims <- list()

exponential_shims[["expm::expm"]] <- function(x, method = "Higham08.b") {
  if (!method %in% c("Higham08.b", "Higham08", "AlMohy-Hi09", "Ward77")) {
    untranslatable("has a method with no native form")
  }
  matrix_exponential(x)
}

exponential_shims[["expm::expm.Higham08"]] <- function(A, balancing = TRUE) matrix_exponential(A)

# Its own value is of an S4 class, which has the same elements and arithmetic.
exponential_shims[["Matrix::expm"]] <- function(x) {
  if (is.object(x)) untranslatable("needs a plain matrix")
  forget_labels(matrix_exponential(x))
}

exponential_shims[["msm::MatrixExp"]] <- function(mat, t = 1) {
  if (length(t) != 1) untranslatable("has a native form only for one time")
  matrix_exponential(mat * as.vector(t))
}

exponential_shims[["expm::%^%"]] <- function(x, k) {
  stopifnot(is.matrix(x), nrow(x) == ncol(x), length(k) == 1, k >= 0, k == round(k), k < 1e9)
  square <- as_shape(as.double(x), dim(x))
  power <- diag(nrow(x))
  while (k > 0) {
    if (k %% 2 == 1) power <- power %*% square
    k <- k %/% 2
    if (k > 0) square <- square %*% square
  }
  labels_unless_none(power, x)
}

# The numerator of the Pade approximant of degree 13: b[j + 1] multiplies x^j.
pade_13 <- cumprod(c(1, (13:1) / ((26:14) * (1:13))))

# Up to this norm the approximant is exact in double precision.
pade_13_reach <- 5.37

# Each squaring doubles the rounding error. R may balance the matrix first, and so need fewer.
most_squarings <- 14

#' Higham (2005), "The scaling and squaring method for the matrix exponential revisited"
#'
#' @param x Square matrix.
#' @noRd
matrix_exponential <- function(x) {
  stopifnot(is.matrix(x), nrow(x) == ncol(x), is.finite(x))
  a <- as_shape(as.double(x), dim(x))
  squarings <- ceiling(log2(max(colSums(abs(a)) / pade_13_reach, 1)))
  stopifnot(squarings <= most_squarings)
  a <- a / 2^squarings
  a2 <- a %*% a
  a4 <- a2 %*% a2
  a6 <- a4 %*% a2
  in_even_powers <- function(b) {
    a6 %*% (b[7] * a6 + b[6] * a4 + b[5] * a2) +
      b[4] * a6 + b[3] * a4 + b[2] * a2 + diag(b[1], nrow(a))
  }
  even <- in_even_powers(pade_13[c(TRUE, FALSE)])
  odd <- a %*% in_even_powers(pade_13[c(FALSE, TRUE)])
  value <- solve(even - odd, even + odd)
  for (turn in seq_len(squarings)) value <- value %*% value
  stopifnot(is.finite(value))
  labels_unless_none(value, x)
}
