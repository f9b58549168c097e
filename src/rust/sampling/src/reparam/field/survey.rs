//! Finds the Hessian's pattern, one column at a time.
//!
//! The numbers show what the code cannot: `diff(cumsum(x))` is sparse only because it cancels. A
//! penalty on `sum(x)` fills a whole block, but is of rank one; it is taken out, and left to the
//! metric's own directions.

use super::curvature::{Curvature, Fitted, require};
use crate::core::{add_multiple, options};

options! {
    "field_survey" {
        /// An entry below this, beside a diagonal of about 1, is rounding.
        negligible: f64 = 1e-7,
        /// A column is full if it has more than `max(least_full, full_per_root * sqrt(d))` entries.
        least_full: usize = 128,
        full_per_root: f64 = 12.0,
        /// A full column keeps only its entries above this. Centring a field on its mean fills
        /// every column, with entries of about `1 / d`.
        least_kept: f64 = 0.02,
        /// It is a hub's if the norm of the rest is above this.
        most_dropped: f64 = 0.2,
        most_hubs: usize = 64,
        most_penalties: usize = 16,
        /// A penalty's direction is the median of this many columns, whose own neighbours differ.
        witnesses: usize = 5,
        most_entries: usize = 8_000_000,
    }
}

/// In the units of [`Curvature::column`].
#[derive(Default)]
pub struct Survey {
    /// The rows and values of each column, in order. A hub's is empty.
    pub columns: Vec<Vec<(u32, f64)>>,
    /// The parameters that matter to too many others, each with its whole column.
    pub hubs: Vec<(usize, Vec<f64>)>,
    /// The full columns that have kept only their larger entries.
    pub thinned: Vec<usize>,
    penalties: Vec<Penalty>,
}

/// `weight * direction %o% direction`
struct Penalty {
    weight: f64,
    direction: Vec<f64>,
}

impl Penalty {
    fn take_from(&self, column: &mut [f64], j: usize) {
        if self.direction[j] != 0.0 {
            add_multiple(column, -self.weight * self.direction[j], &self.direction);
        }
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    let (_, median, _) = values.select_nth_unstable_by(middle, f64::total_cmp);
    *median
}

fn support(column: &[f64], least: f64) -> impl Iterator<Item = usize> + '_ {
    (0..column.len()).filter(move |&i| column[i].abs() > least)
}

impl Survey {
    pub fn of(curvature: &mut Curvature) -> Fitted<Self> {
        let size = curvature.units.len();
        let mut survey = Self { columns: vec![Vec::new(); size], ..Self::default() };
        let mut entries = 0;
        for j in 0..size {
            let column = survey.column(curvature, j)?;
            survey.add(j, column);
            entries += survey.columns[j].len();
            if survey.hubs.len() > OPTIONS.most_hubs {
                survey.take_out_penalty(curvature)?;
            }
            require(entries <= OPTIONS.most_entries)?;
        }
        Ok(survey)
    }

    /// Whether the columns hold all of the Hessian among the parameters that are not `hubs`.
    pub fn is_whole_without(&self, hubs: &[usize]) -> bool {
        self.penalties.is_empty() && self.thinned.iter().all(|j| hubs.contains(j))
    }

    fn column(&self, curvature: &mut Curvature, j: usize) -> Fitted<Vec<f64>> {
        let mut column = curvature.column(j)?;
        self.penalties.iter().for_each(|penalty| penalty.take_from(&mut column, j));
        Ok(column)
    }

    fn add(&mut self, j: usize, column: Vec<f64>) {
        let most =
            OPTIONS.least_full.max((OPTIONS.full_per_root * (column.len() as f64).sqrt()) as usize);
        let mut rows: Vec<usize> = support(&column, OPTIONS.negligible).take(most + 1).collect();
        if rows.len() > most {
            rows = support(&column, OPTIONS.least_kept).take(most + 1).collect();
            let dropped = column.iter().filter(|entry| entry.abs() <= OPTIONS.least_kept);
            if rows.len() > most
                || dropped.map(|x| x * x).sum::<f64>().sqrt() > OPTIONS.most_dropped
            {
                return self.hubs.push((j, column));
            }
            self.thinned.push(j);
        }
        self.columns[j] = rows.into_iter().map(|i| (i as u32, column[i])).collect();
    }

    /// So many full columns must share a term of rank one, or else the Hessian is dense.
    fn take_out_penalty(&mut self, curvature: &mut Curvature) -> Fitted<()> {
        require(self.penalties.len() < OPTIONS.most_penalties)?;
        let hubs = std::mem::take(&mut self.hubs);
        let (last, model) = &hubs[hubs.len() - 1];
        let rows: Vec<usize> = support(model, OPTIONS.negligible).collect();
        let ratio = |a: &[f64], b: &[f64]| median(rows.iter().map(|&i| a[i] / b[i]).collect());
        let mut witnesses = Vec::new();
        for k in 0..OPTIONS.witnesses {
            let row = rows[(2 * k + 1) * rows.len() / (2 * OPTIONS.witnesses)];
            let column = self.column(curvature, row)?;
            witnesses.push((ratio(&column, model), column));
        }
        let entry =
            |i: usize| median(witnesses.iter().map(|(scale, own)| own[i] / scale).collect());
        let direction: Vec<f64> = (0..model.len()).map(entry).collect();
        let weight = ratio(model, &direction) / direction[*last];
        require(weight.is_normal() && direction.iter().all(|entry| entry.is_finite()))?;
        let penalty = Penalty { weight, direction };
        for (j, mut column) in hubs {
            penalty.take_from(&mut column, j);
            self.add(j, column);
        }
        self.penalties.push(penalty);
        require(self.hubs.len() <= OPTIONS.most_hubs / 2)
    }
}
