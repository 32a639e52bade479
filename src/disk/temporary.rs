//! Named files and folders that are either published whole or removed.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::error::{Error, IoContext, Result};
use crate::machine::lock;

/// Every live [`Temporary`]. Whoever creates or renames a path holds the lock, so an interrupt
/// sees all of them and none appears afterwards.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file or folder that is removed when dropped.
#[derive(Debug)]
pub struct Temporary {
    path: PathBuf,
}

impl Temporary {
    /// A file that can later be published as `destination`.
    pub fn file_beside(destination: &Path) -> Result<(Self, File)> {
        let mut live = lock(&LIVE);
        let file = builder(0o666).tempfile_in(parent(destination));
        let kept = file.and_then(|file| file.keep().map_err(|failure| failure.error));
        let (file, path) = kept.map_err(|cause| cannot_create(destination, &cause))?;
        live.push(path.clone());
        Ok((Self { path }, file))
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
        let mut live = lock(&LIVE);
        let path = builder(mode).tempdir_in(parent)?.keep();
        live.push(path.clone());
        Ok(Self { path })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Creates a file in this folder.
    pub fn create(&self, name: &str) -> Result<File> {
        let (_live, path) = (lock(&LIVE), self.path.join(name));
        File::options().read(true).write(true).create_new(true).open(&path).doing("create", &path)
    }

    /// Creates a file in this folder and closes it before any other is created.
    pub fn create_closed(&self, name: &str) -> Result<PathBuf> {
        let (_live, path) = (lock(&LIVE), self.path.join(name));
        File::create_new(&path).map(drop).doing("create", &path).map(|()| path)
    }

    /// Syncs this to disk and moves it to `destination` in one step, in place of what is there.
    pub fn publish(self, destination: &Path) -> Result<()> {
        let sync = |path: &Path| File::open(path)?.sync_all();
        let steps = || {
            if self.path.is_dir() {
                fs::read_dir(&self.path)?.try_for_each(|entry| sync(&entry?.path()))?;
            }
            sync(&self.path)?;
            let _live = lock(&LIVE);
            if self.path.is_dir() && destination.is_dir() {
                // The old folder ends up at our path, where dropping `self` removes it.
                exchange(&self.path, destination)
            } else {
                fs::rename(&self.path, destination)
            }
        };
        steps().doing("write", destination)?;
        // Not every file system can sync a folder, and the move has happened either way.
        let _ = sync(parent(destination));
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut live = lock(&LIVE);
        remove(&self.path);
        live.retain(|path| *path != self.path);
    }
}

/// Removes every temporary path, then calls `end` before any other can be made.
pub fn remove_temporaries_and(end: impl FnOnce()) {
    let live = lock(&LIVE);
    live.iter().for_each(|path| remove(path));
    end();
}

fn builder(mode: u32) -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".streamrank-").permissions(Permissions::from_mode(mode));
    builder
}

fn cannot_create(destination: &Path, cause: &io::Error) -> Error {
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
    // There is nobody to tell if this fails, and after `publish` there may be nothing to remove.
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
    let aside = ours.with_extension("old");
    fs::rename(theirs, &aside)?;
    if let Err(cause) = fs::rename(ours, theirs) {
        return fs::rename(&aside, theirs).and(Err(cause));
    }
    fs::rename(&aside, ours)
}
