//! `temper()`: serial or parallel tempering on R's generator, kept as batch means.

use std::collections::HashMap;

use extendr_api::prelude::*;
use sampling::{
    BatchMeans, Component, Density, FiniteDensity, Functional, Halt, Point, Recorder, TemperedMove,
    Tempering, TieBreak, Transition,
};

use super::batch_output::{Ledger, Outfun, batching_of, cells, scale_of};
use crate::r::export::Value;
use crate::r::generator::Generator;
use crate::r::outcome::with_draws_so_far;
use crate::r::session::Session;
use crate::r::values::{Fields, malformed};
use crate::user_function::UserFunction;

#[extendr]
fn temper(request: Robj) -> Robj {
    with_draws_so_far(|mut session| {
        let request = Fields::new(&request)?;
        let batching = batching_of(&Fields::new(request.get("plan")?)?)?;
        let (outfun, mut means) = Outfun::new(session, request.get("output")?, batching.batches)?;
        let mut density = UserFunction::new(session, request.get("density")?)?;
        let mut target = FiniteDensity::strict(&mut density, "obj");
        let mut generator = Generator::borrow(session, request.get("bind_seed")?)?;
        let (mut kernel, mut point) = start(&request, &mut target)?;
        let in_r = request.optional("density_in_r").map(|f| UserFunction::new(session, f));
        let mut target = TieBreaking { target, in_r: in_r.transpose()?, known: HashMap::new() };

        let (parallel, iterations) = (request.flag("parallel")?, batching.iterations());
        let columns = if parallel { 0 } else { kernel.components.len() };
        let mut visits = session.matrix(batching.batches, columns, &().into())?;
        let debug = || new_ledger(session, iterations, &kernel, &point, parallel);
        let mut recorder = Output {
            outfun,
            means: BatchMeans::new(batching, cells(&mut means)?),
            visits: if parallel {
                None
            } else {
                Some(BatchMeans::new(batching, cells(&mut visits)?))
            },
            before: point.position.clone(),
            debug: request.flag("debug")?.then(debug).transpose()?,
            iterations: 0,
        };
        let ended = sampling::run(
            &mut kernel,
            &mut point,
            &mut target,
            &mut generator,
            &mut recorder,
            &mut session,
            0..iterations,
        );

        let iterations = recorder.iterations as f64;
        let debug = recorder.debug.map_or_else(|| ().into(), Ledger::into_record);
        let ties = target.in_r.map_or(0, |function| function.evaluations());
        let components = kernel.components.iter();
        let within: Vec<f64> = components.clone().map(|each| each.within.rate()).collect();
        let between = components.flat_map(|each| &each.between).map(|tally| tally.rate());
        let result = Value::record([
            ("iterations", iterations.into()),
            ("batch", means.into()),
            ("ibatch", visits.into()),
            ("within", within.into()),
            ("between", between.collect::<Vec<f64>>().into()),
            ("final", point.position.into()),
            ("debug", debug),
            ("evaluations", ((density.evaluations() + ties) as f64).into()),
            ("shared_generator", generator.was_used_by_r().into()),
        ]);
        Ok((result, ended.err()))
    })
}

fn start(
    request: &Fields,
    target: &mut FiniteDensity<impl Density>,
) -> Result<(Tempering, Point), Halt> {
    let listed = request.get("components")?.as_list().ok_or_else(|| malformed("components"))?;
    let components = listed.values().map(component_of).collect::<Result<Vec<_>, _>>()?;
    let position = request.numbers("initial")?.to_vec();
    if !request.flag("parallel")? {
        let log_density = target.at_start(&position, "initial")?;
        return Ok((Tempering::serial(components), Point { position, log_density }));
    }
    let rows = components.len();
    let mut argument = vec![0.0; position.len() / rows + 1];
    let log_densities = (0..rows).map(|row| {
        Tempering::read_row(&position, rows, row, &mut argument);
        target.at_start(&argument, "initial")
    });
    let log_densities = log_densities.collect::<Result<Vec<_>, _>>()?;
    let point = Point { position, log_density: log_densities.iter().sum() };
    Ok((Tempering::parallel(components, log_densities), point))
}

