# Evaluates the arguments of a verb among the columns of a table, group by group.

verb_option <- "has an option, or a column without a name, that has no native form"

#' @param argument An item of `arguments_as_code()`.
#' @param columns List of variables that hide any others.
#' @noRd
evaluated <- function(argument, columns) argument$among(argument$code, columns)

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
  mask$`*size*` <- size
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
  is_whole <- !length(group_keys(frame)) && !inherits(frame, "rowwise_df")
  if (is_whole) list(NULL) else computed_by_r(dplyr_rows, blank(frame))
}

dplyr_rows <- function(frame) lapply(dplyr::group_rows(frame), identity)

#' @inheritParams columns_of
#' @noRd
group_keys <- function(frame) {
  grouped <- c("grouped_df", "rowwise_df")
  if (!all(class(frame) %in% c(grouped, "spec_tbl_df", "tbl_df", "tbl", "data.frame"))) {
    untranslatable("needs a data frame or a tibble")
  }
  if (inherits(frame, grouped)) computed_by_r(dplyr::group_vars, blank(frame))
}

without_columns <- function(class) {
  structure(list(), names = character(), row.names = 1L, class = class)
}
