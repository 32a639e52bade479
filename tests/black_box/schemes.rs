//! The three disk-streaming schemes on threads. `mpi` runs the same checks on processes.

use crate::support::*;

/// Runs `rank` with the given flags on so many ranks.
pub type Launcher = fn(&Sandbox, usize, &str) -> Run;

pub fn on_threads(sandbox: &Sandbox, ranks: usize, flags: &str) -> Run {
    sandbox.run(&format!("rank {flags} --ranks {ranks}"))
}

/// `few` has fewer pages than 7 ranks. In `g`, the last pages have no links at all, so neither has
/// the last rank; and the store is made for 5 parts.
pub fn check_against_the_oracle(launch: Launcher) {
    let sandbox = Sandbox::with("few", SMALL);
    let text: String =
        (0..600u32).map(|link| format!("{} {}\n", link * link % 41, link * 7 % 53)).collect();
    sandbox.write("g", &text);
    sandbox.write("t", "3 1\n40 2\n69 0.5\n");
    sandbox.ok("convert g --pages 70 --repeats count --scheme block --parts 5 -o store");
    let mut links: Vec<_> = pairs(&text)
        .iter()
        .map(|(source, target)| (source.parse().unwrap(), target.parse().unwrap()))
        .collect();
    links.sort();
    let mut teleport = vec![0.0; 70];
    (teleport[3], teleport[40], teleport[69]) = (1.0 / 3.5, 2.0 / 3.5, 0.5 / 3.5);
    let personal = (0..)
        .map(|page: u32| page.to_string())
        .zip(iterate(&links, &teleport, &[1.0 / 70.0; 70]))
        .collect();
    for scheme in ALL_SCHEMES {
        for ranks in [1, 2, 3, 7] {
            let rank = |flags: &str| {
                launch(&sandbox, ranks, &format!("{flags} --scheme {scheme} -o -"))
                    .exits(0, &[])
                    .scores()
            };
            assert_close(&rank("store --teleport t --dangling uniform"), &personal);
            if ranks == 7 {
                assert_close(&rank("few --split links"), &oracle(&pairs(SMALL)));
            }
        }
    }
    assert_eq!(sandbox.listing(), ["few", "g", "store", "t"]);
}

#[test]
fn every_scheme_equals_the_oracle_on_any_number_of_ranks() {
    check_against_the_oracle(on_threads);
}

/// Two iterations over the links 0 → 1, 2; 1 → 2; 2 → 0, 3, with pages 0 and 1 on the first rank.
pub fn check_counters(launch: Launcher) {
    let sandbox = Sandbox::with("g", SMALL);
    let fields = [
        "link_bytes_read",
        "packet_bytes_written",
        "packet_bytes_read",
        "vector_bytes_read",
        "vector_bytes_written",
        "bytes_sent",
        "messages_sent",
    ];
    for (flags, per_iteration, memory) in [
        ("partition", [[28, 24, 24, 0, 0, 12, 1], [16, 24, 24, 0, 0, 12, 1]], 16),
        (
            "partition --packets per-link --precision single",
            [[28, 24, 24, 0, 0, 16, 1], [16, 16, 16, 0, 0, 8, 1]],
            8,
        ),
        ("block", [[32, 0, 0, 32, 32, 16, 1], [48, 0, 0, 32, 32, 16, 1]], 16),
        (
            "split-accumulate --precision single",
            [[28, 16, 16, 0, 0, 8, 1], [24, 16, 16, 0, 0, 8, 1]],
            16,
        ),
        (
            "split-accumulate --packets per-link",
            [[28, 36, 36, 0, 0, 24, 1], [24, 24, 24, 0, 0, 12, 1]],
            24,
        ),
    ] {
        launch(&sandbox, 2, &format!("g --scheme {flags} --iterations 2 --report r")).exits(0, &[]);
        let report = sandbox.json("r");
        assert_eq!(
            ["ranks", "passes", "synchronizations"].map(|field| report[field].as_u64().unwrap()),
            [2, 2, 2]
        );
        for (rank, expected) in report["per_rank"].as_array().unwrap().iter().zip(per_iteration) {
            assert_eq!(
                fields.map(|field| rank[field].as_u64().unwrap()),
                expected.map(|count| 2 * count),
                "{flags}"
            );
            assert_eq!(
                (&rank["vector_memory_bytes"], &rank["stopping_test_bytes_read"]),
                (&memory.into(), &0.into())
            );
        }
    }
}

