//! The in-memory schemes, over random ranks, threads, pieces and methods.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::{Question, distance, questions, questions_from_any_start, values};
use crate::blocks::Blocks;
use crate::budget::MIB;
use crate::comm::Cluster;
use crate::disk::Workspace;
use crate::scheme::Sole;
use crate::scheme::in_memory::{InMemory, Settings};
use crate::solve::{Goal, Method, Recipe, Solution, solve};
use crate::store::{SchemeName, Split, Wanted};
use crate::testing::{SmallGraph, cases, graphs, graphs_with_any_weights};

#[derive(Clone, Debug)]
struct Setting {
    scheme: SchemeName,
    /// One for each rank.
    local_steps: Vec<u32>,
    split: Split,
    lumps: bool,
    threads: usize,
    piece_rows: usize,
}

fn settings() -> impl Strategy<Value = Setting> {
    let schemes = prop::sample::select(vec![SchemeName::Rowwise, SchemeName::Columnwise]);
    let steps = prop::sample::select(vec![1, 2, 3, 7])
        .prop_flat_map(|ranks| prop::collection::vec(1..4u32, ranks));
    let splits = prop::sample::select(vec![Split::Pages, Split::Links]);
    (
        schemes,
        steps,
        splits,
        prop::bool::weighted(0.7),
        1..4usize,
        prop::sample::select(vec![3, 20, 8192]),
    )
        .prop_map(|(scheme, local_steps, split, lumps, threads, piece_rows)| Setting {
            scheme,
            local_steps,
            split,
            lumps,
            threads,
            piece_rows,
        })
}

fn methods() -> impl Strategy<Value = Method> {
    prop::sample::select(<Method as clap::ValueEnum>::value_variants())
}

struct Found {
    scores: Vec<f64>,
    solution: Solution,
    ranges: Blocks,
    bytes_sent: u64,
    /// On rank 0.
    reductions: u64,
}

fn run(
    graph: &SmallGraph,
    question: &Question,
    setting: &Setting,
    recipe: Recipe,
    goal: Goal,
) -> Found {
    let (work, steps) = (Workspace::for_test(MIB, setting.threads), &setting.local_steps);
    let wanted = Wanted { scheme: setting.scheme, parts: steps.len(), split: Some(setting.split) };
    let store = graph.store_for(wanted, Default::default(), &work);
    let (kind, layout) = store.manifest().layouts[0].parts().unwrap();
    let Setting { lumps, piece_rows, .. } = *setting;
    let settings = Settings {
        direction: kind.direction(),
        lumps,
        has_local_steps: true,
        jump_vectors: 2,
        piece_rows,
    };
    let body = |comm: &mut crate::comm::Comm| {
        let recipe = Recipe {
            local_steps: steps[comm.rank()],
            most_local_steps: *steps.iter().max().unwrap(),
            ..recipe
        };
        let surfer =
            question.surfer(graph.pages, &work).part(layout.ranges().range(comm.rank()), &work)?;
        let mut scheme =
            InMemory::new(comm, &store.share_of(0).folder, layout, settings, &surfer, &work)?;
        let solution =
            solve(&mut Sole(&mut scheme), 1, question.damping, (recipe, goal), None, &work)?[0];
        Ok(Found {
            scores: values(&scheme.into_scores(solution.total)?, &work),
            solution,
            ranges: layout.ranges(),
            bytes_sent: comm.all_gather(&[comm.counters.bytes_sent.get()])?.iter().sum(),
            reductions: comm.counters.reductions.get(),
        })
    };
    let mut ranks = Cluster::Threads(steps.len()).run(body).unwrap();
    Found {
        scores: ranks.iter().flat_map(|found| found.scores.clone()).collect(),
        ..ranks.remove(0)
    }
}

/// The entries that an iteration must send, by the definition of the cut.
fn cut(graph: &SmallGraph, setting: &Setting, ranges: &Blocks) -> u64 {
    let is_core = |page| {
        graph.links.iter().any(|link| link.0 == page)
            && graph.links.iter().any(|link| link.1 == page)
    };
    let owner = |page: u32| ranges.find(page as usize);
    let crossing = graph.links.iter().filter(|&&(source, target)| {
        owner(source) != owner(target) && (!setting.lumps || is_core(source) && is_core(target))
    });
    let entry = |&(source, target): &(u32, u32)| match setting.scheme {
        SchemeName::Rowwise => (source, owner(target)),
        _ => (target, owner(source)),
    };
    crossing.map(entry).collect::<BTreeSet<_>>().len() as u64
}

