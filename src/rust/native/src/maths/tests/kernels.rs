//! The vector, sum and hoisted kernels of every entry against its plain scalar kernel.

use super::{agree, inverse_link, seeded};
use crate::maths::simd::on_every_register;
use crate::maths::{Arg, Flags, Function, Implementation, MAX_ARGS, Options, functions, padded};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

const INF: f64 = f64::INFINITY;
const EDGES: [f64; 18] = [
    f64::NAN,
    -INF,
    -1e300,
    -720.0,
    -2.0,
    -1.0,
    -0.5,
    0.0,
    1e-310,
    1e-200,
    0.5,
    1.0,
    1.5,
    2.0,
    3.0,
    4.0,
    1e300,
    INF,
];

/// One kind of value, so that whole passes fall inside a function's domain, or a mix of all.
fn values(length: usize) -> impl Strategy<Value = Vec<f64>> {
    let kinds = [
        (0.0..1.0).boxed(),
        (-4.0..7.0).prop_map(f64::exp).boxed(),
        (-40.0..40.0).boxed(),
        (0..2).prop_map(f64::from).boxed(),
        (0..400).prop_map(f64::from).boxed(),
        Just(1.0).boxed(),
        prop::sample::select(&EDGES[..]).boxed(),
    ];
    let mixed = prop::strategy::Union::new(kinds.clone()).boxed();
    let choices: Vec<_> = kinds.into_iter().chain([mixed]).collect();
    prop::sample::select(choices).prop_flat_map(move |kind| prop::collection::vec(kind, length))
}

#[derive(Clone, Debug)]
struct Column {
    values: Vec<f64>,
    scalar: bool,
    constant: bool,
}

impl Column {
    fn arg(&self, length: usize) -> Arg<'_> {
        if self.scalar { Arg::Scalar(self.values[0]) } else { Arg::Vector(&self.values[..length]) }
    }
}

fn operands(count: usize) -> impl Strategy<Value = (usize, Vec<Column>)> {
    (0..70usize).prop_flat_map(move |length| {
        let operand = (values(padded(length + 1)), any::<bool>(), any::<bool>())
            .prop_map(|(values, scalar, constant)| Column { values, scalar, constant });
        (Just(length), prop::collection::vec(operand, count))
    })
}

fn one(kernel: Implementation, args: &[Arg], index: usize) -> f64 {
    let mut values = [f64::NAN; MAX_ARGS];
    values.iter_mut().zip(args).for_each(|(value, arg)| *value = arg.at(index));
    (kernel.scalar)(&values)
}

/// An entry that takes a linear predictor last relies on the argument before being its inverse
/// link.
fn linked(function: &Function, mut operands: Vec<Column>) -> Vec<Column> {
    if let (Some(link), [.., mean, eta]) = (inverse_link(function), &mut operands[..]) {
        *mean = Column { values: eta.values.iter().copied().map(link).collect(), ..eta.clone() };
    }
    operands
}

