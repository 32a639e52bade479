//! `partition`: its figures against real runs, its sites, repartitioning, and awkward graphs.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::*;

type Parts = BTreeMap<String, usize>;

fn crawl() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("generate web --pages 6000 --sites 120 -o g.tsv");
    sandbox.ok("convert g.tsv -o g");
    sandbox
}

fn parts(file: &str) -> Parts {
    let rows =
        file.strip_prefix("page\tpart\n").unwrap().lines().map(|row| row.split_once('\t').unwrap());
    rows.map(|(page, part)| (page.into(), part.parse().unwrap())).collect()
}

/// Partitions `g` into the file `name`, and returns that with the report.
#[track_caller]
fn partition(sandbox: &Sandbox, name: &str, flags: &str) -> (Parts, Value) {
    sandbox.ok(&format!("partition g {flags} -o {name} --report r"));
    (parts(&sandbox.text(name)), sandbox.json("r"))
}

fn number(report: &Value, field: &str) -> u64 {
    report[field].as_u64().unwrap()
}

/// A counter of each rank, after one iteration.
fn counters(sandbox: &Sandbox, flags: &str, field: &str) -> Vec<u64> {
    sandbox.ok(&format!("rank g {flags} --iterations 1 --report run"));
    sandbox.json("run")["per_rank"]
        .as_array()
        .unwrap()
        .iter()
        .map(|rank| number(rank, field))
        .collect()
}

#[test]
fn every_model_s_figures_are_those_of_a_real_iteration() {
    let sandbox = crawl();
    for scheme in IN_MEMORY {
        let hashed = partition(
            &sandbox,
            "p",
            &format!("--parts 5 --scheme {scheme} --from page-hash --expected-iterations 0"),
        )
        .1;
        for model in [
            "",
            "--by page",
            "--sites infer",
            "--constraints 2",
            "--from site-hash",
            "--model graph",
            "--model graph --by page --constraints 2",
        ] {
            let report =
                partition(&sandbox, "p", &format!("--parts 5 --scheme {scheme} {model}")).1;
            let flags = format!("--scheme {scheme} --ranks 5 --partition p");
            let (bytes, messages) = (
                counters(&sandbox, &flags, "bytes_sent"),
                counters(&sandbox, &flags, "messages_sent"),
            );
            let sent = [
                bytes.iter().sum::<u64>() / 8,
                bytes.iter().max().unwrap() / 8,
                messages.iter().sum(),
            ];
            assert_eq!(
                ["volume", "max_volume", "messages"].map(|field| number(&report, field)),
                sent,
                "{model}"
            );
            assert!(
                model.contains("graph") || report["model"]["cut"] == sent[0],
                "{model}: {report}"
            );
            assert!(
                4 * sent[0] < number(&hashed, "volume")
                    && report["imbalance"].as_f64().unwrap() < 0.035,
                "{model}: {report}"
            );
        }
    }
}

#[test]
fn the_seed_and_nothing_else_decides_the_parts() {
    let sandbox = crawl();
    for model in ["--by page", "--by page --model graph"] {
        let [one, again, other] = ["--threads 1", "--threads 3", "--seed 2"]
            .map(|flags| sandbox.ok(&format!("partition g --parts 4 {model} {flags} -o -")).stdout);
        assert!(one == again && one != other, "{model}");
    }
}

#[test]
fn the_model_s_sizes_are_counted_after_each_reduction() {
    // Two rings of three pages. Two pages of the first link to the second, and e only dangles.
    let links = "a1 a2\na2 a3\na3 a1\nb1 b2\nb2 b3\nb3 b1\na1 b1\na1 b2\na2 b1\nb3 e\n";
    let sandbox = Sandbox::with("g", links);
    sandbox.write("sites", "page,site\na1,A\na2,A\na3,A\nb1,B\nb2,B\nb3,B\ne,B\n");
    let sizes = |flags: &str| {
        let (parts, report) =
            partition(&sandbox, "p", &format!("--parts 2 --sites sites --imbalance 0.2 {flags}"));
        assert!(parts["e"] == parts["b1"] && parts["a1"] != parts["b1"]);
        let sizes = report["model"]["sizes"].as_array().unwrap().iter();
        (
            sizes
                .map(|size| ["vertices", "nets", "pins"].map(|field| number(size, field)))
                .collect::<Vec<_>>(),
            number(&report["model"], "cut"),
        )
    };
    assert_eq!(sizes("--scheme rowwise"), (vec![[6, 6, 15], [2, 6, 8], [2, 2, 4], [2, 1, 2]], 2));
    assert_eq!(sizes("--model graph"), (vec![[6, 9, 18], [2, 1, 2]], 3));
}

