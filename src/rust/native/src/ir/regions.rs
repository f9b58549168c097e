//! Nests the builder's blocks into regions. They are flat until then, because the translator adds
//! to earlier blocks and takes later ones back.

use super::program::{Count, Instruction, Label, Loop, Reg, Region, Statement, each_statement};

/// A run of `if (...) return(...)` becomes nested branches up to this depth, which bounds the
/// recursion of every later stage.
const DEEPEST_ELSE: usize = 16;

pub type Block = usize;

/// What happens between the block before and this one.
#[derive(Clone)]
pub enum Boundary {
    Start,
    Then(Reg),
    Otherwise,
    Body,
    AfterLoop(Option<Count>),
    /// Blocks from `start` on may leave for this one, whose number is their label.
    Join {
        start: Block,
    },
}

#[derive(Clone)]
pub struct BasicBlock {
    entry: Boundary,
    pub instructions: Vec<Instruction>,
    pub leaves_for: Option<Block>,
}

impl BasicBlock {
    pub fn new(entry: Boundary) -> Self {
        Self { entry, instructions: Vec::new(), leaves_for: None }
    }
}

/// How many branches have begun and not yet ended.
pub fn open_branches(blocks: &[BasicBlock]) -> usize {
    let count =
        |is_it: fn(&Boundary) -> bool| blocks.iter().filter(|own| is_it(&own.entry)).count();
    count(|entry| matches!(entry, Boundary::Then(_)))
        - count(|entry| matches!(entry, Boundary::Otherwise))
}

/// `first` is the number of the first block, which starts the region whatever its boundary.
pub fn nest(blocks: Vec<BasicBlock>, first: Block) -> Region {
    let mut region = Region::new();
    // The regions around this one, each with the condition that leads out of it, if any.
    let mut around: Vec<(Region, Option<Reg>)> = Vec::new();
    // Where each block starts in its region.
    let mut starts = Vec::with_capacity(blocks.len());
    for (label, block) in (first..).zip(blocks) {
        match block.entry {
            _ if label == first => {}
            Boundary::Start => {}
            Boundary::Then(condition) => {
                around.push((std::mem::take(&mut region), Some(condition)))
            }
            Boundary::Body => around.push((std::mem::take(&mut region), None)),
            Boundary::Otherwise | Boundary::AfterLoop(_) => {
                let (outer, condition) = around.pop().expect("what is closed was opened");
                let inner = std::mem::replace(&mut region, outer);
                region.push(match (block.entry, condition) {
                    (Boundary::AfterLoop(count), None) => {
                        Statement::Loop(Loop { count, body: inner, until: None })
                    }
                    (Boundary::Otherwise, Some(condition)) => {
                        Statement::If { condition, then: inner, otherwise: Region::new() }
                    }
                    _ => unreachable!("branches and loops nest"),
                });
            }
            Boundary::Join { start } => {
                let mut inner = region.split_off(starts[start - first]);
                fall_through(&mut inner, label, DEEPEST_ELSE);
                if is_left(&inner, label) {
                    region.push(Statement::Labelled(label, inner));
                } else {
                    region.append(&mut inner);
                }
            }
        }
        starts.push(region.len());
        region.extend(block.instructions.into_iter().map(Statement::Do));
        region.extend(block.leaves_for.map(Statement::Leave));
    }
    region
}

fn ends_by_leaving(region: &Region, label: Label) -> bool {
    matches!(region.last(), Some(&Statement::Leave(to)) if to == label)
}

fn is_left(region: &Region, label: Label) -> bool {
    let mut is_left = false;
    each_statement(region, &mut |statement| {
        is_left |= matches!(*statement, Statement::Leave(to) if to == label);
    });
    is_left
}

/// Drops each `Leave` that can instead run off the end of `region`, where `label` is.
fn fall_through(region: &mut Region, label: Label, depth: usize) {
    let leaves_in_one_arm = |statement: &Statement| {
        matches!(statement, Statement::If { .. })
            && statement.regions().filter(|arm| ends_by_leaving(arm, label)).count() == 1
    };
    if let Some(place) = region.iter().position(leaves_in_one_arm).filter(|_| depth > 0) {
        let mut rest = region.split_off(place + 1);
        for arm in region[place].regions_mut() {
            if !matches!(arm.last(), Some(Statement::Leave(_))) {
                arm.append(&mut rest);
            }
        }
    }
    match region.last_mut() {
        Some(&mut Statement::Leave(to)) if to == label => drop(region.pop()),
        Some(last @ (Statement::If { .. } | Statement::Labelled(..))) => {
            last.regions_mut()
                .for_each(|inner| fall_through(inner, label, depth.saturating_sub(1)));
        }
        _ => {}
    }
}
