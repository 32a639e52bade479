//! The tiled scheme, over random layouts, ranks and plans.

use proptest::prelude::*;

use super::{Question, distance, questions, questions_from_any_start, values};
use crate::budget::{Budget, MIB};
use crate::comm::{Cluster, Comm};
use crate::disk::Workspace;
use crate::scheme::tiled::{Plan, TiledScheme};
use crate::solve::{Goal, Method, Recipe, Solution, solve};
use crate::store::tiled::{Shape, Tiled};
use crate::store::{SchemeName, Split, Store, Wanted};
use crate::testing::{SmallGraph, cases, graphs_with_any_weights, shapes};

/// How the scheme is run: none of it but `threads` may change the result.
#[derive(Clone, Debug)]
struct Setting {
    threads: usize,
    workers: usize,
    band_exports: usize,
    /// For the scores, the border, the method, the jumps and the links.
    resident_bytes: [usize; 5],
}

fn settings() -> impl Strategy<Value = Setting> {
    let bytes = prop::array::uniform5(prop_oneof![Just(0), 0..2000usize, Just(MIB)]);
    (1..4usize, 1..6usize, prop_oneof![1..60usize, Just(MIB)], bytes).prop_map(
        |(threads, workers, band_exports, resident_bytes)| Setting {
            threads,
            workers,
            band_exports,
            resident_bytes,
        },
    )
}

fn run(
    store: &Store,
    question: &Question,
    setting: &Setting,
    method: Method,
    goal: Goal,
) -> (Vec<f64>, Solution) {
    run_together(store, std::slice::from_ref(question), setting, method, goal).remove(0)
}

fn run_together(
    store: &Store,
    questions: &[Question],
    setting: &Setting,
    method: Method,
    goal: Goal,
) -> Vec<(Vec<f64>, Solution)> {
    let work = Workspace::for_test(MIB, setting.threads);
    let ranges = store.manifest().layouts[0].ranges();
    let [scores, border, method_budget, jumps, links] =
        setting.resident_bytes.map(Budget::of_bytes);
    let plan = |_: &Tiled, _, _: &Workspace| {
        Ok(Plan {
            width: Plan::width(questions.len()),
            lag: 2 * setting.threads,
            workers: setting.workers,
            band_exports: setting.band_exports,
            method_bytes: method.bytes_per_page(),
            scores,
            border,
            method: method_budget,
            jumps,
            links,
        })
    };
    let body = |comm: &mut Comm| {
        let own = |question: &Question| {
            question.surfer(store.pages(), &work).part(ranges.range(comm.rank()), &work).unwrap()
        };
        let (surfers, layout): (Vec<_>, _) =
            (questions.iter().map(own).collect(), Tiled::open(store, comm.rank(), &work)?);
        let (mut scheme, method_work) = TiledScheme::new(comm, layout, &surfers, 0, plan, &work)?;
        let (damping, recipe) =
            (surfers[0].damping, Recipe { extrapolate: 2, ..Recipe::of(method) });
        let solutions =
            solve(&mut scheme, surfers.len(), damping, (recipe, goal), None, &method_work)?;
        let totals: Vec<_> = solutions.iter().map(|solution| solution.total).collect();
        let scores: Vec<_> =
            scheme.into_scores(&totals)?.iter().map(|scores| values(scores, &work)).collect();
        Ok((scores, solutions))
    };
    let ranks = Cluster::Threads(ranges.count()).run(body).unwrap();
    let whole =
        |vector: usize| ranks.iter().flat_map(|(scores, _)| scores[vector].clone()).collect();
    (0..questions.len()).map(|vector| (whole(vector), ranks[0].1[vector])).collect()
}

/// Half of them in one part.
fn layouts() -> impl Strategy<Value = (Wanted, Shape)> {
    let splits = prop::sample::select(vec![Split::Pages, Split::Links]);
    (prop_oneof![Just(1), 2..6usize], splits, shapes()).prop_map(|(parts, split, shape)| {
        (Wanted { scheme: SchemeName::Tiled, parts, split: Some(split) }, shape)
    })
}

fn methods() -> impl Strategy<Value = Method> {
    prop_oneof![3 => Just(Method::Auto), 1 => Just(Method::Power), 1 => Just(Method::GaussSeidel), 1 => Just(Method::Relems)]
}

