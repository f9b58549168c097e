//! Emits instructions. It computes nothing twice, and nothing inside a loop that the loop
//! does not change.

use std::collections::HashMap;
use std::rc::Rc;

use super::{Block, Instruction, Listing, Op, Operation, Reduction, Reg, Register, Routine, Width};

type Computation = (Op, Vec<Reg>, Width);

#[derive(Default)]
pub struct Builder {
    blocks: Vec<Vec<Instruction>>,
    current: Block,
    registers: Vec<Register>,
    inputs: usize,
    scalar_constants: HashMap<u64, Reg>,
    vector_constants: HashMap<*const f64, Reg>,
    /// Results that every path to this place has computed, and the order they came in.
    available: HashMap<Computation, Reg>,
    history: Vec<Computation>,
    /// The first block of each open loop. The block before it runs once.
    loops: Vec<Block>,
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
    pub fn new() -> Self {
        Self { blocks: vec![Vec::new()], ..Self::default() }
    }

    /// Inputs must be declared before any other register.
    pub fn inputs(&mut self, count: usize) -> Vec<Reg> {
        debug_assert_eq!(self.inputs, self.registers.len());
        self.inputs += count;
        (0..count).map(|_| self.register(Width::Scalar)).collect()
    }

    pub fn register(&mut self, width: Width) -> Reg {
        self.registers.push(Register { width, constant: None, depth: self.loops.len() });
        Reg(self.registers.len() as u32 - 1)
    }

    /// Registers are numbered in order and never reused, so later ones compare above this.
    pub fn next_register(&self) -> Reg {
        Reg(self.registers.len() as u32)
    }

    pub fn width(&self, reg: Reg) -> Width {
        self.registers[reg.index()].width
    }

    fn constant_register(&mut self, width: Width, values: Rc<[f64]>) -> Reg {
        self.registers.push(Register { width, constant: Some(values), depth: 0 });
        Reg(self.registers.len() as u32 - 1)
    }

    pub fn number(&mut self, value: f64) -> Reg {
        if let Some(&reg) = self.scalar_constants.get(&value.to_bits()) {
            return reg;
        }
        let reg = self.constant_register(Width::Scalar, Rc::new([value]));
        self.scalar_constants.insert(value.to_bits(), reg);
        reg
    }

    pub fn numbers(&mut self, values: &Rc<[f64]>) -> Reg {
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
        match op {
            Op::Elementwise(operation) => operation.may_defer(),
            Op::Load => {
                self.constant(args[1]).is_none() || self.width(args[0]) == Width::Vector(None)
            }
            Op::Routine(Routine::Gather(_) | Routine::Slice(_) | Routine::Scatter(_)) => false,
            Op::Concatenate | Op::Copy | Op::Total => false,
            Op::Reduce(reduction) => !matches!(reduction, Reduction::Length | Reduction::Sum(_)),
            _ => true,
        }
    }

    /// The result of an instruction that depends on its arguments alone.
    pub fn compute(&mut self, op: Op, args: Vec<Reg>, width: Width) -> Reg {
        let computation = (op, args, width);
        if let Some(&reg) = self.available.get(&computation) {
            return reg;
        }
        let (op, args, _) = computation.clone();
        let may_defer = self.may_defer(&op, &args);
        let depth =
            self.shallowest_depth(&args, may_defer || width != Width::Scalar || op == Op::Load);
        let result = self.register(width);
        self.registers[result.index()].depth = depth;
        let block = self.loops.get(depth).map_or(self.current, |header| header - 1);
        self.blocks[block].push(Instruction { op, result: Some(result), args, may_defer });
        self.available.insert(computation.clone(), result);
        self.history.push(computation);
        result
    }

    /// What is costly or may defer leaves a loop only if every turn of the loop runs it.
    fn shallowest_depth(&self, args: &[Reg], only_if_certain: bool) -> usize {
        let here = self.loops.len();
        let needed = args.iter().map(|reg| self.registers[reg.index()].depth).max().unwrap_or(0);
        match (only_if_certain, self.loops.last() == Some(&self.current)) {
            (false, _) => needed.min(here),
            (true, true) => needed.clamp(here - 1, here),
            (true, false) => here,
        }
    }

    /// An operator or internal function on scalars.
    pub fn scalar(&mut self, name: &str, args: &[Reg]) -> Reg {
        self.operate(Operation::named(name, args.len()), args.to_vec(), Width::Scalar)
    }

    pub fn operate(&mut self, operation: Operation, args: Vec<Reg>, width: Width) -> Reg {
        if width == Width::Scalar && !operation.may_defer() {
            let mut values = [0.0; crate::maths::MAX_ARGS];
            let mut known = args.iter().zip(&mut values);
            if known.all(|(&reg, value)| self.constant(reg).map(|x| *value = x[0]).is_some()) {
                let varying = vec![None; args.len()];
                let kernel = (operation.function.specialise)(operation.flags, &varying).kernel;
                return self.number((kernel.scalar)(&values));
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
        let may_defer = self.may_defer(&op, &args);
        self.blocks[block].push(Instruction { op, result, args, may_defer });
    }

    /// A changed copy of `vector`. The optimiser drops the copy where it can.
    pub fn update(&mut self, vector: Reg, op: Op, args: Vec<Reg>) -> Reg {
        let result = self.register(Width::Vector(None));
        self.emit(Op::Copy, Some(result), vec![vector]);
        self.emit(op, Some(result), args);
        result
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

    /// Starts a block, which the last one falls into unless it jumps.
    pub fn start_block(&mut self) -> Block {
        self.blocks.push(Vec::new());
        self.current = self.blocks.len() - 1;
        self.current
    }

    /// Goes on if `condition` is true. Pass the result to [`Self::otherwise`].
    pub fn branch(&mut self, condition: Reg) -> Block {
        let block = self.current;
        self.emit(Op::Branch(0), None, vec![condition]);
        self.start_block();
        block
    }

    /// Starts the block where that branch's condition is false.
    pub fn otherwise(&mut self, branch: Block) {
        let target = self.start_block();
        // Only hoisted instructions are added to earlier blocks, and never to one that branches.
        self.blocks[branch].last_mut().expect("a branch ends its block").op = Op::Branch(target);
    }

    /// Starts a loop's first block. `changing` are the registers that each turn rewrites.
    pub fn open_loop(&mut self, changing: impl IntoIterator<Item = Reg>) -> Block {
        let header = self.start_block();
        self.loops.push(header);
        for reg in changing {
            self.registers[reg.index()].depth = self.loops.len();
        }
        header
    }

    pub fn close_loop(&mut self) {
        self.loops.pop();
    }

    pub fn mark(&self) -> CodeMark {
        CodeMark {
            block: self.current,
            length: self.blocks[self.current].len(),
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
        self.blocks[mark.block].truncate(mark.length);
        self.loops.truncate(mark.loops);
        self.current = mark.block;
    }

    pub fn finish(self) -> Listing {
        let mut targets = vec![false; self.blocks.len()];
        let jumps = self.blocks.iter().flatten().filter_map(|instruction| instruction.op.target());
        jumps.for_each(|block| targets[block] = true);
        let mut instructions = Vec::new();
        for (block, code) in self.blocks.into_iter().enumerate() {
            if targets[block] {
                let op = Op::Label(block);
                instructions.push(Instruction { op, result: None, args: vec![], may_defer: false });
            }
            instructions.extend(code);
        }
        Listing { instructions, registers: self.registers, inputs: self.inputs }
    }
}
