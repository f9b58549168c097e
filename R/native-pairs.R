# Shims, as in native-shims.R, of what compares pairs of columns or of rows.

pair_shims <- list()

pair_shims$cor <- function(x, y = x, use = "everything", method = "pearson") {
  stopifnot(length(dim(x)) == 2 || !missing(y))
  pair <- paired(x, y, use, method)
  spread <- function(z) sqrt(if (is.matrix(z)) diag(covariance(z, z)) else covariance(z, z))
  scale <- outer(spread(pair$x), spread(pair$y))
  stopifnot(scale > 0)
  pmax(pmin(covariance(pair$x, pair$y) / as.vector(scale), 1), -1)
}

pair_shims$cov <- function(x, y = x, use = "everything", method = "pearson") {
  stopifnot(length(dim(x)) == 2 || !missing(y))
  pair <- paired(x, y, use, method)
  covariance(pair$x, pair$y)
}

pair_shims$var <- function(x, y = x, na.rm = FALSE, use = "everything") {
  stats::cov(x, y, if (na.rm && missing(use)) "complete.obs" else use)
}

pair_shims$dist <- function(x, method = "euclidean", diag = FALSE, upper = FALSE, p = 2) {
  x <- as.matrix(x)
  stopifnot(nrow(x) > 1, ncol(x) > 0, is.finite(x), length(p) == 1, p > 0)
  labels <- first_translatable(list(rownames(x), NULL), NULL)
  example <- matrix(0, nrow(x), 1, dimnames = labels)
  example <- attributes(stats::dist(example, method, diag, upper, p))
  first <- rep(seq_len(nrow(x) - 1), (nrow(x) - 1):1)
  second <- sequence((nrow(x) - 1):1, 2:nrow(x))
  total <- numeric(length(first))
  for (axis in seq_len(ncol(x))) {
    column <- as.double(x[, axis])
    gaps <- column[first] - column[second]
    total <- switch(example$method,
      euclidean = total + gaps^2, manhattan = total + abs(gaps), maximum = pmax(total, abs(gaps)),
      minkowski = total + abs(gaps)^p, untranslatable("has a method with no native form")
    )
  }
  distances <- switch(example$method, euclidean = sqrt(total), minkowski = total^(1 / p), total)
  attributes(distances) <- example[names(example) != "call"]
  if (is.null(labels)) forget_attribute(distances, "Labels") else distances
}

pair_shims$as.matrix.dist <- function(x) {
  is_forgotten <- is.function(attr(x, "Labels"))
  if (is_forgotten) attr(x, "Labels") <- NULL
  places <- as.matrix(`attributes<-`(as.double(seq_along(x)), attributes(x)))
  value <- `attributes<-`(c(0, as.vector(x))[c(places) + 1], attributes(places))
  forget_labels_if(is_forgotten, value)
}

#' @param x,y Numeric vectors or matrices.
#' @noRd
covariance <- function(x, y) {
  if (!is.matrix(x) && !is.matrix(y)) {
    stopifnot(length(x) > 1)
    return(sum((x - mean(x)) * (y - mean(y))) / (length(x) - 1))
  }
  stopifnot(NROW(x) > 1)
  centred <- function(z) sweep(as.matrix(z), 2, colMeans(as.matrix(z)))
  crossprod(centred(x), centred(y)) / (NROW(x) - 1)
}

#' The `x` and `y` whose products make a covariance
#'
#' @param x,y,use,method As for [stats::cov()].
#' @noRd
paired <- function(x, y, use, method) {
  uses <- c("all.obs", "complete.obs", "pairwise.complete.obs", "everything", "na.or.complete")
  use <- match.arg(use, uses)
  method <- match.arg(method, c("pearson", "kendall", "spearman"))
  if (method == "kendall") untranslatable("has a method with no native form")
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.data.frame(y)) y <- as.matrix(y)
  stopifnot(!is.list(x), !is.list(y), !is.factor(x), !is.factor(y))
  if (!is.matrix(x) && !is.matrix(y)) {
    stopifnot(length(x) == length(y))
    is_kept <- if (use %in% c("everything", "all.obs")) TRUE else !is.na(x) & !is.na(y)
    x <- as.double(x)[is_kept]
    y <- as.double(y)[is_kept]
  }
  if (use != "everything") stopifnot(!is.na(x), !is.na(y))
  ranked <- function(z) if (is.matrix(z)) apply(z, 2, rank) else rank(z)
  if (method == "spearman") list(x = ranked(x), y = ranked(y)) else list(x = x, y = y)
}
