#' Fit a model by least squares, within bounds
#'
#' Minimises the sum of squared residuals. It takes the arguments of `FME::modFit()`, and hands the
#' work to the same optimisers.
#'
#' | `method` | Optimiser, whose `control` applies | Bounds | Uses `jac` |
#' |---|---|---|---|
#' | `"Marq"` | [minpack.lm::nls.lm()] | by transformation | yes |
#' | `"Port"` | [stats::nlminb()] | its own | yes |
#' | `"Newton"` | [stats::nlm()] | by transformation | |
#' | `"Nelder-Mead"`, `"SANN"` | [stats::optim()] | by transformation | |
#' | `"BFGS"`, `"CG"` | [stats::optim()] | by transformation | yes |
#' | `"L-BFGS-B"` | [stats::optim()] | its own | yes |
#' | `"bobyqa"` | [minqa::bobyqa()] | its own | |
#' | `"Pseudo"` | [pseudoOptim()], the search of Price (1977) | its own; must be finite | |
#'
#' The transformation is a logarithm for one bound and a tangent for two. A start that lies on such
#' a bound is moved just inside it.
#'
#' If `f` returns a [modCost()], `"Marq"` minimises the squares of its `residuals$res` and the other
#' methods its `model`. These differ only under `scaleVar`.
#'
#' If `f` itself calls `modFit()`, the two fits cannot both be by `"Marq"`, by `"L-BFGS-B"` or by
#' `"bobyqa"`: each of these optimisers can run only one search at a time.
#'
#' An `f` that solves a differential equation runs natively, and far faster, under
#' `options(ironwalk.solver = "native")`; see [native-densities]. The estimate then agrees with
#' FME's only to about the solver's tolerances. [run_info()] tells how `f` ran.
#'
#' # What is checked
#'
#' An optimiser can report success without having found a minimum. So the fit ends with one more
#' evaluation for each parameter, and a few along the Gauss-Newton step. It warns, and `print()` and
#' `summary()` repeat it, if the optimiser did not converge, if a parameter has no effect, or if a
#' point more than a standard error away is better. A lower minimum far away is not looked for.
#'
#' `f` can turn a point down by returning one large number. Any point with fewer residuals than the
#' start counts as worse than the start; see [failures].
#'
#' # Corrections
#'
#' | FME 1.3.6 | ironwalk |
#' |---|---|
#' | `residuals` and `var_ms` come from the last point tried | They come from `par` |
#' | `jac` is not transformed with the parameters, and misleads the search | It is |
#' | A start on a transformed bound fails or never moves | It moves |
#' | `"bobyqa"` fails from a start that is all zero | It works |
#' | A failed solve has fewer residuals, and so fits better | It is rejected |
#' | A search that failed is not reported | It gives a warning |
#'
#' @param f Function of the parameter vector, and of `...`, that returns a vector of residuals or a
#'   result of [modCost()].
#' @param p Numeric vector: the start. `f` sees its names.
#' @param ... Further arguments to `f` and `jac`.
#' @inheritParams modMCMC
#' @param method String: the optimiser. See Details.
#' @param jac Function, called as `f` is, that returns the derivatives of the residuals (rows) by
#'   the parameters (columns); or `NULL` for finite differences.
#' @param control Named list of settings for the optimiser.
#' @param hessian Flag: estimate the Hessian, which `summary()` needs? `"Marq"` and a
#'   transformed search always do.
#' @return A list of class `c("ironwalk_modFit", "modFit")`, with [methods][modFit-methods]. It
#'   holds what the optimiser reports, and:
#' \describe{
#'   \item{`par`, `ssr`, `residuals`}{The best parameters, and the cost and residuals there.}
#'   \item{`hessian`}{The Hessian of the cost. That of `optim()` or `nlm()` if they worked on the
#'     parameters themselves; otherwise `2 * crossprod(J)` for the Jacobian `J`.}
#'   \item{`ms`}{`ssr` over the number of residuals.}
#'   \item{`var_ms`, `var_ms_unscaled`, `var_ms_unweighted`}{For a `modCost`, each variable's three
#'     sums of squares over its `N`; otherwise `NA`. The last is a good `var0` for [modMCMC()].}
#'   \item{`rank`, `df.residual`}{The number of parameters, and of residuals less that.}
#' }
#' @references Price, W. L. (1977). A controlled random search procedure for global optimisation.
#'   *The Computer Journal* 20, 367--370.
#' @examples
#' treated <- Puromycin[Puromycin$state == "treated", ]
#' misfit <- function(p) treated$rate - p[["top"]] * treated$conc / (p[["half"]] + treated$conc)
#' fit <- modFit(misfit, c(top = 150, half = 0.5), lower = 0)
#' summary(fit)
#' @export
modFit <- function(f, p, ..., lower = -Inf, upper = Inf,
                   method = c("Marq", "Port", "Newton", "Nelder-Mead", "BFGS", "CG", "L-BFGS-B",
                              "SANN", "Pseudo", "bobyqa"),
                   jac = NULL, control = list(), hessian = TRUE) {
  check_function(f, "f")
  check_dots(list(...), f, "f")
  start <- check_position(p, "p")
  box <- check_box(lower, upper, start)
  method <- check_option(method, "method", eval(formals(modFit)$method))
  hessian <- check_flag(hessian, "hessian")
  if (length(control) && is.null(names(control))) {
    refuse("control", "must be a named list, not %s", describe_value(control))
  }
  control <- as.list(control)
  if (!is.null(jac)) check_function(jac, "jac")

  user <- choose_solver_backend(c(user_function(f, start, list(...), "f"), flatten = flat_misfit))
  jac <- if (!is.null(jac)) user_function(jac, start, list(...), "jac")
  fit <- reporting_solves(list(user), run_fit(user, jac, box, method, control, hessian))
  if (length(attr(fit, "faults"))) warn(paste(attr(fit, "faults"), collapse = " "))
  fit
}

