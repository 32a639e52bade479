//! A block's head: what its pages send, as opposed to what they receive.

use super::{append_section, take_section};
use crate::degree::Degree;

pub struct Head<'a> {
    /// The [`Degree`] of each slot whose page has out-links: in 16 bits if all fit, or else in 32.
    narrow_degrees: &'a [u16],
    wide_degrees: &'a [Degree],
    pub export_slots: &'a [u16],
    /// At least the shares that each export's outer links carry; [`Head::MANY`] stands for up to all of them.
    pub outer_degrees: &'a [u16],
}

impl<'a> Head<'a> {
    pub const MANY: u16 = u16::MAX;

    pub(super) fn encode(
        degrees: &[Degree],
        export_slots: &[u16],
        outer_degrees: &[u16],
        record: &mut Vec<u8>,
    ) {
        let narrow: Option<Vec<u16>> =
            degrees.iter().map(|degree| degree.0.try_into().ok()).collect();
        let (narrow, wide) = narrow.map_or((Vec::new(), degrees), |narrow| (narrow, &[]));
        record.clear();
        append_section(
            record,
            &[narrow.len(), wide.len(), export_slots.len()].map(|count| count as u32),
        );
        append_section(record, &narrow);
        append_section(record, wide);
        append_section(record, export_slots);
        append_section(record, outer_degrees);
    }

    pub(super) fn parse(mut record: &'a [u8]) -> Option<Self> {
        let record = &mut record;
        let &[narrow, wide, exports] = take_section(record, 3)? else { return None };
        Some(Self {
            narrow_degrees: take_section(record, narrow)?,
            wide_degrees: take_section(record, wide)?,
            export_slots: take_section(record, exports)?,
            outer_degrees: take_section(record, exports)?,
        })
    }

    /// Whether this can be the head of a block with so many linking pages and exports.
    pub(super) fn is_sound(&self, linking: usize, exports: usize) -> bool {
        [[linking, 0], [0, linking]].contains(&[self.narrow_degrees.len(), self.wide_degrees.len()])
            && self.export_slots.len() == exports
            && self
                .export_slots
                .iter()
                .copied()
                .max()
                .is_none_or(|slot| usize::from(slot) < linking)
    }

    /// Writes the degrees to the front of `room`.
    #[inline(always)]
    pub fn degrees<'r>(&self, room: &'r mut [Degree]) -> &'r [Degree] {
        room.iter_mut()
            .zip(self.narrow_degrees)
            .for_each(|(slot, &degree)| *slot = Degree(degree.into()));
        room[..self.wide_degrees.len()].copy_from_slice(self.wide_degrees);
        &room[..self.narrow_degrees.len() + self.wide_degrees.len()]
    }
}
