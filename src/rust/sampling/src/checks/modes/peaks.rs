//! The distinct local maxima found so far, and how much mass each may have.

use crate::approx::{Gaussian, LAPLACE, Laplace, MassEstimate, conditional_sds};
use crate::core::{Halt, Point};
use crate::space::Restricted;

/// Two tops are one peak if the valley between them is shallower than the first number and their
/// log densities differ by less than the second. Chains cross such a valley freely.
const SHALLOW: (f64, f64) = (1.5, 3.0);
/// Where a line between two points is looked at. The shares are uneven, to miss any period.
const WAYPOINTS: [f64; 5] = [0.487, 0.231, 0.757, 0.093, 0.911];
/// A top that is lower than the best by so much, and so much for each parameter, is not measured:
/// it would have to be 20,000 times as wide in every direction to matter.
const HOPELESS: (f64, f64) = (20.0, 10.0);
/// A climb within this squared distance of a peak, plus so much for each parameter, is there.
const CORE: (f64, f64) = (0.5, 0.05);

#[derive(Clone)]
pub struct Peak {
    /// That of the warm-up draws until the peak has a rival, which most never have.
    pub gaussian: Gaussian,
    pub level: f64,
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

    fn top(&self) -> Point {
        Point { position: self.gaussian.centre.clone(), log_density: self.level }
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
    /// Whether a top has joined two visited peaks, which then lie on one ridge.
    pub has_ridge: bool,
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
        }
    }

    fn size(&self) -> usize {
        self.spread.centre.len()
    }

    fn allowance(&self, (base, rate): (f64, f64)) -> f64 {
        base + rate * self.size() as f64
    }

    fn point_of(&self, row: &[f64]) -> Point {
        Point { position: row[..self.size()].to_vec(), log_density: row[self.size()] }
    }

    /// The peak that a climb has as good as reached.
    pub fn reached_by(&self, point: &Point) -> Option<usize> {
        let core = self.allowance(CORE);
        self.all.iter().position(|peak| {
            (-LAPLACE.converged..core).contains(&(peak.level - point.log_density))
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
        let peak = Peak { gaussian: self.spread.clone(), level: 0.0, log_mass, is_visited: true };
        log_mass.is_none_or(|mass| mass > self.least_mass()).then_some(peak)
    }

    /// Takes in the top of a climb, which began at a warm-up draw if `is_visited`. Returns it if
    /// it is a new peak that matters.
    pub fn add(
        &mut self,
        top: Point,
        is_visited: bool,
        density: &mut Restricted,
    ) -> Result<Option<&Peak>, Halt> {
        let usual_level = self.rows[self.rows.len() - 1][self.size()];
        if top.log_density < usual_level - self.allowance(HOPELESS)
            || self.joins_a_peak(&top, is_visited, density)?
            || self.lies_below_a_peak(&top, is_visited, density)?
        {
            return Ok(None);
        }
        let is_visited = self.drop_peaks_below(&top, density)? || is_visited;
        if is_visited && self.all.is_empty() && self.visited_mass.is_none() {
            let gaussian = self.spread.moved_to(top.position);
            self.all.push(Peak { gaussian, level: top.log_density, log_mass: None, is_visited });
            return Ok(None);
        }
        self.measure_the_known(density)?;
        let Some(laplace) = Laplace::above(density, top, &self.spread.sds)? else {
            return Ok(None);
        };
        let top = laplace.maximum();
        if self.joins_a_peak(&top, is_visited, density)? {
            return Ok(None);
        }
        let log_mass = self.credited(laplace.log_mass());
        let gaussian = laplace.gaussian;
        let matters = log_mass > self.least_mass();
        let is_visited = is_visited || (matters && self.has_draws_on(&top, &gaussian, density)?);
        self.all.push(Peak {
            gaussian,
            level: top.log_density,
            log_mass: Some(log_mass),
            is_visited,
        });
        Ok(self.all.last().filter(|_| matters))
    }

    fn joins_a_peak(
        &mut self,
        top: &Point,
        is_visited: bool,
        density: &mut Restricted,
    ) -> Result<bool, Halt> {
        let alike = (0..self.all.len())
            .filter(|&k| (self.all[k].level - top.log_density).abs() < SHALLOW.1);
        let mut near: Vec<(f64, usize)> =
            alike.map(|k| (self.all[k].gaussian.distance(&top.position), k)).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut joined = Vec::new();
        for &(_, k) in near.iter().take(2) {
            let peak = &mut self.all[k];
            if are_joined(top, &peak.top(), density)? {
                peak.is_visited |= is_visited;
                joined.push(peak.is_visited);
            }
        }
        self.has_ridge |= joined == [true, true];
        Ok(!joined.is_empty())
    }

    /// A wall stops a climb short of the peak that lies along it.
    fn lies_below_a_peak(
        &mut self,
        top: &Point,
        is_visited: bool,
        density: &mut Restricted,
    ) -> Result<bool, Halt> {
        let highest = self.all.iter_mut().max_by(|a, b| a.level.total_cmp(&b.level));
        let Some(peak) = highest else { return Ok(false) };
        let is_below = rises_steadily(top, &peak.top(), density)?;
        peak.is_visited |= is_below && is_visited;
        Ok(is_below)
    }

    /// Forgets the peaks that turn out to lie on the slopes of a new highest `top`. Returns whether
    /// one of them was visited.
    fn drop_peaks_below(&mut self, top: &Point, density: &mut Restricted) -> Result<bool, Halt> {
        let mut was_visited = false;
        if self.all.iter().all(|peak| peak.level < top.log_density) {
            for k in (0..self.all.len()).rev() {
                if rises_steadily(&self.all[k].top(), top, density)? {
                    was_visited |= self.all.remove(k).is_visited;
                }
            }
        }
        Ok(was_visited)
    }

    fn has_draws_on(
        &self,
        top: &Point,
        gaussian: &Gaussian,
        density: &mut Restricted,
    ) -> Result<bool, Halt> {
        /// More rows than this would not bring one much nearer.
        const MOST_ROWS: usize = 500;
        let rows = self.rows.iter().step_by(self.rows.len().div_ceil(MOST_ROWS));
        let distances = rows.map(|row| (gaussian.distance(&row[..self.size()]), row));
        let nearest = distances.min_by(|a, b| a.0.total_cmp(&b.0));
        // Chains in a spike need not have seen the broad mode on whose slope it stands.
        let on_its_slopes =
            nearest.filter(|near| near.1[self.size()] < top.log_density + SHALLOW.0);
        on_its_slopes.map_or(Ok(false), |near| are_joined(top, &self.point_of(near.1), density))
    }

    /// Chains in a broad mode may climb to a narrow peak within it, which they have not sampled.
    pub fn look_for_a_spike(&mut self, density: &mut Restricted) -> Result<(), Halt> {
        /// A draw from a peak's own mass is seldom further below it than so much, and so much for
        /// each parameter.
        const DEPTH: (f64, f64) = (3.0, 1.0);
        /// The peak is a mode of its own if it has at least this log share of the mass, and the
        /// draws give it less than this part of that.
        const LEAST_LOG_SHARE: f64 = -4.0;
        const NEGLECTED: f64 = 0.2;
        let (size, depth) = (self.size(), self.allowance(DEPTH));
        let [peak] = &self.all[..] else { return Ok(()) };
        let is_near = |row: &&&[f64]| row[size] > peak.level - depth;
        let near = self.rows.iter().filter(is_near).count() as f64 / self.rows.len() as f64;
        if size > Gaussian::MOST_FULL || near > NEGLECTED {
            return Ok(());
        }
        self.measure_the_known(density)?;
        if -self.shortfall > LEAST_LOG_SHARE && near < NEGLECTED * (-self.shortfall).exp() {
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
        let peak_level = draw.log_density + 0.5 * self.size() as f64;
        let around = conditional_sds(density, &draw, &self.spread.sds)?;
        let visited_mass = peak_level + around.as_ref().unwrap_or(&self.spread).log_volume();
        self.visited_mass = Some(visited_mass);
        let Some(Peak { gaussian, level, .. }) = self.all.pop() else { return Ok(()) };
        let top = Point { position: gaussian.centre, log_density: level };
        if let Some(laplace) = Laplace::above(density, top, &self.spread.sds)? {
            let log_mass = laplace.log_mass();
            let Laplace { gaussian, log_density } = laplace;
            self.shortfall = (visited_mass - log_mass).max(0.0);
            let log_mass = Some(self.credited(log_mass));
            self.all.push(Peak { gaussian, level: log_density, log_mass, is_visited: true });
        }
        Ok(())
    }
}

/// The log density at `share` of the way from `a` to `b`.
fn level_between(a: &Point, b: &Point, share: f64, density: &mut Restricted) -> Result<f64, Halt> {
    let between = a.position.iter().zip(&b.position).map(|(a, b)| a + share * (b - a));
    density.log_density(&between.collect::<Vec<f64>>())
}

/// Whether the line between two points crosses no deep valley.
fn are_joined(a: &Point, b: &Point, density: &mut Restricted) -> Result<bool, Halt> {
    let floor = a.log_density.min(b.log_density) - SHALLOW.0;
    for share in WAYPOINTS {
        if level_between(a, b, share, density)? < floor {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether the line from `low` to `high` rises from its very start, and throughout at half the rate
/// that a log-concave density must. Then `low` is no peak, and `high` no spike.
fn rises_steadily(low: &Point, high: &Point, density: &mut Restricted) -> Result<bool, Halt> {
    const FIRST_SHARE: f64 = 0.01;
    let gap = high.log_density - low.log_density;
    for share in std::iter::once(FIRST_SHARE).chain(WAYPOINTS) {
        if gap <= 0.0
            || level_between(low, high, share, density)? < low.log_density + 0.5 * share * gap
        {
            return Ok(false);
        }
    }
    Ok(true)
}
