//! The `streamrank` command. Only this file prints errors and chooses the exit code for them.

use std::io::Write;
use std::process::ExitCode;

use streamrank::ErrorKind;

fn main() -> ExitCode {
    streamrank::run_command_line().unwrap_or_else(|error| {
        if error.kind() == ErrorKind::ClosedPipe {
            return ExitCode::SUCCESS;
        }
        // If standard error is closed too, the exit code is all that is left to say it with.
        let _ = writeln!(std::io::stderr(), "error: {error}");
        ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
    })
}
