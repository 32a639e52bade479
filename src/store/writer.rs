//! Building a store in a hidden folder, so that it appears whole or not at all.

use std::path::Path;
use std::time::Instant;

use bytemuck::cast_slice;

use super::home::Home;
use super::manifest::{self, Manifest, ShareEntry};
use super::new_files::NewFiles;
use super::parts::{self, PartsEntry};
use super::placement::{self, Placement};
use super::tiled::{self, Shape, TiledEntry};
use super::{
    Imported, Layout, PAIRS_FILE, SchemeName, Share, SortedLinks, Spread, Store, WEIGHTS_FILE,
    Wanted,
};
use crate::comm::Cluster;
use crate::disk::{Folder, Temporary, Workspace};
use crate::error::{IoContext, Result};
use crate::machine::release_freed_memory;
use crate::ownership::Direction;

/// A store being built, or this process's share of it.
pub struct StoreWriter {
    files: NewFiles,
    /// `None` for a store that is removed after use.
    home: Option<Home>,
    pub shape: Shape,
    placement: Option<Placement>,
}

/// What building a layout took.
#[derive(Clone, Copy, Debug)]
pub struct Outlay {
    pub seconds: f64,
    /// From one process to another.
    pub links_moved: u64,
}

/// A store that is written, but not yet where it belongs.
pub struct Draft {
    writer: StoreWriter,
    pub manifest: Manifest,
    cluster: Cluster,
    /// For each layout.
    pub outlays: Vec<Outlay>,
}

impl Draft {
    pub fn publish(self, work: &Workspace) -> Result<Store> {
        let Self { writer: StoreWriter { files, home, .. }, manifest, cluster, .. } = self;
        let folder = files.into_folder();
        if let Some(home) = home {
            let _phase = work.progress.phase("Syncing", None);
            return home.publish(folder);
        }
        let share =
            Share { folder: Folder::open(folder.path()).doing("open", folder.path())?, manifest };
        Ok(Store { _temporary: Some(folder.into()), ..Store::of(vec![share], cluster) })
    }
}

impl StoreWriter {
    /// A store that will take the place of any store at `destination`, but of nothing else.
    pub fn new(destination: &Path, cluster: Cluster) -> Result<Self> {
        let home = Home::claim(destination, cluster)?;
        Ok(Self::in_folder(cluster.agree(Temporary::folder_beside(&home.folder()))?, Some(home)))
    }

    /// A store in scratch space.
    pub fn temporary(work: &Workspace) -> Result<Self> {
        Ok(Self::in_folder(Temporary::folder_in(&work.folder)?, None))
    }

    fn in_folder(folder: Temporary, home: Option<Home>) -> Self {
        let shown = home.as_ref().map_or_else(|| folder.path().into(), Home::folder);
        Self { files: NewFiles::new(folder, shown), home, shape: Shape::default(), placement: None }
    }

    /// Has every layout follow `placement`, and have its parts in place of those that are wanted.
    pub fn placed(self, placement: Option<Placement>) -> Self {
        Self { placement, ..self }
    }

