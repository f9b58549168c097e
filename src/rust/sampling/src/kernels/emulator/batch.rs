//! Points at which the model is to run, and what has come back so far.

use super::chart::Chart;
use crate::core::{Halt, Random};
use crate::density::BlackBox;

/// One run that is asked for.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    /// The point's place in its batch, by which the answer is handed in.
    pub trial: usize,
    /// The call to make, or `None` for the whole density.
    pub site: Option<usize>,
    /// The call's input, or else the position.
    pub input: Vec<f64>,
    /// The point, on the natural scale.
    pub position: Vec<f64>,
    /// For a model that draws random numbers.
    pub seed: u32,
}

/// One call of the model within a density.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub site: usize,
    pub outputs: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub position: Vec<f64>,
    pub seed: u32,
    /// The log density of the emulated posterior, if the point was drawn from that.
    pub emulated: Option<f64>,
    /// The chain whose draws it may join. Such a point gets its value from the whole density, so
    /// that the draws rest on nothing else. The others are for training.
    pub chain: Option<usize>,
    pub calls: Vec<Call>,
    /// The site whose answer is awaited.
    pub asked: usize,
    /// On the natural scale, once it is known. NaN if the model failed.
    pub log_density: Option<f64>,
}

impl Trial {
    pub fn new(position: Vec<f64>, emulated: Option<f64>, random: &mut impl Random) -> Self {
        let seed = (random.uniform() * f64::from(i32::MAX)) as u32;
        Self { position, seed, emulated, chain: None, calls: vec![], asked: 0, log_density: None }
    }

    /// The next run that it needs, if any. The calls in one density are made one after another,
    /// since each may depend on those before it.
    pub fn request(
        &mut self,
        trial: usize,
        chart: &mut Chart,
        program: &mut dyn BlackBox,
    ) -> Result<Option<Request>, Halt> {
        let mut position = vec![0.0; chart.width()];
        if chart.locate(&self.position, &mut position) == f64::NEG_INFINITY {
            self.log_density = Some(f64::NEG_INFINITY);
        }
        if self.log_density.is_some() {
            return Ok(None);
        }
        let seed = self.seed.wrapping_add(self.calls.len() as u32);
        if self.chain.is_some() {
            return Ok(Some(Request {
                trial,
                site: None,
                input: position.clone(),
                position,
                seed,
            }));
        }
        let (mut calls, mut wanted) = (self.calls.iter(), None);
        let value = program.log_density_given(&position, &mut |site, input, outputs| {
            let call = calls.next();
            if call.is_none() {
                wanted.get_or_insert_with(|| (site, input.to_vec()));
            }
            call.is_some_and(|call| call.replay(site, outputs))
        })?;
        let Some((site, input)) = wanted else {
            self.log_density = Some(value);
            return Ok(None);
        };
        self.asked = site;
        Ok(Some(Request { trial, site: Some(site), input, position, seed }))
    }

    /// Takes the result of its request, which is empty if the model failed. Returns whether this
    /// was its first.
    pub fn answer(&mut self, values: &[f64]) -> bool {
        let is_first = self.calls.is_empty();
        match (self.chain, values) {
            (Some(_), &[value]) => self.log_density = Some(value),
            (Some(_), _) | (None, []) => self.log_density = Some(f64::NAN),
            (None, _) => self.calls.push(Call { site: self.asked, outputs: values.to_vec() }),
        }
        is_first
    }
}

impl Call {
    /// Copies its outputs, if they are those that are asked for.
    pub fn replay(&self, site: usize, outputs: &mut [f64]) -> bool {
        let fits = site == self.site && outputs.len() == self.outputs.len();
        if fits {
            outputs.copy_from_slice(&self.outputs);
        }
        fits
    }
}
