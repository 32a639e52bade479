//! `streamrank cost`

use std::path::PathBuf;

use clap::{Args, value_parser};

use super::arguments::{
    LinkArguments, ResourceArguments, check_apart, parse_partition, partition_file,
};
use super::console::Console;
use crate::budget::parse_size;
use crate::comm::Cluster;
use crate::cost::render::Form;
use crate::cost::{CostReport, parse_byte_rate, parse_duration, parse_rate};
use crate::error::Result;
use crate::job::{Question, Subject, cost};
use crate::output::Destination;
use crate::progress::Observer;
use crate::{Packets, Partition, Precision, Scheme, Split};

const COSTED: &str = "What is costed";
const MACHINES: &str = "The machines";

#[derive(Args)]
#[command(mut_arg("inputs", |inputs| inputs.required(false).required_unless_present("links")))]
#[command(after_help = "Examples:
  streamrank cost links.store --ram 4G --disk-rate 200MB/s -o cost.html
  streamrank cost --pages 247000000 --links 6300000000 --ranks 4,16,64")]
pub struct Cost {
    #[command(flatten)]
    graph: LinkArguments,
    /// With --pages, estimate from the two counts alone
    #[arg(long, value_name = "N", requires = "pages", conflicts_with_all = ["inputs", "measure"])]
    links: Option<u64>,
    /// The numbers of machines
    #[arg(long, value_name = "N,...", default_value = "1,2,4,8,16", value_delimiter = ',')]
    ranks: Vec<usize>,
    /// The schemes to cost
    #[arg(
        long,
        value_name = "SCHEME,...",
        default_value = "tiled,partition,block,split-accumulate,rowwise,columnwise",
        value_delimiter = ',',
        hide_possible_values = true,
        help_heading = COSTED
    )]
    scheme: Vec<Scheme>,
    /// Also run each case, and show its counters and times
    #[arg(long)]
    measure: bool,
    /// The iterations of a measured run
    #[arg(long, value_name = "N", default_value_t = 5, requires = "measure", value_parser = value_parser!(u64).range(1..))]
    #[arg(help_heading = COSTED)]
    iterations: u64,
    /// Write a .html, .json, .csv or .txt file
    ///
    /// May be repeated. Without it, tables are printed.
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Give the ranks equal pages or equal links [default: pages for the disk-streaming schemes]
    #[arg(long, help_heading = COSTED)]
    split: Option<Split>,

    /// Also show the traffic under this partition, or under one by sites for each rank count
    #[arg(long, value_name = "FILE|auto", value_parser = parse_partition, conflicts_with = "links")]
    #[arg(help_heading = COSTED)]
    partition: Option<Partition>,

    /// The bytes in a score
    #[arg(long, default_value = "double", help_heading = "Disk-streaming schemes")]
    precision: Precision,
    /// The entries in a packet for each destination
    #[arg(long, default_value = "combined", help_heading = "Disk-streaming schemes")]
    packets: Packets,
    /// The memory that a rank may use on each [default: as --memory]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = MACHINES)]
    ram: Option<u64>,
    /// Such as 200MB/s [default: measured in the work directory]
    #[arg(long, value_name = "RATE", value_parser = parse_byte_rate, allow_hyphen_values = true, help_heading = MACHINES)]
    disk_rate: Option<f64>,
    /// Such as 100Mbit/s [default: measured under mpirun, otherwise 1Gbit/s]
    #[arg(long, value_name = "RATE", value_parser = parse_byte_rate, allow_hyphen_values = true, help_heading = MACHINES)]
    network_rate: Option<f64>,
    /// Of one message, such as 0.2ms [default: measured under mpirun, otherwise 50us]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, allow_hyphen_values = true, help_heading = MACHINES)]
    latency: Option<f64>,
    /// Links per second on one core, such as 400M [default: measured on the graph, otherwise 200M]
    #[arg(long, value_name = "RATE", value_parser = parse_rate, allow_hyphen_values = true, help_heading = MACHINES)]
    link_rate: Option<f64>,
    #[command(flatten)]
    resources: ResourceArguments,
}

impl Cost {
    pub fn run(self, console: &Console, launched: Cluster) -> Result<u8> {
        let outputs =
            launched.agree(if launched.leads() { self.open_outputs() } else { Ok(Vec::new()) })?;
        let resources = self.resources.resources(console.progress()).launched_as(launched);
        let subject = match self.graph.pages.zip(self.links) {
            Some((pages, links)) => Subject::Counts { pages, links },
            None => Subject::Graph(
                self.graph
                    .links()
                    .at_leader(&resources)?
                    .unwrap_or_else(|| self.graph.links())
                    .into(),
            ),
        };
        let question = Question {
            schemes: self.scheme,
            rank_counts: self.ranks,
            precision: self.precision,
            packets: self.packets,
            split: self.split,
            partition: self.partition,
            ram: self.ram,
            disk_rate: self.disk_rate,
            network_rate: self.network_rate,
            latency: self.latency,
            link_rate: self.link_rate,
            measured_iterations: self.measure.then_some(self.iterations),
        };
        let report = cost(&subject, question, &resources)?;
        launched.agree(report.map_or(Ok(0), |report| write(&report, outputs, console)))
    }

    fn open_outputs(&self) -> Result<Vec<(Form, Destination)>> {
        if self.output.is_empty() {
            return Ok(vec![(Form::Text, Destination::standard_output())]);
        }
        let open = |path: &PathBuf| {
            check_apart(path, self.graph.files().chain(partition_file(self.partition.as_ref())))?;
            Ok((Form::of(path, &Destination::extension(path))?, Destination::create(path)?))
        };
        self.output.iter().map(open).collect()
    }
}

/// A measurement that differs from its prediction is a fault of this program, and exits with 1.
fn write(report: &CostReport, outputs: Vec<(Form, Destination)>, console: &Console) -> Result<u8> {
    for (form, mut destination) in outputs {
        destination.write(form.render(report).as_bytes())?;
        if destination.is_file() {
            console.summary(&format!("Wrote {}", destination.name().display()));
        }
        destination.finish()?;
    }
    let differing = report
        .rows
        .iter()
        .filter(|row| row.measured.as_ref().is_some_and(|measured| !measured.agrees));
    let mut code = 0;
    for row in differing {
        console.warn(&format!(
            "{} on {} rank(s) did not cost what was predicted",
            row.scheme.name(),
            row.ranks
        ));
        code = 1;
    }
    Ok(code)
}
