//! What a partition makes an in-memory scheme send.

use serde::Serialize;

use super::compress::{net_and_pin, sort_crossing};
use super::pages::Pages;
use super::settings::Settings;
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::Bits;
use crate::ownership::Direction;
use crate::store::SortedLinks;

/// In one iteration.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Traffic {
    /// Vector entries sent by all parts, and by the one that sends the most.
    pub volume: u64,
    pub max_volume: u64,
    /// Ordered pairs of parts between which anything is sent.
    pub messages: u64,
}

impl Traffic {
    pub(super) fn count(
        links: &SortedLinks,
        pages: &Pages,
        part_of: &[u16],
        settings: &Settings,
        work: &Workspace,
    ) -> Result<Self> {
        let Settings { parts, direction, .. } = *settings;
        let entry = |link, from: u16, to: u16| net_and_pin(direction, link, from.into(), to.into());
        let (mut sent, mut pairs, mut messages) = (vec![0; parts], Bits::new(parts * parts)?, 0);
        sort_crossing(links, &pages.core, part_of, entry, work)?.0.count_runs(|entry, _| {
            let (owner, other) =
                (usize::from(part_of[entry.source() as usize]), entry.target() as usize);
            sent[if direction == Direction::Rowwise { owner } else { other }] += 1;
            messages += u64::from(pairs.set(owner * parts + other));
            Ok(())
        })?;
        Ok(Self {
            volume: sent.iter().sum(),
            max_volume: sent.into_iter().max().unwrap_or(0),
            messages,
        })
    }
}
