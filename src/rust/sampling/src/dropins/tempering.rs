//! Serial tempering (Geyer and Thompson 1995) and parallel tempering (Geyer 1991), with mcmc's
//! order of random numbers. The target takes a component's number, from 1, and then a position.

use crate::core::{Halt, Point, Random, Step, Tally, Transition, accept_given};
use crate::density::{Density, FnDensity};
use crate::metropolis::ProposalScale;

/// A target whose last digits may differ from those of the function that it stands for.
///
/// A uniform is drawn if the log ratio is below 0. In a tie, as when equal rows are swapped,
/// rounding decides that, so the same draws need the function's own digits.
pub trait TieBreak: Density {
    /// The function's own value at `position`, where this target gave `log_density`.
    fn exactly(&mut self, _position: &[f64], log_density: f64) -> Result<f64, Halt> {
        Ok(log_density)
    }
}

impl<F: FnMut(&[f64]) -> f64> TieBreak for FnDensity<F> {}

/// Whether `log_ratio` is no more than the rounding in two finite log densities.
#[inline]
fn is_tie(log_ratio: f64, first: f64, second: f64) -> bool {
    log_ratio.abs() <= 1e-11 * (first.abs() + second.abs())
}

/// The random numbers and proposals of the last iteration.
#[derive(Clone, Debug, Default)]
pub struct TemperedMove {
    /// Whether it was a step within a component, rather than a jump or a swap.
    pub within: bool,
    pub kind_uniform: f64,
    /// The uniforms that chose a component (in parallel tempering) and a neighbour, in order.
    pub choice_uniforms: Vec<f64>,
    pub normals: Vec<f64>,
    pub accept_uniform: Option<f64>,
    /// A component's number and a position. For a swap, the neighbour as it was.
    pub proposal: Vec<f64>,
    /// In parallel tempering, the chosen component as it was.
    pub coproposal: Vec<f64>,
}

impl TemperedMove {
    #[inline]
    fn begin(&mut self, random: &mut impl Random) {
        self.kind_uniform = random.uniform();
        self.within = self.kind_uniform < 0.5;
        self.choice_uniforms.clear();
    }

    #[inline]
    fn choose(&mut self, options: usize, random: &mut impl Random) -> usize {
        let uniform = random.uniform();
        self.choice_uniforms.push(uniform);
        ((uniform * options as f64) as usize).min(options - 1)
    }

    /// Gives the proposal's position to the coproposal's component, and the other way round.
    #[inline]
    fn swap_numbers(&mut self) {
        std::mem::swap(&mut self.proposal[0], &mut self.coproposal[0]);
    }

    /// Draws a uniform for every ratio below 1, zero included.
    #[inline]
    fn decide(&mut self, log_ratio: f64, random: &mut impl Random) -> Transition {
        self.accept_uniform = (log_ratio < 0.0).then(|| random.uniform());
        let given = |uniform| accept_given(log_ratio, uniform);
        Transition { accepted: self.accept_uniform.map_or(log_ratio >= 0.0, given), log_ratio }
    }
}

/// One distribution of the family.
#[derive(Clone, Debug)]
pub struct Component {
    scale: ProposalScale,
    /// Indices from 0. The relation is symmetric, and a component that is reached has some.
    pub neighbours: Vec<usize>,
    pub within: Tally,
    /// The jumps or swaps toward each neighbour.
    pub between: Vec<Tally>,
}

impl Component {
    pub fn new(scale: ProposalScale, neighbours: Vec<usize>) -> Self {
        let between = vec![Tally::default(); neighbours.len()];
        Self { scale, neighbours, within: Tally::default(), between }
    }
}

/// In serial tempering the chain's position is a component's number and then a position. In
/// parallel tempering it is a column-major matrix with a row for each component.
#[derive(Clone, Debug)]
pub struct Tempering {
    pub components: Vec<Component>,
    pub last: TemperedMove,
    /// In parallel tempering, the log density of each row. Otherwise empty.
    log_densities: Vec<f64>,
}

impl Tempering {
    pub fn serial(components: Vec<Component>) -> Self {
        Self::parallel(components, Vec::new())
    }

    /// `log_densities` are those of the rows of the start.
    pub fn parallel(components: Vec<Component>, log_densities: Vec<f64>) -> Self {
        let dimension = components[0].scale.dimension();
        let last = TemperedMove {
            normals: vec![0.0; dimension],
            proposal: vec![0.0; dimension + 1],
            coproposal: vec![0.0; dimension + 1],
            ..TemperedMove::default()
        };
        Self { components, last, log_densities }
    }

