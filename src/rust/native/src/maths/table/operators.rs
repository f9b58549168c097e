//! Arithmetic, comparison and logic, and the translator's own element-wise steps.

use super::families::{INF, MATHS, QUIET, Specialise, uniform};
use crate::maths::formula::{DEFER, Family};
use crate::maths::function::{Arg, Cost, Flags, Function, Regularity, Returns, Specialised, Style};
use crate::maths::opcode::Opcode::*;
use crate::maths::simd::{Lanes, Mask, Simd};
use crate::maths::special::is_count;

const REAL: Family = Family { style: Style::Operator, ..QUIET };
const POWER: Family = Family { cost: Cost::Function, ..REAL };
const ARITHMETIC: Family = Family { returns: Returns::Widest, ..REAL };
const MODULAR: Family = Family { returns: Returns::Widest, style: Style::Operator, ..MATHS };
const SAWTOOTH: Family = Family { regularity: Regularity::Discontinuous, ..MODULAR };
const LOGIC: Family = Family { returns: Returns::Logical, ..REAL };
const COMPARISON: Family = Family { regularity: Regularity::Comparison, ..LOGIC };
const CLASSIFICATION: Family = Family { regularity: Regularity::Classification, ..LOGIC };
const INTERNAL: Family = Family { package: "", ..ARITHMETIC };
const INTERNAL_SAWTOOTH: Family = Family { regularity: Regularity::Discontinuous, ..INTERNAL };
const PARALLEL: Family = Family { style: Style::Maths, regularity: Regularity::Kinked, ..INTERNAL };

