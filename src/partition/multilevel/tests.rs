use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use proptest::prelude::*;

use super::assignment::Assignment;
use super::loads::Loads;
use super::reduce::{contract, sample};
use super::*;
use crate::progress::{Bar, Observer, Progress};
use crate::testing::cases;

fn split(hypergraph: &Hypergraph, parts: usize) -> Vec<u32> {
    partition(hypergraph, &Goal { parts, imbalance: 0.03, seed: 1 }, 2, &Phase::default())
}

fn naive_cut(hypergraph: &Hypergraph, parts: &[u32]) -> u64 {
    let cuts = (0..hypergraph.nets()).map(|net| {
        let (pins, cost) = hypergraph.net(net);
        let touched: BTreeSet<_> = pins.iter().map(|&pin| parts[pin as usize]).collect();
        cost * (touched.len().max(1) as u64 - 1)
    });
    cuts.sum()
}

fn loads(hypergraph: &Hypergraph, parts: &[u32], count: usize, constraint: usize) -> Vec<u64> {
    let mut loads = vec![0; count];
    for (weight, &part) in hypergraph.weights().iter().zip(parts) {
        loads[part as usize] += weight[constraint];
    }
    loads
}

fn is_balanced(hypergraph: &Hypergraph, parts: &[u32], count: usize) -> bool {
    (0..2).all(|constraint| {
        let loads = loads(hypergraph, parts, count, constraint);
        let even = loads.iter().sum::<u64>().div_ceil(count as u64);
        loads.iter().all(|&load| 100 * load <= 103 * even)
    })
}

/// Vertex v is in topic v % `topics`. One net in 20 ignores the topics.
fn planted(weights: Vec<Weight>, topics: usize, nets: usize) -> Hypergraph {
    let (vertices, mut hypergraph) = (weights.len(), Hypergraph::new(weights));
    for net in 0..nets {
        let seed = Seed(7).child(net);
        let pin = |index| match net % 20 {
            0 => seed.below(index, vertices),
            _ => seed.below(index, vertices / topics) * topics + net / 20 % topics,
        };
        let pins: BTreeSet<_> = (0..2 + net % 3).map(|index| pin(index) as u32).collect();
        hypergraph.add_net(&Vec::from_iter(pins), 1);
    }
    hypergraph
}

fn topics(vertices: u32, count: u32) -> Vec<u32> {
    (0..vertices).map(|vertex| vertex % count).collect()
}

/// With repeated, empty and single-pin nets, and costs of 0.
fn hypergraphs(weights: impl Strategy<Value = Vec<Weight>>) -> impl Strategy<Value = Hypergraph> {
    let cost = prop_oneof![8 => 0..4u64, 1 => Just(1 << 40)];
    let nets = prop::collection::vec((prop::collection::vec(0..1000u32, 0..6), cost), 0..120);
    (weights, nets).prop_map(|(weights, nets)| {
        let (vertices, mut hypergraph) = (weights.len() as u32, Hypergraph::new(weights));
        for (pins, cost) in nets {
            let pins: BTreeSet<_> = pins.iter().map(|pin| pin % vertices).collect();
            hypergraph.add_net(&Vec::from_iter(pins.into_iter().rev()), cost);
        }
        hypergraph
    })
}

fn unit_weights(vertices: std::ops::Range<usize>) -> impl Strategy<Value = Vec<Weight>> {
    vertices.prop_map(|vertices| vec![[1, 0]; vertices])
}

