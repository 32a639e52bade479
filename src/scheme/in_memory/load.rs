//! From a rank's link file to its two [products](Product), with their plans of who sends what.

use super::matrix::{Builder, Matrix};
use super::pages::{Halo, OwnPages, SET_ASIDE, by_owner};
use super::product::{Messages, Product, Sharing};
use crate::comm::Comm;
use crate::disk::Blocks;
use crate::error::Result;
use crate::machine::Buffer;
use crate::progress::Phase;
use crate::store::parts::{Direction, PartReader, Record};

/// A rank's links, sorted into two products but not yet connected to the other ranks.
pub struct Loader<'a> {
    direction: Direction,
    own: &'a OwnPages,
    halo: Halo,
    sharing: Sharing,
    /// For the links between iterated pages, the papers' A₁₁, whose rows and columns are slots; and
    /// for all the rest, whose rows and columns are the pages' indices.
    drafts: [Draft; 2],
    /// By slot. One self link of each page is left out of the matrix, so that a sweep can solve for it.
    has_self_link: Vec<bool>,
    is_inside_record: bool,
}

struct Draft {
    local: Builder,
    /// The links to or from other ranks.
    border: Builder,
    /// For each page of the halo, at least 1 if those links name it: rowwise, how many do.
    uses: Buffer<u32>,
    /// Columnwise, the rows of `border` so far.
    border_rows: usize,
}

/// A product, and how many links of each of its columns lead to other ranks.
pub struct Connected {
    pub product: Product,
    pub outer_links: Buffer<u32>,
}

impl<'a> Loader<'a> {
    pub fn new(
        direction: Direction,
        own: &'a OwnPages,
        halo: Halo,
        most_links: usize,
        sharing: Sharing,
    ) -> Result<Self> {
        let border_links = if halo.pages.is_empty() { 0 } else { most_links };
        let draft = |is_iterated| -> Result<Draft> {
            Ok(Draft {
                local: Builder::new(own.len(), most_links, sharing.piece_rows, is_iterated)?,
                border: Builder::new(
                    own.len().max(halo.pages.len()),
                    border_links,
                    sharing.piece_rows,
                    false,
                )?,
                uses: Buffer::zeroed(halo.pages.len())?,
                border_rows: 0,
            })
        };
        let (drafts, has_self_link) = ([draft(true)?, draft(false)?], vec![false; own.iterated]);
        Ok(Self { direction, own, halo, sharing, drafts, has_self_link, is_inside_record: false })
    }

    pub fn read(&mut self, links: &PartReader, comm: &Comm, phase: &Phase) -> Result<()> {
        let on_chunk = |bytes| {
            phase.advance(bytes);
            comm.check_peers()
        };
        links.for_each_record(on_chunk, |record| {
            let index = (record.page as usize).wrapping_sub(self.own.first);
            let added = if index < self.own.len() {
                self.add_own_row(index, record)
            } else {
                self.add_peer_s_row(record)
            };
            self.is_inside_record = !record.is_last_piece;
            Ok(added.is_some())
        })
    }

