//! Logarithms that undo an exponential, or that can share one.

use std::collections::{HashMap, HashSet};

use super::rewriter::{Rewriter, rewrite};
use crate::ir::{
    Instruction, Op, Operation, Program, Reg, Statement, each_instruction, rounding_sensitive,
};
use crate::maths::{Flags, Opcode};

/// Densities that are worked out as the exponentials of their logarithms.
const EXPONENTIATED: [Opcode; 9] = [
    Opcode::Dbeta,
    Opcode::Dbinom,
    Opcode::Dchisq,
    Opcode::Dgamma,
    Opcode::DgammaScale,
    Opcode::Dnbinom,
    Opcode::DnbinomMu,
    Opcode::Dpois,
    Opcode::Dt,
];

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
            exponents.extend(next.result.zip(next.arguments_of::<1>(Opcode::Exp)));
            undoes |= next.arguments_of(Opcode::Log).is_some_and(|[x]| exponents.contains_key(&x));
            negated.extend(next.result.zip(next.arguments_of::<1>(Opcode::Negate)));
            softened.extend(
                next.arguments_of(Opcode::Log1p).and_then(|[x]| Some(exponents.get(&x)?[0])),
            );
        });
        let both =
            negated.iter().filter(|(minus, [x])| softened.contains(minus) && softened.contains(x));
        Self {
            mirrored: both.map(|&(_, [x])| (x, None)).collect(),
            is_sensitive: if undoes { rounding_sensitive(program) } else { Vec::new() },
        }
    }

    pub fn shorten(&mut self, code: &mut Rewriter, next: &Instruction) -> Option<Statement> {
        let (opcode, args, may_defer) = match next.arguments_of(Opcode::Log) {
            Some(_) if self.is_sensitive.get(next.result?.index()) == Some(&true) => return None,
            Some([x]) => undone(code, x)?,
            None => (Opcode::Log1pExpGiven, self.shared(code, next)?, false),
        };
        let op = Op::Elementwise(opcode.into());
        Some(Statement::Do(Instruction { op, args, result: next.result, may_defer }))
    }

    fn shared(&mut self, code: &mut Rewriter, next: &Instruction) -> Option<Vec<Reg>> {
        let [x] = code.arguments_of(next.arguments_of::<1>(Opcode::Log1p)?[0], Opcode::Exp)?;
        let unsigned = code.arguments_of(x, Opcode::Negate).map_or(x, |[positive]| positive);
        let (excess, width) = (self.mirrored.get_mut(&unsigned)?, code.program.width(next.result?));
        // Only a register with a definition is sure to have kept its value.
        code.definition(unsigned)?;
        if !excess.is_some_and(|excess| code.is_recent(excess)) {
            let size = code.elementwise(Opcode::Abs, &[unsigned], width);
            let exponent = code.elementwise(Opcode::Negate, &[size], width);
            *excess = Some(code.elementwise(Opcode::Log1pExp, &[exponent], width));
        }
        Some(vec![x, (*excess)?])
    }
}

/// The entry, its arguments and whether it may defer, for `log(x)`.
fn undone(code: &mut Rewriter, x: Reg) -> Option<(Opcode, Vec<Reg>, bool)> {
    let Instruction { op: Op::Elementwise(inner), args, may_defer, .. } =
        code.definition(x)?.clone()
    else {
        return None;
    };
    if inner.opcode == Opcode::Exp {
        return Some((Opcode::LogExp, args, false));
    }
    let is_density = inner.opcode == Opcode::Dnorm || EXPONENTIATED.contains(&inner.opcode);
    (is_density && !inner.flags.log && code.is_read_once(x) && code.is_recent(x)).then_some(())?;
    code.release(x);
    if inner.opcode == Opcode::Dnorm {
        return Some((Opcode::LogDnorm, args, may_defer));
    }
    let op = Op::Elementwise(Operation { flags: Flags { log: true, ..inner.flags }, ..inner });
    Some((Opcode::LogDensity, vec![code.emit(op, args, code.program.width(x), may_defer)], true))
}

/// A density whose argument at `place` an inverse link gives.
struct CanonicalLink {
    density: Opcode,
    place: usize,
    inverse: Opcode,
    /// The inverse link's further arguments.
    others: &'static [f64],
    /// The entry that also takes the linear predictor.
    both: Opcode,
}

const CANONICAL_LINKS: [CanonicalLink; 2] = [
    CanonicalLink {
        density: Opcode::Dpois,
        place: 1,
        inverse: Opcode::Exp,
        others: &[],
        both: Opcode::DpoisLog,
    },
    CanonicalLink {
        density: Opcode::Dbinom,
        place: 2,
        inverse: Opcode::Plogis,
        others: &[0.0, 1.0],
        both: Opcode::DbinomLogit,
    },
];

/// Readies a program for differentiation. Under its canonical link, the derivative of a density in
/// the linear predictor is just the residual.
pub fn use_canonical_links(program: &mut Program) {
    rewrite(program, |code, density| {
        let Op::Elementwise(outer) = density.op else { return None };
        let &CanonicalLink { place, inverse, others, both, .. } =
            CANONICAL_LINKS.iter().find(|link| link.density == outer.opcode)?;
        let link = code.definition(density.args[place])?;
        let constants = link.args.iter().skip(1).map(|&reg| code.program.constant(reg));
        let Op::Elementwise(inner) = link.op else { return None };
        let fits = inner.opcode == inverse
            && inner.flags == Flags::PLAIN
            && constants.eq(others.chunks(1).map(Some));
        fits.then(|| {
            let args = [&density.args[..], &link.args[..1]].concat();
            let both = Operation { opcode: both, flags: outer.flags };
            Statement::Do(Instruction { op: Op::Elementwise(both), args, ..*density })
        })
    });
}
