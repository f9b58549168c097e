# The log densities and distribution functions of truncnorm, extraDistr and actuar, in the terms of
# native-distributions.R. An `abs()` keeps a formula finite outside the support.

distribution_shims <- list()

distribution_shims[["truncnorm::dtruncnorm"]] <- function(x, a = -Inf, b = Inf, mean = 0, sd = 1) {
  as_density(on_support(x >= a & x <= b, truncated_normal(x, mean, sd, a, b)), FALSE)
}

distribution_shims[["truncnorm::ptruncnorm"]] <- function(q, a = -Inf, b = Inf, mean = 0, sd = 1) {
  as_probability(truncated_normal_tail(q, mean, sd, a, b), TRUE, FALSE)
}

distribution_shims[["truncnorm::etruncnorm"]] <- function(a = -Inf, b = Inf, mean = 0, sd = 1) {
  mass <- mass_between(normal_below(a, mean, sd), normal_below(b, mean, sd))
  stopifnot(length(mass) > 0, a < mean + 5 * sd, b > mean - 5 * sd, b - a > sd / 100)
  as.vector(mean + sd^2 * (stats::dnorm(a, mean, sd) - stats::dnorm(b, mean, sd)) / mass)
}

distribution_shims[["truncnorm::qtruncnorm"]] <- function(p, a = -Inf, b = Inf, mean = 0, sd = 1) {
  lowest <- normal_below(a, mean, sd)
  below <- lowest + p * mass_between(lowest, normal_below(b, mean, sd))
  stopifnot(length(below) > 0, p > least_difference, p < 1, below < 1 - least_difference)
  as.vector(stats::qnorm(below, mean, sd))
}

#' @param q,mean,sd,a,b Numeric vectors.
#' @noRd
truncated_normal_tail <- function(q, mean, sd, a, b) {
  lowest <- normal_below(a, mean, sd)
  mass <- mass_between(lowest, normal_below(b, mean, sd))
  below <- normal_below(pmin(q + 0 * mass, b), mean, sd)
  stopifnot(below - lowest > least_difference * below | q <= a)
  (below - lowest) / mass * (q > a)
}

