//! Packet files: `(destination, score)` entries on their way between ranks. `formats/parts.md`
//! specifies them.

use bytemuck::{Pod, Zeroable};

use crate::disk::CheckedWriter;
use crate::error::Result;

/// How many bytes a score takes, in memory, on disk and between ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Precision {
    /// Eight.
    #[default]
    Double,
    /// Four, as in the paper.
    Single,
}

impl Precision {
    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Double => 8,
            Self::Single => 4,
        }
    }
}

/// The type of a score at some [`Precision`].
pub trait Score:
    Pod + Send + Sync + Default + std::ops::Add<Output = Self> + std::ops::AddAssign + Into<f64>
{
    /// The largest relative error of one rounding.
    const UNIT_ROUNDOFF: f64;

    fn rounded(value: f64) -> Self;
}

impl Score for f64 {
    const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value
    }
}

impl Score for f32 {
    const UNIT_ROUNDOFF: f64 = f32::EPSILON as f64 / 2.0;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Entry<S> {
    pub destination: u32,
    pub score: S,
}

impl<S: Score> Entry<S> {
    #[inline(always)]
    pub fn write(destination: u32, score: f64, packet: &mut CheckedWriter) -> Result<()> {
        // Not as one value: putting that together first would stall the copy.
        packet.write_pair(&destination.to_le_bytes(), bytemuck::bytes_of(&S::rounded(score)))
    }
}
