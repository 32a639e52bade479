//! Making a cost report: count the graph, find the rates, predict, and measure if asked.

mod inspect;
mod measure;
mod partitioned;
mod survey;

use super::placing::Placing;
use super::{Links, Partition, RankOptions, Resources};
use crate::budget::Budget;
use crate::comm::Cluster;
use crate::cost::{
    CostReport, Machines, Origin, Partitioned, Rate, Rates, Row, advise, by_the_paper, estimate,
    probe_disk, probe_network,
};
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::job::pairing::Engine;
use crate::ownership::check_count;
use crate::scheme::in_memory::Holding;
use crate::scheme::streaming::Packets;
use crate::store::{Precision, SchemeName, Split, Wanted};
use survey::Survey;

/// What to cost.
pub enum Subject {
    Graph(Box<Links>),
    Counts { pages: u64, links: u64 },
}

/// What to ask of it. A rate that is `None` is measured where that is possible, or else assumed.
pub struct Question {
    pub schemes: Vec<SchemeName>,
    pub rank_counts: Vec<usize>,
    pub precision: Precision,
    pub packets: Packets,
    /// By default each scheme's own.
    pub split: Option<Split>,
    /// To compare with the ranges; by default the store's own, if it has one.
    pub partition: Option<Partition>,
    /// Each machine's memory cap; by default this process's.
    pub ram: Option<u64>,
    pub disk_rate: Option<f64>,
    pub network_rate: Option<f64>,
    pub latency: Option<f64>,
    pub link_rate: Option<f64>,
    /// Run this many iterations of each scheme on each rank count.
    pub measured_iterations: Option<u64>,
}

impl Question {
    fn check(&self, cluster: Cluster) -> Result<()> {
        Placing { split: None, partition: self.partition.clone().filter(|_| cluster.leads()) }
            .check()?;
        let mut counts = self.rank_counts.iter();
        counts.try_for_each(|&ranks| check_count(ranks, "ranks")).map_err(Error::input)?;
        self.ram.map_or(Ok(()), |ram| Budget::under_cap(ram).map(drop))
    }

    fn split_for(&self, scheme: SchemeName) -> Split {
        self.split.unwrap_or(scheme.default_split())
    }

    /// Puts the rank counts and the schemes in order, once each.
    fn tidy(&mut self) {
        self.rank_counts.sort_unstable();
        self.rank_counts.dedup();
        self.schemes.sort_unstable_by_key(|&scheme| scheme as u8);
        self.schemes.dedup();
    }

    /// Each scheme with each rank count, and that count's index.
    fn cases(&self) -> impl Iterator<Item = (Wanted, usize)> {
        self.schemes.iter().flat_map(move |&scheme| {
            self.rank_counts
                .iter()
                .zip(0..)
                .map(move |(&parts, index)| (Wanted { scheme, parts, split: self.split }, index))
        })
    }

    /// The run that a row describes, with whichever of the settings apply to its scheme.
    fn options(&self, scheme: SchemeName) -> RankOptions {
        let options =
            RankOptions::default().scheme(scheme).iterations(self.measured_iterations.unwrap_or(1));
        let options = self.split.into_iter().fold(options, RankOptions::split);
        match scheme {
            SchemeName::Tiled | SchemeName::Rowwise | SchemeName::Columnwise => options,
            SchemeName::Block => options.precision(self.precision),
            SchemeName::Partition | SchemeName::SplitAccumulate => {
                options.precision(self.precision).packets(self.packets)
            }
        }
    }

    fn engine(&self, scheme: SchemeName) -> Option<Engine> {
        self.options(scheme).engine()
    }
}

/// Every launched process must call this, and the leading one gets the report.
pub fn cost(
    subject: &Subject,
    mut question: Question,
    resources: &Resources,
) -> Result<Option<CostReport>> {
    question.tidy();
    let launched = resources.cluster()?;
    let work = launched.agree(question.check(launched).and_then(|()| resources.workspace()))?;
    let network = (launched.size() > 1).then(|| launched.together(probe_network)).transpose()?;

    let lead = || {
        let survey = Survey::take(subject, &mut question, &work)?;
        predicted_report(subject, &survey, &question, network, resources, &work)
            .map(|report| (survey, report))
    };
    let mut led = launched.lead(lead)?;
    // A partition may have added a rank count, and weights may have ruled out schemes.
    let kept = launched.share_from_leader(Some(
        question.schemes.iter().map(|&scheme| scheme as u8).collect::<Vec<_>>(),
    ))?;
    question.schemes.retain(|&scheme| kept.contains(&(scheme as u8)));
    question.rank_counts = launched.share_from_leader(Some(question.rank_counts))?;
    if question.measured_iterations.is_some() {
        measure::measure_all(
            led.as_mut().map(|(survey, report)| (&*survey, &mut report.rows[..])),
            &question,
            resources,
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
        cores: resources.team()?.threads,
        core_share: resources.core_share()?,
    };
    let ram_bytes = question.ram.unwrap_or_else(|| resources.memory_cap());
    let budget = Budget::under_cap(ram_bytes)?;
    let row = |(Wanted { scheme, parts: ranks, .. }, index): (Wanted, usize)| {
        let engine = question.engine(scheme);
        let prediction =
            survey.predict(engine, (survey, index), Machines::one_each(ranks, budget), work)?;
        let paper = match engine {
            Some(Engine::Streaming(settings)) => {
                Some(by_the_paper(survey.counts[index].extremes()[1], settings))
            }
            _ => None,
        };
        let estimated = estimate(&prediction, scheme, survey.links, &rates);
        let under_partition = |placed: &survey::Placed| {
            let after = survey.predict(
                engine,
                (&placed.survey, 0),
                Machines::one_each(ranks, budget),
                work,
            )?;
            let outlay = (placed.partitioning_seconds, placed.links_moved);
            Ok(Partitioned::new(
                &after,
                estimate(&after, scheme, survey.links, &rates),
                &estimated,
                outlay,
                &rates,
            ))
        };
        let placed =
            survey.placed.iter().find(|placed| (placed.scheme, placed.ranks) == (scheme, ranks));
        Ok(Row {
            partitioned: placed.map(under_partition).transpose()?,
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
    let fewest_ranks = |scheme: SchemeName| {
        let fitting =
            rows.iter().filter(|row| row.scheme == scheme && row.fits).map(|row| row.ranks);
        match question.engine(scheme) {
            Some(Engine::Streaming(settings)) => {
                settings.fewest_processes(survey.pages as usize, budget)
            }
            // Rank counts that were not asked about are taken at their worst halos.
            Some(Engine::InMemory(settings)) => {
                let (pages, links) = (survey.pages as usize, survey.links as usize);
                fitting
                    .chain(settings.fewest_processes(
                        Holding { pages, links, entries: links, has_factors: survey.is_weighted },
                        work.threads,
                        budget,
                    ))
                    .min()
            }
            None => fitting.min(),
        }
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
        split: question.split_for(SchemeName::Partition).name(),
        in_memory_split: question.split_for(SchemeName::Rowwise).name(),
        ram_bytes,
        rates,
        recommendation: advise(&rows, fewest_ranks),
        rows,
    })
}
