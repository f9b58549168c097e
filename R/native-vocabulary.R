# The functions that the translator knows by name. This file is read after those of the shims.

known_packages <- c("base", "stats", "utils", "mvtnorm", "deSolve", "magrittr", "ironwalk")

# These depend on their arguments alone, so R may compute them once on constants.
pure_functions <- list(
  dplyr = c(
    "between", "bind_cols", "bind_rows", "coalesce", "cummean", "dense_rank", "desc", "first",
    "if_else", "lag", "last", "lead", "min_rank", "n", "n_distinct", "na_if", "near", "nth",
    "ntile", "recode", "row_number"
  ),
  MASS = c("contr.sdif", "cov.trob", "ginv", "huber", "kde2d", "Null"),
  Matrix = c(
    "as.array", "as.matrix", "as.vector", "band", "bandSparse", "bdiag", "chol", "chol2inv",
    "Cholesky", "colMeans", "colSums", "cov2cor", "crossprod", "det", "determinant", "diag",
    "Diagonal", "diff", "drop", "drop0", "expm", "fac2sparse", "forceSymmetric", "Hilbert",
    "isSymmetric", "KhatriRao", "kronecker", "Matrix", "mean", "nearPD", "nnzero", "norm",
    "rankMatrix", "rowMeans", "rowSums", "skewpart", "solve", "sparseMatrix", "symmpart", "t",
    "tcrossprod", "toeplitz", "tril", "triu", "as.array.Matrix", "as.matrix.Matrix",
    "as.vector.Matrix"
  ),
  splines = c("bs", "ns", "predict.bs", "predict.ns", "spline.des", "splineDesign"),
  statmod = c(
    "dinvgauss", "gauss.quad", "gauss.quad.prob", "logmdigamma", "matvec", "pinvgauss",
    "qinvgauss", "vecmat"
  )
)

# The lists of shims, and whether theirs call a function that they are given.
is_functional_list <- c(
  functional_shims = TRUE, solver_shims = TRUE, calculus_shims = TRUE, shims = FALSE,
  matrix_shims = FALSE, planning_shims = FALSE, grouped_functional_shims = TRUE,
  group_shims = FALSE, interpolation_shims = FALSE, rank_shims = FALSE, series_shims = FALSE,
  least_squares_shims = FALSE, exponential_shims = FALSE, matrixStats_shims = FALSE,
  self_starting_shims = FALSE, distribution_shims = FALSE, pair_shims = FALSE,
  frame_shims = FALSE, verb_shims = TRUE, formula_shims = TRUE, complex_shims = FALSE,
  eigen_shims = FALSE, noncentral_shims = FALSE, table_shims = TRUE, model_shims = TRUE,
  basis_shims = FALSE, length_shims = FALSE, purrr_shims = TRUE
)

# The lists whose shims get their arguments unevaluated.
lazy_lists <- c("verb_shims", "formula_shims", "table_shims", "model_shims", "purrr_shims")

# The list that holds each shim. Loading them all would take longer than many a run.
shim_lists <- local({
  members <- lapply(mget(names(is_functional_list), inherits = TRUE), names)
  stats::setNames(rep(names(members), lengths(members)), unlist(members))
})

#' The name of every function that the translator knows
#' @noRd
native_functions <- function() c(finish(.Call(wrap__native_vocabulary)), names(shim_lists))
