# The `init`, `lower` and `upper` of ironwalk().

#' Call `init` once for each chain, with R's generator set from the run's seed and then put back
#'
#' @param init Function of no arguments, or of the chain's number.
#' @param chains Count.
#' @param seed Whole number.
#' @noRd
drawn_starts <- function(init, chains, seed) {
  keep_generator()
  use_seed(seed)
  takes_number <- length(formals(args(init))) > 0
  lapply(seq_len(chains), function(chain) {
    start <- if (takes_number) init(chain) else init()
    if (!is.numeric(start) && !inherits(start, whole_starts)) {
      refuse("init", "must return a numeric vector or a result of `parameters()`, not %s",
             describe_value(start))
    }
    start
  })
}

# The classes of the lists that are one start.
whole_starts <- c("ironwalk_parameters", "ironwalk_mode")

#' @param init Any object.
#' @noRd
is_list_of_starts <- function(init) is.list(init) && !inherits(init, whole_starts)

#' `init`, with the start that each result of `find_mode()` holds in its place
#'
#' @inheritParams is_list_of_starts
#' @noRd
without_modes <- function(init) {
  start_of <- function(x) {
    if (inherits(x, "ironwalk_mode") && is.null(x$init)) {
      refuse("init", "is a result of `find_mode()` that found no maximum; give another start")
    }
    if (inherits(x, "ironwalk_mode")) x$init else x
  }
  if (is_list_of_starts(init) && !is.object(init)) lapply(init, start_of) else start_of(init)
}

#' A bound that a call left out, from the result of `find_mode()` that is its `init`
#'
#' @param given Any object: the call's own bound.
#' @param name String: `"lower"` or `"upper"`.
#' @inheritParams is_list_of_starts
#' @noRd
inherited_bound <- function(given, name, init) {
  first <- if (is_list_of_starts(init) && length(init)) init[[1]] else init
  is_left_out <- identical(given, if (name == "lower") -Inf else Inf)
  if (is_left_out && inherits(first, "ironwalk_mode")) first$model[[name]] else given
}

#' A model's `starts`, the first of them `at`, its `lower` and `upper` bounds and its `layout`
#'
#' @param init,lower,upper Any objects.
#' @param chains Count.
#' @noRd
check_parameters <- function(init, lower, upper, chains) {
  found <- check_starts(init, chains)
  starts <- found$starts
  lower <- inherited_bound(lower, "lower", init)
  upper <- inherited_bound(upper, "upper", init)
  c(check_limits(lower, upper, starts, found$declared), list(
    starts = starts, at = stats::setNames(starts[, 1], rownames(starts)),
    layout = if (!is.null(found$declared)) lapply(found$declared, `[`, c("kind", "value"))
  ))
}

#' The starting points, and what they declare
#'
#' @param init Any object.
#' @param chains Count.
#' @return A list of `starts`, a matrix with a column for each chain, and `declared`, the value of
#'   `declared_parameters()` or `NULL`.
#' @noRd
check_starts <- function(init, chains) {
  init <- without_modes(init)
  check_list_of_starts(init, chains)
  starts <- if (is_list_of_starts(init)) init else list(init)
  declared <- NULL
  if (any(vapply(starts, inherits, NA, "ironwalk_parameters"))) {
    all_declared <- check_declared_starts(starts)
    declared <- all_declared[[1]]
    labels <- element_labels(declared)
    elements <- function(own) as.double(unlist(values_in(own), use.names = FALSE))
    starts <- lapply(all_declared, function(own) stats::setNames(elements(own), labels))
  }
  starts <- lapply(starts, check_position, "init")
  first <- starts[[1]]
  is_alike <- function(x) length(x) == length(first) && identical(names(x), names(first))
  if (!all(vapply(starts, is_alike, TRUE))) {
    refuse("init", "must have the same length and names for every chain")
  }
  labels <- parameter_names(first, "x[%d]")
  if (anyDuplicated(labels)) {
    refuse("init", "has the name \"%s\" twice", labels[anyDuplicated(labels)])
  }
  starts <- matrix(unlist(starts, use.names = FALSE), length(first), chains,
                   dimnames = list(names(first), NULL))
  list(starts = starts, declared = declared)
}

