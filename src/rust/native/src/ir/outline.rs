//! Makes a program of its own from the code for the derivatives of a differential equation.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::op::{Op, Routine};
use super::program::{
    Derivatives, INPUT, Instruction, Program, Reg, Region, Register, Statement, Width,
    each_instruction_mut, each_statement,
};
use crate::maths::Opcode;

/// Code within another program, which reads `time` and `state` and ends with `results`.
pub struct Fragment {
    pub body: Region,
    pub time: Reg,
    pub state: Vec<Reg>,
    pub results: Vec<Reg>,
}

impl Fragment {
    /// Whatever else it reads but does not write, constants apart.
    pub fn free_registers(&self, registers: &[Register]) -> Vec<Reg> {
        let mut own: HashSet<Reg> = self.state.iter().copied().chain([self.time]).collect();
        let mut read: BTreeSet<Reg> = self.results.iter().copied().collect();
        each_statement(&self.body, &mut |statement| {
            own.extend(statement.result());
            read.extend(statement.reads());
        });
        read.retain(|reg| !own.contains(reg) && registers[reg.index()].constant.is_none());
        read.into_iter().collect()
    }

    /// `parameters` are its free registers, and `length` tells how long each input is.
    pub fn outline(
        self,
        registers: &[Register],
        parameters: &[Reg],
        length: impl Fn(Reg) -> usize,
    ) -> Derivatives {
        let Self { mut body, time, state, results } = self;
        let inputs = [&[time], &state[..], parameters].concat();
        let mut program = Program::default();
        program
            .add_register(Width::Vector(Some(inputs.iter().map(|&reg| length(reg)).sum())), None);
        let (mut renamed, mut offset) = (HashMap::new(), 0);
        for &reg in &inputs {
            let (op, place, width) = match registers[reg.index()].width {
                Width::Scalar => (Op::Load, offset + 1, Width::Scalar),
                _ => (
                    Op::Routine(Routine::Slice(length(reg))),
                    offset,
                    Width::Vector(Some(length(reg))),
                ),
            };
            let args = vec![INPUT, program.add_number(place as f64)];
            let result = Some(*renamed.entry(reg).or_insert(program.add_register(width, None)));
            program.body.push(Statement::Do(Instruction { op, result, args, may_defer: false }));
            offset += length(reg);
        }
        let mut rename = |reg: Reg| {
            let Register { width, constant } = &registers[reg.index()];
            *renamed.entry(reg).or_insert_with(|| program.add_register(*width, constant.clone()))
        };
        body.iter_mut().for_each(|statement| statement.rename(&mut rename));
        let results = results.into_iter().map(&mut rename).collect();
        let parameters = parameters.iter().map(|&reg| (rename(reg), length(reg))).collect();
        let (time, state) = (rename(time), state.into_iter().map(rename).collect());
        each_instruction_mut(&mut body, &mut |instruction| {
            for (careful, plain) in
                [(Opcode::Modulo, Opcode::Remainder), (Opcode::FloorDivide, Opcode::Quotient)]
            {
                if instruction.op == Op::Elementwise(careful.into()) {
                    instruction.op = Op::Elementwise(plain.into());
                }
            }
        });
        program.body.append(&mut body);
        Derivatives { program: Program { results, ..program }, time, state, parameters }
    }
}
