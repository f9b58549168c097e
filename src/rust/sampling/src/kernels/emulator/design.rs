//! What can be learnt of a density from one run of its model: where its prior has mass, and which
//! parameters the model sees. The first runs are spread over that region.

use super::batch::Call;
use super::chart::Chart;
use crate::core::{Halt, Random, options};
use crate::density::BlackBox;

options! {
    "emulator_design" {
        /// The region ends where the log prior has fallen by this much: 3 sds of a normal one.
        prior_fall: f64 = 4.5,
        /// With no prior and no bound, it reaches this factor from a positive start.
        open_factor: f64 = 10.0,
        /// Beyond the region, the base density falls as a power, on this share of its width.
        tail_share: f64 = 0.25,
        /// The points at which each parameter is changed, to see if the model's input changes.
        sight_points: usize = 16,
        /// So many Latin hypercubes are tried for points that the prior allows.
        most_hypercubes: usize = 200,
    }
}

/// The density, evaluated on given outputs of its model.
pub struct Likelihood<'a> {
    pub chart: Chart,
    pub program: &'a mut dyn BlackBox,
    /// The calls that the density made at its start.
    pub calls: &'a [Call],
}

impl Likelihood<'_> {
    /// The log density at a `natural` point, with the outputs of all calls one after another.
    /// `observe` sees each call's input.
    pub fn observing(
        &mut self,
        natural: &[f64],
        outputs: &[f64],
        mut observe: impl FnMut(&[f64]),
    ) -> Result<f64, Halt> {
        let (mut calls, mut rest) = (self.calls.iter(), outputs);
        let value = self.program.log_density_given(natural, &mut |site, input, out| {
            observe(input);
            let fits = |call: &Call| call.site == site && call.outputs.len() == out.len();
            let Some((own, later)) =
                calls.next().filter(|call| fits(call)).and(rest.split_at_checked(out.len()))
            else {
                return false;
            };
            out.copy_from_slice(own);
            rest = later;
            true
        })?;
        Ok(if value < f64::INFINITY { value } else { f64::NEG_INFINITY })
    }

    /// As [`Self::observing`], with no observer. A failure counts as a density of zero.
    pub fn given(&mut self, natural: &[f64], outputs: &[f64]) -> Result<f64, Halt> {
        self.observing(natural, outputs, |_| {})
    }

    /// The natural point of a position, unless it is outside the constraints.
    pub fn natural(&mut self, position: &[f64]) -> Option<Vec<f64>> {
        let mut natural = vec![0.0; self.chart.width()];
        (self.chart.locate(position, &mut natural) > f64::NEG_INFINITY).then_some(natural)
    }

    fn at(&mut self, position: &[f64], outputs: &[f64]) -> Result<f64, Halt> {
        self.natural(position).map_or(Ok(f64::NEG_INFINITY), |point| self.given(&point, outputs))
    }

    /// The inputs of all calls at a position; none if it makes no call.
    fn inputs(&mut self, position: &[f64], outputs: &[f64]) -> Result<Vec<u64>, Halt> {
        let mut inputs = Vec::new();
        if let Some(natural) = self.natural(position) {
            self.observing(&natural, outputs, |own| {
                inputs.extend(own.iter().map(|x| x.to_bits()))
            })?;
        }
        Ok(inputs)
    }
}

/// The outputs of all calls, one after another.
pub fn outputs_of(calls: &[Call]) -> Vec<f64> {
    calls.iter().flat_map(|call| call.outputs.iter().copied()).collect()
}

/// A box in the chart's coordinates. It guides the search, and limits nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

impl Region {
    /// With the model's outputs held, what is left of the density is the prior.
    pub fn of_prior(likelihood: &mut Likelihood, start: &[f64]) -> Result<Self, Halt> {
        /// On a log scale, the search for an end then stops at a factor of about `e^16`.
        const LOG_SIZE: f64 = 2e-3;
        /// Each pass begins at the highest point of the last.
        const MOST_PASSES: usize = 8;
        let outputs = outputs_of(likelihood.calls);
        let others: Vec<f64> = outputs.iter().map(|output| 0.97 * output + 1e-3).collect();
        let mut region = Self::default();
        for j in 0..start.len() {
            let is_logged = likelihood.chart.is_logged(j);
            let size = if is_logged { LOG_SIZE } else { start[j].abs().max(1.0) };
            let mut profile = |coordinate: f64, outputs: &[f64]| {
                let mut position = start.to_vec();
                position[j] = coordinate;
                likelihood.at(&position, outputs)
            };
            let mut peak = Peak { at: start[j], value: profile(start[j], &outputs)? };
            let mut ends = [None; 2];
            for _ in 0..MOST_PASSES {
                let before = peak.value;
                for (end, step) in ends.iter_mut().zip([-size, size]) {
                    *end = peak.fall(step, |at| profile(at, &outputs))?;
                }
                if peak.value < before + 0.1 * OPTIONS.prior_fall {
                    break;
                }
            }
            // A parameter of the likelihood seems well known only because the outputs are held.
            let mut shift = |at: f64| Ok::<_, Halt>(profile(at, &others)? - profile(at, &outputs)?);
            let (here, mut is_prior) = (shift(peak.at)?, true);
            for end in ends.into_iter().flatten() {
                let change = shift(end)? - here;
                is_prior &= change.is_nan() || change.abs() <= 1e-9 * (1.0 + peak.value.abs());
            }
            let reach = if is_logged { OPTIONS.open_factor.ln() } else { size };
            let [low, high] = [(0, -1.0), (1, 1.0)].map(|(side, sign): (usize, f64)| {
                let wall = likelihood.chart.range(j)[side];
                match ends[side] {
                    Some(end) if is_prior => end,
                    _ if wall.is_finite() => wall,
                    end => {
                        let found = end.map_or(0.0, |end| sign * (end - start[j]));
                        start[j] + sign * found.max(reach)
                    }
                }
            });
            region.low.push(low);
            region.high.push(high.max(low + f64::EPSILON * (1.0 + low.abs())));
        }
        Ok(region)
    }

