//! What `modCost()` compares: each observation, its error, and the model's value there. The
//! residuals and their sums are R code, `new_modCost()`, which a native density translates.

use std::borrow::Cow;

use crate::maths::{Bracket, two_sum};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub x: f64,
    pub value: f64,
    /// Its standard deviation, if the table gives one.
    pub error: f64,
    pub fitted: f64,
}

/// Sets each observation's fitted value by linear interpolation, as R's `approx()` does: `NA`
/// is a gap to bridge, and tied points are averaged. Where the model failed, by a NaN or by a gap
/// that reaches an end, the fitted value is NaN. Drops the observations beyond the knots, and
/// returns how many they were.
pub fn fit_series(seen: &mut Vec<Observation>, knots: &[f64], values: &[f64]) -> usize {
    let (first, last) =
        knots.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(first, last), &knot| {
            (first.min(knot), last.max(knot))
        });
    let count = seen.len();
    seen.retain(|observation| (first..=last).contains(&observation.x));
    let (knots, values) = regular_series(knots, values);
    for Observation { x, fitted, .. } in seen.iter_mut() {
        *fitted = Bracket::of(&knots, *x).linear(&values).unwrap_or(f64::NAN);
    }
    count - seen.len()
}

/// Leaves one observation: the mean of them all, fitted by the mean of `values`.
pub fn fit_mean(seen: &mut Vec<Observation>, values: &[f64]) {
    let value = mean(seen.iter().map(|observation| observation.value));
    seen.truncate(1);
    for first in seen {
        *first = Observation { x: 0.0, value, fitted: mean(values.iter().copied()), ..*first };
    }
}

fn regular_series<'a>(knots: &'a [f64], values: &'a [f64]) -> (Cow<'a, [f64]>, Cow<'a, [f64]>) {
    let complete = !knots.iter().chain(values).any(|number| number.is_nan());
    if complete && knots.is_sorted_by(|a, b| a < b) {
        return (knots.into(), values.into());
    }
    let points = knots.iter().copied().zip(values.iter().copied());
    let mut points: Vec<_> = points.filter(|(x, y)| !x.is_nan() && !is_na(*y)).collect();
    points.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let merged = |tied: &[(f64, f64)]| {
        let (knot, _) = tied[0];
        (knot, mean(tied.iter().map(|&(_, value)| value)))
    };
    let (knots, values): (Vec<_>, Vec<_>) =
        points.chunk_by(|(a, _), (b, _)| a == b).map(merged).unzip();
    (knots.into(), values.into())
}

/// R marks `NA` by 1954 in the low word of a NaN.
fn is_na(number: f64) -> bool {
    number.is_nan() && number.to_bits() as u32 == 1954
}

/// The sum of `terms` over `divisor`, rounded once. R accumulates in long double, and an optimiser
/// ends elsewhere if the last bit of a cost differs. `maths::sum` gives up the part that was lost
/// before it can be divided.
fn sum_over(terms: impl Iterator<Item = f64>, divisor: f64) -> f64 {
    let (rounded, lost) = terms.fold((0.0, 0.0), |(sum, lost), term| {
        let (sum, error) = two_sum(sum, term);
        (sum, lost + error)
    });
    let quotient = rounded / divisor;
    let remainder = quotient.mul_add(-divisor, rounded) + lost;
    if remainder.is_finite() { quotient + remainder / divisor } else { quotient }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    sum_over(values, count)
}

fn deviation(values: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let (centre, freedom) = (mean(values.clone()), values.len() as f64 - 1.0);
    let square_and_its_error = |value: f64| {
        let (distance, lost) = two_sum(value, -centre);
        let square = distance * distance;
        [square, distance.mul_add(distance, -square) + 2.0 * distance * lost]
    };
    sum_over(values.flat_map(square_and_its_error), freedom).sqrt()
}

/// What a variable's residuals are divided by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weighting {
    None,
    /// Each observation's own error.
    Errors,
    /// The standard deviation of the observations.
    Deviation,
    /// Their mean absolute value.
    Mean,
}

impl Weighting {
    /// `None` if each observation has its own.
    fn shared_error(self, seen: &[Observation]) -> Option<f64> {
        let values = seen.iter().map(|observation| observation.value);
        match self {
            Self::Errors => None,
            Self::None => Some(1.0),
            Self::Mean => Some(mean(values.map(f64::abs))),
            Self::Deviation => Some(deviation(values)),
        }
    }
}

/// The observations of all variables, one after another.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Comparison {
    pub observations: Vec<Observation>,
    pub counts: Vec<usize>,
}

impl Comparison {
    /// Adds one variable's observations. Fails with the first error that is not above 0.
    pub fn add(&mut self, seen: &mut [Observation], weighting: Weighting) -> Result<(), f64> {
        let shared = weighting.shared_error(seen);
        for Observation { error, .. } in seen.iter_mut() {
            *error = shared.unwrap_or(*error);
            if error.is_nan() || *error <= 0.0 {
                return Err(*error);
            }
        }
        self.observations.extend_from_slice(seen);
        self.counts.push(seen.len());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn observed(points: &[(f64, f64)]) -> Vec<Observation> {
        points.iter().map(|&(x, value)| Observation { x, value, error: 2.0, fitted: 0.0 }).collect()
    }

    #[test]
    fn a_disordered_series_is_interpolated_inside_its_range() {
        let mut seen = observed(&[(-1.0, 0.0), (0.0, 0.0), (0.5, 0.0), (3.0, 0.0), (3.5, 0.0)]);
        let na = f64::from_bits(0x7ff8_0000_0000_0000 | 1954);
        let skipped = fit_series(&mut seen, &[3.0, 1.0, 0.0, 1.0, 0.4], &[9.0, 1.0, 0.0, 3.0, na]);
        let fitted: Vec<_> = seen.iter().map(|point| (point.x, point.fitted)).collect();
        assert_eq!((fitted, skipped), (vec![(0.0, 0.0), (0.5, 1.0), (3.0, 9.0)], 2));
        assert_eq!(fit_series(&mut seen, &[], &[]), 3);
    }

    #[test]
    fn a_model_that_failed_is_nan_between_its_neighbours() {
        let mut seen = observed(&[(0.0, 0.0), (0.5, 0.0), (1.0, 0.0), (2.0, 0.0)]);
        assert_eq!(fit_series(&mut seen, &[0.0, 1.0, 2.0], &[1.0, f64::NAN, 3.0]), 0);
        let is_nan: Vec<_> = seen.iter().map(|point| point.fitted.is_nan()).collect();
        assert_eq!(is_nan, [false, true, true, false]);
    }

    #[test]
    fn each_weighting_gives_its_error() {
        let mut table = Comparison::default();
        for weighting in [Weighting::None, Weighting::Errors, Weighting::Deviation] {
            table.add(&mut observed(&[(0.0, -1.0), (1.0, 3.0), (2.0, 7.0)]), weighting).unwrap();
        }
        let errors: Vec<_> = table.observations.iter().step_by(3).map(|seen| seen.error).collect();
        assert_eq!(errors, [1.0, 2.0, 4.0]);
        assert_eq!(table.add(&mut observed(&[(0.0, 0.1); 3]), Weighting::Deviation), Err(0.0));
    }
}
