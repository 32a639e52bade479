//! `streamrank export`

use std::path::PathBuf;

use clap::Args;

use super::arguments::{ResourceArguments, check_apart, is_standard_output};
use super::console::{Console, counted};
use crate::error::Result;
use crate::job::Info;
use crate::output::{Destination, LinkFile, for_each_named_batch, write_link_records};
use crate::{ByteOrder, Links};

#[derive(Args)]
#[command(after_help = "Example:\n  streamrank export links.store -o links.tsv")]
pub struct Export {
    /// A store that `convert` made
    store: PathBuf,
    /// A .tsv, .u32 or .links file, with .gz to compress it, or -
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The byte order of a binary file
    #[arg(long, value_name = "ORDER", default_value = "little")]
    byte_order: ByteOrder,
    #[command(flatten)]
    resources: ResourceArguments,
}

impl Export {
    pub fn run(self, console: &Console) -> Result<()> {
        Info::read(&self.store)?;
        check_apart(&self.output, [&self.store])?;
        let work = self
            .resources
            .resources(console.progress_beside(is_standard_output(&self.output)))
            .workspace()?;
        let links = if Destination::extension(&self.output) == "links" {
            let (destination, graph) =
                (Destination::create(&self.output)?, Links::at(&self.store).import(&work)?);
            write_link_records(graph.links, &graph.names, self.byte_order, destination, &work)?
        } else {
            let (mut file, graph) = (
                LinkFile::create(&self.output, self.byte_order)?,
                Links::at(&self.store).import(&work)?,
            );
            for_each_named_batch(graph.links, &graph.names, &work, &mut |batch| file.write(batch))?;
            file.finish()?
        };
        console.summary(&format!("Wrote {}", counted(links, "link", "links")));
        Ok(())
    }
}
