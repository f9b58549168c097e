//! Reads what the `f` of `modMCMC()` returns (one number, residuals or a `modCost`) as a sum of
//! squares for each error variance.

use extendr_api::prelude::*;
use sampling::{Halt, Misfit, MisfitFunction};

use crate::r::callback::Returned;
use crate::r::values::{Fields, append_numbers};
use crate::user_function::{UserFunction, describe};

/// What each entry of `var0` is the variance of.
#[derive(Clone, Copy, PartialEq)]
pub enum Grouping {
    /// There is no `var0`: `f` gives a likelihood.
    Likelihood,
    Pooled,
    PerVariable,
    PerPoint,
}

pub struct Objective<'a> {
    f: UserFunction<'a>,
    prior: Option<UserFunction<'a>>,
    grouping: Grouping,
    /// The observations of each variable at the start. Empty unless `f` gave a `modCost`.
    variables: Vec<f64>,
    /// Their names, or `NULL`.
    names: Robj,
    residuals_at_start: usize,
    short: u64,
}

impl<'a> Objective<'a> {
    /// Evaluates the start, which settles what the `variances` entries of `var0` belong to.
    pub fn at_start(
        mut f: UserFunction<'a>,
        mut prior: Option<UserFunction<'a>>,
        start: &[f64],
        variances: usize,
        sampled: bool,
    ) -> Result<(Self, Misfit), Halt> {
        let at_start = prior.as_mut().map_or(Ok(0.0), |prior| prior.number(start))?;
        check_start("prior", at_start, true, start)?;
        let mut misfit =
            Misfit { squares: vec![0.0; variances.max(1)], prior: at_start, residuals: 0 };
        let returned = f.evaluate_whole(start)?;
        let (grouping, variables) = choose_grouping(&returned, variances)
            .and_then(|chosen @ (grouping, _)| {
                read(&returned, grouping, 0, &mut misfit).map(|_| chosen)
            })
            .map_err(|returned| Halt::unusable("f", returned, start))?;
        let names = match &returned {
            Returned::Other(cost) => field(cost, &["var", "name"]),
            Returned::Numbers(_) => None,
        };
        let names = names.unwrap_or_else(|| ().into());
        // No variance can be drawn from an infinite sum, nor matched to a lone infinity.
        let may_be_infinite = variances == 0 || (!sampled && misfit.residuals > 0);
        check_start("f", misfit.squares.iter().sum(), may_be_infinite, start)?;
        let residuals_at_start = misfit.residuals;
        Ok((Self { f, prior, grouping, variables, names, residuals_at_start, short: 0 }, misfit))
    }

    pub fn grouping(&self) -> Grouping {
        self.grouping
    }

    pub fn variables(&self) -> &[f64] {
        &self.variables
    }

    pub fn variable_names(&self) -> &Robj {
        &self.names
    }

    /// How many points were rejected for having fewer residuals than the start.
    pub fn short(&self) -> u64 {
        self.short
    }

    pub fn evaluations(&self) -> u64 {
        self.f.evaluations()
    }
}

impl MisfitFunction for Objective<'_> {
    #[inline]
    fn evaluate(&mut self, position: &[f64], misfit: &mut Misfit) -> Result<(), Halt> {
        if let Some(prior) = &mut self.prior {
            misfit.prior = prior.number(position)?;
        }
        let (variables, points) = (self.variables.len(), self.residuals_at_start);
        let count = match self.f.evaluate(position)? {
            Returned::Numbers(flat) if variables > 0 && flat.len() == 1 + variables + points => {
                read_flat_cost(flat, variables, self.grouping, misfit)
            }
            returned => read(&returned, self.grouping, points, misfit),
        };
        let count = count.map_err(|returned| Halt::unusable("f", returned, position))?;
        if count == Count::Short {
            misfit.squares.fill(f64::INFINITY);
            self.short += 1;
        }
        Ok(())
    }
}

/// From positive infinity a chain moves to the first finite point that it proposes. From NaN or
/// negative infinity it never moves.
fn check_start(
    function: &str,
    value: f64,
    may_be_infinite: bool,
    start: &[f64],
) -> Result<(), Halt> {
    if value.is_finite() || (value == f64::INFINITY && may_be_infinite) {
        return Ok(());
    }
    let kind = if value.is_nan() { "NaN or NA" } else { "an infinite value" };
    let returned = format!("{kind}, but a chain needs a finite one to move,");
    Err(Halt::unusable(function, returned, start))
}

/// Errors complete the sentence "`f` returned ...".
fn choose_grouping(returned: &Returned, variances: usize) -> Result<(Grouping, Vec<f64>), String> {
    let (points, variables) = match returned {
        Returned::Other(cost) if cost.inherits("modCost") => {
            (column(cost, &["residuals", "res"])?.len(), column(cost, &["var", "N"])?)
        }
        Returned::Numbers([number]) if variances > 0 && number.is_finite() => {
            return Err("one number, but with `var0` it must return residuals or a modCost,".into());
        }
        Returned::Numbers([_]) => (variances, Vec::new()),
        Returned::Numbers(residuals) => (residuals.len(), Vec::new()),
        Returned::Other(_) => (table_values(returned)?.len(), Vec::new()),
    };
    let grouping = match variances {
        0 => Grouping::Likelihood,
        count if count == points => Grouping::PerPoint,
        1 => Grouping::Pooled,
        count if count == variables.len() => Grouping::PerVariable,
        count => {
            let of = match variables.len() {
                0 => String::new(),
                variables => format!(" of {variables} variables"),
            };
            return Err(format!("{points} residuals{of}, but `var0` has {count} values,"));
        }
    };
    Ok((grouping, variables))
}

