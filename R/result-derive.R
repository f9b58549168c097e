#' Compute from each draw
#'
#' Applies `f` to every draw of a result: for a transformed parameter, a fitted value or, if `f`
#' draws random numbers, a simulated prediction. `f` runs natively where it can (see
#' [native-densities]). Its random numbers then have R's distributions, but not R's values.
#'
#' @param x A result of [ironwalk()], or of `derive()`.
#' @param f Function of one draw, which it gets as the density did: a vector, or the list of
#'   [parameters()]. It returns a numeric or logical vector, matrix or array, or a named list of
#'   them, with the same shapes for every draw.
#' @param ... Further arguments to `f`. Those that it is not given are taken from the density's
#'   further arguments of the same names, before any default. So are those that it passes through
#'   its dots to a function of yours.
#' @param seed Whole number, which leaves R's own generator untouched, or `NULL` to draw from that
#'   generator as it stands.
#' @param progress Flag: show a progress bar, if the work is slow?
#' @return An object of class `ironwalk_derived`, with the chains of `x` and a result's methods:
#'   see [summary.ironwalk()], [plot.ironwalk()] and [as.array.ironwalk()]. It cannot be resumed.
#' @examples
#' log_posterior <- function(p) {
#'   sum(dnorm(cars$dist, p$intercept + p$slope * cars$speed, p$sigma, log = TRUE))
#' }
#' start <- parameters(intercept = 0, slope = 0, sigma = par_bounded(1, lower = 0))
#' fit <- ironwalk(log_posterior, start, seed = 1, cores = 1)
#' stopping <- function(p, speed) {
#'   expected <- p$intercept + p$slope * speed
#'   list(expected = expected, new = rnorm(length(speed), expected, p$sigma))
#' }
#' derive(fit, stopping, speed = c(10, 20), seed = 1)
#' @export
derive <- function(x, f, ..., seed = NULL, progress = interactive()) {
  found <- map_draws(x, f, list(...), "f", seed, progress)
  made <- x[intersect(c("format", "log_density", "statistics", "regions", "status"), names(x))]
  made$draws <- found$draws
  made$problems <- problems_of(x)
  made$model <- list(at = found$at, layout = found$layout, args = named_arguments(x$model),
                     solver = x$model$solver, kernel = x$model$kernel["name"])
  made$model$level <- x$model$level
  structure(made, run_info = found$run_info, class = c("ironwalk_derived", "ironwalk"))
}

#' What is wrong with the run behind a result
#'
#' @inheritParams is_derived
#' @noRd
problems_of <- function(x) {
  if (is_derived(x)) x$problems else convergence_problems(x, diagnostics_of(x))
}

#' @inheritParams is_derived
#' @noRd
check_has_posterior <- function(x) {
  if (check_result(x)$status$warming || !length(x$draws)) {
    refuse("x", "has no draws from after its warm-up yet; `resume()` it")
  }
  x
}

#' The values of a function at every draw
#'
#' @inheritParams derive
#' @param args List: the dots.
#' @param name String: the argument that `f` was given as.
#' @return A list of the `draws` array, the `at` and `layout` of its elements, and the `run_info`.
#' @noRd
map_draws <- function(x, f, args, name, seed = NULL, progress = interactive()) {
  began <- clock()
  model <- check_has_posterior(x)$model
  check_function(f, name)
  args <- with_run_arguments(check_dots(args, f, name), f, named_arguments(model))
  progress <- check_flag(progress, "progress")
  if (!is.null(seed)) {
    seed <- check_seed(seed)
    keep_generator()
    use_seed(seed)
  }
  count <- length(x$log_density)
  point <- function(i) x$draws[i + count * (seq_along(model$at) - 1)]
  model$at[] <- point(1)
  user <- c(as_in_run(model, model_function(model, f, args, name)), flatten = flatten_value)
  in_r <- function(i) {
    position <- point(i)
    names(position) <- user$names
    call_user_function(user, position)
  }
  log <- new_warning_log()
  i <- 1
  locate <- function(error) {
    error <- locate_error(error, name, stats::setNames(point(i), names(model$at)))
    error$position <- as_given(model, point(i))
    stop(error)
  }
  on.exit(repeat_warnings(log), add = TRUE)
  noting_warnings(log, list(user), withCallingHandlers(error = locate, {
    first <- in_r(1)
    found <- layout_of_value(first, name)
    check_memory(count * length(found$at), sprintf("Let `%s` return fewer values.", name))
    user <- choose_backend(list(c(user, may_draw = TRUE)), count)[[1]]
    keys <- if (isTRUE(user$is_keyed)) random_keys(count)
    values <- matrix(found$at, count, length(found$at), byrow = TRUE)
    if (progress) cli::cli_progress_bar("Deriving", total = count, .envir = environment())
    for (i in seq_len(count)[-1]) {
      if (!is.null(keys)) use_key(keys[i])
      value <- if (!is.null(user$program)) run_program(user$program, point(i))
      if (!is.double(value) || length(value) != ncol(values)) value <- alike(in_r(i), first, name)
      values[i, ] <- value
      if (progress) cli::cli_progress_update(set = i)
    }
  }))
  dim(values) <- c(dim(x$log_density), ncol(values))
  dimnames(values) <- list(iteration = NULL, chain = NULL, parameter = names(found$at))
  c(found, list(draws = values,
                run_info = new_run_info(user, count, clock() - began, NA_real_)))
}

