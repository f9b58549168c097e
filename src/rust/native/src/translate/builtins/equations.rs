//! `solve_equations()`, the form behind the shims of deSolve's adaptive solvers.

use super::super::calls::Given;
use super::super::constants::check_length;
use super::super::value::{Data, Kind, Value};
use super::super::{Flow, Translator, refuse, refuse_finally};
use super::Invocation;
use crate::ir::{Equations, Op, Reg, Tolerance, Width};
use crate::limits::MOST_STATES;

impl Translator<'_> {
    /// The states at each time, one state after another.
    pub(super) fn solve_equations(&mut self, call: &Invocation) -> Flow<Option<Value>> {
        let Some([function, start, times, relative, absolute, longest, most]) = call.exactly()
        else {
            return Ok(None);
        };
        let (start, times) = (self.numbers(start)?, self.numbers(times)?);
        let (states, rows) = (self.known_length(&start.data)?, self.known_length(&times.data)?);
        if !(1..=MOST_STATES).contains(&states) {
            return refuse_finally(format!("has a native form only for 1 to {MOST_STATES} states"));
        }
        let (relative, absolute) =
            (self.settings(relative, states)?, self.settings(absolute, states)?);
        let longest_step = match longest {
            Value::Null => None,
            _ => Some(self.settings(longest, 1)?[0])
                .map(|x| if x == 0.0 { f64::INFINITY } else { x }),
        };
        let most_steps = self.settings(most, 1)?[0];
        let mut args = vec![self.operand(&times.data), self.operand(&start.data)];

        let (mark, time) = (self.code.mark(), self.code.register(Width::Scalar));
        let state: Vec<Reg> = match states {
            _ if states <= self.options.short_vector => {
                (0..states).map(|_| self.code.register(Width::Scalar)).collect()
            }
            _ => vec![self.code.register(Width::Vector(Some(states)))],
        };
        // As for a loop, what depends on neither the time nor the state is worked out beforehand.
        self.code.open_loop(state.iter().copied().chain([time]));
        let results = self.derivatives(function, time, &state, states, call)?;
        let Some((derivatives, parameters)) = self.code.outline(time, state, results) else {
            return refuse("has derivatives that read a vector whose length varies");
        };
        self.code.forget(mark);
        args.extend(parameters);
        let pairs = relative.into_iter().zip(absolute);
        let tolerances =
            pairs.map(|(relative, absolute)| Tolerance { relative, absolute }).collect();
        let place = self.code.own(Equations { derivatives, tolerances, longest_step, most_steps });
        let length = Some(check_length(rows * states)?);
        let solution = self.code.compute(Op::Solve(place), args, Width::Vector(length));
        Ok(Some(Value::plain(Kind::DOUBLE, Data::Vector(solution, length))))
    }

    fn derivatives(
        &mut self,
        function: &Value,
        time: Reg,
        state: &[Reg],
        states: usize,
        call: &Invocation,
    ) -> Flow<Vec<Reg>> {
        let state = match states {
            _ if states <= self.options.short_vector => Data::Scalars(state.into()),
            _ => Data::Vector(state[0], Some(states)),
        };
        let given =
            [Value::scalar(Kind::DOUBLE, time), Value::plain(Kind::DOUBLE, state)].map(Given::new);
        let value =
            self.speculatively(|this| this.call_with(function, "", given.into(), call.env))?;
        let slopes = self.numbers(&value)?;
        match self.expect_length(&slopes.data, states) {
            data if data.length() != Some(states) => {
                refuse("does not give one derivative for each state")
            }
            Data::Vector(vector, _) => Ok(vec![vector]),
            data => self.elements(&data),
        }
    }

    /// A constant setting that is not negative, recycled to that many numbers.
    fn settings(&mut self, value: &Value, count: usize) -> Flow<Vec<f64>> {
        match &self.numbers(value)?.data {
            Data::Constant(values) if !values.is_empty() && values.iter().all(|&x| x >= 0.0) => {
                Ok(values.iter().copied().cycle().take(count).collect())
            }
            _ => refuse("has a tolerance or a limit that is not a constant"),
        }
    }
}
