//! Variables and promises. Every write is journalled, so that the translator can follow one
//! branch, note what it changed, and go back for the other.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::value::{Closure, Value};
use crate::host::{Expr, Name, Object};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Env {
    Local(usize),
    /// An environment that existed before the call. It is only ever read.
    Outer(Object),
}

/// The home of one variable or promise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell {
    index: usize,
}

/// A count of writes.
pub type Time = u64;

#[derive(Debug)]
pub struct Thunk {
    pub expr: Expr,
    pub env: Env,
}

/// An argument as it was passed. Its promise is absent if it was left empty.
#[derive(Clone, Debug)]
pub struct Actual {
    pub name: Option<Name>,
    pub promise: Option<Cell>,
    pub expr: Expr,
}

#[derive(Clone, Debug)]
pub enum Binding {
    Value(Value),
    /// A formal that has not been assigned to.
    Argument(Cell),
    Missing,
    Dots(Rc<[Actual]>),
    /// A promise. With a time, some path may have forced it then.
    Lazy(Rc<Thunk>, Option<Time>),
    /// A promise forced ahead of a loop. Its value holds until one of those cells is written.
    Early(Rc<Thunk>, Time, Value, Rc<[Cell]>),
    Forcing,
    Forced(Rc<Thunk>, Time, Value),
}

/// A call of a closure.
#[derive(Debug)]
pub struct Activation {
    pub closure: Rc<Closure>,
    pub actuals: Vec<Actual>,
    /// For each formal, the actual that it was given.
    pub matched: Vec<Option<usize>>,
    pub caller: Env,
    /// For an S3 method: the generic, and the classes that `NextMethod()` goes on to.
    pub dispatch: Option<(Name, Vec<Name>)>,
}

pub struct Frame {
    variables: Vec<(Name, Cell)>,
    pub parent: Env,
    pub activation: Option<Rc<Activation>>,
    pub is_library: bool,
}

struct Storage {
    binding: Binding,
    /// How many frames there were when it, or its own frame, was made.
    age: usize,
    written: Time,
}

/// Cells that changed, with their new contents.
pub type Writes = BTreeMap<Cell, Binding>;

#[derive(Default)]
pub struct Scope {
    frames: Vec<Frame>,
    slots: Vec<Storage>,
    journal: Vec<(Cell, Binding)>,
    clock: Time,
}

/// A moment, to undo to and to tell older cells from newer ones.
#[derive(Clone, Copy)]
pub struct ScopeMark {
    journal: usize,
    frames: usize,
    cells: usize,
}

impl Scope {
    pub fn new_frame(&mut self, parent: Env, is_library: bool) -> usize {
        self.frames.push(Frame { variables: Vec::new(), parent, activation: None, is_library });
        self.frames.len() - 1
    }

    pub fn frame(&self, frame: usize) -> &Frame {
        &self.frames[frame]
    }

    pub fn activate(&mut self, frame: usize, activation: Activation) {
        self.frames[frame].activation = Some(Rc::new(activation));
    }

    pub fn activation(&self, env: Env) -> Option<Rc<Activation>> {
        let Env::Local(frame) = env else { return None };
        self.frames[frame].activation.clone()
    }

    pub fn is_library(&self, env: Env) -> bool {
        matches!(env, Env::Local(frame) if self.frames[frame].is_library)
    }

    /// The first environment, from this one outward, that existed before the call.
    pub fn home(&self, mut env: Env) -> Object {
        loop {
            match env {
                Env::Local(frame) => env = self.frames[frame].parent,
                Env::Outer(home) => return home,
            }
        }
    }

    fn new_cell(&mut self, binding: Binding, age: usize) -> Cell {
        self.slots.push(Storage { binding, age, written: 0 });
        Cell { index: self.slots.len() - 1 }
    }

    pub fn new_promise(&mut self, binding: Binding) -> Cell {
        self.new_cell(binding, usize::MAX)
    }

    /// Adds a variable to a new frame.
    pub fn define(&mut self, frame: usize, name: &Name, binding: Binding) -> Cell {
        let cell = self.new_cell(binding, frame);
        self.frames[frame].variables.push((name.clone(), cell));
        cell
    }

    pub fn find(&self, frame: usize, name: &str) -> Option<Cell> {
        let variables = &self.frames[frame].variables;
        variables.iter().find(|(key, _)| &**key == name).map(|&(_, cell)| cell)
    }

    /// How many variables a frame has. A name that was only looked for there is not one.
    pub fn count(&self, frame: usize) -> usize {
        let is_bound = |cell| !matches!(self.get(cell), Binding::Value(Value::Unbound));
        self.frames[frame].variables.iter().filter(|(_, cell)| is_bound(*cell)).count()
    }

    /// The names of the variables of this environment, and of those around it up to its home.
    pub fn local_names(&self, mut env: Env) -> Vec<Name> {
        let mut names = Vec::new();
        while let Env::Local(frame) = env {
            names.extend(self.frames[frame].variables.iter().map(|(name, _)| name.clone()));
            env = self.frames[frame].parent;
        }
        names
    }

    pub fn find_or_add(&mut self, frame: usize, name: &Name) -> Cell {
        self.find(frame, name)
            .unwrap_or_else(|| self.define(frame, name, Binding::Value(Value::Unbound)))
    }

    pub fn get(&self, cell: Cell) -> &Binding {
        &self.slots[cell.index].binding
    }

    pub fn set(&mut self, cell: Cell, binding: Binding) {
        self.clock += 1;
        let slot = &mut self.slots[cell.index];
        slot.written = self.clock;
        self.journal.push((cell, std::mem::replace(&mut slot.binding, binding)));
    }

    pub fn now(&self) -> Time {
        self.clock
    }

    /// When it was last written on any path.
    pub fn written(&self, cell: Cell) -> Time {
        self.slots[cell.index].written
    }

    pub fn is_promise(&self, cell: Cell) -> bool {
        self.slots[cell.index].age == usize::MAX
    }

    /// Whether it is a promise, or belongs to a frame, from before `mark`.
    pub fn is_older(&self, cell: Cell, mark: ScopeMark) -> bool {
        cell.index < mark.cells || self.slots[cell.index].age < mark.frames
    }

    pub fn mark(&self) -> ScopeMark {
        ScopeMark {
            journal: self.journal.len(),
            frames: self.frames.len(),
            cells: self.slots.len(),
        }
    }

    /// The number of writes since `mark`.
    pub fn distance(&self, mark: ScopeMark) -> usize {
        self.journal.len() - mark.journal
    }

    pub fn writes_since(&self, mark: ScopeMark) -> Writes {
        let cells = self.journal[mark.journal..].iter().map(|&(cell, _)| cell);
        cells.map(|cell| (cell, self.get(cell).clone())).collect()
    }

    pub fn undo(&mut self, mark: ScopeMark) {
        for (cell, binding) in self.journal.drain(mark.journal..).rev() {
            self.slots[cell.index].binding = binding;
        }
    }
}
