//! Public graphs from the folder that `STREAMRANK_REFERENCE_DATA` names. These tests are skipped
//! unless asked for, as `scripts/test.sh` does when that is set.

use std::path::PathBuf;

use crate::support::*;

fn data(path: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("STREAMRANK_REFERENCE_DATA")
            .expect("STREAMRANK_REFERENCE_DATA is not set"),
    )
    .join(path)
}

fn rank(path: &str, flags: &str) -> Scores {
    let sandbox = Sandbox::new();
    sandbox.link("g", &data(path));
    sandbox.rank(&format!("g {flags}"))
}

/// A published file of `page value` rows.
fn published(path: &str) -> Scores {
    pairs(&std::fs::read_to_string(data(path)).unwrap())
        .into_iter()
        .map(|(page, value)| (page.into(), value.parse().unwrap()))
        .collect()
}

#[test]
#[ignore = "needs STREAMRANK_REFERENCE_DATA"]
fn cnr_2000_matches_the_oracle() {
    let rows = gunzip(&data("cnr-2000/cnr-2000.graph-txt.gz"));
    let links_of = |(source, row): (usize, &str)| {
        row.split_whitespace().map(|target| (source, target.parse().unwrap())).collect::<Vec<_>>()
    };
    let (links, uniform): (Vec<(usize, usize)>, _) = (
        rows.lines().skip(1).enumerate().flat_map(links_of).collect(),
        vec![1.0 / 325_557.0; 325_557],
    );
    let sandbox = Sandbox::with(
        "g",
        links.iter().map(|(source, target)| format!("{source} {target}\n")).collect::<String>(),
    );
    let want: Scores =
        (0..).map(|page: u32| page.to_string()).zip(iterate(&links, &uniform, &uniform)).collect();
    assert_eq!(links.len(), 3_216_152);
    for flags in [
        "--method power",
        "--tolerance 1e-4",
        "--threads 1 --tolerance 1e-11",
        "--threads 7 --memory 64M",
    ] {
        let error = distance(&sandbox.rank(&format!("g {flags} --report r")), &want);
        assert!(error <= sandbox.json("r")["error_bound"].as_f64().unwrap(), "{flags}: {error:e}");
    }
}

#[test]
#[ignore = "needs STREAMRANK_REFERENCE_DATA"]
fn gnutella_matches_its_published_top_twenty() {
    let (got, want) =
        (rank("snap/p2p-Gnutella08.txt.gz", "--top 20"), published("snap/pagerank-top20-ln.tsv"));
    assert!(got.keys().eq(want.keys()));
    assert!(got.iter().all(|(page, score)| (score.ln() - want[page]).abs() <= 1e-5), "{got:?}");
}

#[test]
#[ignore = "needs STREAMRANK_REFERENCE_DATA"]
fn graphalytics_matches_its_published_two_iterations() {
    let (got, want) = (
        rank("graphalytics/example-directed.e", "--iterations 2"),
        published("graphalytics/example-directed-PR"),
    );
    assert!(distance(&got, &want) < 1e-6);
}

#[test]
#[ignore = "needs STREAMRANK_REFERENCE_DATA"]
fn other_edge_lists_match_the_oracle() {
    for path in ["konect/blogs.txt", "wb-cs-stanford/wb-cs.stanford.edges.tsv"] {
        assert_close(
            &rank(path, "--repeats count"),
            &oracle(&pairs(&std::fs::read_to_string(data(path)).unwrap())),
        );
    }
}
