//! Parquet tables, as rows of text fields, so that a value means what it would in CSV.

mod column;
mod guard;
mod table;

pub use table::Table;

use super::columns::Columns;
use super::remarks::Remarks;
use super::rows::{Gathered, Meaning};
use super::source::Source;
use super::{BATCH_BYTES, LinkSink, Syntax};
use crate::disk::Workspace;
use crate::error::{Error, Result};

pub fn read_links(
    source: Source,
    syntax: &Syntax,
    work: &Workspace,
    remarks: &mut Remarks,
    sink: &mut LinkSink,
) -> Result<()> {
    let (path, table) = (source.path, Table::open(source, work)?);
    let (names, width) = (&table.names, table.names.width());
    if width < 2 {
        return Err(Error::in_file(path, "a table of links needs two columns"));
    }
    let mut columns =
        Columns::choose(Some(names), width, syntax).map_err(|cause| Error::in_file(path, cause))?;
    remarks.note(None, format!("a Parquet table; {}", columns.describe(names)));
    if let Some(note) = columns.ignored_weights(Some(names), width) {
        remarks.note(None, note);
    }
    columns.kind.take_if(|&mut kind| !table.is_text(kind));
    // Only these columns are read, so each gets its place among them.
    let read: Vec<_> =
        columns.all().enumerate().map(|(place, column)| std::mem::replace(column, place)).collect();
    let (meaning, mut rows, mut first_row) =
        (Meaning::new(columns, syntax), Gathered::default(), 1);
    let mut deliver = |rows: &mut Gathered| {
        remarks.on_rows(rows, first_row);
        first_row += rows.line;
        rows.links.orient(meaning.undirected, meaning.transposed);
        sink(&rows.links).map(|()| rows.clear())
    };
    table.for_each_row(&read, &mut |row, fields| {
        rows.add_row(fields, &meaning).map_err(|cause| table.at_row(row, cause))?;
        rows.line += 1;
        if rows.links.bytes() < BATCH_BYTES { Ok(()) } else { deliver(&mut rows) }
    })?;
    deliver(&mut rows)
}
