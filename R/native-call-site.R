# One call that a program leaves to R: whether it is fit for that, and how it is made.

#' A call site
#'
#' It is plain data, which may be sent to a worker.
#'
#' @param f Function.
#' @param source Call: as the user wrote it.
#' @param home Environment in which the function that holds the call was made.
#' @param arguments List of its arguments, with zeros for the numbers that vary.
#' @param paths List of integer vectors: where each vector that varies is in `arguments`.
#' @param locals Character vector: the variables of its caller.
#' @return A list. `try_site()` adds the `form` of its value and its number of `results`.
#' @noRd
new_site <- function(f, source, home, arguments, paths, locals) {
  written <- as.list(source)[-1]
  # The arguments are variables named after their code, so that a condition shows the user's call.
  labels <- if (length(written) == length(arguments) && !"..." %in% all.names(source)) {
    vapply(written, function(code) substr(deparse1(code), 1, 60), "")
  } else {
    paste("argument", seq_along(arguments))
  }
  labels <- make.unique(c(substr(deparse1(source[[1]]), 1, 60), labels), " ")
  sizes <- vapply(paths, function(path) length(arguments[[path]]), 0L)
  call <- as.call(c(as.name(labels[1]), `names<-`(lapply(labels[-1], as.name), names(arguments))))
  list(
    f = f, source = source, call = call, caller = caller_without(locals, home),
    variables = stats::setNames(c(list(f), arguments), labels), inputs = sum(sizes),
    paths = lapply(paths, function(path) c(path[1] + 1L, path[-1])),
    parts = Map(function(end, size) end - size + seq_len(size), cumsum(sizes), sizes)
  )
}

#' Stands for the frame of a call's caller, whose variables are in the program and not in R
#'
#' @inheritParams new_site
#' @noRd
caller_without <- function(locals, home) {
  caller <- new.env(parent = home)
  for (name in setdiff(locals, "...")) makeActiveBinding(name, absent_variable, caller)
  lockEnvironment(caller)
  caller
}

absent_variable <- function(value) {
  frame_reads$count <- frame_reads$count + 1
  stop(errorCondition("a call reads its caller's variables", class = "ironwalk_reads_caller"))
}

frame_reads <- list2env(list(count = 0))

#' A site's function and arguments, with these numbers in the vectors that vary
#'
#' @param site List from `new_site()`.
#' @param x Double vector.
#' @noRd
site_variables <- function(site, x) {
  variables <- site$variables
  for (place in seq_along(site$paths)) {
    old <- variables[[site$paths[[place]]]]
    new <- as.vector(x[site$parts[[place]]], typeof(old))
    attributes(new) <- attributes(old)
    variables[[site$paths[[place]]]] <- new
  }
  variables
}

#' Make a site's call, and give the numbers in its value, or `NULL` if that has another form
#'
#' @inheritParams site_variables
#' @noRd
site_numbers <- function(site, x) {
  numbers_of_form(eval(site$call, site_variables(site, x), site$caller), site$form)
}

# The attributes that a program takes for constants. Any other may differ from call to call.
form_attributes <- c("names", "dim", "dimnames", "class", "levels", "row.names", "tsp")

#' A value, with a function in place of each attribute that is not to be read
#'
#' @param value Any object.
#' @noRd
form_of <- function(value) {
  if (!is.list(value) && !has_numbers(value)) {
    return(value)
  }
  kept <- attributes(value)
  if (is.list(value)) value <- `attributes<-`(lapply(unclass(value), form_of), kept)
  Reduce(forget_attribute, setdiff(names(kept), form_attributes), value)
}

has_numbers <- function(value) is.double(value) || typeof(value) %in% c("integer", "logical")

#' All the numbers in a value, or `NULL` unless all else in it is as in `form`
#'
#' @param value Any object.
#' @param form Result of `form_of()`.
#' @noRd
numbers_of_form <- function(value, form) {
  if (typeof(value) != typeof(form) || isS4(value)) {
    return(NULL)
  }
  own <- attributes(value)
  if (!identical(own, attributes(form))) {
    is_alike <- setequal(names(own), names(attributes(form))) &&
      identical(own[form_attributes], attributes(form)[form_attributes])
    if (!is_alike) return(NULL)
  }
  if (is.object(value)) attributes(value) <- attributes(form) <- NULL
  if (length(value) != length(form)) {
    NULL
  } else if (is.list(value)) {
    parts <- .mapply(numbers_of_form, list(value, form), NULL)
    if (!any(vapply(parts, is.null, NA))) as.double(unlist(parts))
  } else if (has_numbers(value)) {
    as.double(value)
  } else if (!is.character(value) || identical(value, form)) {
    numeric()
  }
}

#' Make a site's call at the start, in silence
#'
#' @inheritParams site_variables
#' @return `NULL` if it stops, or uses its caller's frame. Otherwise a list of the `variables` that
#'   it was given, its `value`, and whether it `draws` random numbers.
#' @noRd
trial_of <- function(site, x) {
  keep_generator()
  if (is.null(globalenv()$.Random.seed)) stats::runif(1)
  before <- list(globalenv()$.Random.seed, frame_reads$count)
  variables <- site_variables(site, x)
  frame <- list2env(variables, parent = site$caller)
  value <- value_in_r({
    utils::capture.output(found <- suppressMessages(eval(site$call, frame)))
    list(found)
  })
  is_untouched <- frame_reads$count == before[[2]] && length(frame) == length(variables) &&
    identical(mget(names(variables), frame), variables)
  if (length(value) && is_untouched) {
    list(variables = variables, value = value[[1]],
         draws = !identical(globalenv()$.Random.seed, before[[1]]))
  }
}

#' Whether a function may evaluate an argument in a setting of its own, as `system.time()` does
#'
#' @param f Function.
#' @noRd
may_set_scene <- function(f) {
  words <- "^(on\\.exit|substitute|try|withCalling|suppress|\\.addCond|set|Sys\\.set|sink|options)"
  !is.primitive(f) && any(grepl(words, all.names(body(f))))
}

#' The functions through which a program makes a site's call
#'
#' @inheritParams site_variables
#' @param outcome Environment that gets the `variables` and the `value` of the latest call, and any
#'   `conditions` of it that have yet to be signalled.
#' @param is_guarded Flag: does the code around it handle conditions? Then only R can go on from
#'   one.
#' @param is_quiet Flag: does that code muffle warnings?
#' @return A list of `call` and `probe`, each a function as `site_numbers()`.
#' @noRd
site_functions <- function(site, outcome, is_guarded, is_quiet) {
  make <- function(variables) eval(site$call, variables, site$caller)
  if (is_quiet) {
    make <- function(variables) suppressWarnings(eval(site$call, variables, site$caller))
  }
  keep <- function(condition) {
    outcome$conditions <- c(outcome$conditions, list(condition))
    if (!inherits(condition, "error")) {
      tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
    NULL
  }
  guarded <- function(variables) {
    tryCatch(withCallingHandlers(make(variables), warning = keep, message = keep), error = keep)
  }
  made <- if (is_guarded) guarded else make
  list(
    call = function(x) {
      outcome$conditions <- NULL
      outcome$value <- made(outcome$variables <- site_variables(site, x))
      if (is.null(outcome$conditions)) numbers_of_form(outcome$value, site$form)
    },
    probe = function(x) {
      nothing <- function(condition) NULL
      tryCatch(site_numbers(site, x), error = nothing, warning = nothing, message = nothing)
    }
  )
}
