//! Rank files: `.tsv` and `.npy`.

use std::path::Path;

use super::{Destination, Order, Ranks, Selection};
use crate::error::{Error, Result};
use crate::input::npy;

/// A rank file that is open and waiting for its ranks.
pub struct RankFile {
    destination: Destination,
    /// `None` for `.npy`, which holds every page in page order.
    rows: Option<Selection>,
}

impl RankFile {
    pub fn create(path: &Path, top: Option<u64>, order: Option<Order>) -> Result<Self> {
        let rows = match Destination::extension(path).as_str() {
            "tsv" | "txt" | "" => Some(Selection { top, order: order.unwrap_or_default() }),
            "npy" if top.is_none() && order != Some(Order::Score) => None,
            "npy" => {
                return Err(Error::in_file(
                    path,
                    "a .npy file holds every page in page order; for --top or --order write .tsv",
                ));
            }
            other => {
                return Err(Error::in_file(
                    path,
                    format!("ranks cannot be written as .{other}; use .tsv or .npy"),
                ));
            }
        };
        Ok(Self { destination: Destination::create(path)?, rows })
    }

    pub fn write(self, ranks: &Ranks) -> Result<()> {
        let Self { mut destination, rows } = self;
        if let Some(selection) = rows {
            let (mut line, mut digits) = (Vec::new(), ryu::Buffer::new());
            destination.write(b"page\tscore\n")?;
            ranks.for_each_row(selection, |name, score| {
                line.clear();
                name.append_text(&mut line);
                line.push(b'\t');
                line.extend_from_slice(digits.format(score).as_bytes());
                line.push(b'\n');
                destination.write(&line)
            })?;
        } else {
            let phase = ranks.work.progress.phase("Writing", ranks.scores.len());
            destination.write(&npy::header(ranks.scores.len()))?;
            ranks.scores.scan(&ranks.work, |batch| {
                phase.advance(batch.len());
                destination.write(bytemuck::cast_slice(batch))
            })?;
        }
        destination.finish()
    }
}
