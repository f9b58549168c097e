//! A model's constraints, and the map between its free coordinates and its natural scale, for R.
//! Points are the columns of a matrix.

use extendr_api::prelude::*;
use sampling::{Halt, Kind, Space, Stream};

use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::values::{Fields, malformed};

/// From the fields `kinds`, `rows` and `sizes`, which have an entry for each parameter.
pub fn kinds_of(request: &Fields) -> Result<Vec<Kind>, Halt> {
    let names = request.get("kinds")?.as_str_iter().ok_or_else(|| malformed("kinds"))?;
    let counts = request.numbers("rows")?.iter().zip(request.numbers("sizes")?);
    let kind = |(name, (&rows, &size)): (&str, (&f64, &f64))| {
        let (rows, size) = (rows as usize, size as usize);
        Ok(match name {
            "bounded" | "fixed" => Kind::Real(size),
            "integer" => Kind::Integer(size),
            "angle" => Kind::Angle(size),
            "ordered" => Kind::Ordered(size),
            "simplex" => Kind::Simplex { rows, size: size / rows },
            "covariance" => Kind::Covariance { rows },
            "correlation" => Kind::Correlation { rows },
            "sum_to_zero" => Kind::ZeroSum { rows, size: size / rows },
            _ => return Err(malformed("kinds")),
        })
    };
    names.zip(counts).map(kind).collect()
}

pub fn space_of(fields: &Fields) -> Result<Space, Halt> {
    let limits = [fields.numbers("lower")?, fields.numbers("upper")?, fields.numbers("at")?];
    Ok(Space::new(&kinds_of(fields)?, limits, fields.flag("transform")?))
}

fn with_space(space: &Robj, routine: impl FnOnce(&Space) -> Value) -> Robj {
    with_value(|_| Ok(routine(&space_of(&Fields::new(space)?)?)))
}

/// For each free coordinate, its element.
#[extendr]
fn space_columns(space: Robj) -> Robj {
    with_space(&space, |space| {
        (0..space.dimension()).map(|j| space.column_of(j) as i32 + 1).collect::<Value>()
    })
}

#[extendr]
fn space_contains(space: Robj, point: &[f64]) -> Robj {
    with_space(&space, |space| space.contains(point).into())
}

/// Where a point has many positions, one is drawn from a fixed stream.
#[extendr]
fn space_to_free(space: Robj, points: &[f64]) -> Robj {
    with_space(&space, |space| {
        let mut all = vec![0.0; points.len() / space.width() * space.dimension()];
        let mut random = Stream::new(0, 0);
        let pairs = points.chunks_exact(space.width()).zip(all.chunks_exact_mut(space.dimension()));
        for (point, free) in pairs {
            space.to_free(point, free);
            space.redraw(free, &mut random);
        }
        all.into()
    })
}

/// A list of the `points` and each whole `log_jacobian`.
#[extendr]
fn space_to_natural(space: Robj, positions: &[f64]) -> Robj {
    with_space(&space, |space| {
        let positions = positions.chunks_exact(space.dimension());
        let (mut points, constant) =
            (vec![0.0; positions.len() * space.width()], space.log_constant());
        let pairs = positions.zip(points.chunks_exact_mut(space.width()));
        let log_jacobian =
            pairs.map(|(free, point)| space.to_natural(free, point) + constant).collect::<Value>();
        Value::record([("points", points.into()), ("log_jacobian", log_jacobian)])
    })
}

extendr_module! {
    mod space;
    fn space_columns;
    fn space_contains;
    fn space_to_free;
    fn space_to_natural;
}
