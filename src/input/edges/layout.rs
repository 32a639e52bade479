//! What the start of a table of links says of how to read the rest.

use super::comments::Comments;
use super::heading;
use crate::error::{Error, Result};
use crate::input::columns::{Columns, names_given};
use crate::input::remarks::Remarks;
use crate::input::rows::Meaning;
use crate::input::table::{
    Decimals, Dialect, Header, Record, Separator, is_datum, is_number, take_declared_separator,
    take_title,
};
use crate::input::text::Text;
use crate::input::{Format, Syntax, adjacency};

/// A KONECT row may end with a weight and a time.
const KONECT_WIDTH: usize = 4;

/// How to read the rows of one file.
pub struct Layout {
    pub dialect: Dialect,
    pub meaning: Meaning,
    /// The number of fields in the header or the first row.
    pub width: usize,
    pub widths: Widths,
    /// The header row, which comes again where files were joined.
    pub header: Option<Vec<u8>>,
    /// The line that gives the number of rows, and that number.
    pub declared_rows: Option<(u64, u64)>,
}

/// Which rows are taken for a mistake, by their number of fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Widths {
    /// Any that has not exactly `width`.
    Exact,
    /// Any that has more than this.
    AtMost(usize),
    Any,
}

impl Layout {
    /// Leaves `text` at its first link. `None` if it has only comments and blank lines.
    pub fn read(
        text: &mut Text,
        syntax: &Syntax,
        is_csv: bool,
        remarks: &mut Remarks,
    ) -> Result<Option<Self>> {
        let separator = syntax.separator.or(take_declared_separator(text));
        let comments = Comments::read(text, syntax, remarks)?;
        if syntax.header.is_none() {
            take_title(text, remarks.progress)?;
        }
        let sample = text.sample()?;
        if sample.text.is_empty() {
            return Ok(None);
        }
        let header = heading::find(&sample, separator, syntax, is_csv, remarks)?;
        let (mut dialect, first, rows) = match header {
            Some(Header { dialect, row, below, has_title, .. }) => {
                if has_title {
                    remarks.note(row.line, "the rows above this header are taken for a title");
                }
                (dialect, Some(row), below)
            }
            None => {
                let mut dialect = sample.dialect(separator, is_csv)?;
                if comments.is_konect && dialect.separator == Separator::Tab {
                    dialect = Separator::Space.into();
                }
                let rows: Vec<_> = sample.records(dialect).collect();
                if adjacency::is_possible(syntax) && !comments.is_konect && adjacency::may_be(&rows)
                {
                    let cause = "the rows differ in length, so this could be an adjacency list; \
                                 say which with --format adjacency or --format edges";
                    return Err(sample.at_line(rows[0].line, cause));
                }
                (dialect, None, rows)
            }
        };
        if syntax.format == Some(Format::Edges) {
            dialect = dialect.separator.into();
        }
        let Some(top) = first.as_ref().or(rows.first()) else {
            // Only empty fields so far.
            let columns = Columns::choose(None, 2, syntax)
                .map_err(|cause| Error::in_file(sample.path, cause))?;
            return Ok(Some(Self::plain(dialect, Meaning::new(columns, syntax), 2)));
        };
        let width = if first.is_some() { top.fields.width() } else { top.fields.len() }.max(2);
        let in_comment = || {
            let (line, comment) =
                comments.last.as_ref().filter(|_| syntax.header != Some(false))?;
            Some((*line, heading::in_comment(comment, dialect, width)?))
        };
        let named = first.as_ref().map(|row| (row.line, row.fields.clone())).or_else(in_comment);
        let (line, names) = named.as_ref().map_or((top.line, None), |(l, names)| (*l, Some(names)));
        // A name that the user gave is not in this row, and the message lists what is.
        let names = names.or(names_given(syntax).next().map(|_| &top.fields));
        let columns =
            Columns::choose(names, width, syntax).map_err(|cause| sample.at_line(line, cause))?;
        match names {
            Some(names) => remarks.note(line, format!("a header; {}", columns.describe(names))),
            None if syntax.header.is_none() && !top.fields.iter().any(is_datum) => {
                remarks.note(line, "no header was found, so this row is a link")
            }
            None => {}
        }
        if names.is_none() && !top.fields.iter().take(2).all(is_number) {
            comments.warn_of_link(dialect, width, remarks);
        }
        if let Some(note) = columns.ignored_weights(names, top.fields.len()) {
            remarks.note(None, note);
        }
        let widths = match &first {
            Some(_) => widths_under_header(width, &columns, dialect, &rows),
            None if comments.is_konect => Widths::AtMost(width.max(KONECT_WIDTH)),
            None => Widths::AtMost(width),
        };
        let decimals = columns.weight.map(|column| Decimals::of(&rows, column, dialect.separator));
        let meaning = Meaning {
            decimals: decimals.unwrap_or_default(),
            undirected: syntax.undirected || comments.undirected,
            bipartite: comments.bipartite,
            ..Meaning::new(columns, syntax)
        };
        // A header such as `0,1` is no different from a link when it comes again.
        let words =
            |row: &Record| if is_datum(row.fields.get(0)) { vec![] } else { row.text.into() };
        let (header, end) = first.map(|row| (words(&row), row.end)).unzip();
        text.skip(end.unwrap_or(0));
        let declared_rows = comments.declared_rows;
        Ok(Some(Self { dialect, meaning, width, widths, header, declared_rows }))
    }

    /// Rows of `width` fields and nothing else.
    pub fn plain(dialect: Dialect, meaning: Meaning, width: usize) -> Self {
        Self { dialect, meaning, width, widths: Widths::Exact, header: None, declared_rows: None }
    }
}

/// Extra fields are harmless unless they may be pieces of one that is read, or every row has one,
/// as when R writes row names.
fn widths_under_header(
    width: usize,
    columns: &Columns,
    dialect: Dialect,
    rows: &[Record],
) -> Widths {
    let is_last_read =
        columns.source.max(columns.target).max(columns.weight.unwrap_or(0)) + 1 == width;
    let may_be_pieces = is_last_read && dialect.separator != Separator::Tab;
    if may_be_pieces || rows.iter().all(|row| row.fields.len() > width) {
        Widths::AtMost(width)
    } else {
        Widths::Any
    }
}
