//! The exact solution of `y' = A y + b`, as of a model of compartments, and its exact gradient.
//!
//! With a last state that is constant, that is `y' = M y`. One short step `exp(M h)` is squared into
//! steps of `2 h`, `4 h` and so on. Each output is reached from the one before by some of those, and
//! by a Taylor series for what is left (Moler and Van Loan 2003, method 3).

use super::problem::{Problem, RightSide};
use super::step::Failure;

pub const MOST_LINEAR_STATES: usize = 11;

/// The norm of `A h`, and the terms of its series. The next is below 1e-14 of the first.
const SHORT_STEP: f64 = 1.0 / 16.0;
const TERMS: usize = 7;
const RECIPROCALS: [f64; TERMS] = [1.0, 1. / 2., 1. / 3., 1. / 4., 1. / 5., 1. / 6., 1. / 7.];
/// Each squaring doubles the rounding. A stiffer problem is left to the implicit method.
const MOST_SQUARINGS: usize = 24;
/// A state of this size shows its column of `A` without cancelling against `b`.
const HUGE: f64 = (1_u128 << 100) as f64;

/// By columns. The loops over these are written out, since `array::map()` is not always inlined.
type Matrix<const N: usize> = [[f64; N]; N];

#[inline(always)]
fn times<const N: usize>(matrix: &Matrix<N>, x: &[f64; N]) -> [f64; N] {
    let mut sum = [0.0; N];
    for j in 0..N {
        sum = plus(&sum, x[j], &matrix[j]);
    }
    sum
}

#[inline(always)]
fn plus<const N: usize>(x: &[f64; N], scale: f64, y: &[f64; N]) -> [f64; N] {
    let mut sum = *x;
    for i in 0..N {
        sum[i] += scale * y[i];
    }
    sum
}

#[inline(always)]
fn dot<const N: usize>(x: &[f64; N], y: &[f64; N]) -> f64 {
    let mut sum = -0.0;
    for i in 0..N {
        sum += x[i] * y[i];
    }
    sum
}

/// The adjoint of `x` in `matrix %*% x`. That of the matrix is added to `by_matrix`.
#[inline(always)]
fn times_adjoint<const N: usize>(
    matrix: &Matrix<N>,
    x: &[f64; N],
    g: &[f64; N],
    by_matrix: &mut Matrix<N>,
) -> [f64; N] {
    let mut by_x = [0.0; N];
    for j in 0..N {
        by_matrix[j] = plus(&by_matrix[j], x[j], g);
        by_x[j] = dot(&matrix[j], g);
    }
    by_x
}

/// `exp(M t)` for any `t` up to the longest gap between outputs. Smaller systems are padded to `N`.
struct Propagator<const N: usize> {
    rates: Matrix<N>,
    step: f64,
    /// `exp(M step 2^k)`
    doublings: Vec<Matrix<N>>,
    /// If it is wanted: the argument of each product so far.
    tape: Option<Vec<[f64; N]>>,
}

