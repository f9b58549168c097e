//! The mass in one tail, by Laplace's approximation to the marginal density.

use crate::approx::{Gaussian, Laplace};
use crate::core::{Halt, Point, Random, Stream, options, sum};
use crate::diagnostics::Side;
use crate::space::Restricted;

options! {
    "marginal" {
        /// The steps between the two quantiles, and the most steps of that length beyond them.
        steps_between: usize = 3,
        steps_beyond: usize = 6,
        /// A step that adds less than this share of the mass is the last.
        settled: f64 = 0.02,
        /// Where the approximation holds, draws lie `k / 2` below the maximum over `k` other
        /// parameters. One that is higher by `excess + excess_per_parameter * k` more is in a neck,
        /// and not where the mass is.
        excess: f64 = 1.5,
        excess_per_parameter: f64 = 0.05,
        /// It is compared with `near_rows` draws, from `near_share` of all below the quantile.
        near_share: f64 = 0.02,
        near_rows: usize = 40,
        /// A tail with more mass than this is looked at for walls, by `wall_points` draws of each
        /// Gaussian. One whose log density is `wall_depth` below the maximum is beyond a wall.
        suspect_mass: f64 = 0.008,
        wall_points: usize = 64,
        wall_depth: f64 = 1e3,
        /// With less than this share inside, the walls set the width, and the Gaussian does not.
        least_inside: f64 = 0.5,
    }
}

/// The rows in the order that leads out into one tail.
pub struct Outward<'a> {
    pub side: Side,
    pub rows: Vec<&'a [f64]>,
}

impl Outward<'_> {
    /// The mass beyond the outer quantile is compared with that between the two, so that the error
    /// of the approximation mostly cancels. What is left, up to a factor of 2 in a funnel, matters
    /// little when the outer quantile is so high.
    const INNER: f64 = 0.9;
    pub const OUTER: f64 = 0.998;
    /// The quantile that is one standard deviation out in a normal.
    pub const ONE_SD: f64 = 0.841;

    pub fn row_at(&self, share: f64) -> &[f64] {
        self.rows[(share * (self.rows.len() - 1) as f64) as usize]
    }

    pub fn beyond_median(&self, share: f64) -> f64 {
        let j = self.side.coordinate;
        self.side.sign() * (self.row_at(share)[j] - self.row_at(0.5)[j])
    }

    pub fn length(&self) -> f64 {
        self.beyond_median(Self::OUTER) / self.beyond_median(Self::ONE_SD)
    }

    /// How much higher the log density is beyond a quantile than on average.
    pub fn rise_beyond(&self, share: f64) -> f64 {
        let mean = |rows: &[&[f64]]| {
            rows.iter().map(|row| row[row.len() - 1]).sum::<f64>() / rows.len() as f64
        };
        mean(&self.rows[(share * self.rows.len() as f64) as usize..]) - mean(&self.rows)
    }

    /// Whether the maximum over the other parameters at a quantile is as high as its draws suggest.
    fn is_typical(&self, found: &Laplace, share: f64) -> bool {
        let last = (share * (self.rows.len() - 1) as f64) as usize;
        let spacing = (OPTIONS.near_share * self.rows.len() as f64) as usize / OPTIONS.near_rows;
        let near = self.rows[..=last].iter().rev().step_by(spacing.max(1)).take(OPTIONS.near_rows);
        let near: Vec<f64> = near.map(|row| row[row.len() - 1]).collect();
        let others = found.gaussian.centre.len() as f64;
        found.log_density - sum(&near) / (near.len() as f64)
            < OPTIONS.excess + (0.5 + OPTIONS.excess_per_parameter) * others
    }
}

/// The approximation with the parameter held at `value`.
struct Knot {
    value: f64,
    laplace: Laplace,
    /// The log marginal density, on the scale of integration.
    log_marginal: f64,
}

