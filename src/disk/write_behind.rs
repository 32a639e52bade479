//! A file that is going to be synced, and so sends its bytes to the disk while more are being made.

use std::fs::File;
use std::io::{self, Write};

use crate::budget::MIB;

const STRETCH: usize = 8 * MIB;

pub struct WriteBehind {
    file: File,
    unsent: usize,
}

impl WriteBehind {
    pub fn new(file: File) -> Self {
        Self { file, unsent: 0 }
    }
}

impl Write for WriteBehind {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.unsent += count;
        if self.unsent >= STRETCH {
            self.unsent = 0;
            #[cfg(target_os = "linux")]
            // SAFETY: the descriptor is open. It is only a hint: the sync at the end reports any failure.
            unsafe {
                let descriptor = std::os::fd::AsRawFd::as_raw_fd(&self.file);
                libc::sync_file_range(descriptor, 0, 0, libc::SYNC_FILE_RANGE_WRITE);
            }
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