/// Algorithm 7 of Migallón, Migallón and Penadés on whole vectors, to the end of `rounds` exchanges
/// and before the last one's blend. `None` if an entry goes below zero, which ours prevent.
fn by_the_paper(
    graph: &SmallGraph,
    question: &Question,
    setting: &Setting,
    ranges: &Blocks,
    recipe: Recipe,
    rounds: usize,
) -> Option<Vec<f64>> {
    let ([teleport, dangling], damping) = (question.vectors(graph.pages), question.damping);
    let step = |x: &[f64]| {
        let total: f64 = x.iter().sum();
        graph.step(x, damping, &teleport.iter().map(|t| t * total).collect::<Vec<_>>(), &dangling)
    };
    let opening = if recipe.method == Method::Mstep { 0 } else { recipe.extrapolate as usize + 2 };
    let (mut iterates, mut result) = (vec![teleport.clone()], teleport.clone());
    for round in 0..rounds {
        for (pages, &steps) in ranges.ranges().zip(&setting.local_steps) {
            let mut y = iterates[round].clone();
            for _ in 0..if round < opening { 1 } else { steps } {
                let next = step(&y);
                y[pages.clone()].copy_from_slice(&next[pages.clone()]);
            }
            result[pages.clone()].copy_from_slice(&y[pages]);
        }
        let (weight, other) = match recipe.method {
            _ if round + 1 == opening => {
                (1.0 / (1.0 - damping.powi(recipe.extrapolate as i32)), &iterates[2])
            }
            Method::Relems if round >= opening => (recipe.relax, &iterates[round]),
            _ => (1.0, &result),
        };
        iterates.push(
            result
                .iter()
                .zip(other)
                .map(|(new, old)| weight * new + (1.0 - weight) * old)
                .collect(),
        );
    }
    let total: f64 = result.iter().sum();
    iterates
        .iter()
        .flatten()
        .all(|&entry| entry >= 0.0)
        .then(|| result.iter().map(|score| score / total).collect())
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn the_bound_holds_for_every_method_after_any_number_of_passes(
        graph in graphs_with_any_weights(), question in questions_from_any_start(), setting in settings(), method in methods(),
        extrapolate in 1..5u32, relax in 0.5..1.3, max_passes in 0..25u64,
    ) {
        let recipe = Recipe { extrapolate, relax, ..Recipe::of(method) };
        let max_passes = if relax > 1.0 { max_passes.min(10) } else { max_passes };
        let Found { scores, solution, .. } = run(&graph, &question, &setting, recipe, Goal { tolerance: Some(1e-10), max_passes });
        let error = question.error(&graph, &scores);
        prop_assert!(error <= solution.error_bound && solution.passes <= max_passes, "error {error:e}, {solution:?}");
        prop_assert!(scores.iter().all(|score| score.is_sign_positive()));
        prop_assert!((scores.iter().sum::<f64>() - 1.0).abs() < 1e-13);
    }

    #[test]
    fn every_method_reaches_the_tolerance(graph in graphs_with_any_weights(), question in questions_from_any_start(), setting in settings(), method in methods()) {
        // Starting threads for each of thousands of tiny steps would only be slow.
        let setting = Setting { threads: if question.damping > 0.9 { 1 } else { setting.threads }, ..setting };
        let goal = Goal { tolerance: Some(1e-9), max_passes: 100_000 };
        let Found { scores, solution, .. } = run(&graph, &question, &setting, Recipe::of(method), goal);
        prop_assert!(question.error(&graph, &scores) <= solution.error_bound && solution.error_bound <= 1e-9, "{solution:?}");
    }

    #[test]
    fn a_power_iteration_is_the_definition_and_sends_the_cut_with_one_reduction(
        graph in graphs(), question in questions(), setting in settings(), iterations in 0..6u64,
    ) {
        let goal = Goal { tolerance: None, max_passes: iterations };
        let found = run(&graph, &question, &setting, Recipe::of(Method::Power), goal);
        let [teleport, dangling] = question.vectors(graph.pages);
        let expected = (0..iterations).fold(teleport.clone(), |x, _| graph.step(&x, question.damping, &teleport, &dangling));
        prop_assert!(distance(&found.scores, &expected) < 1e-13);
        prop_assert_eq!((found.reductions, found.bytes_sent), (iterations, 8 * iterations * cut(&graph, &setting, &found.ranges)));
        let single = Setting { local_steps: vec![1; setting.local_steps.len()], threads: 1, ..setting };
        prop_assert_eq!(found.scores, run(&graph, &question, &single, Recipe::of(Method::Mstep), goal).scores);
    }

    #[test]
    fn the_multistep_methods_give_the_paper_s_iterates(
        graph in graphs(), question in questions(), setting in settings(),
        method in prop::sample::select(vec![Method::Mstep, Method::Ems, Method::Relems]),
        extrapolate in 2..7u32, later_rounds in 1..4u64,
    ) {
        let (setting, recipe) = (Setting { lumps: false, ..setting }, Recipe { extrapolate, relax: 0.9, ..Recipe::of(method) });
        let opening = if method == Method::Mstep { 0 } else { u64::from(extrapolate) + 2 };
        let max_passes = opening + later_rounds * u64::from(*setting.local_steps.iter().max().unwrap());
        let found = run(&graph, &question, &setting, recipe, Goal { tolerance: None, max_passes });
        prop_assert_eq!(found.reductions, opening + later_rounds);
        let expected = by_the_paper(&graph, &question, &setting, &found.ranges, recipe, found.reductions as usize);
        prop_assume!(expected.is_some());
        prop_assert!(distance(&found.scores, &expected.unwrap()) < 1e-12);
    }
}