distribution_shims <- c(distribution_shims, density_shims(
  "extraDistr",
  dbern = function(x, prob = 0.5) {
    stopifnot(x == 0 | x == 1)
    stats::dbinom(x, 1, prob, log = TRUE)
  },
  dbbinom = function(x, size, alpha = 1, beta = 1) {
    require_counts(x, size, size - x)
    require_positive(alpha, beta)
    lchoose(size, x) + lbeta(x + alpha, size - x + beta) - lbeta(alpha, beta)
  },
  dbnbinom = function(x, size, alpha = 1, beta = 1) {
    require_counts(x, size)
    require_positive(size, alpha, beta)
    lgamma(size + x) - lgamma(x + 1) - lgamma(size) +
      lbeta(alpha + size, beta + x) - lbeta(alpha, beta)
  },
  dbetapr = function(x, shape1, shape2, scale = 1) {
    require_positive(shape1, shape2, scale)
    z <- abs(x) / scale
    value <- (shape1 - 1) * log(z) - (shape1 + shape2) * log1p(z) - lbeta(shape1, shape2)
    on_support(x > 0, value - log(scale))
  },
  dbvnorm = function(x, y, mean1 = 0, mean2 = mean1, sd1 = 1, sd2 = sd1, cor = 0) {
    require_positive(sd1, sd2, 1 - abs(cor) - least_difference)
    u <- (x - mean1) / sd1
    v <- ((y - mean2) / sd2 - cor * u) / sqrt(1 - cor^2)
    unless_underflow(-(u^2 + v^2) / 2 - log(2 * pi * sd1 * sd2) - log1p(-cor^2) / 2)
  },
  dcat = function(x, prob) {
    count <- max(length(x), most_rows(prob))
    prob <- as_rows(prob, count)
    require_counts(x)
    stopifnot(x >= 1, x <= ncol(prob), prob >= 0, prob < Inf)
    log(prob[seq_len(count) + count * (as.vector(x) - 1)] / rowSums(prob))
  },
  ddirichlet = function(x, alpha) {
    count <- most_rows(x, alpha)
    x <- as_rows(x, count)
    alpha <- as_rows(alpha, count)
    require_positive(alpha, x, 1 - x)
    stopifnot(ncol(x) > 1, abs(rowSums(x) - 1) < 1e-12)
    lgamma(rowSums(alpha)) + rowSums((alpha - 1) * log(x) - lgamma(alpha))
  },
  ddirmnom = function(x, size, alpha) {
    count <- most_rows(x, alpha)
    x <- as_rows(x, count)
    alpha <- as_rows(alpha, count)
    require_counts(x)
    require_positive(alpha)
    stopifnot(ncol(x) > 1, rowSums(x) == size, length(size) <= count)
    lgamma(size + 1) + lgamma(rowSums(alpha)) - lgamma(size + rowSums(alpha)) +
      rowSums(lgamma(x + alpha) - lgamma(x + 1) - lgamma(alpha))
  },
  dmnom = function(x, size, prob) {
    count <- most_rows(x, prob)
    x <- as_rows(x, count)
    prob <- as_rows(prob, count)
    require_counts(x)
    require_positive(prob)
    stopifnot(rowSums(x) == size, length(size) <= count)
    lgamma(size + 1) + rowSums(x * log(prob / rowSums(prob)) - lgamma(x + 1))
  },
  ddgamma = function(x, shape, rate = 1, scale = 1 / rate) {
    require_counts(x)
    require_positive(shape, scale)
    log(mass_between(stats::pgamma(x / scale, shape), stats::pgamma((x + 1) / scale, shape)))
  },
  ddnorm = function(x, mean = 0, sd = 1) {
    require_counts(abs(x))
    log(mass_between(normal_below(x, mean, sd), normal_below(x + 1, mean, sd)))
  },
  ddweibull = function(x, shape1, shape2) {
    require_counts(x)
    require_positive(shape1, 1 - shape1, shape2)
    log(mass_between(shape1^((x + 1)^shape2), shape1^(x^shape2)))
  },
  dfatigue = function(x, alpha, beta = 1, mu = 0) {
    require_positive(alpha, beta, x - mu)
    root <- sqrt((x - mu) / beta)
    log((root + 1 / root) / (2 * alpha * (x - mu))) +
      unless_underflow(stats::dnorm((root - 1 / root) / alpha, log = TRUE))
  },
  dlgser = function(x, theta) {
    require_counts(x - 1)
    require_positive(theta - least_difference, 1 - theta)
    unless_underflow(x * log(theta) - log(-x * log1p(-theta)))
  },
  dmixnorm = function(x, mean, sd, alpha) {
    require_positive(sd)
    mixture(x, alpha, mean, sd, density = stats::dnorm)
  },
  dmixpois = function(x, lambda, alpha) {
    require_counts(x)
    require_positive(lambda)
    mixture(x, alpha, lambda, density = stats::dpois)
  },
  dpower = function(x, alpha, beta) {
    require_positive(alpha, beta, x, alpha - x)
    log(beta / x) + beta * log(x / alpha)
  },
  dtbinom = function(x, size, prob, a = -Inf, b = Inf) {
    require_counts(x, size - x)
    mass <- mass_between(stats::pbinom(a, size, prob), stats::pbinom(b, size, prob))
    on_support(x > a & x <= b, stats::dbinom(x, size, prob, log = TRUE) - log(mass))
  },
  dfrechet = function(x, lambda = 1, mu = 0, sigma = 1) {
    require_positive(lambda, sigma)
    z <- abs(x - mu) / sigma
    on_support(x > mu, log(lambda / sigma) - (1 + lambda) * log(z) - z^-lambda)
  },
  dgev = function(x, mu = 0, sigma = 1, xi = 0) {
    require_positive(sigma)
    z <- (x - mu) / sigma
    y <- extreme_value_scale(z, xi)
    on_support(1 + xi * z > 0, -log(sigma) - (1 + xi) * y - exp(-y))
  },
  dgpd = function(x, mu = 0, sigma = 1, xi = 0) {
    require_positive(sigma)
    z <- (x - mu) / sigma
    stopifnot(z != 0)
    on_support(z > 0 & 1 + xi * z > 0, -log(sigma) - (1 + xi) * extreme_value_scale(z, xi))
  },
  dgompertz = function(x, a = 1, b = 1) {
    require_positive(a, b - least_difference)
    on_support(x >= 0, log(a) + b * x - a / b * expm1(b * x))
  },
  dgpois = function(x, shape, rate, scale = 1 / rate) {
    require_counts(x)
    require_positive(shape, scale)
    stopifnot(shape < 1e4, scale < 1 / least_difference)
    stats::dnbinom(x, shape, mu = shape * scale, log = TRUE)
  },
  dgumbel = function(x, mu = 0, sigma = 1) {
    require_positive(sigma)
    z <- (x - mu) / sigma
    on_support(TRUE, -log(sigma) - z - exp(-z))
  },
  dhcauchy = function(x, sigma = 1) {
    require_positive(sigma)
    on_support(x >= 0, log(2) + stats::dcauchy(x, 0, sigma, log = TRUE))
  },
  dhnorm = function(x, sigma = 1) {
    require_positive(sigma)
    on_support(x >= 0, unless_underflow(log(2) + stats::dnorm(x, 0, sigma, log = TRUE), log))
  },
  dht = function(x, nu, sigma = 1) {
    require_positive(nu, sigma)
    on_support(x >= 0, log(2 / sigma) + unless_underflow(stats::dt(x / sigma, nu, log = TRUE)))
  },
  dhuber = function(x, mu = 0, sigma = 1, epsilon = 1.345) {
    require_positive(sigma, epsilon - least_difference)
    z <- abs(x - mu) / sigma
    mass <- 2 * (stats::pnorm(epsilon) - 1 / 2 + stats::dnorm(epsilon) / epsilon) * sqrt(2 * pi)
    unless_underflow(-pmin(z, epsilon) * (z - pmin(z, epsilon) / 2) - log(mass * sigma))
  },
  dinvchisq = function(x, nu, tau = 1 / nu) {
    require_positive(nu, tau)
    unless_underflow(inverse_gamma(x, nu / 2, nu * tau / 2), log)
  },
  dinvgamma = function(x, alpha, beta = 1) inverse_gamma(x, alpha, beta),
  dkumar = function(x, a = 1, b = 1) {
    require_positive(a, b, x)
    unless_underflow(log(a * b) + (a - 1) * log(x) + (b - 1) * log(mass_between(x^a, 1)), log)
  },
  dlaplace = function(x, mu = 0, sigma = 1) {
    require_positive(sigma)
    on_support(TRUE, -abs(x - mu) / sigma - log(2 * sigma))
  },
  dlomax = function(x, lambda, kappa) {
    require_positive(lambda, kappa, abs(x))
    on_support(x > 0, log(lambda * kappa) - (kappa + 1) * log1p(lambda * abs(x)))
  },
  dlst = function(x, df, mu = 0, sigma = 1) {
    require_positive(df, sigma)
    unless_underflow(stats::dt((x - mu) / sigma, df, log = TRUE)) - log(sigma)
  },
  dnsbeta = function(x, shape1, shape2, min = 0, max = 1) {
    require_positive(shape1, shape2, max - min)
    stats::dbeta((x - min) / (max - min), shape1, shape2, log = TRUE) - log(max - min)
  },
  dpareto = function(x, a = 1, b = 1) {
    require_positive(a, b)
    on_support(x >= b, log(a) + a * log(b) - (a + 1) * log(abs(x)))
  },
  dprop = function(x, size, mean, prior = 0) {
    require_positive(size, mean, 1 - mean)
    stopifnot(prior >= 0)
    value <- stats::dbeta(x, size * mean + prior, size * (1 - mean) + prior, log = TRUE)
    unless_underflow(value, log)
  },
  drayleigh = function(x, sigma = 1) {
    require_positive(sigma)
    on_support(x > 0, log(abs(x)) - 2 * log(sigma) - (x / sigma)^2 / 2)
  },
  dskellam = function(x, mu1, mu2) {
    require_counts(abs(x))
    require_positive(mu1, mu2)
    stopifnot(mu1 + mu2 < 300, abs(x * log(mu1 / mu2)) < 600)
    bessel <- unless_underflow(log(besselI(2 * sqrt(mu1 * mu2), abs(x))))
    unless_underflow(x / 2 * log(mu1 / mu2) - mu1 - mu2 + bessel)
  },
  dtnorm = function(x, mean = 0, sd = 1, a = -Inf, b = Inf) {
    stopifnot(x != a, x != b)
    if (log) stopifnot(abs(x - mean) < 35 * sd)
    on_support(x > a & x < b, truncated_normal(x, mean, sd, a, b))
  },
  dtpois = function(x, lambda, a = -Inf, b = Inf) {
    require_counts(x)
    require_positive(lambda)
    mass <- mass_between(stats::ppois(a, lambda), stats::ppois(b, lambda))
    on_support(x > a & x <= b, stats::dpois(x, lambda, log = TRUE) - log(mass))
  },
  dtriang = function(x, a = -1, b = 1, c = (a + b) / 2) {
    require_positive(c - a, b - c)
    height <- pmin((x - a) / (c - a), (b - x) / (b - c))
    log(2 * pmax(height, 0) / (b - a))
  },
  dwald = function(x, mu, lambda) {
    require_positive(x, mu, lambda)
    unless_underflow((log(lambda / (2 * pi * x^3)) - lambda * (x - mu)^2 / (mu^2 * x)) / 2, log)
  },
  dzib = function(x, size, prob, pi) {
    require_counts(size - 1)
    zero_inflated(x, pi, stats::dbinom(x, size, prob), log)
  },
  dzinb = function(x, size, prob, pi) {
    require_positive(size)
    zero_inflated(x, pi, stats::dnbinom(x, size, prob), log)
  },
  dzip = function(x, lambda, pi) {
    require_positive(lambda)
    zero_inflated(x, pi, stats::dpois(x, lambda), log)
  }
))

