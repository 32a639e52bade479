//! The files of a store that is being built, and their checksums for its manifest.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use bytemuck::{Pod, cast_slice};

use super::manifest::{self, FileEntry, Manifest};
use crate::disk::{Checksums, DataFile, Sequence, Spool, Temporary, Workspace};
use crate::error::{IoContext, Result};

pub struct NewFiles {
    folder: Temporary,
    /// What messages call the folder.
    shown: PathBuf,
    entries: BTreeMap<String, FileEntry>,
}

impl NewFiles {
    pub fn new(folder: Temporary, shown: PathBuf) -> Self {
        Self { folder, shown, entries: BTreeMap::new() }
    }

    pub fn create(&self, name: &str, work: &Workspace) -> Result<FileWriter> {
        let file = DataFile::new(self.folder.create(name)?, &self.shown.join(name), &work.files)?;
        Ok(FileWriter {
            name: name.into(),
            spool: Spool::into_file(file, work)?,
            checksum: crc32fast::Hasher::new(),
        })
    }

    /// Ends a file and lists it in the manifest.
    pub fn add(&mut self, file: FileWriter) -> Result<()> {
        let entry =
            FileEntry { bytes: file.spool.finish()?.len(), crc32: file.checksum.finalize() };
        self.entries.insert(file.name, entry);
        Ok(())
    }

    pub fn add_copy<T: Pod>(
        &mut self,
        name: &str,
        items: &Sequence<T>,
        work: &Workspace,
    ) -> Result<()> {
        let mut file = self.create(name, work)?;
        items.scan(work, |batch| file.write(batch))?;
        self.add(file)
    }

    /// Adds a file of the numbers that `fill` writes, and returns the checksums of its spans.
    pub fn add_checked<T: Pod>(
        &mut self,
        name: &str,
        work: &Workspace,
        fill: impl FnOnce(&mut dyn FnMut(&[T]) -> Result<()>) -> Result<()>,
    ) -> Result<Checksums> {
        let (mut file, mut checksums) = (self.create(name, work)?, Checksums::default());
        fill(&mut |words| {
            checksums.append(cast_slice(words));
            file.write(words)
        })?;
        self.add(file).map(|()| checksums)
    }

    /// Those of the files that have ended.
    pub fn entries(&self) -> BTreeMap<String, FileEntry> {
        self.entries.clone()
    }

    pub fn add_manifest(&self, manifest: &Manifest) -> Result<()> {
        let mut file = self.folder.create(manifest::FILE)?;
        file.write_all(manifest.to_text().as_bytes())
            .doing("write", &self.shown.join(manifest::FILE))
    }

    pub fn into_folder(self) -> Temporary {
        self.folder
    }
}

/// One of a store's files being written.
pub struct FileWriter {
    name: String,
    spool: Spool<u8>,
    checksum: crc32fast::Hasher,
}

impl FileWriter {
    pub fn len(&self) -> u64 {
        self.spool.len()
    }

    pub fn write<T: Pod>(&mut self, items: &[T]) -> Result<()> {
        self.checksum.update(cast_slice(items));
        self.spool.extend(cast_slice(items))
    }
}
