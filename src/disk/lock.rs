//! Keeping two writers apart. The system lets go of a lock however its process ends.

use std::fs::{File, TryLockError};
use std::path::Path;

use super::temporary::{Temporary, cannot_create, is_at};
use crate::error::{Error, ErrorKind, IoContext, Result};

/// The sole right to write something, until this is dropped.
#[derive(Debug)]
pub struct Lock {
    _file: Temporary,
}

impl Lock {
    /// For `subject`, by a hidden file beside it. Fails at once if another run has it.
    pub fn take(subject: &Path) -> Result<Self> {
        let path = Temporary::twin_of(subject);
        loop {
            let file = File::options().append(true).create(true).open(&path);
            let file = file.map_err(|cause| cannot_create(subject, &cause))?;
            // Where there are no locks, each writer still publishes whole or not at all.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                let cause = format!("another run is writing {}", subject.display());
                return Err(Error::new(ErrorKind::Io, cause));
            }
            if is_at(&file, &path).doing("lock", subject)? {
                return Ok(Self { _file: Temporary::adopt(path, file) });
            }
        }
    }
}
