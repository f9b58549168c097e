//! The first-order linear recurrence, as in GARCH, ARMA and exponential smoothing.

/// Fills `out` with the values of `x <- a + b * x`, from its end if `BACKWARD`.
/// `a` and `b` have one element, or one for each value.
pub fn recurrence<const BACKWARD: bool>(a: &[f64], b: &[f64], x: f64, out: &mut [f64]) {
    let count = out.len();
    let place = |turn: usize| if BACKWARD { count - 1 - turn } else { turn };
    match (a, b) {
        (&[a], &[b]) => run(|_| (a, b), place, x, out),
        (&[a], b) => run(|at| (a, b[at]), place, x, out),
        (a, &[b]) => run(|at| (a[at], b), place, x, out),
        (a, b) => run(|at| (a[at], b[at]), place, x, out),
    }
}

/// Turns that are composed into one, so that only every so many wait for the one before.
const COMPOSED: usize = 4;

#[inline(always)]
fn run(
    terms: impl Fn(usize) -> (f64, f64),
    place: impl Fn(usize) -> usize,
    mut x: f64,
    out: &mut [f64],
) {
    let whole = out.len() / COMPOSED * COMPOSED;
    for first in (0..whole).step_by(COMPOSED) {
        let (before, (mut offset, mut slope)) = (x, terms(place(first)));
        out[place(first)] = offset + slope * before;
        for turn in 1..COMPOSED {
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
