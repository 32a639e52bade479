//! An interrupted command leaves nothing behind.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use crate::support::*;

#[test]
fn a_signal_removes_scratch_files_and_unfinished_output() {
    for (signal, arguments, temporaries) in [
        (libc::SIGINT, "rank - -o r.tsv --report r", 3),
        (libc::SIGTERM, "convert - -o store", 1),
        (libc::SIGINT, "convert - -o store", 1),
    ] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.command(arguments).spawn().unwrap();
        // The command waits for the rest of its input, with its temporary files in place.
        let mut input = child.stdin.take().unwrap();
        input.write_all(SMALL.as_bytes()).unwrap();
        while sandbox.listing().len() < temporaries {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(10));
        }
        // SAFETY: the child has not been waited for, so the id is still its own.
        assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(sandbox.listing(), [""; 0]);
    }
}
