//! Files for the user: ranks, links and parts.

mod destination;
mod link_file;
mod link_records;
mod named_links;
mod part_file;
mod rank_file;
mod rows;

pub use destination::Destination;
pub use link_file::LinkFile;
pub use link_records::write_link_records;
pub use named_links::for_each_named_batch;
pub use part_file::write_parts;
pub use rank_file::RankFile;
pub use rows::{Order, Ranks, Selection};
