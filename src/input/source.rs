//! Finding and opening input: files, folders, standard input, and gzip by content.

use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;

use crate::budget::KIB;
use crate::error::{Error, Result};
use crate::progress::Phase;

/// How much of a file is looked at to tell what it is.
const START_BYTES: usize = 4 * KIB;

/// What messages call an input.
pub fn name(path: &Path) -> &Path {
    if is_standard_input(path) { Path::new("standard input") } else { path }
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn unreadable(path: &Path, cause: &io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::NotFound => Error::in_file(path, "no such file or folder"),
        _ => Error::in_file(path, format!("cannot be read: {cause}")),
    }
}

/// The files that `inputs` stand for, each with its size where that is known.
pub fn list_files(inputs: &[PathBuf]) -> Result<Vec<(PathBuf, Option<u64>)>> {
    let metadata = |path: &Path| fs::metadata(path).map_err(|cause| unreadable(path, &cause));
    let mut files = Vec::new();
    for input in inputs {
        if is_standard_input(input) {
            files.push((input.clone(), None));
            continue;
        }
        let parts =
            if metadata(input)?.is_dir() { part_files(input)? } else { vec![input.clone()] };
        for part in parts {
            let about = metadata(&part)?;
            if about.is_dir() {
                return Err(Error::in_file(&part, "is a folder inside a folder of part files"));
            }
            files.push((part, about.is_file().then_some(about.len())));
        }
    }
    Ok(files)
}

/// A folder's files in name order, less the hidden and `_`-prefixed ones that tools leave there.
fn part_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let mut entries = entries.map_err(|cause| unreadable(folder, &cause))?;
    entries.retain(|entry| !entry.file_name().to_string_lossy().starts_with(['.', '_']));
    entries.sort_by_key(fs::DirEntry::file_name);
    Ok(entries.iter().map(fs::DirEntry::path).collect())
}

/// An open input, decompressed.
pub struct Source<'a> {
    pub path: &'a Path,
    reader: Box<dyn Read + Send + 'a>,
    gzip: bool,
    /// Whether it starts with nothing but numbers in plain text.
    pub is_numeric_text: bool,
}

impl<'a> Source<'a> {
    /// `phase` advances by the bytes taken from the file, before decompression.
    pub fn open(path: &'a Path, phase: &'a Phase) -> Result<Self> {
        let inner: Box<dyn Read + Send> = if is_standard_input(path) {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path).map_err(|cause| unreadable(path, &cause))?)
        };
        let (path, mut inner, mut start) = (name(path), Watched { inner, phase }, Vec::new());
        inner
            .by_ref()
            .take(START_BYTES as u64)
            .read_to_end(&mut start)
            .map_err(|cause| unreadable(path, &cause))?;
        let gzip = is_gzip(&start, path);
        let is_numeric_text = !start.is_empty()
            && start.iter().all(|byte| byte.is_ascii_digit() || b" \t\r\n,".contains(byte));
        let whole = Cursor::new(start).chain(inner);
        let reader: Box<dyn Read + Send> = if gzip {
            Box::new(MultiGzDecoder::new(BufReader::with_capacity(64 * KIB, whole)))
        } else {
            Box::new(whole)
        };
        Ok(Self { path, reader, gzip, is_numeric_text })
    }

    /// Reads until `bytes` is full or the input ends, and returns how much came. If a failure
    /// ended the reading, its cause comes too, for the caller to add the place.
    pub fn fill(&mut self, bytes: &mut [u8]) -> (usize, Option<String>) {
        let mut filled = 0;
        while filled < bytes.len() {
            match self.reader.read(&mut bytes[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return (filled, Some(self.explain(&cause))),
            }
        }
        (filled, None)
    }

    fn explain(&self, cause: &io::Error) -> String {
        match cause.kind() {
            io::ErrorKind::UnexpectedEof if self.gzip => "the gzip data is cut off".into(),
            _ if self.gzip && cause.raw_os_error().is_none() => {
                format!("the gzip data is damaged: {cause}")
            }
            _ => format!("cannot be read: {cause}"),
        }
    }
}

/// A binary file can start with gzip's magic number by chance, so it must also decode.
fn is_gzip(start: &[u8], path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let may_be_cut = start.len() == START_BYTES || extension != "u32" && extension != "links";
    let decodes = || match io::copy(&mut MultiGzDecoder::new(start), &mut io::sink()) {
        Ok(_) => true,
        Err(cause) => cause.kind() == io::ErrorKind::UnexpectedEof && may_be_cut,
    };
    start.starts_with(&[0x1f, 0x8b]) && (extension == "gz" || decodes())
}

struct Watched<'a> {
    inner: Box<dyn Read + Send>,
    phase: &'a Phase,
}

impl Read for Watched<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.inner.read(bytes).inspect(|&count| self.phase.advance(count))
    }
}
