//! Rows of `page number`: teleport and dangling vectors, and rank files.

use std::path::Path;

use super::dialect::{detect_separator, find_column, rows};
use super::fields::{Fields, Separator};
use super::source::Source;
use super::text::{CHUNK_BYTES, Chunk, Chunker, is_skipped, lines};
use crate::error::{Error, Result};
use crate::page::{MAX_LABEL, Name};
use crate::progress::Progress;

const HEADER_NAMES: &[&str] =
    &["page", "node", "id", "url", "weight", "score", "rank", "pagerank", "value"];

/// Hands `visit` each row's line, page and number, which is finite and not negative. `what` is
/// the number's name in messages.
pub fn read_values(
    path: &Path,
    what: &str,
    progress: &Progress,
    mut visit: impl FnMut(u64, Name, f64) -> Result<()>,
) -> Result<()> {
    let size =
        std::fs::metadata(path).ok().filter(|about| about.is_file()).map(|about| about.len());
    let phase = progress.phase(&format!("Reading {what}s"), size);
    let source = Source::open(path, &phase)?;
    let path = source.path;
    let (mut chunker, mut chunk) = (Chunker::new(source, CHUNK_BYTES), Chunk::default());
    let (mut fields, mut separator, mut line) = (Fields::default(), None, 0);
    let (mut seen_row, mut is_rank_file) = (false, false);
    while chunker.next(&mut chunk) {
        if separator.is_none() && rows(chunk.text(), 1).next().is_some() {
            separator = Some(detect_separator(chunk.text(), line + 1, path)?);
        }
        for text in lines(chunk.text()) {
            line += 1;
            // A page in a rank file of ours may start with a comment's mark.
            if is_skipped(text) && !(is_rank_file && text.contains(&b'\t')) {
                continue;
            }
            let fail = |cause: String| Error::at_line(path, line, cause);
            fields
                .split(text, separator.unwrap_or(Separator::Space))
                .map_err(|cause| fail(cause.into()))?;
            if fields.len() == 0 {
                continue;
            }
            let is_first = !std::mem::replace(&mut seen_row, true);
            if is_first
                && number(fields.get(1)).is_none()
                && find_column(&fields, HEADER_NAMES).is_some()
            {
                is_rank_file = text == b"page\tscore";
                continue;
            }
            let value = parse_row(&fields, what).map_err(fail)?;
            visit(line, Name::parse(fields.get(0)), value)?;
        }
        if let Some(cause) = &chunk.failure {
            return Err(Error::at_line(path, line + 1, cause));
        }
    }
    Ok(())
}

fn parse_row(fields: &Fields, what: &str) -> std::result::Result<f64, String> {
    if fields.len() != 2 || fields.get(0).is_empty() {
        return Err(format!("expected two fields, a page and a {what}, found {}", fields.len()));
    }
    if fields.get(0).len() > MAX_LABEL {
        return Err(format!("the page is longer than {MAX_LABEL} bytes"));
    }
    let text = Name::Label(fields.get(1));
    match number(fields.get(1)) {
        None => Err(format!("the {what} `{text}` is not a number")),
        Some(value) if !value.is_finite() => Err(format!("the {what} `{text}` is not finite")),
        Some(value) if value < 0.0 => Err(format!("the {what} {text} is negative")),
        // Adding zero turns -0 into 0.
        Some(value) => Ok(value + 0.0),
    }
}

fn number(field: &[u8]) -> Option<f64> {
    std::str::from_utf8(field).ok()?.parse().ok()
}