/// Fewer residuals than at the start mean a model that failed, not a better fit.
#[derive(PartialEq)]
enum Count {
    Enough,
    Short,
}

#[inline]
fn read(
    returned: &Returned,
    grouping: Grouping,
    fewest: usize,
    misfit: &mut Misfit,
) -> Result<Count, String> {
    match returned {
        // One value that is not finite rejects a point, whatever `f` returns elsewhere.
        &Returned::Numbers(&[number])
            if grouping == Grouping::Likelihood || !number.is_finite() =>
        {
            misfit.squares.fill(number);
            Ok(Count::Enough)
        }
        Returned::Numbers(residuals) => read_residuals(residuals, grouping, fewest, misfit),
        Returned::Other(cost) if cost.inherits("modCost") => {
            read_cost(cost, grouping, fewest, misfit)
        }
        Returned::Other(_) => read_residuals(&table_values(returned)?, grouping, fewest, misfit),
    }
}

#[inline]
fn read_residuals(
    values: &[f64],
    grouping: Grouping,
    fewest: usize,
    misfit: &mut Misfit,
) -> Result<Count, String> {
    let count = values.len();
    let squares = values.iter().map(|residual| residual * residual);
    match grouping {
        _ if count < fewest => return Ok(Count::Short),
        _ if count == 0 => return Err("no values".into()),
        Grouping::Pooled => misfit.squares[0] = squares.sum(),
        Grouping::PerPoint if count == misfit.squares.len() => {
            misfit.squares.iter_mut().zip(squares).for_each(|(kept, square)| *kept = square);
        }
        Grouping::Likelihood => {
            return Err(format!("{count} numbers, which as residuals need a `var0`,"));
        }
        _ => return Err(format!("{count} residuals, which no longer match `var0`,")),
    }
    misfit.residuals = count;
    Ok(Count::Enough)
}

fn read_cost(
    cost: &Robj,
    grouping: Grouping,
    fewest: usize,
    misfit: &mut Misfit,
) -> Result<Count, String> {
    let squares = match grouping {
        Grouping::PerPoint => {
            return read_residuals(&column(cost, &["residuals", "res"])?, grouping, fewest, misfit);
        }
        Grouping::Likelihood => vec![2.0 * column(cost, &["minlogp"])?.iter().sum::<f64>()],
        Grouping::Pooled => vec![column(cost, &["var", "SSR.unweighted"])?.iter().sum()],
        Grouping::PerVariable => column(cost, &["var", "SSR.unweighted"])?,
    };
    let count = column(cost, &["var", "N"])?.iter().sum::<f64>() as usize;
    if count < fewest {
        return Ok(Count::Short);
    }
    if squares.len() != misfit.squares.len() {
        return Err(format!("{} variables, which no longer match `var0`,", squares.len()));
    }
    misfit.squares = squares;
    misfit.residuals = count;
    Ok(Count::Enough)
}

/// A `modCost` as a native program gives it: `minlogp`, each variable's sum of squares, and then
/// the residuals.
fn read_flat_cost(
    flat: &[f64],
    variables: usize,
    grouping: Grouping,
    misfit: &mut Misfit,
) -> Result<Count, String> {
    let (squares, residuals) = flat[1..].split_at(variables);
    match grouping {
        Grouping::PerPoint => return read_residuals(residuals, grouping, 0, misfit),
        Grouping::Likelihood => misfit.squares[0] = 2.0 * flat[0],
        Grouping::Pooled => misfit.squares[0] = squares.iter().sum(),
        Grouping::PerVariable => misfit.squares.copy_from_slice(squares),
    }
    misfit.residuals = residuals.len();
    Ok(Count::Enough)
}

/// What a path of names leads to in a `modCost`.
fn field(cost: &Robj, path: &[&str]) -> Option<Robj> {
    path.iter()
        .try_fold(cost.clone(), |list, name| Fields::new(&list).ok()?.optional(name).cloned())
}

fn column(cost: &Robj, path: &[&str]) -> Result<Vec<f64>, String> {
    let mut numbers = Vec::new();
    match field(cost, path) {
        Some(values)
            if append_numbers(&values, &mut numbers) == Ok(true) && !numbers.is_empty() =>
        {
            Ok(numbers)
        }
        _ => Err(format!("a modCost with no numbers in `{}`", path.join("$"))),
    }
}

/// Residuals that came as a data frame.
#[cold]
fn table_values(returned: &Returned) -> Result<Vec<f64>, String> {
    let columns = match returned {
        Returned::Other(table) if table.inherits("data.frame") => table.as_list(),
        _ => None,
    };
    let mut numbers = Vec::new();
    match columns {
        Some(list)
            if list.values().all(|column| append_numbers(&column, &mut numbers) == Ok(true)) =>
        {
            Ok(numbers)
        }
        _ => Err(format!("{}, not a number, residuals or a modCost,", describe(returned))),
    }
}
