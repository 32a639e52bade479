//! What an edge list's leading comments and first row say of how to read the rest.

use std::path::Path;

use crate::error::{Error, Result};
use crate::input::Syntax;
use crate::input::dialect::{detect_separator, find_column, is_number, rows};
use crate::input::fields::{Fields, Separator};
use crate::input::text::{is_skipped, lines};
use crate::progress::Progress;

const SOURCE_NAMES: &[&str] = &["source", "src", "from", "citing", "startid", "node1", "id1"];

/// `destination` comes first: in a crawler's export, `target` is the HTML attribute.
const TARGET_NAMES: &[&str] =
    &["destination", "target", "dst", "dest", "to", "cited", "endid", "node2", "id2"];

/// The source and target columns, if a row with these fields is a header.
pub fn header_columns<'a>(
    fields: impl Iterator<Item = &'a [u8]> + Clone,
) -> Option<(usize, usize)> {
    find_column(fields.clone(), SOURCE_NAMES).zip(find_column(fields, TARGET_NAMES))
}

/// How to read the rows of one file.
#[derive(Clone, Debug)]
pub struct Columns {
    pub separator: Separator,
    pub source: usize,
    pub target: usize,
    /// The number of fields in the first row. A row with more is taken for a mistake.
    pub width: usize,
    /// The header row, which comes again where files were joined.
    pub header: Option<Vec<u8>>,
    pub undirected: bool,
    pub pages: Option<u64>,
}

/// Looks at the start of a file until it has seen a row.
pub struct Preamble<'a> {
    path: &'a Path,
    syntax: &'a Syntax,
    progress: &'a Progress,
    next_line: u64,
    undirected: bool,
}

impl<'a> Preamble<'a> {
    pub fn new(path: &'a Path, syntax: &'a Syntax, progress: &'a Progress) -> Self {
        Self { path, syntax, progress, next_line: 1, undirected: syntax.undirected }
    }

    /// `None` if `text` holds only comments and blank lines.
    pub fn examine(&mut self, text: &[u8]) -> Result<Option<Columns>> {
        let first_line = self.next_line;
        for comment in lines(text).take_while(|line| is_skipped(line)) {
            self.read_comment(comment)?;
            self.next_line += 1;
        }
        let Some((_, row)) = rows(text, first_line).next() else { return Ok(None) };
        let separator = self
            .syntax
            .separator
            .map_or_else(|| detect_separator(text, first_line, self.path), Ok)?;
        let mut fields = Fields::default();
        fields.split(row, separator).map_err(|cause| self.at_line(cause))?;
        let header = header_columns(fields.iter());
        let ((source, target), width) = (header.unwrap_or((0, 1)), fields.len().max(2));
        if header.is_some() {
            let (from, to) = (source + 1, target + 1);
            self.progress.note(
                &self
                    .at_line(format!("a header; links go from column {from} to column {to}"))
                    .to_string(),
            );
        } else if !fields.iter().any(is_number) && self.numbers_follow(text, separator) {
            return Err(self.at_line("this looks like a header, but names no source and target; if it is one, start it with #, and \
 if it is a link, put the header `source`, `target` above it"));
        }
        if width > 2 {
            let note =
                format!("only 2 of the {width} columns are read, so any weights are ignored");
            self.progress.note(&Error::in_file(self.path, note).to_string());
        }
        let (header, undirected, pages) =
            (header.map(|_| row.to_vec()), self.undirected, self.syntax.pages);
        Ok(Some(Columns { separator, source, target, width, header, undirected, pages }))
    }

    /// Some formats look like an edge list but mean something else, and say so in a comment.
    fn read_comment(&mut self, comment: &[u8]) -> Result<()> {
        let comment = String::from_utf8_lossy(comment).to_lowercase();
        let words: Vec<_> = comment.split_whitespace().take(2).collect();
        match words[..] {
            ["%%matrixmarket", ..] => {
                return Err(self.at_line("a Matrix Market file is not an edge list"));
            }
            ["%", "bip"] => {
                return Err(self.at_line("a bipartite KONECT file numbers its two sides apart"));
            }
            ["%", "sym"] | ["#", "undirected"] if !self.undirected => {
                self.undirected = true;
                self.progress.note(
                    &self
                        .at_line("the graph is undirected, so each link counts both ways")
                        .to_string(),
                );
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether there are rows after the first, and they all start with two numbers.
    fn numbers_follow(&self, text: &[u8], separator: Separator) -> bool {
        let mut fields = Fields::default();
        let mut later = rows(text, 1).skip(1).peekable();
        later.peek().is_some()
            && later.all(|(_, row)| {
                fields.split(row, separator).is_ok() && fields.iter().take(2).all(is_number)
            })
    }

    fn at_line(&self, cause: impl std::fmt::Display) -> Error {
        Error::at_line(self.path, self.next_line, cause)
    }
}
