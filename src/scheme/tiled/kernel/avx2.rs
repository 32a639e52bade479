//! Eight lanes as two AVX2 registers.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::Window;
use super::lanes::Lanes;
use crate::degree::Degree;
use crate::store::tiled::LANES;

/// A value of this type proves that the processor has AVX2, which is what makes every `unsafe`
/// block here sound. With `GATHER`, values are fetched by gather instructions and not plain loads.
#[derive(Clone, Copy, Debug)]
pub struct Avx2<const GATHER: bool>(());

impl<const GATHER: bool> Avx2<GATHER> {
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

macro_rules! lanewise {
    ($($name:ident $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $name(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
            // SAFETY: `self` proves the feature.
            unsafe { [$intrinsic(a[0], b[0]), $intrinsic(a[1], b[1])] }
        }
    )*};
}

impl<const GATHER: bool> Lanes for Avx2<GATHER> {
    type Vector = [__m256d; 2];

    fn enable<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2")]
        fn run<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `self` proves the feature.
        unsafe { run(body) }
    }

    #[inline(always)]
    fn gather_sum(self, steps: &[[u16; LANES]], values: &Window) -> Self::Vector {
        // SAFETY: `self` proves the feature, and any u16 is an index into a window.
        unsafe {
            if GATHER {
                let mut sums = self.splat(0.0);
                for &step in steps {
                    let [low, high]: [__m128i; 2] = cast(_mm256_cvtepu16_epi32(cast(step)));
                    sums = self.add(
                        sums,
                        [
                            _mm256_i32gather_pd::<8>(values.as_ptr(), low),
                            _mm256_i32gather_pd::<8>(values.as_ptr(), high),
                        ],
                    );
                }
                return sums;
            }
            // Loads are the limit, so the columns are loaded two at a time.
            let pair = |columns: u32| {
                _mm_set_pd(values[columns as usize >> 16], values[columns as usize & 0xFFFF])
            };
            // Most slices have few steps, so it pays to start from the first and not from zero.
            let Some((&first, later)) = steps.split_first() else { return self.splat(0.0) };
            let [a, b, c, d]: [u32; 4] = cast(first);
            let [mut a, mut b, mut c, mut d] = [pair(a), pair(b), pair(c), pair(d)];
            for &step in later {
                let columns: [u32; 4] = cast(step);
                a = _mm_add_pd(a, pair(columns[0]));
                b = _mm_add_pd(b, pair(columns[1]));
                c = _mm_add_pd(c, pair(columns[2]));
                d = _mm_add_pd(d, pair(columns[3]));
            }
            [_mm256_set_m128d(b, a), _mm256_set_m128d(d, c)]
        }
    }

    #[inline(always)]
    fn links(self, degrees: [Degree; LANES]) -> Self::Vector {
        let [low, high]: [__m128i; 2] = cast(degrees);
        // SAFETY: `self` proves the feature.
        unsafe {
            [
                _mm256_cvtepi32_pd(_mm_srli_epi32::<1>(low)),
                _mm256_cvtepi32_pd(_mm_srli_epi32::<1>(high)),
            ]
        }
    }

    #[inline(always)]
    fn blend(self, count: usize, first: Self::Vector, rest: Self::Vector) -> Self::Vector {
        // A lane is picked by the sign of its mask.
        static SIGNS: [f64; 2 * LANES] =
            [-1., -1., -1., -1., -1., -1., -1., -1., 0., 0., 0., 0., 0., 0., 0., 0.];
        let masks =
            self.load(*SIGNS[LANES - count..].first_chunk().expect("the count is at most 8"));
        // SAFETY: `self` proves the feature.
        unsafe {
            [
                _mm256_blendv_pd(rest[0], first[0], masks[0]),
                _mm256_blendv_pd(rest[1], first[1], masks[1]),
            ]
        }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self::Vector {
        // SAFETY: `self` proves the feature.
        unsafe { [_mm256_set1_pd(value); 2] }
    }

    #[inline(always)]
    fn load(self, values: [f64; LANES]) -> Self::Vector {
        cast(values)
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector) -> [f64; LANES] {
        cast(vector)
    }

    lanewise!(add _mm256_add_pd, sub _mm256_sub_pd, mul _mm256_mul_pd);

    #[inline(always)]
    fn abs(self, a: Self::Vector) -> Self::Vector {
        let sign = self.splat(-0.0)[0];
        // SAFETY: `self` proves the feature.
        unsafe { [_mm256_andnot_pd(sign, a[0]), _mm256_andnot_pd(sign, a[1])] }
    }
}
