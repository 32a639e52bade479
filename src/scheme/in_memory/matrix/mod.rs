//! A matrix of ones in the mCSR form of Migallón, Migallón and Penadés: a column number for each
//! link, and no value, since all the links of a page carry the same share of its score.
//!
//! Rows come in *pieces*, which threads work on side by side. Nearby rows of one length form a
//! *run*, so that the loop over a row ends where the processor expects it to. A run is stored as
//! `length, count`, and then `count` times `row, columns…`, with rows counted from the piece's first.

mod build;
mod kernel;
#[cfg(test)]
mod tests;

pub use build::Builder;
pub use kernel::ROW_ROUNDINGS;

use crate::machine::Buffer;

pub struct Matrix {
    words: Buffer<u32>,
    /// Where each piece's runs start, and where the last one's end.
    starts: Vec<usize>,
    /// Above every column. The kernels rely on it.
    width: usize,
}

impl Matrix {
    /// In proportion to the work in a piece; 0 if it lists no row.
    pub fn words_in(&self, piece: usize) -> usize {
        self.starts[piece + 1] - self.starts[piece]
    }

    /// Replaces each link's column by what `change` makes of it.
    pub fn map_columns(&mut self, mut change: impl FnMut(u32) -> u32) {
        let (mut words, mut width) = (&mut self.words[..self.starts[self.starts.len() - 1]], 0);
        while let Some(&mut [len, count]) = words.split_off_mut(..2) {
            let stride = len as usize + 1;
            let run = words.split_off_mut(..stride * count as usize).expect("a run is whole");
            for column in run.chunks_exact_mut(stride).flat_map(|row| &mut row[1..]) {
                *column = change(*column);
                width = width.max(*column as usize + 1);
            }
        }
        self.width = width;
    }

    /// Adds each column's number of links to its count.
    pub fn count_columns(&mut self, counts: &mut [u32]) {
        self.map_columns(|column| {
            counts[column as usize] += 1;
            column
        });
    }
}
