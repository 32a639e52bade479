//! From the links to a model, in one scan and a sort of the links between vertices.
//!
//! A hypergraph has a net for each page of the core. Rowwise it joins the page's own vertex, the
//! *virtual diagonal*, with those of its targets: the column-net model, and by site the paper's SP.
//! Columnwise it joins those of its sources: the row-net model, and PS. A graph has an edge between
//! two vertices that costs the number of links between them, either way: by site, SS.

use std::sync::Mutex;

use serde::Serialize;

use super::hypergraph::Hypergraph;
use super::memory::Memory;
use super::pages::Pages;
use super::settings::{Grain, Model, Settings};
use super::vertices::Vertices;
use crate::disk::{Sorted, Sorter, Workspace};
use crate::error::Result;
use crate::machine::simd::LOOK_AHEAD;
use crate::machine::simd::prefetch;
use crate::machine::{Bits, lock};
use crate::ownership::Direction;
use crate::page::Link;
use crate::store::SortedLinks;

/// A model's size after one of its reductions. A graph's edges count as nets of two pins.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Size {
    pub stage: &'static str,
    pub vertices: u64,
    pub nets: u64,
    pub pins: u64,
}

impl Size {
    pub(super) fn of(stage: &'static str, model: &Hypergraph) -> Self {
        Self {
            stage,
            vertices: model.vertices() as u64,
            nets: model.nets() as u64,
            pins: model.pins() as u64,
        }
    }
}

/// Sorts what `pair` makes of each link of A₁₁ between two groups, given the link and its ends'
/// groups. Also returns the number of self links.
pub(super) fn sort_crossing<G: Copy + Eq + Sync>(
    links: &SortedLinks,
    core: &Bits,
    group_of: &[G],
    pair: impl Fn(Link, G, G) -> Link + Sync,
    work: &Workspace,
) -> Result<(Sorted<Link>, u64)> {
    let sorter = Mutex::new(Sorter::new(work)?);
    let collect = |(pairs, self_links): &mut (Vec<Link>, u64), batch: &[Link]| {
        let group = |page: u32| group_of[page as usize];
        pairs.resize(batch.len(), Link::new(0, 0));
        let (room, mut crossing, mut loops) = (&mut pairs[..], 0, 0);
        for (index, &link) in batch.iter().enumerate() {
            batch
                .get(index + 2 * LOOK_AHEAD)
                .inspect(|later| prefetch(group_of, later.target() as usize));
            room[crossing] = link;
            crossing += usize::from(group(link.source()) != group(link.target()));
            loops += u64::from(link.source() == link.target());
        }
        let mut kept = 0;
        for index in 0..crossing {
            let link = room[index];
            room[kept] = pair(link, group(link.source()), group(link.target()));
            kept +=
                usize::from(core.get(link.source() as usize) & core.get(link.target() as usize));
        }
        *self_links += loops;
        lock(&sorter).extend(&room[..kept])
    };
    let counts = links.fold("Compressing", work, || Ok((Vec::new(), 0)), collect)?;
    let sorter = sorter.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
    Ok((sorter.finish(work)?, counts.iter().map(|(_, count)| count).sum()))
}

/// For a hypergraph: a link's net, and the pin that the link adds to it.
pub(super) fn net_and_pin(direction: Direction, link: Link, from: u32, to: u32) -> Link {
    match direction {
        Direction::Rowwise => Link::new(link.source(), to),
        Direction::Columnwise => Link::new(link.target(), from),
    }
}

