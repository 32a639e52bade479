//! Which part owns each page, when that is not a matter of ranges. Layouts then number the pages
//! part by part, so that to every scheme the parts are ranges again.

use std::ops::RangeInclusive;
use std::path::Path;

use bytemuck::Pod;

use super::{Coverage, Names, PageOrder, PageValues, SortedLinks, Spread, ValueFile};
use crate::blocks::Blocks;
use crate::disk::{Feed, Sequence, Spool, Workspace, for_each_range};
use crate::error::{Error, ErrorKind, Result};
use crate::ownership::Direction;
use crate::page::{Name, parse_digits};

pub const FILE: &str = "placement.parts";

/// A part for every page. One for pages that are spread can be followed only if it has a part for each
/// process. Cheap to clone.
#[derive(Clone)]
pub struct Placement {
    /// For this process's pages.
    pub part_of: Sequence<u16>,
    /// Each part's pages, in the new numbering.
    pub ranges: Blocks,
    spread: Spread,
    /// This process's pages by their parts, and its part's pages by the processes that have them.
    by_part: Blocks,
    by_process: Blocks,
}

impl Placement {
    /// From each page's part, which is below `parts`.
    pub fn new(
        part_of: impl IntoIterator<Item = u16>,
        parts: usize,
        work: &Workspace,
    ) -> Result<Self> {
        let part_of = Sequence::of(part_of, work)?;
        Self::of_own(&Spread::whole(part_of.len() as usize), part_of, parts, work)
    }

    /// The same from each process's own pages.
    pub fn of_own(
        spread: &Spread,
        part_of: Sequence<u16>,
        parts: usize,
        work: &Workspace,
    ) -> Result<Self> {
        let mut own = vec![0; parts];
        part_of.scan_in_place(work, |some| {
            let mut count = |&part| own.get_mut(usize::from(part)).map(|count| *count += 1);
            let stray =
                || Error::new(ErrorKind::Store, format!("{FILE} names a part that is not there"));
            some.iter().try_for_each(&mut count).ok_or_else(stray)
        })?;
        let (all, process) = (spread.cluster.gather(own)?, spread.cluster.process());
        Ok(Self {
            part_of,
            ranges: Blocks::of_lengths(
                (0..parts).map(|part| all.iter().map(|own| own[part]).sum()),
            ),
            spread: spread.clone(),
            by_part: Blocks::of_lengths(all[process].iter().copied()),
            by_process: Blocks::of_lengths(
                all.iter().map(|own| own.get(process).map_or(0, |&count| count)),
            ),
        })
    }

    /// Shares out the one that the leading process has, in so many `parts`.
    pub fn from_leader(whole: Option<&Self>, spread: &Spread, work: &Workspace) -> Result<Self> {
        let parts = spread.cluster.share_from_leader(whole.map(Self::parts))?;
        let all: &mut Feed<u16> =
            &mut |take| whole.map_or(Ok(()), |whole| whole.part_of.scan_in_place(work, take));
        Self::of_own(spread, spread.deal(all, work)?, parts, work)
    }

    /// Gives the leading process all of it.
    pub fn gather(&self, work: &Workspace) -> Result<Option<Self>> {
        let part_of = self.spread.move_to(&self.spread.at_leader(), &self.part_of, work)?;
        let whole =
            || Self::of_own(&Spread::whole(self.spread.pages()), part_of, self.parts(), work);
        self.spread.cluster.lead(whole)
    }

    pub fn of_ranges(ranges: &Blocks, work: &Workspace) -> Result<Self> {
        let part_of = ranges.ranges().zip(0..).flat_map(|(pages, part)| pages.map(move |_| part));
        Self::new(part_of, ranges.count(), work)
    }

    /// Reads a file of `page part` rows. Its number of parts must be `allowed`.
    pub fn read(
        path: &Path,
        allowed: RangeInclusive<usize>,
        names: &Names,
        work: &Workspace,
    ) -> Result<Self> {
        let (limit, mut highest) = (*allowed.end(), (0, 1));
        let parse = |line, field: &[u8]| match parse_digits(field) {
            None => Err(format!("the part `{}` is not a whole number", Name::Label(field))),
            Some(part) if part >= limit as u64 => Err(format!(
                "part {part} is too high: {limit} part(s) are numbered 0 to {}",
                limit - 1
            )),
            Some(part) => {
                highest = if part as usize > highest.0 { (part as usize, line) } else { highest };
                Ok(part as f64)
            }
        };
        let file = ValueFile { path, what: "part", heading: None, coverage: Coverage::All };
        let values = PageValues::read_as(file, names, work, parse)?.listed;
        let spread = names.spread();
        let (highest, line) = spread.cluster.share_from_leader(Some(highest))?;
        let found = highest + 1;
        let parts = found.max(*allowed.start());
        // With fewer pages than parts, some parts have to be empty.
        if found < parts.min(spread.pages()) {
            let cause = format!(
                "the highest part is {}, so the file has {found} part(s), and {parts} are needed",
                found - 1
            );
            return Err(Error::at_line(path, line, cause).known_to_all_ranks());
        }
        let mut part_of = Spool::new(work)?;
        values.scan_in_place(work, |some| {
            some.iter().try_for_each(|part| part_of.push(part.value() as u16))
        })?;
        Self::of_own(&spread, part_of.finish()?, parts, work)
    }

