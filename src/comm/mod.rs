//! Ranks and their collectives. Each rank runs the same code whether its peers are threads or MPI
//! processes, and one rank alone is the same code again.
//!
//! Every rank must make the same collective calls in the same order, whereas a [`Letter`] concerns
//! only two. No message is larger than [`MAX_MESSAGE`]: whoever has more to send does so in rounds.

mod bulk;
mod cluster;
mod funnel;
mod launch;
mod launcher;
mod letters;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(test)]
mod pretence;
#[cfg(test)]
mod tests;
mod threads;
#[cfg(feature = "mpi")]
mod watch;

use bytemuck::{Pod, cast_slice, pod_read_unaligned};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use bulk::{Outbox, items};
pub use cluster::Cluster;
pub use funnel::{Inlets, Outlet};
pub use launch::{DEFAULT_TIMEOUT, set_timeout};
pub use letters::Letter;

use crate::budget::MIB;
use crate::counters::{Counter, Counters};
use crate::error::{Error, ErrorKind, Result};
use crate::sum::Sum;

/// Far below the 2³¹ that MPI's counts allow.
pub const MAX_MESSAGE: usize = MIB;

/// Set aside in each process for an MPI library's own code and buffers.
pub const MPI_BYTES: usize = 20 * MIB;

/// Takes a message, given who sent it.
pub type Receiver<'a> = dyn FnMut(usize, &[u8]) -> Result<()> + 'a;

/// What moves the bytes.
trait Transport {
    /// Sends `outgoing[peer]` to each other rank, and hands `receive` what they sent, in rank order
    /// and unless empty. Returns whether any rank said `more`.
    fn exchange(
        &mut self,
        outgoing: Vec<Vec<u8>>,
        more: bool,
        receive: &mut Receiver,
    ) -> Result<bool>;

    /// Every rank's `values`, which are of one length, in rank order.
    fn all_gather(&mut self, values: &[u64]) -> Result<Vec<u64>>;

    /// An exchange in which each rank has one message for all the others.
    fn announce(&mut self, bytes: &[u8], receive: &mut Receiver) -> Result<()>;

    /// Starts sending `words` to `peer`, who gets them after all earlier ones from this rank.
    fn post(&mut self, peer: usize, words: Vec<u64>) -> Result<()>;

    /// The next that was posted by `from`, or by anyone, with its sender. Unless this `waits`, it
    /// is `None` if nothing has arrived.
    fn collect(&mut self, from: Option<usize>, waits: bool) -> Result<Option<(usize, Vec<u64>)>>;

    /// Whether a letter that was posted still needs this rank to look for letters.
    fn is_sending(&mut self) -> bool;

    /// Waits for all ranks, for however long, without keeping a core busy.
    fn rest(&mut self) -> Result<()>;

    /// Fails if a peer has, where that does not end this rank by itself.
    fn check_peers(&self) -> Result<()>;
}

/// What bytes are sent for, which decides where they are counted.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// Vector entries, in a pass.
    Pass,
    /// Anything before the first pass or after the last.
    Setup,
    /// Scalars that steer the passes.
    Control,
}

/// One rank's end of the cluster.
pub struct Comm {
    transport: Box<dyn Transport>,
    rank: usize,
    size: usize,
    pub counters: Counters,
}

impl Comm {
    fn new(transport: impl Transport + 'static, rank: usize, size: usize) -> Self {
        Self { transport: Box::new(transport), rank, size, counters: Counters::default() }
    }

