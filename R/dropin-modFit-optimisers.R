# Hands a least-squares problem to an optimiser, and names its results as FME does.

#' A map from the real line onto each parameter's interval
#'
#' @param box Result of `check_box()`.
#' @param start Named numeric vector inside the box.
#' @return A list: the mapped `start`; the functions `natural()` and its derivative `slope()`; and
#'   whether it `transforms` any parameter.
#' @noRd
box_map <- function(box, start) {
  lower <- box$lower
  upper <- box$upper
  both <- is.finite(lower) & is.finite(upper)
  one <- xor(is.finite(lower), is.finite(upper))
  middle <- (lower + upper)[both] / 2
  width <- (upper - lower)[both]
  edge <- ifelse(is.finite(lower), lower, upper)[one]
  side <- ifelse(is.finite(lower), 1, -1)[one]

  # A bound itself maps to infinity, where the cost is flat.
  share <- ifelse(width > 0, (2 * start - upper - lower)[both] / width, 0)
  distance <- side * (start[one] - edge)
  mapped <- start
  mapped[both] <- tan(pi / 2 * ifelse(start[both] == lower[both] | start[both] == upper[both],
                                      0.98 * share, share))
  mapped[one] <- log(ifelse(distance > 0, distance, 0.01 * ifelse(edge == 0, 1, abs(edge))))
  list(
    start = mapped, transforms = any(both | one),
    natural = function(u) {
      u[both] <- pmin.int(pmax.int(middle + width * atan(u[both]) / pi, lower[both]), upper[both])
      u[one] <- edge + side * exp(u[one])
      names(u) <- names(start)
      u
    },
    slope = function(u) {
      slope <- rep(1, length(u))
      slope[both] <- width / (pi * (1 + u[both]^2))
      slope[one] <- side * exp(u[one])
      slope
    }
  )
}

#' The functions that optimisers call, of the mapped parameters
#'
#' @param evaluate Function of the parameters that returns a result of `read_misfit()`.
#' @param jacobian Function of the parameters, or `NULL`.
#' @param map Result of `box_map()`.
#' @noRd
fit_problem <- function(evaluate, jacobian, map) {
  misfit <- function(u) evaluate(map$natural(u))
  problem <- list(start = map$start, residuals = function(u) misfit(u)$residuals,
                  cost = function(u) misfit(u)$cost, transforms = map$transforms)
  if (!is.null(jacobian)) {
    problem$jacobian <- function(u) sweep(jacobian(map$natural(u)), 2, map$slope(u), `*`)
    problem$gradient <- function(u) {
      at <- misfit(u)
      # A modCost's `model` holds each variable's scale three times.
      scale <- if (is.null(at$var)) 1 else rep(at$var$scale^3, at$var$N)
      2 * drop(crossprod(problem$jacobian(u), scale * at$residuals))
    }
  }
  problem
}

# These keep their state in global variables, which a fit inside a fit would overwrite.
unnestable_methods <- c("Marq", "L-BFGS-B", "bobyqa")
running_methods <- new.env()

#' @param method,control,hessian The checked arguments of `modFit()`.
#' @param problem Result of `fit_problem()`.
#' @param box Result of `check_box()`, for the methods with bounds of their own.
#' @return A list with `par`, still mapped, `ssr`, and whatever else the optimiser reports.
#' @noRd
run_optimiser <- function(method, problem, box, control, hessian) {
  start <- problem$start
  cost <- problem$cost
  if (method %in% unnestable_methods) {
    if (isTRUE(running_methods[[method]])) {
      refuse("method", "cannot be \"%s\" in a fit that runs inside another by that method; %s",
             method, "use \"Port\" for one of them")
    }
    on.exit(running_methods[[method]] <- FALSE)
    running_methods[[method]] <- TRUE
  }
  # bobyqa() takes its first step from the size of the start.
  if (method == "bobyqa" && all(start == 0) && is.null(control[["rhobeg"]])) {
    control$rhobeg <- 0.2 * min(1, box$upper - box$lower)
  }
  switch(method,
    Marq = run_marquardt(problem, control),
    Port = rename_fields(
      stats::nlminb(start, cost, problem$gradient, control = control, lower = box$lower,
                    upper = box$upper),
      c(objective = "ssr", message = "counts")
    ),
    Newton = rename_fields(
      do.call(stats::nlm, c(list(cost, start, hessian = hessian), control)),
      c(minimum = "ssr", estimate = "par")
    ),
    Pseudo = random_search(cost, start, box, check_search(control, box)),
    bobyqa = rename_fields(
      minqa::bobyqa(start, cost, box$lower, box$upper, control), c(fval = "ssr")
    ),
    rename_fields(stats::optim(
      start, cost, if (method != "SANN") problem$gradient, method = method, control = control,
      lower = if (method == "L-BFGS-B") box$lower else -Inf,
      upper = if (method == "L-BFGS-B") box$upper else Inf, hessian = hessian && !problem$transforms
    ), c(value = "ssr"))
  )
}

