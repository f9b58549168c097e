//! Interpolation, as R's `approx()` does it between knots that are sorted and distinct.

/// Where a point lies among the knots.
pub enum Bracket {
    Before,
    At(usize),
    /// After that knot, by that share of the way to the next.
    Between(usize, f64),
    After,
}

impl Bracket {
    pub fn of(knots: &[f64], at: f64) -> Self {
        let above = knots.partition_point(|&knot| knot <= at);
        match above.checked_sub(1) {
            None => Self::Before,
            Some(below) if knots[below] == at => Self::At(below),
            Some(_) if above == knots.len() => Self::After,
            Some(below) => {
                Self::Between(below, (at - knots[below]) / (knots[above] - knots[below]))
            }
        }
    }

    /// `None` outside the knots.
    pub fn linear(&self, values: &[f64]) -> Option<f64> {
        match *self {
            Self::At(knot) => Some(values[knot]),
            Self::Between(below, share) => {
                Some(values[below] + (values[below + 1] - values[below]) * share)
            }
            Self::Before | Self::After => None,
        }
    }
}

/// `settings` are R's `yleft`, `yright` and `f`. `None` means "ask R".
pub fn approx(x: &[f64], y: &[f64], at: f64, settings: [f64; 3], in_steps: bool) -> Option<f64> {
    let [left, right, fraction] = settings;
    (!at.is_nan() && x.len() == y.len()).then_some(())?;
    match Bracket::of(x, at) {
        Bracket::Before => Some(left),
        Bracket::After => Some(right),
        Bracket::Between(below, _) if in_steps => {
            let share = |weight: f64, value: f64| if weight == 0.0 { 0.0 } else { weight * value };
            Some(share(1.0 - fraction, y[below]) + share(fraction, y[below + 1]))
        }
        inside => inside.linear(y),
    }
}

/// Tells `add` each derivative of [`approx`]: the place of the argument, the offset in it unless
/// it is `at`, and the derivative. At a knot the derivative in `at` is that of the piece to its
/// right.
pub fn approx_derivatives(
    x: &[f64],
    y: &[f64],
    at: f64,
    fraction: f64,
    in_steps: bool,
    add: &mut impl FnMut(usize, Option<usize>, f64),
) {
    let (below, share) = match Bracket::of(x, at) {
        Bracket::Before => return add(3, Some(0), 1.0),
        Bracket::After => return add(3, Some(1), 1.0),
        Bracket::At(knot) if in_steps || knot + 1 == x.len() => return add(1, Some(knot), 1.0),
        Bracket::At(knot) => (knot, 0.0),
        Bracket::Between(below, share) => (below, if in_steps { fraction } else { share }),
    };
    let rise = y[below + 1] - y[below];
    add(1, Some(below), 1.0 - share);
    add(1, Some(below + 1), share);
    if in_steps {
        return add(3, Some(2), rise);
    }
    let partial = rise / (x[below + 1] - x[below]);
    add(2, None, partial);
    add(0, Some(below), -partial * (1.0 - share));
    add(0, Some(below + 1), -partial * share);
}
