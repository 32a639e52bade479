//! The ids that appear, as a bitmap: the quick way to number pages whose ids are not too sparse.

use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::{Bits, Buffer};
use crate::page::{MAX_PAGES, Name};
use crate::store::names::{Names, NamesWriter};

pub struct IdSet {
    ids: Bits,
    largest: u32,
}

/// Counts the members below an id.
pub struct Ranks {
    ids: Bits,
    before_word: Buffer<u32>,
}

impl IdSet {
    /// Whether a bitmap up to `largest` fits beside the sorter, and is not mostly waste for so many
    /// `mentions` of ids.
    pub fn suits(largest: u64, mentions: u64, work: &Workspace) -> bool {
        let words = largest / 64 + 1;
        largest < MAX_PAGES
            && words * 12 <= work.budget.share(1, 4).bytes() as u64
            && words <= mentions + 1024
    }

    pub fn new(largest: u32) -> Result<Self> {
        Ok(Self { ids: Bits::new(largest as usize + 1)?, largest })
    }

    pub fn insert(&mut self, ids: impl Iterator<Item = u32>) {
        ids.for_each(|id| _ = self.ids.set(id as usize));
    }

    /// The members as names, and their ranks unless each is its own.
    pub fn finish(self, work: &Workspace) -> Result<(Names, Option<Ranks>)> {
        let (mut before_word, mut members) = (Buffer::zeroed(self.ids.words().len())?, 0);
        for (before, word) in before_word.iter_mut().zip(self.ids.words()) {
            (*before, members) = (members, members + word.count_ones());
        }
        if members == self.largest + 1 {
            return Ok((Names::consecutive(0, members.into()), None));
        }
        let mut names = NamesWriter::new(work)?;
        self.ids.iter().try_for_each(|id| names.push(Name::Id(id as u64)).map(drop))?;
        Ok((names.finish()?, Some(Ranks { ids: self.ids, before_word })))
    }
}

impl Ranks {
    #[inline(always)]
    pub fn of(&self, id: u32) -> u32 {
        let word = id as usize / 64;
        self.before_word[word] + (self.ids.words()[word] & ((1 << (id % 64)) - 1)).count_ones()
    }
}
