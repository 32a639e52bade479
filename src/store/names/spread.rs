//! Names that are spread over processes: numbering them together, looking them up, and moving them.

use std::ops::Range;

use super::keys::Runs;
use super::{Names, NamesWriter, UNKNOWN, append_label};
use crate::comm::{Cluster, Outbox};
use crate::disk::{RecordSorter, Sequence, Spool, Workspace};
use crate::error::Result;
use crate::page::{MAX_PAGES, Name};
use crate::store::{Spread, records};

/// Any start of a key will do to cut the names at.
const SPLITTER_BYTES: usize = 128;

/// Gives the process for each of some keys that ascend, from the first key of each process that has any.
fn owners(firsts: &[Option<Vec<u8>>]) -> impl FnMut(u64, &[u8]) -> usize {
    let mut later = firsts.iter().enumerate().filter(|(_, first)| first.is_some()).peekable();
    let mut owner = 0;
    move |_, key| {
        while let Some((next, _)) = later.next_if(|(_, first)| first.as_deref() <= Some(key)) {
            owner = next;
        }
        owner
    }
}

impl Names {
    pub fn spread(&self) -> Spread {
        self.spread.clone().unwrap_or_else(|| Spread::whole(self.len() as usize))
    }

    /// As this process's share in `spread`.
    pub fn within(self, spread: &Spread) -> Self {
        Self { spread: Some(spread.clone()).filter(|spread| !spread.is_whole()), ..self }
    }

    /// All processes' own names, if they are consecutive ids.
    pub fn consecutive_ids(&self) -> Result<Option<Range<u64>>> {
        let spread = self.spread();
        let own = (self.len() > 0)
            .then(|| self.own().first_if_consecutive()?.checked_sub(spread.own().start as u64));
        let mut firsts = spread.cluster.gather(own.map(|first| [first]))?.into_iter().flatten();
        let first = firsts.next().filter(|first| firsts.all(|other| other == *first));
        Ok(first.and_then(|[first]| Some(first?..first?.checked_add(spread.pages() as u64)?)))
    }

    /// Stretches of some names, one after another.
    pub(in crate::store) fn join(pieces: &[(&Self, Range<u64>)], work: &Workspace) -> Result<Self> {
        if let [(names, pages)] = pieces
            && pages.end - pages.start == names.len()
        {
            return Ok((*names).clone());
        }
        let (mut own, mut given) = (NamesWriter::new(work)?, Spool::new(work)?);
        for (names, pages) in pieces {
            let mut reader = names.own().reader(work)?;
            pages.clone().try_for_each(|page| own.push(reader.name_of(page)?).map(drop))?;
            let mut reader = names.reader(work)?;
            for page in pages.clone().filter(|_| names.given.is_some()) {
                append_given(&mut given, reader.name_of(page)?)?;
            }
        }
        let own = own.finish()?;
        Ok(if pieces[0].0.given.is_some() { own.with_given(given.finish()?) } else { own })
    }

    /// This process's share of names that it has all of.
    pub(in crate::store) fn share(&self, spread: &Spread, work: &Workspace) -> Result<Self> {
        let own = spread.own().start as u64..spread.own().end as u64;
        let share = match self.first_if_consecutive() {
            Some(first) => Self::consecutive(first.wrapping_add(own.start), own.end - own.start),
            None => Self::join(&[(self, own)], work)?,
        };
        Ok(share.within(spread))
    }

    pub fn move_to(&self, other: &Spread, work: &Workspace) -> Result<Self> {
        let (cluster, pieces) = (other.cluster, self.spread().cut_by(other));
        let runs =
            |names: &Self| Runs::swap(names, cluster, |at, _| pieces.find(at as usize), work);
        let moved = match self.consecutive_ids()? {
            Some(ids) => Self::consecutive(ids.start, ids.end - ids.start).share(other, work)?,
            None => {
                let mut own = NamesWriter::new(work)?;
                runs(&self.own())?.for_each(work, |name| own.push(name).map(drop))?;
                own.finish()?.within(other)
            }
        };
        if !cluster.any(self.given.is_some())? {
            return Ok(moved);
        }
        let mut given = Spool::new(work)?;
        runs(self)?.for_each(work, |name| append_given(&mut given, name))?;
        Ok(moved.with_given(given.finish()?))
    }

