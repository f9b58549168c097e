#' The modes of a posterior, and their shares
#'
#' Lists the modes that the search of [ironwalk()] found, with the share of the draws in each.
#'
#' @section The search:
#' Chains that start together agree with each other, right or wrong. So at the end of warm-up,
#' `ironwalk()` climbs from up to some hundreds of starts: far from the draws, anywhere within the
#' bounds, and with signs flipped and parameters exchanged. If it finds nothing, the draws are those
#' of `find_modes = FALSE`. An error or a warning at a point of the search only rejects that point.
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
#'   then each parameter's mean in it, which for an angle is the circular one. If there was no
#'   search, it has one row, with a message.
#' @examples
#' two_peaks <- function(p) log(0.3 * dnorm(p) + 0.7 * dnorm(p, mean = 15))
#' fit <- ironwalk(two_peaks, c(a = 0), seed = 1, cores = 1)
#' modes(fit)
#' @export
modes <- function(x) {
  if (!was_searched(check_result(x))) {
    message("There was no search for other modes, so all the draws are listed as one.")
  }
  draws <- as.matrix(x)
  regions <- regions_of(x)
  counts <- rowsum(rep(1, nrow(draws)), regions)
  table <- cbind(share = c(counts) / nrow(draws), rowsum(draws, regions) / c(counts))
  for (j in which(element_kinds(x$model) == "angle")) {
    table[, j + 1] <- tapply(draws[, j], regions, circular_mean)
  }
  data.frame(table[order(-counts), , drop = FALSE], row.names = NULL, check.names = FALSE)
}

#' @param x An `ironwalk` result.
#' @noRd
was_searched <- function(x) isTRUE(x$status$search$starts > 0)

#' The number of each draw's mode, chain after chain
#'
#' @inheritParams was_searched
#' @noRd
regions_of <- function(x) {
  if (length(x$regions)) x$regions else rep(1L, length(x$log_density))
}

#' Whether a run is to search for modes
#'
#' @param model List that `ironwalk()` made.
#' @param density List from `model_functions()`.
#' @noRd
wants_search <- function(model, density) {
  has_continuous(model) &&
    if (is.null(model$find_modes)) is_cheap_to_climb(model, density) else model$find_modes
}

#' A user's own proposal may keep to whole numbers, between which a climb means nothing
#'
#' @inheritParams wants_search
#' @noRd
is_cheap_to_climb <- function(model, density) {
  !is.null(density$program) && !kernel_traits(model$kernel$name)$has_user_proposal
}

#' Make the search that is due, and return the run's status
#'
#' @inheritParams work
#' @param seconds Number: when to give up, and leave the search due.
#' @noRd
search_for_modes <- function(job, seconds) {
  model <- job$model
  density <- with_search_gradient(job$functions$density)
  # Far from its start, R code may be slow as well as fragile.
  in_r <- if (isTRUE(model$find_modes) || is.null(density$program)) {
    forgiving <- function(x) {
      tryCatch(suppressMessages(suppressWarnings(call_user_function(density, x))),
               error = function(error) NaN)
    }
    user_function(forgiving, density$at, name = "log_density", rejected = -Inf)
  }
  request <- list(run = job$run, density = density, in_r = in_r, stop = seconds)
  # A random density must not make the draws depend on the caller's generator.
  if (!is.null(in_r)) set.seed(model$seed %% .Machine$integer.max)
  finish(hiding_solves(list(density), .Call(wrap__run_search, request)))
}

#' A density, differentiated if it is native and can be. Otherwise climbs take differences.
#'
#' @inheritParams wants_search
#' @noRd
with_search_gradient <- function(density) {
  if (!is.null(density$program)) finish(.Call(wrap__differentiate_program, density$program$pointer))
  density
}

# Modes that the chains never entered are a fault if Laplace's approximation gives them this share.
unweighed_share <- 0.02

#' Sentences on the modes that a result has not weighed
#'
#' @inheritParams was_searched
#' @noRd
mode_problems <- function(x) {
  search <- x$status$search
  if (!was_searched(x) || !x$status$rows) {
    return(NULL)
  }
  regions <- matrix(regions_of(x), x$status$rows)
  entered <- regions[-1, ][diff(regions) != 0]
  missed <- if (sum(search$shares > 0) > 1) sum(replace(search$shares, entered, 0)) else 0
  if (search$has_more) {
    paste("The density has more modes than can be weighed, and the draws cover only some. Narrow",
          "the bounds, order the parameters or fix their signs.")
  } else if (search$is_astray || missed > unweighed_share) {
    paste(
      "The search found modes between which the chains did not pass, so their shares are unknown.",
      if (search$may_jump) {
        "Sample each by itself with `find_modes = FALSE`, or try `temper()`."
      } else {
        "Leave `kernel` out: the default jumps between modes."
      }
    )
  }
}

#' Sentences on the modes of a result, for `print()`
#'
#' @inheritParams was_searched
#' @noRd
describe_modes <- function(x) {
  counts <- sort(tabulate(regions_of(x)), decreasing = TRUE)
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
