//! Models of random graphs against cuts that are counted by their definitions.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::budget::MIB;
use crate::ownership::Direction;
use crate::testing::{SmallGraph, cases, graphs};

fn directions() -> impl Strategy<Value = Direction> {
    prop::sample::select(vec![Direction::Rowwise, Direction::Columnwise])
}

/// Any model; with sites, `sites.tsv` in `folder` puts each page in one of a few.
fn settings() -> impl Strategy<Value = (Settings, u32)> {
    let (grains, models) = (
        prop::sample::select(vec![Grain::Site, Grain::Page]),
        prop::sample::select(vec![Model::Hypergraph, Model::Graph]),
    );
    (
        1..9usize,
        directions(),
        grains,
        models,
        any::<bool>(),
        prop_oneof![Just(0.03), Just(9.0)],
        0..20u32,
    )
        .prop_map(|(parts, direction, grain, model, has_two_constraints, imbalance, sites)| {
            (
                Settings {
                    grain,
                    model,
                    has_two_constraints,
                    imbalance,
                    ..Settings::new(parts, direction)
                },
                sites,
            )
        })
}

/// Has the settings take `sites` sites from a file, or with none, infer them.
fn with_sites(settings: Settings, sites: u32, graph: &SmallGraph, folder: &Path) -> Settings {
    let rows: String = (0..graph.pages as u32)
        .map(|page| format!("{page} s{}\n", page * page / 7 % sites.max(1)))
        .collect();
    std::fs::write(folder.join("sites"), rows).unwrap();
    Settings {
        sites: (sites > 0 && settings.needs_sites()).then(|| SiteRule::File(folder.join("sites"))),
        ..settings
    }
}

/// The entries that an iteration sends, and the links between parts, in A₁₁.
fn crossing(graph: &SmallGraph, direction: Direction, part_of: &[u16]) -> (u64, u64) {
    let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = graph.links.iter().copied().unzip();
    let part = |page: u32| part_of[page as usize];
    let links = graph.links.iter().filter(|(source, target)| {
        targets.contains(source) && sources.contains(target) && part(*source) != part(*target)
    });
    let entry = |&(source, target): &_| {
        if direction == Direction::Rowwise {
            (source, part(target))
        } else {
            (target, part(source))
        }
    };
    (links.clone().map(entry).collect::<BTreeSet<_>>().len() as u64, links.count() as u64)
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn compression_never_changes_the_cut_of_a_partition_that_respects_the_sites(
        graph in graphs(), (settings, sites) in settings(), choices in prop::collection::vec(0..1000u32, 350),
    ) {
        let (work, folder) = (Workspace::for_test(200 * MIB, 2), tempfile::tempdir().unwrap());
        let (imported, settings) = (graph.import(&work), with_sites(settings, sites, &graph, folder.path()));
        let problem = Problem::new(&imported, &settings, &work).unwrap();
        let parts: Vec<_> = choices[..problem.model.vertices()].iter().map(|choice| choice % settings.parts as u32).collect();
        let part_of: Vec<_> = problem.vertices.of_page.iter().map(|&vertex| parts.get(vertex as usize).map_or(0, |&part| part as u16)).collect();
        let (entries, links) = crossing(&graph, settings.direction, &part_of);
        prop_assert_eq!(problem.model.cut(&parts), if settings.model == Model::Graph { links } else { entries });
        // The vertices weigh 2 for each link of A₁₁ and 10 for each of its pages.
        let alone: Vec<_> = (0..graph.pages as u16).collect();
        let loops = graph.links.iter().filter(|(source, target)| source == target).count() as u64;
        let weight = 2 * (crossing(&graph, settings.direction, &alone).1 + loops) + 10 * problem.account.sizes[0].vertices;
        prop_assert_eq!(problem.model.weights().iter().flatten().sum::<u64>(), weight);
        prop_assert!(problem.account.sizes.is_sorted_by(|a, b| a.pins >= b.pins || a.stage == "links"), "{:?}", problem.account.sizes);
    }

    #[test]
    fn an_answer_s_figures_are_those_of_its_parts(
        graph in graphs(), (settings, sites) in settings(),
        from in prop::option::of((prop::sample::select(vec![Origin::PageHash, Origin::SiteHash]), directions(), 1..30u64)),
    ) {
        let (work, folder) = (Workspace::for_test(200 * MIB, 2), tempfile::tempdir().unwrap());
        let repartition = from.map(|(origin, held, expected_iterations)| Repartition { origin, held, expected_iterations });
        let (imported, settings) = (graph.import(&work), with_sites(Settings { repartition, ..settings }, sites, &graph, folder.path()));
        let mut problem = Problem::new(&imported, &settings, &work).unwrap();
        let answer = problem.solve().unwrap();
        let (entries, links) = crossing(&graph, settings.direction, &answer.part_of);
        prop_assert_eq!(problem.traffic(&answer).unwrap().volume, entries);
        prop_assert_eq!(answer.part_of.iter().max(), Some(&(settings.parts as u16 - 1)));
        // A page that only fills the last part is not the model's doing.
        prop_assume!(answer.placement.ranges.range(settings.parts - 1).len() > 1);
        prop_assert_eq!(answer.cut, Some(if settings.model == Model::Graph { links } else { entries }));
        if let Some((start, from)) = problem.start.as_ref().zip(settings.repartition.as_ref()) {
            let end = |direction, &(source, target): &(u32, u32)| if direction == Direction::Rowwise { target } else { source } as usize;
            let moved = graph.links.iter().filter(|link| start.part_of[end(from.held, link)] != answer.part_of[end(settings.direction, link)]);
            let moved = moved.count() as u64;
            prop_assert_eq!(answer.migration, Some(moved));
            let origin = problem.origin().unwrap().unwrap();
            let tight = Workspace::for_test(100, 1);
            prop_assert_eq!(answer.placement.links_moved(settings.direction, (&origin, from.held), &imported.links, &tight).unwrap(), moved);
        }
    }
}
