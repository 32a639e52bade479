//! Making a cost report: count the graph, find the rates, predict, and measure if asked.

mod measure;

use super::{Links, RankOptions, Resources};
use crate::budget::Budget;
use crate::comm::MPI_BYTES;
use crate::cost::{
    CostReport, Counts, Machines, Origin, Prediction, Rate, Rates, Row, advise, bracket_tiled,
    by_the_paper, estimate, predict, predict_tiled, probe_disk, probe_links, probe_network,
};
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::page::MAX_PAGES;
use crate::scheme::streaming::{Packets, Settings};
use crate::store::parts::MAX_PARTS;
use crate::store::tiled::Tiled;
use crate::store::{Imported, Precision, SchemeName, Split, Store, StoreWriter, Wanted};

/// More links than this would overflow the byte counts.
const MAX_LINKS: u64 = 1 << 50;

/// What to cost.
pub enum Subject {
    Graph(Links),
    Counts { pages: u64, links: u64 },
}

/// What to ask of it. A rate that is `None` is measured where that is possible, or else assumed.
pub struct Question {
    pub schemes: Vec<SchemeName>,
    pub rank_counts: Vec<usize>,
    pub precision: Precision,
    pub packets: Packets,
    pub split: Split,
    /// Each machine's memory cap; by default this process's.
    pub ram: Option<u64>,
    pub disk_rate: Option<f64>,
    pub network_rate: Option<f64>,
    pub latency: Option<f64>,
    pub link_rate: Option<f64>,
    /// Run this many iterations of each scheme on each rank count.
    pub measured_iterations: Option<u64>,
}

/// What is known of the subject.
struct Survey {
    pages: u64,
    links: u64,
    /// For each rank count.
    counts: Vec<Counts>,
    link_rates: Option<[Rate; 2]>,
    /// Kept, on disk, to build layouts from if there is measuring to do.
    graph: Option<Imported>,
    /// Has the tiled layout, if that is to be predicted exactly.
    tiled: Option<Store>,
}

impl Question {
    fn check(&self) -> Result<()> {
        match self.rank_counts.iter().find(|ranks| !(1..=MAX_PARTS).contains(ranks)) {
            Some(ranks) => Err(Error::input(format!(
                "a rank count must be from 1 to {MAX_PARTS}, not {ranks}"
            ))),
            None => self.ram.map_or(Ok(()), |ram| Budget::under_cap(ram).map(drop)),
        }
    }

    /// Each scheme with each rank count that it runs on, and that count's index.
    fn cases(&self) -> impl Iterator<Item = (Wanted, usize)> {
        self.schemes.iter().flat_map(move |&scheme| {
            let counts = if scheme == SchemeName::Tiled { &[1][..] } else { &self.rank_counts };
            counts.iter().zip(0..).map(move |(&parts, index)| {
                (Wanted { scheme, parts, split: Some(self.split) }, index)
            })
        })
    }

    /// The run that a row describes, with whichever of the settings apply to its scheme.
    fn options(&self, scheme: SchemeName) -> RankOptions {
        let options = RankOptions::default()
            .scheme(scheme)
            .split(self.split)
            .iterations(self.measured_iterations.unwrap_or(1));
        match scheme {
            SchemeName::Tiled => options,
            SchemeName::Block => options.precision(self.precision),
            SchemeName::Partition | SchemeName::SplitAccumulate => {
                options.precision(self.precision).packets(self.packets)
            }
        }
    }

    fn settings(&self, scheme: SchemeName) -> Option<Settings> {
        self.options(scheme).streaming()
    }
}

impl Survey {
    fn take(subject: &Subject, question: &Question, work: &Workspace) -> Result<Self> {
        let links = match *subject {
            Subject::Graph(ref links) => links,
            Subject::Counts { pages, links }
                if (1..=MAX_PAGES).contains(&pages) && (1..=MAX_LINKS).contains(&links) =>
            {
                let counts = question
                    .rank_counts
                    .iter()
                    .map(|&ranks| Counts::from_totals(pages, links, ranks))
                    .collect();
                return Ok(Self {
                    pages,
                    links,
                    counts,
                    link_rates: None,
                    graph: None,
                    tiled: None,
                });
            }
            Subject::Counts { .. } => {
                return Err(Error::input(format!(
                    "there must be from 1 to {MAX_PAGES} pages, and from 1 to {MAX_LINKS} links"
                )));
            }
        };
        let graph = links.import(work)?;
        let mut survey = Self {
            pages: graph.links.pages as u64,
            links: graph.links.links.len(),
            counts: Counts::take(&graph.links, &question.rank_counts, question.split, work)?,
            link_rates: question
                .link_rate
                .is_none()
                .then(|| probe_links(&graph.links, work))
                .transpose()?,
            graph: question.measured_iterations.map(|_| graph.on_disk(work)).transpose()?,
            tiled: None,
        };
        if question.schemes.contains(&SchemeName::Tiled) {
            let wanted = Wanted { scheme: SchemeName::Tiled, parts: 1, split: None };
            let build = || Ok(StoreWriter::temporary(work)?.write(graph, &[wanted], work)?.0);
            survey.tiled = Some(
                links
                    .store()?
                    .filter(|store| store.layout(&wanted).is_some())
                    .map_or_else(build, Ok)?,
            );
        }
        Ok(survey)
    }

