//! From a rank's link file to the matrices of its two [products](super::product::Product).

use super::carried::Carried;
use super::connect::{Connected, Draft, Peers};
use super::matrix::Builder;
use super::pages::{Halo, OwnPages, SET_ASIDE};
use super::product::Sharing;
use crate::blocks::Blocks;
use crate::comm::Comm;
use crate::error::Result;
use crate::ownership::Direction;
use crate::progress::Phase;
use crate::store::parts::{PartReader, Record};

/// A rank's links, sorted into two products but not yet connected to the other ranks.
pub struct Loader<'a> {
    direction: Direction,
    own: &'a OwnPages,
    halo: Halo,
    sharing: Sharing,
    has_factors: bool,
    /// For the links between iterated pages, the papers' A₁₁, whose rows and columns are slots; and
    /// for all the rest, whose rows and columns are the pages' indices.
    drafts: [Draft; 2],
    /// By slot. Without factors, one self link of each page is left out of the matrix, so that a sweep can solve for it.
    has_self_link: Vec<bool>,
    is_inside_record: bool,
}

impl<'a> Loader<'a> {
    pub fn new(
        direction: Direction,
        own: &'a OwnPages,
        halo: Halo,
        links: &PartReader,
        sharing: Sharing,
    ) -> Result<Self> {
        let (most_links, has_factors) = (links.words(), links.has_factors());
        let border_links = if halo.pages.is_empty() { 0 } else { most_links };
        let draft = |is_iterated| -> Result<Draft> {
            Ok(Draft {
                local: Builder::new(
                    own.len(),
                    most_links,
                    has_factors,
                    sharing.piece_rows,
                    is_iterated,
                )?,
                border: Builder::new(
                    own.len().max(halo.pages.len()),
                    border_links,
                    has_factors,
                    sharing.piece_rows,
                    false,
                )?,
                uses: Carried::zeroed(halo.pages.len(), has_factors)?,
                border_rows: 0,
            })
        };
        let (drafts, has_self_link) = ([draft(true)?, draft(false)?], vec![false; own.iterated]);
        Ok(Self {
            direction,
            own,
            halo,
            sharing,
            has_factors,
            drafts,
            has_self_link,
            is_inside_record: false,
        })
    }

    pub fn read(&mut self, links: &PartReader, comm: &Comm, phase: &Phase) -> Result<()> {
        let on_chunk = |bytes| {
            phase.advance(bytes);
            comm.check_peers()
        };
        links.for_each_record_with_factors(on_chunk, |record, factors| {
            let index = (record.page as usize).wrapping_sub(self.own.first);
            let added = if self.has_factors && record.degree > u32::MAX / 3 {
                None
            } else if index < self.own.len() {
                self.add_own_row(index, record, factors)
            } else {
                self.add_peer_s_row(record, factors)
            };
            self.is_inside_record = !record.is_last_piece;
            Ok(added.is_some())
        })
    }

    /// `None` if a source is not one that the part may name.
    #[inline]
    fn add_own_row(&mut self, index: usize, record: Record, factors: &[f64]) -> Option<()> {
        let (slots, first, row) = (&self.own.slots[..], self.own.first, self.own.slots[index]);
        let has_border = self.direction == Direction::Rowwise && !self.halo.pages.is_empty();
        let rows = [(row != SET_ASIDE).then_some(row as usize), Some(index)];
        let each_builder = |drafts: &mut [Draft; 2], act: fn(&mut Builder, usize)| {
            for (draft, row) in drafts.iter_mut().zip(rows) {
                let Some(row) = row else { continue };
                act(&mut draft.local, row);
                if has_border {
                    act(&mut draft.border, row);
                }
            }
        };
        if !self.is_inside_record {
            each_builder(&mut self.drafts, Builder::open_row);
        }
        for (link, &source) in record.list.iter().enumerate() {
            let factor = factors.get(link).copied();
            let own_index = (source as usize).wrapping_sub(first);
            match slots.get(own_index) {
                Some(&slot) if slot == SET_ASIDE || row == SET_ASIDE => {
                    self.drafts[1].local.push(own_index as u32, factor)
                }
                Some(&slot)
                    if slot == row && factor.is_none() && !self.has_self_link[row as usize] =>
                {
                    self.has_self_link[row as usize] = true
                }
                Some(&slot) => self.drafts[0].local.push(slot, factor),
                None => {
                    let entry = self.halo.find(source).filter(|_| has_border)?;
                    let draft = &mut self.drafts
                        [usize::from(row == SET_ASIDE || !self.halo.is_iterated[entry])];
                    draft.border.push(entry as u32, factor);
                    draft.uses.add(entry, factor.unwrap_or(1.0));
                }
            }
        }
        if record.is_last_piece {
            each_builder(&mut self.drafts, |builder, row| _ = builder.close_row(row));
        } else {
            each_builder(&mut self.drafts, |builder, _| builder.pause_row());
        }
        Some(())
    }

    /// Columnwise: the own sources of another rank's page.
    fn add_peer_s_row(&mut self, record: Record, factors: &[f64]) -> Option<()> {
        let entry = self.halo.find(record.page)?;
        if !self.is_inside_record {
            self.drafts.iter_mut().for_each(|draft| draft.border.open_row(draft.border_rows));
        }
        for (link, &source) in record.list.iter().enumerate() {
            let factor = factors.get(link).copied();
            let index = (source as usize).wrapping_sub(self.own.first);
            match *self.own.slots.get(index)? {
                slot if slot != SET_ASIDE && self.halo.is_iterated[entry] => {
                    self.drafts[0].border.push(slot, factor)
                }
                _ => self.drafts[1].border.push(index as u32, factor),
            }
        }
        for draft in &mut self.drafts {
            if !record.is_last_piece {
                draft.border.pause_row();
            } else if draft.border.close_row(draft.border_rows) {
                draft.uses.add(entry, 1.0);
                draft.border_rows += 1;
            }
        }
        Some(())
    }

    /// Returns the iterated product, the rest, and which slots have a self link.
    pub fn connect(self, ranges: &Blocks, comm: &mut Comm) -> Result<([Connected; 2], Vec<bool>)> {
        let Self { direction, own, halo, sharing, has_factors, drafts: [iterated, rest], .. } =
            self;
        let peers =
            Peers { direction, first: own.first, halo: &halo, ranges, sharing, has_factors };
        let iterated = peers.connect(iterated, own.iterated, &|index| own.slots[index], comm)?;
        let rest = peers.connect(rest, own.len(), &|index| index as u32, comm)?;
        Ok(([iterated, rest], self.has_self_link))
    }
}
