# What is wrong with a result of ironwalk(), and what to try.

#' @param x An `ironwalk` result.
#' @noRd
warn_of_convergence <- function(x) {
  # Diagnosing a large run that was cut short would overrun `max_time`.
  is_cheap <- !is.null(x$diagnostics) || length(x$draws) < 2e6
  problems <- convergence_problems(x, if (is_cheap) diagnostics_of(x))
  hints <- hints_on(x)
  if (length(problems)) {
    warn(paste(c("This result cannot be trusted yet.", paste("*", c(problems, hints))),
               collapse = "\n"), "ironwalk_untrusted")
    return(invisible())
  }
  if (length(hints)) warn(paste(hints, collapse = "\n"), "ironwalk_hint")
  if (x$status$ending == "time") {
    warn(paste(cut_short(x$status), "Print it for its diagnostics, or `resume()` it."))
  }
}

#' Sentences on what is wrong with a result, and then on what to try. None if its checks pass.
#'
#' @param x An `ironwalk` result.
#' @param found List from `diagnostics_of()`, or `NULL`.
#' @noRd
convergence_problems <- function(x, found) {
  status <- x$status
  if (status$warming) {
    return(c(cut_short(status), "These are warm-up draws, not the posterior. `resume()` it.",
             noise_problem(x, TRUE)))
  }
  if (is.null(found)) {
    return(c(audit_problems(x), noise_problem(x, FALSE), plateau_problem(x), mode_problems(x),
             divergence_problems(x)))
  }
  ess <- pmin(found$ess_bulk, found$ess_tail)
  problems <- c(
    rhat_problem(x, found),
    name_worst(x, paste("The ESS is below", format_count(status$ess), "for %s."),
               ess < status$ess, -ess, sprintf(" (%.0f)", floor(ess))),
    name_worst(x, "There are too few different draws to diagnose %s.", is.na(ess + found$rhat)),
    name_worst(x, "The draws of %s reach the limits of floating point.", found$extreme)
  )
  noise <- noise_problem(x, length(problems) > 0)
  # More draws cannot help on a flat ridge.
  is_flat <- any(lengths(flat_groups(x$ridges$groups, x$model)) > 1)
  problems <- c(
    audit_problems(x), noise, plateau_problem(x),
    if (length(problems)) {
      c(cut_short(status), problems, if (!is_flat && is.null(noise)) advice(x, found))
    },
    constraint_problems(x), reach_problem(x), mode_problems(x), tail_problems(x),
    if (result_traits(x)$may_diverge) divergence_problems(x) else narrow_neck(x)
  )
  c(if (length(problems)) ridge_problems(x), problems)
}

#' @inheritParams convergence_problems
#' @noRd
rhat_problem <- function(x, found) {
  name_worst(x, paste("The chains disagree: R-hat is", rhat_limit(), "or more for %s."),
             found$rhat >= rhat_limit(), found$rhat, sprintf(" (%.4g)", found$rhat))
}

#' A sentence that names the worst of the elements that fail a check, or `NULL` if none does
#'
#' @inheritParams convergence_problems
#' @param text String: a `sprintf()` format.
#' @param is_bad,badness,values Logical, numeric and character vectors, with an entry for each.
#' @noRd
name_worst <- function(x, text, is_bad, badness = seq_along(is_bad), values = "") {
  bad <- intersect(order(-badness), diagnosed_elements(x, which(is_bad)))
  if (length(bad)) {
    named <- utils::head(paste0(shown_labels(x$model), values)[bad], 3)
    more <- if (length(bad) > 3) sprintf(" and %d more", length(bad) - 3) else ""
    sprintf(text, paste0(toString(named), more))
  }
}

#' A sentence on a funnel, if the draws show one
#'
#' @inheritParams convergence_problems
#' @noRd
narrow_neck <- function(x) {
  neck <- if (!is_estimated(x)) finish(.Call(wrap__check_neck, draws_request(x)))
  if (length(neck$element)) {
    sprintf(
      paste("The density has a narrow neck at %s, which chains can miss whatever their R-hat and",
            "ESS. Write group effects in non-centred form, and declare any bounds."),
      name_ends(x, neck$element, neck$is_upper)
    )
  }
}

#' A sentence on a density that levels off, if the run found that
#'
#' @inheritParams convergence_problems
#' @noRd
plateau_problem <- function(x) {
  end <- x$plateau$end
  if (length(end$element)) {
    sprintf(
      paste("The density levels off beyond the draws, toward %s. The posterior is improper, or has",
            "mass there that the chains missed. Give that parameter a prior that falls away."),
      name_ends(x, end$element, end$is_upper)
    )
  }
}

#' @param status List: a result's status.
#' @noRd
cut_short <- function(status) {
  phase <- if (status$warming) " during warm-up" else ""
  switch(status$ending,
    time = sprintf("The run reached `max_time`%s.", phase),
    unfinished = sprintf("The run was cut short%s.", phase),
    budget = "The run spent its budget of evaluations."
  )
}

#' @inheritParams convergence_problems
#' @noRd
advice <- function(x, found) {
  status <- x$status
  found <- lapply(found, `[`, diagnosed_elements(x))
  shortfall <- status$ess / min(found$ess_bulk, found$ess_tail)
  is_apart <- any(found$rhat > 1.1, na.rm = TRUE)
  is_automatic <- is.na(status$planned_warmup)
  more <- if (status$ending == "counted" && !is_apart && is.finite(shortfall)) {
    needed <- signif(status$rows * status$thin * max(1.2 * shortfall - 1, 0.5), 2)
    sprintf("Try `resume(x, draws = %.0f)`.", needed)
  } else {
    again <- if (status$ending == "counted") sprintf(", draws = %.0f", status$rows * status$thin)
    sprintf("Try `resume(x%s)` for more draws.", toString(again))
  }
  apart <- diagnosed_elements(x)[which(found$rhat > 1.1)]
  c(
    if (!any(found$extreme) && any(apart %in% moved_integers(x$model))) {
      paste("Some whole numbers change too seldom. Write the density as a sum of terms that each",
            "have one of them, so that they are summed out; or give the parameters that they",
            "switch on a narrower prior.")
    } else if (any(found$extreme) || (is_automatic && !status$settled && is_apart)) {
      paste("Check that the density is proper, and that data or a prior pin down each parameter.",
            "`plot()` shows a chain that drifts, or chains in different modes.")
    },
    if (!any(found$extreme)) more,
    if (isTRUE(status$counts$deepest > 0.1 * status$rows * status$chains * status$thin)) {
      "Many trajectories were cut short. Try `kernel_nuts(max_depth = )` with a higher limit."
    },
    if (!is_automatic && is_apart) "Try a longer `warmup`, or leave it automatic.",
    if (status$ending == "budget") kernel_advice(x)
  )
}

#' What to change when more draws of the same kind would not do
#'
#' @inheritParams convergence_problems
#' @noRd
kernel_advice <- function(x) {
  c(
    if (!result_traits(x)$is_general_purpose) "Try the default `kernel`.",
    if (!result_traits(x)$moves_integers && length(moved_integers(x$model))) {
      "NUTS leaves whole numbers to moves of their own: try `kernel_adaptive()`."
    },
    "Declare any bounds, or reparameterise: a non-centred form cures a funnel."
  )
}
