//! Linear algebra. A result has dimnames only if an argument has, and they are then not known.

use std::rc::Rc;

use super::super::calls::Given;
use super::super::constants::check_length;
use super::super::value::{Attributes, Data, Kind, Numbers, Value};
use super::super::{Flow, Translator, refuse};
use super::Invocation;
use crate::ir::{Reduction, Routine};
use crate::maths::Opcode;

/// A matrix, or a vector that has yet to be taken as a row or a column.
struct Matrix {
    numbers: Rc<Numbers>,
    length: usize,
    shape: Option<(usize, usize)>,
}

impl Matrix {
    fn as_column(&self) -> (usize, usize) {
        self.shape.unwrap_or((self.length, 1))
    }
}

fn result(data: Data, extents: &[usize], from: &[&Matrix]) -> Option<Value> {
    let attributes =
        if extents.len() > 1 { Attributes::shaped(extents) } else { Attributes::default() };
    let has_labels = from.iter().any(|operand| operand.numbers.attributes.has("dimnames"));
    Some(Value::numbers(Kind::DOUBLE, data, attributes.forgetting_labels(has_labels)))
}

impl Translator<'_> {
    /// A varying length is expected to be `likely`, if that is known.
    fn matrix_operand(&mut self, value: Option<&Value>, likely: Option<usize>) -> Flow<Matrix> {
        let Some(value) = value else { return self.fail("an argument is missing") };
        let mut numbers = self.numbers(value)?;
        if let (None, Some(likely)) = (numbers.data.length(), likely) {
            numbers = Rc::new(Numbers {
                data: self.expect_length(&numbers.data, likely),
                ..(*numbers).clone()
            });
        }
        let length = self.known_length(&numbers.data)?;
        let shape = match numbers.attributes.extents().as_deref() {
            _ if length == 0 || numbers.attributes.has("levels") => {
                return refuse("has an empty matrix or a factor");
            }
            None if numbers.attributes.has("dim") => {
                return refuse("uses a value that is a matrix on some paths");
            }
            Some(&[rows, columns]) => Some((rows, columns)),
            None | Some([_]) => None,
            Some(_) => return refuse("uses an array as a matrix"),
        };
        Ok(Matrix { numbers, length, shape })
    }

    fn square(&mut self, value: Option<&Value>) -> Flow<(Matrix, usize)> {
        let operand = self.matrix_operand(value, None)?;
        match operand.as_column() {
            (rows, columns) if rows == columns => Ok((operand, rows)),
            _ => refuse("needs a square matrix"),
        }
    }

    pub(super) fn multiply(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([a, b]) = call.exactly() else { return Ok(None) };
        if let Value::Columns(columns) = a {
            let product = Value::Foreign(self.host.own("product_of_columns")?);
            let given =
                [&columns.matrix, &columns.positions, b].map(|part| Given::new(part.clone()));
            return self.call_with(&product, "", given.into(), call.env).map(Some);
        }
        let b_rows = self.numbers(b)?.attributes.extents().map(|extents| extents[0]);
        let likely = b_rows.or(self.length_if_known(b)?);
        let a = self.matrix_operand(Some(a), likely)?;
        let b =
            self.matrix_operand(Some(b), Some(a.shape.map_or(a.length, |(_, columns)| columns)))?;
        // A vector is a row or a column, whichever fits.
        let ((rows, inner), (depth, columns)) = match (a.shape, b.shape) {
            (Some(x), Some(y)) => (x, y),
            (Some(x @ (_, columns)), None) => {
                (x, if columns == b.length { (b.length, 1) } else { (1, b.length) })
            }
            (None, Some(y @ (rows, _))) => {
                (if rows == a.length { (1, a.length) } else { (a.length, 1) }, y)
            }
            (None, None) if a.length == b.length => ((1, a.length), (b.length, 1)),
            (None, None) if a.length == 1 => ((1, 1), (1, b.length)),
            (None, None) => return refuse("multiplies vectors of different lengths"),
        };
        if inner != depth {
            return self.fail("non-conformable arguments");
        }
        let (x, y, length) = (&a.numbers.data, &b.numbers.data, check_length(rows * columns)?);
        let data = if length <= self.options.short_vector
            && length * inner <= self.options.small_product
        {
            let mut regs = Vec::new();
            for place in 0..length {
                let mut sum = None;
                for k in 0..inner {
                    let factors = [
                        self.element(x, place % rows + k * rows),
                        self.element(y, k + place / rows * inner),
                    ];
                    let product = self.code.scalar(Opcode::Multiply, &factors);
                    sum = Some(
                        sum.map_or(product, |sum| self.code.scalar(Opcode::Add, &[sum, product])),
                    );
                }
                regs.extend(sum);
            }
            self.scalars(regs)
        } else if length == 1 {
            self.dot_product(x, y)?
        } else if let Some(data) = self.product_if_sparse([x, y], [rows, inner, columns], false)? {
            data
        } else {
            self.routine(Routine::Multiply { rows, inner, columns }, &[x, y], Some(length))
        };
        Ok(result(data, &[rows, columns], &[&a, &b]))
    }

    /// As a sum, which can join a pass.
    fn dot_product(&mut self, x: &Data, y: &Data) -> Flow<Data> {
        let products = self.map(Opcode::Multiply, &[x, y])?;
        self.fold(Reduction::Sum(products.length()), &products).map(Data::scalar)
    }

    pub(super) fn cross_product(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched_to(&["x", "y"], &call.given)?;
        let second = matched.get("y").filter(|y| !matches!(y, Value::Null)).or(matched.get("x"));
        let a = self.matrix_operand(matched.get("x"), None)?;
        let (inner, rows) = a.as_column();
        let b = self.matrix_operand(second, Some(inner))?;
        let (depth, columns) = b.as_column();
        if inner != depth {
            return refuse("needs as many rows on both sides");
        }
        let length = Some(check_length(rows * columns)?);
        let (x, y) = (&a.numbers.data, &b.numbers.data);
        let data = match length {
            Some(1) if inner > self.options.short_vector => self.dot_product(x, y)?,
            _ => match self.product_if_sparse([x, y], [rows, inner, columns], true)? {
                Some(data) => data,
                None => self.routine(Routine::Cross { rows, inner, columns }, &[x, y], length),
            },
        };
        Ok(result(data, &[rows, columns], &[&a, &b]))
    }

    pub(super) fn cholesky(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched_to(&["x", "pivot", "LINPACK", "tol"], &call.given)?;
        if self.option(matched.get("pivot"), false)? || !matched.has_only(&["x", "pivot"]) {
            return refuse("has an option that has no native form");
        }
        let (x, size) = self.square(matched.get("x"))?;
        let data = self.routine(
            Routine::Cholesky { size, is_only_multiplied: false },
            &[&x.numbers.data],
            Some(size * size),
        );
        let has_names = x.numbers.attributes.has("names");
        Ok(result(data, &[size, size], &[&x]).filter(|_| !has_names))
    }

    pub(super) fn solve(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched_to(&["a", "b", "tol"], &call.given)?;
        // The machine defers long before a matrix is as ill-conditioned as this.
        if let Some(tolerance) = matched.get("tol") {
            if !self.constant_number(tolerance)?.is_some_and(|tolerance| tolerance <= 1e-12) {
                return refuse("has a tolerance that has no native form");
            }
        }
        let (a, size) = self.square(matched.get("a"))?;
        let identity = (0..size * size).map(|place| f64::from(place % (size + 1) == 0)).collect();
        let identity = Value::numbers(
            Kind::DOUBLE,
            Data::Constant(identity),
            Attributes::shaped(&[size, size]),
        );
        let b = self.matrix_operand(matched.get("b").or(Some(&identity)), Some(size))?;
        let columns = self.right_side(&b, size)?;
        let data = self.routine(
            Routine::Solve { size, columns, transpose: false },
            &[&a.numbers.data, &b.numbers.data],
            Some(b.length),
        );
        Ok(result(data, &[size, columns][..1 + usize::from(b.shape.is_some())], &[&a, &b]))
    }

    fn right_side(&mut self, b: &Matrix, size: usize) -> Flow<usize> {
        match b.as_column() {
            (rows, columns) if rows == size => Ok(columns),
            _ => refuse("has a right-hand side of another size than its matrix"),
        }
    }

    pub(super) fn triangular_solve(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        let upper = self.option(matched.get("upper.tri"), &*call.name == "backsolve")?;
        let transpose = self.option(matched.get("transpose"), false)?;
        let (a, size) = self.square(matched.get("r").or(matched.get("l")))?;
        if let Some(k) = matched.get("k") {
            if self.constant_number(k)? != Some(size as f64) {
                return refuse("solves with part of a matrix");
            }
        }
        let b = self.matrix_operand(matched.get("x"), Some(size))?;
        let columns = self.right_side(&b, size)?;
        let routine = Routine::TriangularSolve { size, columns, upper, transpose };
        let data = self.routine(routine, &[&a.numbers.data, &b.numbers.data], Some(b.length));
        Ok(result(data, &[size, columns][..1 + usize::from(b.shape.is_some())], &[]))
    }

    pub(super) fn determinant(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched_to(&["x", "logarithm"], &call.given)?;
        let is_log = self.option(matched.get("logarithm"), true)?;
        let (x, size) = self.square(matched.get("x"))?;
        if x.shape.is_none() {
            return self.fail("a determinant needs a matrix");
        }
        let both = self.routine(Routine::LogDeterminant { size }, &[&x.numbers.data], Some(2));
        let (mut modulus, sign) = (self.element(&both, 0), self.element(&both, 1));
        if !is_log {
            modulus = self.code.scalar(Opcode::Exp, &[modulus]);
        }
        let scale = Attributes::default().with("logarithm", Value::flag(is_log));
        let items = vec![
            Value::numbers(Kind::DOUBLE, Data::scalar(modulus), scale),
            Value::scalar(Kind::INTEGER, sign),
        ];
        let (names, class) =
            (self.text(&["modulus".into(), "sign".into()])?, self.text(&["det".into()])?);
        Ok(Some(Value::list(
            items,
            Attributes::default().with("names", names).with("class", class),
        )))
    }

    pub(super) fn eigenvalues(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let (x, size) = self.square(call.exactly().map(|[x]| x))?;
        let values = self.routine(Routine::Eigenvalues { size }, &[&x.numbers.data], Some(size));
        Ok(Some(Value::plain(Kind::DOUBLE, values)))
    }

    pub(super) fn eigenvectors(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let (x, size) = self.square(call.exactly().map(|[x]| x))?;
        let vectors =
            self.routine(Routine::Eigenvectors { size }, &[&x.numbers.data], Some(size * size));
        Ok(result(vectors, &[size, size], &[]))
    }

    /// `rowSums` and `colSums`.
    pub(super) fn margin_sums(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let matched = self.matched(call)?;
        let extents = matched.get("x").and_then(Value::attributes).and_then(Attributes::extents);
        if extents.is_none_or(|extents| extents.len() != 2) {
            return Ok(None);
        }
        let x = self.matrix_operand(matched.get("x"), None)?;
        let (true, Some((rows, columns))) = (matched.has_only(&["x", "na.rm"]), x.shape) else {
            return Ok(None);
        };
        let skips_missing = self.option(matched.get("na.rm"), false)?;
        let data = if skips_missing {
            self.missing_as_zero(&x.numbers.data)?
        } else {
            x.numbers.data.clone()
        };
        let (routine, length, axis) = match &*call.name {
            "rowSums" => (Routine::RowSums { rows, columns }, rows, 0),
            _ => (Routine::ColumnSums { rows, columns }, columns, 1),
        };
        let names = match self.open(x.numbers.attributes.get("dimnames").unwrap_or(&Value::Null))? {
            Value::List(dimnames) => dimnames.items[axis].clone(),
            other => other,
        };
        let sums = self.routine(routine, &[&data], Some(length));
        Ok(Some(Value::numbers(Kind::DOUBLE, sums, Attributes::default().with("names", names))))
    }
}
