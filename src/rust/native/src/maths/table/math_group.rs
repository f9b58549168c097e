//! R's Math group and the special functions of base R.

use super::derivative_steps::{digamma_difference, ln_beta_derivatives};
use super::families::{INF, MATHS, QUIET};
use crate::maths::formula::{DEFER, Family};
use crate::maths::function::{Cost, Function, Regularity, Returns};
use crate::maths::opcode::Opcode::*;
use crate::maths::partials::Symbol;
use crate::maths::simd::{Lanes, Simd};
use crate::maths::special::{choose, digamma, gamma, ln_beta, ln_choose, ln_gamma, trigamma};
use crate::maths::special::{cos_pi, fast_digamma, fast_ln_gamma, sin_pi};
use std::f64::consts::{LOG2_E, LOG10_E, PI};
use std::hint::black_box;

const KINKED: Family = Family { returns: Returns::Widest, regularity: Regularity::Kinked, ..QUIET };
const EXPONENTIAL: Family = Family { cost: Cost::Function, ..QUIET };
/// Gives NaN for NaN without being told.
const PLAIN: Family = Family { propagates_nan: false, ..MATHS };

pub static TABLE: &[Function] = &[
    entry!(KINKED, Abs "abs"(x) partials(x) { [x.call(Sign, &[])] } total { x.abs() }),
    entry!(QUIET, Sign "sign"(x)
        total { x.nan().select(x, x.gt(0.0).number() - x.lt(0.0).number()) }
    ),
    // The compiler would take the payload for any NaN, and drop the test.
    entry!(PLAIN, Sqrt "sqrt"(x)
        partials(x) |f| { [0.5 / f.value] }
        exact { if x < 0.0 { black_box(INVALID) } else { x.sqrt() } } fast { x.sqrt() }
    ),
    entry!(QUIET, Floor "floor"(x) total { x.floor() }),
    entry!(QUIET, Ceiling "ceiling"(x) total { -(-x).floor() }),
    entry!(QUIET, Trunc "trunc"(x) total { x.lt(0.0).select(-(-x).floor(), x.floor()) }),
    entry!(QUIET, Round "round"(x)
        total {
            // Doubles from 2^52 up have no fraction.
            let (size, limit) = (x.abs(), (1u64 << 52) as f64);
            let rounded = (size + limit) - limit;
            (size.gt(0.0) & size.lt(limit)).select(x.lt(0.0).select(-rounded, rounded), x)
        }
    ),
    entry!(MATHS, RoundDigits "round"(x, digits) exact { round(x, digits) }),
    entry!(MATHS, Signif "signif"(x, digits = 6.0) exact { significant(x, digits) }),
    entry!(EXPONENTIAL, Exp "exp"(x)
        partials(x) |f| { [f.value] }
        exact { x.exp() } fast { x.exp() }
    ),
    entry!(QUIET, Expm1 "expm1"(x)
        partials(x) { [x.exp()] }
        exact { x.exp_m1() } fast { x.exp_m1() }
    ),
    entry!(PLAIN, Log "log"(x)
        partials(x) { [1.0 / x] }
        exact { if x < 0.0 { INVALID } else { x.ln() } } fast { x.ln() } factor { x }
    ),
    entry!(MATHS, LogBase "log"(x, base)
        partials(x, base) |f| { [1.0 / base.ln() / x, -f.value / (base * base.ln())] }
        exact {
            match base {
                10.0 => x.log10(),
                2.0 => x.log2(),
                _ => x.ln() / base.ln(),
            }
        }
    ),
    entry!(PLAIN, Log2 "log2"(x) partials(x) { [LOG2_E / x] } exact { x.log2() }),
    entry!(PLAIN, Log10 "log10"(x) partials(x) { [LOG10_E / x] } exact { x.log10() }),
    entry!(PLAIN, Log1p "log1p"(x)
        partials(x) { [1.0 / (1.0 + x)] }
        exact { if x < -1.0 { INVALID } else { x.ln_1p() } } fast { x.ln_1p() } factor { 1.0 + x }
    ),
    entry!(PLAIN, Cos "cos"(x)
        partials(x) { [-x.call(Sin, &[])] }
        exact { x.cos() } fast { x.shifted_sin(1.0) }
    ),
    entry!(PLAIN, Sin "sin"(x)
        partials(x) { [x.call(Cos, &[])] }
        exact { x.sin() } fast { x.shifted_sin(0.0) }
    ),
    entry!(PLAIN, Tan "tan"(x) partials(x) |f| { [1.0 + f.value * f.value] } exact { x.tan() }),
    entry!(MATHS, Cospi "cospi"(x) partials(x) { [-PI * x.call(Sinpi, &[])] } exact { cos_pi(x) }),
    entry!(MATHS, Sinpi "sinpi"(x) partials(x) { [PI * x.call(Cospi, &[])] } exact { sin_pi(x) }),
    entry!(MATHS, Tanpi "tanpi"(x)
        partials(x) |f| { [PI * (1.0 + f.value * f.value)] }
        exact {
            let turn = x - x.round_ties_even();
            match turn.abs() {
                0.5 => DEFER,
                0.25 => turn.signum(),
                _ => (PI * turn).tan(),
            }
        }
    ),
    entry!(PLAIN, Acos "acos"(x)
        partials(x) { [-1.0 / ((1.0 - x) * (1.0 + x)).sqrt()] }
        exact { x.acos() }
    ),
    entry!(PLAIN, Asin "asin"(x)
        partials(x) { [1.0 / ((1.0 - x) * (1.0 + x)).sqrt()] }
        exact { x.asin() }
    ),
    entry!(QUIET, Atan "atan"(x) partials(x) { [1.0 / (1.0 + x * x)] } exact { x.atan() }),
    entry!(MATHS, Atan2 "atan2"(y, x)
        partials(y, x) { [x, -y].map(|side| side / (x * x + y * y)) }
        exact { y.atan2(x) }
    ),
    entry!(QUIET, Cosh "cosh"(x) partials(x) { [x.call(Sinh, &[])] } exact { x.cosh() }),
    entry!(QUIET, Sinh "sinh"(x) partials(x) { [x.call(Cosh, &[])] } exact { x.sinh() }),
    entry!(QUIET, Tanh "tanh"(x)
        partials(x) |f| { [1.0 - f.value * f.value] }
        exact { x.tanh() }
        fast {
            let decay = (x.abs() * -2.0).exp_m1();
            // Near one, the rounding of R's own tanh decides what is left of `1 - tanh(x)`.
            (x.lt(0.0).select(decay, -decay) / (decay + 2.0)).only_if(x.abs().lt(4.0))
        }
    ),
    entry!(MATHS, Acosh "acosh"(x)
        partials(x) |f| { [1.0 / f.value.call(Sinh, &[])] }
        exact { if x < 1.0 { INVALID } else { libm::acosh(x) } }
    ),
    entry!(QUIET, Asinh "asinh"(x)
        partials(x) |f| { [1.0 / f.value.call(Cosh, &[])] }
        exact { libm::asinh(x) }
    ),
    entry!(PLAIN, Atanh "atanh"(x)
        partials(x) { [1.0 / ((1.0 - x) * (1.0 + x))] }
        exact { libm::atanh(x) }
    ),
    entry!(MATHS, Gamma "gamma"(x) partials(x) |f| { [f.value * x.digamma()] } exact { gamma(x) }),
    entry!(MATHS, Factorial "factorial"(x)
        partials(x) |f| { [f.value * (x + 1.0).digamma()] }
        exact { gamma(x + 1.0) }
    ),
    entry!(MATHS, Lgamma "lgamma"(x)
        partials(x) { [x.digamma()] }
        exact { unless_huge(ln_gamma(x)) } fast { away_from_roots(fast_ln_gamma(x)) }
    ),
    entry!(MATHS, Lfactorial "lfactorial"(x)
        partials(x) { [(x + 1.0).digamma()] }
        exact { unless_huge(ln_gamma(x + 1.0)) }
        fast { away_from_roots(fast_ln_gamma(x + 1.0)) }
    ),
    entry!(MATHS, Digamma "digamma"(x)
        partials(x) { [x.call(Trigamma, &[])] }
        exact { digamma(x) } fast { away_from_roots(fast_digamma(x)) }
    ),
    entry!(MATHS, Trigamma "trigamma"(x)
        partials(x) |f| { [f.differenced(x)] }
        exact { trigamma(x) }
    ),
    entry!(MATHS, Beta "beta"(a, b)
        partials(a, b) |f| { ln_beta_derivatives(a, b).map(|partial| f.value * partial) }
        exact { if a.min(b) < 1e-300 && a.min(b) != 0.0 { DEFER } else { ln_beta(a, b).exp() } }
    ),
    entry!(MATHS, Lbeta "lbeta"(a, b)
        partials(a, b) { ln_beta_derivatives(a, b) }
        exact { unless_huge(ln_beta(a, b)) }
        fast {
            let (first, second, both) = (fast_ln_gamma(a), fast_ln_gamma(b), fast_ln_gamma(a + b));
            let value = first + second - both;
            value.only_if((both.abs() + 30.0).lt(value.abs() * 1000.0) & both.lt(LARGEST_PART))
        }
    ),
    entry!(MATHS, Choose "choose"(n, k)
        partials(n) |f| { [f.value * ln_choose_derivative(n, k)] }
        exact { choose(n, k) }
    ),
    entry!(MATHS, Lchoose "lchoose"(n, k)
        partials(n) { [ln_choose_derivative(n, k)] }
        exact { unless_huge(ln_choose(n, k)) }
    ),
];

