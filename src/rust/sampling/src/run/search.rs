//! The place of the search for modes in a run: between warm-up and sampling, once.

use super::sampler::Sampler;
use crate::adapt::Warmup;
use crate::checks::{Findings, Restart, Visited, search};
use crate::core::{Halt, Stream, stored};
use crate::density::Density;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Search {
    /// The seed of a search that has yet to be made.
    pub(super) seed: Option<u64>,
    pub starts: usize,
    pub evaluations: u64,
    /// There are more modes than the run can weigh.
    pub has_more: bool,
    /// The chains were in a mode of negligible mass, and have left it or are still there.
    pub has_left: bool,
    pub is_in_negligible_mode: bool,
    /// Whether the kernel could jump between modes.
    pub may_jump: bool,
    /// The density levels off far from the draws, and the run has kept away from there.
    pub has_deep_plateau: bool,
}

stored! {
    StoredSearch for Search {
        "seed" => seed: Option<u64>,
        "starts" => starts: usize,
        "evaluations" => evaluations: u64,
        "has_more" => has_more: bool,
        "has_left" => has_left: bool,
        "is_astray" => is_in_negligible_mode: bool,
        "may_jump" => may_jump: bool,
        #[serde(default)]
        "has_deep_plateau" => has_deep_plateau: bool,
    }
}

impl Search {
    /// A shorter warm-up does not show where the chains are.
    pub(super) const FEWEST_ROWS: usize = 20;
    /// The number of its stream, which no chain has.
    const STREAM: u64 = u64::MAX;

    /// Searches, and gives the chains their modes. If they must warm up again, it moves them to
    /// the first mode, and returns the standard deviations there.
    pub(super) fn make(
        &mut self,
        Sampler { chains, kernel, .. }: &mut Sampler,
        warmup: &Warmup,
        model: &mut dyn Density,
    ) -> Result<Option<Vec<f64>>, Halt> {
        let (rows, may_jump) = (warmup.pool.settled_rows(chains.layout()), kernel.traits().jumps);
        let visited = Visited { chains, rows: &rows, has_mixed: warmup.has_settled, may_jump };
        let Findings {
            starts,
            evaluations,
            modes,
            has_more,
            is_negligible,
            has_deep_plateau,
            restart,
        } = search(&visited, model, Stream::new(self.seed.unwrap_or(0), Self::STREAM))?;
        *self = Self {
            starts,
            evaluations,
            has_more,
            has_left: is_negligible && restart.is_some(),
            is_in_negligible_mode: is_negligible && restart.is_none(),
            may_jump,
            has_deep_plateau,
            ..Self::default()
        };
        chains.modes = modes;
        let Some(Restart { point, sds }) = restart else { return Ok(None) };
        for chain in &mut chains.members {
            if is_negligible || chains.modes.region_of(&chain.point.position) != 0 {
                chain.point = point.clone();
            }
        }
        Ok(Some(sds))
    }
}
