//! Probabilities of counts. R warns of a count that is not an integer, so those are deferred.

use super::derivative_steps::digamma_difference;
use super::families::{DENSITY, INF, Specialise, density, fast_density, uniform, unless_cancelled};
use crate::maths::formula::{DEFER, INVALID};
use crate::maths::function::{Arg, Flags, Function, Specialised};
use crate::maths::opcode::Opcode::*;
use crate::maths::simd::{Lanes, Simd};
use crate::maths::special::{
    factorial_excess, fast_ln_gamma, is_count, ln_binomial, ln_choose, ln_factorial, ln_poisson,
    whole,
};

pub static TABLE: &[Function] = &[
    entry!(DENSITY, Dbinom "dbinom"(x, size, prob)
        partials(prob) |f| { f.of_density([x / prob - (size - x) / (1.0 - prob)]) }
        by single_trial, |flags|
        exact { density(binomial(x, size, prob), flags) }
        terms {
            ways(x, size) = x.map_with(size, ln_ways);
            ln_success(prob) = prob.ln().only_if(prob.gt(1e-300));
            ln_failure(prob) = (-prob).ln_1p();
        }
        fast {
            let value = x.mul_add(ln_success, (size - x) * ln_failure) + ways;
            fast_density(unless_cancelled(value, ways), flags)
        }
    ),
    entry!(DENSITY, Dpois "dpois"(x, lambda)
        partials(lambda) |f| { f.of_density([x / lambda - 1.0]) }
        |flags| exact {
            let log = if lambda < 0.0 { INVALID } else { on_counts(x, |x| poisson(x, lambda)) };
            density(log, flags)
        }
        terms { excess(x) = x.map(count_excess); }
        fast {
            let ln_ratio = lambda.ln_ratio(x.eq(0.0).select(1.0, x));
            fast_density(x.mul_add(ln_ratio, x - lambda) - excess, flags)
        }
    ),
    entry!(DENSITY, Dgeom "dgeom"(x, prob)
        partials(prob) |f| { f.of_density([1.0 / prob - x / (1.0 - prob)]) }
        |flags| exact {
            let log = on_counts(x, |x| prob.ln() + ln_binomial(0.0, x, prob, 1.0 - prob));
            if prob <= 0.0 || prob > 1.0 { INVALID } else { density(log, flags) }
        }
        terms {
            ln_success(prob) = prob.ln();
            ln_failure(prob) = (-prob).ln_1p();
        }
        fast {
            fast_density(
                x.mul_add(ln_failure, ln_success).only_if(x.ge(0.0) & x.floor().eq(x)),
                flags,
            )
        }
    ),
    entry!(DENSITY, Dnbinom "dnbinom"(x, size, prob)
        partials(size, prob) |f| {
            let in_size = digamma_difference(size, x, (x + size).digamma()) + prob.ln();
            f.of_density([in_size, size / prob - x / (1.0 - prob)])
        }
        |flags| exact {
            let log = on_counts(x, |x| negative_binomial(x, size, prob, 1.0 - prob));
            if prob <= 0.0 || prob > 1.0 || size < 0.0 { INVALID } else { density(log, flags) }
        }
        terms {
            ln_orders(x) = x.map(ln_factorial);
            ln_gamma(size) = fast_ln_gamma(size).only_if(size.lt(1e5));
        }
        fast {
            let chances = size.mul_add(prob.ln(), x * (-prob).ln_1p()).only_if(prob.gt(1e-300));
            fast_density(fast_negative_binomial(x + size, ln_orders + ln_gamma, chances), flags)
        }
    ),
    entry!(DENSITY, DnbinomMu "dnbinom"(x, size, mu)
        partials(size, mu) |f| {
            let (ratio, ways) = (mu / size, digamma_difference(size, x, (x + size).digamma()));
            let share = (1.0 + x / size) / (1.0 + ratio);
            f.of_density([ways - ratio.call(Log1p, &[]) + (1.0 - share), x / mu - share])
        }
        |flags| exact {
            let log = on_counts(x, |x| match size {
                INF => poisson(x, mu),
                0.0 => poisson(x, 0.0),
                _ => negative_binomial(x, size, size / (size + mu), mu / (size + mu)),
            });
            if mu < 0.0 || size < 0.0 || size == 0.0 && (mu == 0.0 || !is_count(x)) {
                DEFER
            } else {
                density(log, flags)
            }
        }
        terms {
            ln_orders(x) = x.map(ln_factorial);
            ln_gamma(size) = fast_ln_gamma(size).only_if(size.lt(1e5));
        }
        fast {
            let chances = size.mul_add(size.ln_ratio(size + mu), x * mu.ln_ratio(size + mu));
            fast_density(fast_negative_binomial(x + size, ln_orders + ln_gamma, chances), flags)
        }
    ),
    entry!(DENSITY, Dhyper "dhyper"(x, m, n, k) |flags|
        exact { density(hypergeometric(x, m, n, k), flags) }
    ),
];

