#' Adaptive Metropolis sampling with delayed rejection
#'
#' Samples the posterior of a model's parameters, given its residuals or its likelihood. It takes
#' the arguments of `FME::modMCMC()` and gives the same draws for the same seed, except where
#' FME's are wrong (see Corrections).
#'
#' # What `f` returns
#'
#' The chain targets `exp(-(sum(SS / variance) + prior) / 2)` between the bounds:
#'
#' | `f` returns | `var0` | `SS` | `N` |
#' |---|---|---|---|
#' | -2 times the log-likelihood | `NULL` | that number; the variance is 1 | |
#' | residuals | one value | their sum of squares | their count |
#' | residuals | one for each | each squared | 1 each |
#' | a [modCost()] | `NULL` | `2 * minlogp`; the variance is 1 | |
#' | a [modCost()] | one value | `sum(var$SSR.unweighted)` | `sum(var$N)` |
#' | a [modCost()] | one for each variable | `var$SSR.unweighted` | `var$N` |
#' | a [modCost()] | one for each observation | `residuals$res^2` | 1 each |
#'
#' `var0` is matched by position, not by name. A point whose objective is infinite, `NaN` or `NA`
#' is rejected, so `f` can always return a single `Inf` to turn a point down. From a start whose
#' objective is `Inf`, the chain has 1000 iterations to find a finite point, unless the variances
#' are sampled. Any other start that is not finite is an error at once.
#'
#' With `wvar0` or `n0`, each iteration ends by drawing `1 / variance` from a gamma distribution
#' with shape `(n0 + N) / 2` and rate `(n0 * var0 + SS) / 2`.
#'
#' # Adaptation
#'
#' If `0 < updatecov < niter`, the proposal covariance becomes `covscale` times the covariance of
#' past states (Haario et al. 2006), once more than five moves were accepted.
#'
#' * With burn-in, this happens every `updatecov + 1` iterations until the first kept one, from as
#'   many of the latest states as the output has rows.
#' * Without burn-in, it happens every `updatecov + 1` kept rows, from all rows so far. If no more
#'   than `updatecov` rows are kept, every iteration counts instead.
#'
#' # Corrections
#'
#' `print()` and [run_info()] name those that changed a call.
#'
#' | FME 1.3.6 | ironwalk |
#' |---|---|
#' | Delayed rejection with bounds is biased | It is exact |
#' | An infinite later try ends the iteration, and `NaN` spoils the next | Both are density zero |
#' | `drscale` is ignored unless `jump` is a matrix, which is biased | Every `jump` is scaled |
#' | `sig` is refreshed only on acceptance | It holds each iteration's draw |
#' | A `modCost` without `var0` gives sds too wide by 1.41 | `minlogp` is doubled |
#' | One `var0` for several variables is drawn from the first alone | They are pooled |
#' | A variance for each point is drawn with the information of all | Each has `N = 1` |
#' | The default `jump` never moves a parameter that starts at 0 | Its sd is 0.1 |
#' | Adaptation frees a parameter whose `jump` is 0 | It stays fixed |
#' | A run that keeps no more than `updatecov` rows never adapts | It adapts |
#' | With one parameter, `covscale` is ignored, and `ntrydr` and `remove` can fail | All work |
#' | `bestpar` misses delayed-rejection tries | It includes them |
#' | A `jump` function must accept a second argument | It gets the parameters alone |
#' | A start whose objective is not finite can give a chain that never moves | That is an error |
#' | A failed solve has fewer residuals, and so fits better | It is rejected; see [failures] |
#' | An `f` that calls [set.seed()] biases the chain | It gets a stream of its own |
#'
#' # Coming from FME
#'
#' ironwalk has all of FME's functions, and attaches coda and deSolve as FME does. FME also attaches
#' rootSolve: for `steady()` and the like, add `library(rootSolve)`.
#'
#' Results pass both ways. With both packages attached, a name belongs to the one attached last.
#' `vignette("switching", "ironwalk")` lists the ways in which a script can go on using FME.
#'
#' @param f Function of the parameter vector, and of `...`. It returns -2 times the
#'   log-likelihood, a vector of residuals, or a result of [modCost()].
#' @param p Numeric vector: the start. `f` sees its names.
#' @param ... Further arguments to `f`.
#' @param jump The proposal: one standard deviation or one for each parameter, a covariance
#'   matrix, or a function of the parameters that returns new ones and is symmetric. A standard
#'   deviation of 0 holds its parameter. `NULL` or a negative one means `0.1 * abs(p)`.
#' @param lower,upper Numeric: one bound, or one for each parameter. `NA` means none.
#' @param prior Function of the parameters that returns -2 times the log prior, or `NULL` for a
#'   flat prior.
#' @param var0 Numeric vector of error variances, or `NULL` if `f` gives a likelihood.
#' @param wvar0 Numeric: the weight of `var0` as a prior, relative to the observations. If it and
#'   `n0` are `NULL`, the variances are fixed.
#' @param n0 Numeric: that weight as a number of observations. It overrides `wvar0`.
#' @param niter Number of iterations, burn-in included. It is cut to a whole number of kept steps.
#' @param outputlength Number: the most iterations to keep. They are evenly spaced.
#' @param burninlength Number of iterations to discard first.
#' @param updatecov Number of iterations between updates of the proposal covariance.
#' @param covscale Number that multiplies the estimated covariance.
#' @param ntrydr Number of tries in an iteration, at most 1000. Above 1, a rejection is followed by
#'   a try with a rescaled proposal (Mira 2001).
#' @param drscale Numeric vector: each try's standard deviations as a multiple of those of the try
#'   before. The last entry repeats. `NULL` means `c(1/5, 1/4, 1/3)`.
#' @param verbose `TRUE` prints the acceptance rate at the end. A number above 1 also prints the
#'   time used, every so many iterations.
#' @return A list of class `c("ironwalk_modMCMC", "modMCMC")`, with [methods][modMCMC-methods]:
#' \describe{
#'   \item{`pars`}{Matrix of the kept states.}
#'   \item{`SS`, `prior`}{For each kept state, `sum(SS)` and the value of `prior`.}
#'   \item{`naccepted`}{The number of accepted moves, burn-in included.}
#'   \item{`sig`}{Matrix of the error variances for each kept state; `NULL` without `var0`.}
#'   \item{`bestpar`, `bestfunp`}{The evaluated point with the lowest
#'     `(sum(SS / variance) + prior) / 2`, and that value.}
#'   \item{`count`}{The numbers of later tries with a finite objective (`dr_steps`), of acceptance
#'     ratios computed for them (`Alfasteps`), of accepted moves and of covariance updates.
#'     `Alfasteps` is not FME's, whose recursion computes the same ratios many times.}
#'   \item{`settings`}{`var0`, `n0` and `N` if the variances were sampled; otherwise text.}
#' }
#' The result holds `f` and its arguments, so that [resume()] can add to the chain.
#' @references
#' Haario, H., Laine, M., Mira, A. and Saksman, E. (2006). DRAM: efficient adaptive MCMC.
#' *Statistics and Computing* 16, 339--354.
#'
#' Mira, A. (2001). On Metropolis-Hastings algorithms with delayed rejection. *Metron* 59, 231--241.
#' @seealso [modFit()] for a start and a proposal, [sensRange()] for predictive bands, and
#'   `vignette("calibration")`.
#' @examples
#' # A likelihood: two normals, the first cut off at 0.
#' deviance <- function(p) -2 * sum(dnorm(p, mean = c(0, 5), log = TRUE))
#' chain <- modMCMC(deviance, c(a = 1, b = 4), lower = c(0, NA), niter = 5000,
#'                  burninlength = 1000, updatecov = 100, ntrydr = 2)
#' summary(chain)
#'
#' # Residuals, whose variance is sampled too.
#' misfit <- function(p) cars$dist - p[["slope"]] * cars$speed^p[["power"]]
#' fit <- modFit(misfit, c(slope = 1, power = 1))
#' chain <- modMCMC(misfit, coef(fit), jump = summary(fit)$cov.scaled, var0 = fit$ms,
#'                  wvar0 = 0.1, niter = 5000, updatecov = 100)
#' chain
#' plot(chain, Full = TRUE)
#' @export
modMCMC <- function(f, p, ..., jump = NULL, lower = -Inf, upper = +Inf, prior = NULL,
                    var0 = NULL, wvar0 = NULL, n0 = NULL, niter = 1000, outputlength = niter,
                    burninlength = 0, updatecov = niter, covscale = 2.4^2 / length(p),
                    ntrydr = 1, drscale = NULL, verbose = TRUE) {
  check_function(f, "f")
  args <- check_dots(list(...), f, "f")
  start <- check_position(p, "p")
  if (!is.null(prior)) check_function(prior, "prior")
  verbose <- check_number(if (is.logical(verbose)) as.numeric(verbose) else verbose, "verbose")
  plan <- c(
    list(start = start, labels = parameter_names(start, "p%d")),
    check_box(lower, upper, start), check_jump(jump, start), check_tries(ntrydr, drscale, jump),
    check_variances(var0, wvar0, n0), check_thinning(niter, outputlength, burninlength),
    check_adaptation(updatecov, covscale, niter)
  )
  check_chain_memory(plan, plan$rows, "Keep fewer iterations with `outputlength`.")
  model <- list(f = f, args = args, prior = prior, jump = jump, var0 = var0)
  out <- run_modMCMC(model, plan, verbose)
  if (verbose > 0) {
    cat(paste0("number of accepted runs: ", out$naccepted, " out of ", plan$iterations, " (",
               format(100 * run_info(out)$acceptance, digits = 7), "%) \n"))
  }
  out
}

