//! The Bessel functions. A derivative in `x` is from the next order, and one in `nu` from
//! differences.

use super::families::MATHS;
use crate::maths::formula::Family;
use crate::maths::function::{Cost, Function};
use crate::maths::opcode::Opcode::*;
use crate::maths::partials::{Site, Symbol};
use crate::maths::special::{bessel_i, bessel_j, bessel_k, bessel_y};

const BESSEL: Family = Family { cost: Cost::Series, ..MATHS };

pub static TABLE: &[Function] = &[
    entry!(BESSEL, BesselI "besselI"(x, nu, expon_scaled = 0.0)
        partials(x, nu) |f| {
            let next = x.call(BesselI, &[nu + 1.0, expon_scaled]);
            [next + f.value * (nu / x - is_set(f, expon_scaled)), f.differenced(nu)]
        }
        exact { bessel_i(x, nu, expon_scaled != 0.0) }
    ),
    entry!(BESSEL, BesselK "besselK"(x, nu, expon_scaled = 0.0)
        partials(x, nu) |f| {
            // The order nearer to zero, which does not cancel where `x` is small.
            let size = nu.call(Abs, &[]);
            let before = x.call(BesselK, &[size - 1.0, expon_scaled]);
            [f.value * (is_set(f, expon_scaled) - size / x) - before, f.differenced(nu)]
        }
        exact { bessel_k(x, nu, expon_scaled != 0.0) }
    ),
    entry!(BESSEL, BesselJ "besselJ"(x, nu)
        partials(x, nu) |f| {
            [f.value * (nu / x) - x.call(BesselJ, &[nu + 1.0]), f.differenced(nu)]
        }
        exact { bessel_j(x, nu) }
    ),
    entry!(BESSEL, BesselY "besselY"(x, nu)
        partials(x, nu) |f| {
            [f.value * (nu / x) - x.call(BesselY, &[nu + 1.0]), f.differenced(nu)]
        }
        exact { bessel_y(x, nu) }
    ),
];

fn is_set<'a>(f: Site<'a>, option: Symbol<'a>) -> Symbol<'a> {
    option.call(NotEqual, &[f.number(0.0)])
}
