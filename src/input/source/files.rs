//! Finding input: files, folders of part files and standard input.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::error::{Error, Result};

/// Those of compressed files.
pub const SUFFIXES: [&str; 5] = ["gz", "zst", "zstd", "bz2", "xz"];

/// What messages call an input.
pub fn name(path: &Path) -> &Path {
    if is_standard_input(path) { Path::new("standard input") } else { path }
}

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn unreadable(path: &Path, cause: &io::Error) -> Error {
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

/// A file's extension in lower case, under any suffix for compression: `csv` for `Links.CSV.gz`.
pub fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = match name.rsplit_once('.') {
        Some((stem, suffix)) if SUFFIXES.contains(&suffix) => stem,
        _ => &name,
    };
    name.rsplit_once('.').map_or("", |(_, extension)| extension).into()
}
