//! Where a method works on the vector inside a step.

use crate::degree::Degree;
use crate::disk::Staging;
use crate::error::Result;

/// Part of a block, from the entry `first` on.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub block: usize,
    /// A multiple of [`Stretch::UNIT`]. A block's stretches are replaced in order, from 0.
    pub first: usize,
}

impl Stretch {
    /// So many entries of any vector fill whole disk blocks.
    pub const UNIT: usize = 2048;

    pub fn whole(block: usize) -> Self {
        Self { block, first: 0 }
    }
}

/// A method's work on the vector, done while the scheme has each block in cache. The blocks are
/// the scheme's [pieces](super::Scheme::pieces).
pub trait Accelerator: Sync {
    /// Writes the values that a step starts from, for all entries or for those `picked` of the block.
    /// They must not be negative, and must be the same whenever asked until the block is replaced.
    fn start(
        &self,
        stretch: Stretch,
        current: &[f64],
        picked: Option<&[u16]>,
        start: &mut [f64],
        staging: &mut Staging,
    ) -> Result<()>;

    /// Copies `next` over `current`. An entry times its degree is a score.
    fn replace(
        &self,
        stretch: Stretch,
        current: &mut [f64],
        next: (&[f64], &[Degree]),
        staging: &mut Staging,
    ) -> Result<()>;
}

/// Starts each step from the vector as it is.
pub struct Plain;

impl Accelerator for Plain {
    fn start(
        &self,
        Stretch { first, .. }: Stretch,
        current: &[f64],
        picked: Option<&[u16]>,
        start: &mut [f64],
        _: &mut Staging,
    ) -> Result<()> {
        match picked {
            Some(picked) => start
                .iter_mut()
                .zip(picked)
                .for_each(|(start, &entry)| *start = current[usize::from(entry) - first]),
            None => start.copy_from_slice(current),
        }
        Ok(())
    }

    fn replace(
        &self,
        _: Stretch,
        current: &mut [f64],
        (next, _): (&[f64], &[Degree]),
        _: &mut Staging,
    ) -> Result<()> {
        current.copy_from_slice(next);
        Ok(())
    }
}
