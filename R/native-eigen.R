# Shims of `eigen()` and `polyroot()`. Whether a matrix is symmetric, and whether its eigenvalues
# are real, may depend on the parameters. So the values and the vectors are proxies. They give the
# leading eigenvalue and its vector for any matrix, and all the others for a symmetric one.

eigen_shims <- list()

eigen_shims$eigen <- function(x, symmetric, only.values = FALSE) {
  if (!missing(symmetric) && symmetric) {
    return(list(
      values = symmetric_eigenvalues(x), vectors = if (!only.values) symmetric_eigenvectors(x)
    ))
  }
  x <- as.matrix(x)
  stopifnot(nrow(x) == ncol(x), abs(x) < 1e100)
  x <- as_shape(as.double(x), dim(x))
  spectrum <- spectrum_of(x, missing(symmetric) && is_symmetric(x))
  list(
    values = eigenvalues(spectrum),
    vectors = if (!only.values) eigenvectors(spectrum$vectors, function() first_vector(spectrum))
  )
}

# The roots are the reciprocals of the eigenvalues of the companion matrix. R's order is its own.
eigen_shims$polyroot <- function(z) {
  z <- as.double(z)
  degree <- length(z) - 1
  stopifnot(degree > 0, is.finite(z), z[1] != 0)
  companion <- rbind(-z[-1] / z[1], diag(1, degree - 1, degree))
  unknown <- function() untranslatable("has a native form only for the smallest modulus of a root")
  smallest <- function() 1 / leading_eigenvalue(companion)$modulus
  moduli <- new_proxy(function(name, f, given) {
    extreme_method(name, f, given, "min", smallest)
  }, unknown)
  new_proxy(function(name, f, given) if (name %in% c("Mod", "abs")) moduli, unknown)
}

#' As `isSymmetric()`. A matrix that is neither clearly symmetric nor clearly not goes to R.
#'
#' @param x Square double matrix with no labels.
#' @noRd
is_symmetric <- function(x) {
  gaps <- abs(x - t(x))
  is_close <- all(gaps <= 1e-14 * abs(x))
  stopifnot(is_close | sum(gaps) > 1e-12 * (length(x) + sum(abs(x))))
  is_close
}

#' What is known of a matrix. The further arguments are worked out once, if they are needed.
#'
#' @param a Square double matrix with no labels.
#' @param symmetric Logical.
#' @noRd
spectrum_of <- function(a, symmetric, values = symmetric_eigenvalues((a + t(a)) / 2),
                        vectors = symmetric_eigenvectors(a), leading = leading_eigenvalue(a),
                        sign = symmetric_eigenvectors(matrix(1 + varying_zero()))[1]) {
  force(a)
  force(symmetric)
  if_symmetric <- function(value) {
    if (is_constant(symmetric) && !symmetric) {
      untranslatable("needs more than the leading eigenvalue of a matrix that is not symmetric")
    }
    stopifnot(symmetric)
    value
  }
  list(
    matrix = a, leading = function() leading, sign = function() sign,
    values = function() if_symmetric(values), vectors = function() if_symmetric(vectors),
    either = function(of_values, otherwise) if (symmetric) of_values(values) else otherwise,
    is_symmetric = symmetric
  )
}

#' The proxy of `eigen()$values`, or of a part of them
#'
#' @param spectrum List, from `spectrum_of()`.
#' @param part String: `"whole"`, `"Re"`, `"Mod"`, or `"abs"` for that of the real part.
#' @noRd
eigenvalues <- function(spectrum, part = "whole") {
  take <- if (part %in% c("Mod", "abs")) abs else identity
  largest <- function() spectrum$either(function(x) max(take(x)), largest_part(spectrum, part))
  method <- function(name, f, given) {
    is_alone <- length(given) == 1
    if (name %in% c("Mod", "abs") && part %in% c("whole", "Re")) {
      eigenvalues(spectrum, if (part == "Re") "abs" else "Mod")
    } else if (name == "Re") {
      eigenvalues(spectrum, if (part == "whole") "Re" else part)
    } else if (name == "length") {
      nrow(spectrum$matrix)
    } else if (name %in% c("[", "[[") && is_first(given, 1)) {
      if (part == "whole") first_eigenvalue(spectrum) else first_part(spectrum, part)
    } else if (name == "which.max" && is_alone) {
      is_first_of <- function(x) which.max(take(x)) == 1
      stopifnot(spectrum$either(is_first_of, is_first_largest(spectrum, part)))
      1L
    } else {
      extreme_method(name, f, given, "max", largest)
    }
  }
  new_proxy(method, function() take(spectrum$values()))
}

#' Whether a call of `[` selects the first element, or the whole first column
#'
#' @inheritParams proxy_method
#' @param axes Count of the indices.
#' @noRd
is_first <- function(given, axes) {
  is_wanted <- function(index, wanted) {
    is_constant(index) && is.logical(index) == is.logical(wanted) && isTRUE(unname(index == wanted))
  }
  length(given) == axes + 1 && is_wanted(given[[axes + 1]], 1) &&
    (axes == 1 || is_wanted(given[[2]], TRUE))
}

#' The method of a vector of which only one extreme is known
#'
#' @inheritParams proxy_method
#' @param which String: `"max"` or `"min"`.
#' @param extreme Function that gives it.
#' @noRd
extreme_method <- function(name, f, given, which, extreme) {
  if (name == which && length(given) == 1) {
    return(extreme())
  }
  if (!name %in% c("<", "<=", ">", ">=") || is_proxy(given[[2]]) || length(given[[2]]) != 1) {
    return(NULL)
  }
  decided <- if ((name %in% c(">", ">=")) == (which == "max")) "any" else "all"
  method <- function(summary, g, tests) {
    if (summary == decided && length(tests) == 1) g(f(extreme(), given[[2]]))
  }
  new_proxy(method, function() f(resolved(given[[1]]), given[[2]]))
}

