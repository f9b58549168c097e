# Calls that the translator cannot follow but whose arguments are all constant. R makes such a call
# once, unless it has an effect or its value may change.

# The names of functions that reach outside the session's variables: files, programs, the clock.
outside_names <- paste0(
  "^(Sys\\.(?![gs]etlocale)|system2?$|system\\.time|proc\\.time|date$|",
  "file($|\\.(?!path))|dir($|\\.)|",
  "list\\.(files|dirs)|read(?!er)|write|save|load$|scan$|source$|dget$|dput$|dump$|infoRDS|unlink|",
  "(gz|bz|xz)file|unz$|url$|pipe$|fifo$|socket|serverSocket|curl|download|temp(file|dir)|[gs]etwd|",
  "dyn\\.|set\\.seed|RNG|q$|quit$|browser)"
)

# Those of base R that also read or change the session: its variables, frames and settings.
session_names <- paste0(
  "^(\\.(?!row|col)|sys\\.|<<-|print|plot|cat$|message|warning|stop$|signal|invoke|tryInvoke|eval|",
  "(dyn|m)?[gG]et(?!Element)|exists|assign|delayed|rm$|remove|ls$|objects|attach|detach|library|",
  "require|.*[nN]amespace|.*[eE]nv(ironment.*|2.*|\\..*)?(<-)?$|parent\\.|match\\.(call|arg)|",
  "nargs|missing|substitute|on\\.exit|Recall|UseMethod|NextMethod|options|set(?!diff|equal)|sink|",
  ".*[cC]onnection|open|close|flush|seek|truncate|pushBack|gc|mem|Cstack|trace|untrace|debug|",
  "reg\\.|register|.*Binding|.*Callback|globalCalling|interactive|commandArgs|search|eapply)"
)

#' Whether a function belongs to a package and, for all that its code shows, only computes
#'
#' @param f Function.
#' @param hint String: the name that it was found under.
#' @noRd
is_effect_free <- function(f, hint = "") {
  made_in <- if (is.primitive(f)) .BaseNamespaceEnv else environment(f)
  home <- topenv(made_in)
  if (!isNamespace(home) || identical(home, topenv())) {
    return(FALSE)
  }
  # A function that another has made, as `ecdf()` does, may hold the user's code or a state.
  while (!identical(made_in, home) && !isS4(f)) {
    if ("<<-" %in% all.names(body(f)) || holds_code(as.list(made_in, all.names = TRUE), f)) {
      return(FALSE)
    }
    made_in <- parent.env(made_in)
  }
  if (!isBaseNamespace(home)) {
    return(!reaches_outside(f, hint, home))
  }
  names <- if (nzchar(hint) && identical(baseenv()[[hint]], f)) hint else names(baseenv())
  barred <- grep(paste(outside_names, session_names, sep = "|"), names, value = TRUE, perl = TRUE)
  !any(vapply(mget(setdiff(barred, ".Last.value"), baseenv()), identical, NA, f))
}

#' Whether a package's function, or another of the package that it may call, reaches outside
#'
#' @inheritParams is_effect_free
#' @param home Environment: the package's namespace.
#' @noRd
reaches_outside <- function(f, hint, home) {
  unread <- names(home)
  methods <- getNamespaceInfo(home, "S3methods")
  queue <- stats::setNames(list(f), hint)
  while (length(queue)) {
    code <- lapply(queue, function(f) as.call(c(as.name("{"), formals(f), body(f))))
    words <- lapply(code, all.names, unique = TRUE)
    called <- unlist(Map(setdiff, words, lapply(code, all.vars)))
    if (any(grepl(outside_names, c(names(queue), called), perl = TRUE))) {
      return(TRUE)
    }
    generics <- names(queue)[vapply(words, function(own) "UseMethod" %in% own, NA)]
    is_next <- unread %in% c(unlist(words), methods[methods[, 1] %in% generics, 3])
    queue <- Filter(function(x) typeof(x) == "closure", mget(unread[is_next], home))
    unread <- unread[!is_next]
  }
  FALSE
}

