//! Where a method works on the vector inside a step.

use crate::disk::Staging;
use crate::error::Result;

/// A method's work on the vector, done while the scheme has each block in cache. The blocks are
/// the scheme's [pieces](super::Scheme::pieces).
pub trait Accelerator: Sync {
    /// Writes the values that a step starts from, for all entries or for those `picked`. They must
    /// not be negative, and must be the same whenever asked until the block is replaced.
    fn start(
        &self,
        block: usize,
        current: &[f64],
        picked: Option<&[u16]>,
        start: &mut [f64],
        staging: &mut Staging,
    ) -> Result<()>;

    /// Copies `next` over `current`.
    fn replace(
        &self,
        block: usize,
        current: &mut [f64],
        next: &[f64],
        staging: &mut Staging,
    ) -> Result<()>;
}

/// Starts each step from the vector as it is.
pub struct Plain;

impl Accelerator for Plain {
    fn start(
        &self,
        _: usize,
        current: &[f64],
        picked: Option<&[u16]>,
        start: &mut [f64],
        _: &mut Staging,
    ) -> Result<()> {
        match picked {
            Some(picked) => start
                .iter_mut()
                .zip(picked)
                .for_each(|(start, &entry)| *start = current[usize::from(entry)]),
            None => start.copy_from_slice(current),
        }
        Ok(())
    }

    fn replace(&self, _: usize, current: &mut [f64], next: &[f64], _: &mut Staging) -> Result<()> {
        current.copy_from_slice(next);
        Ok(())
    }
}
