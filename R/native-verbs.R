# Shims of the functions that read their arguments as code: the verbs of dplyr, tidyr and reshape2,
# `transform()` and `within()`. They get their arguments unevaluated, and only if some are not
# constant.

verb_shims <- list()

verb_shims$transform <- function(`_data`, ...) {
  frame <- if (is.data.frame(`_data`)) `_data` else as.data.frame(`_data`)
  values <- lapply(arguments_as_code(...), evaluated, columns_of(frame))
  do.call(moved, c(list(computed_by_r(mover, "base::transform"), `_data`), values))
}

verb_shims$within <- function(data, ...) {
  arguments <- arguments_as_code(...)
  if (!is.list(data) || length(arguments) != 1) untranslatable("needs a data frame or a list")
  code <- computed_by_r(listing_assigned, arguments[[1]]$code)
  if (is.null(code)) untranslatable("needs each of its statements to be a plain assignment")
  values <- arguments[[1]]$among(code, columns_of(data))
  # R lists the newest variable first.
  for (name in rev(names(values))) data[[name]] <- values[[name]]
  data
}

verb_shims$`%$%` <- function(lhs, rhs) evaluated(arguments_as_code(rhs)[[1]], columns_of(lhs))

verb_shims$replicate <- function(n, expr, simplify = "array") {
  argument <- arguments_as_code(expr)[[1]]
  sapply(integer(n), function(...) evaluated(argument, list()), simplify = simplify)
}

verb_shims$`dplyr::mutate` <- function(.data, ...) {
  like_frame(mutated(.data, tidy_arguments(arguments_as_code(...)))$columns, .data, TRUE)
}

verb_shims$`dplyr::transmute` <- function(.data, ...) {
  new <- mutated(.data, tidy_arguments(arguments_as_code(...)))
  like_frame(new$columns[union(group_keys(.data), new$names)], .data, TRUE)
}

verb_shims$`dplyr::filter` <- function(.data, ...) {
  arguments <- tidy_arguments(arguments_as_code(...))
  if (!length(arguments) || !is.null(names(arguments))) untranslatable(verb_option)
  conditions <- lapply(arguments, by_group, columns_of(.data), .data)
  stopifnot(vapply(conditions, is.logical, NA))
  sliced(.data, which(Reduce(`&`, conditions)))
}

verb_shims$`dplyr::summarise` <- function(.data, ..., .groups = NULL) {
  summarised(.data, tidy_arguments(arguments_as_code(...)), .groups)
}

verb_shims$`dplyr::summarize` <- verb_shims$`dplyr::summarise`

# The older forms of `across()`, for one function.
scoped_selectors <- list(all = NULL, at = ".vars", "if" = ".predicate")

verb_shims <- c(verb_shims, unlist(lapply(names(scoped_selectors), function(scope) {
  selector <- scoped_selectors[[scope]]
  formals <- alist(, , , )[seq_len(3 + length(selector))]
  names(formals) <- c(".tbl", selector, ".funs", "...")
  chosen <- if (scope != "all") bquote(arguments_as_code(.(as.name(selector)))[[1]]$code)
  arguments <- bquote(scoped_arguments(.(scope), .(chosen), arguments_as_code(.funs)[[1]], ...))
  bodies <- list(mutate = bquote({
    if (length(group_keys(.tbl))) untranslatable("needs a table with no groups")
    like_frame(mutated(.tbl, .(arguments))$columns, .tbl, TRUE)
  }), summarise = bquote(summarised(.tbl, .(arguments))))
  shims <- lapply(bodies, function(body) as.function(c(formals, body), topenv()))
  stats::setNames(shims, sprintf("dplyr::%s_%s", names(shims), scope))
})))

verb_shims$`dplyr::pull` <- function(.data, ...) {
  code <- lapply(arguments_as_code(...), `[[`, "code")
  name <- if (length(code) == 1 && is.null(names(code))) computed_by_r(deparse1, code[[1]])
  if (isTRUE(name %in% names(.data))) {
    return(.data[[name]])
  }
  moved(computed_by_r(mover, "dplyr::pull", ...), .data)
}

