# Complex numbers, as proxies that hold a real and an imaginary part; and the Fourier transform.

complex_shims <- list()

complex_shims$complex <- function(length.out = 0, real = 0, imaginary = 0, modulus = 1,
                                  argument = 0) {
  is_polar <- !missing(modulus) || !missing(argument)
  parts <- if (is_polar) list(modulus, argument) else list(real, imaginary)
  stopifnot(lengths(parts) > 0)
  parts <- lapply(parts, function(x) rep_len(as.double(x), max(length.out, lengths(parts))))
  if (is_polar) from_polar(parts[[1]], parts[[2]]) else new_complex(parts[[1]], parts[[2]])
}

complex_shims$as.complex <- function(x) complex(real = x)

complex_shims$fft <- function(z, inverse = FALSE) fourier(z, inverse, length(dim(z)) == 2)

complex_shims$mvfft <- function(z, inverse = FALSE) {
  stopifnot(is.matrix(z))
  fourier(z, inverse, FALSE)
}

#' A complex proxy. R has rules of its own for parts that are not finite, and gets such a point.
#'
#' @param re,im Double vectors or arrays with the same attributes.
#' @noRd
new_complex <- function(re, im) {
  stopifnot(is.finite(re), is.finite(im))
  new_proxy(NULL, function() untranslatable(complex_problem), re = re, im = im)
}

complex_problem <- "has no native form for complex numbers"

#' @param modulus,argument Double vectors.
#' @noRd
from_polar <- function(modulus, argument) {
  new_complex(modulus * cos(argument), modulus * sin(argument))
}

#' @param x Any object.
#' @noRd
is_complex <- function(x) if (is_constant(x)) is.complex(x) else "im" %in% names(proxy_parts(x))

#' A list of the parts `re` and `im`
#'
#' @param z Proxy, or a complex or numeric vector.
#' @noRd
complex_parts <- function(z) {
  if (is_complex(z)) {
    return(if (is_constant(z)) list(re = Re(z), im = Im(z)) else proxy_parts(z))
  }
  re <- im <- resolved(z) + 0
  im[] <- 0
  list(re = re, im = im)
}

# These treat each part alike. Their data are all their arguments, or else the first.
joining_functions <- c("c", "cbind", "rbind", "sum", "+", "-")
joining_options <- c("deparse.level", "na.rm", "recursive", "use.names")
linear_functions <- c(
  "[", "[[", "aperm", "array", "as.matrix", "colMeans", "colSums", "cumsum", "diff",
  "dim<-", "drop", "head", "matrix", "rep", "rev", "rowMeans", "rowSums", "t", "tail", "unname"
)
shape_functions <- c("dim", "is.matrix", "length", "names", "ncol", "NCOL", "nrow", "NROW")

#' @inheritParams proxy_method
#' @noRd
complex_method <- function(name, f, given) {
  is_alone <- length(given) == 1
  data <- if (name %in% joining_functions && !any(names(given) %in% joining_options)) {
    seq_along(given)
  } else if (name %in% c("[<-", "[[<-")) {
    c(1, length(given))
  } else if (name %in% linear_functions || name %in% c("as.vector", "mean") && is_alone) {
    1
  }
  if (!is.null(data)) {
    parts <- lapply(given[data], complex_parts)
    each <- function(part) {
      given[data] <- lapply(parts, `[[`, part)
      forget_labels_if(name %in% c("cbind", "rbind"), do.call(f, given))
    }
    return(new_complex(each("re"), each("im")))
  }
  a <- complex_parts(given[[1]])
  if (name %in% c("fft", "mvfft")) {
    do.call(complex_shims[[name]], given)
  } else if (is_alone) {
    if (name %in% shape_functions) f(a$re) else complex_function(name, a)
  } else if (length(given) == 2) {
    complex_operator(name, f, a, complex_parts(given[[2]]))
  } else {
    untranslatable(complex_problem)
  }
}

#' @param name String: a function of one argument.
#' @param z List, from `complex_parts()`.
#' @noRd
complex_function <- function(name, z) {
  switch(name,
    Re = z$re, Im = z$im, Mod = , abs = modulus_of(z), Arg = argument_of(z),
    Conj = new_complex(z$re, -z$im), exp = from_polar(exp(z$re), z$im),
    log = new_complex(log(modulus_of(z)), argument_of(z)),
    sqrt = from_polar(sqrt(modulus_of(z)), argument_of(z) / 2),
    untranslatable(complex_problem)
  )
}

