//! Building a store in a hidden folder, so that it appears whole or not at all.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, cast_slice};

use super::manifest::{self, FileEntry, Layout, Manifest};
use super::tiled::{self, Shape};
use super::{Imported, Store};
use crate::disk::{DataFile, Sequence, Spool, Temporary, Workspace};
use crate::error::{Error, IoContext, Result};
use crate::machine::release_freed_memory;

/// A store being built.
pub struct StoreWriter {
    folder: Temporary,
    /// `None` for a store that is removed after use.
    destination: Option<PathBuf>,
    files: BTreeMap<String, FileEntry>,
}

impl StoreWriter {
    /// A store that will take the place of any store at `destination`, but of nothing else.
    pub fn new(destination: &Path) -> Result<Self> {
        check_replaceable(destination)?;
        // Through a symbolic link, it is the folder that is replaced and not the link.
        let destination = destination.canonicalize().unwrap_or_else(|_| destination.to_owned());
        Ok(Self {
            folder: Temporary::folder_beside(&destination)?,
            destination: Some(destination),
            files: BTreeMap::new(),
        })
    }

    /// A store in scratch space.
    pub fn temporary(work: &Workspace) -> Result<Self> {
        Ok(Self {
            folder: Temporary::folder_in(&work.folder)?,
            destination: None,
            files: BTreeMap::new(),
        })
    }

    pub fn write(mut self, graph: Imported, shape: Shape, work: &Workspace) -> Result<Store> {
        let Imported { names, links, rules } = graph;
        let (pages, link_count) = (links.pages as u64, links.links.len());
        let names = names.write(&mut self, work)?;
        let (entry, dangling) = tiled::write(links, &mut self, shape, work)?;
        release_freed_memory();
        let manifest = Manifest {
            format: manifest::FORMAT.into(),
            format_version: manifest::VERSION,
            pages,
            links: link_count,
            dangling,
            rules,
            names,
            layouts: vec![Layout::Tiled(entry)],
            files: std::mem::take(&mut self.files),
        };
        let path = self.path(manifest::FILE);
        self.folder
            .create(manifest::FILE)?
            .write_all(manifest.to_text().as_bytes())
            .doing("write", &path)?;
        let Some(folder) = self.destination else {
            return Ok(Store {
                folder: self.folder.path().to_owned(),
                manifest,
                _temporary: Some(self.folder),
            });
        };
        let _phase = work.progress.phase("Syncing", None);
        check_replaceable(&folder)?;
        self.folder.publish(&folder)?;
        Ok(Store { folder, manifest, _temporary: None })
    }

    pub(super) fn create(&self, name: &str, work: &Workspace) -> Result<FileWriter> {
        let file = DataFile::new(self.folder.create(name)?, &self.path(name), &work.files)?;
        Ok(FileWriter {
            name: name.into(),
            spool: Spool::into_file(file, work)?,
            checksum: crc32fast::Hasher::new(),
        })
    }

    /// Ends a file and lists it in the manifest.
    pub(super) fn add(&mut self, file: FileWriter) -> Result<()> {
        let entry =
            FileEntry { bytes: file.spool.finish()?.len(), crc32: file.checksum.finalize() };
        self.files.insert(file.name, entry);
        Ok(())
    }

    pub(super) fn add_copy<T: Pod>(
        &mut self,
        name: &str,
        items: &Sequence<T>,
        work: &Workspace,
    ) -> Result<()> {
        let mut file = self.create(name, work)?;
        items.scan(work, |batch| file.write(batch))?;
        self.add(file)
    }

    /// What messages call a file.
    fn path(&self, name: &str) -> PathBuf {
        self.destination.as_deref().unwrap_or(self.folder.path()).join(name)
    }
}

/// Replacing a folder removes all that is in it, so it must hold nothing but a store's files.
fn check_replaceable(destination: &Path) -> Result<()> {
    if !destination.exists() {
        return Ok(());
    }
    let refuse =
        |cause: &str| Err(Error::in_file(destination, format!("{cause}; choose another name")));
    let Ok(entries) = destination.read_dir() else { return refuse("exists and is not a store") };
    let is_store = Store::is_at(destination);
    for entry in entries {
        let name = entry.doing("read", destination)?.file_name();
        let name = name.to_string_lossy();
        if !is_store {
            return refuse("exists and is not a store");
        }
        if ![&[manifest::FILE][..], &super::names::FILES, &tiled::FILES].concat().contains(&&*name)
        {
            return refuse(&format!("holds {name}, which is no part of a store"));
        }
    }
    Ok(())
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
