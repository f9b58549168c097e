//! The builder, the printer, the verifier, and the passes that change no value.

use super::testing::{assert_same_value, start};
use super::*;
use crate::maths::Opcode::{Add, Exp, IsFinite, Less, Log, Multiply, Sin, Sqrt};

/// `total <- 0; for (i in 1:20) total <- total + log(p) * i`
fn weighted_sum() -> Program {
    let (mut code, [p]) = start();
    let zero = code.number(0.0);
    let [total] = code.repeat(20, [zero], |code, counter, [total]| {
        let weight = code.apply(Log, &[p]);
        let term = code.apply(Multiply, &[weight, counter]);
        [code.apply(Add, &[total, term])]
    });
    code.finish(vec![total])
}

#[test]
fn a_program_prints_with_its_invariants_outside_the_loop() {
    let text = "\
%2 = Load(%0[1], 1.0)
%4 = Copy(0.0)
%6 = Log?(%2)
for %5 from 1.0 to 20.0
  %7 = Multiply(%6, %5)
  %8 = Add(%4, %7)
  %4 = Copy(%8)
return %4
";
    assert_eq!(weighted_sum().to_string(), text);
}

#[test]
fn the_builder_computes_nothing_twice_and_folds_constants() {
    let (mut code, [p]) = start();
    assert_eq!(code.apply(Sin, &[p]), code.apply(Sin, &[p]));
    let [two, minus_one] = [2.0, -1.0].map(|number| code.number(number));
    assert_eq!(code.apply(Add, &[two, two]), code.number(4.0));
    let warns = code.apply(Sqrt, &[minus_one]);
    assert_eq!(code.constant(warns), None);
}

#[test]
fn the_verifier_names_each_fault() {
    let fault = |damage: &dyn Fn(&mut Program)| {
        let mut program = weighted_sum();
        damage(&mut program);
        verify(&program).unwrap_err()
    };
    let in_logarithm = |damage: fn(&mut Instruction)| {
        fault(&|program| {
            let Statement::Do(logarithm) = &mut program.body[2] else { unreachable!() };
            damage(logarithm);
        })
    };
    assert_eq!(verify(&weighted_sum()), Ok(()));
    assert_eq!(
        fault(&|program| program.body.swap(0, 2)),
        "`%6 = Log?(%2)` reads a register before it is written"
    );
    let faults = [
        (fault(&|program| program.body.push(program.body[0].clone())), "writes again"),
        (fault(&|program| program.body.push(Statement::Leave(7))), "outside its label"),
        (fault(&|program| program.results[0] = Reg(99)), "does not exist"),
        (in_logarithm(|next| next.args.clear()), "number of arguments"),
        (in_logarithm(|next| next.args[0] = INPUT), "another length"),
        (in_logarithm(|next| next.result = Some(Reg(1))), "writes to a constant"),
        (in_logarithm(|next| next.result = None), "lacks a result"),
        (
            in_logarithm(|next| (next.op, next.args) = (Op::Load, vec![INPUT; 2])),
            "a scalar belongs",
        ),
    ];
    for (found, wanted) in faults {
        assert!(found.contains(wanted), "{found}");
    }
}

#[test]
fn what_is_unused_goes_unless_it_has_an_effect() {
    let (mut code, [p]) = start();
    code.apply(Exp, &[p]);
    code.apply(Log, &[p]);
    let pushed = code.apply(Sin, &[p]);
    code.emit(Op::Push, None, vec![pushed]);
    let mut program = code.finish(vec![p]);
    program.body.iter_mut().skip(3).for_each(|next| {
        let Statement::Do(next) = next else { unreachable!() };
        next.may_defer = false;
    });
    remove_unused(&mut program);
    let text = program.to_string();
    assert_eq!(
        ["Exp", "Log", "Sin", "Push"].map(|op| text.contains(op)),
        [false, true, true, true]
    );
}

#[test]
fn steps_are_composed_unless_the_inner_one_is_read_again() {
    for is_shared in [false, true] {
        let (mut code, [a, b]) = start();
        let x = code.data(40, f64::sin);
        let product = code.apply(Multiply, &[a, x]);
        let mut line = code.apply(Add, &[product, b]);
        if is_shared {
            line = code.apply(Multiply, &[line, product]);
        }
        let before = code.finish(vec![line]);
        let mut after = before.clone();
        compose_steps(&mut after);
        assert_eq!(after.to_string().contains("MulAdd"), !is_shared);
        assert_same_value(&before, &after, &[0.3, -1.7], 0.0);
    }
}

#[test]
fn a_sum_keeps_its_rounding_only_where_that_decides_something() {
    let is_kept = |use_of_sum: fn(&mut Builder, Reg) -> Reg| {
        let (mut code, [p]) = start();
        let ones = code.data(40, |_| 1.0);
        let terms = code.apply(Multiply, &[p, ones]);
        let sum = code.sum(terms);
        let result = use_of_sum(&mut code, sum);
        let mut program = code.finish(vec![result]);
        relax_sums(&mut program);
        program.to_string().contains("CompensatedSum")
    };
    fn is_below(code: &mut Builder, x: Reg, bound: f64) -> Reg {
        let bound = code.number(bound);
        code.apply(Less, &[x, bound])
    }
    assert!(is_kept(|code, sum| is_below(code, sum, 4.0)));
    assert!(is_kept(|code, sum| code.load(INPUT, sum)));
    assert!(!is_kept(|code, sum| is_below(code, sum, f64::INFINITY)));
    assert!(!is_kept(|code, sum| code.apply(IsFinite, &[sum])));
    assert!(!is_kept(|code, sum| code.apply(Sin, &[sum])));
}

#[test]
fn the_signs_of_eigenvectors_must_cancel() {
    let ignores = |is_squared: bool| {
        let mut code = Builder::new(4);
        let op = Op::Routine(Routine::Eigenvectors { size: 2 });
        let vectors = code.compute(op, vec![INPUT], Width::Vector(Some(4)));
        let result = code.apply(Multiply, &[vectors, if is_squared { vectors } else { INPUT }]);
        ignores_signs(&code.finish(vec![result]))
    };
    assert!(ignores(true) && !ignores(false));
}
