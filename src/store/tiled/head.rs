//! A block's head: what its pages send, as opposed to what they receive.

use super::{append_section, take_section};

/// A *row* is a page's position counted from the start of its block.
pub struct Head<'a> {
    pub out_degrees: &'a [u32],
    pub export_rows: &'a [u16],
    /// How many of each export's out-links are outer.
    pub outer_degrees: &'a [u32],
    pub self_rows: &'a [u16],
    /// How many times each of `self_rows` links to itself.
    pub self_counts: &'a [u32],
}

impl<'a> Head<'a> {
    pub(super) fn encode(&self, record: &mut Vec<u8>) {
        record.clear();
        append_section(
            record,
            &[self.out_degrees.len(), self.export_rows.len(), self.self_rows.len()]
                .map(|n| n as u32),
        );
        append_section(record, self.out_degrees);
        append_section(record, self.export_rows);
        append_section(record, self.outer_degrees);
        append_section(record, self.self_rows);
        append_section(record, self.self_counts);
    }

    pub(super) fn parse(mut record: &'a [u8]) -> Option<Self> {
        let record = &mut record;
        let &[pages, exports, self_linked] = take_section(record, 3)? else { return None };
        Some(Self {
            out_degrees: take_section(record, pages)?,
            export_rows: take_section(record, exports)?,
            outer_degrees: take_section(record, exports)?,
            self_rows: take_section(record, self_linked)?,
            self_counts: take_section(record, self_linked)?,
        })
    }

    pub(super) fn rows_are_in_block(&self) -> bool {
        self.export_rows
            .iter()
            .chain(self.self_rows)
            .max()
            .is_none_or(|&row| usize::from(row) < self.out_degrees.len())
    }

    pub fn self_links(&self) -> impl Iterator<Item = (usize, u32)> {
        self.self_rows.iter().map(|&row| usize::from(row)).zip(self.self_counts.iter().copied())
    }
}
