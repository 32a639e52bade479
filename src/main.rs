//! The `streamrank` command. Only this file prints errors and chooses the exit code for them.

use std::io::Write;
use std::process::ExitCode;

use streamrank::{Error, ErrorKind};

fn main() -> ExitCode {
    streamrank::run_command_line(report).into()
}

/// Of several processes with the same error, only one `speaks`.
fn report(error: &Error, speaks: bool) -> u8 {
    if error.kind() == ErrorKind::ClosedPipe {
        return 0;
    }
    if speaks {
        // If standard error is closed too, the exit code is all that is left to say it with.
        let label = if error.kind() == ErrorKind::Stopped { "note" } else { "error" };
        let _ = std::io::stderr().write_all(format!("{label}: {error}\n").as_bytes());
    }
    error.kind().exit_code()
}