    /// Writes `wanted`, which are for different schemes, with every process that has some of `graph`.
    pub fn write(mut self, graph: Imported, wanted: &[Wanted], work: &Workspace) -> Result<Draft> {
        let Imported { names, mut links, rules } = graph;
        let spread = names.spread();
        let cluster = spread.cluster;
        cluster.agree(
            wanted.iter().try_for_each(|wanted| wanted.scheme.check_weights(rules.weighted)),
        )?;
        let (link_count, dangling) =
            (cluster.sum(links.len())?, count_dangling(&links, &spread, work)?);
        let names = names.write(&mut self.files, work)?;
        if let Some(weights) = &links.weights {
            self.files.add_copy(WEIGHTS_FILE, weights, work)?;
            (!spread.is_whole())
                .then(|| self.files.add_copy(PAIRS_FILE, &links.links, work))
                .transpose()?;
        }
        links = links.with_factors(spread.own(), work)?;
        if let Some(placement) = self.placement.clone() {
            self.files.add_copy(placement::FILE, &placement.part_of, work)?;
            links = placement.renumber(links, work)?;
        }
        // The last layout gets the links themselves and not a copy, and so can free their memory. That
        // must be `tiled`, whose budget has no room for them beside its own in another order.
        let (mut in_turn, mut built): (Vec<_>, _) =
            (wanted.iter().enumerate().collect(), Vec::new());
        in_turn.sort_by_key(|(_, wanted)| wanted.scheme == SchemeName::Tiled);
        for ((place, wanted), links) in
            in_turn.into_iter().zip(std::iter::repeat_n(links, wanted.len()))
        {
            let start = Instant::now();
            let (layout, links_moved) = self.write_layout(links, wanted, &spread, work)?;
            release_freed_memory();
            built.push((
                place,
                layout,
                Outlay { seconds: start.elapsed().as_secs_f64(), links_moved },
            ));
        }
        built.sort_by_key(|&(place, ..)| place);
        let (layouts, outlays) =
            built.into_iter().map(|(_, layout, outlay)| (layout, outlay)).unzip();
        let mut manifest = Manifest {
            format_version: manifest::SEAL.version,
            pages: spread.pages() as u64,
            links: link_count,
            dangling,
            rules,
            share: None,
            names,
            placement: self.placement.as_ref().map(|placement| placement.ranges.lengths()),
            layouts,
            files: self.files.entries(),
        };
        if !spread.is_whole() {
            let identity = crc32fast::hash(cast_slice(&cluster.gather(manifest.identity())?));
            let (rank, names) = (cluster.process(), spread.ranges.lengths());
            manifest.share = Some(ShareEntry { rank, names, identity });
        }
        cluster.agree(self.files.add_manifest(&manifest))?;
        Ok(Draft { writer: self, manifest, cluster, outlays })
    }

    /// Also returns how many links it took to other processes.
    fn write_layout(
        &mut self,
        links: SortedLinks,
        &Wanted { scheme, parts, split }: &Wanted,
        spread: &Spread,
        work: &Workspace,
    ) -> Result<(Layout, u64)> {
        let (split, ranges) = match &self.placement {
            // The tiled layout in one part can take just its order of pages from a placement.
            Some(placement) if scheme != SchemeName::Tiled || parts > 1 => {
                (None, placement.ranges.clone())
            }
            _ => {
                let split = split.unwrap_or(scheme.default_split());
                let ranges = parts::choose_ranges(
                    &links,
                    spread,
                    scheme.direction(),
                    &[parts],
                    split,
                    work,
                )?;
                (Some(split), ranges[0].clone())
            }
        };
        let (cluster, held) = (spread.cluster, Spread::of_parts(spread.cluster, &ranges));
        let (links, moved) = held.hold(links, scheme.direction(), None, work)?;
        let layout = match scheme.kind() {
            Some(kind) => {
                let own = parts::write(&links, kind, &ranges, &held, &mut self.files, work)?;
                Layout::of_parts(kind, PartsEntry { split, parts: cluster.gather(own)?.concat() })
            }
            None => {
                let own = tiled::write(links, &ranges, &held, (&mut self.files, self.shape), work)?;
                Layout::Tiled(TiledEntry { split, parts: cluster.gather(own)?.concat() })
            }
        };
        Ok((layout, moved))
    }
}

fn count_dangling(links: &SortedLinks, spread: &Spread, work: &Workspace) -> Result<u64> {
    if spread.is_whole() {
        return links.count_dangling(work);
    }
    let mut own = 0;
    spread.degrees(links, Direction::Columnwise, work)?.scan_in_place(work, |degrees| {
        own += degrees.iter().filter(|&&degree| degree == 0).count() as u64;
        Ok(())
    })?;
    spread.cluster.sum(own)
}