/// A log probability that is defined on 0, 1, 2 and so on.
pub fn on_counts(x: f64, log_probability: impl Fn(f64) -> f64) -> f64 {
    let count = whole(x);
    if count.is_nan() || count > 1e15 && count < INF {
        DEFER
    } else if x < 0.0 || x == INF {
        -INF
    } else {
        log_probability(count)
    }
}

pub fn ln_ways(x: f64, size: f64) -> f64 {
    if is_count(x) && is_count(size) { ln_choose(size, x) } else { DEFER }
}

/// For the counts that the fast Poisson formula is accurate for.
fn count_excess(x: f64) -> f64 {
    if is_count(x) && x < 1e8 { factorial_excess(x) } else { DEFER }
}

pub fn poisson(x: f64, mean: f64) -> f64 {
    if mean == INF { -INF } else { ln_poisson(x, mean) }
}

pub fn binomial(x: f64, size: f64, p: f64) -> f64 {
    let n = whole(size);
    if !(0.0..=1.0).contains(&p) || size < 0.0 {
        return INVALID;
    }
    if !is_count(n) || p.is_subnormal() {
        return DEFER;
    }
    on_counts(x, |x| if x > n { -INF } else { ln_binomial(x, n - x, p, 1.0 - p) })
}

/// With one trial, there is one logarithm to take and nothing to hoist.
pub fn single_trial(flags: Flags, known: &[Option<Arg>], general: Specialise) -> Specialised {
    if uniform(known[1]) != Some(1.0) {
        return general(flags, known);
    }
    let specialise = formula!(DENSITY, (x, _size, prob) |flags|
        exact { bernoulli(x, prob, flags) }
        fast { fast_bernoulli(x, prob, flags) }
        factor { fast_bernoulli(x, prob, flags) }
    );
    specialise(flags, known)
}

#[inline]
fn bernoulli(x: f64, p: f64, flags: Flags) -> f64 {
    match (x, flags.log) {
        _ if !(p > 1e-300 && p < 1.0) => density(binomial(x, 1.0, p), flags),
        (1.0, true) => p.ln(),
        (1.0, false) => p,
        (0.0, true) => (-p).ln_1p(),
        (0.0, false) => 1.0 - p,
        _ => density(binomial(x, 1.0, p), flags),
    }
}

#[inline(always)]
fn fast_bernoulli<R: Simd>(x: Lanes<R>, p: Lanes<R>, flags: Flags) -> Lanes<R> {
    let (base, step) = (1.0 - x, x.eq(0.0).select(-p, p));
    let valid = (x.eq(0.0) | x.eq(1.0)) & p.gt(1e-300) & p.le(1.0);
    if flags.log { base.ln_of_sum(step) } else { base + step }.only_if(valid)
}

fn negative_binomial(x: f64, size: f64, p: f64, q: f64) -> f64 {
    if size == 0.0 {
        poisson(x, 0.0)
    } else if size.min(p) < 1e-300 || q.is_subnormal() || size == INF || x > 0.0 && size > 1e5 * x {
        // R itself loses digits once the size dwarfs the count.
        DEFER
    } else {
        ln_binomial(size, x, p, q) - (x / size).ln_1p()
    }
}

#[inline(always)]
fn fast_negative_binomial<R: Simd>(
    trials: Lanes<R>,
    divisor: Lanes<R>,
    chances: Lanes<R>,
) -> Lanes<R> {
    let ways = fast_ln_gamma(trials);
    unless_cancelled(ways - divisor + chances, ways.abs() * 2.0)
}

/// The log probability of a two-by-two table given its margins (Fisher):
/// `prod(margins!) / (total! prod(cells!))`.
///
/// With `ln(x!) = x ln(x) - x + excess(x)` the large parts add up to the deviance of the cells from
/// `row * column / total`, which is what their Poisson probabilities hold.
fn hypergeometric(x: f64, white: f64, black: f64, drawn: f64) -> f64 {
    let total = white + black;
    let (rows, columns) = ([white, black], [drawn, total - drawn]);
    let margins = rows.into_iter().chain(columns);
    if !margins.clone().all(is_count) {
        return DEFER;
    }
    on_counts(x, |x| {
        let cells = [x, white - x, drawn - x, black - (drawn - x)];
        if cells.iter().any(|&cell| cell < 0.0) {
            return -INF;
        }
        // An empty row or column leaves only one table.
        if margins.clone().any(|margin| margin == 0.0) {
            return 0.0;
        }
        let expected = rows.into_iter().flat_map(|row| columns.map(|column| row * column / total));
        let fit: f64 = cells.into_iter().zip(expected).map(|(x, mean)| ln_poisson(x, mean)).sum();
        fit + margins.clone().map(factorial_excess).sum::<f64>() - factorial_excess(total)
    })
}
