//! Adding one part's files to a store.

use bytemuck::Pod;

use super::PartFile;
use crate::disk::{Sequence, Workspace};
use crate::error::Result;
use crate::store::NewFiles;

/// Takes the numbers of a file, a few at a time.
pub(super) type Words<'a, T = u32> = dyn FnMut(&[T]) -> Result<()> + 'a;

pub(super) struct PartFiles<'a> {
    pub store: &'a mut NewFiles,
    pub stem: String,
    pub work: &'a Workspace,
}

impl PartFiles<'_> {
    pub fn add<T: Pod>(
        &mut self,
        extension: &str,
        fill: impl FnOnce(&mut Words<T>) -> Result<()>,
    ) -> Result<PartFile> {
        let file = format!("{}.{extension}", self.stem);
        self.store.add_checked(&file, self.work, fill).map(|checksums| PartFile { file, checksums })
    }

    pub fn add_copy<T: Pod>(&mut self, extension: &str, words: &Sequence<T>) -> Result<PartFile> {
        let work = self.work;
        self.add(extension, |write| words.scan(work, |batch| write(batch)))
    }
}
