//! Pages as users name them, and links between pages as we number them.

use std::fmt;

/// Page numbers are dense u32, so this many pages is the most that a graph can have.
pub const MAX_PAGES: u64 = u32::MAX as u64;

/// Says what is wrong with a number of pages.
pub fn check_page_count(pages: u64) -> Result<(), String> {
    if (1..=MAX_PAGES).contains(&pages) {
        return Ok(());
    }
    Err(format!("the number of pages must be from 1 to {MAX_PAGES}, not {pages}"))
}

/// The longest label, in bytes.
pub const MAX_LABEL: usize = 65_535;

/// A link between two 32-bit numbers. Links sort by source, then target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Link(u64);

impl Link {
    #[inline(always)]
    pub fn new(source: u32, target: u32) -> Self {
        Self(u64::from(source) << 32 | u64::from(target))
    }

    #[inline(always)]
    pub fn source(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub fn target(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self(self.0.rotate_left(32))
    }
}

/// What the user calls a page. The derived order is page order: ids ascending, then labels by
/// their bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Name<'a> {
    Id(u64),
    Label(&'a [u8]),
}

impl<'a> Name<'a> {
    /// A field is an id only if the id prints back as the field: `007` is a label.
    pub fn parse(field: &'a [u8]) -> Self {
        match parse_digits(field) {
            Some(id) if field[0] != b'0' || field.len() == 1 => Self::Id(id),
            _ => Self::Label(field),
        }
    }

    /// Appends a key: bytes that compare as the names do.
    pub fn append_key(self, key: &mut Vec<u8>) {
        match self {
            Self::Id(id) => {
                key.push(0);
                key.extend_from_slice(&id.to_be_bytes());
            }
            Self::Label(label) => {
                key.push(1);
                key.extend_from_slice(label);
            }
        }
    }

    /// The name that [`Name::append_key`] made `key` from.
    pub fn from_key(key: &'a [u8]) -> Self {
        match (key[0], key[1..].try_into()) {
            (0, Ok(id)) => Self::Id(u64::from_be_bytes(id)),
            _ => Self::Label(&key[1..]),
        }
    }

    /// Appends the name as the user wrote it.
    #[inline]
    pub fn append_text(self, text: &mut Vec<u8>) {
        match self {
            Self::Id(id) => text.extend_from_slice(itoa::Buffer::new().format(id).as_bytes()),
            Self::Label(label) => text.extend_from_slice(label),
        }
    }
}

/// For a terminal: control characters and bytes that are not UTF-8 are escaped.
impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = match self {
            Self::Id(id) => return write!(f, "{id}"),
            Self::Label(label) => label,
        };
        for chunk in label.utf8_chunks() {
            for c in chunk.valid().chars() {
                if c.is_control() {
                    write!(f, "{}", c.escape_default())
                } else {
                    write!(f, "{c}")
                }?;
            }
            write!(f, "{}", chunk.invalid().escape_ascii())?;
        }
        Ok(())
    }
}

/// The value of a non-empty run of decimal digits, if it fits.
pub fn parse_digits(field: &[u8]) -> Option<u64> {
    let digit = |byte: u8| byte.is_ascii_digit().then(|| u64::from(byte - b'0'));
    let (&first, rest) = field.split_first()?;
    rest.iter().try_fold(digit(first)?, |id, &byte| id.checked_mul(10)?.checked_add(digit(byte)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_number_that_prints_back_is_an_id() {
        assert_eq!(Name::parse(b"0"), Name::Id(0));
        assert_eq!(Name::parse(b"18446744073709551615"), Name::Id(u64::MAX));
        for label in ["007", "+7", "-1", "1.0", "18446744073709551616"] {
            assert_eq!(Name::parse(label.as_bytes()), Name::Label(label.as_bytes()));
        }
    }

    #[test]
    fn keys_keep_page_order_and_read_back() {
        let names = [Name::Id(9), Name::Id(256), Name::Label(b"01234567"), Name::Label(b"a")];
        let keys = names.map(|name| {
            let mut key = Vec::new();
            name.append_key(&mut key);
            assert_eq!(Name::from_key(&key), name);
            key
        });
        assert!(keys.is_sorted());
    }

    #[test]
    fn a_label_cannot_drive_the_terminal() {
        assert_eq!(Name::Label(b"\x1b[2Jcaf\xe9").to_string(), "\\u{1b}[2Jcaf\\xe9");
    }
}
