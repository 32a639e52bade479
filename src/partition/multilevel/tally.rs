//! Sums by key, for a few keys at a time out of many.

use std::ops::AddAssign;

pub struct Tally<T> {
    sums: Vec<T>,
    /// The first `used` are the keys whose sum is not zero.
    keys: Vec<u32>,
    used: usize,
}

impl<T: Copy + Default + PartialEq + AddAssign> Tally<T> {
    pub fn new(keys: usize) -> Self {
        Self { sums: vec![T::default(); keys], keys: vec![0; keys + 1], used: 0 }
    }

    /// `amount` is above zero.
    #[inline(always)]
    pub fn add(&mut self, key: u32, amount: T) {
        // Whether a key is new is too random for a branch.
        let sum = &mut self.sums[key as usize];
        self.keys[self.used] = key;
        self.used += usize::from(*sum == T::default());
        *sum += amount;
    }

    /// The sums of the keys in use.
    #[inline]
    pub fn sums(&self) -> impl ExactSizeIterator<Item = T> {
        self.keys[..self.used].iter().map(|&key| self.sums[key as usize])
    }

    /// Hands over each key and its sum, in the order of first use, and starts afresh.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(u32, T)) {
        for &key in &self.keys[..std::mem::take(&mut self.used)] {
            visit(key, std::mem::take(&mut self.sums[key as usize]));
        }
    }
}
