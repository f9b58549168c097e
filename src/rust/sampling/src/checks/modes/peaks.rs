//! The distinct local maxima found so far, and how much mass each may have.

use super::lines::{OPTIONS as LINES, are_joined, rises_steadily};
use crate::approx::{Gaussian, LAPLACE, Laplace, MassEstimate, conditional_sds};
use crate::core::{Halt, Point, options};
use crate::space::{Restricted, Space};

options! {
    "peaks" {
        /// Two maxima may be one peak if their log densities differ by less than this.
        like_heights: f64 = 3.0,
        /// A maximum that is `hopeless + hopeless_per_parameter * d` below a draw is not measured:
        /// it would have to be 20,000 times as wide in every direction to matter.
        hopeless: f64 = 20.0,
        hopeless_per_parameter: f64 = 10.0,
        /// The Jacobian of the log scale makes up for such a depth only if parameters are about so
        /// many times their size in the draws.
        runaway: f64 = 1e6,
        /// A point is at a peak within a squared distance of `core + core_per_parameter * d`.
        core: f64 = 0.5,
        core_per_parameter: f64 = 0.05,
        /// More rows than this would not bring one much nearer.
        most_rows: usize = 500,
        /// A draw from a peak's own mass is seldom more than `spike_depth + d` below it.
        spike_depth: f64 = 3.0,
        /// A spike is a mode of its own if it has at least this log share of the mass, and the
        /// draws give it less than `neglected` times that share.
        least_log_share: f64 = -4.0,
        neglected: f64 = 0.2,
    }
}

#[derive(Clone)]
pub struct Peak {
    /// That of the warm-up draws until the peak has a rival, which most never have.
    pub gaussian: Gaussian,
    pub log_density: f64,
    /// Up to a constant. `None` until the Gaussian is the peak's own.
    pub log_mass: Option<f64>,
    /// Whether the warm-up draws have been on its slopes.
    pub is_visited: bool,
}

impl Peak {
    /// Only a peak with no rival is unmeasured, so any number will do for it.
    pub fn relative_log_mass(&self) -> f64 {
        self.log_mass.unwrap_or(0.0)
    }

    pub fn heaviest_first(a: &Self, b: &Self) -> std::cmp::Ordering {
        b.relative_log_mass().total_cmp(&a.relative_log_mass())
    }

    fn maximum(&self) -> Point {
        Point { position: self.gaussian.centre.clone(), log_density: self.log_density }
    }
}

pub struct Peaks<'a> {
    pub all: Vec<Peak>,
    /// Of the warm-up: each a position and then its log density.
    rows: &'a [&'a [f64]],
    pub spread: Gaussian,
    /// A low estimate of the mass where the chains are, which needs no peak.
    visited_mass: Option<f64>,
    /// How far short of that Laplace's approximation falls, at the chains' own peak.
    shortfall: f64,
    /// Whether a maximum has joined two visited peaks, which then lie on one ridge.
    pub has_ridge: bool,
    /// Whether a maximum was dropped as the far end of a plateau.
    pub has_deep_plateau: bool,
}

