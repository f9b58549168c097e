# Shims, as in native-shims.R, of the self-starting models, from the formulae on their help pages.

#' A model's shim, whose attribute `gradient` is not known
#'
#' @param model Function.
#' @noRd
with_unknown_gradient <- function(model) {
  body(model) <- bquote(forget_attribute(.(body(model)), "gradient"))
  model
}

self_starting_shims <- lapply(FUN = with_unknown_gradient, list(
  SSasymp = function(input, Asym, R0, lrc) Asym + (R0 - Asym) * exp(-exp(lrc) * input),
  SSasympOff = function(input, Asym, lrc, c0) Asym * (1 - exp(-exp(lrc) * (input - c0))),
  SSasympOrig = function(input, Asym, lrc) Asym * (1 - exp(-exp(lrc) * input)),
  SSbiexp = function(input, A1, lrc1, A2, lrc2) {
    A1 * exp(-exp(lrc1) * input) + A2 * exp(-exp(lrc2) * input)
  },
  SSfol = function(Dose, input, lKe, lKa, lCl) {
    Dose * exp(lKe) * exp(lKa) * (exp(-exp(lKe) * input) - exp(-exp(lKa) * input)) /
      (exp(lCl) * (exp(lKa) - exp(lKe)))
  },
  SSfpl = function(input, A, B, xmid, scal) A + (B - A) / (1 + exp((xmid - input) / scal)),
  SSgompertz = function(x, Asym, b2, b3) {
    stopifnot(b3 > 0) # The gradient takes its logarithm.
    Asym * exp(-b2 * b3^x)
  },
  SSlogis = function(input, Asym, xmid, scal) Asym / (1 + exp((xmid - input) / scal)),
  SSmicmen = function(input, Vm, K) Vm * input / (K + input),
  SSweibull = function(x, Asym, Drop, lrc, pwr) {
    stopifnot(x >= 0) # The gradient takes its logarithm.
    Asym - Drop * exp(-exp(lrc) * x^pwr)
  }
))