/// The share of the mass beyond the outer quantile, or `None` if the tail cannot be followed. It
/// integrates on a sinh scale, on which a power law falls exponentially.
pub fn mass_beyond(
    tail: &Outward,
    sds: &[f64],
    density: &mut Restricted,
) -> Result<Option<f64>, Halt> {
    let (j, unit, sign) =
        (tail.side.coordinate, tail.beyond_median(Outward::ONE_SD), tail.side.sign());
    let [inner, outer] =
        [Outward::INNER, Outward::OUTER].map(|share| (tail.beyond_median(share) / unit).asinh());
    let others = |values: &[f64]| [&values[..j], &values[j + 1..sds.len()]].concat();
    let (between, mut knots) = (OPTIONS.steps_between, Vec::<Knot>::new());
    for k in 0..=between + OPTIONS.steps_beyond {
        let along = inner + (outer - inner) * k as f64 / between as f64;
        let value = tail.row_at(0.5)[j] + sign * unit * along.sinh();
        density.hold(j, value);
        let start = match &knots[..] {
            [.., before, last] if k > between => {
                let [before, last] = [before, last].map(|knot| &knot.laplace.gaussian.centre);
                last.iter().zip(before).map(|(b, a)| 2.0 * b - a).collect()
            }
            _ => {
                let nearest = tail.rows.partition_point(|row| sign * (row[j] - value) < 0.0);
                others(tail.rows[nearest.min(tail.rows.len() - 1)])
            }
        };
        let last = knots.last().map(|knot| &knot.laplace.gaussian);
        let guesses = last.map_or_else(|| others(sds), |last| last.sds.clone());
        let starts = [Some(start), last.map(|last| last.centre.clone())];
        let Some(laplace) = profile(density, starts, &guesses)? else { break };
        if k == 0 && !tail.is_typical(&laplace, Outward::INNER) {
            break;
        }
        knots.push(Knot { value, log_marginal: laplace.log_mass() + along.cosh().ln(), laplace });
        if k > between && step_mass(&knots, k) < OPTIONS.settled * mass_of(&knots, between..k) {
            break;
        }
    }
    if share_beyond(&knots).is_some_and(|share| share > OPTIONS.suspect_mass) {
        cut_at_walls(&mut knots, j, density)?;
    }
    Ok(share_beyond(&knots))
}

/// Takes from each knot the part of its Gaussian that lies outside the support, and drops the knots
/// from the first that loses most of it.
fn cut_at_walls(
    knots: &mut Vec<Knot>,
    coordinate: usize,
    density: &mut Restricted,
) -> Result<(), Halt> {
    for k in 0..knots.len() {
        let Knot { value, laplace: Laplace { gaussian, log_density }, log_marginal } =
            &mut knots[k];
        density.hold(coordinate, *value);
        // Every knot gets the same normal draws, so that their noise cancels in the ratio.
        let (mut random, mut inside) = (Stream::new(0, 0), 0.0);
        for _ in 0..OPTIONS.wall_points {
            let white = gaussian.centre.iter().map(|_| random.normal()).collect();
            let fall =
                *log_density - density.log_density(&gaussian.displace(&gaussian.centre, white))?;
            inside += f64::from(fall < OPTIONS.wall_depth) / OPTIONS.wall_points as f64;
        }
        if inside < OPTIONS.least_inside {
            knots.truncate(k);
            break;
        }
        *log_marginal += inside.ln();
    }
    Ok(())
}

/// What has been followed beyond the draws is a lower bound.
fn share_beyond(knots: &[Knot]) -> Option<f64> {
    let between = OPTIONS.steps_between;
    let last = knots.len().checked_sub(1).filter(|&last| last > between)?;
    let ratio = mass_of(knots, between..last) / mass_of(knots, 0..between);
    let mass = (Outward::OUTER - Outward::INNER) * ratio;
    Some(mass / (Outward::OUTER + mass)).filter(|share| share.is_finite())
}

/// From knot `range.start` to knot `range.end`.
fn mass_of(knots: &[Knot], range: std::ops::Range<usize>) -> f64 {
    range.map(|k| step_mass(knots, k + 1)).sum()
}

/// The mean, over the step to knot `k`, of an exponential through its ends.
fn step_mass(knots: &[Knot], k: usize) -> f64 {
    let (from, rise) =
        (knots[k - 1].log_marginal, knots[k].log_marginal - knots[k - 1].log_marginal);
    (from - knots[0].log_marginal).exp() * if rise == 0.0 { 1.0 } else { rise.exp_m1() / rise }
}

/// The approximation over the other parameters, from the first start that leads to a full one.
fn profile(
    density: &mut Restricted,
    starts: [Option<Vec<f64>>; 2],
    guesses: &[f64],
) -> Result<Option<Laplace>, Halt> {
    for position in starts.into_iter().flatten() {
        let start = Point { log_density: density.log_density(&position)?, position };
        if !start.log_density.is_finite() {
            continue;
        }
        if start.position.is_empty() {
            let gaussian = Gaussian::diagonal(Vec::new(), Vec::new());
            return Ok(Some(Laplace { gaussian, log_density: start.log_density }));
        }
        let found = Laplace::above(density, start, guesses)?;
        if let Some(found) = found.filter(|found| found.gaussian.is_full()) {
            return Ok(Some(found));
        }
    }
    Ok(None)
}
