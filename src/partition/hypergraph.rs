//! Weighted vertices, and nets that each join any number of them.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use crate::machine::parallel;
use crate::machine::simd::prefetch;

/// In place of a part: the vertex may go anywhere.
pub const FREE: u32 = u32::MAX;

/// A weight in each of two balance constraints. The second is all zero when there is only one.
pub type Weight = [u64; 2];

/// Gains are signed 64-bit numbers, so the sum of cost × pins over all nets must be below 2⁶³.
#[derive(Clone, Debug, Default)]
pub struct Hypergraph {
    weights: Vec<Weight>,
    /// Empty until a vertex is fixed.
    fixed: Vec<u32>,
    /// Where each net ends in `pins`.
    ends: Vec<usize>,
    costs: Vec<u64>,
    /// Ascending within a net, so that identical nets are equal slices.
    pins: Vec<u32>,
}

impl Hypergraph {
    /// Free vertices and no nets.
    pub fn new(weights: Vec<Weight>) -> Self {
        Self { weights, ..Self::default() }
    }

    pub fn fix(&mut self, vertex: u32, part: u32) {
        self.fixed.resize(self.weights.len(), FREE);
        self.fixed[vertex as usize] = part;
    }

    /// `pins` are distinct, in any order.
    #[inline]
    pub fn add_net(&mut self, pins: &[u32], cost: u64) {
        let start = self.pins.len();
        self.pins.extend_from_slice(pins);
        if !pins.is_sorted() {
            self.pins[start..].sort_unstable();
        }
        self.ends.push(self.pins.len());
        self.costs.push(cost);
    }

    /// Adds the nets of each of `others`, whose own vertices are ignored.
    pub(super) fn add_nets_of(&mut self, others: Vec<Self>) {
        let nets = others.iter().map(Self::nets).sum();
        self.ends.reserve_exact(nets);
        self.costs.reserve_exact(nets);
        self.pins.reserve_exact(others.iter().map(Self::pins).sum());
        for other in others {
            self.ends.extend(other.ends.iter().map(|end| end + self.pins.len()));
            self.costs.extend(other.costs);
            self.pins.extend(other.pins);
        }
    }

    /// The same nets on vertices of other weights.
    pub(super) fn with_weights(&self, weights: Vec<Weight>) -> Self {
        Self { weights, ..self.clone() }
    }

    pub fn vertices(&self) -> usize {
        self.weights.len()
    }

    pub fn nets(&self) -> usize {
        self.costs.len()
    }

    pub fn pins(&self) -> usize {
        self.pins.len()
    }

    pub fn weights(&self) -> &[Weight] {
        &self.weights
    }

    #[inline]
    pub fn fixed_part(&self, vertex: u32) -> Option<u32> {
        self.fixed.get(vertex as usize).copied().filter(|&part| part != FREE)
    }

    /// The pins, ascending, and the cost.
    #[inline]
    pub fn net(&self, net: usize) -> (&[u32], u64) {
        let start = net.checked_sub(1).map_or(0, |before| self.ends[before]);
        (&self.pins[start..self.ends[net]], self.costs[net])
    }

    /// The pins and cost of each net in turn.
    #[inline]
    pub(super) fn each_net(&self) -> impl Iterator<Item = (&[u32], u64)> {
        let mut start = 0;
        let nets = self.ends.iter().zip(&self.costs);
        nets.map(move |(&end, &cost)| (&self.pins[std::mem::replace(&mut start, end)..end], cost))
    }

    /// The pins of each net in turn.
    pub(super) fn all_pins(&self) -> &[u32] {
        &self.pins
    }

    /// Keeps the first of each set of nets with the same pins, at the sum of their costs.
    pub fn with_identical_nets_merged(mut self, threads: usize) -> Self {
        let mut is_repeat = vec![false; self.nets()];
        for (repeat, first) in self.repeats(threads).into_iter().flatten() {
            is_repeat[repeat as usize] = true;
            self.costs[first as usize] += self.costs[repeat as usize];
        }
        self.retain_nets(|net| !is_repeat[net]);
        self
    }

