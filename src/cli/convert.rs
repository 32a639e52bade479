//! `streamrank convert`

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::arguments::{LinkArguments, ResourceArguments, check_apart, set};
use super::console::{Console, counted, graph_size};
use crate::budget::format_size;
use crate::error::Result;
use crate::job::Info;
use crate::{Graph, Layouts, Scheme, Split};

#[derive(Args)]
#[command(after_help = "Examples:
  streamrank convert links.tsv.gz -o links.store
  streamrank convert links.store --scheme partition --parts 16 -o cluster.store")]
pub struct Convert {
    #[command(flatten)]
    links: LinkArguments,
    /// The store to make, a folder; a store that is already there is replaced
    #[arg(short, long, value_name = "STORE")]
    output: PathBuf,
    /// The schemes to lay the links out for, with commas between them
    #[arg(long, default_value = "tiled", value_delimiter = ',')]
    scheme: Vec<Scheme>,
    /// The number of ranks to cut a disk-streaming scheme's layout for
    #[arg(long, value_name = "N", default_value_t = 1)]
    parts: usize,
    /// Whether the parts get equal pages or equal links [default: pages]
    #[arg(long)]
    split: Option<Split>,
    #[command(flatten)]
    resources: ResourceArguments,
}

impl Convert {
    pub fn run(self, console: &Console) -> Result<()> {
        // A store may replace itself, but lands inside no input.
        let is_output =
            |input: &PathBuf| input.canonicalize().ok() == self.output.canonicalize().ok();
        check_apart(&self.output, self.links.inputs.iter().filter(|input| !is_output(input)))?;
        let (start, resources) = (Instant::now(), self.resources.resources(console.progress()));
        let layouts = self
            .scheme
            .iter()
            .copied()
            .fold(Layouts::of(self.scheme[0]), Layouts::and)
            .parts(self.parts);
        let graph = Graph::convert_to(
            &self.links.links(),
            &self.output,
            &set(layouts, self.split, Layouts::split),
            &resources,
        )?;
        let (info, seconds) = (Info::of_graph(&graph), start.elapsed().as_secs_f64());
        console.summary(&format!(
            "Stored {} in {} in {seconds:.2} s",
            graph_size(info.pages, info.links),
            self.output.display()
        ));
        for (layout, seconds) in info.layouts.iter().zip(&graph.layout_seconds) {
            console.summary(&format!(
                "{}: {} built in {seconds:.2} s; {}, {:.2} bytes a link",
                layout.scheme,
                counted(layout.parts.len() as u64, "part", "parts"),
                format_size(layout.bytes),
                layout.bytes as f64 / info.links.max(1) as f64,
            ));
        }
        Ok(())
    }
}
