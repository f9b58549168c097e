//! Fields against the known structure of a few densities.

use nalgebra::DMatrix;

use super::{Field, FieldRoom, Setting, StoredField, fit_field};
use crate::core::{Halt, Mirror, Random, Stream};
use crate::density::Density;
use crate::space::{FreeDensity, Space, Usage};

/// Two log precisions and a level, and then a random walk around a ring, which is seen with noise.
/// `penalty` is the precision of the walk's sum.
#[derive(Default)]
struct Ring {
    penalty: f64,
    /// The log precision of the links is `p[0] + skew * sin(p[0])`.
    skew: f64,
}

const OTHERS: usize = 3;

impl Density for Ring {
    fn log_density(&mut self, position: &[f64]) -> Result<f64, Halt> {
        self.with_gradient(position, &mut vec![0.0; position.len()])
    }

    fn with_gradient(&mut self, p: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let (links, noise, x) =
            (200.0 * (p[0] + self.skew * p[0].sin()).exp(), p[1].exp(), &p[OTHERS..]);
        let (size, total) = (x.len(), x.iter().sum::<f64>());
        gradient.fill(-self.penalty * total);
        gradient[..OTHERS].copy_from_slice(&[0.5 * size as f64, 0.5 * size as f64, 0.0]);
        let mut value = 0.5 * (size as f64 * (p[0] + p[1]) - self.penalty * total * total);
        for i in 0..size {
            let (next, residual) = ((i + 1) % size, (i as f64).sin() - p[2] - x[i]);
            let step = x[next] - x[i];
            value -= 0.5 * (links * step * step + noise * residual * residual);
            gradient[0] -= 0.5 * links * step * step * (1.0 + self.skew * p[0].cos());
            gradient[1] -= 0.5 * noise * residual * residual;
            gradient[2] += noise * residual;
            gradient[OTHERS + i] += links * step + noise * residual;
            gradient[OTHERS + next] -= links * step;
        }
        Ok(value)
    }
}

/// `spread` is the standard deviation of the log precisions.
fn fitted(model: &mut dyn Density, size: usize, spread: f64) -> Field {
    let (space, mut usage) = (Space::unbounded(size), Usage::default());
    let setting = Setting {
        straightened: Vec::new(),
        centre: (0..size).map(|j| 0.01 * (j as f64).cos()).collect(),
        sds: vec![spread; size],
        units: vec![0.05; size],
        misfits: vec![f64::INFINITY; size],
        scales: Vec::new(),
        has_field: false,
    };
    fit_field(&mut FreeDensity::new(model, &space, &mut usage), &setting.centre, &setting).unwrap()
}

/// The log density of whitened values, and its gradient.
fn whitened(field: &Field, model: &mut dyn Density, white: &[f64]) -> (f64, Vec<f64>) {
    let (mut position, mut gradient) = (white.to_vec(), white.to_vec());
    let mut room = FieldRoom::default();
    let log_jacobian = field.forward(&mut position, &mut room);
    let value = model.with_gradient(&position, &mut gradient).unwrap();
    field.pull_back(&mut gradient, &mut room);
    (value + log_jacobian, gradient)
}

fn normals(size: usize, others: [f64; OTHERS]) -> Vec<f64> {
    let mut random = Stream::new(1, 0);
    others.into_iter().chain((OTHERS..size).map(|_| random.normal())).collect()
}

#[test]
fn a_field_that_follows_its_scales_is_exact_far_from_where_it_was_fitted() {
    let (mut model, size) = (Ring::default(), 200);
    let field = fitted(&mut model, size, 2.0);
    assert_eq!((field.fit.terms.len(), &field.fit.parents[..]), (2, &[2][..]));
    for others in [[0.0; 3], [9.0, -2.0, 4.0], [-8.0, 3.0, -1.0]] {
        let white = normals(size, others);
        let (_, gradient) = whitened(&field, &mut model, &white);
        assert!((OTHERS..size).all(|j| (gradient[j] + white[j]).abs() < 1e-2), "at {others:?}");
    }
}

