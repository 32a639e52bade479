//! Adjacency lists: a line for each page, with all its targets. A line may be of any length.

mod form;

use std::ops::Range;

pub use form::{is_certain, is_possible, may_be};

use super::remarks::Remarks;
use super::rows::Gathered;
use super::table::{Dialect, Fields, Header, Separator, take_declared_separator};
use super::text::{
    BYTE_ORDER_MARK, Chunk, Cut, Text, first_line_not_utf8, is_skipped, split_line,
    starts_like_a_label,
};
use super::{LinkSink, Pages, Syntax, header_columns};
use crate::error::{Error, Result};
use crate::page::{Name, check_page_count};
use form::{Form, MARKS, is_numeric, split_at_colon, tokens};

/// Returns the pages, if the file declares them.
pub fn read(
    mut text: Text,
    syntax: &Syntax,
    remarks: &mut Remarks,
    sink: &mut LinkSink,
) -> Result<Option<Range<u64>>> {
    let path = text.path;
    let mut reader = Reader::new(&mut text, syntax, remarks)?;
    let cut =
        Cut::Fields(if reader.form.is_numeric { MARKS } else { reader.dialect.separator.bytes() });
    let (mut chunk, mut fields, mut line) = (Chunk::default(), Fields::default(), text.first_line);
    let mut more = true;
    while more {
        reader.rows.clear();
        more = text.next(&mut chunk, cut);
        if !more {
            reader.end_line();
        } else if let Some(cause) =
            reader.parse(chunk.text(), &mut fields).err().or(chunk.failure.take())
        {
            return Err(Error::at_line(path, line + reader.rows.line, cause));
        }
        remarks.on_rows(&reader.rows, line);
        line += reader.rows.line;
        reader.rows.links.orient(syntax.undirected, syntax.transposed);
        sink(&reader.rows.links)?;
    }
    match reader.form.pages {
        Some(pages) if reader.next_page < pages => {
            let cause =
                format!("{pages} pages are declared, but {} lines follow", reader.next_page);
            Err(Error::at_line(path, 1, cause))
        }
        pages => Ok(pages.map(|pages| 0..pages)),
    }
}

/// How far a line has been read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Fresh,
    Comment,
    Unlinked,
    Linked,
}

struct Reader {
    form: Form,
    dialect: Dialect,
    pages: Option<Pages>,
    rows: Gathered,
    state: State,
    /// The key of the page that the line is about.
    page: Vec<u8>,
    /// That of the next line, where lines do not name it.
    next_page: u64,
}

impl Reader {
    /// Leaves `text` at the first page.
    fn new(text: &mut Text, syntax: &Syntax, remarks: &mut Remarks) -> Result<Self> {
        let separator = syntax.separator.or(take_declared_separator(text));
        let is_csv = super::extension(text.path) == "csv";
        // A first line that is too long to be a sample has tabs or spaces.
        let has_tabs = text.start().contains(&b'\t');
        let mut dialect =
            separator.unwrap_or(if has_tabs { Separator::Tab } else { Separator::Space }).into();
        if let Ok(sample) = text.sample() {
            if !Form::of(text).is_numeric {
                dialect = sample.dialect(separator, is_csv)?;
            }
            let header = Header::at(0, &sample, dialect).filter(|_| syntax.header != Some(false));
            match header {
                Some(header) if syntax.header.is_some() => text.skip(header.row.end),
                Some(Header { row, below, .. })
                    if row.looks_like_a_header(&below)
                        || header_columns(row.fields.iter()).is_some() =>
                {
                    let cause = "this looks like a header; say with --header yes or --header no";
                    return Err(sample.at_line(row.line, cause));
                }
                _ => {}
            }
        }
        let (form, mut pages) = (Form::of(text), syntax.pages.clone());
        if let Some(count) = form.pages {
            let at_count = |cause| Error::at_line(text.path, 1, cause);
            check_page_count(count).map_err(at_count)?;
            pages.iter().try_for_each(|pages| pages.check_all(&(0..count))).map_err(at_count)?;
            pages = Some(Pages { ids: 0..count, origin: "the count on line 1".into() });
            text.skip(text.start().len() - split_line(text.start()).1.len());
            remarks
                .note(1, "the number of pages; each later line has the targets of the next page");
        } else {
            remarks.note(None, "an adjacency list; each line has a page, then its targets");
        }
        let (rows, page) = Default::default();
        Ok(Self { form, dialect, pages, rows, state: State::Fresh, page, next_page: 0 })
    }

    /// The chunk may start and end inside a line.
    fn parse(&mut self, chunk: &[u8], fields: &mut Fields) -> std::result::Result<(), String> {
        let mut text = chunk;
        while !text.is_empty() {
            let (piece, rest) = split_line(text);
            self.parse_piece(piece, fields)?;
            if piece.len() < text.len() {
                self.end_line();
            }
            text = rest;
        }
        if self.rows.links.has_named() {
            self.rows.oddities.not_utf8 = first_line_not_utf8(chunk);
        }
        Ok(())
    }

    fn parse_piece(
        &mut self,
        mut piece: &[u8],
        fields: &mut Fields,
    ) -> std::result::Result<(), String> {
        if self.state == State::Fresh {
            piece = piece.strip_prefix(BYTE_ORDER_MARK).unwrap_or(piece);
            let is_blank = piece.trim_ascii().is_empty();
            if is_skipped(piece) && !is_blank {
                self.state = State::Comment;
                if starts_like_a_label(piece) {
                    self.rows.oddities.commented_link.get_or_insert(self.rows.line);
                }
            } else if let Some(pages) = self.form.pages {
                if self.next_page >= pages && !is_blank {
                    return Err(format!("a line too many for the {pages} pages that are declared"));
                }
                self.start_line(Name::Id(self.next_page));
                self.next_page += 1;
            } else if let Some((page, rest)) =
                self.form.has_colons.then(|| split_at_colon(piece)).flatten()
            {
                self.add(page)?;
                piece = rest;
            }
        }
        if self.state == State::Comment {
            Ok(())
        } else if self.form.is_numeric && is_numeric(piece) {
            tokens(piece).try_for_each(|token| self.add(token))
        } else {
            fields.split(piece, self.dialect)?;
            let is_fresh = self.state == State::Fresh;
            let mut fields = fields.iter().enumerate();
            fields.try_for_each(|(index, field)| match field {
                [] if index > 0 || !is_fresh => Ok(()),
                _ => self.add(field),
            })
        }
    }

    #[inline]
    fn add(&mut self, field: &[u8]) -> std::result::Result<(), String> {
        let name = self.rows.name(field, "page", self.pages.as_ref())?;
        if self.state == State::Fresh {
            self.start_line(name);
        } else {
            self.rows.links.push(Name::from_key(&self.page), name, None);
            self.state = State::Linked;
        }
        Ok(())
    }

    fn start_line(&mut self, page: Name) {
        self.page.clear();
        page.append_key(&mut self.page);
        self.state = State::Unlinked;
    }

    fn end_line(&mut self) {
        if self.state == State::Unlinked && self.pages.is_none() {
            self.rows.links.push_page(Name::from_key(&self.page));
        }
        self.state = State::Fresh;
        self.rows.line += 1;
    }
}
