//! The Bessel functions. A derivative in `x` is from the next order, and one in `nu` from differences.

use super::families::MATHS;
use crate::maths::function::Function;
use crate::maths::partials::{Site, Symbol};
use crate::maths::special::{bessel_i, bessel_j, bessel_k, bessel_y};

pub static TABLE: &[Function] = &[
    entry!(MATHS, "besselI"(x, nu, expon_scaled = 0.0)
        partials(x, nu) |f| {
            let next = x.call("besselI", &[nu + 1.0, expon_scaled]);
            [next + f.value * (nu / x - is_set(f, expon_scaled)), f.differenced(nu)]
        }
        exact { bessel_i(x, nu, expon_scaled != 0.0) }
    ),
    entry!(MATHS, "besselK"(x, nu, expon_scaled = 0.0)
        partials(x, nu) |f| {
            // The order nearer to zero, which does not cancel where `x` is small.
            let size = nu.call("abs", &[]);
            let before = x.call("besselK", &[size - 1.0, expon_scaled]);
            [f.value * (is_set(f, expon_scaled) - size / x) - before, f.differenced(nu)]
        }
        exact { bessel_k(x, nu, expon_scaled != 0.0) }
    ),
    entry!(MATHS, "besselJ"(x, nu)
        partials(x, nu) |f| {
            [f.value * (nu / x) - x.call("besselJ", &[nu + 1.0]), f.differenced(nu)]
        }
        exact { bessel_j(x, nu) }
    ),
    entry!(MATHS, "besselY"(x, nu)
        partials(x, nu) |f| {
            [f.value * (nu / x) - x.call("besselY", &[nu + 1.0]), f.differenced(nu)]
        }
        exact { bessel_y(x, nu) }
    ),
];

fn is_set<'a>(f: Site<'a>, option: Symbol<'a>) -> Symbol<'a> {
    option.call("!=", &[f.number(0.0)])
}