    pub fn width(&self, j: usize) -> f64 {
        self.high[j] - self.low[j]
    }

    /// The log density from which tempering starts: flat in the region, and nowhere zero.
    pub fn log_base(&self, position: &[f64]) -> f64 {
        let excess = |(j, &at): (usize, &f64)| {
            let beyond = (self.low[j] - at).max(at - self.high[j]);
            if beyond > 0.0 { (beyond / (OPTIONS.tail_share * self.width(j))).ln_1p() } else { 0.0 }
        };
        -3.0 * position.iter().enumerate().map(excess).sum::<f64>()
    }

    /// The region shrunk toward `centre`, to `share` of its width.
    pub fn around(&self, centre: &[f64], share: f64) -> Self {
        let shrink =
            |ends: &[f64]| ends.iter().zip(centre).map(|(x, c)| c + share * (x - c)).collect();
        Self { low: shrink(&self.low), high: shrink(&self.high) }
    }

    pub fn hypercube(&self, count: usize, random: &mut impl Random) -> Vec<Vec<f64>> {
        let mut points = vec![Vec::with_capacity(self.low.len()); count];
        for j in 0..self.low.len() {
            for (point, stratum) in points.iter_mut().zip(shuffled(count, random)) {
                let share = (stratum as f64 + random.uniform()) / count as f64;
                point.push(self.low[j] + share * self.width(j));
            }
        }
        points
    }

    /// Up to `count` points at which the density calls its model, and has a prior above zero.
    pub fn design(
        &self,
        count: usize,
        likelihood: &mut Likelihood,
        random: &mut impl Random,
    ) -> Result<Vec<Vec<f64>>, Halt> {
        let (outputs, mut points) = (outputs_of(likelihood.calls), Vec::new());
        for _ in 0..OPTIONS.most_hypercubes {
            for point in self.hypercube(count, random) {
                if likelihood.at(&point, &outputs)?.is_finite() && points.len() < count {
                    points.push(point);
                }
            }
            if points.len() == count {
                break;
            }
        }
        Ok(points)
    }

    /// The coordinates on which the model's inputs depend, or may do.
    pub fn seen(
        &self,
        likelihood: &mut Likelihood,
        start: &[f64],
        random: &mut impl Random,
    ) -> Result<Vec<usize>, Halt> {
        let outputs = outputs_of(likelihood.calls);
        let mut points = self.design(OPTIONS.sight_points, likelihood, random)?;
        points.push(start.to_vec());
        let mut seen = Vec::new();
        for j in 0..start.len() {
            let (mut is_compared, mut is_changed) = (false, false);
            for pair in points.windows(2) {
                let mut changed = pair[0].clone();
                changed[j] = pair[1][j];
                let inputs = likelihood.inputs(&changed, &outputs)?;
                is_compared |= !inputs.is_empty();
                is_changed |=
                    !inputs.is_empty() && inputs != likelihood.inputs(&pair[0], &outputs)?;
            }
            if is_changed || !is_compared {
                seen.push(j);
            }
        }
        Ok(seen)
    }
}

/// The highest point so far of a profile along one coordinate.
struct Peak {
    at: f64,
    value: f64,
}

impl Peak {
    /// Where `profile` has fallen far below the peak, on the side of `step`; `None` if it never
    /// does. A higher point on the way becomes the peak.
    fn fall(
        &mut self,
        step: f64,
        mut profile: impl FnMut(f64) -> Result<f64, Halt>,
    ) -> Result<Option<f64>, Halt> {
        /// The steps run from a trillionth of `step` to ten thousand times it.
        const POWERS: std::ops::Range<i32> = -40..14;
        const BISECTIONS: usize = 12;
        let (from, mut inside) = (self.at, self.at);
        for power in POWERS {
            let mut outside = from + step * 2f64.powi(power);
            let value = profile(outside)?;
            if value > self.value {
                *self = Self { at: outside, value };
            }
            let least = self.value - OPTIONS.prior_fall;
            if value >= least {
                inside = outside;
                continue;
            }
            for _ in 0..BISECTIONS {
                let middle = 0.5 * (inside + outside);
                *(if profile(middle)? >= least { &mut inside } else { &mut outside }) = middle;
            }
            return Ok(Some(inside));
        }
        Ok(None)
    }
}

/// The numbers below `count`, in a random order.
pub fn shuffled(count: usize, random: &mut impl Random) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    for last in (1..count).rev() {
        order.swap(last, index_below(last + 1, random));
    }
    order
}

pub fn index_below(count: usize, random: &mut impl Random) -> usize {
    ((random.uniform() * count as f64) as usize).min(count - 1)
}
