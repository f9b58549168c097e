#' See how a density will run, without sampling
#'
#' Says whether [ironwalk()] can run a density natively, lists every call that stays in R with what
#' to write instead, and shows where the time goes.
#'
#' It evaluates `log_density` at `init` a few times, so any side effects happen. The costliest
#' expressions are measured in R, as whole statements of your own functions, each without the time
#' of the statements that it calls. For a native density they show only which parts have the most
#' work to do.
#'
#' @inheritParams ironwalk
#' @param init Numeric vector, or a result of [parameters()].
#' @param x A result of `inspect_density()`.
#' @return A list of class `ironwalk_inspection`:
#' \describe{
#'   \item{`backend`}{`"native"` or `"callback"`, as in [run_info()].}
#'   \item{`calls`}{A data frame of each `call` that stays in R, its `problem`, and `advice`. It
#'     lists at most 20.}
#'   \item{`seconds`}{The time of one `value` and of one `gradient`, which is `NA` if there is none,
#'     and that of a value `in_r`.}
#'   \item{`costliest`}{A data frame of the five costliest statements, as `code`, with the `share`
#'     of the time that each takes in R.}
#' }
#' @seealso [native-densities] for what translates.
#' @examples
#' log_density <- function(p) {
#'   peak <- optimize(function(x) dgamma(x, p$shape), c(0, 50), maximum = TRUE)$maximum
#'   dnorm(3, peak, log = TRUE) + dexp(p$shape, log = TRUE)
#' }
#' inspect_density(log_density, parameters(shape = par_bounded(2, lower = 1)))
#' inspect_density(function(p) dnorm(3, p$shape - 1, log = TRUE), parameters(shape = 2))
#' @export
inspect_density <- function(log_density, init, ...) {
  check_density(log_density, names(sys.call()))
  args <- check_density_arguments(list(...), log_density)
  if (is.function(init) || is_list_of_starts(init)) {
    refuse("init", "must be a numeric vector or a result of `parameters()`, not %s",
           describe_value(init))
  }
  model <- new_model(log_density, args, check_parameters(init, -Inf, Inf, 1))
  keep_generator()
  plain <- model_density(model)
  in_r <- seconds_of(function() call_and_locate(plain, plain$at))
  density <- model_functions(model)$density
  program <- if (is.null(density$program)) density$partial_program else density$program
  timed <- function(routine) seconds_of(function() finish(.Call(routine, program, density$at)))
  structure(class = "ironwalk_inspection", list(
    backend = if (is.null(density$reason)) "native" else "callback",
    calls = calls_left_to_r(plain, density$reason),
    seconds = c(
      value = if (is.null(program)) in_r else timed(wrap__evaluate_program),
      gradient = if (is.null(density$no_gradient)) timed(wrap__run_program) else NA, in_r = in_r
    ),
    costliest = costliest_statements(plain)
  ))
}

#' @rdname inspect_density
#' @export
print.ironwalk_inspection <- function(x, ...) {
  took <- vapply(x$seconds, format_seconds, "")
  say(paste0(
    if (x$backend == "native") "The density runs natively." else "The density needs R.",
    " A value takes ", took[["value"]],
    if (x$backend == "native") sprintf(" (%s in R)", took[["in_r"]]),
    if (is.na(x$seconds[["gradient"]])) {
      ", and there is no gradient."
    } else {
      sprintf(", and a gradient %s.", took[["gradient"]])
    }
  ))
  if (nrow(x$calls)) {
    say("", "What stays in R:",
        sprintf("* %s %s. %s", x$calls$call, x$calls$problem, x$calls$advice))
  }
  say("", "Where the time goes in R:")
  writeLines(sprintf("%4.0f%%  %s", 100 * x$costliest$share, x$costliest$code))
  invisible(x)
}

#' The seconds that a call takes, from as many calls as fill a twentieth of a second
#'
#' @param f Function of no arguments.
#' @noRd
seconds_of <- function(f) {
  seconds <- function(count) {
    began <- clock()
    utils::capture.output(suppressMessages(suppressWarnings(for (turn in seq_len(count)) f())))
    (clock() - began) / count
  }
  # R compiles a function at its second call.
  first <- min(seconds(1), seconds(1))
  if (first > 0.05) first else seconds(min(ceiling(0.05 / first), 1000))
}

#' Every call that does not translate
#'
#' Translation stops at the first. So each is replaced by the value that R gives it at the start,
#' made to depend on the parameters, and the function is translated again.
#'
#' @param user List from `model_density()`.
#' @param reason String: why the density needs R, or `NULL` if it does not.
#' @noRd
calls_left_to_r <- function(user, reason) {
  most <- 20
  found <- data.frame(call = character(), problem = character(), advice = character())
  stand_ins <- list()
  while (!is.null(reason) && nrow(found) < most) {
    refusal <- translate_function(user$f, c(list(user$at), user$args), user$solver,
                                  stand_ins = stand_ins, reach = "draws")
    is_new <- !is.null(refusal$call) && !describe_code(refusal$call) %in% found$call
    if (is_new) {
      call <- describe_code(refusal$call)
      problem <- substring(refusal$reason, nchar(call) + 2)
      found[nrow(found) + 1, ] <- c(call, problem, native_advice(refusal$reason))
      stand_ins <- c(stand_ins, list(list(refusal$call, value_of_call(user, refusal$call))))
    } else {
      if (!nrow(found)) found[1, ] <- c("The function stays in R:", reason, native_advice(reason))
      break
    }
  }
  found
}

#' A list of the first value of one of a function's calls, or an empty one if it is not reached
#'
#' @inheritParams calls_left_to_r
#' @param call Call in the code of the function, or of one that it calls.
#' @noRd
value_of_call <- function(user, call) {
  seen <- list()
  record <- function(value) {
    if (!length(seen)) seen <<- list(value)
    value
  }
  evaluate_changed(user, function(code) {
    with_calls_changed(code, list(call), function(call, source) as.call(list(record, call)))
  })
  seen
}

#' The statements that take the most time in R, with their shares
#'
#' @inheritParams calls_left_to_r
#' @noRd
costliest_statements <- function(user) {
  seconds <- numeric()
  inner <- 0
  timed <- function(label, code) {
    outer <- inner
    inner <<- 0
    began <- clock()
    on.exit({
      took <- clock() - began
      seconds[label] <<- sum(seconds[label], took - inner, na.rm = TRUE)
      inner <<- outer + took
    })
    code
  }
  change <- function(code) {
    wrap <- function(line) {
      if (is.call(line)) as.call(list(timed, describe_code(line), line)) else line
    }
    if (!is_call_to(code, "{")) {
      return(wrap(code))
    }
    as.call(c(code[[1]], lapply(as.list(code)[-1], wrap)))
  }
  # The first evaluation loads and compiles what the function calls.
  for (turn in 1:2) {
    seconds[] <- 0
    evaluate_changed(user, change)
  }
  shares <- utils::head(sort(seconds / sum(seconds), decreasing = TRUE), 5)
  data.frame(code = gsub("^`|`$", "", as.character(names(shares))), share = unname(shares))
}

#' Evaluate, at the start and in silence, a copy of a function in which the user's code is changed
#'
#' @inheritParams calls_left_to_r
#' @param change Function of a function's body, which returns a body.
#' @noRd
evaluate_changed <- function(user, change) {
  copy <- with_changed_code(user, change)
  utils::capture.output(suppressMessages(value_in_r(call_user_function(copy, copy$at))))
}
