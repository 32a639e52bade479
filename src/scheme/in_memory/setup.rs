//! Before the first step and after the last: loading, the two products for the pages without
//! in-links, and the one multiplication for the dangling pages.

use super::carried::Carried;
use super::connect::Connected;
use super::load::Loader;
use super::lumps::{Account, Lumps, Pair};
use super::pages::{Halo, OwnPages, Role};
use super::plan::{CHUNK_BYTES, Settings};
use super::product::{Product, Sharing};
use super::rows::{Rows, Weights};
use super::{Export, InMemory};
use crate::blocks::Blocks;
use crate::comm::{Comm, Purpose};
use crate::degree::Degree;
use crate::disk::{Folder, Workspace};
use crate::error::Result;
use crate::machine::{Buffer, release_freed_memory};
use crate::scheme::{Mass, Scores, Surfer, surfer};
use crate::store::Distribution;
use crate::store::parts::{Kind, PartReader, PartsEntry};
use crate::sum::Sum;

/// What is needed only outside the steps.
pub(super) struct Rest {
    own: OwnPages,
    /// The teleport and the dangling vector, for all own pages.
    weights: [Weights; 2],
    /// The links that are not between two iterated pages.
    product: Product,
}

/// The vector to start from.
pub(super) struct Start {
    /// By slot.
    pub scores: Buffer<f64>,
    /// On all ranks' dangling pages that are set aside.
    pub dangling: f64,
}

impl<'a> InMemory<'a> {
    /// Loads this rank's part of the layout, which is in `store`.
    pub fn new(
        comm: &'a mut Comm,
        store: &Folder,
        layout: &PartsEntry,
        settings: Settings,
        surfer: &Surfer,
        work: &Workspace,
    ) -> Result<Self> {
        let (ranges, part) = (layout.ranges(), &layout.parts[comm.rank()]);
        let (sharing, meter) =
            (Sharing { threads: work.threads, piece_rows: settings.piece_rows }, &work.files.meter);
        let links = PartReader::new(
            Kind::Matrix(settings.direction),
            part.clone(),
            ranges.total(),
            store,
            &work.files,
            CHUNK_BYTES,
        );
        let open = || {
            links.check_sizes()?;
            let ([unlinked, halo], out_degrees) =
                (links.load_border(meter)?, links.load_out_degrees(meter)?);
            Ok((
                OwnPages::new(part.first_page as usize, out_degrees, &unlinked, settings.lumps)?,
                halo,
            ))
        };
        let (own, halo) = comm.agree(open())?;
        let halo = Halo::new(halo, &own, &ranges, comm)?;
        let phase = work.progress.phase("Loading", part.records.checksums.bytes);
        let loader = Loader::new(settings.direction, &own, halo, &links, sharing);
        let loader =
            loader.and_then(|mut loader| loader.read(&links, comm, &phase).map(|()| loader));
        let ([iterated, mut rest], has_self_link) = comm.agree(loader)?.connect(&ranges, comm)?;
        drop(phase);

        rest.product.local.count_columns(&mut rest.outer_links);
        let mut leaks = Carried::zeroed(own.iterated, links.has_factors())?;
        for (slot, index) in own.iterated_indices().enumerate() {
            leaks.add(
                slot,
                if own.out_degrees[index] == 0 { 1.0 } else { rest.outer_links.get(index) },
            );
        }
        let degrees = own.of_iterated(|index| {
            Degree::new(own.out_degrees[index].max(1), has_self_link[own.slots[index] as usize])
        })?;
        let Connected { product, outer_links } = iterated;
        let export = |slot: usize| {
            let links = outer_links.get(slot).ceil() as u32;
            (links > 0).then_some(Export { slot: slot as u32, links, sent: 0.0 })
        };
        let watched = if settings.has_local_steps { own.iterated } else { 0 };
        let exports = (0..watched).filter_map(export).collect();
        drop((outer_links, rest.outer_links, has_self_link));
        release_freed_memory();

        let weights = load_weights(surfer, own.len(), ranges.total())?;
        let mut rest = Rest { own, weights, product: rest.product };
        let (lumps, from_sources) = rest.lump(comm)?;
        let start = surfer.start.as_ref().map(|start| rest.load_start(start, comm)).transpose()?;
        let jumps = |weights: &Weights| match weights {
            Weights::Even(weight) => Ok(Weights::Even(*weight)),
            Weights::Each(weights) => {
                rest.own.of_iterated(|index| weights[index]).map(Weights::Each)
            }
        };
        let jumps = [jumps(&rest.weights[0])?, jumps(&rest.weights[1])?];
        let len = rest.own.iterated;
        let pieces = Blocks::of_size(len, sharing.piece_rows);
        Ok(Self {
            lanes: super::sweep::lanes(&product, &pieces, sharing.threads),
            rows: Rows { damping: surfer.damping, degrees, leaks, jumps, from_sources },
            shares: Buffer::zeroed(len)?,
            before: Buffer::zeroed(len)?,
            surfer: surfer.clone(),
            start,
            is_lumped: settings.lumps,
            has_swept: false,
            account: Account::default(),
            mass: Mass::default(),
            gossip: None,
            comm,
            product,
            rest,
            lumps,
            exports,
            pieces,
        })
    }

