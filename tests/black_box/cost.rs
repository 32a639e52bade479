//! Cost reports: closed forms, prediction against measurement, and each form of output.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::support::*;

const COSTS: [&str; 3] = ["disk", "memory", "synchronization"];
const RATES: &str = "--disk-rate 100MB/s --network-rate 100Mbit/s --latency 0.1ms --link-rate 200M";

#[track_caller]
fn report(sandbox: &Sandbox, flags: &str) -> Value {
    sandbox.ok(&format!("cost {flags} {RATES} -o c.json"));
    sandbox.json("c.json")
}

fn rows(report: &Value) -> &[Value] {
    report["rows"].as_array().unwrap()
}

fn row<'a>(report: &'a Value, scheme: &str, ranks: u64) -> &'a Value {
    rows(report).iter().find(|row| row["scheme"] == scheme && row["ranks"] == ranks).unwrap()
}

/// Each predicted range with its measurement.
fn figures(row: &Value) -> impl Iterator<Item = [u64; 3]> {
    COSTS.into_iter().flat_map(move |cost| {
        ["total", "busiest_rank"].map(|scope| {
            let predicted = &row["predicted"][cost][scope];
            [&predicted["low"], &row["measured"][cost][scope], &predicted["high"]]
                .map(|figure| figure.as_u64().unwrap())
        })
    })
}

#[track_caller]
pub fn assert_agrees(row: &Value) {
    assert!(figures(row).all(|[low, measured, high]| low == measured && measured == high), "{row}");
}

fn totals(row: &Value, column: &str) -> [i64; 3] {
    COSTS.map(|cost| row[column][cost]["total"].as_i64().unwrap())
}

/// `clusters` complete graphs of `size` pages each.
fn cliques(clusters: u32, size: u32) -> Sandbox {
    let links = (0..clusters * size)
        .flat_map(|source| (0..size).map(move |target| (source, source / size * size + target)));
    Sandbox::with("g.u32", binary(links))
}

#[test]
fn separate_equal_clusters_need_no_synchronization() {
    let report = report(&cliques(4, 10), "g.u32 --ranks 4 --precision single --measure");
    let (l, v) = (8 * 40 + 4 * 400, 4 * 40);
    rows(&report).iter().for_each(assert_agrees);
    let partition = row(&report, "partition", 4);
    assert_eq!(
        [totals(partition, "paper"), totals(partition, "measured")],
        [[l + 2 * 2 * v, v, 0]; 2]
    );
    assert_eq!(partition["paper"]["disk_best_to_worst"]["low"], l + 2 * v);
    let split = row(&report, "split-accumulate", 4);
    assert_eq!(
        [totals(split, "paper"), totals(split, "measured")],
        [[l * 11 / 10 + 4 * v, 2 * v, 0], [l + 4 * v, 2 * v, 0]]
    );
    assert_eq!(split["paper"]["epsilon_prime"], serde_json::json!({"guessed": 0.1, "true": 0.0}));
    let block = row(&report, "block", 4);
    assert_eq!(
        [totals(block, "paper"), totals(block, "measured")],
        [[l * 12 / 10 + 8 * v, v, 3 * v], [l + 4 * 40 + 8 * v, v, 3 * v]]
    );
}

