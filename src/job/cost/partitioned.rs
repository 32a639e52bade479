//! The rows of a cost report again, under a partition.

use super::Question;
use super::survey::{Placed, Survey};
use crate::disk::Workspace;
use crate::error::Result;
use crate::job::placing::{Partition, Placing, partition_by_sites};
use crate::job::source::Source;
use crate::ownership::Direction;
use crate::store::parts::choose_ranges;
use crate::store::{Imported, Placement};

/// Counts the graph under the question's partition, or else the store's. A given partition's number
/// of parts joins the question's rank counts.
pub fn survey_partitions(
    graph: &Imported,
    source: &Source,
    question: &mut Question,
    work: &Workspace,
) -> Result<Vec<Placed>> {
    let spare = graph.links.beside(work);
    let placing = Placing { split: question.split, partition: question.partition.clone() };
    let given = placing.look_up(None, &graph.names, source, &spare)?;
    let counts = match (&given, &question.partition) {
        (Some(placement), Some(_)) => vec![placement.parts()],
        (Some(placement), None) => question
            .rank_counts
            .iter()
            .copied()
            .filter(|&ranks| ranks == placement.parts())
            .collect(),
        (None, Some(Partition::Auto)) => {
            question.rank_counts.iter().copied().filter(|&ranks| ranks > 1).collect()
        }
        (None, _) => Vec::new(),
    };
    question.rank_counts.extend(&counts);
    question.tidy();
    let mut placed = Vec::new();
    for (ranks, direction) in counts.into_iter().flat_map(|ranks| {
        [Direction::Columnwise, Direction::Rowwise].map(|direction| (ranks, direction))
    }) {
        let schemes: Vec<_> = question
            .schemes
            .iter()
            .copied()
            .filter(|scheme| scheme.direction() == direction)
            .collect();
        if schemes.is_empty() {
            continue;
        }
        let (placement, partitioning_seconds) = given.clone().map_or_else(
            || partition_by_sites(graph, ranks, direction, work),
            |given| Ok((given, 0.0)),
        )?;
        let renumbered = placement.renumber(graph.links.clone(), work)?;
        let mut survey =
            Survey::of_totals(graph.links.pages as u64, graph.links.links.len(), &[ranks]);
        survey.count(
            &renumbered,
            &schemes,
            question,
            &|_, _, _| Ok(vec![placement.ranges.clone()]),
            &spare,
        )?;
        drop(renumbered);
        let survey = std::sync::Arc::new(survey);
        for scheme in schemes {
            let ranges = choose_ranges(
                &graph.links,
                &graph.names.spread(),
                direction,
                &[ranks],
                question.split.unwrap_or(scheme.default_split()),
                work,
            )?;
            let links_moved = placement.links_moved(
                direction,
                (&Placement::of_ranges(&ranges[0], work)?, direction),
                &graph.links,
                &spare,
            )?;
            placed.push(Placed {
                scheme,
                ranks,
                survey: survey.clone(),
                links_moved,
                partitioning_seconds,
            });
        }
    }
    Ok(placed)
}