pub static TABLE: &[Function] = &[
    entry!(ARITHMETIC, Plus "+"(e1) partials(e1) |f| { [f.number(1.0)] } total { e1 }),
    entry!(ARITHMETIC, Add "+"(e1, e2)
        partials(e1, e2) |f| { [f.number(1.0); 2] }
        total { e1 + e2 }
    ),
    entry!(ARITHMETIC, Negate "-"(e1) partials(e1) |f| { [f.number(-1.0)] } total { -e1 }),
    entry!(ARITHMETIC, Subtract "-"(e1, e2)
        partials(e1, e2) |f| { [f.number(1.0), f.number(-1.0)] }
        total { e1 - e2 }
    ),
    entry!(ARITHMETIC, Multiply "*"(e1, e2) partials(e1, e2) { [e2, e1] } total { e1 * e2 }),
    entry!(REAL, Divide "/"(e1, e2)
        partials(e1, e2) |f| { [1.0 / e2, -f.value / e2] }
        total { e1 / e2 }
    ),
    entry!(POWER, Power "^"(e1, e2)
        partials(e1, e2) |f| { [e2 * e1.call(Power, &[e2 - 1.0]), f.value * e1.ln()] }
        by constant_power,
        exact { power(e1, e2) }
        terms { ln_base(e1) = e1.ln().only_if(e1.moderate()); }
        fast {
            let exponent = e2 * ln_base;
            // Powers of round numbers, such as 2^3 and 9^0.5, must come out exactly.
            let inexact = has_fraction(e1 * 1024.0) | has_fraction(e2 * 4.0);
            let value = exponent.exp().only_if(inexact & exponent.abs().lt(100.0));
            e2.eq(2.0).select(e1 * e1, e2.eq(1.0).select(e1, value))
        }
    ),
    entry!(SAWTOOTH, Modulo "%%"(e1, e2)
        partials(e1, e2) |f| { [f.number(1.0), -e1.call(FloorDivide, &[e2])] }
        exact { divide(e1, e2).remainder }
    ),
    entry!(MODULAR, FloorDivide "%/%"(e1, e2) exact { divide(e1, e2).quotient }),
    entry!(COMPARISON, Equal "=="(e1, e2) total { known(e1, e2, e1.eq(e2)) }),
    entry!(COMPARISON, NotEqual "!="(e1, e2) total { known(e1, e2, e1.lt(e2) | e1.gt(e2)) }),
    entry!(COMPARISON, Less "<"(e1, e2) total { known(e1, e2, e1.lt(e2)) }),
    entry!(COMPARISON, LessOrEqual "<="(e1, e2) total { known(e1, e2, e1.le(e2)) }),
    entry!(COMPARISON, Greater ">"(e1, e2) total { known(e1, e2, e1.gt(e2)) }),
    entry!(COMPARISON, GreaterOrEqual ">="(e1, e2) total { known(e1, e2, e1.ge(e2)) }),
    entry!(LOGIC, And "&"(x, y)
        total { (x.eq(0.0) | y.eq(0.0)).select(0.0, or_missing(x, y, 1.0.into())) }
    ),
    entry!(LOGIC, Or "|"(x, y)
        total { (truth(x) | truth(y)).select(1.0, or_missing(x, y, 0.0.into())) }
    ),
    entry!(LOGIC, Not "!"(x) total { known(x, x, x.eq(0.0)) }),
    entry!(LOGIC, Xor "xor"(x, y)
        total { known(x, y, (truth(x) & y.eq(0.0)) | (truth(y) & x.eq(0.0))) }
    ),
    entry!(CLASSIFICATION, IsNa "is.na"(x) total { x.nan().number() }),
    entry!(CLASSIFICATION, IsFinite "is.finite"(x) total { x.finite().number() }),
    entry!(CLASSIFICATION, IsInfinite "is.infinite"(x) total { x.abs().eq(INF).number() }),
    entry!(INTERNAL, Select "select"(test, yes, no)
        partials(yes, no) |f| { [NotEqual, Equal].map(|is| test.call(is, &[f.number(0.0)])) }
        total { or_missing(test, test, test.eq(0.0).select(no, yes)) }
    ),
    entry!(PARALLEL, Pmin "pmin"(a, b)
        partials(a, b) { [a.call(LessOrEqual, &[b]), b.call(Less, &[a])] }
        total { (b.lt(a) | b.nan()).select(b, a) }
    ),
    entry!(PARALLEL, Pmax "pmax"(a, b)
        partials(a, b) { [b.call(LessOrEqual, &[a]), a.call(Less, &[b])] }
        total { (b.gt(a) | b.nan()).select(b, a) }
    ),
    entry!(INTERNAL, MulAdd "mul_add"(a, b, c)
        partials(a, b, c) |f| { [b, a, f.number(1.0)] }
        total { a * b + c }
    ),
    entry!(INTERNAL, MulSub "mul_sub"(a, b, c)
        partials(a, b, c) |f| { [-b, -a, f.number(1.0)] }
        total { c - a * b }
    ),
    // `%%` and `%/%` without R's care next to a multiple, which a solver must step right up to.
    entry!(INTERNAL_SAWTOOTH, Remainder "remainder"(e1, e2)
        partials(e1, e2) |f| { [f.number(1.0), -e1.call(Quotient, &[e2])] }
        total { e1 - (e1 / e2).floor() * e2 }
    ),
    entry!(INTERNAL, Quotient "quotient"(e1, e2) total { (e1 / e2).floor() }),
    entry!(INTERNAL, FiniteOrZero "finite_or_zero"(x)
        partials(x) { [x.call(IsFinite, &[])] }
        total { x.finite().select(x, 0.0) }
    ),
    entry!(INTERNAL, Chain "chain"(a, b) partials(a, b) { [b, a] } total { lane_chain(a, b) }),
    entry!(INTERNAL, ChainAdd "chain_add"(a, b, c)
        partials(a, b, c) |f| { [b, a, f.number(1.0)] }
        total { lane_chain(a, b) + c }
    ),
];

/// A product in the chain rule, where zero times anything is zero. So what is not used, such as
/// the other arm of `ifelse()`, spreads no NaN.
#[inline(always)]
pub fn chain(a: f64, b: f64) -> f64 {
    #[cold]
    fn undefined(a: f64, b: f64) -> f64 {
        if a == 0.0 || b == 0.0 { 0.0 } else { f64::NAN }
    }
    let product = a * b;
    if product.is_nan() { undefined(a, b) } else { product }
}

