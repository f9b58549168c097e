//! Checks the terms against the program that they came from. They take for impossible a state at
//! which that program would ask R, and R may know better.

use super::terms::Terms;
use crate::deferral::Deferral;
use crate::machine::{Evaluation, Machine};

impl Terms {
    /// Tries `point`, and others with one integer changed. `None` if the terms are wrong at one.
    /// Otherwise it gives those that only R can judge, each followed by the sum of the terms there.
    pub fn verify(&self, joint: &Machine, point: &[f64]) -> Option<Vec<Vec<f64>>> {
        /// Far wider than rounding, and far too narrow to change a draw.
        const TOLERANCE: f64 = 1e-7;
        /// Its multiples spread evenly over the unit interval.
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let (options, mut joint) = (joint.pipeline().tuning.integers, joint.clone());
        let mut machine = joint.pipeline().machine(self.program.clone())?;
        let (mut factors, mut doubts) = (vec![0.0; self.factors.len()], Vec::new());
        for change in 0..options.verified_changes.min(8 * self.integers.len()) {
            let integer = self.integers[change * 7919 % self.integers.len()];
            let (mut point, own) = (point.to_vec(), point[integer.column]);
            let near = options.whole_range as f64 / 8.0;
            let (from, to) = match integer.range() <= options.whole_range as f64 {
                true => (integer.lower, integer.upper),
                false => (integer.lower.max(own - near), integer.upper.min(own + near)),
            };
            if change > 0 {
                point[integer.column] =
                    from + ((change as f64 * GOLDEN).fract() * (to - from + 1.0)).floor();
            }
            machine.run(&point, &mut || true).ok()?;
            self.add_up(machine.result(0), &mut factors);
            let ours = factors.iter().sum::<f64>().max(f64::NEG_INFINITY);
            match joint.evaluate(&point, &mut || true) {
                Evaluation::Value(&[value])
                    if value == ours
                        || (value - ours).abs()
                            <= TOLERANCE * value.abs().min(ours.abs()).max(1.0) => {}
                Evaluation::Deferred(Deferral::Invalid | Deferral::Beyond) => {
                    doubts.push([point, vec![ours]].concat())
                }
                _ => return None,
            }
        }
        Some(doubts)
    }
}
