//! Random numbers looked up by index, so that none depends on the order in which threads ask.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

#[derive(Clone, Copy)]
pub struct Seed(pub u64);

impl Seed {
    #[inline]
    pub fn number(self, index: usize) -> u64 {
        let state = self.0.wrapping_add((index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        SplitMix64::seed_from_u64(state).next_u64()
    }

    /// A number below `bound`, or 0 if that is 0.
    #[inline]
    pub fn below(self, index: usize, bound: usize) -> usize {
        ((u128::from(self.number(index)) * bound as u128) >> 64) as usize
    }

    /// An independent seed.
    pub fn child(self, index: usize) -> Self {
        Self(self.number(!index))
    }

    pub fn shuffle<T>(self, items: &mut [T]) {
        (1..items.len()).for_each(|index| items.swap(index, self.below(index, index + 1)));
    }
}
