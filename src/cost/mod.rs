//! What a graph costs to rank, for each scheme and rank count: by the paper's equations, by exact
//! prediction from the graph's own counts, and as measured; and the time that this would take.
//! `docs/cost.md` explains the columns and the model.
//!
//! A prediction shares no counting with the schemes. It asks them only how they would spend memory.

mod advice;
mod amounts;
mod census;
mod in_memory;
mod paper;
mod payback;
mod predict;
mod predict_tiled;
mod probe;
mod rates;
pub mod render;
mod report;
mod time;

pub use advice::advise;
pub use census::Counts;
pub use in_memory::{Core, CoreCounts};
pub use paper::by_the_paper;
pub use payback::Partitioned;
pub use predict::{Machines, Prediction, predict};
pub use predict_tiled::{bracket_tiled, predict_tiled, spread_tiled};
pub use probe::{probe_disk, probe_links, probe_network};
pub use rates::{Origin, Rate, Rates, parse_byte_rate, parse_duration, parse_rate};
pub use report::{CostReport, Measured, Row};
pub use time::estimate;
