//! The ranks that a job runs on, and this process's life among them.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::launcher::{self, Launch};
use super::{Comm, decode, encode, threads};
use crate::error::{Error, Result};

/// The ranks of a job.
#[derive(Clone, Copy, Debug)]
pub enum Cluster {
    /// So many ranks in this process.
    Threads(usize),
    /// This process is one of the ranks.
    Processes { rank: usize, size: usize, on_this_host: usize },
}

impl Cluster {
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

    /// Whether rank 0, which reads the input and writes the output, is in this process.
    pub fn leads(self) -> bool {
        self.local_ranks().start == 0
    }

    /// A cluster of `size` ranks made of this one: threads if this is one process, and otherwise
    /// its first processes. `None` in a process that is not among them.
    pub fn first(self, size: usize) -> Option<Self> {
        match self {
            Self::Processes { rank, .. } if rank >= size => None,
            Self::Processes { rank, on_this_host, .. } if size > 1 => {
                Some(Self::Processes { rank, size, on_this_host })
            }
            _ => Some(Self::Threads(size)),
        }
    }

    /// Runs `body` on every rank, and returns the result of this process's first. If one fails or
    /// panics, all end.
    pub fn run<R: Send>(self, body: impl Fn(&mut Comm) -> Result<R> + Sync) -> Result<R> {
        match self {
            Self::Threads(size) => threads::run(size, body),
            #[cfg(feature = "mpi")]
            Self::Processes { rank, size, .. } => body(&mut Comm {
                transport: &mut super::mpi::World::first(size),
                rank,
                size,
                counters: Default::default(),
            }),
            #[cfg(not(feature = "mpi"))]
            Self::Processes { .. } => unreachable!("only MPI makes a cluster of processes"),
        }
    }

    /// Has the processes [agree](Comm::agree) on the outcome of a stage that each ran once.
    pub fn agree<T: Send>(self, result: Result<T>) -> Result<T> {
        if let Self::Threads(_) = self {
            return result;
        }
        let result = std::sync::Mutex::new(Some(result));
        self.run(|comm| {
            comm.agree(crate::machine::lock(&result).take().expect("a process is one rank"))
        })
    }

    /// Gives every process the `value` that the leading one has.
    pub fn share_from_leader<T: Serialize + DeserializeOwned>(self, value: Option<T>) -> Result<T> {
        match (self, value) {
            (Self::Threads(_), Some(value)) => Ok(value),
            (_, value) => {
                let bytes = encode(&value);
                decode(&self.run(|comm| comm.share(0, bytes.clone()))?)
            }
        }
    }

    /// Runs a whole `program`: among the launcher's processes if there is one, and otherwise alone.
    /// A failure goes to `report` in one process, which gives the exit code for it, and no process
    /// is left waiting.
    pub fn launch(
        program: impl FnOnce(Self) -> Result<u8>,
        report: impl Fn(&Error, bool) -> u8,
    ) -> u8 {
        let Some(launch) = launcher::detect(|name| std::env::var(name).ok()) else {
            return program(Self::Threads(1)).unwrap_or_else(|error| report(&error, true));
        };
        Self::launch_processes(&launch, program, &report).unwrap_or_else(|refusal| {
            // A launcher ends the job when one process exits, so the one that speaks goes first.
            std::thread::sleep(Duration::from_secs((launch.rank > 0).into()));
            report(&refusal, launch.rank == 0)
        })
    }

    #[cfg(not(feature = "mpi"))]
    fn launch_processes(
        _: &Launch,
        _: impl FnOnce(Self) -> Result<u8>,
        _: &impl Fn(&Error, bool) -> u8,
    ) -> Result<u8> {
        Err(Error::input(
            "this build has no MPI, so each launched process would do the same work and write the same files; \
             build with `--features mpi`, or run one process with --ranks",
        ))
    }

    #[cfg(feature = "mpi")]
    fn launch_processes(
        launch: &Launch,
        program: impl FnOnce(Self) -> Result<u8>,
        report: &impl Fn(&Error, bool) -> u8,
    ) -> Result<u8> {
        use super::mpi::{Session, World};

        let session = Session::start()?;
        let [rank, size, on_this_host] = session.place();
        if let Some(launched) = launch.size.filter(|&launched| launched != size) {
            session.finish();
            return Err(Error::input(format!(
                "the launcher started {launched} processes, but MPI sees {size}; use the launcher of the MPI library that \
                 this program was built with"
            )));
        }
        let abort = |code: u8| crate::disk::remove_temporaries_and(|| World::abort(code));
        // A panic may come inside an exchange, where unwinding would wait for peers, or on a worker
        // thread, which may not call MPI. Exiting makes the launcher end the others.
        let print_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            print_panic(panic);
            crate::disk::remove_temporaries_and(|| std::process::exit(101));
        }));
        let code = match program(Self::Processes { rank, size, on_this_host }) {
            Ok(code) => code,
            Err(error) if error.is_known_to_all_ranks() => report(&error, rank == 0),
            Err(error) => {
                let code =
                    report(&Error::new(error.kind(), format!("rank {rank}: {error}")), true).max(1);
                abort(code);
                code
            }
        };
        session.finish();
        Ok(code)
    }
}
