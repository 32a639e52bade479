//! The shares that blocks export, in single or double precision.
//!
//! Fetching them is limited by memory, so a step that is far from the ranks takes them in single precision. The
//! lag is measured from the value that was really read, so that rounding needs no account of its own.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::kernel::Real;
use crate::error::Result;
use crate::machine::Buffer;

/// A number that is atomic only so that threads may write their own while others read the rest;
/// waiting for a task orders the accesses.
pub trait Share: Sized {
    type Value: Real;

    fn all_in(words: &[AtomicU64]) -> &[Self];

    fn get(&self) -> Self::Value;

    /// To the nearest value that it can hold.
    fn set(&self, share: f64);
}

impl Share for AtomicU64 {
    type Value = f64;

    fn all_in(words: &[AtomicU64]) -> &[Self] {
        words
    }

    #[inline(always)]
    fn get(&self) -> f64 {
        f64::from_bits(self.load(Relaxed))
    }

    #[inline(always)]
    fn set(&self, share: f64) {
        self.store(share.to_bits(), Relaxed);
    }
}

impl Share for AtomicU32 {
    type Value = f32;

    fn all_in(words: &[AtomicU64]) -> &[Self] {
        // SAFETY: a word is two of these, and as well aligned. A step keeps to one size, and its threads have
        // ended before the next step starts, so accesses of different sizes never race.
        unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), 2 * words.len()) }
    }

    #[inline(always)]
    fn get(&self) -> f32 {
        f32::from_bits(self.load(Relaxed))
    }

    #[inline(always)]
    fn set(&self, share: f64) {
        self.store((share as f32).to_bits(), Relaxed);
    }
}

/// Evaluates `$body` with `$share` as the [`Share`] that `$is_single` calls for.
macro_rules! with_share {
    ($is_single:expr, $share:ident => $body:expr) => {
        if $is_single {
            type $share = std::sync::atomic::AtomicU32;
            $body
        } else {
            type $share = std::sync::atomic::AtomicU64;
            $body
        }
    };
}
pub(super) use with_share;

/// The shares of each export of a band. When several vectors share a step, an export has a share of each, side
/// by side; their number is the step's *width*.
pub struct Shares(Buffer<AtomicU64>);

impl Shares {
    pub fn new(len: usize) -> Result<Self> {
        Buffer::zeroed(len).map(Self)
    }

    #[inline(always)]
    pub fn all<S: Share>(&self) -> &[S] {
        S::all_in(&self.0)
    }

    pub fn part<S: Share, const WIDTH: usize>(&self, places: Range<usize>) -> &[[S; WIDTH]] {
        &self.all().as_chunks().0[places]
    }

    pub fn set<S: Share, const WIDTH: usize>(&self, places: Range<usize>, values: &[[f64; WIDTH]]) {
        let shares = self.part::<S, WIDTH>(places).as_flattened();
        shares.iter().zip(values.as_flattened()).for_each(|(share, &value)| share.set(value));
    }
}
