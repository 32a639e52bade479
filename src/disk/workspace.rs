//! What a piece of work may use: memory, threads and a folder for scratch files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;

use super::{DataFile, FileMode};
use crate::budget::Budget;
use crate::counters::Meter;
use crate::error::{IoContext, Result};
use crate::progress::Progress;

/// The resources of one piece of work. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Workspace {
    pub budget: Budget,
    pub threads: usize,
    pub folder: Arc<Path>,
    pub files: FileMode,
    pub progress: Progress,
    /// The code page of input text that is not Unicode.
    pub encoding: Option<&'static Encoding>,
}

impl Workspace {
    /// The same with a fraction of the memory.
    pub fn share(&self, numerator: usize, denominator: usize) -> Self {
        Self { budget: self.budget.share(numerator, denominator), ..self.clone() }
    }

    /// The same with `bytes` of the memory in use elsewhere.
    pub fn less(&self, bytes: usize) -> Self {
        Self { budget: self.budget.less(bytes), ..self.clone() }
    }

    /// The same with its files counted on `meter`.
    pub fn counted_on(&self, meter: &Meter) -> Self {
        Self { files: FileMode { direct: self.files.direct, meter: meter.clone() }, ..self.clone() }
    }

    /// As many threads as the budget has room for when each needs `bytes`, and at least one.
    pub fn threads_of(&self, bytes: usize) -> usize {
        self.threads.min(self.budget.count(bytes))
    }

    /// The same for the slots of a pipeline, which several threads keep busier with one to spare.
    pub fn slots_of(&self, bytes: usize) -> usize {
        (self.threads + usize::from(self.threads > 1)).min(self.budget.count(bytes))
    }

    /// The bytes that scratch files could still take, if the file system says.
    pub fn free_space(&self) -> Option<u64> {
        let disk = rustix::fs::statvfs(&*self.folder).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    /// A new file with no name, so that it goes away however the process ends.
    pub fn scratch_file(&self) -> Result<DataFile> {
        let name = PathBuf::from(format!("a scratch file in {}", self.folder.display()));
        let file = tempfile::tempfile_in(&self.folder).doing("create", &name)?;
        DataFile::new(file, &name, &self.files)
    }

    /// The scratch file in `slot`, made on first need.
    pub(super) fn open_once<'a>(&self, slot: &'a mut Option<DataFile>) -> Result<&'a DataFile> {
        Ok(match slot {
            Some(file) => file,
            None => slot.insert(self.scratch_file()?),
        })
    }

    #[cfg(test)]
    pub fn for_test(bytes: usize, threads: usize) -> Self {
        Self {
            budget: Budget::of_bytes(bytes),
            threads,
            folder: std::env::temp_dir().into(),
            files: FileMode::default(),
            progress: Progress::default(),
            encoding: None,
        }
    }
}

/// The system's temporary folder, unless that is in memory, where spilling would save nothing.
pub fn default_work_dir() -> PathBuf {
    let on_disk = Path::new("/var/tmp");
    let folder = std::env::temp_dir();
    let chosen_by_user = std::env::var_os("TMPDIR").is_some();
    if !chosen_by_user && is_in_memory(&folder) && on_disk.is_dir() {
        on_disk.into()
    } else {
        folder
    }
}

fn is_in_memory(folder: &Path) -> bool {
    let mounts = std::fs::read_to_string("/proc/mounts").unwrap_or_default();
    mounts.lines().any(|mount| {
        let mut fields = mount.split(' ').skip(1);
        fields.next().map(Path::new) == Some(folder) && fields.next() == Some("tmpfs")
    })
}