#' The proxy of the first eigenvalue. R gives a complex number unless all of them are real.
#'
#' @inheritParams eigenvalues
#' @noRd
first_eigenvalue <- function(spectrum) {
  method <- function(name, f, given) {
    switch(name,
      Re = first_part(spectrum, "Re"), Mod = , abs = first_part(spectrum, "Mod"),
      as.double = , as.numeric = first_part(spectrum, "real")
    )
  }
  new_proxy(method, function() first_part(spectrum, "whole"))
}

#' @inheritParams eigenvalues
#' @param part String: as for `eigenvalues()`, or `"real"` for a value with no imaginary part.
#' @noRd
first_part <- function(spectrum, part) {
  take <- if (part %in% c("Mod", "abs")) abs else identity
  spectrum$either(function(x) take(x[1]), {
    leading <- spectrum$leading()
    if (part == "whole") require_real_spectrum(spectrum$matrix)
    stopifnot(part == "Mod" | leading$is_single | leading$is_complex & part != "real")
    if (part == "Mod") leading$modulus else take(leading$real)
  })
}

#' The largest of a part of the eigenvalues, for a matrix that is not symmetric
#'
#' @inheritParams eigenvalues
#' @noRd
largest_part <- function(spectrum, part) {
  a <- spectrum$matrix
  if (part == "whole") require_real_spectrum(a)
  if (part == "abs") stopifnot(!spectrum$leading()$is_complex)
  # By the theorem of Perron and Frobenius, the radius of a nonnegative matrix is an eigenvalue.
  if (part %in% c("Mod", "abs") || all(a >= 0)) {
    return(spectrum$leading()$modulus)
  }
  leading_eigenvalue(a, matrix_exponential(a / max(colSums(abs(a)))))$real
}

#' @inheritParams eigenvalues
#' @noRd
is_first_largest <- function(spectrum, part) {
  if (part == "whole") require_real_spectrum(spectrum$matrix)
  leading <- spectrum$leading()
  leading$is_single & (part %in% c("Mod", "abs") | leading$real > 0)
}

#' The proxy of `eigen()$vectors`, or of a part of them
#'
#' @param all,first Functions that give the matrix and its first column.
#' @noRd
eigenvectors <- function(all, first) {
  new_proxy(function(name, f, given) {
    if (name %in% c("Re", "Mod", "abs")) {
      eigenvectors(function() f(all()), function() f(first()))
    } else if (name == "[" && is_first(given, 2)) {
      first()
    }
  }, all)
}

#' @inheritParams eigenvalues
#' @noRd
first_vector <- function(spectrum) {
  a <- spectrum$matrix
  # The first eigenvalue of a symmetric matrix is the largest, and a shift makes it lead.
  shift <- spectrum$is_symmetric * max(colSums(abs(a)))
  leading <- leading_eigenvalue(a + diag(shift, nrow(a)))
  stopifnot(leading$is_single)
  column <- leading$power[, which.max(colSums(leading$power^2))]
  from_eigenvector(column / sqrt(sum(column^2)), spectrum, TRUE, FALSE)
}

#' The proxy of some numbers that are proportional to the first eigenvector
#'
#' @param values Double vector.
#' @inheritParams eigenvalues
#' @param is_signed Logical: whether they have the sign that LAPACK happens to choose.
#' @param is_real Logical: whether they are of a real type whatever the other eigenvalues are.
#' @noRd
from_eigenvector <- function(values, spectrum, is_signed, is_real) {
  force(values)
  if (is_real && !is_signed) {
    return(values)
  }
  method <- function(name, f, given) {
    is_linear <- name %in% c("[", "[[", "*", "/") || name == "sum" && length(given) == 1
    if (name %in% c("Mod", "abs")) {
      abs(values)
    } else if (name %in% c("Re", "as.double", "as.numeric")) {
      from_eigenvector(f(values), spectrum, is_signed, TRUE)
    } else if (is_linear && !any(vapply(given[-1], is_proxy, NA))) {
      from_eigenvector(do.call(f, c(list(values), given[-1])), spectrum, is_signed, is_real)
    } else if (name == "*" && !is_proxy(given[[1]])) {
      from_eigenvector(given[[1]] * values, spectrum, is_signed, is_real)
    } else if (name == "/" && is_proxy(given[[1]])) {
      eigenvector_ratio(proxy_parts(given[[1]]), proxy_parts(given[[2]]))
    }
  }
  numbers <- function() {
    if (!is_real && !spectrum$is_symmetric) require_real_spectrum(spectrum$matrix)
    if (is_signed) values * spectrum$sign() else values
  }
  new_proxy(method, numbers, values = values, spectrum = spectrum, is_signed = is_signed,
            is_real = is_real)
}

#' The sign cancels, even between two calls of `eigen()`, if they have the same matrix
#'
#' @param top,bottom Lists: the parts of proxies.
#' @noRd
eigenvector_ratio <- function(top, bottom) {
  if (!isTRUE(top$is_signed) || !isTRUE(bottom$is_signed)) {
    return(NULL)
  }
  stopifnot(top$spectrum$matrix == bottom$spectrum$matrix)
  stopifnot(top$spectrum$is_symmetric == bottom$spectrum$is_symmetric)
  from_eigenvector(top$values / bottom$values, top$spectrum, FALSE, top$is_real && bottom$is_real)
}
