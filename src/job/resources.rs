//! What a job may use of the machine.

use std::path::PathBuf;

use super::paths;
use crate::budget::{Budget, SMALLEST_CAP};
use crate::comm::{Cluster, MPI_BYTES};
use crate::disk::{FileMode, Workspace, default_work_dir, reclaim};
use crate::error::{Error, Result};
use crate::input::encoding_named;
use crate::machine::{available_memory, cores_on_this_host, share_one_heap};
use crate::ownership::check_count;
use crate::progress::Progress;

const MAX_THREADS: usize = 4096;

/// Up to this cap, what the allocator holds back could break it.
const TIGHT_CAP: u64 = 1 << 30;

/// The memory, threads and scratch space that a job may use.
#[derive(Clone, Debug, Default)]
pub struct Resources {
    memory: Option<u64>,
    threads: Option<usize>,
    ranks: Option<usize>,
    /// Set when this process is one of several that a launcher started.
    launched: Option<Cluster>,
    work_dir: Option<PathBuf>,
    direct_io: bool,
    encoding: Option<String>,
    progress: Progress,
}

/// The ranks of a run, and the threads of each while all of them work.
#[derive(Clone, Copy, Debug)]
pub(super) struct Team {
    pub cluster: Cluster,
    pub threads: usize,
}

impl Resources {
    /// Caps the resident memory of a process that runs this job alone, in bytes, from 64 MiB up.
    /// The default is up to half of what is available.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// How many threads compute at once in each rank; by default the ranks share out the cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// How many ranks share the work, each as a thread of this process and all
    /// within the one memory cap; 1 by default.
    pub fn ranks(self, ranks: usize) -> Self {
        Self { ranks: Some(ranks), ..self }
    }

    /// Where scratch files go; by default, the system's temporary folder.
    pub fn work_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { work_dir: Some(folder.into()), ..self }
    }

    /// Whether stores and scratch files bypass the system's page cache.
    pub fn direct_io(self, direct_io: bool) -> Self {
        Self { direct_io, ..self }
    }

    /// The code page, such as `windows-1252`, of any input text that is not UTF-8 or UTF-16. By
    /// default its bytes are kept as they are.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Calls `warn` with anything that may make the result differ from what was meant, such as a first
    /// line that could be a header or a link. By default such warnings go nowhere.
    pub fn on_warning(self, warn: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.progress(Progress::warning_to(warn))
    }

    pub(crate) fn progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    pub(crate) fn launched_as(self, cluster: Cluster) -> Self {
        Self { launched: Some(cluster).filter(|cluster| cluster.size() > 1), ..self }
    }

    pub(crate) fn cluster(&self) -> Result<Cluster> {
        let cluster = self.launched.unwrap_or(Cluster::Threads(self.ranks.unwrap_or(1)));
        match self.ranks {
            Some(ranks) if ranks != cluster.size() => Err(Error::input(format!(
                "--ranks is {ranks}, but the launcher started {} ranks",
                cluster.size()
            ))),
            _ => check_count(cluster.size(), "ranks").map(|()| cluster).map_err(Error::input),
        }
    }

    pub(super) fn memory_cap(&self) -> u64 {
        self.memory.unwrap_or_else(|| {
            let sharers = if let Some(Cluster::Processes { on_this_host, .. }) = self.launched {
                on_this_host as u64
            } else {
                1
            };
            let share = (available_memory() / 2 / sharers).max(SMALLEST_CAP);
            // Rounded down to few sizes, so that a command gets the same plan as free memory drifts.
            share >> (share.ilog2() - 1) << (share.ilog2() - 1)
        })
    }

    pub(super) fn team(&self) -> Result<Team> {
        self.cluster().map(|cluster| self.team_on(cluster))
    }

    /// What a rank has of each of its cores: less than all where launched ranks outnumber them.
    pub(super) fn core_share(&self) -> Result<f64> {
        let Team { cluster: Cluster::Processes { on_this_host, .. }, threads } = self.team()?
        else {
            return Ok(1.0);
        };
        Ok((cores_on_this_host() as f64 / (on_this_host * threads) as f64).min(1.0))
    }

    pub(super) fn team_on(&self, cluster: Cluster) -> Team {
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        let share = match cluster {
            Cluster::Threads(ranks) => allowed / ranks,
            Cluster::Processes { on_this_host, .. } => {
                allowed.min(cores_on_this_host() / on_this_host)
            }
        };
        Team { cluster, threads: self.threads.unwrap_or(share.max(1)) }
    }

    pub(crate) fn workspace(&self) -> Result<Workspace> {
        let cap = self.memory_cap();
        if cap <= TIGHT_CAP {
            share_one_heap();
        }
        let budget = Budget::under_cap(cap)?.less(self.launched.map_or(0, |_| MPI_BYTES));
        let threads = self
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        if !(1..=MAX_THREADS).contains(&threads) {
            return Err(Error::input(format!(
                "the number of threads must be from 1 to {MAX_THREADS}, not {threads}"
            )));
        }
        let process = self.launched.map_or(0, Cluster::process);
        let folder = self
            .work_dir
            .as_ref()
            .map_or_else(default_work_dir, |folder| paths::for_rank(folder, process));
        if !folder.is_dir() {
            return Err(Error::in_file(&folder, "no such folder for scratch files"));
        }
        reclaim(&folder);
        let encoding = self.encoding.as_ref().map(|label| {
            encoding_named(label).ok_or_else(|| {
                Error::input(format!(
                    "unknown --encoding `{label}`; it is one such as windows-1252, iso-8859-2, \
                     macintosh, shift_jis or gbk"
                ))
            })
        });
        let files = FileMode { direct: self.direct_io, ..FileMode::default() };
        Ok(Workspace {
            budget,
            threads,
            folder: folder.into(),
            files,
            progress: self.progress.clone(),
            encoding: encoding.transpose()?,
        })
    }
}
