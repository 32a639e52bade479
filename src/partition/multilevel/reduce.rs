//! Smaller hypergraphs that stand for a larger one.

use std::ops::Range;

use super::incidence::matters;
use super::loads::plus;
use super::seed::Seed;
use super::tally::Tally;
use crate::machine::parallel;
use crate::partition::hypergraph::Hypergraph;

/// In place of a vertex's image: it is left out.
pub const DROPPED: u32 = u32::MAX;

/// Merges the vertices that have the same one of `count` images. If none is dropped, an assignment
/// of the images has the same cut in both hypergraphs.
pub fn contract(
    hypergraph: &Hypergraph,
    images: &[u32],
    count: usize,
    threads: usize,
) -> Hypergraph {
    let mut coarse = merged_vertices(hypergraph, images.iter().copied(), count);
    coarse.add_nets_of(in_pieces(hypergraph, threads, |nets, piece| {
        let mut mapped = Vec::new();
        for (pins, cost) in nets.map(|net| hypergraph.net(net)) {
            mapped.clear();
            mapped.extend(pins.iter().map(|&pin| images[pin as usize]));
            mapped.dedup();
            mapped.retain(|&image| image != DROPPED);
            mapped.sort_unstable();
            mapped.dedup();
            if matters(&mapped, cost) {
                piece.add_net(&mapped, cost);
            }
        }
    }));
    coarse.with_identical_nets_merged(threads)
}

/// A sample of the nets with about `most_pins` pins or fewer, in which any assignment is expected
/// to have its true cut. A net is the likelier to stay the more of its pins' total cost it makes
/// up, so that small vertices keep their few nets while hubs lose most of theirs.
pub fn sample(hypergraph: &Hypergraph, most_pins: usize, seed: Seed, threads: usize) -> Hypergraph {
    let vertices = hypergraph.vertices();
    let pins_each = most_pins as f32 / vertices as f32;
    let strengths = strengths(hypergraph, threads).into_iter();
    let rates: Vec<_> = strengths.map(|strength| pins_each / strength as f32).collect();
    let mut sample = merged_vertices(hypergraph, 0..vertices as u32, vertices);
    sample.add_nets_of(in_pieces(hypergraph, threads, |nets, piece| {
        for net in nets {
            let (pins, cost) = hypergraph.net(net);
            let rate: f32 = pins.iter().map(|&pin| rates[pin as usize]).sum();
            let one_in = (pins.len() as f32 / (rate * cost as i64 as f32)) as u32 as usize + 1;
            if matters(pins, cost) && seed.below(net, one_in) == 0 {
                piece.add_net(pins, cost * one_in as u64);
            }
        }
    }));
    sample
}

/// Leaves out the nets that touch more than `widest` of `count` parts, if there are any.
pub fn without_wide_nets(
    hypergraph: &Hypergraph,
    parts: &[u32],
    count: usize,
    widest: usize,
) -> Option<Hypergraph> {
    let mut tally = Tally::<u32>::new(count);
    let mut is_wide = |pins: &[u32]| {
        if pins.len() <= widest {
            return false;
        }
        pins.iter().for_each(|&pin| tally.add(parts[pin as usize], 1));
        let touched = tally.sums().len();
        tally.drain(|_, _| ());
        touched > widest
    };
    if count <= widest || !hypergraph.each_net().any(|(pins, _)| is_wide(pins)) {
        return None;
    }
    let mut narrow = merged_vertices(hypergraph, 0..parts.len() as u32, parts.len());
    for (pins, cost) in hypergraph.each_net().filter(|(pins, _)| !is_wide(pins)) {
        narrow.add_net(pins, cost);
    }
    Some(narrow)
}

/// The total cost of each vertex's nets.
fn strengths(hypergraph: &Hypergraph, threads: usize) -> Vec<u64> {
    let (vertices, nets) = (hypergraph.vertices(), hypergraph.nets());
    // Each thread has its own sums, which is worth it only for many more pins than vertices.
    let ranges = (hypergraph.pins() / (16 * vertices)).clamp(1, threads);
    let sums = parallel::map(ranges, threads, |range| {
        let mut sums = vec![0; vertices];
        for net in nets * range / ranges..nets * (range + 1) / ranges {
            let (pins, cost) = hypergraph.net(net);
            if matters(pins, cost) {
                pins.iter().for_each(|&pin| sums[pin as usize] += cost);
            }
        }
        sums
    });
    (0..vertices).map(|vertex| sums.iter().map(|sums| sums[vertex]).sum()).collect()
}

fn merged_vertices(
    hypergraph: &Hypergraph,
    images: impl Iterator<Item = u32> + Clone,
    count: usize,
) -> Hypergraph {
    let kept = (0..).zip(images).filter(|&(_, image)| image != DROPPED);
    let mut weights = vec![[0; 2]; count];
    for (vertex, image) in kept.clone() {
        let weight = &mut weights[image as usize];
        *weight = plus(*weight, hypergraph.weights()[vertex as usize]);
    }
    let mut merged = Hypergraph::new(weights);
    for (vertex, image) in kept {
        if let Some(part) = hypergraph.fixed_part(vertex) {
            merged.fix(image, part);
        }
    }
    merged
}

/// Has `fill` turn each range of nets into a piece of a new hypergraph.
fn in_pieces(
    hypergraph: &Hypergraph,
    threads: usize,
    fill: impl Fn(Range<usize>, &mut Hypergraph) + Sync,
) -> Vec<Hypergraph> {
    const NETS: usize = 1 << 13;
    parallel::map(hypergraph.nets().div_ceil(NETS), threads, |number| {
        let mut piece = Hypergraph::default();
        fill(number * NETS..hypergraph.nets().min((number + 1) * NETS), &mut piece);
        piece
    })
}