fn component_of(component: Robj) -> Result<Component, Halt> {
    let fields = Fields::new(&component)?;
    let neighbours = fields.numbers("neighbours")?.iter().map(|&number| number as usize - 1);
    Ok(Component::new(scale_of(fields.get("scale")?)?, neighbours.collect()))
}

/// The density, and if that is native, the R function to settle ties.
struct TieBreaking<'a, T> {
    target: T,
    in_r: Option<UserFunction<'a>>,
    /// R's values by component and native value. A flat density ties at every swap.
    known: HashMap<[u64; 2], f64>,
}

impl<T: Density> Density for TieBreaking<'_, T> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.target.log_density(position)
    }
}

impl<T: Density> TieBreak for TieBreaking<'_, T> {
    fn exactly(&mut self, position: &[f64], log_density: f64) -> Result<f64, Halt> {
        const MOST_KNOWN: usize = 1024;
        let Some(in_r) = &mut self.in_r else { return Ok(log_density) };
        let key = [position[0], log_density].map(f64::to_bits);
        if let Some(&value) = self.known.get(&key) {
            return Ok(value);
        }
        if self.known.len() == MOST_KNOWN {
            self.known.clear();
        }
        let value = in_r.number(position)?;
        self.known.insert(key, value);
        Ok(value)
    }
}

struct Output<'a> {
    iterations: u64,
    outfun: Outfun<'a>,
    means: BatchMeans<'a>,
    /// In serial tempering, the share of each batch that was spent in each component.
    visits: Option<BatchMeans<'a>>,
    debug: Option<Ledger>,
    /// When debugging, the state before the iteration.
    before: Vec<f64>,
}

impl Recorder<Tempering> for Output<'_> {
    #[inline]
    fn record(&mut self, kernel: &Tempering, point: &Point, step: Transition) -> Result<(), Halt> {
        if let Some(ledger) = &mut self.debug {
            write_move(ledger, &kernel.last, &self.before, step)?;
            self.before.copy_from_slice(&point.position);
        }
        if let Some(visits) = &mut self.visits {
            visits.count(|sums| {
                sums[point.position[0] as usize - 1] += 1.0;
                Ok(())
            })?;
        }
        self.means.count(|sums| self.outfun.add_to(&point.position, sums))?;
        self.iterations += 1;
        Ok(())
    }
}

fn new_ledger(
    session: &Session,
    iterations: u64,
    kernel: &Tempering,
    start: &Point,
    parallel: bool,
) -> Result<Ledger, Halt> {
    let argument = Some(kernel.last.proposal.len());
    let mut shapes = vec![
        ("which", None),
        ("unif.which", None),
        ("state", Some(start.position.len())),
        ("log.hastings", None),
        ("unif.hastings", None),
        ("proposal", argument),
        ("acceptd", None),
        ("norm", Some(kernel.last.normals.len())),
        ("unif.choose", parallel.then_some(2)),
    ];
    shapes.extend(parallel.then_some(("coproposal", argument)));
    Ledger::new(session, iterations, &shapes)
}

#[cold]
fn write_move(
    ledger: &mut Ledger,
    last: &TemperedMove,
    before: &[f64],
    step: Transition,
) -> Result<(), Halt> {
    ledger.write(&[
        &[f64::from(last.within)],
        &[last.kind_uniform],
        before,
        &[step.log_ratio],
        last.accept_uniform.as_slice(),
        &last.proposal,
        &[f64::from(step.accepted)],
        if last.within { &last.normals } else { &[] },
        &last.choice_uniforms,
        &last.coproposal,
    ])
}

extendr_module! {
    mod temper;
    fn temper;
}