impl<'a> Peaks<'a> {
    pub fn new(rows: &'a [&'a [f64]], size: usize) -> Self {
        Self {
            all: Vec::new(),
            rows,
            spread: Gaussian::of_rows(rows, size),
            visited_mass: None,
            shortfall: 0.0,
            has_ridge: false,
            has_deep_plateau: false,
        }
    }

    fn size(&self) -> usize {
        self.spread.centre.len()
    }

    fn point_of(&self, row: &[f64]) -> Point {
        Point { position: row[..self.size()].to_vec(), log_density: row[self.size()] }
    }

    /// The peak that the optimiser has as good as reached.
    pub fn reached_by(&self, point: &Point) -> Option<usize> {
        let core = OPTIONS.core + OPTIONS.core_per_parameter * self.size() as f64;
        self.all.iter().position(|peak| {
            (-LAPLACE.converged..core).contains(&(peak.log_density - point.log_density))
                && peak.gaussian.distance(&point.position) < core
        })
    }

    /// The log mass below which a peak is negligible.
    fn least_mass(&self) -> f64 {
        let masses = self.all.iter().filter_map(|peak| peak.log_mass).chain(self.visited_mass);
        masses.fold(f64::NEG_INFINITY, f64::max) - MassEstimate::Laplace.negligible_gap(self.size())
    }

    /// The heaviest first.
    pub fn that_matter(&self) -> Vec<&Peak> {
        let least = self.least_mass();
        let mut peaks: Vec<&Peak> =
            self.all.iter().filter(|peak| peak.log_mass.is_none_or(|mass| mass > least)).collect();
        peaks.sort_by(|a, b| Peak::heaviest_first(a, b));
        peaks
    }

    /// The warm-up draws as one mode, where they have no peak or too many, unless it is negligible.
    pub fn visited_as_one(&self) -> Option<Peak> {
        let masses =
            self.all.iter().filter(|peak| peak.is_visited).filter_map(|peak| peak.log_mass);
        let log_mass = masses.chain(self.visited_mass).reduce(f64::max);
        let peak =
            Peak { gaussian: self.spread.clone(), log_density: 0.0, log_mass, is_visited: true };
        log_mass.is_none_or(|mass| mass > self.least_mass()).then_some(peak)
    }

    fn hopeless_depth(&self) -> f64 {
        OPTIONS.hopeless + OPTIONS.hopeless_per_parameter * self.size() as f64
    }

    /// Under a flat prior on a positive parameter, any bounded likelihood rises on the log scale
    /// until the model overflows. That is no mode, if it fits hopelessly worse than the draws.
    fn ends_a_deep_plateau(&mut self, maximum: &Point, space: &Space) -> bool {
        let on_natural_scale = |point: &Point| {
            let mut position = vec![0.0; space.width()];
            let log_jacobian = space.to_natural(&point.position, &mut position);
            Point { position, log_density: point.log_density - log_jacobian }
        };
        let far = on_natural_scale(maximum);
        let draw = on_natural_scale(&self.point_of(self.rows[self.rows.len() - 1]));
        let mut pairs = far.position.iter().zip(&draw.position);
        let is_end = far.log_density < draw.log_density - self.hopeless_depth()
            && pairs.any(|(far, usual)| far.abs() > OPTIONS.runaway * usual.abs().max(1.0));
        self.has_deep_plateau |= is_end;
        is_end
    }

    /// Takes in a maximum, which was reached from a warm-up draw if `is_visited`. Returns it if
    /// it is a new peak that matters.
    pub fn add(
        &mut self,
        maximum: Point,
        is_visited: bool,
        density: &mut Restricted,
    ) -> Result<Option<&Peak>, Halt> {
        let usual = self.rows[self.rows.len() - 1][self.size()];
        if maximum.log_density < usual - self.hopeless_depth()
            || self.ends_a_deep_plateau(&maximum, density.space)
            || self.joins_a_peak(&maximum, is_visited, density)?
            || self.lies_below_a_peak(&maximum, is_visited, density)?
        {
            return Ok(None);
        }
        let is_visited = self.drop_peaks_below(&maximum, density)? || is_visited;
        if is_visited && self.all.is_empty() && self.visited_mass.is_none() {
            let gaussian = self.spread.moved_to(maximum.position);
            self.all.push(Peak {
                gaussian,
                log_density: maximum.log_density,
                log_mass: None,
                is_visited,
            });
            return Ok(None);
        }
        self.measure_the_known(density)?;
        let Some(laplace) = Laplace::above(density, maximum, &self.spread.sds)? else {
            return Ok(None);
        };
        let maximum = laplace.maximum();
        if self.ends_a_deep_plateau(&maximum, density.space)
            || self.joins_a_peak(&maximum, is_visited, density)?
        {
            return Ok(None);
        }
        let log_mass = self.credited(laplace.log_mass());
        let gaussian = laplace.gaussian;
        let matters = log_mass > self.least_mass();
        let is_visited =
            is_visited || (matters && self.has_draws_on(&maximum, &gaussian, density)?);
        self.all.push(Peak {
            gaussian,
            log_density: maximum.log_density,
            log_mass: Some(log_mass),
            is_visited,
        });
        Ok(self.all.last().filter(|_| matters))
    }

    fn joins_a_peak(
        &mut self,
        maximum: &Point,
        is_visited: bool,
        density: &mut Restricted,
    ) -> Result<bool, Halt> {
        let alike = (0..self.all.len()).filter(|&k| {
            (self.all[k].log_density - maximum.log_density).abs() < OPTIONS.like_heights
        });
        let mut near: Vec<(f64, usize)> =
            alike.map(|k| (self.all[k].gaussian.distance(&maximum.position), k)).collect();
        near.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let mut joined = Vec::new();
        for &(_, k) in near.iter().take(2) {
            let peak = &mut self.all[k];
            if are_joined(maximum, &peak.maximum(), density)? {
                peak.is_visited |= is_visited;
                joined.push(peak.is_visited);
            }
        }
        self.has_ridge |= joined == [true, true];
        Ok(!joined.is_empty())
    }

    /// A wall stops the optimiser short of the peak that lies along it.
    fn lies_below_a_peak(
        &mut self,
        maximum: &Point,
        is_visited: bool,
        density: &mut Restricted,
    ) -> Result<bool, Halt> {
        let highest = self.all.iter_mut().max_by(|a, b| a.log_density.total_cmp(&b.log_density));
        let Some(peak) = highest else { return Ok(false) };
        let is_below = rises_steadily(maximum, &peak.maximum(), density)?;
        peak.is_visited |= is_below && is_visited;
        Ok(is_below)
    }

    /// Forgets the peaks that turn out to lie on the slopes of a new highest `maximum`. Returns
    /// whether one of them was visited.
    fn drop_peaks_below(
        &mut self,
        maximum: &Point,
        density: &mut Restricted,
    ) -> Result<bool, Halt> {
        let mut was_visited = false;
        if self.all.iter().all(|peak| peak.log_density < maximum.log_density) {
            for k in (0..self.all.len()).rev() {
                if rises_steadily(&self.all[k].maximum(), maximum, density)? {
                    was_visited |= self.all.remove(k).is_visited;
                }
            }
        }
        Ok(was_visited)
    }

    fn has_draws_on(
        &self,
        maximum: &Point,
        gaussian: &Gaussian,
        density: &mut Restricted,
    ) -> Result<bool, Halt> {
        let rows = self.rows.iter().step_by(self.rows.len().div_ceil(OPTIONS.most_rows));
        let distances = rows.map(|row| (gaussian.distance(&row[..self.size()]), row));
        let nearest = distances.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, row)| row);
        // Chains in a spike need not have seen the broad mode on whose slope it stands.
        let on_its_slopes =
            nearest.filter(|near| near[self.size()] < maximum.log_density + LINES.shallow_valley);
        on_its_slopes.map_or(Ok(false), |near| are_joined(maximum, &self.point_of(near), density))
    }

    /// From chains in a broad mode, the optimiser may reach a narrow peak that they have not
    /// sampled.
    pub fn look_for_a_spike(&mut self, density: &mut Restricted) -> Result<(), Halt> {
        let (size, depth) = (self.size(), OPTIONS.spike_depth + self.size() as f64);
        let [peak] = &self.all[..] else { return Ok(()) };
        let is_near = |row: &&&[f64]| row[size] > peak.log_density - depth;
        let near = self.rows.iter().filter(is_near).count() as f64 / self.rows.len() as f64;
        if size > Gaussian::MOST_FULL || near > OPTIONS.neglected {
            return Ok(());
        }
        self.measure_the_known(density)?;
        if -self.shortfall > OPTIONS.least_log_share
            && near < OPTIONS.neglected * (-self.shortfall).exp()
        {
            self.all.iter_mut().for_each(|peak| peak.is_visited = false);
        }
        Ok(())
    }

    /// Among many parameters a peak may be far from where the mass is. A rival is then taken to be
    /// underrated as much as the chains' own peak, but never outweighs it by that alone.
    fn credited(&self, log_mass: f64) -> f64 {
        log_mass.max((log_mass + self.shortfall).min(self.visited_mass.unwrap_or(log_mass)))
    }

    /// There is a rival, so the masses where the chains are must now be known.
    fn measure_the_known(&mut self, density: &mut Restricted) -> Result<(), Halt> {
        if self.visited_mass.is_some() {
            return Ok(());
        }
        // A typical draw lies half a unit below the peak for each parameter.
        let draw = self.point_of(self.rows[self.rows.len() - 1]);
        let highest = draw.log_density + 0.5 * self.size() as f64;
        let around = conditional_sds(density, &draw, &self.spread.sds)?;
        let visited_mass = highest + around.as_ref().unwrap_or(&self.spread).log_volume();
        self.visited_mass = Some(visited_mass);
        let Some(Peak { gaussian, log_density, .. }) = self.all.pop() else { return Ok(()) };
        let maximum = Point { position: gaussian.centre, log_density };
        if let Some(laplace) = Laplace::above(density, maximum, &self.spread.sds)? {
            let log_mass = laplace.log_mass();
            let Laplace { gaussian, log_density } = laplace;
            self.shortfall = (visited_mass - log_mass).max(0.0);
            let log_mass = Some(self.credited(log_mass));
            self.all.push(Peak { gaussian, log_density, log_mass, is_visited: true });
        }
        Ok(())
    }
}