#[test]
fn the_counters_are_the_bytes_of_the_paper_s_files() {
    check_counters(on_threads);
}

#[test]
fn many_rounds_and_long_records_change_nothing() {
    // Page 0's records are longer than any buffer, and most packet entries are for the first rank.
    let (sandbox, pages) = (Sandbox::new(), 800_000);
    sandbox.write(
        "g.u32",
        binary((1..pages).flat_map(|page| [(0, page), (page, 0), (page, page / 3)])),
    );
    sandbox.ok("rank g.u32 --iterations 4 -o want.npy");
    for flags in [
        "partition",
        "partition --packets per-link",
        "block --direct-io",
        "split-accumulate --direct-io",
        "split-accumulate --packets per-link",
    ] {
        sandbox.ok(&format!("rank g.u32 --iterations 4 --ranks 3 --scheme {flags} -o got.npy"));
        let [got, want] = ["got.npy", "want.npy"].map(|name| npy_values(&sandbox.read(name)));
        assert!(
            got.iter().zip(want).map(|(got, want)| (got - want).abs()).sum::<f64>() < 1e-10,
            "{flags}"
        );
    }
}

#[test]
fn single_precision_names_the_tolerance_that_it_can_reach() {
    let (sandbox, sample) = (Sandbox::new(), project_file("bench-data/rust-docs.tsv.gz"));
    sandbox.link("g", &sample);
    let want = oracle(&pairs(&gunzip(&sample)));
    for scheme in SCHEMES {
        let command = |tolerance: &str| {
            format!(
                "rank g --scheme {scheme} --ranks 2 --precision single --tolerance {tolerance} -o -"
            )
        };
        let smallest = sandbox
            .run(&command("1e-8"))
            .exits(2, &["smallest possible"])
            .stderr
            .split_whitespace()
            .last()
            .unwrap()
            .to_owned();
        assert!(
            distance(&sandbox.ok(&command(&smallest)).scores(), &want) <= smallest.parse().unwrap()
        );
    }
}

#[test]
fn a_vector_that_does_not_fit_is_refused_with_what_would() {
    let sandbox = Sandbox::with("g", "0 1\n");
    sandbox
        .run("rank g --pages 20000000 --scheme partition --memory 64M -o r.tsv")
        .exits(2, &["152.6 MiB", "mpirun -np 8", "--scheme tiled"]);
    sandbox
        .run("rank g --pages 20000000 --scheme split-accumulate --ranks 8 --memory 64M")
        .exits(2, &["8 ranks in this process", "mpirun -np 12"]);
    assert_eq!(sandbox.listing(), ["g"]);
}

#[test]
fn a_flag_that_the_scheme_does_not_take_is_refused() {
    let sandbox = Sandbox::with("g", SMALL);
    for (arguments, word) in [
        ("rank g --ranks 40 --memory 64M", "fewer ranks"),
        ("rank g --precision single", "--scheme partition"),
        ("rank g --scheme block --packets per-link", "--scheme partition"),
        ("rank g --scheme block --ranks 0", "from 1 to"),
        ("convert g --scheme block --parts 0 -o store", "from 1 to"),
    ] {
        sandbox.run(arguments).exits(2, &[word]);
    }
}

#[test]
fn a_launch_that_mpi_does_not_match_is_refused() {
    let sandbox = Sandbox::with("g", SMALL);
    let cause = if cfg!(feature = "mpi") { "MPI sees 1" } else { "no MPI" };
    sandbox.shell("PMI_SIZE=4 $0 rank g --scheme block -o r.tsv").exits(2, &[cause]);
    assert!(!sandbox.path("r.tsv").exists());
}
