//! R's normals from its uniforms, digit for digit (Wichura 1988, algorithm AS 241). So nothing here
//! may fuse a product with a sum, or use any logarithm but the system's.

use super::simd::{Lanes, Simd, Task, dispatch};

/// A normal takes its first 27 bits from one uniform, and the rest from the next.
const LEADING: f64 = (1 << 27) as f64;

/// A numerator and a denominator, from the highest power down.
type Rational = [[f64; 8]; 2];

/// The centre reaches so far from a probability of a half.
const CENTRE_WIDTH: f64 = 0.425;
const CENTRE: Rational = [
    [
        2509.0809287301227,
        33430.57558358813,
        67265.7709270087,
        45921.95393154987,
        13731.69376550946,
        1971.5909503065513,
        133.14166789178438,
        3.3871328727963665,
    ],
    [
        5226.495278852854,
        28729.085735721943,
        39307.89580009271,
        21213.794301586597,
        5394.196021424751,
        687.1870074920579,
        42.31333070160091,
        1.0,
    ],
];

/// The tail's function holds up to this root of minus the log probability.
const TAIL_END: f64 = 5.0;
const TAIL: Rational = [
    [
        0.0007745450142783414,
        0.022723844989269184,
        0.2417807251774506,
        1.2704582524523684,
        3.6478483247632045,
        5.769497221460691,
        4.630337846156546,
        1.4234371107496835,
    ],
    [
        1.0507500716444169e-09,
        0.0005475938084995345,
        0.015198666563616457,
        0.14810397642748008,
        0.6897673349851,
        1.6763848301838038,
        2.053191626637759,
        1.0,
    ],
];

/// The tails of this many normals are gathered at a time, by places that fit in a byte.
const CHUNK: usize = 256;

/// The probability whose normal quantile R draws, from two uniforms in a row.
pub fn inverted_probability(first: f64, second: f64) -> f64 {
    probability::<f64>(first.into(), second.into()).get()
}

/// The normal from each uniform and the next, so there is one fewer. It is NaN beyond 6.6
/// deviations, where the algorithm has a third function.
pub fn normals_by_inversion(uniforms: &[f64], normals: &mut [f64]) {
    assert_eq!(normals.len() + 1, uniforms.len());
    for (turn, normals) in normals.chunks_mut(CHUNK).enumerate() {
        dispatch(Inversion { uniforms: &uniforms[turn * CHUNK..], normals });
    }
}

#[inline(always)]
fn probability<R: Simd>(first: Lanes<R>, second: Lanes<R>) -> Lanes<R> {
    ((first * LEADING).floor() + second) * LEADING.recip()
}

#[inline(always)]
fn horner<R: Simd>(terms: &[f64; 8], x: Lanes<R>) -> Lanes<R> {
    let mut sum = Lanes::from(terms[0]);
    for &term in &terms[1..] {
        sum = sum * x + term;
    }
    sum
}

struct Inversion<'a> {
    uniforms: &'a [f64],
    normals: &'a mut [f64],
}

impl Task for Inversion<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Simd>(self) {
        let (Self { uniforms, normals }, width) = (self, R::Wide::WIDTH);
        let mut excesses = [0.0; CHUNK];
        for at in (0..normals.len()).step_by(width) {
            let (first, second) = (Lanes::load(&uniforms[at..]), Lanes::load(&uniforms[at + 1..]));
            let excess = probability::<R::Wide>(first, second) - 0.5;
            let x = 0.180_625 - excess * excess;
            excess.store(&mut excesses[at..]);
            (excess * horner(&CENTRE[0], x) / horner(&CENTRE[1], x)).store(&mut normals[at..]);
        }
        let (mut tails, mut count) = ([0u8; CHUNK], 0);
        for (place, excess) in excesses[..normals.len()].iter().enumerate() {
            tails[count % CHUNK] = place as u8;
            count += usize::from(excess.abs() > CENTRE_WIDTH);
        }
        let (tails, mut values) = (tails[..count].iter().map(|&k| usize::from(k)), [0.0; CHUNK]);
        for (log, k) in values.iter_mut().zip(tails.clone()) {
            let share = inverted_probability(uniforms[k], uniforms[k + 1]);
            *log = share.min(1.0 - share).ln();
        }
        for at in (0..count).step_by(width) {
            let root = (-Lanes::<R::Wide>::load(&values[at..])).sqrt();
            let size = horner(&TAIL[0], root - 1.6) / horner(&TAIL[1], root - 1.6);
            size.only_if(root.le(TAIL_END)).store(&mut values[at..]);
        }
        for (size, k) in values.iter().zip(tails) {
            normals[k] = size.copysign(excesses[k]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::simd::on_every_register;
    use super::super::special::normal_quantile;
    use super::{inverted_probability, normals_by_inversion};

    #[test]
    fn each_normal_is_the_quantile_of_its_two_uniforms() {
        let spread = (1..700).map(|k| (f64::from(k) * 0.618_033_988_749_895).fract());
        let uniforms: Vec<f64> = spread.chain([2e-9, 0.3, 1e-10, 1e-10]).collect();
        on_every_register(|| {
            let mut normals = vec![0.0; uniforms.len() - 1];
            normals_by_inversion(&uniforms, &mut normals);
            assert!(normals.pop().is_some_and(f64::is_nan));
            for (pair, normal) in uniforms.windows(2).zip(normals) {
                let share = inverted_probability(pair[0], pair[1]);
                let quantile = normal_quantile(share - 0.5, share.min(1.0 - share).ln());
                assert!((normal - quantile).abs() < 1e-13, "{share}: {normal}, not {quantile}");
            }
        });
    }
}