#' @param plan List of the checked arguments.
#' @param rows Count of the kept iterations that will be held at once.
#' @param advice String: how to need less.
#' @noRd
check_chain_memory <- function(plan, rows, advice) {
  check_memory(rows * (length(plan$start) + length(plan$variances) + 2), advice)
  if (plan$adapts) check_covariance_memory(length(plan$start), "Leave out `updatecov`.")
}

#' Run a chain, from the user's start or from the end of another
#'
#' @inheritParams new_continuation
#' @param verbose Number: the checked argument.
#' @param amend Function of the result, whole or partial, and of what Rust returned.
#' @noRd
run_modMCMC <- function(model, plan, verbose, amend = function(out, chain) out) {
  began <- clock()
  start <- plan$start
  functions <- choose_backend(
    list(
      f = c(user_function(model$f, start, model$args, "f", rejected = Inf), flatten = flat_cost),
      prior = if (!is.null(model$prior)) user_function(model$prior, start, list(), "prior", Inf)
    ),
    plan$iterations
  )
  run <- function(functions) run_dram(functions, model, plan, verbose, amend, began)
  run_audited(functions, plan$iterations, run, function(out) out$pars,
              list(f = misfit_in_log_units, prior = function(value, out) -as.double(value) / 2))
}

#' @param functions List from `choose_backend()`.
#' @inheritParams run_modMCMC
#' @param began Number: the `clock()` at the start.
#' @noRd
run_dram <- function(functions, model, plan, verbose, amend, began) {
  start <- plan$start
  report <- function(iteration) {
    minutes <- round((clock() - began) / 60, 2)
    cat("iteration =", iteration, "   runtime =", minutes, "min \n")
    utils::flush.console()
  }
  request <- c(plan, functions, list(
    jump = if (is.function(model$jump)) user_function(model$jump, start, name = "jump"),
    report = report, bind_seed = bind_seed,
    report_every = if (verbose > 1) min(ceiling(verbose), 2^53) else 2^53
  ))
  shape <- function(chain) {
    if (chain$short > 0) add_count(current_run$log, "rejected", chain$short)
    if (chain$iterations == plan$iterations) {
      warn_of_mismatches(chain, model$var0)
    } else {
      tables <- c("pars", "SS", "sig", "prior")
      kept <- max(chain$iterations - plan$burn_in, 0) %/% plan$step
      chain[tables] <- lapply(chain[tables], first_rows, kept)
    }
    out <- new_modMCMC(chain, plan, model$var0)
    attr(out, "run_info") <- new_run_info(
      functions$f, chain$evaluations, clock() - began,
      out$naccepted / chain$iterations,
      c(modMCMC_corrections(chain, plan, model$jump), reset_correction(functions))
    )
    attr(out, "continuation") <- new_continuation(chain, model, plan)
    amend(out, chain)
  }
  reporting_solves(functions, finish_run(.Call(wrap__mod_mcmc, request), plan$labels, shape))
}

