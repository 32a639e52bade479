//! Which part holds a link, and how many parts there may be.

use crate::page::Link;

/// More parts than this would make a manifest, and a round of messages, unreasonably large.
pub const MAX_PARTS: usize = 4096;

/// Says what is wrong with a number of parts, or of the ranks that would hold them.
pub fn check_count(count: usize, of: &str) -> Result<(), String> {
    if (1..=MAX_PARTS).contains(&count) {
        return Ok(());
    }
    Err(format!("the number of {of} must be from 1 to {MAX_PARTS}, not {count}"))
}

/// Which end of a link decides the part that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Direction {
    /// Its target: a part holds rows of the link matrix.
    Rowwise,
    /// Its source: a part holds columns.
    Columnwise,
}

impl Direction {
    /// The page whose part holds `link`.
    #[inline]
    pub fn holder(self, link: Link) -> usize {
        (if self == Self::Rowwise { link.target() } else { link.source() }) as usize
    }
}
