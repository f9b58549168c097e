//! Changes of form that need to see how a result is made, or how it is used.

use std::collections::{HashMap, HashSet};

use super::op::{Op, Operation, Routine};
use super::program::{
    Instruction, Program, Reg, Region, Statement, Width, each_instruction, each_instruction_mut,
};
use crate::maths::Flags;

/// Calls `rewrite` on each instruction, with those that came straight before it. What it returns
/// goes in front.
fn rewrite_each(
    region: &mut Region,
    rewrite: &mut impl FnMut(&mut Instruction, &HashMap<Reg, Instruction>) -> Option<Instruction>,
) {
    let mut earlier = HashMap::new();
    for mut statement in std::mem::take(region) {
        match &mut statement {
            Statement::Do(instruction) if instruction.op != Op::Copy => {
                region.extend(rewrite(instruction, &earlier).map(Statement::Do));
                earlier.extend(instruction.result.map(|result| (result, instruction.clone())));
            }
            // Either may change a variable that an earlier instruction read.
            other => {
                other.regions_mut().for_each(|inner| rewrite_each(inner, rewrite));
                earlier = HashMap::new();
            }
        }
        region.push(statement);
    }
}

/// A density, the argument of it that an inverse link gives, that link with its other arguments,
/// and the entry that also takes the linear predictor.
const CANONICAL_LINKS: [(&str, usize, &str, &[f64], &str); 2] =
    [("dpois", 1, "exp", &[], "dpois_log"), ("dbinom", 2, "plogis", &[0.0, 1.0], "dbinom_logit")];

/// Readies a program for differentiation. Under its canonical link, the derivative of a density in
/// the linear predictor is just the residual.
pub fn use_canonical_links(program: &mut Program) {
    let mut body = std::mem::take(&mut program.body);
    rewrite_each(&mut body, &mut |density, earlier| {
        let Op::Elementwise(outer) = density.op else { return None };
        let &(_, place, name, others, both) =
            CANONICAL_LINKS.iter().find(|link| link.0 == outer.function.name)?;
        let link = earlier.get(&density.args[place])?;
        let constants = link.args[1..].iter().map(|&reg| program.constant(reg));
        let fits = matches!(link.op, Op::Elementwise(inner) if inner.function.name == name && inner.flags == Flags::PLAIN)
            && constants.eq(others.chunks(1).map(Some));
        if fits {
            density.args.push(link.args[0]);
            let both = Operation::named(both, density.args.len());
            density.op = Op::Elementwise(Operation { flags: outer.flags, ..both });
        }
        None
    });
    program.body = body;
}

/// Turns `f(alpha[group])` into `f(alpha)[group]`, where that is much less work.
pub fn gather_late(program: &mut Program) {
    let mut lengths = program.lengths();
    let mut body = std::mem::take(&mut program.body);
    rewrite_each(&mut body, &mut |outer, earlier| {
        let Op::Elementwise(operation) = outer.op else { return None };
        let mut vectors = outer.args.iter().filter(|&&reg| program.width(reg) != Width::Scalar);
        let (&only, None) = (vectors.next()?, vectors.next()) else { return None };
        let gather = earlier.get(&only)?;
        let Op::Routine(Routine::Gather(offsets)) = &gather.op else { return None };
        let source = gather.args[0];
        let length = lengths[source.index()]?;
        // An element that is never gathered must not defer.
        let pays = operation.is_costly()
            && 2 * length <= offsets.len()
            && offsets.iter().collect::<HashSet<_>>().len() == length;
        pays.then(|| {
            let few = program.add_register(Width::Vector(Some(length)), None);
            lengths.push(Some(length));
            let args = outer.args.iter().map(|&reg| if reg == only { source } else { reg });
            let inner = Instruction { result: Some(few), args: args.collect(), ..outer.clone() };
            *outer = Instruction {
                result: outer.result,
                args: vec![few, gather.args[1]],
                ..gather.clone()
            };
            inner
        })
    });
    program.body = body;
}

/// Lets a Cholesky factor be of a nearly singular matrix if it is only multiplied by, as in a
/// non-centred Gaussian process. Its rounding is then small beside the product. It returns whether
/// there was such a factor.
pub fn relax_multiplied_factors(program: &mut Program) -> bool {
    let moves = |instruction: &Instruction| match instruction.op {
        Op::Elementwise(operation) => operation.is("*", 2),
        Op::Routine(Routine::Gather(_) | Routine::Slice(_)) | Op::Copy => true,
        _ => false,
    };
    // Registers whose small elements matter, since they reach something other than a product.
    let mut is_read_closely: HashSet<Reg> = program.results.iter().copied().collect();
    let mut movers = Vec::new();
    each_instruction(&program.body, |instruction| match instruction.op {
        Op::Routine(Routine::Multiply { .. } | Routine::Cross { .. }) => {}
        _ if moves(instruction) => movers.push(instruction),
        _ => is_read_closely.extend(&instruction.args),
    });
    let mut known = 0;
    while std::mem::replace(&mut known, is_read_closely.len()) < is_read_closely.len() {
        for mover in movers.iter().rev() {
            if mover.result.is_some_and(|result| is_read_closely.contains(&result)) {
                is_read_closely.extend(&mover.args);
            }
        }
    }
    let mut found = false;
    each_instruction_mut(&mut program.body, &mut |instruction| {
        if let Op::Routine(Routine::Cholesky { is_only_multiplied, .. }) = &mut instruction.op {
            *is_only_multiplied =
                instruction.result.is_some_and(|root| !is_read_closely.contains(&root));
            found |= *is_only_multiplied;
        }
    });
    found
}
