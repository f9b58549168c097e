#' Named, shaped and constrained parameters
#'
#' As the `init` of [ironwalk()], `parameters()` gives each parameter a name, a shape and a start.
#' The density then gets a named list of them, and still runs natively. Draws are labelled `sigma`,
#' `effect[2]` and `Sigma[2,1]`.
#'
#' Write the density on the natural scale: ironwalk adds any Jacobian, and never calls it outside
#' the constraints.
#'
#' | Kind | Values | The density is over |
#' |---|---|---|
#' | A plain number, vector or array | Any | Each element |
#' | `par_bounded()` | Within the bounds | Each element |
#' | `par_simplex()` | Positive, with a sum of 1; each row, if it is a matrix | All but the last |
#' | `par_ordered()` | Strictly increasing, within the bounds | Each element |
#' | `par_sum_to_zero()` | With a sum of 0; each row, if it is a matrix | All but the last |
#' | `par_covariance()` | A symmetric, positive definite matrix | The lower triangle |
#' | `par_correlation()` | The same, with a diagonal of 1 | The entries below the diagonal |
#' | `par_angle()` | From `-pi` to `pi`, with the ends joined | Each element |
#' | `par_integer()` | Whole numbers within the bounds | Each element |
#' | `par_fixed()` | The one given | Nothing |
#'
#' These are the measures of the usual Dirichlet, Wishart, LKJ and von Mises densities. So a
#' correlation matrix `R` is uniform unless the density says otherwise, and the LKJ prior is
#' `(eta - 1) * log(det(R))`. A matrix that is too near to singular for [solve()] counts as outside.
#'
#' `n` effects `u` that sum to zero have only `n - 1` dimensions. If their spread `tau` is a
#' parameter, their normal prior is therefore `sum(dnorm(u, 0, tau, log = TRUE)) + log(tau)`.
#'
#' @section Kernels:
#' Every kernel takes every kind, except that [kernel_nuts()] needs one continuous parameter.
#'
#' The functions that a kernel takes (`gradient`, `propose` and `log_proposal`) get the same list as
#' the density, and the first two return one. A gradient treats every element as free, and may leave
#' out what is fixed or whole. A proposal that breaks a constraint is rejected. A `scale` has an
#' entry for each element; the kinds that tie elements together take theirs on an
#' unconstrained scale.
#'
#' @section Whole numbers:
#' Write the joint density, with a whole number for each site or animal, as you would for JAGS. If
#' it runs natively, and the whole numbers are independent given the rest or form chains, the
#' default kernels sum them out and draw them afterwards. `print()` says which. A count with no
#' upper bound is summed until less than 1e-8 of its mass is left, and to at most 4,096 terms.
#'
#' Any other whole number gets a Metropolis move of its own in every iteration. In a small native
#' model the continuous parameters also move with them, as an indicator under a vague prior needs.
#' The search for [modes()] holds such whole numbers fixed, and the tails are then not checked.
#'
#' @param ... Named starting values: numeric vectors, matrices or arrays, or results of the `par_`
#'   functions.
#' @param init Numeric vector, matrix or array: the start, which sets the shape.
#' @param lower,upper Numeric vectors: one bound for all elements, or one for each. Equal bounds
#'   hold an element. `par_ordered()` takes only one of each, which is for all its elements.
#' @param value Numeric or logical vector, matrix or array.
#' @return `parameters()` returns a named list of the starting values, of class
#'   `ironwalk_parameters`, which can be given to the density to try it. The other functions return
#'   one of its arguments.
#' @seealso [derive()] for predictions, and `vignette("workflow", "ironwalk")`.
#' @examples
#' log_posterior <- function(p) {
#'   sum(dnorm(PlantGrowth$weight, p$mean[PlantGrowth$group], p$sigma, log = TRUE)) - log(p$sigma)
#' }
#' start <- parameters(mean = rep(5, 3), sigma = par_bounded(1, lower = 0))
#' start
#' log_posterior(start)
#' ironwalk(log_posterior, start, seed = 1, cores = 1)
#'
#' unknown_size <- function(p) dbinom(7, p$n, p$q, log = TRUE) + dpois(p$n, 20, log = TRUE)
#' start <- parameters(n = par_integer(20, lower = 7), q = par_bounded(0.5, 0, 1))
#' ironwalk(unknown_size, start, seed = 1, cores = 1)
#' @export
parameters <- function(...) {
  labels <- names(substitute(list(...)))[-1]
  if (!length(labels) || !all(nzchar(labels))) {
    refuse("...", "must give every parameter a name, as in `parameters(mu = 0, effect = c(0, 0))`")
  }
  if (anyDuplicated(labels)) refuse(labels[anyDuplicated(labels)], "is the name of two parameters")
  for (label in grep("[][]", labels, value = TRUE)) {
    refuse(label, "cannot be a name, since brackets label the elements; give a vector instead")
  }
  declared <- lapply(seq_along(labels), function(i) {
    tryCatch(as_parameter(...elt(i)), ironwalk_bad_start = function(error) {
      refuse(labels[i], "%s", error$problem)
    })
  })
  names(declared) <- labels
  structure(lapply(declared, `[[`, "value"), declared = declared, class = "ironwalk_parameters")
}

