# R's generator, which a sampler shares with the user's functions.

#' `.Random.seed`, which is made if no random number was drawn yet
#' @noRd
current_seed <- function() {
  if (is.null(globalenv()$.Random.seed)) stats::runif(1)
  globalenv()$.Random.seed
}

#' Make `.Random.seed` stand for the generator's live state, until it is assigned
#'
#' The first read publishes the state, but the binding must stay: R may be in the middle of a walk
#' through the workspace, as in `as.list()`. The sampler itself assigns it before its next call.
#'
#' @return The state as it is now.
#' @noRd
bind_seed <- function() {
  home <- globalenv()
  .Call(wrap__publish_seed)
  seed <- home$.Random.seed
  .External(remove_seed)
  published <- NULL
  is_publishing <- FALSE
  makeActiveBinding(".Random.seed", env = home, function(value) {
    if (is_publishing) {
      if (!missing(value)) published <<- value
    } else if (!missing(value)) {
      .External(remove_seed)
      if (is.null(published)) .Call(wrap__publish_seed)
      return(home$.Random.seed <- value)
    } else if (is.null(published)) {
      is_publishing <<- TRUE
      .Call(wrap__publish_seed)
      is_publishing <<- FALSE
    }
    published
  })
  seed
}

#' Make `.Random.seed` a plain variable, if the binding of `bind_seed()` still stands
#' @noRd
unbind_seed <- function() {
  home <- globalenv()
  if (exists(".Random.seed", home, inherits = FALSE) && bindingIsActive(".Random.seed", home)) {
    swap_seed(home$.Random.seed)
  }
}

#' Set R's generator from a seed, in the same way whatever its `RNGkind()`
#'
#' @param seed Whole number.
#' @noRd
use_seed <- function(seed) {
  set.seed(seed %% .Machine$integer.max, "Mersenne-Twister", "Inversion", "Rejection")
}

#' Keep a function that resets R's generator from resetting the sampler's numbers too
#'
#' The function goes on with a stream of its own. The sampler's numbers are lost by now, so it gets
#' new ones, which still follow the caller's seed.
#'
#' @param user List from `user_function()`.
#' @param seed Integer vector: `.Random.seed` before the run.
#' @noRd
isolate_generator <- function(user, seed) {
  if (user$name == "jump") {
    refuse("jump", "resets R's generator, as `set.seed()` does, so its proposals are not random")
  }
  own <- swap_seed(seed)
  # Two functions of one run must not give the sampler the same numbers twice.
  set.seed(bitwXor(sample.int(.Machine$integer.max, 1), sum(utf8ToInt(user$name))))
  f <- user$scope[[user$name]]
  user$scope$.resets_generator <- TRUE
  user$scope[[user$name]] <- function(...) {
    samplers <- swap_seed(own)
    on.exit(own <<- swap_seed(samplers))
    f(...)
  }
}

#' Keep whatever a density does to R's generator from the numbers that `propose` draws next
#'
#' It needs no memory of earlier calls, so the draws do not depend on where a run is cut.
#'
#' @param density List from `user_function()`. A chain's generator is L'Ecuyer's.
#' @noRd
shield_proposals <- function(density) {
  f <- density$scope[[density$name]]
  home <- globalenv()
  density$scope[[density$name]] <- function(...) {
    before <- home$.Random.seed
    on.exit(if (!identical(home$.Random.seed, before) && isTRUE(before[1] %% 100 == 7)) {
      swap_seed(parallel::nextRNGSubStream(before))
    })
    f(...)
  }
}

#' The correction to report if one of some functions reset R's generator
#'
#' @param functions List of results of `user_function()`, or of `NULL`.
#' @noRd
reset_correction <- function(functions) {
  for (user in functions) {
    if (!is.null(user$scope$.resets_generator)) {
      return("your function resets R's generator, so it got a stream apart from the sampler's")
    }
  }
}

#' The value of some code that leaves no trace: no warning, message or use of the generator
#'
#' @param code Code to run.
#' @noRd
without_trace <- function(code) {
  keep_generator()
  suppressMessages(suppressWarnings(code))
}

#' Put a chain's own state in R's generator, and return the state that was there
#'
#' @param seed Integer vector. An empty one changes nothing.
#' @noRd
swap_seed <- function(seed) {
  old <- globalenv()$.Random.seed
  if (length(seed)) assign(".Random.seed", seed, envir = globalenv())
  old
}

#' Have a function called when a frame exits, before what was deferred earlier
#'
#' @param action Function of no arguments.
#' @param frame Environment of the function that will exit.
#' @noRd
on_leaving <- function(action, frame) {
  do.call(on.exit, list(as.call(list(action)), add = TRUE, after = FALSE), envir = frame)
}

#' Leave R's generator as it is now when the calling function exits
#'
#' @inheritParams on_leaving
#' @noRd
keep_generator <- function(frame = parent.frame()) {
  seed <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on_leaving(frame = frame, function() {
    swap_seed(seed)
    # Asking for the kinds also makes R take them from the seed.
    if (!identical(RNGkind(), kinds)) suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(seed) && !is.null(globalenv()$.Random.seed)) rm(".Random.seed", envir = globalenv())
  })
}
