//! Where a run's chains are.

use super::driver::Run;
use crate::chains::Chains;

impl Run {
    /// The position of each chain on the natural scale, one after another.
    pub fn positions(&self) -> Vec<f64> {
        let Chains { space, members, .. } = &self.sampler.chains;
        let mut positions = vec![0.0; members.len() * space.width()];
        for (chain, natural) in members.iter().zip(positions.chunks_exact_mut(space.width())) {
            space.to_natural(&chain.point.position, natural);
        }
        positions
    }
}
