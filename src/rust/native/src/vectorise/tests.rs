//! Each split loop against the loop as it was written.

use proptest::prelude::*;

use super::split_loops;
use crate::Tuning;
use crate::ir::testing::{assert_same_value, count_loops, start, value_of};
use crate::ir::{Builder, Op, Program, Reg};
use crate::maths::Opcode::{self, Add, Floor, Log, Multiply, Negate, Sin, Subtract};
use crate::maths::tests::seeded;

const TURNS: usize = 61;

fn split_with(program: &Program, tuning: &Tuning) -> Program {
    let mut program = program.clone();
    split_loops(&mut program, &tuning.split);
    program
}

fn split(program: &Program) -> Program {
    split_with(program, &Tuning::default())
}

/// `x <- a; for (t in 1:TURNS) { x <- step(x, a, b, sin(t)); total <- total + term(x) }; total`
fn summed_path(step: impl FnOnce(&mut Builder, [Reg; 4]) -> Reg, term: Opcode) -> Program {
    let (mut code, [a, b]) = start();
    let (zero, data) = (code.number(0.0), code.data(TURNS, f64::sin));
    let [_, total] = code.repeat(TURNS, [a, zero], |code, counter, [x, total]| {
        let datum = code.load(data, counter);
        let x = step(code, [x, a, b, datum]);
        let term = code.apply(term, &[x]);
        [x, code.apply(Add, &[total, term])]
    });
    code.finish(vec![total])
}

/// `a + b * (x - a)`
fn reverting(code: &mut Builder, [x, a, b, _]: [Reg; 4]) -> Reg {
    let gap = code.apply(Subtract, &[x, a]);
    let rest = code.apply(Multiply, &[b, gap]);
    code.apply(Add, &[a, rest])
}

#[test]
fn a_stable_recurrence_leaves_no_loop_and_an_unstable_one_defers() {
    let written = summed_path(reverting, Sin);
    assert_eq!(count_loops(&split(&written)), 0);
    assert_same_value(&written, &split(&written), &[0.1, 0.9], 1e-13);
    assert_eq!(value_of(&split(&written), &[0.1, 2.1]), None);
}

#[test]
fn a_recurrence_that_is_rounded_takes_its_own_steps() {
    let running = summed_path(|code, [x, a, ..]| code.apply(Add, &[x, a]), Floor);
    for (written, loops) in [(running, 0), (summed_path(reverting, Floor), 1)] {
        assert_eq!(count_loops(&split(&written)), loops);
        for tenths in 1..30 {
            assert_same_value(&written, &split(&written), &[f64::from(tenths) / 10.0, 0.7], 0.0);
        }
    }
}

#[test]
fn a_split_loop_defers_where_a_turn_would() {
    let written = summed_path(|code, [_, a, _, datum]| code.apply(Add, &[a, datum]), Log);
    assert_eq!(value_of(&split(&written), &[0.5, 0.0]), None);
    assert_same_value(&written, &split(&written), &[1.5, 0.0], 1e-13);
}

#[test]
fn what_one_turn_stores_and_the_next_loads_is_a_recurrence() {
    let (mut code, [a, b]) = start();
    let (one, ones) = (code.number(1.0), code.data(TURNS + 1, |_| 1.0));
    let [path] = code.repeat(TURNS, [ones], |code, counter, [path]| {
        let before = code.load(path, counter);
        let kept = code.apply(Multiply, &[b, before]);
        let args = vec![path, code.apply(Add, &[a, kept]), code.apply(Add, &[counter, one])];
        [code.update(Op::Store { grow: false }, args, None)]
    });
    let written = code.finish(vec![path]);
    assert_eq!(count_loops(&split(&written)), 0);
    assert_same_value(&written, &split(&written), &[0.3, 0.8], 1e-14);
    assert_same_value(&written, &split(&written), &[0.3, -1.9], 0.0);
}

#[test]
fn an_option_says_which_loops_are_too_short() {
    let tuning = Tuning::new(&|name| (name == "native.split.fewest_turns").then_some(100.0));
    assert_eq!(count_loops(&split_with(&summed_path(reverting, Sin), &tuning)), 1);
}

proptest! {
    #![proptest_config(seeded(300))]

    /// Each step takes the last result and any earlier one.
    #[test]
    fn a_random_loop_keeps_its_value_or_defers(
        steps in prop::collection::vec((0..7usize, 0..8usize), 1..6),
        input in [-1.0..1.0, -1.5..1.5],
        is_rounded: bool,
    ) {
        let step = |code: &mut Builder, [x, a, b, datum]: [Reg; 4]| {
            let mut results = vec![a, b, datum, x];
            for &(opcode, other) in &steps {
                let opcode = [Add, Add, Subtract, Multiply, Multiply, Negate, Floor][opcode];
                let args = [results[results.len() - 1], results[other % results.len()]];
                results.push(code.apply(opcode, &args[..opcode.function().parameters.len()]));
            }
            results[results.len() - 1]
        };
        let written = summed_path(step, if is_rounded { Floor } else { Opcode::Atan });
        let split = split(&written);
        if is_rounded || value_of(&split, &input).is_some() {
            assert_same_value(&written, &split, &input, 1e-10);
        }
    }
}
