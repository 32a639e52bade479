//! Arguments that several commands take.

use std::convert::Infallible;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::budget::parse_size;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::{
    ByteOrder, Dangling, Format, Links, Partition, RankOptions, Repeats, Resources, SelfLinks,
    Separator,
};

#[derive(Args)]
pub struct LinkArguments {
    /// Link files, folders of part files, - for standard input, or a store
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The format [default: pairs for .u32, links for .links, otherwise edges]
    #[arg(long, help_heading = "Reading links")]
    format: Option<Format>,
    /// What separates an edge list's fields [default: detected]
    #[arg(long, help_heading = "Reading links")]
    separator: Option<Separator>,
    /// The byte order of a binary file
    #[arg(long, value_name = "ORDER", default_value = "little", help_heading = "Reading links")]
    byte_order: ByteOrder,
    /// The pages are 0 to N-1, linked or not [default: those that appear]
    #[arg(long, value_name = "N", help_heading = "Reading links")]
    pub pages: Option<u64>,
    /// Count each link both ways
    #[arg(long, help_heading = "Reading links")]
    undirected: bool,
    /// Whether a repeated link counts once or each time [default: merge]
    #[arg(long, value_name = "RULE", help_heading = "Reading links")]
    repeats: Option<Repeats>,
    /// What becomes of a page's links to itself [default: keep]
    #[arg(long, value_name = "RULE", help_heading = "Reading links")]
    self_links: Option<SelfLinks>,
}

/// Applies a builder's `setter` if the argument was given.
pub fn set<B, T>(builder: B, value: Option<T>, setter: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => setter(builder, value),
        None => builder,
    }
}

impl LinkArguments {
    pub fn links(&self) -> Links {
        let links = self.inputs[1..].iter().fold(Links::at(&self.inputs[0]), Links::and);
        let links = links.byte_order(self.byte_order).undirected(self.undirected);
        let links = set(links, self.format, Links::format);
        let links = set(links, self.separator, Links::separator);
        let links = set(links, self.pages, Links::pages);
        let links = set(links, self.repeats, Links::repeats);
        set(links, self.self_links, Links::self_links)
    }
}

#[derive(Args)]
pub struct SurferArguments {
    /// The chance of following a link, from 0 up to but not including 1
    #[arg(long, value_name = "A", default_value_t = RankOptions::DAMPING, allow_negative_numbers = true)]
    damping: f64,
    /// The L1 error allowed in the whole vector
    #[arg(long, value_name = "T", default_value = format!("{:e}", RankOptions::TOLERANCE), allow_hyphen_values = true)]
    pub tolerance: f64,
    /// Rows of `page weight` that say where jumps land [default: on all pages alike]
    #[arg(long, value_name = "FILE")]
    teleport: Option<PathBuf>,
    /// Where pages without out-links send their rank
    #[arg(long, value_name = "teleport|uniform|FILE", default_value = "teleport", value_parser = parse_dangling)]
    dangling: Dangling,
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
        let options = RankOptions::default()
            .damping(self.damping)
            .tolerance(self.tolerance)
            .dangling(self.dangling.clone());
        set(options, self.teleport.as_ref(), RankOptions::teleport)
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.teleport.iter().chain(if let Dangling::File(path) = &self.dangling {
            Some(path)
        } else {
            None
        })
    }
}

#[derive(Args)]
pub struct ResourceArguments {
    /// A cap on peak resident memory, from 64M up [default: half of what is available]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Resources")]
    memory: Option<u64>,
    /// Threads that compute at once in each rank [default: the ranks share all cores]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    threads: Option<usize>,
    /// Where scratch files go [default: the system's temporary folder]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    work_dir: Option<PathBuf>,
    /// Bypass the page cache for stores and scratch files
    #[arg(long, help_heading = "Resources")]
    direct_io: bool,
}

impl ResourceArguments {
    pub fn resources(&self, progress: Progress) -> Resources {
        let resources = Resources::default().direct_io(self.direct_io).progress(progress);
        let resources = set(resources, self.memory, Resources::memory);
        let resources = set(resources, self.threads, Resources::threads);
        set(resources, self.work_dir.as_ref(), Resources::work_dir)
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
    let Some(resolved) = resolve(output).filter(|path| !path.starts_with("/dev")) else {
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
