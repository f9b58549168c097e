//! Whether the draws reach as far into the tails as they should.
//!
//! Chains can agree and yet all stop short, where a tail is heavy, curved or narrow. An optimiser
//! can go on: Laplace's approximation gives a parameter's marginal density (Tierney and Kadane
//! 1986), and so the mass that ought to lie beyond a high quantile of the draws.

use crate::approx::{Gaussian, Laplace};
use crate::core::{Halt, Point, stored, sum};
use crate::density::Density;
use crate::space::{Map, Restricted, Space, Usage};

/// The mass beyond the outer quantile is compared with that between the two, so that the error of
/// the approximation mostly cancels. What is left, up to a factor of 2 in a funnel, matters
/// little when the outer quantile is so high.
const INNER: f64 = 0.9;
const OUTER: f64 = 0.998;
/// The quantile that is one standard deviation out in a normal, whose outer quantile is 2.88 times as far.
const SHOULDER: f64 = 0.841;
/// A tail is followed if it is longer than this, in those units. A curved ridge makes one so.
const LONG: f64 = 3.4;
/// The longest so many are followed, and the one toward which the density soars, if it rises by
/// more than the second number, as in a funnel.
const MOST_TAILS: usize = 4;
const SOARING: f64 = 2.0;
/// A tail that the chains have cut off looks short, and is known by its height instead. The log
/// density of a normal's outermost draws, of this share, is 3.7 below the mean. So many tails are
/// followed in which it falls by less than the third number.
const BLUNT: (f64, usize, f64) = (0.005, 3, 2.5);
/// The steps between the two quantiles, and the most steps of that length beyond them.
const STEPS: (usize, usize) = (3, 6);
/// A step that adds less than this share of the mass is the last.
const SETTLED: f64 = 0.02;
/// Where the approximation holds, draws lie half a unit below the top for each other parameter. A
/// top that is higher by so much more, plus so much for each, is in a neck and not where the mass
/// is.
const EXCESS_HEIGHT: (f64, f64) = (1.5, 0.05);
/// It is compared with the mean log density of so many draws, from this share of them below the quantile.
const NEAR_SHARE: f64 = 0.02;
const NEAR_ROWS: usize = 40;

#[derive(Clone, Debug, PartialEq)]
pub struct Tail {
    /// Its place on the natural scale.
    pub parameter: usize,
    /// Whether it is that of high values, on the natural scale.
    pub is_upper: bool,
    /// The mass that belongs beyond the quantile which leaves [`Tail::NOMINAL`] of the draws.
    pub mass: f64,
}

stored! {
    StoredTail for Tail {
        "parameter" => parameter: usize, "is_upper" => is_upper: bool, "mass" => mass: f64,
    }
}

impl Tail {
    pub const NOMINAL: f64 = 1.0 - OUTER;
}

/// One side of one parameter, turned so that it is the upper one.
struct Side<'a> {
    parameter: usize,
    sign: f64,
    /// The rows, in the order of the turned values.
    rows: Vec<&'a [f64]>,
}

impl Side<'_> {
    fn row_at(&self, share: f64) -> &[f64] {
        self.rows[(share * (self.rows.len() - 1) as f64) as usize]
    }

    fn above_median(&self, share: f64) -> f64 {
        self.sign * (self.row_at(share)[self.parameter] - self.row_at(0.5)[self.parameter])
    }

    fn length(&self) -> f64 {
        self.above_median(OUTER) / self.above_median(SHOULDER)
    }

    /// Whether `top`, of the other parameters at this quantile, is as high as its draws suggest.
    fn is_typical(&self, top: &Point, share: f64) -> bool {
        let last = (share * (self.rows.len() - 1) as f64) as usize;
        let spacing = ((NEAR_SHARE * self.rows.len() as f64) as usize / NEAR_ROWS).max(1);
        let near = self.rows[..=last].iter().rev().step_by(spacing).take(NEAR_ROWS);
        let levels: Vec<f64> = near.map(|row| row[row.len() - 1]).collect();
        let (height, others) =
            (top.log_density - sum(&levels) / levels.len() as f64, top.position.len() as f64);
        height < EXCESS_HEIGHT.0 + (0.5 + EXCESS_HEIGHT.1) * others
    }

    /// How much higher the log density is beyond a quantile than on average.
    fn rise(&self, share: f64) -> f64 {
        let mean = |rows: &[&[f64]]| {
            rows.iter().map(|row| row[row.len() - 1]).sum::<f64>() / rows.len() as f64
        };
        mean(&self.rows[(share * self.rows.len() as f64) as usize..]) - mean(&self.rows)
    }
}

/// Takes out the `most` sides with the highest `measure`, of those that have more than `least`.
fn take_highest<'a>(
    sides: &mut Vec<Side<'a>>,
    (most, least): (usize, f64),
    measure: impl Fn(&Side) -> f64,
) -> Vec<Side<'a>> {
    let mut measured: Vec<_> = sides.drain(..).map(|side| (measure(&side), side)).collect();
    measured.sort_by(|a, b| b.0.total_cmp(&a.0));
    let count = measured.iter().take(most).take_while(|(measure, _)| *measure > least).count();
    let mut taken: Vec<_> = measured.into_iter().map(|(_, side)| side).collect();
    *sides = taken.split_off(count);
    taken
}

