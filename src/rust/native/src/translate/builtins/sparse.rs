//! The instructions for sparse matrices, which the plans of `matrix_package.rs` are written with.

use std::sync::Arc;

use linalg::Ordering;

use super::super::constants::{TOO_LONG, check_length, steps_for};
use super::super::value::{Attributes, Data, Kind, Value};
use super::super::{Flow, Translator, refuse, refuse_finally};
use super::Invocation;
use crate::ir::{Reduction, Routine, SparseRoutine, SystemTask};
use crate::limits::LONGEST_FACTOR;
use crate::maths::Opcode;
use crate::maths::sparse::{Entry, LinearMap, System, Workspace};
use crate::outside::Shared;
use crate::tuning::options;

options! { SparseOptions "sparse" {
    /// A product with rows no longer than this is a sum of gathers, which join the fused pass,
    longest_gathered_row: usize = 8,
    /// unless filling its rows to one length multiplies its entries by more than this.
    most_padding: f64 = 1.6,
    /// A dense constant is taken as sparse if no more than this share of it is not zero: a sparse
    /// entry costs about five dense ones.
    most_filled: f64 = 0.15,
    /// With no more columns than this, the algebra on sums of squares may do better.
    few_columns: usize = 32,
}}

const MALFORMED: &str = "has a malformed sparse matrix";

