//! The ranks that a job runs on, and what their processes do together outside the passes.
//!
//! Ranks that are threads share one process, which holds the whole graph. To everything here that
//! is a group of one, so the same code prepares a graph on a laptop and on a cluster.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Comm, decode, encode, threads};
use crate::counters::Counters;
use crate::error::{Error, Result};

static SENT_OUTSIDE_RUNS: AtomicU64 = AtomicU64::new(0);

/// The ranks of a job.
#[derive(Clone, Copy, Debug)]
pub enum Cluster {
    /// So many ranks in this process.
    Threads(usize),
    /// This process is one of the ranks. If they are `watched`, a silent one ends the job.
    Processes { rank: usize, size: usize, on_this_host: usize, is_watched: bool },
}

impl Cluster {
    pub const ALONE: Self = Self::Threads(1);

    pub fn size(self) -> usize {
        let (Self::Threads(size) | Self::Processes { size, .. }) = self;
        size
    }

    /// The ranks that share this process, and so its memory cap.
    pub fn local_ranks(self) -> std::ops::Range<usize> {
        match self {
            Self::Threads(size) => 0..size,
            Self::Processes { rank, .. } => rank..rank + 1,
        }
    }

    pub fn processes(self) -> usize {
        self.size() / self.local_ranks().len()
    }

    /// This one's number among them.
    pub fn process(self) -> usize {
        self.local_ranks().start
    }

    /// Whether rank 0, which reads the user's files and writes the output, is in this process.
    pub fn leads(self) -> bool {
        self.process() == 0
    }

    /// A cluster of `size` ranks made of this one: threads if this is one process, and otherwise
    /// its first processes. `None` in a process that is not among them.
    pub fn first(self, size: usize) -> Option<Self> {
        match self {
            Self::Processes { rank, .. } if rank >= size => None,
            Self::Processes { rank, on_this_host, is_watched, .. } if size > 1 => {
                Some(Self::Processes { rank, size, on_this_host, is_watched })
            }
            _ => Some(Self::Threads(size)),
        }
    }

    /// Runs `body` on every rank, and returns the results of this process's. If one fails or
    /// panics, all end.
    pub fn run<R: Send>(self, body: impl Fn(&mut Comm) -> Result<R> + Sync) -> Result<Vec<R>> {
        match self {
            Self::Threads(size) => threads::run(size, body),
            Self::Processes { .. } => self.connected(body).map(|result| vec![result]),
        }
    }

    /// With each process as one rank.
    fn connected<R>(self, body: impl FnOnce(&mut Comm) -> Result<R>) -> Result<R> {
        let (mut body, mut result) = (Some(body), None);
        self.connect(&mut |comm| result = body.take().map(|body| body(comm)));
        result.expect("the body has run")
    }

    /// Not generic, so that it is compiled once.
    fn connect(self, body: &mut dyn FnMut(&mut Comm)) {
        match self {
            Self::Threads(_) => body(&mut Comm::alone()),
            #[cfg(test)]
            Self::Processes { .. } if super::pretence::is_on() => super::pretence::connected(body),
            #[cfg(feature = "mpi")]
            Self::Processes { rank, size, .. } => {
                body(&mut Comm::new(super::mpi::World::first(size), rank, size))
            }
            #[cfg(not(feature = "mpi"))]
            Self::Processes { .. } => unreachable!("only MPI makes a cluster of processes"),
        }
    }

    /// Runs `body` once in every process.
    pub fn together<R>(self, body: impl FnOnce(&mut Comm) -> Result<R>) -> Result<R> {
        self.connected(|comm| {
            comm.transport.rest()?;
            let result = body(comm);
            count_sent(&comm.counters);
            result
        })
    }

    /// What this process has sent in all such work since it last asked.
    pub fn take_bytes_sent_together() -> u64 {
        SENT_OUTSIDE_RUNS.swap(0, Relaxed)
    }

    /// Has the processes [agree](Comm::agree) on the outcome of a stage that each ran once.
    pub fn agree<T>(self, result: Result<T>) -> Result<T> {
        self.agree_on(result.as_ref().err()).and(result)
    }

    fn agree_on(self, failure: Option<&Error>) -> Result<()> {
        if self.processes() == 1 || failure.is_some_and(Error::is_known_to_all_ranks) {
            return Ok(());
        }
        self.together(|comm| comm.agree_on(failure))
    }

    /// A stage that only the leading process runs. Its failure is everyone's.
    pub fn lead<T>(self, stage: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        // Ranks within the stage are not these.
        self.agree(self.leads().then(stage).transpose().map_err(|error| error.known_here_alone()))
    }

    /// Gives every process the `value` that the leading one has.
    pub fn share_from_leader<T: Serialize + DeserializeOwned>(self, value: Option<T>) -> Result<T> {
        match (self, value) {
            (Self::Threads(_), Some(value)) => Ok(value),
            (_, value) => decode(&self.together(|comm| comm.share(0, encode(&value)))?),
        }
    }

    /// Every process's `value`, which is small.
    pub fn gather<T: Serialize + DeserializeOwned>(self, value: T) -> Result<Vec<T>> {
        match self {
            Self::Threads(_) => Ok(vec![value]),
            Self::Processes { .. } => {
                self.gather_bytes(encode(&value))?.iter().map(|bytes| decode(bytes)).collect()
            }
        }
    }

    fn gather_bytes(self, bytes: Vec<u8>) -> Result<Vec<Vec<u8>>> {
        self.together(|comm| comm.gather_bytes(bytes))
    }

    /// Each of `counts`, summed over the processes.
    pub fn add_up(self, counts: &mut [u64]) -> Result<()> {
        let all = self.together(|comm| comm.all_gather(counts))?;
        for (place, step) in (0..counts.len()).zip(std::iter::repeat(counts.len())) {
            counts[place] = all.iter().skip(place).step_by(step).sum();
        }
        Ok(())
    }

    pub fn sum(self, count: u64) -> Result<u64> {
        let mut counts = [count];
        self.add_up(&mut counts).map(|()| counts[0])
    }

    /// Whether it holds in any process.
    pub fn any(self, holds: bool) -> Result<bool> {
        Ok(self.sum(holds.into())? > 0)
    }
}

fn count_sent(counters: &Counters) {
    SENT_OUTSIDE_RUNS
        .fetch_add(counters.setup_bytes_sent.get() + counters.control_bytes_sent.get(), Relaxed);
}
