# Translates a call on the matrices of the Matrix package. Patterns are constant, so R works out
# that of the result, and writes code for its values. docs/sparse.md has the design.

#' A function of the values that vary, in terms that translate
#'
#' @param f Function that is called.
#' @param name String: the translator's name for it.
#' @param arguments List of its arguments, or of what is known of them.
#' @param sorts Character vector. Each argument is a `"constant"`, is `"empty"`, or is the
#'   `"pattern"` of a matrix or the `"extents"` of plain numbers that vary.
#' @return That function; or a string that says why there is none; or `NULL` if the call is not
#'   one of those that are planned.
#' @noRd
plan_matrix_call <- function(f, name, arguments, sorts) {
  if (name == "*pure*") name <- name_in_matrix(f)
  is_varying <- sorts %in% c("pattern", "extents")
  plan <- if (any(is_varying) || name == "@") matrix_plan(name)
  if (is.null(plan)) {
    return(NULL)
  }
  formals <- sprintf("values%d", cumsum(is_varying))
  for (k in which(is_varying)) {
    known <- arguments[[k]]
    if (sorts[k] == "extents") {
      if (length(known) > 2) return(NULL)
      known <- list(sort = c("vector", "matrix")[length(known)], dim = c(known, 1)[1:2])
    }
    arguments[[k]] <- new_operand(known, as.name(formals[k]))
  }
  arguments[sorts == "empty"] <- list(quote(expr = )) # nolint: spaces_inside_linter.
  context <- list(.f = f, .name = name)[intersect(c(".f", ".name"), names(formals(plan)))]
  unplanned <- function(condition) "has no native form for these matrices or options"
  tryCatch(
    {
      body <- suppressMessages(do.call(plan, c(context, arguments)))
      own <- stats::setNames(vector("list", sum(is_varying)), formals[is_varying])
      as.function(c(own, list(body)), topenv())
    },
    ironwalk_unplanned = conditionMessage, error = unplanned, warning = unplanned
  )
}

#' @param f Function.
#' @return Its name in Matrix, or `""`.
#' @noRd
name_in_matrix <- function(f) {
  is_named <- function(name) identical(get0(name, asNamespace("Matrix")), f)
  c(if (isNamespaceLoaded("Matrix")) Find(is_named, pure_functions$Matrix), "")[1]
}

#' The function that plans the calls of that name, or `NULL`
#'
#' @param name String.
#' @noRd
matrix_plan <- function(name) {
  switch(name,
    "+" = , "-" = , "*" = , "/" = , "^" = plan_arithmetic,
    abs = , sqrt = , exp = , expm1 = , log = , log1p = , log2 = , log10 = , sin = , cos = ,
    tanh = , gamma = , lgamma = plan_maths,
    "%*%" = , crossprod = , tcrossprod = plan_product,
    kronecker = , "%x%" = plan_kronecker,
    rowSums = , colSums = , rowMeans = , colMeans = plan_margin,
    determinant = plan_determinant, det = plan_det, solve = plan_solve, chol = plan_chol,
    Cholesky = plan_cholesky,
    sum = , mean = , max = , min = plan_summary,
    as.vector = , as.numeric = , as.double = plan_flatten,
    dim = function(x) as.integer(x$dim),
    length = function(x) length(specimen(x, entry_keys(x) + 0)),
    is.null = , is.matrix = , is.list = , is.function = , is.data.frame = function(x) FALSE,
    "@" = plan_slot, "@<-" = plan_new_slot,
    sparseMatrix = plan_sparse_matrix, Matrix = plan_matrix, "methods::as" = plan_as,
    forceSymmetric = plan_symmetric,
    "[" = , "[<-" = , t = , diag = , "diag<-" = , drop = , drop0 = , as.matrix = , as.array = ,
    cbind = , rbind = , bdiag = , tril = , triu = , band = , Diagonal = plan_move
  )
}

#' @param .f Function.
#' @param .name String: its name.
#' @param x Operand.
#' @noRd
plan_summary <- function(.f, .name, x) {
  stopifnot(is.finite(.f(miniature(x))))
  if (.name == "mean") {
    return(call("/", call("sum", x$values), prod(x$dim)))
  }
  if (entry_count(x) < prod(x$dim)) call(.name, x$values, 0) else call(.name, x$values)
}

#' @inheritParams plan_summary
#' @noRd
plan_flatten <- function(.f, x) {
  stopifnot(is.double(.f(miniature(x))))
  as_dense(x)$values
}

#' Of a square matrix, R may store only a triangle.
#'
#' @param object Operand, or a constant.
#' @param name String.
#' @noRd
plan_slot <- function(object, name) {
  if (!is_operand(object)) {
    value <- methods::slot(object, name)
    stopifnot(!is.language(value))
    return(value)
  }
  stopifnot(object$sort == "Matrix")
  if (name == "Dim") {
    return(as.integer(object$dim))
  }
  stopifnot(name == "x", !is_sparse(object), object$dim[2] == 1)
  object$values
}

