//! Functions joined to the step before them, for the commonest regressions. The optimiser
//! puts them in; the inner function's arguments come first.

use super::continuous::{inverse_scale, location_and_scale, normal, normal_constant};
use super::discrete::{binomial, ln_ways, on_counts, poisson, single_trial};
use super::families::{DENSITY, density, fast_density, unless_cancelled};
use crate::maths::formula::Family;
use crate::maths::function::{Arg, Cost, Flags, Function, Implementation, Options, Specialised};
use crate::maths::opcode::Opcode::*;
use crate::maths::partials::Symbol;
use crate::maths::simd::{Lanes, Simd, Task, dispatch};
use crate::maths::special::{LN_SQRT_2PI, ln_factorial};

const INTERNAL: Family = Family { package: "", ..DENSITY };
const PLAIN: Family = Family { options: Options::None, ..INTERNAL };
const EXPONENTIAL: Family = Family { may_defer: false, propagates_nan: false, ..PLAIN };
const QUIET: Family = Family { cost: Cost::Arithmetic, ..EXPONENTIAL };

pub static TABLE: &[Function] = &[
    entry!(PLAIN, Log1pExp "log1p_exp"(x)
        partials(x) |f| { [-(-f.value).call(Expm1, &[])] }
        exact { x.exp().ln_1p() }
        fast { x.exp().ln_1p() }
        factor { x.exp() + 1.0 }
    ),
    // log1p(exp(x)), given log1p(exp(-abs(x))).
    entry!(QUIET, Log1pExpGiven "log1p_exp_given"(x, excess)
        partials(x) |f| { [-(-f.value).call(Expm1, &[])] }
        total { x.gt(LN_LARGEST).select(f64::INFINITY, x.lt(0.0).select(0.0, x) + excess) }
    ),
    entry!(QUIET, LogExp "log_exp"(x) partials(x) |f| { [f.number(1.0)] }
        exact { ln_exp(x) }
        fast { x.only_if(x.abs().lt(700.0)) }
    ),
    // As `LogExp`, for a density. Near underflow, R's has lost digits before it is scaled.
    entry!(PLAIN, LogDensity "log_density"(x) partials(x) |f| { [f.number(1.0)] }
        exact { if (-750.0..-650.0).contains(&x) { DEFER } else { ln_exp(x) } }
        fast { x.only_if(x.abs().lt(650.0)) }
    ),
    entry!(EXPONENTIAL, ExpAdd "exp_add"(x, c) partials(x, c) |f| { [x.exp(), f.number(1.0)] }
        exact { x.exp() + c }
        fast { x.exp() + c }
    ),
    entry!(PLAIN, LogExpAdd "log_exp_add"(x, c)
        partials(x, c) |f| { [(x - f.value).exp(), (-f.value).exp()] }
        exact { if x.exp() + c < 0.0 { INVALID } else { (x.exp() + c).ln() } }
        fast { (x.exp() + c).ln() }
        factor { x.exp() + c }
    ),
    entry!(EXPONENTIAL, OverExpAdd "over_exp_add"(x, c, top)
        partials(x, c, top) |f| { quotient_derivatives(f.value, x.exp(), -x.exp(), c) }
        exact { top / (x.exp() + c) }
        fast { top / (x.exp() + c) }
    ),
    entry!(EXPONENTIAL, Logistic "logistic"(x, c, top)
        partials(x, c, top) |f| { quotient_derivatives(f.value, (-x).exp(), (-x).exp(), c) }
        exact { top / ((-x).exp() + c) }
        fast { top / ((-x).exp() + c) }
    ),
    // log(dnorm(x, mean, sd)), which unlike `log = TRUE` underflows.
    entry!(PLAIN, LogDnorm "log_dnorm"(x, mean, sd)
        partials(x, mean, sd) {
            let z = (x - mean) / sd;
            location_and_scale(z, z, sd)
        }
        exact {
            let density = normal(x, mean, sd, Flags::PLAIN);
            if density.is_nan() { density } else { density.ln() }
        }
        terms {
            inverse(sd) = inverse_scale(sd);
            constant(sd) = normal_constant(sd);
        }
        fast {
            let z = (x - mean) * inverse;
            let value = (z * -0.5).mul_add(z, constant);
            value.only_if(z.abs().lt(37.0) & value.gt(-700.0))
        }
    ),
    // dpois(x, exp(eta)), without taking the logarithm of the exponential.
    entry!(INTERNAL, DpoisExp "dpois_exp"(eta, x)
        partials(eta) |f| { f.of_density([x - eta.exp()]) }
        |flags| exact { density(on_counts(x, |x| poisson(x, eta.exp())), flags) }
        terms { ln_ways(x) = x.map(ln_factorial); }
        fast { fast_poisson(x, eta, eta.exp(), ln_ways, flags) }
    ),
    // These two are given both the linear predictor and its inverse link, and state their whole
    // derivative in the first.
    entry!(INTERNAL, DpoisLog "dpois_log"(x, lambda, eta)
        partials(eta) |f| { f.of_density([x - lambda]) }
        |flags| exact { density(on_counts(x, |x| poisson(x, lambda)), flags) }
        terms { ln_ways(x) = x.map(ln_factorial); }
        fast { fast_poisson(x, eta, lambda, ln_ways, flags) }
    ),
    entry!(INTERNAL, DbinomLogit "dbinom_logit"(x, size, prob, eta)
        partials(eta) |f| { f.of_density([x - size * prob]) }
        by single_trial, |flags|
        exact { density(binomial(x, size, prob), flags) }
        terms { ways(x, size) = x.map_with(size, ln_ways); }
        fast {
            // Further out, the rounding of `1 - prob` shows.
            let gain = x * eta.only_if(eta.gt(-700.0) & eta.lt(3.0));
            let loss = size * (-prob).ln_1p();
            fast_density(unless_cancelled(gain + loss + ways, ways + gain.abs()), flags)
        }
    ),
    // dnorm(x, a * b + c, sd, log = TRUE)
    entry!(@row PLAIN, DnormLine "dnorm_line"(a, b, c, x, sd)
        [(a, b, c, x, sd) [] {
            let partial = (x - (a * b + c)) / (sd * sd);
            [partial * b, partial * a, partial, -partial, partial * partial * sd - 1.0 / sd]
        }],
        |_, _| Specialised { implementation: NORMAL_LINE, hoisted: Vec::new() }
    ),
];

