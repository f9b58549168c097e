#' Profiles and their intervals
#'
#' A parameter's profile is the highest log density for each of its values, with all the other
#' parameters optimised. For a log-likelihood, the values at which it is within
#' `qchisq(level, 1) / 2` of the maximum form a confidence interval. Unlike the estimate plus or
#' minus two standard errors, it follows a skewed density and keeps within the bounds.
#'
#' Where the profile does not fall that far, the limit is the parameter's bound, or is infinite. A
#' limit that could not be found is `NA`, with a warning. A profile follows the maximum from its own
#' side outward, so it leaves out a separate mode beyond a deep valley. If it comes upon a higher
#' point, a warning says so. The limits of an angle may lie beyond `-pi` or `pi`.
#'
#' @param fitted A result of [find_mode()].
#' @param object A result of [find_mode()] or of `profile()`.
#' @param x A result of `profile()`.
#' @param which,parm Names or positions of parameters; the name of a vector or a matrix stands for
#'   its elements. The default is all that are continuous and free, or all that `x` has.
#' @param level Number: the confidence level. For a profile, the default is its own.
#' @param ask Flag: wait before each new page? `NULL` means if there are several, on a screen.
#' @param ... For `plot()`, graphical arguments. The other methods warn of any.
#' @return `profile()` returns a list of class `ironwalk_profile`. It has a data frame for each
#'   parameter, with the columns `value` and `log_density`. `confint()` returns a matrix with a row
#'   for each parameter, and a column for each limit. `plot()` shows how far each profile lies below
#'   the maximum, with the interval in red.
#' @examples
#' best <- find_mode(function(rate) dpois(3, rate, log = TRUE), c(rate = 1), lower = 0)
#' rates <- profile(best)
#' confint(rates)
#' plot(rates)
#' @importFrom stats profile
#' @export
profile.ironwalk_mode <- function(fitted, which = NULL, level = 0.95, ...) {
  warn_of_unused("profile", ...)
  trace_profiles(fitted, choose_profiled(fitted$model, which, "which"), check_level(level, "level"))
}

#' @rdname profile.ironwalk_mode
#' @export
confint.ironwalk_mode <- function(object, parm = which, level = 0.95, which = NULL, ...) {
  warn_of_unused("confint", ...)
  chosen <- choose_profiled(object$model, parm, if (missing(parm)) "which" else "parm")
  attr(trace_profiles(object, chosen, check_level(level, "level")), "limits")
}

#' @rdname profile.ironwalk_mode
#' @export
confint.ironwalk_profile <- function(object, parm = which, level = attr(object, "level"),
                                     which = NULL, ...) {
  warn_of_unused("confint", ...)
  chosen <- choose_parameters(parm, names(object), if (missing(parm)) "which" else "parm",
                              attr(object, "labels"))
  if (check_level(level, "level") != attr(object, "level")) {
    return(confint(attr(object, "fitted"), names(object)[chosen], level))
  }
  attr(object, "limits")[chosen, , drop = FALSE]
}

#' @rdname profile.ironwalk_mode
#' @export
plot.ironwalk_profile <- function(x, which = NULL, ask = NULL, ...) {
  labels <- attr(x, "labels")
  chosen <- choose_parameters(which, names(x), shown = labels)
  fitted <- attr(x, "fitted")
  draw_pages(length(chosen), ask = ask, function(item) {
    k <- chosen[item]
    profile_panel(x[[k]]$value, x[[k]]$log_density - fitted$log_density, labels[k],
                  -stats::qchisq(attr(x, "level"), 1) / 2, attr(x, "limits")[k, ], ...)
  })
  invisible(x)
}

#' @export
print.ironwalk_profile <- function(x, digits = 4, ...) {
  warn_of_unused("print", ..., .known = print_arguments)
  say(sprintf("Profiles, with their %g%% intervals:", 100 * attr(x, "level")), "")
  table <- cbind(estimate = attr(x, "fitted")$estimate[names(x)], attr(x, "limits"))
  rownames(table) <- attr(x, "labels")
  print(table, digits = digits)
  invisible(x)
}

