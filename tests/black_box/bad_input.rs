//! Bad input exits 2, says where and why, and leaves nothing behind.

use crate::support::*;

#[track_caller]
pub fn refused(sandbox: &Sandbox, arguments: &str, words: &[&str]) {
    let before = sandbox.listing();
    let run = sandbox.run(arguments).exits(2, words);
    assert!(run.stdout.is_empty());
    assert_eq!(sandbox.listing(), before);
}

#[track_caller]
pub fn links_refused(name: &str, content: impl AsRef<[u8]>, flags: &str, words: &[&str]) {
    let (sandbox, words) = (Sandbox::with(name, content), [&[name], words].concat());
    refused(&sandbox, &format!("rank {name} {flags} -o out.tsv --report r.json"), &words);
    refused(&sandbox, &format!("convert {name} {flags} -o store"), &words);
}

#[test]
fn a_malformed_line_is_named() {
    links_refused("g.txt", "0 1\n\n# c\n3\n2 0\n", "", &["line 4", "one field"]);
    links_refused(
        "g.txt",
        "Ann Lee\tBob Ray\nBob Ray\tCy Orr\nCy Orr\n",
        "",
        &["line 3", "one field"],
    );
    links_refused("g.txt", "0 1\n1 23 4\n", "", &["line 2", "3 fields"]);
    links_refused("g.txt", "a,b\n,c\n", "", &["line 2", "source is empty"]);
    links_refused("g.txt", "a,b\nb,c\nc,\"d\n", "", &["line 3", "quote"]);
    links_refused(
        "g.txt",
        "10 11\n".repeat(300_000) + "x\n" + &"y\n".repeat(300_000),
        "",
        &["line 300001:"],
    );
}

#[test]
fn an_overlong_line_or_label_is_refused() {
    links_refused(
        "g.txt",
        format!("a b\nc {}\n", "x".repeat(70_000)),
        "",
        &["line 2", "longer than"],
    );
    links_refused(
        "g.txt",
        format!("a b\n{}", "x".repeat(3_000_000)),
        "",
        &["line 2", "longer than"],
    );
}

#[test]
fn a_file_without_links_is_refused() {
    for content in ["", "# nothing\n\n", "source,target\n"] {
        links_refused("g.txt", content, "", &["no links"]);
    }
    links_refused("g.u32", "", "--pages 5", &["no links"]);
}

#[test]
fn pages_refuses_larger_ids_and_labels() {
    links_refused(
        "g.txt",
        "0 1\n".repeat(50) + "1 3\n" + &"0 1\n".repeat(50),
        "--pages 3",
        &["line 51", "id 3"],
    );
    links_refused("g.txt", "0 1\n1 b\n", "--pages 3", &["line 2", "`b`"]);
    links_refused("g.u32", binary([(0, 1), (9, 1)]), "--pages 3", &["link 2", "id 9"]);
}

#[test]
fn a_cut_off_or_damaged_file_is_refused() {
    let mut whole = gzip((0..50_000).map(|page| format!("{page} 1\n")).collect::<String>());
    for kept in [5, whole.len() / 2, whole.len() - 3] {
        links_refused("g.gz", &whole[..kept], "", &["line", "cut off"]);
    }
    let checksum = whole.len() - 6;
    whole[checksum] ^= 1;
    links_refused("g.gz", whole, "", &["gzip data is damaged"]);
    links_refused("g.u32", &binary([(0, 1), (1, 2)])[..13], "", &["link 2", "offset 8", "cut off"]);
}

