//! The machine against plain Rust: fused, optimised programs beside the same steps one by one.

use std::sync::Arc;

use proptest::prelude::*;

use super::code::{Code, VectorCode};
use super::{Evaluation, Machine};
use crate::ir::testing::{compiled, start};
use crate::ir::{Builder, Count, INPUT, Op, Operation, Reduction, Reg, Routine, Width};
use crate::maths::tests::seeded;
use crate::maths::{MAX_ARGS, Opcode};
use crate::{Continuity, Deferral};

const FUNCTIONS: [Opcode; 9] = [
    Opcode::Add,
    Opcode::Subtract,
    Opcode::Multiply,
    Opcode::Multiply,
    Opcode::Less,
    Opcode::Sin,
    Opcode::Exp,
    Opcode::Log1p,
    Opcode::Sqrt,
];

fn finish(builder: Builder, result: Reg) -> Machine {
    compiled(builder.finish(vec![result]))
}

fn value(machine: &mut Machine, input: &[f64]) -> Option<Vec<f64>> {
    match machine.evaluate(input, &mut || true) {
        Evaluation::Value(values) => Some(values.to_vec()),
        _ => None,
    }
}

/// A step is a function, or past their end a gather or a sum, and picks its arguments among earlier
/// results.
fn check_steps(length: usize, input: [f64; 2], steps: &[(usize, usize, usize)]) {
    let (mut builder, inputs) = start::<2>();
    let data: Arc<[f64]> = (0..length).map(|place| (place as f64).cos() + 1.5).collect();
    let inputs = inputs.into_iter().zip(input);
    let mut results: Vec<(Reg, Vec<f64>)> = inputs.map(|(reg, value)| (reg, vec![value])).collect();
    results.push((builder.numbers(&data), data.to_vec()));
    let mut is_deferred = false;
    for &(function, a, b) in steps {
        let args = [a, b].map(|back| results[results.len() - 1 - back % results.len()].clone());
        let (first, ref elements) = args[0];
        let is_vector = |reg: Reg| builder.width(reg) != Width::Scalar;
        let Some(&opcode) = FUNCTIONS.get(function) else {
            if is_vector(first) && function == FUNCTIONS.len() {
                let offsets: Arc<[u32]> =
                    (0..length).map(|k| (k / (b + 1) * 5 % length) as u32).collect();
                let values = offsets.iter().map(|&offset| elements[offset as usize]).collect();
                let (op, from) =
                    (Op::Routine(Routine::Gather(offsets)), vec![first, builder.number(0.0)]);
                results.push((builder.compute(op, from, Width::Vector(Some(length))), values));
            } else if is_vector(first) {
                let total = builder.compute(
                    Op::Reduce(Reduction::Sum(Some(length))),
                    vec![first],
                    Width::Scalar,
                );
                let share = builder.number(1.0 / (length + 1) as f64);
                let mean = builder.scalar(Opcode::Multiply, &[total, share]);
                results.push((mean, vec![elements.iter().sum::<f64>() / (length + 1) as f64]));
            }
            continue;
        };
        let arity = opcode.function().parameters.len();
        let (operation, args) = (Operation::from(opcode), &args[..arity]);
        let kernel =
            (operation.function().specialise)(operation.flags, &[None; 2][..arity]).implementation;
        let has_vector = args.iter().any(|(reg, _)| is_vector(*reg));
        let values: Vec<f64> = (0..if has_vector { length } else { 1 })
            .map(|place| {
                let mut scalars = [0.0; MAX_ARGS];
                scalars
                    .iter_mut()
                    .zip(args)
                    .for_each(|(to, (_, from))| *to = from[place % from.len()]);
                (kernel.scalar)(&scalars)
            })
            .collect();
        is_deferred |= values.iter().any(|value| value.is_nan());
        if values.iter().any(|value| value.abs() > 1e3) {
            return;
        }
        let width = if has_vector { Width::Vector(Some(length)) } else { Width::Scalar };
        results.push((
            builder.operate(operation, args.iter().map(|(reg, _)| *reg).collect(), width),
            values,
        ));
    }
    let (result, expected) = results.pop().unwrap();
    let mut machine = finish(builder, result);
    for _ in 0..2 {
        let found = value(&mut machine, &input);
        assert_eq!(found.is_none(), is_deferred, "a NaN defers, even if it is never used");
        let found = found.unwrap_or_else(|| expected.clone());
        assert_eq!(found.len(), expected.len());
        assert!(is_deferred || found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-8));
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn fused_passes_match_their_steps(
        length in prop::sample::select(vec![0, 1, 7, 64, 512, 513, 1500]),
        input in [-0.5..2.0, -0.5..2.0],
        steps in prop::collection::vec((0..FUNCTIONS.len() + 3, 0..4usize, 0..8usize), 1..14),
    ) {
        check_steps(length, input, &steps);
    }
}