# These move the numbers of one table, which is their first argument and has this name. The
# arguments of the second kind are keys.
moving_verbs <- c(
  "dplyr::select" = ".data", "dplyr::rename" = ".data", "dplyr::relocate" = ".data",
  "dplyr::ungroup" = "x", "tibble::as_tibble" = "x", "tidyr::pivot_longer" = "data",
  "tidyr::pivot_wider" = "data", "tidyr::gather" = "data", "tidyr::spread" = "data",
  "reshape2::melt" = "data", "reshape2::dcast" = "data", "reshape2::acast" = "data",
  "utils::stack" = "x", "stats::reshape" = "data", "purrr::list_c" = "x",
  "purrr::list_rbind" = "x", "purrr::flatten_dbl" = ".x", "tibble::add_row" = ".data",
  "tibble::column_to_rownames" = ".data", "tidyr::unite" = "data", "tidyr::separate" = "data"
)
keyed_verbs <- c(
  "dplyr::arrange" = ".data", "dplyr::group_by" = ".data", "dplyr::distinct" = ".data",
  "dplyr::slice" = ".data", "dplyr::rowwise" = "data", "dplyr::slice_head" = ".data",
  "dplyr::slice_tail" = ".data"
)

one_table_verbs <- c(moving_verbs, keyed_verbs)

verb_shims[sub("^(stats|utils)::", "", names(one_table_verbs))] <- Map(function(name, first) {
  table <- as.name(first)
  code <- bquote({
    if (.(name %in% names(keyed_verbs))) check_keys(arguments_as_code(...), .(table))
    moved(computed_by_r(mover, .(name), ...), .(table))
  })
  as.function(c(stats::setNames(alist(, ), c(first, "...")), code), topenv())
}, names(one_table_verbs), one_table_verbs)

joining_verbs <- sprintf("dplyr::%s_join", c("inner", "left", "right", "full", "semi", "anti"))

verb_shims[joining_verbs] <- lapply(joining_verbs, function(name) {
  eval(bquote(function(x, y, by = NULL, ...) {
    if (!is.character(by)) untranslatable("needs the names of its keys in `by`")
    keys <- function(frame) columns_of(frame)[names(frame) %in% c(by, names(by))]
    if (!is_constant(keys(x)) || !is_constant(keys(y))) untranslatable(varying_key)
    moved(computed_by_r(mover, .(name), by = by, ...), x, y)
  }), topenv())
})

binding_verbs <- c("dplyr::bind_rows", "dplyr::bind_cols", "tidyr::expand_grid")

verb_shims[binding_verbs] <- lapply(binding_verbs, function(name) {
  eval(bquote(function(...) moved(computed_by_r(mover, .(name)), ...)), topenv())
})

verb_shims$`tibble::tibble` <- function(...) {
  arguments <- tidy_arguments(arguments_as_code(...))
  check_new_columns(names(arguments), NULL)
  columns <- list()
  for (name in names(arguments)) columns[[name]] <- evaluated(arguments[[name]], columns)
  moved(computed_by_r(mover, "tibble::as_tibble"), columns)
}

verb_shims$`dplyr::if_else` <- function(condition, true, false) {
  stopifnot(is.logical(condition), c(length(true), length(false)) %in% c(1, length(condition)))
  if (is.double(true) != is.double(false)) untranslatable("needs two arms of one type")
  forget_labels(ifelse(as.vector(condition), true, false))
}

verb_shims$`dplyr::between` <- function(x, left, right) {
  stopifnot(is.numeric(x), !is.object(x), length(left) == 1, length(right) == 1)
  stopifnot(!is.na(left), !is.na(right))
  as.vector(x >= left & x <= right)
}

verb_shims$`dplyr::cummean` <- function(x) cumsum(as.double(x)) / seq_along(x)

