//! Gathers for x86-64. A value of one of these types proves that the processor has its instructions.

use std::arch::x86_64::*;

use super::{Gather, Window};
use crate::machine::simd::has_avx512;
use crate::store::tiled::LANES;

#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }

    /// Runs `body`, which should be inlined, with the instructions enabled.
    pub fn enable(self, body: impl FnOnce()) {
        #[target_feature(enable = "avx2")]
        fn run(body: impl FnOnce()) {
            body();
        }
        // SAFETY: `self` exists only if the processor has the feature.
        unsafe { run(body) }
    }
}

impl Avx512 {
    pub fn detect() -> Option<Self> {
        has_avx512().then_some(Self(()))
    }

    /// Runs `body`, which should be inlined, with the instructions enabled.
    pub fn enable(self, body: impl FnOnce()) {
        #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw")]
        fn run(body: impl FnOnce()) {
            body();
        }
        // SAFETY: `self` exists only if the processor has the features.
        unsafe { run(body) }
    }
}

impl Gather for Avx2 {
    #[inline(always)]
    fn sum(self, steps: &[[u16; LANES]], values: &Window) -> [f64; LANES] {
        // SAFETY: `self` proves the feature, and any u16 is an index into a window.
        unsafe {
            let (mut low, mut high) = (_mm256_setzero_pd(), _mm256_setzero_pd());
            for &step in steps {
                let [first, second]: [__m128i; 2] =
                    bytemuck::cast(_mm256_cvtepu16_epi32(bytemuck::cast(step)));
                low = _mm256_add_pd(low, _mm256_i32gather_pd::<8>(values.as_ptr(), first));
                high = _mm256_add_pd(high, _mm256_i32gather_pd::<8>(values.as_ptr(), second));
            }
            bytemuck::cast([low, high])
        }
    }
}

impl Gather for Avx512 {
    #[inline(always)]
    fn sum(self, steps: &[[u16; LANES]], values: &Window) -> [f64; LANES] {
        // SAFETY: `self` proves the features, and any u16 is an index into a window.
        unsafe {
            let mut sums = _mm512_setzero_pd();
            for &step in steps {
                let columns = _mm256_cvtepu16_epi32(bytemuck::cast(step));
                sums = _mm512_add_pd(sums, _mm512_i32gather_pd::<8>(columns, values.as_ptr()));
            }
            std::mem::transmute::<__m512d, [f64; LANES]>(sums)
        }
    }
}
