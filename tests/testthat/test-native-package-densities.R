# Usual values of each argument, and then those that are extreme or invalid.
argument_values <- function(name, is_discrete, count) {
  usual <- switch(name,
    x = , q = if (is_discrete) sample(0:4, count, TRUE) else stats::runif(count, 0, 1.6)^2,
    size = if (is_discrete) sample(4:9, count, TRUE) else stats::runif(count, 1, 9),
    p = , cor = , theta = , prob = , pi = , mean = , c = stats::runif(count),
    mu = stats::runif(count, 0, 0.3),
    xi = stats::runif(count, -0.3, 0.5), max = , b = stats::runif(count, 1, 3),
    min = , a = stats::runif(count, 0, 0.4), stats::runif(count, 0.3, 3)
  )
  odd <- c(0, 0, 1, 1, -1, 2, 0.5, -0.3, 1e-3, 1e-9, 1e-30, 7, -7, 40, -40, 800, 1e5, Inf, -Inf)
  list(usual = usual, odd = sample(odd, count, TRUE))
}

discrete <- c(
  "dbern", "dbbinom", "dbnbinom", "dgpois", "dskellam", "dtpois", "dzib", "dzinb", "dzip",
  "ddgamma", "ddnorm", "ddweibull", "dlgser", "dtbinom", "dztnbinom", "dztpois"
)
multivariate <- c("dcat", "ddirichlet", "ddirmnom", "dmnom", "dmixnorm", "dmixpois")

# The shim agrees at usual points, with its slopes, and at odd ones agrees or defers.
# nolint start: object_usage_linter.
expect_distribution <- function(name) {
  short <- sub(".*::", "", name)
  formal_names <- names(formals(distribution_shims[[name]]))
  flags <- intersect(formal_names, c("log", "lower.tail", "log.p"))
  numbers <- setdiff(formal_names, c(flags, if ("rate" %in% formal_names) "scale"))
  is_discrete <- short %in% discrete
  values <- lapply(numbers, argument_values, is_discrete, 300)
  usual <- sapply(values, `[[`, "usual")
  if (short == "dbern") usual[, 1] <- usual[, 1] %% 2
  if (short == "ddweibull") usual[, 2] <- usual[, 2] / 3
  if (short == "dpower") usual[, 2] <- usual[, 2] + 1
  odd <- ifelse(stats::runif(length(usual)) < 0.35, sapply(values, `[[`, "odd"), usual)
  points <- asplit(rbind(usual[1:40, ], matrix(odd, 300)), 1)
  points <- lapply(points, as.double)
  arguments <- stats::setNames(lapply(seq_along(numbers), function(k) bquote(p[.(k)])), numbers)
  settings <- expand.grid(sapply(c(flags, "none"), function(flag) c(TRUE, FALSE), simplify = FALSE))
  for (row in which(settings$none)) {
    code <- as.call(c(str2lang(name), arguments, settings[row, flags, drop = FALSE]))
    f <- function_of_p(code, baseenv())
    program <- translate_function(f, points[1])$program
    ours <- lapply(points, native_value, program = program)
    expect_gt(mean(lengths(ours[1:40])), 0.3, label = deparse1(code))
    faults <- Map(function(value, x) {
      theirs <- outcome_in_r(f, x)
      is_log <- isTRUE(code[["log"]]) || isTRUE(code[["log.p"]])
      # A small probability must have its own digits right, since its logarithm will be taken.
      fault <- if (!is_log && is.numeric(theirs) && isTRUE(max(theirs, value) > 1e-250)) {
        difference(log(value), log(theirs), TRUE)
      } else {
        difference(value, theirs, TRUE)
      }
      if (!is.null(fault)) paste(deparse1(code), "at", deparse1(signif(x, 3)), fault)
    }, ours[lengths(ours) > 0], points[lengths(ours) > 0])
    expect_null(utils::head(unlist(faults), 3))
  }
  if (is_discrete) {
    is_fixed <- numbers %in% c("x", "size", "a", "b")
    counts <- if (short %in% c("dlgser", "dztnbinom", "dztpois")) 1:2 else 0:1
    code[1 + which(is_fixed)] <- list(x = counts, size = 5, a = -1, b = 9)[numbers[is_fixed]]
  }
  total <- weighted_total(function_of_p(code, baseenv()))
  compared <- compare_gradient(total, differentiated(total, points[[1]]), points[1:8])
  expect_true(is.numeric(compared) && compared > 0, label = paste(name, compared))
}
# nolint end

for (package in unique(sub("::.*", "", names(distribution_shims)))) {
  test_that(paste("the distributions of", package, "agree with it or defer"), {
    skip_if_not_installed(package)
    withr::local_seed(as.integer(Sys.getenv("IRONWALK_FUZZ_SEED", "1")))
    own <- grep(paste0("^", package, "::"), names(distribution_shims), value = TRUE)
    for (name in own[!sub(".*::", "", own) %in% multivariate]) expect_distribution(name)
  })
}

test_that("arguments are recycled, and defaults and matrices are followed", {
  skip_if_not_installed("extraDistr")
  skip_if_not_installed("truncnorm")
  x <- c(a = 0.2, b = 1, c = 3, d = 0.5, e = 2, f = 4)
  counts <- rbind(c(1, 0, 4), c(2, 2, 1))
  expect_shimmed(
    truncnorm::dtruncnorm(x, 0, mean = p), truncnorm::dtruncnorm(p, b = 1, sd = 1:6),
    truncnorm::ptruncnorm(0:5, 0, Inf, p), extraDistr::dtnorm(matrix(x, 2), p, a = 0, log = TRUE),
    extraDistr::dhcauchy(p, log = TRUE), extraDistr::dgev(x, p, 2), extraDistr::dgpd(x, 0, p^2),
    extraDistr::dinvchisq(x, p^2), extraDistr::dgpois(0:2, 2, scale = p^2),
    extraDistr::dzip(0:5, exp(p), plogis(p[1]), log = TRUE), extraDistr::dcat(c(1, 3), p^2),
    extraDistr::dcat(1:2, counts + p[1]^2, TRUE), extraDistr::ddirichlet(1:3 / 6, p^2),
    extraDistr::ddirichlet(p^2 / sum(p^2), counts + 1, TRUE), extraDistr::dmnom(counts, 5, p^2),
    extraDistr::ddirmnom(counts, 5, p^2, log = TRUE), extraDistr::dtpois(1:3, exp(p), a = 0),
    extraDistr::dmixnorm(x, p, 1:3, p^2, TRUE), extraDistr::dmixpois(0:1, counts + p[1]^2, 1:3)
  )
})
