# Random R programs over the grammar that translates. They are typed only loosely, so that many
# warn, stop or change a variable's shape, as real mistakes do.
#
# A rule is R code in which a capital word stands for any rule of that name: S is usually a
# single number, V a vector, M a matrix, B a condition, I an index, K a count and DO a statement.
# E is a term of a regression, on enough repetitive data for its algebra to be simplified.

program_data <- list(
  y = c(1.5, -0.25, 3, 0, 2, -1, 0.5, 4, -2.5, 1, 0.75, 2.25),
  n = c(2L, 0L, 5L, 1L, 3L, 1L, 2L, 4L, 1L, 2L, 3L, 1L),
  gaps = c(1, NA, 2, -1, 0.5, NA, 3, 1, 2, 0, 1, 4),
  named = c(a = 0.5, b = -2, c = 1.25),
  g = factor(c("u", "v", "w", "v", "u", "u", "w", "v", "w", "u", "v", "w")),
  X = matrix(sin(1:36), 12, dimnames = list(NULL, c("a", "b", "c"))),
  A = matrix(c(2, 0.5, 0.1, 0.5, 1, 0.2, 0.1, 0.2, 3), 3),
  frame = data.frame(a = 1:12 / 4, b = 12:1),
  long = cos(1:700),
  dose = rep(c(0, 0.5, 1, 2), 30),
  hits = rep(c(0, 1, 1, 0, 1, 0), 20),
  plot = rep(1:3, each = 40),
  design = cbind(1, rep(0:1, 60), rep(c(-1, 0, 2), 40)),
  twice = function(x, by = 2 * x) x + by,
  lazy = function(when, x, ...) if (when) x else sum(...),
  adder = function(k) function(x) x + k,
  restoring = function(x) {
    before <- options(show.error.messages = FALSE)
    on.exit(options(before))
    if (x > 1) 1 / x else x
  },
  total = function(x, size = length(x)) {
    s <- 0
    for (i in seq_len(size + 17)) if (i <= size) s <- s + x[i] else s <- s / 2
    s
  }
)

program_leaves <- list(
  S = expression(
    p[1], p[2], p[[3]], p["a"], p[["b"]], s, s, t, t, 2, 0.5, -1, 0, 3L, TRUE, i, l$a, y[2], v[1]
  ),
  V = expression(p, p, v, v, w, w, y, n, named, gaps, p[-1], l$b, frame$a, y * p[1], long * p[2]),
  E = expression(dose, hits, long[1:120], p[plot], drop(design %*% p), s, p[1], p[2] * dose),
  M = expression(m, m, A, X, A * p[1], diag(p), outer(p, p), X + p[2]),
  B = expression(p[1] > 0, p[2] < 0.5, s > t, i > 2, i %% 2 == 0, TRUE, FALSE),
  I = expression(1, 2, 3L, i, i, -1, -i, 2:3, c(TRUE, FALSE), "a", g, n, 13, 0, c("c", "a")),
  K = expression(1, 2, 3, 3, 12, i),
  DO = expression(s <- s + p[1], t <- p[2] * i, v[2] <- s, w <- v)
)