#' `args`, and those of a run's further arguments that `f` takes and is not given
#'
#' @param args,stored Lists.
#' @param f Function.
#' @noRd
with_run_arguments <- function(args, f, stored) {
  given <- as.call(c(list(quote(f), NULL), lapply(args, function(value) NULL)))
  matched <- tryCatch(names(match.call(f, given)), error = function(error) names(formals(f)))
  taken <- setdiff(names(formals(f)), "...")
  if (length(stored) && typeof(f) == "closure" && "..." %in% all.names(body(f))) {
    # A helper's first argument is the draw, or some part of it.
    helpers <- reachable(list(f))$closures
    taken <- c(taken, unlist(lapply(helpers, function(helper) names(formals(helper))[-1])))
  }
  c(args, stored[intersect(setdiff(taken, matched), names(stored))])
}

#' A run's further arguments, under the full names that its density has for them
#'
#' @param model List that `ironwalk()` or `derive()` made.
#' @noRd
named_arguments <- function(model) {
  if (typeof(model$f) != "closure") {
    return(model$args)
  }
  matched <- match_arguments(model$f, c(list(NULL), model$args))[-1]
  c(matched, model$args[setdiff(names(model$args), c("", names(matched)))])
}

#' @param value List of numeric vectors.
#' @noRd
flatten_value <- function(value) unlist(value, use.names = FALSE)

#' The first value of a derived function, as its labelled elements `at` and their `layout`
#'
#' @param value Any object.
#' @inheritParams map_draws
#' @noRd
layout_of_value <- function(value, name) {
  parts <- if (is.list(value)) unclass(value) else list(value = value)
  is_named <- length(names(parts)) && all(nzchar(names(parts))) && !anyDuplicated(names(parts))
  for (part in c(Filter(Negate(is_numbers), parts), if (!is_named) list(value))) {
    refuse(name, "must return numbers, or a list of numbers with a name for each, not %s",
           describe_value(part))
  }
  layout <- lapply(parts, function(part) list(kind = "bounded", value = part))
  labels <- element_labels(layout)
  if (!is.list(value) && !is.null(names(value))) {
    labels <- make.unique(parameter_names(value, "value[%d]"))
  }
  list(at = stats::setNames(as.double(flatten_value(parts)), labels),
       layout = if (is.list(value) || is.matrix(value)) layout)
}

#' @inheritParams layout_of_value
#' @noRd
is_numbers <- function(value) (is.numeric(value) || is.logical(value)) && length(value) > 0

#' The elements of a later value, if it has the form of the `first`
#'
#' @param first The first value.
#' @inheritParams layout_of_value
#' @noRd
alike <- function(value, first, name) {
  elements <- flatten_value(value)
  is_alike <- if (is.list(first)) {
    is.list(value) && identical(lengths(value), lengths(first))
  } else {
    length(elements) == length(first)
  }
  if (!is_alike || !is_numbers(elements)) {
    refuse(name, "must return numbers of the same names and lengths for every draw")
  }
  elements
}

#' @export
print.ironwalk_derived <- function(x, digits = 3, most = 10, which = NULL, ...) {
  warn_of_unused("print", ..., .known = print_arguments)
  found <- diagnostics_of(check_result(x))
  say(sprintf("%s %s of %s.", if (is_window(x)) "Part of a run:" else "Derived from",
              counted(ncol(x$draws), "chain"), counted(nrow(x$draws), "draw")), "")
  print_parameters(x, found, digits, most, which)
  problems <- c(x$problems, rhat_problem(x, found))
  if (length(problems)) say("Do not trust this result yet.", paste("*", problems))
  writeLines(format(run_info(x)))
  invisible(x)
}
