# R's side of the translator: looks names up and catches conditions.

#' Translate a function to a native program
#'
#' @param f Function.
#' @param arguments List of its arguments. The first, a double vector, is the program's input.
#' @param solver String: what solves differential equations, `"native"` or `"deSolve"`.
#' @param flatten Function that makes numbers of a value that is a list, or `NULL`.
#' @param keeps_stages Logical: whether the program's `stages` are to list its text after each pass
#'   that changed it.
#' @param stand_ins List of pairs: a call in the code, and the `seen` of `stand_in()` for it.
#' @param seconds Number: the time after which to give up, with an error.
#' @inheritParams outside_helpers
#' @return `list(program = )`, or `list(reason = , call = , functions = )`.
#'   A program has its external `pointer`, a `pattern` of its result, its `tolerance`, and the
#'   `variables` and `functions` that it read.
#' @noRd
translate_function <- function(f, arguments, solver = "deSolve", flatten = NULL,
                               keeps_stages = FALSE, stand_ins = list(), seconds = Inf,
                               reach = "nothing", black_box = NULL) {
  stack <- Cstack_info()
  if (isTRUE(stack[["size"]] - stack[["current"]] < translator_stack_bytes)) {
    return(list(reason = "too little of the C stack is left to translate it"))
  }
  read <- new.env()
  helpers <- c(
    translator_helpers(read, solver, black_box, reach == "draws"),
    flatten = flatten, keeps_stages = keeps_stages,
    list(stand_ins = stand_ins, seconds = as.double(seconds)), outside_helpers(reach, black_box)
  )
  translation <- tryCatch(
    withCallingHandlers(
      finish(.Call(wrap__translate, f, arguments, helpers)),
      error = function(error) .Call(wrap__note_error, enc2utf8(conditionMessage(error))),
      warning = function(warning) {
        .Call(wrap__note_warning)
        tryInvokeRestart("muffleWarning")
      },
      # A function that has something to say must say it at every point.
      message = function(message) {
        .Call(wrap__note_warning)
        tryInvokeRestart("muffleMessage")
      }
    ),
    error = function(error) {
      list(problem = sprintf("could not be translated (%s)", conditionMessage(error)))
    }
  )
  if (isTRUE(translation$is_late)) {
    refuse("max_time", "passed while `log_density` was still being translated")
  }
  if (is.null(translation$pointer)) {
    reason <- describe_refusal(translation)
    return(list(reason = reason, call = blamed_call(translation), functions = read$functions))
  }
  calls <- helpers$held$calls[translation$sites]
  translation[c("sites", "outcomes")] <- lapply(c("site", "outcome"), function(part) {
    lapply(calls, `[[`, part)
  })
  translation$counters <- helpers$held$counters
  read$variables <- without_counters(read$variables, translation$counters)
  # Rust finds these two, and the address, by their places.
  list(program = c(list(variables = read$variables, functions = read$functions), translation))
}

# The translator recurses once for each level of an expression.
translator_stack_bytes <- 2e6

#' Why a function stays in R, in terms of the user's own code and not of a package that it calls
#'
#' @param refusal List of the `problem`, the `calls` around it, innermost first, and their `homes`.
#' @noRd
describe_refusal <- function(refusal) {
  problem <- if (blamed_place(refusal) == 1) refusal$problem else "has no native form"
  paste(describe_code(blamed_call(refusal)), problem)
}

#' @inheritParams describe_refusal
#' @noRd
blamed_call <- function(refusal) refusal$calls[blamed_place(refusal)][[1]]

#' @inheritParams describe_refusal
#' @noRd
blamed_place <- function(refusal) {
  tops <- lapply(refusal$homes, topenv)
  # The user's function may be in a package, and may be inside a wrapper of ours.
  tops <- tops[!vapply(tops, identical, NA, baseenv())]
  own <- Find(function(top) !identical(top, topenv()), tops, right = TRUE)
  Position(function(top) !isNamespace(top) || identical(top, own), tops, nomatch = 1)
}

#' @param code A call, or `NULL` for the whole function.
#' @noRd
describe_code <- function(code) {
  if (is.null(code)) {
    return("the function")
  }
  lines <- trimws(deparse(code, width.cutoff = 100, nlines = 2))
  is_cut <- length(lines) > 1 || nchar(lines[1]) > 100
  sprintf("`%s%s`", substr(lines[1], 1, 100), if (is_cut) " ..." else "")
}