impl Translator<'_> {
    fn constants(&mut self, value: &Value) -> Flow<Arc<[f64]>> {
        match &self.numbers(value)?.data {
            Data::Constant(values) => Ok(values.clone()),
            _ => refuse("has a sparse matrix whose pattern depends on the parameters"),
        }
    }

    /// From R's positions, none of which may be above `extent`.
    fn offsets_within(&mut self, value: &Value, extent: usize) -> Flow<Vec<u32>> {
        let offset = |&at: &f64| (1.0..=extent as f64).contains(&at).then(|| at as u32 - 1);
        let offsets: Option<_> = self.constants(value)?.iter().map(offset).collect();
        offsets.map_or_else(|| refuse_finally(MALFORMED), Ok)
    }

    fn extent(&mut self, value: &Value) -> Flow<usize> {
        check_length(self.constant_number(value)?.unwrap_or(0.0) as usize)
    }

    /// Whether a zero that is not stored makes NaN of an infinity differs between R's methods.
    fn defer_unless_finite(&mut self, data: &Data) -> Flow<()> {
        let total = match data.length() {
            Some(1) => self.element(data, 0),
            length => self.fold(Reduction::Sum(length), data)?,
        };
        let is_finite = self.code.scalar(Opcode::IsFinite, &[total]);
        let is_not = self.code.scalar(Opcode::Not, &[is_finite]);
        self.code.defer_if(is_not);
        Ok(())
    }

    /// The form `if_finite(x)`.
    pub(super) fn if_finite(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x]) = call.exactly() else { return refuse_finally(MALFORMED) };
        let numbers = self.numbers(x)?;
        self.defer_unless_finite(&numbers.data)?;
        Ok(Some(x.clone()))
    }

    /// The form `linear_map(x, to, from, weights, size)`.
    pub(super) fn linear_map(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([x, to, from, weights, size]) = call.exactly() else {
            return refuse_finally(MALFORMED);
        };
        let (x, height) = (self.numbers(x)?, self.extent(size)?);
        let width = self.known_length(&x.data)?;
        let (rows, columns) = (self.offsets_within(to, height)?, self.offsets_within(from, width)?);
        let weights = self.constants(weights)?;
        let all = rows.into_iter().zip(columns).zip(weights.iter().cycle());
        let entries = all.map(|((row, column), &weight)| Entry { row, column, weight }).collect();
        let product = self.apply_map(LinearMap::new(height, width, entries), &x.data)?;
        Ok(Some(Value::plain(Kind::DOUBLE, product)))
    }

    fn apply_map(&mut self, map: LinearMap, x: &Data) -> Flow<Data> {
        self.spend(steps_for(map.entries()))?;
        let (height, options) = (map.height(), self.pipeline.tuning.sparse);
        if let Data::Constant(values) = x {
            let mut product = vec![0.0; height];
            map.apply(values, &mut product).expect("the map is as wide as the vector");
            return Ok(Data::Constant(product.into()));
        }
        self.defer_unless_finite(x)?;
        let rows = || (0..height).map(|row| map.row(row));
        let longest = rows().map(|(columns, _)| columns.len()).max().unwrap_or(0);
        if longest > options.longest_gathered_row
            || (longest * height) as f64 > options.most_padding * map.entries() as f64
        {
            let routine = Routine::Sparse(SparseRoutine::Product(Shared(map.into())));
            return Ok(self.routine(routine, &[x], Some(height)));
        }
        let mut total = None;
        for k in 0..longest {
            let entry = |(columns, weights): (&[u32], &[f64])| {
                columns.get(k).map_or((0, 0.0), |&column| (column, weights[k]))
            };
            let (offsets, weights): (Vec<u32>, Vec<f64>) = rows().map(entry).unzip();
            let mut term = self.gather(x, &offsets)?;
            if weights.iter().any(|&weight| weight != 1.0) {
                term = self.map(Opcode::Multiply, &[&term, &Data::Constant(weights.into())])?;
            }
            total = Some(match total {
                Some(total) => self.map(Opcode::Add, &[&total, &term])?,
                None => term,
            });
        }
        Ok(total.unwrap_or_else(|| Data::Constant(vec![0.0; height].into())))
    }

    /// `x %*% y`, or `t(x) %*% y`, if one of them is a constant that is mostly zeros.
    pub(super) fn product_if_sparse(
        &mut self,
        [x, y]: [&Data; 2],
        [rows, inner, columns]: [usize; 3],
        transposes_x: bool,
    ) -> Flow<Option<Data>> {
        let options = self.pipeline.tuning.sparse;
        let (constant, varying, is_first, repeats) = match (x, y) {
            _ if inner <= options.few_columns => return Ok(None),
            (Data::Constant(values), _) => (values, y, true, columns),
            (_, Data::Constant(values)) => (values, x, false, rows),
            _ => return Ok(None),
        };
        let filled = constant.iter().filter(|&&value| value != 0.0).count();
        if filled as f64 > options.most_filled * constant.len() as f64
            || filled * repeats > constant.len()
            || !constant.iter().all(|value| value.is_finite())
        {
            return Ok(None);
        }
        let in_x = |i: usize, k: usize| if transposes_x { k + i * inner } else { i + k * rows };
        let mut entries = Vec::with_capacity(filled * repeats);
        for (at, &weight) in constant.iter().enumerate().filter(|&(_, &value)| value != 0.0) {
            for other in 0..repeats {
                let (i, j, from) = match (is_first, transposes_x) {
                    (true, false) => (at % rows, other, at / rows + other * inner),
                    (true, true) => (at / inner, other, at % inner + other * inner),
                    (false, _) => (other, at / inner, in_x(other, at % inner)),
                };
                entries.push(Entry { row: (i + j * rows) as u32, column: from as u32, weight });
            }
        }
        let map = LinearMap::new(rows * columns, inner * repeats, entries);
        self.apply_map(map, varying).map(Some)
    }

    /// Matrices with one pattern share their analysis, and so their factors.
    fn system(&mut self, [i, j, size]: [&Value; 3], ordering: Ordering) -> Flow<Shared<System>> {
        let size = self.extent(size)?;
        let (rows, columns) = (self.offsets_within(i, size)?, self.offsets_within(j, size)?);
        let pairs: Vec<[u32; 2]> = rows.into_iter().zip(columns).map(Into::into).collect();
        if let Some(known) = self.systems.iter().find(|own| own.is_for(size, &pairs, ordering)) {
            return Ok(known.clone());
        }
        let Some(system) = System::new(size, pairs, ordering, LONGEST_FACTOR) else {
            return refuse_finally(format!("{TOO_LONG} {LONGEST_FACTOR} entries in its factor"));
        };
        check_length(system.factors_length())?;
        let system = Shared(Arc::new(system));
        self.systems.push(system.clone());
        Ok(system)
    }

    /// Those of a constant are found now.
    fn factors(&mut self, system: &Shared<System>, values: &Data) -> Flow<Data> {
        let length = system.factors_length();
        let Data::Constant(values) = values else {
            let routine = SparseRoutine::System(system.clone(), SystemTask::Factor);
            return Ok(self.routine(Routine::Sparse(routine), &[values], Some(length)));
        };
        let mut factors = vec![0.0; length];
        match system.factor(values, &mut factors, &mut Workspace::default()) {
            Some(()) => Ok(Data::Constant(factors.into())),
            None => refuse("solves with a sparse matrix that is nearly singular or needs pivoting"),
        }
    }

    /// The form `sparse_system(task, x, i, j, size, b)`.
    pub(super) fn sparse_system(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([task, x, i, j, size, b]) = call.exactly() else {
            return refuse_finally(MALFORMED);
        };
        let task = self.string(task)?.unwrap_or_default();
        let ordering = if &*task == "root" { Ordering::AsGiven } else { Ordering::LeastFill };
        let (system, values) = (self.system([i, j, size], ordering)?, self.numbers(x)?);
        let b = self.numbers_or_null(b)?;
        let length = self.known_length(&b.data)?;
        if values.data.length() != Some(system.entries()) || length % system.size().max(1) != 0 {
            return refuse_finally(MALFORMED);
        }
        let factors = self.factors(&system, &values.data)?;
        let mut run = |task, rest: &[&Data], length| {
            let routine = Routine::Sparse(SparseRoutine::System(system.clone(), task));
            let args = [&[&values.data, &factors], rest].concat();
            Value::plain(Kind::DOUBLE, self.routine(routine, &args, Some(length)))
        };
        Ok(Some(match &*task {
            "solve" => run(SystemTask::Solve { transpose: false }, &[&b.data], length),
            "determinant" => run(SystemTask::LogDeterminant, &[], 2),
            "root" => {
                let root = run(SystemTask::Root, &[], system.pattern().entries());
                let positions = |side: usize| {
                    let all = system.pattern().pairs().map(|pair| f64::from(pair[side] + 1));
                    Value::plain(Kind::DOUBLE, Data::Constant(all.collect()))
                };
                Value::list(vec![root, positions(1), positions(0)], Attributes::default())
            }
            "definite" => {
                let is_cholesky = self.element(&factors, 0);
                let is_not = self.code.scalar(Opcode::Not, &[is_cholesky]);
                self.code.defer_if(is_not);
                x.clone()
            }
            _ => return refuse_finally(MALFORMED),
        }))
    }
}
