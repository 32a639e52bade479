//! PageRank for link graphs larger than memory, with a proven bound on the error.
//!
//! Say where the [`Links`] are and what [`Resources`] may be used, open them as a [`Graph`], and
//! rank it:
//!
//! ```
//! use streamrank::{Graph, Links, RankOptions, Resources};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("links.tsv");
//! std::fs::write(&path, "home about\nabout home\nhome news\n")?;
//!
//! let graph = Graph::open(&Links::at(&path), &Resources::default().memory(256 << 20))?;
//! let ranking = graph.rank(&RankOptions::default().tolerance(1e-10))?;
//!
//! let (page, score) = &ranking.top(1)?[0];
//! assert_eq!(page.to_string(), "home");
//! assert!((score - 37.0 / 94.0).abs() <= ranking.report().error_bound);
//! # Ok(())
//! # }
//! ```
//!
//! With damping α, teleport vector t, dangling vector u, and A holding 1/out-degree(j) at (i, j)
//! for each link j → i, the ranks are the π that sums to 1 and solves
//!
//! ```text
//! π = α·A·π + α·(the mass of π on dangling pages)·u + (1 − α)·t
//! ```
//!
//! The tolerance and [`Report::error_bound`] limit the L1 distance from the scores to π.
//!
//! [`Process`] runs the same calls on a cluster.

#[cfg(not(all(unix, target_endian = "little", target_pointer_width = "64")))]
compile_error!("streamrank needs a 64-bit, little-endian Unix");

// The layers, from the top. A module imports only from the groups below its own.
mod cli;

mod job;

mod cost;
mod output;
mod verify;

mod solve;

mod partition;
mod scheme;

mod store;

mod generate;

mod input;

mod comm;

mod disk;

mod machine;

mod budget;
mod ownership;

mod blocks;
mod counters;
mod degree;
mod error;
mod page;
mod progress;
mod sum;
#[cfg(test)]
mod testing;

#[doc(hidden)]
pub use cli::run as run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use input::{ByteOrder, Format, Separator};
pub use job::{
    ColumnReport, Dangling, Graph, Layouts, Links, Page, Partition, Process, RankOptions,
    RankReport, Ranking, Report, Resources, Seconds,
};
pub use output::{Order, Scale};
pub use scheme::streaming::Packets;
pub use solve::Method;
pub use store::{Precision, Repeats, SchemeName as Scheme, SelfLinks, Split};
