//! Sorting in place on several threads, with no memory beyond the items.

use crate::progress::Phase;

/// Slices up to this long go to the standard library's sort whole.
const LEAF: usize = 1 << 18;

/// Sorts `items`, advancing `phase` by their number in all.
pub fn sort_in_parallel<T: Copy + Ord + Send>(items: &mut [T], threads: usize, phase: &Phase) {
    if items.is_sorted() {
        phase.advance(items.len());
    } else {
        quicksort(items, threads, phase);
    }
}

fn quicksort<T: Copy + Ord + Send>(items: &mut [T], threads: usize, phase: &Phase) {
    let len = items.len();
    let (left_threads, parts) = if threads > 1 { (threads / 2, threads) } else { (1, 2) };
    let split = if len > LEAF { partition(items, left_threads, parts) } else { 0 };
    // A lopsided split means many equal items, which the standard sort handles well.
    if split.min(len - split) <= len / (8 * parts) {
        items.sort_unstable();
        return phase.advance(len);
    }
    let (left, right) = items.split_at_mut(split);
    if threads > 1 {
        std::thread::scope(|scope| {
            scope.spawn(|| quicksort(left, left_threads, phase));
            quicksort(right, threads - left_threads, phase);
        });
    } else {
        quicksort(left, 1, phase);
        quicksort(right, 1, phase);
    }
}

/// Moves about `numerator / denominator` of the items, the smallest, to the front, without a
/// branch that depends on them. Returns their number.
fn partition<T: Copy + Ord>(items: &mut [T], numerator: usize, denominator: usize) -> usize {
    let mut sample: Vec<T> = items.iter().step_by(items.len() / 2047).copied().collect();
    let rank = sample.len() * numerator / denominator;
    let pivot = *sample.select_nth_unstable(rank).1;
    let mut split = 0;
    for index in 0..items.len() {
        let is_small = items[index] < pivot;
        items.swap(index, split);
        split += usize::from(is_small);
    }
    split
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_slices_sort_on_any_number_of_threads() {
        for (threads, distinct) in [(1, u64::MAX), (2, 3), (3, 1000), (7, u64::MAX)] {
            let scrambled =
                (0..5 * LEAF as u64).map(|n| n.wrapping_mul(0x9E37_79B9_7F4A_7C15) % distinct);
            let mut items: Vec<u64> = scrambled.collect();
            let mut expected = items.clone();
            expected.sort();
            sort_in_parallel(&mut items, threads, &Phase::default());
            assert!(items == expected, "{threads} threads");
        }
    }
}
