//! `streamrank export`

use std::path::PathBuf;

use clap::Args;

use super::arguments::{ResourceArguments, check_apart, is_standard_output};
use super::console::{Console, counted};
use crate::Links;
use crate::error::Result;
use crate::job::Info;
use crate::output::{LinkFile, for_each_named_batch};

#[derive(Args)]
#[command(after_help = "Example:\n  streamrank export links.store -o links.tsv")]
pub struct Export {
    /// A store that `convert` made
    store: PathBuf,
    /// A .tsv or .u32 file, with .gz to compress it, or -
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    resources: ResourceArguments,
}

impl Export {
    pub fn run(self, console: &Console) -> Result<()> {
        Info::read(&self.store)?;
        check_apart(&self.output, [&self.store])?;
        let mut file = LinkFile::create(&self.output)?;
        let work = self
            .resources
            .resources(console.progress_beside(is_standard_output(&self.output)))
            .workspace()?;
        let graph = Links::at(&self.store).import(&work)?;
        for_each_named_batch(graph.links, &graph.names, &work, &mut |batch| file.write(batch))?;
        console.summary(&format!("Wrote {}", counted(file.finish()?, "link", "links")));
        Ok(())
    }
}
