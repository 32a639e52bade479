//! Counted reads and writes, scratch space, and the collections that spill into it.

mod block_vector;
mod buckets;
mod checked;
mod file;
mod folder;
mod handle;
mod indexed;
mod lock;
mod ranges;
mod record_sort;
mod sealed;
mod sequence;
mod sort;
mod tape;
mod temporary;
mod workspace;
mod write_behind;

pub use block_vector::{BlockVector, Held, Staging};
pub use buckets::{BucketReader, BucketWriter, Buckets};
pub use checked::{CheckedReader, CheckedWriter, Checksums};
pub use file::{ALIGNMENT, DataFile, FileMode};
pub use folder::Folder;
pub use indexed::{gather, scatter};
pub use lock::Lock;
pub use ranges::{Feed, for_each_range};
pub use record_sort::RecordSorter;
pub use sealed::Seal;
pub use sequence::{Reader, Sequence, Spool};
pub use sort::{Sorted, Sorter};
pub use tape::Tape;
pub use temporary::{Temporary, reclaim, remove_temporaries_and};
pub use workspace::{Workspace, default_work_dir};
pub use write_behind::WriteBehind;
