# Shims, as in native-verbs.R, of the functions that take a formula: `model.matrix()` and
# `aggregate()`.

formula_shims <- list()

formula_shims$model.matrix <- function(object, data = NULL, contrasts.arg = NULL) {
  formula <- read_formula(arguments_as_code(object)[[1]], object)
  columns <- columns_of(data)
  values <- formula_values(formula, columns)
  design_of(formula$code, names(columns), values, data, contrasts.arg)$design
}

formula_shims$aggregate <- function(x, ...) {
  argument <- arguments_as_code(x)[[1]]
  if (computed_by_r(is_formula_code, argument$code) || inherits(x, "formula")) {
    aggregated_by_formula(read_formula(argument, x), ...)
  } else if (is.data.frame(x)) {
    aggregated(columns_of(x), ...)
  } else if (is.null(attributes(unname(x))) && !is.list(x)) {
    aggregated(list(x = x), ...)
  } else {
    untranslatable("needs a formula, a data frame or a vector")
  }
}

#' The `code` of a formula, and the function `among(code, columns)` that evaluates its parts
#'
#' @inheritParams evaluated
#' @param value The argument itself. It is not evaluated if it is written as a formula, which may
#'   name variables that depend on the parameters.
#' @noRd
read_formula <- function(argument, value) {
  if (computed_by_r(is_formula_code, argument$code)) {
    return(argument)
  }
  if (!identical(class(value), "formula")) untranslatable("needs a plain formula")
  parts <- computed_by_r(formula_parts, value)
  list(code = parts$code, among = function(code, columns) {
    eval(code, c(columns, parts$named[!names(parts$named) %in% names(columns)]))
  })
}

is_formula_code <- function(code) is.call(code) && identical(code[[1]], as.name("~"))

#' @param formula Formula whose environment the translator has made.
#' @noRd
formula_parts <- function(formula) {
  home <- environment(formula)
  named <- c(as.list(home, all.names = TRUE), as.list(parent.env(home), all.names = TRUE))
  list(code = `attributes<-`(formula, NULL), named = named[!duplicated(names(named))])
}

#' @param code Call: a formula as it is written.
#' @param columns Character vector: the names that a dot stands for.
#' @noRd
formula_terms <- function(code, columns) {
  stats::terms(eval(code, baseenv()), data = sapply(columns, function(name) 0, simplify = FALSE))
}

#' The code of each variable of a formula, named as in a model frame
#'
#' @inheritParams formula_terms
#' @noRd
formula_variables <- function(code, columns) {
  codes <- as.list(attr(formula_terms(code, columns), "variables"))[-1]
  stats::setNames(codes, vapply(codes, deparse1, ""))
}

#' The value of each variable of a formula
#'
#' @param formula List from `read_formula()`, perhaps with the code of its `variables`.
#' @param columns List: the data.
#' @noRd
formula_values <- function(formula, columns) {
  codes <- formula$variables
  if (is.null(codes)) codes <- computed_by_r(formula_variables, formula$code, names(columns))
  lapply(codes, formula$among, columns)
}

#' The list of `design_plan()` with the true `design`, and the sum of any `offset` terms
#'
#' @inheritParams design_plan
#' @param data Data frame that names the rows; or else their names are not known.
#' @noRd
design_of <- function(code, columns, values, data, contrasts = NULL, xlevels = NULL) {
  varies <- !vapply(values, function(value) is_constant(value), NA)
  ones <- values
  for (place in which(varies)) {
    value <- values[[place]]
    if (!is.numeric(value) || length(dim(value)) > 2) untranslatable("needs numeric variables")
    values[[place]] <- as.double(value)
    stopifnot(!is.na(values[[place]]))
    ones[[place]] <- if (NCOL(value) == 1 && !is.matrix(value)) {
      rep(1, length(value))
    } else {
      matrix(1, nrow(value), ncol(value), dimnames = list(NULL, colnames(value)))
    }
  }
  plan <- computed_by_r(design_plan, code, columns, ones, contrasts, xlevels)
  if (is.null(plan)) untranslatable("has a missing value or a new level in its data")
  # A column is the product of its term's variables, and the plan has 1 for those that vary.
  design <- plan$design
  for (place in which(varies)) {
    if (NCOL(ones[[place]]) > 1 && sum(plan$has[place, ]) != ncol(ones[[place]])) {
      untranslatable("has a matrix that depends on the parameters in more than one term")
    }
    if (any(plan$has[place, ])) {
      design[, plan$has[place, ]] <- design[, plan$has[place, ]] * values[[place]]
    }
  }
  rownames(design) <- if (is.data.frame(data)) computed_by_r(row.names, blank(data))
  plan$design <- if (is.data.frame(data)) design else forget_labels(design)
  if (length(plan$terms_added)) {
    plan$offset <- Reduce(`+`, lapply(values[plan$terms_added], as.double))
  }
  plan
}

