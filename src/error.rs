//! The one error type, sorted by who can fix the fault.

use std::fmt::Display;
use std::io;
use std::path::Path;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option or an input file is wrong.
    Input,
    /// A store or a checkpoint is damaged, or was written by a later version.
    Store,
    /// The system refused a read, a write or an allocation.
    Io,
    /// Whoever was reading the output closed it.
    ClosedPipe,
    /// The run was asked to stop, and did so after saving a checkpoint.
    Stopped,
}

impl ErrorKind {
    /// For a program that ends with such an error: 2 for [`Input`](Self::Input), and otherwise 1.
    pub fn exit_code(self) -> u8 {
        if self == Self::Input { 2 } else { 1 }
    }
}

/// A failure, with a message that names the file, the place in it and the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: Box<str>,
    is_known_to_all_ranks: bool,
}

impl Error {
    /// What kind of fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string().into(), is_known_to_all_ranks: false }
    }

    /// Marks an error that every rank is returning, so that none is left waiting for another.
    pub(crate) fn known_to_all_ranks(self) -> Self {
        Self { is_known_to_all_ranks: true, ..self }
    }

    pub(crate) fn known_here_alone(self) -> Self {
        Self { is_known_to_all_ranks: false, ..self }
    }

    pub(crate) fn on_rank(&self, rank: usize) -> Self {
        Self::new(self.kind, format_args!("rank {rank}: {self}"))
    }

    pub(crate) fn is_known_to_all_ranks(&self) -> bool {
        self.is_known_to_all_ranks
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::input(format_args!("{}: {cause}", path.display()))
    }

    pub(crate) fn at_line(path: &Path, line: u64, cause: impl Display) -> Self {
        Self::in_file(path, format_args!("line {line}: {cause}"))
    }

    pub(crate) fn damaged(path: &Path, cause: impl Display) -> Self {
        Self::new(ErrorKind::Store, format_args!("{} is damaged: {cause}", path.display()))
    }

    /// `action` completes "cannot …", as in "read" or "write".
    pub(crate) fn io(action: &str, path: &Path, cause: &io::Error) -> Self {
        let kind = match cause.kind() {
            io::ErrorKind::BrokenPipe => ErrorKind::ClosedPipe,
            _ => ErrorKind::Io,
        };
        Self::new(kind, format_args!("cannot {action} {}: {cause}", path.display()))
    }
}

/// Adds the action and the path to a system error.
pub(crate) trait IoContext<T> {
    fn doing(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(action, path, &cause))
    }
}
