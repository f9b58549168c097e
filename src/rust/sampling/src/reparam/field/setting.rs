//! What warm-up's draws tell the fit of a field.

use super::monomial::block_of;
use super::straighten::{Straightened, straight_rows};
use crate::reparam::noncentring::{Noncentring, Sample, mean, standard_deviation};
use crate::space::{Map, Space};

/// No more constrained parameters in a row than this are likely to be scales. More are a vector of
/// effects.
const FEW_CONSTRAINED: usize = 24;

#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    /// The rest is in their straight coordinates.
    pub straightened: Vec<Straightened>,
    pub centre: Vec<f64>,
    pub sds: Vec<f64>,
    /// For each parameter, one over the standard deviation of its gradient.
    pub units: Vec<f64>,
    /// What is left of its misfit under the present maps, which bounds what a scale can gain.
    pub misfits: Vec<f64>,
    /// Those that non-centring has found, and those that their constraints suggest.
    pub scales: Vec<usize>,
    pub has_field: bool,
}

impl Setting {
    /// One on the free scale, and another between the bounds if many parameters have them. Only
    /// the draws can show on which a field is nearer to a Gaussian.
    pub fn all_of(
        rows: &[&[f64]],
        space: &Space,
        misfits: Vec<f64>,
        mut scales: Vec<usize>,
        has_field: bool,
    ) -> Vec<Self> {
        let all: Vec<usize> = (0..misfits.len()).collect();
        let kind = |j: usize| (space.axes()[j].map, block_of(space, j).map(|own| own.coordinate));
        let is_like = |&a: &usize, &b: &usize| kind(a) == kind(b);
        let mut bounded = Vec::new();
        for run in all.chunk_by(is_like).filter(|run| kind(run[0]) != (Map::Same, None)) {
            if run.len() <= FEW_CONSTRAINED { &mut scales } else { &mut bounded }.extend(run);
        }
        let from = |straightened, rows: &[&[f64]]| {
            let sample = Sample::new(rows, &Noncentring::default());
            let each = |of: &dyn Fn(usize) -> f64| (0..sample.size()).map(of).collect();
            Self {
                straightened,
                centre: each(&|j| mean(sample.draws_of(j))),
                sds: each(&|j| standard_deviation(sample.draws_of(j))),
                units: each(&|j| standard_deviation(sample.gradients_of(j)).recip()),
                misfits: misfits.clone(),
                scales: scales.clone(),
                has_field,
            }
        };
        let free = from(Vec::new(), rows);
        let straighten = |&j: &usize| {
            Straightened::new(j, space.axes()[j].map == Map::Between, free.centre[j], free.units[j])
        };
        let straightened: Vec<_> =
            bounded.iter().filter(|&&j| space.is_mapped(j)).map(straighten).collect();
        let straight = (!straightened.is_empty()).then(|| {
            let rows = straight_rows(&straightened, rows);
            from(straightened, &rows.iter().map(Vec::as_slice).collect::<Vec<_>>())
        });
        let has_moved = |own: &Self| own.units.iter().all(|unit| unit.is_normal());
        [free].into_iter().chain(straight).filter(has_moved).collect()
    }

    pub fn is_sound(&self, size: usize) -> bool {
        [&self.centre, &self.sds, &self.units, &self.misfits].iter().all(|all| all.len() == size)
            && self.straightened.iter().all(|own| own.parameter < size)
            && self.scales.iter().all(|&j| j < size)
    }
}
