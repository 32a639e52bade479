//! Which of the listed links count.

use serde::{Deserialize, Serialize};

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
            let mut kept = 0;
            for index in 0..batch.len() {
                let link = batch[index];
                let is_repeat = previous.replace(link) == Some(link);
                batch[kept] = link;
                kept += usize::from(!(merge && is_repeat || drop_self && link == link.reversed()));
            }
            kept
        }
    }
}
