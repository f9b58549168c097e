# Plans for arithmetic, products and factorisations. Each takes the user's function as `.f`, and
# gives code.

#' @param a,b Operands, of which a vector is recycled.
#' @noRd
common_extents <- function(a, b) {
  shaped <- Filter(function(x) x$sort != "vector", list(a, b))
  extents <- shaped[[1]]$dim
  fits <- function(x) {
    if (x$sort == "vector") prod(extents) %% entry_count(x) == 0 else all(x$dim == extents)
  }
  stopifnot(fits(a), fits(b), a$sort != "Cholesky", b$sort != "Cholesky")
  extents
}

#' @param .name String: the operator.
#' @param e1,e2 Operands or constants.
#' @noRd
plan_arithmetic <- function(.name, e1, e2) {
  if (missing(e2)) {
    return(plan_maths(.name, e1))
  }
  a <- as_operand(e1)
  b <- as_operand(e2)
  extents <- common_extents(a, b)
  keys <- nonzero_keys(.name, a, b)
  is_dense <- is.null(keys)
  if (is_dense) {
    check_dense_size(extents)
    keys <- seq_len(prod(extents))
  }
  side <- function(x) if (entry_count(x) == 1 && !is_sparse(x)) x$values else values_on(x, keys)
  if (.name == "*" && (is_sparse(a) || is_sparse(b))) {
    if (is_sparse(b)) a$values <- finite_values(a$values)
    if (is_sparse(a)) b$values <- finite_values(b$values)
  }
  values <- call(.name, side(a), side(b))
  if (.name == "/" && !is_dense) values <- call("{", finite_values(call("/", 1, b$values)), values)
  result_code(if (is_dense) dense_operand("Matrix", extents, values) else
    sparse_operand(extents, keys, values))
}

#' The entries of `a` with `b` that need not be zero, or `NULL` for all
#'
#' @inheritParams plan_arithmetic
#' @inheritParams common_extents
#' @noRd
nonzero_keys <- function(.name, a, b) {
  keys <- lapply(Filter(is_sparse, list(a, b)), entry_keys)
  is_first_alone <- is_sparse(a) && !is_sparse(b)
  switch(.name,
    "+" = , "-" = if (length(keys) == 2) sort(union(keys[[1]], keys[[2]])),
    "*" = Reduce(intersect, keys),
    "/" = if (is_first_alone) keys[[1]],
    "^" = if (is_first_alone && !is_varying(b) && isTRUE(all(b$values > 0))) keys[[1]]
  )
}

#' @param .name String: an element-wise function.
#' @param x Operand.
#' @noRd
plan_maths <- function(.name, x) {
  stopifnot(x$sort == "Matrix")
  if (!identical(suppressWarnings(baseenv()[[.name]](0)) == 0, TRUE)) x <- as_dense(x)
  result_code(new_operand(x, call(.name, x$values)))
}

#' @param .f Function: `%*%`, `crossprod()` or `tcrossprod()`.
#' @param .name String: which.
#' @param x,y Operands or constants.
#' @noRd
plan_product <- function(.f, .name, x, y = NULL) {
  a <- as_operand(x)
  b <- if (is.null(y)) a else as_operand(y)
  sort <- sort_of(.f(miniature(a), miniature(b)))
  if (.name == "crossprod") a <- transposed(a)
  if (.name == "tcrossprod") b <- transposed(b)
  # A vector is a row or a column, whichever fits.
  if (a$sort == "vector" && a$dim[2] != b$dim[1]) a <- transposed(a)
  if (b$sort == "vector" && a$dim[2] != b$dim[1]) b <- transposed(b)
  stopifnot(a$dim[2] == b$dim[1], a$sort != "Cholesky", b$sort != "Cholesky")
  result_code(product_of(a, b), sort)
}