#' Search from the start, and check what was found. An error carries the best point so far.
#'
#' @param user,jac Lists from `user_function()`; `jac` may be `NULL`.
#' @inheritParams run_optimiser
#' @noRd
run_fit <- function(user, jac, box, method, control, hessian) {
  start <- user$at
  search <- new_search(user, method)
  count <- length(search$first$residuals)
  evaluate <- function(p) evaluate_misfit(search, p)
  jacobian <- if (!is.null(jac)) {
    function(p) check_jacobian(call_and_locate(jac, p), count, length(p))
  }
  has_bounds <- method %in% c("Port", "L-BFGS-B", "Pseudo", "bobyqa")
  map <- box_map(if (has_bounds) check_box(NA, NA, start) else box, start)
  fit <- withCallingHandlers({
    out <- run_optimiser(method, fit_problem(evaluate, jacobian, map), box, control, hessian)
    out$par <- map$natural(out$par)
    best <- evaluate(out$par)
    if (map$transforms || (hessian && is.null(out$hessian))) {
      if (is.null(jac)) jacobian <- function(p) difference_jacobian(evaluate, p, start, box)
      slopes <- jacobian(out$par)
      colnames(slopes) <- names(start)
      out$hessian <- 2 * crossprod(slopes)
    }
    new_modFit(out, best)
  }, error = function(error) {
    error$partial <- new_modFit(list(par = search$best_at, ssr = search$best$cost), search$best)
    attr(error$partial, "faults") <- "An error ended the search; this is its best point so far."
    stop(error)
  })
  faults <- c(
    fit_faults(fit, evaluate, start, box, map$transforms),
    if (search$has_gained) {
      "`f` returned more residuals at some points than at the start, so their costs do not compare."
    }
  )
  attr(fit, "faults") <- faults
  # With no time in them, equal calls give identical results.
  attr(fit, "run_info") <- new_run_info(user, search$evaluations, NA_real_, NA_real_)
  fit
}

#' @param slopes Any object: what `jac` returned.
#' @param rows,columns Counts of residuals and parameters.
#' @noRd
check_jacobian <- function(slopes, rows, columns) {
  if (is.data.frame(slopes)) slopes <- as.matrix(slopes)
  if (!is.numeric(slopes) || length(slopes) != rows * columns ||
        (is.matrix(slopes) && nrow(slopes) != rows)) {
    refuse("jac", "must return a %d x %d matrix, not %s", rows, columns, describe_value(slopes))
  }
  matrix(as.double(slopes), rows, columns)
}

#' Central differences of the residuals, one-sided at a bound or a rejected point
#'
#' @param evaluate Function of the parameters that returns a result of `read_misfit()`.
#' @param at,start Numeric vectors: the parameters now, and at first.
#' @param box Result of `check_box()`.
#' @noRd
difference_jacobian <- function(evaluate, at, start, box) {
  # FME's step, unless that would be a large part of a small parameter.
  size <- pmax(abs(at), abs(start))
  step <- pmin(1e-8 * pmax(abs(at), 1), ifelse(size > 0, 1e-4 * size, Inf))
  slopes <- lapply(seq_along(at), function(i) {
    ends <- c(max(at[i] - step[i], box$lower[i]), min(at[i] + step[i], box$upper[i]))
    misfits <- lapply(ends, function(end) evaluate(replace(at, i, end)))
    ends[vapply(misfits, `[[`, NA, "is_rejected")] <- at[i]
    residuals <- lapply(1:2, function(k) {
      (if (misfits[[k]]$is_rejected) evaluate(at) else misfits[[k]])$residuals
    })
    (residuals[[2]] - residuals[[1]]) / max(ends[2] - ends[1], .Machine$double.xmin)
  })
  do.call(cbind, slopes)
}

#' The result, in FME's shape
#'
#' @param out List from `run_optimiser()`.
#' @param best Result of `read_misfit()` at the optimum.
#' @noRd
new_modFit <- function(out, best) {
  count <- length(best$residuals)
  out$residuals <- best$residuals
  out$ms <- out$ssr / count
  mean_squares <- if (is.null(best$var)) {
    list(var_ms_unscaled = NA, var_ms_unweighted = NA, var_ms = NA)
  } else {
    sums <- c(var_ms = "SSR", var_ms_unscaled = "SSR.unscaled",
              var_ms_unweighted = "SSR.unweighted")
    lapply(sums, function(sum) stats::setNames(best$var[[sum]] / best$var$N, best$var$name))
  }
  out <- c(out, mean_squares, list(rank = length(out$par), df.residual = count - length(out$par)))
  class(out) <- c("ironwalk_modFit", "modFit")
  out
}