#[test]
fn a_site_is_a_host_a_domain_or_a_folder() {
    let ring = |names: &[&str]| {
        names
            .iter()
            .zip(names.iter().cycle().skip(1))
            .map(|(from, to)| format!("{from}\t{to}\n"))
            .collect::<String>()
    };
    let urls = ring(&[
        "http://a.x.co.uk/p/1",
        "https://u@A.X.co.uk:8/p/2",
        "http://a.x.co.uk/q/1",
        "http://b.x.co.uk/p/1",
        "http://y.co.uk",
    ]);
    let hosts = ring(&["com.x", "com.x.www", "com.y.blog", "uk.co.x.a", "uk.co.x.b"]);
    for (links, flags, count) in [
        (&urls, "", 3),
        (&urls, "--sites domain", 2),
        (&urls, "--sites path:1", 4),
        (&hosts, "--sites domain", 3),
        (&hosts, "--sites host", 5),
    ] {
        let report = partition(&Sandbox::with("g", links), "p", &format!("--parts 1 {flags}")).1;
        assert_eq!(report["sites"]["count"], count, "{flags}");
    }
    assert_eq!(partition(&Sandbox::with("g", SMALL), "p", "--parts 2").1["sites"]["rule"], "infer");
}

#[test]
fn repartitioning_moves_what_it_says_and_more_for_more_iterations() {
    let sandbox = crawl();
    let text = sandbox.text("g.tsv");
    let old = partition(&sandbox, "old", "--parts 4 --from site-hash --expected-iterations 0").0;
    sandbox.ok("convert g --scheme partition --partition old -o before");
    for (scheme, by) in
        IN_MEMORY.into_iter().flat_map(|scheme| [(scheme, "site"), (scheme, "page")])
    {
        let flags = format!("--parts 4 --scheme {scheme} --by {by}");
        let moved = |new: &Parts| {
            let has_moved = |&&(source, target): &&(&str, &str)| {
                old[source] != new[if scheme == "rowwise" { target } else { source }]
            };
            pairs(&text).iter().filter(has_moved).count() as u64
        };
        let [few, many] = [1, 300].map(|iterations| {
            let (new, report) = partition(
                &sandbox,
                "new",
                &format!("{flags} --from old --expected-iterations {iterations}"),
            );
            assert_eq!(
                [number(&report, "migration"), number(&report["model"], "migration")],
                [moved(&new); 2],
                "{flags}"
            );
            let summary = sandbox
                .ok(&format!("convert before --scheme {scheme} --partition new -o after"))
                .stderr
                .replace(',', "");
            assert!(summary.contains(&format!(": {} links moved", moved(&new))), "{summary}");
            [moved(&new), number(&report, "volume")]
        });
        let afresh = moved(&partition(&sandbox, "new", &flags).0);
        assert!(
            few[0] < many[0] && many[0] < afresh && few[1] > many[1],
            "{flags}: {few:?} {many:?} {afresh}"
        );
    }
    assert_eq!(sandbox.ok("export after -o -").text(), sandbox.ok("export g -o -").text());
}

#[test]
fn repartitioning_a_rowwise_store_knows_that_its_links_lie_with_their_targets() {
    let sandbox = crawl();
    sandbox.ok("partition g --parts 3 --scheme rowwise -o old");
    sandbox.ok("convert g --scheme rowwise --partition old -o g");
    let report =
        partition(&sandbox, "new", "--parts 3 --scheme rowwise --from old --expected-iterations 0")
            .1;
    assert_eq!((sandbox.text("new"), number(&report, "migration")), (sandbox.text("old"), 0));
}

