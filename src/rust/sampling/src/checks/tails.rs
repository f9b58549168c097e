//! Whether the draws reach as far into the tails as they should.
//!
//! Chains can agree and yet all stop short, where a tail is heavy, curved or narrow. An optimiser
//! can go on: Laplace's approximation gives a parameter's marginal density (Tierney and Kadane
//! 1986), and so the mass that ought to lie beyond a high quantile of the draws.

use super::draws::End;
use super::marginal::{Outward, mass_beyond};
use crate::approx::Gaussian;
use crate::core::{Halt, options, stored};
use crate::density::Density;
use crate::diagnostics::{FUNNEL, Funnel, Side};
use crate::space::{Restricted, Space, Usage};

options! {
    "tails" {
        /// The longest tails are followed, if `(q99.8 - q50) / (q84.1 - q50)` is above
        /// `least_length`. A normal's is 2.88, and a curved ridge makes a tail long.
        most_long: usize = 4,
        least_length: f64 = 3.4,
        /// A tail that the chains have cut off looks short, and is known by its log density. That
        /// of a normal's `outermost_share` of draws is 3.7 below the mean. Tails are followed in
        /// which it is less than `least_fall` below.
        most_cut_off: usize = 3,
        outermost_share: f64 = 0.005,
        least_fall: f64 = 2.5,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tail {
    /// Its place on the natural scale.
    pub parameter: usize,
    /// Whether it is that of high values, on the natural scale.
    pub is_upper: bool,
    /// The mass that belongs beyond the quantile which leaves [`Tail::NOMINAL`] of the draws.
    pub mass: f64,
}

stored! {
    StoredTail for Tail {
        "parameter" => parameter: usize, "is_upper" => is_upper: bool, "mass" => mass: f64,
    }
}

impl Tail {
    pub const NOMINAL: f64 = 1.0 - Outward::OUTER;
}

/// The tails that were worth following, and could be. Each row is a position on the chains' scale,
/// and then its log density.
pub fn follow_tails(
    rows: &[&[f64]],
    space: &Space,
    model: &mut dyn Density,
) -> Result<Vec<Tail>, Halt> {
    let mut tails = Vec::new();
    for coordinate in (0..space.dimension()).filter(|&j| !space.is_angle(j)) {
        let mut rows = rows.to_vec();
        rows.sort_unstable_by(|a, b| a[coordinate].total_cmp(&b[coordinate]));
        let reversed = rows.iter().rev().copied().collect();
        tails.push(Outward { side: Side { coordinate, is_upper: false }, rows: reversed });
        tails.push(Outward { side: Side { coordinate, is_upper: true }, rows });
    }
    tails.retain(|tail| tail.length().is_finite());
    let funnel = Funnel::of(rows, space.dimension());
    let neck =
        funnel.filter(|funnel| funnel.height > FUNNEL.height_to_follow).map(|own| own.neck());
    let chosen = [
        take_highest(&mut tails, OPTIONS.most_long, OPTIONS.least_length, Outward::length),
        take_highest(&mut tails, 1, 0.0, |tail| f64::from(Some(tail.side) == neck)),
        take_highest(&mut tails, OPTIONS.most_cut_off, -OPTIONS.least_fall, |tail| {
            tail.rise_beyond(1.0 - OPTIONS.outermost_share)
        }),
    ];
    let mut usage = Usage::default();
    let (mut density, mut followed) = (Restricted::new(model, space, &mut usage), Vec::new());
    let sds = Gaussian::of_rows(rows, space.dimension()).sds;
    for tail in chosen.iter().flatten() {
        let End { element: parameter, is_upper } = End::of(tail.side, space);
        let mass = mass_beyond(tail, &sds, &mut density)?;
        followed.extend(mass.map(|mass| Tail { parameter, is_upper, mass }));
    }
    Ok(followed)
}

/// Takes out the `most` tails with the highest `measure`, of those that have more than `least`.
fn take_highest<'a>(
    tails: &mut Vec<Outward<'a>>,
    most: usize,
    least: f64,
    measure: impl Fn(&Outward<'a>) -> f64,
) -> Vec<Outward<'a>> {
    let mut measured: Vec<_> = tails.drain(..).map(|tail| (measure(&tail), tail)).collect();
    measured.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    let count = measured.iter().take(most).take_while(|(measure, _)| *measure > least).count();
    let mut taken: Vec<_> = measured.into_iter().map(|(_, tail)| tail).collect();
    *tails = taken.split_off(count);
    taken
}