proptest! {
    #![proptest_config(cases(120))]

    #[test]
    fn the_bound_holds_after_any_number_of_passes(
        graph in graphs_with_any_weights(), (wanted, shape) in layouts(), question in questions_from_any_start(), setting in settings(), method in methods(),
        max_passes in 0..12u64,
    ) {
        let store = graph.store_for(wanted, shape, &Workspace::for_test(MIB, 2));
        let (scores, solution) = run(&store, &question, &setting, method, Goal { tolerance: Some(1e-10), max_passes });
        let error = question.error(&graph, &scores);
        prop_assert!(error <= solution.error_bound, "error {error:e}, {solution:?}");
        prop_assert!(scores.iter().all(|score| score.is_sign_positive()));
        prop_assert!((scores.iter().sum::<f64>() - 1.0).abs() < 1e-13);
    }

    #[test]
    fn fixed_iterations_are_the_definition_applied_so_often(
        graph in graphs_with_any_weights(), (wanted, shape) in layouts(), question in questions(), setting in settings(), iterations in 0..6u64,
    ) {
        let store = graph.store_for(wanted, shape, &Workspace::for_test(MIB, 2));
        let (scores, solution) = run(&store, &question, &setting, Method::Power, Goal { tolerance: None, max_passes: iterations });
        let [teleport, dangling] = question.vectors(graph.pages);
        let expected = (0..iterations).fold(teleport.clone(), |x, _| graph.step(&x, question.damping, &teleport, &dangling));
        prop_assert!(distance(&scores, &expected) < 1e-13);
        prop_assert_eq!(solution.passes, iterations);
    }
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn auto_reaches_the_tolerance_with_the_same_bits_under_any_plan(
        graph in graphs_with_any_weights(), (wanted, shape) in layouts(), question in questions_from_any_start(), setting in settings(),
    ) {
        let (store, goal) = (graph.store_for(wanted, shape, &Workspace::for_test(MIB, 2)), Goal { tolerance: Some(1e-10), max_passes: 5000 });
        let (scores, solution) = run(&store, &question, &setting, Method::Auto, goal);
        prop_assert!(question.error(&graph, &scores) <= solution.error_bound && solution.error_bound <= 1e-10, "{solution:?}");
        let roomy = Setting { workers: 1, band_exports: MIB, resident_bytes: [MIB; 5], ..setting };
        prop_assert_eq!(scores, run(&store, &question, &roomy, Method::Auto, goal).0);
    }

    #[test]
    fn vectors_that_share_their_steps_keep_their_bounds_and_their_bits_under_any_plan(
        graph in graphs_with_any_weights(), (wanted, shape) in layouts(), setting in settings(), method in methods(),
        mut questions in prop::collection::vec(questions_from_any_start(), 2..=8),
        damping in 0.0..0.9, max_passes in prop_oneof![0..14u64, Just(1000)],
    ) {
        questions.iter_mut().for_each(|question| question.damping = damping);
        let (store, goal) = (graph.store_for(wanted, shape, &Workspace::for_test(MIB, 2)), Goal { tolerance: Some(1e-10), max_passes });
        let roomy = Setting { workers: 1, band_exports: MIB, resident_bytes: [MIB; 5], ..setting };
        let [found, with_room] = [setting, roomy].map(|setting| run_together(&store, &questions, &setting, method, goal));
        for ((question, (scores, solution)), (same, _)) in questions.iter().zip(found).zip(with_room) {
            prop_assert!(question.error(&graph, &scores) <= solution.error_bound, "{solution:?}");
            prop_assert!(solution.error_bound <= 1e-10 || solution.passes == max_passes.min(14), "{solution:?}");
            prop_assert_eq!(scores, same);
        }
    }
}

/// Rounded shares can keep up a swing between two blocks, which only double precision ends.
#[test]
fn a_cycle_through_the_blocks_reaches_a_tolerance_past_single_precision() {
    let links = (0..40).flat_map(|page| [(page, 40 + page * 7 % 40), (40 + page, page / 3)]);
    let graph = SmallGraph { pages: 80, links: links.collect(), weights: None };
    let (wanted, work) =
        (Wanted { scheme: SchemeName::Tiled, parts: 1, split: None }, Workspace::for_test(MIB, 2));
    let store = graph.store_for(wanted, Shape { block_pages: 7, ..Shape::default() }, &work);
    let setting = Setting { threads: 8, workers: 1, band_exports: 20, resident_bytes: [MIB; 5] };
    let question = Question { damping: 0.99, weights: [None, None], start: None, is_sparse: false };
    let goal = Goal { tolerance: Some(1e-11), max_passes: 3500 };
    for method in [Method::Auto, Method::GaussSeidel] {
        let (scores, solution) = run(&store, &question, &setting, method, goal);
        assert!(question.error(&graph, &scores) <= 1e-11, "{solution:?}");
        assert!(solution.error_bound <= 1e-11, "{solution:?}");
    }
}
