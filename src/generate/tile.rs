//! A large graph from copies of a real one. Short links stay in their copy, which keeps the
//! original's locality and slow convergence; long ones, the stand-in for links between sites,
//! point into a random copy.

use super::{Batcher, Random};
use crate::disk::{Sequence, Workspace};
use crate::error::{Error, Result};
use crate::input::LinkSink;
use crate::page::{Link, MAX_PAGES, Name};

pub struct Tiling {
    pub copies: u64,
    /// A link that spans at least this many pages is long.
    pub far: u32,
    pub seed: u64,
}

impl Tiling {
    /// Page `k` of copy `c` gets the id `c · pages + k`.
    pub fn generate(
        &self,
        pages: u64,
        links: &Sequence<Link>,
        work: &Workspace,
        sink: &mut LinkSink,
    ) -> Result<()> {
        if pages.saturating_mul(self.copies) > MAX_PAGES {
            return Err(Error::input(format!(
                "{} copies of {pages} pages are more than {MAX_PAGES} pages",
                self.copies
            )));
        }
        let phase = work.progress.phase("Generating", links.len().saturating_mul(self.copies));
        let (mut random, mut batcher) = (Random::new(self.seed), Batcher::new(sink, phase));
        for copy in 0..self.copies {
            links.scan(work, |batch| {
                batch.iter().try_for_each(|link| {
                    let is_far = link.source().abs_diff(link.target()) >= self.far;
                    let target_copy = if is_far { random.below(self.copies) } else { copy };
                    let id = |copy: u64, page: u32| Name::Id(copy * pages + u64::from(page));
                    batcher.push(id(copy, link.source()), id(target_copy, link.target()))
                })
            })?;
        }
        batcher.flush()
    }
}
