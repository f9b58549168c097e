# Translates a derivative function, and keeps the translation for later calls.
#
# A program's input is one vector: the time, the state and every free number of the other
# arguments. Their "skeleton" is those arguments with `NA` for each free number.

kept_models <- new.env()
most_kept_models <- 8

#' A program for a derivative function at these arguments
#'
#' @param func Function.
#' @param arguments List of the time, the state, `parms` and a list of further arguments.
#' @return A list of the `reason` why there is none; or of its `pointer`, its `input`, the count
#'   of `extras` after the derivatives, and `in_r`, the same in R.
#' @noRd
native_model <- function(func, arguments) {
  captured <- character()
  for (model in kept_models$all) {
    if (!identical(func, model$func, ignore.environment = TRUE)) next
    changed <- changed_names(model$watched, environment(func))
    if (!length(changed)) {
      found <- bound_model(model, func, arguments)
      if (!is.null(found)) return(found)
    }
    captured <- union(captured, c(model$captured, changed))
  }
  # A number that `func` reads from outside, and that changes between calls, becomes an input.
  captured <- setdiff(captured, c("", "...", names(formals(func))))
  if ("<<-" %in% all.names(body(func))) captured <- character()
  values <- mget(captured, environment(func), ifnotfound = list(NULL), inherits = TRUE)
  model <- translate_model(func, arguments, names(Filter(has_free_numbers, values)))
  if (!identical(model$reason, only_r_at_start)) {
    kept_models$all <- utils::head(c(list(model), kept_models$all), most_kept_models)
  }
  bound_model(model, func, arguments)
}

has_free_numbers <- function(x) !is.object(x) && (is.double(x) || is.list(x))

#' A kept model with this call's input, or `NULL` if the arguments have another skeleton
#'
#' @param model List from `translate_model()`.
#' @inheritParams native_model
#' @noRd
bound_model <- function(model, func, arguments) {
  parts <- split_arguments(func, arguments, model$captured, model$pins_whole)
  if (!identical(parts$skeleton, model$skeleton)) {
    return(NULL)
  }
  model$input <- parts$input
  model$in_r <- function() {
    user_function(checked_derivatives, parts$input, list(func, parts$skeleton, model$extras))
  }
  model
}

#' @inheritParams native_model
#' @param captured Character vector: variables outside `func` that are inputs too.
#' @param pins_whole Logical: whether whole numbers, which may be sizes, count as constants.
#' @return A list of the `skeleton` and the `input`.
#' @noRd
split_arguments <- function(func, arguments, captured, pins_whole) {
  input <- c(arguments[[1]], arguments[[2]], use.names = FALSE)
  blank <- function(x) {
    if (is.list(x) && !is.object(x)) {
      x[] <- lapply(x, blank)
    } else if (is.double(x) && !is.object(x) && length(x) <= longest_free_vector) {
      is_free <- if (pins_whole) is.na(x) | x != round(x) else rep_len(TRUE, length(x))
      input <<- c(input, x[is_free], use.names = FALSE)
      x[is_free] <- NA
    }
    if (is.object(x)) frozen(x) else x
  }
  arguments[[2]][] <- arguments[[1]] <- NA_real_
  arguments[3] <- list(blank(arguments[[3]]))
  if (length(arguments[[4]])) arguments[[4]] <- blank(arguments[[4]])
  if (length(captured)) {
    values <- mget(captured, environment(func), ifnotfound = list(NULL), inherits = TRUE)
    arguments[[5]] <- blank(values)
  }
  list(skeleton = arguments, input = input)
}

# A longer vector is data: it is held by the program, not copied into it at every step.
longest_free_vector <- 100

#' The arguments that a skeleton and an input stand for
#'
#' @param skeleton List from `split_arguments()`.
#' @param input Numeric vector.
#' @noRd
filled_arguments <- function(skeleton, input) {
  used <- 0
  fill <- function(x, longest = longest_free_vector) {
    if (is.list(x) && !is.object(x)) {
      x[] <- lapply(x, fill)
    } else if (is.double(x) && !is.object(x) && length(x) <= longest) {
      free <- which(is.na(x))
      x[free] <- input[used + seq_along(free)]
      used <<- used + length(free)
    }
    x
  }
  c(lapply(skeleton[1:2], fill, Inf), lapply(skeleton[-(1:2)], fill))
}

#' The derivatives and further values, as one vector: the function that is translated
#'
#' @inheritParams filled_arguments
#' @param func Function.
#' @noRd
flat_derivatives <- function(input, func, skeleton) {
  arguments <- filled_arguments(skeleton, input)
  captured <- if (length(arguments) > 4) arguments[[5]]
  value <- do.call(func, c(arguments[1:3], arguments[[4]], captured))
  if (!is.list(value) || length(value[[1]]) != length(skeleton[[2]])) {
    untranslatable("does not return a list that starts with a derivative for each state")
  }
  names(value) <- NULL
  do.call(c, lapply(value, function(part) as.double(unlist(part))))
}

#' `func` itself on an input; it reads the captured variables where they are
#'
#' @inheritParams flat_derivatives
#' @noRd
value_of_derivatives <- function(input, func, skeleton) {
  arguments <- filled_arguments(skeleton, input)
  call_with <- function(...) func(arguments[[1]], arguments[[2]], arguments[[3]], ...)
  do.call(call_with, arguments[[4]], quote = TRUE)
}

#' @inheritParams flat_derivatives
#' @param extras Count of the values after the derivatives.
#' @noRd
checked_derivatives <- function(input, func, skeleton, extras) {
  value <- unlist(value_of_derivatives(input, func, skeleton), use.names = FALSE)
  wanted <- length(skeleton[[2]]) + extras
  if (!(is.numeric(value) || is.logical(value)) || length(value) != wanted) {
    refuse("func", "must return %d numbers, as it did at the start, but at time %s it returned %s",
           wanted, format(input[1]), describe_value(value))
  }
  value
}

#' @inheritParams split_arguments
#' @noRd
translate_model <- function(func, arguments, captured) {
  with_inputs <- func
  if (length(captured)) formals(with_inputs)[captured] <- list(NULL)
  for (pins_whole in c(FALSE, TRUE)) {
    parts <- split_arguments(func, arguments, captured, pins_whole)
    given <- list(parts$input, with_inputs, parts$skeleton)
    translation <- translate_function(flat_derivatives, given)
    if (is.null(translation$reason)) break
  }
  program <- translation$program
  if (is.null(program)) {
    pins_whole <- FALSE
    parts <- split_arguments(func, arguments, captured, pins_whole)
  }
  read <- c(translation$functions, program$functions, program$variables)
  model <- list(
    func = func, captured = captured, pins_whole = pins_whole, skeleton = parts$skeleton,
    watched = watch_names(read, environment(func)), reason = translation$reason
  )
  if (is.null(program)) {
    return(model)
  }
  ours <- finish(.Call(wrap__evaluate_program, program, parts$input))
  model$reason <- if (is.double(ours)) {
    theirs <- value_in_r(value_of_derivatives(parts$input, func, parts$skeleton))
    disagreement(ours, unlist(theirs), program$tolerance)
  } else {
    only_r_at_start
  }
  extras <- length(ours) - length(arguments[[2]])
  c(model, list(pointer = program$pointer, extras = extras, labels = new.env()))
}
