//! The public API: open or convert a graph under a memory cap, rank it, and read the ranks.

mod check;
mod graph;
mod info;
mod links;
mod options;
mod ranking;
mod report;
mod resources;

pub(crate) use check::check_ranks;
pub use graph::Graph;
pub(crate) use info::Info;
pub use links::Links;
pub use options::{Dangling, RankOptions};
pub use ranking::{Page, Ranking};
pub use report::{RankReport, Report, Seconds};
pub use resources::Resources;
