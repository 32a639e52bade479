//! Dealing the outer links to their targets' blocks, and writing them as tiles. They arrive in the
//! order of their sources and keep it, so nothing needs sorting.

use super::Output;
use super::ghosts::Ghosts;
use crate::blocks::Blocks;
use crate::budget::{KIB, MIB};
use crate::disk::{BucketReader, BucketWriter, Buckets, Sequence, Workspace};
use crate::error::Result;
use crate::machine::threads::pipeline;
use crate::page::Link;
use crate::store::LinkItem;
use crate::store::tiled::Shape;
use crate::store::tiled::build::{OuterBuilder, TileLinks};
use crate::store::tiled::index::BlockEntry;

/// A [`Draft`] with a full tile.
const DRAFT_BYTES: usize = 8 * MIB;

/// With less memory than this for each block, blocks share buckets and are dealt again later.
const BUCKET_BYTES: usize = 16 * KIB;

/// Links from export numbers to positions.
pub struct OuterLinks<L> {
    finder: BlockFinder,
    /// A bucket is for `2^group_shift` blocks.
    group_shift: u32,
    buckets: BucketWriter<L>,
    count: u64,
}

/// One tile on its way through a thread.
#[derive(Default)]
struct Draft {
    block: usize,
    /// The block's pages, if they are ghosts.
    ghosts: u16,
    halo: Vec<u32>,
    links: TileLinks,
    /// The slot of each of the block's pages.
    slots: Vec<u16>,
    builder: OuterBuilder,
    record: Vec<u8>,
    depth: u32,
}

impl<L: LinkItem> OuterLinks<L> {
    pub fn new(blocks: &Blocks, work: &Workspace) -> Result<Self> {
        let group_shift =
            blocks.count().div_ceil(work.budget.count(BUCKET_BYTES)).next_power_of_two().ilog2();
        let buckets = BucketWriter::new(blocks.count().div_ceil(1 << group_shift), work)?;
        Ok(Self { finder: BlockFinder::new(blocks), group_shift, buckets, count: 0 })
    }

    #[inline]
    pub fn push(&mut self, export: u32, item: L) -> Result<()> {
        let target = item.link().target();
        self.count += 1;
        self.buckets.push(
            self.finder.find(target) >> self.group_shift,
            item.with_link(Link::new(export, target)),
        )
    }

    pub fn write(
        self,
        slots: &Sequence<u16>,
        ghosts: &mut Ghosts,
        shape: Shape,
        output: &mut Output,
        work: &Workspace,
    ) -> Result<()> {
        let Self { finder, group_shift, buckets, count } = self;
        let (groups, phase) = (buckets.finish()?, work.progress.phase("Building tiles", count));
        let (mut by_block, mut next_block, mut reader): (
            Option<Buckets<L>>,
            _,
            Option<BucketReader<_>>,
        ) = (None, 0, None);
        // Of the block or window at hand.
        let (mut block, mut ghost_count, mut own_slots) = (0, 0, Vec::new());
        let mut next_ghost_block = ghosts.own_blocks;
        let fill = |draft: &mut Draft| loop {
            if let Some(reader) = &mut reader
                && !reader.peek()?.is_empty()
            {
                let pages = finder.blocks.range(next_block - 1);
                (draft.block, draft.ghosts) = (block, ghost_count);
                own_slots.clone_into(&mut draft.slots);
                return take_tile(reader, pages.start as u32, shape, draft).map(|()| true);
            }
            if next_block == finder.blocks.count() {
                return Ok(false);
            }
            let (group, member) = (next_block >> group_shift, next_block % (1 << group_shift));
            if group_shift > 0 && member == 0 {
                let mut members = BucketWriter::new(1 << group_shift, &work.share(1, 4))?;
                let member_of = |item: &L| finder.find(item.link().target()) % (1 << group_shift);
                groups.scan(group, |links| {
                    links.iter().try_for_each(|link| members.push(member_of(link), *link))
                })?;
                by_block = Some(members.finish()?);
            }
            let (buckets, bucket) =
                by_block.as_ref().map_or((&groups, group), |members| (members, member));
            if buckets.len(bucket) > 0 {
                own_slots.resize(finder.blocks.range(next_block).len(), 0);
                if next_block < ghosts.own_blocks {
                    slots.read_at(finder.blocks.start(next_block) as u64, &mut own_slots)?;
                    block = next_block;
                } else {
                    ghost_count =
                        ghosts.add(next_block, buckets.reader(bucket)?, &mut own_slots)?;
                    (block, next_ghost_block) = (next_ghost_block, next_ghost_block + 1);
                }
                reader = Some(buckets.reader(bucket)?);
            }
            next_block += 1;
        };
        let encode = |draft: &mut Draft| {
            draft
                .links
                .ends
                .iter_mut()
                .for_each(|[page, _]| *page = draft.slots[usize::from(*page)]);
            draft.depth = draft.builder.encode(
                &draft.links,
                draft.slots.len(),
                &draft.halo,
                &mut draft.record,
            );
        };
        let drain = |draft: &mut Draft| {
            if draft.block == output.blocks.len() {
                output.blocks.push(BlockEntry { pages: draft.ghosts, ..BlockEntry::default() });
            }
            let entry = &mut output.blocks[draft.block];
            (entry.outer_tiles, entry.depth) =
                (entry.outer_tiles + 1, entry.depth.max(draft.depth));
            phase.advance(draft.links.len());
            output.append(&draft.record)
        };
        let mut drafts: Vec<_> =
            (0..work.share(2, 3).slots_of(DRAFT_BYTES)).map(|_| Draft::default()).collect();
        pipeline(&mut drafts, work.threads, fill, encode, drain)
    }
}

/// Moves links into `draft` until they end or its halo or tile is full.
fn take_tile<L: LinkItem>(
    reader: &mut BucketReader<L>,
    first_position: u32,
    shape: Shape,
    draft: &mut Draft,
) -> Result<()> {
    let Draft { halo, links, .. } = draft;
    halo.resize(shape.block_pages, 0);
    links.clear();
    // No export has the largest number, since no page does.
    let (mut columns, mut last_export) = (0, u32::MAX);
    loop {
        let (ready, before) = (reader.peek()?, links.len());
        for item in ready.iter().take(shape.tile_links - before) {
            let link = item.link();
            let column = columns - usize::from(link.source() == last_export);
            let Some(export) = halo.get_mut(column) else { break };
            (*export, last_export, columns) = (link.source(), link.source(), column + 1);
            links.push([(link.target() - first_position) as u16, column as u16], item.weight());
        }
        let count = links.len() - before;
        let may_go_on = count > 0 && count == ready.len();
        reader.consume(count);
        if !may_go_on {
            halo.truncate(columns);
            return Ok(());
        }
    }
}

/// Finds a position's block faster than a binary search does.
struct BlockFinder {
    blocks: Blocks,
    /// The block of the first position in each run of `2^shift`.
    near: Vec<u32>,
    shift: u32,
}

impl BlockFinder {
    fn new(blocks: &Blocks) -> Self {
        let shift = blocks.total().ilog2().saturating_sub(17);
        let near =
            (0..blocks.total()).step_by(1 << shift).map(|position| blocks.find(position) as u32);
        Self { blocks: blocks.clone(), near: near.collect(), shift }
    }

    #[inline]
    fn find(&self, position: u32) -> usize {
        let mut block = self.near[position as usize >> self.shift] as usize;
        while self.blocks.start(block + 1) <= position as usize {
            block += 1;
        }
        block
    }
}