#' The functions through which the translator sees R
#'
#' @inheritParams lookup_helpers
#' @inheritParams translate_function
#' @param may_draw Flag: do generators of random numbers translate?
#' @noRd
translator_helpers <- function(read, solver, black_box, may_draw) {
  identify <- identifier_for(solver)
  c(lookup_helpers(read), list(
    identify = function(f, hint) {
      generator <- if (may_draw) generator_shim(f)
      if (!is.null(generator)) {
        list("*generator*", generator, TRUE)
      } else if (!identical(f, black_box)) {
        identify(f, hint)
      }
    },
    closure = function(f) {
      if (!is.primitive(f) && !identical(f, black_box)) list(formals(f), body(f), environment(f))
    },
    code = function(code) if (is.expression(code)) as.list(code) else list(code),
    formals = function(f) names(formals(args(f))),
    own = function(name) get(name, topenv()),
    row_names = function(frame) .row_names_info(frame, 0L)
  ))
}

#' The functions through which the translator looks up names
#'
#' A lookup returns a list of the value, or `NULL`. It also notes, in `read`, an environment,
#' an expression and the value that this must keep for the program to be right.
#'
#' @param read Environment that collects `variables` and `functions`.
#' @noRd
lookup_helpers <- function(read) {
  read$variables <- read$functions <- list()
  note <- function(kind, env, code, value, ...) {
    read[[kind]][[length(read[[kind]]) + 1]] <- list(env, code, value, ...)
  }
  note_variable <- function(env, name, mode, inherits, owner = NULL) {
    watch <- variable_watch(env, name, mode, inherits, owner)
    note("variables", env, watch$code, watch$value, name = name, mode = mode, inherits = inherits)
  }
  variable <- function(env, name, inherits = TRUE) {
    owner <- variable_owner(name, env, inherits)
    if (!is.null(owner) && bindingIsActive(name, owner)) stop("`", name, "` is an active binding")
    if (is.null(owner) || !isNamespace(env) || !environmentIsLocked(owner)) {
      note_variable(env, name, "any", inherits, owner)
    }
    if (!is.null(owner)) list(if (name == "...") dots_in(owner) else get(name, owner))
  }
  list(
    variable = variable,
    field = function(env, name) variable(env, name, inherits = FALSE),
    "function" = function(env, name) {
      value <- get0(name, env, mode = "function")
      if (is.null(value)) {
        note_variable(env, name, "function", TRUE)
      } else if (!isNamespace(env)) {
        note("functions", env, as.name(name), value,
             name = name, mode = "function", inherits = TRUE)
      }
      if (!is.null(value)) list(value)
    },
    forget = function(env, name, mode, inherits) {
      is_other <- function(note) {
        note$name != name || note$mode != mode || note$inherits != inherits ||
          !identical(note[[1]], env)
      }
      for (kind in c("variables", "functions")) read[[kind]] <- Filter(is_other, read[[kind]])
    }
  )
}

#' The `code` that tells whether a variable has changed, and its `value` until then
#'
#' @inheritParams variable_owner
#' @param mode String, as for [get0()].
#' @param owner Environment that holds the variable, or `NULL`.
#' @noRd
variable_watch <- function(env, name, mode, inherits, owner) {
  if (name == "...") {
    return(list(code = env, value = env))
  }
  code <- as.call(list(get0, name, env, mode, inherits, not_found))
  value <- eval(code)
  if (is_changed_in_place(value)) {
    code <- as.call(list(identical, as.call(list(frozen, code)), frozen(value)))
    value <- eval(code)
  } else if (!is.null(owner) && !is.null(value)) {
    # The same in primitives alone, which is several times as quick to check.
    is_gone <- as.call(list(is.null, as.call(list(.subset2, owner, name))))
    code <- as.call(list(`if`, is_gone, not_found, as.name(name)))
  }
  list(code = code, value = value)
}

not_found <- new.env()

# data.table changes its columns without copying them, so an address proves nothing.
is_changed_in_place <- function(x) is.object(x) && inherits(x, "data.table")
frozen <- function(x) if (is_changed_in_place(x)) unserialize(serialize(x, NULL)) else x

dots_in <- function(env) eval(as.call(list(list, quote(...))), env)

#' A program's value, or its gradient if it has one
#'
#' @param program List from `translate_function()`.
#' @param x Double vector.
#' @return That vector; `NULL` if R must give it; or `FALSE` if the program is out of date.
#' @noRd
run_program <- function(program, x) {
  finish(.Call(wrap__run_program, program, x))
}
