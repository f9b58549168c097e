#' Sample from a log density, with no tuning
#'
#' Runs several chains that tune themselves during a warm-up, looks for modes and tails that they
#' missed, and stops when its checks pass. A result that falls short gives a warning that says what
#' to try, and `print()` lists what was checked.
#'
#' @section Which kernel runs:
#' With `kernel = NULL`, a density that stays in R gets [kernel_adaptive()]. A native one gets
#' [kernel_nuts()] if it has more than 16 parameters, or more than 50 where it compares or rounds
#' parameters and so may have walls or jumps.
#' A smaller one starts with [kernel_adaptive()], and NUTS takes over if
#' warm-up finds a funnel or, with more than 4 parameters, mixes slowly. NUTS hands back if the
#' density's jumps stall it.
#' `print()` and [run_info()] say which made the draws.
#'
#' @section When it stops:
#' An automatic warm-up ends when the chains agree and have made enough effective draws to fit the
#' proposal to. All tuning ends with it. Automatic sampling ends when every parameter has a bulk
#' and a tail effective sample size (ESS) of `ess` and an R-hat below 1.01 (Vehtari et al. 2021).
#'
#' If automatic sampling with [kernel_adaptive()] mixes far worse than its automatic warm-up
#' promised, its draws are counted as more warm-up, and it starts again, at most three times.
#'
#' Both have a budget, in iterations for `d` parameters. Up to four chains share that of warm-up,
#' and each further chain gets a quarter of it. All chains share that of sampling, which [resume()]
#' grants again.
#'
#' | Kernel | Warm-up | Sampling | Draws at most |
#' |---|---|---|---|
#' | [kernel_nuts()] | 12,000 | `max(ess, 1000) * 100` | 800 MB |
#' | [kernel_emulator()] | `700 + 120 * d` runs | `max(ess, 1000) * 20` runs | 400 MB |
#' | The others | `min(2e5 + 1000 * d^2, 1e7)` | `max(ess, 1000) * (500 + 50 * d)` | 400 MB |
#'
#' [kernel_componentwise()] gets `sqrt(d)` times fewer, since its iteration is a sweep.
#'
#' @section What the chains can miss:
#' Chains can agree and yet all miss a mode, a tail or the neck of a funnel. For a native density,
#' warm-up ends with a search for other [modes()], and sampling with a check that doubtful tails
#' have their share of the draws. A run that fails that check is doubled, at most three times, and
#' then warns. NUTS follows a funnel's neck, and warns of divergences where it cannot; the other
#' kernels warn where the log density rises sharply toward one.
#'
#' A run ends by trying the density at some points beyond the draws, and warns if it levels off
#' there, as an improper one does. That adds a few percent to the evaluations at most, unless it
#' finds something; `find_modes = FALSE` spares a density in R those points. A run also warns if its
#' draws crowd a bound so closely that mass is lost to rounding.
#'
#' A hint names three common mistakes: a parameter that must be a whole number, a density that was
#' not logged, and a negative log-likelihood. It is a guess, so by itself it is a warning of class
#' `ironwalk_hint`, and does not mark the result as untrusted.
#'
#' @section A density that is an estimate:
#' A density may draw random numbers, as a particle filter does, if `exp(log_density(x))` is an
#' unbiased estimate. The draws are then still from the exact posterior. There is no gradient, no
#' search for modes and no check of the tails. `print()` shows the standard deviation of the log
#' estimate, which is best near 1.2, and a noisier run says how many times more particles it needs.
#' See `vignette("stochastic", "ironwalk")`.
#'
#' @section The audit:
#' At the end of warm-up and of sampling, up to 16 draws are evaluated again. If a native program
#' differs from R there, the run starts again in R, with a warning. If the density solves a
#' differential equation, by [ode()] or by deSolve, and a much tighter solve would change the
#' posterior, the run starts again with tighter tolerances and shorter steps. It warns if that does
#' not settle it. `print()` says what was compared, and what could not be, such as a solver with
#' fixed steps. The audit's own calls of the density leave its variables and R's generator as they
#' were.
#'
#' @section Where the chains run:
#' A density that runs natively (see [native-densities]) gets a thread for each chain, or `cores`
#' threads. On long data, cores beyond one for each chain share the work of each evaluation, and
#' the draws are the same. A density that needs R stays in this process, unless `cores` is above 1.
#' It then runs on forks, or where there are none, as on Windows and in RStudio and Positron, in new
#' R sessions if it gives the same values there.
#'
#' Under a [future::plan()] other than sequential, the chains run on its workers,
#' which need this package installed. The global variables and packages that the functions name are
#' sent along, and a worker whose density differs from yours near the start is an error. A seed
#' gives the same draws in every case, also if the density draws random numbers.
#'
#' Only [kernel_emulator()] can use more workers than there are chains.
#'
#' @section Errors and warnings in the density:
#' `NaN` and `NA` are rejections; they are counted, and reported once, unless they came only in
#' warm-up and at fewer than 1 in 1,000 points. `Inf` is an error. Each
#' different warning is also reported once, at the end. After an error or an interrupt, the draws so
#' far are in [last_run()], and the error has them as `$partial`; see [failures].
#'
#' @param log_density Function of the parameters, which it gets in the form of `init`. It returns
#'   the log of the density, up to a constant and on the natural scale, or `-Inf` outside the
#'   support.
#' @param init Where every chain starts: a numeric vector, or a result of [parameters()] for named,
#'   shaped and constrained ones. Or a list with one of those for each chain; or a function that
#'   returns one, which is called for each chain, with its number if it takes an argument, and whose
#'   random numbers follow from `seed`.
#' @param ... Further arguments to `log_density`.
#' @param lower,upper Numeric vectors of bounds: one for all parameters, one for each, or named
#'   bounds for some of them, as in `lower = c(sigma = 0)`. `log_density` is never called outside.
#'   Equal bounds hold a parameter at that value.
#' @param kernel The sampler: a result of one of the functions in [kernels] or of
#'   [kernel_emulator()], or `NULL` to choose. [kernel_nuts()] takes at most 20,000 parameters,
#'   [kernel_componentwise()] and [kernel_hastings()] any number, [kernel_emulator()] 100, and the
#'   others 1000.
#' @param chains Count of chains, at most 1000. If `init` is a list, its length is the default.
#' @param warmup,draws Counts of iterations for each chain, or `NULL` for as many as are needed.
#' @param thin Count: one of every `thin` iterations after warm-up is kept.
#' @param ess Number: the effective sample size to reach.
#' @param max_time Number of seconds after which the run ends with the draws so far. If warm-up is
#'   not over by then, these are its latest draws, and the warning says so.
#' @param seed Whole number, which leaves R's own generator untouched, or `NULL` to take a seed from
#'   that generator.
#' @param cores Count of threads or processes, or `NULL`; see "Where the chains run".
#' @param checkpoint Path of a file that [resume()] can continue from, or `NULL`. It is written at
#'   the start, every `checkpoint_every` seconds and at the end, always whole or not at all. An
#'   earlier checkpoint there is replaced; any other file is refused.
#' @param checkpoint_every Number of seconds between checkpoints.
#' @param progress Flag: show a progress bar?
#' @param find_modes Flag: search for other modes at the end of warm-up? `NULL` searches if the
#'   density runs natively, unless the kernel is [kernel_hastings()]. See [modes()].
#' @return An object of class `ironwalk`. See [summary.ironwalk()], [plot.ironwalk()],
#'   [as.array.ironwalk()], [run_info()], [derive()] and [model-comparison].
#' @references Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021).
#'   Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of
#'   MCMC. *Bayesian Analysis* 16, 667-718.
#' @examples
#' log_posterior <- function(p, speed, dist) {
#'   sum(dnorm(dist, p[["a"]] + p[["b"]] * speed, p[["sigma"]], log = TRUE))
#' }
#' fit <- ironwalk(log_posterior, c(a = 0, b = 0, sigma = 1), speed = cars$speed, dist = cars$dist,
#'                 lower = c(sigma = 0), seed = 1, cores = 1)
#' fit
#' plot(fit)
#' @export
ironwalk <- function(log_density, init, ..., lower = -Inf, upper = Inf, kernel = NULL,
                     chains = 4, warmup = NULL, draws = NULL, thin = 1, ess = 1000, max_time = Inf,
                     seed = NULL, cores = getOption("mc.cores"), checkpoint = NULL,
                     checkpoint_every = 60, progress = interactive(), find_modes = NULL) {
  check_density(log_density, names(sys.call()))
  args <- check_density_arguments(list(...), log_density)
  if (missing(chains) && is_list_of_starts(init) && length(init)) chains <- length(init)
  chains <- check_count(chains, "chains", most = 1000)
  if (is.function(init)) {
    seed <- check_seed(seed)
    init <- drawn_starts(init, chains, seed)
  }
  parameters <- check_parameters(init, lower, upper, chains)
  request <- c(space_of(parameters), list(
    starts = parameters$starts,
    warmup = if (!is.null(warmup)) check_count(warmup, "warmup", least = 0),
    draws = if (!is.null(draws)) check_count(draws, "draws"),
    thin = check_count(thin, "thin", most = 1e9), ess = check_number(ess, "ess", 1, 1e9)
  ))
  columns <- free_columns(request)
  check_kernel_fits(check_kernel(kernel), parameters)
  check_output(request, length(parameters$at), chains)
  if (!is.null(kernel)) request$scale <- kernel_scale(kernel, length(parameters$at), columns)
  control <- check_control(max_time, cores, checkpoint, checkpoint_every, progress)
  request$seed <- check_seed(seed)

  planned <- if (is.null(draws)) 2e4 + 10 * request$ess else chains * request$draws
  # However short the run, a gradient needs the translation.
  if (expected_traits(kernel, length(columns))$needs_gradient) planned <- Inf
  model <- new_model(
    log_density, args, parameters, kernel, request$scale, request$seed,
    find_modes = if (!is.null(find_modes)) check_flag(find_modes, "find_modes"),
    evaluations = planned + chains * if (is.null(warmup)) 1000 else request$warmup
  )
  start_run(model, request, control)
}
