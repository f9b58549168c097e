//! Refuses a huge vector before R makes it, since R itself may never get to that call.

use super::super::constants::check_length;
use super::super::value::{Data, Value};
use super::super::{Flow, Translator};
use super::Invocation;
use crate::host::{Outline, Sort};

/// A longer constant is data, not a size, and is not copied to be looked at.
const LONGEST_READ: usize = 1 << 12;

/// What is known of an argument. One that is not given has no elements.
#[derive(Clone, Copy, Default)]
struct Size {
    length: f64,
    /// If it is an array.
    rows: Option<f64>,
    /// These three are of a constant's numbers, and are otherwise zero.
    largest: f64,
    sum: f64,
    product: f64,
}

impl Size {
    /// Its number, for an argument that is a count.
    fn or(self, default: f64) -> f64 {
        if self.length > 0.0 { self.largest } else { default }
    }

    fn rows(self) -> f64 {
        self.rows.unwrap_or(self.length)
    }

    fn columns(self) -> f64 {
        self.length / self.rows().max(1.0)
    }
}

/// A function's first formals, and the length of its result from those and then any other
/// arguments. It is never much more than the true length.
type Rule = (&'static [&'static str], fn(&[Size]) -> f64);

/// For each function whose result may be far longer than its arguments.
fn rule(name: &str) -> Option<Rule> {
    Some(match name {
        "character" | "double" | "integer" | "logical" | "numeric" => {
            (&["length"], |s| s[0].largest)
        }
        "vector" => (&["mode", "length"], |s| s[1].largest),
        "length<-" => (&["x", "value"], |s| s[1].largest),
        "rep_len" => (&["x", "length.out"], |s| s[1].largest),
        "rep" | "rep.int" => (&["x", "times", "length.out", "each"], |s| {
            let (once, times) = (s[0].length * s[3].or(1.0), s[1]);
            s[2].or(if times.length > 1.0 { times.sum } else { once * times.or(1.0) })
        }),
        "seq" | "seq.int" => (&["from", "to", "by", "length.out"], |s| {
            let steps = (s[1].sum - s[0].sum) / s[2].sum;
            s[3].or(if s[1].length * s[2].length == 1.0 && steps.is_finite() { steps } else { 0.0 })
        }),
        "sequence" => (&["nvec"], |s| s[0].sum),
        "tabulate" => (&["bin", "nbins"], |s| s[1].or(s[0].largest)),
        "gl" => (&["n", "k", "length"], |s| s[2].or(s[0].largest * s[1].largest)),
        "matrix" => (&["data", "nrow", "ncol"], |s| s[1].or(1.0) * s[2].or(1.0)),
        "array" => (&["data", "dim"], |s| s[1].product),
        "diag" => (&["x", "nrow", "ncol"], |s| {
            let own = if s[0].length == 1.0 { s[0].largest } else { s[0].length };
            let rows = s[1].or(own);
            if s[0].rows.is_some() { 0.0 } else { rows * s[2].or(rows) }
        }),
        "toeplitz" => (&["x"], |s| s[0].length * s[0].length),
        "dist" => (&["x"], |s| s[0].rows() * s[0].rows() / 2.0),
        "embed" => (&["x", "dimension"], |s| (s[0].rows() - s[1].largest) * s[1].largest),
        "kronecker" | "%x%" | "%o%" => (&["X", "Y"], |s| s[0].length * s[1].length),
        "%*%" => (&["x", "y"], |s| {
            if s[0].columns() == s[1].rows() { s[0].rows() * s[1].columns() } else { 0.0 }
        }),
        "crossprod" => {
            (&["x", "y"], |s| s[0].columns() * s[usize::from(s[1].length > 0.0)].columns())
        }
        "expand.grid" => (&[], |s| s.iter().map(|size| size.length.max(1.0)).product()),
        "cbind" | "rbind" => (&[], |s| {
            let vectors = s.iter().filter(|size| size.columns() == 1.0);
            vectors.clone().map(|size| size.length).fold(0.0, f64::max) * vectors.count() as f64
        }),
        "[<-" | "[[<-" => (&[], |s| if s.len() == 3 { s[1].largest } else { 0.0 }),
        _ => return None,
    })
}

impl Translator<'_> {
    pub(super) fn check_size(&mut self, call: &Invocation) -> Flow<()> {
        let Some((formals, length)) = rule(&call.name) else { return Ok(()) };
        let matched = self.matched_to(&[formals, &["..."]].concat(), &call.given)?;
        let named = formals.iter().map(|formal| matched.get(formal));
        let values = named.chain(matched.dots.iter().map(|given| given.value.as_ref()));
        let is_replacement = call.name.ends_with("<-");
        let mut sizes = Vec::new();
        for (place, value) in values.enumerate() {
            sizes.push(match value {
                // What is assigned into may be long, and says nothing.
                Some(value) if place > 0 || !is_replacement => self.size_of(value)?,
                _ => Size::default(),
            });
        }
        check_length(length(&sizes) as usize).map(drop)
    }

    fn size_of(&mut self, value: &Value) -> Flow<Size> {
        if let Value::Foreign(object) = *value {
            let Outline { sort, length, .. } = self.host.outline(object);
            if sort == Sort::Text && length > 1
                || matches!(sort, Sort::Numbers(_)) && length > LONGEST_READ
            {
                let extents = self.read_attributes(object)?.extents();
                let rows = extents.map(|extents| extents[0] as f64);
                return Ok(Size { length: length as f64, rows, ..Size::default() });
            }
        }
        if !matches!(self.sort(value), Sort::Numbers(_)) {
            return Ok(Size::default());
        }
        let Value::Numbers(numbers) = self.open(value)? else { return Ok(Size::default()) };
        let length = numbers.data.length().unwrap_or(0) as f64;
        let rows = numbers.attributes.extents().map(|extents| extents[0] as f64);
        let values = if let Data::Constant(values) = &numbers.data { &values[..] } else { &[0.0] };
        Ok(Size {
            length,
            rows,
            largest: values.iter().copied().fold(0.0, f64::max),
            sum: values.iter().sum(),
            product: values.iter().product(),
        })
    }
}
