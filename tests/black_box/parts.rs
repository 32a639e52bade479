//! The paper's link files: their bytes, converting between them, and damage to them.

use crate::support::*;

fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect()
}

fn records(rows: &[&[u32]]) -> Vec<u32> {
    rows.concat()
}

const FIGURE_1: &[&[u32]] = &[
    &[1, 4, 9, 102, 256, 324],
    &[2, 5, 3, 178, 203, 278, 345],
    &[3, 5, 5, 10, 196, 313, 335],
    &[4, 3, 2, 285, 299],
];

#[test]
fn export_writes_the_paper_s_figure_1_in_either_byte_order() {
    let text = FIGURE_1
        .iter()
        .rev()
        .flat_map(|row| row[2..].iter().map(|target| format!("{} {target}\n", row[0])));
    let sandbox = Sandbox::with("g", text.collect::<String>());
    sandbox.ok("convert g -o store");
    sandbox.ok("export store -o little.links");
    sandbox.ok("export store -o big.links --byte-order big");
    assert_eq!(words(&sandbox.read("little.links")), records(FIGURE_1));
    assert!(
        words(&sandbox.read("big.links")).into_iter().map(u32::swap_bytes).eq(records(FIGURE_1))
    );
    assert_eq!(sandbox.rank("little.links"), sandbox.rank("g"));
    assert_eq!(sandbox.rank("big.links --byte-order big"), sandbox.rank("g"));
    sandbox.run("rank big.links").exits(2, &["big.links", "offset 0", "--byte-order"]);
    sandbox.write("cut.links", &sandbox.read("little.links")[..30]);
    sandbox.run("rank cut.links").exits(2, &["cut.links", "offset 24", "cut off"]);
    sandbox.run("rank little.links --pages 330").exits(2, &["offset 24", "id 345"]);
}

/// Figure 2 has ranges 1–100, 101–200 and 201–300. We count from 0, so a file holds each of the
/// paper's pages less 1. The numbers at `counts` in a record are not pages.
#[track_caller]
fn assert_figure_2(
    links: Vec<(u32, u32)>,
    scheme: &str,
    counts: std::ops::Range<usize>,
    expected: [&[&[u32]]; 3],
) {
    let from_zero = |row: &&[u32]| {
        row.iter()
            .enumerate()
            .map(|(at, &word)| word - u32::from(!counts.contains(&at)))
            .collect::<Vec<_>>()
    };
    let sandbox = Sandbox::with(
        "g.u32",
        binary(links.into_iter().map(|(source, target)| (source - 1, target - 1))),
    );
    sandbox.ok(&format!("convert g.u32 --pages 400 --scheme {scheme} --parts 4 -o store"));
    for (part, rows) in expected.iter().enumerate() {
        let shown: Vec<_> = rows.iter().flat_map(from_zero).collect();
        assert_eq!(
            words(&sandbox.read(&format!("store/{scheme}-{part}.bin")))[..shown.len()],
            shown,
            "part {part}"
        );
    }
}

fn links_of(rows: &[&[u32]]) -> Vec<(u32, u32)> {
    rows.iter().flat_map(|row| row[2..].iter().map(|&other| (row[0], other))).collect()
}

#[test]
fn the_parts_start_with_the_records_of_the_paper_s_figure_2() {
    let a: [&[&[u32]]; 3] = [
        &FIGURE_1[..3],
        &[&[101, 4, 1, 65, 102, 109], &[102, 3, 13, 109, 256], &[103, 1, 5]],
        &[&[201, 1, 256], &[202, 3, 2, 5, 278], &[203, 3, 193, 235, 256]],
    ];
    assert_figure_2(links_of(&a.concat()), "partition", 1..2, a);
    let b: [&[&[u32]]; 3] = [
        &[&[1, 4, 1, 9], &[2, 5, 1, 3], &[3, 5, 2, 5, 10]],
        &[&[1, 4, 1, 102], &[2, 5, 1, 178], &[3, 5, 1, 196]],
        &[&[1, 4, 1, 256], &[2, 5, 2, 203, 278], &[4, 3, 2, 285, 299]],
    ];
    assert_figure_2(links_of(FIGURE_1), "block", 1..3, b);
    let c: [&[&[u32]]; 3] = [
        &[&[1, 2, 11, 12], &[2, 3, 4, 8, 13], &[3, 1, 2]],
        &[&[1, 2, 101, 163], &[3, 3, 133, 156, 178], &[5, 2, 103, 136]],
        &[&[2, 2, 202, 223], &[4, 3, 204, 245, 288], &[5, 3, 202, 223, 224]],
    ];
    assert_figure_2(
        links_of(&c.concat()).into_iter().map(|(target, source)| (source, target)).collect(),
        "split-accumulate",
        1..2,
        c,
    );
}

