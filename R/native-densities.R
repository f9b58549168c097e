#' Which R functions run natively
#'
#' Every sampler, and [ode()], tries to translate your function and run it without R. You change
#' nothing and install no compiler. [run_info()] tells which backend ran, and its `reason` names
#' the expression that kept a function in R. [inspect_density()] lists all such expressions.
#' Nearly all that translates has a gradient: see [as_gradient()].
#'
#' @section What is promised:
#' A native value agrees with R's to about 12 digits, so a seed gives the same chain on either
#' backend unless rounding tips a decision. The last bits can differ between processors.
#'
#' A point where something unusual happens is handed to R, which gives the value, the warning or
#' the error: a `NaN` that R would warn of, a result that is `NA` or `NaN`, an `NA` condition,
#' `stop()`, `warning()`, an index out of range, an integer overflow, a matrix with a condition
#' number above about a million, or an extreme argument for which our function is not accurate.
#' Such a point is as slow as in R. So where a density is often `NaN`, as for a negative standard
#' deviation, it is faster to return `-Inf` first. A point that reaches `print()`, `cat()` or
#' `message()` goes to R too.
#'
#' Three things agree with R less closely. A Cholesky factor that is only multiplied by, as in a
#' non-centred Gaussian process, may be of a nearly singular matrix, and then agrees to about 7
#' digits. So may an integral that R must extrapolate to a singularity. A differential equation is
#' solved to its own tolerances; see below. The elements of a matrix exponential, an eigenvector,
#' `convolve` or `fft` agree to 12 digits of the largest among them, and a non-central density to 9
#' digits, which is all that R's own have. The attributes `call` of `dist`, `by` and `xtabs`, and
#' `na.action` of `na.omit`, are not kept.
#'
#' Each program is checked against R around the starting point, and again where the draws are. If R
#' code in the loop, such as an `outfun`, assigns to a variable that the program read, the rest of
#' the run uses the callback.
#' A change that compiled code makes in place is seen only in a variable that is a data.table.
#' If a function made by another, as in `make_density(data)`, names an argument of its maker, that
#' argument is evaluated at translation, even if no point needs it.
#'
#' @section What translates:
#' A call whose arguments do not depend on the parameters is made once by R, whatever its package
#' and the classes of its arguments, as in `lm(y ~ x, data)` or `S[, "time"]` of a `Surv`. The
#' exceptions are a call that prints, warns, draws random numbers, or may use a file, the clock or
#' another program; and a call to compiled code that is given a function of your own. A fixed value
#' in `c(free, fixed)` stays a constant. The rest may use the following.
#' \describe{
#'   \item{Language}{`if`, `ifelse`, `switch`, `&&`, `||`, `for`, `while`, `repeat`, `break`,
#'     `next`, `return`, `stop`, `stopifnot`, `warning`, `try`, `tryCatch`, `suppressWarnings`,
#'     `withCallingHandlers`. Assignment to local variables and into their parts. Your own functions
#'     and those of packages written in R, with defaults, dots, closures, `missing`, `match.arg` and
#'     S3 methods. `pkg::name`, `with`, `local`, `eval`, `do.call`, `get`, `getElement`, `assign`,
#'     `on.exit`, magrittr's `%>%` and `%$%`, and `options(warn = )` if it is put back.}
#'   \item{Data}{Numeric and logical vectors, matrices and arrays; lists, data frames and
#'     tibbles; factors as indices; time series. Positive, negative, logical, name and matrix
#'     indices. A vector's length may depend on the parameters. A matrix's shape may not, except in
#'     a product with a vector, such as `X[, chosen, drop = FALSE] %*% beta[chosen]`.}
#'   \item{Tables}{Whole data frames in arithmetic, comparisons, maths and `is.na`. `merge`,
#'     `subset`, `transform`, `within`, `aggregate`, `model.matrix`, `data.matrix`, `expand.grid`,
#'     `stack`, `reshape`. dplyr's `mutate`, `transmute`, `across`, `case_when`, `coalesce`,
#'     `filter`, `summarise`, `summarize`, `group_by`, `rowwise`, `ungroup`, `mutate_all`,
#'     `mutate_at`, `mutate_if`, `summarise_all`, `summarise_at`, `summarise_if`, `select`,
#'     `rename`, `relocate`, `pull`, `arrange`, `distinct`, `slice`, `slice_head`, `slice_tail`,
#'     joins, `bind_rows`, `bind_cols`, `if_else`, `between`, `cummean`, `n`, `row_number`, `lag`,
#'     `lead`, `first`, `last` and `nth`, but not `!!` or `:=`; `tibble`, `as_tibble`, `add_row` and
#'     `column_to_rownames`; tidyr's `expand_grid`, `unite`, `separate`, `pivot_longer`,
#'     `pivot_wider`, `gather`, `spread`, `drop_na` and `replace_na`; reshape2's `melt`, `dcast` and
#'     `acast`. The columns by which rows are joined, grouped or sorted must not depend on the
#'     parameters.}
#'   \item{purrr}{`map`, `map2`, `imap` and `pmap`, also with `_dbl`, `_int`, `_lgl`, `_df`, `_dfr`
#'     and `_dfc`; `list_c`, `list_rbind`, `flatten_dbl`, `reduce` and `accumulate`.}
#'   \item{Functionals}{`lapply`, `sapply`, `vapply`, `mapply`, `Map`, `apply`, `outer`, `sweep`,
#'     `Reduce`, `Vectorize`, `replicate`.}
#'   \item{Vectors}{`c`, `rep`, `seq`, `seq.int`, `:`, `numeric`, `rev`, `head`, `tail`, `append`,
#'     `split`, `unlist`, `as.list`, `names<-`, `storage.mode<-`, `as.numeric` and its kin; `sum`,
#'     `prod`, `min`, `max`, `range`, `all`, `any`, `mean`, `median`, `var`, `sd`, `cov`, `cor`,
#'     `diff`, `cumsum` and its kin, `pmin`, `pmax`, `pmin.int`, `pmax.int`, `which`, `which.min`,
#'     `which.max`, `sort`, `order`, `%in%`, `is.na`, `is.finite`, `anyNA`, `identical`,
#'     `all.equal`, `complete.cases`, `na.omit`, `rle`, `intersect`, `summary`, `proportions`,
#'     `prop.table`, `nrow`.}
#'   \item{Complex numbers}{`complex`, `as.complex`, arithmetic, `%*%`, `exp`, `log`, `sqrt`,
#'     `Conj`, `sum`, `mean`, `cumsum`, indexing and joining; `fft` and `mvfft`, for a length with
#'     no prime factor above 1,000. They must end in `Re`, `Im`, `Mod`, `abs` or `Arg`.}
#'   \item{Groups}{`tapply`, `ave`, `by`, `xtabs` and `rowsum`, for any number of groups that do
#'     not depend on the parameters. In `table`, `tapply` and `split` the groups may depend on them
#'     if their levels do not: a comparison, `cut`, or `factor` with `levels`.}
#'   \item{Ranks and bins}{`quantile` (types 4 to 9), `IQR`, `mad`, a trimmed `mean`, `rank`,
#'     `sort.int`, `is.unsorted`, `max.col`, `match`, `is.element`, `unique`, `duplicated`,
#'     `anyDuplicated`, `findInterval`, `cut`, `tabulate`.}
#'   \item{Curves}{`approx`, `approxfun`, `spline`, `splinefun`, `stepfun`, `ecdf`, `poly`,
#'     `splineDesign`, `bs`, `ns`;
#'     `SSasymp`, `SSasympOff`, `SSasympOrig`, `SSbiexp`,
#'     `SSfol`, `SSfpl`, `SSgompertz`, `SSlogis`, `SSmicmen` and `SSweibull`, but not their
#'     attribute `gradient`; the links and deviances of a family such as `binomial()`.}
#'   \item{Series}{`filter`, `convolve`, `diffinv`, `window`, `ARMAtoMA`, `ARMAacf`; `acf` and
#'     `pacf` of one series, with `plot = FALSE`.}
#'   \item{Matrices}{`matrix`, `array`, `cbind`, `rbind`, `t`, `aperm`, `diag`, `drop`, `rowSums`,
#'     `colSums`, `rowMeans`, `colMeans`, `scale`, `%*%`, `crossprod`, `tcrossprod`, `kronecker`,
#'     `chol`, `chol2inv`, `solve`, `backsolve`, `forwardsolve`, `det`, `determinant`, `norm`,
#'     `mahalanobis`, `isSymmetric`, `svd` and a symmetric `eigen`; their vectors only where
#'     the signs cancel, as in `V %*% diag(d) %*% t(V)`. `cov2cor`, `dist` and its
#'     `as.matrix`; expm's `expm`,
#'     `expm.Higham08` and `%^%`, msm's `MatrixExp`, and Matrix's `expm`, whose value is
#'     taken as a plain matrix.}
#'   \item{Leading eigenvalues}{Of a matrix that is not symmetric, such as a Leslie matrix, `eigen`
#'     gives `values[1]`, `vectors[, 1]`, and `max`, `which.max` or a bound on all of `Re(values)`
#'     or `Mod(values)`. The vector's sign must cancel, as in `w / sum(w)`. Take `Re` of them:
#'     without it, a point goes to R unless all the eigenvalues are clearly real. So does a point
#'     where three tie for the lead. `polyroot` gives the smallest `Mod` of its roots.}
#'   \item{Matrix}{Sparse and dense matrices, whose values may depend on the parameters:
#'     arithmetic, `exp`, `log`, `sqrt`, `abs`, `%*%`, `crossprod`, `tcrossprod`, `kronecker`,
#'     `sum`, `mean`, `max`, `min`, `rowSums` and its kin; `determinant`, `det`, `solve`, `chol`,
#'     and `Cholesky` for `solve` and `determinant`; `sparseMatrix`, `Diagonal`, `Matrix`, `bdiag`,
#'     `cbind`, `rbind`, `t`, `[`, `diag`, `tril`, `triu`, `band`, `forceSymmetric`, `drop`, `as`,
#'     `as.vector`, `as.matrix`, and assignment to `@@x`. Such a matrix may not be chosen by a
#'     branch on the parameters, and its class and its labels are not known.}
#'   \item{Least squares}{`qr`, `qr.solve`, `qr.coef`, `qr.fitted`, `qr.resid`, `qr.qy`, `qr.qty`,
#'     `qr.Q`, `qr.R`, `lm.fit` and `lm.wfit`, for independent columns; MASS's `ginv`, of any rank.}
#'   \item{Fitted models}{`lm`, with `data` and `weights`, and its `coef`, `fitted`, `residuals`,
#'     `deviance`, `sigma`, `logLik`, `AIC`, `vcov` and `summary`. `predict` of an `lm`, a `glm` or
#'     a `smooth.spline`, where the new data or the coefficients depend on the parameters.}
#'   \item{matrixStats}{`logSumExp`, `sum2`, `mean2`, `product`, `weightedMean`, `weightedVar`,
#'     `anyMissing`; `rowLogSumExps`, `rowSums2`,
#'     `rowMeans2`, `rowProds`, `rowMaxs`, `rowMins`, `rowMedians`, `rowVars`, `rowSds`,
#'     `rowCumsums`, `rowCumprods`, `rowDiffs`, and the same for columns.}
#'   \item{Maths}{Arithmetic, comparison and logic; R's `Math` group; `atan2`, `beta`, `lbeta`,
#'     `choose`, `lchoose`, `factorial`, `lfactorial`; `besselI`, `besselK`, `besselJ`, `besselY`.}
#'   \item{Integrals and roots}{`integrate`, for its `value`; `uniroot`, for `root` and `f.root`.
#'     They take R's own steps, so the gradient is that of R's approximation: for an exact one,
#'     tighten `rel.tol` or `tol`. A point where `uniroot` must widen its interval goes to R.}
#'   \item{Densities}{`dnorm`, `dlnorm`, `dunif`, `dexp`, `dgamma`, `dbeta`, `dchisq`, `dt`, `df`,
#'     `dcauchy`, `dlogis`, `dweibull`, `dbinom`, `dpois`, `dgeom`, `dnbinom`, `dhyper`,
#'     `dmultinom`, and mvtnorm's `dmvnorm` and `dmvt`. `dchisq`, `dt`, `df` and `dbeta` may have
#'     `ncp`; a point far in the tail of the first two then goes to R.}
#'   \item{Distribution functions}{`pnorm`, `plnorm`, `plogis`, `pexp`, `pweibull`, `pgamma`,
#'     `pbeta`, `pt`, `pchisq`, `pf`, `pcauchy`, `punif`, `ppois`, `pbinom`, `pnbinom`, `pgeom`;
#'     `qnorm`, `qlnorm`, `qlogis`, `qexp`, `qweibull`, `qcauchy`, `qunif`, `qgamma`, `qchisq`,
#'     `qbeta`, `qt`, `qf`, `qpois`, `qbinom`, `qnbinom`, `qgeom`. None with `ncp`.}
#'   \item{actuar}{`dburr`, `dinvgamma`, `dinvweibull`, `dllogis`, `dpareto`, `dztnbinom`,
#'     `dztpois`, `pllogis`, `ppareto`.}
#'   \item{truncnorm}{`dtruncnorm`, `ptruncnorm`, `qtruncnorm`, `etruncnorm`.}
#'   \item{extraDistr}{`dbbinom`, `dbern`, `dbetapr`, `dbnbinom`, `dbvnorm`, `dcat`, `ddgamma`,
#'     `ddirichlet`, `ddirmnom`, `dhuber`, `ddnorm`, `ddweibull`, `dfatigue`, `dfrechet`, `dgev`,
#'     `dgompertz`, `dgpd`, `dgpois`, `dgumbel`, `dhcauchy`, `dhnorm`, `dht`, `dinvchisq`,
#'     `dinvgamma`, `dkumar`, `dlaplace`, `dlgser`, `dlomax`, `dlst`, `dmixnorm`, `dmixpois`,
#'     `dmnom`, `dnsbeta`, `dpareto`, `dpower`, `dprop`, `drayleigh`, `dskellam`, `dtbinom`,
#'     `dtnorm`, `dtpois`, `dtriang`, `dwald`, `dzib`, `dzinb`, `dzip`; `pfrechet`, `pgev`,
#'     `pgompertz`, `pgpd`, `pgumbel`, `phcauchy`, `phnorm`, `pht`, `pinvgamma`, `plaplace`,
#'     `plomax`, `plst`, `ppareto`, `prayleigh`, `ptnorm`.}
#' }
#'
#' @section Differential equations:
#' [ode()] and [modCost()] translate, and so do deSolve's `ode`, `ode.1D`, `lsoda`, `lsodar`,
#' `lsode`, `lsodes`, `vode`, `radau`, `daspk` (given `func`), `rk4` and `euler`, for up to 1,000
#' states. The start, the times and the values of events may depend on the parameters. Further
#' outputs, forcings by `approxfun`, events from a data frame, `rtol`, `atol`, `hmax` and `maxsteps`
#' are followed. A `jacfunc` is allowed, and is never called. `rootfunc`, event functions, `hini`
#' with a fixed step, and observations that depend on the parameters keep a function in R.
#'
#' `"euler"` and `"rk4"` are plain arithmetic, and always run natively. For every other method a
#' native density has its own solver, which finds out whether the problem is stiff. It meets the
#' tolerances, but does not give deSolve's digits. A state near or below `atol` is still solved to a
#' relative accuracy, and steps end at the pulses and switches that the derivatives show.
#' `options(ironwalk.solver = )` chooses:
#'
#' | | Not set | `"native"` | `"deSolve"` |
#' |---|---|---|---|
#' | [ironwalk()], [as_native()], [as_gradient()] | native | native | deSolve |
#' | The drop-ins, which promise the original's draws | deSolve | native | deSolve |
#' | [modFit()], [sensRange()] and FME's other functions | deSolve | native | deSolve |
#' | [ode()] on its own | deSolve | deSolve | deSolve |
#'
#' A run of [ironwalk()] keeps its solver when it is resumed. For a point at which the native
#' solver fails, see [failures]. An equation that switches on its state, or at a time
#' that depends on the parameters, has no gradient.
#'
#' @section What keeps a function in R:
#' - A side effect at every point: printing, changing an environment, or `<<-` to a variable outside
#'   the function. But a sampler keeps native a `<<-` to one plain number that does not change the
#'   function's value, such as a count of its calls.
#' - Random numbers, in the drop-ins; see "Random numbers" below.
#' - Compiled code (`.Call`, Rcpp), and so `optim` and `optimize`; but see "A call that stays in R".
#' - Any other function of R on values that depend on the parameters, such as `ptukey`.
#' - A class with its own arithmetic, such as dates; S4, but for Matrix; active bindings.
#' - A name, a type or an option such as `log` that depends on the parameters.
#' - A run too short for translation to pay: under 1000 evaluations, or under 200 if the function
#'   has a loop or a vector of 1000 elements.
#' - `options(ironwalk.native = FALSE)`.
#'
#' @section A call that stays in R:
#' A call with no native form, such as one to compiled code, is made by R while the rest of the
#' density runs natively, wherever that is quicker. Its side effects happen as in R, but for one
#' trial at the start. [run_info()] still gives the backend as `"callback"`.
#'
#' [ironwalk()] can also take differences of such a call, and so use NUTS. That may take one further
#' call for each ten parameters; an argument that is used element by element takes only one. The
#' further calls have their side effects too.
#'
#' @section Random numbers:
#' Under [ironwalk()] and [derive()], these generators run natively: `runif`, `rnorm`, `rlnorm`,
#' `rexp`, `rgamma`, `rchisq`, `rt`, `rbeta`, `rweibull`, `rlogis`, `rcauchy`, `rpois`, `rbinom`,
#' `rgeom`, `rnbinom`, `rmultinom`, `sample`, `sample.int`, `MASS::mvrnorm` and `mvtnorm::rmvnorm`.
#' They have R's distributions, but not R's numbers for a seed. An unused draw costs nothing. A
#' function stays in R if it calls `set.seed()`, or draws in an arm of `ifelse()` on a vector; draw
#' before the `ifelse()` instead. In the drop-ins, any function that draws stays in R.
#'
#' @section Limits:
#' A function stays in R if it has a vector of more than 500 million elements, a sparse factor
#' of more than 20 million, calls nested more than 50 deep, expressions more than 500 deep, lists
#' more than 100 deep, or a loop that can only be unrolled (one that fills a list, say) and would
#' take more than 2 million steps to translate. It stays in R too if the memory for its vectors is
#' not there. A native loop has no limit, and Ctrl-C stops it.
#'
#' @examples
#' y <- c(4.1, 5.3, 4.8, 6.0)
#' visited <- NULL
#' recorded <- function(mean) {
#'   visited <<- c(visited, mean)
#'   sum(dnorm(y, mean, log = TRUE))
#' }
#' run_info(metrop(recorded, 5, 1000))$reason
#' run_info(metrop(function(mean) sum(dnorm(y, mean, log = TRUE)), 5, 1000))$backend
#' @name native-densities
NULL
