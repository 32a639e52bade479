//! Writing the part files from sorted links, one file at a time.

use super::{Kind, PartEntry, PartFile};
use crate::disk::{Blocks, BucketWriter, Sequence, Sorter, Workspace};
use crate::error::{Error, Result};
use crate::page::Link;
use crate::progress::Phase;
use crate::store::{SortedLinks, StoreWriter};

/// Takes the numbers of a file, a few at a time.
type Words<'a> = dyn FnMut(&[u32]) -> Result<()> + 'a;

/// Writes a file for each of `ranges`, and returns their entries.
pub fn write(
    links: &SortedLinks,
    kind: Kind,
    ranges: &Blocks,
    store: &mut StoreWriter,
    work: &Workspace,
) -> Result<Vec<PartEntry>> {
    let (degrees, spare) = (links.out_degrees(work)?, links.beside(work));
    let mut file = |part: usize,
                    extension: &str,
                    fill: &mut dyn FnMut(&mut Words) -> Result<()>|
     -> Result<PartFile> {
        let name = format!("{}{part}.{extension}", kind.file_prefix());
        store.add_checked(&name, work, fill).map(|checksums| PartFile { file: name, checksums })
    };
    let by_target = (kind == Kind::Block)
        .then(|| deal_by_target(links, &degrees, ranges, &spare))
        .transpose()?;
    let (phase, mut first_link, mut parts) =
        (work.progress.phase("Writing parts", links.links.len()), 0, Vec::new());
    for (part, range) in ranges.ranges().enumerate() {
        let (own_degrees, mut count) = (degrees.slice(range.start as u64, range.len() as u64), 0);
        let (records, out_degrees);
        if let Some((words, counts)) = &by_target {
            (records, out_degrees, count) =
                (file(part, "bin", &mut |write| words.scan(part, write))?, None, counts[part]);
            phase.advance(count as usize);
        } else {
            own_degrees.scan(work, |degrees| {
                count += degrees.iter().map(|&degree| u64::from(degree)).sum::<u64>();
                Ok(())
            })?;
            let mut own = links.links.slice(first_link, count);
            first_link += count;
            if kind == Kind::SplitAccumulate {
                let mut reversed = Sorter::new(&spare.share(7, 8))?;
                own.scan(work, |links| {
                    links.iter().try_for_each(|link| reversed.push(link.reversed()))
                })?;
                own =
                    reversed.finish(&spare.share(7, 8))?.into_sequence(|batch| Ok(batch.len()))?;
            }
            records =
                file(part, "bin", &mut |write| for_each_source_record(&own, &phase, work, write))?;
            let write_degrees =
                &mut |write: &mut Words| own_degrees.scan(work, |degrees| write(degrees));
            out_degrees = (kind == Kind::SplitAccumulate)
                .then(|| file(part, "degrees", write_degrees))
                .transpose()?;
        }
        parts.push(PartEntry {
            first_page: range.start as u64,
            pages: range.len() as u64,
            links: count,
            records,
            out_degrees,
        });
    }
    Ok(parts)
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
    degrees: &Sequence<u32>,
    ranges: &Blocks,
    work: &Workspace,
) -> Result<(crate::disk::Buckets<u32>, Vec<u64>)> {
    let (mut words, mut counts) =
        (BucketWriter::new(ranges.count(), &work.share(3, 4))?, vec![0; ranges.count()]);
    let (mut degrees, mut degree, mut next_source) = (degrees.reader(work)?, 0, 0);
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
            while next_source <= source {
                (degree, next_source) = (degrees.take()?, next_source + 1);
            }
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
