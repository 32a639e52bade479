//! A program's part in a job that `mpirun` or `srun` started.

use std::process::ExitCode;

use super::Resources;
use crate::comm::Cluster;
use crate::error::{Error, Result};

/// One of the processes that a launcher started, or the only one.
///
/// Every process makes the same calls on [`Graph`](crate::Graph) and [`Ranking`](crate::Ranking), in
/// the same order and on the thread that [`Process::launch`] was called on. Only rank 0 needs to see
/// the input, and only it writes the output.
///
/// ```no_run
#[doc = include_str!("../../examples/under_mpi.rs")]
/// ```
#[derive(Debug)]
pub struct Process(Cluster);

impl Process {
    /// Runs `program` once in each launched process, or alone if there is no launcher. Call it once,
    /// from `main`; under a launcher it needs the `mpi` feature, and starts and ends MPI itself.
    ///
    /// An error goes to `report` before the job ends, and no process is left waiting. The exit code
    /// is then that of [its kind](crate::ErrorKind::exit_code).
    pub fn launch(program: impl FnOnce(&Self) -> Result<()>, report: fn(&Error)) -> ExitCode {
        let fail = move |error: &Error, speaks: bool| {
            if speaks {
                report(error);
            }
            error.kind().exit_code()
        };
        Cluster::launch(|cluster| program(&Self(cluster)).map(|()| 0), fail).into()
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.process()
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.0.processes()
    }

    /// The default resources of this process, as one rank of the job. They and all that is made
    /// with them can be used only until the program returns.
    pub fn resources(&self) -> Resources {
        Resources::default().launched_as(self.0)
    }
}
