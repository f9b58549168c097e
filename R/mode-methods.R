#' The estimates of find_mode()
#'
#' The covariance is the inverse of the negative Hessian at the maximum, on the natural scale. It is
#' singular where a constraint ties elements, and `NA` for those that have no variance: see
#' [find_mode()]. [confint()][profile.ironwalk_mode] gives intervals that do not rest on it.
#'
#' @param object,x A result of [find_mode()].
#' @inheritParams summary.ironwalk
#' @inheritParams tidy.ironwalk
#' @param most Count: the most parameters to show, the short vectors first.
#' @return
#' * `coef()`: the elements of the maximum, named as the draws of [ironwalk()] are.
#' * `vcov()`: their covariance.
#' * `logLik()`: the log density there, with the number of free parameters as `df`. If the density
#'   is a log-likelihood, [AIC()] then applies.
#' * `summary()`: a data frame of each `variable`, its `estimate` and its standard error `se`.
#' * `tidy()`: the same with broom's names, and with profile intervals if they are asked for.
#' @examples
#' best <- find_mode(function(p) sum(dgamma(precip, p[["shape"]], p[["rate"]], log = TRUE)),
#'                   c(shape = 1, rate = 1), lower = 0)
#' summary(best)
#' cov2cor(vcov(best))
#' AIC(best)
#' @export
summary.ironwalk_mode <- function(object, which = NULL, ...) {
  warn_of_unused("summary", ...)
  chosen <- choose_elements(object$model, which)
  table <- data.frame(
    variable = names(object$estimate)[chosen], estimate = unname(object$estimate[chosen]),
    se = unname(sqrt(diag(object$covariance))[chosen])
  )
  with_shown_rows(table, object$model, chosen)
}

#' @rdname summary.ironwalk_mode
#' @export
coef.ironwalk_mode <- function(object, which = NULL, ...) {
  warn_of_unused("coef", ..., .known = "complete")
  object$estimate[choose_elements(object$model, which)]
}

#' @rdname summary.ironwalk_mode
#' @export
vcov.ironwalk_mode <- function(object, which = NULL, ...) {
  warn_of_unused("vcov", ..., .known = "complete")
  chosen <- choose_elements(object$model, which)
  object$covariance[chosen, chosen, drop = FALSE]
}

#' @rdname summary.ironwalk_mode
#' @importFrom stats logLik
#' @export
logLik.ironwalk_mode <- function(object, ...) {
  warn_of_unused("logLik", ...)
  structure(object$log_density, df = length(object$position), class = "logLik")
}

#' @rdname summary.ironwalk_mode
#' @exportS3Method generics::tidy
tidy.ironwalk_mode <- function(x, conf.int = FALSE, conf.level = 0.95, which = NULL, ...) {
  warn_of_unused("tidy", ...)
  chosen <- choose_elements(x$model, which)
  found <- summary(x, chosen)
  table <- data.frame(term = found$variable, estimate = found$estimate, std.error = found$se)
  if (check_flag(conf.int, "conf.int")) {
    has_profile <- chosen %in% profiled_elements(x$model, is_distinct = FALSE)
    table[c("conf.low", "conf.high")] <- NA_real_
    if (any(has_profile)) {
      table[has_profile, c("conf.low", "conf.high")] <-
        confint(x, chosen[has_profile], check_level(conf.level, "conf.level"))
    }
  }
  with_label_column(table, x$model, chosen)
}

#' @rdname summary.ironwalk_mode
#' @export
print.ironwalk_mode <- function(x, digits = 3, most = 20, which = NULL, ...) {
  warn_of_unused("print", ..., .known = print_arguments)
  digits <- check_count(digits, "digits", most = 15)
  most <- check_count(most, "most", most = Inf)
  among <- if (is.null(which)) distinct_elements(x$model) else choose_elements(x$model, which)
  shown <- among
  if (length(among) > most) {
    shown <- utils::head(among[order(vector_sizes(names(x$estimate)[among]))], most)
  }
  say(sprintf("find_mode(): the log density is %s at", format(x$log_density, digits = 7)), "")
  table <- summary(x, shown)
  pattern <- spread_pattern(table$estimate, table$se, digits)
  cells <- cbind(estimate = sprintf(pattern, table$estimate), se = sprintf(pattern, table$se))
  rownames(cells) <- shown_labels(x$model)[shown]
  print(cells, quote = FALSE, right = TRUE)
  if (length(shown) < length(among)) {
    say(sprintf("These are %d of the %d parameters; summary() has them all.", most, length(among)))
  }
  say("", sprintf("* %s", mode_faults(x)), mode_notes(x))
  writeLines(format(run_info(x)))
  invisible(x)
}
