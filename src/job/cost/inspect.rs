//! From a cost report's subject to its survey: importing it, probing the machine, and building the tiled layout.

use super::partitioned::survey_partitions;
use super::survey::Survey;
use super::{Question, Subject};
use crate::comm::Cluster;
use crate::cost::probe_links;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::job::source::Source;
use crate::page::MAX_PAGES;
use crate::store::parts::choose_ranges;
use crate::store::{SchemeName, StoreWriter, Wanted};

/// More links than this would overflow the byte counts.
const MAX_LINKS: u64 = 1 << 50;

impl Survey {
    pub fn take(subject: &Subject, question: &mut Question, work: &Workspace) -> Result<Self> {
        let links = match *subject {
            Subject::Graph(ref links) => links,
            Subject::Counts { pages, links }
                if (1..=MAX_PAGES).contains(&pages) && (1..=MAX_LINKS).contains(&links) =>
            {
                return Ok(Self::of_totals(pages, links, &question.rank_counts));
            }
            Subject::Counts { .. } => {
                return Err(Error::input(format!(
                    "there must be from 1 to {MAX_PAGES} pages, and from 1 to {MAX_LINKS} links"
                )));
            }
        };
        let source = Source::find(links, Cluster::ALONE)?;
        let graph = source.import(work)?;
        if graph.links.is_weighted() {
            let asked = std::mem::take(&mut question.schemes);
            question.schemes.extend(asked.iter().filter(|scheme| scheme.has_room_for_weights()));
            asked[0].check_weights(question.schemes.is_empty())?;
            work.progress.note(
                "the disk-streaming schemes take no weights, and the others' times are estimated as without them",
            );
        }
        let placed = survey_partitions(&graph, &source, question, work)?;
        let mut survey = Self::of_totals(
            graph.links.pages as u64,
            graph.links.links.len(),
            &question.rank_counts,
        );
        let ranges = |direction, split, work: &Workspace| {
            choose_ranges(
                &graph.links,
                &graph.names.spread(),
                direction,
                &question.rank_counts,
                split,
                work,
            )
        };
        survey.count(&graph.links, &question.schemes, question, &ranges, work)?;
        (survey.placed, survey.is_weighted) = (placed, graph.links.is_weighted());
        survey.link_rates =
            question.link_rate.is_none().then(|| probe_links(&graph.links, work)).transpose()?;
        survey.graph = question.measured_iterations.map(|_| graph.on_disk(work)).transpose()?;
        if question.schemes.contains(&SchemeName::Tiled) {
            let wanted = Wanted { scheme: SchemeName::Tiled, parts: 1, split: None };
            let build =
                || StoreWriter::temporary(work)?.write(graph, &[wanted], work)?.publish(work);
            let kept = source.store().cloned().filter(|store| {
                store.layout(&wanted).is_some() && store.manifest().placement.is_none()
            });
            survey.tiled = Some(kept.map_or_else(build, Ok)?);
        }
        Ok(survey)
    }
}
