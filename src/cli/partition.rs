//! `streamrank partition`

use std::convert::Infallible;
use std::path::PathBuf;

use clap::{Args, value_parser};

use super::arguments::{LinkArguments, ResourceArguments, check_apart, is_standard_output};
use super::console::{Console, counted, graph_size};
use crate::comm::Cluster;
use crate::error::{Error, Result};
use crate::job::{PartitionReport, Request, partition};
use crate::output::Destination;
use crate::ownership::Direction;
use crate::partition::{Grain, Model, Origin, Repartition, Settings, SiteRule};
use crate::progress::Observer;
use crate::{Links, Resources};

const MODEL: &str = "The model";
const REPARTITIONING: &str = "Repartitioning";
const OTHERS: &str = "Other partitioners";

#[derive(Args)]
#[command(after_help = "Examples:
  streamrank partition crawl.store --parts 16 -o parts.tsv
  streamrank convert crawl.store --partition parts.tsv -o cluster.store
  streamrank partition crawl.store --parts 16 --from parts.tsv -o new-parts.tsv")]
pub struct Partition {
    #[command(flatten)]
    links: LinkArguments,

    /// The number of parts: one for each rank
    #[arg(long, value_name = "K")]
    parts: usize,

    /// Write each page's part to a .tsv file, or to -
    #[arg(short, long, value_name = "FILE", required_unless_present = "export_hmetis")]
    output: Option<PathBuf>,

    /// Write the traffic, balance, sizes and times as JSON
    #[arg(long, value_name = "FILE", requires = "output")]
    report: Option<PathBuf>,

    /// Whose traffic to minimize; columnwise also serves tiled, partition and split-accumulate
    #[arg(
        long,
        default_value = "columnwise",
        hide_possible_values = true,
        value_name = "columnwise|rowwise",
        help_heading = MODEL
    )]
    scheme: Direction,

    /// What a vertex stands for
    #[arg(long, default_value = "site", help_heading = MODEL)]
    by: Grain,

    /// What is cut
    #[arg(long, default_value = "hypergraph", help_heading = MODEL)]
    model: Model,

    /// What a site is [default: host if most pages have URLs, otherwise infer]
    #[arg(long, value_name = "host|domain|path:N|infer|FILE", value_parser = parse_sites, help_heading = MODEL)]
    sites: Option<SiteRule>,

    /// How much heavier than the average a part may be
    #[arg(long, value_name = "E", default_value_t = Settings::IMBALANCE, allow_negative_numbers = true, help_heading = MODEL)]
    imbalance: f64,

    /// Balance the work for links and for pages together, or each on its own
    #[arg(long, value_name = "1|2", default_value_t = 1, value_parser = value_parser!(u8).range(1..=2), help_heading = MODEL)]
    constraints: u8,

    /// The same seed gives the same parts
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = MODEL)]
    seed: u64,

    /// Where the pages are now
    #[arg(long, value_name = "FILE|site-hash|page-hash", value_parser = parse_origin, help_heading = REPARTITIONING)]
    from: Option<Origin>,

    /// Weigh the links moved against the traffic of so many iterations; 0 moves nothing
    #[arg(long, value_name = "N", default_value_t = 50, requires = "from", help_heading = REPARTITIONING)]
    expected_iterations: u64,

    /// Write the model in the hMETIS format, and with --from its fixed vertices to FILE.fix
    #[arg(long, value_name = "FILE", help_heading = OTHERS)]
    export_hmetis: Option<PathBuf>,

    /// Take a part for each vertex of that model from FILE; give the same flags as for the export
    #[arg(long, value_name = "FILE", requires = "output", help_heading = OTHERS)]
    import_hmetis: Option<PathBuf>,

    #[command(flatten)]
    resources: ResourceArguments,
}

fn parse_sites(text: &str) -> std::result::Result<SiteRule, &'static str> {
    Ok(match (text, text.strip_prefix("path:")) {
        ("host", _) => SiteRule::Host,
        ("domain", _) => SiteRule::Domain,
        ("infer", _) => SiteRule::Infer,
        (_, Some(count)) => {
            SiteRule::Path(count.parse().map_err(|_| "expected a number of folders, as in path:1")?)
        }
        (path, None) => SiteRule::File(path.into()),
    })
}

fn parse_origin(text: &str) -> std::result::Result<Origin, Infallible> {
    Ok(match text {
        "site-hash" => Origin::SiteHash,
        "page-hash" => Origin::PageHash,
        path => Origin::File(path.into()),
    })
}

impl Partition {
    pub fn run(self, console: &Console, launched: Cluster) -> Result<()> {
        let resources = self.resources.resources(console.progress()).launched_as(launched);
        super::at_leader(self.links.links(), &resources.clone(), |links| {
            self.cut(links, resources, console)
        })
    }

    fn cut(self, links: &Links, resources: Resources, console: &Console) -> Result<()> {
        let Self { parts, imbalance, seed, expected_iterations, .. } = self;
        let repartition = self.from.map(|origin| Repartition {
            origin,
            held: Direction::Columnwise,
            expected_iterations,
        });
        let settings = Settings {
            parts,
            direction: self.scheme,
            grain: self.by,
            model: self.model,
            sites: self.sites,
            imbalance,
            has_two_constraints: self.constraints == 2,
            seed,
            repartition,
        };
        let is_repartitioning = settings.repartition.is_some();
        let request = Request {
            settings,
            output: self.output,
            export: self.export_hmetis,
            import: self.import_hmetis,
            times_an_iteration: self.report.is_some(),
        };
        let fixed = request.fixed_vertices_file();
        let outputs: Vec<_> = [&request.output, &request.export, &fixed, &self.report]
            .into_iter()
            .flatten()
            .collect();
        let printed = outputs.iter().filter(|path| is_standard_output(path)).count();
        if printed > 1
            || fixed.is_some() && request.export.as_deref().is_some_and(is_standard_output)
        {
            return Err(Error::input(
                "only one output can go to -, and an export with --from is two",
            ));
        }
        for (place, output) in outputs.iter().enumerate() {
            check_apart(
                output,
                self.links.files().chain(request.inputs()).chain(outputs[..place].iter().copied()),
            )?;
        }
        let progress = console.progress_beside(printed > 0);
        let report_file = self.report.as_deref().map(Destination::create).transpose()?;
        let Some(report) = partition(links, request, &resources.progress(progress))? else {
            return Ok(());
        };
        console.summary(&summary(&report, is_repartitioning));
        if !report.balanced {
            console.warn(&crate::job::unbalanced(imbalance, report.imbalance));
        }
        report_file.map_or(Ok(()), |file| super::write_json(&report, file))
    }
}

fn summary(report: &PartitionReport, is_repartitioning: bool) -> String {
    let sites = report.sites.map_or(String::new(), |sites| {
        let split = if sites.split > 0 {
            format!(", {} of them split", sites.split)
        } else {
            String::new()
        };
        format!(
            ", with {} (--sites {}{split})",
            counted(sites.count as u64, "site", "sites"),
            sites.rule
        )
    });
    let moved = if is_repartitioning {
        format!("; {} to move", counted(report.migration, "link", "links"))
    } else {
        String::new()
    };
    format!(
        "Cut {} into {} in {:.2} s{sites}\n{} sends {} in {} for each iteration; imbalance {:.1}%{moved}",
        graph_size(report.pages, report.links),
        counted(report.parts as u64, "part", "parts"),
        report.seconds,
        report.scheme,
        counted(report.traffic.volume, "entry", "entries"),
        counted(report.traffic.messages, "message", "messages"),
        100.0 * report.imbalance,
    )
}
