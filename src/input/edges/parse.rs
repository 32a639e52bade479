//! One chunk of an edge list, turned into links.

use super::columns::Columns;
use super::numbers;
use crate::input::dialect::is_number;
use crate::input::fields::{Fields, Separator};
use crate::input::text::{is_skipped, split_line};
use crate::input::{LinkBatch, beyond_pages};
use crate::page::{MAX_LABEL, Name, parse_digits};

/// The first label of a chunk.
pub struct FirstLabel {
    pub line: u64,
    pub text: String,
    pub is_digits: bool,
    pub links_before: u64,
}

/// What a chunk held. Lines count from 0 at its start.
#[derive(Default)]
pub struct Parsed {
    pub links: LinkBatch,
    /// The lines read, which after a failure is the line that failed.
    pub lines: u64,
    pub failure: Option<String>,
    pub first_label: Option<FirstLabel>,
    /// A comment after some link that would itself pass for a link.
    pub commented_link: Option<u64>,
    fields: Fields,
}

impl Parsed {
    /// Stands for a chunk of `lines` lines without links.
    pub fn skip(&mut self, lines: u64) {
        self.links.clear();
        (self.lines, self.failure, self.first_label, self.commented_link) =
            (lines, None, None, None);
    }

    pub fn parse(&mut self, mut text: &[u8], columns: &Columns, mut header_ahead: bool) {
        self.skip(0);
        let in_order = (columns.source, columns.target) == (0, 1);
        let limit = columns.pages.unwrap_or(1 << 32);
        loop {
            if in_order && !header_ahead {
                let before = self.links.numbered.len();
                text = numbers::read_lines(text, limit, &mut self.links.numbered);
                self.lines += (self.links.numbered.len() - before) as u64;
            }
            if text.is_empty() {
                break;
            }
            let (line, rest) = split_line(text);
            if is_skipped(line) {
                self.look_at_comment(line, columns);
            } else if !std::mem::take(&mut header_ahead)
                && let Err(cause) = self.parse_row(line, columns)
            {
                self.failure = Some(cause);
                return;
            }
            (text, self.lines) = (rest, self.lines + 1);
        }
        if columns.undirected {
            self.links.add_reverses();
        }
    }

    fn parse_row(&mut self, line: &[u8], columns: &Columns) -> Result<(), String> {
        self.fields.split(line, columns.separator)?;
        match self.fields.len() {
            0 => return Ok(()),
            1 => self.split_two_numbers(line, columns)?,
            count if count > columns.width => {
                return Err(format!("{count} fields, but the first row has {}", columns.width));
            }
            _ => {}
        }
        let source = name(self.fields.get(columns.source), "source", columns)?;
        let target = name(self.fields.get(columns.target), "target", columns)?;
        if self.first_label.is_none()
            && let (label @ Name::Label(text), _) | (_, label @ Name::Label(text)) =
                (source, target)
        {
            let (line, links_before) = (self.lines, self.links.len() as u64);
            self.first_label = Some(FirstLabel {
                line,
                text: quote(label),
                is_digits: is_number(text),
                links_before,
            });
        }
        self.links.push(source, target);
        Ok(())
    }

    /// Two bare numbers are a link whatever separates them, as on the fast path.
    fn split_two_numbers(&mut self, line: &[u8], columns: &Columns) -> Result<(), String> {
        for separator in [Separator::Space, Separator::Comma] {
            let two = self.fields.split(line, separator).is_ok() && self.fields.len() == 2;
            if two
                && self.fields.iter().all(is_number)
                && (columns.source, columns.target) == (0, 1)
            {
                return Ok(());
            }
        }
        let (found, separators) = (quote(Name::Label(line)), columns.separator.plural());
        Err(format!(
            "expected a source and a target separated by {separators}, found one field: `{found}`"
        ))
    }

    fn look_at_comment(&mut self, line: &[u8], columns: &Columns) {
        let glued =
            line.get(1).is_some_and(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii());
        if glued && self.links.len() > 0 && self.commented_link.is_none() {
            let fits = self.fields.split(line, columns.separator).is_ok()
                && self.fields.len() == columns.width;
            self.commented_link = fits.then_some(self.lines);
        }
    }
}

#[inline]
fn name<'a>(field: &'a [u8], role: &str, columns: &Columns) -> Result<Name<'a>, String> {
    if field.is_empty() {
        return Err(format!("the {role} is empty"));
    }
    if let Some(pages) = columns.pages {
        return match parse_digits(field) {
            Some(id) if id < pages => Ok(Name::Id(id)),
            Some(id) => Err(beyond_pages(id, pages)),
            None => Err(format!(
                "`{}` is not a numeric id, which --pages needs",
                quote(Name::Label(field))
            )),
        };
    }
    if field.len() > MAX_LABEL {
        return Err(format!("the {role} is longer than {MAX_LABEL} bytes"));
    }
    if matches!(columns.separator, Separator::Comma | Separator::Semicolon)
        && field.contains(&b'\t')
    {
        return Err(format!("the {role} holds a tab, which a label cannot"));
    }
    Ok(Name::parse(field))
}

/// The start of a name, for a message.
fn quote(name: Name) -> String {
    let text = name.to_string();
    text.char_indices()
        .nth(60)
        .map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end]))
}
