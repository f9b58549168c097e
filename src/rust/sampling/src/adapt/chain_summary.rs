//! How high each chain stands, and the reset of one that is left in a place of negligible mass.

use crate::approx::MassEstimate;
use crate::chains::Chains;
use crate::core::options;

options! {
    "chain_summary" {
        /// A settled log density has a standard deviation of `sqrt(d / 2)`, so a rise must exceed
        /// `noise + noise_per_root * sqrt(d)`.
        noise: f64 = 4.0,
        noise_per_root: f64 = 2.0,
        /// A chain that rises by this share of its gap in half a window will arrive by itself.
        catching_up: f64 = 0.25,
        /// One bad window may be chance.
        patience: u32 = 3,
    }
}

/// How one chain fared in the second half of a window.
pub struct ChainSummary {
    pub log_density: f64,
    /// How much higher that is than in the first half.
    pub rise: f64,
    /// The log density plus the log of the volume visited: roughly the log mass of its mode.
    pub log_mass: f64,
}

impl ChainSummary {
    /// For the window that has just ended.
    pub fn of_all(chains: &Chains) -> Vec<Self> {
        let layout = chains.layout();
        chains.records.iter().map(|rows| Self::of(rows, layout.size, layout.width())).collect()
    }

    fn of(rows: &[f64], size: usize, width: usize) -> Self {
        let (first, second) = rows.split_at(rows.len() / width / 2 * width);
        let mean = |rows: &[f64], j: usize, f: &dyn Fn(f64) -> f64| {
            rows.iter().skip(j).step_by(width).map(|&x| f(x)).sum::<f64>()
                / (rows.len() / width) as f64
        };
        let log_deviation = |j| {
            let centre = mean(second, j, &|x| x);
            0.5 * mean(second, j, &|x| (x - centre).powi(2)).ln()
        };
        let log_density = mean(second, size, &|x| x);
        let rise = log_density - mean(first, size, &|x| x);
        Self {
            log_density,
            rise,
            log_mass: log_density + (0..size).map(log_deviation).sum::<f64>(),
        }
    }
}

/// Whether a chain is still on its way in.
pub fn is_rising(summaries: &[ChainSummary], size: usize) -> bool {
    let noise = OPTIONS.noise + OPTIONS.noise_per_root * (size as f64).sqrt();
    summaries.iter().any(|summary| summary.rise > noise)
}

/// The best chain, and those to move to it: they have stayed far behind and are not on their way
/// out. Chains in modes that matter are left to show their disagreement. `lags` counts, for each
/// chain, the windows in a row that it has been so.
pub fn stuck(summaries: &[ChainSummary], size: usize, lags: &mut [u32]) -> (usize, Vec<usize>) {
    let by_mass = |a: &usize, b: &usize| summaries[*a].log_mass.total_cmp(&summaries[*b].log_mass);
    let finite = (0..summaries.len()).filter(|&k| summaries[k].log_mass.is_finite());
    let Some(best) = finite.max_by(by_mass) else { return (0, Vec::new()) };
    let mut found = Vec::new();
    for (k, (summary, lag)) in summaries.iter().zip(lags).enumerate() {
        let gap = summaries[best].log_density - summary.log_density;
        let is_behind = gap.min(summaries[best].log_mass - summary.log_mass)
            > MassEstimate::FromDraws.negligible_gap(size);
        *lag = if is_behind && summary.rise < OPTIONS.catching_up * gap { *lag + 1 } else { 0 };
        if *lag >= OPTIONS.patience {
            *lag = 0;
            found.push(k);
        }
    }
    (best, found)
}