    pub fn into_scores(self, total: f64) -> Result<Scores> {
        let Self {
            comm,
            mut rest,
            lumps,
            shares,
            before,
            has_swept,
            rows: Rows { damping, degrees, .. },
            product,
            ..
        } = self;
        drop(product);
        // The dangling pages read what the last step's account says that they did.
        let mut scores =
            rest.multiply(comm, if has_swept { &shares } else { &before }, lumps.read)?;
        for (index, score) in scores.iter_mut().enumerate() {
            let slot = rest.own.slots[index] as usize;
            *score = match rest.own.role(index) {
                Role::Iterated => shares[slot] * degrees[slot].links(),
                Role::Source => rest.jump(index, lumps.held),
                Role::Dangling => damping * *score + rest.jump(index, lumps.held),
            };
        }
        Ok(Scores::Undivided { scores: Box::new(scores), total })
    }
}

/// The jump vectors, for so many `own` pages among all `pages`.
fn load_weights(surfer: &Surfer, own: usize, pages: usize) -> Result<[Weights; 2]> {
    let even = 1.0 / pages as f64;
    let mut weights =
        [Weights::Even(even), Weights::Even(if surfer.dangling.is_some() { even } else { 0.0 })];
    for (weights, given) in weights.iter_mut().zip(surfer.weights()) {
        if let Some(given) = given {
            *weights = Weights::Each(surfer::load(given, own)?);
        }
    }
    Ok(weights)
}

/// The sum over all ranks of what [`Rest::sum_by_role`] gave for `role`.
fn total(ranks: &[[f64; 3]], role: Role) -> f64 {
    Sum::of(ranks.iter().map(|sums| sums[role as usize]))
}

impl Rest {
    fn load_start(&self, start: &Distribution, comm: &mut Comm) -> Result<Start> {
        let own = surfer::load::<f64>(start, self.own.len())?;
        let dangling = total(&self.sum_by_role(comm, |index| own[index])?, Role::Dangling);
        Ok(Start { scores: self.own.of_iterated(|index| own[index])?, dangling })
    }

    fn jump(&self, index: usize, amounts: Pair) -> f64 {
        amounts[0] * self.weights[0].get(index) + amounts[1] * self.weights[1].get(index)
    }

    /// What these links carry to each own page, from the iterated pages' `shares`, if there are
    /// any, and from sources that hold `amounts`.
    fn multiply(&mut self, comm: &mut Comm, shares: &[f64], amounts: Pair) -> Result<Buffer<f64>> {
        let (mut x, mut sums) = (Buffer::zeroed(self.own.len())?, Buffer::zeroed(self.own.len())?);
        for (index, share) in x.iter_mut().enumerate() {
            *share = match self.own.role(index) {
                Role::Source => self.jump(index, amounts) / f64::from(self.own.out_degrees[index]),
                _ => shares.get(self.own.slots[index] as usize).copied().unwrap_or(0.0),
            };
        }
        self.product.start_exchange(comm, Purpose::Setup, &x)?;
        self.product.multiply(comm, &x, &mut sums, |_, _| ()).map(|_| sums)
    }

    /// The sums of `value` over the own pages of each role, for every rank.
    fn sum_by_role(&self, comm: &mut Comm, value: impl Fn(usize) -> f64) -> Result<Vec<[f64; 3]>> {
        let mut sums = [Sum::default(); 3];
        (0..self.own.len()).for_each(|index| sums[self.own.role(index) as usize].add(value(index)));
        let all = comm.all_gather(&sums.map(|sum| sum.value().to_bits()))?;
        Ok(all.as_chunks::<3>().0.iter().map(|sums| sums.map(f64::from_bits)).collect())
    }

    /// Weighs the pages that are set aside, and forms what the sources send to the iterated ones.
    fn lump(&mut self, comm: &mut Comm) -> Result<(Lumps, [Weights; 2])> {
        let mut lumps = Lumps { on_ranks: vec![[0.0; 2]; comm.size()], ..Lumps::default() };
        let mut from_sources = [Weights::Even(0.0), Weights::Even(0.0)];
        for (vector, amounts) in [[1.0, 0.0], [0.0, 1.0]].into_iter().enumerate() {
            if matches!(self.weights[vector], Weights::Even(0.0)) {
                continue;
            }
            let weights = self.sum_by_role(comm, |index| self.weights[vector].get(index))?;
            lumps
                .on_ranks
                .iter_mut()
                .zip(&weights)
                .for_each(|(pair, sums)| pair[vector] = sums[Role::Iterated as usize]);
            lumps.on_sources[vector] = total(&weights, Role::Source);
            lumps.on_dangling[vector] = total(&weights, Role::Dangling);
            if lumps.on_sources[vector] > 0.0 {
                let sums = self.multiply(comm, &[], amounts)?;
                from_sources[vector] = Weights::Each(self.own.of_iterated(|index| sums[index])?);
                lumps.from_sources_to_dangling[vector] =
                    total(&self.sum_by_role(comm, |index| sums[index])?, Role::Dangling);
            }
        }
        Ok((lumps, from_sources))
    }
}
