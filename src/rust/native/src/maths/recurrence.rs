//! The first-order linear recurrence `x <- a + b * x`, as in GARCH, ARMA and exponential smoothing.
//! `a` and `b` have one element, or one for each turn.

use super::reductions::sum;

/// How the recurrence stands to the loop that it replaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rounding {
    /// The loop has this very product and sum, and their rounding must be kept.
    Exact,
    /// The loop has this very product and sum, so taking the turns one by one is always right.
    AsWritten,
    /// The loop has other steps, such as `m + b * (x - m)`, which round differently.
    Rearranged,
}

/// Turns that are composed into one, so that only one in so many waits for the one before.
const COMPOSED: usize = 4;
/// The product of [`COMPOSED`] slopes of this size does not underflow.
const SMALLEST_SLOPE: f64 = 1e-75;
/// The error after `t` turns may be `(MOST_ROUNDINGS + 4 t) * eps * max(|x|)`. A path that only
/// grows has about `t` such roundings.
const MOST_ROUNDINGS: f64 = 1e3;

/// Fills `out` with the values after each turn. `None` if the loop's own might be far from them.
pub fn recurrence(a: &[f64], b: &[f64], x: f64, rounding: Rounding, out: &mut [f64]) -> Option<()> {
    let is_finite = |path: &[f64]| sum(path).is_some_and(f64::is_finite);
    if rounding != Rounding::Exact && are_within(b, 1.0) {
        run::<false, COMPOSED>(a, b, x, out);
        if is_finite(out) {
            return Some(());
        }
    }
    run::<false, 1>(a, b, x, out);
    (rounding != Rounding::Rearranged || is_finite(out) && is_stable(b, x, out)).then_some(())
}

/// The adjoint of each `a`, from the adjoint `g` of each value. Each is carried back by the slope
/// of the turn after it.
pub fn recurrence_adjoint(g: &[f64], b: &[f64], out: &mut [f64]) -> Option<()> {
    let (last, earlier) = out.split_last_mut()?;
    *last = g[earlier.len()];
    let (g, b) = (&g[..earlier.len()], &b[usize::from(b.len() > 1)..]);
    match are_within(b, 1.0 / SMALLEST_SLOPE) {
        true => run::<true, COMPOSED>(g, b, *last, earlier),
        false => run::<true, 1>(g, b, *last, earlier),
    }
    Some(())
}

fn are_within(slopes: &[f64], largest: f64) -> bool {
    let is_within = |b: f64| (b <= largest) & ((b >= SMALLEST_SLOPE) | (b == 0.0));
    slopes.iter().fold(true, |all, b| all & is_within(b.abs()))
}

/// By a running error bound, in units of the rounding: `e <- |b| (e + |x before|) + |x|`.
fn is_stable(slopes: &[f64], first: f64, path: &[f64]) -> bool {
    let (mut error, mut before, mut largest) = (0.0, first.abs(), first.abs());
    let mut allowed = MOST_ROUNDINGS;
    path.iter().zip(slopes.iter().cycle()).all(|(x, slope)| {
        error = slope.abs() * (error + before) + x.abs();
        (before, largest, allowed) = (x.abs(), largest.max(x.abs()), allowed + 4.0);
        error <= allowed * largest
    })
}

/// From the end if `BACKWARD`, and `TURNS` at a time.
fn run<const BACKWARD: bool, const TURNS: usize>(a: &[f64], b: &[f64], x: f64, out: &mut [f64]) {
    let count = out.len();
    let place = |turn: usize| if BACKWARD { count - 1 - turn } else { turn };
    match (a, b) {
        (&[a], &[b]) => compose::<TURNS>(|_| (a, b), place, x, out),
        (&[a], b) => compose::<TURNS>(|at| (a, b[at]), place, x, out),
        (a, &[b]) => compose::<TURNS>(|at| (a[at], b), place, x, out),
        (a, b) => compose::<TURNS>(|at| (a[at], b[at]), place, x, out),
    }
}

#[inline(always)]
fn compose<const TURNS: usize>(
    terms: impl Fn(usize) -> (f64, f64),
    place: impl Fn(usize) -> usize,
    mut x: f64,
    out: &mut [f64],
) {
    let whole = out.len() / TURNS * TURNS;
    for first in (0..whole).step_by(TURNS) {
        let (before, (mut offset, mut slope)) = (x, terms(place(first)));
        x = offset + slope * before;
        out[place(first)] = x;
        for turn in 1..TURNS {
            let (a, b) = terms(place(first + turn));
            (offset, slope) = (a + b * offset, b * slope);
            x = offset + slope * before;
            out[place(first + turn)] = x;
        }
    }
    for at in (whole..out.len()).map(place) {
        let (a, b) = terms(at);
        x = a + b * x;
        out[at] = x;
    }
}
