//! Cutting text into chunks of whole lines. A line ends with LF, CRLF or a bare CR.

use memchr::{memchr, memchr2, memrchr2};

use super::source::Source;
use crate::budget::KIB;

/// The size of a chunk, and so the longest line.
pub const CHUNK_BYTES: usize = 256 * KIB;

/// Whole lines, and the reason if no more could be read after them.
#[derive(Default)]
pub struct Chunk {
    bytes: Vec<u8>,
    len: usize,
    pub failure: Option<String>,
}

impl Chunk {
    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

/// Reads chunks from a source.
pub struct Chunker<'a> {
    source: Source<'a>,
    chunk_bytes: usize,
    /// The start of a line that the last chunk had no room for.
    carry: Vec<u8>,
    started: bool,
    ended: bool,
}

impl<'a> Chunker<'a> {
    pub fn new(source: Source<'a>, chunk_bytes: usize) -> Self {
        Self { source, chunk_bytes, carry: Vec::new(), started: false, ended: false }
    }

    /// Loads the next chunk; false once there is none.
    pub fn next(&mut self, chunk: &mut Chunk) -> bool {
        if self.ended {
            return false;
        }
        if chunk.bytes.len() != self.chunk_bytes {
            chunk.bytes = vec![0; self.chunk_bytes];
        }
        let (carried, fresh) = chunk.bytes.split_at_mut(self.carry.len());
        carried.copy_from_slice(&self.carry);
        let (count, mut failure) = self.source.fill(fresh);
        let mut len = self.carry.len() + count;
        let is_last = len < self.chunk_bytes && failure.is_none();
        if !std::mem::replace(&mut self.started, true) {
            if let Some(cause) = foreign(&chunk.bytes[..len]) {
                (len, failure) = (0, Some(cause.into()));
            } else if chunk.bytes[..len].starts_with(b"\xEF\xBB\xBF") {
                chunk.bytes.copy_within(3..len, 0);
                len -= 3;
            }
        }
        let text = &chunk.bytes[..len];
        chunk.len = if is_last { len } else { whole_lines(text) };
        if chunk.len == 0 && !is_last && failure.is_none() {
            failure = Some(format!("the line is longer than {} KiB", CHUNK_BYTES / KIB));
        }
        if let Some(at) = memchr(0, &text[..chunk.len]) {
            chunk.len = whole_lines(&text[..=at]);
            failure = Some(
                "a NUL byte, so this is not text; for binary pairs pass --format pairs".into(),
            );
        }
        self.carry.clear();
        self.carry.extend_from_slice(&text[chunk.len..]);
        self.ended = is_last || failure.is_some();
        chunk.failure = failure;
        true
    }
}

/// The length of the lines that are certainly complete: a final CR may be half of a CRLF.
fn whole_lines(text: &[u8]) -> usize {
    memrchr2(b'\n', b'\r', text.strip_suffix(b"\r").unwrap_or(text)).map_or(0, |end| end + 1)
}

/// Why a file that starts like this cannot be read as text.
fn foreign(start: &[u8]) -> Option<&'static str> {
    match start {
        [0xFF, 0xFE, _, 0, ..] | [0xFE, 0xFF, 0, ..] => {
            Some("the text is UTF-16; save it as UTF-8")
        }
        [0x1F, 0x8B, ..] => Some("the gzip data is damaged, or compressed twice"),
        [0x28, 0xB5, 0x2F, 0xFD, ..] => Some("this is zstd data; pipe it in with `zstd -dc`"),
        [0xFD, b'7', b'z', b'X', b'Z', ..] => Some("this is xz data; pipe it in with `xz -dc`"),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            Some("this is bzip2 data; pipe it in with `bzip2 -dc`")
        }
        [b'P', b'K', 3, 4, ..] => Some("this is a zip archive; unpack it first"),
        _ => None,
    }
}

/// The first line without its ending, and the text after it.
#[inline]
pub fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    match memchr2(b'\n', b'\r', text) {
        Some(end) => {
            (&text[..end], &text[end + 1 + usize::from(text[end..].starts_with(b"\r\n"))..])
        }
        None => (text, &[]),
    }
}

pub fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (line, rest) = Some(text).filter(|text| !text.is_empty()).map(split_line)?;
        text = rest;
        Some(line)
    })
}

/// Whether a line is blank or a comment.
#[inline]
pub fn is_skipped(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start().first(), None | Some(b'#' | b'%'))
}

pub const IS_A_COMMENT: &str =
    "this looks like a row, but a line that starts with # or % is a comment";

/// Whether a comment starts as a label would, as in `#tag`.
pub fn starts_like_a_label(comment: &[u8]) -> bool {
    comment.get(1).is_some_and(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii())
}
