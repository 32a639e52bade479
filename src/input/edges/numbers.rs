//! The fast path: lines of exactly two ids below 2³², converted eight digits at a time.

use crate::page::Link;

/// Two ids of ten digits, their separator, CRLF, and room to load eight bytes at the second id.
const LOOK_AHEAD: usize = 32;

/// Reads such lines from the front of `text` while their ids are below `limit`, at most 2³².
/// Returns the text from the first line that is anything else.
#[inline]
pub fn read_lines<'a>(mut text: &'a [u8], limit: u64, links: &mut Vec<Link>) -> &'a [u8] {
    while let Some((link, len)) = text.first_chunk().and_then(|window| read_line(window, limit)) {
        links.push(link);
        text = &text[len..];
    }
    text
}

#[inline(always)]
fn read_line(window: &[u8; LOOK_AHEAD], limit: u64) -> Option<(Link, usize)> {
    let (source, source_len) = read_id(window)?;
    let (target, target_len) = read_id(&window[source_len + 1..])?;
    let end = source_len + 1 + target_len;
    let len = match (window[end], window[end + 1]) {
        (b'\n', _) => end + 1,
        (b'\r', b'\n') => end + 2,
        _ => return None,
    };
    let is_link = matches!(window[source_len], b'\t' | b' ' | b',') && source.max(target) < limit;
    is_link.then(|| (Link::new(source as u32, target as u32), len))
}

/// The value and length of up to ten leading digits, unless they start with a needless zero.
#[inline(always)]
fn read_id(text: &[u8]) -> Option<(u64, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(*text.first_chunk()?) ^ (0x30 * EACH);
    // A byte above 9 has its top bit set here. A carry only disturbs bytes after the first such.
    let not_digits = (digits | digits.wrapping_add(0x76 * EACH)) & (0x80 * EACH);
    let mut len = not_digits.trailing_zeros() as usize / 8;
    if len == 0 || (digits & 0xFF == 0 && len > 1) {
        return None;
    }
    let digits = digits << (64 - 8 * len);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    let mut value = quads.wrapping_mul(10_000 << 32 | 1) >> 32;
    while (8..10).contains(&len) && text[len].is_ascii_digit() {
        value = value * 10 + u64::from(text[len] - b'0');
        len += 1;
    }
    Some((value, len))
}
