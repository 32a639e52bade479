//! `streamrank rank`

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::arguments::{
    LinkArguments, ResourceArguments, SurferArguments, check_apart, is_standard_output,
    parse_partition, partition_file, set,
};
use super::console::{Console, bound, counted, graph_size};
use crate::budget::format_size;
use crate::comm::Cluster;
use crate::error::{ErrorKind, Result};
use crate::job;
use crate::output::{Column, Destination, RankFile, Ranks, Selection};
use crate::progress::{Observer, Progress};
use crate::{
    Method, Order, Packets, Partition, Precision, RankOptions, Ranking, Report, Resources, Scheme,
    Split,
};

const TABLE_ROWS: u64 = 20;

/// The exit code when the results are written but miss the tolerance.
const NOT_CONVERGED: u8 = 3;

#[derive(Args)]
#[command(after_help = "Examples:
  streamrank rank links.tsv
  streamrank rank crawl.store --memory 256M --teleport seeds.tsv -o ranks.tsv
  mpirun -np 16 streamrank rank 'part-{rank}.tsv' --work-dir /local -o ranks.tsv")]
pub struct Rank {
    #[command(flatten)]
    links: LinkArguments,
    /// Write all pages to .tsv, .csv, .parquet, .npy or -
    ///
    /// Without it, the top 20 are printed as a table.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// List only the best N pages
    #[arg(long, value_name = "N")]
    top: Option<u64>,
    /// The order of the rows [default: score]
    #[arg(long, help_heading = "Output")]
    order: Option<Order>,
    /// Write the run report, as JSON
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,
    #[command(flatten)]
    surfer: SurferArguments,
    /// An earlier rank file to start from, even of a graph with other pages
    #[arg(long, value_name = "FILE", conflicts_with = "iterations", help_heading = "Solving")]
    start: Option<PathBuf>,
    /// How to iterate [default: auto]
    #[arg(long, help_heading = "Solving")]
    method: Option<Method>,
    /// How the links are laid out and applied
    #[arg(long, default_value = "tiled", help_heading = "Solving")]
    scheme: Scheme,
    /// Run exactly N power iterations from the teleport vector, with no stopping test
    #[arg(long, value_name = "N", help_heading = "Solving")]
    iterations: Option<u64>,
    /// Give up after N passes, write what there is, and exit with 3
    #[arg(long, value_name = "N", conflicts_with = "iterations", help_heading = "Solving")]
    max_passes: Option<u64>,
    /// For mstep, ems and relems: steps between exchanges, for all ranks or for each [default: 2 in
    /// memory, otherwise 1]
    #[arg(long, value_name = "Q,...", value_delimiter = ',', help_heading = "Solving")]
    local_steps: Vec<u32>,

    /// For ems and relems: extrapolate after R + 2 iterations [default: 6 to 30, by the damping]
    #[arg(long, value_name = "R", help_heading = "Solving")]
    extrapolate: Option<u32>,

    /// For relems: the weight of a step's result against its start [default: 0.99]
    #[arg(long, value_name = "B", allow_negative_numbers = true, help_heading = "Solving")]
    relax: Option<f64>,

    /// For rowwise and columnwise: also iterate the pages that lack in-links or out-links
    #[arg(long, help_heading = "Solving")]
    no_lumping: bool,

    /// Save progress in this folder, and go on from it when the same command runs again
    #[arg(long, value_name = "DIR", help_heading = "Long runs")]
    checkpoint: Option<PathBuf>,
    /// The time between two saves; 0 saves each pass [default: 300, or more if saving is slow]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "checkpoint")]
    #[arg(allow_negative_numbers = true, help_heading = "Long runs")]
    checkpoint_every: Option<Duration>,

    /// Ranks to run as threads of this process [default: 1; under mpirun, its processes]
    #[arg(long, value_name = "N", help_heading = "Several ranks")]
    ranks: Option<usize>,
    /// Give the ranks ranges with equal pages or equal links [default: by the store or the scheme]
    #[arg(long, help_heading = "Several ranks")]
    split: Option<Split>,

    /// Rows of `page part` that say which rank owns each page, or auto to partition by sites first
    #[arg(long, value_name = "FILE|auto", value_parser = parse_partition, help_heading = "Several ranks")]
    partition: Option<Partition>,

    /// The bytes in a score
    #[arg(long, default_value = "double", help_heading = "Disk-streaming schemes")]
    precision: Precision,
    /// The entries in a packet for each destination
    #[arg(long, default_value = "combined", help_heading = "Disk-streaming schemes")]
    packets: Packets,
    #[command(flatten)]
    resources: ResourceArguments,
}

fn parse_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds, from 0 up")
}

/// The output files, open and waiting.
#[derive(Default)]
struct Outputs {
    file: Option<RankFile>,
    report_file: Option<Destination>,
}