impl<const N: usize> Propagator<N> {
    fn new(
        problem: &Problem,
        right_side: &mut impl RightSide,
        tapes: bool,
    ) -> Result<Self, Failure> {
        let (states, start) = (problem.start.len(), problem.times[0]);
        let mut rates = [[0.0; N]; N];
        right_side.derivative(start, &[0.0; N][..states], &mut rates[N - 1][..states])?;
        for j in 0..states {
            right_side.derivative(
                start,
                &Self::unit(j, HUGE)[..states],
                &mut rates[j][..states],
            )?;
            rates[j] = plus(&rates[j], -1.0, &rates[N - 1]).map(|rate| rate / HUGE);
        }
        let size = |column: &[f64; N]| column.iter().map(|rate| rate.abs()).sum::<f64>();
        let longest = problem.times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        // A chain of states gains one power of the time with each link, so no step is long.
        let norm = rates[..states].iter().map(size).fold(longest.recip(), f64::max);
        let step = SHORT_STEP / norm;
        let is_moderate = longest / step < (1 << MOST_SQUARINGS) as f64
            && rates.iter().all(|column| size(column).is_finite());
        is_moderate.then_some(()).ok_or(Failure::Refused)?;
        let count = (longest / step) as u32;
        let tape = tapes.then(|| Vec::with_capacity((N + problem.times.len()) * 2 * TERMS));
        let mut own = Self { rates, step, doublings: Vec::new(), tape };
        let first: Matrix<N> = std::array::from_fn(|j| own.series(step, Self::unit(j, 1.0)));
        own.doublings = vec![first; count.max(1).ilog2() as usize + 1];
        for k in 1..own.doublings.len() {
            let half = own.doublings[k - 1];
            for (column, of_half) in own.doublings[k].iter_mut().zip(&half) {
                *column = times(&half, of_half);
            }
        }
        Ok(own)
    }

    fn unit(j: usize, size: f64) -> [f64; N] {
        std::array::from_fn(|i| if i == j { size } else { 0.0 })
    }

    /// The whole steps in a span, and the time that is left.
    fn split(&self, span: f64) -> (u32, f64) {
        let steps = (span / self.step) as u32;
        (steps, span - f64::from(steps) * self.step)
    }

    #[inline]
    fn series(&mut self, time: f64, start: [f64; N]) -> [f64; N] {
        let mut inner = start;
        for k in 0..TERMS {
            self.record(inner);
            inner = plus(&start, time * RECIPROCALS[TERMS - 1 - k], &times(&self.rates, &inner));
        }
        inner
    }

    fn advance(&mut self, span: f64, state: [f64; N]) -> [f64; N] {
        let (mut steps, left) = self.split(span);
        let mut state = self.series(left, state);
        while steps != 0 {
            self.record(state);
            state = times(&self.doublings[steps.trailing_zeros() as usize], &state);
            steps &= steps - 1;
        }
        state
    }

    #[inline(always)]
    fn record(&mut self, argument: [f64; N]) {
        if let Some(tape) = &mut self.tape {
            tape.push(argument);
        }
    }

    #[inline(always)]
    fn pop(&mut self) -> [f64; N] {
        self.tape.as_mut().and_then(Vec::pop).expect("each product was taped")
    }

    #[inline]
    fn series_adjoint(&mut self, time: f64, mut g: [f64; N], by_rates: &mut Matrix<N>) -> [f64; N] {
        let mut by_start = g;
        for reciprocal in RECIPROCALS {
            let (inner, scaled) = (self.pop(), plus(&[0.0; N], time * reciprocal, &g));
            g = times_adjoint(&self.rates, &inner, &scaled, by_rates);
            by_start = plus(&by_start, 1.0, &g);
        }
        by_start
    }

    /// The state at each time.
    fn states(&mut self, problem: &Problem) -> Result<Vec<[f64; N]>, Failure> {
        let mut state = Self::unit(N - 1, 1.0);
        state[..problem.start.len()].copy_from_slice(problem.start);
        let mut all = Vec::with_capacity(problem.times.len());
        all.push(state);
        for pair in problem.times.windows(2) {
            state = self.advance(pair[1] - pair[0], state);
            all.push(state);
        }
        // The general solver decides what has diverged.
        let is_moderate = all.iter().flatten().all(|value| value.abs() < 1e100);
        is_moderate.then_some(all).ok_or(Failure::Refused)
    }
}

fn solve<const N: usize>(
    problem: &Problem,
    right_side: &mut impl RightSide,
    out: &mut [f64],
) -> Result<(), Failure> {
    let states = Propagator::<N>::new(problem, right_side, false)?.states(problem)?;
    for (i, column) in out.chunks_exact_mut(states.len()).enumerate() {
        column.iter_mut().zip(&states).for_each(|(to, state)| *to = state[i]);
    }
    Ok(())
}