#' Whether a list holds, at any depth, an environment, a pointer or a function from no package
#'
#' @param values List.
#' @param except Function that does not count, or `NULL`.
#' @noRd
holds_code <- function(values, except = NULL) {
  is_code <- function(x) {
    if (typeof(x) == "closure") {
      !identical(x, except) && !isNamespace(topenv(environment(x)))
    } else {
      typeof(x) %in% c("environment", "externalptr") || (is.list(x) && holds_code(unclass(x)))
    }
  }
  any(vapply(values, is_code, NA))
}

#' Whether a call could reach a function of the user's, as a method or by a string
#'
#' @param code Call.
#' @param values List of the variables that it names.
#' @param home Environment in which the user's function was made.
#' @noRd
may_call_user <- function(code, values, home) {
  strings_in <- function(x) {
    if (is.call(x)) unlist(lapply(x, strings_in)) else if (is.character(x)) x
  }
  strings <- c(strings_in(code),
               unlist(Filter(function(x) is.character(x) && length(x) == 1, values)))
  endings <- paste0(".", c(unlist(lapply(values, .class2)), "default"))
  is_function <- function(name) !bindingIsActive(name, home) && is.function(home[[name]])
  while (!isNamespace(home) && !identical(home, emptyenv())) {
    names <- names(home)
    is_method <- Reduce(`|`, lapply(endings, endsWith, x = names))
    if (any(vapply(names[is_method | names %in% strings], is_function, NA))) {
      return(TRUE)
    }
    home <- if (identical(home, globalenv())) emptyenv() else parent.env(home)
  }
  any(vapply(values, function(x) identical(attr(class(x), "package"), ".GlobalEnv"), NA))
}

#' A list of the value of a call, or `NULL` if it shows an effect, differs twice or signals
#'
#' @inheritParams may_call_user
#' @param scope Environment that holds the constants that the call names.
#' @param is_quiet Flag: are warnings being suppressed?
#' @noRd
constant_value <- function(code, scope, home, is_quiet) {
  values <- as.list(scope, all.names = TRUE)
  if (holds_code(values) || may_call_user(code, values, home)) {
    return(NULL)
  }
  keep_generator()
  hooks <- getHook("before.plot.new")
  setHook("before.plot.new", function() message("it plots"))
  on.exit(setHook("before.plot.new", hooks, "replace"), add = TRUE)
  before <- globalenv()$.Random.seed
  settings <- options()
  # A package that loads on the way may add options of its own.
  keeps_settings <- function() identical(options()[names(settings)], settings)
  on.exit(if (!keeps_settings()) options(settings), add = TRUE)
  outcome <- function() {
    evaluate <- function() withVisible(eval(code, new.env(parent = scope)))
    quietly <- if (is_quiet) suppressWarnings else identity
    printed <- utils::capture.output(found <- quietly(evaluate()))
    list(value = found$value, seed = globalenv()$.Random.seed,
         has_effect = length(printed) > 0 || (!found$visible && is.null(found$value)))
  }
  # Any condition but an interrupt is an effect, and must not reach the caller's handlers.
  on_signal <- function(condition) if (!inherits(condition, "interrupt")) stop("it signals")
  tryCatch(withCallingHandlers(condition = on_signal, {
    first <- outcome()
    is_pure <- !first$has_effect && !is.environment(first$value) && keeps_settings() &&
      (is.null(before) || identical(before, first$seed))
    if (is_pure && is_repeated(first, outcome())) list(first$value)
  }), error = function(e) NULL)
}

#' Whether two values are the same, but for the environments of their functions and formulas
#'
#' @param first,second Any objects.
#' @noRd
is_repeated <- function(first, second) {
  identical(first, second) ||
    isTRUE(all.equal(first, second, tolerance = 0, check.environment = FALSE))
}

# Stands in a constant call for a function that it names but may not call.
not_constant <- function(...) stop("this function is not known to be free of effects")

#' What stands for a call that does not translate, so that the code after it can be tried
#'
#' @param seen List of R's value of the call, or an empty one if R did not reach it.
#' @noRd
stand_in <- function(seen) if (length(seen)) as_varying(seen[[1]]) else stop("not reached")

#' @param x Any object.
#' @noRd
as_varying <- function(x) {
  if (is.double(x)) {
    first_translatable(x + varying_zero(), x)
  } else if (is.list(x)) {
    first_translatable(like_frame(lapply(columns_of(x), as_varying), x, TRUE), x)
  } else {
    x
  }
}
