//! `metrop()` and `morph.metrop()`: a random walk on R's generator, kept as batch means.

use extendr_api::prelude::*;
use sampling::{
    BatchRecorder, Batching, Density, Exponential, FiniteDensity, Functional, Halt, Morph, Morphed,
    Point, Polynomial, RandomWalk, Recorder, Transition,
};

use super::batch_output::{Ledger, Outfun, batching_of, cells, scale_of};
use crate::r::export::Value;
use crate::r::generator::Generator;
use crate::r::outcome::{with_draws_so_far, with_value};
use crate::r::session::Session;
use crate::r::values::Fields;
use crate::user_function::UserFunction;

#[extendr]
fn metrop(request: Robj) -> Robj {
    with_draws_so_far(|session| {
        let request = Fields::new(&request)?;
        let batching = batching_of(&Fields::new(request.get("plan")?)?)?;
        let (outfun, means) = Outfun::new(session, request.get("output")?, batching.batches)?;
        let mut density = UserFunction::new(session, request.get("density")?)?;
        let mut target = FiniteDensity::strict(&mut density, "obj");
        let generator = Generator::borrow(session, request.get("bind_seed")?)?;
        let run = Run { session, request: &request, batching, means, generator };

        let position = request.numbers("initial")?.to_vec();
        let Some(morph) = request.optional("morph") else {
            let log_density = target.at_start(&position, "initial")?;
            return run.sample(Point { position, log_density }, target, outfun);
        };
        let morph = morph_of(morph)?;
        let mut original = position.clone();
        let log_jacobian = morph.to_original(&position, &mut original);
        let log_density = target.at_start(&original, "initial")? + log_jacobian;
        let start = Point { position, log_density };
        run.sample(start, Morphed::new(&morph, target), Morphed::new(&morph, outfun))
    })
}

/// The parts of a run that are the same with and without a morph.
struct Run<'a> {
    session: &'a Session,
    request: &'a Fields,
    batching: Batching,
    means: Robj,
    generator: Generator<'a>,
}

impl Run<'_> {
    fn sample(
        mut self,
        mut point: Point,
        mut target: impl Density,
        outfun: impl Functional,
    ) -> Result<(Value, Option<Halt>), Halt> {
        let iterations = self.batching.iterations();
        let mut rates = self.session.vector(self.batching.batches)?;
        let (means, rate_cells) = (cells(&mut self.means)?, cells(&mut rates)?);
        let debug = self.request.flag("debug")?;
        let mut recorder = Output {
            batches: BatchRecorder::new(self.batching, outfun, means, rate_cells),
            debug: debug.then(|| Debugging::new(self.session, iterations, &point)).transpose()?,
            iterations: 0,
        };
        let ended = sampling::run(
            &mut RandomWalk::new(scale_of(self.request.get("scale")?)?),
            &mut point,
            &mut target,
            &mut self.generator,
            &mut recorder,
            &mut self.session,
            0..iterations,
        );
        let (accepted, debug) = (recorder.batches.accepted, recorder.debug);
        let iterations = recorder.iterations as f64;
        let result = Value::record([
            ("iterations", iterations.into()),
            ("accept", (accepted as f64 / iterations).into()),
            ("batch", self.means.into()),
            ("final", point.position.into()),
            ("accept.batch", rates.into()),
            ("debug", debug.map_or_else(|| ().into(), |debug| debug.ledger.into_record())),
            ("shared_generator", self.generator.was_used_by_r().into()),
        ]);
        Ok((result, ended.err()))
    }
}

struct Output<'a, F> {
    batches: BatchRecorder<'a, F>,
    debug: Option<Debugging>,
    iterations: u64,
}

impl<F: Functional> Recorder<RandomWalk> for Output<'_, F> {
    #[inline]
    fn record(&mut self, kernel: &RandomWalk, point: &Point, step: Transition) -> Result<(), Halt> {
        if let Some(debug) = &mut self.debug {
            debug.record(kernel, point, step)?;
        }
        self.batches.record(kernel, point, step)?;
        self.iterations += 1;
        Ok(())
    }
}

struct Debugging {
    ledger: Ledger,
    before: Vec<f64>,
}

impl Debugging {
    fn new(session: &Session, iterations: u64, start: &Point) -> Result<Self, Halt> {
        let state = Some(start.position.len());
        let shapes = [
            ("current", state),
            ("proposal", state),
            ("log.green", None),
            ("u", None),
            ("z", state),
            ("debug.accept", None),
        ];
        Ok(Self {
            ledger: Ledger::new(session, iterations, &shapes)?,
            before: start.position.clone(),
        })
    }

    #[cold]
    fn record(&mut self, kernel: &RandomWalk, point: &Point, step: Transition) -> Result<(), Halt> {
        self.ledger.write(&[
            &self.before,
            kernel.proposal(),
            &[step.log_ratio],
            kernel.uniform().as_slice(),
            kernel.normals(),
            &[f64::from(step.accepted)],
        ])?;
        self.before.copy_from_slice(&point.position);
        Ok(())
    }
}

/// `settings` is a result of `morph_settings()` in R.
fn morph_of(settings: &Robj) -> Result<Morph, Halt> {
    let settings = Fields::new(settings)?;
    let number = |name| settings.optional(name).and_then(Robj::as_real);
    Ok(Morph {
        polynomial: number("r")
            .zip(number("p"))
            .map(|(radius, power)| Polynomial { radius, power }),
        exponential: number("b").map(|rate| Exponential { rate }),
        center: settings.numbers("center")?.to_vec(),
    })
}

/// Takes `position` from the morphed scale to the original one, or the other way.
#[extendr]
fn morph_position(request: Robj) -> Robj {
    with_value(|_| {
        let request = Fields::new(&request)?;
        let (morph, position) = (morph_of(request.get("morph")?)?, request.numbers("position")?);
        if !request.flag("to_original")? {
            return Ok(Value::record([("position", morph.to_morphed(position).into())]));
        }
        let mut original = position.to_vec();
        let log_jacobian = morph.to_original(position, &mut original);
        Ok(Value::record([("position", original.into()), ("log_jacobian", log_jacobian.into())]))
    })
}

extendr_module! {
    mod metrop;
    fn metrop;
    fn morph_position;
}
