//! Works on each distinct row of the data once: the cells of a factorial design, the values of a
//! count, one triangle of a kernel matrix, or `alpha` where the code has `alpha[group]`.

use std::collections::HashMap;
use std::rc::Rc;

use super::rewriter::{Rewriter, rewrite};
use crate::ir::{Instruction, Op, Program, Reduction, Reg, Routine, Statement, Width};
use crate::maths::Opcode;
use crate::tuning::options;

options! { DistinctOptions "distinct" {
    /// Fewer elements saved do not pay for the further steps.
    least_saving: usize = 32,
    /// How far back a vector's definition is followed.
    deepest: usize = 16,
}}

/// These two bound the time that a translation spends here.
const MOST_CLASSES: usize = 1 << 16;
const MOST_ELEMENTS: usize = 1 << 24;

/// For each element of a vector, a number that it shares with those that always equal it.
struct Classes {
    of: Vec<u32>,
    /// The first element of each class.
    firsts: Vec<u32>,
}

impl Classes {
    /// `None` unless the classes are at most half of the elements.
    fn by(length: usize, key: impl Fn(usize) -> u64) -> Option<Rc<Self>> {
        let (mut numbers, mut of, mut firsts) = (HashMap::new(), Vec::new(), Vec::new());
        for place in 0..length {
            of.push(*numbers.entry(key(place)).or_insert_with(|| {
                firsts.push(place as u32);
                firsts.len() as u32 - 1
            }));
            (firsts.len() <= MOST_CLASSES.min(length / 2)).then_some(())?;
        }
        Some(Rc::new(Self { of, firsts }))
    }

    /// Elements are alike if they are so in each of the parts.
    fn common(mut parts: impl Iterator<Item = Option<Rc<Self>>>) -> Option<Rc<Self>> {
        let first = parts.next()??;
        parts.try_fold(first, |a, b| {
            let b = b.filter(|b| b.of.len() == a.of.len())?;
            if a.of == b.of {
                return Some(a);
            }
            Self::by(a.of.len(), |place| u64::from(a.of[place]) << 32 | u64::from(b.of[place]))
        })
    }

    fn of_constants(values: &[f64]) -> Option<Rc<Self>> {
        Self::by(values.len(), |place| values[place].to_bits())
    }
}

pub fn compact_rows(program: &mut Program, &options: &DistinctOptions) {
    let (classes, taken) = Default::default();
    let mut rows = DistinctRows { options, classes, elements: 0, taken };
    rewrite(program, |code, next| rows.compact(code, next));
}

struct DistinctRows {
    options: DistinctOptions,
    classes: HashMap<Reg, Option<Rc<Classes>>>,
    elements: usize,
    /// The rows that the instruction in hand has taken of each register.
    taken: HashMap<(Reg, Vec<u32>), Reg>,
}

impl DistinctRows {
    fn compact(&mut self, code: &mut Rewriter, next: &Instruction) -> Option<Statement> {
        use Reduction::{All, Any, Sum};
        let classes = match next.op {
            Op::Elementwise(operation) if operation.is_costly() => self.of_result(code, next, 0)?,
            Op::Reduce(Sum(_) | All | Any) if code.is_read_once(next.args[0]) => {
                self.of_register(code, next.args[0], 0)?
            }
            _ => return None,
        };
        let Classes { of, firsts } = &*classes;
        (of.len() - firsts.len() >= self.options.least_saving).then_some(())?;
        self.taken = HashMap::new();
        let mut args: Vec<Reg> =
            next.args.iter().map(|&reg| self.rows(code, reg, firsts, 0)).collect();
        let width = Width::Vector(Some(firsts.len()));
        let op = match next.op {
            Op::Elementwise(_) => {
                args = vec![
                    code.emit(next.op.clone(), args, width, next.may_defer),
                    code.program.add_number(0.0),
                ];
                let op = Op::Routine(Routine::Gather(of[..].into()));
                return Some(Statement::Do(Instruction { op, args, may_defer: false, ..*next }));
            }
            Op::Reduce(Sum(_)) => {
                let mut counts = vec![0.0; firsts.len()];
                of.iter().for_each(|&class| counts[class as usize] += 1.0);
                args.push(code.program.add_numbers(counts.into()));
                args = vec![code.elementwise(Opcode::Multiply, &args, width)];
                Op::Reduce(Sum(Some(firsts.len())))
            }
            _ => next.op.clone(),
        };
        Some(Statement::Do(Instruction { op, args, ..*next }))
    }

    fn of_register(&mut self, code: &Rewriter, reg: Reg, depth: usize) -> Option<Rc<Classes>> {
        if let Some(known) = self.classes.get(&reg) {
            return known.clone();
        }
        let classes = match code.program.constant(reg) {
            Some(values) => Classes::of_constants(values),
            None => self.of_result(code, code.definition(reg)?, depth + 1),
        };
        self.classes.insert(reg, classes.clone());
        classes
    }

