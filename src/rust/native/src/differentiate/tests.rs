//! Each entry's partials against differences. Whole programs are among the package's tests.

use crate::ir::testing::compiled;
use crate::ir::{Builder, Count, INPUT, Op, Operation, Reduction, Routine, Width};
use crate::maths::tests::inverse_link;
use crate::maths::{Flags, Function, Opcode, Options, functions};
use crate::{Evaluation, Gradient, Machine};

fn value(machine: &mut Machine, input: &[f64]) -> Option<f64> {
    let Evaluation::Value(&[value]) = machine.evaluate(input, &mut || true) else { return None };
    Some(value).filter(|value| value.abs() < 100.0)
}

fn gradient(machine: &Machine, input: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; input.len()];
    Gradient::of(machine).unwrap().evaluate(input, &mut gradient, &mut || true);
    gradient
}

/// The sum of a function over nine elements. An argument is a vector if its bit in `vectors` is
/// set.
fn summed(function: &'static Function, flags: Flags, vectors: usize) -> Machine {
    let (arity, width) = (function.parameters.len(), Width::Vector(Some(9)));
    let mut builder = Builder::new(arity);
    let argument = |place: usize| {
        let [base, position] = [0, 1].map(|shift| builder.number((place + shift) as f64));
        match vectors >> place & 1 {
            1 => builder.compute(
                Op::Routine(Routine::Gather([0; 9].into())),
                vec![INPUT, base],
                width,
            ),
            _ => builder.load(INPUT, position),
        }
    };
    let args = (0..arity).map(argument).collect();
    let terms = builder.operate(Operation { opcode: function.opcode, flags }, args, width);
    let total = builder.compute(Op::Reduce(Reduction::Sum(Some(9))), vec![terms], Width::Scalar);
    compiled(builder.finish(vec![total]))
}

/// How many derivatives were compared.
fn compare(function: &'static Function, flags: Flags, vectors: usize) -> usize {
    const STEP: f64 = 1e-6;
    const REALS: [f64; 7] = [0.37, 2.21, 0.81, -0.63, 1.43, 0.12, 3.9];
    let (mut machine, mut compared) = (summed(function, flags, vectors), 0);
    for trial in 0..40 {
        let argument = |place: usize| match (trial * (place + 1) + trial / 7 * place) % 7 {
            pick if function.is_smooth_in(place) => REALS[pick] + place as f64 / 64.0,
            pick => pick as f64,
        };
        let point: Vec<f64> = (0..function.parameters.len()).map(argument).collect();
        for (place, &partial) in gradient(&machine, &point).iter().enumerate() {
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut moved = point.clone();
                moved[place] += step;
                value(&mut machine, &moved)
            });
            if let (Some(below), Some(above), true) = (below, above, function.is_smooth_in(place)) {
                let (wanted, name) = ((above - below) / (2.0 * STEP), function.name);
                let is_close = (partial - wanted).abs() < 1e-6 * (1.0 + wanted.abs());
                assert!(is_close, "{name} {flags:?} at {point:?}, {place}: {partial} for {wanted}");
                compared += 1;
            }
        }
    }
    compared
}

#[test]
fn every_entry_has_the_derivatives_of_its_values() {
    // Some entries rely on one argument being a function of another. They are reached through the
    // code that they stand for, in R's tests.
    let is_free =
        |entry: &Function| inverse_link(entry).is_none() && entry.opcode != Opcode::Log1pExpGiven;
    for function in functions().filter(|entry| !entry.smooth.is_empty() && is_free(entry)) {
        let settings = match function.options {
            Options::None => 1,
            Options::Log => 2,
            Options::TailAndLog => 4,
        };
        for setting in 0..settings {
            let flags = Flags { log: setting & 1 == 1, lower_tail: setting < 2 };
            for vectors in [1, 1 << (function.parameters.len() - 1), usize::MAX] {
                assert!(compare(function, flags, vectors) > 0, "{} {flags:?}", function.name);
            }
        }
    }
}

#[test]
fn only_step_functions_lack_partials() {
    let steps = "%/% quotient sign floor ceiling trunc round signif dhyper qpois qbinom qnbinom qgeom \
        normal_hazard gamma_tail_derivative gamma_tail_derivative_in_shape digamma_difference";
    for function in functions().filter(|function| function.smooth.is_empty()) {
        let is_logical = function.returns == crate::maths::Returns::Logical;
        assert!(is_logical || steps.split(' ').any(|name| name == function.name), "{function:?}");
    }
}

/// `x <- numeric(n); for (i in 1:n) { x[i] <- p * i; if (x[i] < 0) break }; sum(x)`. If a turn
/// copied or cleared the vector or its adjoint, this would take hours.
#[test]
fn a_turn_that_sets_one_element_costs_as_much_backwards() {
    const LENGTH: usize = 1_000_000;
    let mut builder = Builder::new(1);
    let [zero, first, last] = [0, 1, LENGTH].map(|number| builder.number(number as f64));
    let (p, zeros) = (builder.load(INPUT, first), builder.numbers(&vec![0.0; LENGTH].into()));
    let [x, after] = [Width::Vector(Some(LENGTH)); 2].map(|width| builder.register(width));
    let (counter, start) = (builder.register(Width::Scalar), builder.mark());
    builder.copy_all(vec![(x, zeros)]);
    builder.open_loop([x, counter]);
    let product = builder.scalar(Opcode::Multiply, &[p, counter]);
    let changed = builder.update(Op::Store { grow: false }, vec![x, product, counter], None);
    let is_negative = builder.scalar(Opcode::Less, &[product, zero]);
    builder.branch(is_negative);
    builder.copy_all(vec![(after, changed)]);
    let broken = builder.current();
    builder.otherwise();
    builder.copy_all(vec![(x, changed)]);
    builder.close_loop(Some(Count { counter, first, last, is_descending: false }));
    builder.copy_all(vec![(after, x)]);
    builder.join(start, &[broken, builder.current()]);
    let total =
        builder.compute(Op::Reduce(Reduction::Sum(Some(LENGTH))), vec![after], Width::Scalar);
    let machine = compiled(builder.finish(vec![total]));
    assert_eq!(gradient(&machine, &[2.0]), [(LENGTH * (LENGTH + 1) / 2) as f64]);
    assert_eq!(gradient(&machine, &[-2.0]), [1.0]);
}
