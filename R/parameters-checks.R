# What may be wrong with the start of each kind of parameter. Each function takes a finite numeric
# `value`, and returns the rest of a sentence about it, or `NULL`.

#' @param value Numeric vector, matrix or array.
#' @param lower,upper Numeric vectors, as long as `value`.
#' @noRd
bounds_problem <- function(value, lower, upper) {
  j <- which(lower > upper)[1]
  if (!is.na(j)) {
    return(sprintf("has the `lower` bound %s, which is above its `upper` bound %s",
                   format(lower[j]), format(upper[j])))
  }
  j <- which(value < lower | value > upper)[1]
  if (!is.na(j)) {
    sprintf("must start within its bounds, %s and %s, not at %s",
            format(lower[j]), format(upper[j]), format(value[j]))
  }
}

#' @inheritParams bounds_problem
#' @noRd
simplex_problem <- function(value) {
  rows <- matrix(value, simplex_rows(value))
  sums <- rowSums(rows)
  off <- sums[abs(sums - 1) >= 1e-8]
  if (length(dim(value)) > 2 || ncol(rows) < 2) {
    "must be a vector of at least two shares, or a matrix with such rows"
  } else if (any(value <= 0)) {
    sprintf("is a simplex, so every share must be positive, not %s", format(min(value)))
  } else if (length(off)) {
    sprintf("is a simplex, so %s must sum to 1, not %s", if (nrow(rows) > 1) "each row" else "it",
            format(off[1], digits = 10))
  }
}

#' @inheritParams bounds_problem
#' @noRd
simplex_rows <- function(value) if (is.matrix(value)) nrow(value) else 1

#' @inheritParams bounds_problem
#' @noRd
order_problem <- function(value, lower, upper) {
  if (length(dim(value)) > 1) {
    "is ordered, so it must be a vector"
  } else if (is.unsorted(value, strictly = TRUE)) {
    sprintf("is ordered, so it must be strictly increasing, not %s", toString(value, width = 60))
  } else if (any(lower != lower[1] | upper != upper[1])) {
    "is ordered, so it takes one `lower` and one `upper` bound for all its elements"
  } else if (any(value == lower | value == upper)) {
    "is ordered, so it must start strictly within its bounds"
  }
}

#' @inheritParams bounds_problem
#' @noRd
covariance_problem <- function(value) {
  if (!is.matrix(value) || nrow(value) != ncol(value)) {
    paste("is a covariance, so it must be a square matrix, not", describe_value(value))
  } else if (!isSymmetric(unname(value), tol = 1e-10)) {
    "is a covariance, so it must be symmetric"
  } else if (is_nearly_singular(value)) {
    "is a covariance, so it must be positive definite, and not nearly singular"
  }
}

#' Whether a symmetric matrix is near the condition number of 1e15 at which the engine rejects it
#'
#' @param value Numeric matrix.
#' @noRd
is_nearly_singular <- function(value) {
  spectrum <- eigen(value, symmetric = TRUE, only.values = TRUE)$values
  min(spectrum) <= 0 || nrow(value) * sum(spectrum) * sum(1 / spectrum) > 1e13
}

#' Up to 1e12, a double can still tell apart thousands of places between two whole numbers
#'
#' @inheritParams bounds_problem
#' @noRd
integer_problem <- function(value) {
  if (any(value != round(value))) {
    sprintf("must be a whole number, not %s", format(value[value != round(value)][1], digits = 15))
  } else if (any(abs(value) > 1e12)) {
    "is too large: a whole number may be at most 1e12 in size"
  }
}

#' @inheritParams bounds_problem
#' @noRd
correlation_problem <- function(value) {
  problem <- covariance_problem(value)
  if (!is.null(problem)) {
    sub("covariance", "correlation matrix", problem)
  } else if (nrow(value) < 2) {
    "is a correlation matrix, so it must have at least two rows"
  } else if (any(abs(diag(value) - 1) > 1e-8)) {
    "is a correlation matrix, so its diagonal must be 1; `cov2cor()` makes it so"
  }
}

#' @inheritParams bounds_problem
#' @noRd
zero_sum_problem <- function(value) {
  rows <- matrix(value, simplex_rows(value))
  off <- rowSums(rows)[abs(rowSums(rows)) > 1e-8 * rowSums(abs(rows))]
  if (length(dim(value)) > 2 || ncol(rows) < 2) {
    "must be a vector of at least two elements, or a matrix with such rows"
  } else if (length(off)) {
    sprintf("must sum to 0%s, not %s; subtract the mean",
            if (nrow(rows) > 1) " in each row" else "", format(off[1]))
  }
}