fn any_parts(vertices: usize, count: usize, seed: u64) -> Vec<u32> {
    (0..vertices).map(|vertex| Seed(seed).below(vertex, count) as u32).collect()
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn reductions_never_change_a_cut(hypergraph in hypergraphs(unit_weights(1..12)), seed: u64) {
        let (images, coarse) = (any_parts(hypergraph.vertices(), 7, seed), any_parts(7, 4, !seed));
        let parts: Vec<_> = images.iter().map(|&image| coarse[image as usize]).collect();
        let expected = naive_cut(&hypergraph, &parts);
        prop_assert_eq!(hypergraph.cut(&parts), expected);
        prop_assert_eq!(contract(&hypergraph, &images, 7, 2).cut(&coarse), expected);

        let nets = hypergraph.each_net().map(|(pins, _)| pins.to_vec());
        let distinct: BTreeSet<_> = nets.collect();
        let reduced = hypergraph.with_identical_nets_merged(2);
        prop_assert_eq!((reduced.nets(), reduced.cut(&parts)), (distinct.len(), expected));
    }

    #[test]
    fn every_gain_is_the_fall_in_the_cut(
        hypergraph in hypergraphs(unit_weights(1..40)),
        count in 2..30usize,
        seed: u64,
    ) {
        let vertices = hypergraph.vertices();
        let parts = any_parts(vertices, count, seed);
        let mut assignment = Assignment::new(&hypergraph, &vec![[9, 0]; count], parts, 1);
        for (vertex, to) in any_parts(60, vertices, !seed).into_iter().zip(any_parts(60, count, 1)) {
            if assignment.part(vertex) == to {
                continue;
            }
            let mut gains = vec![None; count];
            let stay = assignment.for_each_move(vertex, |_, to, gain| gains[to as usize] = Some(gain));
            let promised = assignment.cut() - gains[to as usize].unwrap_or(-stay);
            assignment.shift(vertex, to, |_| ());
            let cut = naive_cut(&hypergraph, assignment.parts()) as i64;
            prop_assert_eq!((assignment.cut(), promised), (cut, cut));
        }
    }

    #[test]
    fn equal_vertices_are_always_balanced(
        hypergraph in hypergraphs(unit_weights(1..90)),
        count in 1..100usize,
    ) {
        prop_assert!(is_balanced(&hypergraph, &split(&hypergraph, count), count));
    }

    #[test]
    fn any_weights_and_fixed_vertices_get_valid_parts(
        mut hypergraph in hypergraphs(prop::collection::vec(
            prop::array::uniform2(prop_oneof![9 => 0..5u64, 1 => 0..1u64 << 40]),
            1..90,
        )),
        count in 1..20usize,
        step in 1..9usize,
    ) {
        let homes = (0..).zip(any_parts(hypergraph.vertices(), count, 2)).step_by(step);
        homes.clone().for_each(|(vertex, part)| hypergraph.fix(vertex, part));
        let parts = split(&hypergraph, count);
        prop_assert!(parts.iter().all(|&part| (part as usize) < count));
        prop_assert!(homes.clone().all(|(vertex, part)| parts[vertex as usize] == part));
    }
}

#[test]
fn small_bisections_match_brute_force() {
    let misses = (20..60).filter(|&nets| {
        let hypergraph = planted(vec![[1, 0]; 12], 1, nets);
        let halves = (0..1u32 << 12).filter(|set| set.count_ones() == 6);
        let cut = |set: u32| hypergraph.cut(&Vec::from_iter((0..12).map(|bit| set >> bit & 1)));
        halves.map(cut).min() != Some(hypergraph.cut(&split(&hypergraph, 2)))
    });
    assert_eq!(misses.collect::<Vec<_>>(), [0usize; 0]);
}

#[test]
fn planted_topics_are_found_for_any_number_of_parts() {
    for count in [2, 3, 7, 70] {
        let hypergraph = planted(vec![[1, 0]; 4200], count, 42_000);
        let parts = split(&hypergraph, count);
        assert!(is_balanced(&hypergraph, &parts, count), "{count} parts");
        let planted = hypergraph.cut(&topics(4200, count as u32));
        assert!(hypergraph.cut(&parts) <= planted, "{count} parts");
    }
}

#[test]
fn two_constraints_are_met_even_against_the_topics() {
    let weights = (0..4000).map(|vertex| [if vertex % 8 < 2 { 20 + vertex % 61 } else { 2 }, 10]);
    let hypergraph = planted(weights.collect(), 8, 20_000);
    assert!(is_balanced(&hypergraph, &split(&hypergraph, 8), 8));
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let hypergraph = planted((0..9000).map(|v| [1 + v % 9, v % 4]).collect(), 5, 90_000);
    let run = |seed, threads| {
        partition(
            &hypergraph,
            &Goal { parts: 6, imbalance: 0.03, seed },
            threads,
            &Phase::default(),
        )
    };
    let expected = run(1, 1);
    assert!(run(1, 2) == expected && run(1, 5) == expected);
    assert!(run(2, 2) != expected);
}

#[test]
fn repartitioning_moves_more_as_iterations_grow_and_never_loses_to_staying() {
    let base = planted(vec![[1, 0]; 2000], 4, 10_000);
    // Fixed vertices follow the free ones; one free vertex in 8 is away from its topic.
    let homes: Vec<u32> = (0..2000).map(|v| (v + u32::from(v / 4 % 8 == 0)) % 4).collect();
    let homes = [homes, topics(4, 4)].concat();
    let moved = [1, 30, 1_000_000].map(|iterations| {
        let mut model = Hypergraph::new([base.weights(), &[[0; 2]; 4]].concat());
        base.each_net().for_each(|(pins, _)| model.add_net(pins, iterations));
        (0..4).for_each(|part| model.fix(2000 + part, part));
        for vertex in 0..2000 {
            model.add_net(&[2000 + homes[vertex as usize], vertex], 50 << (vertex % 7));
        }
        let parts = split(&model, 4);
        assert!(is_balanced(&model, &parts, 4) && model.cut(&parts) <= model.cut(&homes));
        parts.iter().zip(&homes).filter(|(part, home)| part != home).count()
    });
    assert!(moved[0] == 0 && moved[1] > 0 && moved[1] < moved[2] && moved[2] < 300, "{moved:?}");
}

