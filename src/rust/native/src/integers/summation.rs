//! A log density with some integers summed out.

use std::sync::Arc;

use super::IntegerOptions;
use super::forest::{Node, Table, forest_of};
use super::levels::{Levels, Schedule};
use super::terms::Terms;
use crate::ir::Continuity;
use crate::machine::{Evaluation, Machine, Unfinished};

/// Clone it for each thread. Its input is the whole point, in which the integers are ignored.
#[derive(Clone)]
pub struct Summation {
    terms: Arc<Terms>,
    nodes: Arc<[Node]>,
    options: IntegerOptions,
    levels: Levels,
    /// The levels that hold every value, or `None` if the integers are counts, which are summed as
    /// far as their mass reaches.
    all_levels: Option<usize>,
    table: Table,
    /// The point that the table is of, and the sum there.
    point: Vec<f64>,
    value: [f64; 1],
    chances: Vec<f64>,
    pub(crate) cost: u64,
    pub(crate) continuity: Continuity,
}

/// Each integer's schedule, and the number of levels unless they are counts.
fn plan(
    terms: &Terms,
    nodes: &[Node],
    options: IntegerOptions,
) -> Option<(Vec<Schedule>, Option<usize>)> {
    terms.integers.iter().all(|own| own.lower.is_finite()).then_some(())?;
    let widest = |is_odd: bool| {
        let alike = nodes.iter().filter(|node| node.is_odd == is_odd);
        alike.map(|node| terms.integers[node.integer].range()).fold(1.0, f64::max)
    };
    let (even, odd) = (widest(false), widest(true));
    let are_counts = even.max(odd) > options.whole_range as f64;
    // Tied counts are not known to fade until their neighbours have been summed over.
    let is_affordable = if are_counts {
        odd == 1.0 && nodes.len() >= options.fewest_counts
    } else {
        even * odd <= options.most_levels as f64
    };
    is_affordable.then_some(())?;
    let mut schedules = vec![Schedule { stride: 1, period: even as usize }; nodes.len()];
    for node in nodes.iter().filter(|node| node.is_odd) {
        schedules[node.integer] = Schedule { stride: even as usize, period: odd as usize };
    }
    Some((schedules, (!are_counts).then_some((even * odd) as usize)))
}

impl Summation {
    /// `None` if the integers are too closely tied, or have too many values at `start` to be worth
    /// it. `joint` is the machine that the terms are of.
    pub fn of(terms: Arc<Terms>, joint: &Machine, start: &[f64]) -> Option<Self> {
        let tuning = *joint.pipeline().tuning;
        let nodes = forest_of(&terms)?;
        let (schedules, all_levels) = plan(&terms, &nodes, tuning.integers)?;
        let mut table = Table::default();
        (table.width, table.strides) =
            (terms.factors.len(), schedules.iter().map(|own| own.stride).collect());
        let mut levels = Levels::new(terms.clone(), schedules, tuning);
        let first = levels.first_machine()?;
        let (cost, continuity) =
            (first.cost() + tuning.cost.function * table.width as u64, first.continuity());
        let mut summation = Self {
            terms,
            nodes: nodes.into(),
            options: tuning.integers,
            levels,
            all_levels,
            table,
            point: Vec::new(),
            value: [0.0],
            chances: Vec::new(),
            cost,
            continuity,
        };
        summation.sum_at(start, &mut || true).ok()?;
        let used = summation.table.rows.len() / summation.table.width;
        summation.cost = cost.saturating_mul(used as u64);
        let pays = all_levels.is_some()
            || used <= tuning.integers.levels_per_count * summation.nodes.len();
        (pays && summation.value[0].is_finite()).then_some(summation)
    }

    /// How far above its lower bound a count is summed at most. `None` if every value is.
    pub fn reach(&self) -> Option<usize> {
        self.all_levels.is_none().then_some(self.options.most_levels)
    }

    /// Whether some of its integers are tied to each other, as a chain's are.
    pub fn has_ties(&self) -> bool {
        self.nodes.iter().any(|node| node.parent.is_some())
    }

    pub(crate) fn has_gradient(&mut self) -> bool {
        self.levels.has_gradient()
    }

