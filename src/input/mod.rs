//! Outside formats, as one stream of link batches; and files that give pages a name or a number.

mod adjacency;
mod banners;
mod batch;
#[cfg(feature = "bv")]
mod bv;
mod columns;
mod detect;
mod edges;
mod forecast;
mod headings;
mod link_file;
mod names;
pub mod npy;
mod pairs;
#[cfg(feature = "parquet")]
mod parquet;
mod remarks;
mod rows;
mod source;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod values;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub use batch::LinkBatch;
pub use columns::header_columns;
pub use detect::{first_id, link_files};
pub use headings::Headings;
pub use names::read_names;
pub use source::extension;
pub use syntax::{ByteOrder, Format, Pages, Syntax};
pub use table::{Separator, parse_amount};
pub use text::encoding_named;
pub use values::{for_each_row, read_column};

use crate::budget::{Budget, MIB};
use crate::disk::Workspace;
use crate::error::{Error, Result};
use detect::Input;
use edges::EdgeReader;
use forecast::Forecast;
use remarks::Remarks;
use source::Source;

/// A reader is given one part in this many of a job's budget; the rest is for what it delivers.
const BUDGET_PARTS: usize = 4;

/// How large a reader that works on one thread lets a batch grow.
#[cfg(any(feature = "bv", feature = "parquet"))]
const BATCH_BYTES: usize = MIB / 4;

/// Where a reader or a generator delivers its links, one batch at a time.
pub type LinkSink<'a> = dyn FnMut(&LinkBatch) -> Result<()> + Send + 'a;

/// Reads every link of `inputs`, which are files, folders of part files or `-`. Returns the ids
/// that are pages whether linked or not, if the user or the files declare them, and the files' headings.
/// If the input is large, `expect` is told early about how many links it has, and may refuse them.
pub fn read_links(
    inputs: &[PathBuf],
    syntax: &Syntax,
    work: &Workspace,
    expect: &(dyn Fn(u64) -> Result<()> + Sync),
    sink: &mut LinkSink,
) -> Result<(Option<Range<u64>>, Headings)> {
    let files = detect::link_files(inputs)?;
    let bytes = files.iter().map(|(_, bytes)| *bytes).sum::<Option<u64>>();
    let (phase, mut forecast) = (work.progress.phase("Reading", bytes), Forecast::of(bytes));
    let sink = &mut |batch: &LinkBatch| {
        forecast.add(batch.len(), &phase).map_or(Ok(()), expect).and_then(|()| sink(batch))
    };
    let (mut edges, mut remarks) = (EdgeReader::default(), Remarks::new(&work.progress));
    let mut pages: Option<Option<Range<u64>>> = None;
    for (path, bytes) in &files {
        let end = phase.done() + bytes.unwrap_or(0);
        let source = Source::open(path, &phase, work.budget)?;
        let (path, left) = (source.path, work.less(source.memory));
        path.clone_into(&mut remarks.path);
        edges.fit(&left);
        let input = Input::detect(source, syntax, work, &mut remarks)?;
        if matches!(input, Input::Parquet(_)) {
            // It is not read front to back.
            phase.advance(end.saturating_sub(phase.done()) as usize);
        }
        let declared = read(input, syntax, &left, &mut edges, &mut remarks, sink)?;
        if let (Some(own), Some(Pages { ids, origin })) = (&declared, &syntax.pages)
            && own != ids
        {
            let (own, all) = (own.end - own.start, ids.end - ids.start);
            remarks
                .warn(None, format!("the file declares {own} pages, but {origin} makes it {all}"));
        }
        let declared = syntax.pages.as_ref().map(|pages| pages.ids.clone()).or(declared);
        if *pages.get_or_insert(declared.clone()) != declared {
            let cause = "this file and the one before do not declare the same pages";
            return Err(Error::in_file(path, cause));
        }
    }
    Ok((pages.flatten(), edges.headings))
}

/// The refusal of `inputs` in which there is no link at all.
pub fn no_links(inputs: &[PathBuf], syntax: &Syntax) -> Error {
    let names: Vec<_> =
        inputs.iter().map(|path| source::name(path).display().to_string()).collect();
    let kept = if syntax.filters.is_empty() { "" } else { " in the rows that --where keeps" };
    Error::input(format!("{}: no links found{kept}", names.join(", ")))
}

/// Returns the pages that the file declares.
fn read(
    input: Input,
    syntax: &Syntax,
    work: &Workspace,
    edges: &mut EdgeReader,
    remarks: &mut Remarks,
    sink: &mut LinkSink,
) -> Result<Option<Range<u64>>> {
    match input {
        Input::Table { text, is_csv } => edges.read(text, syntax, is_csv, remarks, sink)?,
        Input::Matrix(text) => return edges.read_matrix(text, syntax, remarks, sink).map(Some),
        Input::Adjacency(text) => return adjacency::read(text, syntax, remarks, sink),
        Input::Pairs(source) => pairs::read(source, syntax, sink)?,
        Input::Links(source) => link_file::read(source, syntax, &work.progress, sink)?,
        #[cfg(feature = "bv")]
        Input::Bv(source) => return bv::read(source, syntax, work, remarks, sink).map(Some),
        #[cfg(not(feature = "bv"))]
        Input::Bv(source) => return Err(not_built(source.path, "bv")),
        #[cfg(feature = "parquet")]
        Input::Parquet(source) => parquet::read_links(source, syntax, work, remarks, sink)?,
        #[cfg(not(feature = "parquet"))]
        Input::Parquet(source) => return Err(not_built(source.path, "parquet")),
    }
    Ok(None)
}

#[cfg_attr(all(feature = "bv", feature = "parquet"), expect(dead_code))]
fn not_built(path: &Path, feature: &str) -> Error {
    let cause = format!("this build cannot read the format; build with `--features {feature}`");
    Error::in_file(path, cause)
}

/// How to give a reader `bytes` of memory.
fn memory_advice(bytes: usize) -> String {
    format!("pass --memory {}M or more", Budget::cap_for(bytes * BUDGET_PARTS) / MIB as u64)
}