program_rules <- list(
  S = expression(
    S + S, S - S, S * S, S / S, S * S + S, S - S * S, -S, S^2, abs(S)^S, S %% 3L, floor(S) %/% 2,
    sin(S), exp(-abs(S)), log(abs(S) + 1), sqrt(S), log(S), round(S), as.integer(S), sign(S),
    sum(V), sum(V, S), sum(V, na.rm = TRUE), prod(V), min(V), max(V, S), mean(V), var(V), sd(V),
    length(V), V[K], V[[K]], M[K, K], M[[K]], which.max(V), sum(B), sum(V > S), median(V),
    if (B) S else S, ifelse(B, S, S), twice(S), twice(S, S), lazy(B, S, S, V), adder(S)(S),
    total(V), dnorm(S, S, 2, log = TRUE), dpois(2, abs(S)), plogis(S), pnorm(S, log.p = TRUE),
    drop(V %*% V), p %*% M %*% p, crossprod(V), det(A + diag(p^2)), nrow(M), sum(M), frame[K, "a"],
    with(list(s = S, u = V), s + sum(u)), switch("b", a = S, b = , c = S), do.call(max, list(S, V)),
    Reduce(`+`, V), as.numeric(is.null(names(V))), as.numeric(is.matrix(S)), is.integer(S), (S),
    local({
      DO
      S
    }), (function(s, t = s * 2) {
      DO
      s + t
    })(S), tryCatch(S, error = function(e) 1), suppressWarnings(S), unname(S), l[["a"]],
    list(first = S, second = V)$fir, restoring(S), sum(E), sum(E^2), sum((hits - E)^2) / S,
    sum(dnorm(E, E, abs(S), log = TRUE)), sum(log(dnorm(hits, E, 1 + dose))), all(E > S), E[[K]],
    sum(log(dpois(hits, exp(E)))), sum(dbinom(hits, 1, plogis(E), log = TRUE)), log(exp(S)),
    besselI(abs(S), 1, TRUE), besselK(abs(S), 0.7), besselJ(2, 3 * sin(S)), besselY(S, 1),
    integrate(function(x) exp(-x^2 * abs(S)) * x, 0, S)$value, p %*% solve(A + diag(p^2)) %*% V,
    integrate(function(x) dnorm(x, sin(S)) * plogis(x), -Inf, Inf)$value,
    uniroot(function(x) x^3 + x - S, c(-4, 4), tol = 1e-13)$root,
    quantile(V, 0.3), mean(V, trim = 0.2), is.unsorted(V), cor(V, V), sum(dist(M)), mad(V),
    sum(na.omit(V)), anyDuplicated(V), ecdf(V)(S), norm(M, "2"), sum(SSlogis(V, S, S, 2)),
    qgamma(plogis(S), 2.5), qbeta(plogis(S), 2, abs(S) + 1), qt(plogis(S), 4), qpois(plogis(S), 3),
    coef(lm(b ~ a, frame))[[K]], sum(table(g) * S), c(p, long)[[K + 3]], sum(is.na(frame * S)),
    Re(eigen(A * V)$values[1]), max(Re(eigen(matrix(V, 3, 3))$values)), max(rle(V > S)$lengths),
    max(Mod(eigen(A - outer(p, 1:3) * S)$values)), min(Mod(polyroot(c(1, S, p)))),
    eigen(matrix(c(S, S, S, 1), 2))$values[1], dchisq(2, 3, abs(S)), dbeta(0.3, 2, abs(S), S^2)
  ),
  E = expression(
    E + E, E - E, E * S, S + S * dose, E / 2, -E, E * dose, E * E, exp(-abs(E)), sin(E), log(E),
    1 / (1 + exp(-E)), log(1 + exp(E)), S / (exp(E) + S), ifelse(hits > 0, E, E), lgamma(E),
    local({
      e <- E + dose
      hits * log1p(exp(-e)) + (1 - hits) * log1p(exp(e))
    })
  ),
  V = expression(
    V + V, V * S, S - V, V / 2, V * V + S, S - V * S, V^2, exp(-abs(V)), log(V), abs(V), cos(V),
    V > S, V[I], V[I], V[V > S], V[-K], V[which(V < S)], M[I, K], M[K, ], M[, K], M[I], c(V, S),
    c(a = S, b = S, c = S), c(S, V), rep(S, K), rep(V, 2), rep(V, each = 2), rev(V), diff(V),
    cumsum(V), cumprod(V), cummax(V), pmin(V, S), pmax(S, V), ifelse(V > S, V, S), sort(V),
    ifelse(n > 1, V, S), head(V, 2), tail(V, -1), 1:K, seq_len(K), seq_along(V), numeric(K),
    seq(S, S, length.out = 4), if (B) V else V, sapply(V, function(x) x * S), order(V), range(V),
    vapply(V, function(x) S + x, 0), unlist(lapply(1:3, function(i) S)), as.numeric(M),
    mapply(function(a, b) a - b * S, V, V), drop(X %*% p), rowSums(M), colMeans(M), diag(M),
    apply(M, 1, sum), apply(M, 2, function(r) r[1] * S), dnorm(V, S, abs(S)), dexp(V, 2, TRUE),
    setNames(p * S, c("c", "a", "b")), unname(V), is.na(V), !V, (V > 0) & (V < S), unlist(l),
    solve(A + diag(p^2), p), tapply(y * S, g, sum), replace(V, K, S), append(V, S, 1), S,
    Reduce(function(a, b) a / 2 + b, V, accumulate = TRUE), M[cbind(K, 1:2)], as.vector(V),
    solve(A + diag(p^2)) %*% p, (E + dose)[1:12 * 7], rank(V), unique(V), match(V, V), Mod(V),
    order(V, V), quantile(V, plogis(V)), cut(V, c(-Inf, S, Inf), FALSE), y[cut(V, -2:2)], Re(V),
    findInterval(V, 0:2, TRUE, left.open = TRUE), tabulate(V, 3), duplicated(V), diffinv(V),
    tapply(V, g, mean), tapply(V, n, function(x) max(x) * S), ave(V, g), ave(V, n, FUN = cumsum),
    c(stats::filter(V, V, circular = TRUE)), c(stats::filter(V, S, "recursive")), c(dist(V)),
    convolve(V, V, type = "open"), approxfun(V, V, rule = 2)(V), approx(V, n = 4)$y,
    splinefun(V, V, "natural")(V), spline(p, V, n = 5)$y, stepfun(0:1, V)(V), qr.solve(M, V),
    qr.resid(qr(M), V), lm.fit(M, V)$coefficients, complete.cases(V), max.col(M, "first"),
    (frame * S - 1)$b, transform(frame, u = a * S + V)$u,
    drop(X[, p > t, drop = FALSE] %*% p[p > t]),
    merge(data.frame(b = 1:12, u = y * S), frame)$u, aggregate(y * S, list(g), max)$x,
    prop.table(Re(eigen(abs(A * V))$vectors[, 1])),
    # The offset keeps a transform's rounding errors from giving a sign to zero.
    Re(fft(fft(V) * fft(V), inverse = TRUE)) + pi, Im(fft(V) / (S + 2i)) + pi,
    Mod(1 - S * exp(1i * V)), head(V, K), tail(V, -K), diff(V[V > S]),
    rev(V[V < S]), rle(V)$values, c(table(cut(V, -2:2))), tapply(y, y > S, mean),
    df(n + 1, 3, 5, S^2),
    c(xtabs(y * S ~ g)), c(by(y * S, g, max)), expand.grid(a = V, b = p)$a, subset(V, V > S),
    c(acf(y + V, 3, plot = FALSE)$acf), c(pacf(y * V, 3, plot = FALSE)$acf),
    splinefun(1:3, V, "monoH.FC")(V), splinefun(0:3, cumsum(c(1, p^2)), "hyman")(V),
    c(splines::ns(V, knots = sin(S), Boundary.knots = c(-2, 2))), coef(lm(y ~ sin(a * S), frame)),
    predict(lm(b ~ log(a), frame), data.frame(a = exp(p))), within(frame, b <- a * S + b)$b,
    subset(transform(frame, u = a * S), u > S, b:u)$u, na.omit(data.frame(gaps, u = y * S))$u
  ),
  M = expression(
    M + M, M * S, M - V, t(M), M %*% A, t(M) %*% M, crossprod(M), tcrossprod(V), cbind(V, V),
    rbind(v, w), cbind(a = S, b = V), matrix(V, 3, 4), matrix(S, 3, 3), outer(V, p), exp(-M^2),
    M[I, ], M[, I], M[K, , drop = FALSE], chol(A + diag(p^2)), solve(A + diag(p^2)), M > S,
    if (B) M else M, sapply(1:3, function(i) V), sweep(M, 2, p), ifelse(M > 0, M, S), pmax(M, S),
    apply(M, 1, function(r) r * S), outer(p, V, function(a, b) a - b * S),
    with(svd(A + diag(p^2)), v %*% (t(u) * d^S)), eigen(A + diag(p^2))$vectors, rowsum(V, g),
    rowsum(M, n), tapply(V, list(g, n), sum), qr.R(qr(M)), cov(M), sweep(M, 1, V, "*"),
    as.matrix(frame / S), model.matrix(~ u * g, data.frame(u = y * S, g))[, 1:5]
  ),
  B = expression(
    S > S, S <= S, S == S, B && B, B || B, B & B, !B, all(V > S), any(V < S), is.na(S),
    B | TRUE, FALSE & B,
    is.finite(S), isTRUE(B), xor(B, B), S, length(V) > 3, is.nan(S), anyNA(V), S %in% n
  ),
  I = expression(K, -K, V > S, which(V > S), 1:K, c(K, K), order(p), K + 1, seq_len(K - 1)),
  K = expression(1 + (B), min(i, 3), ceiling(abs(sin(S)) * 2.9 + 0.05), length(V), which.min(p)),
  DO = expression(
    s <- S, s <- S, t <- S, s <- s + S, t <- s, v <- V, w <- V, m <- M, v[I] <- S, w[I] <- V,
    v[[K]] <- S, w[i] <- S, w[w > S] <- S, v["b"] <- S, m[K, K] <- S, m[K, ] <- S, m[, K] <- V,
    m[m > S] <- S, diag(m) <- S, l$a <- S, l$b[K] <- S, l[["c"]] <- V, w <- c(w, S), w <- NULL,
    names(v) <- c("b", "c", "a"), v[] <- S, u <- S, s <- u, p[K] <- S, v[y > S] <- S,
    if (B) DO, if (B) DO, if (B) DO else DO, if (B) return(S), if (B) stop("no"),
    if (B) warning("careful"), stopifnot(B), (function() s <<- s + S)(),
    for (i in 1:3) DO, for (i in 1:20) DO, for (i in seq_along(V)) DO, for (t in V) DO,
    for (i in 2:19) s <- s * sin(t) + long[i] * S, for (i in 1:20) t <- t - cos(long[i] * S),
    for (i in 3:20) {
      z[i] <- S + z[i - 1] * cos(p[2]) / 2
      s <- s + dnorm(long[i], z[i], log = TRUE)
    }, for (i in 1:17) {
      t <- sin(t + long[21 - i] * S)
      z[i + 1] <- exp(t) * z[i]
      DO
    }, for (i in 1:20) z[21 - i] <- S, w <- z,
    for (i in 1:18) {
      DO
      DO
      DO
    }, for (i in 1:20) {
      if (B) next
      DO
      if (B) break
      DO
    }, while ((k <- k + 1) %% 5 != 0 && k < 60 && B) {
      DO
    }, {
      DO
      DO
    }, {
      u <- s
      s <- t
      t <- u
    }, {
      u <- v
      v <- w
      w <- u
    }
  )
)

