//! Which model to build, and what to ask of its partition.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::ownership::{Direction, check_count};

/// What a vertex of the model stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Grain {
    /// A site, or a piece of one that is too heavy: a far smaller model.
    Site,
    /// A page.
    Page,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Model {
    /// Its cut is exactly the entries that an iteration sends.
    Hypergraph,
    /// Its cut is the links between parts. METIS partitions it.
    Graph,
}

/// What a site is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SiteRule {
    Host,
    /// The name under a public suffix, such as `example.co.uk`.
    Domain,
    /// The host and so many folders of the path.
    Path(usize),
    /// A cluster that is found in the links.
    Infer,
    /// Rows of `page site`.
    File(PathBuf),
}

/// Where the pages are before repartitioning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    SiteHash,
    PageHash,
    File(PathBuf),
}

#[derive(Clone, Debug)]
pub struct Repartition {
    pub origin: Origin,
    /// Which end of a link it lies with now.
    pub held: Direction,
    /// A link that moves costs as much as an entry that is sent in one of so many iterations. With
    /// none, the pages stay where they are.
    pub expected_iterations: u64,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub parts: usize,
    /// Whose traffic to minimize.
    pub direction: Direction,
    pub grain: Grain,
    pub model: Model,
    /// By default hosts, or if most pages have no URL, inferred.
    pub sites: Option<SiteRule>,
    pub imbalance: f64,
    /// Whether the work for links and for pages is balanced separately.
    pub has_two_constraints: bool,
    pub seed: u64,
    pub repartition: Option<Repartition>,
}

impl Settings {
    pub const IMBALANCE: f64 = 0.03;

    /// More would overflow the partitioner's gains.
    const MOST_ITERATIONS: u64 = 1_000_000;

    pub fn new(parts: usize, direction: Direction) -> Self {
        Self {
            parts,
            direction,
            grain: Grain::Site,
            model: Model::Hypergraph,
            sites: None,
            imbalance: Self::IMBALANCE,
            has_two_constraints: false,
            seed: 1,
            repartition: None,
        }
    }

    pub(super) fn needs_sites(&self) -> bool {
        self.grain == Grain::Site
            || self.repartition.as_ref().is_some_and(|from| from.origin == Origin::SiteHash)
    }

    /// What a net of the traffic costs for each entry.
    pub(super) fn entry_cost(&self) -> u64 {
        self.repartition.as_ref().map_or(1, |from| from.expected_iterations.max(1))
    }

    /// Finds what is wrong without needing the graph.
    pub fn check(&self) -> Result<()> {
        check_count(self.parts, "parts").map_err(Error::input)?;
        let cause = if !(self.imbalance >= 0.0 && self.imbalance.is_finite()) {
            format!("--imbalance must be a number from 0 up, such as 0.03, not {}", self.imbalance)
        } else if self.sites.is_some() && !self.needs_sites() {
            "--sites needs --by site or --from site-hash".into()
        } else if self.entry_cost() > Self::MOST_ITERATIONS {
            format!("--expected-iterations must be at most {}", Self::MOST_ITERATIONS)
        } else {
            return Ok(());
        };
        Err(Error::input(cause))
    }
}
