//! What the tiled scheme does in one power iteration: exactly, from its layout's index and halos, or
//! roughly, from counts.

use std::ops::Range;

use super::census::{Census, Counts, Sender};
use super::predict::{Load, Machines, Prediction};
use crate::budget::Budget;
use crate::disk::Workspace;
use crate::error::Result;
use crate::scheme::tiled::{Demand, Plan, Routes, Schedule, first_published};
use crate::store::Store;
use crate::store::tiled::Tiled;

/// A link to a ghost takes about so many bytes: its column, and its part of a halo and a head.
const GHOST_LINK_BYTES: u64 = 4;

/// For the layout of `store`, in so many `parts`. `work` is for the prediction itself.
pub fn predict_tiled(
    store: &Store,
    parts: usize,
    machines: Machines,
    work: &Workspace,
) -> Result<Prediction> {
    let (budget, mut incoming) = (machines.budget_of_one(parts), vec![0; parts]);
    let mut longest = 0;
    for part in 0..parts {
        let layout = Tiled::open(store, part, work)?;
        incoming
            .iter_mut()
            .zip(layout.ghosts_by_part()?)
            .for_each(|(incoming, ghosts)| *incoming += ghosts.len());
        longest = layout.blocks.longest().max(longest);
    }
    let mut prediction = Prediction { extremes: [Vec::new(), Vec::new()], fits: true };
    for (part, incoming) in incoming.into_iter().enumerate() {
        let layout = Tiled::open(store, part, work)?;
        let (loads, fits) =
            predict_part(&layout, Schedule::new(&layout, longest)?, incoming, budget, work)?;
        prediction.extremes.iter_mut().zip(loads).for_each(|(all, load)| all.push(load));
        prediction.fits &= fits;
    }
    Ok(prediction)
}

/// The least and the most load of a rank that is sent so many `incoming` sums, and whether it fits.
fn predict_part(
    layout: &Tiled,
    schedule: Schedule,
    incoming: usize,
    budget: Budget,
    work: &Workspace,
) -> Result<([Load; 2], bool)> {
    let border_entries = layout.ghosts.total() + incoming;
    let demand = Demand { vectors: 1, jump_bytes: 0, method_bytes: 0, border_entries };
    let (fits, plan) = match Plan::new(layout, demand, &Workspace { budget, ..work.clone() }) {
        Ok(plan) => (true, plan),
        Err(_) => (false, Plan::new(layout, demand, work)?),
    };
    let (records, routes) = (&layout.records, Routes::new(layout, schedule, &plan));
    let (mut load, mut crossing, mut buffer) =
        (Load { disk: records.file_bytes() as u64, ..Load::default() }, 0, records.tile_buffer()?);
    let mut head = records.head_buffer()?;
    for (block, exports) in layout.exports.ranges().enumerate() {
        let band = routes.bands.find(block);
        // A band after the first publishes once for the earlier bands, and again for its own turn.
        let publishings = if exports.is_empty() { 0 } else { 1 + u64::from(band > 0) };
        load.disk += publishings * records.head_bytes(block) as u64;
        let pages = layout.blocks.range(block);
        if 8 * pages.end <= plan.scores.bytes() {
            load.memory += 8 * pages.len() as u64;
        } else {
            // A visit reads the linking pages and writes all.
            let linking = layout.linking.range(block).len();
            let published = linking - first_published(records.head(block, &mut head)?.export_slots);
            load.disk += 8 * (publishings * published as u64 + (linking + pages.len()) as u64);
        }
    }
    for block in (0..layout.ghost_blocks().end).filter(|_| routes.bands.count() > 1) {
        let (band, _) = routes.reader(block);
        for part in records.outer_tiles(block) {
            let runs = routes.runs(records.tile(block, part, &mut buffer)?, 0);
            crossing +=
                runs.filter(|run| run.band != band).map(|run| run.lows.len() as u64).sum::<u64>();
        }
    }
    // A share from another band is asked for in 4 bytes, then written and read in 8.
    load.disk += 20 * crossing;
    load.resident = plan.links.bytes() as u64;
    load.links = records.file_bytes() as u64 / 2;
    load.items = (layout.blocks.total() + layout.exports.total()) as u64 + crossing;
    let load =
        with_border(load, layout.ghosts.total() as u64, incoming as u64, layout.ranges.count());
    // A sum that finds no room in memory is written and read.
    let spilled =
        if plan.border.bytes() < 8 * border_entries { 16 * border_entries as u64 } else { 0 };
    Ok(([load, Load { disk: load.disk + spilled, ..load }], fits))
}

/// Each sum that comes has a slot to go to. A reduction ends the iteration, after the last letter.
fn with_border(load: Load, ghosts: u64, incoming: u64, ranks: usize) -> Load {
    Load {
        disk: load.disk + 2 * incoming,
        resident: load.resident + 2 * incoming,
        sent: 8 * ghosts,
        received: 8 * incoming,
        rounds: if ranks > 1 { 2 } else { 0 },
        items: load.items + ghosts + incoming,
        ..load
    }
}

/// For several ranks without building their layout, from what is known of the `whole` one. What is
/// sent is as exact as the `counts`.
pub fn spread_tiled(whole: &Prediction, counts: &Counts, machines: Machines) -> Prediction {
    let loads = |whole: Load, census: &Census| {
        let all_links: u64 = census.senders.iter().map(|sender| sender.links.listed()).sum();
        let load = |(&Sender { sources, links, targets }, pages): (&Sender, Range<usize>)| {
            let own_columns = (u128::from(whole.links) * u128::from(links.own)
                / u128::from(all_links.max(1))) as u64;
            let (link_bytes, pages) = (
                2 * own_columns + GHOST_LINK_BYTES * links.out + 2 * targets.out,
                pages.len() as u64,
            );
            let mut left = machines.budget_of_one(census.senders.len()).share(3, 4);
            let [memory, resident] =
                [8 * pages, link_bytes].map(|bytes| left.take(bytes as usize).bytes() as u64);
            let (disk, items) =
                (link_bytes + 3 * (8 * pages - memory), pages + sources.min(links.out));
            let load =
                Load { disk, resident, memory, links: link_bytes / 2, items, ..Load::default() };
            with_border(load, targets.out, targets.incoming, census.senders.len())
        };
        census.senders.iter().zip(census.source_ranges.ranges()).map(load).collect()
    };
    let extremes = [0, 1].map(|end| loads(whole.extremes[end][0], counts.extremes()[end]));
    Prediction { extremes, fits: whole.fits }
}

/// One rank from counts alone: from a crawl at 1 byte a link with few links between blocks, to a
/// graph without locality at 8, each of whose links needs a share of its own.
pub fn bracket_tiled(pages: u64, links: u64, budget: Budget) -> Prediction {
    let load = |link_bytes: u64, exports: u64| {
        let mut left = budget.share(3, 4);
        let [shares, memory, resident] = [16 * exports, 8 * pages, link_bytes]
            .map(|bytes| left.take(bytes as usize).bytes() as u64);
        let crossing = if shares < 16 * exports { links } else { 0 };
        let (disk, items) = (
            link_bytes + (8 * pages - memory) * if exports > 0 { 4 } else { 2 } + 20 * crossing,
            pages + exports + crossing,
        );
        vec![Load { disk, resident, memory, links: link_bytes / 2, items, ..Load::default() }]
    };
    let index_bytes = pages / 100 + links / 4000;
    Prediction {
        extremes: [load(links, 0), load(8 * links + 4 * pages, pages.min(links))],
        fits: index_bytes <= budget.bytes() as u64 / 2,
    }
}
