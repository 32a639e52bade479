//! Reading the vectors that the options name.

use std::path::PathBuf;

use super::{Dangling, RankOptions};
use crate::disk::Workspace;
use crate::error::Result;
use crate::job::topics::{self, Topic};
use crate::scheme::{Jump, Surfer};
use crate::store::{Distribution, Heading, Names};

impl RankOptions {
    pub(in crate::job) fn topics(&self) -> Vec<Topic> {
        topics::topics(&self.teleports)
    }

    /// Where a rank file of a run with these options has the scores of `topic`.
    pub(in crate::job) fn column_of<'a>(&self, topic: &'a Topic) -> Heading<'a> {
        let count = self.teleports.len().max(1);
        Heading { name: &topic.name, place: topic.place, count }
    }

    /// A function that reads each topic's surfer, with its vectors as they are `arranged`.
    pub(in crate::job) fn surfers<'a>(
        &'a self,
        names: &'a Names,
        arranged: impl Fn(Distribution) -> Result<Distribution> + Copy,
        work: &'a Workspace,
    ) -> Result<impl Fn(&Topic) -> Result<Surfer>> {
        let read = move |path: &PathBuf| {
            Distribution::of_weights(path, names, work).and_then(arranged).map(Jump::Weighted)
        };
        let dangling = match &self.dangling {
            Dangling::Teleport => None,
            Dangling::Uniform => self.teleports.first().map(|_| Jump::Uniform),
            Dangling::File(path) => Some(read(path)?),
        };
        Ok(move |topic: &Topic| {
            let start = |path: &PathBuf| {
                Distribution::of_earlier_ranks(path, self.column_of(topic), names, work)
                    .and_then(arranged)
            };
            Ok(Surfer {
                damping: self.damping,
                teleport: topic.teleport.as_ref().map_or(Ok(Jump::Uniform), read)?,
                dangling: dangling.clone(),
                start: self.start.as_ref().map(start).transpose()?,
            })
        })
    }
}