    /// Writes the target's argument for one row of a parallel state with `rows` rows.
    #[inline]
    pub fn read_row(state: &[f64], rows: usize, row: usize, argument: &mut [f64]) {
        argument[0] = (row + 1) as f64;
        for (column, value) in argument[1..].iter_mut().enumerate() {
            *value = state[row + column * rows];
        }
    }

    #[inline]
    fn step_serial(
        &mut self,
        point: &mut Point,
        target: &mut impl TieBreak,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let (last, from) = (&mut self.last, point.position[0] as usize - 1);
        let here = &self.components[from];
        last.proposal.copy_from_slice(&point.position);
        let jump = (!last.within).then(|| last.choose(here.neighbours.len(), random));
        match jump {
            Some(choice) => last.proposal[0] = (here.neighbours[choice] + 1) as f64,
            None => {
                let proposal = &mut last.proposal[1..];
                here.scale.propose(&point.position[1..], &mut last.normals, proposal, random);
            }
        }
        let log_density = target.log_density(&last.proposal)?;
        let mut log_ratio = log_density - point.log_density;
        if let Some(choice) = jump {
            // Hastings: a jump is proposed with probability one over the number of neighbours.
            let log_options = |component: &Component| (component.neighbours.len() as f64).ln();
            let there = &self.components[here.neighbours[choice]];
            let ratio = |new: f64, old: f64| new - old + log_options(here) - log_options(there);
            log_ratio = ratio(log_density, point.log_density);
            if log_density != point.log_density && is_tie(log_ratio, point.log_density, 1.0) {
                let new = target.exactly(&last.proposal, log_density)?;
                log_ratio = ratio(new, target.exactly(&point.position, point.log_density)?);
            }
        }
        let step = last.decide(log_ratio, random);
        if step.accepted {
            point.move_to(&last.proposal, log_density);
        }
        let here = &mut self.components[from];
        jump.map_or(&mut here.within, |choice| &mut here.between[choice]).count(step.accepted);
        Ok(step)
    }

    /// Moves the row that is in `coproposal`.
    #[inline]
    fn move_row(
        &mut self,
        row: usize,
        state: &mut [f64],
        target: &mut impl TieBreak,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let (last, rows) = (&mut self.last, self.components.len());
        let here = &mut self.components[row];
        last.proposal[0] = last.coproposal[0];
        here.scale.propose(
            &last.coproposal[1..],
            &mut last.normals,
            &mut last.proposal[1..],
            random,
        );
        let log_density = target.log_density(&last.proposal)?;
        let step = last.decide(log_density - self.log_densities[row], random);
        if step.accepted {
            for (column, value) in last.proposal[1..].iter().enumerate() {
                state[row + column * rows] = *value;
            }
            self.log_densities[row] = log_density;
        }
        here.within.count(step.accepted);
        Ok(step)
    }

    /// Swaps the row that is in `coproposal` with a neighbour. A swap is its own reverse, so it
    /// has no Hastings term.
    #[inline]
    fn swap_row(
        &mut self,
        row: usize,
        state: &mut [f64],
        target: &mut impl TieBreak,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let (last, rows) = (&mut self.last, self.components.len());
        let here = &mut self.components[row];
        let choice = last.choose(here.neighbours.len(), random);
        let other = here.neighbours[choice];
        Self::read_row(state, rows, other, &mut last.proposal);

        last.swap_numbers();
        let new_here = target.log_density(&last.proposal)?;
        let new_there = target.log_density(&last.coproposal)?;
        last.swap_numbers();

        let old = &mut self.log_densities;
        let mut log_ratio = new_here + new_there - old[other] - old[row];
        if is_tie(log_ratio, old[row], old[other]) {
            last.swap_numbers();
            log_ratio = target.exactly(&last.proposal, new_here)?
                + target.exactly(&last.coproposal, new_there)?;
            last.swap_numbers();
            log_ratio -= target.exactly(&last.proposal, old[other])?;
            log_ratio -= target.exactly(&last.coproposal, old[row])?;
        }
        let step = last.decide(log_ratio, random);
        if step.accepted {
            state.chunks_exact_mut(rows).for_each(|column| column.swap(row, other));
            (old[row], old[other]) = (new_here, new_there);
        }
        here.between[choice].count(step.accepted);
        Ok(step)
    }
}

impl<T: TieBreak> Step<T> for Tempering {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut T,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        self.last.begin(random);
        if self.log_densities.is_empty() {
            return self.step_serial(point, target, random);
        }
        let rows = self.components.len();
        let row = self.last.choose(rows, random);
        Self::read_row(&point.position, rows, row, &mut self.last.coproposal);
        let step = if self.last.within {
            self.move_row(row, &mut point.position, target, random)?
        } else {
            self.swap_row(row, &mut point.position, target, random)?
        };
        if step.accepted {
            point.log_density = self.log_densities.iter().sum();
        }
        Ok(step)
    }
}
