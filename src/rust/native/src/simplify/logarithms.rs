//! Logarithms that undo an exponential, or that can share one.

use std::collections::{HashMap, HashSet};

use super::rewriter::{Rewriter, rewrite};
use crate::ir::{
    Instruction, Op, Operation, Program, Reg, Statement, each_instruction, rounding_sensitive,
};
use crate::maths::Flags;

/// Densities that are worked out as the exponentials of their logarithms.
const EXPONENTIATED: [&str; 7] = ["dbeta", "dbinom", "dchisq", "dgamma", "dnbinom", "dpois", "dt"];

pub struct Logarithms {
    /// Each `x` that has both `log1p(exp(x))` and `log1p(exp(-x))`, as in a logistic regression
    /// that guards against overflow. With it is `log1p(exp(-abs(x)))`, once that is computed.
    mirrored: HashMap<Reg, Option<Reg>>,
    /// Whether the rounding of a register matters. Empty if there is no `log(exp(x))`.
    is_sensitive: Vec<bool>,
}

impl Logarithms {
    pub fn of(program: &Program) -> Self {
        let (mut exponents, mut negated) = (HashMap::new(), Vec::new());
        let (mut softened, mut undoes) = (HashSet::new(), false);
        each_instruction(&program.body, |next| {
            exponents.extend(next.result.zip(next.arguments_of::<1>("exp")));
            undoes |= next.arguments_of("log").is_some_and(|[x]| exponents.contains_key(&x));
            negated.extend(next.result.zip(next.arguments_of::<1>("-")));
            softened.extend(next.arguments_of("log1p").and_then(|[x]| Some(exponents.get(&x)?[0])));
        });
        let both =
            negated.iter().filter(|(minus, [x])| softened.contains(minus) && softened.contains(x));
        Self {
            mirrored: both.map(|&(_, [x])| (x, None)).collect(),
            is_sensitive: if undoes { rounding_sensitive(program) } else { Vec::new() },
        }
    }

    pub fn shorten(&mut self, code: &mut Rewriter, next: &Instruction) -> Option<Statement> {
        let (name, args, may_defer) = match next.arguments_of("log") {
            Some(_) if self.is_sensitive.get(next.result?.index()) == Some(&true) => return None,
            Some([x]) => undone(code, x)?,
            None => ("log1p_exp_given", self.shared(code, next)?, false),
        };
        let op = Op::Elementwise(Operation::named(name, args.len()));
        Some(Statement::Do(Instruction { op, args, result: next.result, may_defer }))
    }

    fn shared(&mut self, code: &mut Rewriter, next: &Instruction) -> Option<Vec<Reg>> {
        let [x] = code.arguments_of(next.arguments_of::<1>("log1p")?[0], "exp")?;
        let unsigned = code.arguments_of(x, "-").map_or(x, |[positive]| positive);
        let (excess, width) = (self.mirrored.get_mut(&unsigned)?, code.program.width(next.result?));
        // Only a register with a definition is sure to have kept its value.
        code.definition(unsigned)?;
        if !excess.is_some_and(|excess| code.is_recent(excess)) {
            let size = code.named("abs", &[unsigned], width);
            let exponent = code.named("-", &[size], width);
            *excess = Some(code.named("log1p_exp", &[exponent], width));
        }
        Some(vec![x, (*excess)?])
    }
}

/// The entry, its arguments and whether it may defer, for `log(x)`.
fn undone(code: &mut Rewriter, x: Reg) -> Option<(&'static str, Vec<Reg>, bool)> {
    let Instruction { op: Op::Elementwise(inner), args, may_defer, .. } =
        code.definition(x)?.clone()
    else {
        return None;
    };
    let name = inner.function.name;
    if name == "exp" {
        return Some(("log_exp", args, false));
    }
    let is_density = name == "dnorm" || EXPONENTIATED.contains(&name);
    (is_density && !inner.flags.log && code.is_read_once(x) && code.is_recent(x)).then_some(())?;
    code.release(x);
    if name == "dnorm" {
        return Some(("log_dnorm", args, may_defer));
    }
    let op = Op::Elementwise(Operation { flags: Flags { log: true, ..inner.flags }, ..inner });
    Some(("log_density", vec![code.emit(op, args, code.program.width(x), may_defer)], true))
}

/// A density, the argument of it that an inverse link gives, that link with its other arguments,
/// and the entry that also takes the linear predictor.
const CANONICAL_LINKS: [(&str, usize, &str, &[f64], &str); 2] =
    [("dpois", 1, "exp", &[], "dpois_log"), ("dbinom", 2, "plogis", &[0.0, 1.0], "dbinom_logit")];

/// Readies a program for differentiation. Under its canonical link, the derivative of a density in
/// the linear predictor is just the residual.
pub fn use_canonical_links(program: &mut Program) {
    rewrite(program, |code, density| {
        let Op::Elementwise(outer) = density.op else { return None };
        let &(_, place, name, others, both) =
            CANONICAL_LINKS.iter().find(|link| link.0 == outer.function.name)?;
        let link = code.definition(density.args[place])?;
        let constants = link.args.iter().skip(1).map(|&reg| code.program.constant(reg));
        let Op::Elementwise(inner) = link.op else { return None };
        let fits = inner.function.name == name
            && inner.flags == Flags::PLAIN
            && constants.eq(others.chunks(1).map(Some));
        fits.then(|| {
            let args = [&density.args[..], &link.args[..1]].concat();
            let both = Operation { flags: outer.flags, ..Operation::named(both, args.len()) };
            Statement::Do(Instruction { op: Op::Elementwise(both), args, ..*density })
        })
    });
}