#[inline(always)]
fn lane_chain<R: Simd>(a: Lanes<R>, b: Lanes<R>) -> Lanes<R> {
    (a.eq(0.0) | b.eq(0.0)).select(0.0, a * b)
}

/// R's `NA_real_`.
const NA: f64 = f64::from_bits(0x7FF8_0000_0000_07A2);

#[inline(always)]
fn or_missing<R: Simd>(a: Lanes<R>, b: Lanes<R>, value: Lanes<R>) -> Lanes<R> {
    a.either_nan(b).select(NA, value)
}

#[inline(always)]
fn known<R: Simd>(a: Lanes<R>, b: Lanes<R>, result: Mask<R>) -> Lanes<R> {
    or_missing(a, b, result.number())
}

#[inline(always)]
fn truth<R: Simd>(x: Lanes<R>) -> Mask<R> {
    x.abs().gt(0.0)
}

#[inline(always)]
fn has_fraction<R: Simd>(x: Lanes<R>) -> Mask<R> {
    x.floor().lt(x)
}

/// R's `^`, which unlike C's ignores the sign of zero and has no limits for negative bases.
pub fn power(x: f64, y: f64) -> f64 {
    if y == 2.0 {
        x * x
    } else if x == 1.0 || y == 0.0 {
        // C makes an exception of signalling NaNs, and R's NA is one.
        1.0
    } else if x > 0.0 {
        x.powf(y)
    } else if y.is_infinite() && x < 0.0 || x == -INF && y != y.floor() {
        f64::NAN
    } else if x == 0.0 || x == -INF && y < 0.0 {
        x.abs().powf(y)
    } else {
        x.powf(y)
    }
}

fn constant_power(flags: Flags, known: &[Option<Arg>], general: Specialise) -> Specialised {
    let specialise: Specialise = match uniform(known[1]) {
        Some(1.0) => formula!(REAL, (x) total { x }),
        Some(2.0) => formula!(REAL, (x) total { x * x }),
        Some(3.0) => formula!(REAL, (x) total { (x + 0.0) * x * x }),
        Some(4.0) => formula!(REAL, (x) total { (x * x) * (x * x) }),
        Some(0.5) => formula!(REAL, (x) total { (x + 0.0).sqrt() }),
        Some(1.5) => formula!(REAL, (x) total { x.abs() * (x + 0.0).sqrt() }),
        Some(-0.5) => formula!(REAL, (x) total { 1.0 / (x + 0.0).sqrt() }),
        Some(-1.0) => formula!(REAL, (x) total { 1.0 / (x + 0.0) + 0.0 }),
        Some(-2.0) => formula!(REAL, (x) total { let inverse = 1.0 / x; inverse * inverse }),
        _ => general,
    };
    specialise(flags, known)
}

struct Division {
    /// Floored.
    quotient: f64,
    remainder: f64,
}

fn divide(x: f64, y: f64) -> Division {
    if is_count(x) && is_count(y) && y > 0.0 {
        let quotient = (x / y) as i64 as f64;
        return Division { quotient, remainder: x - quotient * y };
    }
    let truncated = x % y;
    let remainder = truncated + if truncated * y.signum() < 0.0 { y } else { 0.0 };
    // R rounds in long double, which shows next to a multiple of `y`. Huge quotients warn.
    let whole = is_count(x.abs()) && is_count(y.abs());
    let clear = remainder.abs().min((y - remainder).abs()) > 1e-6 * x.abs();
    if (whole || clear || truncated == 0.0) && (x / y).abs().max(y.abs()) < 4e15 {
        Division { quotient: ((x - remainder) / y).round() + 0.0, remainder }
    } else {
        Division { quotient: DEFER, remainder: DEFER }
    }
}
