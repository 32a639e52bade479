//! What the unit tests share.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::disk::Workspace;
use crate::input::LinkBatch;
use crate::page::Link;
use crate::store::tiled::Shape;
use crate::store::{
    Imported, LinkRules, Repeats, SchemeName, Split, Store, StoreWriter, Wanted, import,
};

/// A property test that tries the same `cases` on every run.
pub fn cases(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}

/// A small graph over pages `0..pages`, with repeats and self links.
#[derive(Clone, Debug)]
pub struct SmallGraph {
    pub pages: usize,
    pub links: Vec<(u32, u32)>,
    /// One for each link.
    pub weights: Option<Vec<f64>>,
}

pub fn graphs() -> impl Strategy<Value = SmallGraph> {
    prop_oneof![6 => mixed_graphs(), 1 => shuffled_sites()]
}

/// Sites of five pages with shuffled ids. In each, the first pages link to all later ones, and the fourth to
/// another site; the last dangles.
pub fn shuffled_sites() -> impl Strategy<Value = SmallGraph> {
    let ids =
        (50..70u32).prop_flat_map(|sites| Just((0..5 * sites).collect::<Vec<_>>()).prop_shuffle());
    ids.prop_map(|ids| {
        let within = (0..ids.len())
            .flat_map(|page| (page + 1..page / 5 * 5 + 5).map(move |later| (page, later)));
        let between = (3..ids.len()).step_by(5).map(|page| (page, page * 7 % ids.len()));
        let links = within.chain(between).map(|(source, target)| (ids[source], ids[target]));
        SmallGraph { pages: ids.len(), links: links.collect(), weights: None }
    })
}

/// With or without locality, and with hubs, cycles and pages that share their sources.
fn mixed_graphs() -> impl Strategy<Value = SmallGraph> {
    (1..150u32, prop::sample::select(vec![2u32, 8, 1000]), 0..700usize).prop_flat_map(
        |(pages, reach, most_links)| {
            let near = (0..pages, 0..reach, any::<bool>()).prop_map(move |(source, span, back)| {
                let target = (source + span) % pages;
                vec![if back { (target, source) } else { (source, target) }]
            });
            let hub = (0..pages).prop_map(|page| vec![(page, 0), (page, 0)]);
            let template =
                (0..pages, 2..12u32, 2..12u32).prop_map(move |(first, sources, targets)| {
                    (0..sources * targets)
                        .map(|k| ((first + k / targets) % pages, (first + k % targets) % pages))
                        .collect()
                });
            let parts = prop::collection::vec(
                prop_oneof![80 => near, 15 => hub, 1 => template],
                1..most_links + 2,
            );
            parts.prop_map(move |parts| SmallGraph {
                pages: pages as usize,
                links: parts.concat(),
                weights: None,
            })
        },
    )
}

/// Half of them with weights, among which are zeroes and some of very different sizes.
pub fn graphs_with_any_weights() -> impl Strategy<Value = SmallGraph> {
    let weight = prop_oneof![2 => Just(0.0), 10 => 0.0..5.0, 1 => Just(1e-30), 1 => Just(1e12)];
    (graphs(), prop::option::weighted(0.5, prop::collection::vec(weight, 1..40))).prop_map(
        |(graph, weights)| {
            let for_all =
                |some: Vec<f64>| some.into_iter().cycle().take(graph.links.len()).collect();
            SmallGraph { weights: weights.map(for_all), ..graph }
        },
    )
}

/// From one block for the whole graph down to one for each page.
pub fn shapes() -> impl Strategy<Value = Shape> {
    let sizes = |sizes: &[usize]| prop::sample::select(sizes.to_vec());
    (sizes(&[1, 7, 40, 1000]), sizes(&[5, 1 << 20, 1 << 20]), sizes(&[3, 50, 1 << 19])).prop_map(
        |(block_pages, inner_links, tile_links)| Shape { block_pages, inner_links, tile_links },
    )
}

/// Any of the paper's layouts.
pub fn part_layouts() -> impl Strategy<Value = Wanted> {
    let schemes = prop::sample::select(vec![
        SchemeName::Partition,
        SchemeName::Block,
        SchemeName::SplitAccumulate,
    ]);
    (
        schemes,
        prop::sample::select(vec![1, 2, 3, 7]),
        prop::sample::select(vec![Split::Pages, Split::Links]),
    )
        .prop_map(|(scheme, parts, split)| Wanted { scheme, parts, split: Some(split) })
}

impl SmallGraph {
    pub fn import(&self, work: &Workspace) -> Imported {
        let mut batch = LinkBatch::default();
        batch.numbered.extend(self.links.iter().map(|&(source, target)| Link::new(source, target)));
        batch.numbered_weights.extend(self.weights.iter().flatten());
        let weighted = self.weights.is_some();
        let rules = LinkRules { repeats: Repeats::Count, weighted, ..LinkRules::default() };
        import(rules, work, |_, sink| sink(&batch).map(|()| Some(0..self.pages as u64))).unwrap()
    }

    /// Each link's ends, with its weight or 1.
    pub fn weighted_links(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.links.iter().enumerate().map(|(link, &(source, target))| {
            (
                source as usize,
                target as usize,
                self.weights.as_ref().map_or(1.0, |weights| weights[link]),
            )
        })
    }

    /// A temporary store that counts repeats.
    pub fn store_for(&self, wanted: Wanted, shape: Shape, work: &Workspace) -> Store {
        let mut writer = StoreWriter::temporary(work).unwrap();
        writer.shape = shape;
        writer.write(self.import(work), &[wanted], work).unwrap().publish(work).unwrap()
    }

    /// The definition, applied once.
    pub fn step(&self, x: &[f64], damping: f64, teleport: &[f64], dangling: &[f64]) -> Vec<f64> {
        let mut degrees = vec![0.0; self.pages];
        self.weighted_links().for_each(|(source, _, weight)| degrees[source] += weight);
        let stranded: f64 = x
            .iter()
            .zip(&degrees)
            .filter(|(_, degree)| **degree == 0.0)
            .map(|(score, _)| score)
            .sum();
        let mut next: Vec<_> = teleport
            .iter()
            .zip(dangling)
            .map(|(t, u)| (1.0 - damping) * t + damping * stranded * u)
            .collect();
        for (source, target, weight) in self.weighted_links().filter(|link| link.2 > 0.0) {
            next[target] += damping * x[source] * (weight / degrees[source]);
        }
        next
    }

    /// The oracle: plain iteration until nothing but rounding is left.
    pub fn ranks(&self, damping: f64, teleport: &[f64], dangling: &[f64]) -> Vec<f64> {
        let iterations = 2 + (1e-17f64.ln() / damping.ln()) as usize;
        (0..iterations).fold(teleport.to_vec(), |x, _| self.step(&x, damping, teleport, dangling))
    }
}
