//! The first step of lowering: regions become jumps, and updates are made in place on a copy.

use crate::ir::{
    CostOptions, Count, INPUT, Instruction, Label, Loop, Op, Program, Reg, Register, Statement,
    Uses, Width, each_statement, instruction_cost,
};

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// An update's result is its target, which is not among its arguments.
    Compute(Op),
    /// A copy of a vector that nothing reads again, which costs nothing.
    Take,
    Label(Label),
    Jump(Label),
    /// Jumps if its argument is true, or if it is false. It defers if that is `NA`.
    Branch {
        when: bool,
        to: Label,
    },
    /// `(last)`: unless the result has reached `last`, moves it by one and jumps.
    Next {
        start: Label,
        is_descending: bool,
    },
    Return,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub action: Action,
    pub result: Option<Reg>,
    pub args: Vec<Reg>,
    pub may_defer: bool,
    pub cost: u64,
}

impl Line {
    pub fn op(&self) -> Option<&Op> {
        let Action::Compute(op) = &self.action else { return None };
        Some(op)
    }

    /// Whether it reads its result too.
    pub fn updates(&self) -> bool {
        self.op().is_some_and(Op::updates) || matches!(self.action, Action::Next { .. })
    }

    pub fn is_control(&self) -> bool {
        !matches!(self.action, Action::Compute(_) | Action::Take) || self.is_end()
    }

    /// Whether the next line is not reached from this one.
    pub fn is_end(&self) -> bool {
        matches!(self.action, Action::Jump(_) | Action::Return | Action::Compute(Op::Defer(_)))
    }

    pub fn target(&self) -> Option<Label> {
        match self.action {
            Action::Jump(to) | Action::Branch { to, .. } | Action::Next { start: to, .. } => {
                Some(to)
            }
            _ => None,
        }
    }

    pub fn reads(&self) -> impl Iterator<Item = Reg> + '_ {
        self.args.iter().copied().chain(self.result.filter(|_| self.updates()))
    }

    /// Its result, and an argument that it uses up.
    pub fn writes(&self) -> impl Iterator<Item = Reg> + '_ {
        let uses_up = matches!(self.action, Action::Take | Action::Compute(Op::Merge));
        self.result.into_iter().chain(self.args.first().copied().filter(|_| uses_up))
    }

    pub fn mentions(&self) -> impl Iterator<Item = Reg> + '_ {
        self.args.iter().copied().chain(self.result)
    }
}

pub struct Listing {
    costs: CostOptions,
    pub lines: Vec<Line>,
    pub registers: Vec<Register>,
    /// Scalars that are loaded from these offsets of the input before the first line.
    pub preloaded: Vec<(Reg, u32)>,
    pub leaving: Option<Reg>,
    next_label: Label,
}

impl Listing {
    pub fn of(program: &Program, costs: CostOptions) -> Self {
        let mut next_label = 0;
        each_statement(&program.body, &mut |statement| {
            if let Statement::Labelled(label, _) = statement {
                next_label = next_label.max(label + 1);
            }
        });
        let registers = program.registers.clone();
        let mut listing = Self {
            costs,
            lines: Vec::new(),
            registers,
            preloaded: Vec::new(),
            leaving: program.leaving,
            next_label,
        };
        listing.region(program, &program.body);
        listing.add(Action::Return, None, program.results.clone());
        listing
    }

    pub fn width(&self, reg: Reg) -> Width {
        self.registers[reg.index()].width
    }

    pub fn uses(&self) -> Vec<Uses> {
        let mut uses = vec![Uses::default(); self.registers.len()];
        for line in &self.lines {
            line.reads().for_each(|reg| uses[reg.index()].reads += 1);
            line.result.inspect(|reg| uses[reg.index()].writes += 1);
        }
        uses
    }

    fn add(&mut self, action: Action, result: Option<Reg>, args: Vec<Reg>) {
        self.lines.push(Line { action, result, args, may_defer: false, cost: 1 });
    }

    fn mark(&mut self, action: Action) {
        self.add(action, None, Vec::new());
    }

    fn copy(&mut self, to: Reg, from: Reg) {
        self.add(Action::Compute(Op::Copy), Some(to), vec![from]);
    }

    fn branch(&mut self, condition: Reg, when: bool, to: Label) {
        self.add(Action::Branch { when, to }, None, vec![condition]);
    }

    fn new_label(&mut self) -> Label {
        self.next_label += 1;
        self.next_label - 1
    }

    fn region(&mut self, program: &Program, region: &[Statement]) {
        for statement in region {
            match statement {
                Statement::Do(instruction) => self.instruction(program, instruction),
                Statement::If { condition, then, otherwise } => {
                    self.choice(program, *condition, then, otherwise);
                }
                Statement::Loop(repeated) => self.repetition(program, repeated),
                Statement::Labelled(label, body) => {
                    self.region(program, body);
                    self.mark(Action::Label(*label));
                }
                Statement::Leave(label) => self.mark(Action::Jump(*label)),
            }
        }
    }

    fn instruction(&mut self, program: &Program, instruction: &Instruction) {
        let Instruction { op, result, mut args, may_defer } = instruction.clone();
        match (&op, result) {
            (Op::Load, Some(result)) if args[0] == INPUT => {
                let within = 1.0..=program.input_length() as f64;
                let position = program.constant(args[1]).map(|position| position[0]);
                if let Some(position) = position.filter(|position| within.contains(position)) {
                    return self.preloaded.push((result, position as u32 - 1));
                }
            }
            (Op::Merge, Some(result)) => {
                self.registers.push(Register { width: Width::Vector(None), constant: None });
                let spare = Reg(self.registers.len() as u32 - 1);
                self.copy(spare, args[1]);
                self.copy(result, args[0]);
                args = vec![spare];
            }
            (_, Some(result)) if op.updates() => self.copy(result, args.remove(0)),
            _ => {}
        }
        let cost = instruction_cost(program, instruction, &self.costs);
        self.lines.push(Line { action: Action::Compute(op), result, args, may_defer, cost });
    }

    fn choice(
        &mut self,
        program: &Program,
        condition: Reg,
        then: &[Statement],
        otherwise: &[Statement],
    ) {
        let is_brief = |arm: &[Statement]| matches!(arm, [] | [Statement::Leave(_)]);
        let (when, first, second) =
            match is_brief(then) && !matches!(otherwise, [Statement::Leave(_)]) {
                true => (true, otherwise, then),
                false => (false, then, otherwise),
            };
        if let [Statement::Leave(label)] = *second {
            self.branch(condition, when, label);
            return self.region(program, first);
        }
        let (middle, end) = (self.new_label(), self.new_label());
        self.branch(condition, when, if second.is_empty() { end } else { middle });
        self.region(program, first);
        if !second.is_empty() {
            self.mark(Action::Jump(end));
            self.mark(Action::Label(middle));
            self.region(program, second);
        }
        self.mark(Action::Label(end));
    }

    fn repetition(&mut self, program: &Program, repeated: &Loop) {
        let (start, end) = (self.new_label(), self.new_label());
        repeated.count.inspect(|count| self.copy(count.counter, count.first));
        self.mark(Action::Label(start));
        self.region(program, &repeated.body);
        repeated.until.inspect(|&until| self.branch(until, true, end));
        match repeated.count {
            Some(Count { counter, last, is_descending, .. }) => {
                self.add(Action::Next { start, is_descending }, Some(counter), vec![last]);
            }
            None => self.mark(Action::Jump(start)),
        }
        self.mark(Action::Label(end));
    }
}
