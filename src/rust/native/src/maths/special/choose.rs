//! The binomial coefficient `n (n - 1) ... (n - k + 1) / k!`, for a real `n` and a whole `k`.

use super::gamma::ln_beta;
use super::numbers::{is_count, whole};
use super::saddle_point::{factorial_excess, ln_factorial};
use crate::maths::formula::DEFER;

/// Up to this count, a difference of three log factorials loses less than `1e-13`.
const SMALL_COUNT: f64 = 100.0;
/// A product of this many factors is about as quick and as accurate as its logarithm.
const MOST_FACTORS: f64 = 64.0;
/// If the factors change sign and one is smaller than this, R's own value may have only ten digits.
const LEAST_FACTOR: f64 = 0.01;
/// R was seen to round an `n` within half of this relative distance of a whole number.
const NEARLY_WHOLE: f64 = 2e-7;

/// The size of the coefficient, by the kind of `n`.
enum Size {
    Zero,
    /// `(a + b)! / (a! b!)` for two counts.
    Arrangements {
        a: f64,
        b: f64,
    },
    /// `count` factors that are not whole. In size they rise from `least`, if that is positive, and
    /// otherwise they change sign.
    Fractions {
        least: f64,
        count: f64,
    },
    /// Only R can say.
    Unknown,
}

impl Size {
    fn of(n: f64, k: f64) -> Self {
        let count = whole(k);
        let gap = (n - n.round()).abs();
        let is_clear = gap == 0.0 || gap > NEARLY_WHOLE * n.abs().max(1.0);
        if !is_clear || !is_count(count.abs()) {
            return Self::Unknown;
        }
        let least = if n < 0.0 { -n } else { n - (count - 1.0) };
        if count < 0.0 || gap == 0.0 && least <= 0.0 {
            Self::Zero
        } else if gap == 0.0 {
            Self::Arrangements { a: least - 1.0, b: count }
        } else {
            Self::Fractions { least, count }
        }
    }
}

/// `ln((a + b)! / (a! b!))`. By `ln(x!) = x ln(x) - x + excess(x)`, its large parts add up to
/// `a ln(1 + b / a) + b ln(1 + a / b)`.
fn ln_arrangements(a: f64, b: f64) -> f64 {
    if a + b <= SMALL_COUNT {
        return ln_factorial(a + b) - ln_factorial(a) - ln_factorial(b);
    }
    let part = |own: f64, other: f64| if own == 0.0 { 0.0 } else { own * (other / own).ln_1p() };
    factorial_excess(a + b) - factorial_excess(a) - factorial_excess(b) + part(a, b) + part(b, a)
}

/// The definition. Each partial product is itself a coefficient, so whole numbers stay whole.
fn product(n: f64, count: f64) -> Option<f64> {
    let factors = (count <= MOST_FACTORS).then(|| (0..count as u32).map(f64::from))?;
    Some(factors.fold(1.0, |product, j| product * (n - j) / (j + 1.0))).filter(|x| x.is_finite())
}

/// `ln(abs(choose(n, k)))`
pub fn ln_choose(n: f64, k: f64) -> f64 {
    if is_count(k) && is_count(n) && k <= n {
        return ln_arrangements(k, n - k);
    }
    match Size::of(n, k) {
        Size::Zero => f64::NEG_INFINITY,
        Size::Arrangements { a, b } => ln_arrangements(a, b),
        Size::Fractions { count: count @ ..=1.0, .. } => count * n.abs().ln(),
        // least (least + 1) ... (least + count - 1) / count! = 1 / (count beta(least, count))
        Size::Fractions { least: least @ 0.0.., count } => -ln_beta(least, count) - count.ln(),
        // Where the factors change sign, R's own value may have only ten digits.
        Size::Fractions { .. } | Size::Unknown => DEFER,
    }
}

pub fn choose(n: f64, k: f64) -> f64 {
    let sign = |count: f64| if n < 0.0 && count % 2.0 == 1.0 { -1.0 } else { 1.0 };
    let by_logarithm = || ln_choose(n, k).exp();
    match Size::of(n, k) {
        Size::Zero => 0.0,
        Size::Arrangements { a, b } => {
            sign(b) * product(a + b, a.min(b)).unwrap_or_else(by_logarithm).round()
        }
        Size::Fractions { least: ..0.0, .. } if (n - n.round()).abs() < LEAST_FACTOR => DEFER,
        Size::Fractions { count, .. } => {
            product(n, count).unwrap_or_else(|| sign(count) * by_logarithm())
        }
        Size::Unknown => DEFER,
    }
}
