//! Arguments that several commands take.

mod links;
mod resources;

use std::convert::Infallible;
use std::path::{Path, PathBuf};

use clap::Args;
pub use links::LinkArguments;
pub use resources::ResourceArguments;

use crate::error::{Error, Result};
use crate::{Dangling, Partition, RankOptions, Scale};

/// Applies a builder's `setter` if the argument was given.
pub fn set<B, T>(builder: B, value: Option<T>, setter: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => setter(builder, value),
        None => builder,
    }
}

#[derive(Args)]
pub struct SurferArguments {
    /// The chance of following a link
    ///
    /// From 0 up to but not including 1.
    #[arg(long, value_name = "A", default_value_t = RankOptions::DAMPING, allow_negative_numbers = true)]
    damping: f64,
    /// The L1 error allowed in all scores
    #[arg(long, value_name = "T", default_value = format!("{:e}", RankOptions::TOLERANCE), allow_hyphen_values = true)]
    pub tolerance: f64,
    /// Rows of `page weight` that say where jumps land
    ///
    /// Repeat it for one ranking for each file. Without it, jumps land on all pages alike.
    #[arg(long, value_name = "FILE")]
    teleport: Vec<PathBuf>,
    /// Where pages without out-links send their rank
    #[arg(long, value_name = "teleport|uniform|FILE", default_value = "teleport", value_parser = parse_dangling)]
    #[arg(help_heading = "Conventions")]
    dangling: Dangling,
    /// Whether the scores sum to 1 or average 1
    #[arg(long, default_value = "sum", help_heading = "Conventions")]
    pub scale: Scale,
}

fn parse_dangling(text: &str) -> std::result::Result<Dangling, Infallible> {
    Ok(match text {
        "teleport" => Dangling::Teleport,
        "uniform" => Dangling::Uniform,
        path => Dangling::File(path.into()),
    })
}

pub fn parse_partition(text: &str) -> std::result::Result<Partition, Infallible> {
    Ok(if text == "auto" { Partition::Auto } else { Partition::File(text.into()) })
}

pub fn partition_file(partition: Option<&Partition>) -> Option<&PathBuf> {
    if let Some(Partition::File(path)) = partition { Some(path) } else { None }
}

impl SurferArguments {
    pub fn options(&self) -> RankOptions {
        RankOptions::default()
            .damping(self.damping)
            .tolerance(self.tolerance)
            .teleports(&self.teleport)
            .dangling(self.dangling.clone())
            .scale(self.scale)
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.teleport.iter().chain(if let Dangling::File(path) = &self.dangling {
            Some(path)
        } else {
            None
        })
    }
}

pub fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Refuses an output that would take the place of one of `others`, or land inside it.
pub fn check_apart<'a>(output: &Path, others: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let resolve = |path: &Path| {
        let whole = std::path::absolute(path).ok().filter(|_| !is_standard_output(path))?;
        whole
            .canonicalize()
            .ok()
            .or_else(|| Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?)))
    };
    // A device or a pipe is written to, and never replaced.
    let is_stream = |path: &PathBuf| path.exists() && !path.is_file() && !path.is_dir();
    let Some(resolved) = resolve(output).filter(|path| !is_stream(path)) else {
        return Ok(());
    };
    match others
        .into_iter()
        .find(|other| resolve(other).is_some_and(|other| resolved.starts_with(other)))
    {
        Some(other) => Err(Error::in_file(
            output,
            format!("writing here would change {}; choose another name", other.display()),
        )),
        None => Ok(()),
    }
}
