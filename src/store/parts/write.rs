//! Writing the part files from sorted links, one file at a time.

use super::files::{PartFiles, Words};
use super::write_matrix::Borders;
use super::{Kind, PartEntry};
use crate::blocks::Blocks;
use crate::disk::{BucketWriter, Sequence, Sorter, Workspace};
use crate::error::{Error, Result};
use crate::ownership::Direction;
use crate::page::Link;
use crate::progress::Phase;
use crate::store::{LinkItem, NewFiles, SortedLinks, Spread, Table, WeightedLink};

/// Writes the files for those of `ranges` that this process holds in `spread`, from their `links`, and
/// returns their entries. Any weights are factors.
pub fn write(
    links: &SortedLinks,
    kind: Kind,
    ranges: &Blocks,
    spread: &Spread,
    store: &mut NewFiles,
    work: &Workspace,
) -> Result<Vec<PartEntry>> {
    let write = if links.is_weighted() { write_items::<WeightedLink> } else { write_items::<Link> };
    write(links, kind, ranges, spread, store, work)
}

fn write_items<L: LinkItem>(
    links: &SortedLinks,
    kind: Kind,
    ranges: &Blocks,
    spread: &Spread,
    store: &mut NewFiles,
    work: &Workspace,
) -> Result<Vec<PartEntry>> {
    let (degrees, spare) =
        (spread.degrees(links, Direction::Columnwise, work)?, links.beside(work));
    let deal = || {
        let degrees =
            spread.look_up(&degrees, || links.holders(Direction::Columnwise, work), &spare)?;
        deal_by_target(links, &degrees, ranges, &spare)
    };
    let (blocks, own) =
        ((kind == Kind::Block).then(deal).transpose()?, spread.own_parts(ranges.count()));
    let mut borders = match kind {
        Kind::Matrix(direction) => Some(Borders::<L>::new(links, direction, ranges, spread, work)?),
        _ => None,
    };
    let (phase, mut parts) = (work.progress.phase("Writing parts", links.links.len()), Vec::new());
    for part in own.clone() {
        let range = ranges.range(part);
        let mut files = PartFiles { store, stem: format!("{}{part}", kind.file_prefix()), work };
        let (records, count);
        let (mut factors, mut border) = (None, None);
        if let Some((words, counts)) = &blocks {
            (records, count) = (files.add("bin", |write| words.scan(part, write))?, counts[part]);
            phase.advance(count as usize);
        } else {
            let rows = borders.as_ref().map(|borders| borders.rows(part)).transpose()?.flatten();
            let by_source = match rows {
                Some(rows) => rows,
                None if own.len() == 1 => links.clone(),
                None => links.of_sources(range.clone())?,
            };
            let listed = if kind.is_by_target() {
                reversed::<L>(&by_source, &spare)?
            } else {
                by_source.clone()
            };
            records = files
                .add("bin", |write| for_each_source_record(&listed.links, &phase, work, write))?;
            count = listed.len();
            if let Some(weights) = &listed.weights {
                factors = Some(files.add_copy("factors", weights)?);
            }
            if let Some(borders) = &mut borders {
                border =
                    Some(borders.write(part, [&by_source.links, &listed.links], &mut files)?);
            }
        }
        let (first_page, pages) = (range.start as u64, range.len() as u64);
        let own_degrees = degrees.part(spread.within(range));
        let out_degrees =
            kind.is_by_target().then(|| files.add_copy("degrees", &own_degrees)).transpose()?;
        parts.push(PartEntry {
            first_page,
            pages,
            links: count,
            records,
            factors,
            out_degrees,
            border,
        });
    }
    borders.into_iter().try_for_each(|borders| borders.finish(&mut parts))?;
    Ok(parts)
}

