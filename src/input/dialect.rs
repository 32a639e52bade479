//! Working out from a file's first rows what separates its fields and whether it has a header.
//! Where the rows can be read in two ways, the user is asked, not guessed for.

use std::path::Path;

use super::fields::{Fields, Separator};
use super::text::{is_skipped, lines};
use crate::error::{Error, Result};

/// How many rows decide the separator.
const SAMPLE_ROWS: usize = 1000;

/// The lines of `text` that hold data, with their numbers, given that of the first line.
pub fn rows(text: &[u8], first_line: u64) -> impl Iterator<Item = (u64, &[u8])> {
    (first_line..).zip(lines(text)).filter(|(_, line)| !is_skipped(line))
}

/// The separator that splits most rows. One that a few rows lack still counts, so that those rows
/// are reported and do not change how the others are read.
pub fn detect_separator(text: &[u8], first_line: u64, path: &Path) -> Result<Separator> {
    use Separator::{Comma, Semicolon, Space, Tab};
    let sample: Vec<_> = rows(text, first_line).take(SAMPLE_ROWS).collect();
    let mut fields = Fields::default();
    let mut count = |separator, good: fn(&Fields) -> bool| {
        sample
            .iter()
            .filter(|(_, row)| fields.split(row, separator).is_ok() && good(&fields))
            .count()
    };
    let fits = [Tab, Comma, Semicolon, Space].map(|s| (s, count(s, |fields| fields.len() >= 2)));
    let most = fits.iter().map(|(_, rows)| *rows).max().unwrap_or(0);
    // Spaces split the most rows whenever labels hold spaces, so they must split all that any other does.
    let is_candidate = |&&(separator, rows): &&(Separator, usize)| {
        if separator == Space { rows == most } else { 2 * rows >= most }
    };
    let best: Vec<_> = fits.iter().filter(is_candidate).map(|(separator, _)| *separator).collect();
    if most == 0 {
        return Ok(Space);
    }
    let others_fit_fewer =
        fits.iter().all(|&(separator, rows)| separator == best[0] || rows < most);
    if best[0] == Tab || others_fit_fewer {
        return Ok(best[0]);
    }
    // Several fit. Numbers settle it, as in `1 2 0,5`; so does a separator beside a space or a quote.
    let numeric = |fields: &Fields| fields.len() >= 2 && fields.iter().take(2).all(is_number);
    if let Some(&separator) =
        best.iter().rev().find(|&&separator| count(separator, numeric) * 2 > most)
    {
        return Ok(separator);
    }
    let marked = |mark: u8| {
        let beside =
            |pair: &[u8]| pair == [mark, b' '] || pair == [b'"', mark] || pair == [mark, b'"'];
        sample.iter().filter(|(_, row)| row.windows(2).any(beside)).count() * 2 > most
    };
    let is_csv = path.to_string_lossy().to_lowercase().trim_end_matches(".gz").ends_with(".csv");
    match best[..] {
        [Comma, Space] if is_csv || marked(b',') => Ok(Comma),
        [Semicolon, Space] if is_csv || marked(b';') => Ok(Semicolon),
        _ => {
            let (one, other) = (best[0].plural(), best[1].plural());
            let cause = format!(
                "either {one} or {other} could separate the fields; use tabs, or say which with --separator"
            );
            Err(Error::at_line(path, sample[0].0, cause))
        }
    }
}

pub fn is_number(field: &[u8]) -> bool {
    !field.is_empty() && field.iter().all(u8::is_ascii_digit)
}

/// What may follow a column's name, as in `FromNodeId` or `source_url`.
const NAME_ENDINGS: [&str; 8] = ["", "id", "url", "node", "nodeid", "page", "pageid", "name"];

/// The first field that is one of `names`, tried in order, whatever its case and punctuation.
pub fn find_column<'a>(header: impl Iterator<Item = &'a [u8]>, names: &[&str]) -> Option<usize> {
    let letters = |field: &[u8]| -> Vec<u8> {
        field.iter().filter(|byte| !b" _-:\"".contains(byte)).map(u8::to_ascii_lowercase).collect()
    };
    let header: Vec<_> = header.map(letters).collect();
    let is = |field: &[u8], name: &str| {
        field
            .strip_prefix(name.as_bytes())
            .is_some_and(|rest| NAME_ENDINGS.iter().any(|end| end.as_bytes() == rest))
    };
    names.iter().find_map(|name| header.iter().position(|field| is(field, name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn detect(text: &str) -> Result<Separator> {
        detect_separator(text.as_bytes(), 1, Path::new("g.txt"))
    }

    #[test]
    fn the_rows_decide_the_separator() {
        for (text, separator) in [
            ("New York, NY\tBoston, MA\n", Separator::Tab),
            ("1, 2\n2, 3\n", Separator::Comma),
            ("a, b\n", Separator::Comma),
            ("New York,Boston\nBoston,Chicago\n", Separator::Comma),
            ("x/a,b y\ny z\nz x\n", Separator::Space),
            ("1 2 0,5\n", Separator::Space),
            ("1;2;0,5\n", Separator::Semicolon),
            ("Ann Lee\tBob Ray\nCy Orr\n", Separator::Tab),
            ("a\tb\nb c\nc d\n", Separator::Space),
        ] {
            assert_eq!(detect(text).unwrap(), separator, "{text}");
        }
    }

    #[test]
    fn rows_that_split_in_two_ways_are_refused() {
        let message = detect("# cities\nNew York,Boston\n").unwrap_err().to_string();
        assert!(message.contains("line 2") && message.contains("--separator"), "{message}");
        assert!(detect("New York,Boston\nLos Angeles,Boston\nSan Diego\n").is_err());
    }
}