#' @rdname parameters
#' @export
par_bounded <- function(init, lower = -Inf, upper = Inf) {
  new_parameter("bounded", init, lower, upper)
}

#' @rdname parameters
#' @export
par_simplex <- function(init) new_parameter("simplex", init)

#' @rdname parameters
#' @export
par_ordered <- function(init, lower = -Inf, upper = Inf) {
  new_parameter("ordered", init, lower, upper)
}

#' @rdname parameters
#' @export
par_sum_to_zero <- function(init) new_parameter("sum_to_zero", init)

#' @rdname parameters
#' @export
par_covariance <- function(init) new_parameter("covariance", init)

#' @rdname parameters
#' @export
par_correlation <- function(init) new_parameter("correlation", init)

#' @rdname parameters
#' @export
par_angle <- function(init) new_parameter("angle", init)

#' @rdname parameters
#' @export
par_integer <- function(init, lower = -Inf, upper = Inf) {
  new_parameter("integer", init, lower, upper)
}

#' @rdname parameters
#' @export
par_fixed <- function(value) new_parameter("fixed", value)

#' @param x Any object: an argument of `parameters()`.
#' @noRd
as_parameter <- function(x) if (inherits(x, "ironwalk_parameter")) x else par_bounded(x)

#' A checked parameter: its `kind`, its `value`, and the bounds of each element
#'
#' @param kind String: the constructor's name, without `par_`.
#' @param value,lower,upper Any objects.
#' @noRd
new_parameter <- function(kind, value, lower = -Inf, upper = Inf) {
  argument <- if (kind == "fixed") "value" else "init"
  complain <- function(problem) {
    if (!is.null(problem)) {
      stop(errorCondition(sprintf("`%s` %s.", argument, problem), problem = problem,
                          class = c("ironwalk_bad_start", "ironwalk_error")))
    }
  }
  if (!(is.numeric(value) || (kind == "fixed" && is.logical(value))) || !length(value)) {
    complain(paste("must be a numeric vector, matrix or array, not", describe_value(value)))
  }
  if (!all(is.finite(value))) complain("must be finite")
  attributes(value) <- attributes(value)[intersect(names(attributes(value)), shape_attributes)]
  if (kind != "fixed") storage.mode(value) <- "double"
  bound <- function(x, name, none) {
    tryCatch(check_bound(x, name, length(value), none), ironwalk_error = function(error) {
      complain(paste("has a bad bound:", sub("\\.$", "", conditionMessage(error))))
    })
  }
  lower <- if (kind == "fixed") as.double(value) else bound(lower, "lower", -Inf)
  upper <- if (kind == "fixed") lower else bound(upper, "upper", Inf)
  complain(bounds_problem(value, lower, upper))
  complain(switch(
    kind, simplex = simplex_problem(value), ordered = order_problem(value, lower, upper),
    sum_to_zero = zero_sum_problem(value), covariance = covariance_problem(value),
    correlation = correlation_problem(value), integer = integer_problem(value)
  ))
  if (kind == "correlation") diag(value) <- 1
  if (kind == "integer") {
    lower <- ceiling(lower)
    upper <- floor(upper)
  }
  structure(list(kind = kind, value = value, lower = lower, upper = upper),
            class = "ironwalk_parameter")
}

#' The parameters of a result of `parameters()`, checked again if its values have been changed
#'
#' @param x An `ironwalk_parameters` object.
#' @return A named list of results of `new_parameter()`.
#' @noRd
declared_parameters <- function(x) {
  declared <- attr(x, "declared")
  redeclare <- function(name) {
    old <- declared[[name]]
    if (is.null(old) || inherits(x[[name]], "ironwalk_parameter")) {
      return(x[[name]])
    }
    # One bound for all elements still fits a value of another length.
    shared <- function(bounds) if (all(bounds == bounds[1])) bounds[1] else bounds
    new_parameter(old$kind, x[[name]], shared(old$lower), shared(old$upper))
  }
  calls <- lapply(stats::setNames(nm = names(x)), function(name) as.call(list(redeclare, name)))
  attr(do.call(parameters, calls), "declared")
}

#' @export
print.ironwalk_parameters <- function(x, ...) {
  declared <- declared_parameters(x)
  writeLines(paste(format(names(declared)), vapply(declared, describe_parameter, "")))
  invisible(x)
}

#' @export
print.ironwalk_parameter <- function(x, ...) {
  writeLines(describe_parameter(x))
  invisible(x)
}

#' @param x An `ironwalk_parameter`.
#' @noRd
describe_parameter <- function(x) {
  shape <- if (is.null(dim(x$value))) length(x$value) else dim(x$value)
  kind <- if (x$kind == "bounded") "real" else x$kind
  has_bounds <- x$kind != "fixed" && any(is.finite(c(x$lower, x$upper)))
  paste0(
    kind, if (length(x$value) > 1) sprintf("[%s]", paste(shape, collapse = ",")),
    if (has_bounds) sprintf(" from %s to %s", format(min(x$lower)), format(max(x$upper))),
    ": ", toString(signif(utils::head(as.double(x$value), 12), 4), width = 40)
  )
}