#[test]
fn a_complete_graph_is_the_worst_case() {
    let sandbox = cliques(1, 40);
    let (real, from_counts) = (
        report(&sandbox, "g.u32 --ranks 4 --precision single --measure"),
        report(&sandbox, "--pages 40 --links 1600 --ranks 4 --precision single"),
    );
    let (l, v, partition) = (8 * 40 + 4 * 1600, 4 * 40, row(&real, "partition", 4));
    rows(&real).iter().for_each(assert_agrees);
    assert_eq!(
        [totals(partition, "paper"), totals(partition, "measured")],
        [[l + 2 * 4 * 2 * v, v, 3 * 2 * v]; 2]
    );
    // Equations 13 and 17 count an entry as one score, and so give half the packets.
    assert_eq!(partition["paper"]["disk_best_to_worst"]["high"], l + 2 * 4 * v);
    assert_eq!(
        partition["paper"]["synchronization_best_to_worst"],
        serde_json::json!({"low": 0, "high": 3 * v})
    );
    assert_eq!(row(&real, "block", 4)["paper"]["epsilon_prime"]["true"], 8.0 * 120.0 / l as f64);
    for scheme in SCHEMES {
        let highest = COSTS.map(|cost| {
            row(&from_counts, scheme, 4)["predicted"][cost]["total"]["high"].as_i64().unwrap()
        });
        assert_eq!(highest, totals(row(&real, scheme, 4), "measured"), "{scheme}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 30, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 50, ..Config::default() })]

    #[test]
    fn prediction_equals_measurement(
        links in (1..300u32).prop_flat_map(|pages| prop::collection::vec((0..pages, 0..pages), 1..900)),
        ranks in prop::array::uniform2(1..10u32),
        flags in prop::sample::subsequence(vec!["--precision single", "--packets per-link", "--split links", "--repeats count", "--pages 400", "--self-links drop"], 0..=6),
    ) {
        let sandbox = Sandbox::with("g.u32", binary(links));
        let report = report(&sandbox, &format!("g.u32 --ranks {},{} {} --measure --iterations 2", ranks[0], ranks[1], flags.join(" ")));
        rows(&report).iter().for_each(assert_agrees);
    }
}

#[test]
fn an_overflowing_combiner_and_a_spilling_tiled_scheme_are_predicted_too() {
    let (sandbox, pages) = (Sandbox::new(), 4_200_000u64);
    sandbox.write(
        "g.u32",
        binary((0..2 * pages).map(|link| ((link / 2) as u32, (link * link % (pages - 1)) as u32))),
    );
    let report = report(
        &sandbox,
        "g.u32 --ranks 1,2 --scheme tiled,partition,split-accumulate --memory 64M --threads 2 --measure --iterations 2",
    );
    let (partition, tiled) = (row(&report, "partition", 2), row(&report, "tiled", 1));
    let [low, measured, high] = figures(partition).next().unwrap();
    assert!(low < measured && measured <= high, "{partition}");
    assert!(figures(partition).all(|figures| figures.is_sorted()));
    assert_agrees(tiled);
    assert!(totals(tiled, "measured")[1] < 8 * pages as i64);
    assert_eq!(
        row(&report, "split-accumulate", 2)["not_measured"],
        "it does not fit in the memory at hand"
    );
}

#[test]
fn the_range_from_counts_alone_holds_a_real_graph() {
    let sandbox = Sandbox::new();
    sandbox.link("g", &project_file("bench-data/rust-docs.tsv.gz"));
    let real = report(&sandbox, "g");
    let ranges = report(&sandbox, &format!("--pages {} --links {}", real["pages"], real["links"]));
    assert_eq!((&ranges["from_counts_alone"], rows(&ranges).len()), (&true.into(), 30));
    for (exact, range) in rows(&real).iter().zip(rows(&ranges)) {
        for cost in COSTS {
            let (exact, range) =
                (&exact["predicted"][cost]["total"], &range["predicted"][cost]["total"]);
            assert!(
                [&range["low"], &exact["low"], &range["high"]].map(Value::as_u64).is_sorted(),
                "{exact} in {range}"
            );
        }
    }
}

#[test]
fn the_advice_follows_the_memory_and_the_rates() {
    let sandbox = Sandbox::new();
    let counts = "--pages 100000000 --links 1000000000 --ranks 1,2,4,8,16,64,256 --ram 256M";
    let report = report(&sandbox, counts);
    // 800 MB of scores in the 209 MiB that a process has for them.
    assert_eq!(
        [2, 4].map(|ranks| row(&report, "block", ranks)["fits"].as_bool().unwrap()),
        [false, true]
    );
    let [_, _, block, split, rowwise, _] =
        &report["recommendation"]["schemes"].as_array().unwrap()[..]
    else {
        panic!()
    };
    assert_eq!(
        (&block["fewest_ranks_that_fit"], &split["fewest_ranks_that_fit"]),
        (&4.into(), &6.into())
    );
    assert!(
        !row(&report, "rowwise", 16)["fits"].as_bool().unwrap()
            && rowwise["fewest_ranks_that_fit"].as_u64().unwrap() > 16
    );
    assert!(block["stops_helping_after"].as_u64().unwrap() <= 16);
    // Each of 4 ranks receives 600 MB at 12.5 MB/s.
    assert!(
        (48.0..48.5)
            .contains(&row(&report, "block", 4)["estimated"]["network_seconds"].as_f64().unwrap())
    );
    let best = |network: &str| {
        sandbox.ok(&format!("cost {counts} --disk-rate 100MB/s --network-rate {network}")).text()
    };
    assert!(
        best("1kbit/s").contains("Use tiled on 1 machine")
            && best("100Gbit/s").contains("on 256 machines")
    );
}

#[test]
fn every_form_has_the_report_and_a_file_s_name_stays_text() {
    let name = "<script>&\"g\"\u{1b}";
    let sandbox = Sandbox::with(name, SMALL);
    sandbox.ok(&format!("cost {name} --ranks 2,1 --measure -o c.html -o c.csv -o c.json -o c.txt"));
    let (html, csv, report) =
        (sandbox.text("c.html"), sandbox.text("c.csv"), sandbox.json("c.json"));
    assert!(
        html.contains("&lt;script&gt;&amp;&quot;g&quot;")
            && !html.contains("<script")
            && !html.contains("src=")
            && !html.contains("href=")
    );
    assert!(html.split_once("<body>\n").unwrap().1.starts_with("<h1>Use "));
    assert_eq!(html.matches("<svg ").count(), 5);
    assert!(sandbox.text("c.txt").starts_with("<script>&\"g\"\\u{1b}: 4 pages and 5 links\nUse "));
    assert_eq!(report["inputs"][0], name);
    let lines: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let column =
        lines[0].iter().position(|name| *name == "synchronization_total_measured").unwrap();
    assert!(
        lines[1..]
            .iter()
            .map(|line| line[column])
            .eq(["0", "16", "0", "24", "0", "32", "0", "24", "0", "24", "0", "16"])
    );
    assert_eq!(sandbox.listing().len(), 5);
}

#[test]
fn a_bad_count_rate_or_unit_is_refused() {
    let sandbox = Sandbox::with("g", SMALL);
    for (flags, word) in [
        ("g --ranks 2,0", "not 0"),
        ("g --ranks 2,x", "--ranks"),
        ("g --disk-rate 0", "at least 1"),
        ("g --disk-rate -3MB/s", "negative"),
        ("g --network-rate 5parsecs", "unknown unit `parsecs`"),
        ("g --latency 1week", "unknown unit `week`"),
        ("g --link-rate fast", "such as"),
        ("g --ram 1M", "64M"),
        ("g -o c.pdf", ".html"),
        ("--pages 5000000000 --links 9", "4294967295"),
        ("--pages 5 --links 9 --measure", "--measure"),
        ("--links 9", "--pages"),
        ("--pages 5", "INPUT"),
    ] {
        sandbox.run(&format!("cost {flags} -o c.html")).exits(2, &[word]);
    }
    assert_eq!(sandbox.listing(), ["g"]);
}
