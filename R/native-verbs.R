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
  if (!is.data.frame(data) || length(arguments) != 1) untranslatable("needs a data frame")
  code <- computed_by_r(listing_assigned, arguments[[1]]$code)
  if (is.null(code)) untranslatable("needs each of its statements to be a plain assignment")
  values <- arguments[[1]]$among(code, columns_of(data))
  # R lists the newest variable first.
  for (name in rev(names(values))) data[[name]] <- values[[name]]
  data
}

verb_shims$`dplyr::mutate` <- function(.data, ...) {
  like_frame(mutated(.data, arguments_as_code(...)), .data, TRUE)
}

verb_shims$`dplyr::transmute` <- function(.data, ...) {
  arguments <- arguments_as_code(...)
  like_frame(mutated(.data, arguments)[union(group_keys(.data), names(arguments))], .data, TRUE)
}

verb_shims$`dplyr::filter` <- function(.data, ...) {
  arguments <- arguments_as_code(...)
  if (!length(arguments) || !is.null(names(arguments))) untranslatable(verb_option)
  conditions <- lapply(arguments, by_group, columns_of(.data), .data)
  stopifnot(vapply(conditions, is.logical, NA))
  rows <- which(Reduce(`&`, conditions))
  if (is_constant(rows)) {
    return(moved(computed_by_r(mover, "dplyr::dplyr_row_slice", rows), .data))
  }
  if (length(group_keys(.data))) untranslatable("has groups whose rows depend on the parameters")
  some_rows(columns_of(.data), rows, .data)
}

verb_shims$`dplyr::summarise` <- function(.data, ..., .groups = NULL) {
  arguments <- arguments_as_code(...)
  keys <- group_keys(.data)
  check_new_columns(names(arguments), keys)
  if (length(keys) > 1 && is.null(.groups)) {
    untranslatable("gives a message unless it has `.groups`")
  }
  summaries <- lapply(group_rows(.data), function(rows) {
    columns <- in_rows(columns_of(.data), rows)
    size <- length(columns[[1]])
    for (name in names(arguments)) {
      columns[[name]] <- evaluated(arguments[[name]], with_pronouns(columns, size))
      if (length(columns[[name]]) != 1) untranslatable("needs one value for each group")
    }
    columns[names(arguments)]
  })
  summary_of <- function(name) unlist(lapply(summaries, `[[`, name))
  outline <- if (length(keys)) .data[keys] else computed_by_r(without_columns, class(.data))
  template <- computed_by_r(dplyr::summarise, outline, .groups = .groups)
  new <- stats::setNames(lapply(names(arguments), summary_of), names(arguments))
  like_frame(c(columns_of(template), new), template, TRUE)
}

verb_shims$`dplyr::summarize` <- verb_shims$`dplyr::summarise`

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
  "utils::stack" = "x", "stats::reshape" = "data"
)
keyed_verbs <- c(
  "dplyr::arrange" = ".data", "dplyr::group_by" = ".data", "dplyr::distinct" = ".data",
  "dplyr::slice" = ".data"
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

binding_verbs <- c("dplyr::bind_rows", "dplyr::bind_cols")

verb_shims[binding_verbs] <- lapply(binding_verbs, function(name) {
  eval(bquote(function(...) moved(computed_by_r(mover, .(name)), ...)), topenv())
})

verb_shims$`tibble::tibble` <- function(...) {
  arguments <- arguments_as_code(...)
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

verb_option <- "has an option, or a column without a name, that has no native form"

#' @param argument An item of `arguments_as_code()`.
#' @param columns List of variables that hide any others.
#' @noRd
evaluated <- function(argument, columns) argument$among(argument$code, columns)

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

#' @param names Character vector: those of a verb's arguments, or `NULL`.
#' @param keys Character vector: the columns that define the groups.
#' @noRd
check_new_columns <- function(names, keys) {
  is_plain <- length(names) && all(nzchar(names), !startsWith(names, "."), !names %in% keys)
  if (!is_plain || anyDuplicated(names)) untranslatable(verb_option)
}

#' Refuse keys that name a column that depends on the parameters
#'
#' @param arguments List from `arguments_as_code()`.
#' @inheritParams columns_of
#' @noRd
check_keys <- function(arguments, frame) {
  named <- unlist(lapply(arguments, function(argument) computed_by_r(all.vars, argument$code)))
  if (!is_constant(columns_of(frame)[names(frame) %in% named])) untranslatable(varying_key)
}

#' The columns of a table, after the arguments of `mutate()` have been added in turn
#'
#' @inheritParams check_keys
#' @noRd
mutated <- function(frame, arguments) {
  check_new_columns(names(arguments), group_keys(frame))
  columns <- columns_of(frame)
  for (name in names(arguments)) columns[[name]] <- by_group(arguments[[name]], columns, frame)
  columns
}

#' A value for each row of a table, evaluated within each of its groups
#'
#' @inheritParams evaluated
#' @inheritParams columns_of
#' @noRd
by_group <- function(argument, columns, frame) {
  groups <- group_rows(frame)
  values <- lapply(groups, function(rows) {
    own <- in_rows(columns, rows)
    size <- length(own[[1]])
    value <- evaluated(argument, with_pronouns(own, size))
    if (is.null(value) || is.list(value) || is.array(value)) untranslatable("needs plain columns")
    if (is_constant(length(value)) && length(value) == 1) value <- rep(value, size)
    stopifnot(length(value) == size)
    value
  })
  if (is.null(groups[[1]])) values[[1]] else do.call(c, values)[order(unlist(groups))]
}

#' @inheritParams evaluated
#' @param size Count of the rows.
#' @noRd
with_pronouns <- function(columns, size) {
  mask <- columns
  mask$.data <- columns
  if (!"n" %in% names(columns)) mask$n <- function() size
  mask
}

#' @inheritParams evaluated
#' @param rows Integer vector, or `NULL` for all.
#' @noRd
in_rows <- function(columns, rows) if (is.null(rows)) columns else lapply(columns, `[`, rows)

#' The rows of each group of a table, or `list(NULL)` if it has no groups
#'
#' @inheritParams columns_of
#' @noRd
group_rows <- function(frame) {
  if (!length(group_keys(frame))) list(NULL) else computed_by_r(dplyr_rows, blank(frame))
}

dplyr_rows <- function(frame) lapply(dplyr::group_rows(frame), identity)

#' @inheritParams columns_of
#' @noRd
group_keys <- function(frame) {
  if (!all(class(frame) %in% c("grouped_df", "spec_tbl_df", "tbl_df", "tbl", "data.frame"))) {
    untranslatable("needs a data frame or a tibble")
  }
  if (inherits(frame, "grouped_df")) computed_by_r(dplyr::group_vars, blank(frame))
}

without_columns <- function(class) {
  structure(list(), names = character(), row.names = 1L, class = class)
}