#[test]
fn auto_partitions_and_ranks_in_one_command_and_cost_predicts_the_saving() {
    let sandbox = crawl();
    let want = sandbox.rank("g --tolerance 1e-11");
    sandbox.ok("cost g --ranks 4 --partition auto --network-rate 1Mbit/s -o c.json -o c.txt");
    let rows = sandbox.json("c.json")["rows"].as_array().unwrap().clone();
    for scheme in SCHEMES.into_iter().chain(IN_MEMORY) {
        let flags = format!("--scheme {scheme} --ranks 4");
        assert_close(&sandbox.rank(&format!("g.tsv {flags} --partition auto")), &want);
        let [before, after] = ["", "--partition auto"].map(|auto| {
            counters(&sandbox, &format!("{flags} {auto}"), "bytes_sent").iter().sum::<u64>()
        });
        let row = rows.iter().find(|row| row["scheme"] == scheme).unwrap();
        let predicted = [row, &row["partitioned"]]
            .map(|row| number(&row["predicted"]["synchronization"]["total"], "high"));
        assert_eq!(predicted, [before, after], "{scheme}");
        assert!(
            scheme == "block"
                || after < before && number(&row["partitioned"], "pays_after_iterations") > 0,
            "{row}"
        );
    }
    assert!(sandbox.text("c.txt").contains("Pays after"));
    sandbox.ok("partition g --parts 3 -o p");
    sandbox.ok("cost g --ranks 2 --scheme columnwise --partition p -o c.json");
    assert_eq!(
        number(
            &sandbox.json("c.json")["rows"][1]["partitioned"]["predicted"]["synchronization"]["total"],
            "low"
        ),
        counters(&sandbox, "--scheme columnwise --ranks 3 --partition p", "bytes_sent")
            .iter()
            .sum::<u64>()
    );
}

/// Rings of `size` pages, one for each site.
fn rings(sites: usize, size: usize, url: impl Fn(usize, usize) -> String) -> String {
    (0..sites * size)
        .map(|page| {
            format!("{}\t{}\n", url(page / size, page % size), url(page / size, (page + 1) % size))
        })
        .collect()
}

#[test]
fn awkward_graphs_give_valid_partitions() {
    let url = |site: usize, page: usize| format!("http://s{site}.example/{page:04}");
    let bipartite: String = (0..400).map(|page| format!("from{page}\tto{}\n", page / 2)).collect();
    for (links, count, volume) in [
        (rings(1, 800, url), 4, Some(4)),
        (rings(4, 200, url), 4, Some(0)),
        (rings(3, 400, url), 8, None),
        (rings(4, 200, |site, page| format!("http://[{site}-{page}")), 4, Some(0)),
        (bipartite, 4, Some(0)),
    ] {
        let sandbox = Sandbox::with("g", &links);
        for model in ["--sites host", "--sites host --model graph", "--sites infer"] {
            let (parts, report) = partition(&sandbox, "p", &format!("--parts {count} {model}"));
            assert!(
                parts.keys().eq(pairs(&links)
                    .into_iter()
                    .flat_map(<[_; 2]>::from)
                    .collect::<BTreeSet<_>>())
            );
            let sizes = (0..count).map(|part| parts.values().filter(|&&own| own == part).count());
            assert!(
                report["balanced"] == true && sizes.max().unwrap() * count * 10 <= parts.len() * 11,
                "{model}: {report}"
            );
            assert!(
                model != "--sites host" || volume.is_none_or(|volume| report["volume"] == volume),
                "{report}"
            );
        }
        sandbox.ok(&format!("rank g --scheme rowwise --ranks {count} --partition p"));
    }
}

#[test]
fn a_balance_that_cannot_be_met_is_said_with_the_one_reached() {
    let sandbox = Sandbox::with(
        "g",
        (1..=50).map(|page| format!("0 {page}\n{page} 0\n")).collect::<String>(),
    );
    // The hub weighs 110 of 710, and the average of 20 parts is 35.5.
    for flags in ["", "--by page", "--by page --model graph"] {
        let run = sandbox
            .run(&format!("partition g --parts 20 {flags} -o -"))
            .exits(0, &["warning", "3% is not met"]);
        assert!(
            parts(&run.text()).len() == 51
                && (flags.contains("graph") || run.stderr.contains("209.86%")),
            "{}",
            run.stderr
        );
    }
    sandbox.write("few", SMALL);
    sandbox.ok("partition few --parts 9 -o p");
    sandbox.ok("rank few --scheme columnwise --ranks 9 --partition p");
}