#' The result, in FME's shape
#'
#' @param chain List that Rust returned.
#' @param plan List of the checked arguments.
#' @param var0 Numeric vector or `NULL`, as the user gave it.
#' @noRd
new_modMCMC <- function(chain, plan, var0) {
  count <- chain$count
  names(count) <- c("dr_steps", "Alfasteps", "num_accepted", "num_covupdate")
  settings <- if (is.null(var0)) {
    "Constant variance = 1"
  } else if (length(plan$weights)) {
    data.frame(var0 = c(var0), n0 = chain$n0, N = chain$N)
  } else {
    paste("constant variance =", var0)
  }
  out <- list(
    pars = chain$pars, SS = chain$SS, naccepted = count[["num_accepted"]],
    sig = if (!is.null(var0)) chain$sig,
    bestpar = stats::setNames(chain$bestpar, names(plan$start)), bestfunp = chain$bestfunp,
    prior = chain$prior, count = count, settings = settings
  )
  class(out) <- c("ironwalk_modMCMC", "modMCMC")
  out
}

#' Warn if the chain is probably not the one that the user meant
#'
#' @inheritParams new_modMCMC
#' @noRd
warn_of_mismatches <- function(chain, var0) {
  warn_if_stuck(chain$count[3], chain$iterations, "jump")
  if (chain$gained_residuals) {
    warn(paste("`f` returned more residuals at some states than at the start, which biases the",
               "chain. Start where the model covers every observation."))
  }
  if (!is.finite(chain$SS[1] + chain$prior[1])) {
    warn(paste("The objective is not finite at the start, and the first kept rows are still there.",
               "Choose another `p`, or raise `burninlength`."))
  }
  variables <- as.character(chain$variable_names)
  if (length(var0) == length(variables) && any(names(var0) != variables, na.rm = TRUE) &&
        setequal(names(var0), variables)) {
    warn(paste0("`var0` is matched by position, but its names (", toString(names(var0)), ") are ",
                "not in the order of the modCost's variables (", toString(variables), ")."))
  }
}

