//! Permuting the pages of sorted links where they lie in memory.
//!
//! A page's out-links stay one *run*, so only the runs move and only each run is sorted. Once their lengths are
//! known the sources are not needed, and that half of each link takes the target that moves to its place.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::simd::{LOOK_AHEAD, prefetch};
use crate::machine::threads::share_out;
use crate::page::Link;
use crate::progress::Phase;

/// A page's number, and the start of its run.
pub const BYTES_PER_PAGE: usize = size_of::<u32>() + size_of::<usize>();

/// About so many links are one thread's task.
const PIECE: usize = 1 << 18;

/// The halves of a link in memory, which is little-endian.
const TARGET: usize = 0;
const SOURCE: usize = 1;

/// Gives page `k` the number `numbers[k]`, which no other page has.
pub fn permute(links: &mut [Link], numbers: &[u32], work: &Workspace) -> Result<()> {
    let phase = work.progress.phase("Renumbering", 2 * links.len() as u64);
    let mut starts = Buffer::<usize>::zeroed(numbers.len() + 1)?;
    let (mut pieces, mut first, mut end) = (vec![(0, 0)], 0, 0);
    for run in links.chunk_by(|a, b| a.source() == b.source()) {
        let page = run[0].source() as usize;
        if end - first >= PIECE {
            pieces.push((page, end));
            first = end;
        }
        starts[numbers[page] as usize + 1] = run.len();
        end += run.len();
    }
    pieces.push((numbers.len(), end));
    (1..starts.len()).for_each(|number| starts[number] += starts[number - 1]);

    // SAFETY: a link is two of these and as well aligned, and nothing else uses `links` while they are borrowed.
    let halves = unsafe { std::slice::from_raw_parts(links.as_mut_ptr().cast(), links.len()) };
    let move_piece = |&[(page, first), (end_page, end)]: &[(usize, usize); 2]| {
        move_runs(halves, page..end_page, first, numbers, &starts);
        phase.advance(end - first);
    };
    share_out(pieces.windows(2).filter_map(<[_]>::first_chunk), work.threads, move_piece, || ());
    sort_runs(links, &starts, work.threads, &phase);
    Ok(())
}

/// Moves the runs of `pages`, which begin at the link `from`. `starts` is by new number.
fn move_runs(
    links: &[[AtomicU32; 2]],
    pages: Range<usize>,
    mut from: usize,
    numbers: &[u32],
    starts: &[usize],
) {
    let ahead = |page: usize| numbers.get(page).map(|&number| number as usize);
    for page in pages {
        ahead(page + 2 * LOOK_AHEAD).inspect(|&number| prefetch(starts, number));
        ahead(page + LOOK_AHEAD).inspect(|&number| prefetch(links, starts[number]));
        let number = numbers[page] as usize;
        for place in &links[starts[number]..starts[number + 1]] {
            links
                .get(from + LOOK_AHEAD)
                .inspect(|later| prefetch(numbers, later[TARGET].load(Relaxed) as usize));
            place[SOURCE].store(numbers[links[from][TARGET].load(Relaxed) as usize], Relaxed);
            from += 1;
        }
    }
}

fn sort_runs(mut links: &mut [Link], starts: &[usize], threads: usize, phase: &Phase) {
    let mut page = 0;
    let pieces = std::iter::from_fn(|| {
        let (first, after) = (page, &starts[page + 1..]);
        after.first()?;
        page += after.partition_point(|&start| start - starts[first] <= PIECE).max(1);
        Some((first..page, links.split_off_mut(..starts[page] - starts[first])?))
    });
    let sort = |(pages, links): (Range<usize>, &mut [Link])| {
        let first = starts[pages.start];
        for page in pages {
            let run = &mut links[starts[page] - first..starts[page + 1] - first];
            run.iter_mut().for_each(|link| *link = Link::new(page as u32, link.source()));
            run.sort_unstable();
        }
        phase.advance(links.len());
    };
    share_out(pieces, threads, sort, || ());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moving_runs_equals_renumbering_and_sorting() {
        // Among the pages are some without links, and one whose run is longer than a piece.
        for (pages, count, threads) in
            [(1, 0, 1), (1, 3, 2), (1009, 500, 1), (100_003, 5 * PIECE, 3)]
        {
            let numbers: Vec<_> =
                (0..pages).map(|page| ((page * 7919 + 5) % pages) as u32).collect();
            let any = |seed: usize| (seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) % pages;
            let source = |link| if link % 4 == 0 { pages / 2 } else { any(link) / 3 * 3 };
            let mut links: Vec<_> =
                (0..count).map(|link| Link::new(source(link) as u32, any(!link) as u32)).collect();
            links.sort_unstable();
            let number = |page: u32| numbers[page as usize];
            let mut expected: Vec<_> = links
                .iter()
                .map(|link| Link::new(number(link.source()), number(link.target())))
                .collect();
            expected.sort_unstable();
            permute(&mut links, &numbers, &Workspace::for_test(1 << 20, threads)).unwrap();
            assert!(links == expected, "{pages} pages, {count} links");
        }
    }
}