#' A plain list holds one start for each chain, but is easily taken for one of named parameters
#'
#' @inheritParams check_starts
#' @noRd
check_list_of_starts <- function(init, chains) {
  if (inherits(init, "ironwalk_parameter")) {
    refuse("init", "must name its parameters, as in `parameters(a = par_%s(...))`", init$kind)
  }
  if (is.data.frame(init) || sum(dim(init) > 1) > 1) {
    refuse("init", paste("must be a vector such as `c(a = 0, b = 1)`, a result of `parameters()`,",
                         "or a list of one for each chain"))
  }
  if (!is_list_of_starts(init)) {
    return(invisible())
  }
  meaning <- sprintf(paste(
    "holds one start for each chain. For named parameters, write `parameters(%s)` in place of",
    "`list()`"
  ), toString(paste(names(init), "= ..."), width = 60))
  is_named <- !is.null(names(init))
  is_uneven <- all(lengths(init) == 1) || any(lengths(init) != lengths(init)[1]) ||
    any(vapply(init, inherits, NA, "ironwalk_parameter"))
  if (is_named && is_uneven && !any(vapply(init, inherits, NA, "ironwalk_parameters"))) {
    refuse("init", "must be a vector such as `c(a = 0, b = 1)`: a list %s", meaning)
  }
  if (length(init) != chains) {
    refuse("init", "has %d starting points, but `chains` is %d%s", length(init), chains,
           if (is_named) paste(": a list", meaning) else "")
  }
  if (is_named && is.null(names(init[[1]])) && !are_chain_labels(names(init))) {
    warn(sprintf("`init` is a list, so it %s.", meaning))
  }
}

#' @param labels Character vector.
#' @noRd
are_chain_labels <- function(labels) {
  all(grepl("^(chain|start|init|run)|^c?[0-9]+$", labels, ignore.case = TRUE))
}

#' Each chain's `declared_parameters()`, which may differ only in where they start
#'
#' @param starts List.
#' @noRd
check_declared_starts <- function(starts) {
  declared <- lapply(starts, function(x) {
    if (inherits(x, "ironwalk_parameters")) declared_parameters(x)
  })
  form <- function(all) lapply(all, function(own) list(own[-2], attributes(own$value)))
  if (!all(vapply(lapply(declared, form), identical, NA, form(declared[[1]])))) {
    refuse("init", paste("must be a result of `parameters()` with the same names, shapes,",
                         "constraints and fixed values for every chain"))
  }
  declared
}

#' The bounds, as a list of `lower` and `upper`
#'
#' @param lower,upper Any objects.
#' @param starts Matrix from `check_starts()`.
#' @param declared List from `check_starts()`, or `NULL`.
#' @noRd
check_limits <- function(lower, upper, starts, declared = NULL) {
  at <- stats::setNames(starts[, 1], rownames(starts))
  lower <- check_named_bound(lower, "lower", at, -Inf, declared)
  upper <- check_named_bound(upper, "upper", at, Inf, declared)
  if (!is.null(declared)) {
    own <- function(field) unlist(lapply(declared, `[[`, field), use.names = FALSE)
    kinds <- element_kinds(list(at = at, layout = declared))
    is_tied <- !kinds %in% c("bounded", "integer", "fixed") &
      (lower > own("lower") | upper < own("upper"))
    for (j in which(is_tied)) {
      refuse(if (lower[j] > own("lower")[j]) "lower" else "upper", paste(
        "cannot bound %s, which is of `par_%s()`. Name the parameters that it is for, or",
        if (kinds[j] == "ordered") "give the bound there" else "return -Inf from the density"
      ), names(at)[j], kinds[j])
    }
    lower <- pmax(ifelse(kinds == "integer", ceiling(lower), lower), own("lower"))
    upper <- pmin(ifelse(kinds == "integer", floor(upper), upper), own("upper"))
  }
  complain <- function(is_wrong, name, problem) {
    if (any(is_wrong)) {
      j <- (which(is_wrong)[1] - 1) %% length(at) + 1
      refuse(name, "%s, but %s has the bounds %s and %s%s", problem,
             parameter_names(at, "x[%d]")[j],
             format(lower[j]), format(upper[j]),
             if (name == "init") paste(" and starts at", format(starts[is_wrong][1])) else "")
    }
  }
  complain(lower > upper, "lower", "must be below `upper`, or equal to it")
  complain(starts < lower, "init", "must not be below `lower`")
  complain(starts > upper, "init", "must not be above `upper`")
  if (all(lower == upper)) {
    refuse("init", "has nothing to sample: every parameter is fixed, or its `lower` is its `upper`")
  }
  list(lower = lower, upper = upper)
}

#' As `check_bound()`, but a bound with a name belongs to the parameter of that name
#'
#' @inheritParams check_bound
#' @inheritParams check_limits
#' @param at Numeric vector: a starting point.
#' @noRd
check_named_bound <- function(x, name, at, none, declared) {
  given <- names(x)
  places <- as.list(match(given, parameter_names(at, "x[%d]")))
  is_whole_parameter <- given %in% names(declared)
  places[is_whole_parameter] <- element_places(declared)[given[is_whole_parameter]]
  bounded <- unlist(places)
  if (length(given) && !anyNA(bounded) && !anyDuplicated(bounded)) {
    bounds <- rep(check_bound(x, name, length(x), none), lengths(places))
    return(replace(rep(none, length(at)), bounded, bounds))
  }
  is_misplaced <- any(bounded != seq_along(bounded), na.rm = TRUE)
  if (length(given) && (length(x) != length(at) || is_misplaced)) {
    refuse(name, "must name each of its parameters once and as `init` does, not %s",
           toString(dQuote(given, FALSE), width = 100))
  }
  check_bound(x, name, length(at), none)
}
