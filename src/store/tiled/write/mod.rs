//! Building the tiled layout: choose an order and blocks, write each block's own records while
//! sorting its outer links away, then write those as tiles.

mod inner;
mod outer;

use super::index::{BlockEntry, RecordEntry, TiledEntry};
use super::{INDEX_FILE, LINKS_FILE, ORDER_FILE, Shape, cuts, degree_order};
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::release_freed_memory;
use crate::store::writer::FileWriter;
use crate::store::{PageOrder, SortedLinks, StoreWriter};
use outer::OuterLinks;

/// With fewer than one short link in this many, page order is not worth keeping.
const LOCALITY: u64 = 4;

/// Writes the layout's files, and returns its entry and the number of dangling pages.
pub fn write(
    mut links: SortedLinks,
    store: &mut StoreWriter,
    shape: Shape,
    work: &Workspace,
) -> Result<(TiledEntry, u64)> {
    let cuts::Cuts { mut blocks, short_links } = cuts::find(&links, shape, work)?;
    let (mut classes, mut most_inner_links) = (Vec::new(), shape.inner_links);
    if short_links * LOCALITY < links.links.len() {
        let order;
        (order, blocks) = degree_order::choose(&links, shape, work)?;
        if let PageOrder::Classes { class_of, positions } = &order {
            store.add_copy(ORDER_FILE, class_of, work)?;
            classes = positions.ranges().map(|range| range.len() as u32).collect();
        }
        links = links.renumber(&order.positions(work)?, work)?;
        // What few links stay inside a block are not worth sweeping apart from the others.
        most_inner_links = 0;
    }
    release_freed_memory();

    let entries = blocks
        .ranges()
        .map(|range| BlockEntry { pages: range.len() as u32, ..BlockEntry::default() });
    let mut layout = Output {
        file: store.create(LINKS_FILE, work)?,
        blocks: entries.collect(),
        records: Vec::new(),
    };
    let spare = links.beside(work);
    let workers = spare.share(1, 2).threads_of(inner::SLOT_BYTES);
    let mut outer = OuterLinks::new(&blocks, &spare.less(workers * inner::SLOT_BYTES).share(7, 8))?;
    let totals =
        inner::write(links, &blocks, most_inner_links, workers, &mut outer, &mut layout, work)?;
    release_freed_memory();
    outer.write(shape, &mut layout, work)?;

    let mut index = store.create(INDEX_FILE, work)?;
    index.write(&layout.blocks)?;
    index.write(&layout.records)?;
    store.add(index)?;
    store.add(layout.file)?;
    Ok((
        TiledEntry { blocks: blocks.count() as u64, inner_links: totals.inner_links, classes },
        totals.dangling,
    ))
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
