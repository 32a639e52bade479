//! A crawl: sites with power-law sizes, and chosen shares of links inside a site, of dangling
//! pages and of pages that nothing links to. Sites have *topics*, which stand for the languages,
//! regions and subjects that real sites mostly link within.
//!
//! A page's site and role follow from its number, so nothing is stored. A ring through each site
//! gives every page that should have an in-link one; the other links are drawn at random.

use std::io::Write;
use std::ops::Range;

use super::{Batcher, Random};
use crate::error::{Error, Result};
use crate::input::LinkSink;
use crate::page::{Name, check_page_count};
use crate::progress::Progress;

/// The site in place `k` by size has pages in proportion to `k^(GROWTH − 1)`.
const GROWTH: f64 = 0.25;

const MAX_DRAWN_DEGREE: f64 = 2000.0;

pub struct Crawl {
    pub pages: u64,
    /// Aimed at; sites too small to hold their share of links leave it short.
    pub links: u64,
    pub sites: u64,
    pub intra_site: f64,
    pub topics: u64,
    /// Of the links between sites, the share that is drawn within the topic.
    pub intra_topic: f64,
    pub dangling: f64,
    pub unreferenced: f64,
    /// Page numbers in place of URLs.
    pub numeric: bool,
    pub seed: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Dangling,
    Unreferenced,
    Both,
}

struct Site {
    number: u64,
    pages: Range<u64>,
}

/// Links made so far.
#[derive(Default)]
struct Tally {
    inside: u64,
    across: u64,
}

impl Crawl {
    /// Returns the share of links that stay inside their site.
    pub fn generate(&self, progress: &Progress, sink: &mut LinkSink) -> Result<f64> {
        self.check()?;
        let (mut random, mut tally) = (Random::new(self.seed), Tally::default());
        let mut batcher = Batcher::new(sink, progress.phase("Generating", self.links));
        let (mut inside, mut across, mut urls) = (Vec::new(), Vec::new(), [Vec::new(), Vec::new()]);
        for site in (0..self.sites).map(|number| self.site(number)) {
            for page in site.pages.clone().filter(|&page| self.role(&site, page) != Role::Dangling)
            {
                let degree = self.draw_degree(page, &tally, &mut random);
                self.draw_inside(
                    &site,
                    page,
                    (degree as f64 * self.intra_site + random.fraction()) as usize,
                    &mut random,
                    &mut inside,
                );
                tally.inside += inside.len() as u64;
                // What keeps the share right so far; with no share inside, that is any number.
                let due = (tally.inside as f64 * (1.0 - self.intra_site) / self.intra_site) as u64
                    - tally.across;
                self.draw_across(&site, due.min(degree) as usize, &mut random, &mut across);
                tally.across += across.len() as u64;

                let [source_url, target_url] = &mut urls;
                let source = self.name(site.number, page - site.pages.start, page, source_url);
                let inside = inside.iter().map(|&target| (target, site.number, site.pages.start));
                for (target, site, first) in inside.chain(across.iter().copied()) {
                    batcher.push(source, self.name(site, target - first, target, target_url))?;
                }
            }
        }
        batcher.flush()?;
        Ok(tally.inside as f64 / (tally.inside + tally.across) as f64)
    }

    fn check(&self) -> Result<()> {
        let shares = [self.intra_site, self.intra_topic, self.dangling, self.unreferenced];
        check_page_count(self.pages).map_err(Error::input)?;
        let cause = if !(1..=self.pages).contains(&self.sites) {
            "the number of sites must be from 1 to the number of pages"
        } else if !(1..=self.sites).contains(&self.topics) {
            "the number of topics must be from 1 to the number of sites"
        } else if !shares.iter().all(|share| (0.0..=1.0).contains(share)) {
            "a share must be from 0 to 1"
        } else if (self.dangling + self.unreferenced) * self.pages as f64
            > (self.pages - self.sites) as f64
        {
            "the shares of dangling and unreferenced pages leave no room for a home page in each site"
        } else {
            return Ok(());
        };
        Err(Error::input(cause))
    }

    fn site_start(&self, site: u64) -> u64 {
        // Counting places from 1 keeps the first site from swallowing the others.
        let grown = |site: u64| ((site + 1) as f64).powf(GROWTH) - 1.0;
        site + ((self.pages - self.sites) as f64 * (grown(site) / grown(self.sites))) as u64
    }

