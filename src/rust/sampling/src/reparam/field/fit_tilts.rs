//! Finishes a field that is factored once: its means, and its tilts.

use linalg::Triangle;

use super::curvature::{Colouring, Curvature, Fitted, Unfitted, require};
use super::map::{Field, FieldRoom};
use super::tilt::Tilt;
use crate::core::{add_multiple, dot, options};

options! {
    "field_tilts" {
        /// Each costs two passes over the factor at every step.
        most_tilts: usize = 4,
        /// The slope of the factor is measured this many standard deviations to either side.
        reach: f64 = 0.5,
        /// Conjugate gradients end at this share of the squared residual, or after so many steps.
        /// They need about one for each penalty.
        tolerance: f64 = 1e-6,
        most_steps: usize = 20,
    }
}

/// Where the factor lacks a penalty, its `inv(Q) h` would run into that. This gives the `h` whose
/// mean is that of the whole Hessian, by conjugate gradients. Both are in the factor's order.
fn matched(curvature: &mut Curvature, field: &Field, mut residual: Vec<f64>) -> Fitted<Vec<f64>> {
    let (factor, lower, places) = field.factor().ok_or(Unfitted::Unsuited)?;
    // The direction, `Q` times it, and `Q` times the mean so far.
    let [mut direction, mut image, mut found] = [(); 3].map(|()| vec![0.0; places.len()]);
    let (mut last, mut first) = (f64::INFINITY, None);
    for _ in 0..OPTIONS.most_steps {
        let mut solved = residual.clone();
        factor.solve(lower, &mut solved);
        let square = dot(&solved, &solved);
        if square <= OPTIONS.tolerance * *first.get_or_insert(square) {
            break;
        }
        factor.solve_transposed(lower, &mut solved);
        for (old, new) in [(&mut direction, &solved), (&mut image, &residual)] {
            old.iter_mut().zip(new).for_each(|(old, new)| *old = new + square / last * *old);
        }
        let length = dot(&direction, &image).sqrt();
        let unit: Vec<_> = places.iter().zip(&direction).map(|(&j, x)| (j, x / length)).collect();
        let product = curvature.times(&unit)?;
        let product: Vec<f64> = places.iter().map(|&j| length * product[j]).collect();
        let step = square / dot(&direction, &product);
        require(step > 0.0 && step.is_finite())?;
        add_multiple(&mut found, step, &image);
        add_multiple(&mut residual, -step, &product);
        last = square;
    }
    Ok(found)
}

/// For a field whose factor lacks part of the Hessian.
pub fn with_true_means(curvature: &mut Curvature, fixed: &Field) -> Fitted<Field> {
    let (.., places) = fixed.factor().ok_or(Unfitted::Unsuited)?;
    let mut fit = (*fixed.fit).clone();
    let order: Vec<usize> =
        places.iter().map(|j| fit.latents.partition_point(|own| own < j)).collect();
    curvature.move_to(&fit.centre)?;
    for shift in fit.terms[0].shifts.chunks_exact_mut(order.len()) {
        let found = matched(curvature, fixed, order.iter().map(|&i| shift[i]).collect())?;
        order.iter().zip(found).for_each(|(&i, value)| shift[i] = value);
    }
    Ok(Field::new(fit))
}

/// The centre, once these parents have moved by these amounts and the latents have followed.
pub fn moved_centre(field: &Field, moves: &[(usize, f64)]) -> Vec<f64> {
    let (mut point, mut room) = (field.fit.centre.clone(), FieldRoom::default());
    field.inverse(&mut point, &mut room);
    moves.iter().for_each(|&(j, by)| point[j] += by);
    field.forward(&mut point, &mut room);
    point
}

/// `fixed`, tilted by the first few of `parents`. `pattern` is that of its precision.
pub fn with_tilts(
    curvature: &mut Curvature,
    fixed: &Field,
    pattern: &Triangle,
    parents: &[usize],
    sds: &[f64],
) -> Fitted<Field> {
    let (factor, ..) = fixed.factor().ok_or(Unfitted::Unsuited)?;
    let (colouring, mut fit) = (Colouring::new(pattern), (*fixed.fit).clone());
    curvature.move_to(&fit.centre)?;
    // A penalty spoils a measurement by colours, but cancels in the difference of two.
    let mut missed = fit.terms[0].precision.clone();
    add_multiple(&mut missed, -1.0, &colouring.measure(curvature, &fit.latents)?);
    for &parameter in parents.iter().take(OPTIONS.most_tilts) {
        let (sd, mut sides) = (sds[parameter], Vec::new());
        for by in [-OPTIONS.reach * sd, OPTIONS.reach * sd] {
            curvature.move_to(&moved_centre(fixed, &[(parameter, by)]))?;
            let mut precision = colouring.measure(curvature, &fit.latents)?;
            add_multiple(&mut precision, 1.0, &missed);
            let Some(mut lower) = fixed.factor_of(&precision) else { break };
            factor.diagonal().for_each(|place| lower[place] = lower[place].ln());
            sides.push(lower);
        }
        if let [less, more] = &sides[..] {
            let slope =
                more.iter().zip(less).map(|(more, less)| (more - less) / (2.0 * OPTIONS.reach));
            fit.tilts.push(Tilt { parameter, sd, slope: slope.collect(), bends: Vec::new() });
        }
    }
    with_bends(curvature, Field::new(fit))
}

/// Takes out what is left of the gradient, to second order, along the path of the mean.
fn with_bends(curvature: &mut Curvature, tilted: Field) -> Fitted<Field> {
    let (factor, lower, places) = tilted.factor().ok_or(Unfitted::Unsuited)?;
    let mut fit = (*tilted.fit).clone();
    let mut bend_along = |tilts: &[&Tilt]| {
        let mut even = vec![0.0; places.len()];
        for (side, weight) in [(-1.0, 0.5), (1.0, 0.5), (0.0, -1.0)] {
            let moves: Vec<_> = tilts.iter().map(|own| (own.parameter, side * own.sd)).collect();
            curvature.move_to(&moved_centre(&tilted, &moves))?;
            even.iter_mut()
                .zip(places)
                .for_each(|(sum, &j)| *sum += weight * curvature.gradient[j]);
        }
        let mut bend = matched(curvature, &tilted, even)?;
        factor.solve(lower, &mut bend);
        Ok(bend)
    };
    let tilts = &tilted.fit.tilts;
    let squares = tilts.iter().map(|tilt| bend_along(&[tilt])).collect::<Fitted<Vec<_>>>()?;
    for (k, own) in fit.tilts.iter_mut().enumerate() {
        for other in 0..k {
            let mut bend = bend_along(&[&tilts[k], &tilts[other]])?;
            [k, other].into_iter().for_each(|alone| add_multiple(&mut bend, -1.0, &squares[alone]));
            own.bends.push(bend);
        }
        own.bends.push(squares[k].clone());
    }
    Ok(Field::new(fit))
}
