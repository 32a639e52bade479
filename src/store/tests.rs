//! What goes into a store comes out again, under any budget.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::*;
use crate::budget::MIB;
use crate::comm::Cluster;
use crate::input::LinkBatch;
use crate::page::{Link, Name};
use crate::testing::{
    SmallGraph, cases, graphs, graphs_with_any_weights, part_layouts, shapes, shuffled_sites,
};

fn workspaces() -> impl Strategy<Value = Workspace> {
    (prop::sample::select(vec![256, 4096, 64 * MIB]), 1..4usize, prop::bool::weighted(0.1))
        .prop_map(|(bytes, threads, direct)| {
            let mut work = Workspace::for_test(bytes, threads);
            work.files.direct = direct;
            // Not every file system has direct I/O.
            work.files.direct &= work.scratch_file().is_ok();
            work
        })
}

/// Links between small, sparse or wide ids, or between ids and labels.
fn named_links() -> impl Strategy<Value = Vec<[String; 2]>> {
    let kinds = vec![
        "[0-9]",
        "[1-9][0-9]{0,3}",
        "[1-9][0-9]{8}",
        "[1-9][0-9]{0,18}",
        "[0-9]{1,2}|[0-9ab]{1,3}",
    ];
    prop::sample::select(kinds)
        .prop_flat_map(|name| prop::collection::vec(prop::array::uniform2(name), 1..1000))
}