/// The links turned round, and sorted again.
fn reversed<L: LinkItem>(links: &SortedLinks, work: &Workspace) -> Result<SortedLinks> {
    let mut sorter = Sorter::new(&work.share(7, 8))?;
    links.scan_weighted(work, |links, weights| {
        let mut links = links.iter().enumerate();
        links.try_for_each(|(index, link)| sorter.push(L::at(link.reversed(), weights, index)))
    })?;
    L::settle(links.pages, sorter.finish(&work.share(7, 8))?, None, work, |_| ())
}

/// Hands `write` the records `source, count, targets…` of sorted links: the paper's link file L.
pub fn for_each_source_record(
    links: &Sequence<Link>,
    phase: &Phase,
    work: &Workspace,
    write: &mut Words,
) -> Result<()> {
    let mut words = Vec::new();
    for_each_run(
        links,
        phase,
        work,
        |link| Link::new(link.source(), u32::MAX),
        |count, piece| {
            words.extend(count.into_iter().flat_map(|count| [piece[0].source(), count]));
            words.extend(piece.iter().map(|link| link.target()));
            if words.len() >= 1 << 14 { write(&words).map(|()| words.clear()) } else { Ok(()) }
        },
    )?;
    write(&words)
}

/// Each part's L̂ᵢ, and its number of links.
fn deal_by_target(
    links: &SortedLinks,
    degrees: &Table,
    ranges: &Blocks,
    work: &Workspace,
) -> Result<(crate::disk::Buckets<u32>, Vec<u64>)> {
    let (mut words, mut counts) =
        (BucketWriter::new(ranges.count(), &work.share(3, 4))?, vec![0; ranges.count()]);
    let mut degrees = degrees.cursor(work)?;
    let part_of = |link: Link| ranges.find(link.target() as usize);
    let last_of_run =
        |link: Link| Link::new(link.source(), ranges.range(part_of(link)).end as u32 - 1);
    for_each_run(
        &links.links,
        &work.progress.phase("Dealing links", links.links.len()),
        work,
        last_of_run,
        |count, piece| {
            let (source, part) = (piece[0].source(), part_of(piece[0]));
            let degree = degrees.value_of(source)?;
            counts[part] += piece.len() as u64;
            count
                .into_iter()
                .flat_map(|count| [source, degree, count])
                .try_for_each(|word| words.push(part, word))?;
            piece.iter().try_for_each(|link| words.push(part, link.target()))
        },
    )?;
    Ok((words.finish()?, counts))
}

/// Cuts sorted links into runs, each reaching to the link that `last_of_run` gives for its first.
/// `visit` gets each run in pieces, the first with the whole run's length.
#[inline]
fn for_each_run(
    links: &Sequence<Link>,
    phase: &Phase,
    work: &Workspace,
    last_of_run: impl Fn(Link) -> Link,
    mut visit: impl FnMut(Option<u32>, &[Link]) -> Result<()>,
) -> Result<()> {
    let (mut passed, mut run_end) = (0, 0);
    links.scan(work, |batch| {
        let mut rest = &batch[..];
        while let Some(&first) = rest.first() {
            let mut count = None;
            if passed == run_end {
                let last = last_of_run(first);
                let len = rest.iter().position(|&link| link > last);
                run_end = len.map_or_else(
                    || end_of_run(links, passed + rest.len() as u64, last),
                    |len| Ok(passed + len as u64),
                )?;
                let too_long = |_| {
                    Error::input(format!(
                        "a page has more than {} links in one part; use more parts",
                        u32::MAX
                    ))
                };
                count = Some((run_end - passed).try_into().map_err(too_long)?);
            }
            let piece;
            (piece, rest) = rest.split_at(rest.len().min((run_end - passed) as usize));
            passed += piece.len() as u64;
            visit(count, piece)?;
        }
        phase.advance(batch.len());
        Ok(())
    })
}

/// The index of the first link from `start` on that comes after `last`.
#[cold]
fn end_of_run(links: &Sequence<Link>, start: u64, last: Link) -> Result<u64> {
    let (mut ahead, mut end) = (links.slice(start, links.len() - start).reader_of(0)?, start);
    while ahead.next()?.is_some_and(|link| link <= last) {
        end += 1;
    }
    Ok(end)
}
