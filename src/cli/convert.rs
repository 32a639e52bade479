//! `streamrank convert`

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::arguments::{LinkArguments, ResourceArguments};
use super::console::{Console, graph_size};
use crate::Graph;
use crate::budget::format_size;
use crate::error::Result;
use crate::job::Info;

#[derive(Args)]
#[command(after_help = "Example:\n  streamrank convert links.tsv.gz -o links.store")]
pub struct Convert {
    #[command(flatten)]
    links: LinkArguments,
    /// The store to make, a folder; a store that is already there is replaced
    #[arg(short, long, value_name = "STORE")]
    output: PathBuf,
    /// The scheme to lay the links out for
    #[arg(long, default_value = "tiled", value_parser = ["tiled"])]
    scheme: String,
    #[command(flatten)]
    resources: ResourceArguments,
}

impl Convert {
    pub fn run(self, console: &Console) -> Result<()> {
        let start = Instant::now();
        let graph = Graph::convert(
            &self.links.links(),
            &self.output,
            &self.resources.resources(console.progress()),
        )?;
        let info = Info::of_graph(&graph);
        console.summary(&format!(
            "Stored {} in {} in {:.2} s: {}, {:.2} bytes a link",
            graph_size(info.pages, info.links),
            self.output.display(),
            start.elapsed().as_secs_f64(),
            format_size(info.bytes),
            info.bytes as f64 / info.links.max(1) as f64,
        ));
        Ok(())
    }
}