#' @inheritParams complex_function
#' @noRd
modulus_of <- function(z) {
  size <- abs(z$re) + abs(z$im)
  stopifnot(size < 1e150, size > 1e-150 | size == 0)
  sqrt(z$re^2 + z$im^2)
}

#' Near the negative real axis rounding may choose between `pi` and `-pi`, so R gets the point
#'
#' @inheritParams complex_function
#' @noRd
argument_of <- function(z) {
  stopifnot(z$re > 0 | abs(z$im) > 1e-9 * abs(z$re))
  atan2(z$im, z$re)
}

#' @inheritParams proxy_method
#' @param a,b Lists, from `complex_parts()`.
#' @noRd
complex_operator <- function(name, f, a, b) {
  parts <- switch(name,
    "*" = , "%*%" = , crossprod = , "%o%" = complex_product(a, b, f),
    "/" = complex_product(a, reciprocal(b)), "^" = complex_power(a, b),
    untranslatable(complex_problem)
  )
  new_complex(parts$re, parts$im)
}

#' @inheritParams complex_operator
#' @param times Function: a product of real numbers or matrices.
#' @noRd
complex_product <- function(a, b, times = `*`) {
  list(re = times(a$re, b$re) - times(a$im, b$im), im = times(a$re, b$im) + times(a$im, b$re))
}

#' @inheritParams complex_function
#' @noRd
reciprocal <- function(z) {
  square <- modulus_of(z)^2
  list(re = z$re / square, im = -z$im / square)
}

#' A whole power is a product, and so has no trouble at zero or on the negative axis
#'
#' @inheritParams complex_operator
#' @noRd
complex_power <- function(a, b) {
  count <- b$re
  if (!is_constant(count) || !is_constant(b$im) || !identical(c(count, b$im) %% 1, c(0, 0)) ||
        b$im != 0 || count == 0) {
    logarithm <- complex_parts(complex_function("log", a))
    return(complex_parts(complex_function("exp", complex_product(logarithm, b))))
  }
  base <- if (count < 0) reciprocal(a) else a
  power <- base
  for (bit in rev(seq_len(floor(log2(abs(count)))))) {
    power <- complex_product(power, power)
    if (abs(count) %/% 2^(bit - 1) %% 2 == 1) power <- complex_product(power, base)
  }
  list(re = power$re + 0 * count, im = power$im + 0 * count)
}

#' @inheritParams complex_parts
#' @param inverse Logical, as for [fft()].
#' @param is_both_ways Logical: whether the rows of a matrix are transformed too.
#' @noRd
fourier <- function(z, inverse, is_both_ways) {
  parts <- complex_parts(z)
  if (length(dim(parts$re)) > 2) untranslatable("needs a vector or a matrix")
  stopifnot(length(parts$re) > 0)
  columns <- lapply(parts[c("re", "im")], as_shape, c(NROW(parts$re), NCOL(parts$re)))
  sign <- if (inverse) 1 else -1
  columns <- transformed_columns(columns, sign)
  if (is_both_ways) columns <- lapply(transformed_columns(lapply(columns, t), sign), t)
  new_complex(shaped_like(columns$re, parts$re), shaped_like(columns$im, parts$re))
}

# A transform up to this length is one product with a matrix.
largest_radix <- 32

# A prime length costs its square, in time and in memory.
largest_prime_length <- 1000

#' Cooley and Tukey (1965), "An algorithm for the machine calculation of complex Fourier series"
#'
#' @param z List of the matrices `re` and `im`.
#' @param sign Number: that of the exponent.
#' @noRd
transformed_columns <- function(z, sign) {
  size <- nrow(z$re)
  turns <- function(rows, columns, period) {
    angles <- 2 * (outer(seq_len(rows) - 1, seq_len(columns) - 1) %% period) / period
    list(re = cospi(angles), im = sign * sinpi(angles))
  }
  divisors <- which(size %% seq_len(size) == 0)
  radix <- max(divisors[divisors <= largest_radix], divisors[2], na.rm = TRUE)
  if (radix > largest_prime_length) untranslatable("has a length with a large prime factor")
  if (radix == size) {
    return(complex_product(turns(size, size, size), z, `%*%`))
  }
  rest <- size / radix
  swapped <- function(parts, rows, columns, new_rows = columns) {
    lapply(parts, function(x) {
      matrix(aperm(array(x, c(rows, columns, ncol(z$re))), c(2, 1, 3)), new_rows)
    })
  }
  inner <- transformed_columns(swapped(z, radix, rest), sign)
  inner <- swapped(complex_product(inner, lapply(turns(rest, radix, size), c)), rest, radix)
  swapped(complex_product(turns(radix, radix, radix), inner, `%*%`), radix, rest, size)
}
