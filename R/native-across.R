# The arguments of `mutate()` and `summarise()`, and the columns that they add, one each or by
# `across()`.

#' A list of the `columns` after each argument has been added in turn, and the `names` of the new
#'
#' @inheritParams check_keys
#' @inheritParams check_new_columns
#' @param columns List of vectors.
#' @param compute Function of one argument and the columns so far, which gives a new column.
#' @noRd
with_new_columns <- function(columns, arguments, keys, compute) {
  added <- character()
  for (place in seq_along(arguments)) {
    argument <- arguments[place]
    if (!isTRUE(nzchar(names(argument)))) {
      call <- computed_by_r(across_parts, argument[[1]]$code)
      argument <- if (is.null(call)) {
        stats::setNames(argument, computed_by_r(default_name, argument[[1]]$written))
      } else {
        across_arguments(call, argument[[1]]$among, columns[!names(columns) %in% keys])
      }
    }
    check_new_columns(names(argument), keys)
    columns[names(argument)] <- lapply(argument, compute, columns)
    added <- union(added, names(argument))
  }
  if (!length(added)) untranslatable(verb_option)
  list(columns = columns, names = added)
}

#' `with_new_columns()`, for the arguments of `mutate()`
#'
#' @inheritParams check_keys
#' @noRd
mutated <- function(frame, arguments) {
  compute <- function(argument, columns) {
    if (!is.null(argument$code)) by_group(argument, columns, frame)
  }
  new <- with_new_columns(columns_of(frame), arguments, group_keys(frame), compute)
  is_kept <- !vapply(new$columns, is.null, NA)
  list(columns = new$columns[is_kept], names = intersect(new$names, names(is_kept)[is_kept]))
}

#' The table that `summarise()` gives
#'
#' @inheritParams check_keys
#' @param .groups As for `dplyr::summarise()`.
#' @noRd
summarised <- function(frame, arguments, .groups = NULL) {
  keys <- group_keys(frame)
  if (inherits(frame, "rowwise_df")) untranslatable("needs a table that is not by rows")
  if (length(keys) > 1 && is.null(.groups)) {
    untranslatable("gives a message unless it has `.groups`")
  }
  summaries <- lapply(group_rows(frame), function(rows) {
    columns <- in_rows(columns_of(frame), rows)
    size <- length(columns[[1]])
    new <- with_new_columns(columns, arguments, keys, function(argument, columns) {
      value <- evaluated(argument, with_pronouns(columns, size))
      if (length(value) != 1) untranslatable("needs one value for each group")
      value
    })
    new$columns[new$names]
  })
  labels <- names(summaries[[1]])
  summary_of <- function(name) unlist(lapply(summaries, `[[`, name))
  outline <- if (length(keys)) frame[keys] else computed_by_r(without_columns, class(frame))
  template <- computed_by_r(dplyr::summarise, outline, .groups = .groups)
  new <- stats::setNames(lapply(labels, summary_of), labels)
  like_frame(c(columns_of(template), new), template, TRUE)
}

#' The arguments of a verb of the tidyverse, with code that means the same in plain R
#'
#' @inheritParams check_keys
#' @noRd
tidy_arguments <- function(arguments) {
  lapply(arguments, function(argument) {
    code <- argument$code
    if (computed_by_r(has_injection, code)) untranslatable("has `!!`, `{{ }}` or `:=`")
    list(code = computed_by_r(with_group_size, code), among = argument$among, written = code)
  })
}

#' @param code Any code.
#' @noRd
has_injection <- function(code) {
  is_doubled <- function(head) {
    is_call_to(code, head) && length(code) == 2 && is_call_to(code[[2]], head)
  }
  is.call(code) && (is_doubled("!") || is_doubled("{") || is_call_to(code, ":=") ||
                      any(vapply(Filter(is.call, as.list(code)), has_injection, NA)))
}

#' `code`, with the variable `*size*` in place of `n()`, and likewise for `row_number()`
#'
#' @inheritParams has_injection
#' @noRd
with_group_size <- function(code) {
  if (!is.call(code)) {
    return(code)
  }
  name <- if (length(code) == 1) sub("^dplyr::", "", deparse1(code[[1]])) else ""
  if (name %in% c("n", "row_number")) {
    return(if (name == "n") quote(`*size*`) else quote(seq_len(`*size*`)))
  }
  for (place in which(vapply(as.list(code), is.call, NA))) {
    code[[place]] <- with_group_size(code[[place]])
  }
  code
}

#' The name that dplyr gives to an argument without one; or `""` if it may shorten it
#'
#' @param code Call or name.
#' @noRd
default_name <- function(code) if (nchar(deparse1(code)) < 50) deparse1(code) else ""

