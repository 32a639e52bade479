//! Link files: `.tsv` and binary pairs.

use std::path::Path;

use super::Destination;
use crate::error::{Error, Result};
use crate::input::LinkBatch;
use crate::page::Name;

pub struct LinkFile {
    destination: Destination,
    is_binary: bool,
    bytes: Vec<u8>,
    links: u64,
}

impl LinkFile {
    pub fn create(path: &Path) -> Result<Self> {
        let is_binary = match Destination::extension(path).as_str() {
            "tsv" | "txt" | "" => false,
            "u32" => true,
            other => {
                return Err(Error::in_file(
                    path,
                    format!("links cannot be written as .{other}; use .tsv or .u32"),
                ));
            }
        };
        Ok(Self { destination: Destination::create(path)?, is_binary, bytes: Vec::new(), links: 0 })
    }

    pub fn is_binary(&self) -> bool {
        self.is_binary
    }

    pub fn write(&mut self, batch: &LinkBatch) -> Result<()> {
        self.bytes.clear();
        self.links += batch.len() as u64;
        if self.is_binary {
            if batch.has_named() {
                return Err(Error::in_file(
                    self.destination.name(),
                    "binary pairs hold only ids below 2^32; write .tsv",
                ));
            }
            batch.numbered.iter().for_each(|link| {
                self.bytes.extend_from_slice(bytemuck::bytes_of(&[link.source(), link.target()]))
            });
        } else {
            for [source, target] in batch.names() {
                if let Name::Label([b'#' | b'%', ..]) = source {
                    let cause = format!(
                        "a line that starts with page {source} would read back as a comment"
                    );
                    return Err(Error::in_file(self.destination.name(), cause));
                }
                source.append_text(&mut self.bytes);
                self.bytes.push(b'\t');
                target.append_text(&mut self.bytes);
                self.bytes.push(b'\n');
            }
        }
        self.destination.write(&self.bytes)
    }

    /// Returns the number of links written.
    pub fn finish(self) -> Result<u64> {
        self.destination.finish().map(|()| self.links)
    }
}