    fn of_result(
        &mut self,
        code: &Rewriter,
        next: &Instruction,
        depth: usize,
    ) -> Option<Rc<Classes>> {
        let length =
            code.length(next.result?).filter(|&length| length > self.options.least_saving)?;
        self.elements += length;
        (depth < self.options.deepest && self.elements < MOST_ELEMENTS).then_some(())?;
        let classes = match next.op {
            Op::Elementwise(_) => {
                let vectors = next.args.iter().filter(|&&reg| !code.is_scalar(reg));
                Classes::common(vectors.map(|&reg| self.of_register(code, reg, depth)))
            }
            Op::Routine(Routine::Multiply { rows, columns: 1, .. }) => Classes::common(
                code.program.constant(next.args[0])?.chunks(rows).map(Classes::of_constants),
            ),
            Op::Routine(Routine::Gather(ref offsets)) => match self.source(code, next, depth) {
                Some(source) => {
                    Classes::by(length, |place| source.of[offsets[place] as usize].into())
                }
                None => Classes::by(length, |place| offsets[place].into()),
            },
            _ => None,
        };
        classes.filter(|classes| classes.of.len() == length)
    }

    /// The classes of what a gather reads, if its offsets are that vector's own.
    fn source(
        &mut self,
        code: &Rewriter,
        gather: &Instruction,
        depth: usize,
    ) -> Option<Rc<Classes>> {
        let Op::Routine(Routine::Gather(offsets)) = &gather.op else { return None };
        (code.program.constant(gather.args[1])? == [0.0]).then_some(())?;
        let classes = self.of_register(code, gather.args[0], depth)?;
        offsets.iter().all(|&offset| (offset as usize) < classes.of.len()).then_some(classes)
    }

    /// Those elements of a register, worked out afresh from the same rows of the data.
    fn rows(&mut self, code: &mut Rewriter, reg: Reg, rows: &[u32], depth: usize) -> Reg {
        if code.is_scalar(reg) {
            return reg;
        }
        let key = (reg, rows.to_vec());
        if let Some(&taken) = self.taken.get(&key) {
            return taken;
        }
        let taken = self.take_rows(code, reg, rows, depth + 1);
        *self.taken.entry(key).or_insert(taken)
    }

    fn take_rows(&mut self, code: &mut Rewriter, reg: Reg, rows: &[u32], depth: usize) -> Reg {
        let pick =
            |values: &[f64]| rows.iter().map(|&row| values[row as usize]).collect::<Vec<_>>();
        if let Some(values) = code.program.constant(reg) {
            return code.program.add_numbers(pick(values).into());
        }
        let is_repetitive =
            depth < self.options.deepest && self.of_register(code, reg, 0).is_some();
        let Some(definition) = code.definition(reg).filter(|_| is_repetitive).cloned() else {
            let base = code.program.add_number(0.0);
            return gather(code, reg, base, rows);
        };
        let (width, args) = (Width::Vector(Some(rows.len())), &definition.args);
        match definition.op {
            Op::Routine(Routine::Gather(ref offsets)) => {
                let rows: Vec<u32> = rows.iter().map(|&row| offsets[row as usize]).collect();
                match self.source(code, &definition, 0) {
                    Some(_) => self.rows(code, args[0], &rows, depth),
                    None => gather(code, args[0], args[1], &rows),
                }
            }
            Op::Routine(Routine::Multiply { rows: all, inner, columns }) => {
                let design = code.program.constant(args[0]).into_iter().flat_map(|x| x.chunks(all));
                let args = vec![code.program.add_numbers(design.flat_map(pick).collect()), args[1]];
                let product = Routine::Multiply { rows: rows.len(), inner, columns };
                code.emit(Op::Routine(product), args, width, false)
            }
            Op::Elementwise(operation) if !operation.is_costly() => {
                let args = args.iter().map(|&arg| self.rows(code, arg, rows, depth)).collect();
                code.emit(definition.op, args, width, false)
            }
            _ => {
                let base = code.program.add_number(0.0);
                gather(code, reg, base, rows)
            }
        }
    }
}

fn gather(code: &mut Rewriter, from: Reg, base: Reg, offsets: &[u32]) -> Reg {
    let width = Width::Vector(Some(offsets.len()));
    let is_whole = code.program.width(from) == width
        && code.length(from) == Some(offsets.len())
        && code.program.constant(base) == Some(&[0.0])
        && offsets.iter().copied().eq(0..offsets.len() as u32);
    if is_whole {
        return from;
    }
    code.emit(Op::Routine(Routine::Gather(offsets.into())), vec![from, base], width, false)
}