    /// `None` if a source is not one that the part may name.
    #[inline]
    fn add_own_row(&mut self, index: usize, record: Record) -> Option<()> {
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
        for &source in record.list {
            let own_index = (source as usize).wrapping_sub(first);
            match slots.get(own_index) {
                Some(&slot) if slot == SET_ASIDE || row == SET_ASIDE => {
                    self.drafts[1].local.push(own_index as u32)
                }
                Some(&slot) if slot == row && !self.has_self_link[row as usize] => {
                    self.has_self_link[row as usize] = true
                }
                Some(&slot) => self.drafts[0].local.push(slot),
                None => {
                    let entry = self.halo.find(source).filter(|_| has_border)?;
                    let draft = &mut self.drafts
                        [usize::from(row == SET_ASIDE || !self.halo.is_iterated[entry])];
                    draft.border.push(entry as u32);
                    draft.uses[entry] = draft.uses[entry].checked_add(1)?;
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
    fn add_peer_s_row(&mut self, record: Record) -> Option<()> {
        let entry = self.halo.find(record.page)?;
        if !self.is_inside_record {
            self.drafts.iter_mut().for_each(|draft| draft.border.open_row(draft.border_rows));
        }
        for &source in record.list {
            let index = (source as usize).wrapping_sub(self.own.first);
            match *self.own.slots.get(index)? {
                slot if slot != SET_ASIDE && self.halo.is_iterated[entry] => {
                    self.drafts[0].border.push(slot)
                }
                _ => self.drafts[1].border.push(index as u32),
            }
        }
        for draft in &mut self.drafts {
            if !record.is_last_piece {
                draft.border.pause_row();
            } else if draft.border.close_row(draft.border_rows) {
                (draft.uses[entry], draft.border_rows) = (1, draft.border_rows + 1);
            }
        }
        Some(())
    }

    /// Tells each rank which of its pages this one's links name, and learns the same from it.
    /// Returns the iterated product, the rest, and which slots have a self link.
    pub fn connect(self, ranges: &Blocks, comm: &mut Comm) -> Result<([Connected; 2], Vec<bool>)> {
        let Self { direction, own, halo, sharing, drafts: [iterated, rest], has_self_link, .. } =
            self;
        let mut connect =
            |draft: Draft, len: usize, place: &dyn Fn(usize) -> u32| -> Result<Connected> {
                let Draft { local, border, mut uses, border_rows } = draft;
                let named: Vec<[u32; 2]> = halo
                    .pages
                    .iter()
                    .zip(uses.iter())
                    .filter(|(_, uses)| **uses > 0)
                    .map(|(&page, &uses)| [page, uses])
                    .collect();
                let named = by_owner(&named, |&[page, _]| page, ranges);
                let asked = comm.swap_lists::<[u32; 2]>(&named)?;
                let named_by_peer = Blocks::of_lengths(named.iter().map(|pages| pages.len()));
                let asked_by_peer = Blocks::of_lengths(asked.iter().map(Vec::len));
                let asked = asked
                    .into_iter()
                    .flatten()
                    .map(|[page, uses]| (place(page as usize - own.first), uses));
                let mut outer_links = Buffer::<u32>::zeroed(len)?;
                let (outgoing, incoming) = if direction == Direction::Rowwise {
                    let (mut spread, mut next) = (border.finish(len), 0..);
                    uses.iter_mut()
                        .filter(|uses| **uses > 0)
                        .zip(&mut next)
                        .for_each(|(uses, entry)| *uses = entry);
                    spread.map_columns(|entry| uses[entry as usize]);
                    let picks = asked.zip(0..).map(|((column, uses), entry)| {
                        outer_links[column as usize] += uses;
                        [entry, column]
                    });
                    let gather = of_sorted_links(picks, [asked_by_peer.total(); 2], sharing)?;
                    (Messages::new(gather, asked_by_peer)?, Messages::new(spread, named_by_peer)?)
                } else {
                    let mut gather = border.finish(border_rows);
                    gather.count_columns(&mut outer_links);
                    let mut sums: Vec<_> =
                        asked.zip(0..).map(|((row, _), entry)| [row, entry]).collect();
                    sums.sort_unstable();
                    let spread =
                        of_sorted_links(sums.into_iter(), [len, asked_by_peer.total()], sharing)?;
                    (Messages::new(gather, named_by_peer)?, Messages::new(spread, asked_by_peer)?)
                };
                Ok(Connected {
                    product: Product::new(local.finish(len), outgoing, incoming, sharing),
                    outer_links,
                })
            };
        let iterated = connect(iterated, own.iterated, &|index| own.slots[index])?;
        Ok(([iterated, connect(rest, own.len(), &|index| index as u32)?], has_self_link))
    }
}

/// The matrix of `[row, column]` pairs whose rows ascend.
fn of_sorted_links(
    links: impl Iterator<Item = [u32; 2]>,
    [rows, count]: [usize; 2],
    sharing: Sharing,
) -> Result<Matrix> {
    let (mut builder, mut links) =
        (Builder::new(rows, count, sharing.piece_rows, false)?, links.peekable());
    while let Some(&[row, _]) = links.peek() {
        builder.open_row(row as usize);
        while let Some([_, column]) = links.next_if(|link| link[0] == row) {
            builder.push(column);
        }
        builder.close_row(row as usize);
    }
    Ok(builder.finish(rows))
}
