#' Summarise a result of ironwalk()
#'
#' `summary()` gives a row for each parameter. `print()` fits a screen, and says what is wrong with
#' the result, or else which checks it passed and which were not made.
#' `coef()` gives the posterior means, and `vcov()` the posterior covariance.
#'
#' If a vector in [parameters()] has names, as `c(intercept = 0, speed = 0)`, then `print()`, plots
#' and the row names of `summary()` show `beta[speed]`. The draws' columns, and `variable`, are
#' always numbered, as `beta[2]`. `which` takes either.
#'
#' @param object,x A result of [ironwalk()].
#' @param probs Numeric vector of probabilities: the quantiles to give.
#' @param digits Count of significant digits in a standard deviation, which sets the decimals.
#' @param most Count: the most parameters to show. Beyond it, the short vectors come first,
#'   and then the parameters that mixed worst.
#' @param which Names or positions of the parameters to give; the name of a vector or a matrix
#'   stands for its elements. `NULL` means all.
#' @param ... Not used: any argument gives a warning.
#' @return `summary()` returns a data frame with the columns of [posterior::summarise_draws()] and
#'   their values: `variable`, `mean`, `median`, `sd`, `mad`, `q5`, `q95`, `rhat`, `ess_bulk`,
#'   `ess_tail` and `mcse_mean`. Where ties make that package give `NA`, as for a 0/1 parameter,
#'   the largest value counts as the upper tail. `coef()` returns a named vector, `vcov()` a
#'   matrix, and `print()` `x`, invisibly.
#' @examples
#' fit <- ironwalk(function(x) -sum(x^2) / 2, c(a = 0, b = 0), seed = 1, cores = 1)
#' fit
#' summary(fit, probs = c(0.025, 0.975))
#' @export
summary.ironwalk <- function(object, probs = c(0.05, 0.95), which = NULL, ...) {
  warn_of_unused("summary", ...)
  if (!is.numeric(probs) || !isTRUE(all(probs >= 0 & probs <= 1))) {
    refuse("probs", "must be numbers from 0 to 1, not %s", describe_value(probs))
  }
  if (!length(check_result(object)$draws)) warn("The result has no draws yet; `resume()` it.")
  chosen <- choose_elements(object$model, which)
  table <- summarise_parameters(object, diagnostics_of(object), chosen, probs)
  with_shown_rows(table, object$model, chosen)
}

#' @rdname summary.ironwalk
#' @export
coef.ironwalk <- function(object, which = NULL, ...) {
  warn_of_unused("coef", ..., .known = "complete")
  colMeans(as.array(object, which), dims = 2)
}

#' @rdname summary.ironwalk
#' @importFrom stats vcov
#' @export
vcov.ironwalk <- function(object, which = NULL, ...) {
  warn_of_unused("vcov", ..., .known = "complete")
  stats::cov(as.matrix(object, which))
}

#' @param x An `ironwalk` result.
#' @param found List from `diagnostics_of()`.
#' @param chosen Integer vector: the parameters to summarise.
#' @param probs Numeric vector of probabilities.
#' @noRd
summarise_parameters <- function(x, found, chosen = seq_along(found$rhat), probs = c(0.05, 0.95)) {
  figures <- vapply(chosen, function(j) {
    values <- as.vector(x$draws[, , j])
    middle <- stats::median(values)
    c(mean = if (length(values)) mean(values) else NA, median = middle, sd = stats::sd(values),
      mad = stats::mad(values, middle))
  }, numeric(4))
  table <- data.frame(
    variable = dimnames(x$draws)[[3]][chosen], t(figures), draw_quantiles(x, chosen, probs),
    lapply(found[c("rhat", "ess_bulk", "ess_tail")], `[`, chosen)
  )
  table$mcse_mean <- table$sd / sqrt(found$ess_mean[chosen])
  table
}

#' The positions, in order, of the parameters with the least effective sizes
#'
#' @param found List from `diagnostics_of()`.
#' @param count Count.
#' @param among Integer vector: the positions to choose from.
#' @noRd
worst_mixed <- function(found, count, among) {
  ess <- pmin(found$ess_bulk, found$ess_tail)[among]
  sort(among[utils::head(order(ess, na.last = FALSE), count)])
}

