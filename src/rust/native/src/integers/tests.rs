//! Sums over integers, against enumeration of the program that they came from.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Integer, Proposal, Summation, Sweep, Terms};
use crate::ir::testing::{compiled, start};
use crate::machine::{Evaluation, Machine};
use crate::maths::Opcode;

const COUNT: usize = 5;

/// Of a real parameter and five integers: a term for each, and one for each of the `ties`.
fn model(ties: &[(usize, usize)]) -> Machine {
    let (mut code, [x, integers @ ..]) = start::<{ COUNT + 1 }>();
    let mut total = code.apply(Opcode::Sin, &[x]);
    let pairs = (0..COUNT).map(|own| (own, own)).chain(ties.iter().copied());
    for (place, (a, b)) in pairs.enumerate() {
        let weight = code.number(place as f64 + 0.5);
        let scaled = code.apply(Opcode::Multiply, &[integers[a], weight]);
        let moved = code.apply(Opcode::Multiply, &[integers[b], x]);
        let sum = code.apply(Opcode::Add, &[scaled, moved]);
        let term = code.apply(Opcode::Cos, &[sum]);
        total =
            code.apply(if place % 2 == 0 { Opcode::Add } else { Opcode::Subtract }, &[total, term]);
    }
    compiled(code.finish(vec![total]))
}

fn integers(ranges: [usize; COUNT]) -> Vec<Integer> {
    let integer = |(column, range): (usize, usize)| Integer {
        column,
        lower: -1.0,
        upper: range as f64 - 2.0,
    };
    (1..).zip(ranges).map(integer).collect()
}

fn number(evaluation: Evaluation) -> f64 {
    let Evaluation::Value(&[value]) = evaluation else { panic!("{evaluation:?}") };
    value
}

fn enumerated(joint: &mut Machine, x: f64, ranges: [usize; COUNT]) -> f64 {
    let term = |mut state: usize| {
        let digit = |range: usize| {
            let own = state % range;
            state /= range;
            own as f64 - 1.0
        };
        let point = [&[x][..], &ranges.map(digit)].concat();
        number(joint.evaluate(&point, &mut || true)).exp()
    };
    (0..ranges.iter().product()).map(term).sum::<f64>().ln()
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(60) })]

    #[test]
    fn a_sum_over_any_forest_and_its_gradient_are_those_of_enumeration(
        parents in prop::array::uniform5(0..8usize),
        ranges in prop::array::uniform5(2..5usize),
        x in -2.0..2.0,
    ) {
        let ties: Vec<_> = parents.into_iter().zip(0..).filter(|(parent, own)| parent < own).collect();
        let (mut joint, point) = (model(&ties), [x, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let terms = Arc::new(Terms::of(&joint, &integers(ranges)).unwrap());
        prop_assert_eq!(terms.verify(&joint, &point), Some(Vec::new()));
        let (mut summation, mut gradient) = (Summation::of(terms, &joint, &[0.0; 6]).unwrap(), [0.0; 6]);
        let value = number(summation.with_gradient(&point, &mut gradient, &mut || true));
        let mut at = |x| enumerated(&mut joint, x, ranges);
        prop_assert!((value - at(x)).abs() < 1e-12);
        prop_assert!((gradient[0] - (at(x + 1e-5) - at(x - 1e-5)) / 2e-5).abs() < 1e-6);
    }
}

#[test]
fn a_cycle_is_not_summed_out() {
    let joint = model(&[(0, 1), (1, 2), (2, 0)]);
    let terms = Arc::new(Terms::of(&joint, &integers([2; COUNT])).unwrap());
    assert!(Summation::of(terms, &joint, &[0.0; 6]).is_none());
}

#[test]
fn a_sweep_decides_as_single_moves_in_the_order_of_its_colours_would() {
    let tuning =
        crate::Tuning::new(&|name| (name == "native.integers.integers_per_colour").then_some(1.0));
    let ring = model(&[(0, 1), (1, 2), (2, 3), (3, 0)]).program().clone();
    let mut joint = crate::Pipeline::new(&tuning).machine(ring).unwrap();
    let terms = Arc::new(Terms::of(&joint, &integers([4; COUNT])).unwrap());
    let mut sweep = Sweep::of(terms, &joint).unwrap();
    let (mut swept, mut single) = ([0.7, 0.0, 0.0, 0.0, 0.0, 0.0], [0.7, 0.0, 0.0, 0.0, 0.0, 0.0]);
    for turn in 0..50 {
        let proposal = |own: usize| Proposal {
            value: ((turn * 7 + own * 3) % 4) as f64 - 1.0,
            threshold: -0.5,
        };
        let proposals: [Proposal; COUNT] = std::array::from_fn(proposal);
        assert!(sweep.run(&mut swept, &proposals, &mut || true));
        for own in [0, 2, 4, 1, 3] {
            let mut moved = single;
            moved[own + 1] = proposals[own].value;
            let mut at = |point: &[f64]| number(joint.evaluate(point, &mut || true));
            single = if at(&moved) - at(&single) > -0.5 { moved } else { single };
        }
        assert_eq!(swept, single);
    }
}
