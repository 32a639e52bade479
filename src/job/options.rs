//! Which ranks to compute, and how closely.

use std::path::{Path, PathBuf};

use crate::comm::Cluster;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::scheme::streaming::{Packets, Settings};
use crate::scheme::{Jump, Surfer};
use crate::solve::{Goal, Method};
use crate::store::{Names, PageValues, Precision, SchemeName, Split, Wanted};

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
    teleport: Option<PathBuf>,
    dangling: Dangling,
    tolerance: f64,
    iterations: Option<u64>,
    max_passes: u64,
    method: Method,
    scheme: SchemeName,
    split: Option<Split>,
    precision: Precision,
    packets: Packets,
}

impl Default for RankOptions {
    fn default() -> Self {
        Self {
            damping: Self::DAMPING,
            teleport: None,
            dangling: Dangling::Teleport,
            tolerance: Self::TOLERANCE,
            iterations: None,
            max_passes: u64::MAX,
            method: Method::Auto,
            scheme: SchemeName::Tiled,
            split: None,
            precision: Precision::Double,
            packets: Packets::Combined,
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
        Self { teleport: Some(path.into()), ..self }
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

    /// How to iterate.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// How to lay out and apply the links. Only the disk-streaming schemes run on several
    /// [ranks](crate::Resources::ranks).
    pub fn scheme(self, scheme: SchemeName) -> Self {
        Self { scheme, ..self }
    }

    /// How a disk-streaming scheme shares the pages among ranks. By default it is as the store has
    /// them, or else equally many for each.
    pub fn split(self, split: Split) -> Self {
        Self { split: Some(split), ..self }
    }

    /// The size of a score in a disk-streaming scheme.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Whether a disk-streaming scheme combines the entries of its packets.
    pub fn packets(self, packets: Packets) -> Self {
        Self { packets, ..self }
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
        if self.scheme == SchemeName::Tiled && self.precision == Precision::Single {
            return Err(Error::input(format!("--precision single needs {DISK_SCHEMES}")));
        }
        if self.packets == Packets::PerLink
            && matches!(self.scheme, SchemeName::Tiled | SchemeName::Block)
        {
            return Err(Error::input(
                "--packets per-link needs --scheme partition or split-accumulate",
            ));
        }
        let dangling = if let Dangling::File(path) = &self.dangling { Some(path) } else { None };
        self.teleport.iter().chain(dangling).try_for_each(|path| must_exist(path))
    }

    /// The layout that a run on `cluster` reads.
    pub(super) fn wanted_layout(&self, cluster: Cluster) -> Result<Wanted> {
        if self.scheme == SchemeName::Tiled && cluster.size() > 1 {
            return Err(Error::input(format!(
                "the tiled scheme runs on one rank; {} ranks need {DISK_SCHEMES}",
                cluster.size()
            )));
        }
        Ok(Wanted { scheme: self.scheme, parts: cluster.size(), split: self.split })
    }

    /// `None` for the tiled scheme.
    pub(super) fn streaming(&self) -> Option<Settings> {
        let Self { precision, packets, iterations, .. } = *self;
        self.scheme.kind().map(|kind| Settings {
            kind,
            precision,
            packets,
            measures: iterations.is_none(),
        })
    }

    pub(super) fn scheme_name(&self) -> &'static str {
        self.scheme.name()
    }

    pub(super) fn method_and_goal(&self) -> (Method, Goal) {
        let method = if self.scheme == SchemeName::Tiled { self.method } else { Method::Power };
        match self.iterations {
            Some(max_passes) => (Method::Power, Goal { tolerance: None, max_passes }),
            None => (method, Goal { tolerance: Some(self.tolerance), max_passes: self.max_passes }),
        }
    }

    /// For a rank that gets its part of any jump vectors from rank 0.
    pub(super) fn uniform_surfer(&self) -> Surfer {
        Surfer { damping: self.damping, teleport: Jump::Uniform, dangling: None }
    }

    pub(super) fn surfer(&self, names: &Names, work: &Workspace) -> Result<Surfer> {
        let read = |path: &PathBuf| {
            PageValues::distribution(path, names, work).map(|values| Jump::Weighted(values.0))
        };
        let dangling = match &self.dangling {
            Dangling::Teleport => None,
            Dangling::Uniform => self.teleport.as_ref().map(|_| Jump::Uniform),
            Dangling::File(path) => Some(read(path)?),
        };
        Ok(Surfer {
            damping: self.damping,
            teleport: self.teleport.as_ref().map_or(Ok(Jump::Uniform), read)?,
            dangling,
        })
    }
}

pub(super) fn must_exist(path: &Path) -> Result<()> {
    if path.as_os_str() == "-" || path.exists() {
        Ok(())
    } else {
        Err(Error::in_file(path, "no such file"))
    }
}
