//! The Jacobian of an implicit step, from its products with vectors, and the step's linear systems.
//!
//! A large one is usually banded in some order, as that of a model in layers is. A few products
//! then give all of it (Curtis, Powell and Reid 1974).

use super::band::Band;
use super::step::{Failure, System};
use crate::maths::Lu;

/// Up to this many states no band could save much.
const ALWAYS_DENSE: usize = 8;
/// How far two ways to a product may differ by rounding, relative to its terms.
const AGREEMENT: f64 = 1e-9;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Layout {
    #[default]
    Unknown,
    Dense,
    Banded,
}

#[derive(Clone, Debug, Default)]
pub struct Jacobian {
    layout: Layout,
    /// For each state, those that it has been seen to affect or be affected by in this solve.
    neighbours: Vec<Vec<usize>>,
    time: f64,
    state: Vec<f64>,
    vector: Vec<f64>,
    band: Band,
    /// A column for each coupled state, with a row for each integral too.
    dense: Vec<f64>,
    matrix: Vec<f64>,
    lu: Lu,
}

/// An entry that is not finite, as of a square root at zero, counts as zero. The error control then
/// finds a step that will do.
fn finite(entry: f64) -> f64 {
    if entry.is_finite() { entry } else { 0.0 }
}

/// The row and the column of the entry that a product has at `found`, from the vector's `given`.
fn entry_of<S: System>(given: usize, found: usize) -> (usize, usize) {
    if S::IS_TRANSPOSED { (given, found) } else { (found, given) }
}

impl Jacobian {
    /// Each solve starts afresh, so that its digits do not depend on the solves before it.
    pub fn forget(&mut self) {
        self.layout = Layout::Unknown;
        self.neighbours.iter_mut().for_each(Vec::clear);
    }

    /// How many products a Jacobian takes, once that is known.
    pub fn products(&self, coupled: usize) -> Option<usize> {
        match self.layout {
            Layout::Unknown if coupled > ALWAYS_DENSE => None,
            Layout::Banded => Some(2 * self.band.width + 2),
            _ => Some(coupled),
        }
    }

    /// Takes it at a point, and returns a bound on the fastest rate there.
    pub fn evaluate(
        &mut self,
        system: &mut impl System,
        time: f64,
        state: &[f64],
    ) -> Result<f64, Failure> {
        let (size, coupled) = (state.len(), system.coupled());
        self.time = time;
        state.clone_into(&mut self.state);
        self.vector.resize(coupled, 0.0);
        if coupled <= ALWAYS_DENSE {
            self.layout = Layout::Dense;
        }
        let is_read = self.layout == Layout::Banded && {
            self.read_band(system)?;
            self.is_whole(system)?
        };
        if !is_read && self.layout != Layout::Dense {
            self.survey(system)?;
            if self.layout == Layout::Banded {
                self.read_band(system)?;
            }
        }
        let norm = |line: &[f64]| line.iter().map(|entry| entry.abs()).sum();
        if self.layout == Layout::Banded {
            return Ok(self
                .band
                .entries
                .chunks(2 * self.band.width + 1)
                .map(norm)
                .fold(0.0, f64::max));
        }
        self.read_dense(system)?;
        Ok(self.dense.chunks(size).map(|column| norm(&column[..coupled])).fold(0.0, f64::max))
    }

    fn read_dense<S: System>(&mut self, system: &mut S) -> Result<(), Failure> {
        let (size, coupled) = (self.state.len(), system.coupled());
        self.dense.resize(size * coupled, 0.0);
        self.vector.fill(0.0);
        for given in 0..coupled {
            self.vector[given] = 1.0;
            let product = system.product(self.time, &self.state, &self.vector)?;
            for (found, &entry) in product.iter().enumerate() {
                let (row, column) = entry_of::<S>(given, found);
                self.dense[column * size + row] = finite(entry);
            }
            self.vector[given] = 0.0;
        }
        Ok(())
    }

