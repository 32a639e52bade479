//! Ranks against closed forms and the oracle.

use crate::support::*;

#[test]
fn a_cycle_with_one_seed_decays_geometrically() {
    let pages = 50;
    let sandbox = Sandbox::with(
        "g",
        (0..pages).map(|page| format!("{page} {}\n", (page + 1) % pages)).collect::<String>(),
    );
    sandbox.write("seed", "0 7\n");
    for (damping, method) in
        [(0.0, "auto"), (0.5, "power"), (0.85, "auto"), (0.99, "auto"), (0.99, "power")]
    {
        let want = (0..pages).map(|k| {
            (
                k.to_string(),
                (1.0 - damping) * f64::powi(damping, k) / (1.0 - f64::powi(damping, pages)),
            )
        });
        let got = sandbox.rank(&format!(
            "g --teleport seed --damping {damping} --method {method} --tolerance 1e-11 --report r"
        ));
        let bound = sandbox.json("r")["error_bound"].as_f64().unwrap();
        assert!(distance(&got, &want.collect()) <= bound && bound <= 1e-11, "{damping} {method}");
    }
}

#[test]
fn a_star_of_several_blocks_matches_its_closed_form() {
    let leaves = 200_000;
    let sandbox =
        Sandbox::with("g.u32", binary((1..=leaves).flat_map(|leaf| [(0, leaf), (leaf, 0)])));
    let hub = (0.85 + 0.15 / f64::from(leaves + 1)) / 1.85;
    for threads in [1, 3] {
        sandbox
            .ok(&format!("rank g.u32 --threads {threads} --tolerance 1e-11 -o r.npy --report r"));
        let got = npy_values(&sandbox.read("r.npy"));
        let error = (got[0] - hub).abs()
            + got[1..]
                .iter()
                .map(|leaf| (leaf - (1.0 - hub) / f64::from(leaves)).abs())
                .sum::<f64>();
        assert!(error <= sandbox.json("r")["error_bound"].as_f64().unwrap());
    }
}

#[test]
fn dangling_rank_goes_where_it_is_told() {
    let sandbox = Sandbox::with("g", "a b\n");
    sandbox.write("on-a", "page\tweight\na\t3\n");
    sandbox.write("on-b", "weight,page\n1e308,b\n");
    // With half of b's rank going back to a: a = 1/2 + b/2 for all, b/4 for half, and 0 for none.
    for (dangling, a) in [("teleport", 2.0 / 3.0), ("uniform", 0.6), ("on-b", 0.5)] {
        let got = sandbox.rank(&format!("g --damping 0.5 --teleport on-a --dangling {dangling}"));
        assert_close(&got, &scores([("a", a), ("b", 1.0 - a)]));
    }
}

#[test]
fn repeats_and_self_links_follow_their_flags() {
    let sandbox = Sandbox::with("g", "a b\na b\na c\nc c\nc c\nc a\n");
    for (flags, counted) in [
        ("", "a b\na c\nc c\nc a"),
        ("--repeats count", "a b\na b\na c\nc c\nc c\nc a"),
        ("--self-links drop", "a b\na c\nc a"),
        ("--undirected", "a b\nb a\na c\nc a\nc c"),
        ("--undirected --repeats count", "a b\na b\nb a\nb a\na c\na c\nc a\nc a\nc c\nc c"),
    ] {
        assert_close(&sandbox.rank(&format!("g {flags}")), &oracle(&pairs(counted)));
    }
}

#[test]
fn a_page_stays_when_its_only_link_is_dropped() {
    assert_close(
        &Sandbox::with("g", "4 4\n9 9\n").rank("g --self-links drop"),
        &scores([("4", 0.5), ("9", 0.5)]),
    );
}

#[test]
fn pages_adds_pages_that_no_link_names() {
    let got = Sandbox::with("g", "00 1\n").rank("g --pages 4 --damping 0.5");
    assert_close(
        &got,
        &scores([("0", 2.0 / 9.0), ("1", 3.0 / 9.0), ("2", 2.0 / 9.0), ("3", 2.0 / 9.0)]),
    );
}

