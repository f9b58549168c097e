//! The audit: whether two ways to compute a log density give one posterior. It chooses the draws to
//! compare them at, and judges the differences. `docs/audit.md` describes it.
//!
//! The difference of two log densities is the log of the importance weight between their
//! posteriors, so what matters is how it varies over the draws, in log units.

use crate::core::options;

options! {
    "audit" {
        /// The range of 16 normal values is about 3.5 standard deviations, give or take 0.75.
        most_draws: usize = 16,
        /// R is 30 to 300 times slower than a program, so the audit adds at most 1.5% to a run.
        evaluations_per_program_draw: f64 = 2e4,
        /// A tight solve costs 3 to 50 loose ones, so the audit adds at most about 3%.
        evaluations_per_solve_draw: f64 = 2000.0,
        /// A program of at most this cost takes R far less time than its translation took.
        cheap_cost: u64 = 300,
        /// A program should differ from R by rounding alone.
        program_limit: f64 = 0.01,
        /// Weights with this range move a mean by about a hundredth of a standard deviation.
        solve_limit: f64 = 0.05,
        /// Warm-up's points span about this share of the range that all the draws will. Its limit
        /// is as much lower, so that a run that passes then seldom fails at its end.
        warmup_share: f64 = 0.4,
        /// Draws of one posterior span about so many log units. The limit for a chain that may
        /// still be far from the posterior grows with its span beyond that.
        usual_span: f64 = 10.0,
        /// Two orders of summation may differ by this share of a large log density.
        rounding: f64 = 1e-13,
    }
}

/// What is compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    /// A native program with R.
    Program,
    /// A solve of differential equations with a much tighter one.
    Solve,
}

/// Where the audited points come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Warmup,
    Sampling,
    /// A chain of a drop-in, which may not have reached the posterior.
    Chain,
}

/// How two log densities differ over some draws.
#[derive(Clone, Debug, PartialEq)]
pub struct Discrepancy {
    /// The draws at which both have a value.
    pub draws: usize,
    /// The range of the differences.
    pub range: f64,
    /// The draw at which the difference is largest.
    pub worst: usize,
    pub is_within_limit: bool,
}

impl Comparison {
    /// How many draws a run of so many evaluations pays for. `cost` is that of its program.
    pub fn affordable_draws(self, evaluations: f64, cost: Option<u64>, least: usize) -> usize {
        let (per_draw, free) = match self {
            Self::Program => {
                let is_cheap = cost.is_some_and(|cost| cost <= OPTIONS.cheap_cost);
                (OPTIONS.evaluations_per_program_draw, usize::from(is_cheap))
            }
            Self::Solve => (OPTIONS.evaluations_per_solve_draw, 0),
        };
        ((evaluations / per_draw) as usize).max(free).max(least).min(OPTIONS.most_draws)
    }

    /// Compares the log densities that a run `used` with their `reference`. NaN is no value. It
    /// gives `None` if there are too few values to compare.
    pub fn judge(self, used: &[f64], reference: &[f64], source: Source) -> Option<Discrepancy> {
        let differences: Vec<(usize, f64)> = (used.iter().zip(reference).map(|(a, b)| a - b))
            .enumerate()
            .filter(|(_, difference)| !difference.is_nan())
            .collect();
        // A program must equal R, whereas a constant error of a solve leaves the posterior alone.
        let zero = (self == Self::Program).then_some(0.0);
        if differences.len() + usize::from(zero.is_some()) < 2 {
            return None;
        }
        let &(worst, largest) =
            differences.iter().max_by(|(_, a), (_, b)| a.abs().total_cmp(&b.abs()))?;
        let all = differences.iter().map(|&(_, difference)| difference).chain(zero);
        let range = if largest.is_finite() { range_of(all) } else { f64::INFINITY };
        let finite = || differences.iter().map(|&(k, _)| used[k]).filter(|x| x.is_finite());
        let widening = (range_of(finite()) / OPTIONS.usual_span).max(1.0);
        let limit = match (self, source) {
            (Self::Program, _) => OPTIONS.program_limit,
            (Self::Solve, Source::Sampling) => OPTIONS.solve_limit,
            (Self::Solve, Source::Chain) => OPTIONS.solve_limit * widening,
            (Self::Solve, Source::Warmup) => OPTIONS.solve_limit * widening * OPTIONS.warmup_share,
        };
        let rounding = OPTIONS.rounding * finite().map(f64::abs).fold(0.0, f64::max);
        let is_within_limit = range <= limit + rounding;
        Some(Discrepancy { draws: differences.len(), range, worst, is_within_limit })
    }
}

