//! Which options a checkpoint belongs to.

use std::path::PathBuf;

use super::{Dangling, RankOptions};
use crate::error::Result;
use crate::job::checkpoint::{Checkpoint, Settings};
use crate::job::pairing::Engine;
use crate::job::resources::Team;
use crate::scheme::streaming::Packets;
use crate::store::Precision;

impl RankOptions {
    pub(in crate::job) fn open_checkpoint(&self, team: Team) -> Result<Option<Checkpoint>> {
        let open = |folder: &PathBuf| Checkpoint::open(folder, self.settings(team), team.cluster);
        self.checkpoint.as_ref().map(open).transpose()
    }

    /// The limit on passes is left out, so that a run which met it can go on.
    fn settings(&self, Team { cluster, threads }: Team) -> Settings {
        let (recipe, topics) = (self.recipe(0), self.topics());
        let local_steps: Vec<_> =
            (0..cluster.size()).map(|rank| self.recipe(rank).local_steps).collect();
        let teleports =
            topics.iter().filter(|topic| topic.teleport.is_some()).map(|topic| &topic.name);
        let dangling = match self.dangling {
            Dangling::Teleport => "teleport",
            Dangling::Uniform => "uniform",
            Dangling::File(_) => "a file",
        };
        let is_given = |is_given: bool| is_given.then(|| "given".to_owned());
        let is_streamed = matches!(self.engine(), Some(Engine::Streaming(_)));
        let settings = [
            ("--damping", Some(self.damping.to_string())),
            ("--dangling", Some(dangling.into())),
            ("--iterations", self.iterations.map(|count| count.to_string())),
            ("--method", Some(recipe.method.name().into())),
            ("--no-lumping", is_given(!self.lumping)),
            ("--packets per-link", is_given(self.packets == Packets::PerLink)),
            ("--precision single", is_given(self.precision == Precision::Single)),
            ("--ranks", Some(format!("{} in {} process(es)", cluster.size(), cluster.processes()))),
            ("--scheme", Some(self.scheme.name().into())),
            ("--start", is_given(self.start.is_some())),
            ("--teleport", Some(format!("{:?}", teleports.collect::<Vec<_>>()))),
            ("--threads", (!is_streamed).then(|| threads.to_string())),
            ("--tolerance", self.goal().tolerance.map(|tolerance| format!("{tolerance:e}"))),
            (
                "the method's parameters",
                Some(format!("{:?}", (local_steps, recipe.extrapolate, recipe.relax))),
            ),
        ];
        settings.into_iter().filter_map(|(flag, value)| Some((flag.into(), value?))).collect()
    }
}