fn adjoint<const N: usize>(
    problem: &Problem,
    right_side: &mut impl RightSide,
    g: &[f64],
    mut of_times: Option<&mut [f64]>,
    out: &mut [f64],
) -> Result<(), Failure> {
    let mut own = Propagator::<N>::new(problem, right_side, true)?;
    let (path, at, states) = (own.states(problem)?, problem.times, problem.start.len());
    let in_row =
        |row| std::array::from_fn(|i| if i < states { g[row + i * at.len()] } else { 0.0 });
    let (mut by_state, mut by_rates) = ([0.0; N], [[0.0; N]; N]);
    let mut by_doublings = vec![[[0.0; N]; N]; own.doublings.len()];
    for row in (1..at.len()).rev() {
        let (mut steps, left) = own.split(at[row] - at[row - 1]);
        by_state = plus(&by_state, 1.0, &in_row(row));
        while steps != 0 {
            let (k, state) = (steps.ilog2() as usize, own.pop());
            steps ^= 1 << k;
            by_state = times_adjoint(&own.doublings[k], &state, &by_state, &mut by_doublings[k]);
        }
        by_state = own.series_adjoint(left, by_state, &mut by_rates);
    }
    for (row, entry) in of_times.iter_mut().flat_map(|all| all.iter_mut().enumerate()) {
        // A later start delays all that follows, but the first row is the start itself.
        let weights = if row == 0 { by_state.map(|entry| -entry) } else { in_row(row) };
        *entry = dot(&weights, &times(&own.rates, &path[row]));
    }
    for k in (1..own.doublings.len()).rev() {
        let (half, by_whole, by_half) =
            (&own.doublings[k - 1], by_doublings[k], &mut by_doublings[k - 1]);
        for j in 0..N {
            let by_column = times_adjoint(half, &half[j], &by_whole[j], by_half);
            by_half[j] = plus(&by_half[j], 1.0, &by_column);
        }
    }
    for by_column in by_doublings[0].into_iter().rev() {
        own.series_adjoint(own.step, by_column, &mut by_rates);
    }
    let (by_start, by_parameters) = out.split_at_mut(states);
    by_start.copy_from_slice(&plus(&by_state, 1.0, &in_row(0))[..states]);
    by_parameters.fill(0.0);
    for j in (0..states).chain([N - 1]) {
        let size = if j < states { HUGE } else { 1.0 };
        let (state, weights) =
            (Propagator::<N>::unit(j, size), by_rates[j].map(|entry| entry / size));
        let pulled = right_side.pull_back(at[0], &state[..states], &weights[..states])?;
        by_parameters.iter_mut().zip(&pulled[states..]).for_each(|(total, part)| *total += part);
    }
    Ok(())
}

/// Calls a function for the least size that holds the states and the constant one.
macro_rules! padded {
    ($states:expr, $function:ident $arguments:tt) => {
        match $states {
            ..=2 => $function::<3> $arguments,
            3 => $function::<4> $arguments,
            4..=5 => $function::<6> $arguments,
            _ => $function::<{ MOST_LINEAR_STATES + 1 }> $arguments,
        }
    };
}

/// As [`Problem::solve`]. It refuses whatever it cannot do to ten digits or so.
pub fn solve_linear(
    problem: &Problem,
    right_side: &mut impl RightSide,
    out: &mut [f64],
) -> Result<(), Failure> {
    padded!(problem.start.len(), solve(problem, right_side, out))
}

/// As [`solve_adjoint`](super::solve_adjoint). It refuses what [`solve_linear`] does.
pub fn linear_adjoint(
    problem: &Problem,
    right_side: &mut impl RightSide,
    g: &[f64],
    of_times: Option<&mut [f64]>,
    out: &mut [f64],
) -> Result<(), Failure> {
    padded!(problem.start.len(), adjoint(problem, right_side, g, of_times, out))
}