#' The positions of the elements of short vectors, the shortest first, in a model with a longer one
#'
#' Those are usually what a user wants to see: the means, slopes and scales of many effects.
#'
#' @param labels Character vector of parameter names.
#' @param most Count: the most rows of a table. Two are left for others, unless all of these fit.
#' @noRd
short_vectors <- function(labels, most) {
  sizes <- vector_sizes(labels)
  short <- utils::head(order(sizes), sum(sizes < max(sizes) & sizes <= 2 * most))
  if (length(short) <= most) short else utils::head(short, max(most - 2, 1))
}

#' @rdname summary.ironwalk
#' @export
print.ironwalk <- function(x, digits = 3, most = 10, which = NULL, ...) {
  warn_of_unused("print", ..., .known = print_arguments)
  status <- check_result(x)$status
  found <- diagnostics_of(x)
  say(sprintf(
    "ironwalk (%s): %s of %s %s%s.", kernel_name(x), counted(status$chains, "chain"),
    counted(status$rows, if (status$warming) "warm-up draw" else "draw"),
    if (status$warming) "so far" else paste("after a warm-up of", format_count(status$warmup)),
    if (status$thin > 1 && !status$warming) paste(", thinned by", status$thin) else ""
  ), "")
  print_parameters(x, found, digits, most, which)
  problems <- convergence_problems(x, found)
  # Chains that have not mixed lie in clusters that need not be modes.
  record <- mode_record(x, by_draws = !length(problems))
  say(if (length(problems)) c("Do not trust this result yet.", paste("*", problems)) else
    describe_checks(x, record))
  say(
    hints_on(x), if (!length(problems)) cut_short(status),
    describe_noise(x), describe_summed(x), describe_constraints(x), describe_nuts(x),
    describe_modes(x, record),
    if (status$rescues > 0) "Warm-up moved a chain out of a place of negligible mass.",
    if (status$nans > 0) sprintf("The density was NaN at %s.", counted(status$nans, "point"))
  )
  writeLines(format(run_info(x)))
  invisible(x)
}

#' @param ... Strings: paragraphs to print.
#' @noRd
say <- function(...) writeLines(strwrap(c(...), getOption("width"), exdent = 2))

#' Print the table of at most `most` parameters
#'
#' @inheritParams summarise_parameters
#' @inheritParams summary.ironwalk
#' @noRd
print_parameters <- function(x, found, digits, most, which) {
  digits <- check_count(digits, "digits", most = 15)
  most <- check_count(most, "most", most = Inf)
  shown <- among <- if (is.null(which)) diagnosed_elements(x) else choose_elements(x$model, which)
  if (!length(x$draws) || !length(among)) {
    return(invisible())
  }
  if (length(among) > most) {
    short <- among[short_vectors(dimnames(x$draws)[[3]][among], most)]
    worst <- worst_mixed(found, most - length(short), setdiff(among, short))
    shown <- c(sort(short), worst)
  }
  table <- summarise_parameters(x, found, shown)
  table$variable <- shown_labels(x$model)[shown]
  print(format_summary(table, digits), quote = FALSE, right = TRUE)
  if (length(shown) < length(among)) {
    why <- c(if (length(short)) "are of the shortest vectors", if (length(worst)) "mixed worst")
    say(sprintf("Of the %d parameters, these %s; summary() has them all.", length(among),
                paste(why, collapse = " or ")))
  }
  say("")
}

#' The columns that `print()` shows, as a character matrix
#'
#' @param table Data frame from `summarise_parameters()`.
#' @param digits Count of significant digits.
#' @noRd
format_summary <- function(table, digits) {
  pattern <- spread_pattern(table$mean, table$sd, digits)
  values <- lapply(table[c("mean", "sd", "q5", "median", "q95")], sprintf, fmt = pattern)
  shown <- cbind(
    do.call(cbind, values),
    rhat = sprintf(ifelse(table$rhat < 100 | is.na(table$rhat), "%.3f", "%.2g"), table$rhat),
    ess_bulk = sprintf("%.0f", table$ess_bulk), ess_tail = sprintf("%.0f", table$ess_tail)
  )
  rownames(shown) <- table$variable
  shown
}
