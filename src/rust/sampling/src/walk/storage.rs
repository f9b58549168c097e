//! A run as bytes: to be resumed later, or to be advanced in another process.
//!
//! The bytes are MessagePack with field names, so the names of the fields and variants of every
//! type inside a [`Run`] are part of the format. A later release may add a field that has a
//! `#[serde(default)]`; any other change needs a new [`FORMAT`](super::FORMAT) and a reader for
//! the old one. The package's tests resume a stored checkpoint of each version.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::plan::Method;
use super::run::Run;
use super::seal::{SealError, seal, unseal};
use super::team::{Stage, Team};
use super::walker::Walker;

fn encode(value: &impl Serialize) -> Vec<u8> {
    seal(&rmp_serde::to_vec_named(value).expect("writing to memory does not fail"))
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, SealError> {
    let mut reader = rmp_serde::Deserializer::from_read_ref(unseal(bytes)?);
    reader.set_max_depth(32);
    T::deserialize(&mut reader).map_err(|_| SealError::Senseless)
}

impl Run {
    /// Everything but the draws of [`Self::write_draws`], which the caller keeps.
    pub fn to_bytes(&self) -> Vec<u8> {
        let is_sampling = self.team.course.stage == Stage::Sampling;
        let kept = if is_sampling { self.team.common_rows() * self.team.course.width() } else { 0 };
        let rest: Vec<&[f64]> = self.team.records.iter().map(|record| &record[kept..]).collect();
        encode(&(self, rest))
    }

    pub fn from_bytes(
        bytes: &[u8],
        draws: &[f64],
        log_densities: &[f64],
    ) -> Result<Self, SealError> {
        let (mut run, rest): (Self, Vec<Vec<f64>>) = decode(bytes)?;
        run.team.records = rest;
        let (chains, size) = (run.team.walkers.len(), run.team.course.space.dimension());
        let fits =
            log_densities.len() * size == draws.len() && log_densities.len() % chains.max(1) == 0;
        if !(fits && run.is_sound()) {
            return Err(SealError::Senseless);
        }
        if run.team.course.stage == Stage::Sampling {
            let rows = log_densities.len() / chains;
            for (k, record) in run.team.records.iter_mut().enumerate() {
                let mut whole = Vec::with_capacity(rows * (size + 1) + record.len());
                for i in k * rows..(k + 1) * rows {
                    whole.extend(draws[i..].iter().step_by(rows * chains));
                    whole.push(log_densities[i]);
                }
                whole.append(record);
                *record = whole;
            }
        }
        let Team { course, walkers, records, .. } = &run.team;
        let has_rows = |(walker, record): (&Walker, &Vec<f64>)| {
            record.len() / (size + 1) >= course.rows_at(walker.iteration)
        };
        if walkers.iter().zip(records).all(has_rows) { Ok(run) } else { Err(SealError::Senseless) }
    }

    /// Whether all sizes agree, so that no index can be out of range.
    fn is_sound(&self) -> bool {
        let (chains, width) = (self.team.walkers.len(), self.team.course.width());
        let window = &self.warmup.window.chains;
        let is_even = |rows: &Vec<f64>| rows.len() == window[0].len() && rows.len() % width == 0;
        let has_window = window.len() == chains && self.team.course.stage == Stage::Tuning;
        self.team.is_sound()
            && (window.is_empty() || (has_window && window.iter().all(is_even)))
            && self.warmup.lags.len() == chains
            && self.warmup.trace.len() % (chains + 1) == 0
            && self.stopping.worst + 1 < width
            && [0, width - 1].contains(&self.stopping.diagnoses.len())
    }

    /// The chains at `indices`, to be advanced by [`Team::advance`] elsewhere.
    pub fn lend(&mut self, indices: &[usize]) -> Vec<u8> {
        self.team.tidy();
        Team {
            course: self.team.course.clone(),
            walkers: indices.iter().map(|&k| self.team.walkers[k].clone()).collect(),
            records: vec![Vec::new(); indices.len()],
            stretch: 0,
        }
        .to_bytes()
    }

    /// Takes back chains that were lent, with the rows that they have made since.
    pub fn take_back(&mut self, indices: &[usize], bytes: &[u8]) -> Result<(), SealError> {
        let Team { walkers, records, .. } = Team::from_bytes(bytes)?;
        for ((&k, walker), rows) in indices.iter().zip(walkers).zip(records) {
            self.team.walkers[k] = walker;
            self.team.records[k].extend(rows);
        }
        Ok(())
    }
}

impl Team {
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(&(self, &self.records))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SealError> {
        let (team, records): (Self, _) = decode(bytes)?;
        Some(Self { records, ..team }).filter(Self::is_sound).ok_or(SealError::Senseless)
    }

    fn is_sound(&self) -> bool {
        let course = &self.course;
        let (size, method) = (course.space.dimension(), course.plan.method);
        let is_scouting = course.stage == Stage::Scouting;
        let needs_factor = method == Method::RandomWalk { adapt: true } && !is_scouting;
        let is_sound = |Walker { point, tuning, iteration, .. }: &Walker| {
            [point.position.len(), tuning.steps.len(), tuning.streaks.len()] == [size; 3]
                && tuning.tallies.len() == method.kinds(size)
                && (tuning.factor.len() == size * size
                    || (tuning.factor.is_empty() && !needs_factor))
                && *iteration >= course.origin
                && (*iteration <= course.end || course.stage == Stage::Sampling)
        };
        let has_reference = match &course.reference {
            Some(reference) => reference.is_sound(size),
            None => is_scouting || !method.pools(),
        };
        [size as u64, self.walkers.len() as u64, course.every, course.plan.thin]
            .iter()
            .all(|&n| n > 0)
            && course.origin <= course.end
            && has_reference
            && self.walkers.iter().all(is_sound)
            && self.records.len() == self.walkers.len()
            && self.records.iter().all(|record| record.len() % (size + 1) == 0)
    }
}
