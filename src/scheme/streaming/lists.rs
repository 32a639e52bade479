//! The loops over one record's list of pages. They take four pages at a time, since a sum with one
//! term after another would wait for each addition.

use crate::store::Score;

/// Adds `share` to the sum of each of `targets`, for as long as they are among the pages from
/// `first` on that `sums` has. Returns the total of the additions' results, and the targets left.
#[inline(always)]
pub fn add_to_each<'a, S: Score>(
    sums: &mut [S],
    first: u32,
    share: S,
    mut targets: &'a [u32],
) -> (S, &'a [u32]) {
    let mut results = S::default();
    while let Some((four, rest)) = targets.split_first_chunk::<4>() {
        let [a, b, c, d] = four.map(|target| target.wrapping_sub(first) as usize);
        if a >= sums.len() || b >= sums.len() || c >= sums.len() || d >= sums.len() {
            break;
        }
        let mut add = |index: usize| {
            sums[index] += share;
            sums[index]
        };
        results += (add(a) + add(b)) + (add(c) + add(d));
        targets = rest;
    }
    while let Some((target, rest)) = targets.split_first() {
        let Some(sum) = sums.get_mut(target.wrapping_sub(first) as usize) else { break };
        *sum += share;
        (results, targets) = (results + *sum, rest);
    }
    (results, targets)
}

/// The sum of the shares of `sources`, unless one is not among the pages from `first` on that
/// `shares` has. A share goes through at most `sources.len() / 4 + 5` additions.
#[inline(always)]
pub fn sum_of_each<S: Score>(shares: &[S], first: u32, sources: &[u32]) -> Option<f64> {
    let share =
        |source: u32| shares.get(source.wrapping_sub(first) as usize).map(|&share| share.into());
    let ((fours, rest), mut sum) = (sources.as_chunks::<4>(), 0.0);
    for &[a, b, c, d] in fours {
        sum += (share(a)? + share(b)?) + (share(c)? + share(d)?);
    }
    rest.iter().try_fold(sum, |sum, &source| Some(sum + share(source)?))
}