    /// Notes every entry that is not zero here, and lays the matrix out anew.
    fn survey(&mut self, system: &mut impl System) -> Result<(), Failure> {
        let coupled = system.coupled();
        self.neighbours.resize(coupled, Vec::new());
        self.vector.fill(0.0);
        for given in 0..coupled {
            self.vector[given] = 1.0;
            let product = &system.product(self.time, &self.state, &self.vector)?[..coupled];
            for found in (0..coupled).filter(|&k| product[k] != 0.0 && product[k].is_finite()) {
                self.neighbours[given].push(found);
                self.neighbours[found].push(given);
            }
            self.vector[given] = 0.0;
        }
        for list in &mut self.neighbours {
            list.sort_unstable();
            list.dedup();
        }
        self.band.arrange(&self.neighbours);
        self.layout = if 3 * self.band.width < coupled { Layout::Banded } else { Layout::Dense };
        Ok(())
    }

    /// Places that are more than twice the width apart have no neighbour in common.
    fn read_band<S: System>(&mut self, system: &mut S) -> Result<(), Failure> {
        let (band, coupled) = (&mut self.band, system.coupled());
        let spacing = 2 * band.width + 1;
        for first in 0..spacing {
            let places = (first..coupled).step_by(spacing);
            self.vector.fill(0.0);
            places.clone().for_each(|place| self.vector[band.order[place]] = 1.0);
            let product = system.product(self.time, &self.state, &self.vector)?;
            for given in places {
                for found in band.near(given) {
                    let (row, column) = entry_of::<S>(given, found);
                    let offset = band.offset(row, column);
                    band.entries[offset] = finite(product[band.order[found]]);
                }
            }
        }
        Ok(())
    }

    /// Whether the band explains the product with an irregular vector. It does not once an entry
    /// outside it, which was zero at the survey, has come to life.
    fn is_whole<S: System>(&mut self, system: &mut S) -> Result<bool, Failure> {
        for (state, weight) in self.vector.iter_mut().enumerate() {
            *weight = 1.0 + ((state + 1) * (state + 1) * 40_503 % 65_521) as f64 / 65_521.0;
        }
        let (band, product) = (&self.band, system.product(self.time, &self.state, &self.vector)?);
        Ok(band.order.iter().enumerate().all(|(found, &state)| {
            let (sum, scale) = band.near(found).fold((0.0, 0.0), |(sum, scale), given| {
                let (row, column) = entry_of::<S>(given, found);
                let term = band.entries[band.offset(row, column)] * self.vector[band.order[given]];
                (sum + term, scale + term.abs())
            });
            finite(product[state] - sum).abs() <= AGREEMENT * scale + f64::MIN_POSITIVE
        }))
    }

    /// Factors `diagonal * I` less the Jacobian, unless that is singular.
    pub fn factorise(&mut self, diagonal: f64) -> Option<()> {
        if self.layout == Layout::Banded {
            return self.band.factorise(diagonal);
        }
        let (coupled, columns) = (self.vector.len(), self.dense.chunks(self.state.len()));
        self.matrix.clear();
        columns.for_each(|column| self.matrix.extend(column[..coupled].iter().map(|entry| -entry)));
        self.matrix.iter_mut().step_by(coupled + 1).for_each(|entry| *entry += diagonal);
        self.lu.factorise(&self.matrix, coupled)
    }

    /// Solves with those factors, in place. `inverse` is the reciprocal of their `diagonal`.
    #[inline]
    pub fn solve(
        &mut self,
        system: &mut impl System,
        inverse: f64,
        right: &mut [f64],
    ) -> Result<(), Failure> {
        let (size, coupled) = (right.len(), system.coupled());
        let (states, integrals) = right.split_at_mut(coupled);
        if self.layout == Layout::Dense {
            self.lu.substitute(states);
            for (place, integral) in integrals.iter_mut().enumerate() {
                let row = self.dense[coupled + place..].iter().step_by(size);
                *integral = inverse * row.zip(&*states).fold(*integral, |sum, (a, x)| sum + a * x);
            }
            return Ok(());
        }
        self.band.substitute(states);
        if !integrals.is_empty() {
            // Their rows are in no band.
            let rows = &system.product(self.time, &self.state, states)?[coupled..];
            integrals
                .iter_mut()
                .zip(rows)
                .for_each(|(to, &row)| *to = inverse * (*to + finite(row)));
        }
        Ok(())
    }
}