/// `for (i in 1:n) { old <- x; x[i] <- i * p; total <- total + (old or x)[i] }; c(total, x)`
fn storing_loop(reads_old: bool) -> Machine {
    let (mut builder, inputs) = start::<2>();
    let (ones, one, zero) =
        (builder.numbers(&[1.0; 40].into()), builder.number(1.0), builder.number(0.0));
    let [x, counter, total] =
        [(Width::Vector(Some(40)), ones), (Width::Scalar, one), (Width::Scalar, zero)].map(
            |(width, start)| {
                let reg = builder.register(width);
                builder.emit(Op::Copy, Some(reg), vec![start]);
                reg
            },
        );
    builder.open_loop([x, counter, total]);
    let product = builder.scalar(Opcode::Multiply, &[counter, inputs[0]]);
    let changed = builder.update(Op::Store { grow: false }, vec![x, product, counter], None);
    let read = builder.compute(
        Op::Load,
        vec![if reads_old { x } else { changed }, counter],
        Width::Scalar,
    );
    let sum = builder.scalar(Opcode::Add, &[total, read]);
    builder.emit(Op::Copy, Some(x), vec![changed]);
    builder.emit(Op::Copy, Some(total), vec![sum]);
    builder.close_loop(Some(Count { counter, first: one, last: inputs[1], is_descending: false }));
    let result = builder.compute(Op::Concatenate, vec![total, x], Width::Vector(Some(41)));
    finish(builder, result)
}

fn copies(machine: &Machine) -> usize {
    let is_copy =
        |code: &&Code| matches!(code, Code::Vector(code) if matches!(**code, VectorCode::Copy(..)));
    machine.executable.code.iter().filter(is_copy).count()
}

#[test]
fn a_store_is_in_place_unless_the_old_vector_is_read() {
    for (reads_old, total, copies_left) in [(false, 12.0, 1), (true, 3.0, 2)] {
        let mut machine = storing_loop(reads_old);
        assert_eq!(copies(&machine), copies_left);
        for _ in 0..2 {
            assert_eq!(value(&mut machine, &[2.0, 3.0]).unwrap()[..5], [total, 2.0, 4.0, 6.0, 1.0]);
        }
    }
}

#[test]
fn a_store_out_of_range_defers_and_leaves_the_machine_usable() {
    let mut machine = storing_loop(false);
    assert_eq!(value(&mut machine, &[2.0, 41.0]), None);
    assert_eq!(value(&mut machine, &[1.0, 2.0]).unwrap()[..4], [3.0, 1.0, 2.0, 1.0]);
}

/// A loop that takes the sine of its variable that many times in each turn. It returns how many
/// times it asked whether to go on, and whether it was stopped, as it is at the third.
fn questions(sines: usize, turns: Option<f64>) -> (usize, bool) {
    let (mut builder, [input]) = start();
    let [x, counter] = [Width::Scalar; 2].map(|width| builder.register(width));
    builder.emit(Op::Copy, Some(x), vec![input]);
    builder.open_loop([x, counter]);
    let end = (0..sines).fold(x, |x, _| builder.scalar(Opcode::Sin, &[x]));
    builder.copy_all(vec![(x, end)]);
    let (first, last) = (builder.number(1.0), turns.map(|turns| builder.number(turns)));
    builder.close_loop(last.map(|last| Count { counter, first, last, is_descending: false }));
    let mut questions = 0;
    let mut go_on = || {
        questions += 1;
        questions < 3
    };
    let is_stopped = finish(builder, x).evaluate(&[1.0], &mut go_on) == Evaluation::Interrupted;
    (questions, is_stopped)
}

#[test]
fn a_loop_asks_whether_to_go_on_as_often_as_its_turns_are_costly() {
    assert_eq!(questions(0, None), (3, true));
    assert_eq!(questions(1, Some(1000.0)), (0, false));
    assert_eq!(questions(5000, Some(1000.0)), (3, true));
}

#[test]
fn a_deferral_says_whether_the_point_is_invalid() {
    let cases = [
        (Opcode::Log, -1.0, Deferral::Invalid),
        (Opcode::Sqrt, -1.0, Deferral::Invalid),
        (Opcode::Acosh, 0.5, Deferral::Invalid),
        (Opcode::Lgamma, 1e9, Deferral::Beyond),
        (Opcode::Gamma, -3.0000001, Deferral::Beyond),
    ];
    for ((opcode, x, why), length) in cases.into_iter().flat_map(|case| [(case, 1), (case, 9)]) {
        let (mut builder, [scalar]) = match length {
            1 => start(),
            _ => (Builder::new(length), [INPUT]),
        };
        let result = builder.operate(opcode.into(), vec![scalar], builder.width(scalar));
        let mut machine = finish(builder, result);
        assert_eq!(machine.evaluate(&vec![x; length], &mut || true), Evaluation::Deferred(why));
    }
}

#[test]
fn a_branch_on_the_input_is_a_wall_or_a_jump() {
    let continuity = |below: Option<f64>| {
        let (mut builder, [x]) = start();
        let Some(below) = below else {
            let size = builder.scalar(Opcode::Abs, &[x]);
            return finish(builder, size).continuity();
        };
        let (mark, joined) = (builder.mark(), builder.register(Width::Scalar));
        let [zero, below] = [0.0, below].map(|value| builder.number(value));
        let is_below = builder.scalar(Opcode::Less, &[x, zero]);
        builder.branch(is_below);
        builder.copy_all(vec![(joined, below)]);
        let first = builder.current();
        builder.otherwise();
        builder.copy_all(vec![(joined, x)]);
        builder.join(mark, &[first, builder.current()]);
        finish(builder, joined).continuity()
    };
    assert_eq!(continuity(None), Continuity::Continuous);
    assert_eq!(continuity(Some(f64::NEG_INFINITY)), Continuity::Walls);
    assert_eq!(continuity(Some(-3.0)), Continuity::Jumps);
}
