#' @section Where to start:
#' * [ironwalk()] samples a log density with no tuning, and says what it checked.
#' * [parameters()] names, shapes and constrains its parameters, and [derive()] predicts from a run.
#' * [run_info()] tells whether a function ran natively, and [native-densities] what translates.
#' * [failures] tells what happens when a model or its solver fails.
#' * These replace the functions of the same names in other packages:
#'
#' | Package | Functions |
#' |---|---|
#' | mcmc | [metrop()], [morph.metrop()], [temper()] |
#' | | [morph()], [morph.identity()], [initseq()], [olbm()] |
#' | FME | [modMCMC()], [modCost()], [modFit()], [pseudoOptim()] |
#' | | [sensFun()], [collin()], [sensRange()], [modCRL()] |
#' | | [Grid()], [Latinhyper()], [Norm()], [Unif()] |
#' | | [obsplot()], [cross2long()], [gaussianWeights()] |
#' | deSolve | [ode()] |
#' | MCMCpack | [MCMCmetrop1R()] |
#' | MHadaptive | [Metro_Hastings()], [BCI()], [mcmc_thin()], [plotMH()] |
#'
#' @section Vignettes:
#' * `vignette("ironwalk", "ironwalk")`: a first model, its output, cores and checkpoints.
#' * `vignette("workflow", "ironwalk")`: a hierarchical model, predictions and model comparison.
#' * `vignette("by-hand", "ironwalk")`: burn-in, tuning, batch means and proposals of your own.
#' * `vignette("switching", "ironwalk")`: what each replacement keeps and what it corrects.
#' * `vignette("calibration", "ironwalk")`: fitting a differential equation.
#'
#' @section Options:
#' * `ironwalk.native`: `FALSE` keeps every function in R.
#' * `ironwalk.solver`: `"native"` or `"deSolve"`, for a density's equations; see
#'   [native-densities].
#' * `mc.cores`: the default for the `cores` of [ironwalk()] and [resume()].
#'
#' @aliases ironwalk-package NULL
#' @keywords internal
#' @useDynLib ironwalk, .registration = TRUE
#' @import coda
#' @importFrom deSolve rkMethod
"_PACKAGE"
