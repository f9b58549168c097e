//! The mean autocovariance of several centred series. A chain that mixes well needs only a few
//! lags, each one pass; past those, a Fourier transform gives all the rest.

use nalgebra::Complex;

use crate::core::dot;

pub struct Autocovariance<'a> {
    series: &'a [f64],
    length: usize,
    all_lags: Vec<f64>,
}

impl<'a> Autocovariance<'a> {
    /// About as many passes as one transform costs.
    const DIRECT_LAGS: usize = 128;

    /// `series` holds an even number of series, each `length` long.
    pub fn new(series: &'a [f64], length: usize) -> Self {
        Self { series, length, all_lags: Vec::new() }
    }

    pub fn at(&mut self, lag: usize) -> f64 {
        if lag >= Self::DIRECT_LAGS && self.all_lags.is_empty() {
            self.all_lags = self.by_transform();
        }
        let products = self.all_lags.get(lag).copied().unwrap_or_else(|| self.directly(lag));
        products / self.series.len() as f64
    }

    fn directly(&self, lag: usize) -> f64 {
        self.series.chunks_exact(self.length).map(|x| dot(&x[..x.len() - lag], &x[lag..])).sum()
    }

    /// Two real series share one complex transform, and all share the inverse.
    fn by_transform(&self) -> Vec<f64> {
        let size = (2 * self.length).next_power_of_two();
        let turn = |k: usize| (-std::f64::consts::TAU * k as f64 / size as f64).sin_cos();
        let roots: Vec<_> = (0..size / 2).map(turn).map(|(im, re)| Complex::new(re, im)).collect();
        let mut power = vec![Complex::new(0.0, 0.0); size];
        let mut work = Vec::with_capacity(size);
        for two in self.series.chunks_exact(2 * self.length) {
            let (real, imaginary) = two.split_at(self.length);
            work.clear();
            work.extend(real.iter().zip(imaginary).map(|(&re, &im)| Complex::new(re, im)));
            work.resize(size, Complex::new(0.0, 0.0));
            transform(&mut work, &roots);
            power.iter_mut().zip(&work).for_each(|(power, z)| power.re += z.norm_sqr());
        }
        transform(&mut power, &roots);
        power[..self.length].iter().map(|z| z.re / size as f64).collect()
    }
}

/// The radix-2 transform (Cooley and Tukey 1965). A general FFT crate would take longer to
/// compile than all the rest of this one.
fn transform(values: &mut [Complex<f64>], roots: &[Complex<f64>]) {
    let size = values.len();
    for i in 0..size {
        let mirror = i.reverse_bits() >> (usize::BITS - size.ilog2());
        if i < mirror {
            values.swap(i, mirror);
        }
    }
    for half in (0..size.ilog2()).map(|level| 1 << level) {
        for block in values.chunks_exact_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            for ((a, b), root) in
                low.iter_mut().zip(high).zip(roots.iter().step_by(size / 2 / half))
            {
                let turned = *b * root;
                (*a, *b) = (*a + turned, *a - turned);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::core::seeded::seeded())]

        #[test]
        fn the_transform_agrees_with_direct_sums(
            values in prop::collection::vec(-1.0..1.0, 4..400),
        ) {
            let length = values.len() / 4;
            let autocovariance = Autocovariance::new(&values[..4 * length], length);
            for (lag, products) in autocovariance.by_transform().into_iter().enumerate() {
                prop_assert!((products - autocovariance.directly(lag)).abs() < 1e-10);
            }
        }
    }
}
