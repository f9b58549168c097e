# Reads tables of observations and of model output, in the forms that people keep them in.
# modCost() runs this on every evaluation, so it avoids the methods of data frames.

#' A matrix, data frame or named vector in a form whose columns are quick to take
#'
#' @param x Any object: the argument's value.
#' @param name String: the argument's name.
#' @return A list of the column `names` and the `data`: a bare matrix, or a list of columns.
#' @noRd
as_table <- function(x, name) {
  if (is.atomic(x) && is.matrix(x)) {
    table <- list(names = dimnames(x)[[2L]], data = unclass(x))
  } else if (is.list(x) || (is.atomic(x) && length(dim(x)) < 2)) {
    table <- list(names = names(x), data = if (is.list(x)) unclass(x) else as.list(x))
    sizes <- lengths(table$data, use.names = FALSE)
    if (!is.data.frame(x) && any(sizes != sizes[1])) table <- NULL
  } else {
    table <- NULL
  }
  if (is.null(table$names)) {
    refuse(name, "must be a data frame, or a matrix or vector with names, not %s",
           describe_value(x))
  }
  table
}

#' @param table Result of `as_table()`.
#' @param position Count.
#' @noRd
column_at <- function(table, position) {
  values <- if (is.list(table$data)) table$data[[position]] else table$data[, position]
  names(values) <- NULL
  values
}

#' The position of a column, or an error that names it and any that looks like it
#'
#' @param table Result of `as_table()`.
#' @param column String.
#' @param name String: the argument that the table was given as.
#' @noRd
find_column <- function(table, column, name) {
  position <- match(column, table$names)
  if (is.na(position)) {
    alike <- table$names[tolower(trimws(table$names)) == tolower(trimws(column))]
    if (length(alike)) {
      refuse(name, "has no column `%s`, but it has `%s`; letter case and spaces must match",
             column, alike[1])
    }
    refuse(name, "has no column `%s`; its columns are %s", column,
           toString(table$names, width = 200))
  }
  position
}

#' A column that must hold numbers, dates or nothing
#'
#' @inheritParams find_column
#' @param position Count: where the column is.
#' @noRd
numeric_column <- function(table, column, name, position = find_column(table, column, name)) {
  values <- column_at(table, position)
  if (is.double(values) || is.numeric(values) || is.logical(values)) {
    return(values)
  }
  if (inherits(values, c("Date", "POSIXt"))) {
    return(if (is.list(values)) as.POSIXct(values) else values)
  }
  text <- trimws(as.character(values))
  text <- text[!is.na(text) & nzchar(text)]
  if (!length(text)) {
    return(rep(NA_real_, length(values)))
  }
  odd <- c(text[is.na(suppressWarnings(as.numeric(text)))], text)[1]
  refuse(name, "must have numbers in column `%s`, but it holds text, such as \"%s\"", column, odd)
}

#' The observations that are not missing, variable after variable
#'
#' @param obs Result of `as_table()`.
#' @param x,y,err The arguments of `modCost()`.
#' @return A list: the names of the `variables`; the vectors `x`, `value` and `error`, of which the
#'   first and last may be `NULL`; and the `rows` of those that each variable has.
#' @noRd
read_observations <- function(obs, x, y, err) {
  at <- if (!is.null(x)) numeric_column(obs, check_column_name(x, "x"), "obs")
  errors <- if (!is.null(err)) numeric_column(obs, check_column_name(err, "err"), "obs")
  if (is.numeric(y) && length(y) == 1 && y %in% seq_along(obs$names)) y <- obs$names[y]
  others <- seq_along(obs$names)[is.na(match(obs$names, c(x, err, y)))]
  if (is.null(y)) {
    values <- vector("list", length(others))
    for (k in seq_along(others)) {
      values[[k]] <- numeric_column(obs, obs$names[others[k]], "obs", others[k])
    }
    sizes <- lengths(values)
    name <- rep.int(obs$names[others], sizes)
    row <- rep.int(seq_len(max(sizes, 0L)), length(others))
    values <- unlist(values, use.names = FALSE)
  } else {
    values <- numeric_column(obs, check_column_name(y, "y"), "obs")
    name <- variable_names(obs, others)
    row <- seq_along(values)
  }
  kept <- seq_along(values)[if (is.null(x)) !is.na(values) else !is.na(values) & !is.na(at)]
  if (!length(kept)) refuse("obs", "holds no observations")
  variables <- unique.default(name[kept])
  if (anyNA(variables) || !all(nzchar(variables))) {
    refuse("obs", "has a value without the name of its variable")
  }
  # Variables keep the order in which they first appear, with a value or not.
  if (length(kept) < length(name)) variables <- intersect(name, variables)
  group <- match(name[kept], variables)
  if (is.unsorted(group)) kept <- kept[sort.list(group, method = "radix")]
  row <- row[kept]
  list(
    variables = variables, rows = consecutive_rows(tabulate(group, length(variables))),
    x = at[row], value = as.double(values[kept]), error = if (!is.null(err)) as.double(errors[row])
  )
}

#' The column of a long table that names the variables
#'
#' That is the one called `name`, or else the first that holds text, or else the first.
#'
#' @param obs Result of `as_table()`.
#' @param candidates Integer vector: the columns that have no other role.
#' @noRd
variable_names <- function(obs, candidates) {
  if (!length(candidates)) {
    refuse("obs", "must have a column of variable names if `y` is given; a wide table needs no `y`")
  }
  chosen <- candidates[obs$names[candidates] == "name"][1]
  if (is.na(chosen)) {
    is_text <- function(column) is.character(column) || is.factor(column)
    chosen <- c(Find(function(k) is_text(column_at(obs, k)), candidates), candidates)[1]
  }
  as.character(column_at(obs, chosen))
}

#' @inheritParams check_number
#' @noRd
check_column_name <- function(x, name) {
  if (!is.character(x) || length(x) != 1 || is.na(x)) {
    refuse(name, "must be the name of one column of `obs`, or NULL, not %s", describe_value(x))
  }
  x
}

#' The positions in each of some runs that follow one another
#'
#' @param counts Integer vector: their lengths, all above 0.
#' @noRd
consecutive_rows <- function(counts) {
  ends <- cumsum(counts)
  rows <- vector("list", length(counts))
  for (k in seq_along(counts)) rows[[k]] <- (ends[k] - counts[k] + 1L):ends[k]
  rows
}