#[test]
fn each_field_has_its_inverse_jacobian_and_gradient_and_is_stored_whole() {
    const SIZE: usize = 150;
    // A likelihood that is no sum of powers of the scales leaves only tilts.
    for (spread, skew, has_scales) in [(2.0, 0.0, true), (0.01, 0.0, false), (0.7, 1.0, false)] {
        let mut model = Ring { skew, ..Ring::default() };
        let field: Field = StoredField::of(&fitted(&mut model, SIZE, spread)).restore();
        assert_eq!(field.fit.tilts.is_empty(), skew == 0.0);
        assert!(!field.is_identity() && field.has_scales() == has_scales && field.is_sound(SIZE));
        let forward = |white: &[f64]| {
            let mut position = white.to_vec();
            (field.forward(&mut position, &mut FieldRoom::default()), position)
        };
        let [first, second] = [[0.4, -0.8, 0.3], [-1.0, 0.5, 2.0]].map(|others| {
            let white = normals(SIZE, others);
            let ((log_jacobian, mut back), (_, gradient)) =
                (forward(&white), whitened(&field, &mut model, &white));
            assert_eq!(field.inverse(&mut back, &mut FieldRoom::default()), log_jacobian);
            let mut jacobian = DMatrix::zeros(SIZE, SIZE);
            for j in 0..SIZE {
                let [mut above, mut below] = [white.clone(), white.clone()];
                (above[j], below[j]) = (white[j] + 1e-5, white[j] - 1e-5);
                let [(more, _), (less, _)] =
                    [&above, &below].map(|at| whitened(&field, &mut model, at));
                assert!(((more - less) / 2e-5 - gradient[j]).abs() < 1e-4, "parameter {j}");
                assert!((back[j] - white[j]).abs() < 1e-9);
                let ((_, above), (_, below)) = (forward(&above), forward(&below));
                (0..SIZE).for_each(|i| jacobian[(i, j)] = (above[i] - below[i]) / 2e-5);
            }
            jacobian.determinant().ln() - log_jacobian
        });
        assert!((first - second).abs() < 1e-6);
    }
}

#[test]
fn a_penalty_on_the_sum_is_left_out_of_the_pattern() {
    let field = fitted(&mut Ring { penalty: 500.0, skew: 0.0 }, 300, 0.01);
    let plain = fitted(&mut Ring::default(), 300, 0.01);
    assert_eq!(field.fit.rows, plain.fit.rows);
    let mut pairs = field.fit.terms[0].precision.iter().zip(&plain.fit.terms[0].precision);
    assert!(pairs.all(|(found, known)| (found - known).abs() < 1e-3));
}

/// A normal whose precision has these entries.
struct Normal(fn(usize, usize) -> f64);

impl Density for Normal {
    fn log_density(&mut self, _: &[f64]) -> Result<f64, Halt> {
        unreachable!("a fit takes gradients")
    }

    fn with_gradient(&mut self, p: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let Self(entry) = self;
        let product = |i| (0..p.len()).map(|j| 400.0 * entry(i, j) * p[j]).sum::<f64>();
        (0..p.len()).for_each(|i| gradient[i] = -product(i));
        Ok(0.5 * crate::core::dot(p, gradient))
    }
}

#[test]
fn there_is_no_field_for_a_precision_that_is_diagonal_dense_or_indefinite() {
    let diagonal = Normal(|i, j| f64::from(i == j));
    let dense = Normal(|i, j| f64::from(i == j) + 0.03 * ((i * j) as f64).sin());
    let indefinite = Normal(|i, j| f64::from(i.abs_diff(j) < 2));
    for mut model in [diagonal, dense, indefinite] {
        assert!(fitted(&mut model, 300, 0.1).is_identity());
    }
}

#[test]
fn a_damaged_field_is_not_sound() {
    let sound = *fitted(&mut Ring::default(), 150, 2.0).fit;
    let damages: [fn(&mut super::map::FieldFit); 5] = [
        |fit| fit.rows[1] = 999,
        |fit| fit.parents[0] = 7,
        |fit| fit.terms[0].monomial[0].parameter = 150,
        |fit| fit.terms[1].shifts.truncate(3),
        |fit| fit.columns.reverse(),
    ];
    for damage in damages {
        let mut fit = sound.clone();
        damage(&mut fit);
        assert!(!Field::new(fit).is_sound(150));
    }
}
