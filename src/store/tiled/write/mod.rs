//! Building the tiled layout: choose an order and blocks, write each block's own records while
//! dealing its outer links away, then write those as tiles.

mod arrange;
mod ghosts;
mod inner;
mod outer;

use std::ops::Range;

use super::index::{BlockEntry, RecordEntry, TiledPart};
use super::{Files, Shape, cuts};
use crate::blocks::Blocks;
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::release_freed_memory;
use crate::page::Link;
use crate::store::new_files::FileWriter;
use crate::store::{LinkItem, NewFiles, PageOrder, SortedLinks, Spread, WeightedLink};
use arrange::{Arrangement, arrange};
use ghosts::Ghosts;
use outer::OuterLinks;

/// Writes the files for those of `ranges` that this process holds in `spread`, from their out-links,
/// and returns their entries. Any weights are factors.
pub fn write(
    links: SortedLinks,
    ranges: &Blocks,
    spread: &Spread,
    (store, shape): (&mut NewFiles, Shape),
    work: &Workspace,
) -> Result<Vec<TiledPart>> {
    let shape = if links.is_weighted() { shape.for_weights() } else { shape };
    let write_part =
        if links.is_weighted() { write_part::<WeightedLink> } else { write_part::<Link> };
    let (links, arrangements) = arrange(links, ranges, spread, (store, shape), work)?;
    let own = spread.own_parts(ranges.count());
    let write = |((part, arrangement), links): ((usize, Arrangement), SortedLinks)| {
        let spare = if own.len() > 1 { links.beside(work) } else { work.clone() };
        let links = seen_from(ranges.range(part), links, &spare)?;
        write_part(links, (part, ranges), arrangement, (&mut *store, shape), &spare)
    };
    own.clone().zip(arrangements).zip(std::iter::repeat_n(links, own.len())).map(write).collect()
}

/// The out-links of `pages`, with all pages numbered from the first of those and round the end. So
/// each part has other peers' ghosts first, and the ranks do not all send to the same one at once.
fn seen_from(pages: Range<usize>, links: SortedLinks, work: &Workspace) -> Result<SortedLinks> {
    let mut own = links.of_sources(pages.clone())?;
    let (first, all) = (pages.start as u32, links.pages as u32);
    drop(links);
    if first > 0 {
        own.links = own.links.rewrite(work, |batch| {
            for link in batch.iter_mut() {
                let target = link.target().wrapping_sub(first);
                let round = if link.target() < first { all } else { 0 };
                *link = Link::new(link.source() - first, target.wrapping_add(round));
            }
            Ok(batch.len())
        })?;
    }
    Ok(own)
}

fn write_part<L: LinkItem>(
    links: SortedLinks,
    (part, ranges): (usize, &Blocks),
    arrangement: Arrangement,
    (store, shape): (&mut NewFiles, Shape),
    work: &Workspace,
) -> Result<TiledPart> {
    let (files, pages, link_count) =
        (Files::of(part, ranges.count()), ranges.range(part).len(), links.len());
    let (blocks, classes, most_inner_links) = match &arrangement {
        // What few links stay inside a block are not worth sweeping apart from the others. Without
        // them, and with dangling pages already last, every page's slot is its place in the block.
        Arrangement::ByDegree(blocks, classes) => (blocks.clone(), classes.clone(), 0),
        _ => (cuts::find(&links, pages, shape, work)?, Vec::new(), shape.inner_links),
    };
    release_freed_memory();

    let entries = blocks
        .ranges()
        .map(|range| BlockEntry { pages: range.len() as u16, ..BlockEntry::default() });
    let mut layout = Output {
        file: store.create(&files.links, work)?,
        blocks: entries.collect(),
        records: Vec::new(),
    };
    let (spare, worker_bytes) =
        (links.beside(work), inner::worker_bytes(most_inner_links, L::IS_WEIGHTED));
    let (drafts, mut ghosts) = (
        spare.share(2, 3).slots_of(worker_bytes),
        Ghosts::new(&blocks, part, ranges, shape, work)?,
    );
    let mut outer =
        OuterLinks::<L>::new(&ghosts.windows, &spare.less(drafts * worker_bytes).share(7, 8))?;
    let inner =
        inner::write(links, &blocks, most_inner_links, &mut outer, &mut layout, drafts, work)?;
    release_freed_memory();
    outer.write(&inner.slots, &mut ghosts, shape, &mut layout, work)?;

    match &arrangement {
        Arrangement::ByPage => store.add_copy(&files.order, &inner.slots, work)?,
        Arrangement::Clustered(numbers) => {
            let by_number = PageOrder::WithinBlocks { slots: inner.slots, blocks: blocks.clone() };
            store.add_copy(&files.order, &by_number.positions(work)?.at(numbers, work)?, work)?
        }
        Arrangement::ByDegree(..) => {}
    }
    let ghosts = ghosts.finish()?;
    files.ghosts.iter().try_for_each(|name| store.add_copy(name, &ghosts, work))?;
    let mut index = store.create(&files.index, work)?;
    index.write(&layout.blocks)?;
    index.write(&layout.records)?;
    store.add(index)?;
    store.add(layout.file)?;
    Ok(TiledPart {
        pages: pages as u64,
        links: link_count,
        blocks: blocks.count() as u64,
        ghost_blocks: (layout.blocks.len() - blocks.count()) as u64,
        inner_links: inner.inner_links,
        classes,
        clustered: matches!(arrangement, Arrangement::Clustered(_)),
    })
}

/// The links file and its index so far.
struct Output {
    file: FileWriter,
    blocks: Vec<BlockEntry>,
    records: Vec<RecordEntry>,
}

impl Output {
    fn append(&mut self, record: &[u8]) -> Result<()> {
        self.records.push(RecordEntry {
            offset: self.file.len(),
            bytes: record.len() as u32,
            crc32: crc32fast::hash(record),
        });
        self.file.write(record)
    }
}