fn range_of(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

/// The places of `count` different draws among `total`, the most telling first: those of the lowest
/// and the highest of any `log_densities`, the last, and others that are spread evenly. It takes no
/// random numbers.
pub fn choose_draws(total: usize, log_densities: &[f64], count: usize) -> Vec<usize> {
    /// Multiples of the golden ratio, modulo 1, are evenly spread however many are taken.
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let (mut lowest, mut highest) = (0, 0);
    for (k, &value) in log_densities.iter().enumerate() {
        if value < log_densities[lowest] {
            lowest = k;
        } else if value > log_densities[highest] {
            highest = k;
        }
    }
    let extremes = [lowest, highest].into_iter().filter(|_| !log_densities.is_empty());
    let spread =
        (0..count).map(|k| total - 1 - ((k as f64 * GOLDEN).fract() * total as f64) as usize);
    let mut chosen = Vec::new();
    let mut candidates = extremes.chain(spread).chain(0..total);
    while chosen.len() < count.min(total) {
        chosen.extend(candidates.next().filter(|place| !chosen.contains(place)));
    }
    chosen
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Comparison::{Program, Solve};
    use super::*;
    use crate::core::seeded::seeded;

    fn passes(what: Comparison, used: &[f64], errors: &[f64], source: Source) -> Option<bool> {
        let reference: Vec<f64> = used.iter().zip(errors).map(|(x, error)| x + error).collect();
        what.judge(used, &reference, source).map(|found| found.is_within_limit)
    }

    #[test]
    fn differences_count_in_log_units_whatever_the_size_of_the_density() {
        for size in [0.0, -5e3, -1e9] {
            let used = [size, size - 1.0, size - 4.0];
            assert_eq!(passes(Solve, &used, &[0.0, 0.04, 0.01], Source::Sampling), Some(true));
            assert_eq!(passes(Solve, &used, &[0.0, 0.06, 0.01], Source::Sampling), Some(false));
            assert_eq!(passes(Solve, &used, &[0.0, 0.04, 0.01], Source::Warmup), Some(false));
            assert_eq!(passes(Program, &used, &[0.0, 0.02, 0.0], Source::Chain), Some(false));
        }
    }

    #[test]
    fn a_constant_difference_is_a_fault_of_a_program_but_not_of_a_solve() {
        assert_eq!(passes(Solve, &[0.0, -1.0], &[7.0, 7.0], Source::Sampling), Some(true));
        assert_eq!(passes(Program, &[0.0], &[7.0], Source::Sampling), Some(false));
    }

    #[test]
    fn a_chain_that_is_far_from_the_posterior_is_allowed_more() {
        assert_eq!(passes(Solve, &[-1e4, 0.0], &[1.0, 0.0], Source::Chain), Some(true));
        assert_eq!(passes(Solve, &[-1e4, 0.0], &[1.0, 0.0], Source::Sampling), Some(false));
    }

    #[test]
    fn missing_values_are_left_out_and_zero_density_is_a_difference() {
        let (nan, zero) = (f64::NAN, f64::NEG_INFINITY);
        assert_eq!(Solve.judge(&[0.0, 1.0, zero], &[0.0, nan, zero], Source::Sampling), None);
        assert_eq!(Program.judge(&[nan], &[0.0], Source::Sampling), None);
        let found = Solve.judge(&[nan, 0.0, 1.0], &[0.0, zero, zero], Source::Sampling).unwrap();
        assert_eq!((found.draws, found.range, found.is_within_limit), (2, f64::INFINITY, false));
        assert_eq!(Program.judge(&[0.0; 3], &[1.0, -3.0, 2.0], Source::Chain).unwrap().worst, 1);
    }

    #[test]
    fn a_short_or_costly_run_gets_fewer_draws() {
        let draws = |evaluations, cost| Program.affordable_draws(evaluations, Some(cost), 0);
        assert_eq!([draws(2e3, 9999), draws(2e3, 9), draws(1e5, 9), draws(1e9, 9)], [0, 1, 5, 16]);
        assert_eq!(Solve.affordable_draws(600.0, None, 3), 3);
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn chosen_draws_differ_and_hold_the_extremes(
            values in prop::collection::vec(-9.0..9.0f64, 0..60),
            count in 2..17usize,
        ) {
            let mut chosen = choose_draws(values.len(), &values, count);
            if !values.is_empty() {
                let range = range_of(chosen.iter().take(2).map(|&k| values[k]));
                prop_assert_eq!(range, range_of(values.iter().copied()));
            }
            chosen.sort_unstable();
            chosen.dedup();
            prop_assert_eq!(chosen.len(), count.min(values.len()));
        }
    }
}
