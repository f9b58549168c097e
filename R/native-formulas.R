# Shims, as in native-verbs.R, of the functions that take a formula: `model.matrix()`,
# `aggregate()` and purrr's maps.

formula_shims <- list()

formula_shims$model.matrix <- function(object, data = NULL, contrasts.arg = NULL) {
  formula <- read_formula(arguments_as_code(object)[[1]], object)
  columns <- columns_of(data)
  codes <- computed_by_r(formula_variables, formula$code, names(columns))
  values <- lapply(codes, formula$among, columns)
  varies <- !vapply(values, function(value) is_constant(value), NA)
  for (value in values[varies]) {
    if (!is.numeric(value) || NCOL(value) != 1) untranslatable("needs each variable to be a vector")
    stopifnot(!is.na(as.double(value)))
  }
  values[varies] <- lapply(values[varies], as.double)
  plan <- computed_by_r(design_plan, formula$code, names(columns), blank(values), contrasts.arg)
  if (is.null(plan)) untranslatable("has a missing value in its data")
  # A column is the product of its term's variables, and the plan has 1 for those that vary.
  design <- plan$design
  for (place in which(varies)) {
    design[, plan$has[place, ]] <- design[, plan$has[place, ]] * values[[place]]
  }
  rownames(design) <- if (is.data.frame(data)) computed_by_r(row.names, blank(data))
  if (is.data.frame(data)) design else forget_labels(design)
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

#' The `design` matrix, and for each variable whether each column `has` it; or `NULL`
#'
#' @inheritParams formula_terms
#' @param values List: the value of each variable.
#' @param contrasts List: the `contrasts.arg` of [model.matrix()].
#' @noRd
design_plan <- function(code, columns, values, contrasts) {
  rows <- unique(vapply(values, NROW, 0L))
  if (length(rows) != 1 || anyNA(values, recursive = TRUE)) {
    return(NULL)
  }
  terms <- formula_terms(code, columns)
  frame <- structure(values, class = "data.frame", row.names = c(NA, -rows), terms = terms)
  design <- stats::model.matrix(terms, frame, contrasts)
  has <- cbind(FALSE, matrix(attr(terms, "factors") > 0, length(values)))
  list(design = `rownames<-`(design, NULL), has = has[, attr(design, "assign") + 1, drop = FALSE])
}

#' @param formula List from `read_formula()`.
#' @param data,FUN,... As for [aggregate()].
#' @noRd
aggregated_by_formula <- function(formula, data = NULL, FUN, ..., subset, na.action) {
  if (!missing(subset) || !missing(na.action)) untranslatable("has `subset` or `na.action`")
  columns <- columns_of(data)
  codes <- computed_by_r(aggregate_variables, formula$code, names(columns))
  if (is.null(codes)) untranslatable("needs the names of columns on the left of its formula")
  responses <- lapply(codes$responses, formula$among, columns)
  stopifnot(!is.na(unlist(responses, use.names = FALSE)))
  aggregated(responses, lapply(codes$keys, formula$among, columns), FUN, ...)
}

#' The code of the `responses` and the `keys`; or `NULL`
#'
#' @inheritParams formula_terms
#' @noRd
aggregate_variables <- function(code, columns) {
  left <- code[[2]]
  is_bound <- is.call(left) && identical(left[[1]], quote(cbind)) && is.null(names(left))
  responses <- if (is_bound) as.list(left)[-1] else list(left)
  if (length(code) == 3 && !identical(left, quote(.)) && all(vapply(responses, is.name, NA))) {
    list(responses = stats::setNames(responses, as.character(responses)),
         keys = formula_variables(code, columns)[-1])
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

# What purrr's suffixes promise of each value.
map_templates <- list(NULL, "_dbl" = 0, "_int" = 0L, "_lgl" = NA)

map_shims <- list(
  map = function(.x, .f, ...) {
    f <- as_mapper(arguments_as_code(.f)[[1]], .f)
    mapped(.x, function(x) f(x, ...), template)
  },
  map2 = function(.x, .y, .f, ...) {
    mapped_together(list(.x, .y), as_mapper(arguments_as_code(.f)[[1]], .f), template, ...)
  },
  imap = function(.x, .f, ...) {
    keys <- if (is.null(names(.x))) seq_along(.x) else names(.x)
    mapped_together(list(.x, keys), as_mapper(arguments_as_code(.f)[[1]], .f), template, ...)
  },
  pmap = function(.l, .f, ...) {
    mapped_together(columns_of(.l), as_mapper(arguments_as_code(.f)[[1]], .f), template, ...)
  }
)

formula_shims <- c(formula_shims, unlist(unname(Map(function(template, suffix) {
  with_template <- function(f) {
    `body<-`(f, value = do.call(substitute, list(body(f), list(template = template))))
  }
  stats::setNames(lapply(map_shims, with_template), paste0("purrr::", names(map_shims), suffix))
}, map_templates, names(map_templates)))))

formula_shims$`purrr::reduce` <- function(.x, .f, .init) {
  f <- as_mapper(arguments_as_code(.f)[[1]], .f)
  if (missing(.init)) Reduce(f, .x) else Reduce(f, .x, .init)
}

formula_shims$`purrr::accumulate` <- function(.x, .f, .init) {
  f <- as_mapper(arguments_as_code(.f)[[1]], .f)
  values <- if (missing(.init)) Reduce(f, .x, accumulate = TRUE) else Reduce(f, .x, .init, , TRUE)
  if (is.null(names(.x))) values else forget_labels(values)
}

#' What purrr makes of a formula, a function, or the name or position of an item
#'
#' @inheritParams read_formula
#' @noRd
as_mapper <- function(argument, value) {
  if (computed_by_r(is_formula_code, argument$code)) {
    body <- computed_by_r(mapper_body, argument$code)
    return(function(...) {
      given <- list(...)
      names(given) <- paste0("*", seq_along(given))
      argument$among(body, c(given, list(. = given[[1]], .x = given[[1]]),
                             if (length(given) > 1) list(.y = given[[2]])))
    })
  }
  if (is.function(value)) {
    return(value)
  }
  if (!is.vector(value) || length(value) != 1) untranslatable("needs a function or a formula")
  function(x) x[[value]]
}

#' The one side of a formula, with a plain name for each of `..1`, `..2` and so on
#'
#' @inheritParams formula_terms
#' @noRd
mapper_body <- function(code) {
  stopifnot(length(code) == 2, !"..." %in% all.names(code))
  dots <- grep("^[.][.][0-9]+$", all.names(code), value = TRUE)
  do.call(substitute, list(code[[2]], sapply(dots, function(x) as.name(sub("..", "*", x)))))
}

#' @param items Vector or list.
#' @param f Function of one item.
#' @param template The `FUN.VALUE` of [vapply()], or `NULL` for a list.
#' @noRd
mapped <- function(items, f, template) {
  if (is.null(template)) {
    return(lapply(items, f))
  }
  vapply(items, f, template, USE.NAMES = !is.null(names(items)))
}

#' @param lists List of vectors or lists, each of one length or of length 1.
#' @inheritParams mapped
#' @param ... Further arguments of `f`.
#' @noRd
mapped_together <- function(lists, f, template, ...) {
  size <- max(lengths(lists))
  stopifnot(lengths(lists) %in% c(1, size))
  item <- function(x, place) x[[if (length(x) == 1) 1 else place]]
  each <- function(place) do.call(f, c(lapply(lists, item, place), list(...)))
  values <- mapped(seq_len(size), each, template)
  if (is.null(names(lists[[1]]))) unname(values) else forget_labels(values)
}
