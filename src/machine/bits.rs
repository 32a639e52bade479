//! A set of small numbers, at a bit each.

use super::Buffer;
use crate::error::Result;

pub struct Bits(Buffer<u64>);

impl Bits {
    /// An empty set of numbers below `len`.
    pub fn new(len: usize) -> Result<Self> {
        Buffer::zeroed(len.div_ceil(64)).map(Self)
    }

    #[inline(always)]
    pub fn get(&self, number: usize) -> bool {
        self.0[number / 64] >> (number % 64) & 1 != 0
    }

    /// Adds a number, and returns whether it is new.
    #[inline(always)]
    pub fn set(&mut self, number: usize) -> bool {
        // Testing first spares repeats a chain of dependent stores.
        let is_new = !self.get(number);
        if is_new {
            self.0[number / 64] |= 1 << (number % 64);
        }
        is_new
    }

    pub fn keep_only(&mut self, others: &Self) {
        self.0.iter_mut().zip(others.0.iter()).for_each(|(word, other)| *word &= other);
    }

    pub fn clear(&mut self) {
        self.0.fill(0);
    }
}