#' The `design` matrix, for each variable whether each column `has` it, and facts of the terms
#'
#' @inheritParams formula_terms
#' @param values List: the value of each variable.
#' @param contrasts List: the `contrasts.arg` of [model.matrix()].
#' @param xlevels List: the levels that factors are to have.
#' @return List, or `NULL` if a row would be dropped.
#' @noRd
design_plan <- function(code, columns, values, contrasts, xlevels) {
  for (name in names(xlevels)) values[[name]] <- factor(values[[name]], xlevels[[name]])
  rows <- unique(vapply(values, NROW, 0L))
  if (length(rows) != 1 || anyNA(values, recursive = TRUE)) {
    return(NULL)
  }
  terms <- formula_terms(code, columns)
  frame <- structure(values, class = "data.frame", row.names = c(NA, -rows), terms = terms)
  design <- stats::model.matrix(terms, frame, contrasts)
  has <- cbind(FALSE, matrix(attr(terms, "factors") > 0, length(values)))
  is_factor <- vapply(values, function(value) is.factor(value) || is.character(value), NA)
  list(
    design = `rownames<-`(design, NULL), has = has[, attr(design, "assign") + 1, drop = FALSE],
    xlevels = lapply(values[is_factor], function(value) levels(as.factor(value))),
    terms_added = attr(terms, "offset"), intercept = attr(terms, "intercept"),
    has_response = attr(terms, "response") == 1
  )
}

#' @param formula List from `read_formula()`.
#' @param data,FUN,... As for [aggregate()].
#' @noRd
aggregated_by_formula <- function(formula, data = NULL, FUN, ..., subset, na.action) {
  if (!missing(subset) || !missing(na.action)) untranslatable("has `subset` or `na.action`")
  columns <- columns_of(data)
  codes <- computed_by_r(aggregate_variables, formula$code, names(columns))
  if (is.null(codes)) untranslatable("needs a name for each response")
  responses <- lapply(codes$responses, formula$among, columns)
  is_plain <- vapply(responses, function(x) is.numeric(x) && !is.array(x), NA)
  if (!all(is_plain)) untranslatable("needs each response to be a numeric vector")
  if (length(responses) > 1) responses <- lapply(responses, as.double)
  stopifnot(!is.na(unlist(responses, use.names = FALSE)))
  aggregated(responses, lapply(codes$keys, formula$among, columns), FUN, ...)
}

#' The code of the `responses` and the `keys`; or `NULL`
#'
#' @inheritParams formula_terms
#' @noRd
aggregate_variables <- function(code, columns) {
  left <- code[[2]]
  keys <- formula_variables(code[-2], setdiff(columns, all.vars(left)))
  responses <- if (identical(left, quote(.))) {
    lapply(setdiff(columns, all.vars(code[[3]])), as.name)
  } else if (is_call_to(left, "cbind")) {
    as.list(left)[-1]
  } else {
    stats::setNames(list(left), deparse1(left))
  }
  labels <- vapply(responses, function(code) if (is.name(code)) as.character(code) else "", "")
  for (place in which(nzchar(names(responses)))) labels[place] <- names(responses)[place]
  if (length(code) == 3 && all(nzchar(labels))) {
    list(responses = stats::setNames(responses, labels), keys = keys)
  }
}

#' @param columns Named list of numeric vectors.
#' @param by,FUN,...,simplify,drop As for [aggregate()].
#' @noRd
aggregated <- function(columns, by, FUN, ..., simplify = TRUE, drop = TRUE) {
  if (!is_constant(by)) untranslatable(varying_key)
  if (!simplify || !drop) untranslatable("has `simplify` or `drop` switched off")
  FUN <- match.fun(FUN)
  plan <- computed_by_r(aggregate_plan, length(columns[[1]]), by)
  summaries <- lapply(columns, function(column) {
    values <- lapply(plan$rows, function(rows) FUN(column[rows], ...))
    if (any(lengths(values) != 1)) untranslatable("needs one number for each group")
    unlist(values, use.names = FALSE)
  })
  like_frame(c(columns_of(plan$keys), summaries), plan$keys, TRUE)
}

#' The `keys` of each group, as a data frame, and its `rows`
#'
#' @param size Count of the rows.
#' @inheritParams aggregated
#' @noRd
aggregate_plan <- function(size, by) {
  groups <- stats::aggregate(seq_len(size), by, identity, simplify = FALSE)
  list(keys = groups[-ncol(groups)], rows = unname(groups[[ncol(groups)]]))
}
