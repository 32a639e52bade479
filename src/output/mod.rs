//! Files for the user: ranks, links and parts.

mod destination;
mod link_file;
mod link_records;
mod merge;
mod named_links;
#[cfg_attr(not(feature = "parquet"), path = "no_parquet.rs")]
mod parquet_table;
mod part_file;
mod rank_file;
mod ranks;
mod rows;
mod spelling;
mod spreadsheet;
mod write_links;

use std::path::Path;

pub use destination::Destination;
pub use link_file::LinkFile;
use parquet_table::ParquetTable;
pub use part_file::write_parts;
pub use rank_file::RankFile;
pub use ranks::{Ranks, Scale, Selection};
pub use rows::{Column, Order};
use spelling::Spelling;
pub use write_links::LinkOutput;

use crate::error::{Error, Result};

const NO_PARQUET: &str = "this build cannot write Parquet; build it with the `parquet` feature";

/// A Parquet file, refused before any work is done if this build cannot write it.
fn parquet_destination(path: &Path) -> Result<Destination> {
    if cfg!(feature = "parquet") {
        Destination::create(path)
    } else {
        Err(Error::in_file(path, NO_PARQUET))
    }
}
