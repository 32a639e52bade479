//! Named files and folders that are either published whole or removed, even after a kill.
//!
//! A temporary's name ends in a checksum of the rest and of the host's name, and its process holds a
//! lock on it. So one that has such a name and no lock is ours, and was left by a run that has ended.

use std::fs::{self, DirBuilder, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::error::{Error, IoContext, Result};
use crate::machine::lock;

const PREFIX: &str = ".streamrank-";
const ANY_HOST: &[u8] = b"";

/// Every live [`Temporary`]. Whoever creates or renames a path holds the lock, so an interrupt
/// sees all of them and none appears afterwards.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file or folder that is removed when dropped.
#[derive(Debug)]
pub struct Temporary {
    /// `None` once it is published.
    path: Option<PathBuf>,
    locked: File,
}

impl Temporary {
    /// A file that can later be published as `destination`.
    pub fn file_beside(destination: &Path) -> Result<(Self, File)> {
        let create =
            |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let made = Self::new(parent(destination), create)
            .and_then(|made| made.locked.try_clone().map(|file| (made, file)));
        made.map_err(|cause| cannot_create(destination, &cause))
    }

    /// A folder that can later be published as `destination`.
    pub fn folder_beside(destination: &Path) -> Result<Self> {
        Self::folder(parent(destination), 0o777).map_err(|cause| cannot_create(destination, &cause))
    }

    /// A private folder inside `parent`.
    pub fn folder_in(parent: &Path) -> Result<Self> {
        Self::folder(parent, 0o700).doing("create a folder in", parent)
    }

    fn folder(parent: &Path, mode: u32) -> io::Result<Self> {
        Self::new(parent, |path| DirBuilder::new().mode(mode).create(path).and(File::open(path)))
    }

    fn new(parent: &Path, create: impl Fn(&Path) -> io::Result<File>) -> io::Result<Self> {
        reclaim(parent);
        let (mut live, mut tries) = (lock(&LIVE), 0..8);
        loop {
            let path = parent.join(fresh_name());
            // Until it is locked, another run may take it for a leftover.
            match create(&path).inspect(|locked| drop(locked.lock_shared())) {
                Ok(locked) if is_at(&locked, &path)? => {
                    live.push(path.clone());
                    return Ok(Self { path: Some(path), locked });
                }
                Err(cause) if cause.kind() != io::ErrorKind::NotFound || tries.next().is_none() => {
                    return Err(cause);
                }
                _ => {}
            }
        }
    }

    /// A temporary's path that every run on any host derives alike from `subject`.
    pub(super) fn twin_of(subject: &Path) -> PathBuf {
        let name = subject.file_name().unwrap_or_default().as_encoded_bytes();
        parent(subject).join(name_for(ANY_HOST, crc32fast::hash(name).into()))
    }

    pub(super) fn adopt(path: PathBuf, locked: File) -> Self {
        lock(&LIVE).push(path.clone());
        Self { path: Some(path), locked }
    }

    /// Whether a temporary of any host could have this name.
    pub fn is_name(name: &str) -> bool {
        number_in(name).is_some()
    }

    pub fn path(&self) -> &Path {
        self.path.as_ref().expect("it has not been published")
    }

    /// Creates a file in this folder.
    pub fn create(&self, name: &str) -> Result<File> {
        let (_live, path) = (lock(&LIVE), self.path().join(name));
        File::options().read(true).write(true).create_new(true).open(&path).doing("create", &path)
    }

    /// Makes an empty file in this folder, and closes it before any other is created.
    pub fn create_closed(&self, name: &str) -> Result<PathBuf> {
        let (_live, path) = (lock(&LIVE), self.path().join(name));
        File::create(&path).map(drop).doing("create", &path).map(|()| path)
    }

    /// Syncs this to disk and moves it to `destination` in one step, in place of what is there.
    pub fn publish(mut self, destination: &Path) -> Result<()> {
        let path = self.path().to_owned();
        let steps = || {
            if path.is_dir() {
                fs::read_dir(&path)?.try_for_each(|entry| sync(&entry?.path()))?;
            }
            self.locked.sync_all()?;
            let mut live = lock(&LIVE);
            if path.is_dir() && destination.is_dir() {
                exchange(&path, destination)
            } else {
                fs::rename(&path, destination)
            }?;
            live.retain(|other| *other != path);
            Ok(())
        };
        steps().doing("write", destination)?;
        self.path = None;
        // Not every file system can sync a folder, and the move has happened either way.
        let _ = sync(parent(destination));
        // Any old folder is now at our path.
        remove_unless_read(&path);
        Ok(())
    }

    /// Takes a folder of ours out of sight in one step, and then removes it unless it is being read.
    pub fn discard(folder: &Path) -> Result<()> {
        let aside = parent(folder).join(fresh_name());
        fs::rename(folder, &aside).doing("remove", folder).map(|()| remove_unless_read(&aside))
    }

    /// Gives a published folder another name, which nothing has.
    pub fn rename(folder: &Path, destination: &Path) -> Result<()> {
        fs::rename(folder, destination).doing("write", destination)?;
        let _ = sync(parent(destination));
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let Some(path) = &self.path else { return };
        let mut live = lock(&LIVE);
        remove(path);
        live.retain(|other| other != path);
    }
}

/// Removes every temporary path, then calls `end` before any other can be made.
pub fn remove_temporaries_and(end: impl FnOnce()) {
    let live = lock(&LIVE);
    live.iter().for_each(|path| remove(path));
    end();
}

/// Removes the temporaries that this user's killed runs left in `folder`.
pub fn reclaim(folder: &Path) {
    let is_ours = |entry: &fs::DirEntry| {
        entry.file_name().to_str().is_some_and(|name| {
            number_in(name).is_some_and(|number| {
                [&this_host()[..], ANY_HOST].iter().any(|host| name == name_for(host, number))
            })
        }) && entry.metadata().is_ok_and(|about| {
            (about.is_file() || about.is_dir())
                && about.uid() == rustix::process::geteuid().as_raw()
        })
    };
    for entry in fs::read_dir(folder).into_iter().flatten().flatten().filter(is_ours) {
        let path = entry.path();
        if let Ok(file) = File::open(&path)
            && file.try_lock().is_ok()
            && is_at(&file, &path).unwrap_or(false)
            && subfolders(&path).all(|inner| is_free(&inner))
        {
            remove(&path);
        }
    }
}

fn number_in(name: &str) -> Option<u64> {
    let digits = name.strip_prefix(PREFIX).filter(|digits| digits.len() == 24)?;
    u128::from_str_radix(digits, 16).ok().map(|digits| (digits >> 32) as u64)
}

/// Locks may not reach across a shared file system, so each host's data has names of its own.
fn this_host() -> Vec<u8> {
    rustix::system::uname().nodename().to_bytes().into()
}

fn name_for(host: &[u8], number: u64) -> String {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(host);
    checksum.update(&number.to_le_bytes());
    format!("{PREFIX}{number:016x}{:08x}", checksum.finalize())
}

fn fresh_name() -> String {
    name_for(&this_host(), RandomState::new().hash_one(std::process::id()))
}

/// What is still being read is left for a later run to reclaim.
fn remove_unless_read(path: &Path) {
    if is_free(path) && subfolders(path).all(|inner| is_free(&inner)) {
        remove(path);
    }
}

fn is_free(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| !matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)))
}

fn subfolders(path: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(path)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(|inner| inner.is_dir())
}

fn sync(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

pub(super) fn cannot_create(destination: &Path, cause: &io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => {
            Error::in_file(destination, "its folder does not exist")
        }
        kind => Error::io("create", destination, &kind.into()),
    }
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn remove(path: &Path) {
    // There is nobody to tell if this fails.
    let _ = if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
}

/// Swaps two folders: in one step where the system can, otherwise by three renames.
fn exchange(ours: &Path, theirs: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, ours, CWD, theirs, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
    }
    // This name is no temporary's, so a kill between the renames loses nothing.
    let aside = ours.with_extension("old");
    fs::rename(theirs, &aside)?;
    if let Err(cause) = fs::rename(ours, theirs) {
        return fs::rename(&aside, theirs).and(Err(cause));
    }
    fs::rename(&aside, ours)
}

/// Whether `path` still leads to `file`, which its last holder may have removed.
pub(super) fn is_at(file: &File, path: &Path) -> std::io::Result<bool> {
    let ours = file.metadata()?;
    Ok(fs::metadata(path).is_ok_and(|there| (there.dev(), there.ino()) == (ours.dev(), ours.ino())))
}
