# Shims, as in native-verbs.R, of the functions that make a table or choose its rows. The attribute
# `call` of a result is not kept.

table_shims <- list()

table_shims$table <- function(...) {
  codes <- lapply(arguments_as_code(...), `[[`, "code")
  if (any(names(codes) %in% names(formals(table)))) untranslatable(unknown_option)
  factors <- lapply(list(...), with_fixed_levels)
  template <- computed_by_r(empty_table, lapply(factors, levels), codes)
  stopifnot(lengths(factors) == length(factors[[1]]))
  cell <- 0
  for (place in rev(seq_along(factors))) {
    cell <- cell * dim(template)[place] + as.double(factors[[place]]) - 1
  }
  `attributes<-`(tabulate(cell[!is.na(cell)] + 1, length(template)), attributes(template))
}

table_shims$xtabs <- function(formula, data = NULL, ...) {
  if (...length()) untranslatable(unknown_option)
  formula <- read_formula(arguments_as_code(formula)[[1]], formula)
  values <- formula_values(formula, columns_of(data))
  if (!computed_by_r(has_response, formula$code) || !is_constant(values[-1])) {
    untranslatable(varying_key)
  }
  if (!is.double(values[[1]]) || is.array(values[[1]])) untranslatable("needs a vector of doubles")
  if (anyNA(values[-1], recursive = TRUE)) untranslatable("has a missing key")
  stopifnot(!is.na(values[[1]]))
  `class<-`(tapply(values[[1]], values[-1], sum, default = 0), c("xtabs", "table"))
}

table_shims$by <- function(data, INDICES, FUN, ..., simplify = TRUE) {
  if (!is.list(INDICES)) {
    label <- computed_by_r(first_line, arguments_as_code(INDICES)[[1]]$code)
    INDICES <- stats::setNames(list(INDICES), label)
  }
  if (is.array(data)) data <- as.data.frame(data)
  FUN <- match.fun(FUN)
  part <- function(rows) if (is.data.frame(data)) data[rows, , drop = FALSE] else data[rows]
  each <- function(rows) FUN(part(rows), ...)
  `class<-`(tapply(seq_len(NROW(data)), INDICES, each, simplify = simplify), "by")
}

table_shims$subset <- function(x, subset, select, drop = FALSE) {
  is_frame <- is.data.frame(x)
  if (is_frame) group_keys(x) else if (is.object(x) || is.array(x)) untranslatable(plain_only)
  rows <- TRUE
  if (!missing(subset) || !is_frame) {
    keep <- evaluated(arguments_as_code(subset)[[1]], if (is_frame) columns_of(x) else list())
    if (!is.logical(keep)) untranslatable("needs a logical condition")
    stopifnot(length(keep) == NROW(x))
    rows <- which(keep)
  }
  if (!is_frame) {
    return(x[rows])
  }
  places <- as.list(stats::setNames(seq_along(names(x)), names(x)))
  columns <- if (missing(select)) TRUE else evaluated(arguments_as_code(select)[[1]], places)
  x[rows, columns, drop = drop]
}

#' A factor whose levels do not depend on the parameters. A logical must take both its values.
#'
#' @param x Vector.
#' @noRd
with_fixed_levels <- function(x) {
  if (is.factor(x) || is_constant(x) && !is.list(x)) {
    return(if (is.factor(x)) x else as.factor(x))
  }
  if (!is.logical(x)) untranslatable("has groups that depend on the parameters")
  stopifnot(any(x), !all(x))
  factor(c(FALSE, TRUE))[as.integer(x) + 1L]
}

#' @param levels List of character vectors.
#' @param codes List: the arguments of `table()` as they are written.
#' @noRd
empty_table <- function(levels, codes) {
  labels <- vapply(codes, function(code) if (is.name(code)) as.character(code) else "", "")
  if (!is.null(names(codes))) labels <- ifelse(nzchar(names(codes)), names(codes), labels)
  stopifnot(!anyNA(levels, recursive = TRUE))
  table(lapply(unname(levels), function(own) factor(character(), own)), dnn = unname(labels))
}

#' @param code Call: a formula as it is written.
#' @noRd
has_response <- function(code) length(code) == 3

#' @param code Call or name.
#' @noRd
first_line <- function(code) deparse(code)[1]
