# MCMCmetrop1R(), Metro_Hastings(), temper() and morph.metrop(), against their originals.

set.seed(1600)
x <- rnorm(50, 10, sqrt(5))
y <- 2 + 4 * x + rnorm(50, 0, 2)
regression <- function(par) {
  fitted <- par[1] + par[2] * x
  sum(dnorm(y, fitted, par[3], log = TRUE)) + sum(dnorm(par, sd = 5, log = TRUE))
}
powers <- c(1, 0.8, 0.64, 0.5)
tempered <- function(state) {
  if (state[4] <= 0) return(-Inf)
  powers[state[1]] * regression(state[-1])
}
positive <- function(par) if (par[3] <= 0) -Inf else regression(par)
ladder <- abs(outer(1:4, 1:4, "-")) == 1
centre <- c(2, 4, 2)
steps <- c(0.5, 0.05, 0.1)

# Each case is the peer's name, and a run as a function of the package's namespace.
cases <- list(
  `MCMCmetrop1R(), 25,000 iterations` = list("MCMCpack", function(package) {
    package$MCMCmetrop1R(regression, c(1, 2, 1), burnin = 5000)
  }),
  `Metro_Hastings(), 50,000 iterations` = list("MHadaptive", function(package) {
    package$Metro_Hastings(regression, c(1, 2, 1))
  }),
  `Serial temper(), 100,000 iterations` = list("mcmc", function(package) {
    package$temper(tempered, c(4, centre), ladder, 1000, 100, scale = steps)
  }),
  `Parallel temper(), 100,000 iterations` = list("mcmc", function(package) {
    start <- matrix(centre, 4, 3, byrow = TRUE)
    package$temper(tempered, start, ladder, 1000, 100, scale = steps, parallel = TRUE)
  }),
  `morph.metrop(), 50,000 iterations` = list("mcmc", function(package) {
    morph <- package$morph(r = 1, center = centre)
    package$morph.metrop(positive, centre, 500, 100, scale = steps, morph = morph)
  })
)

milliseconds <- function(run, package, rounds) {
  if (!requireNamespace(package, quietly = TRUE)) {
    return(NA)
  }
  quiet_run <- function() {
    set.seed(1)
    utils::capture.output(invisible(suppressWarnings(run(asNamespace(package)))))
  }
  1000 * best_seconds(quiet_run, rounds) # nolint: object_usage_linter.
}

theirs <- vapply(cases, function(case) milliseconds(case[[2]], case[[1]], 2), 0)
ours <- vapply(cases, function(case) milliseconds(case[[2]], "ironwalk", 5), 0)

list(
  title = "The other drop-in samplers",
  method = paste(
    "Whole calls on a straight-line regression of 50 points, with normal priors.",
    "They include the translation, and the search for the mode where there is one."
  ),
  table = data.frame(
    Task = names(cases), Peer = vapply(cases, `[[`, "", 1), `Peer (ms)` = signif(theirs, 3),
    `ironwalk (ms)` = signif(ours, 3), `Times faster` = signif(theirs / ours, 3),
    check.names = FALSE, row.names = NULL
  )
)
