//! Each rewrite against the program as it was written.

use super::{compact_rows, rewrite_algebra, use_canonical_links};
use crate::Tuning;
use crate::ir::testing::{assert_same_value, start};
use crate::ir::{
    Builder, INPUT, Op, Operation, Program, Routine, Width, relax_sums, remove_unused,
};
use crate::maths::Flags;
use crate::maths::Opcode::{self, Add, Dnorm, Dpois, Exp, Floor, Log, Log1p, Multiply, Negate};

const ROWS: usize = 200;

fn logged(opcode: Opcode) -> Operation {
    Operation { opcode, flags: Flags { log: true, ..Flags::PLAIN } }
}

/// The text of the simplified program, once its value has been compared at each point.
fn simplified(written: &Program, points: &[&[f64]]) -> String {
    let (mut program, tuning) = (written.clone(), Tuning::default());
    relax_sums(&mut program);
    rewrite_algebra(&mut program, &tuning.squares);
    remove_unused(&mut program);
    compact_rows(&mut program, &tuning.distinct);
    remove_unused(&mut program);
    points.iter().for_each(|point| assert_same_value(written, &program, point, 1e-11));
    program.to_string()
}

#[test]
fn a_normal_regression_takes_no_pass_over_its_data_unless_that_is_needed() {
    let (mut code, [intercept, slope, sd]) = start();
    let (x, y) = (code.data(ROWS, f64::sin), code.data(ROWS, |row| 1e7 + row.cos()));
    let effect = code.apply(Multiply, &[slope, x]);
    let mean = code.apply(Add, &[intercept, effect]);
    let terms = code.operate(logged(Dnorm), vec![y, mean, sd], code.width(y));
    let total = code.sum(terms);
    // An ordinary point, one where the columns cancel, an invalid one, and an infinite one.
    let points: [&[f64]; 4] =
        [&[3.0, 1.0, 2.0], &[1e7, 0.1, 1.0], &[0.0, 0.0, -1.0], &[0.0, 1e200, 1.0]];
    let text = simplified(&code.finish(vec![total]), &points);
    let (summary, as_written) = text.split_once("else").unwrap();
    assert!(!summary.contains("[200]") && as_written.contains("Dnorm.log"), "{text}");
}

#[test]
fn a_costly_function_is_taken_once_for_each_distinct_row() {
    for (levels, length) in [(5.0, "[5] = Dpois"), (150.0, "[200] = Dpois")] {
        let (mut code, [mean]) = start();
        let counts = code.data(ROWS, |row| row % levels);
        let terms = code.operate(logged(Dpois), vec![counts, mean], code.width(counts));
        let total = code.sum(terms);
        let text = simplified(&code.finish(vec![total]), &[&[2.5], &[0.0], &[-1.0]]);
        assert!(text.contains(length), "{text}");
    }
}

#[test]
fn a_logarithm_undoes_an_exponential_unless_it_is_rounded() {
    for is_rounded in [false, true] {
        let (mut code, [x]) = start();
        let steps = &[Exp, Log, Floor][..2 + usize::from(is_rounded)];
        let result = steps.iter().fold(x, |x, &opcode| code.apply(opcode, &[x]));
        let text =
            simplified(&code.finish(vec![result]), &[&[1.5], &[-1e-20], &[800.0], &[-800.0]]);
        assert_eq!(text.contains("LogExp"), !is_rounded, "{text}");
    }
}

#[test]
fn mirrored_logistic_terms_share_one_exponential() {
    let (mut code, [x]) = start();
    let negated = code.apply(Negate, &[x]);
    let both = [x, negated].map(|x| [Exp, Log1p].iter().fold(x, |x, &step| code.apply(step, &[x])));
    let total = code.apply(Add, &both);
    let text = simplified(&code.finish(vec![total]), &[&[0.3], &[-40.0], &[800.0]]);
    assert_eq!(text.matches("Log1pExp(").count(), 1, "{text}");
}

#[test]
fn a_product_with_an_inverse_is_a_solve() {
    let mut code = Builder::new(4);
    let [identity, b] = [&[1.0, 0.0, 0.0, 1.0][..], &[1.0, 2.0]].map(|x| code.numbers(&x.into()));
    let solve = Op::Routine(Routine::Solve { size: 2, columns: 2, transpose: false });
    let inverse = code.compute(solve, vec![INPUT, identity], Width::Vector(Some(4)));
    let multiply = Op::Routine(Routine::Multiply { rows: 2, inner: 2, columns: 1 });
    let product = code.compute(multiply, vec![inverse, b], Width::Vector(Some(2)));
    let text = simplified(&code.finish(vec![product]), &[&[2.0, 1.0, -1.0, 3.0], &[1.0; 4]]);
    assert!(text.contains("columns: 1") && !text.contains("Multiply"), "{text}");
}

#[test]
fn a_density_is_given_its_linear_predictor() {
    let (mut code, [predictor]) = start();
    let args = vec![code.number(3.0), code.apply(Exp, &[predictor])];
    let density = code.operate(logged(Dpois), args, Width::Scalar);
    let written = code.finish(vec![density]);
    let mut linked = written.clone();
    use_canonical_links(&mut linked);
    assert!(linked.to_string().contains("DpoisLog"));
    [0.4, -800.0].iter().for_each(|&x| assert_same_value(&written, &linked, &[x], 1e-13));
}
