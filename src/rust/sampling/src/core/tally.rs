//! Counts of proposals, for acceptance rates.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub proposed: u64,
    pub accepted: u64,
}

impl Tally {
    #[inline]
    pub(crate) fn count(&mut self, accepted: bool) {
        self.proposed += 1;
        self.accepted += u64::from(accepted);
    }

    /// NaN if nothing was proposed.
    pub fn rate(self) -> f64 {
        Self::pooled_rate([self])
    }

    pub(crate) fn pooled_rate(tallies: impl IntoIterator<Item = Self>) -> f64 {
        let add = |(a, p), tally: Self| (a + tally.accepted as f64, p + tally.proposed as f64);
        let (accepted, proposed) = tallies.into_iter().fold((0.0, 0.0), add);
        accepted / proposed
    }
}
