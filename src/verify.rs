//! The independent check: one plain pass that applies the definition to a vector.
//!
//! It shares no arithmetic with the schemes. Links are pushed from their sources in page order,
//! and every sum is compensated.

use bytemuck::{Pod, Zeroable};

use crate::disk::{Feed, Sequence, Workspace, for_each_range};
use crate::error::Result;
use crate::machine::Buffer;
use crate::scheme::{Jump, Surfer};
use crate::store::SortedLinks;
use crate::sum::Sum;

/// Each term of the residual is within this many roundings of its true value.
const ROUNDINGS: f64 = 16.0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Delivery {
    target: u64,
    share: f64,
}

pub struct Verdict {
    pub total: f64,
    /// `‖G(x) − x‖₁ / (1 − α)`, and rounding: at least the L1 error of the scores as they are.
    pub error_bound: f64,
}

pub fn verify(
    links: &SortedLinks,
    scores: &Sequence<f64>,
    surfer: &Surfer,
    work: &Workspace,
) -> Result<Verdict> {
    let (degrees, damping) = (links.out_degrees(work)?, surfer.damping);
    let (mut total, mut dangling, mut out_degrees) =
        (Sum::default(), Sum::default(), degrees.reader(work)?);
    scores.scan(work, |batch| {
        batch.iter().try_for_each(|&score| {
            total.add(score);
            dangling.add(if out_degrees.take()? == 0 { score } else { 0.0 });
            Ok(())
        })
    })?;

    let (mut source_scores, mut source_degrees) = (scores.reader(work)?, degrees.reader(work)?);
    let (mut next_source, mut share, mut batch) = (0, 0.0, Vec::new());
    let deliveries: &mut Feed<Delivery> = &mut |take| {
        links.scan("Checking", work, |links| {
            batch.clear();
            for link in links.iter() {
                while next_source <= link.source() {
                    share = source_scores.take()? / f64::from(source_degrees.take()?);
                    next_source += 1;
                }
                batch.push(Delivery { target: link.target().into(), share });
            }
            take(&batch)
        })
    };

    let mut teleport = chances(&surfer.teleport, links.pages, work)?;
    let mut from_dangling =
        chances(surfer.dangling.as_ref().unwrap_or(&surfer.teleport), links.pages, work)?;
    let (mut own_scores, mut residual) = (scores.reader(work)?, Sum::default());
    let target = |delivery: &Delivery| delivery.target as usize;
    for_each_range(
        links.pages,
        size_of::<Sum>(),
        &links.beside(work).share(3, 4),
        deliveries,
        target,
        |range, deliveries| {
            let mut inflows = Buffer::<Sum>::zeroed(range.len())?;
            deliveries(&mut |batch| {
                batch.iter().for_each(|delivery| {
                    inflows[target(delivery) - range.start].add(delivery.share)
                });
                Ok(())
            })?;
            for inflow in inflows.iter() {
                let followed = inflow.value() + dangling.value() * from_dangling()?;
                residual.add(
                    (damping * followed + (1.0 - damping) * teleport()? - own_scores.take()?).abs(),
                );
            }
            Ok(())
        },
    )?;
    let rounding = ROUNDINGS * f64::EPSILON / 2.0 * total.value().max(1.0);
    let error_bound = (residual.value() + rounding) / (1.0 - damping);
    Ok(Verdict {
        total: total.value(),
        error_bound: if error_bound.is_nan() { f64::INFINITY } else { error_bound },
    })
}

/// A function that gives each page's chance in turn.
fn chances(
    jump: &Jump,
    pages: usize,
    work: &Workspace,
) -> Result<impl FnMut() -> Result<f64> + use<>> {
    let mut weights = match jump {
        Jump::Uniform => None,
        Jump::Weighted(weights) => Some(weights.reader(work)?),
    };
    Ok(move || weights.as_mut().map_or(Ok(1.0 / pages as f64), |weights| weights.take()))
}
