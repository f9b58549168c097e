#' The local sensitivity of a model's output to its parameters
#'
#' Gives the slope of every output value in every parameter, scaled as
#' `dy / dp * parscale / varscale`. With the default scales, a value of 2 means that the output
#' rises by 2% when the parameter rises by 1%. It takes the arguments of `FME::sensFun()`.
#'
#' The slopes are forward differences, with FME's step of `tiny * max(abs(p), 1)`. One more run then
#' checks them: it moves all the parameters at once by about 0.01%, and compares each variable's
#' change with what the slopes predict. If they disagree by more than curvature explains, and you
#' gave no `tiny`, the differences are taken again with steps of 0.01%. A disagreement of over 5%
#' that remains gives a warning. The slopes are still those of the model as it is solved, so they
#' mean little for a state that has fallen below the solver's `atol`.
#'
#' A `func` that solves a differential equation runs natively under
#' `options(ironwalk.solver = "native")`; see [native-densities]. [run_info()] tells how it ran, and
#' whether the steps were changed.
#'
#' # Corrections
#'
#' | FME 1.3.6 | ironwalk |
#' |---|---|
#' | A solver's noise is returned as slopes | The slopes are checked, as above |
#' | The step can be larger than a small parameter | It is then a share of the parameter |
#' | A `varscale` for each variable is recycled over the rows | Each variable has its own |
#' | `sensvar` is ignored for a `modCost` | It chooses the variables |
#' | A vector in a list of parameters gives wrong slopes | Each of its elements has a column |
#'
#' @param func Function of the parameters, and of `...`. It returns a matrix or data frame with a
#'   column for each variable, such as a result of [ode()]; a named vector; or a result of
#'   [modCost()], whose modelled values at the observations are then the output.
#' @param parms Numeric vector, or a list, of all the parameters of `func`.
#' @param senspar Names or positions in `parms` of the parameters to vary. The default is all that
#'   are numbers.
#' @param varscale Numeric vector: the scale of the output, as one number, or one for each variable
#'   or for each row of the result. `NULL` means the output itself, with `tiny * 1e-12` for 0.
#' @param parscale Numeric vector: the scale of the parameters, as one number or one for each that
#'   varies. `NULL` means the parameter itself, with `tiny * 1e-12` for 0.
#' @param tiny Number: the relative size of the step.
#' @inheritParams sensRange
#' @return A data frame of class `c("ironwalk_sensFun", "sensFun")`, with
#'   [methods][sensFun-methods]. It has a row for each variable at each time or place, and the
#'   columns `x` (the time or place), `var` (the variable) and one for each parameter.
#' @references Brun, R., Reichert, P. and Künsch, H. R. (2001). Practical identifiability analysis
#'   of large environmental simulation models. *Water Resources Research* 37, 1015--1030.
#' @seealso [collin()] for which parameters the output can tell apart, and [sensRange()] for the
#'   effect of large changes.
#' @examples
#' decay <- function(p, times) cbind(time = times, left = p[["dose"]] * exp(-p[["rate"]] * times))
#' slopes <- sensFun(decay, c(dose = 10, rate = 0.3), times = 0:10)
#' head(slopes)
#' summary(slopes)
#' plot(slopes, legpos = "bottomleft")
#' @export
sensFun <- function(func, parms, sensvar = NULL, senspar = names(parms), varscale = NULL,
                    parscale = NULL, tiny = 1e-8, map = 1, ...) {
  check_function(func, "func")
  check_dots(list(...), func, "func")
  may_lengthen <- missing(tiny)
  tiny <- check_number(tiny, "tiny", least = .Machine$double.eps, most = 1)
  varied <- varied_numbers(parms, if (!missing(senspar)) senspar)
  at <- varied$at
  parscale <- check_scale(parscale, "parscale", at, parameter_names(at, "%d"), tiny)
  user <- function_of_numbers(func, parms, varied, list(...))

  reference <- call_and_locate(user, at)
  rows <- if (inherits(reference, "modCost")) {
    cost_rows(reference, sensvar)
  } else {
    output_rows(output_matrix(reference), sensvar, map)
  }
  values <- output_numbers(reference)
  varscale <- check_scale(varscale, "varscale", values[rows$cells], rows$var, tiny)
  check_memory(4 * length(varscale) * length(at), "Choose `sensvar` or `senspar`.")
  slopes_of <- function(evaluate, values) {
    output <- list(at = at, values = values[rows$cells], scale = varscale, var = rows$var,
                   evaluate = function(set) evaluate(set)[rows$cells])
    checked_slopes(output, tiny, may_lengthen)
  }

  user <- choose_solver_backend(user, func)
  # A difference between a native value and R's would be the difference between two solvers.
  found <- callCC(function(leave) {
    natively <- function(set) {
      numbers <- native_numbers(user, set, length(values))
      if (is.null(numbers)) leave(NULL) else numbers
    }
    slopes_of(natively, natively(at))
  })
  if (is.null(found)) {
    if (!is.null(user$program)) user$reason <- "only R can evaluate it at some of the points"
    user$program <- NULL
    in_r <- function(set) same_output(user, set, length(values))
    found <- reporting_solves(list(user), slopes_of(in_r, values))
  }
  warn_of_noise(found$mismatch)
  out <- new_sensFun(found$slopes, rows, at, parscale, varscale)
  attr(out, "run_info") <- new_run_info(user, found$runs, NA_real_, NA_real_, found$corrections)
  out
}

