//! The form in which links travel from a reader or a generator.

use crate::page::{Link, Name};

/// Some links, in no particular order.
#[derive(Default)]
pub struct LinkBatch {
    /// Links whose ends are both ids below 2³², which need no dictionary.
    pub numbered: Vec<Link>,
    /// The keys of all other links' sources and targets, end to end.
    keys: Vec<u8>,
    key_ends: Vec<u32>,
}

impl LinkBatch {
    pub fn len(&self) -> usize {
        self.numbered.len() + self.key_ends.len() / 2
    }

    /// The memory that the links take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.numbered[..]) + self.keys.len() + size_of_val(&self.key_ends[..])
    }

    pub fn clear(&mut self) {
        self.numbered.clear();
        self.keys.clear();
        self.key_ends.clear();
    }

    #[inline]
    pub fn push(&mut self, source: Name, target: Name) {
        match (source, target) {
            (Name::Id(source), Name::Id(target)) if (source | target) >> 32 == 0 => {
                self.numbered.push(Link::new(source as u32, target as u32));
            }
            _ => self.push_named(source, target),
        }
    }

    /// Adds a link by its keys, even if it could be numbered.
    pub fn push_named(&mut self, source: Name, target: Name) {
        for name in [source, target] {
            name.append_key(&mut self.keys);
            self.key_ends.push(self.keys.len() as u32);
        }
    }

    pub fn has_named(&self) -> bool {
        !self.key_ends.is_empty()
    }

    /// The [keys](Name::append_key) of the links that are not in `numbered`.
    pub fn named(&self) -> impl Iterator<Item = [&[u8]; 2]> {
        (0..self.key_ends.len() / 2).map(|link| [self.key(2 * link), self.key(2 * link + 1)])
    }

    /// Every link by its names.
    pub fn names(&self) -> impl Iterator<Item = [Name<'_>; 2]> {
        let numbered = self
            .numbered
            .iter()
            .map(|link| [link.source(), link.target()].map(|id| Name::Id(id.into())));
        numbered.chain(self.named().map(|keys| keys.map(Name::from_key)))
    }

    /// Adds each link's reverse. A self link is its own.
    pub fn add_reverses(&mut self) {
        for index in 0..self.numbered.len() {
            let link = self.numbered[index];
            if link != link.reversed() {
                self.numbered.push(link.reversed());
            }
        }
        for link in 0..self.key_ends.len() / 2 {
            if self.key(2 * link) != self.key(2 * link + 1) {
                for end in [2 * link + 1, 2 * link] {
                    self.keys.extend_from_within(self.key_range(end));
                    self.key_ends.push(self.keys.len() as u32);
                }
            }
        }
    }

    #[inline]
    fn key(&self, index: usize) -> &[u8] {
        &self.keys[self.key_range(index)]
    }

    #[inline]
    fn key_range(&self, index: usize) -> std::ops::Range<usize> {
        index.checked_sub(1).map_or(0, |before| self.key_ends[before] as usize)
            ..self.key_ends[index] as usize
    }
}
