//! The stores and the checkpoint in `formats/golden`: every later version must open them.

use crate::support::*;

/// Each store's name, which is also that of its exported links, and what it was made from.
const STORES: [(&str, &str); 6] = [
    ("site", "golden/site.tsv"),
    ("scattered", "golden/scattered.tsv --pages 40000"),
    ("clustered", "golden/clustered.tsv --pages 30750"),
    ("small", "golden/small.tsv --scheme partition,block,split-accumulate --parts 2"),
    ("placed", "golden/placed.tsv --scheme rowwise,columnwise --partition golden/placed.parts.tsv"),
    (
        "weighted",
        "golden/weighted.links.tsv --weight 3 --names golden/weighted.names.txt --scheme tiled,rowwise --parts 2",
    ),
];

#[test]
fn golden_stores_open_with_all_their_links() {
    // Two processes made `shares`.
    for (store, name) in
        STORES.map(|(name, _)| (name, name)).into_iter().chain([("shares", "site")])
    {
        let (sandbox, links) = (
            Sandbox::new(),
            std::fs::read_to_string(project_file(&format!("formats/golden/{name}.tsv"))).unwrap(),
        );
        sandbox.link("store", &project_file(&format!("formats/golden/v1/{store}")));
        assert_eq!(sandbox.ok("export store -o -").text(), links);
        for flags in ["", "--scheme rowwise --ranks 2", "--scheme columnwise --ranks 2"] {
            sandbox.ok(&format!("rank store {flags} -o r.tsv"));
            sandbox.ok("verify store --scores r.tsv");
        }
    }
}

#[test]
fn convert_writes_the_golden_bytes() {
    for (name, flags) in STORES {
        let sandbox = Sandbox::new();
        sandbox.link("golden", &project_file("formats/golden"));
        sandbox.ok(&format!("convert {flags} -o store"));
        for file in project_file(&format!("formats/golden/v1/{name}"))
            .read_dir()
            .unwrap()
            .map(Result::unwrap)
        {
            let written = sandbox.read(&format!("store/{}", file.file_name().display()));
            assert!(written == std::fs::read(file.path()).unwrap(), "{}", file.path().display());
        }
    }
}

#[test]
fn export_writes_the_golden_link_file() {
    let sandbox = Sandbox::new();
    sandbox.link("store", &project_file("formats/golden/v1/small"));
    sandbox.ok("export store -o g.links");
    assert_eq!(
        sandbox.read("g.links"),
        std::fs::read(project_file("formats/golden/small.links")).unwrap()
    );
}

#[test]
fn the_golden_checkpoint_goes_on_to_the_ranks() {
    let sandbox = Sandbox::new();
    sandbox.link("store", &project_file("formats/golden/v1/shares"));
    for file in project_file("formats/golden/v1/checkpoint").read_dir().unwrap().map(Result::unwrap)
    {
        sandbox.write(
            &format!("saved/{}", file.file_name().display()),
            std::fs::read(file.path()).unwrap(),
        );
    }
    sandbox.ok("rank store --ranks 2 --threads 1 --checkpoint saved --report r -o r.tsv");
    assert_eq!(sandbox.json("r")["resumed_from_pass"], 3);
    sandbox.ok("verify store --scores r.tsv");
}
