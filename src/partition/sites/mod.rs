//! Grouping pages into sites: by their names, by a file, or by their links.

mod infer;
mod named;
mod url;

use serde::Serialize;

use super::memory::Memory;
use super::pages::{NONE, Pages};
use super::settings::{Settings, SiteRule};
use crate::disk::Workspace;
use crate::error::Result;
use crate::page::Name;
use crate::store::{Names, SortedLinks};
use url::Address;

/// An inferred site weighs at most this share of a part.
const INFERRED_SHARE: f64 = 1.0 / 16.0;

const INFERRING_BYTES_PER_PAGE: usize = infer::BYTES_PER_PAGE + size_of::<u32>();

/// How many names, spread over all, decide whether they are URLs and whether hosts are reversed.
const SAMPLE: u64 = 2000;

pub struct Sites {
    /// A page outside the core may have [`NONE`].
    pub of_page: Vec<u32>,
    /// Of each site's name.
    hashes: Vec<u32>,
    rule: &'static str,
}

/// The sites, for a report.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Summary {
    pub rule: &'static str,
    pub count: usize,
    /// Those that were too heavy to stay whole.
    pub split: usize,
}

/// The same on every machine and in every release, since it stands for where pages were put.
pub fn hash(name: &[u8]) -> u32 {
    (u64::from(crc32fast::hash(name)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

impl Sites {
    pub fn count(&self) -> usize {
        self.hashes.len()
    }

    /// Of the name of a page's site.
    pub fn hash_of(&self, page: usize) -> Option<u32> {
        self.hashes.get(self.of_page[page] as usize).copied()
    }

    pub fn into_summary(self, split: usize) -> Summary {
        Summary { rule: self.rule, count: self.count(), split }
    }
}

/// The sum of `score` over a sample of the pages' addresses, and the size of the sample.
fn sample(names: &Names, work: &Workspace, score: impl Fn(&Address) -> i64) -> Result<(i64, i64)> {
    let (mut reader, mut totals) = (names.reader(work)?, (0, 0));
    for page in (0..names.len())
        .step_by(names.len().div_ceil(SAMPLE) as usize)
        .filter(|_| names.has_labels())
    {
        let address = if let Name::Label(label) = reader.name_of(page)? {
            Address::parse(label)
        } else {
            None
        };
        totals = (totals.0 + address.as_ref().map_or(0, &score), totals.1 + 1);
    }
    Ok(totals)
}

/// What finding the sites is sure to take for a while.
pub fn bytes_per_page(settings: &Settings, names: &Names) -> usize {
    let infers =
        settings.sites.as_ref().map_or(!names.has_labels(), |rule| *rule == SiteRule::Infer);
    if infers && settings.needs_sites() { INFERRING_BYTES_PER_PAGE } else { 0 }
}

/// `None` if no sites are needed, or if they are to be inferred.
pub fn by_name(
    settings: &Settings,
    names: &Names,
    memory: &Memory,
    work: &Workspace,
) -> Result<Option<Sites>> {
    let has_urls = || {
        let is_url = |address: &Address| i64::from(address.has_scheme || !address.path.is_empty());
        sample(names, work, is_url).map(|(urls, all)| urls > 0 && 2 * urls >= all)
    };
    match &settings.sites {
        None if settings.needs_sites() && has_urls()? => {
            named::by_address(&SiteRule::Host, names, memory, work).map(Some)
        }
        None | Some(SiteRule::Infer) => Ok(None),
        Some(SiteRule::File(path)) => {
            named::by_file(path, names, memory, &memory.for_sorting(work)).map(Some)
        }
        Some(rule) => named::by_address(rule, names, memory, work).map(Some),
    }
}

pub fn by_links(
    links: &SortedLinks,
    pages: &Pages,
    parts: usize,
    memory: &Memory,
    work: &Workspace,
) -> Result<Sites> {
    memory.check(pages.len() * INFERRING_BYTES_PER_PAGE, "inferring sites needs")?;
    let weight = |page| {
        if pages.core.get(page) { pages.work(page).try_into().unwrap_or(u32::MAX) } else { 0 }
    };
    let weights: Vec<u32> = (0..pages.len()).map(weight).collect();
    let heaviest = weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() / parts as f64
        * INFERRED_SHARE;
    let mut of_page = infer::infer(&weights, heaviest as u64, &mut |visit| {
        links.scan_in_place("Inferring sites", work, |batch| {
            visit(batch);
            Ok(())
        })
    })?;
    of_page
        .iter_mut()
        .zip(&weights)
        .filter(|(_, weight)| **weight == 0)
        .for_each(|(site, _)| *site = NONE);
    let count = of_page.iter().map(|site| site.wrapping_add(1)).max().unwrap_or(0);
    Ok(Sites {
        of_page,
        hashes: (0..count).map(|site| hash(&site.to_le_bytes())).collect(),
        rule: "infer",
    })
}