#[test]
fn any_layout_converts_to_any_other_without_loss() {
    let sandbox = Sandbox::new();
    sandbox.ok("generate web --pages 3000 -o g.tsv");
    sandbox.ok("convert g.tsv g.tsv --repeats count -o store");
    let (links, ranks) =
        (sandbox.ok("export store -o -").stdout, sandbox.ok("rank store -o -").stdout);
    // Every ordered pair of the four layouts is a step of this walk.
    let (t, p, b, s) = ("tiled", "partition", "block", "split-accumulate");
    for (step, scheme) in [p, t, b, t, s, p, b, p, s, b, s, t].into_iter().enumerate() {
        let parts = if scheme == t {
            String::new()
        } else {
            format!("--parts {} --split {}", step + 1, ["pages", "links"][step % 2])
        };
        sandbox
            .run(&format!("convert store --scheme {scheme} {parts} -o store"))
            .exits(0, &[&format!("{scheme}: "), "built in", "bytes a link"]);
        assert!(sandbox.ok("export store -o -").stdout == links, "{scheme}");
    }
    assert!(sandbox.ok("rank store -o -").stdout == ranks);
}

#[test]
fn ranges_have_equal_pages_or_about_equal_links() {
    let sandbox = Sandbox::with(
        "g.u32",
        binary((0..100).flat_map(|source| (0..source).map(move |target| (source, target)))),
    );
    let parts = |flags: &str, field: &str| -> Vec<Vec<u64>> {
        sandbox.ok(&format!(
            "convert g.u32 --scheme partition,block,split-accumulate --parts 3 {flags} -o store"
        ));
        let info: serde_json::Value =
            serde_json::from_slice(&sandbox.ok("info store --json").stdout).unwrap();
        let of_layout = |layout: &serde_json::Value| {
            layout["parts"]
                .as_array()
                .unwrap()
                .iter()
                .map(|part| part[field].as_u64().unwrap())
                .collect()
        };
        info["layouts"].as_array().unwrap().iter().map(of_layout).collect()
    };
    assert_eq!(parts("", "pages"), [[34, 34, 32]; 3]);
    assert_eq!(parts("", "first_page"), [[0, 34, 68]; 3]);
    assert!(
        parts("--split links", "links").concat().iter().all(|links| links.abs_diff(4950 / 3) < 100)
    );
}

#[test]
fn a_cut_off_or_damaged_part_is_named_with_an_offset() {
    let sandbox = Sandbox::with("g", "0 1\n1 2\n2 0\n2 3\n0 2\n3 3\n3 1\n");
    for (scheme, file) in SCHEMES
        .map(|scheme| (scheme, "1.bin"))
        .into_iter()
        .chain([("split-accumulate", "1.degrees")])
    {
        sandbox.ok(&format!("convert g --scheme {scheme} --parts 2 -o store"));
        let path = format!("store/{scheme}-{file}");
        let whole = sandbox.read(&path);
        let flipped = (0..whole.len())
            .step_by(3)
            .map(|at| [&whole[..at], &[whole[at] ^ 1], &whole[at + 1..]].concat());
        for bytes in flipped.chain([whole[..whole.len() - 4].to_vec()]) {
            sandbox.write(&path, bytes);
            let run = sandbox
                .run(&format!("rank store --scheme {scheme} --ranks 2 -o r.tsv"))
                .exits(1, &[&path, "offset"]);
            assert_eq!(run.stderr.lines().count(), 1);
        }
        assert_eq!(sandbox.listing(), ["g", "store"]);
    }
}

#[test]
fn hundreds_of_parts_need_few_open_files() {
    let sandbox = Sandbox::new();
    sandbox.ok("generate web --pages 12 -o g.tsv");
    sandbox.write("t", "https://site0.example/ 1\n");
    let want = sandbox.rank("g.tsv --iterations 1 --teleport t");
    sandbox.shell("ulimit -n 128; $0 convert g.tsv --scheme partition,block,split-accumulate --parts 256 -o store").exits(0, &[]);
    for (scheme, ranks) in SCHEMES.map(|scheme| (scheme, 256)).into_iter().chain([("tiled", 1)]) {
        let script = format!(
            "ulimit -n 128; $0 rank store --scheme {scheme} --ranks {ranks} --memory 1G --iterations 1 --teleport t -o -"
        );
        assert_close(&sandbox.shell(&script).exits(0, &[]).scores(), &want);
    }
}
