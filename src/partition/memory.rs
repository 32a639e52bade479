//! What partitioning holds in memory, and the refusal when that does not fit.

use super::settings::{Model, Settings};
use super::{metis, multilevel};
use crate::budget::{Budget, MIB, format_size};
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::store::SortedLinks;

/// A page's work, a second count of it for one more thread, its site and its vertex, and three parts.
const BYTES_PER_PAGE: usize = 23;

/// A quarter of the budget is for sorting, and the rest for all that this counts.
pub struct Memory {
    budget: Budget,
    reserved: usize,
}

impl Memory {
    pub fn new(links: &SortedLinks, work: &Workspace) -> Self {
        Self { budget: links.beside(work).budget, reserved: 0 }
    }

    /// The `passing` bytes for each page are given back before the model is built.
    pub fn reserve_pages(&mut self, pages: usize, passing: usize) -> Result<()> {
        self.check(pages * (BYTES_PER_PAGE + passing), "the pages need")?;
        self.reserved = pages * BYTES_PER_PAGE;
        Ok(())
    }

    pub fn for_sorting(&self, work: &Workspace) -> Workspace {
        Workspace { budget: self.budget.share(1, 4), ..work.clone() }
    }

    /// The bytes that are not reserved.
    pub fn left(&self) -> usize {
        self.budget.share(3, 4).less(self.reserved).bytes()
    }

    /// Refuses unless `bytes` more fit. `what` starts the message.
    pub fn check(&self, bytes: usize, what: &str) -> Result<()> {
        if bytes <= self.left() {
            return Ok(());
        }
        let needed = self.reserved.saturating_add(bytes).min(1 << 56);
        // Beside the share for sorting, sorted links may keep two fifths of a larger budget.
        let cap = Budget::cap_for(needed / 9 * 20 + 4 * MIB) / MIB as u64;
        Err(Error::input(format!(
            "for partitioning, {what} {} in memory; give --memory {cap}M, or take fewer and larger sites",
            format_size(needed as u64)
        )))
    }

    pub fn check_model(
        &self,
        vertices: usize,
        nets: usize,
        pins: usize,
        settings: &Settings,
        threads: usize,
    ) -> Result<()> {
        let ours = multilevel::bytes_needed(vertices, nets, pins, settings.parts, threads);
        if ours == usize::MAX {
            return Err(Error::input(format!(
                "a model of {pins} pins is too large to partition; take fewer and larger sites"
            )));
        }
        let theirs =
            if settings.model == Model::Graph { metis::bytes_needed(vertices, nets) } else { 0 };
        // Sorting is over by then.
        self.check(
            ours.max(theirs).saturating_sub(self.budget.share(1, 4).bytes()),
            "the model needs",
        )
    }
}
