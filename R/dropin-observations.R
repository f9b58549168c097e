# Reads tables of observations and of model output, in the forms that people keep them in.
# modCost() runs this on every evaluation, so it avoids the methods of data frames.

#' A matrix, data frame or named vector in a form whose columns are quick to take
#'
#' @param x Any object: the argument's value.
#' @param name String: the argument's name.
#' @return A list of the column `names`, the number of `rows`, and the `data`: a double matrix or a
#'   list of columns.
#' @noRd
as_table <- function(x, name) {
  table <- NULL
  if (is.double(x) && is.matrix(x)) {
    table <- list(names = dimnames(x)[[2L]], rows = dim(x)[1L], data = x)
  } else if (is.data.frame(x)) {
    table <- list(names = names(x), rows = .row_names_info(x, 2L), data = unclass(x))
  } else if (is.atomic(x) && !is.null(colnames(x)) && is.matrix(x)) {
    table <- as_table(as.data.frame(unclass(x)), name)
  } else if (is.vector(x) && length(unique(lengths(x))) == 1) {
    table <- list(names = names(x), rows = length(x[[1]]), data = as.list(x))
  }
  if (is.null(table$names)) {
    refuse(name, "must be a data frame, or a matrix or vector with names, not %s",
           describe_value(x))
  }
  if (is.list(table$data)) with_true_numbers(table) else table
}

#' Convert the columns whose class keeps their numbers elsewhere, as a period of lubridate's does
#'
#' @param table Result of `as_table()`, with a list of columns.
#' @return `table`, with the class of each column that was converted in `converted`.
#' @noRd
with_true_numbers <- function(table) {
  for (position in seq_along(table$data)) {
    column <- table$data[[position]]
    if (!is.object(column) || typeof(column) != "double") next
    # A stored column has no methods until its package is loaded.
    package <- attr(class(column), "package")
    if (!is.null(package) && package != ".GlobalEnv") loadNamespace(package)
    numbers <- as.double(column)
    if (isS4(column) || !identical(numbers, as.double(unclass(column)))) {
      table$data[[position]] <- numbers
      table$converted[table$names[position]] <- class(column)[1]
    }
  }
  table
}

#' @param table Result of `as_table()`.
#' @param position Count.
#' @noRd
column_at <- function(table, position) {
  if (is.list(table$data)) table$data[[position]] else table$data[, position]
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

#' A column as doubles or dates. It may be blank, but must hold no text.
#'
#' @inheritParams find_column
#' @param position Count: where the column is.
#' @noRd
numeric_column <- function(table, position, name) {
  values <- column_at(table, position)
  column <- table$names[position]
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  if (length(values) != table$rows || is.list(values)) {
    refuse(name, "must have one number in each row of column `%s`", column)
  }
  if (is.double(values)) {
    return(values)
  }
  if (is.numeric(values) || is.logical(values) || inherits(values, c("Date", "POSIXct"))) {
    return(as.double(values))
  }
  text <- trimws(as.character(values))
  text <- text[!is.na(text) & nzchar(text)]
  if (!length(text)) {
    return(rep(NA_real_, length(values)))
  }
  odd <- c(text[is.na(suppressWarnings(as.numeric(text)))], text)[1]
  refuse(name, "must have numbers in column `%s`, but it holds text, such as \"%s\"", column, odd)
}

#' What each column of the observations is for
#'
#' @param obs Result of `as_table()`.
#' @param x,y,err The arguments of `modCost()`.
#' @return A list: the positions of `x` and `err`, or `NULL`, and of the `values`; whether the table
#'   is `long`; the names of its `variables`; and the `groups`, which say whose each row of a long
#'   table is, or each column of values of a wide one.
#' @noRd
column_roles <- function(obs, x, y, err) {
  if (!is.null(x)) x <- find_column(obs, check_column_name(x, "x"), "obs")
  if (!is.null(err)) err <- find_column(obs, check_column_name(err, "err"), "obs")
  columns <- seq_along(obs$names)
  long <- !is.null(y)
  if (long) {
    is_position <- is.numeric(y) && length(y) == 1 && y %in% columns
    y <- if (is_position) as.integer(y) else find_column(obs, check_column_name(y, "y"), "obs")
  }
  others <- columns[is.na(match(columns, c(x, err, y)))]
  labels <- if (long) variable_names(obs, others) else obs$names[others]
  variables <- labels[match(labels, labels) == seq_along(labels)]
  list(x = x, err = err, values = if (long) y else others, long = long, variables = variables,
       groups = match(labels, variables))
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
