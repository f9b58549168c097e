//! The parts of Geyer's (1992) initial sequence estimators that are loops.

use crate::core::dot;

/// The autocovariances of a centred series by direct sums, up to the first pair whose sum is
/// negative. `None` if that takes more than `most` lags.
pub fn leading_autocovariances(series: &[f64], most: usize) -> Option<Vec<f64>> {
    let size = series.len();
    let at = |lag: usize| dot(&series[..size - lag], &series[lag..]) / size as f64;
    let mut found = Vec::new();
    for lag in (0..size).step_by(2) {
        (lag < most).then_some(())?;
        found.extend([at(lag), at(lag + 1)]);
        if found[lag] + found[lag + 1] < 0.0 {
            break;
        }
    }
    Some(found)
}

/// The greatest convex sequence that is nowhere above `values`.
pub fn convex_minorant(values: &[f64]) -> Vec<f64> {
    let slope = |from: usize, to: usize| (values[to] - values[from]) / (to - from) as f64;
    let mut corners: Vec<usize> = Vec::new();
    for next in 0..values.len() {
        while matches!(corners[..], [.., a, b] if slope(a, b) >= slope(b, next)) {
            corners.pop();
        }
        corners.push(next);
    }
    let mut minorant = values.to_vec();
    for edge in corners.windows(2) {
        let (from, to) = (edge[0], edge[1]);
        (from + 1..to)
            .for_each(|k| minorant[k] = values[from] + slope(from, to) * (k - from) as f64);
    }
    minorant
}