    fn site(&self, number: u64) -> Site {
        Site { number, pages: self.site_start(number)..self.site_start(number + 1) }
    }

    /// A home page has links both ways. The others' roles are spread evenly by the golden ratio.
    fn role(&self, site: &Site, page: u64) -> Role {
        let place = (page - site.number).wrapping_add(self.seed).wrapping_mul(0x9E37_79B9_7F4A_7C15)
            as f64
            / 2f64.powi(64);
        match place * (self.pages - self.sites) as f64 / self.pages as f64 {
            _ if page == site.pages.start => Role::Both,
            place if place < self.dangling => Role::Dangling,
            place if place < self.dangling + self.unreferenced => Role::Unreferenced,
            _ => Role::Both,
        }
    }

    /// Heavy-tailed, around the mean that would use up the links that are left.
    fn draw_degree(&self, page: u64, tally: &Tally, random: &mut Random) -> u64 {
        let linking_pages = ((self.pages - page) as f64 * (1.0 - self.dangling)).max(1.0);
        let mean = self.links.saturating_sub(tally.inside + tally.across) as f64 / linking_pages;
        ((mean * 0.5 / (1.0 - random.fraction()).sqrt()).min(MAX_DRAWN_DEGREE) + random.fraction())
            as u64
    }

    /// The page's part of its site's ring, then pages nearby or near the home page.
    fn draw_inside(
        &self,
        site: &Site,
        page: u64,
        count: usize,
        random: &mut Random,
        targets: &mut Vec<u64>,
    ) {
        targets.clear();
        for next in (page + 1..site.pages.end).chain([site.pages.start]) {
            let role = self.role(site, next);
            targets.extend(Some(next).filter(|_| role != Role::Unreferenced));
            // A ring that would end on an unreferenced page goes on, so that this page has a link.
            if role != Role::Dangling && !targets.is_empty() {
                break;
            }
        }
        let size = site.pages.end - site.pages.start;
        for _ in 0..4 * count {
            if targets.len() >= count {
                break;
            }
            let origin = if random.bits() & 1 == 0 { page - site.pages.start } else { 0 };
            let target = site.pages.start + (origin + skewed(size, random)) % size;
            if target != page
                && self.role(site, target) != Role::Unreferenced
                && !targets.contains(&target)
            {
                targets.push(target);
            }
        }
    }

    /// Pages of other sites, each with its site and that site's first page. Large sites and home
    /// pages get the most.
    fn draw_across(
        &self,
        own: &Site,
        count: usize,
        random: &mut Random,
        targets: &mut Vec<(u64, u64, u64)>,
    ) {
        targets.clear();
        for _ in 0..4 * count {
            if targets.len() == count {
                break;
            }
            let mut number =
                ((random.fraction().powi(3) * self.sites as f64) as u64).min(self.sites - 1);
            // Sites are dealt to the topics in turn, so each topic has sites of all sizes.
            if random.fraction() < self.intra_topic {
                number = number - number % self.topics + own.number % self.topics;
                number -= if number < self.sites { 0 } else { self.topics };
            }
            let site = self.site(number);
            let target = site.pages.start + skewed(site.pages.end - site.pages.start, random);
            let entry = (target, site.number, site.pages.start);
            if site.number != own.number
                && self.role(&site, target) != Role::Unreferenced
                && !targets.contains(&entry)
            {
                targets.push(entry);
            }
        }
    }

    fn name<'a>(&self, site: u64, in_site: u64, page: u64, url: &'a mut Vec<u8>) -> Name<'a> {
        if self.numeric {
            return Name::Id(page);
        }
        url.clear();
        // Writing to a vector cannot fail.
        let _ = match in_site {
            0 => write!(url, "https://site{site}.example/"),
            _ => write!(
                url,
                "https://site{site}.example/{}/{:02}.html",
                in_site / 100,
                in_site % 100
            ),
        };
        Name::Label(url)
    }
}

/// In `0..end`, with `k` about as likely as `1 / (k + 1)`.
fn skewed(end: u64, random: &mut Random) -> u64 {
    (((end + 1) as f64).powf(random.fraction()) as u64 - 1).min(end - 1)
}