#' The corrections of FME that changed a run
#'
#' @inheritParams new_modMCMC
#' @param jump The argument of that name.
#' @noRd
modMCMC_corrections <- function(chain, plan, jump) {
  retried <- chain$count[1] > 0
  adapted <- chain$count[4] > 0
  sampled <- length(plan$weights) > 0
  variances <- length(plan$variances)
  changed <- c(
    "delayed rejection is exact at the bounds" = plan$tries > 1 && chain$left_bounds,
    "delayed rejection counts an infinite or NaN objective as density zero" =
      (plan$tries > 1 && chain$met_nan) || (plan$tries > 2 && chain$met_infinity),
    "`drscale` applies to a `jump` that is not a matrix" = retried && !is.matrix(jump),
    "`sig` holds the variance drawn in each iteration" = sampled,
    "a modCost without `var0` counts as 2 * minlogp" = !variances && chain$variables > 0,
    "one `var0` is drawn from all variables, pooled" =
      sampled && variances == 1 && chain$variables > 1,
    "a variance per point is informed by that point alone" =
      sampled && variances > 1 && chain$per_point,
    "the default `jump` moves a parameter that starts at 0" = plan$moves_zero,
    "`covscale` applies to a single parameter" =
      adapted && length(plan$start) == 1 && plan$covscale != 1,
    "a run that keeps no more than `updatecov` rows adapts" =
      adapted && plan$burn_in == 0 && plan$rows <= plan$updatecov,
    "a zero `jump` holds its parameter under adaptation" = adapted && any(plan$deviations == 0),
    "a point with fewer residuals than the start is rejected" =
      any(current_run$log$counts[["rejected"]] > 0),
    "the `jump` function is called with the parameters alone" =
      is.function(jump) && length(formals(jump)) == 1 && names(formals(jump)) != "..."
  )
  names(changed)[changed]
}

#' What a later call needs to go on from the end of a chain
#'
#' Saved results must open in every later release: add fields, but change none.
#'
#' @param chain List that Rust returned.
#' @param model List of `f`, its `args`, `prior`, `jump` and `var0`, as the user gave them.
#' @param plan List of the checked arguments.
#' @noRd
new_continuation <- function(chain, model, plan) {
  if (!is.null(chain$adapted)) {
    free <- plan$deviations > 0
    model$jump <- matrix(chain$adapted, length(free)) * tcrossprod(free)
    plan[c("deviations", "factor")] <- check_jump(model$jump, plan$start)[c("deviations", "factor")]
  }
  plan$start[] <- chain$final
  plan$precisions <- chain$precisions
  plan$moves_zero <- FALSE
  plan$rows <- plan$rows - nrow(chain$pars)
  plan$burn_in <- max(plan$burn_in - chain$iterations, 0)
  plan$adapts <- plan$adapts && plan$burn_in > 0
  list(model = model, plan = plan, squares = chain$squares_at_end, iterations = chain$iterations,
       variables = chain$variables)
}
