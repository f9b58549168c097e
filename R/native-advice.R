# What to write in place of code that keeps a function in R.

# Patterns for the reason why a function stays in R, each with its advice. The first that fits is
# taken.
advice_by_reason <- c(
  "ironwalk.native" = "Unset that option.",
  "ironwalk.solver" = "Set that option.",
  "^`(\\w+::)?(optim|optimi[sz]e|nlm|nlminb|nls|constrOptim)\\(" = paste(
    "Use a formula for the optimum, or `uniroot()` on the derivative, or a loop of Newton steps;",
    "or make the optimised quantity a parameter."
  ),
  "^`(\\w+::)?(lm|glm|gam|lmer|loess|smooth\\.spline|arima)\\(" =
    "Use `lm()` with a formula and data alone, or write the fit with `solve()` or `lm.fit()`.",
  "^`(\\w+::)?(print|cat|message|capture\\.output|plot|lines|flush\\.console|write|save)" =
    "Take the output out of the function, and use `derive()` on the result for what it showed.",
  "^`(\\w+::)?(read|scan|load|source|file)" = "Read the data once, outside the function.",
  "^`(\\w+::)?set\\.seed" = "Draw the numbers once, outside the function.",
  "^`(\\w+::)?(r(norm|unif|binom|pois|gamma|beta|exp|lnorm|t)|sample)\\(" = paste(
    "Only `ironwalk()` and `derive()` draw natively. Draw in a statement of your own function, not",
    "within `ifelse()`."
  ),
  "^`\\.(C|Call|Fortran|External)\\(" =
    "Write the compiled routine in plain R, whose loops run natively.",
  "changes (a variable|an environment)" =
    "Keep the function's variables local, and use `derive()` on the result for what it stored.",
  "is a recursion" = "Write it as a loop.",
  "too long to translate" = "Fill a numeric vector in the loop, not a list or a data frame.",
  "\\bkey\\b|sorts, tests" = "Sort, group and join by columns that are the same at every point.",
  "(length|size|shape) (that does not depend|depends)" =
    "Keep the size fixed, and multiply by an indicator to leave elements out.",
  "always stops|R stops" = "Mend that error first.",
  "." = "`help(\"native-densities\")` lists the functions to write it with."
)

#' @param reason String: why a function stays in R.
#' @noRd
native_advice <- function(reason) {
  advice_by_reason[[which(vapply(names(advice_by_reason), grepl, NA, reason, perl = TRUE))[1]]]
}
