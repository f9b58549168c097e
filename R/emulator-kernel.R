#' A kernel for slow models
#'
#' Samples the exact posterior of a density whose time goes into a model that ironwalk cannot speed
#' up, such as compiled code or an external program. It typically needs one or two thousand runs of
#' the model for an ESS of 400, and makes them on all the workers that there are.
#' `vignette("slow-models")` has examples.
#'
#' Warm-up fits a Gaussian process to the model's outputs, and keeps the prior and the likelihood
#' around the model as they are. Sampling draws from that emulated posterior, evaluates
#' `log_density` itself at each draw, and repeats or drops the draw by its importance weight. So a
#' poor emulator costs runs, and does not bias the draws. If it cannot follow the model, a message
#' says so, and [kernel_adaptive()] takes over.
#'
#' @section What to write:
#' The density must call the model as a function of numbers that returns numbers, of the same length
#' each time. It may do so several times. The rest of the density must be code that
#' [runs natively][native-densities].
#'
#' ```r
#' log_density <- function(p) sum(dnorm(observed, simulate(p[1:5]), p[6], log = TRUE))
#' ```
#'
#' Let the model return its predictions and not a measure of their fit, which is far harder to
#' emulate. Give each parameter bounds or a prior, since the first runs are spread over those.
#'
#' The model may depend on at most 30 parameters and return at most 50,000 numbers, in at most 200
#' calls. The density may have 100 parameters in all.
#'
#' @section Failures:
#' Where the model stops with an error or gives `NaN`, the density counts as zero, and a warning
#' says how often that happened. The run stops if the model also fails where it had worked before.
#' The runs of a worker that dies are made again by another; if that happens four times at one
#' point, the run stops.
#'
#' @section Workers, time and checkpoints:
#' The runs go out in batches of 32 or more: to the workers of a [future::plan()], or else to
#' `cores` processes. Their number is not limited by `chains`, and does not change the draws. A
#' model that writes files needs a folder for each process. A checkpoint holds all runs so far, so
#' [resume()] repeats none of them.
#'
#' A run of the model is worth two iterations on average. If `warmup` is given, training ends after
#' about `warmup * chains` runs at the latest. The emulator looks for modes throughout the bounds or
#' the prior, whatever `find_modes` is, but it can miss a narrow one. The check for a plateau, whose
#' runs are not parallel, is made only with `find_modes = TRUE`.
#'
#' @param model String: the name of the function that is the slow model; or that function. With
#'   `NULL`, all calls that have no native form are the model. A model in plain R must be named.
#' @return An object of class `ironwalk_kernel`, for the `kernel` argument of [ironwalk()].
#' @references
#' Andral, C., Douc, R., Marival, H. and Robert, C. P. (2024). The importance Markov chain.
#' *Stochastic Processes and their Applications* 171.
#' @seealso [kernels] for the others.
#' @examples
#' grow <- function(p) {
#'   size <- numeric(20)
#'   size[1] <- 2
#'   for (t in 2:20) size[t] <- size[t - 1] * exp(p[1] * (1 - size[t - 1] / p[2]))
#'   size
#' }
#' set.seed(1)
#' counts <- rpois(20, grow(c(0.4, 80)))
#' log_density <- function(p) sum(dpois(counts, grow(p), log = TRUE))
#' ironwalk(log_density, c(rate = 0.5, capacity = 100), lower = c(0.05, 10), upper = c(1.5, 500),
#'          kernel = kernel_emulator("grow"), ess = 400, seed = 1, cores = 1)
#' @export
kernel_emulator <- function(model = NULL) {
  is_name <- is.character(model) && length(model) == 1 && !is.na(model) && nzchar(model)
  if (!is.null(model) && !is_name && !is.function(model)) {
    refuse("model", "must be the name of a function or `NULL`, not %s", describe_value(model))
  }
  new_kernel("emulator", model = model)
}