# Rules for V, for each package that is installed.
package_rules <- list(
  dplyr = expression(
    dplyr::mutate(frame, u = a * S + V, u = u / dplyr::n())$u,
    dplyr::pull(dplyr::filter(dplyr::mutate(frame, u = y * S), u < S), u),
    dplyr::summarise(dplyr::group_by(data.frame(g, u = y * S), g), u = max(u) * S)$u,
    dplyr::mutate(frame, dplyr::across(a:b, ~ .x * S - a))$b, dplyr::lag(V, 1, 0),
    dplyr::inner_join(data.frame(b = 3:14, u = y * S), frame, by = "b")$u,
    dplyr::case_when(y > S ~ y * S, TRUE ~ y)
  ),
  purrr = expression(
    purrr::map_dbl(V, ~ .x * S), purrr::map2_dbl(V, p, ~ .x - .y * S),
    purrr::accumulate(V, ~ .x / 2 + .y)
  ),
  reshape2 = expression(reshape2::melt(frame * S, id.vars = "b")$value),
  tidyr = expression(
    tidyr::gather(frame * S, "key", "value")$value, tidyr::replace_na(gaps * S, S)
  )
)
for (package in Filter(function(name) nzchar(system.file(package = name)), names(package_rules))) {
  program_rules$V <- c(program_rules$V, package_rules[[package]])
}

