//! The functions on lanes against the system's, to a few units in the last place.

use super::{agree, seeded};
use crate::maths::simd::{Lanes, Simd, Task, dispatch, on_every_register};
use crate::maths::special::{fast_ln_gamma, fast_normal_below, normal_below};
use proptest::prelude::*;

/// Gives each function's name, value, true value and allowed relative error.
struct Compare(f64);

impl Task for Compare {
    type Output = [(&'static str, f64, f64, f64); 9];

    #[inline(always)]
    fn run<R: Simd>(self) -> Self::Output {
        let Self(x) = self;
        let (positive, near, z) = (x.exp(), x.exp() * (1.0 + 1e-9), x / 20.0);
        let [lanes, positives, nears] = [x, positive, near].map(Lanes::<R>::from);
        let (ulps, ratio) = (3.0 * f64::EPSILON, ((near - positive) / positive).ln_1p());
        [
            ("exp", lanes.exp().to_array()[0], x.exp(), ulps),
            ("expm1", lanes.exp_m1().to_array()[0], x.exp_m1(), ulps),
            ("log", positives.ln().to_array()[0], positive.ln(), ulps),
            ("log1p", positives.ln_1p().to_array()[0], positive.ln_1p(), ulps),
            ("ratio", nears.ln_ratio(positives).to_array()[0], ratio, ulps),
            ("sin", lanes.shifted_sin(0.0).to_array()[0], x.sin(), ulps),
            ("cos", lanes.shifted_sin(1.0).to_array()[0], x.cos(), ulps),
            (
                "lgamma",
                fast_ln_gamma(positives).to_array()[0] + 1.0,
                libm::lgamma(positive) + 1.0,
                1e-14,
            ),
            (
                "pnorm",
                fast_normal_below::<R>(z.into(), true).to_array()[0],
                normal_below(z, true),
                3e-13,
            ),
        ]
    }
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn lanes_match_the_system(x in prop_oneof![-1e-6..1e-6, -3.0..3.0, -650.0..650.0]) {
        on_every_register(|| {
            for (name, got, want, error) in dispatch(Compare(x)) {
                assert!(agree(got, want, error * want.abs()), "{name}: {got} for {want}");
            }
        });
    }
}
