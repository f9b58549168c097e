//! What `metrop()` and `temper()` share: their batches, `outfun`, `scale` and debugging tables.

use extendr_api::prelude::*;
use sampling::{Batching, Elements, Functional, Halt, ProposalScale, describe_non_finite};

use crate::r::callback::Returned;
use crate::r::export::Value;
use crate::r::session::Session;
use crate::r::values::{Fields, malformed};
use crate::user_function::{UserFunction, describe};

/// `plan` is a result of `batch_plan()` in R.
pub fn batching_of(plan: &Fields) -> Result<Batching, Halt> {
    Ok(Batching {
        batches: plan.count("nbatch")?,
        length: plan.number("blen")? as u64,
        spacing: plan.number("nspac")? as u64,
    })
}

/// A vector holds standard deviations, and a matrix is a factor.
pub fn scale_of(scale: &Robj) -> Result<ProposalScale, Halt> {
    let entries = scale.as_real_slice().ok_or_else(|| malformed("scale"))?;
    Ok(if scale.is_matrix() {
        ProposalScale::from_columns(scale.nrows(), entries)
    } else {
        ProposalScale::Deviations(entries.to_vec())
    })
}

/// The values of a result of `Session::vector` or `Session::matrix`.
pub fn cells(table: &mut Robj) -> Result<&mut [f64], Halt> {
    table.as_real_slice_mut().ok_or_else(|| malformed("table"))
}

pub enum Outfun<'a> {
    Elements(Elements),
    Function { function: Box<UserFunction<'a>>, finite_only: bool },
}

impl<'a> Outfun<'a> {
    /// `output` is a result of `batch_output()` in R. Gives the matrix for the means too.
    pub fn new(session: &'a Session, output: &Robj, batches: usize) -> Result<(Self, Robj), Halt> {
        let output = Fields::new(output)?;
        let outfun = match output.optional("outfun") {
            Some(function) => Self::Function {
                function: Box::new(UserFunction::new(session, function)?),
                finite_only: output.flag("finite_only")?,
            },
            None => {
                let indices = output.numbers("elements")?.iter().map(|&index| index as usize - 1);
                Self::Elements(Elements(indices.collect()))
            }
        };
        Ok((outfun, session.matrix(batches, output.count("width")?, &output.or_null("labels"))?))
    }
}

impl Functional for Outfun<'_> {
    #[inline]
    fn add_to(&mut self, position: &[f64], sums: &mut [f64]) -> Result<(), Halt> {
        let (function, finite_only) = match self {
            Self::Elements(elements) => return elements.add_to(position, sums),
            Self::Function { function, finite_only } => (function, *finite_only),
        };
        let returned = match function.evaluate(position)? {
            Returned::Numbers(values) if values.len() == sums.len() => {
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                match values.iter().find(|value| finite_only && !value.is_finite()) {
                    None => return Ok(()),
                    Some(&value) => describe_non_finite(value).to_owned(),
                }
            }
            other => format!("{}, not one of length {} as before,", describe(&other), sums.len()),
        };
        Err(Halt::unusable(function.name(), returned, position))
    }
}

/// Named tables with a row for each iteration.
pub struct Ledger {
    tables: Vec<(&'static str, Robj)>,
    rows: usize,
    written: usize,
}

impl Ledger {
    /// Each table is a matrix with the given number of columns, or else a vector.
    pub fn new(
        session: &Session,
        rows: u64,
        shapes: &[(&'static str, Option<usize>)],
    ) -> Result<Self, Halt> {
        let rows = rows as usize;
        let tables = shapes.iter().map(|&(name, columns)| match columns {
            Some(columns) => Ok((name, session.matrix(rows, columns, &().into())?)),
            None => Ok((name, session.vector(rows)?)),
        });
        Ok(Self { tables: tables.collect::<Result<_, Halt>>()?, rows, written: 0 })
    }

    /// Adds a row to each table, in order. A row that is too short is filled with `NA`.
    pub fn write(&mut self, rows: &[&[f64]]) -> Result<(), Halt> {
        for ((_, table), row) in self.tables.iter_mut().zip(rows) {
            let slots = cells(table)?.iter_mut().skip(self.written).step_by(self.rows);
            for (column, slot) in slots.enumerate() {
                *slot = row.get(column).copied().unwrap_or_else(f64::na);
            }
        }
        self.written += 1;
        Ok(())
    }

    pub fn into_record(self) -> Value {
        Value::record(self.tables.into_iter().map(|(name, table)| (name, table.into())))
    }
}