#[test]
fn the_model_goes_out_and_an_answer_comes_back_in_the_hmetis_format() {
    let sandbox = Sandbox::with("g", SMALL);
    sandbox.ok("partition g --parts 2 --by page --export-hmetis model");
    // A net for each target with its sources; a vertex weighs 10, and 2 for each link in A₁₁.
    let model = sandbox.text("model");
    let lines: Vec<_> = model.lines().collect();
    assert_eq!((lines[0], &lines[4..]), ("3 3 11", &["14", "12", "12"][..]));
    assert_eq!(
        BTreeSet::from_iter(&lines[1..4]),
        BTreeSet::from_iter(&["1 1 3", "1 1 2", "1 1 2 3"])
    );
    sandbox.write("answer", "1\r\n1\r\n0\r\n");
    let (parts, report) = partition(&sandbox, "p", "--parts 2 --by page --import-hmetis answer");
    assert_eq!(
        (parts.into_values().collect::<Vec<_>>(), number(&report, "volume")),
        (vec![1, 1, 0, 0], 2)
    );
    sandbox.ok("partition g --parts 2 --by page --from p --export-hmetis model");
    assert_eq!(sandbox.text("model.fix"), "-1\n-1\n-1\n0\n1\n");
    for (answer, words) in [
        ("0\n1\n", "line 2: the file ends"),
        ("0\n2\n", "line 2: expected a part"),
        ("0\n0\n0\n1\n1\n", "line 4: this vertex is fixed"),
        ("0\n0\n0\n0\n1\n1\n", "line 6"),
    ] {
        sandbox.write("answer", answer);
        sandbox
            .run("partition g --parts 2 --by page --from p --import-hmetis answer -o q")
            .exits(2, &[words]);
    }
}

#[test]
fn bad_flags_are_refused() {
    let sandbox = Sandbox::with("g", SMALL);
    for (flags, word) in [
        ("--parts 0 -o p", "from 1 to"),
        ("--parts 2", "--output"),
        ("--parts 2 -o g", "would change"),
        ("--parts 2 -o - --report -", "only one output"),
        ("--parts 2 --from page-hash --export-hmetis m -o m.fix", "would change"),
        ("--parts 2 -o p.npy", ".tsv"),
        ("--parts 2 -o p --imbalance -1", "--imbalance"),
        ("--parts 2 -o p --sites path:x", "path:1"),
        ("--parts 2 -o p --sites hosts", "no such file"),
        ("--parts 2 -o p --by page --sites host", "--by site"),
        ("--parts 2 -o p --expected-iterations 5", "--from"),
        ("--parts 2 -o p --from page-hash --expected-iterations 9999999", "at most"),
        ("--parts 2 --constraints 2 --export-hmetis m", "--constraints 1"),
    ] {
        sandbox.run(&format!("partition g {flags}")).exits(2, &[word]);
    }
    assert_eq!(sandbox.listing(), ["g"]);
}

#[test]
fn only_the_compressed_model_has_to_fit_in_memory() {
    let sandbox = Sandbox::new();
    sandbox
        .ok("generate web --pages 200000 --links 6000000 --sites 200 --intra-site 0.99 -o g.u32");
    sandbox.write(
        "sites",
        (0..200_000).map(|page| format!("{page} {}\n", page / 1000)).collect::<String>(),
    );
    sandbox
        .run("partition g.u32 --parts 4 --by page --memory 64M -o p")
        .exits(2, &["the model needs", "give --memory"]);
    sandbox.ok("partition g.u32 --parts 4 --sites sites --memory 64M -o tight");
    sandbox.ok("partition g.u32 --parts 4 --sites sites -o roomy");
    assert!(sandbox.read("tight") == sandbox.read("roomy"));
}

#[test]
fn one_site_s_dangling_pages_do_not_swamp_its_part() {
    let dangling =
        (0..2000).map(|page| format!("http://s0.example/0000\thttp://s0.example/file{page}\n"));
    let sandbox = Sandbox::with(
        "g",
        rings(8, 20, |site, page| format!("http://s{site}.example/{page:04}"))
            + &dangling.collect::<String>(),
    );
    let warning = sandbox.ok("partition g --parts 4 -o p --report r").stderr;
    let (parts, report) = (parts(&sandbox.text("p")), sandbox.json("r"));
    assert_eq!(
        (0..4).map(|part| parts.values().filter(|&&own| own == part).count()).max(),
        Some(810)
    );
    // The links to them cannot leave their one source.
    assert!(
        report["page_imbalance"] == 0.5 && warning.contains("3.8 times that of all links"),
        "{warning}"
    );
}

#[test]
fn repartitioning_spreads_the_pages_over_more_parts() {
    let sandbox = crawl();
    sandbox.ok("partition g --parts 3 -o old");
    let report = partition(&sandbox, "new", "--parts 4 --from old --expected-iterations 1").1;
    assert!(
        report["balanced"] == true && 3 * number(&report, "migration") < number(&report, "links"),
        "{report}"
    );
    sandbox.run("partition g --parts 2 --from old -o new").exits(2, &["old: line", "too high"]);
}
