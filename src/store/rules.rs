//! Which of the listed links count.

use serde::{Deserialize, Serialize};

use crate::machine::simd::vectorized;
use crate::page::Link;

/// What a link that is listed more than once means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Repeats {
    /// It counts once.
    #[default]
    Merge,
    /// It counts each time.
    Count,
}

/// What a link from a page to itself means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SelfLinks {
    /// It is a link like any other.
    #[default]
    Keep,
    /// It is left out; the page stays.
    Drop,
}

/// How the listed links became the graph's.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct LinkRules {
    pub repeats: Repeats,
    pub self_links: SelfLinks,
    pub undirected: bool,
    /// The weights of a repeated link then add up, whatever `repeats` says.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub weighted: bool,
}

impl LinkRules {
    /// A function for successive batches of sorted links, which moves those that count to the
    /// front and returns their number.
    pub(super) fn filter(self) -> impl FnMut(&mut [Link]) -> usize {
        let (merge, drop_self) =
            (self.repeats == Repeats::Merge, self.self_links == SelfLinks::Drop);
        let mut previous = None;
        move |batch| {
            let is_out = |before: Option<Link>, link: Link| {
                merge & (before == Some(link)) | drop_self & (link == link.reversed())
            };
            // Most batches lose nothing, which is quicker to see than to copy them.
            let pairs = batch.iter().zip(batch.iter().skip(1));
            let loses_later = vectorized(
                #[inline(always)]
                || pairs.fold(false, |any, (&before, &link)| any | is_out(Some(before), link)),
            );
            if !loses_later && batch.first().is_some_and(|&first| !is_out(previous, first)) {
                previous = batch.last().copied();
                return batch.len();
            }
            let mut kept = 0;
            for index in 0..batch.len() {
                let link = batch[index];
                batch[kept] = link;
                kept += usize::from(!is_out(previous.replace(link), link));
            }
            kept
        }
    }
}
