//! The switching functions of a differential equation: the values within its derivatives that pass
//! a threshold wherever those jump, bend, peak or have a pole.
//!
//! A step that spans such a place may see nothing of it at its stages, and so estimate no error.

use std::f64::consts::FRAC_1_PI;

use super::op::{Op, Operation, Reduction, Routine};
use super::program::{Instruction, Program, Reg, Region, Width};
use crate::maths::{Opcode, Regularity};

/// Where a switching function switches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threshold {
    Zero,
    /// At each whole number.
    Whole,
    /// Wherever it changes: it is a step function already.
    Change,
}

/// Emits the code for the switching functions of one instruction.
pub struct Switches<'a> {
    pub program: &'a mut Program,
    /// For each original register, whether it moves smoothly with the time or the state.
    pub moves: &'a [bool],
    /// Whether the instruction depends on the time alone.
    pub is_of_time: bool,
    pub code: &'a mut Region,
}

type Found = Vec<(Reg, Threshold)>;

impl Switches<'_> {
    /// The code must run before the instruction, which may overwrite an argument. The one exception
    /// is its own result, which is watched for a `Change`.
    pub fn of(&mut self, instruction: &Instruction) -> Found {
        let Instruction { op, args, result, .. } = instruction;
        let mut moving = (0..args.len()).filter(|&place| self.moves[args[place].index()]);
        if moving.clone().next().is_none() {
            return Vec::new();
        }
        let known = match (op, &args[..]) {
            (&Op::Elementwise(operation), _) => self.of_function(operation, args),
            (Op::Reduce(Reduction::Length), _) => Some(Vec::new()),
            (Op::Reduce(Reduction::Min), &[x]) => Some(self.choice(Reduction::WhichMin, x)),
            (Op::Reduce(Reduction::Max), &[x]) => Some(self.choice(Reduction::WhichMax, x)),
            (Op::Routine(Routine::Interpolate { .. }), &[knots, _, at, _])
            | (Op::Routine(Routine::Interval), &[at, knots]) => Some(self.piece(knots, at)),
            _ => None,
        };
        known.unwrap_or_else(|| match (moving.find(|&place| !op.is_smooth_in(place)), *result) {
            (Some(place), _) if matches!(op, Op::Load | Op::Offset(_)) => {
                vec![(args[place], Threshold::Whole)]
            }
            (Some(_), Some(result)) if !self.moves[result.index()] => {
                vec![(result, Threshold::Change)]
            }
            (Some(place), Some(_)) => vec![(args[place], Threshold::Whole)],
            _ => Vec::new(),
        })
    }

    fn of_function(&mut self, operation: Operation, args: &[Reg]) -> Option<Found> {
        use Opcode::*;
        use Threshold::{Whole, Zero};
        let moves = |reg: Reg| self.moves[reg.index()];
        let regularity = operation.function().regularity;
        Some(match (operation.opcode, args) {
            (opcode, &[a, b])
                if regularity == Regularity::Comparison || matches!(opcode, Pmin | Pmax) =>
            {
                let is_zero = |reg: Reg| self.program.constant(reg) == Some(&[0.0]);
                let alone = if is_zero(b) { Some(a) } else { is_zero(a).then_some(b) };
                vec![(alone.unwrap_or_else(|| self.apply(Subtract, &[a, b])), Zero)]
            }
            (Abs | Sign | Tanh | Cosh | Atan, &[x]) => vec![(x, Zero)],
            (Power, &[base, _]) if moves(base) => vec![(base, Zero)],
            // A square that is written out. The solver watches the states themselves anyway.
            (Multiply, &[a, b]) if a == b || self.is_of_time && moves(a) && moves(b) => {
                vec![(a, Zero), (b, Zero)]
            }
            (Divide, &[_, divisor]) if moves(divisor) && !self.is_of_time => vec![(divisor, Zero)],
            // At -1 a bell, a logistic step and `t * exp(-t)` are all near their greatest change.
            (Exp | Expm1, &[x]) => vec![(self.with_number(Add, x, 1.0), Zero)],
            (Floor | Ceiling | Trunc | Cospi, &[x]) => vec![(x, Whole)],
            (Round | Sinpi, &[x]) => vec![(self.with_number(Add, x, 0.5), Whole)],
            (Cos, &[x]) => vec![(self.with_number(Multiply, x, FRAC_1_PI), Whole)],
            (Sin, &[x]) => {
                let turns = self.with_number(Multiply, x, FRAC_1_PI);
                vec![(self.with_number(Add, turns, 0.5), Whole)]
            }
            (Remainder | Quotient, &[a, b]) => vec![(self.apply(Divide, &[a, b]), Whole)],
            (Dunif | Punif, &[x, low, high]) => {
                [low, high].map(|edge| (self.apply(Subtract, &[x, edge]), Zero)).into()
            }
            (Dnorm | Pnorm | Dlogis | Plogis | Dcauchy | Pcauchy, &[x, centre, _]) => {
                vec![(self.apply(Subtract, &[x, centre]), Zero)]
            }
            _ if regularity == Regularity::Classification => Vec::new(),
            _ => return self.of_distribution(operation, args),
        })
    }

    /// The ends of its support, and its median.
    fn of_distribution(&mut self, operation: Operation, args: &[Reg]) -> Option<Found> {
        use Opcode::*;
        let cumulative = match operation.opcode {
            Dgamma | Pgamma => Pgamma,
            DgammaScale | PgammaScale => PgammaScale,
            Dlnorm | Plnorm => Plnorm,
            Dweibull | Pweibull => Pweibull,
            Dchisq | Pchisq => Pchisq,
            Dexp | Pexp => Pexp,
            Dbeta | Pbeta => Pbeta,
            Dt | Pt => Pt,
            Df | Pf => Pf,
            _ => return None,
        };
        let share = self.emit(Op::Elementwise(cumulative.into()), args);
        let mut found = vec![args[0], self.with_number(Subtract, share, 0.5)];
        if cumulative == Pbeta {
            found.push(self.with_number(Subtract, args[0], 1.0));
        }
        Some(found.into_iter().map(|reg| (reg, Threshold::Zero)).collect())
    }

    /// Which element is the least or the greatest.
    fn choice(&mut self, which: Reduction, x: Reg) -> Found {
        vec![(self.emit_as(Op::Reduce(which), &[x], Width::Scalar), Threshold::Change)]
    }

    /// Between which knots a value lies. Where it can, it interpolates their count, which tells how
    /// far off the next one is.
    fn piece(&mut self, knots: Reg, at: Reg) -> Found {
        let width = Width::Vector(match self.program.width(at) {
            Width::Scalar => Some(1),
            Width::Vector(length) => length,
        });
        let is_increasing = |values: &&[f64]| {
            values.len() > 1
                && values.iter().all(|x| x.is_finite())
                && values.is_sorted_by(|a, b| a < b)
        };
        let Some(count) = self.program.constant(knots).filter(is_increasing).map(<[f64]>::len)
        else {
            let interval = self.emit_as(Op::Routine(Routine::Interval), &[at, knots], width);
            return vec![(interval, Threshold::Change)];
        };
        let places = self.program.add_numbers((0..count).map(|place| place as f64).collect());
        let outside = self.program.add_numbers([-1.0, count as f64 - 0.5, 0.0].into());
        let op = Op::Routine(Routine::Interpolate { in_steps: false });
        vec![(self.emit_as(op, &[knots, places, at, outside], width), Threshold::Whole)]
    }

    fn with_number(&mut self, opcode: Opcode, x: Reg, number: f64) -> Reg {
        let number = self.program.add_number(number);
        self.apply(opcode, &[x, number])
    }

    fn apply(&mut self, opcode: Opcode, args: &[Reg]) -> Reg {
        self.emit(Op::Elementwise(opcode.into()), args)
    }

    /// An element-wise result, as wide as its widest argument.
    fn emit(&mut self, op: Op, args: &[Reg]) -> Reg {
        let lengths = args.iter().filter_map(|&reg| match self.program.width(reg) {
            Width::Scalar => None,
            Width::Vector(length) => Some(length),
        });
        let widest = lengths.reduce(|a, b| a.zip(b).map(|(a, b)| a.max(b)));
        self.emit_as(op, args, widest.map_or(Width::Scalar, Width::Vector))
    }

    fn emit_as(&mut self, op: Op, args: &[Reg], width: Width) -> Reg {
        let (result, statement) = self.program.add_result(op, args.to_vec(), width, false);
        self.code.push(statement);
        result
    }
}
