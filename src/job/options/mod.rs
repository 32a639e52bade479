//! Which ranks to compute, and how closely.

mod identity;
mod vectors;

use std::path::PathBuf;
use std::time::Duration;

use super::pairing::{Asked, Engine};
use super::paths::must_exist;
use super::placing::{Partition, Placing};
use super::topics::{self};
use crate::comm::Cluster;
use crate::error::{Error, Result};
use crate::output::Scale;
use crate::scheme::in_memory;
use crate::scheme::streaming::{self, Packets, Variant};
use crate::solve::{Goal, Interval, Method, Recipe};
use crate::store::{Precision, SchemeName, Split, Wanted};

const DISK_SCHEMES: &str = "--scheme partition, block or split-accumulate";

/// Where pages without out-links send their rank.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dangling {
    /// By the teleport vector.
    #[default]
    Teleport,
    /// To all pages alike.
    Uniform,
    /// By a file of `page weight` rows.
    File(PathBuf),
}

/// The ranks to compute, and when to stop.
#[derive(Clone, Debug)]
pub struct RankOptions {
    damping: f64,
    teleports: Vec<PathBuf>,
    dangling: Dangling,
    start: Option<PathBuf>,
    pub(super) scale: Scale,
    tolerance: f64,
    iterations: Option<u64>,
    max_passes: u64,
    asked: Asked,
    lumping: bool,
    scheme: SchemeName,
    pub(super) placing: Placing,
    precision: Precision,
    packets: Packets,
    checkpoint: Option<PathBuf>,
    pub(super) checkpoint_interval: Interval,
}

impl Default for RankOptions {
    fn default() -> Self {
        Self {
            damping: Self::DAMPING,
            teleports: Vec::new(),
            dangling: Dangling::Teleport,
            start: None,
            scale: Scale::Sum,
            tolerance: Self::TOLERANCE,
            iterations: None,
            max_passes: u64::MAX,
            asked: Asked::default(),
            lumping: true,
            scheme: SchemeName::Tiled,
            placing: Placing::default(),
            precision: Precision::Double,
            packets: Packets::Combined,
            checkpoint: None,
            checkpoint_interval: Interval::Usual,
        }
    }
}

impl RankOptions {
    pub(crate) const DAMPING: f64 = 0.85;
    pub(crate) const TOLERANCE: f64 = 1e-8;

    /// The chance of following a link, in `[0, 1)`; 0.85 by default.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// A file of `page weight` rows that says where jumps land; by default, on all pages alike.
    pub fn teleport(self, path: impl Into<PathBuf>) -> Self {
        self.teleports([path])
    }

    /// Several such files, for a ranking each: see [`Ranking::columns`](crate::Ranking::columns). The
    /// tiled scheme computes up to eight in the same passes.
    pub fn teleports(self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { teleports: paths.into_iter().map(Into::into).collect(), ..self }
    }

    /// An earlier rank file to start from, which may be of a graph with other pages. It changes the
    /// number of passes, and the ranks only within the tolerance.
    pub fn start(self, path: impl Into<PathBuf>) -> Self {
        Self { start: Some(path.into()), ..self }
    }

    /// What the scores add up to. The tolerance and the error bound are for scores that sum to 1.
    pub fn scale(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    /// Where pages without out-links send their rank.
    pub fn dangling(self, dangling: Dangling) -> Self {
        Self { dangling, ..self }
    }

    /// The L1 error allowed in the whole vector; 1e-8 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Runs exactly this many power iterations from the teleport vector, whatever the method, the
    /// tolerance and the limit on passes.
    pub fn iterations(self, iterations: u64) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// Gives up after this many passes; [`Report::converged`](crate::Report::converged) tells.
    pub fn max_passes(self, max_passes: u64) -> Self {
        Self { max_passes, ..self }
    }

    /// How to iterate. Not every method runs on every scheme.
    pub fn method(mut self, method: Method) -> Self {
        self.asked.method = method;
        self
    }

    /// For `Mstep`, `Ems` and `Relems`: the steps between two exchanges, as one count for all ranks
    /// or one for each. By default 2, or 1 on a scheme that does not hold its links in memory.
    pub fn local_steps(mut self, counts: impl IntoIterator<Item = u32>) -> Self {
        self.asked.local_steps = counts.into_iter().collect();
        self
    }

    /// For `Ems` and `Relems`: extrapolate from the second iterate and the one so many after it. By
    /// default from 6 to 30, as the damping nears 1.
    pub fn extrapolate(mut self, distance: u32) -> Self {
        self.asked.extrapolate = Some(distance);
        self
    }

    /// For `Relems`: the weight of a step's result against its start; 0.99 by default.
    pub fn relax(mut self, weight: f64) -> Self {
        self.asked.relax = Some(weight);
        self
    }

    /// Whether an in-memory scheme iterates only the pages with links both ways; it does by default.
    pub fn lumping(self, lumping: bool) -> Self {
        Self { lumping, ..self }
    }

    /// How to lay out and apply the links.
    pub fn scheme(self, scheme: SchemeName) -> Self {
        Self { scheme, ..self }
    }

    /// How to cut the pages into a range for each rank. By default they are as the store has them,
    /// or else as [`Layouts::split`](crate::Layouts::split) says.
    pub fn split(mut self, split: Split) -> Self {
        self.placing.split = Some(split);
        self
    }

    /// Which rank owns each page, in place of ranges.
    pub fn partition(mut self, partition: Partition) -> Self {
        self.placing.partition = Some(partition);
        self
    }

    /// The size of a score in a disk-streaming scheme.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Whether a disk-streaming scheme combines the entries of its packets.
    pub fn packets(self, packets: Packets) -> Self {
        Self { packets, ..self }
    }

    /// A folder to save progress in, and to go on from if a run of the same graph with the same
    /// settings has saved some there. The scores are then those of an unbroken run, bit for bit.
    pub fn checkpoint(self, folder: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(folder.into()), ..self }
    }

