#' The range of a model's output over many parameter sets
#'
#' Runs a model for parameter sets that come from a chain or a distribution, to show how
#' uncertain its output is. It takes the arguments of `FME::sensRange()`, and draws the same sets
#' for the same seed. The spread is that of the parameters alone: it holds no measurement error.
#'
#' A `func` that solves a differential equation runs natively under
#' `options(ironwalk.solver = "native")`; see [native-densities]. [run_info()] tells how it ran.
#'
#' @param func Function of the parameters, and of `...`, that returns a matrix or data frame with a
#'   column for each variable, such as a result of [ode()]; or a named vector.
#' @param parms Named vector or list of all the parameters of `func`. Those that vary are replaced
#'   by name. `NULL` means that `func` takes just those.
#' @param sensvar Names or positions of the output columns to keep; `NULL` for all but `map`.
#' @param dist String: how to draw the sets if there is no `parInput`. `"unif"`, `"latin"` (a Latin
#'   hypercube) and `"grid"` (at most `num` points) fill `parRange`. `"norm"` is the normal with
#'   `parMean` and `parCovar`; as in FME, a draw outside `parRange` is moved to the bound.
#' @param parInput Matrix or data frame with a set in each row, such as the `pars` of [modMCMC()].
#' @param parRange Matrix or data frame with a named row for each parameter that varies, and its
#'   minimum and maximum as columns.
#' @param parMean Named numeric vector of means.
#' @param parCovar Their covariance matrix.
#' @param map Position or name of the output column with the time or place, or `NULL` if none.
#' @param num Number of sets. If `parInput` has more rows, this many are chosen at random.
#' @param ... Further arguments to `func`.
#' @return A data frame of class `c("ironwalk_sensRange", "sensRange")`, with
#'   [methods][sensRange-methods]. Each row holds a parameter set, then each variable at each value
#'   of `map`. A single parameter's column has its name, where FME can call it `V1`. The
#'   attribute `pset` holds the rows of `parInput` that were used.
#' @examples
#' decay <- function(p, times) cbind(time = times, left = p[["dose"]] * exp(-p[["rate"]] * times))
#' ranges <- data.frame(min = c(8, 0.2), max = c(12, 0.5), row.names = c("dose", "rate"))
#' runs <- sensRange(decay, parRange = ranges, dist = "latin", times = 0:10)
#' head(summary(runs))
#' plot(summary(runs), quant = TRUE)
#' @export
sensRange <- function(func, parms = NULL, sensvar = NULL, dist = "unif", parInput = NULL,
                      parRange = NULL, parMean = NULL, parCovar = NULL, map = 1, num = 100, ...) {
  check_function(func, "func")
  check_dots(list(...), func, "func")
  design <- choose_design(dist, parInput, parRange, parMean, parCovar, num)
  run_design(func, parms, list(...), design, sensvar, map)
}

#' Run a model for each set of a design, natively if it can be
#'
#' @param func,parms,sensvar,map The arguments of those names.
#' @param args List: the dots.
#' @param design Result of `choose_design()`.
#' @param read Function that makes a matrix of what `func` returns.
#' @noRd
run_design <- function(func, parms, args, design, sensvar, map, read = output_matrix) {
  if (is.null(parms)) parms <- design$typical
  varied <- varied_parameters(design, parms)
  user <- user_function(func, design$typical, args, "func")
  native <- choose_solver_backend(function_of_set(user, parms, varied), func)
  run <- function(parms) read(call_and_locate(user, parms))
  out <- reporting_solves(list(user), run_sets(run, native, design, parms, varied, sensvar, map))
  attr(out, "run_info") <- new_run_info(native, nrow(out), NA_real_, NA_real_)
  out
}

#' A model as a function of just the parameters that vary, to be translated
#'
#' @param user List from `user_function()`.
#' @inheritParams run_sets
#' @noRd
function_of_set <- function(user, parms, varied) {
  func <- user$f
  # The dots are the user's, and must not match this argument's name in part.
  of_set <- function(.set, ...) func(with_set(parms, varied, .set), ...)
  c(user_function(of_set, user$at, user$args, "func"), flatten = flatten_value)
}

#' @inheritParams run_sets
#' @param set Numeric vector: the parameters that vary.
#' @noRd
with_set <- function(parms, varied, set) {
  parms[varied] <- if (is.list(parms)) as.list(set) else set
  parms
}