impl Rank {
    /// The leading process writes the output, and all share the rest.
    pub fn run(self, console: &Console, launched: Cluster) -> Result<u8> {
        let options = self
            .surfer
            .options()
            .scheme(self.scheme)
            .precision(self.precision)
            .packets(self.packets)
            .local_steps(self.local_steps.clone())
            .lumping(!self.no_lumping);
        let options = set(options, self.extrapolate, RankOptions::extrapolate);
        let options = set(options, self.relax, RankOptions::relax);
        let options = set(options, self.partition.clone(), RankOptions::partition);
        let options = set(options, self.method, RankOptions::method);
        let options = set(options, self.iterations, RankOptions::iterations);
        let options = set(options, self.max_passes, RankOptions::max_passes);
        let options = set(options, self.start.as_ref(), RankOptions::start);
        let options = set(options, self.split, RankOptions::split);
        let options = set(options, self.checkpoint.as_ref(), RankOptions::checkpoint);
        let options = set(options, self.checkpoint_every, RankOptions::checkpoint_every);
        let resources =
            set(self.resources.resources(console.progress()), self.ranks, Resources::ranks)
                .launched_as(launched);
        launched.agree(resources.cluster().and_then(|_| resources.workspace()))?;

        let outputs = launched.lead(|| self.open(&options, launched))?.unwrap_or_default();
        let mut ranking = job::rank(&self.links.links(), &options, &resources)?;
        let written = self.write(&mut ranking, outputs.file, console);
        // A reader that has seen enough changes neither the report nor the exit code.
        match written {
            Err(error) if error.kind() != ErrorKind::ClosedPipe => return Err(error),
            Ok(()) if launched.leads() => console.summary(&summary(ranking.report())),
            _ => {}
        }
        let code =
            launched.lead(|| self.conclude(ranking.report(), outputs.report_file, console))?;
        Ok(code.unwrap_or(0))
    }

    fn open(&self, options: &RankOptions, launched: Cluster) -> Result<Outputs> {
        options.check()?;
        let links = job::to_read(self.links.files(), launched)?;
        let inputs = || {
            links.iter().chain(self.surfer.files()).chain(partition_file(self.partition.as_ref()))
        };
        self.checkpoint
            .iter()
            .try_for_each(|folder| check_apart(&job::for_rank(folder, 0), inputs()))?;
        self.output.iter().try_for_each(|output| check_apart(output, inputs()))?;
        // The ranks may take the place of those that they start from.
        let others = || inputs().chain(&self.start).chain(&self.output);
        self.report.iter().try_for_each(|report| check_apart(report, others()))?;
        let file = self
            .output
            .as_deref()
            .map(|path| RankFile::create(path, self.top, self.order))
            .transpose()?;
        let report_file = self.report.as_deref().map(Destination::create).transpose()?;
        Ok(Outputs { file, report_file })
    }

    fn write(
        &self,
        ranking: &mut Ranking,
        file: Option<RankFile>,
        console: &Console,
    ) -> Result<()> {
        ranking.ranks.work.progress = match &self.output {
            Some(path) => console.progress_beside(is_standard_output(path)),
            None => Progress::default(),
        };
        let selection = Selection {
            top: Some(self.top.unwrap_or(TABLE_ROWS)),
            order: self.order.unwrap_or_default(),
            column: None,
        };
        ranking.timing_write(|ranks| {
            file.map_or_else(|| print_tables(ranks, selection), |file| file.write(ranks))
        })
    }

    fn conclude(
        &self,
        report: &Report,
        report_file: Option<Destination>,
        console: &Console,
    ) -> Result<u8> {
        report_file.map_or(Ok(()), |file| super::write_json(report, file))?;
        if report.converged {
            return Ok(0);
        }
        let cause = if report
            .columns
            .iter()
            .any(|column| self.max_passes.is_some_and(|most| column.passes >= most))
        {
            "--max-passes ended the run"
        } else {
            "rounding stalled the run"
        };
        let (reached, tolerance) = (bound(report.error_bound), self.surfer.tolerance);
        console.warn(&format!(
            "{cause} at an error bound of {reached}, above the tolerance of {tolerance:e}"
        ));
        Ok(NOT_CONVERGED)
    }
}

/// A table for each ranking.
fn print_tables(ranks: &Ranks, selection: Selection) -> Result<()> {
    let mut output = Destination::standard_output();
    // In page order, a row's place says nothing.
    let width = selection.top.unwrap_or(u64::MAX).min(ranks.pages()).to_string().len().max(4);
    let margin = |text: &str| {
        if selection.order == Order::Score { format!("{text:>width$}  ") } else { String::new() }
    };
    let digits = 12 + ranks.factor.log10() as usize;
    for (number, Column { name, .. }) in ranks.columns.iter().enumerate() {
        let (gap, digits) = (if number > 0 { "\n" } else { "" }, digits.max(name.chars().count()));
        output.write(format!("{gap}{}{name:<digits$}  page\n", margin("rank")).as_bytes())?;
        let mut place = 0;
        ranks.for_each_row(Selection { column: Some(number), ..selection }, |page, scores| {
            place += 1;
            let place = margin(&place.to_string());
            output.write(format!("{place}{:>digits$.10}  {page}\n", scores[0]).as_bytes())
        })?;
    }
    output.finish()
}

fn summary(report: &Report) -> String {
    let (seconds, count) = (&report.seconds, report.columns.len());
    let topics = if count > 1 { format!(" for {count} teleport files") } else { String::new() };
    format!(
        "Ranked {}{topics} in {}; L1 error at most {}\nimport {:.2} s, solve {:.2} s, write {:.2} s; peak memory {}",
        graph_size(report.pages, report.links),
        counted(report.passes, "pass", "passes"),
        bound(report.error_bound),
        seconds.import,
        seconds.solve,
        seconds.write,
        format_size(report.per_rank[0].peak_memory_bytes),
    )
}
