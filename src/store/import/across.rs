//! Importing on several processes. Each first imports the links that it read or was dealt as a graph
//! of its own. Then they number all their names together, and send each link to its source.

use std::sync::mpsc::sync_channel;

use super::Imported;
use super::wire;
use crate::comm::{Cluster, Outbox};
use crate::disk::{Sequence, Spool, Workspace};
use crate::error::{Error, ErrorKind, Result};
use crate::input::{LinkBatch, LinkSink};
use crate::ownership::Direction;
use crate::store::{Names, SortedLinks, Spread};

/// Hands the links that any process's `read` delivers to the processes' sinks in turn.
pub fn deal<R: Send>(
    cluster: Cluster,
    sink: &mut LinkSink,
    read: impl FnOnce(&mut LinkSink) -> Result<R> + Send,
) -> Result<R> {
    let produce = |outbox: &mut Outbox| {
        // A reader delivers from any of its threads, and only this one may send.
        let (pieces, ready) = sync_channel(2);
        let unwanted = || Error::new(ErrorKind::Io, "the links could not be dealt");
        let read = move || {
            let mut writer = wire::Writer::new(|piece| pieces.send(piece).map_err(|_| unwanted()));
            let result = read(&mut |batch| writer.write(batch))?;
            writer.flush().map(|()| result)
        };
        std::thread::scope(|scope| {
            let reader = scope.spawn(read);
            let mut turns = ready.into_iter().zip((0..cluster.processes()).cycle());
            let sent = turns.try_for_each(|(piece, to): (Vec<u8>, _)| outbox.push(to, &piece));
            drop(turns);
            sent.and(reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    };
    let mut batch = LinkBatch::default();
    cluster.shuffle(produce, |_, bytes| {
        wire::read(bytes, &mut batch);
        sink(&batch)
    })
}

impl Imported {
    /// The graph that all processes' own make together.
    pub fn unite(self, cluster: Cluster, work: &Workspace) -> Result<Self> {
        let (names, pages) = self.names.clone().unite(cluster, &self.links.beside(work))?;
        self.among(names, pages.as_ref(), work)
    }

    /// The same with other `names`, among which each of its own has one of `pages`, or else its place.
    pub(super) fn among(
        self,
        names: Names,
        pages: Option<&Sequence<u64>>,
        work: &Workspace,
    ) -> Result<Self> {
        let (Self { mut links, rules, .. }, spread) = (self, names.spread());
        let (mut numbers, mut has_moved) = (Spool::new(work)?, false);
        if let Some(pages) = pages {
            pages.scan_in_place(work, |pages| {
                pages.iter().try_for_each(|&page| {
                    has_moved |= page != numbers.len();
                    numbers.push(page as u32)
                })
            })?;
        }
        if has_moved {
            links = links.renumber(&numbers.finish()?, work)?;
        }
        links.pages = spread.pages();
        let (links, _) = spread.hold(links, Direction::Columnwise, Some(rules), work)?;
        Ok(Self { names, links, rules })
    }

    /// Shares out the graph that the leading process has.
    pub fn from_leader(whole: Option<Self>, cluster: Cluster, work: &Workspace) -> Result<Self> {
        let outline = whole.as_ref().map(|graph| (graph.links.pages, graph.rules));
        let (pages, rules) = cluster.share_from_leader(outline)?;
        let (names, links) = match whole {
            Some(Self { names, links, .. }) => (names, links),
            None => (Names::consecutive(0, 0), SortedLinks::none(pages, rules.weighted, work)?),
        };
        let spread = Spread::evenly(cluster, pages);
        Self { names: names.within(&spread.at_leader()), links, rules }.move_to(&spread, work)
    }

    /// Gives the leading process the whole graph.
    pub fn gather(self, work: &Workspace) -> Result<Option<Self>> {
        let spread = self.names.spread();
        let Self { names, links, rules } = self.move_to(&spread.at_leader(), work)?;
        let names = names.within(&Spread::whole(spread.pages()));
        Ok(spread.cluster.leads().then_some(Self { names, links, rules }))
    }

    fn move_to(self, spread: &Spread, work: &Workspace) -> Result<Self> {
        if spread.is_whole() {
            return Ok(self);
        }
        let names = self.names.move_to(spread, &self.links.beside(work))?;
        let (links, _) = spread.hold(self.links, Direction::Columnwise, None, work)?;
        Ok(Self { names, links, rules: self.rules })
    }
}
