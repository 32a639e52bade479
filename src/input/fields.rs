//! Splitting one line into fields.

use std::ops::Range;

use memchr::{memchr, memchr2};

/// What stands between the fields of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Separator {
    /// A tab. Fields may hold spaces and commas.
    Tab,
    /// A comma. Fields may be quoted, as in CSV.
    Comma,
    /// A semicolon. Fields may be quoted, as in CSV.
    Semicolon,
    /// Any run of spaces and tabs.
    Space,
}

impl Separator {
    pub(super) fn plural(self) -> &'static str {
        match self {
            Self::Tab => "tabs",
            Self::Comma => "commas",
            Self::Semicolon => "semicolons",
            Self::Space => "spaces",
        }
    }
}

/// The fields of the line last split, trimmed and unquoted, without the empty ones at the end.
#[derive(Default)]
pub struct Fields {
    text: Vec<u8>,
    ranges: Vec<Range<u32>>,
}

impl Fields {
    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    /// A field past the last is empty.
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        self.ranges
            .get(index)
            .map_or(&[], |range| &self.text[range.start as usize..range.end as usize])
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn split(&mut self, line: &[u8], separator: Separator) -> Result<(), &'static str> {
        self.text.clear();
        self.ranges.clear();
        let mut rest = Some(line);
        while let Some(text) = rest {
            let start = self.text.len() as u32;
            rest = match separator {
                Separator::Tab => self.plain(text, memchr(b'\t', text)),
                Separator::Comma => self.maybe_quoted(text, b',')?,
                Separator::Semicolon => self.maybe_quoted(text, b';')?,
                Separator::Space => {
                    let text = text.trim_ascii_start();
                    // After two fields: a comment, or the attributes that NetworkX writes.
                    if self.len() >= 2 && matches!(text.first(), Some(b'#' | b'{')) {
                        break;
                    }
                    // Spaces between quotes are part of the field, and so are the quotes.
                    let quoted =
                        text.strip_prefix(b"\"").and_then(|rest| memchr(b'"', rest)).unwrap_or(0);
                    self.plain(text, memchr2(b' ', b'\t', &text[quoted..]).map(|end| quoted + end))
                }
            };
            let field = &self.text[start as usize..];
            let start = start + (field.len() - field.trim_ascii_start().len()) as u32;
            self.ranges.push(start..start + field.trim_ascii().len() as u32);
        }
        while self.ranges.pop_if(|range| range.start == range.end).is_some() {}
        Ok(())
    }

    /// Takes the field that ends at `end`, and returns the text after its separator.
    #[inline]
    fn plain<'a>(&mut self, text: &'a [u8], end: Option<usize>) -> Option<&'a [u8]> {
        self.text.extend_from_slice(&text[..end.unwrap_or(text.len())]);
        end.map(|end| &text[end + 1..])
    }

    fn maybe_quoted<'a>(
        &mut self,
        text: &'a [u8],
        separator: u8,
    ) -> Result<Option<&'a [u8]>, &'static str> {
        let Some(mut rest) = text.trim_ascii_start().strip_prefix(b"\"") else {
            return Ok(self.plain(text, memchr(separator, text)));
        };
        loop {
            let quote = memchr(b'"', rest).ok_or("a quote is not closed")?;
            self.text.extend_from_slice(&rest[..quote]);
            match rest[quote + 1..].strip_prefix(b"\"") {
                Some(after_doubled) => rest = after_doubled,
                None => {
                    return match rest[quote + 1..].trim_ascii_start().split_first() {
                        None => Ok(None),
                        Some((&byte, after)) if byte == separator => Ok(Some(after)),
                        Some(_) => Err("text follows a closing quote"),
                    };
                }
            }
            self.text.push(b'"');
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(line: &str, separator: Separator) -> Result<Vec<String>, &'static str> {
        let mut fields = Fields::default();
        fields.split(line.as_bytes(), separator)?;
        Ok(fields.iter().map(|field| String::from_utf8_lossy(field).into()).collect())
    }

    #[test]
    fn each_separator_leaves_the_others_inside_fields() {
        assert_eq!(split("New York\ta,b \t", Separator::Tab).unwrap(), ["New York", "a,b"]);
        assert_eq!(split("  a,b \t c # why", Separator::Space).unwrap(), ["a,b", "c"]);
        assert_eq!(split(r#""a b" c"#, Separator::Space).unwrap(), [r#""a b""#, "c"]);
        assert_eq!(split("a b,,c,,", Separator::Comma).unwrap(), ["a b", "", "c"]);
    }

    #[test]
    fn quotes_work_as_in_csv() {
        assert_eq!(split(r#""a,""b""" , c"d"#, Separator::Comma).unwrap(), [r#"a,"b""#, r#"c"d"#]);
        assert!(split(r#"a,"b"#, Separator::Comma).is_err());
        assert!(split(r#""a"b,c"#, Separator::Comma).is_err());
    }
}
