# Each expression, as the body of a function of `p`, has R's values and R's slopes.
# nolint start: object_usage_linter.
expect_shimmed <- function(..., at = c(0.7, -1.3, 2.1), share = 0.5) {
  env <- parent.frame()
  for (code in eval(substitute(alist(...)))) {
    expect_native(function_of_p(code, env), at, share = share)
    do.call(expect_gradients, list(code, at = at), envir = env)
  }
}
# nolint end

# The values of an expression, without an attribute that a shim does not keep.
without <- function(x, attribute) `attr<-`(x, attribute, NULL)

# Data for the tests of shims.
shim_data <- list(
  y = c(1.5, -0.25, 3, 0.1, 2, -1, 0.5, 4, -2.5, 1, 0.75, 2.25),
  gaps = c(1, NA, 2, -1, 0.5, NA, 3, 1.2, 2.3, 0.1, 1.7, 4),
  group = factor(rep(c("b", "a", "c"), 4)),
  half = rep(1:2, c(5, 7)),
  grid = matrix(sin((1:36)^2), 12, dimnames = list(NULL, c("a", "b", "c"))),
  spread = matrix(c(2, 0.5, 0.1, 0.5, 1, 0.2, 0.1, 0.2, 3), 3)
)
