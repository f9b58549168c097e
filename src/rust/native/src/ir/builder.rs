//! Emits instructions. It computes nothing twice, and nothing inside a loop that the loop
//! does not change.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::op::{Op, Operation};
use super::optimise::remove_unused;
use super::outline::Fragment;
use super::program::{
    Count, Derivatives, Equations, INPUT, Instruction, Program, Reg, Register, Width,
    each_instruction,
};
use super::regions::{BasicBlock, Block, Boundary, nest, open_branches};
use super::sensitivity::relax_sums;
use crate::deferral::Deferral;
use crate::maths::Opcode;

type Computation = (Op, Vec<Reg>, Width);

#[derive(Default)]
pub struct Builder {
    blocks: Vec<BasicBlock>,
    current: Block,
    registers: Vec<Register>,
    /// For each register, how many loops enclose its definition.
    depths: Vec<usize>,
    scalar_constants: HashMap<u64, Reg>,
    vector_constants: HashMap<*const f64, Reg>,
    /// Results that every path to this place has computed, and the order they came in.
    available: HashMap<Computation, Reg>,
    history: Vec<Computation>,
    /// The first block of each open loop. The block before it runs once.
    loops: Vec<Block>,
    /// Whether what is emitted has no duty to defer, since R never computes it.
    is_quiet: bool,
    /// The lengths of the results of updates, where their widths do not tell.
    updated_lengths: HashMap<Reg, usize>,
    equations: Vec<Arc<Equations>>,
}

/// A place to go back to.
#[derive(Clone, Copy)]
pub struct CodeMark {
    block: Block,
    length: usize,
    history: usize,
    loops: usize,
}

impl Builder {
    pub fn new(input_length: usize) -> Self {
        let mut builder =
            Self { blocks: vec![BasicBlock::new(Boundary::Start)], ..Self::default() };
        builder.register(Width::Vector(Some(input_length)));
        builder
    }

    /// For code that runs after a program with these registers, and computes what R does not.
    pub fn after(registers: Vec<Register>) -> Self {
        let mut builder = Self {
            blocks: vec![BasicBlock::new(Boundary::Start)],
            depths: vec![0; registers.len()],
            is_quiet: true,
            ..Self::default()
        };
        for (reg, register) in (0..).map(Reg).zip(&registers) {
            if let (Width::Scalar, Some(value)) = (register.width, &register.constant) {
                builder.scalar_constants.insert(value[0].to_bits(), reg);
            }
        }
        Self { registers, ..builder }
    }

    fn add_register(&mut self, register: Register, depth: usize) -> Reg {
        self.registers.push(register);
        self.depths.push(depth);
        Reg(self.registers.len() as u32 - 1)
    }

    pub fn register(&mut self, width: Width) -> Reg {
        self.add_register(Register { width, constant: None }, self.loops.len())
    }

    /// Registers are numbered in order and never reused, so later ones compare above this.
    pub fn next_register(&self) -> Reg {
        Reg(self.registers.len() as u32)
    }

    pub fn width(&self, reg: Reg) -> Width {
        self.registers[reg.index()].width
    }

    fn constant_register(&mut self, width: Width, values: Arc<[f64]>) -> Reg {
        self.add_register(Register { width, constant: Some(values) }, 0)
    }

    pub fn number(&mut self, value: f64) -> Reg {
        if let Some(&reg) = self.scalar_constants.get(&value.to_bits()) {
            return reg;
        }
        let reg = self.constant_register(Width::Scalar, Arc::new([value]));
        self.scalar_constants.insert(value.to_bits(), reg);
        reg
    }

    pub fn numbers(&mut self, values: &Arc<[f64]>) -> Reg {
        if let Some(&reg) = self.vector_constants.get(&values.as_ptr()) {
            return reg;
        }
        let reg = self.constant_register(Width::Vector(Some(values.len())), values.clone());
        self.vector_constants.insert(values.as_ptr(), reg);
        reg
    }

    pub fn constant(&self, reg: Reg) -> Option<&[f64]> {
        self.registers[reg.index()].constant.as_deref()
    }

    fn may_defer(&self, op: &Op, args: &[Reg]) -> bool {
        let is_within = *op == Op::Load
            && self.constant(args[1]).is_some()
            && self.width(args[0]) != Width::Vector(None);
        op.effects().may_defer && !is_within
    }