verb_shims$`tidyr::drop_na` <- function(data, ...) {
  tested <- if (...length()) moved(computed_by_r(mover, "dplyr::select", ...), data) else data
  sliced(data, complete_rows(tested))
}

verb_shims$`tidyr::replace_na` <- function(data, replace) {
  if (!is.double(data) || !is.vector(data)) untranslatable("needs a plain vector of doubles")
  stopifnot(length(replace) == 1)
  `[<-`(data, is.na(data), replace)
}

verb_shims$`dplyr::case_when` <- function(...) {
  arguments <- arguments_as_code(...)
  if (!is.null(names(arguments))) untranslatable(verb_option)
  side <- function(argument, place) {
    code <- computed_by_r(side_of_formula, argument$code, place)
    if (is.null(code)) untranslatable("needs each case written as `condition ~ value`")
    argument$among(code, list())
  }
  first_matches(lapply(arguments, side, 2), lapply(arguments, side, 3))
}

verb_shims$`dplyr::coalesce` <- function(...) {
  values <- list(...)
  first_matches(c(lapply(values[-length(values)], function(x) !is.na(x)), TRUE), values)
}

verb_shims[c("dplyr::lag", "dplyr::lead", "dplyr::first", "dplyr::last", "dplyr::nth")] <- lapply(
  c("dplyr::lag", "dplyr::lead", "dplyr::first", "dplyr::last", "dplyr::nth"),
  function(name) {
    eval(bquote(function(x, ...) moved(computed_by_r(mover, .(name)), x, ...)), topenv())
  }
)

#' Some rows of a table, as dplyr takes them
#'
#' @inheritParams some_rows
#' @noRd
sliced <- function(frame, rows) {
  if (is_constant(rows)) {
    return(moved(computed_by_r(mover, "dplyr::dplyr_row_slice", rows), frame))
  }
  if (!is.null(group_keys(frame))) untranslatable("has groups whose rows depend on the parameters")
  some_rows(columns_of(frame), rows, frame)
}

#' For each element, the value whose condition is the first to hold, or `NA`
#'
#' @param conditions,values Lists of vectors, each of one length or a single element.
#' @noRd
first_matches <- function(conditions, values) {
  is_bare <- function(x) is.double(x) && !is.array(x) && !is.object(x)
  if (!all(vapply(values, is_bare, NA))) untranslatable("needs plain vectors of doubles")
  sizes <- lengths(c(conditions, values))
  stopifnot(vapply(conditions, is.logical, NA), sizes %in% c(1, max(sizes)))
  chosen <- rep(NA_real_, max(sizes))
  for (case in rev(seq_along(values))) {
    holds <- rep_len(conditions[[case]], max(sizes))
    chosen <- ifelse(!is.na(holds) & holds, values[[case]], chosen)
  }
  forget_labels(chosen)
}

#' @param code Call or name.
#' @param place 2 for the left side, or 3 for the right.
#' @return That side, or `NULL` unless `code` is a formula with two.
#' @noRd
side_of_formula <- function(code, place) {
  if (is_call_to(code, "~") && length(code) == 3) code[[place]]
}

#' Code that also lists the variables that it has assigned, in the order of their first assignment
#'
#' @inheritParams side_of_formula
#' @return A call, or `NULL` unless each statement assigns to one variable and holds no other
#'   assignment.
#' @noRd
listing_assigned <- function(code) {
  statements <- if (is_call_to(code, "{")) as.list(code)[-1] else list(code)
  is_plain <- function(statement) {
    is_call_to(statement, "<-") &&
      sum(all.names(statement) %in% c("<-", "=", "<<-", "for", "assign", "rm", "eval")) == 1
  }
  if (!all(vapply(statements, is_plain, NA))) {
    return(NULL)
  }
  assigned <- unique(vapply(statements, function(statement) all.vars(statement[[2]])[1], ""))
  if (!anyNA(assigned)) call("{", code, as.call(c(quote(list), sapply(assigned, as.name))))
}