#' @inheritParams common_extents
#' @noRd
product_of <- function(a, b) {
  extents <- c(a$dim[1], b$dim[2])
  if (!is_sparse(a) && !is_sparse(b)) {
    values <- call("as.vector", call("%*%", matrix_code(a), matrix_code(b)))
    return(dense_operand("Matrix", extents, values))
  }
  left <- sparse_operand(a$dim, entry_keys(a), a$values)
  right <- sparse_operand(b$dim, entry_keys(b), b$values)
  # Each entry on the left meets those of one row on the right.
  in_row <- tabulate(right$i, b$dim[1])
  counts <- in_row[left$j]
  check_dense_size(sum(as.double(counts)))
  first <- rep(seq_along(counts), counts)
  second <- order(right$i)[sequence(counts, cumsum(c(1, in_row))[left$j])]
  keys <- (right$j[second] - 1) * extents[1] + left$i[first]
  stays_sparse <- is_sparse(a) && is_sparse(b)
  if (!stays_sparse) check_dense_size(extents)
  kept <- if (stays_sparse) sort(unique(keys)) else seq_len(prod(extents))
  to <- if (stays_sparse) match(keys, kept) else keys
  summed <- function(x, from, weights) call("linear_map", x, to, from, weights, length(kept))
  values <- if (!is_varying(a)) {
    summed(b$values, second, finite_values(a$values)[first])
  } else if (!is_varying(b)) {
    summed(a$values, first, finite_values(b$values)[second])
  } else {
    left$values <- finite_values(a$values)
    right$values <- finite_values(b$values)
    summed(call("*", values_at(left, first), values_at(right, second)), seq_along(keys), 1)
  }
  if (stays_sparse) sparse_operand(extents, kept, values) else
    dense_operand("Matrix", extents, values)
}

#' @param .f Function.
#' @param X,Y Operands or constants.
#' @noRd
plan_kronecker <- function(.f, X, Y) {
  a <- as_operand(X)
  b <- as_operand(Y)
  sort <- sort_of(.f(miniature(a), miniature(b)))
  check_dense_size(c(entry_count(a), entry_count(b)))
  left <- sparse_operand(a$dim, entry_keys(a), finite_values(a$values))
  right <- sparse_operand(b$dim, entry_keys(b), finite_values(b$values))
  first <- rep(seq_along(left$i), each = length(right$i))
  second <- rep(seq_along(right$i), length(left$i))
  pattern <- list(sort = sort, dim = a$dim * b$dim,
                  i = (left$i[first] - 1) * b$dim[1] + right$i[second],
                  j = (left$j[first] - 1) * b$dim[2] + right$j[second])
  result_code(new_operand(pattern, call("*", values_at(left, first), values_at(right, second))))
}

#' @param .f Function: `rowSums()`, `colMeans()` or one of their kin.
#' @param .name String: which.
#' @param x Operand.
#' @noRd
plan_margin <- function(.f, .name, x) {
  stopifnot(is.numeric(.f(miniature(x))))
  if (startsWith(.name, "col")) x <- transposed(x)
  rows <- sparse_operand(x$dim, entry_keys(x), NULL)$i
  sums <- call("linear_map", x$values, rows, seq_along(rows), 1, x$dim[1])
  call("forget_labels", if (endsWith(.name, "Means")) call("/", sums, x$dim[2]) else sums)
}

#' @param x Operand.
#' @inheritParams sparse_system
#' @noRd
system_code <- function(task, x, b = NULL) {
  stopifnot(x$dim[1] == x$dim[2])
  call("sparse_system", task, x$values, x$i, x$j, x$dim[1], b)
}

#' @param .f Function.
#' @param x Operand.
#' @param logarithm Flag.
#' @param ... Matrix's `sqrt`, for a factorisation.
#' @noRd
plan_determinant <- function(.f, x, logarithm = TRUE, ...) {
  # That of a factorisation may be of the matrix, or of its root.
  power <- round(c(.f(miniature(x), logarithm = TRUE, ...)$modulus) / log(8), 1)
  stopifnot(power %in% c(0.5, 1), isTRUE(logarithm) || isFALSE(logarithm))
  if (!is_sparse(x)) {
    return(call("determinant", matrix_code(x), logarithm))
  }
  bquote({
    both <- .(system_code("determinant", x))
    modulus <- .(if (logarithm) quote(`(`) else quote(exp))(.(power) * both[1])
    structure(class = "det", list(
      modulus = structure(modulus, logarithm = .(logarithm)), sign = as.integer(both[2])
    ))
  })
}

