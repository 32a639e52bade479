//! A vertex's *tie* to a part is the cost of its nets that have another pin there. A move gains the
//! tie to the new part less the tie to the old one.

use crate::machine::simd::prefetch;

const NO_ROW: u32 = u32::MAX;

/// A row of ties to every part, for the vertices with at least half as many nets as there are
/// parts. That bounds the rows by the pins, and the ties of other vertices are quick to add up.
pub struct Ties {
    row_of: Vec<u32>,
    rows: Vec<i64>,
    parts: usize,
}

impl Ties {
    pub fn zeroed(degrees: &[u32], parts: usize) -> Self {
        let mut rows = 0;
        let row = |&degree: &u32| {
            let has_row = 2 * degree as usize >= parts;
            rows += u32::from(has_row);
            if has_row { rows - 1 } else { NO_ROW }
        };
        let row_of = degrees.iter().map(row).collect();
        Self { row_of, rows: vec![0; rows as usize * parts], parts }
    }

    #[inline(always)]
    pub fn row(&mut self, vertex: u32) -> Option<&mut [i64]> {
        let row = self.row_of[vertex as usize];
        (row != NO_ROW).then(|| &mut self.rows[row as usize * self.parts..][..self.parts])
    }

    #[inline(always)]
    pub fn prefetch(&self, vertex: u32, part: u32) {
        prefetch(&self.rows, self.row_of[vertex as usize] as usize * self.parts + part as usize);
    }
}
