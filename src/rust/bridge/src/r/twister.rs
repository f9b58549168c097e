//! R's default generator, draw for draw, where the compiler can inline it: the Mersenne Twister
//! (Matsumoto and Nishimura 1998), with normals by inversion.

use std::ffi::c_int;

use native::maths::{inverted_probability, normals_by_inversion};

unsafe extern "C" {
    fn Rf_qnorm5(p: f64, mean: f64, sd: f64, lower_tail: c_int, log: c_int) -> f64;
}

const WORDS: usize = 624;
const SHIFT: usize = 397;
/// The last four digits of `.Random.seed[1]`, for "Mersenne-Twister" with "Inversion".
const KINDS: i32 = 403;
/// What R gives in place of zero.
const LEAST_UNIFORM: f64 = 1.164_153_218_540_398_4e-10;

#[derive(Clone)]
pub struct Twister {
    kinds: i32,
    place: usize,
    words: [u32; WORDS],
    /// The uniform of each word.
    uniforms: [f64; WORDS],
    /// The normal that starts at each word but the last. Over half are never drawn, but loops with
    /// no branch to mispredict more than make up for that.
    normals: [f64; WORDS - 1],
}

impl Twister {
    pub const SEED_LENGTH: usize = WORDS + 2;

    /// `None` for a `.Random.seed` of another kind.
    pub fn from_seed(seed: &[i32]) -> Option<Self> {
        let (&[kinds, place], words) = seed.split_first_chunk()?;
        if kinds % 10_000 != KINDS {
            return None;
        }
        let words = <[i32; WORDS]>::try_from(words).ok()?.map(|word| word as u32);
        let place = usize::try_from(place).ok().filter(|place| (1..=WORDS).contains(place))?;
        let mut twister =
            Self { kinds, place, words, uniforms: [0.0; WORDS], normals: [0.0; WORDS - 1] };
        twister.temper();
        Some(twister)
    }

    pub fn write_seed(&self, seed: &mut [i32]) {
        (seed[0], seed[1]) = (self.kinds, self.place as i32);
        seed[2..].iter_mut().zip(&self.words).for_each(|(to, &word)| *to = word as i32);
    }

    fn temper(&mut self) {
        for (uniform, &(mut word)) in self.uniforms.iter_mut().zip(&self.words) {
            word ^= word >> 11;
            word ^= (word << 7) & 0x9d2c_5680;
            word ^= (word << 15) & 0xefc6_0000;
            word ^= word >> 18;
            let share = f64::from(word) / (1u64 << 32) as f64;
            *uniform = if share > LEAST_UNIFORM { share } else { LEAST_UNIFORM };
        }
        normals_by_inversion(&self.uniforms, &mut self.normals);
    }

    #[inline(never)]
    fn twist(&mut self) {
        let words = &mut self.words;
        let mut renew = |place: usize, next: usize, far: usize| {
            let joined = (words[place] & 0x8000_0000) | (words[next] & 0x7fff_ffff);
            words[place] = words[far] ^ (joined >> 1) ^ ((joined & 1).wrapping_neg() & 0x9908_b0df);
        };
        (0..WORDS - SHIFT).for_each(|k| renew(k, k + 1, k + SHIFT));
        (WORDS - SHIFT..WORDS - 1).for_each(|k| renew(k, k + 1, k + SHIFT - WORDS));
        renew(WORDS - 1, 0, SHIFT - 1);
        self.temper();
        self.place = 0;
    }

    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        if self.place >= WORDS {
            self.twist();
        }
        self.place += 1;
        self.uniforms[self.place - 1]
    }

    #[inline(always)]
    pub fn normal(&mut self) -> f64 {
        match self.normals.get(self.place) {
            Some(&normal) if !normal.is_nan() => {
                self.place += 2;
                normal
            }
            _ => self.normal_from_r(),
        }
    }

    #[cold]
    fn normal_from_r(&mut self) -> f64 {
        let probability = inverted_probability(self.uniform(), self.uniform());
        // SAFETY: a function of its arguments alone.
        unsafe { Rf_qnorm5(probability, 0.0, 1.0, 1, 0) }
    }
}
