//! A density that levels off beyond the draws, as an improper one does.
//!
//! Let `A` hold the draws in the middle of one coordinate. For any shift `s`, Jensen's inequality
//! gives `P(A + s) / P(A) >= exp(mean over A of log p(x + s) - log p(x))`. So a few shifted draws
//! bound the marginal density far away from below, and no funnel or wall can inflate that bound.
//! The shift grows until the bound is negligible, which for a normal takes two evaluations.

use super::draws::{Draws, End, as_slices};
use super::marginal::Outward;
use crate::approx::{Gaussian, Optimiser};
use crate::core::{Halt, options};
use crate::density::Density;
use crate::diagnostics::Side;
use crate::space::{Restricted, Space, Usage};

options! {
    "plateau" {
        /// The draws that are read, and the fewest that show where the mass is.
        rows: usize = 400,
        fewest_rows: usize = 100,
        /// The share of them in `A`, and how many of those confirm what one has suggested.
        middle_share: f64 = 0.2,
        witnesses: usize = 9,
        /// The first shift, in standard deviations.
        first_shift: f64 = 4.0,
        /// It doubles so many times, and then grows by the second factor.
        doublings: usize = 9,
        far_growth: f64 = 8.0,
        /// A side is left once its log density is lower than the middle's by this. A plateau so
        /// deep would need a length of 1e11 standard deviations to matter.
        deepest: f64 = 30.0,
        /// The share of the mass beyond the draws that is reported.
        missed_share: f64 = 0.02,
        /// The density is level if its log falls by less than this from one shift to the next.
        level_fall: f64 = 0.01,
        /// No new side is begun after this share of the run's evaluations, but a native density
        /// gets so many nanoseconds at least, with `overhead` for each evaluation.
        work_share: f64 = 0.02,
        least_time: f64 = 2e5,
        overhead: f64 = 150.0,
        /// After so many times that work, a side is left if it falls by more than `suspect_fall`.
        most_overrun: f64 = 2.25,
        suspect_fall: f64 = 1.0,
        /// The optimiser's iterations at each point of a ridge, where it starts near the top.
        ridge_iterations: usize = 12,
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Plateau {
    /// The first end that was found to have one.
    pub end: Option<End>,
    /// Whether both ends of every continuous parameter were looked at, or one was found.
    pub is_checked: bool,
    pub evaluations: u64,
}

/// Looks along each coordinate, and then along the ridges, the most skewed sides first.
/// `evaluations` are those of the run.
pub fn find_plateau(
    draws: &Draws,
    model: &mut dyn Density,
    evaluations: f64,
) -> Result<Plateau, Halt> {
    let space = draws.space;
    let rows = draws.free_rows(OPTIONS.rows);
    let rows = as_slices(&rows);
    if rows.len() < OPTIONS.fewest_rows {
        return Ok(Plateau::default());
    }
    let least = model
        .capabilities()
        .cost
        .map_or(0.0, |cost| OPTIONS.least_time / (cost + OPTIONS.overhead));
    let budget = least.max(OPTIONS.work_share * evaluations);
    let most_work = OPTIONS.most_overrun * budget;
    let mut probe = Probe { model, space, usage: Usage::default(), most_work };
    let mut found = Plateau::default();
    // A density that gives another value at a draw is random, and one value of it says little.
    if probe.change(rows[0], &vec![0.0; space.dimension()])?.abs() < OPTIONS.level_fall {
        let sides = sides_by_skewness(&rows, space);
        let has_ridges = (2..=Gaussian::MOST_FULL).contains(&space.dimension());
        let spread = has_ridges.then(|| Gaussian::of_rows(&rows, space.dimension()));
        let along_axes = sides.iter().map(|&side| (side, None));
        let along_ridges =
            spread.iter().flat_map(|spread| sides.iter().map(move |&side| (side, Some(spread))));
        let mut count = 0;
        for (side, spread) in along_axes.chain(along_ridges) {
            if found.end.is_some() || probe.work() > budget {
                break;
            }
            count += 1;
            if Path::new(&rows, side, spread).has_plateau(&mut probe)? {
                found.end = Some(End::of(side, space));
            }
        }
        found.is_checked = found.end.is_some() || count >= sides.len();
    }
    Ok(Plateau { evaluations: probe.usage.evaluations, ..found })
}

/// Both sides of each continuous coordinate but the angles.
fn sides_by_skewness(rows: &[&[f64]], space: &Space) -> Vec<Side> {
    let Gaussian { centre: mean, sds, .. } = Gaussian::diagonal_of_rows(rows, space.continuous());
    let mut skews = vec![0.0; mean.len()];
    for row in rows {
        (0..mean.len()).for_each(|j| skews[j] += ((row[j] - mean[j]) / sds[j]).powi(3));
    }

    let mut sides: Vec<Side> = (0..mean.len())
        .filter(|&j| !space.is_angle(j))
        .flat_map(|coordinate| [false, true].map(|is_upper| Side { coordinate, is_upper }))
        .collect();
    let skew = |side: &Side| side.sign() * skews[side.coordinate];
    sides.sort_by(|a, b| skew(b).total_cmp(&skew(a)));
    sides
}

struct Probe<'a> {
    model: &'a mut dyn Density,
    space: &'a Space,
    usage: Usage,
    most_work: f64,
}

impl Probe<'_> {
    fn work(&self) -> f64 {
        (self.usage.evaluations + self.usage.gradients) as f64 + self.model.wasted_work()
    }

    /// What a shift adds to a row's log density. It is negative infinity beyond a wall, and NaN
    /// where floating point gives out.
    fn change(&mut self, row: &[f64], shift: &[f64]) -> Result<f64, Halt> {
        let position: Vec<f64> = row.iter().zip(shift).map(|(x, by)| x + by).collect();
        let mut natural = vec![0.0; self.space.width()];
        let log_jacobian = self.space.to_natural(&position, &mut natural);
        if !log_jacobian.is_finite() {
            let mut axes = self.space.axes().iter().zip(&position);
            let is_walled = axes.any(|(axis, &free)| axis.is_beyond_wall(free));
            return Ok(if is_walled { f64::NEG_INFINITY } else { f64::NAN });
        }
        self.usage.evaluations += 1;
        let change = self.model.log_density(&natural)? + log_jacobian - row[shift.len()];
        Ok(if change == f64::INFINITY { f64::NAN } else { change })
    }
}

