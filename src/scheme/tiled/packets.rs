//! Shares that travel between bands through a scratch file.
//!
//! Before the first pass, each band is given two lists of *requests*: which of its shares the
//! blocks of earlier bands read, and which those of later bands read, in the order that they will
//! read them. A packet is then just the values for one list, written and read sequentially.

use bytemuck::{cast_slice, cast_slice_mut};

use super::kernel::Real;
use super::routes::Routes;
use super::shares::{Share, Shares};
use crate::blocks::Blocks;
use crate::budget::KIB;
use crate::counters::Counters;
use crate::disk::{ALIGNMENT, BucketWriter, Buckets, DataFile, Sequence, Spool, Workspace};
use crate::error::Result;
use crate::machine::Buffer;
use crate::store::tiled::Tiled;

/// In a request, asks for the new share and not the published one.
const FRESH: u32 = 1 << 31;

/// Values written at a time: a multiple of every width.
const BATCH: usize = 32 * KIB;

/// Whom a packet is for, seen from the band that sends it.
#[derive(Clone, Copy)]
pub enum Direction {
    Earlier,
    Later,
}

fn packet(sender: usize, direction: Direction) -> usize {
    2 * sender + direction as usize
}

fn packet_between(sender: usize, receiver: usize) -> usize {
    packet(sender, if receiver < sender { Direction::Earlier } else { Direction::Later })
}

pub struct Packets {
    requests: Buckets<u32>,
    /// For each block, and in it for each sending band: how far into the packet its requests start.
    starts: Sequence<u64>,
    /// Each packet's bytes in `file`.
    places: Blocks,
    file: DataFile,
}

impl Packets {
    pub fn new(
        layout: &Tiled,
        routes: &Routes,
        most_width: usize,
        counters: &Counters,
        work: &Workspace,
    ) -> Result<Self> {
        let (bands, phase) = (
            routes.bands.count(),
            work.progress.phase("Routing", layout.ghost_blocks().end as u64),
        );
        let (mut requests, mut starts) =
            (BucketWriter::new(2 * bands, &work.share(1, 2))?, Spool::new(work)?);
        let mut buffer = layout.records.tile_buffer()?;
        for block in 0..layout.ghost_blocks().end {
            let (receiver, fresh_exports) = routes.reader(block);
            (0..bands).try_for_each(|sender| {
                starts.push(requests.len(packet_between(sender, receiver)))
            })?;
            for part in layout.records.outer_tiles(block) {
                let tile = layout.records.tile(block, part, &mut buffer)?;
                for run in routes.runs(tile, fresh_exports).filter(|run| run.band != receiver) {
                    let (packet, flag) =
                        (packet_between(run.band, receiver), if run.is_fresh { FRESH } else { 0 });
                    run.places()
                        .try_for_each(|place| requests.push(packet, place as u32 | flag))?;
                }
            }
            phase.advance(1);
        }
        let requests = requests.finish()?.counted_on(&counters.links);
        let bytes = |packet: usize| {
            (requests.len(packet) as usize * most_width * size_of::<f64>())
                .next_multiple_of(ALIGNMENT)
        };
        let places = Blocks::of_lengths((0..2 * bands).map(bytes));
        Ok(Self {
            requests,
            starts: starts.finish()?,
            places,
            file: work.counted_on(&counters.packets).scratch_file()?,
        })
    }

    /// Writes one of `band`'s packets from its published and its new shares.
    pub fn send<S: Share>(
        &self,
        band: usize,
        direction: Direction,
        width: usize,
        shares: [&Shares; 2],
    ) -> Result<()> {
        let (packet, shares) = (packet(band, direction), shares.map(Shares::all::<S>));
        let (mut values, mut filled, mut offset) =
            (Buffer::<S::Value>::zeroed(BATCH)?, 0, self.places.start(packet) as u64);
        self.requests.scan(packet, |requests| {
            for &request in requests {
                let shares = &shares[usize::from(request & FRESH != 0)];
                for share in &shares[(request & !FRESH) as usize * width..][..width] {
                    values[filled] = share.get();
                    filled += 1;
                }
                if filled == BATCH {
                    self.file.write_at(cast_slice(&values), offset)?;
                    (filled, offset) = (0, offset + size_of_val(&values[..]) as u64);
                }
            }
            Ok(())
        })?;
        self.file.write_at(cast_slice(&values[..filled]), offset)
    }

    /// Sets `cursors` to where `block`, which is in band `receiver`, reads from each band, with so many
    /// `bytes` for each request.
    pub fn open(
        &self,
        block: usize,
        receiver: usize,
        bytes: usize,
        cursors: &mut Vec<u64>,
    ) -> Result<()> {
        cursors.resize(self.places.count() / 2, 0);
        self.starts.read_at((block * cursors.len()) as u64, cursors)?;
        for (sender, cursor) in cursors.iter_mut().enumerate() {
            *cursor =
                self.places.start(packet_between(sender, receiver)) as u64 + *cursor * bytes as u64;
        }
        Ok(())
    }

    /// A packet in double precision is only for such `values`.
    pub fn receive<T: Real>(
        &self,
        cursor: &mut u64,
        is_single: bool,
        values: &mut [T],
    ) -> Result<()> {
        let (count, words) = (values.len(), cast_slice_mut::<T, f32>(values));
        let first = if is_single { words.len() - count } else { 0 };
        self.file.read_at(cast_slice_mut(&mut words[first..]), *cursor)?;
        *cursor += size_of_val(&words[first..]) as u64;
        // They are widened from the back half, whose unread part the front never reaches.
        for place in 0..first {
            let wide: [f32; 2] = bytemuck::cast(f64::from(words[first + place]));
            words[2 * place..][..2].copy_from_slice(&wide);
        }
        Ok(())
    }
}
