//! Evaluates the terms with every summed integer at one of its values at once: a *level*.

use std::sync::{Arc, OnceLock};

use super::straighten::straighten;
use super::terms::Terms;
use crate::differentiate::pull_back_weights;
use crate::machine::{Machine, Unfinished};
use crate::pipeline::Pipeline;
use crate::tuning::Tuning;

/// Which value an integer has at each level: number `level / stride % period`, from its lowest.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub stride: usize,
    pub period: usize,
}

/// The machines that all threads share, each made when it is first needed. The last of each list
/// serves every level that has none of its own.
struct Shared {
    terms: Arc<Terms>,
    schedules: Vec<Schedule>,
    tuning: Tuning,
    machines: [Vec<OnceLock<Option<Machine>>>; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Terms,
    Gradient,
}

#[derive(Clone)]
pub struct Levels {
    shared: Arc<Shared>,
    /// This thread's copies.
    machines: [Vec<Option<Machine>>; 2],
    /// The point, and then a weight for each term.
    input: Vec<f64>,
}

impl Shared {
    /// The offset and value of each integer. One that has run out of values stays at its last.
    fn values(&self, level: usize) -> impl Iterator<Item = (usize, f64)> {
        self.terms.integers.iter().zip(&self.schedules).map(move |(integer, own)| {
            let value = integer.lower + (level / own.stride % own.period) as f64;
            (integer.column, value.min(integer.upper))
        })
    }

    /// With the integers as constants, whatever depends on them alone is worked out once.
    fn compile(&self, purpose: Purpose, level: Option<usize>) -> Option<Machine> {
        let known = level.into_iter().flat_map(|level| self.values(level));
        let mut program = straighten(&self.terms.program, known, self.tuning.integers)?;
        let pipeline = Pipeline::new(&self.tuning);
        if purpose == Purpose::Gradient {
            program = pull_back_weights(program, self.terms.owners.len(), pipeline).ok()?;
        }
        pipeline.machine(program)
    }
}

impl Levels {
    pub fn new(terms: Arc<Terms>, schedules: Vec<Schedule>, tuning: Tuning) -> Self {
        let size = terms.owners.len() + terms.program.registers.len();
        let specialised =
            (tuning.integers.specialised_size / size).min(tuning.integers.specialised_levels);
        let machines = [(); 2].map(|()| vec![OnceLock::new(); specialised + 1]);
        Self {
            machines: [(); 2].map(|()| vec![None; specialised + 1]),
            input: vec![0.0; terms.program.input_length() + terms.owners.len()],
            shared: Arc::new(Shared { terms, schedules, tuning, machines }),
        }
    }

    pub fn schedule(&self, integer: usize) -> Schedule {
        self.shared.schedules[integer]
    }

    pub fn move_to(&mut self, point: &[f64]) {
        self.input[..point.len()].copy_from_slice(point);
    }

    /// The machine for a level, with its input.
    fn prepared(&mut self, purpose: Purpose, level: usize) -> Option<(&mut Machine, &[f64])> {
        let (shared, machines) = (&*self.shared, &mut self.machines[purpose as usize]);
        let own = Some(level).filter(|&level| level < machines.len() - 1);
        let place = own.unwrap_or(machines.len() - 1);
        if own.is_none() {
            shared.values(level).for_each(|(column, value)| self.input[column] = value);
        }
        if machines[place].is_none() {
            let made = shared.machines[purpose as usize][place]
                .get_or_init(|| shared.compile(purpose, own));
            machines[place].clone_from(made);
        }
        let machine = machines[place].as_mut()?;
        let length = machine.program().input_length();
        Some((machine, &self.input[..length]))
    }

    /// The machine of the first level, which shows what one costs and whether it is continuous.
    pub fn first_machine(&mut self) -> Option<&Machine> {
        self.prepared(Purpose::Terms, 0).map(|(machine, _)| &*machine)
    }

    pub fn has_gradient(&mut self) -> bool {
        self.prepared(Purpose::Gradient, 0).is_some()
    }

    fn run(
        &mut self,
        purpose: Purpose,
        level: usize,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<&[f64], Unfinished> {
        let (machine, input) = self.prepared(purpose, level).ok_or(Unfinished::BEYOND)?;
        machine.run(input, go_on)?;
        Ok(machine.result(0))
    }

    /// Fills `out` with each factor at a level.
    pub fn factors(
        &mut self,
        level: usize,
        out: &mut [f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        let terms = self.shared.terms.clone();
        terms.add_up(self.run(Purpose::Terms, level, go_on)?, out);
        Ok(())
    }

    /// Adds the gradient of the sum of a level's factors, each times its weight.
    pub fn add_gradient(
        &mut self,
        level: usize,
        weights: &[f64],
        gradient: &mut [f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        let of_terms = self.input[gradient.len()..].iter_mut().zip(&self.shared.terms.owners);
        of_terms.for_each(|(weight, &owner)| *weight = weights[owner as usize]);
        let own = self.run(Purpose::Gradient, level, go_on)?;
        gradient.iter_mut().zip(own).for_each(|(sum, part)| *sum += part);
        Ok(())
    }
}