    /// The result of an instruction that depends on its arguments alone.
    pub fn compute(&mut self, op: Op, args: Vec<Reg>, width: Width) -> Reg {
        debug_assert!(op.effects().is_repeatable(), "{op:?} must be emitted where it is");
        let computation = (op, args, width);
        if let Some(&reg) = self.available.get(&computation) {
            return reg;
        }
        let (op, args, _) = computation.clone();
        let may_defer = self.may_defer(&op, &args);
        let depth =
            self.shallowest_depth(&args, may_defer || width != Width::Scalar || op == Op::Load);
        let result = self.register(width);
        self.depths[result.index()] = depth;
        let block = self.loops.get(depth).map_or(self.current, |header| header - 1);
        self.emit_in(block, op, Some(result), args);
        self.available.insert(computation.clone(), result);
        self.history.push(computation);
        result
    }

    /// What is costly or may defer leaves a loop only if every turn of the loop runs it.
    fn shallowest_depth(&self, args: &[Reg], only_if_certain: bool) -> usize {
        let here = self.loops.len();
        let needed = args.iter().map(|reg| self.depths[reg.index()]).max().unwrap_or(0);
        match (only_if_certain, self.loops.last() == Some(&self.current)) {
            (false, _) => needed.min(here),
            (true, true) => needed.clamp(here - 1, here),
            (true, false) => here,
        }
    }

    /// An element-wise function of scalars.
    pub fn scalar(&mut self, opcode: Opcode, args: &[Reg]) -> Reg {
        self.operate(opcode.into(), args.to_vec(), Width::Scalar)
    }

    pub fn operate(&mut self, operation: Operation, args: Vec<Reg>, width: Width) -> Reg {
        if width == Width::Scalar && !operation.function().may_defer {
            if let Some(known) =
                args.iter().map(|&reg| self.constant(reg)).collect::<Option<Vec<_>>>()
            {
                return self.number(operation.on_constants(&known, 1)[0]);
            }
        }
        self.compute(Op::Elementwise(operation), args, width)
    }

    /// Emits an instruction right here, whatever came before.
    pub fn emit(&mut self, op: Op, result: Option<Reg>, args: Vec<Reg>) {
        self.emit_in(self.current, op, result, args);
    }

    /// Emits at the end of an earlier block.
    pub fn emit_in(&mut self, block: Block, op: Op, result: Option<Reg>, args: Vec<Reg>) {
        let may_defer = !self.is_quiet && self.may_defer(&op, &args);
        self.blocks[block].instructions.push(Instruction { op, result, args, may_defer });
    }

    /// The result of an instruction that updates its first argument. It stays where it is, so that
    /// the change can be made in place.
    pub fn update(&mut self, op: Op, args: Vec<Reg>, length: Option<usize>) -> Reg {
        let result = self.register(Width::Vector(length));
        self.updated_lengths.extend(self.first_length(args[0]).map(|length| (result, length)));
        self.emit(op, Some(result), args);
        result
    }

    /// The length that a register has, unless a loop or an assignment past its end changes it.
    fn first_length(&self, reg: Reg) -> Option<usize> {
        match self.width(reg) {
            Width::Scalar => Some(1),
            Width::Vector(length) => length.or(self.updated_lengths.get(&reg).copied()),
        }
    }

    pub fn defer_if(&mut self, condition: Reg) {
        if self.constant(condition) != Some(&[0.0]) {
            // Computed, so that it leaves a loop together with whatever it guards.
            self.compute(Op::DeferIf, vec![condition], Width::Scalar);
        }
    }

    pub fn current(&self) -> Block {
        self.current
    }

    /// Goes back to the end of a path that is yet to be joined.
    pub fn resume(&mut self, block: Block) {
        self.current = block;
    }

    /// Makes these copies, as (to, from), all as if at once.
    pub fn copy_all(&mut self, mut moves: Vec<(Reg, Reg)>) {
        moves.retain(|(to, from)| to != from);
        let targets: HashSet<Reg> = moves.iter().map(|&(to, _)| to).collect();
        for (_, from) in moves.iter_mut().filter(|(_, from)| targets.contains(from)) {
            let saved = self.register(self.width(*from));
            self.emit(Op::Copy, Some(saved), vec![std::mem::replace(from, saved)]);
        }
        moves.into_iter().for_each(|(to, from)| self.emit(Op::Copy, Some(to), vec![from]));
    }

    fn start_block(&mut self, entry: Boundary) -> Block {
        self.blocks.push(BasicBlock::new(entry));
        self.current = self.blocks.len() - 1;
        self.current
    }

    /// Starts the code for a true `condition`. Each path through it must defer or go to a join.
    pub fn branch(&mut self, condition: Reg) {
        self.start_block(Boundary::Then(condition));
    }

