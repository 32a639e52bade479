//! Text with a link in each row, parsed in chunks on all threads: edge lists, CSV and Matrix Market.

mod comments;
mod heading;
mod layout;
mod matrix;
mod numbers;
mod parse;

use std::ops::Range;

use super::remarks::Remarks;
use super::text::{Chunk, Cut, Text};
use super::{Headings, LinkSink, Syntax};
use crate::budget::MIB;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::machine::threads::pipeline;
use layout::Layout;
use matrix::Matrix;
use parse::{Parsed, Tally};

/// What a chunk of the shortest lines can grow to, parsed and mirrored.
const SLOT_BYTES: usize = 4 * MIB;

#[derive(Default)]
struct Slot {
    chunk: Chunk,
    parsed: Parsed,
}

/// Reads files, one after another, with the same buffers.
#[derive(Default)]
pub struct EdgeReader {
    slots: Vec<Slot>,
    pub headings: Headings,
}

impl EdgeReader {
    /// Sets aside as many buffers as `work` has room for.
    pub fn fit(&mut self, work: &Workspace) {
        self.slots.resize_with(work.threads_of(SLOT_BYTES), Slot::default);
    }

    pub fn read(
        &mut self,
        mut text: Text,
        syntax: &Syntax,
        is_csv: bool,
        remarks: &mut Remarks,
        sink: &mut LinkSink,
    ) -> Result<()> {
        let Some(layout) = Layout::read(&mut text, syntax, is_csv, remarks)? else { return Ok(()) };
        let columns = [layout.meaning.columns.source, layout.meaning.columns.target];
        self.headings.add(Headings::of_file(text.path, layout.header.is_some(), columns))?;
        let Tally { rows, .. } = self.read_rows(text, &layout, remarks, sink)?;
        if let Some((line, declared)) = layout.declared_rows.filter(|&(_, count)| count != rows) {
            let what = format!("{declared} links are declared, but the file has {rows} rows");
            remarks.warn(line, what);
        }
        Ok(())
    }

    /// Returns the pages that the matrix declares.
    pub fn read_matrix(
        &mut self,
        mut text: Text,
        syntax: &Syntax,
        remarks: &mut Remarks,
        sink: &mut LinkSink,
    ) -> Result<Range<u64>> {
        let (path, matrix) = (text.path, Matrix::read(&mut text, syntax, remarks)?);
        let tally = self.read_rows(text, &matrix.layout, remarks, sink)?;
        matrix.check(&tally, path)
    }

    fn read_rows(
        &mut self,
        mut text: Text,
        layout: &Layout,
        remarks: &mut Remarks,
        sink: &mut LinkSink,
    ) -> Result<Tally> {
        let (path, mut first_line, mut tally) = (text.path, text.first_line, Tally::default());
        let fill = |slot: &mut Slot| Ok(text.next(&mut slot.chunk, Cut::Rows(layout.dialect)));
        let parse = |slot: &mut Slot| slot.parsed.parse(slot.chunk.text(), layout);
        let drain = |Slot { chunk, parsed }: &mut Slot| {
            if let Some(cause) = parsed.failure.as_ref().or(chunk.failure.as_ref()) {
                return Err(Error::at_line(path, first_line + parsed.rows.line, cause));
            }
            remarks.on_rows(&parsed.rows, first_line);
            first_line += parsed.rows.line;
            tally.add(&parsed.tally);
            sink(&parsed.rows.links)
        };
        let threads = self.slots.len();
        pipeline(&mut self.slots, threads, fill, parse, drain).map(|()| tally)
    }
}
