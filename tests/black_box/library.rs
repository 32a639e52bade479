//! The public API.

use streamrank::{
    Dangling, ErrorKind, Graph, Layouts, Links, Method, Order, Page, Partition, RankOptions,
    Repeats, Resources, Scale, Scheme,
};

use crate::support::*;

#[test]
fn a_converted_graph_opens_and_ranks_many_times() {
    let sandbox = Sandbox::with("a", "1 x\n1 x\n");
    sandbox.write("b", "1 2\nx 1\n");
    let resources =
        Resources::default().memory(64 << 20).threads(2).work_dir(sandbox.path("scratch"));
    let links = Links::at(sandbox.path("a")).and(sandbox.path("b")).repeats(Repeats::Count);
    Graph::convert(&links, sandbox.path("store"), &resources).unwrap();
    let graph = Graph::open(&Links::at(sandbox.path("store")), &resources).unwrap();
    assert_eq!((graph.pages(), graph.links()), (3, 4));
    for method in [Method::Auto, Method::Power] {
        let mut ranking =
            graph.rank(&RankOptions::default().method(method).dangling(Dangling::Uniform)).unwrap();
        let mut got = Vec::new();
        ranking.for_each(Order::Page, |page, score| got.push((page, score))).unwrap();
        assert!(got.iter().map(|row| &row.0).eq(&[
            Page::Id(1),
            Page::Id(2),
            Page::Label(b"x".into())
        ]));
        assert_eq!(ranking.top(1).unwrap(), got[..1]);
        ranking.write(sandbox.path("r.tsv")).unwrap();
        assert_close(
            &rows(&sandbox.text("r.tsv")).into_iter().collect(),
            &oracle(&pairs("1 x\n1 x\n1 2\nx 1")),
        );
    }
}

#[test]
fn a_ranking_outlives_its_graph_and_leaves_no_scratch() {
    let sandbox = Sandbox::with("g", "a b\n");
    let graph = Graph::open(
        &Links::at(sandbox.path("g")),
        &Resources::default().work_dir(sandbox.path("scratch")),
    )
    .unwrap();
    let ranking = graph.rank(&RankOptions::default().method(Method::Power).max_passes(1)).unwrap();
    drop(graph);
    assert_eq!(sandbox.listing(), ["g"]);
    assert!(!ranking.report().converged);
    assert_eq!(ranking.top(9).unwrap()[0].0.to_string(), "b");
}

#[test]
fn errors_say_who_can_fix_them() {
    let sandbox = Sandbox::with("store/tiled.index", "");
    sandbox.write("store/manifest.json", "{");
    let kind = |name: &str| {
        Graph::open(&Links::at(sandbox.path(name)), &Resources::default()).unwrap_err().kind()
    };
    assert_eq!([kind("absent"), kind("store")], [ErrorKind::Input, ErrorKind::Store]);
}

#[test]
fn a_partitioned_store_is_ranked_in_memory_by_any_method() {
    let (sandbox, sample) = (Sandbox::new(), project_file("bench-data/rust-docs.tsv.gz"));
    let resources = Resources::default().ranks(3).work_dir(sandbox.path("scratch"));
    let layouts = Layouts::of(Scheme::Columnwise).parts(3).partition(Partition::Auto);
    let graph = Graph::convert_to(&Links::at(&sample), sandbox.path("store"), &layouts, &resources)
        .unwrap();
    let options = RankOptions::default().scheme(Scheme::Columnwise).method(Method::Relems);
    let mut ranking = graph
        .rank(&options.local_steps([2, 3, 2]).extrapolate(12).relax(0.98).lumping(false))
        .unwrap();
    ranking.write(sandbox.path("r.tsv")).unwrap();
    assert_close(
        &rows(&sandbox.text("r.tsv")).into_iter().collect(),
        &oracle(&pairs(&gunzip(&sample))),
    );
    assert_eq!(ranking.report().passes, 14 + 3 * (ranking.report().synchronizations - 14));
}

#[test]
fn one_run_gives_a_ranking_for_each_teleport_file() {
    let sandbox = Sandbox::with("g", "a b 1\nb a 1\n");
    sandbox.write("first.txt", "a 1\n");
    sandbox.write("second.txt", "b 1\n");
    let resources = Resources::default().work_dir(sandbox.path("scratch"));
    let graph = Graph::open(&Links::at(sandbox.path("g")), &resources).unwrap();
    let files = ["first.txt", "second.txt"].map(|file| sandbox.path(file));
    let ranking = graph
        .rank(&RankOptions::default().damping(0.5).teleports(files).scale(Scale::Mean))
        .unwrap();
    assert!(ranking.columns().eq(["first", "second"]));
    assert_eq!(ranking.top_in(1, 1).unwrap()[0].0.to_string(), "b");
    assert_eq!(ranking.top_in(2, 1).unwrap_err().kind(), ErrorKind::Input);
    let mut thirds = Vec::new();
    ranking
        .for_each_row(Order::Page, |_, scores| {
            thirds.extend(scores.iter().map(|score| (3e6 * score).round()))
        })
        .unwrap();
    assert_eq!(thirds, [4e6, 2e6, 2e6, 4e6]);
}

#[test]
fn the_examples_rank_in_one_process() {
    let (sandbox, expected) = (Sandbox::with("g", SMALL), oracle(&pairs(SMALL)));
    let run = |name, arguments: &[&str]| {
        let mut command = sandbox.program(&example(name));
        command.args(arguments);
        Run::of(command, b"")
    };
    let top = format!("page\tscore\n{}", run("one_process", &["g"]).exits(0, &[]).text());
    assert_close(&rows(&top).into_iter().collect(), &expected);
    let said = run("under_mpi", &["g", "r.tsv"]).exits(0, &[]).text();
    assert_eq!(said, "rank 0 of 1: the best page is 2\n");
    assert_close(&rows(&sandbox.text("r.tsv")).into_iter().collect(), &expected);
}

#[test]
fn a_conversion_is_for_the_ranks_of_its_resources() {
    let sandbox = Sandbox::with("g", SMALL);
    let resources = Resources::default().ranks(2);
    Graph::convert(&Links::at(sandbox.path("g")), sandbox.path("store"), &resources).unwrap();
    assert!(sandbox.ok("info store").text().contains("2 parts"));
}

#[test]
fn warnings_reach_a_program_that_asks_for_them() {
    let sandbox = Sandbox::with("out.g", "% asym unweighted\n% 5 3 3\n1 2\n2 3\n");
    let (send, warnings) = std::sync::mpsc::channel();
    let resources =
        Resources::default().on_warning(move |text| send.send(text.to_owned()).unwrap());
    Graph::open(&Links::at(sandbox.path("out.g")), &resources).unwrap();
    let warning = warnings.try_recv().unwrap();
    assert!(warning.contains("out.g") && warning.contains('5'), "{warning}");
}