    pub fn parts(&self) -> usize {
        self.ranges.count()
    }

    /// Of this process's pages among themselves.
    pub fn order(&self) -> PageOrder {
        PageOrder::Parts { part_of: self.part_of.clone(), positions: self.by_part.clone() }
    }

    /// Which process holds which pages in the new numbering.
    fn by_parts(&self) -> Spread {
        Spread::of_parts(self.spread.cluster, &self.ranges)
    }

    /// From an item for each own page to one for each own page in the new numbering.
    pub fn arrange<T: Pod>(&self, items: Sequence<T>, work: &Workspace) -> Result<Sequence<T>> {
        let by_part = self.order().arrange(items, work)?;
        if self.spread.is_whole() {
            return Ok(by_part);
        }
        Ok(self.spread.cluster.swap(&by_part, &self.by_part, work)?.0)
    }

    /// The way back.
    pub fn restore<T: Pod>(&self, items: &Sequence<T>, work: &Workspace) -> Result<Sequence<T>> {
        let (by_part, _) = match self.spread.is_whole() {
            true => (items.clone(), self.by_part.clone()),
            false => self.spread.cluster.swap(items, &self.by_process, work)?,
        };
        let mut by_page = Spool::new(work)?;
        self.order().scan_by_page(
            work,
            |position, items| by_part.read_at(position as u64, items),
            |batch| by_page.extend(batch),
        )?;
        by_page.finish()
    }

    /// The same graph in the new numbering.
    pub fn renumber(&self, links: SortedLinks, work: &Workspace) -> Result<SortedLinks> {
        let (own, spare) = (self.by_parts().own(), &links.beside(work));
        let numbers = self.restore(&Sequence::of(own.map(|page| page as u32), spare)?, spare)?;
        self.spread.renumber(links, &numbers, work)
    }

    /// The way back.
    pub fn restore_numbers(&self, links: SortedLinks, work: &Workspace) -> Result<SortedLinks> {
        let (own, spare) = (self.spread.own(), &links.beside(work));
        let pages = self.arrange(Sequence::of(own.map(|page| page as u32), spare)?, spare)?;
        self.by_parts().renumber(links, &pages, work)
    }

    /// How many links are in another part here, held in `direction`, than they were in `before`. The
    /// graph is whole.
    pub fn links_moved(
        &self,
        direction: Direction,
        (before, held): (&Self, Direction),
        links: &SortedLinks,
        work: &Workspace,
    ) -> Result<u64> {
        let (mut readers, mut parts, mut next) =
            ([before.part_of.reader(work)?, self.part_of.reader(work)?], [0; 2], 0);
        // Each link as its target, with its source's part before and now.
        let with_parts: &mut Feed<[u32; 3]> = &mut |take| {
            let mut items = Vec::new();
            links.scan_in_place("Counting moves", work, |batch| {
                items.clear();
                for link in batch.iter() {
                    while next <= link.source() {
                        (parts, next) =
                            ([readers[0].take()?.into(), readers[1].take()?.into()], next + 1);
                    }
                    items.push([link.target(), parts[0], parts[1]]);
                }
                take(&items)
            })
        };
        let mut moved = 0;
        for_each_range(
            links.pages,
            4,
            &work.share(1, 2),
            with_parts,
            |item| item[0] as usize,
            |pages, items| {
                let load = |placement: &Self| {
                    placement.part_of.slice(pages.start as u64, pages.len() as u64).load()
                };
                let (old, new) = (load(before)?, load(self)?);
                let part = |direction, of_targets: &[u16], target: u32, of_source| match direction {
                    Direction::Rowwise => of_targets[target as usize - pages.start].into(),
                    Direction::Columnwise => of_source,
                };
                items(&mut |batch| {
                    let has_moved = |&&[target, was, is]: &&[u32; 3]| {
                        part(held, &old, target, was) != part(direction, &new, target, is)
                    };
                    moved += batch.iter().filter(has_moved).count() as u64;
                    Ok(())
                })
            },
        )?;
        Ok(moved)
    }

    /// Whether every page has the same part in both.
    pub fn is_same_as(&self, other: &Self, work: &Workspace) -> Result<bool> {
        let (mut theirs, mut is_same) =
            (other.part_of.reader(work)?, self.parts() == other.parts());
        self.part_of.scan(work, |parts| {
            parts.iter().try_for_each(|&part| theirs.take().map(|other| is_same &= part == other))
        })?;
        Ok(!self.spread.cluster.any(!is_same)?)
    }
}
