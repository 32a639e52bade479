//! The generators give what was asked for, and the same for the same seed.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::*;

#[test]
fn the_seed_decides_the_graph() {
    let sandbox = Sandbox::with("g", SMALL);
    for kind in ["web --pages 2000", "rmat --scale 8", "tile g --far 2"] {
        let [one, again, other] =
            [1, 1, 2].map(|seed| sandbox.ok(&format!("generate {kind} --seed {seed} -o -")).stdout);
        assert!(one == again && one != other, "{kind}");
    }
}

#[test]
fn a_crawl_has_the_shares_that_were_asked_for() {
    let site = |url: &str| url.split('/').nth(2).unwrap().to_owned();
    for (intra_site, dangling, unreferenced) in
        [(0.9, 0.2, 0.05), (0.6, 0.75, 0.1), (1.0, 0.0, 0.0)]
    {
        let flags = format!(
            "--pages 40000 --links 200000 --sites 100 --intra-site {intra_site} --dangling {dangling} --unreferenced {unreferenced}"
        );
        let text = Sandbox::new().ok(&format!("generate web {flags} -o -")).text();
        let links = pairs(&text);
        let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = links.iter().copied().unzip();
        let mut sizes = BTreeMap::<_, usize>::new();
        sources.union(&targets).for_each(|url| *sizes.entry(site(url)).or_default() += 1);
        let near = |count: usize, total: usize, share: f64| {
            (count as f64 / total as f64 - share).abs() < 0.01
        };
        assert_eq!((sizes.len(), sizes.values().sum::<usize>()), (100, 40_000), "{flags}");
        assert_eq!(links.iter().collect::<BTreeSet<_>>().len(), links.len(), "{flags}");
        assert!(near(links.len(), 200_000, 1.0), "{flags}: {}", links.len());
        assert!(
            near(links.iter().filter(|(a, b)| site(a) == site(b)).count(), links.len(), intra_site),
            "{flags}"
        );
        assert!(
            near(sources.len(), 40_000, 1.0 - dangling)
                && near(targets.len(), 40_000, 1.0 - unreferenced),
            "{flags}"
        );
        let slope = (sizes["site9.example"] as f64 / sizes["site99.example"] as f64).log10();
        assert!((0.7..0.8).contains(&slope), "{slope}");
    }
}

#[test]
fn rmat_s_busiest_page_has_the_degree_that_its_parameters_give() {
    let text = Sandbox::new().ok("generate rmat --scale 8 --links 100000 -o -").text();
    let mut degrees = [[0.0f64; 256]; 2];
    for (source, target) in pairs(&text) {
        degrees[0][source.parse::<usize>().unwrap()] += 1.0;
        degrees[1][target.parse::<usize>().unwrap()] += 1.0;
    }
    for degrees in degrees {
        assert_eq!(degrees.iter().sum::<f64>(), 100_000.0);
        assert!(
            (degrees.into_iter().fold(0.0, f64::max) / (100_000.0 * 0.76f64.powi(8)) - 1.0).abs()
                < 0.04
        );
    }
}

#[test]
fn tiling_keeps_short_links_in_their_copy_and_scatters_long_ones() {
    let text =
        Sandbox::with("g", "0 1\n1 2\n2 0\n").ok("generate tile g --copies 50 --far 2 -o -").text();
    let links: Vec<(u32, u32)> =
        pairs(&text).iter().map(|(a, b)| (a.parse().unwrap(), b.parse().unwrap())).collect();
    assert!(links.iter().map(|link| link.0).eq(0..150));
    assert!(links.iter().all(|&(source, target)| if source % 3 == 2 {
        target % 3 == 0 && target < 150
    } else {
        target == source + 1
    }));
    assert!(links.iter().filter(|(source, target)| source / 3 != target / 3).count() > 40);
}

#[test]
fn impossible_requests_are_refused() {
    let sandbox = Sandbox::with("g", SMALL);
    for flags in [
        "web --dangling 0.7 --unreferenced 0.4",
        "web --intra-site 2",
        "web --pages 5 --sites 6",
        "rmat --scale 33",
        "tile g --copies 4000000000",
    ] {
        sandbox.run(&format!("generate {flags} -o out.tsv")).exits(2, &["error"]);
    }
    assert_eq!(sandbox.listing(), ["g"]);
}
