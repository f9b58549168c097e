//! The arithmetic of `modCost()`: a model's series at the observations, and the residuals.

use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub x: f64,
    pub value: f64,
    /// Its standard deviation, if the table gives one.
    pub error: f64,
    pub fitted: f64,
}

/// Sets each observation's fitted value by linear interpolation, and drops those outside the
/// series. As in R's `approx()`, missing points are skipped and tied ones averaged.
pub fn fit_series(seen: &mut Vec<Observation>, knots: &[f64], values: &[f64]) {
    let (knots, values) = regular_series(knots, values);
    seen.retain_mut(|observation| {
        let x = observation.x;
        let Some(left) = knots.partition_point(|&knot| knot <= x).checked_sub(1) else {
            return false;
        };
        observation.fitted = match knots.get(left + 1) {
            _ if knots[left] == x => values[left],
            Some(right) => {
                let share = (x - knots[left]) / (right - knots[left]);
                values[left] + (values[left + 1] - values[left]) * share
            }
            None => f64::NAN,
        };
        !observation.fitted.is_nan()
    });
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
    let mut points: Vec<_> = points.filter(|(x, y)| !x.is_nan() && !y.is_nan()).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let merged = |tied: &[(f64, f64)]| (tied[0].0, mean(tied.iter().map(|point| point.1)));
    let (knots, values): (Vec<_>, Vec<_>) = points.chunk_by(|a, b| a.0 == b.0).map(merged).unzip();
    (knots.into(), values.into())
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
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
            Self::Deviation => {
                let centre = mean(values.clone());
                let squares: f64 = values.map(|value| (value - centre).powi(2)).sum();
                // Rounding in the mean must not give equal values a tiny spread.
                let varies = seen.iter().any(|observation| observation.value != seen[0].value);
                let squares = if varies { squares } else { 0.0 };
                Some((squares / (seen.len() as f64 - 1.0)).sqrt())
            }
        }
    }
}

/// The columns of a table of residuals, then those of a table of variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Residuals {
    pub x: Vec<f64>,
    pub observed: Vec<f64>,
    pub fitted: Vec<f64>,
    pub weights: Vec<f64>,
    pub raw: Vec<f64>,
    pub weighted: Vec<f64>,
    pub counts: Vec<usize>,
    pub raw_squares: Vec<f64>,
    pub weighted_squares: Vec<f64>,
}

impl Residuals {
    /// Adds one variable's observations. Fails with the first error that is not above 0.
    pub fn add(&mut self, seen: &[Observation], weighting: Weighting) -> Result<(), f64> {
        let (first, shared) = (self.x.len(), weighting.shared_error(seen));
        for observation in seen {
            let error = shared.unwrap_or(observation.error);
            if error.is_nan() || error <= 0.0 {
                return Err(error);
            }
            let raw = observation.fitted - observation.value;
            self.x.push(observation.x);
            self.observed.push(observation.value);
            self.fitted.push(observation.fitted);
            self.weights.push(error.recip());
            self.raw.push(raw);
            self.weighted.push(raw * error.recip());
        }
        let squares = |residuals: &[f64]| residuals[first..].iter().map(|r| r * r).sum();
        self.counts.push(seen.len());
        self.raw_squares.push(squares(&self.raw));
        self.weighted_squares.push(squares(&self.weighted));
        Ok(())
    }

    /// For independent normal errors.
    pub fn minus_log_likelihood(&self) -> f64 {
        let constant = self.x.len() as f64 * std::f64::consts::TAU.ln();
        let log_weights: f64 = self.weights.iter().map(|weight| weight.ln()).sum();
        0.5 * (self.weighted_squares.iter().sum::<f64>() + constant) - log_weights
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
        fit_series(&mut seen, &[3.0, 1.0, 0.0, 1.0, 4.0], &[9.0, 1.0, 0.0, 3.0, f64::NAN]);
        let fitted: Vec<_> = seen.iter().map(|point| (point.x, point.fitted)).collect();
        assert_eq!(fitted, [(0.0, 0.0), (0.5, 1.0), (3.0, 9.0)]);
        fit_series(&mut seen, &[], &[]);
        assert!(seen.is_empty());
    }

    #[test]
    fn each_weighting_divides_by_its_error() {
        let seen = observed(&[(0.0, -1.0), (1.0, 3.0), (2.0, 7.0)]);
        let mut table = Residuals::default();
        for weighting in [Weighting::None, Weighting::Errors, Weighting::Deviation] {
            table.add(&seen, weighting).unwrap();
        }
        assert_eq!(table.weighted_squares, [59.0, 59.0 / 4.0, 59.0 / 16.0]);
        assert_eq!(table.add(&observed(&[(0.0, 0.1); 3]), Weighting::Deviation), Err(0.0));
    }
}
