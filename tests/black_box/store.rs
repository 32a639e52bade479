//! `convert`, `info` and `export`, and stores that are damaged.

use std::collections::BTreeSet;

use crate::support::*;

fn labelled_store() -> Sandbox {
    let sandbox = Sandbox::with("g", "5 900\n900 a\na 5\na b\n7 a\n");
    sandbox.ok("convert g -o store");
    sandbox
}

#[test]
fn a_store_ranks_to_the_same_bytes_as_its_links() {
    let sandbox = labelled_store();
    assert_eq!(sandbox.ok("rank store -o -").stdout, sandbox.ok("rank g -o -").stdout);
    assert_eq!(sandbox.listing(), ["g", "store"]);
}

#[test]
fn info_gives_the_counts_and_the_files() {
    let sandbox = labelled_store();
    let info: serde_json::Value =
        serde_json::from_slice(&sandbox.ok("info store --json").stdout).unwrap();
    assert_eq!(
        ["format_version", "pages", "links", "dangling"].map(|field| info[field].as_u64().unwrap()),
        [1, 5, 5, 1]
    );
    let (layout, part) = (&info["layouts"][0], &info["layouts"][0]["parts"][0]);
    assert_eq!(
        (&layout["scheme"], &part["first_page"], &part["pages"]),
        (&"tiled".into(), &0.into(), &5.into())
    );
    assert_eq!(
        part["bytes"],
        sandbox.read(&format!("store/{}", part["file"].as_str().unwrap())).len()
    );
    assert!(sandbox.ok("info store").text().contains("dangling pages  1\n"));
}

#[test]
fn export_gives_back_every_link_in_page_order() {
    assert_eq!(
        labelled_store().ok("export store -o -").text(),
        "5\t900\n7\ta\n900\ta\na\t5\na\tb\n"
    );
    for generate in ["web --pages 80000 --links 400000", "rmat --scale 19 --links 400000"] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("generate {generate} -o g.tsv"));
        sandbox.ok("convert g.tsv -o store");
        let (original, exported) = (sandbox.text("g.tsv"), sandbox.ok("export store -o -").text());
        let mut exported = pairs(&exported);
        exported.sort();
        assert!(
            pairs(&original).into_iter().collect::<BTreeSet<_>>().into_iter().eq(exported),
            "{generate}"
        );
    }
}

#[test]
fn binary_export_is_for_small_ids_only() {
    let sandbox = labelled_store();
    sandbox.run("export store -o g.u32").exits(2, &["g.u32", ".tsv"]);
    sandbox.write("g", "9 3\n3 70\n");
    sandbox.ok("convert g -o store");
    sandbox.ok("export store -o g.u32");
    assert_eq!(sandbox.read("g.u32"), binary([(3, 70), (9, 3)]));
}

#[test]
fn convert_replaces_a_store_and_nothing_else() {
    let sandbox = labelled_store();
    sandbox.write("g", SMALL);
    sandbox.ok("convert g -o store");
    sandbox.ok("convert store -o store");
    assert_close(&sandbox.rank("store"), &oracle(&pairs(SMALL)));
    sandbox.write("notes/manifest.json", "{}");
    sandbox.write("store/notes.txt", "mine");
    sandbox.run("convert g -o g").exits(2, &["not a store"]);
    sandbox.run("convert g -o notes").exits(2, &["not a store"]);
    sandbox.run("convert g -o store").exits(2, &["notes.txt"]);
    assert_eq!([sandbox.text("g"), sandbox.text("store/notes.txt")], [SMALL, "mine"]);
    assert_eq!(sandbox.listing(), ["g", "notes", "store"]);
}

#[test]
fn a_flag_that_would_change_a_store_s_graph_is_refused() {
    let sandbox = Sandbox::with("g", SMALL);
    sandbox.ok("convert g --repeats count -o store");
    sandbox.ok("rank store --pages 4 --repeats count");
    for flag in ["--pages 5", "--repeats merge", "--self-links drop", "--undirected"] {
        sandbox.run(&format!("rank store {flag}")).exits(2, &[flag.split(' ').next().unwrap()]);
    }
    sandbox.run("rank store g").exits(2, &["cannot be combined"]);
}

#[test]
fn a_flipped_bit_or_a_short_or_missing_file_is_named() {
    let sandbox = labelled_store();
    for name in
        ["manifest.json", "names.ids", "names.labels", "tiled.index", "tiled.links", "tiled.order"]
    {
        let (path, check) = (format!("store/{name}"), || {
            drop(sandbox.run("rank store -o r.tsv").exits(1, &[name]))
        });
        let whole = sandbox.read(&path);
        for at in (0..whole.len() - 1).step_by(7) {
            let mut flipped = whole.clone();
            flipped[at] ^= 1 << (at % 8);
            sandbox.write(&path, flipped);
            check();
        }
        sandbox.write(&path, &whole[..whole.len() / 2]);
        check();
        std::fs::remove_file(sandbox.path(&path)).unwrap();
        check();
        sandbox.write(&path, whole);
    }
    assert_eq!(sandbox.listing(), ["g", "store"]);
}

#[test]
fn a_later_format_version_asks_for_an_upgrade() {
    let sandbox = labelled_store();
    sandbox.write(
        "store/manifest.json",
        sandbox
            .text("store/manifest.json")
            .replace("\"format_version\": 1", "\"format_version\": 99"),
    );
    sandbox.run("info store").exits(1, &["version 99", "upgrade"]);
}

#[test]
fn an_exported_link_is_not_taken_for_a_header() {
    let sandbox = Sandbox::with("g", "x y\nfrom to\n");
    sandbox.ok("convert g -o store");
    sandbox.ok("export store -o copy.tsv");
    assert_eq!(sandbox.rank("copy.tsv"), sandbox.rank("g"));
}
