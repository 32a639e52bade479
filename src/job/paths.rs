//! Paths that differ from rank to rank.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use memchr::memmem;

use crate::comm::Cluster;
use crate::error::{Error, Result};
use crate::page::parse_digits;

const PLACEHOLDER: &[u8] = b"{rank}";

pub fn is_per_rank(path: &Path) -> bool {
    memmem::find(path.as_os_str().as_bytes(), PLACEHOLDER).is_some()
}

pub fn for_rank(path: &Path, rank: usize) -> PathBuf {
    let (mut rest, mut bytes) = (path.as_os_str().as_bytes(), Vec::new());
    while let Some(at) = memmem::find(rest, PLACEHOLDER) {
        bytes.extend_from_slice(&rest[..at]);
        bytes.extend(rank.to_string().bytes());
        rest = &rest[at + PLACEHOLDER.len()..];
    }
    OsStr::from_bytes(&[&bytes, rest].concat()).into()
}

/// The highest rank for which `path` leads to something here, or 0.
fn last_rank(path: &Path) -> usize {
    let varying =
        path.ancestors().take_while(|ancestor| is_per_rank(ancestor)).last().unwrap_or(path);
    let (pattern, folder) =
        (varying.file_name().unwrap_or_default().as_bytes(), varying.with_file_name("."));
    let start = memmem::find(pattern, PLACEHOLDER).unwrap_or(0);
    let ranks_in = |entry: std::fs::DirEntry| {
        let name = entry.file_name();
        let rest = name.as_bytes().get(start..).unwrap_or_default();
        (1..=rest.len().min(6))
            .filter_map(|digits| parse_digits(&rest[..digits]))
            .collect::<Vec<_>>()
    };
    let ranks = folder.read_dir().into_iter().flatten().flatten().flat_map(ranks_in);
    ranks.map(|rank| rank as usize).filter(|&rank| for_rank(path, rank).exists()).max().unwrap_or(0)
}

/// Those of `paths` that this process reads. A single process reads every rank's, up to the last.
pub fn to_read<'a>(
    paths: impl IntoIterator<Item = &'a PathBuf>,
    cluster: Cluster,
) -> Result<Vec<PathBuf>> {
    let (processes, mut own) = (cluster.processes(), Vec::new());
    for path in paths {
        let of = |rank| for_rank(path, rank);
        match is_per_rank(path).then(|| last_rank(path)) {
            None => own.extend(cluster.leads().then(|| path.clone())),
            Some(last) if processes == 1 => own.extend((0..=last).map(of)),
            Some(last) if last < processes => own.push(of(cluster.process())),
            Some(last) => {
                let cause = format!(
                    "no rank would read this, since there are {processes}; run one for each part"
                );
                return Err(Error::in_file(&of(last), cause));
            }
        }
    }
    Ok(own)
}

/// Changes whenever one of the files is written to or replaced. `None` if one is a pipe, or is missing.
pub fn stamp(paths: &[PathBuf]) -> Option<String> {
    use std::os::unix::fs::MetadataExt;
    let of = |(path, bytes): (PathBuf, Option<u64>)| {
        let about = path.metadata().ok()?;
        let times = [about.mtime(), about.mtime_nsec(), about.ctime(), about.ctime_nsec()];
        Some(format!("{path:?} {} {} {times:?}", bytes?, about.ino()))
    };
    crate::input::link_files(paths).ok()?.into_iter().map(of).collect()
}

pub fn is_store(path: &Path) -> bool {
    crate::store::Store::is_at(path)
}

pub fn must_exist(path: &Path) -> Result<()> {
    if path.as_os_str() == "-" || path.exists() {
        Ok(())
    } else {
        Err(Error::in_file(path, "no such file"))
    }
}
