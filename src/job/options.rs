//! Which ranks to compute, and how closely.

use std::path::{Path, PathBuf};

use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::scheme::{Jump, Surfer};
use crate::solve::{Goal, Method};
use crate::store::{Names, PageValues};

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
        let dangling = if let Dangling::File(path) = &self.dangling { Some(path) } else { None };
        self.teleport.iter().chain(dangling).try_for_each(|path| must_exist(path))
    }

    pub(super) fn method_and_goal(&self) -> (Method, Goal) {
        match self.iterations {
            Some(max_passes) => (Method::Power, Goal { tolerance: None, max_passes }),
            None => {
                (self.method, Goal { tolerance: Some(self.tolerance), max_passes: self.max_passes })
            }
        }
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