    /// The sum over nets of cost × (parts touched − 1).
    pub fn cut(&self, parts: &[u32]) -> u64 {
        let mut last_net = vec![usize::MAX; parts.iter().max().map_or(0, |&p| p as usize + 1)];
        let cuts = self.each_net().enumerate().map(|(net, (pins, cost))| {
            let is_new = |&&pin: &&u32| {
                std::mem::replace(&mut last_net[parts[pin as usize] as usize], net) != net
            };
            cost * (pins.iter().filter(is_new).count() as u64).saturating_sub(1)
        });
        cuts.sum()
    }

    /// Pairs each net that repeats an earlier one with the first of its kind, in no set order.
    fn repeats(&self, threads: usize) -> Vec<Vec<(u32, u32)>> {
        /// Nets to a shard: few enough that its table stays in cache.
        const SHARD: usize = 1 << 14;
        assert!(self.nets() < u32::MAX as usize, "nets are numbered in 32 bits");
        let shards = self.nets().div_ceil(SHARD);
        let threads = threads.min(shards).max(1);
        let ranges = parallel::map(threads, threads, |range| {
            let nets = self.nets() * range / threads..self.nets() * (range + 1) / threads;
            let expected = nets.len() / shards.max(1) * 9 / 8;
            let mut lists: Vec<_> = (0..shards).map(|_| Vec::with_capacity(expected)).collect();
            for net in nets {
                let hash = FixedState::default().hash_one(self.net(net).0);
                lists[((hash >> 32) as usize * shards) >> 32].push((hash as u32, net as u32));
            }
            lists
        });
        parallel::map(shards, threads, |shard| {
            let nets = ranges.iter().map(|lists| &lists[shard][..]).collect::<Vec<_>>().concat();
            // Comparing pins misses the cache, so trust the hashes first and check in bulk.
            let pairs = match_up(&nets, |_, _| true);
            if self.are_identical(&pairs) {
                return pairs;
            }
            match_up(&nets, |net, first| self.are_identical(&[(net, first)]))
        })
    }

    fn are_identical(&self, pairs: &[(u32, u32)]) -> bool {
        const AHEAD: usize = 8;
        let pins = |net: u32| self.net(net as usize).0;
        pairs.iter().enumerate().all(|(index, &(net, other))| {
            if let Some(&(net, other)) = pairs.get(index + 2 * AHEAD) {
                prefetch(&self.ends, net as usize);
                prefetch(&self.ends, other as usize);
            }
            if let Some(&(net, other)) = pairs.get(index + AHEAD) {
                prefetch(pins(net), 0);
                prefetch(pins(other), 0);
            }
            pins(net) == pins(other)
        })
    }

    fn retain_nets(&mut self, keep: impl Fn(usize) -> bool) {
        // Pins move a run of kept nets at a time; `run` is where the current one starts.
        let (mut run, mut start, mut nets, mut dropped) = (0, 0, 0, 0);
        for net in 0..self.nets() {
            let end = self.ends[net];
            if keep(net) {
                (self.ends[nets], self.costs[nets]) = (end - dropped, self.costs[net]);
                nets += 1;
            } else {
                self.pins.copy_within(run..start, run - dropped);
                (run, dropped) = (end, dropped + end - start);
            }
            start = end;
        }
        self.pins.copy_within(run.., run - dropped);
        self.pins.truncate(start - dropped);
        self.pins.shrink_to_fit();
        self.ends.truncate(nets);
        self.ends.shrink_to_fit();
        self.costs.truncate(nets);
        self.costs.shrink_to_fit();
    }
}

/// Given (hash, net) pairs, pairs each net with the first earlier one that has its hash and is the
/// `same`.
fn match_up(nets: &[(u32, u32)], same: impl Fn(u32, u32) -> bool) -> Vec<(u32, u32)> {
    const VACANT: u32 = u32::MAX;
    let mask = (2 * nets.len()).next_power_of_two() - 1;
    let mut table = vec![(0, VACANT); mask + 1];
    let mut pairs = Vec::new();
    for &(hash, net) in nets {
        let mut slot = hash as usize & mask;
        loop {
            match table[slot] {
                (_, VACANT) => break table[slot] = (hash, net),
                (other, first) if other == hash && same(net, first) => {
                    break pairs.push((net, first));
                }
                _ => slot = (slot + 1) & mask,
            }
        }
    }
    pairs
}