#' @inheritParams plan_determinant
#' @noRd
plan_det <- function(.f, x) {
  stopifnot(x$sort == "Matrix", is.numeric(.f(miniature(x))))
  bquote({
    parts <- .(plan_determinant(Matrix::determinant, x))
    c(parts$sign * exp(parts$modulus))
  })
}

#' @param .f Function.
#' @param a,b Operands or constants.
#' @param system String, as for Matrix's `solve()`.
#' @noRd
plan_solve <- function(.f, a, b, system = "A") {
  if (isS4(a) && methods::is(a, "CHMfactor")) {
    sort <- sort_of(.f(a, specimen(b, entry_keys(b) + 0)))
    return(result_code(solved_by_factor(a, as_dense(b), system), sort))
  }
  stopifnot(identical(system, "A"))
  a <- as_operand(a)
  if (missing(b)) {
    check_dense_size(a$dim)
    sort <- sort_of(.f(miniature(a)))
    b <- as_operand(diag(a$dim[1]))
  } else {
    b <- as_dense(as_operand(b))
    sort <- sort_of(.f(miniature(a), miniature(b)))
  }
  stopifnot(a$dim == b$dim[1])
  values <- if (is_sparse(a)) system_code("solve", a, b$values) else
    call("as.vector", call("solve", matrix_code(a), matrix_code(b)))
  result_code(new_operand(b, values), sort)
}

#' @param factor A constant from `Matrix::Cholesky()`.
#' @param b Dense operand.
#' @inheritParams plan_solve
#' @noRd
solved_by_factor <- function(factor, b, system) {
  stopifnot(dim(factor) == b$dim[1])
  lower <- as_operand(methods::as(factor, "sparseMatrix"))
  if (system != "A" && Matrix::isLDL(factor)) {
    lower$values <- lower$values / lower$values[lower$i == lower$j][lower$j]
  }
  order <- as.vector(Matrix::solve(factor, seq_len(b$dim[1]) + 0, system = "P"))
  by_rows <- function(rows) values_at(b, c(matrix(entry_keys(b), b$dim[1])[rows, ]))
  for (step in if (system == "A") c("P", "L", "Lt", "Pt") else system) {
    b$values <- switch(step,
      P = by_rows(order), Pt = by_rows(order(order)),
      L = system_code("solve", lower, b$values),
      Lt = system_code("solve", transposed(lower), b$values),
      cannot_plan("has a `system` that has no native form")
    )
  }
  b
}

#' @inheritParams plan_determinant
#' @param pivot Flag.
#' @noRd
plan_chol <- function(.f, x, pivot = FALSE) {
  stopifnot(isFALSE(pivot), x$sort == "Matrix")
  sort <- sort_of(.f(miniature(x)))
  if (!is_sparse(x) || sort != "Matrix") {
    root <- bquote({
      square <- .(matrix_code(x))
      stopifnot(abs(square - t(square)) <= 1e-14 * abs(square))
      as.vector(chol(square))
    })
    return(result_code(dense_operand(sort, x$dim, root)))
  }
  bquote({
    root <- .(system_code("root", x))
    new_matrix(list(sort = "Matrix", dim = .(x$dim), i = root[[2]], j = root[[3]]), root[[1]])
  })
}

#' Nothing that translates shows the ordering or the form of the factors, so those are our own.
#'
#' @param A Operand.
#' @param perm,LDL,super Ignored.
#' @noRd
plan_cholesky <- function(A, perm, LDL, super) {
  stopifnot(is_sparse(A), A$sort == "Matrix")
  result_code(new_operand(A, system_code("definite", A)), "Cholesky")
}
