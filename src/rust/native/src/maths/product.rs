//! Products and their derivatives. R multiplies in long double, so a part of a product may lie
//! beyond the range of a double. Here the exponent is kept apart. `None` means "ask R".

use super::table::chain;

/// Near this binary exponent a long double runs out too.
const LARGEST_EXPONENT: i32 = 16_000;

/// `fraction * 2^exponent`
#[derive(Clone, Copy)]
struct Wide {
    fraction: f64,
    exponent: i32,
}

impl Wide {
    const fn new(fraction: f64) -> Self {
        Self { fraction, exponent: 0 }
    }

    /// With a fraction between 1/2 and 1, if it is finite and not zero.
    fn normalised(self) -> Self {
        let (fraction, shift) = libm::frexp(self.fraction);
        Self {
            fraction,
            exponent: if fraction.is_normal() { self.exponent.saturating_add(shift) } else { 0 },
        }
    }

    #[inline]
    fn times(self, other: Self, multiply: impl Fn(f64, f64) -> f64) -> Self {
        let plain = self.fraction * other.fraction;
        if plain.is_normal() && self.exponent == 0 && other.exponent == 0 {
            return Self::new(plain);
        }
        let (a, b) = (self.normalised(), other.normalised());
        let exponent = a.exponent.saturating_add(b.exponent);
        Self { fraction: multiply(a.fraction, b.fraction), exponent }.normalised()
    }

    #[inline]
    fn plus(self, term: f64) -> Self {
        if self.exponent == 0 || term == 0.0 {
            return Self { fraction: self.fraction + term, ..self };
        }
        let (a, b) = (self.normalised(), Self::new(term).normalised());
        let exponent = a.exponent.max(b.exponent);
        let part = |x: Self| libm::scalbn(x.fraction, x.exponent.saturating_sub(exponent));
        Self { fraction: part(a) + part(b), exponent }
    }

    /// The next of R's partial products.
    #[inline]
    fn extended(self, factor: f64) -> Option<Self> {
        let product = self.times(Self::new(factor), |a, b| a * b);
        (product.exponent.abs() < LARGEST_EXPONENT).then_some(product)
    }

    #[inline]
    fn value(self) -> f64 {
        if self.exponent == 0 { self.fraction } else { libm::scalbn(self.fraction, self.exponent) }
    }
}

pub fn prod(x: &[f64]) -> Option<f64> {
    x.iter().copied().try_fold(Wide::new(1.0), Wide::extended).map(Wide::value)
}

pub fn cumprod(x: &[f64], out: &mut [f64]) -> Option<()> {
    let mut product = Wide::new(1.0);
    for (&factor, out) in x.iter().zip(out) {
        product = product.extended(factor)?;
        *out = product.value();
    }
    Some(())
}

/// The gradient of `sum(g * cumprod(x))`, in the first half of `out`, which is twice as long as
/// `x`. It takes no quotient, so a factor of zero is like any other.
pub fn cumprod_adjoint(g: &[f64], x: &[f64], out: &mut [f64]) {
    let (partials, exponents) = out.split_at_mut(x.len());
    let mut before = Wide::new(1.0);
    for (place, &factor) in x.iter().enumerate() {
        (partials[place], exponents[place]) = (before.fraction, before.exponent.into());
        before = before.times(Wide::new(factor), chain);
    }
    let mut later = Wide::new(0.0);
    for (place, &factor) in x.iter().enumerate().rev() {
        later = later.plus(g[place]);
        let before = Wide { fraction: partials[place], exponent: exponents[place] as i32 };
        partials[place] = later.times(before, chain).value();
        later = later.times(Wide::new(factor), chain);
    }
}
