//! Ranks as MPI processes. Only this file names the `mpi` crate.

use std::mem::ManuallyDrop;
use std::time::Duration;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Group, Root, Source};

use super::{Receiver, Transport};
use crate::error::{Error, ErrorKind, Result};

/// MPI, started. Ending it waits for every peer, so that is never left to a drop.
pub struct Session(ManuallyDrop<Universe>);

impl Session {
    /// Only the calling thread may use MPI from here on; others may compute.
    pub fn start() -> Result<Self> {
        match mpi::initialize_with_threading(Threading::Funneled) {
            Some((universe, provided)) if provided >= Threading::Funneled => {
                Ok(Self(ManuallyDrop::new(universe)))
            }
            other => {
                std::mem::forget(other);
                Err(Error::new(ErrorKind::Io, "cannot start MPI with support for threads"))
            }
        }
    }

    /// This process's rank, the number of ranks, and how many of them share this host.
    pub fn place(&self) -> [usize; 3] {
        let world = self.0.world();
        [world.rank(), world.size(), world.split_shared(0).size()].map(|number| number as usize)
    }

    /// Ends MPI together with all peers.
    pub fn finish(self) {
        drop(ManuallyDrop::into_inner(self.0));
    }
}

/// Some or all of the processes. Use it only on the thread that started the [`Session`].
pub struct World(SimpleCommunicator);

impl World {
    /// The first `size` processes, all of which must call this.
    pub fn first(size: usize) -> Self {
        let all = SimpleCommunicator::world();
        if size == all.size() as usize {
            return Self(all);
        }
        let members = all.group().include(&(0..size as i32).collect::<Vec<_>>());
        Self(all.split_by_subgroup(&members).expect("this process is a member"))
    }

    /// Ends every process, with `code` as the job's exit code.
    pub fn abort(code: u8) -> ! {
        SimpleCommunicator::world().abort(code.into())
    }
}

impl Transport for World {
    fn exchange(
        &mut self,
        outgoing: Vec<Vec<u8>>,
        more: bool,
        receive: &mut Receiver,
    ) -> Result<bool> {
        let announced: Vec<u64> =
            outgoing.iter().map(|message| (message.len() as u64) << 1 | u64::from(more)).collect();
        let mut expected = vec![0u64; announced.len()];
        self.0.all_to_all_into(&announced, &mut expected);
        // Leaving the scope with a send unfinished would abort, so after a failure the round goes on.
        mpi::request::scope(|scope| {
            let peers = || (0..).map(|peer| self.0.process_at_rank(peer));
            let messages = outgoing.iter().zip(peers()).filter(|(message, _)| !message.is_empty());
            let _sends: Vec<_> = messages
                .map(|(message, peer)| WaitGuard::from(peer.immediate_send(scope, &message[..])))
                .collect();
            let (mut bytes, mut result) = (Vec::new(), Ok(()));
            for (len, peer) in expected
                .iter()
                .map(|announced| (announced >> 1) as usize)
                .zip(peers())
                .filter(|(len, _)| *len > 0)
            {
                bytes.resize(len, 0);
                peer.receive_into(&mut bytes[..]);
                result = result.and_then(|()| receive(peer.rank() as usize, &bytes));
            }
            result
        })?;
        Ok(expected.iter().any(|announced| announced & 1 != 0))
    }

    fn all_gather(&mut self, values: &[u64]) -> Result<Vec<u64>> {
        let mut all = vec![0; values.len() * self.0.size() as usize];
        self.0.all_gather_into(values, &mut all[..]);
        Ok(all)
    }

    fn broadcast(&mut self, root: usize, bytes: &mut [u8]) -> Result<()> {
        self.0.process_at_rank(root as i32).broadcast_into(bytes);
        Ok(())
    }

    fn rest(&mut self) -> Result<()> {
        // MPI waits by spinning, which would take cores from a rank that is still working.
        let (mut barrier, mut pause) = (self.0.immediate_barrier(), Duration::from_micros(20));
        while let Err(pending) = barrier.test() {
            std::thread::sleep(pause);
            (barrier, pause) = (pending, (pause * 5 / 4).min(Duration::from_millis(2)));
        }
        Ok(())
    }

    fn check_peers(&self) -> Result<()> {
        Ok(())
    }
}