    /// Starts the code for the innermost open branch's false condition.
    pub fn otherwise(&mut self) {
        self.start_block(Boundary::Otherwise);
    }

    /// Goes on from the ends of these blocks, which all come after `start`.
    pub fn join(&mut self, start: CodeMark, paths: &[Block]) {
        let join = self.start_block(Boundary::Join { start: start.block });
        paths.iter().for_each(|&block| self.blocks[block].leaves_for = Some(join));
    }

    /// Starts a loop's body. `changing` are the registers that each turn rewrites.
    pub fn open_loop(&mut self, changing: impl IntoIterator<Item = Reg>) {
        let header = self.start_block(Boundary::Body);
        self.loops.push(header);
        for reg in changing {
            self.depths[reg.index()] = self.loops.len();
        }
    }

    /// Without a count, only a join ends the loop.
    pub fn close_loop(&mut self, count: Option<Count>) {
        self.loops.pop();
        self.start_block(Boundary::AfterLoop(count));
    }

    /// Takes the body of the innermost loop out, as the derivatives of an equation, and returns the
    /// registers for its parameters too. `None` if the length of one is not known.
    pub fn outline(
        &mut self,
        time: Reg,
        state: Vec<Reg>,
        results: Vec<Reg>,
    ) -> Option<(Derivatives, Vec<Reg>)> {
        let header = self.loops.pop()?;
        self.current = header - 1;
        let body = nest(self.blocks.split_off(header), header);
        let fragment = Fragment { body, time, state, results };
        let parameters = fragment.free_registers(&self.registers);
        parameters.iter().try_for_each(|&reg| self.first_length(reg).map(drop))?;
        let length = |reg: Reg| self.first_length(reg).unwrap_or(0);
        let mut derivatives = fragment.outline(&self.registers, &parameters, length);
        let mut solves = false;
        each_instruction(&derivatives.program.body, |next| {
            solves |= matches!(next.op, Op::Solve(_))
        });
        derivatives.program.equations.extend(self.equations.iter().filter(|_| solves).cloned());
        remove_unused(&mut derivatives.program);
        relax_sums(&mut derivatives.program);
        Some((derivatives, parameters))
    }

    /// Gives the program these equations, and returns their number.
    pub fn own(&mut self, equations: Equations) -> usize {
        self.equations.push(equations.into());
        self.equations.len() - 1
    }

    pub fn mark(&self) -> CodeMark {
        CodeMark {
            block: self.current,
            length: self.blocks[self.current].instructions.len(),
            history: self.history.len(),
            loops: self.loops.len(),
        }
    }

    /// Forgets results since `mark`, because not every path from here has computed them.
    pub fn forget(&mut self, mark: CodeMark) {
        for computation in self.history.drain(mark.history.min(self.history.len())..) {
            self.available.remove(&computation);
        }
    }

    /// Removes the code since `mark`.
    pub fn rewind(&mut self, mark: CodeMark) {
        self.forget(mark);
        self.blocks.truncate(mark.block + 1);
        self.blocks[mark.block].instructions.truncate(mark.length);
        self.blocks[mark.block].leaves_for = None;
        self.loops.truncate(mark.loops);
        self.current = mark.block;
    }

    pub fn is_in_loop(&self) -> bool {
        !self.loops.is_empty()
    }

    /// Whether the code since `mark` calls R.
    pub fn calls_r_since(&self, mark: CodeMark) -> bool {
        let later = self.blocks[mark.block + 1..].iter().flat_map(|block| &block.instructions);
        let mut since = self.blocks[mark.block].instructions[mark.length..].iter().chain(later);
        since.any(|instruction| instruction.effects().calls_r)
    }

    /// The code so far, outside any loop, as a program. It defers here, and at the ends of the
    /// `pending` blocks, which are yet to be joined.
    pub fn so_far(&self, pending: impl Iterator<Item = Block>) -> Program {
        let mut blocks = self.blocks.clone();
        for block in pending.chain([self.current]) {
            let op = Op::Defer(Deferral::Beyond);
            blocks[block].instructions.push(Instruction {
                op,
                result: None,
                args: Vec::new(),
                may_defer: true,
            });
        }
        blocks.extend(vec![BasicBlock::new(Boundary::Otherwise); open_branches(&blocks)]);
        let (registers, equations) = (self.registers.clone(), self.equations.clone());
        Self { blocks, registers, equations, ..Self::default() }.finish(vec![INPUT])
    }

    pub fn finish(self, results: Vec<Reg>) -> Program {
        let Self { blocks, registers, equations, .. } = self;
        Program { body: nest(blocks, 0), registers, results, equations, leaving: None }
    }
}