#[test]
fn iterations_are_exact_power_steps_and_exit_0() {
    let sandbox = Sandbox::with("g", "a b\n");
    assert_eq!(sandbox.rank("g --damping 0.5 --iterations 0"), scores([("a", 0.5), ("b", 0.5)]));
    assert_eq!(
        sandbox.rank("g --damping 0.5 --iterations 2 --report r"),
        scores([("a", 0.40625), ("b", 0.59375)])
    );
    assert_eq!(
        (&sandbox.json("r")["passes"], &sandbox.json("r")["method"]),
        (&2.into(), &"power".into())
    );
}

#[test]
fn too_few_passes_write_the_ranks_and_exit_3() {
    let sandbox = Sandbox::with("g", SMALL);
    let got = sandbox
        .run("rank g --method power --max-passes 3 -o - --report r -q")
        .exits(3, &["--max-passes", "bound"])
        .scores();
    let report = sandbox.json("r");
    assert_eq!((&report["converged"], &report["passes"]), (&false.into(), &3.into()));
    assert!(
        (1e-8..report["error_bound"].as_f64().unwrap())
            .contains(&distance(&got, &oracle(&pairs(SMALL))))
    );
}

#[test]
fn the_smallest_tolerance_named_can_be_reached() {
    let sandbox = Sandbox::new();
    sandbox.link("g", &project_file("bench-data/rust-docs.tsv.gz"));
    let refusal =
        sandbox.run("rank g --tolerance 1e-17").exits(2, &["smallest possible is"]).stderr;
    for method in ["auto", "power"] {
        sandbox.ok(&format!(
            "rank g --method {method} --tolerance {}",
            refusal.split_whitespace().last().unwrap()
        ));
    }
}

#[test]
fn the_sample_matches_the_oracle() {
    let (sandbox, sample) = (Sandbox::new(), project_file("bench-data/rust-docs.tsv.gz"));
    sandbox.link("g", &sample);
    assert_close(&sandbox.rank("g"), &oracle(&pairs(&gunzip(&sample))));
}

#[test]
fn verify_passes_right_ranks_and_fails_wrong_ones() {
    let sandbox = Sandbox::with("g", SMALL);
    sandbox.write("t", "0 1\n3 2\n");
    sandbox.ok("convert g -o store");
    let flags = "--damping 0.7 --teleport t --dangling uniform";
    for file in ["r.tsv", "r.tsv.gz", "r.npy", "r.npy.gz"] {
        sandbox.ok(&format!("rank g {flags} -o {file}"));
        for graph in ["g", "store"] {
            assert!(
                sandbox
                    .ok(&format!("verify {graph} {flags} --scores {file}"))
                    .text()
                    .starts_with("L1 error at most")
            );
            sandbox
                .run(&format!("verify {graph} --scores {file}"))
                .exits(1, &["above the tolerance"]);
        }
    }
    sandbox.write("even", "0 0.25\n1 0.25\n2 0.25\n3 0.25\n");
    let bound: f64 = sandbox
        .run("verify g --scores even")
        .exits(1, &[])
        .text()
        .split_whitespace()
        .last()
        .unwrap()
        .parse()
        .unwrap();
    assert!(bound >= oracle(&pairs(SMALL)).values().map(|score| (score - 0.25).abs()).sum());
    sandbox.write("short", "0 0.5\n1 0.25\n3 0.25\n");
    sandbox.run("verify g --scores short").exits(2, &["short", "page 2 has no score"]);
    sandbox.run("verify g --pages 9 --scores r.npy").exits(2, &["r.npy", "expected 9"]);
}

#[test]
fn auto_takes_fewer_passes_than_power_on_a_tree() {
    let sandbox = Sandbox::with("g.u32", binary((1..300_000).map(|page| (page, (page - 1) / 2))));
    let [auto, power] = ["auto", "power"].map(|method| {
        sandbox.ok(&format!("rank g.u32 --threads 2 --method {method} --report r"));
        sandbox.json("r")["passes"].as_u64().unwrap()
    });
    assert!(3 * auto < 2 * power, "{auto} and {power}");
}