fn name(text: &str) -> Name<'_> {
    Name::parse(text.as_bytes())
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn a_layout_decodes_to_its_links_and_is_the_same_under_any_budget(graph in graphs(), shape in shapes(), parts in 1..4usize, work in workspaces()) {
        let wanted = Wanted { scheme: SchemeName::Tiled, parts, split: None };
        let store = graph.store_for(wanted, shape, &work);
        let mut expected: Vec<_> = graph.links.iter().map(|&(source, target)| Link::new(source, target)).collect();
        expected.sort();
        prop_assert_eq!(&store.import(&work).unwrap().links.links.load().unwrap()[..], &expected[..]);
        let sources: BTreeSet<_> = expected.iter().map(|link| link.source()).collect();
        prop_assert_eq!(store.manifest().dangling as usize, graph.pages - sources.len());
        prop_assert_eq!(store.manifest().to_text(), graph.store_for(wanted, shape, &Workspace::for_test(64 * MIB, 1)).manifest().to_text());
    }

    #[test]
    fn shuffled_sites_are_put_together_again(graph in shuffled_sites(), work in workspaces()) {
        let shape = tiled::Shape { block_pages: 40, ..Default::default() };
        let store = graph.store_for(Wanted { scheme: SchemeName::Tiled, parts: 1, split: None }, shape, &work);
        let Layout::Tiled(entry) = &store.manifest().layouts[0] else { unreachable!() };
        prop_assert_eq!(entry.order_name(), "cluster");
        // Ten of a site's eleven links stay within it, and chance would keep one in eight in a block.
        prop_assert!(entry.inner_links() as usize > graph.links.len() * 3 / 4);
    }

    #[test]
    fn parts_decode_to_their_links(graph in graphs(), wanted in part_layouts(), work in workspaces()) {
        let mut expected: Vec<_> = graph.links.iter().map(|&(source, target)| Link::new(source, target)).collect();
        expected.sort();
        let store = graph.store_for(wanted, Default::default(), &work);
        prop_assert_eq!(&store.import(&work).unwrap().links.links.load().unwrap()[..], &expected[..]);
    }

    #[test]
    fn weights_add_up_and_come_back_from_any_layout(
        graph in graphs_with_any_weights().prop_filter("weighted", |graph| graph.weights.is_some()),
        scheme in prop::sample::select(vec![SchemeName::Tiled, SchemeName::Rowwise, SchemeName::Columnwise]),
        shape in shapes(), work in workspaces(),
    ) {
        let mut expected = BTreeMap::new();
        for (source, target, weight) in graph.weighted_links().filter(|link| link.2 > 0.0) {
            *expected.entry(Link::new(source as u32, target as u32)).or_insert(0.0) += weight;
        }
        let links = graph.store_for(Wanted { scheme, parts: 3, split: None }, shape, &work).import(&work).unwrap().links;
        prop_assert!(links.links.load().unwrap().iter().eq(expected.keys()));
        let weights = links.weights.unwrap().load().unwrap();
        prop_assert!(weights.iter().zip(expected.values()).all(|(got, want)| (got - want).abs() <= 1e-13 * want));
    }

    #[test]
    fn declared_and_unlinked_pages_are_pages(
        texts in named_links(), unlinked in named_links(), first in 0..3u64, count in prop::sample::select(vec![0, 5, 20_000]),
        weighted: bool, work in workspaces(),
    ) {
        let mut batch = LinkBatch::default();
        texts.iter().for_each(|[source, target]| batch.push(name(source), name(target), weighted.then_some(0.0)));
        unlinked.iter().take(5).for_each(|[page, _]| batch.push_page(name(page)));
        let rules = LinkRules { weighted, ..LinkRules::default() };
        let graph = import(rules, &work, |_, sink| sink(&batch).map(|()| Some(first..first + count))).unwrap();
        let listed = texts.iter().flatten().chain(unlinked.iter().take(5).map(|[page, _]| page));
        let expected: BTreeSet<_> = listed.map(|text| name(text)).chain((first..first + count).map(Name::Id)).collect();
        let mut reader = graph.names.reader(&work).unwrap();
        prop_assert_eq!(graph.links.pages, expected.len());
        prop_assert!((0..).zip(expected).all(|(page, name)| reader.name_of(page).unwrap() == name));
    }

    #[test]
    fn pages_are_numbered_in_the_order_of_their_names(texts in named_links(), work in workspaces()) {
        let listed: Vec<_> = texts.iter().map(|link| [0, 1].map(|end| name(&link[end]))).collect();
        let rules = LinkRules { self_links: SelfLinks::Drop, ..LinkRules::default() };
        let graph = import(rules, &work, |_, sink| {
            listed.chunks(7).try_for_each(|links| {
                let mut batch = LinkBatch::default();
                links.iter().for_each(|&[source, target]| batch.push(source, target, None));
                sink(&batch)
            }).map(|()| None)
        }).unwrap();

        let names: Vec<_> = listed.iter().flatten().copied().collect::<BTreeSet<_>>().into_iter().collect();
        let mut reader = graph.names.reader(&work).unwrap();
        prop_assert_eq!(graph.links.pages, names.len());
        for (page, name) in names.iter().enumerate() {
            prop_assert_eq!(reader.name_of(page as u64).unwrap(), *name);
        }
        let expected: BTreeSet<_> = listed.iter().filter(|[source, target]| source != target).copied().collect();
        let links = graph.links.links.load().unwrap();
        prop_assert!(links.iter().map(|link| [link.source(), link.target()].map(|page| names[page as usize])).eq(expected));
    }
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn shares_have_the_files_of_a_whole_store_and_decode_to_its_links(
        graph in graphs_with_any_weights(), shape in shapes(), work in workspaces(), parts in 2..5usize,
        scheme in prop::sample::select(<SchemeName as clap::ValueEnum>::value_variants()),
        split in prop::sample::select(vec![Split::Pages, Split::Links]),
        part_of in prop::option::of(prop::collection::vec(0..60u16, 1..30)),
    ) {
        let graph = SmallGraph { weights: graph.weights.filter(|_| scheme.has_room_for_weights()), ..graph };
        let placement = part_of.map(|some| {
            Placement::new(some.iter().map(|part| part % parts as u16).cycle().take(graph.pages), parts, &work).unwrap()
        });
        let build = |cluster: Cluster| {
            let imported = Imported::from_leader(cluster.leads().then(|| graph.import(&work)), cluster, &work)?;
            let share = |whole| Placement::from_leader(Some(whole), &imported.names.spread(), &work);
            let mut writer = StoreWriter::temporary(&work)?.placed(placement.as_ref().map(share).transpose()?);
            writer.shape = shape;
            let store = writer.write(imported, &[Wanted { scheme, parts, split: Some(split) }], &work)?.publish(&work)?;
            let links = store.import(&work)?.gather(&work)?.map(|graph| graph.links.links.load().unwrap().to_vec());
            Ok((store.manifest().clone(), links))
        };
        let ((whole, links), shares) = (build(Cluster::ALONE).unwrap(), Cluster::pretend(parts, build).unwrap());
        prop_assert_eq!(&shares[0].1, &links);
        let of_layout = |manifest: &Manifest| {
            let files = manifest.files.iter().filter(|(name, _)| name.starts_with(scheme.name()));
            files.map(|(name, file)| (name.clone(), file.crc32)).collect::<BTreeMap<_, _>>()
        };
        prop_assert_eq!(shares.iter().flat_map(|(share, _)| of_layout(share)).collect::<BTreeMap<_, _>>(), of_layout(&whole));
        let outline = |manifest: &Manifest| format!("{:?}", (manifest.links, manifest.dangling, &manifest.layouts));
        prop_assert!(shares.iter().all(|(share, _)| outline(share) == outline(&whole)));
    }
}