    /// From the names that each process has come across, which may overlap, to all of them spread in
    /// page order. Also the page of each of this process's, unless that is its place.
    pub fn unite(
        self,
        cluster: Cluster,
        work: &Workspace,
    ) -> Result<(Self, Option<Sequence<u64>>)> {
        let ids = cluster.gather(self.first_if_consecutive().map(|first| (first, self.len())))?;
        if cluster.processes() == 1 {
            return Ok((self, None));
        }
        if ids.iter().all(|own| own.is_some() && *own == ids[0]) {
            return Ok((self.share(&Spread::evenly(cluster, self.len() as usize), work)?, None));
        }
        let (own, mut united) = (self.own(), NamesWriter::new(work)?);
        let runs = Runs::swap(&own, cluster, owners(&own.splitters(cluster, work)?), work)?;
        let answers = runs.merge(work, |name| united.push(name).map(u64::from))?;
        let united = united.finish()?;
        let spread = Spread::of_own(cluster, united.len() as usize)?;
        if spread.pages() as u64 > MAX_PAGES {
            return Err(super::write::too_many_pages().known_to_all_ranks());
        }
        let pages = answers.send(work, |place| spread.own().start as u64 + place)?;
        let mut united = united.within(&spread);
        if self.given.is_some() {
            united = united.with_given(self.given_by_page(&pages, &spread, work)?);
        }
        Ok((united, Some(pages)))
    }

    /// Keys that cut all processes' names about evenly, from a sample.
    fn splitters(&self, cluster: Cluster, work: &Workspace) -> Result<Vec<Option<Vec<u8>>>> {
        let (processes, mut reader) = (cluster.processes() as u64, self.reader(work)?);
        let count = (4096 / processes).clamp(4, 128).min(self.len());
        let sample = |place: u64| {
            let (mut key, shift) = (Vec::new(), cluster.process() as u64);
            let page = (place * processes + shift) * self.len() / (count * processes);
            reader.name_of(page)?.append_key(&mut key);
            key.truncate(SPLITTER_BYTES);
            Ok((key, self.len() / count))
        };
        let mut all = cluster.gather((0..count).map(sample).collect::<Result<Vec<_>>>()?)?.concat();
        all.sort();
        let (total, mut before) = (all.iter().map(|(_, weight)| weight).sum::<u64>(), 0);
        let mut firsts = vec![None; processes as usize];
        for (key, weight) in all {
            firsts[(before * processes / total) as usize].get_or_insert(key);
            before += weight;
        }
        Ok(firsts)
    }

    /// Sends the given names to the processes that have their `pages`.
    fn given_by_page(
        &self,
        pages: &Sequence<u64>,
        spread: &Spread,
        work: &Workspace,
    ) -> Result<Sequence<u8>> {
        let (mut sorter, mut key) = (RecordSorter::new(&work.share(3, 4))?, Vec::new());
        let produce = |outbox: &mut Outbox| {
            let (mut names, mut pages) = (self.reader(work)?, pages.reader(work)?);
            (0..self.len()).try_for_each(|place| {
                let page = pages.take()?;
                key.clear();
                names.name_of(place)?.append_key(&mut key);
                records::send(outbox, spread.ranges.find(page as usize), &page.to_be_bytes(), &key)
            })
        };
        spread.cluster.shuffle(produce, |_, bytes| records::receive(bytes, &mut sorter))?;
        let (mut sorted, mut given) = (sorter.finish(&work.share(3, 4))?, Spool::new(work)?);
        while let Some((_, key)) = sorted.next()? {
            append_given(&mut given, Name::from_key(key))?;
        }
        given.finish()
    }

    /// The page that has each of the `wanted` own names, which ascend, on whichever process.
    pub(super) fn ask(&self, wanted: &Self, work: &Workspace) -> Result<Sequence<u64>> {
        let (spread, mut seeker, mut first) = (self.spread(), self.seeker(work)?, Vec::new());
        if self.len() > 0 {
            self.reader(work)?.name_of(0)?.append_key(&mut first);
        }
        let firsts = spread.cluster.gather(Some(first).filter(|first| !first.is_empty()))?;
        let answers = Runs::swap(wanted, spread.cluster, owners(&firsts), work)?
            .merge(work, |name| seeker.place_of(name))?;
        let first = spread.own().start as u64;
        answers.send(work, |place| if place == UNKNOWN { place } else { first + place })
    }
}

fn append_given(given: &mut Spool<u8>, name: Name) -> Result<()> {
    let Name::Label(label) = name else { unreachable!("given names are kept as labels") };
    append_label(given, label)
}
