//! Outside formats, as one stream of link batches; and files that give pages a number each.

mod batch;
mod dialect;
mod edges;
mod fields;
mod link_file;
pub mod npy;
mod pairs;
mod source;
mod text;
mod values;

use std::path::{Path, PathBuf};

pub use batch::LinkBatch;
pub use edges::header_columns;
pub use fields::Separator;
pub use values::{for_each_row, parse_amount, read_values};

use crate::disk::Workspace;
use crate::error::{Error, Result};
use source::Source;

/// How links are written in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Text with a source and a target on each line.
    Edges,
    /// Binary pairs of u32, source then target (`.u32`).
    Pairs,
    /// Binary records of u32: source, out-degree, targets (`.links`).
    Links,
}

/// The byte order of a binary file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ByteOrder {
    /// Least significant byte first.
    #[default]
    Little,
    /// Most significant byte first.
    Big,
}

impl ByteOrder {
    #[inline]
    pub(crate) fn bytes(self, number: u32) -> [u8; 4] {
        if self == Self::Big { number.to_be_bytes() } else { number.to_le_bytes() }
    }
}

/// What the user says of the files, beyond what they say of themselves.
#[derive(Clone, Debug, Default)]
pub struct Syntax {
    pub format: Option<Format>,
    pub byte_order: ByteOrder,
    pub separator: Option<Separator>,
    /// Every page is an id below this.
    pub pages: Option<u64>,
    pub undirected: bool,
}

/// Where a reader or a generator delivers its links, one batch at a time.
pub type LinkSink<'a> = dyn FnMut(&LinkBatch) -> Result<()> + Send + 'a;

/// Reads every link of `inputs`, which are files, folders of part files or `-`.
pub fn read_links(
    inputs: &[PathBuf],
    syntax: &Syntax,
    work: &Workspace,
    sink: &mut LinkSink,
) -> Result<()> {
    let files = source::list_files(inputs)?;
    let phase =
        work.progress.phase("Reading", files.iter().map(|(_, bytes)| *bytes).sum::<Option<u64>>());
    let mut links = 0;
    let mut counting_sink = |batch: &LinkBatch| {
        links += batch.len();
        sink(batch)
    };
    let mut edges = edges::EdgeReader::new(syntax, work);
    for (path, _) in &files {
        let source = Source::open(path, &phase)?;
        match syntax.format.unwrap_or_else(|| format_by_extension(path)) {
            Format::Edges => edges.read(source, &mut counting_sink)?,
            _ if source.is_numeric_text && syntax.format.is_none() => {
                return Err(Error::in_file(
                    path,
                    "its name says binary, but it starts as text; say which with --format",
                ));
            }
            Format::Links => link_file::read(source, syntax, &work.progress, &mut counting_sink)?,
            Format::Pairs => pairs::read(source, syntax, &mut counting_sink)?,
        }
    }
    if links == 0 {
        let names: Vec<_> =
            inputs.iter().map(|path| source::name(path).display().to_string()).collect();
        return Err(Error::input(format!("{}: no links found", names.join(", "))));
    }
    Ok(())
}

fn format_by_extension(path: &Path) -> Format {
    let name = path.to_string_lossy().to_lowercase();
    match name.trim_end_matches(".gz").rsplit_once('.') {
        Some((_, "u32")) => Format::Pairs,
        Some((_, "links")) => Format::Links,
        _ => Format::Edges,
    }
}

fn beyond_pages(id: u64, pages: u64) -> String {
    format!("id {id} is beyond --pages {pages}, which allows 0 to {}", pages - 1)
}