distribution_shims <- c(distribution_shims, probability_shims(
  "extraDistr",
  pfrechet = function(q, lambda = 1, mu = 0, sigma = 1) {
    require_positive(lambda, sigma)
    (q > mu) * exp(-(abs(q - mu) / sigma)^-lambda)
  },
  pgev = function(q, mu = 0, sigma = 1, xi = 0) {
    require_positive(sigma, 1 + xi * (q - mu) / sigma)
    above_lowest(TRUE, exp(-exp(-extreme_value_scale((q - mu) / sigma, xi))))
  },
  pgpd = function(q, mu = 0, sigma = 1, xi = 0) {
    require_positive(sigma, 1 + xi * (q - mu) / sigma)
    stopifnot(xi == 0 | q <= mu | abs(xi * (q - mu) / sigma) > least_difference)
    above_lowest(q > mu, -expm1(-extreme_value_scale((q - mu) / sigma, xi)))
  },
  pgompertz = function(q, a = 1, b = 1) {
    require_positive(a, b - least_difference)
    above_lowest(q > 0, -expm1(-a / b * expm1(b * pmax(q, 0))))
  },
  pgumbel = function(q, mu = 0, sigma = 1) {
    require_positive(sigma)
    exp(-exp(-(q - mu) / sigma))
  },
  phcauchy = function(q, sigma = 1) {
    require_positive(sigma)
    above_lowest(q > 0, 2 / pi * atan(abs(q) / sigma))
  },
  phnorm = function(q, sigma = 1) above_lowest(q > 0, 2 * normal_below(abs(q), 0, sigma) - 1),
  pht = function(q, nu, sigma = 1) {
    require_positive(nu, sigma)
    above_lowest(q > 0, 2 * stats::pt(abs(q) / sigma, nu) - 1)
  },
  pinvgamma = function(q, alpha, beta = 1) {
    require_positive(q, alpha, beta)
    above_lowest(TRUE, stats::pgamma(beta / q, alpha, lower.tail = FALSE))
  },
  plaplace = function(q, mu = 0, sigma = 1) {
    require_positive(sigma)
    z <- (q - mu) / sigma
    ifelse(z < 0, exp(z) / 2, 1 - exp(-z) / 2)
  },
  plomax = function(q, lambda, kappa) {
    require_positive(lambda, kappa)
    stopifnot(q <= 0 | lambda * q > least_difference)
    above_lowest(q > 0, -expm1(-kappa * log1p(lambda * abs(q))))
  },
  plst = function(q, df, mu = 0, sigma = 1) {
    require_positive(df, sigma)
    above_lowest(TRUE, stats::pt((q - mu) / sigma, df))
  },
  ppareto = function(q, a = 1, b = 1) {
    require_positive(a, b)
    above_lowest(q > b, 1 - (b / pmax(q, b))^a)
  },
  prayleigh = function(q, sigma = 1) {
    require_positive(sigma)
    above_lowest(q > 0, -expm1(-(q / sigma)^2 / 2))
  },
  ptnorm = function(q, mean = 0, sd = 1, a = -Inf, b = Inf) truncated_normal_tail(q, mean, sd, a, b)
))

