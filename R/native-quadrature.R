# Adaptive Gauss-Kronrod quadrature with extrapolation, for the shim of `integrate()`. The method is
# that of Piessens, de Doncker-Kapenga, Ueberhuber and Kahaner (1983), "QUADPACK".

#' A rule on (-1, 1), from its centre and its positive half, in the order in which R takes them
#'
#' @param nodes,weights Numeric vectors.
#' @param gauss Numeric vector: the weights of the Gauss rule that it extends.
#' @noRd
mirrored_rule <- function(nodes, weights, gauss) {
  places <- c(1, rep(seq_along(nodes)[-1], each = 2))
  list(
    nodes = nodes[places] * rep_len(c(1, -1), length(places)), weights = weights[places],
    excess = (weights - gauss)[places]
  )
}

kronrod_21 <- mirrored_rule(
  c(0, 0.97390652851717172, 0.86506336668898451, 0.67940956829902441, 0.43339539412924719,
    0.14887433898163121, 0.99565716302580808, 0.93015749135570823, 0.78081772658641690,
    0.56275713466860468, 0.29439286270146020),
  c(0.149445554002916906, 0.032558162307964727, 0.075039674810919953, 0.109387158802297642,
    0.134709217311473326, 0.147739104901338491, 0.011694638867371874, 0.054755896574351996,
    0.093125454583697606, 0.123491976262065851, 0.142775938577060081),
  c(0, 0.066671344308688138, 0.149451349150580593, 0.219086362515982044, 0.269266719309996355,
    0.295524224714752870, 0, 0, 0, 0, 0)
)

kronrod_15 <- mirrored_rule(
  c(0, 0.99145537112081264, 0.94910791234275852, 0.86486442335976907, 0.74153118559939444,
    0.58608723546769113, 0.40584515137739717, 0.20778495500789847),
  c(0.209482141084727828, 0.022935322010529225, 0.063092092629978553, 0.104790010322250184,
    0.140653259715525919, 0.169004726639267903, 0.190350578064785410, 0.204432940075298892),
  c(0.417959183673469388, 0, 0.129484966168869693, 0, 0.279705391489276668, 0,
    0.381830050505118945, 0)
)

#' The integrand on (0, 1) that has the same integral as `f` over an infinite range
#'
#' @param f Function of a numeric vector.
#' @param ends Numeric vector.
#' @param is_open Logical vector: whether each end is infinite.
#' @noRd
onto_unit <- function(f, ends, is_open) {
  function(t) {
    x <- (1 - t) / t
    y <- if (all(is_open)) f(x) + f(-x) else if (is_open[1]) f(ends[2] - x) else f(ends[1] + x)
    y / t / t
  }
}

#' A rule's integral, its error, whether that is only a bound, and the integral of `abs(f)`
#'
#' @param f Function of a numeric vector.
#' @param rule List from `mirrored_rule()`.
#' @param from,to Numbers.
#' @noRd
apply_rule <- function(f, rule, from, to) {
  half <- (to - from) / 2
  y <- f((from + to) / 2 + half * rule$nodes)
  terms <- rule$weights * y
  total <- sum(terms)
  size <- sum(abs(terms)) * abs(half)
  spread <- sum(abs(terms - total / 2 * rule$weights)) * abs(half)
  stopifnot(size < 1e300)
  share <- min(1, 200 * abs(sum(rule$excess * y) * half) / (spread + (spread == 0)))
  error <- max(spread * share * sqrt(share), 50 * .Machine$double.eps * size)
  c(total * half, error, error == spread, size)
}

#' An integral, by halving the interval that has the largest error
#'
#' Once that is one of the smallest, the larger ones are refined until their errors are allowed.
#' The sums at those moments are extrapolated, for a singularity.
#'
#' @inheritParams apply_rule
#' @param allowed Function that gives the error that is allowed in an integral.
#' @param limit Count: the `subdivisions` of [integrate()].
#' @noRd
adaptive_integral <- function(f, rule, from, to, allowed, limit) { # nolint: cyclocomp_linter.
  whole <- apply_rule(f, rule, from, to)
  stopifnot(allowed(whole[1]) >= 1e-13 * whole[4])
  if (whole[2] == 0 || (whole[2] <= allowed(whole[1]) && !whole[3])) {
    return(whole[1])
  }
  # Past half of its limit R no longer keeps every interval in order.
  most <- min(limit %/% 2 + 2, limit - 1, 64)
  starts <- ends <- areas <- errors <- depths <- numeric(max(most, 1))
  starts[1] <- from
  ends[1] <- to
  area <- areas[1] <- whole[1]
  error <- errors[1] <- whole[2]
  tables <- rep(list(new_extrapolation(area)), 3)
  count <- worst <- level <- 1
  target <- stalls <- 0
  is_refining <- FALSE
  repeat {
    count <- count + 1
    cuts <- c(starts[worst], (starts[worst] + ends[worst]) / 2, ends[worst])
    left <- apply_rule(f, rule, cuts[1], cuts[2])
    right <- apply_rule(f, rule, cuts[2], cuts[3])
    gain <- left[1:2] + right[1:2] - c(areas[worst], errors[worst])
    # R takes a few halvings that do not help for a sign of rounding errors.
    is_same <- count > 10 | abs(gain[1]) <= 2e-5 * abs(areas[worst])
    stalls <- stalls + (is_same & gain[2] >= -0.01 * errors[worst] & !(left[3] | right[3]))
    stopifnot(count <= most & stalls < 5 & abs(cuts[3] - cuts[1]) > 1e-12 * abs(cuts[2]))
    both <- c(worst, count)
    for (side in 1:2) {
      starts[both[side]] <- cuts[side]
      ends[both[side]] <- cuts[side + 1]
      areas[both[side]] <- list(left, right)[[side]][1]
      errors[both[side]] <- list(left, right)[[side]][2]
    }
    depths[count] <- depths[worst] <- depths[worst] + 1
    area <- area + gain[1]
    error <- error + gain[2]
    if (error <= allowed(area)) {
      return(as_settled(sum(areas), tables[[1]]))
    }
    worst <- which.max(errors)
    if (count == 2) target <- allowed(area)
    is_refining <- is_refining | depths[worst] > level
    if (is_refining || count == 2) {
      coarse <- errors * (depths <= level)
      if (count > 2 && sum(coarse) > target) {
        worst <- which.max(coarse)
        next
      }
      tables <- extrapolated_alike(tables, area, level)
      sums <- tables[[1]]
      if (sums$idle == 0) target <- allowed(sums$limit)
      stopifnot(sums$idle < 5 | sums$error >= 1e-3 * error)
      if (is_reached(tables, target)) {
        stopifnot(abs(log(sums$limit / area)) < log(100), error <= abs(area))
        return(as_settled(sums$limit, sums))
      }
      level <- level + (count > 2)
      is_refining <- FALSE
    }
  }
}
