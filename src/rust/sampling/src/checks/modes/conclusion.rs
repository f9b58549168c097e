//! Runs the search, and decides what its peaks mean for the chains.

use super::explore::Explorer;
use super::maps::best_map;
use super::peaks::{Peak, Peaks};
use crate::chains::Chains;
use crate::core::{Halt, Point, Stream, options};
use crate::density::Density;
use crate::reparam::{ModeMap, ModeSet, Region};
use crate::space::{Restricted, Usage};

options! {
    "modes" {
        /// Every iteration looks at every region. This holds the 120 orders of five labels.
        most_modes: usize = 128,
        /// Draws that have mixed over more peaks than this lie on rough ground.
        most_visited: usize = 12,
        /// A peak is then part of that ground unless it is `sqrt(d) + apart` standard deviations
        /// away.
        apart: f64 = 4.0,
        /// Chains that entered a mode so often in their last windows need no help to weigh it.
        enough_entries: usize = 20,
        /// A mode with a smaller share is left to chance, once it has been visited.
        small_share: f64 = 0.01,
        /// The search may stop in the midst of its finds only if they are fewer than this.
        few_modes: usize = 8,
    }
}

#[derive(Default)]
pub struct Findings {
    pub starts: usize,
    pub evaluations: u64,
    pub modes: ModeSet,
    /// Whether there are more modes than `modes` holds.
    pub has_more: bool,
    /// Whether the chains are where there is next to no mass.
    pub is_negligible: bool,
    /// Whether the density levels off far from the draws, where it is hopelessly lower.
    pub has_deep_plateau: bool,
    /// Set if the chains must start again.
    pub restart: Option<Restart>,
}

pub struct Restart {
    /// The peak of the first mode.
    pub point: Point,
    /// The standard deviations there.
    pub sds: Vec<f64>,
}

/// What the warm-up has left.
pub struct Visited<'a> {
    pub chains: &'a Chains,
    /// Each a position and then its log density, chain after chain.
    pub rows: &'a [&'a [f64]],
    pub has_mixed: bool,
    /// Whether the kernel can be made to jump.
    pub may_jump: bool,
}

pub fn search(
    visited: &Visited,
    model: &mut dyn Density,
    random: Stream,
) -> Result<Findings, Halt> {
    let Chains { space, members, .. } = visited.chains;
    let peaks = Peaks::new(visited.rows, space.dimension());
    let mut usage = Usage::default();
    let mut density = Restricted::new(model, space, &mut usage);
    density.pin_integers(visited.rows[visited.rows.len() - 1], &peaks.spread.sds);
    let mut explorer = Explorer::new(density, peaks, random);
    // Every point of a random density is a peak.
    let (density, here) = (&mut explorer.density, &members[0].point.position);
    if density.log_density(here)? != density.log_density(here)? {
        return Ok(Findings { evaluations: usage.evaluations, ..Findings::default() });
    }
    let work =
        members.iter().map(|chain| (chain.usage.evaluations + chain.usage.gradients) as f64).sum();
    let points: Vec<&Point> = members.iter().map(|chain| &chain.point).collect();
    let was_finding = explorer.explore(&points, work)?;

    let mut peaks = modes_among(&explorer.peaks, visited.has_mixed);
    let shares = shares_of(&peaks);
    let has_more = shares.iter().skip(OPTIONS.most_modes).sum::<f64>() > OPTIONS.small_share
        || (was_finding
            && peaks.iter().filter(|peak| !peak.is_visited).count() >= OPTIONS.few_modes);
    peaks.truncate(OPTIONS.most_modes);
    let regions =
        peaks.iter().zip(shares_of(&peaks)).map(|(peak, share)| Region::new(&peak.gaussian, share));
    let mut modes = ModeSet { regions: regions.collect(), maps: Vec::new() };

    let mut restart = None;
    if visited.may_jump && !is_weighed(&peaks, &modes, visited) {
        let Explorer { density, random, .. } = &mut explorer;
        let first = &peaks[0].gaussian;
        modes.maps.push(ModeMap::identity(space.dimension()));
        for peak in &peaks[1..] {
            modes.maps.push(best_map((first, &peak.gaussian), density, random)?);
        }
        let position = density.pinned(&first.centre);
        let point = Point { log_density: density.log_density(&position)?, position };
        restart = Some(Restart { point, sds: first.sds.clone() });
    }
    let is_negligible = peaks.iter().all(|peak| !peak.is_visited);
    if is_negligible && restart.is_none() {
        modes.regions.push(Region::without_mass(&explorer.peaks.spread));
    }
    if modes.regions.len() == 1 {
        modes = ModeSet::default();
    }
    let has_deep_plateau = explorer.peaks.has_deep_plateau;
    let (starts, evaluations) = (explorer.starts, usage.evaluations);
    Ok(Findings { starts, evaluations, modes, has_more, is_negligible, has_deep_plateau, restart })
}

/// The heaviest first, and at least one.
fn modes_among(peaks: &Peaks, has_mixed: bool) -> Vec<Peak> {
    let mut modes: Vec<Peak> = peaks.that_matter().into_iter().cloned().collect();
    let visited = modes.iter().filter(|peak| peak.is_visited).count();
    if visited == 0 || peaks.has_ridge || (has_mixed && visited > OPTIONS.most_visited) {
        let edge = (OPTIONS.apart + (peaks.spread.centre.len() as f64).sqrt()).powi(2);
        let is_apart =
            |peak: &Peak| visited == 0 || peaks.spread.distance(&peak.gaussian.centre) > edge;
        modes.retain(|peak| !peak.is_visited && is_apart(peak));
        modes.extend(peaks.visited_as_one());
        modes.sort_by(Peak::heaviest_first);
    }
    modes
}

fn shares_of(peaks: &[Peak]) -> Vec<f64> {
    let logs: Vec<f64> = peaks.iter().map(Peak::relative_log_mass).collect();
    let masses = logs.iter().map(|log| (log - logs[0]).exp());
    let total: f64 = masses.clone().sum();
    masses.map(|mass| mass / total).collect()
}

/// Whether the chains already pass between all the modes by themselves.
fn is_weighed(peaks: &[Peak], modes: &ModeSet, visited: &Visited) -> bool {
    if peaks.len() == 1 {
        return peaks[0].is_visited;
    }
    let size = visited.chains.size();
    let regions: Vec<usize> =
        visited.rows.iter().map(|row| modes.region_of(&row[..size])).collect();
    let mut entries = vec![0; peaks.len()];
    regions.windows(2).filter(|two| two[0] != two[1]).for_each(|two| entries[two[1]] += 1);
    // The rows of one chain follow those of another, which is no entry.
    let enough = OPTIONS.enough_entries + visited.chains.members.len();
    peaks.iter().zip(&modes.regions).zip(entries).all(|((peak, region), entries)| {
        peak.is_visited && (entries >= enough || region.share < OPTIONS.small_share)
    })
}
