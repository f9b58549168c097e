//! Finds the times at which a derivative may jump or bend, so that a solver does not step over a
//! pulse.

use super::op::{Op, Reduction, Routine};
use super::program::{Derivatives, Instruction, each_instruction};

const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];
/// Functions with a derivative almost everywhere, which may still switch something on or off.
const KINKED: [&str; 7] = ["abs", "pmin", "pmax", "remainder", "dunif", "dexp", "punif"];

#[derive(Debug, Default)]
pub struct Switches {
    pub times: Vec<f64>,
    /// The parameters, by place, whose elements are such times.
    pub parameters: Vec<usize>,
    /// Whether there may be others, as for `t %% 24 < 1`.
    pub has_unknown: bool,
}

fn may_switch_in(instruction: &Instruction, place: usize) -> bool {
    match instruction.op {
        Op::Elementwise(operation) if operation.function.name.starts_with("is.") => false,
        Op::Elementwise(operation) if KINKED.contains(&operation.function.name) => true,
        Op::Reduce(Reduction::Min | Reduction::Max) => true,
        Op::Reduce(Reduction::Length) => false,
        Op::Routine(Routine::Interpolate { .. }) => place % 2 == 0,
        ref op => !op.is_smooth_in(place),
    }
}

pub fn switches(derivatives: &Derivatives) -> Switches {
    let Derivatives { ref program, time, ref parameters, .. } = *derivatives;
    let moves = program.reached_from([time], |next, place| next.op.is_smooth_in(place));
    let mut found = Switches::default();
    each_instruction(&program.body, |instruction| {
        for (place, &arg) in instruction.args.iter().enumerate() {
            if !moves[arg.index()] || !may_switch_in(instruction, place) {
                continue;
            }
            let edges = match instruction.op {
                _ if arg != time => None,
                Op::Elementwise(operation) if COMPARISONS.contains(&operation.function.name) => {
                    Some(instruction.args[1 - place])
                }
                Op::Routine(Routine::Interpolate { .. }) => Some(instruction.args[0]),
                Op::Routine(Routine::Interval) => Some(instruction.args[1]),
                _ => None,
            };
            let parameter = parameters.iter().position(|&(reg, _)| Some(reg) == edges);
            match (edges.and_then(|reg| program.constant(reg)), parameter) {
                (Some(times), _) => found.times.extend(times),
                (_, Some(parameter)) => found.parameters.push(parameter),
                _ => found.has_unknown = true,
            }
        }
    });
    found.times.sort_by(f64::total_cmp);
    found.times.dedup();
    found
}
