# Checks of arguments. Each returns its argument in the form that Rust reads.

#' A short description of any value, for a message
#'
#' @param x Any object.
#' @noRd
describe_value <- function(x) {
  if (is.null(x) || (is.atomic(x) && length(x) == 1 && !is.object(x) && !is.matrix(x))) {
    return(deparse1(as.vector(x), control = NULL))
  }
  if (is.matrix(x)) {
    return(sprintf("a %d x %d %s matrix", nrow(x), ncol(x), mode(x)))
  }
  if (is.atomic(x) && !is.object(x)) {
    return(sprintf("a %s vector of length %.0f", mode(x), length(x)))
  }
  sprintf("an object of class \"%s\"", class(x)[1])
}

#' @param x Any object: the argument's value.
#' @param name String: the argument's name.
#' @param least,most Numbers: the range allowed, ends included.
#' @noRd
check_number <- function(x, name, least = -Inf, most = Inf) {
  if (!is.numeric(x) || length(x) != 1 || is.na(x)) {
    refuse(name, "must be a single number, not %s", describe_value(x))
  }
  if (x < least) refuse(name, "must be at least %s, not %s", format(least), format(x))
  if (x > most) refuse(name, "is too large: it must be at most %s, not %s", format(most), format(x))
  as.double(x)
}

#' @inheritParams check_number
#' @noRd
check_count <- function(x, name, least = 1, most = 2^53) {
  x <- check_number(x, name, least, most)
  if (x != floor(x)) refuse(name, "must be a whole number, not %s", format(x, digits = 15))
  x
}

#' @inheritParams check_number
#' @noRd
check_flag <- function(x, name) {
  if (!(is.logical(x) || is.numeric(x)) || length(x) != 1 || is.na(x)) {
    refuse(name, "must be TRUE or FALSE, not %s", describe_value(x))
  }
  as.logical(x)
}

#' @inheritParams check_number
#' @noRd
check_function <- function(x, name) {
  if (!is.function(x)) refuse(name, "must be a function, not %s", describe_value(x))
  x
}

#' A parameter vector: finite doubles, with their names
#'
#' @inheritParams check_number
#' @noRd
check_position <- function(x, name) {
  if (!is.numeric(x) || !length(x)) {
    refuse(name, "must be a numeric vector of at least one value, not %s", describe_value(x))
  }
  position <- as.double(x)
  names(position) <- names(x)
  if (!all(is.finite(position))) {
    refuse(name, "must be finite, but %s", format_position(position))
  }
  position
}

#' One bound for each parameter. `NA` means none.
#'
#' @inheritParams check_number
#' @param size Count: the number of parameters.
#' @param none Number: the bound that means none, `-Inf` or `Inf`.
#' @noRd
check_bound <- function(x, name, size, none) {
  if (!(is.numeric(x) || (is.logical(x) && all(is.na(x)))) || !length(x) %in% c(1, size)) {
    refuse(name, "must be one number or one for each parameter (%d), not %s",
           size, describe_value(x))
  }
  x <- rep_len(as.double(x), size)
  x[is.na(x)] <- none
  x
}

#' Refuse, before any work, a named argument that the function will not take
#'
#' @param args List: the dots.
#' @param f Function that they are passed to, after its first argument.
#' @param name String: the argument that `f` was given as.
#' @noRd
check_dots <- function(args, f, name) {
  given <- names(args)
  if (is.null(given) || is.primitive(f)) {
    return(args)
  }
  taken <- names(formals(f))
  unknown <- given[nzchar(given) & is.na(charmatch(given, as.character(taken)))]
  if (length(unknown) && !"..." %in% taken) {
    refuse(unknown[1], "is not an argument of this function or of `%s`; check its spelling", name)
  }
  args
}

#' One of some strings, which may be abbreviated
#'
#' @inheritParams check_number
#' @param options Character vector. The whole of it means its first.
#' @noRd
check_option <- function(x, name, options) {
  if (identical(x, options)) x <- options[1]
  chosen <- if (is.character(x) && length(x) == 1) options[pmatch(x, options)] else NA
  if (is.na(chosen)) {
    refuse(name, "must be one of %s, not %s", toString(dQuote(options, FALSE)), describe_value(x))
  }
  chosen
}

#' A confidence level
#'
#' @inheritParams check_number
#' @noRd
check_level <- function(x, name) {
  if (check_number(x, name, 0, 1) %in% 0:1) refuse(name, "must be between 0 and 1, not %s", x)
  as.double(x)
}

#' Warn of the arguments that a method has no use for. Scripts that pass them must still run.
#'
#' @param .generic String: the generic's name.
#' @param ... The method's dots, which are not evaluated.
#' @param .known Character vector: those that R's own functions pass, and that change nothing.
#' @noRd
warn_of_unused <- function(.generic, ..., .known = NULL) {
  if (!...length()) {
    return(invisible())
  }
  given <- c(names(substitute(list(...)))[-1], character(...length()))[seq_len(...length())]
  given <- given[!given %in% .known]
  if (length(given)) {
    named <- unique(ifelse(nzchar(given), sprintf("`%s`", given), "an argument without a name"))
    is_choice <- any(given %in% c("pars", "par", "parm", "variable", "variables", "select"))
    warn(sprintf("`%s()` ignores %s for this result.%s", .generic, listed_names(named),
                 if (is_choice) " Choose parameters with `which`." else ""), "ironwalk_unused")
  }
}

# What `print()` of a list hands on to the methods of its elements.
print_arguments <- c("quote", "right", "max", "na.print", "print.gap", "width", "useSource")