    /// The only rank that there is.
    pub fn alone() -> Self {
        threads::alone()
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Call now and then in long work, so that a peer's failure ends this rank soon.
    pub fn check_peers(&self) -> Result<()> {
        self.transport.check_peers()
    }

    /// One round in which any rank may send to any other. Returns whether any rank has `more`.
    pub fn exchange(
        &mut self,
        purpose: Purpose,
        outgoing: Vec<Vec<u8>>,
        more: bool,
        receive: &mut Receiver,
    ) -> Result<bool> {
        assert!(outgoing.len() == self.size && outgoing[self.rank].is_empty());
        outgoing.iter().for_each(|message| self.count(purpose, message.len(), 1));
        self.count_control(size_of::<u64>());
        self.transport.exchange(outgoing, more, receive)
    }

    /// One round in which every rank sends its `bytes`, if it has any, to all the others.
    pub fn announce(
        &mut self,
        purpose: Purpose,
        bytes: &[u8],
        receive: &mut Receiver,
    ) -> Result<()> {
        self.count(purpose, bytes.len(), self.size - 1);
        self.count_control(size_of::<u64>());
        self.transport.announce(bytes, receive)
    }

    /// The sum over all ranks of each term. Every rank gets the same bits, on every transport.
    pub fn sum<const N: usize>(&mut self, terms: [f64; N]) -> Result<[f64; N]> {
        let all = self.reduce(&terms)?;
        Ok(std::array::from_fn(|term| Sum::of(all.iter().skip(term).step_by(N).copied())))
    }

    /// The same in place, where it takes a reduction only if there are other ranks and any terms.
    pub fn sum_over_peers(&mut self, terms: &mut [f64]) -> Result<()> {
        if self.size > 1 && !terms.is_empty() {
            let (all, count) = (self.reduce(terms)?, terms.len());
            for (place, term) in terms.iter_mut().enumerate() {
                *term = Sum::of(all.iter().skip(place).step_by(count).copied());
            }
        }
        Ok(())
    }

    /// One all-reduce, with the adding left to the caller: every rank's `terms`, in rank order.
    pub fn reduce(&mut self, terms: &[f64]) -> Result<Vec<f64>> {
        self.counters.reductions.add(1);
        self.count_control(size_of_val(terms));
        let all = self.transport.all_gather(cast_slice(terms))?;
        Ok(all.into_iter().map(f64::from_bits).collect())
    }

    /// Gives each other rank its list, of any length, and returns the list that each had for us.
    pub fn swap_lists<T: Pod>(&mut self, lists: &[impl AsRef<[T]>]) -> Result<Vec<Vec<T>>> {
        let len = (MAX_MESSAGE / self.size / size_of::<T>()).max(256);
        let mut unsent: Vec<_> = lists.iter().map(|list| list.as_ref().chunks(len)).collect();
        let (mut received, mut more) = (vec![Vec::new(); self.size], true);
        while more {
            let pieces = unsent.iter_mut().map(|list| list.next().unwrap_or_default());
            let outgoing = pieces.map(|piece| cast_slice(piece).to_vec()).collect();
            let has_more = unsent.iter().any(|list| list.len() > 0);
            more = self.exchange(Purpose::Setup, outgoing, has_more, &mut |from, bytes| {
                received[from].extend(bytes.chunks(size_of::<T>()).map(pod_read_unaligned::<T>));
                Ok(())
            })?;
        }
        Ok(received)
    }

    /// Every rank's `values`, which are of one length, in rank order.
    pub fn all_gather(&mut self, values: &[u64]) -> Result<Vec<u64>> {
        self.count(Purpose::Setup, size_of_val(values), self.size - 1);
        self.transport.all_gather(values)
    }

    /// The largest of all ranks' `value`.
    pub fn most(&mut self, value: u64) -> Result<u64> {
        self.count_control(size_of::<u64>());
        Ok(self.transport.all_gather(&[value])?.into_iter().fold(value, u64::max))
    }

    /// Gives rank 0 every rank's `value`, which is small, and the others nothing.
    pub fn gather_to_first<T: Serialize + DeserializeOwned>(&mut self, value: T) -> Result<Vec<T>> {
        let (mut outgoing, mut all) = (vec![Vec::new(); self.size], Vec::new());
        match self.rank {
            0 => all.push(value),
            _ => outgoing[0] = encode(&value),
        }
        self.exchange(Purpose::Setup, outgoing, false, &mut |_, bytes| {
            decode(bytes).map(|value| all.push(value))
        })?;
        Ok(all)
    }

    /// Gives every rank all ranks' `bytes`, which are few, in rank order.
    fn gather_bytes(&mut self, bytes: Vec<u8>) -> Result<Vec<Vec<u8>>> {
        let mut lists = vec![&bytes[..]; self.size];
        lists[self.rank] = &[];
        let mut all = self.swap_lists::<u8>(&lists)?;
        all[self.rank] = bytes;
        Ok(all)
    }

    /// Gives every rank `root`'s bytes, of any length.
    pub fn share(&mut self, root: usize, mut bytes: Vec<u8>) -> Result<Vec<u8>> {
        let (len, mut heard) = (self.all_gather(&[bytes.len() as u64])?[root] as usize, Vec::new());
        bytes.truncate(if self.rank == root { len } else { 0 });
        let mut pieces = bytes.chunks(MAX_MESSAGE);
        for _ in 0..len.div_ceil(MAX_MESSAGE) {
            self.announce(Purpose::Setup, pieces.next().unwrap_or_default(), &mut |_, piece| {
                heard.extend_from_slice(piece);
                Ok(())
            })?;
        }
        Ok(if self.rank == root { bytes } else { heard })
    }

    /// Ends a stage that each rank does on its own, with no collective in it. If any failed, all
    /// return the first one's error, which can then be reported once and needs no abort.
    pub fn agree<T>(&mut self, result: Result<T>) -> Result<T> {
        self.agree_on(result.as_ref().err()).and(result)
    }

    fn agree_on(&mut self, failure: Option<&Error>) -> Result<()> {
        const KINDS: [ErrorKind; 5] = [
            ErrorKind::Input,
            ErrorKind::Store,
            ErrorKind::Io,
            ErrorKind::ClosedPipe,
            ErrorKind::Stopped,
        ];
        if self.size == 1 || failure.is_some_and(Error::is_known_to_all_ranks) {
            return Ok(());
        }
        self.transport.rest()?;
        let kind = failure.and_then(|error| KINDS.iter().position(|&kind| kind == error.kind()));
        let kinds = self.all_gather(&[kind.unwrap_or(KINDS.len()) as u64])?;
        let Some((failed, kind)) = kinds
            .iter()
            .enumerate()
            .find_map(|(rank, &kind)| Some((rank, KINDS.get(kind as usize)?)))
        else {
            return Ok(());
        };
        let message = self.share(
            failed,
            failure.map(|error| error.to_string().into_bytes()).unwrap_or_default(),
        )?;
        let error = Error::new(*kind, String::from_utf8_lossy(&message));
        // A path says little without the machine that it is on.
        Err(if failed > 0 { error.on_rank(failed) } else { error }.known_to_all_ranks())
    }

    fn count(&self, purpose: Purpose, bytes: usize, copies: usize) {
        assert!(bytes <= MAX_MESSAGE);
        let counter: &Counter = match purpose {
            Purpose::Pass => {
                self.counters.messages_sent.add(copies * usize::from(bytes > 0));
                &self.counters.bytes_sent
            }
            Purpose::Setup => &self.counters.setup_bytes_sent,
            Purpose::Control => &self.counters.control_bytes_sent,
        };
        counter.add(bytes * copies);
    }

    fn count_control(&self, bytes_to_each: usize) {
        self.counters.control_bytes_sent.add(bytes_to_each * (self.size - 1));
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("only plain data is sent")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|cause| {
        Error::input(format!("the ranks run different versions of this program: {cause}"))
    })
}