#' @inheritParams plan_slot
#' @param value Operand.
#' @noRd
plan_new_slot <- function(object, name, value) {
  stopifnot(name == "x", is.double(object@x), entry_count(value) == length(object@x))
  stopifnot(value$sort == "vector", !length(attr(object, "factors")))
  traced(function(x) `attr<-`(object, "x", x), list(value))
}

#' Entries that are given twice add up.
#'
#' @param .f Function.
#' @param ... Its arguments.
#' @param x Operand.
#' @noRd
plan_sparse_matrix <- function(.f, ..., x) {
  options <- list(...)
  stopifnot(!any(vapply(options, is_operand, NA)), !isTRUE(options$use.last.ij))
  options$repr <- options$giveCsparse <- NULL
  numbered <- do.call(.f, c(options, list(x = seq_len(entry_count(x)) + 0, repr = "T")))
  keys <- numbered@j * as.double(nrow(numbered)) + numbered@i + 1
  from <- numbered@x
  if (methods::is(numbered, "symmetricMatrix")) {
    is_mirrored <- numbered@i != numbered@j
    keys <- c(keys, (numbered@i * as.double(nrow(numbered)) + numbered@j + 1)[is_mirrored])
    from <- c(from, from[is_mirrored])
  }
  kept <- sort(unique(keys))
  values <- call("linear_map", x$values, match(keys, kept), from, 1, length(kept))
  result_code(sparse_operand(dim(numbered), kept, values))
}

#' R chooses the class by the values, which changes no result that translates.
#'
#' @param data Operand.
#' @param nrow,ncol,byrow As for [matrix()].
#' @param sparse,doDiag Ignored.
#' @noRd
plan_matrix <- function(data, nrow, ncol, byrow = FALSE, sparse, doDiag) {
  if (data$sort != "vector") {
    stopifnot(missing(nrow), missing(ncol), !byrow, data$sort != "Cholesky")
    return(result_code(data, "Matrix"))
  }
  shape <- c(if (!missing(nrow)) list(nrow = nrow), if (!missing(ncol)) list(ncol = ncol))
  places <- do.call(matrix, c(list(entry_keys(data), byrow = byrow), shape))
  result_code(dense_operand("Matrix", dim(places), values_at(data, c(places))))
}

#' @param object Operand.
#' @param Class String.
#' @noRd
plan_as <- function(object, Class) {
  stopifnot(object$sort != "Cholesky", Class %in% c(
    "CsparseMatrix", "TsparseMatrix", "sparseMatrix", "denseMatrix", "generalMatrix", "dMatrix",
    "dgCMatrix", "matrix", "numeric", "vector"
  ))
  result_code(object, sort_of(methods::as(miniature(object), Class)))
}

#' @param .f Function.
#' @param x Operand.
#' @param ... Its `uplo`.
#' @noRd
plan_symmetric <- function(.f, x, ...) {
  # By default R keeps the triangle that it has stored.
  stopifnot(...length() > 0 || !is_sparse(x) || any(x$i < x$j) || all(x$i == x$j))
  traced(function(x) .f(x, ...), list(x))
}

#' A function that only moves elements
#'
#' @inheritParams plan_summary
#' @param ... Its arguments.
#' @noRd
plan_move <- function(.f, .name, ...) {
  arguments <- as.list(substitute(list(...)))[-1]
  places <- seq_along(arguments)
  is_data <- switch(.name,
    cbind = , rbind = , bdiag = places > 0,
    "[<-" = , "diag<-" = places %in% range(places),
    Diagonal = vapply(arguments, is_operand, NA),
    places == 1
  )
  stopifnot(!vapply(arguments[!is_data], is_operand, NA))
  traced(function(...) do.call(.f, replace(arguments, is_data, list(...))),
         lapply(arguments[is_data], as_operand))
}

#' Finds where each value goes by numbering them, and then checks that on other numbers
#'
#' @param move Function of a specimen of each operand.
#' @param operands List.
#' @noRd
traced <- function(move, operands) {
  counts <- vapply(operands, entry_count, 0)
  owners <- factor(rep(seq_along(operands), counts), seq_along(operands))
  on <- function(values) {
    as_operand(do.call(move, unname(Map(specimen, operands, split(values, owners)))))
  }
  # From 2, since 1 may be that of a unit diagonal.
  numbered <- on(seq_len(sum(counts)) + 1)
  places <- numbered$values + 1
  others <- c(0, 1, sin(seq_len(sum(counts))))
  stopifnot(places %in% seq_along(others),
            identical(values_on(on(others[-(1:2)]), entry_keys(numbered)), others[places]))
  values <- lapply(unname(operands), `[[`, "values")
  joined <- if (all(places > 2)) values else c(list(c(0, 1)), values)
  all <- dense_operand("vector", c(sum(counts) + 2 * any(places <= 2), 1),
                       as.call(c(quote(c), joined)))
  result_code(new_operand(numbered, values_at(all, places - 2 * all(places > 2))))
}
