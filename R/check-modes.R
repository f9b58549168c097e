#' The modes of a posterior, and their shares
#'
#' Lists the modes that the search of [ironwalk()] found, and those that the draws show by
#' themselves, with the share of the draws in each.
#'
#' @section The search:
#' Chains that start together agree with each other, right or wrong. So at the end of warm-up,
#' `ironwalk()` optimises from up to some hundreds of starts: far from the draws, anywhere within
#' the bounds, and with signs flipped and parameters exchanged. If it finds nothing, the draws are
#' those of `find_modes = FALSE`. An error or a warning at a point of the search only rejects that
#' point.
#'
#' If it finds a mode that the chains have not weighed, warm-up begins again, and the chains then
#' jump between the modes. The accept rule settles the shares. If the start's own mode has next to
#' no mass, the chains leave it. [kernel_adaptive()] and [kernel_nuts()] can jump; under the other
#' kernels a missed mode gives a warning, and so do more than 128 modes under any.
#'
#' A search cannot prove that there is no other mode. It is less likely to find one that is narrow
#' and far away, or one among many parameters, where it can afford few starts; `print()` says how
#' many it made.
#'
#' @section Mirror images:
#' The labels of a mixture can swap, and a loading can change its sign. Such modes are the same fit
#' under other names, and a mean over them says little. Order the parameters or fix a sign, with
#' `lower`, `upper` or a density of `-Inf`; or stay in the mode of the start with
#' `find_modes = FALSE`.
#'
#' @param x A result of [ironwalk()].
#' @return A data frame with a row for each mode that has draws, the largest first: its `share`, and
#'   then each parameter's mean in it, which for an angle is the circular one. A mode that a
#'   warning speaks of, because no chain reached it, has a share of 0 and its highest point. If
#'   there was no search, a message says so.
#' @examples
#' two_peaks <- function(p) log(0.3 * dnorm(p) + 0.7 * dnorm(p, mean = 15))
#' fit <- ironwalk(two_peaks, c(a = 0), seed = 1, cores = 1)
#' modes(fit)
#' @export
modes <- function(x) {
  if (!was_searched(check_result(x))) {
    message("There was no search for other modes, so only those that the draws show are listed.")
  }
  draws <- as.matrix(x)
  record <- mode_record(x)
  counts <- rowsum(rep(1, nrow(draws)), record$labels)
  table <- cbind(share = c(counts) / nrow(draws), rowsum(draws, record$labels) / c(counts))
  for (j in which(element_kinds(x$model) == "angle")) {
    table[, j + 1] <- tapply(draws[, j], record$labels, circular_mean)
  }
  table <- table[order(-counts), , drop = FALSE]
  for (mode in setdiff(record$unweighed, record$labels)) {
    # A result of release 0.2.0 does not say where they are.
    maxima <- c(x$status$search$maxima, NA_real_)
    table <- rbind(table, c(0, maxima[(mode - 1) * ncol(draws) + seq_len(ncol(draws))]))
  }
  data.frame(table, row.names = NULL, check.names = FALSE)
}

#' @param x An `ironwalk` result.
#' @noRd
was_searched <- function(x) isTRUE(x$status$search$starts > 0)

#' The modes of a result
#'
#' @inheritParams was_searched
#' @param by_draws Flag: are the clusters of the draws told apart, beside the search's modes?
#' @return A list: the `labels` of the draws' modes, chain after chain, and the modes that matter
#'   and are `unweighed`.
#' @noRd
mode_record <- function(x, by_draws = !x$status$warming) {
  # A derived quantity has no density of its own to have modes.
  if (inherits(x, "ironwalk_derived")) {
    return(list(labels = if (length(x$regions)) x$regions else rep(1L, length(x$log_density))))
  }
  known <- list(regions = x$regions, shares = x$status$search$shares, by_draws = by_draws)
  finish(.Call(wrap__record_modes, c(draws_request(x), known)))
}

#' Whether a run is to search for modes
#'
#' @param model List from `new_model()`.
#' @param density List from `model_functions()`.
#' @noRd
wants_search <- function(model, density) {
  has_continuous(model) &&
    if (is.null(model$find_modes)) is_cheap_to_optimise(model, density) else model$find_modes
}

#' A user's own proposal may keep to whole numbers, between which an optimiser finds nothing
#'
#' @inheritParams wants_search
#' @noRd
is_cheap_to_optimise <- function(model, density) {
  is_free_of_r(density) && !kernel_traits(model$kernel$name)$has_user_proposal
}

#' Make the search that is due, and return the run's status
#'
#' @inheritParams work
#' @param seconds Number: when to give up, and leave the search due.
#' @noRd
search_for_modes <- function(job, seconds) {
  model <- job$model
  density <- with_search_gradient(job$functions$density)
  request <- probe_request(model, density, seconds, isTRUE(model$find_modes))
  request$run <- job$run
  finish(hiding_solves(list(density), .Call(wrap__run_search, request)))
}

#' A density, differentiated if it is native and can be. Otherwise the optimiser takes differences.
#'
#' @inheritParams wants_search
#' @noRd
with_search_gradient <- function(density) {
  if (!is.null(density$program)) finish(.Call(wrap__differentiate_program, density$program$pointer))
  density
}

#' Sentences on the modes that a result has not weighed
#'
#' @inheritParams was_searched
#' @noRd
mode_problems <- function(x) {
  search <- x$status$search
  if (!was_searched(x) || !x$status$rows) {
    return(NULL)
  }
  is_listed <- length(mode_record(x, by_draws = FALSE)$unweighed) > 0
  # Chains in a mode of negligible mass get a last region of their own, but not in release 0.2.0.
  is_unweighed <- is_listed || (search$is_astray && !identical(utils::tail(search$shares, 1), 0))
  if (search$has_more) {
    paste("The density has more modes than can be weighed, and the draws cover only some. Narrow",
          "the bounds, order the parameters or fix their signs.")
  } else if (is_unweighed) {
    paste(c(
      "The search found modes between which the chains did not pass, so their shares are unknown.",
      if (is_listed) "`modes()` lists them.",
      if (search$may_jump) {
        "Sample each by itself with `find_modes = FALSE`, or try `temper()`."
      } else {
        "Leave `kernel` out: the default jumps between modes."
      }
    ), collapse = " ")
  }
}

#' Sentences on the modes of a result, for `print()`
#'
#' @inheritParams was_searched
#' @param record List from `mode_record()`.
#' @noRd
describe_modes <- function(x, record) {
  counts <- sort(tabulate(record$labels), decreasing = TRUE)
  shares <- sprintf("%.2g%%", 100 * counts[counts > 0] / sum(counts))
  c(
    if (isTRUE(x$status$search$has_left)) {
      "The start lay in a mode of negligible mass, which the chains left."
    },
    if (length(shares) > 1) {
      sprintf(paste(
        "The draws lie in %d modes, with shares of %s%s; see `modes()`. A mean over mirror images",
        "says little: order the parameters or fix a sign, or keep to the mode of the start with",
        "`find_modes = FALSE`."
      ), length(shares), toString(sub("1e+02", ">99", utils::head(shares, 6), fixed = TRUE)),
      if (length(shares) > 6) " and less" else "")
    }
  )
}
