//! `streamrank verify`

use std::path::PathBuf;

use clap::Args;

use super::arguments::{LinkArguments, ResourceArguments, SurferArguments};
use super::console::{Console, bound};
use crate::error::{ErrorKind, Result};
use crate::job::check_ranks;
use crate::progress::Observer;

#[derive(Args)]
#[command(
    after_help = "Exits with 1 if the bound is above the tolerance. Give the flags that the ranks were made with.

Example:
  streamrank verify links.tsv --scores ranks.npy --tolerance 1e-6"
)]
pub struct Verify {
    #[command(flatten)]
    links: LinkArguments,
    /// Rows of `page score` for every page, or a .npy array in page order
    #[arg(long, value_name = "FILE")]
    scores: PathBuf,
    #[command(flatten)]
    surfer: SurferArguments,
    #[command(flatten)]
    resources: ResourceArguments,
}

impl Verify {
    pub fn run(self, console: &Console) -> Result<u8> {
        let resources = self.resources.resources(console.progress());
        let verdict =
            check_ranks(&self.links.links(), &self.scores, &self.surfer.options(), &resources)?;
        // Whether or not anyone reads it, the verdict decides the exit code.
        match super::print(&format!("L1 error at most {}\n", bound(verdict.error_bound))) {
            Err(error) if error.kind() != ErrorKind::ClosedPipe => return Err(error),
            _ => {}
        }
        let tolerance = self.surfer.tolerance;
        if verdict.error_bound <= tolerance {
            console.summary(&format!("That is within the tolerance of {tolerance:e}"));
            return Ok(0);
        }
        let is_unscaled = (verdict.total - 1.0).abs() > tolerance.max(1e-4);
        let hint = if is_unscaled {
            format!("; the scores sum to {}, not 1", verdict.total)
        } else {
            String::new()
        };
        console.warn(&format!(
            "{}: the bound is above the tolerance of {tolerance:e}{hint}",
            self.scores.display()
        ));
        Ok(1)
    }
}
