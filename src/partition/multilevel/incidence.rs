//! The nets of each vertex.

use crate::partition::hypergraph::Hypergraph;

/// Whether a net can add to the cut. The others are left out everywhere.
#[inline]
pub fn matters(pins: &[u32], cost: u64) -> bool {
    pins.len() > 1 && cost > 0
}

/// How many nets that matter each vertex is in.
pub fn degrees(hypergraph: &Hypergraph) -> Vec<u32> {
    let mut degrees = vec![0; hypergraph.vertices()];
    for (pins, _) in hypergraph.each_net().filter(|&(pins, cost)| matters(pins, cost)) {
        pins.iter().for_each(|&pin| degrees[pin as usize] += 1);
    }
    degrees
}

pub struct Incidence {
    starts: Vec<u32>,
    nets: Vec<u32>,
}

impl Incidence {
    /// Lists each net as `name(its number, its count of pins)`, which is asked once for each net
    /// that matters, in order.
    pub fn new(
        hypergraph: &Hypergraph,
        degrees: &[u32],
        mut name: impl FnMut(usize, usize) -> u32,
    ) -> Self {
        // Shifted up by one, so that filling a list turns its cursor into the next list's start.
        let mut starts = vec![0; degrees.len() + 1];
        let mut pins = 0;
        for (start, degree) in starts[1..].iter_mut().zip(degrees) {
            *start = pins;
            pins += degree;
        }
        let mut nets = vec![0; pins as usize];
        for (net, (pins, cost)) in hypergraph.each_net().enumerate() {
            if matters(pins, cost) {
                let name = name(net, pins.len());
                for &pin in pins {
                    let cursor = &mut starts[pin as usize + 1];
                    nets[*cursor as usize] = name;
                    *cursor += 1;
                }
            }
        }
        Self { starts, nets }
    }

    #[inline]
    pub fn of(&self, vertex: u32) -> &[u32] {
        &self.nets[self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
    }
}
