//! The kept rows of a run.

use std::cell::Cell;

use super::{MisfitFunction, ModMcmc, Thinning};
use crate::core::{Halt, Point, Recorder, Transition};

/// Column-major matrices with a row for each kept iteration.
pub struct ModMcmcOutput<'a> {
    thinning: Thinning,
    /// Cells, because the adaptation keeps its states here during burn-in.
    positions: &'a [Cell<f64>],
    squares: &'a mut [f64],
    priors: &'a mut [f64],
    variances: &'a mut [f64],
    row: usize,
    iterations: u64,
    until_kept: u64,
    /// How many more iterations may end at zero density.
    patience: u64,
}

impl<'a> ModMcmcOutput<'a> {
    /// A chain may start at zero density, as long as it soon finds the support.
    const PATIENCE: u64 = 1000;

    /// `variances` is empty if they are not wanted.
    pub fn new(
        thinning: Thinning,
        positions: &'a [Cell<f64>],
        squares: &'a mut [f64],
        priors: &'a mut [f64],
        variances: &'a mut [f64],
    ) -> Self {
        let until_kept = thinning.first_kept();
        let patience = thinning.iterations().min(Self::PATIENCE);
        Self {
            thinning,
            positions,
            squares,
            priors,
            variances,
            row: 0,
            iterations: 0,
            until_kept,
            patience,
        }
    }

    /// How many iterations it has seen.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }
}

impl<M: MisfitFunction> Recorder<ModMcmc<'_, M>> for ModMcmcOutput<'_> {
    #[inline]
    fn record(&mut self, kernel: &ModMcmc<M>, point: &Point, _: Transition) -> Result<(), Halt> {
        if point.log_density == f64::NEG_INFINITY {
            self.patience -= 1;
            if self.patience == 0 {
                let in_prior = kernel.posterior().current().prior.is_infinite();
                let returned = "an infinite value at the start, and the chain was still there";
                return Err(Halt::unusable(
                    if in_prior { "prior" } else { "f" },
                    returned,
                    &point.position,
                ));
            }
        }
        self.iterations += 1;
        self.until_kept -= 1;
        if self.until_kept > 0 {
            return Ok(());
        }
        let (row, rows, posterior) = (self.row, self.thinning.rows as usize, kernel.posterior());
        let cells = self.positions.iter().skip(row).step_by(rows);
        cells.zip(&point.position).for_each(|(cell, &value)| cell.set(value));
        self.squares[row] = posterior.current().squares.iter().sum();
        self.priors[row] = posterior.current().prior;
        let variances = self.variances.iter_mut().skip(row).step_by(rows);
        variances.zip(posterior.precisions()).for_each(|(kept, tau)| *kept = tau.recip());
        self.row += 1;
        self.until_kept = self.thinning.step;
        Ok(())
    }
}