    /// It never defers, since R could not give the sum. It is NaN there instead.
    pub(crate) fn evaluate(
        &mut self,
        point: &[f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Evaluation<'_> {
        match self.sum_at(point, go_on) {
            Ok(()) => Evaluation::Value(&self.value),
            Err(unfinished) => unfinished.into(),
        }
    }

    /// The gradient is the mean, over the integers given the rest, of that of the joint density.
    pub(crate) fn with_gradient(
        &mut self,
        point: &[f64],
        gradient: &mut [f64],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Evaluation<'_> {
        /// A level that no integer has a greater chance of is left out of the gradient.
        const NEGLIGIBLE: f64 = 1e-10;
        gradient.fill(f64::NAN);
        if self.sum_at(point, go_on).is_err() {
            return Evaluation::Interrupted;
        }
        if self.value[0].is_finite() {
            gradient.fill(0.0);
            self.table.chances(&self.nodes, &mut self.chances);
            let rows = self.chances.chunks_exact(self.table.width).enumerate();
            for (level, chances) in rows.filter(|(_, row)| row.iter().any(|&own| own > NEGLIGIBLE))
            {
                match self.levels.add_gradient(level, chances, gradient, go_on) {
                    Ok(()) => {}
                    Err(Unfinished::Deferred(_)) => gradient.fill(f64::NAN),
                    Err(Unfinished::Interrupted) => return Evaluation::Interrupted,
                }
            }
        }
        Evaluation::Value(&self.value)
    }

    /// Gives the integers of a point a draw from their distribution given the rest. It says whether
    /// it was not interrupted.
    pub fn draw(
        &mut self,
        point: &mut [f64],
        uniform: &mut dyn FnMut() -> f64,
        go_on: &mut dyn FnMut() -> bool,
    ) -> bool {
        let is_done = self.sum_at(point, go_on).is_ok();
        if is_done && self.value[0].is_finite() {
            for (integer, number) in
                self.terms.integers.iter().zip(self.table.draw(&self.nodes, uniform))
            {
                point[integer.column] = integer.lower + number as f64;
            }
        }
        is_done
    }

    /// Fills the table and the value, unless they are of this point. It fails only if interrupted.
    fn sum_at(&mut self, point: &[f64], go_on: &mut dyn FnMut() -> bool) -> Result<(), Unfinished> {
        if self.point == point {
            return Ok(());
        }
        self.point.clear();
        self.levels.move_to(point);
        self.value[0] = match self.fill(go_on) {
            Ok(Some(value)) => value,
            Ok(None) => self.table.sum(&self.nodes),
            Err(Unfinished::Deferred(_)) => f64::NAN,
            Err(Unfinished::Interrupted) => return Err(Unfinished::Interrupted),
        };
        point.clone_into(&mut self.point);
        Ok(())
    }

    /// Evaluates the levels that the sum needs. It gives the value if that is known without a sum.
    fn fill(&mut self, go_on: &mut dyn FnMut() -> bool) -> Result<Option<f64>, Unfinished> {
        let (width, most) = (self.table.width, self.all_levels.unwrap_or(self.options.most_levels));
        let mut tops = vec![f64::NEG_INFINITY; if self.all_levels.is_none() { width } else { 0 }];
        self.table.rows.clear();
        for level in 0..most {
            self.table.rows.resize((level + 1) * width, 0.0);
            self.levels.factors(level, &mut self.table.rows[level * width..], go_on)?;
            if !self.table.rows[0].is_finite() {
                return Ok(Some(self.table.rows[0]));
            }
            if self
                .all_levels
                .map_or_else(|| self.have_faded(level, &mut tops), |all| level + 1 == all)
            {
                let range = |(place, own): (usize, &super::Integer)| {
                    (own.range() as usize).min(level / self.levels.schedule(place).stride + 1)
                };
                self.table.ranges.clear();
                self.table.ranges.extend(self.terms.integers.iter().enumerate().map(range));
                return Ok(None);
            }
            let is_far = self.all_levels.is_none() && level == self.options.specialised_levels;
            if is_far && self.rises_at_reach(go_on)? {
                break;
            }
        }
        // The run warns if its draws come near such points.
        Ok(Some(f64::NEG_INFINITY))
    }

    /// Whether what is left of each count's sum is negligible. `tops` has its largest term so far.
    fn have_faded(&self, level: usize, tops: &mut [f64]) -> bool {
        let (rows, width) = (&self.table.rows, self.table.width);
        let (last, before) = (&rows[level * width..], &rows[level.saturating_sub(1) * width..]);
        let mut have_faded = true;
        for (factor, integer) in (1..).zip(&self.terms.integers) {
            let (term, top) = (last[factor], &mut tops[factor]);
            *top = if term > *top { term } else { *top };
            let falls = term <= before[factor] - self.options.tail_fall;
            have_faded &= (term < *top - self.options.tail_depth) & falls
                | (level as f64 + 1.0 >= integer.range());
        }
        have_faded
    }

    /// Whether some count's terms are still growing where its sum would have to end.
    fn rises_at_reach(&mut self, go_on: &mut dyn FnMut() -> bool) -> Result<bool, Unfinished> {
        let mut rows = [(); 2].map(|()| vec![0.0; self.table.width]);
        for (row, back) in rows.iter_mut().zip([2, 1]) {
            self.levels.factors(self.options.most_levels.saturating_sub(back), row, go_on)?;
        }
        Ok(rows[0].iter().zip(&rows[1]).skip(1).any(|(before, last)| last > before))
    }
}
