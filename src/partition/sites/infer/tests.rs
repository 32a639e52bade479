use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::error::Error;
use crate::testing::cases;

fn sites_of(weights: &[u32], heaviest: u64, links: &[(u32, u32)], batch: usize) -> Vec<u32> {
    let mut links: Vec<_> =
        links.iter().map(|&(source, target)| Link::new(source, target)).collect();
    links.sort();
    let mut scan = |sink: &mut dyn FnMut(&[Link])| {
        links.chunks(batch).for_each(sink);
        Ok(())
    };
    infer(weights, heaviest, &mut scan).unwrap()
}

fn graphs() -> impl Strategy<Value = (Vec<u32>, Vec<(u32, u32)>)> {
    (1..80u32).prop_flat_map(|pages| {
        let weights = prop::collection::vec(0..9u32, pages as usize);
        (weights, prop::collection::vec((0..pages, 0..pages), 0..400))
    })
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn sites_are_dense_and_no_heavier_than_asked((weights, links) in graphs(), heaviest in 0..300u64) {
        let sites = sites_of(&weights, heaviest, &links, 50);
        for (expected, site) in (0..).zip(BTreeSet::from_iter(&sites)) {
            prop_assert_eq!(*site, expected);
            let members = weights.iter().zip(&sites).filter(|&(&w, other)| w > 0 && other == site);
            let members: Vec<u64> = members.map(|(&weight, _)| weight.into()).collect();
            prop_assert!(members.len() < 2 || members.iter().sum::<u64>() <= heaviest);
        }
    }

    #[test]
    fn batches_and_links_of_weightless_pages_change_nothing((weights, links) in graphs()) {
        let counts = |page: u32| weights[page as usize] > 0;
        let counted = links.iter().copied().filter(|&(from, to)| counts(from) && counts(to));
        let expected = sites_of(&weights, 60, &Vec::from_iter(counted), 1000);
        prop_assert_eq!(sites_of(&weights, 60, &links, 1), expected);
    }
}

#[test]
fn planted_sites_are_found_with_or_without_locality() {
    const PAGES: u32 = 10_000;
    // Each site is a tree of 50 pages that also link home, and has one link to the next site.
    let links = (0..PAGES).flat_map(|page| {
        let (home, place) = (page - page % 50, page % 50);
        let parent = home + place / 4;
        let onward = if place == 49 { (page + 1) % PAGES } else { home };
        [(parent, page), (page, parent), (page, home), (page, onward)]
    });
    for stride in [1, 7919] {
        let scattered =
            links.clone().map(|(from, to)| (from * stride % PAGES, to * stride % PAGES));
        let links = Vec::from_iter(BTreeSet::from_iter(scattered));
        let sites = sites_of(&[1; PAGES as usize], 400, &links, 777);
        let crossing =
            links.iter().filter(|(from, to)| sites[*from as usize] != sites[*to as usize]);
        let (count, crossing) = (BTreeSet::from_iter(&sites).len(), crossing.count());
        assert!(count <= 200 && crossing < links.len() / 10, "{count} sites, {crossing} crossing");
    }
}

#[test]
fn no_pages_have_no_sites() {
    assert!(sites_of(&[], 10, &[], 1).is_empty());
}

#[test]
fn a_failed_scan_is_passed_on() {
    let failed = infer(&[1, 1], 2, &mut |_| Err(Error::input("unreadable")));
    assert_eq!(failed.unwrap_err().to_string(), "unreadable");
}
