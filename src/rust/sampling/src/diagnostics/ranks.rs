//! Ranks, folded ranks and quantiles, all from one sort.

use super::split::Split;

/// Successive equal draws of one half-chain: a rejected proposal costs the sort nothing.
#[derive(Clone, Copy)]
struct Repeat {
    value: f64,
    /// Where it begins in the [`Split`].
    place: u32,
    count: u32,
}

pub struct Sorted {
    repeats: Vec<Repeat>,
    /// The middle draws of chains of odd length count in quantiles, but have no place.
    total: usize,
}

impl Sorted {
    const NO_PLACE: u32 = u32::MAX;

    pub fn new(values: &[f64], split: &Split) -> Self {
        let mut repeats = Vec::with_capacity(values.len());
        let mut place = 0;
        for [first, middle, second] in split.parts(values) {
            for half in [first, second] {
                for equal in half.chunk_by(|a, b| a == b) {
                    let count = equal.len() as u32;
                    repeats.push(Repeat { value: equal[0], place, count });
                    place += count;
                }
            }
            repeats.extend(middle.iter().map(|&value| Repeat {
                value,
                place: Self::NO_PLACE,
                count: 1,
            }));
        }
        repeats.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
        Self { repeats, total: values.len() }
    }

    /// The draw with `below` draws before it, and the next one.
    fn neighbours(&self, below: usize) -> (f64, f64) {
        let mut passed = 0;
        for (i, repeat) in self.repeats.iter().enumerate() {
            passed += repeat.count as usize;
            if passed > below {
                let next = self.repeats.get(i + 1).filter(|_| passed == below + 1);
                return (repeat.value, next.unwrap_or(repeat).value);
            }
        }
        (f64::NAN, f64::NAN)
    }

    /// R's default quantile, type 7.
    pub fn quantile(&self, share: f64) -> f64 {
        let index = 1.0 + (self.total - 1) as f64 * share;
        let (low, high) = self.neighbours(index as usize - 1);
        if low == high { low } else { (1.0 - index.fract()) * low + index.fract() * high }
    }

    /// Writes the normal score of each draw's rank.
    pub fn score(&self, scores: &NormalScores, split: &mut Split) {
        write_scores(&self.repeats, scores, split.values());
    }

    /// As [`Self::score`], for the distances from the median.
    pub fn score_folded(&self, scores: &NormalScores, split: &mut Split) {
        let median = self.quantile(0.5);
        let fold = |repeat: &Repeat| Repeat { value: (repeat.value - median).abs(), ..*repeat };
        let (below, above) =
            self.repeats.split_at(self.repeats.partition_point(|r| r.value < median));
        let mut folded: Vec<Repeat> = below.iter().rev().chain(above).map(fold).collect();
        // The stable sort finds the two ascending runs and merges them in one pass.
        folded.sort_by(|a, b| a.value.total_cmp(&b.value));
        write_scores(&folded, scores, split.values());
    }
}

fn write_scores(sorted: &[Repeat], scores: &NormalScores, out: &mut [f64]) {
    let mut below = 0;
    for tied in sorted.chunk_by(|a, b| a.value == b.value) {
        let placed = || tied.iter().filter(|repeat| repeat.place != Sorted::NO_PLACE);
        let count: usize = placed().map(|repeat| repeat.count as usize).sum();
        for repeat in placed() {
            out[repeat.place as usize..][..repeat.count as usize].fill(scores.of(below, count));
        }
        below += count;
    }
}

/// Blom's scores for the whole and half ranks up to the middle. All parameters share them.
pub struct NormalScores(Vec<f64>);

impl NormalScores {
    pub fn new(total: usize) -> Self {
        let share = |twice: usize| (1.0 + 0.5 * twice as f64 - 0.375) / (total as f64 + 0.25);
        Self((0..total).map(|twice| lower_normal_quantile(share(twice))).collect())
    }

    /// The score of `count` tied draws that have `below` draws before them.
    #[inline]
    fn of(&self, below: usize, count: usize) -> f64 {
        let twice = 2 * below + count - 1;
        let Self(scores) = self;
        scores.get(twice).copied().unwrap_or_else(|| -scores[2 * scores.len() - 2 - twice])
    }
}

/// Acklam's approximation, for `p` up to a half. Its relative error is below 1.2e-9.
fn lower_normal_quantile(p: f64) -> f64 {
    #[rustfmt::skip]
    const CENTRE: [&[f64]; 2] = [
        &[-39.69683028665376, 220.9460984245205, -275.9285104469687, 138.357751867269,
          -30.66479806614716, 2.506628277459239],
        &[-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972,
          -13.28068155288572, 1.0],
    ];
    #[rustfmt::skip]
    const TAIL: [&[f64]; 2] = [
        &[-7.784894002430293e-3, -0.3223964580411365, -2.400758277161838, -2.549732539343734,
          4.374664141464968, 2.938163982698783],
        &[7.784695709041462e-3, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0],
    ];
    let ratio = |polynomials: [&[f64]; 2], x: f64| {
        let [above, below] = polynomials.map(|terms| terms.iter().fold(0.0, |sum, c| sum * x + c));
        above / below
    };
    if p < 0.02425 {
        ratio(TAIL, (-2.0 * p.ln()).sqrt())
    } else {
        (p - 0.5) * ratio(CENTRE, (p - 0.5).powi(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_quantile_inverts_the_error_function() {
        for z in [-5.5, -3.0, -1.98, -1.96, -1.0, -0.1] {
            let p = 0.5 * libm::erfc(-z / 2.0_f64.sqrt());
            assert!((lower_normal_quantile(p) / z - 1.0).abs() < 2e-9);
        }
    }

    #[test]
    fn ties_share_a_rank_and_the_middle_draw_has_none() {
        let mut split = Split::new(5, 1);
        let scores = NormalScores::new(4);
        let sorted = Sorted::new(&[2.0, 1.0, 9.0, 2.0, 3.0], &split);
        sorted.score(&scores, &mut split);
        let least = lower_normal_quantile(0.625 / 4.25);
        assert_eq!(split.values(), [0.0, least, 0.0, -least]);
        assert_eq!([0.0, 0.5, 0.875].map(|share| sorted.quantile(share)), [1.0, 2.0, 6.0]);
    }
}