/// `exp()` overflows above this.
const LN_LARGEST: f64 = 709.782_712_893_384;

fn ln_exp(x: f64) -> f64 {
    if x.abs() < 700.0 { x } else { x.exp().ln() }
}

/// The partials of `top / (power + c)`, where `fall` is minus the derivative of the power.
fn quotient_derivatives<'a>(
    value: Symbol<'a>,
    power: Symbol<'a>,
    fall: Symbol<'a>,
    c: Symbol<'a>,
) -> [Symbol<'a>; 3] {
    let inverse = 1.0 / (power + c);
    [value * fall * inverse, -value * inverse, inverse]
}

#[inline(always)]
fn fast_poisson<R: Simd>(
    x: Lanes<R>,
    eta: Lanes<R>,
    mean: Lanes<R>,
    ln_ways: Lanes<R>,
    flags: Flags,
) -> Lanes<R> {
    let gain = x * eta;
    let value = unless_cancelled(gain - mean - ln_ways, gain.abs() + mean + ln_ways);
    fast_density(value.only_if(eta.abs().lt(700.0)), flags)
}

const NORMAL_LINE: Implementation = Implementation {
    scalar: normal_line,
    vector: |args, length, out| {
        let out = &mut out[..length];
        for (place, value) in out.iter_mut().enumerate() {
            *value = normal_line(&std::array::from_fn(|arg| args[arg].at(place)));
        }
        out.iter().any(|value| value.is_nan())
    },
    sum: normal_line_sum,
    may_defer: true,
};

fn normal_line(&[a, b, c, x, sd]: &[f64; 5]) -> f64 {
    let mean = a * b + c;
    let is_missing = [mean, x, sd].iter().any(|value| value.is_nan());
    if is_missing { f64::NAN } else { normal(x, mean, sd, Flags { log: true, lower_tail: true }) }
}

/// One pass for a slope, a covariate, an intercept or offset, and one standard deviation.
fn normal_line_sum(args: &[Arg], length: usize) -> f64 {
    use Arg::{Scalar, Vector};
    let (&[Scalar(slope), Vector(covariate), offset, Vector(x), Scalar(sd)]
    | &[Vector(covariate), Scalar(slope), offset, Vector(x), Scalar(sd)]) = args
    else {
        return f64::NAN;
    };
    if !(1e-100..1e100).contains(&sd) {
        return f64::NAN;
    }
    let squares =
        dispatch(Squares { slope, covariate: &covariate[..length], offset, x: &x[..length] });
    -0.5 * squares / (sd * sd) - length as f64 * (LN_SQRT_2PI + sd.ln())
}

struct Squares<'a> {
    slope: f64,
    covariate: &'a [f64],
    offset: Arg<'a>,
    x: &'a [f64],
}

impl Task for Squares<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Simd>(self) -> f64 {
        // Separate sums, so that no addition waits for the one before.
        const SUMS: usize = 4;
        let stride = SUMS * R::WIDTH;
        let mut sums = [Lanes::<R>::from(0.0); SUMS];
        let chunks = self.covariate.chunks_exact(stride).zip(self.x.chunks_exact(stride));
        macro_rules! add {
            ($covariate:ident, $x:ident, $from:ident => $offset:expr) => {
                each!(K in 0..SUMS => {
                    let $from = K * R::WIDTH;
                    let mean = Lanes::<R>::load(&$covariate[$from..]) * self.slope + $offset;
                    let residual = Lanes::<R>::load(&$x[$from..]) - mean;
                    sums[K] = residual.mul_add(residual, sums[K]);
                })
            };
        }
        match self.offset {
            Arg::Scalar(offset) => {
                for (covariate, x) in chunks {
                    add!(covariate, x, from => offset);
                }
            }
            Arg::Vector(offsets) => {
                for ((covariate, x), offsets) in chunks.zip(offsets.chunks_exact(stride)) {
                    add!(covariate, x, from => Lanes::<R>::load(&offsets[from..]));
                }
            }
        }
        for from in (self.x.len() / stride * stride..self.x.len()).step_by(R::WIDTH) {
            let offset = match self.offset {
                Arg::Scalar(offset) => Lanes::<R>::from(offset),
                Arg::Vector(offsets) => Lanes::load(&offsets[from..]),
            };
            let mean = Lanes::<R>::load(&self.covariate[from..]) * self.slope + offset;
            let residual = Lanes::<R>::load(&self.x[from..]) - mean;
            let residual = residual.first((self.x.len() - from).min(R::WIDTH), 0.0);
            sums[0] = residual.mul_add(residual, sums[0]);
        }
        ((sums[0] + sums[1]) + (sums[2] + sums[3])).total()
    }
}
