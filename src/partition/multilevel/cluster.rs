//! Groups vertices that share costly small nets, to become the vertices of a coarser level.
//!
//! Vertices choose in batches: all of a batch look at the same clusters, on any thread, and then
//! join in order. So the result does not depend on the number of threads.

use super::incidence::{Incidence, degrees};
use super::loads::{Scale, fits, plus};
use super::seed::Seed;
use super::tally::Tally;
use crate::machine::parallel;
use crate::partition::hypergraph::{Hypergraph, Weight};

const NONE: u32 = u32::MAX;
const BATCHES: usize = 24;
/// Vertices to a task. They are consecutive, since neighbours by number tend to share nets.
const RUN: usize = 64;
/// The most pins of a net that a vertex rates.
const WINDOW: usize = 16;
/// What is left of the rating of a cluster with no room.
const FULL_DISCOUNT: f32 = 0.5;

pub struct Rules<'a> {
    pub heaviest: Weight,
    /// Clustering stops at this many clusters.
    pub fewest: usize,
    /// If given, no cluster spans two of these parts.
    pub parts: Option<&'a [u32]>,
}

/// The cluster of each vertex, dense from 0, and the number of clusters. Fixed vertices join only
/// others that are fixed to the same part.
pub fn cluster(
    hypergraph: &Hypergraph,
    rules: &Rules,
    seed: Seed,
    threads: usize,
) -> (Vec<u32>, usize) {
    let vertices = hypergraph.vertices();
    let mut clusters = Clusters {
        hypergraph,
        rules,
        seed,
        incidence: Incidence::new(hypergraph, &degrees(hypergraph), |net, _| net as u32),
        scale: Scale::of(hypergraph.weights()),
        leader: (0..vertices as u32).collect(),
        weights: hypergraph.weights().to_vec(),
        is_alone: vec![true; vertices],
        annex: vec![NONE; vertices],
        strays: Vec::new(),
        count: vertices,
    };
    let mut batches = vec![Vec::new(); BATCHES];
    (0..vertices).for_each(|vertex| batches[seed.below(vertex, BATCHES)].push(vertex as u32));
    let mut tallies: Vec<_> = (0..threads.max(1)).map(|_| Tally::new(vertices)).collect();
    for mut batch in batches {
        if clusters.count <= rules.fewest {
            break;
        }
        batch.retain(|&vertex| clusters.is_alone[vertex as usize]);
        let runs: Vec<_> = batch.chunks(RUN).collect();
        let wishes = parallel::map_with(runs.len(), &mut tallies, |tally, run| {
            runs[run].iter().map(|&vertex| clusters.wish(vertex, tally)).collect::<Vec<_>>()
        });
        for (&vertex, wish) in batch.iter().zip(wishes.into_iter().flatten()) {
            clusters.grant(vertex, wish);
        }
    }
    clusters.numbered()
}

/// A cluster is known by its leader, the vertex that the others joined.
struct Clusters<'a> {
    hypergraph: &'a Hypergraph,
    rules: &'a Rules<'a>,
    seed: Seed,
    incidence: Incidence,
    scale: Scale,
    leader: Vec<u32>,
    weights: Vec<Weight>,
    is_alone: Vec<bool>,
    /// For a full cluster, the one that gathers those it turns away: the leaves of a hub would
    /// otherwise stay single, or join strangers.
    annex: Vec<u32>,
    /// For each kind of vertex, the cluster that gathers those with no neighbour to join.
    strays: Vec<u32>,
    count: usize,
}

impl Clusters<'_> {
    /// Only vertices of one kind may share a cluster.
    #[inline]
    fn kind(&self, vertex: u32) -> usize {
        match self.hypergraph.fixed_part(vertex) {
            Some(part) => 2 * part as usize + 1,
            None => self.rules.parts.map_or(0, |parts| 2 * parts[vertex as usize] as usize),
        }
    }

    /// The cluster that `vertex` would like to join, full or not.
    fn wish(&self, vertex: u32, tally: &mut Tally<f32>) -> u32 {
        for &net in self.incidence.of(vertex) {
            let (mut pins, cost) = self.hypergraph.net(net as usize);
            let rating = cost as f32 / (pins.len() - 1) as f32;
            if pins.len() > WINDOW {
                // The nearest pins by number stand for a large net. They are much the same in
                // all nets that share them, so their ratings still add up.
                let own = pins.partition_point(|&pin| pin < vertex);
                pins = &pins[own.saturating_sub(WINDOW / 2).min(pins.len() - WINDOW)..][..WINDOW];
            }
            pins.iter().for_each(|&pin| tally.add(self.leader[pin as usize], rating));
        }
        let (kind, weight) = (self.kind(vertex), self.weights[vertex as usize]);
        let mut best = (0.0, 0, NONE);
        tally.drain(|cluster, mut rating| {
            if rating < best.0 || cluster == vertex || self.kind(cluster) != kind {
                return;
            }
            if !fits(self.weights[cluster as usize], weight, self.rules.heaviest) {
                rating *= FULL_DISCOUNT;
            }
            let lot = self.seed.number(cluster as usize | (vertex as usize) << 32);
            let offer = (rating, lot, cluster);
            if offer > best {
                best = offer;
            }
        });
        best.2
    }

    fn grant(&mut self, vertex: u32, wish: u32) {
        if !self.is_alone[vertex as usize] || self.count <= self.rules.fewest {
            return;
        }
        if wish == NONE {
            let kind = self.kind(vertex);
            self.strays.resize(self.strays.len().max(kind + 1), NONE);
            self.strays[kind] = self.join_or_replace(vertex, self.strays[kind]);
        } else if !self.join(vertex, wish) {
            let full = self.leader[wish as usize] as usize;
            self.annex[full] = self.join_or_replace(vertex, self.annex[full]);
        }
    }

    /// Joins the `gathering` cluster if possible. If not, the lighter of the two gathers from now on.
    fn join_or_replace(&mut self, vertex: u32, gathering: u32) -> u32 {
        if gathering == NONE {
            return vertex;
        }
        let size = |v: u32| self.scale.size(self.weights[self.leader[v as usize] as usize]);
        let is_lighter = size(vertex) < size(gathering);
        if !self.join(vertex, gathering) && is_lighter { vertex } else { gathering }
    }

    fn join(&mut self, vertex: u32, member: u32) -> bool {
        let (vertex, leader) = (vertex as usize, self.leader[member as usize] as usize);
        let sum = plus(self.weights[leader], self.weights[vertex]);
        let joins = leader != vertex && fits([0; 2], sum, self.rules.heaviest);
        if joins {
            (self.leader[vertex], self.weights[leader]) = (leader as u32, sum);
            (self.is_alone[vertex], self.is_alone[leader]) = (false, false);
            self.count -= 1;
        }
        joins
    }

    /// Numbers clusters in the order of their first vertices, which keeps any locality.
    fn numbered(mut self) -> (Vec<u32>, usize) {
        let (mut numbers, mut next) = (vec![NONE; self.leader.len()], 0);
        for leader in &mut self.leader {
            if numbers[*leader as usize] == NONE {
                numbers[*leader as usize] = next;
                next += 1;
            }
            *leader = numbers[*leader as usize];
        }
        (self.leader, self.count)
    }
}
