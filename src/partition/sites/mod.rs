//! Grouping pages into sites: by their names, by a file, or by their links.

mod infer;
mod url;

use std::path::Path;

use foldhash::HashMap;
use serde::Serialize;

use super::memory::Memory;
use super::pages::Pages;
use super::settings::{Settings, SiteRule};
use super::vertices::NONE;
use crate::disk::Workspace;
use crate::error::Result;
use crate::page::Name;
use crate::store::{Coverage, Imported, Names, PageValues};
use url::Address;

/// An inferred site weighs at most this share of a part.
const INFERRED_SHARE: f64 = 1.0 / 16.0;

/// How many names, spread over all, decide whether they are URLs and whether hosts are reversed.
const SAMPLE: u64 = 2000;

/// For a site beside its name: its place in a table, and its hash.
const BYTES_PER_SITE: usize = 96;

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

/// The rule that was asked for or that suits the names; `None` if no sites are needed.
pub fn choose_rule(
    settings: &Settings,
    names: &Names,
    work: &Workspace,
) -> Result<Option<SiteRule>> {
    if settings.sites.is_some() || !settings.needs_sites() {
        return Ok(settings.sites.clone());
    }
    let (urls, all) =
        sample(names, work, |address| i64::from(address.has_scheme || !address.path.is_empty()))?;
    Ok(Some(if urls > 0 && 2 * urls >= all { SiteRule::Host } else { SiteRule::Infer }))
}

/// What finding the sites takes for a while.
pub fn bytes_per_page(rule: Option<&SiteRule>) -> usize {
    if rule == Some(&SiteRule::Infer) { infer::BYTES_PER_PAGE + size_of::<u32>() } else { 0 }
}

pub fn find(
    rule: &SiteRule,
    graph: &Imported,
    pages: &Pages,
    parts: usize,
    memory: &Memory,
    work: &Workspace,
) -> Result<Sites> {
    match rule {
        SiteRule::Infer => inferred(graph, pages, parts, work),
        SiteRule::File(path) => listed(path, &graph.names, memory, &memory.for_sorting(work)),
        SiteRule::Host | SiteRule::Domain | SiteRule::Path(_) => {
            named(rule, &graph.names, memory, work)
        }
    }
}

fn inferred(graph: &Imported, pages: &Pages, parts: usize, work: &Workspace) -> Result<Sites> {
    let weight = |page| {
        if pages.core.get(page) { pages.work(page).try_into().unwrap_or(u32::MAX) } else { 0 }
    };
    let weights: Vec<u32> = (0..pages.len()).map(weight).collect();
    let heaviest = weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() / parts as f64
        * INFERRED_SHARE;
    let mut of_page = infer::infer(&weights, heaviest as u64, &mut |visit| {
        graph.links.scan_in_place("Inferring sites", work, |batch| {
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

/// Numbers sites by their names.
#[derive(Default)]
struct Register {
    numbers: HashMap<Box<[u8]>, u32>,
    hashes: Vec<u32>,
    bytes: usize,
}

impl Register {
    fn number(&mut self, name: &[u8]) -> u32 {
        if let Some(&number) = self.numbers.get(name) {
            return number;
        }
        self.bytes += name.len() + BYTES_PER_SITE;
        self.numbers.insert(name.into(), self.hashes.len() as u32);
        self.alone(name)
    }

    /// A site that no other page can join.
    fn alone(&mut self, name: &[u8]) -> u32 {
        self.hashes.push(hash(name));
        self.hashes.len() as u32 - 1
    }
}

fn named(rule: &SiteRule, names: &Names, memory: &Memory, work: &Workspace) -> Result<Sites> {
    let is_reversed =
        *rule == SiteRule::Domain && sample(names, work, |address| address.reversal())?.0 > 0;
    if is_reversed {
        work.progress.note("the host names are read as reversed, as in com.example.www");
    }
    let (mut register, mut reader, mut of_page) =
        (Register::default(), names.reader(work)?, Vec::with_capacity(names.len() as usize));
    let (mut key, mut prefix, mut hostless, phase) =
        (Vec::new(), Vec::new(), 0, work.progress.phase("Finding sites", names.len()));
    for page in 0..names.len() {
        phase.reach_in_steps(page);
        let name = reader.name_of(page)?;
        let label = if let Name::Label(label) = name { label } else { &[] };
        // Names are sorted, so most have the host of the one before.
        if !prefix.is_empty() && label.starts_with(&prefix) {
            of_page.push(of_page[of_page.len() - 1]);
            continue;
        }
        key.clear();
        prefix.clear();
        let Some(address) = Address::parse(label) else {
            name.append_text(&mut key);
            of_page.push(register.alone(&key));
            hostless += 1;
            continue;
        };
        address.append_host(is_reversed, &mut key);
        match rule {
            SiteRule::Path(count) => key.extend_from_slice(address.folders(*count)),
            _ if address.has_scheme && !address.path.is_empty() => {
                prefix.extend_from_slice(&label[..=address.authority_end])
            }
            _ => {}
        }
        of_page.push(register.number(if *rule == SiteRule::Domain {
            url::domain(&key)
        } else {
            &key
        }));
        // The pages that are left may each have a site of their own.
        if register.bytes > memory.left() {
            memory.check(
                register.bytes.saturating_mul(names.len().div_ceil(page + 1) as usize),
                "the sites' names need",
            )?;
        }
    }
    if hostless > 0 {
        let advice = if 2 * hostless > names.len() {
            "; --sites infer finds sites in the links"
        } else {
            ""
        };
        work.progress.warn(&format!("{hostless} of {} pages have no host in their names, and each is a site of its own{advice}", names.len()));
    }
    let rule = match rule {
        SiteRule::Domain => "domain",
        SiteRule::Path(_) => "path",
        _ => "host",
    };
    Ok(Sites { of_page, hashes: register.hashes, rule })
}

fn listed(path: &Path, names: &Names, memory: &Memory, work: &Workspace) -> Result<Sites> {
    let mut register = Register::default();
    let number = |_, site: &[u8]| {
        let number = register.number(site);
        let room = memory.check(register.bytes, "the sites' names so far need");
        room.map(|()| f64::from(number) + 1.0).map_err(|refusal| refusal.to_string())
    };
    let PageValues(numbers) =
        PageValues::read_rows(path, "site", Coverage::UnlistedAreZero, names, work, number)?;
    let (listed, mut numbers) = (register.hashes.len(), numbers.reader(work)?);
    let site = |page: u64| {
        numbers.take().map(|number| {
            (number as u32).checked_sub(1).unwrap_or_else(|| register.alone(&page.to_le_bytes()))
        })
    };
    let of_page = (0..names.len()).map(site).collect::<Result<_>>()?;
    if register.hashes.len() > listed {
        let unlisted = register.hashes.len() - listed;
        work.progress.warn(&format!(
            "{}: {unlisted} page(s) are not listed, and each is a site of its own",
            path.display()
        ));
    }
    Ok(Sites { of_page, hashes: register.hashes, rule: "file" })
}
