//! The start of a Matrix Market file: its banner and its line of sizes. The entry in row i and
//! column j is a link from i to j, and both count from 1.

use std::ops::Range;
use std::path::Path;

use super::layout::Layout;
use super::parse::Tally;
use crate::error::{Error, Result};
use crate::input::banners::is_banner;
use crate::input::columns::Columns;
use crate::input::remarks::Remarks;
use crate::input::rows::Meaning;
use crate::input::table::{Dialect, Fields};
use crate::input::text::Text;
use crate::input::{Pages, Syntax};
use crate::page::{check_page_count, parse_digits};

pub struct Matrix {
    pub layout: Layout,
    ids: Range<u64>,
    entries: u64,
    size_line: u64,
    is_symmetric: bool,
}

impl Matrix {
    /// Leaves `text` at the first entry.
    pub fn read(text: &mut Text, syntax: &Syntax, remarks: &mut Remarks) -> Result<Self> {
        let (path, mut banner) = (text.path, None);
        text.skip_comments(|line, comment| {
            if banner.is_none() && is_banner(comment.trim_ascii()) {
                banner = Some((line, String::from_utf8_lossy(comment).to_lowercase()));
            }
            Ok(())
        })?;
        let (line, banner) = banner.ok_or_else(|| {
            let cause = "no `%%MatrixMarket` banner; for a plain list pass --format edges";
            Error::at_line(path, 1, cause)
        })?;
        let (width, is_symmetric) =
            read_banner(&banner, syntax).map_err(|cause| Error::at_line(path, line, cause))?;
        let (size_line, sizes) = (text.first_line, text.sample()?.records(Dialect::LINES).next());
        let (fields, end) = sizes.map(|row| (row.fields, row.end)).unwrap_or_default();
        let (ids, entries) =
            read_sizes(&fields, syntax).map_err(|cause| Error::at_line(path, size_line, cause))?;
        text.skip(end);
        if is_symmetric && !syntax.undirected {
            remarks.note(line, "the matrix is symmetric, so each link counts both ways");
        }
        if width > 2 && syntax.weight.is_none() {
            remarks.note(line, "each entry is a link, and without --weight 3 weights are ignored");
        }
        let columns = Columns { weight: syntax.weight.as_ref().map(|_| 2), ..Columns::FIRST_TWO };
        let meaning = Meaning {
            pages: Some(Pages {
                ids: ids.clone(),
                origin: format!("the size on line {size_line}"),
            }),
            undirected: syntax.undirected || is_symmetric,
            ..Meaning::new(columns, syntax)
        };
        let layout = Layout::plain(Dialect::LINES, meaning, width);
        Ok(Self { layout, ids, entries, size_line, is_symmetric })
    }

    /// Compares what was read with what was declared, and returns the pages.
    pub fn check(self, tally: &Tally, path: &Path) -> Result<Range<u64>> {
        let (entries, rows) = (self.entries, tally.rows);
        if rows != entries {
            let cause = format!("{entries} entries are declared, but the file has {rows}");
            return Err(Error::at_line(path, self.size_line, cause));
        }
        if self.is_symmetric && tally.goes_up && tally.goes_down {
            let cause = "a symmetric matrix lists one triangle, but this has entries in both; if \
                         it lists every entry, its banner must say `general`";
            return Err(Error::in_file(path, cause));
        }
        Ok(self.ids)
    }
}

/// The number of fields in an entry, and whether only one triangle is listed.
fn read_banner(banner: &str, syntax: &Syntax) -> std::result::Result<(usize, bool), String> {
    let words: Vec<_> = banner.split_whitespace().skip(1).collect();
    let ["matrix", "coordinate", field, symmetry] = words[..] else {
        return Err("only a Matrix Market `matrix coordinate` file, with a field and a symmetry, \
                    is a list of links"
            .into());
    };
    let width = match field {
        "pattern" => 2,
        "integer" | "unsigned-integer" | "real" | "double" => 3,
        "complex" => 4,
        _ => return Err(format!("`{}` is not a Matrix Market field", field.escape_debug())),
    };
    if !["general", "symmetric", "skew-symmetric", "hermitian"].contains(&symmetry) {
        return Err(format!("`{}` is not a Matrix Market symmetry", symmetry.escape_debug()));
    }
    match syntax.weight.as_deref() {
        Some(_) if width != 3 => Err(format!("a {field} matrix has no weights for --weight")),
        Some(_) if symmetry == "skew-symmetric" => {
            Err("half the values of a skew-symmetric matrix are negative, unlike weights".into())
        }
        Some("3") | None => Ok((width, symmetry != "general")),
        Some(_) => Err("a matrix has its weights in column 3; pass --weight 3".into()),
    }
}

/// The pages and the number of entries.
fn read_sizes(fields: &Fields, syntax: &Syntax) -> std::result::Result<(Range<u64>, u64), String> {
    let sizes: Vec<_> = fields.iter().map(parse_digits).collect();
    let [Some(rows), Some(columns), Some(entries)] = sizes[..] else {
        return Err("expected the numbers of rows, columns and entries".into());
    };
    if rows != columns {
        return Err(format!(
            "the matrix is {rows} by {columns}, not square, so its rows and columns are not the \
             same pages"
        ));
    }
    check_page_count(rows)?;
    let ids = 1..rows + 1;
    syntax.pages.iter().try_for_each(|pages| pages.check_all(&ids))?;
    Ok((ids, entries))
}