/// The way out from the middle of the draws, on one side.
struct Path<'a> {
    side: Side,
    /// Some rows of `A`, their mean position, and the marginal density over `A`.
    witnesses: Vec<&'a [f64]>,
    middle: Vec<f64>,
    density: f64,
    /// The length of the first shift, and the distance to the outermost draw.
    first: f64,
    reached: f64,
    /// Given if the other parameters follow their ridge: the Gaussian of all the draws.
    spread: Option<&'a Gaussian>,
    shifts: Vec<Vec<f64>>,
}

impl<'a> Path<'a> {
    fn new(rows: &[&'a [f64]], side: Side, spread: Option<&'a Gaussian>) -> Self {
        let outward = |row: &[f64]| side.sign() * row[side.coordinate];
        let mut sorted: Vec<(f64, &[f64])> = rows.iter().map(|&row| (outward(row), row)).collect();
        sorted.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));
        let at = |share: f64| {
            let (_, row) = sorted[(share * (rows.len() - 1) as f64) as usize];
            row
        };
        let span = |from: f64, to: f64| outward(at(to)) - outward(at(from));
        let (share, count) = (OPTIONS.middle_share, OPTIONS.witnesses);
        let place = |k: usize| 0.5 + share * ((k as f64 + 0.5) / count as f64 - 0.5);
        let mut witnesses: Vec<&[f64]> = (0..count).map(|k| at(place(k))).collect();
        // The first looks alone, so it is the one that is most typical of them.
        let middle = Gaussian::diagonal_of_rows(&witnesses, rows[0].len() - 1);
        witnesses.sort_by(|a, b| middle.distance(a).total_cmp(&middle.distance(b)));
        let sd = 0.5 * span(1.0 - Outward::ONE_SD, Outward::ONE_SD);
        Self {
            middle: middle.centre,
            density: share / span(0.5 - 0.5 * share, 0.5 + 0.5 * share),
            first: OPTIONS.first_shift * sd,
            reached: span(0.5, 1.0),
            shifts: Vec::new(),
            side,
            witnesses,
            spread,
        }
    }

    fn has_plateau(&mut self, probe: &mut Probe) -> Result<bool, Halt> {
        let has_moved = self.density.is_finite() && self.first.is_normal();
        Ok(has_moved && self.follow(1, probe)? && self.follow(self.witnesses.len(), probe)?)
    }

    /// Whether the first `count` witnesses show mass beyond the draws, or a density that is level
    /// until floating point gives out.
    fn follow(&mut self, count: usize, probe: &mut Probe) -> Result<bool, Halt> {
        let (mut changes, mut mass) = (Vec::<f64>::new(), 0.0);
        while mass < OPTIONS.missed_share {
            let (k, length) = (changes.len(), self.length(changes.len()));
            if k == self.shifts.len() {
                let last_fall = changes.last_chunk().map(|[before, last]| before - last);
                let is_suspect = last_fall.is_some_and(|fall| fall < OPTIONS.suspect_fall);
                if count == 1 && !is_suspect && probe.work() > probe.most_work {
                    return Ok(false);
                }
                let shift = self.next_shift(probe)?;
                self.shifts.push(shift);
            }
            let mut change = 0.0;
            for row in &self.witnesses[..count] {
                change += probe.change(row, &self.shifts[k])? / count as f64;
            }
            if change.is_nan() {
                // The last shift before the limit may have lost digits already.
                let mut falls = changes.windows(2).rev().take(2).map(|two| two[0] - two[1]);
                return Ok(falls.any(|fall| fall < OPTIONS.level_fall));
            }
            if change < -OPTIONS.deepest {
                return Ok(false);
            }
            if let Some(last) = changes.last() {
                let beyond = (length - self.reached.max(self.length(k - 1))).max(0.0);
                mass += self.density * change.min(*last).exp() * beyond;
            }
            changes.push(change);
        }
        Ok(true)
    }

    /// Of shift number `k`, along the side's own coordinate.
    fn length(&self, k: usize) -> f64 {
        let doublings = k.min(OPTIONS.doublings);
        self.first * 2_f64.powi(doublings as i32) * OPTIONS.far_growth.powi((k - doublings) as i32)
    }

    fn next_shift(&self, probe: &mut Probe) -> Result<Vec<f64>, Halt> {
        let (j, step) = (self.side.coordinate, self.side.sign() * self.length(self.shifts.len()));
        let mut shift = vec![0.0; self.middle.len()];
        if let Some(spread) = self.spread {
            // Straight on from the last two shifts, or at first along the draws' regression.
            let guess: Vec<f64> = match &self.shifts[..] {
                [] => spread.regression_on(j).iter().map(|slope| step * slope).collect(),
                [last] => last.iter().map(|by| by * step / last[j]).collect(),
                [.., before, last] => {
                    let share = (step - last[j]) / (last[j] - before[j]);
                    last.iter().zip(before).map(|(b, a)| b + share * (b - a)).collect()
                }
            };
            let mut start: Vec<f64> =
                self.middle.iter().zip(&guess).map(|(x, by)| x + by).collect();
            start.remove(j);
            let (metric, continuous) = (spread.given(j), probe.space.continuous());
            let mut density = Restricted::new(probe.model, probe.space, &mut probe.usage);
            density.pin_integers(self.witnesses[0], &spread.sds);
            density.hold(j, self.middle[j] + step);
            let iterations = OPTIONS.ridge_iterations;
            let optimiser = Optimiser { iterations, ..Optimiser::new(&metric) };
            let best = optimiser.maximise(&mut density, start.clone())?.best();
            let mut position = best.map_or(start, |best| best.position);
            position.insert(j, 0.0);
            (0..continuous).for_each(|i| shift[i] = position[i] - self.middle[i]);
        }
        shift[j] = step;
        Ok(shift)
    }
}