/// Models take differences of `lgamma` and its kin, in which the last bit of a value this large
/// is `2e-9`. So only R can give R's result.
const HUGE: f64 = 1e7;
/// The log gammas that make up a log beta round by `2e-12` at this size.
const LARGEST_PART: f64 = 1e4;

fn ln_choose_derivative<'a>(n: Symbol<'a>, k: Symbol<'a>) -> Symbol<'a> {
    digamma_difference(n - k + 1.0, k, (n + 1.0).digamma())
}

fn unless_huge(value: f64) -> f64 {
    if value.abs() > HUGE && value.is_finite() { DEFER } else { value }
}

/// The fast formulae have a small absolute error, which is a large relative one near a root.
#[inline(always)]
fn away_from_roots<R: Simd>(value: Lanes<R>) -> Lanes<R> {
    value.only_if(value.abs().gt(0.02) & value.lt(HUGE))
}

/// Near a tie, R's choice depends on its version, so that is left to it.
fn round(x: f64, digits: f64) -> f64 {
    if digits == 0.0 {
        return x.round_ties_even();
    }
    if digits != digits.floor() || digits.abs() > 22.0 {
        return DEFER;
    }
    if x.abs() == INF {
        return x;
    }
    let unit = 10f64.powi(digits.abs() as i32);
    let scaled = if digits > 0.0 { x * unit } else { x / unit };
    let nearest = scaled.round_ties_even();
    if scaled.abs() > 1e13 || 0.5 - (scaled - nearest).abs() <= 1e-15 * scaled.abs() {
        return DEFER;
    }
    if digits > 0.0 { nearest / unit } else { nearest * unit }
}

fn significant(x: f64, digits: f64) -> f64 {
    if x == 0.0 || x.abs() == INF {
        return x;
    }
    round(x, digits.max(1.0) - 1.0 - x.abs().log10().floor())
}