#' @inheritParams run_optimiser
#' @noRd
run_marquardt <- function(problem, control) {
  count <- NULL
  # MINPACK's buffers have the size of the first value.
  residuals <- function(u) {
    values <- problem$residuals(u)
    if (is.null(count)) count <<- length(values)
    if (length(values) != count) {
      refuse("f", "returned %d residuals after %d, which method \"Marq\" cannot use; %s",
             length(values), count, "start where the model covers every observation")
    }
    values
  }
  # nls.lm() writes to its start in place, so it gets a copy.
  fit <- withCallingHandlers(
    minpack.lm::nls.lm(problem$start + 0, fn = residuals, jac = problem$jacobian,
                       control = control),
    # `convergence_fault()` says the same.
    warning = function(warning) {
      if (grepl("^lm(dif|der): info", conditionMessage(warning))) invokeRestart("muffleWarning")
    }
  )
  # The last entry is never written if the search runs out of iterations.
  fit$rsstrace[length(fit$rsstrace)] <- fit$deviance
  list(
    par = fit$par, hessian = 2 * fit$hessian, residuals = fit$fvec, info = fit$info,
    message = fit$message, iterations = fit$niter, rsstrace = fit$rsstrace, ssr = fit$deviance,
    diag = unlist(fit["diag"])
  )
}

#' @param fit List.
#' @param names Character vector of new names, named by the old.
#' @noRd
rename_fields <- function(fit, names) {
  fit <- fit[names(fit)]
  names(fit)[match(names(names), names(fit))] <- names
  unclass(fit)
}

#' Controlled random search (Price 1977)
#'
#' A member of the population is reflected in the centroid of some others, and the reflection
#' replaces the worst member if it is better.
#'
#' @param cost Function of the parameters.
#' @param start Numeric vector: the first member.
#' @param control Result of `check_search()`.
#' @inheritParams run_optimiser
#' @noRd
random_search <- function(cost, start, box, control) {
  size <- control$npop
  spread <- stats::runif(size * length(start)) * (box$upper - box$lower)
  members <- matrix(box$lower + spread, size, byrow = TRUE, dimnames = list(NULL, names(start)))
  members[1, ] <- start
  known_cost <- function(member) min(cost(member), Inf, na.rm = TRUE)
  costs <- apply(members, 1, known_cost)
  trace <- list()
  traced <- Inf
  iteration <- 0
  settled <- function() isTRUE(max(costs) - min(costs) <= control$varleft * min(costs))
  while (iteration < control$numiter && !settled()) {
    iteration <- iteration + 1
    centroid <- colMeans(members[sample.int(size, control$centroid), , drop = FALSE])
    trial <- 2 * centroid - members[sample.int(size, 1), ]
    trial <- pmin.int(pmax.int(trial, box$lower), box$upper)
    value <- known_cost(trial)
    worst <- which.max(costs)
    if (value < costs[worst]) {
      members[worst, ] <- trial
      costs[worst] <- value
      if (min(costs) < traced) {
        traced <- min(costs)
        trace[[length(trace) + 1]] <- c(iteration, traced)
      }
    }
  }
  c(
    list(par = members[which.min(costs), ], ssr = min(costs), iterations = iteration),
    if (control$verbose) list(poppar = members, popcost = costs, rsstrace = do.call(rbind, trace))
  )
}

#' The settings of `random_search()`, with their defaults
#'
#' @inheritParams run_optimiser
#' @noRd
check_search <- function(control, box) {
  for (bound in c("lower", "upper")) {
    if (!all(is.finite(box[[bound]]))) refuse(bound, "must be finite for a random search")
  }
  settings <- list(npop = max(5 * length(box$lower), 50), numiter = 10000, centroid = 3,
                   varleft = 1e-8, verbose = FALSE)
  unknown <- setdiff(parameter_names(control, "[[%d]]"), names(settings))
  if (length(unknown)) {
    refuse("control", "has `%s`, but the search takes %s", unknown[1], toString(names(settings)))
  }
  settings[names(control)] <- control
  npop <- check_count(settings$npop, "control$npop", least = 2, most = 1e7)
  check_memory(3 * npop * length(box$lower), "Lower `control$npop`.", "The population")
  list(
    npop = npop, numiter = check_number(settings$numiter, "control$numiter", least = 0),
    centroid = check_count(settings$centroid, "control$centroid", most = npop),
    varleft = check_number(settings$varleft, "control$varleft", least = 0),
    verbose = check_flag(settings$verbose, "control$verbose")
  )
}
