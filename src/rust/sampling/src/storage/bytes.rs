//! Writes a run in the current format, and reads and checks one in any.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::envelope::{StorageError, open, wrap};
use super::format1;
use super::format2::{StoredRun, StoredSampler};
use crate::adapt::ScaleSearch;
use crate::chains::{Chain, Chains, Stage};
use crate::core::Mirror;
use crate::run::{Columns, Phase, Run, Sampler};

type Records = Vec<Vec<f64>>;

fn encode(value: &impl Serialize) -> Vec<u8> {
    wrap(&rmp_serde::to_vec_named(value).expect("writing to memory does not fail"))
}

fn decode<T: DeserializeOwned>(payload: &[u8]) -> Result<T, StorageError> {
    /// Twice as deep as any format nests, and shallow enough for the stack.
    const DEEPEST: usize = 32;
    let mut reader = rmp_serde::Deserializer::from_read_ref(payload);
    reader.set_max_depth(DEEPEST);
    T::deserialize(&mut reader).map_err(|_| StorageError::Senseless)
}

impl Run {
    /// Everything but the arrays of [`Self::write_draws`], which the caller keeps.
    pub fn to_bytes(&self) -> Vec<u8> {
        let chains = &self.sampler.chains;
        let held = if chains.window.is_sampling() {
            chains.common_rows() * chains.layout().width()
        } else {
            0
        };
        let rest: Vec<&[f64]> = chains.records.iter().map(|record| &record[held..]).collect();
        encode(&(StoredRun::of(self), rest))
    }

    pub fn from_bytes(bytes: &[u8], held: &Columns<&[f64]>) -> Result<Self, StorageError> {
        let (mut run, rest): (Self, Records) = match open(bytes)? {
            (1, payload) => decode(payload).map(|(run, rest)| (format1::Run::restore(run), rest)),
            (_, payload) => decode(payload).map(|(run, rest)| (StoredRun::restore(run), rest)),
        }?;
        run.sampler.chains.records = rest;
        let is_whole = run.is_sound() && run.read_draws(held) && run.has_its_rows();
        if !is_whole {
            return Err(StorageError::Senseless);
        }
        // Whether the check of the tails is due follows from the draws.
        if let Some(ending) = run.phase.ending() {
            run.end(ending);
        }
        Ok(run)
    }

    /// The chains at `indices`, to be advanced by [`Sampler::advance`] elsewhere.
    pub fn lend(&mut self, indices: &[usize]) -> Vec<u8> {
        self.sampler.lend(indices).to_bytes()
    }

    /// Takes back chains that were lent, with the rows that they have made since.
    pub fn take_back(&mut self, indices: &[usize], bytes: &[u8]) -> Result<(), StorageError> {
        Sampler::from_bytes(bytes).map(|lent| self.sampler.take_back(indices, lent))
    }

    /// Whether all sizes agree, so that no index can be out of range.
    fn is_sound(&self) -> bool {
        let chains = &self.sampler.chains;
        let (count, pool) = (chains.members.len(), &self.warmup.pool.chains);
        let is_even = |rows: &Vec<f64>| {
            rows.len() == pool[0].len() && rows.len() % chains.layout().width() == 0
        };
        let has_pool = pool.len() == count && chains.window.stage == Stage::Tuning;
        let fits_phase = || match &self.phase {
            Phase::ModeSearch(efficiency) => {
                efficiency.slowest < chains.size()
                    && !self.warmup.pool.settled_rows(chains.layout()).is_empty()
            }
            phase => (*phase != Phase::Warmup) == chains.window.is_sampling(),
        };
        self.sampler.is_sound()
            && (pool.is_empty() || (has_pool && pool.iter().all(is_even)))
            && self.warmup.lags.len() == count
            && self.warmup.trace.len() % (count + 1) == 0
            && fits_phase()
            && self
                .emulation
                .as_ref()
                .map_or(!self.is_emulating(), |own| own.is_sound(chains.size(), count))
            && chains.previous.is_sound(count, chains.size())
            && self.stopping.worst < chains.space.width()
            && [0, chains.space.width()].contains(&self.stopping.diagnoses.len())
    }

    fn has_its_rows(&self) -> bool {
        let chains = &self.sampler.chains;
        let has_rows = |(chain, record): (&Chain, &Vec<f64>)| {
            record.len() / chains.layout().width() >= chains.window.rows_at(chain.iteration)
        };
        chains.members.iter().zip(&chains.records).all(has_rows)
    }
}

impl Sampler {
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(&(StoredSampler::of(self), &self.chains.records))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, StorageError> {
        let (_, payload) = open(bytes)?;
        let (stored, records): (StoredSampler, Records) = decode(payload)?;
        let mut sampler = stored.restore();
        sampler.chains.records = records;
        Some(sampler).filter(Self::is_sound).ok_or(StorageError::Senseless)
    }

    fn is_sound(&self) -> bool {
        let Chains { plan, window, members, records, .. } = &self.chains;
        let (size, count) = (self.chains.size(), members.len());
        let searching = if window.stage == Stage::ScaleSearch { count } else { 0 };
        let fits = |search: &ScaleSearch| [search.steps.len(), search.streaks.len()] == [size; 2];
        let is_sound = |Chain { point, tallies, iteration, .. }: &Chain| {
            point.position.len() == size
                && tallies.len() == self.kernel.tallies(size)
                && *iteration >= window.origin
                && (*iteration <= window.end || window.is_sampling())
        };
        [size as u64, count as u64, window.every, plan.thin].iter().all(|&n| n > 0)
            && self.chains.space.is_sound()
            && window.origin <= window.end
            && window.reported == self.reported(window.stage)
            && self.searches.len() == searching
            && self.searches.iter().all(fits)
            && self.kernel.is_sound(count - searching, &self.chains.space)
            && self.chains.modes.is_sound(size)
            && members.iter().all(is_sound)
            && records.len() == count
            && records.iter().all(|record| record.len() % self.chains.layout().width() == 0)
    }
}
