//! The bodies of the kernels. Every slice is computed in all lanes, and the lanes without a row
//! are blended away.

use std::hint::black_box;

use super::Window;
use super::lanes::Lanes;
use crate::degree::Degree;
use crate::store::tiled::{LANES, Slice, SliceShape, Tile, WIDE_ROUND};
use crate::sum::add_lanes;

/// Sums, for each lane, what its steps' links carry.
#[inline(always)]
fn lane_sums<L: Lanes, const FACTORS: bool>(
    lanes: L,
    steps: &[[u16; LANES]],
    factors: &[[f64; LANES]],
    shares: &Window,
) -> L::Vector {
    if !FACTORS {
        return lanes.gather_sum(steps, shares);
    }
    let mut sums = lanes.splat(0.0);
    for (step, &factors) in steps.chunks(1).zip(factors) {
        sums = lanes.add(sums, lanes.mul(lanes.gather_sum(step, shares), lanes.load(factors)));
    }
    sums
}

/// The sum of each of a slice's rows.
#[inline(always)]
fn row_sums<L: Lanes, const FACTORS: bool>(
    lanes: L,
    Slice { shape, steps, mut factors }: Slice,
    shares: &Window,
) -> L::Vector {
    if !shape.is_wide() {
        return lane_sums::<L, FACTORS>(lanes, steps, factors, shares);
    }
    let mut sum = 0.0;
    for round in steps.chunks(WIDE_ROUND) {
        let factors = factors.split_off(..round.len()).unwrap_or_default();
        sum += add_lanes(lanes.store(lane_sums::<L, FACTORS>(lanes, round, factors, shares)));
    }
    lanes.splat(sum)
}

/// The eight entries from `slot` on, for which a window always has room.
#[inline(always)]
fn eight<T: Copy>(window: &Window<T>, slot: u16) -> [T; LANES] {
    *window[usize::from(slot)..].first_chunk().expect("a window has spare lanes")
}

/// Writes a slice's rows from `slot` on, and moves `slot` past them. Returns how they changed.
#[inline(always)]
fn put<L: Lanes>(
    lanes: L,
    shape: SliceShape,
    values: L::Vector,
    window: &mut Window,
    slot: &mut u16,
) -> L::Vector {
    let old = lanes.load(eight(window, *slot));
    let new = if shape.rows() == LANES {
        values
    } else {
        // This keeps the branch, which is nearly always predicted and far cheaper than a blend.
        black_box(());
        lanes.blend(shape.rows(), values, old)
    };
    *window[usize::from(*slot)..].first_chunk_mut().expect("a window has spare lanes") =
        lanes.store(new);
    *slot = slot.wrapping_add(shape.rows() as u16);
    lanes.sub(new, old)
}

#[inline(always)]
pub fn add_outer<L: Lanes, const FACTORS: bool>(
    lanes: L,
    tile: Tile,
    damping: f64,
    shares: &Window,
    inflow: &mut Window,
) {
    let (mut unfilled, damping) = (tile.slots, lanes.splat(damping));
    for slice @ Slice { shape, .. } in tile.slices::<FACTORS>() {
        let sums = lanes.store(lanes.mul(damping, row_sums::<L, FACTORS>(lanes, slice, shares)));
        let slots;
        (slots, unfilled) = unfilled.split_at(shape.rows());
        if let Ok(slots) = <&[u16; LANES]>::try_from(slots) {
            for lane in 0..LANES {
                inflow[usize::from(slots[lane])] += sums[lane];
            }
        } else {
            for lane in 0..slots.len() {
                inflow[usize::from(slots[lane])] += sums[lane];
            }
        }
    }
}

#[inline(always)]
pub fn add_inner<L: Lanes, const FACTORS: bool>(
    lanes: L,
    tile: Tile,
    mut slot: u16,
    damping: f64,
    shares: &Window,
    inflow: &mut Window,
) {
    for slice @ Slice { shape, .. } in tile.slices::<FACTORS>() {
        if !shape.holds_sums() {
            let arriving =
                lanes.mul(lanes.splat(damping), row_sums::<L, FACTORS>(lanes, slice, shares));
            put(
                lanes,
                shape,
                lanes.add(lanes.load(eight(inflow, slot)), arriving),
                inflow,
                &mut slot,
            );
        }
    }
}

#[inline(always)]
pub fn compute_sums<L: Lanes>(lanes: L, core: Tile, mut slot: u16, shares: &mut Window) {
    for slice @ Slice { shape, .. } in core.slices::<false>() {
        if shape.holds_sums() {
            put(lanes, shape, row_sums::<L, false>(lanes, slice, shares), shares, &mut slot);
        }
    }
}

/// Returns how much the scores changed in all if `MEASURE`, and otherwise 0.
#[inline(always)]
pub fn sweep<L: Lanes, const FACTORS: bool, const MEASURE: bool>(
    lanes: L,
    core: Core,
    damping: f64,
    inflow: &Window,
    shares: &mut Window,
) -> f64 {
    let (mut page, mut sum, damping, mut changes) =
        (0, core.pages, lanes.splat(damping), lanes.splat(0.0));
    for slice @ Slice { shape, .. } in core.tile.slices::<FACTORS>() {
        let sums = row_sums::<L, FACTORS>(lanes, slice, shares);
        if shape.holds_sums() {
            put(lanes, shape, sums, shares, &mut sum);
            continue;
        }
        let scale = lanes.load(eight(core.scales, page));
        let arriving = lanes.add(lanes.load(eight(inflow, page)), lanes.mul(damping, sums));
        let links = lanes.links(eight(core.degrees, page));
        let change = put(lanes, shape, lanes.mul(arriving, scale), shares, &mut page);
        if MEASURE {
            changes = lanes.add(changes, lanes.mul(lanes.abs(change), links));
        }
    }
    add_lanes(lanes.store(changes))
}

/// A block's core, with its pages' number and degrees.
#[derive(Clone, Copy)]
pub struct Core<'a, T = f64> {
    pub tile: Tile<'a>,
    pub pages: u16,
    pub degrees: &'a Window<Degree>,
    /// What turns the rank that arrives at a page into its share.
    pub scales: &'a Window<T>,
}