fn check(function: &Function, flags: Flags, length: usize, operands: &[Column]) {
    let plain_args: Vec<_> = operands.iter().map(|operand| operand.arg(padded(length))).collect();
    let plain = (function.specialise)(flags, &vec![None; operands.len()]).implementation;
    let expected: Vec<_> = (0..length).map(|i| one(plain, &plain_args, i)).collect();

    let known: Vec<_> = operands.iter().map(|o| o.constant.then(|| o.arg(length))).collect();
    let specialised = (function.specialise)(flags, &known);
    let (kernel, mut args) = (specialised.implementation, plain_args.clone());
    let pad = |values: &Vec<f64>| [values, &[INF; 8][..]].concat();
    let hoisted: Vec<_> = specialised.hoisted.iter().map(pad).collect();
    for (values, padded) in specialised.hoisted.iter().zip(&hoisted) {
        assert!(!values.iter().any(|value| value.is_nan()), "a hoisted NaN would hide a deferral");
        args.push(if values.len() == 1 { Arg::Scalar(values[0]) } else { Arg::Vector(padded) });
    }
    assert!(args.len() <= MAX_ARGS);

    // Densities are accurate as logarithms, and quantiles are sums that may cancel.
    let tolerance = |value: f64| match function.options {
        Options::Log if flags.log => 1e-12 * (1.0 + value.abs()),
        Options::Log => 1e-12 * value * (1.0 + value.ln().abs()) + 1e-305,
        _ if function.name.starts_with('q') => 1e-12 * (1.0 + value.abs()),
        _ => 1e-12 * value.abs() + 1e-305,
    };
    // One kernel may defer at an extreme that the other handles.
    let matches = |got: f64, i: usize| {
        let extreme = plain_args
            .iter()
            .any(|arg| arg.at(i).abs() > 1e5 || arg.at(i).is_subnormal() || arg.at(i) == 1e-200);
        agree(got, expected[i], tolerance(expected[i]))
            || plain.may_defer && extreme && got.is_nan() != expected[i].is_nan()
    };
    let name = function.name;
    for (i, want) in expected.iter().enumerate() {
        let got = one(kernel, &args, i);
        assert!(matches(got, i), "scalar {name} {flags:?} at {i}: {got} for {want}");
    }
    on_every_register(|| {
        let mut out = vec![0.123; padded(length)];
        let wrote_nan = (kernel.vector)(&args, length, &mut out);
        out.truncate(length);
        for (i, (&got, want)) in out.iter().zip(&expected).enumerate() {
            assert!(matches(got, i), "vector {name} {flags:?} at {i}: {got} for {want}");
        }
        assert!(!kernel.may_defer || wrote_nan == out.iter().any(|value| value.is_nan()));
        let got = (kernel.sum)(&args, length);
        let want = out.iter().sum();
        let slack = out.iter().map(|&value| 1e-12 * value.abs()).sum();
        assert!(!got.is_finite() || agree(got, want, slack), "sum {name}: {got} for {want}");
    });
}

#[test]
fn every_kernel_matches_its_scalar_twin() {
    for function in functions() {
        let cases = if function.options == Options::Log { 400 } else { 100 };
        let inputs = (operands(function.parameters.len()), any::<(bool, bool)>());
        let outcome = TestRunner::new(seeded(cases)).run(
            &inputs,
            |((length, operands), (log, lower_tail))| {
                let log = log && function.options != Options::None;
                let lower_tail = lower_tail || function.options != Options::TailAndLog;
                check(function, Flags { log, lower_tail }, length, &linked(function, operands));
                Ok(())
            },
        );
        outcome.unwrap_or_else(|failure| panic!("{}: {failure}", function.name));
    }
}

#[test]
fn sums_of_logarithms_stay_accurate_when_long_or_tiny() {
    let flags = Flags { log: false, lower_tail: true };
    for (name, x, each) in [
        ("log", 1.41, 1.41f64.ln()),
        ("log", 1e-250, 1e-250f64.ln()),
        ("log1p", 1e-11, 1e-11f64.ln_1p()),
    ] {
        let function = functions().find(|function| function.name == name).unwrap();
        let sum = (function.specialise)(flags, &[None]).implementation.sum;
        on_every_register(|| {
            let mean = sum(&[Arg::Vector(&vec![x; padded(20_001)])], 20_001) / 20_001.0;
            assert!(agree(mean, each, 1e-12 * each.abs()), "{name}({x}): {mean}");
        });
    }
}

#[test]
fn ordinary_log_densities_sum_in_one_pass() {
    let flags = Flags { log: true, lower_tail: true };
    for function in functions().filter(|function| function.options != Options::None) {
        let values: &[f64] = match function.name {
            "dbinom" | "pbinom" | "dnbinom" | "pnbinom" => &[2.0, 5.0, 0.3],
            "dpois" | "dgeom" | "pgeom" => &[2.0, 0.3],
            "dpois_exp" => &[0.3, 2.0],
            "dhyper" => &[2.0, 5.0, 5.0, 4.0],
            name if name.starts_with('q') || inverse_link(function).is_some() => continue,
            _ => &[0.6, 0.4, 1.7],
        };
        let columns: Vec<_> = values.iter().map(|&value| [value; padded(45)]).collect();
        let args: Vec<_> = columns.iter().map(|column| Arg::Vector(column)).collect();
        let args = &args[..function.parameters.len()];
        let kernel = (function.specialise)(flags, &vec![None; args.len()]).implementation;
        on_every_register(|| {
            let (got, want) = ((kernel.sum)(args, 45), 45.0 * one(kernel, args, 0));
            assert!(want.is_finite() && agree(got, want, 1e-11), "{}: {got}", function.name);
        });
    }
}
