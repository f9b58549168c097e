//! The density `exp(-(sum(squares * precisions) + prior) / 2)` inside a box, and the Gibbs step
//! for its precisions.

use crate::core::{Halt, Point, Random};
use crate::density::Density;

/// How badly one set of parameters fits.
#[derive(Clone, Debug, PartialEq)]
pub struct Misfit {
    /// A sum of squares for each error variance.
    pub squares: Vec<f64>,
    /// Minus twice the log prior.
    pub prior: f64,
    /// How many residuals the squares came from.
    pub residuals: usize,
}

pub trait MisfitFunction {
    /// Overwrites `misfit`, and leaves its number of squares as it is.
    fn evaluate(&mut self, position: &[f64], misfit: &mut Misfit) -> Result<(), Halt>;
}

/// The conjugate prior of one error variance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VariancePrior {
    pub variance: f64,
    /// How many observations the prior is worth.
    pub weight: f64,
    /// How many observations have this variance.
    pub observations: f64,
}

/// What has happened at least once in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Incidents {
    pub left_bounds: bool,
    pub met_infinity: bool,
    pub met_nan: bool,
    /// The chain moved between points with different numbers of residuals.
    pub gained_residuals: bool,
}

pub struct Posterior<M> {
    pub model: M,
    /// The lower and upper bound of each parameter.
    bounds: Vec<(f64, f64)>,
    precisions: Vec<f64>,
    /// Empty if the variances are fixed.
    priors: Vec<VariancePrior>,
    current: Misfit,
    tried: Misfit,
    best: Point,
    incidents: Incidents,
}

impl<M: MisfitFunction> Posterior<M> {
    /// `misfit` is that of `start`.
    pub fn new(
        model: M,
        start: &[f64],
        misfit: Misfit,
        bounds: Vec<(f64, f64)>,
        variances: &[f64],
        priors: Vec<VariancePrior>,
    ) -> Self {
        Self {
            model,
            bounds,
            precisions: variances.iter().map(|variance| variance.recip()).collect(),
            priors,
            tried: misfit.clone(),
            current: misfit,
            best: Point { position: start.to_vec(), log_density: f64::NEG_INFINITY },
            incidents: Incidents::default(),
        }
    }

    /// Draws the first variances, and returns the chain's first point.
    pub fn start(&mut self, random: &mut impl Random) -> Result<Point, Halt> {
        let mut point = self.best.clone();
        point.log_density = self.weigh(&self.current);
        self.draw_variances(&mut point, random)?;
        self.best = point.clone();
        Ok(point)
    }

    /// The first point of a chain that goes on from where it had these precisions.
    pub fn resume(&mut self, precisions: &[f64]) -> Point {
        self.precisions.copy_from_slice(precisions);
        self.best.log_density = self.weigh(&self.current);
        self.best.clone()
    }

    /// The point with the highest density so far, under the variances of its time.
    pub fn best(&self) -> &Point {
        &self.best
    }

    pub fn incidents(&self) -> Incidents {
        self.incidents
    }

    pub fn current(&self) -> &Misfit {
        &self.current
    }

    pub fn precisions(&self) -> &[f64] {
        &self.precisions
    }

    /// The chain has moved to the point that was evaluated last.
    #[inline]
    pub(super) fn keep_last(&mut self) {
        self.incidents.gained_residuals |= self.tried.residuals != self.current.residuals;
        std::mem::swap(&mut self.current, &mut self.tried);
    }

    #[inline]
    pub(super) fn draw_variances(
        &mut self,
        point: &mut Point,
        random: &mut impl Random,
    ) -> Result<(), Halt> {
        if self.priors.is_empty() {
            return Ok(());
        }
        let groups = self.priors.iter().zip(&self.current.squares);
        for (precision, (prior, squares)) in self.precisions.iter_mut().zip(groups) {
            let rate = 0.5 * (prior.weight * prior.variance + squares);
            *precision = random.gamma(0.5 * (prior.weight + prior.observations), rate.recip());
            if !precision.is_finite() {
                let returned = "a perfect fit, for which `wvar0` or `n0` must be above 0,";
                return Err(Halt::unusable("f", returned, &point.position));
            }
        }
        point.log_density = self.weigh(&self.current);
        Ok(())
    }

    #[inline]
    fn weigh(&self, misfit: &Misfit) -> f64 {
        let weighted = misfit.squares.iter().zip(&self.precisions).map(|(sum, tau)| sum * tau);
        -0.5 * (weighted.sum::<f64>() + misfit.prior)
    }
}

impl<M: MisfitFunction> Density for Posterior<M> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        if position.iter().zip(&self.bounds).any(|(x, (lower, upper))| x < lower || x > upper) {
            self.incidents.left_bounds = true;
            return Ok(f64::NEG_INFINITY);
        }
        self.model.evaluate(position, &mut self.tried)?;
        let log_density = self.weigh(&self.tried);
        self.incidents.met_nan |= log_density.is_nan();
        if log_density.is_infinite() {
            self.incidents.met_infinity = true;
            return Ok(f64::NEG_INFINITY);
        }
        if log_density > self.best.log_density {
            self.best.move_to(position, log_density);
        }
        Ok(log_density)
    }
}
