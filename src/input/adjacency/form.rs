//! Telling an adjacency list from an edge list, and the kinds of adjacency list apart.

use std::collections::HashSet;

use crate::input::Syntax;
use crate::input::banners::is_konect;
use crate::input::source::extension;
use crate::input::table::{Record, is_amount, is_number};
use crate::input::text::{Text, is_skipped, lines};
use crate::page::parse_digits;

/// Between numbers, any run of these is a separator.
pub const MARKS: &[u8] = b" \t,;";

/// The most numbers that an edge list is taken to have in a row: two ids, a weight and a time.
const WIDEST_EDGE: usize = 4;

pub fn tokens(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|byte| matches!(byte, b' ' | b'\t' | b',' | b';')).filter(|token| !token.is_empty())
}

pub fn is_numeric(line: &[u8]) -> bool {
    line.iter()
        .fold(true, |all, byte| all & matches!(byte, b'0'..=b'9' | b' ' | b'\t' | b',' | b';'))
}

/// The page and the rest of a line such as `7: 1 2`.
pub fn split_at_colon(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let ends_page = |&at: &usize| {
        line.get(at + 1).is_none_or(u8::is_ascii_whitespace)
            || is_number(line[..at].trim_ascii()) && is_numeric(&line[at + 1..])
    };
    let at = memchr::memchr_iter(b':', line).find(ends_page)?;
    Some((line[..at].trim_ascii(), &line[at + 1..]))
}

/// What the start of a file shows.
pub struct Form {
    /// Whether a colon follows the page that each line is about.
    pub has_colons: bool,
    pub is_numeric: bool,
    /// The number of pages, in WebGraph's text form: line 1 has it, and each later line has only
    /// the targets of the next page.
    pub pages: Option<u64>,
}

impl Form {
    pub fn of(text: &Text) -> Self {
        let rows: Vec<_> = start_lines(text).filter(|line| !is_skipped(line)).collect();
        let has_colons = rows.iter().all(|row| split_at_colon(row).is_some());
        let is_numeric = rows.iter().all(|row| match split_at_colon(row).filter(|_| has_colons) {
            Some((page, targets)) => is_number(page) && is_numeric(targets),
            None => is_numeric(row),
        });
        let count = lines(text.start()).next().and_then(|line| parse_digits(line.trim_ascii()));
        let is_count = |&count: &u64| {
            // A list that names each page has neither blank lines nor a first number twice.
            let mut firsts = HashSet::new();
            let later = || start_lines(text).skip(1);
            is_numeric
                && later().flat_map(tokens).all(|id| parse_digits(id).is_some_and(|id| id < count))
                && !later()
                    .all(|line| tokens(line).next().is_some_and(|first| firsts.insert(first)))
                && (!text.is_short() || later().count() as u64 == count)
        };
        let is_named = extension(text.path) == "graph-txt";
        Self { has_colons, is_numeric, pages: count.filter(|count| is_named || is_count(count)) }
    }
}

/// The lines of the start, without one that is cut off unless it is the only one.
fn start_lines<'a>(text: &'a Text) -> impl Iterator<Item = &'a [u8]> {
    let end = memchr::memrchr2(b'\n', b'\r', text.start()).filter(|_| !text.is_short());
    lines(end.map_or(text.start(), |end| &text.start()[..=end]))
}

/// Whether the user's flags leave it open that a file is an adjacency list.
pub fn is_possible(syntax: &Syntax) -> bool {
    syntax.format.is_none()
        && syntax.header.is_none()
        && syntax.weight.is_none()
        && syntax.table_flag().is_none()
}

/// Whether a text starts as no edge list does: with numbers only, a row for each page, and rows
/// of many lengths.
pub fn is_certain(text: &Text) -> bool {
    let rows = || start_lines(text).filter(|line| !is_skipped(line));
    // Nearly every edge list is told by its first rows.
    let mut pages = HashSet::new();
    let is_each_once = rows().take(1000).all(|row| pages.insert(tokens(row).next()));
    if !is_each_once && rows().next().is_none_or(|row| tokens(row).count() > 1) {
        return false;
    }
    let form = Form::of(text);
    let widths: HashSet<_> = rows().map(|row| tokens(row).count()).collect();
    let has_gap =
        |row: &[u8]| row.windows(2).any(|pair| pair[0] == pair[1] && b"\t,;".contains(&pair[0]));
    let is_ragged = widths.len() >= 3 && widths.iter().any(|&width| width > WIDEST_EDGE);
    form.is_numeric
        && !widths.is_empty()
        && !start_lines(text).next().is_some_and(is_konect)
        && (form.pages.is_some()
            || is_each_once && (form.has_colons || is_ragged && !rows().any(has_gap)))
}

/// Whether rows that pass for an edge list with optional columns would pass for an adjacency list.
pub fn may_be(rows: &[Record]) -> bool {
    let (mut pages, fields) = (HashSet::new(), || rows.iter().flat_map(|row| row.fields.iter()));
    rows.first().is_some_and(|first| first.fields.len() > 2)
        && rows.iter().any(|row| row.fields.len() < rows[0].fields.len())
        && rows.iter().all(|row| pages.insert(row.fields.get(0)))
        && (fields().all(is_number) || !fields().any(|field| field.is_empty() || is_amount(field)))
}
