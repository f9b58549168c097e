//! Branches and joins. Each path that reaches a join is kept with what it changed, and the
//! join then gives every variable one home for all of them.

use std::collections::BTreeSet;

use super::merge::Widening;
use super::scope::{Binding, Cell, Env, ScopeMark, Writes};
use super::value::Value;
use super::{Exit, Flow, Translator, refuse};
use crate::deferral::Deferral;
use crate::host::Expr;
use crate::ir::{Block, CodeMark, Op, Reg};

pub const ALWAYS_STOPS: &str = "always stops with an error";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    Return(Env),
    Break(Env),
    Next(Env),
    EndOfIf,
}

pub struct Join {
    target: Destination,
    /// Whether the code inside may run never, or many times.
    is_conditional: bool,
    start: ScopeMark,
    paths: Vec<Path>,
    on_exit: Vec<Expr>,
}

struct Path {
    block: Block,
    writes: Writes,
    value: Value,
}

/// Everything needed to abandon an attempt.
pub struct Snapshot {
    pub scope: ScopeMark,
    code: CodeMark,
    paths: Vec<usize>,
}

impl Translator<'_> {
    pub(super) fn snapshot(&self) -> Snapshot {
        let paths = self.joins.iter().map(|join| join.paths.len()).collect();
        Snapshot { scope: self.scope.mark(), code: self.code.mark(), paths }
    }

    pub(super) fn rewind(&mut self, snapshot: &Snapshot) {
        self.scope.undo(snapshot.scope);
        self.code.rewind(snapshot.code);
        for (join, &count) in self.joins.iter_mut().zip(&snapshot.paths) {
            join.paths.truncate(count);
        }
    }

    /// Whether any path has left for an outer join since the snapshot.
    pub(super) fn has_left(&self, snapshot: &Snapshot) -> bool {
        self.joins.iter().zip(&snapshot.paths).any(|(join, &count)| join.paths.len() != count)
    }

    /// The ends of the paths that have left for a join, and are yet to meet there.
    pub(super) fn pending_blocks(&self) -> impl Iterator<Item = Block> {
        self.joins.iter().flat_map(|join| &join.paths).map(|path| path.block)
    }

    /// Tries one way to translate, and takes it back if it is refused for want of knowledge.
    pub(super) fn attempt<T>(
        &mut self,
        way: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Flow<Result<T, Exit>> {
        let snapshot = self.snapshot();
        match way(self) {
            Err(Exit::Refused(refusal)) if !refusal.is_final => {
                self.rewind(&snapshot);
                Ok(Err(Exit::Refused(refusal)))
            }
            other => other.map(Ok),
        }
    }

    /// Whether every evaluation that gets to the join at `depth` gets here, once.
    fn is_certain(&self, depth: usize) -> bool {
        self.joins[depth..].iter().all(|join| !join.is_conditional && join.paths.is_empty())
    }

    /// R would stop here, so the point is handed to R.
    pub(super) fn fail<T>(&mut self, message: &str) -> Flow<T> {
        self.fail_as(Deferral::Beyond, message)
    }

    /// Why a call of `stop()` defers. A shim also stops where it cannot follow R.
    pub(super) fn deferral_in(&self, env: Env) -> Deferral {
        if self.scope.is_library(env) { Deferral::Beyond } else { Deferral::Invalid }
    }

    pub(super) fn fail_as<T>(&mut self, why: Deferral, message: &str) -> Flow<T> {
        if self.is_certain(0) {
            return refuse(format!("{ALWAYS_STOPS} ({message})"));
        }
        self.code.emit(Op::Defer(why), None, Vec::new());
        Err(Exit::Gone)
    }

    /// R would warn here, so the point is handed to R. What follows is still translated, to be
    /// sure that R will do nothing there that we could not.
    pub(super) fn warn(&mut self) -> Flow<()> {
        self.defer_unless_certain(Deferral::Invalid, "always gives a warning")
    }

    /// Hands the point to R, or refuses with that problem if every point would go.
    pub(super) fn defer_unless_certain(&mut self, why: Deferral, problem: &str) -> Flow<()> {
        if self.is_certain(0) {
            return refuse(problem);
        }
        self.code.emit(Op::Defer(why), None, Vec::new());
        Ok(())
    }

    /// What `on.exit()` has set for the call whose frame is `env`, if all its paths come here.
    pub(super) fn exit_code_of(&mut self, env: Env) -> Option<&mut Vec<Expr>> {
        let depth = self.joins.iter().position(|join| join.target == Destination::Return(env))?;
        let is_own = depth == self.joins.len() - 1 && self.is_certain(depth);
        is_own.then(|| &mut self.joins[depth].on_exit)
    }

    /// Goes to the innermost join for `target`.
    pub(super) fn leave<T>(&mut self, target: Destination, value: Value) -> Flow<T> {
        match self.joins.iter().rposition(|join| join.target == target) {
            Some(depth) if self.is_certain(depth) => Err(Exit::Direct(depth, value)),
            Some(depth) => {
                self.add_path(depth, value)?;
                Err(Exit::Gone)
            }
            None => self.fail("no function or loop to leave"),
        }
    }

    fn add_path(&mut self, depth: usize, value: Value) -> Flow<()> {
        let start = self.joins[depth].start;
        self.spend(self.scope.distance(start) / 8)?;
        let path =
            Path { block: self.code.current(), writes: self.scope.writes_since(start), value };
        self.joins[depth].paths.push(path);
        Ok(())
    }

    fn paths_out(&self) -> usize {
        self.joins.iter().map(|join| join.paths.len()).sum()
    }

    /// Runs `body`, and goes on from wherever its paths to `target` and to its end meet.
    pub(super) fn joined(
        &mut self,
        target: Destination,
        is_conditional: bool,
        body: impl FnOnce(&mut Self) -> Flow<Value>,
    ) -> Flow<Value> {
        let (depth, start, code) = (self.joins.len(), self.scope.mark(), self.code.mark());
        let paths_out = self.paths_out();
        self.joins.push(Join {
            target,
            is_conditional,
            start,
            paths: Vec::new(),
            on_exit: Vec::new(),
        });
        let ended = match body(self) {
            Err(Exit::Direct(to, value)) if to == depth => Ok(Some(value)),
            Ok(value) if self.is_certain(depth) => Ok(Some(value)),
            Ok(value) => self.add_path(depth, value).map(|()| None),
            Err(Exit::Gone) => Ok(None),
            Err(exit) => Err(exit),
        };
        let Join { paths, on_exit, .. } = self.joins.pop().expect("it was pushed above");
        let is_finished = matches!(target, Destination::Return(_)) && on_exit.is_empty();
        let value = ended.and_then(|value| match value {
            Some(value) => Ok(value),
            None => {
                self.scope.undo(start);
                self.code.forget(code);
                self.meet(paths, code, is_finished.then_some(start))
            }
        });
        let (Destination::Return(env), false) = (target, on_exit.is_empty()) else { return value };
        if matches!(value, Err(Exit::Direct(..))) || self.paths_out() != paths_out {
            return refuse("leaves a function that has exit code by a return from another");
        }
        let value = value?;
        on_exit.iter().try_for_each(|code| self.eval(code, env).map(drop)).map(|()| value)
    }

    /// Translates both arms of a condition that depends on the parameters.
    pub(super) fn choose(
        &mut self,
        condition: Reg,
        yes: impl FnOnce(&mut Self) -> Flow<Value>,
        no: impl FnOnce(&mut Self) -> Flow<Value>,
    ) -> Flow<Value> {
        match self.code.constant(condition).map(|value| value[0]) {
            Some(value) if value.is_nan() => self.fail("missing value where TRUE/FALSE needed"),
            Some(0.0) => no(self),
            Some(_) => yes(self),
            None => self.joined(Destination::EndOfIf, true, |this| {
                let (start, code) = (this.scope.mark(), this.code.mark());
                this.code.branch(condition);
                match yes(this) {
                    Ok(value) => this.add_path(this.joins.len() - 1, value)?,
                    Err(Exit::Gone) => {}
                    Err(exit) => return Err(exit),
                }
                this.scope.undo(start);
                this.code.forget(code);
                this.code.otherwise();
                no(this)
            }),
        }
    }

    fn meet(
        &mut self,
        mut paths: Vec<Path>,
        code: CodeMark,
        call_start: Option<ScopeMark>,
    ) -> Flow<Value> {
        if paths.len() < 2 {
            let path = paths.pop().ok_or(Exit::Gone)?;
            self.code.join(code, &[path.block]);
            path.writes.into_iter().for_each(|(cell, binding)| self.scope.set(cell, binding));
            return Ok(path.value);
        }
        let cells: BTreeSet<Cell> =
            paths.iter().flat_map(|path| path.writes.keys().copied()).collect();
        self.spend(cells.len() * paths.len() / 8)?;
        let blocks: Vec<Block> = paths.iter().map(|path| path.block).collect();
        let results: Vec<Value> = paths.iter().map(|path| path.value.clone()).collect();
        let value = self.unite(&results, &blocks)?;
        // A finished call's own variables matter only to a closure that it returns or stores.
        let finished = call_start.filter(|&start| {
            let written = paths.iter().flat_map(|path| &path.writes);
            let outside = written.filter(|&(&cell, _)| self.scope.is_older(cell, start));
            let mut kept = outside.filter_map(|(_, binding)| binding.value());
            !value.holds_closure() && !kept.any(|value| value.holds_closure())
        });
        let mut united = Vec::new();
        for cell in cells {
            if finished.is_none_or(|start| self.scope.is_older(cell, start)) {
                united.push((cell, self.unite_cell(cell, &paths, &blocks)?));
            }
        }
        self.code.join(code, &blocks);
        united.into_iter().for_each(|(cell, binding)| self.scope.set(cell, binding));
        Ok(value)
    }

    fn unite_cell(&mut self, cell: Cell, paths: &[Path], blocks: &[Block]) -> Flow<Binding> {
        let on = |path: &Path, cell: Cell| {
            path.writes.get(&cell).unwrap_or(self.scope.get(cell)).clone()
        };
        let bindings: Vec<Binding> = paths.iter().map(|path| on(path, cell)).collect();
        let earliest = bindings.iter().filter_map(|binding| match binding {
            Binding::Forced(thunk, time, _)
            | Binding::Lazy(thunk, Some(time))
            | Binding::Early(thunk, time, ..) => Some((thunk.clone(), *time)),
            _ => None,
        });
        let earliest = earliest.min_by_key(|(_, time)| *time);
        let values = paths.iter().zip(&bindings).map(|(path, binding)| match binding {
            Binding::Argument(promise) => on(path, *promise).value(),
            Binding::Early(..) => None,
            other => other.value(),
        });
        let values: Option<Vec<Value>> = values.collect();
        Ok(match (values, earliest) {
            (Some(values), Some((thunk, time))) => {
                Binding::Forced(thunk, time, self.unite(&values, blocks)?)
            }
            (Some(values), None) => Binding::Value(self.unite(&values, blocks)?),
            (None, Some((thunk, time))) => Binding::Lazy(thunk, Some(time)),
            (None, None) if self.scope.is_promise(cell) => self.scope.get(cell).clone(),
            (None, None) => Binding::Value(Value::Unknown { may_be_function: true }),
        })
    }

    /// One value for all paths, with the copies that put each path's value there.
    fn unite(&mut self, values: &[Value], blocks: &[Block]) -> Flow<Value> {
        let mut widening = Widening::new(self.code.next_register());
        let mut united = values[0].clone();
        for value in &values[1..] {
            united = self.widen(&united, value, &mut widening)?;
        }
        for (value, &block) in values.iter().zip(blocks) {
            for (to, from) in self.moves(value, &united, &widening, block)? {
                self.code.emit_in(block, Op::Copy, Some(to), vec![from]);
            }
        }
        Ok(united)
    }
}
