//! Sums and products of vectors.

const LANES: usize = 8;

/// In several running sums, which the compiler can keep in vector registers.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (a.chunks_exact(LANES), b.chunks_exact(LANES));
    let rest: f64 = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a * b).sum();
    let mut sums = [0.0; LANES];
    for (a, b) in a.zip(b) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + rest
}

/// As [`dot`], of `a - b` and `c`.
#[inline]
pub fn dot_of_difference(a: &[f64], b: &[f64], c: &[f64]) -> f64 {
    let [a, b, c] = [a, b, c].map(|values| values.chunks_exact(LANES));
    let rest = a.remainder().iter().zip(b.remainder()).zip(c.remainder());
    let rest: f64 = rest.map(|((a, b), c)| (a - b) * c).sum();
    let mut sums = [0.0; LANES];
    for ((a, b), c) in a.zip(b).zip(c) {
        (0..LANES).for_each(|lane| sums[lane] += (a[lane] - b[lane]) * c[lane]);
    }
    sums.iter().sum::<f64>() + rest
}

pub fn sum(values: &[f64]) -> f64 {
    let blocks = values.chunks_exact(LANES);
    let rest: f64 = blocks.remainder().iter().sum();
    let mut sums = [0.0; LANES];
    blocks.for_each(|block| (0..LANES).for_each(|lane| sums[lane] += block[lane]));
    sums.iter().sum::<f64>() + rest
}

pub fn products(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

#[inline]
pub fn add_multiple(values: &mut [f64], multiple: f64, other: &[f64]) {
    values.iter_mut().zip(other).for_each(|(value, other)| *value += multiple * other);
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}
