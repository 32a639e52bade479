//! The command line: one file for each command, over the arguments and the console that they share.

mod arguments;
mod console;
mod convert;
mod cost;
mod export;
mod generate;
mod info;
mod interrupt;
mod partition;
mod rank;
mod verify;

use clap::{Parser, Subcommand};

use crate::comm::Cluster;
use crate::error::{Error, Result};
use crate::output::Destination;
use console::Console;

/// PageRank for link graphs larger than memory, with a proven error bound
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "Example:\n  streamrank rank links.tsv.gz --memory 256M -o ranks.tsv"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print only warnings and errors on standard error
    #[arg(short, long, global = true, display_order = 900)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Rank the pages of link files or a store
    Rank(rank::Rank),
    /// Prepare link files as a store, to rank many times
    Convert(convert::Convert),
    /// Write a store's links back out
    Export(export::Export),
    /// Describe a store
    Info(info::Info),
    /// Bound a rank file's error by a separate, plain pass
    Verify(verify::Verify),
    /// Share the pages among ranks so that little is sent between them
    Partition(partition::Partition),
    /// Predict what ranking costs on a cluster, and which scheme to use
    Cost(cost::Cost),
    /// Write a seeded test graph
    #[command(subcommand)]
    Generate(generate::Generate),
}

/// Runs the command in this process's arguments, and returns the exit code. `report` gives the code
/// for an error, and prints it if told to. This is the binary's way in, not part of the API.
pub fn run(report: fn(&Error, bool) -> u8) -> u8 {
    Cluster::launch(run_in, report)
}

fn run_in(cluster: Cluster) -> Result<u8> {
    let Cli { command, quiet } = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = cluster.leads().then(|| usage.print());
            return Ok(usage.exit_code() as u8);
        }
    };
    let console = Console::new(quiet || !cluster.leads());
    interrupt::clean_up_on_signals(&console, cluster.size() > 1)?;
    // Only `rank` and `cost` have work for more than one process.
    let result = match command {
        Command::Rank(rank) => return rank.run(&console, cluster),
        Command::Cost(cost) => return cost.run(&console, cluster),
        _ if !cluster.leads() => Ok(0),
        Command::Verify(verify) => verify.run(&console),
        Command::Convert(convert) => convert.run(&console).map(|()| 0),
        Command::Partition(partition) => partition.run(&console).map(|()| 0),
        Command::Export(export) => export.run(&console).map(|()| 0),
        Command::Info(info) => info.run().map(|()| 0),
        Command::Generate(generate) => generate.run(&console).map(|()| 0),
    };
    cluster.agree(result)
}

fn write_json(value: &impl serde::Serialize, mut destination: Destination) -> Result<()> {
    destination.write(
        (serde_json::to_string_pretty(value).expect("reports are plain data") + "\n").as_bytes(),
    )?;
    destination.finish()
}

fn print(text: &str) -> Result<()> {
    let mut output = Destination::standard_output();
    output.write(text.as_bytes())?;
    output.finish()
}
