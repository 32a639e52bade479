//! Link batches as bytes, on their way to another process of the same program.

use bytemuck::{bytes_of, cast_slice, pod_read_unaligned};

use crate::budget::KIB;
use crate::comm::items;
use crate::error::Result;
use crate::input::LinkBatch;
use crate::page::{Link, Name};

const PIECE_BYTES: usize = 128 * KIB;

/// A record is one of these, and then some fields, each after its length (u32).
const NUMBERED: u8 = 0;
const NAMED: u8 = 1;
const PAGE: u8 = 2;

/// Cuts batches into pieces of whole records.
pub struct Writer<F> {
    piece: Vec<u8>,
    send: F,
}

impl<F: FnMut(Vec<u8>) -> Result<()>> Writer<F> {
    pub fn new(send: F) -> Self {
        Self { piece: Vec::new(), send }
    }

    pub fn write(&mut self, batch: &LinkBatch) -> Result<()> {
        let mut weights = batch.numbered_weights.chunks(1024);
        for links in batch.numbered.chunks(1024) {
            self.record(
                NUMBERED,
                &[cast_slice(links), cast_slice(weights.next().unwrap_or_default())],
            )?;
        }
        let mut weights = batch.named_weights().iter();
        for [source, target] in batch.named() {
            self.record(NAMED, &[source, target, weights.next().map_or(&[], bytes_of)])?;
        }
        batch.pages().try_for_each(|key| self.record(PAGE, &[key]))
    }

    fn record(&mut self, kind: u8, fields: &[&[u8]]) -> Result<()> {
        self.piece.push(kind);
        for field in fields {
            self.piece.extend((field.len() as u32).to_le_bytes());
            self.piece.extend_from_slice(field);
        }
        if self.piece.len() < PIECE_BYTES { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Result<()> {
        (self.send)(std::mem::take(&mut self.piece))
    }
}

/// Sets `batch` to the records of some pieces.
pub fn read(mut bytes: &[u8], batch: &mut LinkBatch) {
    batch.clear();
    while let Some(&kind) = bytes.split_off_first() {
        let mut field = || {
            let len = bytes.split_off(..4).map(pod_read_unaligned::<u32>);
            len.and_then(|len| bytes.split_off(..len as usize)).expect("a record is whole")
        };
        match kind {
            NUMBERED => {
                batch.numbered.extend(items::<Link>(field()));
                batch.numbered_weights.extend(items::<f64>(field()));
            }
            NAMED => {
                let [source, target] = [field(), field()].map(Name::from_key);
                batch.push_named(source, target, items(field()).next());
            }
            _ => batch.push_page(Name::from_key(field())),
        }
    }
}