/// The tails that were worth following, and could be. Each row is a position on the chains' scale,
/// and then its log density.
pub fn follow_tails(
    rows: &[&[f64]],
    space: &Space,
    model: &mut dyn Density,
) -> Result<Vec<Tail>, Halt> {
    let mut sides = Vec::new();
    let is_angle = |j| space.angles().iter().any(|angle| angle.coordinate == j);
    for parameter in (0..space.dimension()).filter(|&j| !is_angle(j)) {
        let mut rows = rows.to_vec();
        rows.sort_unstable_by(|a, b| a[parameter].total_cmp(&b[parameter]));
        sides.push(Side { parameter, sign: -1.0, rows: rows.iter().rev().copied().collect() });
        sides.push(Side { parameter, sign: 1.0, rows });
    }
    sides.retain(|side| side.length().is_finite());
    let chosen = [
        take_highest(&mut sides, (MOST_TAILS, LONG), |side| side.length()),
        take_highest(&mut sides, (1, SOARING), |side| side.rise(INNER)),
        take_highest(&mut sides, (BLUNT.1, -BLUNT.2), |side| side.rise(1.0 - BLUNT.0)),
    ];
    let mut usage = Usage::default();
    let (mut density, mut tails) = (Restricted::new(model, space, &mut usage), Vec::new());
    let sds = Gaussian::of_rows(rows, space.dimension()).sds;
    for side in chosen.iter().flatten() {
        let (parameter, is_upper) = (
            space.column_of(side.parameter),
            (side.sign > 0.0) != (space.axes()[side.parameter].map == Map::Below),
        );
        let mass = mass_beyond(side, &sds, &mut density)?;
        tails.extend(mass.map(|mass| Tail { parameter, is_upper, mass }));
    }
    Ok(tails)
}

/// Integrates on a sinh scale, on which a power law falls exponentially.
fn mass_beyond(side: &Side, sds: &[f64], density: &mut Restricted) -> Result<Option<f64>, Halt> {
    let (j, unit) = (side.parameter, side.above_median(SHOULDER));
    let [inner, outer] = [INNER, OUTER].map(|share| (side.above_median(share) / unit).asinh());
    let others = |values: &[f64]| [&values[..j], &values[j + 1..sds.len()]].concat();
    let (mut guesses, mut ridge) = (others(sds), Vec::<Vec<f64>>::new());
    let (mut last_level, mut masses) = (0.0, [0.0; 2]);
    let mut first_level = None;
    for knot in 0..=STEPS.0 + STEPS.1 {
        let along = inner + (outer - inner) * knot as f64 / STEPS.0 as f64;
        let value = side.row_at(0.5)[j] + side.sign * unit * along.sinh();
        density.hold(j, value);
        let start = match &ridge[..] {
            [.., before, last] if knot > STEPS.0 => {
                last.iter().zip(before).map(|(b, a)| 2.0 * b - a).collect()
            }
            _ => others(
                side.rows[side
                    .rows
                    .partition_point(|row| side.sign * (row[j] - value) < 0.0)
                    .min(side.rows.len() - 1)],
            ),
        };
        let Some((top, log_volume)) =
            profile(density, [Some(start), ridge.last().cloned()], &mut guesses)?
        else {
            // What has been followed beyond the draws is a lower bound.
            return Ok((knot > STEPS.0 + 1).then(|| share(masses)));
        };
        if knot == 0 && !side.is_typical(&top, INNER) {
            return Ok(None);
        }
        let level = top.log_density + log_volume + along.cosh().ln();
        let level = level - *first_level.get_or_insert(level);
        ridge.push(top.position);
        let added = if knot == 0 { 0.0 } else { logarithmic_mean(last_level, level) };
        masses[usize::from(knot > STEPS.0)] += added;
        last_level = level;
        if knot > STEPS.0 && added < SETTLED * masses[1] {
            break;
        }
    }
    Ok(Some(share(masses)).filter(|mass| mass.is_finite()))
}

fn share([between, beyond]: [f64; 2]) -> f64 {
    let mass = (OUTER - INNER) * beyond / between;
    mass / (OUTER + mass)
}

/// The mean of an exponential between two log densities.
fn logarithmic_mean(first: f64, second: f64) -> f64 {
    let rise = second - first;
    first.exp() * if rise == 0.0 { 1.0 } else { rise.exp_m1() / rise }
}

/// The top of the other parameters, from the first start that leads to one, and its log volume.
fn profile(
    density: &mut Restricted,
    starts: [Option<Vec<f64>>; 2],
    guesses: &mut Vec<f64>,
) -> Result<Option<(Point, f64)>, Halt> {
    for position in starts.into_iter().flatten() {
        let start = Point { log_density: density.log_density(&position)?, position };
        if !start.log_density.is_finite() {
            continue;
        }
        if start.position.is_empty() {
            return Ok(Some((start, 0.0)));
        }
        if let Some(found) =
            Laplace::above(density, start, guesses)?.filter(|found| found.gaussian.is_full())
        {
            guesses.clone_from(&found.gaussian.sds);
            return Ok(Some((found.maximum(), found.gaussian.log_volume())));
        }
    }
    Ok(None)
}