#' The numbers that vary, as their values `at`, the `element` of `parms` and their `place` in it
#'
#' @param parms,senspar The arguments of those names; `senspar` is `NULL` for all.
#' @noRd
varied_numbers <- function(parms, senspar) {
  is_number <- if (is.numeric(parms) || is.list(parms)) {
    vapply(parms, is.numeric, NA) & lengths(parms) > 0
  }
  if (!any(is_number)) {
    refuse("parms", "must be a numeric vector or a list of numbers, not %s", describe_value(parms))
  }
  labels <- parameter_names(parms, "%d")
  chosen <- which(is_number)
  if (!is.null(senspar)) chosen <- unique(choose_parameters(senspar, labels, "senspar"))
  for (other in chosen[!is_number[chosen]]) {
    refuse("senspar", "chooses `%s`, which is not a number", labels[other])
  }
  sizes <- lengths(parms, use.names = FALSE)[chosen]
  list(at = check_position(unlist(parms[chosen]), "parms"), element = rep(unname(chosen), sizes),
       place = sequence(sizes))
}

#' A model as a function of just the numbers that vary
#'
#' @param func,parms The arguments of those names.
#' @param varied Result of `varied_numbers()`.
#' @param args List: the dots.
#' @noRd
function_of_numbers <- function(func, parms, varied, args) {
  element <- varied$element
  place <- varied$place
  # The dots are the user's, and must not match this argument's name in part.
  of_set <- function(.set, ...) {
    moved <- parms
    for (k in seq_along(element)) moved[[element[k]]][place[k]] <- .set[[k]]
    func(moved, ...)
  }
  c(user_function(of_set, varied$at, args, "func"), flatten = flat_output)
}

#' @param output A `modCost` or a data frame.
#' @noRd
flat_output <- function(output) {
  if (inherits(output, "modCost")) output$residuals$mod else unlist(output, use.names = FALSE)
}

#' @param output Any object: what `func` returned.
#' @noRd
output_numbers <- function(output) {
  as.double(if (inherits(output, "modCost")) flat_output(output) else output_matrix(output))
}

#' The output at a set of parameters, which must be as long as the first
#'
#' @param user Result of `function_of_numbers()`.
#' @param set Numeric vector.
#' @param size Count.
#' @noRd
same_output <- function(user, set, size) {
  values <- output_numbers(call_and_locate(user, set))
  if (length(values) != size) {
    refuse("func", "must always return %s, but returned %s where %s", counted(size, "value"),
           format_count(length(values)), format_position(set))
  }
  values
}

#' The rows of the result: their `cells` in the output, their `x` and `var`, and FME's `attributes`
#'
#' @inheritParams output_columns
#' @noRd
output_rows <- function(output, sensvar, map) {
  columns <- output_columns(output, sensvar, map)
  xname <- c(if (is.character(map)) map else colnames(output)[map], "x")[1]
  list(
    cells = c(matrix(seq_along(output), nrow(output))[, columns$kept]),
    x = rep(as.double(columns$x), length(columns$kept)),
    var = rep(as.character(columns$names), each = nrow(output)),
    attributes = list(var = columns$names, nx = nrow(output), xname = xname, x = columns$x,
                      Type = 1)
  )
}

#' As `output_rows()`, for the observations of a cost
#'
#' @param cost A `modCost`.
#' @param sensvar The argument of that name.
#' @noRd
cost_rows <- function(cost, sensvar) {
  observed <- as.character(cost$residuals$name)
  variables <- unique(observed)
  cells <- which(observed %in% variables[choose_parameters(sensvar, variables, "sensvar")])
  x <- cost$residuals$x[cells]
  runs <- rle(observed[cells])
  list(cells = cells, x = x, var = observed[cells], attributes = list(
    var = runs$values, nx = c(0, cumsum(runs$lengths)), xname = "x", x = x, Type = 2
  ))
}

#' A scale for each of some values
#'
#' @param scale Any object: the argument's value.
#' @param name String: the argument's name.
#' @param values Numeric vector: the default.
#' @param groups Character vector: the variable or parameter of each value.
#' @param tiny The argument of that name.
#' @noRd
check_scale <- function(scale, name, values, groups, tiny) {
  if (is.null(scale)) {
    return(replace(values, which(values == 0), tiny * 1e-12))
  }
  scale <- unlist(scale)
  labels <- unique(groups)
  is_by_group <- length(scale) == length(labels) && length(scale) < length(values)
  if (!is.numeric(scale) || !length(scale) || !(is_by_group || !length(values) %% length(scale))) {
    refuse(name, "must be one number, or one for each of %s, not %s",
           toString(labels, width = 200), describe_value(scale))
  }
  if (name == "varscale" && any(scale == 0, na.rm = TRUE)) refuse(name, "must not be 0")
  if (length(scale) == length(labels) && setequal(names(scale), labels)) {
    return(scale[groups])
  }
  if (is_by_group) scale[match(groups, labels)] else rep(scale, length.out = length(values))
}

#' The result, in FME's shape
#'
#' @param slopes Numeric matrix with a column for each parameter.
#' @param rows Result of `output_rows()` or `cost_rows()`.
#' @param at,parscale,varscale Numeric vectors.
#' @noRd
new_sensFun <- function(slopes, rows, at, parscale, varscale) {
  columns <- lapply(seq_along(at), function(j) unname(slopes[, j] * parscale[[j]] / varscale))
  out <- c(list(rows$x, rows$var), columns)
  names(out) <- make.names(c("x", "var", parameter_names(at, "%d")), unique = TRUE)
  out <- quick_frame(out)
  class(out) <- c("ironwalk_sensFun", "sensFun", "data.frame")
  extras <- c(list(pars = at, parscale = parscale, varscale = varscale), rows$attributes)
  for (name in names(extras)) attr(out, name) <- extras[[name]]
  out
}