#[test]
fn a_sample_is_small_and_estimates_the_cut() {
    let hypergraph = planted(vec![[1, 0]; 600], 3, 60_000);
    let (sampled, parts) = (sample(&hypergraph, 30_000, Seed(1), 2), any_parts(600, 5, 1));
    let ratio = sampled.cut(&parts) as f64 / hypergraph.cut(&parts) as f64;
    assert!(sampled.pins() < 31_000 && (0.95..1.05).contains(&ratio), "{ratio}");
}

#[test]
fn many_nets_merge_alike_on_any_number_of_threads() {
    let hypergraph = planted(vec![[1, 0]; 200], 2, 100_000);
    let distinct: BTreeSet<_> = hypergraph.each_net().map(|(pins, _)| pins).collect();
    let [one, three] = [1, 3].map(|threads| hypergraph.clone().with_identical_nets_merged(threads));
    assert!(one.nets() == distinct.len() && one.each_net().eq(three.each_net()));
    assert_eq!(one.cut(&topics(200, 7)), hypergraph.cut(&topics(200, 7)));
}

#[test]
fn nothing_to_cut_or_to_weigh_is_no_obstacle() {
    assert!(split(&Hypergraph::default(), 4).is_empty());
    let loose = Hypergraph::new(vec![[3, 0]; 9000]);
    assert!(is_balanced(&loose, &split(&loose, 7), 7));
    let weightless = planted(vec![[0, 0]; 900], 3, 2000);
    assert!(split(&weightless, 3).iter().all(|&part| part < 3));
    let few = planted(vec![[5, 0]; 10], 1, 30);
    assert_eq!(BTreeSet::from_iter(split(&few, 4096)).len(), 10);
}

#[test]
fn a_vertex_heavier_than_a_part_is_left_alone() {
    let mut weights = vec![[1, 0]; 1000];
    (weights[3], weights[4]) = ([5000, 0], [4000, 0]);
    let hypergraph = planted(weights, 1, 3000);
    let mut loads = loads(&hypergraph, &split(&hypergraph, 20), 20, 0);
    loads.sort();
    assert!(loads[17] <= 515 && loads[18..] == [4000, 5000], "{loads:?}");
}

#[test]
fn large_vertices_are_packed_where_single_moves_fail() {
    let mut hypergraph = Hypergraph::new([60, 40].repeat(9).iter().map(|&w| [w, 0]).collect());
    (2..18).for_each(|vertex| hypergraph.add_net(&[vertex - 2, vertex], 9));
    let parts = split(&hypergraph, 9);
    assert_eq!(Loads::of(&[[100, 0]; 9], hypergraph.weights(), &parts).overload(), 0.0);
}

#[test]
fn a_huge_net_and_a_huge_star_are_cut_no_more_than_they_must_be() {
    let mut hypergraph = Hypergraph::new(vec![[1, 0]; 120_000]);
    hypergraph.add_net(&topics(120_000, 120_000), 1);
    (1..120_000).for_each(|leaf| hypergraph.add_net(&[0, leaf], 1));
    let parts = split(&hypergraph, 4);
    assert!(is_balanced(&hypergraph, &parts, 4));
    assert_eq!(hypergraph.cut(&parts), 3 + 120_000 - 30_900);
}

#[test]
fn nets_across_very_many_parts_do_not_hide_the_others() {
    let mut hypergraph = planted(vec![[1, 0]; 6000], 300, 30_000);
    hypergraph.add_net(&topics(6000, 6000), 1);
    let parts = split(&hypergraph, 300);
    assert!(is_balanced(&hypergraph, &parts, 300));
    assert!(hypergraph.cut(&parts) <= hypergraph.cut(&topics(6000, 300)) * 11 / 10);
}

#[test]
fn the_phase_advances_by_its_steps_exactly() {
    #[derive(Clone, Default)]
    struct Count(Arc<AtomicU64>);
    impl Bar for Count {
        fn advance(&self, amount: u64) {
            self.0.fetch_add(amount, Ordering::Relaxed);
        }
        fn describe(&self, _: &str) {}
    }
    impl Observer for Count {
        fn begin(&self, _: &str, _: Option<u64>) -> Option<Box<dyn Bar>> {
            Some(Box::new(self.clone()))
        }
        fn note(&self, _: &str) {}
        fn warn(&self, _: &str) {}
    }
    for parts in [1, 3] {
        let count = Count::default();
        let phase = Progress::to(Arc::new(count.clone())).phase("partitioning", STEPS);
        let goal = Goal { parts, imbalance: 0.03, seed: 1 };
        partition(&planted(vec![[1, 0]; 3000], 3, 9000), &goal, 2, &phase);
        assert_eq!(count.0.load(Ordering::Relaxed), STEPS);
    }
}
