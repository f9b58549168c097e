//! Four lanes, with AVX2 and FMA.
//!
//! The intrinsics are safe to call because the type is private: only [`run`] hands it out.

use super::instruction_set::{Simd, Task, methods};
use std::arch::x86_64::*;

/// # Safety
/// The processor has AVX2 and FMA.
#[target_feature(enable = "avx2,fma")]
pub unsafe fn run<T: Task>(task: T) -> T::Output {
    task.run::<Avx2>()
}

#[derive(Clone, Copy)]
struct Avx2(__m256d);

impl Avx2 {
    // SAFETY: a value of this type exists only where `run` has vouched for the processor.
    methods! {
        bits(self) -> __m256i = unsafe { _mm256_castpd_si256(self.0) };
        from_bits(bits: __m256i) -> Self = unsafe { Self(_mm256_castsi256_pd(bits)) };
        first(count: usize) -> __m256i = unsafe {
            _mm256_cmpgt_epi64(_mm256_set1_epi64x(count as i64), _mm256_setr_epi64x(0, 1, 2, 3))
        };
    }
}

impl Simd for Avx2 {
    const WIDTH: usize = 4;
    type Mask = __m256d;
    type Wide = (Self, Self);

    #[inline(always)]
    unsafe fn load(from: *const f64, count: usize) -> Self {
        // SAFETY: the caller vouches for `count` values, and no more are read.
        Self(match count {
            4 => unsafe { _mm256_loadu_pd(from) },
            _ => unsafe { _mm256_maskload_pd(from, Self::first(count)) },
        })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64, count: usize) {
        // SAFETY: the caller vouches for room for `count` values, and no more are written.
        match count {
            4 => unsafe { _mm256_storeu_pd(to, self.0) },
            _ => unsafe { _mm256_maskstore_pd(to, Self::first(count), self.0) },
        }
    }

    // SAFETY: a value of this type exists only where `run` has vouched for the processor.
    methods! {
        splat(value: f64) -> Self = unsafe { Self(_mm256_set1_pd(value)) };
        add(self, b: Self) -> Self = unsafe { Self(_mm256_add_pd(self.0, b.0)) };
        sub(self, b: Self) -> Self = unsafe { Self(_mm256_sub_pd(self.0, b.0)) };
        mul(self, b: Self) -> Self = unsafe { Self(_mm256_mul_pd(self.0, b.0)) };
        div(self, b: Self) -> Self = unsafe { Self(_mm256_div_pd(self.0, b.0)) };
        mul_add(self, b: Self, c: Self) -> Self =
            unsafe { Self(_mm256_fmadd_pd(self.0, b.0, c.0)) };
        sqrt(self) -> Self = unsafe { Self(_mm256_sqrt_pd(self.0)) };
        floor(self) -> Self = unsafe { Self(_mm256_floor_pd(self.0)) };
        total(self) -> f64 = unsafe {
            let high = _mm256_extractf128_pd::<1>(self.0);
            let pair = _mm_add_pd(_mm256_castpd256_pd128(self.0), high);
            _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)))
        };
        add_bits(self, b: Self) -> Self =
            Self::from_bits(unsafe { _mm256_add_epi64(self.bits(), b.bits()) });
        sub_bits(self, b: Self) -> Self =
            Self::from_bits(unsafe { _mm256_sub_epi64(self.bits(), b.bits()) });
        and_bits(self, b: Self) -> Self = unsafe { Self(_mm256_and_pd(self.0, b.0)) };
        xor_bits(self, b: Self) -> Self = unsafe { Self(_mm256_xor_pd(self.0, b.0)) };
        raise_bits(self) -> Self = Self::from_bits(unsafe { _mm256_slli_epi64::<52>(self.bits()) });
        lower_bits(self) -> Self = Self::from_bits(unsafe { _mm256_srli_epi64::<52>(self.bits()) });
        less(self, b: Self) -> __m256d = unsafe { _mm256_cmp_pd::<_CMP_LT_OQ>(self.0, b.0) };
        at_most(self, b: Self) -> __m256d = unsafe { _mm256_cmp_pd::<_CMP_LE_OQ>(self.0, b.0) };
        equal(self, b: Self) -> __m256d = unsafe { _mm256_cmp_pd::<_CMP_EQ_OQ>(self.0, b.0) };
        either_nan(self, b: Self) -> __m256d =
            unsafe { _mm256_cmp_pd::<_CMP_UNORD_Q>(self.0, b.0) };
        both(a: __m256d, b: __m256d) -> __m256d = unsafe { _mm256_and_pd(a, b) };
        either(a: __m256d, b: __m256d) -> __m256d = unsafe { _mm256_or_pd(a, b) };
        select(mask: __m256d, yes: Self, no: Self) -> Self =
            unsafe { Self(_mm256_blendv_pd(no.0, yes.0, mask)) };
        mask_bits(mask: __m256d) -> u32 = unsafe { _mm256_movemask_pd(mask) as u32 };
    }
}
