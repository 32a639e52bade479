//! This process's life among the others: starting, failing and ending so that none is left waiting.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::Cluster;
use super::launcher::{self, Launch};
use crate::error::{Error, Result};

/// In seconds.
pub const DEFAULT_TIMEOUT: u64 = 300;

static TIMEOUT: AtomicU64 = AtomicU64::new(DEFAULT_TIMEOUT);

/// For how many seconds another process may be silent before this one ends the job.
pub fn set_timeout(seconds: u64) {
    TIMEOUT.store(seconds, Relaxed);
}

#[cfg(feature = "mpi")]
fn timeout() -> Duration {
    Duration::from_secs(TIMEOUT.load(Relaxed).min(u32::MAX.into()))
}

/// Gives the exit code for an error, and prints it if told to.
pub trait Report: Fn(&Error, bool) -> u8 + Copy + Send + 'static {}

impl<F: Fn(&Error, bool) -> u8 + Copy + Send + 'static> Report for F {}

impl Cluster {
    /// Runs a whole `program`: among the launcher's processes if there is one, and otherwise alone.
    /// A failure goes to `report` in one process, which gives the exit code for it, and no process
    /// is left waiting.
    pub fn launch(program: impl FnOnce(Self) -> Result<u8>, report: impl Report) -> u8 {
        let Some(launch) = launcher::detect(|name| std::env::var(name).ok()) else {
            return program(Self::Threads(1)).unwrap_or_else(|error| report(&error, true));
        };
        Self::launch_processes(&launch, program, report).unwrap_or_else(|refusal| {
            // A launcher ends the job when one process exits, so the one that speaks goes first.
            std::thread::sleep(Duration::from_secs((launch.rank > 0).into()));
            report(&refusal, launch.rank == 0)
        })
    }

    #[cfg(not(feature = "mpi"))]
    fn launch_processes(
        _: &Launch,
        _: impl FnOnce(Self) -> Result<u8>,
        _: impl Report,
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
        report: impl Report,
    ) -> Result<u8> {
        use super::mpi::{Session, World};
        use crate::disk::remove_temporaries_and;

        /// Runs no handler of MPI's, which could wait for peers.
        fn exit(code: u8) {
            remove_temporaries_and(|| signal_hook::low_level::exit(code.into()));
        }

        let session = Session::start()?;
        let [rank, size, on_this_host] = session.place();
        if let Some(launched) = launch.size.filter(|&launched| launched != size) {
            session.finish();
            return Err(Error::input(format!(
                "the launcher started {launched} processes, but MPI sees {size}; use the launcher of the MPI library that \
                 this program was built with"
            )));
        }
        // A panic may come inside an exchange, where unwinding would wait for peers, or on a worker
        // thread, which may not call MPI. Exiting makes the launcher end the others.
        let print_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            print_panic(panic);
            exit(101);
        }));
        let (running, end) = std::sync::mpsc::channel();
        let watch = move || {
            let outcome = super::watch::keep_watch((rank + size - 1) % size, &end, timeout);
            outcome.unwrap_or_else(|error| exit(report(&error.on_rank(rank), true)));
        };
        let is_watched = size > 1 && session.allows_a_pulse();
        let watch = is_watched.then(|| std::thread::spawn(watch));
        let code = match program(Self::Processes { rank, size, on_this_host, is_watched }) {
            Ok(code) => code,
            Err(error) if error.is_known_to_all_ranks() => report(&error, rank == 0),
            Err(error) => {
                let code = report(&error.on_rank(rank), true).max(1);
                remove_temporaries_and(|| World::abort(code));
                code
            }
        };
        drop(running);
        watch.into_iter().for_each(|watch| drop(watch.join()));
        session.finish();
        Ok(code)
    }
}
