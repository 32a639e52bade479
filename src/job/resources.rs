//! What a job may use of the machine.

use std::path::PathBuf;

use crate::budget::{Budget, SMALLEST_CAP};
use crate::disk::{FileMode, Workspace, default_work_dir};
use crate::error::{Error, Result};
use crate::machine::available_memory;
use crate::progress::Progress;

const MAX_THREADS: usize = 4096;

/// The memory, threads and scratch space that a job may use.
#[derive(Clone, Debug, Default)]
pub struct Resources {
    memory: Option<u64>,
    threads: Option<usize>,
    work_dir: Option<PathBuf>,
    direct_io: bool,
    progress: Progress,
}

impl Resources {
    /// Caps the resident memory of a process that runs this job alone, in bytes, from 64 MiB up.
    /// The default is half of what is available. The cap never changes the ranks.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// How many threads compute at once; by default, one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Where scratch files go; by default, the system's temporary folder.
    pub fn work_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { work_dir: Some(folder.into()), ..self }
    }

    /// Whether stores and scratch files bypass the system's page cache.
    pub fn direct_io(self, direct_io: bool) -> Self {
        Self { direct_io, ..self }
    }

    pub(crate) fn progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    pub(crate) fn workspace(&self) -> Result<Workspace> {
        let budget = Budget::under_cap(
            self.memory.unwrap_or_else(|| (available_memory() / 2).max(SMALLEST_CAP)),
        )?;
        let threads = self
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        if !(1..=MAX_THREADS).contains(&threads) {
            return Err(Error::input(format!(
                "the number of threads must be from 1 to {MAX_THREADS}, not {threads}"
            )));
        }
        let folder = self.work_dir.clone().unwrap_or_else(default_work_dir);
        if !folder.is_dir() {
            return Err(Error::in_file(&folder, "no such folder for scratch files"));
        }
        let files = FileMode { direct: self.direct_io, ..FileMode::default() };
        Ok(Workspace {
            budget,
            threads,
            folder: folder.into(),
            files,
            progress: self.progress.clone(),
        })
    }
}