#' Run a model for each parameter set
#'
#' @param run Function of all the parameters that returns a result of `output_matrix()`.
#' @param native List from `choose_backend()`: the same as a function of a set.
#' @inheritParams varied_parameters
#' @param varied Result of `varied_parameters()`.
#' @inheritParams output_columns
#' @noRd
run_sets <- function(run, native, design, parms, varied, sensvar, map) {
  # FME's order of random numbers: a run at `parms` comes before the sets are drawn.
  reference <- run(parms)
  columns <- output_columns(reference, sensvar, map)
  width <- nrow(reference) * length(columns$kept)
  check_memory(design$size * (width + 5 * length(varied)), "Lower `num`, or choose `sensvar`.")
  sets <- design$sets()
  cells <- matrix(seq_along(reference), nrow(reference))[, columns$kept]
  outputs <- gather_columns(nrow(sets), width, function(i) {
    values <- native_numbers(native, sets[i, ], length(reference))
    if (!is.null(values)) {
      return(values[cells])
    }
    set <- stats::setNames(sets[i, ], colnames(sets))
    is_reference <- i == 1 && identical(as.double(unlist(parms[varied])), as.double(set))
    output <- if (is_reference) reference else run(with_set(parms, varied, set))
    if (!identical(dim(output), dim(reference))) {
      refuse("func", "must always return %d rows and %d columns, but returned %s where %s",
             nrow(reference), ncol(reference), describe_value(output), format_position(set))
    }
    output[, columns$kept]
  })
  new_sensRange(sets, outputs, columns, design$rows)
}

#' Compute a table row by row, and return its columns, without ever holding it twice
#'
#' @param size,width Counts of rows and columns.
#' @param row_at Function of a row's number that returns its values.
#' @param block Count of values to hold before they go to their columns.
#' @noRd
gather_columns <- function(size, width, row_at, block = 2^19) {
  columns <- lapply(rep(size, width), numeric)
  held <- matrix(0, min(ceiling(block / width), size), width)
  for (before in seq(0, size - 1, by = nrow(held))) {
    filled <- seq_len(min(nrow(held), size - before))
    for (i in filled) held[i, ] <- row_at(before + i)
    rows <- before + filled
    for (j in seq_len(width)) columns[[j]][rows] <- held[filled, j]
  }
  columns
}

#' Where the parameters that vary are in `parms`
#'
#' @param design Result of `choose_design()`.
#' @param parms Vector or list.
#' @noRd
varied_parameters <- function(design, parms) {
  labels <- names(design$typical)
  if (is.null(labels) || is.null(names(parms))) {
    if (length(parms) != length(design$typical)) {
      refuse("parms", "has %d parameters, of which %d vary, so both it and `%s` need names",
             length(parms), length(design$typical), design$argument)
    }
    return(seq_along(parms))
  }
  if (identical(labels, names(parms))) {
    return(seq_along(parms))
  }
  varied <- match(labels, names(parms))
  if (anyNA(varied)) {
    refuse(design$argument, "names `%s`, which is not in `parms`", labels[is.na(varied)][1])
  }
  varied
}

#' @param output Any object: what `func` returned.
#' @return A numeric matrix.
#' @noRd
output_matrix <- function(output) {
  values <- if (is.data.frame(output)) data.matrix(output, rownames.force = FALSE) else output
  if (!(is.numeric(values) || is.logical(values)) || !length(values) || length(dim(values)) > 2) {
    refuse("func", "must return a numeric matrix, data frame or vector, not %s",
           describe_value(output))
  }
  if (is.matrix(values)) unclass(values) else t(values)
}

#' The positions and `names` of the columns that are `kept`, and the values `x` of `map`
#'
#' @param output Result of `output_matrix()`.
#' @param sensvar,map The arguments of those names.
#' @noRd
output_columns <- function(output, sensvar, map) {
  labels <- if (is.null(colnames(output))) seq_len(ncol(output)) else colnames(output)
  find <- function(wanted, name) {
    found <- if (is.character(wanted)) match(wanted, labels) else match(wanted, seq_along(labels))
    if (!length(found) || anyNA(found)) {
      refuse(name, "must choose among the columns that `func` returns (%s), not %s",
             toString(labels, width = 200), toString(wanted[is.na(found)]))
    }
    found
  }
  if (length(map) > 1) refuse("map", "must be one column, not %d", length(map))
  map <- if (!is.null(map)) find(map, "map")
  kept <- if (is.null(sensvar)) setdiff(seq_along(labels), map) else find(sensvar, "sensvar")
  if (!length(kept)) refuse("map", "must be NULL if `func` returns a single column")
  list(kept = kept, names = labels[kept],
       x = if (is.null(map)) seq_len(nrow(output)) else output[, map])
}

#' The result, in FME's shape
#'
#' @param sets Numeric matrix with a row for each run.
#' @param outputs List of numeric vectors with a value for each run.
#' @param columns Result of `output_columns()`.
#' @param rows Integer vector: the rows of `parInput` that were run, or `NULL`.
#' @noRd
new_sensRange <- function(sets, outputs, columns, rows) {
  points <- length(columns$x)
  labels <- c(
    if (is.null(colnames(sets))) paste0("V", seq_len(ncol(sets))) else colnames(sets),
    paste0(rep(columns$names, each = points), if (points > 1) columns$x)
  )
  out <- c(lapply(seq_len(ncol(sets)), function(j) as.double(sets[, j])), outputs)
  row_names <- rownames(sets)
  row_names <- if (is.null(row_names)) .set_row_names(nrow(sets)) else make.unique(row_names)
  structure(
    out, names = make.names(labels, unique = TRUE), row.names = row_names,
    class = c("ironwalk_sensRange", "sensRange", "data.frame"), pset = rows, npar = ncol(sets),
    x = columns$x, nx = points, var = columns$names
  )
}