/// The model, and its size after each reduction. When repartitioning it has a vertex for each
/// part too, after the others.
pub(super) fn build(
    links: &SortedLinks,
    pages: &Pages,
    vertices: &Vertices,
    settings: &Settings,
    memory: &Memory,
    work: &Workspace,
) -> Result<(Hypergraph, Vec<Size>)> {
    let (direction, of_page, sorting) =
        (settings.direction, &vertices.of_page[..], &memory.for_sorting(work));
    let (pairs, self_links) = match settings.model {
        Model::Hypergraph => sort_crossing(
            links,
            &pages.core,
            of_page,
            |link, from, to| net_and_pin(direction, link, from, to),
            sorting,
        ),
        Model::Graph => sort_crossing(
            links,
            &pages.core,
            of_page,
            |_, from, to| Link::new(from.min(to), from.max(to)),
            sorting,
        ),
    }?;
    let fixed =
        std::iter::repeat_n([0; 2], settings.repartition.as_ref().map_or(0, |_| settings.parts));
    let model = Hypergraph::new(vertices.weights.iter().copied().chain(fixed).collect());
    let core = pages.in_core().count() as u64;
    let most_nets =
        if settings.model == Model::Graph { pairs.len() } else { pairs.len().min(core) } as usize;
    let mut nets = Nets {
        model,
        added: [0; 2],
        most: [most_nets, most_nets + pairs.len() as usize],
        settings,
        memory,
        threads: work.threads,
    };
    let count = vertices.weights.len() as u64;
    let core_links = pages.core_links() - self_links;
    let size = |stage, vertices, [nets, pins]: [u64; 2]| Size { stage, vertices, nets, pins };
    if settings.model == Model::Graph {
        nets.add_edges(pairs)?;
        let sizes = vec![
            size("links", core, [core_links, 2 * core_links]),
            size("edges summed", count, nets.added),
        ];
        return Ok((nets.model, sizes));
    }
    nets.add_by_page(pairs, of_page)?;
    let (model, [cut_nets, pins]) =
        (nets.model.with_identical_nets_merged(work.threads), nets.added);
    let mut sizes = vec![size("by page", core, [core, core + core_links])];
    sizes.extend(
        (settings.grain == Grain::Site)
            .then(|| size("by site", count, [core, core - cut_nets + pins])),
    );
    sizes.push(size("without single-pin nets", count, [cut_nets, pins]));
    sizes.push(Size { vertices: count, ..Size::of("identical nets merged", &model) });
    Ok((model, sizes))
}

/// A model that grows within the memory.
struct Nets<'a> {
    model: Hypergraph,
    /// Nets and pins, before any merging.
    added: [u64; 2],
    /// The same once all are added, at the most.
    most: [usize; 2],
    settings: &'a Settings,
    memory: &'a Memory,
    threads: usize,
}

impl Nets<'_> {
    /// A net of one pin is never cut, so it is never added.
    fn add_by_page(&mut self, pairs: Sorted<Link>, of_page: &[u32]) -> Result<()> {
        let (mut pins, mut page) = (Vec::new(), None);
        pairs.count_runs(|pair, _| {
            if page.replace(pair.source()) != Some(pair.source()) {
                self.add(&pins, 1)?;
                pins.clear();
                pins.push(of_page[pair.source() as usize]);
            }
            pins.push(pair.target());
            Ok(())
        })?;
        self.add(&pins, 1)
    }

    fn add_edges(&mut self, pairs: Sorted<Link>) -> Result<()> {
        pairs.count_runs(|edge, links| self.add(&[edge.source(), edge.target()], links))
    }

    #[inline]
    fn add(&mut self, pins: &[u32], cost: u64) -> Result<()> {
        if pins.is_empty() {
            return Ok(());
        }
        self.model.add_net(pins, cost * self.settings.entry_cost());
        self.added = [self.added[0] + 1, self.added[1] + pins.len() as u64];
        if self.bytes() > self.memory.left() { self.make_room() } else { Ok(()) }
    }

    /// With room for the arrays to grow, and for merging.
    fn bytes(&self) -> usize {
        16 * self.model.vertices() + 56 * self.model.nets() + 12 * self.model.pins()
    }

    /// Merges early, so that only the merged model has to fit.
    #[cold]
    fn make_room(&mut self) -> Result<()> {
        self.model = std::mem::take(&mut self.model).with_identical_nets_merged(self.threads);
        if self.bytes() <= self.memory.left() / 4 * 3 {
            return Ok(());
        }
        // What is still to come is not known, so the figure is for none of it merging.
        self.memory.check_model(
            self.model.vertices(),
            self.most[0],
            self.most[1],
            self.settings,
            self.threads,
        )?;
        self.memory.check(2 * self.bytes(), "the model needs")
    }
}
