//! Noticing a process that has gone silent: stopped, or cut off from the network.
//!
//! A rank may rightly keep the others waiting for hours, so time spent waiting tells nothing. Each
//! process has a thread that sends beats to the next one, whatever its rank is doing.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use super::mpi::Pulse;
use crate::error::{Error, ErrorKind, Result};

const BEAT: Duration = Duration::from_millis(250);

/// Beats until `end` is dropped, and listens to the rank `watched` until that one has ended too.
pub fn keep_watch(watched: usize, end: &Receiver<()>, timeout: fn() -> Duration) -> Result<()> {
    // Silence is counted in pauses, so that suspending the whole job makes none.
    let (mut pulse, mut silence) = (Pulse::new(), Duration::ZERO);
    let (mut beats, mut listens) = (true, true);
    while beats || listens {
        if beats {
            beats = end.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout);
            pulse.beat(!beats);
            silence += BEAT;
        } else {
            std::thread::sleep(BEAT / 256);
            silence += BEAT / 256;
        }
        // A look may only set MPI going, and find its beat the next time.
        while let Some(is_last) = pulse.listen().or_else(|| pulse.listen()) {
            (silence, listens) = (Duration::ZERO, !is_last);
        }
        if listens && silence > timeout() + BEAT {
            let seconds = timeout().as_secs();
            let cause = format!(
                "rank {watched} has been silent for {seconds} s; it is stopped or cannot be reached (see --timeout)"
            );
            return Err(Error::new(ErrorKind::Io, cause));
        }
    }
    Ok(())
}
