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

    /// [`Bits::set`] without a branch, for numbers that are new too often to foresee.
    #[inline(always)]
    pub fn insert_each(&mut self, numbers: impl Iterator<Item = usize>) {
        let words = &mut self.0[..];
        numbers.for_each(|number| words[number / 64] |= 1 << (number % 64));
    }

    /// Number n is bit n % 64 of word n / 64.
    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.0
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> + Clone {
        self.0.iter().enumerate().flat_map(|(place, &word)| {
            let rest = std::iter::successors(Some(word).filter(|&word| word != 0), |word| {
                Some(word & (word - 1)).filter(|&word| word != 0)
            });
            rest.map(move |word| 64 * place + word.trailing_zeros() as usize)
        })
    }

    pub fn add_all(&mut self, others: &Self) {
        self.0.iter_mut().zip(others.0.iter()).for_each(|(word, other)| *word |= other);
    }

    pub fn common_with(&self, others: &Self) -> Result<Self> {
        let mut words = Buffer::zeroed(self.0.len())?;
        words
            .iter_mut()
            .zip(self.0.iter().zip(others.0.iter()))
            .for_each(|(word, (own, other))| *word = own & other);
        Ok(Self(words))
    }

    pub fn clear(&mut self) {
        self.0.fill(0);
    }
}
