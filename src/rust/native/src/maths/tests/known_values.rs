//! Values that follow from a definition, and the points at which R warns.

use super::agree;
use crate::maths::{Flags, Implementation, MAX_ARGS, functions};
use std::f64::consts::{E, LN_2, PI};

const INF: f64 = f64::INFINITY;
const NAN: f64 = f64::NAN;

fn call(name: &str, args: &[f64], log: bool) -> (f64, Implementation) {
    let function = functions().find(|f| f.name == name && f.parameters.len() == args.len());
    let flags = Flags { log, lower_tail: true };
    let kernel = (function.unwrap().specialise)(flags, &vec![None; args.len()]).implementation;
    let mut values = [0.0; MAX_ARGS];
    values[..args.len()].copy_from_slice(args);
    ((kernel.scalar)(&values), kernel)
}

#[test]
fn closed_forms() {
    let cases: &[(&str, &[f64], f64)] = &[
        ("gamma", &[0.5], PI.sqrt()),
        ("digamma", &[1.0], -0.577_215_664_901_532_9),
        ("trigamma", &[1.0], PI * PI / 6.0),
        ("beta", &[2.0, 30.0], 1.0 / 930.0),
        ("choose", &[52.0, 5.0], 2_598_960.0),
        ("dnorm", &[1.0, 1.0, 2.0], 1.0 / (8.0 * PI).sqrt()),
        ("dgamma", &[1.0, 3.0, 2.0], 4.0 / (E * E)),
        ("dbeta", &[0.25, 2.0, 2.0], 1.125),
        ("dt", &[1.0, 1.0], 0.5 / PI),
        ("dpois", &[2.0, 1.0], 0.5 / E),
        ("dpois", &[1e12, 1e12], 1.0 / (2e12 * PI).sqrt()),
        ("dbinom", &[2.0, 4.0, 0.5], 0.375),
        ("dnbinom", &[1.0, 2.0, 0.5], 0.25),
        ("dhyper", &[1.0, 2.0, 2.0, 2.0], 2.0 / 3.0),
        ("pgamma", &[1.0, 2.0, 1.0], 1.0 - 2.0 / E),
        ("pbeta", &[0.25, 0.5, 0.5], 1.0 / 3.0),
        ("pt", &[1.0, 1.0], 0.75),
        ("qnorm", &[0.975, 0.0, 1.0], 1.959_963_984_540_054),
        ("qexp", &[0.5, 2.0], 0.5 * LN_2),
    ];
    for &(name, args, want) in cases {
        let (got, _) = call(name, args, false);
        assert!(agree(got, want, 1e-12 * want.abs()), "{name}{args:?}: {got} for {want}");
    }
}

#[test]
fn special_cases_of_operators() {
    let cases: &[(&str, &[f64], f64)] = &[
        ("^", &[1.0, NAN], 1.0),
        ("^", &[NAN, 0.0], 1.0),
        ("^", &[f64::from_bits(0x7FF0_0000_0000_07A2), 0.0], 1.0),
        ("^", &[-0.0, -1.0], INF),
        ("%%", &[-7.0, 3.0], 2.0),
        ("%/%", &[7.0, -2.0], -4.0),
        ("&", &[NAN, 0.0], 0.0),
        ("&", &[NAN, 2.0], NAN),
        ("|", &[NAN, -1.0], 1.0),
        ("!=", &[NAN, 1.0], NAN),
        ("round", &[2.5], 2.0),
        ("select", &[NAN, 1.0, 2.0], NAN),
        ("select", &[0.0, NAN, 2.0], 2.0),
        ("pmin", &[NAN, 1.0], NAN),
        ("pmax", &[1.0, NAN], NAN),
        // One rounding would leave 2^-54.
        ("mul_add", &[0.1, 10.0, -1.0], 0.0),
        ("mul_sub", &[0.1, 10.0, 1.0], 0.0),
    ];
    for &(name, args, want) in cases {
        let (got, _) = call(name, args, false);
        assert!(agree(got, want, 0.0), "{name}{args:?}: {got} for {want}");
    }
}

#[test]
fn edges_of_the_support_are_not_deferred() {
    let cases: &[(&str, &[f64], f64)] = &[
        ("dnorm", &[1.0, 0.0, 0.0], -INF),
        ("dlnorm", &[0.0, 0.0, 1.0], -INF),
        ("dunif", &[2.0, 0.0, 1.0], -INF),
        ("dgamma", &[-1.0, 2.0, 1.0], -INF),
        ("dgamma", &[0.0, 0.5, 1.0], INF),
        ("dbeta", &[1.0, 2.0, 2.0], -INF),
        ("dbinom", &[1.0, 1.0, 1.0], 0.0),
        ("dbinom", &[1.0, 3.0, 0.0], -INF),
        ("dpois", &[0.0, 0.0], 0.0),
        ("dpois", &[3.0, INF], -INF),
        ("pnorm", &[INF, 0.0, 1.0], 0.0),
    ];
    for &(name, args, want) in cases {
        let (value, _) = call(name, args, true);
        assert_eq!(value, want, "{name}{args:?}");
    }
}

#[test]
fn what_r_warns_of_is_deferred() {
    let cases: &[(&str, &[f64])] = &[
        ("log", &[-1.0]),
        ("sqrt", &[-1.0]),
        ("gamma", &[0.0]),
        ("%%", &[1e20, 3.0]),
        ("%/%", &[1.0, 0.0]),
        ("lchoose", &[5.0, 2.5]),
        ("dnorm", &[0.0, 0.0, -1.0]),
        ("dpois", &[0.5, 1.0]),
        ("dbinom", &[1.0, 2.0, 1.5]),
        ("qlogis", &[2.0, 0.0, 1.0]),
    ];
    for &(name, args) in cases {
        let (got, kernel) = call(name, args, false);
        assert!(got.is_nan() && kernel.may_defer, "{name}{args:?}: {got}");
    }
}