    fn predict(
        &self,
        settings: Option<Settings>,
        index: usize,
        machines: Machines,
        work: &Workspace,
    ) -> Result<Prediction> {
        let (Machines::Shared(budget) | Machines::Separate(budget)) = machines;
        match (settings, &self.tiled) {
            (Some(settings), _) => Ok(predict(&self.counts[index], settings, machines)),
            (None, Some(store)) => predict_tiled(&Tiled::open(store, work)?, budget, work),
            (None, None) => Ok(bracket_tiled(self.pages, self.links, budget)),
        }
    }
}

/// Every launched process must call this, and the leading one gets the report.
pub fn cost(
    subject: &Subject,
    mut question: Question,
    resources: &Resources,
) -> Result<Option<CostReport>> {
    question.rank_counts.sort_unstable();
    question.rank_counts.dedup();
    let listed = std::mem::take(&mut question.schemes);
    question.schemes = <SchemeName as clap::ValueEnum>::value_variants()
        .iter()
        .copied()
        .filter(|scheme| listed.contains(scheme))
        .collect();
    let (question, launched) = (&question, resources.cluster()?);
    let work = launched.agree(question.check().and_then(|()| resources.workspace()))?;
    let network = (launched.size() > 1).then(|| launched.run(probe_network)).transpose()?;

    let lead = || {
        let survey = Survey::take(subject, question, &work)?;
        predicted_report(subject, &survey, question, network, resources, &work)
            .map(|report| (survey, report))
    };
    let mut led = launched.agree(launched.leads().then(lead).transpose())?;
    if question.measured_iterations.is_some() {
        measure::measure_all(
            led.as_mut().map(|(survey, report)| (&*survey, &mut report.rows[..])),
            question,
            launched,
            &work,
        )?;
    }
    Ok(led.map(|(_, report)| report))
}

fn predicted_report(
    subject: &Subject,
    survey: &Survey,
    question: &Question,
    network: Option<[Rate; 2]>,
    resources: &Resources,
    work: &Workspace,
) -> Result<CostReport> {
    let given = |value: Option<f64>| value.map(|value| Rate { value, origin: Origin::Given });
    let [links_per_second, cached_links_per_second] = given(question.link_rate)
        .map(|rate| [rate; 2])
        .or(survey.link_rates)
        .unwrap_or([Rates::ASSUMED_LINKS; 2]);
    let [network_rate, latency] =
        network.unwrap_or([Rates::ASSUMED_NETWORK, Rates::ASSUMED_LATENCY]);
    let rates = Rates {
        disk_bytes_per_second: given(question.disk_rate).map_or_else(|| probe_disk(work), Ok)?,
        network_bytes_per_second: given(question.network_rate).unwrap_or(network_rate),
        latency_seconds: given(question.latency).unwrap_or(latency),
        links_per_second,
        cached_links_per_second,
        cores: work.threads,
    };
    let ram_bytes = question.ram.unwrap_or_else(|| resources.memory_cap());
    let budget = Budget::under_cap(ram_bytes)?;
    let row = |(Wanted { scheme, parts: ranks, .. }, index): (Wanted, usize)| {
        let settings = question.settings(scheme);
        let prediction =
            survey.predict(settings, index, Machines::one_each(ranks, budget), work)?;
        let paper =
            settings.map(|settings| by_the_paper(survey.counts[index].extremes()[1], settings));
        let estimated = estimate(&prediction, scheme, survey.links, &rates);
        Ok(Row {
            scheme,
            ranks,
            fits: prediction.fits,
            paper,
            predicted: prediction.costs(),
            estimated,
            measured: None,
            not_measured: None,
        })
    };
    let rows: Vec<_> = question.cases().map(row).collect::<Result<_>>()?;
    let fewest_ranks = |scheme: SchemeName| match question.settings(scheme) {
        Some(settings) => {
            let fewest = |budget| settings.fewest_processes(survey.pages as usize, budget);
            fewest(budget).filter(|&ranks| ranks == 1).or_else(|| fewest(budget.less(MPI_BYTES)))
        }
        None => rows.iter().any(|row| row.scheme == scheme && row.fits).then_some(1),
    };
    Ok(CostReport {
        inputs: if let Subject::Graph(links) = subject {
            links.paths().map(|path| path.display().to_string()).collect()
        } else {
            Vec::new()
        },
        pages: survey.pages,
        links: survey.links,
        from_counts_alone: matches!(subject, Subject::Counts { .. }),
        precision: if question.precision == Precision::Double { "double" } else { "single" },
        packets: if question.packets == Packets::Combined { "combined" } else { "per-link" },
        split: if question.split == Split::Pages { "pages" } else { "links" },
        ram_bytes,
        rates,
        recommendation: advise(&rows, fewest_ranks),
        rows,
    })
}
