//! Eight lanes, with AVX-512.
//!
//! The intrinsics are safe to call because the type is private: only [`run`] hands it out.

use super::instruction_set::{Simd, Task, methods};
use std::arch::x86_64::*;

/// # Safety
/// The processor has AVX-512 DQ, which implies the foundation set.
#[target_feature(enable = "avx512f,avx512dq")]
pub unsafe fn run<T: Task>(task: T) -> T::Output {
    task.run::<Avx512>()
}

#[derive(Clone, Copy)]
struct Avx512(__m512d);

impl Avx512 {
    // SAFETY: a value of this type exists only where `run` has vouched for the processor.
    methods! {
        bits(self) -> __m512i = unsafe { _mm512_castpd_si512(self.0) };
        from_bits(bits: __m512i) -> Self = unsafe { Self(_mm512_castsi512_pd(bits)) };
        first(count: usize) -> u8 = ((1u32 << count) - 1) as u8;
    }
}

impl Simd for Avx512 {
    const WIDTH: usize = 8;
    type Mask = u8;
    type Wide = Self;

    #[inline(always)]
    unsafe fn load(from: *const f64, count: usize) -> Self {
        // SAFETY: the caller vouches for `count` values, and no more are read.
        Self(unsafe { _mm512_maskz_loadu_pd(Self::first(count), from) })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64, count: usize) {
        // SAFETY: the caller vouches for room for `count` values, and no more are written.
        unsafe { _mm512_mask_storeu_pd(to, Self::first(count), self.0) }
    }

    // SAFETY: a value of this type exists only where `run` has vouched for the processor.
    methods! {
        splat(value: f64) -> Self = unsafe { Self(_mm512_set1_pd(value)) };
        add(self, b: Self) -> Self = unsafe { Self(_mm512_add_pd(self.0, b.0)) };
        sub(self, b: Self) -> Self = unsafe { Self(_mm512_sub_pd(self.0, b.0)) };
        mul(self, b: Self) -> Self = unsafe { Self(_mm512_mul_pd(self.0, b.0)) };
        div(self, b: Self) -> Self = unsafe { Self(_mm512_div_pd(self.0, b.0)) };
        mul_add(self, b: Self, c: Self) -> Self =
            unsafe { Self(_mm512_fmadd_pd(self.0, b.0, c.0)) };
        sqrt(self) -> Self = unsafe { Self(_mm512_sqrt_pd(self.0)) };
        floor(self) -> Self = unsafe { Self(_mm512_roundscale_pd::<_MM_FROUND_FLOOR>(self.0)) };
        total(self) -> f64 = unsafe { _mm512_reduce_add_pd(self.0) };
        add_bits(self, b: Self) -> Self =
            Self::from_bits(unsafe { _mm512_add_epi64(self.bits(), b.bits()) });
        sub_bits(self, b: Self) -> Self =
            Self::from_bits(unsafe { _mm512_sub_epi64(self.bits(), b.bits()) });
        and_bits(self, b: Self) -> Self = unsafe { Self(_mm512_and_pd(self.0, b.0)) };
        xor_bits(self, b: Self) -> Self = unsafe { Self(_mm512_xor_pd(self.0, b.0)) };
        raise_bits(self) -> Self = Self::from_bits(unsafe { _mm512_slli_epi64::<52>(self.bits()) });
        lower_bits(self) -> Self = Self::from_bits(unsafe { _mm512_srli_epi64::<52>(self.bits()) });
        less(self, b: Self) -> u8 = unsafe { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, b.0) };
        at_most(self, b: Self) -> u8 = unsafe { _mm512_cmp_pd_mask::<_CMP_LE_OQ>(self.0, b.0) };
        equal(self, b: Self) -> u8 = unsafe { _mm512_cmp_pd_mask::<_CMP_EQ_OQ>(self.0, b.0) };
        either_nan(self, b: Self) -> u8 =
            unsafe { _mm512_cmp_pd_mask::<_CMP_UNORD_Q>(self.0, b.0) };
        both(a: u8, b: u8) -> u8 = a & b;
        either(a: u8, b: u8) -> u8 = a | b;
        select(mask: u8, yes: Self, no: Self) -> Self =
            unsafe { Self(_mm512_mask_blend_pd(mask, no.0, yes.0)) };
        mask_bits(mask: u8) -> u32 = mask.into();
    }
}