#[test]
fn other_formats_are_not_misread_as_edge_lists() {
    links_refused("g.u32", "0 1\n1 2\n", "", &["starts as text"]);
    links_refused("g.bin", binary([(0, 1)]), "", &["--format pairs"]);
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n";
    links_refused("g.txt", matrix, "--format edges", &["Matrix Market"]);
    links_refused("g.txt", "<?xml version=\"1.0\"?>\n<graphml a>\n", "", &["XML"]);
    links_refused("g.txt", "*Vertices 2\n1 a\n2 b\n", "", &["Pajek"]);
    links_refused("g.xlsx", b"PK\x03\x04", "", &["save the sheet as CSV"]);
    links_refused("g.tgz", gzip([&[0; 257][..], b"ustar"].concat()), "", &["tar archive"]);
    links_refused("g.v", "1\n2\n", "", &["--names"]);
    links_refused("g.txt", "1 2 3\n2 3\n", "", &["--format adjacency or --format edges"]);
    links_refused("g.txt", "paper reference\n1 2\n", "", &["line 1", "header"]);
}

#[test]
fn a_missing_or_wrong_path_is_named() {
    let sandbox = Sandbox::with("g", SMALL);
    for (arguments, words) in [
        ("rank g absent -o r.tsv", ["absent", "no such file"]),
        ("rank g --teleport absent", ["absent", "no such file"]),
        ("rank g --work-dir absent", ["absent", "no such folder"]),
        ("rank g -o absent/r.tsv", ["absent/r.tsv", "does not exist"]),
        ("rank g -o scratch", ["scratch", "is a folder"]),
        ("rank g -o r.xlsx", ["r.xlsx", ".npy"]),
        ("rank g -o r.npy --top 3", ["r.npy", "--top"]),
        ("rank g -o ./g", ["./g", "would change"]),
        ("rank g -o r.tsv --report r.tsv", ["r.tsv", "would change"]),
        ("verify g --scores absent", ["absent", "no such file"]),
        ("info absent", ["absent", "no such store"]),
        ("export g -o out.tsv", ["g", "not a store"]),
    ] {
        refused(&sandbox, arguments, &words);
    }
}

#[test]
fn a_bad_vector_is_named_with_its_line() {
    let sandbox = Sandbox::with("g", SMALL);
    for (content, words) in [
        ("0 2\n1 -1\n", ["line 2", "negative"]),
        ("0 NaN\n", ["line 1", "not finite"]),
        ("0 1\n1 1e999\n", ["line 2", "not finite"]),
        ("0 heavy\n", ["line 1", "not a number"]),
        ("0 1\n2\n", ["line 2", "two fields"]),
        ("0 1\n44 1\n", ["line 2", "page 44"]),
        ("1 1\n0 1\n1 2\n", ["line 3", "after line 1"]),
        ("0 0\n", ["no page", "above zero"]),
        ("", ["no page", "above zero"]),
    ] {
        sandbox.write("v.txt", content);
        for flag in ["--teleport", "--dangling"] {
            refused(
                &sandbox,
                &format!("rank g {flag} v.txt -o r.tsv"),
                &[&["v.txt"], &words[..]].concat(),
            );
        }
    }
}

#[test]
fn a_number_out_of_range_is_refused() {
    let sandbox = Sandbox::with("g", SMALL);
    for (flags, word) in [
        ("--damping 1", "damping"),
        ("--damping -0.1", "damping"),
        ("--damping NaN", "damping"),
        ("--tolerance 0", "tolerance"),
        ("--tolerance -1e-3", "tolerance"),
        ("--memory 63M", "64M"),
        ("--memory 1X", "unit"),
        ("--threads 0", "threads"),
        ("--pages 0", "pages"),
        ("--pages 4294967296", "4294967295"),
    ] {
        refused(&sandbox, &format!("rank g {flags} -o r.tsv"), &[word]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_under_dev_is_not_taken_for_a_device() {
    let (sandbox, folder) = (Sandbox::new(), tempfile::tempdir_in("/dev/shm").unwrap());
    sandbox.link("shm", folder.path());
    sandbox.write("shm/g.tsv", SMALL);
    sandbox.run("rank shm/g.tsv -o shm/g.tsv").exits(2, &["would change"]);
    assert_eq!(sandbox.text("shm/g.tsv"), SMALL);
}