distribution_shims <- c(distribution_shims, density_shims(
  "actuar",
  dburr = function(x, shape1, shape2, rate = 1, scale = 1 / rate) burr(x, shape1, shape2, scale),
  dinvgamma = function(x, shape, rate = 1, scale = 1 / rate) inverse_gamma(x, shape, scale),
  dinvweibull = function(x, shape, rate = 1, scale = 1 / rate) {
    require_positive(x, shape, scale)
    on_support(TRUE, log(shape / x) + shape * log(scale / x) - (scale / x)^shape)
  },
  dllogis = function(x, shape, rate = 1, scale = 1 / rate) burr(x, 1, shape, scale),
  dpareto = function(x, shape, scale) burr(x, shape, 1, scale),
  dztnbinom = function(x, size, prob) {
    require_counts(x - 1)
    require_positive(size, prob)
    unless_underflow(stats::dnbinom(x, size, prob, log = TRUE)) - log(mass_between(prob^size, 1))
  },
  dztpois = function(x, lambda) {
    require_counts(x - 1)
    require_positive(lambda - least_difference)
    stats::dpois(x, lambda, log = TRUE) - log(-expm1(-lambda))
  }
))

distribution_shims <- c(distribution_shims, probability_shims(
  "actuar",
  pllogis = function(q, shape, rate = 1, scale = 1 / rate) {
    require_positive(shape, scale)
    above_lowest(q > 0, stats::plogis(shape * log(abs(q) / scale)))
  },
  ppareto = function(q, shape, scale) {
    require_positive(shape, scale)
    stopifnot(q <= 0 | q / scale > least_difference)
    above_lowest(q > 0, -expm1(-shape * log1p(abs(q) / scale)))
  }
))

#' @param x,tail,shape,scale Numeric vectors.
#' @noRd
burr <- function(x, tail, shape, scale) {
  require_positive(tail, shape, scale)
  odds <- shape * log(abs(x) / scale)
  on_support(x > 0, log(tail * shape / abs(x)) + odds - (tail + 1) * log1p(exp(odds)))
}

#' @param x,shape,scale Numeric vectors.
#' @noRd
inverse_gamma <- function(x, shape, scale) {
  require_positive(shape, scale)
  on_support(x > 0, shape * log(scale) - lgamma(shape) - (shape + 1) * log(abs(x)) - scale / abs(x))
}