    /// The time between two saves; with none, each pass is saved. By default it is five minutes, or
    /// 50 times what the last save took if that is more.
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self { checkpoint_interval: Interval::Given(interval), ..self }
    }

    /// Finds what is wrong without needing the graph, so that no import is wasted.
    pub(crate) fn check(&self) -> Result<()> {
        if !(0.0..1.0).contains(&self.damping) {
            return Err(Error::input(format!(
                "the damping must be at least 0 and below 1, not {}",
                self.damping
            )));
        }
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            return Err(Error::input(format!(
                "the tolerance must be a number above 0, not {}",
                self.tolerance
            )));
        }
        let variant = self.scheme.kind().and_then(Variant::streaming);
        if variant.is_none() && self.precision == Precision::Single {
            return Err(Error::input(format!("--precision single needs {DISK_SCHEMES}")));
        }
        if self.packets == Packets::PerLink && matches!(variant, None | Some(Variant::Block)) {
            return Err(Error::input(
                "--packets per-link needs --scheme partition or split-accumulate",
            ));
        }
        if !self.lumping && !self.scheme.is_in_memory() {
            return Err(Error::input("--no-lumping needs --scheme rowwise or columnwise"));
        }
        if self.start.is_some() && self.iterations.is_some() {
            return Err(Error::input(
                "--iterations counts from the teleport vector, so it cannot go with --start",
            ));
        }
        topics::check(&self.teleports)?;
        self.asked.check(self.scheme)?;
        self.placing.check()?;
        let dangling = if let Dangling::File(path) = &self.dangling { Some(path) } else { None };
        self.start.iter().chain(dangling).try_for_each(|path| must_exist(path))
    }

    /// The layout that a run on `cluster` reads.
    pub(super) fn wanted_layout(&self, cluster: Cluster) -> Result<Wanted> {
        self.asked.check_ranks(cluster.size())?;
        Ok(Wanted { scheme: self.scheme, parts: cluster.size(), split: self.placing.split })
    }

    /// `None` for the tiled scheme.
    pub(super) fn engine(&self) -> Option<Engine> {
        let (Self { precision, packets, iterations, .. }, kind) = (self, self.scheme.kind()?);
        Some(match Variant::streaming(kind) {
            Some(variant) => Engine::Streaming(streaming::Settings {
                variant,
                precision: *precision,
                packets: *packets,
                measures: iterations.is_none(),
            }),
            None => Engine::InMemory(in_memory::Settings {
                direction: kind.direction(),
                lumps: self.lumping,
                has_local_steps: self.recipe(0).most_local_steps > 1,
                jump_vectors: usize::from(!self.teleports.is_empty())
                    + usize::from(self.start.is_some())
                    + usize::from(self.dangling != Dangling::Teleport),
                piece_rows: in_memory::Settings::PIECE_ROWS,
            }),
        })
    }

    pub(super) fn scheme_name(&self) -> &'static str {
        self.scheme.name()
    }

    pub(super) fn recipe(&self, rank: usize) -> Recipe {
        let power = Asked { method: Method::Power, ..Asked::default() };
        if self.iterations.is_some() { &power } else { &self.asked }.recipe(
            self.scheme,
            self.damping,
            rank,
        )
    }

    pub(super) fn goal(&self) -> Goal {
        match self.iterations {
            Some(max_passes) => Goal { tolerance: None, max_passes },
            None => Goal { tolerance: Some(self.tolerance), max_passes: self.max_passes },
        }
    }
}
