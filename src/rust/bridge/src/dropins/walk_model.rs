//! The density, start and seed of `MCMCmetrop1R()` and `Metro_Hastings()`.

use sampling::{Density, FiniteDensity, Halt, Point, Stream};

use crate::r::export::Value;
use crate::r::session::Session;
use crate::r::values::Fields;
use crate::user_function::UserFunction;

/// A user's density, which may not be on the log scale.
pub struct WalkDensity<'a> {
    function: UserFunction<'a>,
    is_log: bool,
}

impl Density for WalkDensity<'_> {
    #[inline]
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        let value = self.function.number(position)?;
        Ok(if self.is_log { value } else { value.ln() })
    }
}

/// Runs `routine` from the start of a request of R's `run_walk()`, and adds what the run cost to
/// the fields that `routine` gives.
pub fn with_model(
    session: &Session,
    model: &Fields,
    routine: impl FnOnce(
        &mut Point,
        &mut FiniteDensity<WalkDensity>,
        &mut Stream,
    ) -> Result<Vec<(&'static str, Value)>, Halt>,
) -> Result<Value, Halt> {
    let function = UserFunction::new(session, model.get("density")?)?;
    let is_log = model.flag("is_log")?;
    let name = if is_log { function.name().into() } else { format!("log({})", function.name()) };
    let mut density = WalkDensity { function, is_log };
    let mut target = FiniteDensity::rejecting_nan(&mut density, &name);
    let position = model.numbers("start")?.to_vec();
    let log_density = target.at_start(&position, model.text("start_name")?)?;
    let mut point = Point { position, log_density };
    let mix = |seed: u64, part: &f64| seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ *part as u64;
    let mut stream = Stream::new(model.numbers("seed")?.iter().fold(1, mix), 0);

    let mut fields = routine(&mut point, &mut target, &mut stream)?;
    let evaluations = model.number("evaluations")? + density.function.evaluations() as f64;
    fields.push(("evaluations", evaluations.into()));
    Ok(Value::record(fields))
}