random_code <- function(code, depth) {
  if (is.call(code)) {
    for (place in seq_along(code)) {
      if (is.language(code[[place]]) && nzchar(deparse(code[[place]])[1])) {
        code[[place]] <- random_code(code[[place]], depth)
      }
    }
  } else if (is.name(code) && as.character(code) %in% names(program_rules)) {
    is_leaf <- depth <= 0 || (!identical(code, quote(DO)) && stats::runif(1) < 0.35)
    choices <- (if (is_leaf) program_leaves else program_rules)[[as.character(code)]]
    code <- random_code(choices[[sample.int(length(choices), 1)]], depth - 1)
  }
  code
}

random_program <- function(seed) {
  withr::local_seed(seed)
  start <- expression(
    s <- p[[1]], t <- k <- 1, i <- 2L, v <- p, w <- y, m <- A, l <- list(a = p[2], b = y),
    z <- long[1:20]
  )
  steps <- lapply(seq_len(sample(0:3, 1)), function(step) random_code(quote(DO), sample(1:3, 1)))
  results <- expression(S, V, V, M, v, w, m, c(s, t, i, v, w, m, z, l$a, l$b))
  result <- random_code(results[[sample.int(length(results), 1)]], sample(1:3, 1))
  # A result that holds a NaN goes to R, which would hide a fault.
  shown <- bquote(ifelse(is.na(result <- .(result)), -999, result))
  code <- as.call(c(as.name("{"), as.list(start), steps, if (seed %% 2) result else shown))
  eval(call("function", formals(function(p) NULL), code), program_data, globalenv())
}