#' The positions of the elements that have a profile
#'
#' @param model List from `new_model()`.
#' @param is_distinct Flag: leave out a matrix's upper triangle?
#' @noRd
profiled_elements <- function(model, is_distinct = TRUE) {
  free <- setdiff(which(!element_kinds(model) %in% c("integer", "fixed")), unit_diagonals(model))
  if (is_distinct) intersect(free, distinct_elements(model)) else free
}

#' @inheritParams profiled_elements
#' @inheritParams choose_parameters
#' @noRd
choose_profiled <- function(model, which, name) {
  chosen <- choose_elements(model, which, name)
  chosen <- intersect(chosen, profiled_elements(model, is_distinct = is.null(which)))
  if (!length(chosen)) {
    refuse(name, "must choose a continuous parameter: whole numbers and fixed ones have no profile")
  }
  chosen
}

#' @param x An `ironwalk_mode`.
#' @param chosen Integer vector: the positions of elements.
#' @param level Number.
#' @noRd
trace_profiles <- function(x, chosen, level) {
  if (length(x$unbounded$element)) {
    refuse("fitted", "has no maximum to take a profile from: its density grows without end")
  }
  keep_generator()
  found <- call_optimiser(wrap__mode_profiles, x$model, optimised_density(x$model),
                          position = x$position, elements = as.integer(chosen),
                          z = sqrt(stats::qchisq(level, 1)))
  if (!isTRUE(abs(found$log_density - x$log_density) < same_height)) {
    refuse("log_density", paste("is now %s at the maximum, and was %s: its data have changed. Call",
                                "`find_mode()` again"), format(found$log_density),
           format(x$log_density))
  }
  names <- names(x$estimate)[chosen]
  limits <- t(vapply(found$profiles, `[[`, c(0, 0), "limits"))
  dimnames(limits) <- list(names, limit_names(level))
  profiles <- lapply(found$profiles, function(own) data.frame(own[c("value", "log_density")]))
  result <- structure(
    profiles, names = names, labels = shown_labels(x$model)[chosen], level = level, fitted = x,
    limits = replace(limits, is.nan(limits), NA), class = "ironwalk_profile"
  )
  warn_of_profiles(result)
  result
}

# Log densities that differ by less than this move the limit of an interval by under 0.3%.
same_height <- 0.01

#' @param x An `ironwalk_profile`.
#' @noRd
warn_of_profiles <- function(x) {
  labels <- attr(x, "labels")
  gains <- vapply(x, function(own) max(own$log_density), 0) - attr(x, "fitted")$log_density
  if (max(gains) > same_height) {
    k <- which.max(gains)
    warn(sprintf(paste(
      "The log density is higher by %.3g at %s = %.4g, so the estimate is not the maximum and",
      "these intervals are wrong. Call `find_mode()` from there, or with more `starts`."
    ), gains[k], labels[k], x[[k]]$value[which.max(x[[k]]$log_density)]), "ironwalk_untrusted")
  }
  is_lost <- rowSums(is.na(attr(x, "limits"))) > 0
  if (any(is_lost)) {
    warn(sprintf(paste("A limit is NA for %s: along the profile, the other parameters had no",
                       "maximum that could be found."), listed_names(labels[is_lost])))
  }
}

#' @param values,heights Numeric vectors: a profile, less the maximum.
#' @param label String: the title.
#' @param cut Number: the height at the interval's limits.
#' @param limits Two numbers.
#' @param ... Graphical arguments.
#' @noRd
profile_panel <- function(values, heights, label, cut, limits, ...) {
  defaults <- list(type = "l", main = label, xlab = "", ylab = "Relative log density",
                   ylim = c(1.5 * cut, max(heights, 0)))
  # A side that stays open was followed so far that the rest would shrink to a line.
  is_changing <- abs(diff(heights)) > 0.01 * abs(cut)
  shown <- c(-2, 3) + if (any(is_changing)) range(which(is_changing)) else length(values) %/% 2
  defaults$xlim <- range(values[pmin(pmax(shown, 1), length(values))])
  draw_with(graphics::plot, list(values, heights), defaults, ...)
  graphics::abline(h = cut, col = "grey50", lty = 2)
  edges <- graphics::grconvertX(0:1, "npc")
  ends <- pmin(pmax(limits, min(edges)), max(edges))
  graphics::segments(ends[1], cut, ends[2], cut, col = "red2", lwd = 2)
}
