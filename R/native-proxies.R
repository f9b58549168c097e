# Proxies stand for values that a program cannot hold, such as complex numbers or all the
# eigenvalues of a matrix. The translator can do nothing with one but ask the functions here.
# `new_proxy()` in native-forms.R makes one.

#' What the translator does with a call that has a proxy or a complex constant
#'
#' @param name String: the name of `f`.
#' @param f Function.
#' @param given List of its arguments, with `TRUE` for an empty index.
#' @return List of the call's value, or `NULL` to have it made on the plain numbers.
#' @noRd
proxy_method <- function(name, f, given) {
  if (name == "is.null") {
    return(list(FALSE))
  }
  if (any(vapply(given, is_complex, NA))) {
    return(list(complex_method(name, f, given)))
  }
  first <- given[[which(vapply(given, is_proxy, NA))[1]]]
  value <- proxy_parts(first)$method(name, f, given)
  if (is_proxy(value) || !is.null(value)) list(value)
}

#' @param parts List, from `proxy_parts()`.
#' @noRd
proxy_numbers <- function(parts) parts$numbers()
