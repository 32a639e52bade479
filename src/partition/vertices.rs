//! The model's vertices: pages, or sites, with those that are too heavy for the balance in pieces.

use super::hypergraph::Weight;
use super::memory::Memory;
use super::pages::{NONE, Pages, add};
use super::settings::Settings;
use super::sites::Sites;
use crate::error::Result;
use crate::machine::Buffer;

/// Pieces are no smaller than this share of a part, however even the parts are to be.
const FINEST_SHARE: f64 = 0.002;

/// For a vertex: its weights here and in the model, and its site's.
const BYTES_PER_VERTEX: usize = 96;

pub struct Vertices {
    /// The vertex that a page of the core is in. Another page has one of its site's, if there is any.
    pub of_page: Buffer<u32>,
    pub weights: Vec<Weight>,
    pub sites_split: usize,
}

impl Vertices {
    pub fn new(
        pages: &Pages,
        sites: Option<&Sites>,
        settings: &Settings,
        memory: &Memory,
    ) -> Result<Self> {
        memory.check(
            BYTES_PER_VERTEX * sites.map_or_else(|| pages.in_core().count(), Sites::count),
            "the vertices need",
        )?;
        let (mut of_page, mut weights) = (Buffer::zeroed(pages.len())?, Vec::new());
        let Some(sites) = sites else {
            of_page.fill(NONE);
            for page in pages.in_core() {
                of_page[page] = weights.len() as u32;
                weights.push(pages.weight(page));
            }
            return Ok(Self { of_page, weights, sites_split: 0 });
        };
        let mut site_weights = vec![[0; 2]; sites.count()];
        pages.in_core().for_each(|page| {
            add(&mut site_weights[sites.of_page[page] as usize], pages.weight(page))
        });
        let shares = Shares::new(&site_weights, settings);
        let heaviest = shares.heaviest_whole_site(&site_weights, settings);
        let is_split: Vec<_> =
            site_weights.iter().map(|&weight| shares.of(weight) > heaviest).collect();

        // A site is split in page order, which for URLs keeps folders together.
        let (mut latest, of_pages) = (vec![NONE; sites.count()], &mut of_page[..]);
        for (page, (vertex, &site)) in of_pages.iter_mut().zip(&sites.of_page).enumerate() {
            let site = site as usize;
            if pages.core.get(page) {
                let (weight, open) = (pages.weight(page), weights.get(latest[site] as usize));
                if open.is_none_or(|&open| {
                    is_split[site] && shares.of(open) + shares.of(weight) > shares.piece
                }) {
                    latest[site] = weights.len() as u32;
                    weights.push([0; 2]);
                }
                add(&mut weights[latest[site] as usize], weight);
            }
            *vertex = latest.get(site).copied().unwrap_or(NONE);
        }
        // Pages that come before all of their site's core.
        for (vertex, &site) in of_pages.iter_mut().zip(&sites.of_page).rev() {
            if let Some(latest) = latest.get_mut(site as usize) {
                *latest = if *vertex == NONE { *latest } else { *vertex };
                *vertex = *latest;
            }
        }
        Ok(Self {
            of_page,
            weights,
            sites_split: is_split.iter().filter(|is_split| **is_split).count(),
        })
    }
}

/// Weights as shares of an average part.
struct Shares {
    per_weight: [f64; 2],
    /// Vertices up to this heavy can fill any gap.
    piece: f64,
}

impl Shares {
    fn new(sites: &[Weight], settings: &Settings) -> Self {
        let mut total = [0; 2];
        sites.iter().for_each(|&weight| add(&mut total, weight));
        let per_weight =
            total.map(|total| 1.0 / total.div_ceil(settings.parts as u64).max(1) as f64);
        Self { per_weight, piece: (settings.imbalance / 2.0).clamp(FINEST_SHARE, 0.05) }
    }

    fn each(&self, weight: Weight) -> [f64; 2] {
        [0, 1].map(|constraint| weight[constraint] as f64 * self.per_weight[constraint])
    }

    fn of(&self, weight: Weight) -> f64 {
        let [first, second] = self.each(weight);
        first.max(second)
    }

    /// The largest share up to which sites can stay whole and still be packed into the parts. This
    /// asks nothing of a partitioner, so an exported model is the same when its answer comes back.
    fn heaviest_whole_site(&self, sites: &[Weight], settings: &Settings) -> f64 {
        let limit = 1.0 + settings.imbalance + 1e-9;
        let mut heavy: Vec<_> =
            sites.iter().copied().filter(|&weight| self.of(weight) > 2.0 * self.piece).collect();
        heavy.sort_by(|&a, &b| self.of(b).total_cmp(&self.of(a)));
        let packs = |heaviest: f64| {
            let mut loads = vec![[0.0f64; 2]; settings.parts];
            heavy.iter().filter(|&&weight| self.of(weight) <= heaviest).all(|&weight| {
                let [first, second] = self.each(weight);
                let after = |load: &[f64; 2]| (load[0] + first).max(load[1] + second);
                let load = loads
                    .iter_mut()
                    .min_by(|a, b| after(a).total_cmp(&after(b)))
                    .expect("there is a part");
                *load = [load[0] + first, load[1] + second];
                load[0].max(load[1]) <= limit
            })
        };
        let shares = std::iter::successors(Some(limit), |share| Some(share / 2.0));
        shares
            .take_while(|&share| share > 2.0 * self.piece)
            .find(|&share| packs(share))
            .unwrap_or(2.0 * self.piece)
    }
}
