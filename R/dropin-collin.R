#' How well a model's output tells its parameters apart
#'
#' Gives the collinearity index of Brun et al. (2001) for sets of parameters. An index of `k` means
#' that changes in the others can undo all but `1 / k` of the effect of a change in one of them.
#' Above about 20, the data will not determine every parameter of the set. It takes the arguments
#' of `FME::collin()`.
#'
#' Each column of slopes is scaled to length 1, and the index is 1 over the least singular value of
#' the set's columns. It is `Inf` if they are linearly dependent, as they are when there are fewer
#' rows than parameters; FME can then give a large number that comes from rounding. FME 1.3.6 also
#' takes the wrong rows for `which`, and this function takes those of the variables.
#'
#' @param sensfun A result of [sensFun()], or a numeric matrix with a column of slopes for each
#'   parameter.
#' @param parset Names or positions of the parameters of one set, or `NULL` for all sets.
#' @param N Numeric vector: the sizes of the sets, if there is no `parset`. `NULL` means from 2 to
#'   all the parameters.
#' @param which Names or positions of the variables whose rows to use; `NULL` for all.
#' @param maxcomb Number: a size with more sets than this is left out, with a warning.
#' @param x A result of `collin()`.
#' @param ... For `plot()`, graphical arguments such as `log = "y"`.
#' @param digits Count: the significant digits to print.
#' @return A data frame of class `c("ironwalk_collin", "collin")` with a row for each set. It has a
#'   column for each parameter, which is 1 if that is in the set and otherwise 0; the size `N`; and
#'   the `collinearity`. `plot()` draws the index against the size, with a triangle at the top for
#'   `Inf`.
#' @inherit sensFun references
#' @examples
#' # The output depends on `dose` and `volume` only through their ratio.
#' level <- function(p) {
#'   cbind(time = 1:8, conc = p[["dose"]] / p[["volume"]] * exp(-p[["rate"]] * 1:8))
#' }
#' sets <- collin(sensFun(level, c(dose = 10, volume = 2, rate = 0.3)))
#' sets
#' plot(sets, log = "y")
#' abline(h = 20, lty = 2)
#' @export
collin <- function(sensfun, parset = NULL, N = NULL, which = NULL, maxcomb = 5000) {
  slopes <- slope_matrix(sensfun, "sensfun")
  if (!is.null(which)) {
    variable <- slope_rows(sensfun, "sensfun")$var
    chosen <- unique(variable)[choose_parameters(which, unique(variable))]
    slopes <- slopes[variable %in% chosen, , drop = FALSE]
  }
  labels <- parameter_names(stats::setNames(slopes[1, ], colnames(slopes)), "%d")
  sets <- if (is.null(parset)) {
    parameter_sets(length(labels), N, check_number(maxcomb, "maxcomb", least = 1))
  } else {
    list(unique(choose_parameters(parset, labels, "parset")))
  }
  factor <- unit_factor(slopes, labels, sort(unique(unlist(sets))))
  members <- matrix(0, length(sets), length(labels), dimnames = list(NULL, labels))
  members[cbind(rep(seq_along(sets), lengths(sets)), unlist(sets))] <- 1
  index <- vapply(sets, function(set) collinearity(factor[, set, drop = FALSE]), 0)
  out <- data.frame(members, as.double(lengths(sets)), index)
  names(out) <- make.unique(c(labels, "N", "collinearity"))
  class(out) <- c("ironwalk_collin", "collin", "data.frame")
  out
}

#' All the sets of some sizes, as a list of vectors of positions
#'
#' @param count Count of parameters.
#' @param N,maxcomb The arguments of those names.
#' @noRd
parameter_sets <- function(count, N, maxcomb) {
  if (is.null(N)) N <- min(2, count):count
  if (!is.numeric(N) || !length(N)) refuse("N", "must be numbers, not %s", describe_value(N))
  sizes <- unique(pmin(vapply(N, check_count, 0, "N"), count))
  is_many <- choose(count, sizes) > maxcomb
  if (all(is_many)) {
    refuse("maxcomb", "must be at least %s for these sets", format_count(min(choose(count, sizes))))
  }
  if (any(is_many)) {
    warn(sprintf("Sets of %s parameters are left out: there are more than `maxcomb` of each size.",
                 toString(sizes[is_many], width = 100)))
  }
  sizes <- sizes[!is_many]
  check_memory(3 * count * sum(choose(count, sizes)), "Lower `maxcomb`, or give `N`.")
  unlist(lapply(sizes, utils::combn, x = count, simplify = FALSE), recursive = FALSE)
}

#' A small matrix whose columns have length 1, or 0, and the same angles as those of the slopes
#'
#' @param slopes Numeric matrix.
#' @param labels Character vector: the names of its columns.
#' @param used Integer vector: the columns that are in some set.
#' @noRd
unit_factor <- function(slopes, labels, used) {
  slopes[, -used] <- 0
  largest <- apply(abs(slopes), 2, max)
  for (label in labels[!is.finite(largest)]) {
    refuse("sensfun", "has a slope in `%s` that is not finite; leave out its row", label)
  }
  idle <- intersect(used, which(largest == 0))
  if (length(idle)) {
    warn(sprintf("The output does not depend on %s.", toString(sprintf("`%s`", labels[idle]))))
  }
  # Dividing by the largest first keeps the squares from overflowing.
  slopes <- sweep(slopes, 2, ifelse(largest > 0, largest, 1), "/")
  parts <- qr(sweep(slopes, 2, pmax(sqrt(colSums(slopes^2)), 1), "/"), LAPACK = TRUE)
  qr.R(parts)[, order(parts$pivot), drop = FALSE]
}

#' @param columns Some columns of a result of `unit_factor()`.
#' @noRd
collinearity <- function(columns) {
  least <- if (nrow(columns) >= ncol(columns)) min(La.svd(columns, 0, 0)$d) else 0
  # A singular value below this is rounding.
  if (least > 1e-13) 1 / least else Inf
}

#' @rdname collin
#' @export
print.ironwalk_collin <- function(x, ..., digits = 2) {
  print(format(as.data.frame(x), digits = digits, scientific = FALSE), ...)
  invisible(x)
}

#' @rdname collin
#' @export
plot.ironwalk_collin <- function(x, ...) {
  if (ncol(x) < 2 || !nrow(x) || !startsWith(names(x)[ncol(x)], "collinearity")) {
    refuse("x", "must have some sets, with the columns `N` and `collinearity`")
  }
  size <- x[[ncol(x) - 1]]
  index <- x[[ncol(x)]]
  # The limits hold 20, where users draw a line.
  limits <- range(1, 20, index, finite = TRUE) * c(1, if (all(is.finite(index))) 1 else 1.5)
  draw_with(graphics::plot, list(size, index), list(
    main = "Collinearity", xlab = "Number of parameters", ylab = "Collinearity index",
    xlim = range(size) + c(-0.5, 0.5), ylim = limits, xaxt = "n"
  ), ...)
  if (!any(c("xaxt", "axes") %in% ...names())) graphics::axis(1, unique(size))
  infinite <- unique(size[is.infinite(index)])
  graphics::points(infinite, rep(graphics::grconvertY(0.98, "npc"), length(infinite)), pch = 17)
  invisible(x)
}
