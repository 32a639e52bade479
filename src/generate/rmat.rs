//! R-MAT (Chakrabarti, Zhan and Faloutsos) with Graph500's parameters: a social graph's skewed
//! degrees, and ids shuffled so that there is no locality.

use super::{Batcher, Random};
use crate::error::{Error, Result};
use crate::input::LinkSink;
use crate::page::Name;
use crate::progress::Progress;

/// Where the chances of the four quadrants end: 0.57, 0.19, 0.19 and 0.05, out of 2¹⁶.
const QUADRANT_ENDS: [u64; 3] = [37_356, 49_807, 62_259];

pub struct Rmat {
    /// Ids are below `2^scale`.
    pub scale: u32,
    /// Links are drawn independently, so some repeat.
    pub links: u64,
    pub seed: u64,
}

impl Rmat {
    pub fn generate(&self, progress: &Progress, sink: &mut LinkSink) -> Result<()> {
        if !(1..=32).contains(&self.scale) {
            return Err(Error::input(format!(
                "the scale must be from 1 to 32, not {}",
                self.scale
            )));
        }
        let mut random = Random::new(self.seed);
        let shuffle = Shuffle { bits: self.scale, keys: std::array::from_fn(|_| random.bits()) };
        let mut batcher = Batcher::new(sink, progress.phase("Generating", self.links));
        for _ in 0..self.links {
            let (mut source, mut target, mut draws) = (0, 0, 0);
            for level in 0..self.scale {
                draws = if level % 4 == 0 { random.bits() } else { draws >> 16 };
                let quadrant: u64 =
                    QUADRANT_ENDS.iter().map(|&end| u64::from(draws & 0xFFFF >= end)).sum();
                (source, target) = (source << 1 | quadrant >> 1, target << 1 | quadrant & 1);
            }
            batcher.push(Name::Id(shuffle.apply(source)), Name::Id(shuffle.apply(target)))?;
        }
        batcher.flush()
    }
}

/// A permutation of `0..2^bits` that needs no table.
struct Shuffle {
    bits: u32,
    keys: [u64; 3],
}

impl Shuffle {
    /// Adding, multiplying by an odd number and folding the high half down can each be undone.
    fn apply(&self, id: u64) -> u64 {
        self.keys.iter().fold(id, |id, key| {
            let mixed = id.wrapping_add(key >> 32).wrapping_mul(key | 1) & ((1 << self.bits) - 1);
            mixed ^ mixed >> self.bits.div_ceil(2)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shuffle_is_a_permutation() {
        for bits in 1..12 {
            let mut random = Random::new(bits.into());
            let shuffle = Shuffle { bits, keys: std::array::from_fn(|_| random.bits()) };
            let mut ids: Vec<_> = (0..1 << bits).map(|id| shuffle.apply(id)).collect();
            ids.sort();
            assert!(ids.into_iter().eq(0..1 << bits));
        }
    }
}