#' The parts of a call of `across()`, or `NULL` for any other code
#'
#' @inheritParams default_name
#' @return List of the code that makes the `selection`, that of each of the `functions`, and the
#'   `pattern` of the names.
#' @noRd
across_parts <- function(code) {
  if (!is.call(code) || !deparse1(code[[1]]) %in% c("across", "dplyr::across")) {
    return(NULL)
  }
  given <- as.list(match.call(function(.cols, .fns, ..., .names) NULL, code))
  stopifnot(names(given)[-1] %in% c(".cols", ".fns", ".names"))
  is_list <- is_call_to(given$.fns, "list")
  functions <- if (is_list) as.list(given$.fns)[-1] else list(given$.fns)
  stopifnot(!is_list || length(names(functions)) && all(nzchar(names(functions))))
  # Any other predicate could look at numbers that depend on the parameters.
  stopifnot(!grepl("where", gsub("where(is.numeric)", "", deparse1(given$.cols), fixed = TRUE)))
  pattern <- c(given$.names, if (is_list) "{.col}_{.fn}" else "{.col}")[[1]]
  stopifnot(is.character(pattern), is_list || !grepl("fn}", pattern, fixed = TRUE))
  selection <- bquote(`*by R*`(`*select*`, `*table*`, .(given$.cols)))
  list(selection = selection, functions = functions, pattern = pattern)
}

#' An argument, like those of `arguments_as_code()`, for each column that `across()` makes
#'
#' @param call List from `across_parts()`.
#' @param among Function, as in `arguments_as_code()`.
#' @param columns List of the columns to choose from.
#' @noRd
across_arguments <- function(call, among, columns) {
  table <- lapply(columns, function(column) if (is.numeric(column)) 0 else NA)
  tools <- list(`*by R*` = computed_by_r, `*select*` = selected_names, `*table*` = table)
  chosen <- among(call$selection, tools)
  one <- function(name, code) {
    list(code = code, among = function(code, mask) {
      # A function that is given by its name is never a column.
      masked <- function(code, own) among(code, c(mask, own))
      value <- function() among(code, if (computed_by_r(is.name, code)) list() else mask)
      as_mapper(list(code = code, among = masked), checked_function(value()))(mask[[name]])
    })
  }
  arguments <- lapply(chosen, function(name) lapply(call$functions, one, name = name))
  labels <- computed_by_r(across_names, call$pattern, chosen, names(call$functions))
  stats::setNames(do.call(c, arguments), labels)
}

#' @param f Any object, which must be a function. To purrr a string would name an item.
#' @noRd
checked_function <- function(f) if (is.function(f)) f else untranslatable("needs a function")

#' @param table List with an item for each column.
#' @param ... A selection of dplyr's, which does not rename.
#' @noRd
selected_names <- function(table, ...) {
  numbered <- Map(function(item, place) if (is.numeric(item)) place else paste(place), table,
                  seq_along(table))
  places <- vapply(dplyr::select(as.data.frame(numbered, check.names = FALSE), ...), as.integer, 0L)
  chosen <- names(places)
  stopifnot(identical(unname(places), match(chosen, names(table))))
  chosen
}

#' @param pattern String with `{.col}` and perhaps `{.fn}`.
#' @param columns,functions Character vectors; the second may be `NULL`.
#' @noRd
across_names <- function(pattern, columns, functions) {
  name <- function(f, column) gsub("\\{\\.?fn\\}", f, gsub("\\{\\.?col\\}", column, pattern))
  labels <- c(outer(c(functions, if (is.null(functions)) ""), columns, Vectorize(name)))
  stopifnot(!grepl("[{\\\\]", c(labels, columns)))
  labels
}

#' The arguments of `mutate_at()` or its kin, as one call of `across()`
#'
#' @param .scope String: `"all"`, `"at"` or `"if"`.
#' @param .chosen Code that chooses the columns, or `NULL`.
#' @param .function An item of `arguments_as_code()`.
#' @param ... Further arguments, which are refused.
#' @noRd
scoped_arguments <- function(.scope, .chosen, .function, ...) {
  code <- .function$code
  code <- computed_by_r(scoped_code, .scope, .chosen, code)
  if (...length() || is.null(code)) untranslatable("needs one function, with no further arguments")
  tidy_arguments(list(list(code = code, among = .function$among)))
}

#' @param scope,chosen As for `scoped_arguments()`.
#' @param f Code of a function. A list of them names its columns by other rules.
#' @noRd
scoped_code <- function(scope, chosen, f) {
  is_listed <- is.call(chosen) && deparse1(chosen[[1]]) %in% c("vars", "dplyr::vars")
  selection <- switch(scope,
    all = quote(everything()), "if" = call("where", chosen),
    at = if (is_listed) `[[<-`(chosen, 1, quote(c)) else bquote(all_of(paste0(.(chosen))))
  )
  if (!is_call_to(f, "list")) call("across", selection, f)
}
