//! The report's tables, in human units, for the terminal and the page alike.

use super::units::{duration, signed_size, span};
use crate::budget::format_size;
use crate::cost::amounts::{Costs, Span};
use crate::cost::paper::{Overhead, Paper};
use crate::cost::{CostReport, Partitioned, Row};

/// Stands in a cell that has no value.
const NONE: &str = "-";

pub struct Table {
    pub title: &'static str,
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
    pub notes: Vec<String>,
}

type Column<'a> = (&'static str, &'a dyn Fn(&Row) -> Option<String>);

impl Table {
    /// A line for each row that has a value, without the columns that have none.
    fn of(report: &CostReport, title: &'static str, columns: &[Column]) -> Self {
        let columns: Vec<_> = columns
            .iter()
            .filter(|(_, cell)| report.rows.iter().any(|row| cell(row).is_some()))
            .collect();
        let line = |row: &Row| {
            let cells = columns.iter().map(|(_, cell)| cell(row).unwrap_or(NONE.into()));
            [row.scheme.name().into(), row.ranks.to_string()].into_iter().chain(cells).collect()
        };
        let rows = report
            .rows
            .iter()
            .filter(|row| columns.iter().any(|(_, cell)| cell(row).is_some()))
            .map(line)
            .collect();
        Self {
            title,
            header: ["Scheme", "Ranks"]
                .into_iter()
                .chain(columns.iter().map(|(name, _)| *name))
                .collect(),
            rows,
            notes: Vec::new(),
        }
    }
}

pub fn advice(report: &CostReport) -> Table {
    let line = |advice: &crate::cost::report::SchemeAdvice| {
        let count = |count: Option<usize>| count.map_or(NONE.into(), |count| count.to_string());
        let time =
            advice.best.map_or(NONE.into(), |best| span(best.seconds_per_iteration, duration));
        let counts = [
            advice.fewest_ranks_that_fit,
            advice.best.map(|best| best.ranks),
            advice.stops_helping_after,
        ]
        .map(count);
        [advice.scheme.name().into()].into_iter().chain(counts).chain([time]).collect()
    };
    Table {
        title: "Each scheme at its best",
        header: vec!["Scheme", "Fewest ranks that fit", "Best ranks", "No gain beyond", "Iteration"],
        rows: report.recommendation.schemes.iter().map(line).collect(),
        notes: vec!["The best count is the smallest of those asked about that comes within a tenth of the least time.".into()],
    }
}

/// Every table but the advice.
pub fn details(report: &CostReport) -> Vec<Table> {
    let titles =
        ["Disk I/O in one iteration", "Memory for vectors", "Synchronization in one iteration"];
    let mut tables: Vec<_> =
        titles.into_iter().enumerate().map(|(cost, title)| bytes(report, cost, title)).collect();
    tables.extend([times(report), partitioning(report), papers_cases(report)]);
    tables.retain(|table| !table.rows.is_empty());
    tables
}

/// `cost` is an index into [`Costs::amounts`].
fn bytes(report: &CostReport, cost: usize, title: &'static str) -> Table {
    let paper = |row: &Row| row.paper.as_ref().map(|paper| paper.costs.amounts()[cost]);
    let predicted = |row: &Row| Costs::amounts(&row.predicted)[cost];
    let measured = |row: &Row| row.measured.as_ref().map(|measured| measured.costs.amounts()[cost]);
    let columns: [Column; 6] = [
        ("Paper", &|row| paper(row).map(|amount| signed_size(amount.total))),
        ("Predicted", &|row| Some(span(predicted(row).total, format_size))),
        ("Measured", &|row| measured(row).map(|amount| format_size(amount.total))),
        ("Busiest: paper", &|row| paper(row).map(|amount| signed_size(amount.busiest_rank))),
        ("Busiest: predicted", &|row| Some(span(predicted(row).busiest_rank, format_size))),
        ("Busiest: measured", &|row| measured(row).map(|amount| format_size(amount.busiest_rank))),
    ];
    Table::of(report, title, &columns)
}

fn times(report: &CostReport) -> Table {
    let columns: [Column; 8] = [
        ("Fits", &|row| Some(if row.fits { "yes" } else { "no" }.into())),
        ("Iteration", &|row| Some(span(row.estimated.seconds_per_iteration, duration))),
        ("Compute", &|row| Some(duration(row.estimated.compute_seconds))),
        ("Disk", &|row| Some(duration(row.estimated.disk_seconds))),
        ("Network", &|row| Some(duration(row.estimated.network_seconds))),
        ("Measured", &|row| {
            row.measured.as_ref().map(|measured| duration(measured.seconds_per_iteration))
        }),
        ("Preprocessing", &|row| Some(span(row.estimated.preprocessing_seconds, duration))),
        ("Measured", &|row| {
            row.measured.as_ref().map(|measured| duration(measured.preprocessing_seconds))
        }),
    ];
    let skipped = |row: &Row| {
        Some(format!(
            "{} on {} rank(s) was not measured: {}.",
            row.scheme.name(),
            row.ranks,
            row.not_measured.as_ref()?
        ))
    };
    let general = "Times are estimates unless measured. Compute, disk and network are the parts of an iteration at its longest.";
    Table {
        notes: [general.into()].into_iter().chain(report.rows.iter().filter_map(skipped)).collect(),
        ..Table::of(report, "Time", &columns)
    }
}

fn partitioning(report: &CostReport) -> Table {
    let sent = |costs: &Costs<Span<u64>>| span(costs.synchronization.total, format_size);
    let after =
        |row: &Row, cell: &dyn Fn(&Partitioned) -> String| row.partitioned.as_ref().map(cell);
    let columns: [Column; 6] = [
        ("Sent: before", &|row| after(row, &|_| sent(&row.predicted))),
        ("after", &|row| after(row, &|after| sent(&after.predicted))),
        ("Iteration: before", &|row| {
            after(row, &|_| span(row.estimated.seconds_per_iteration, duration))
        }),
        ("after", &|row| {
            after(row, &|after| span(after.estimated.seconds_per_iteration, duration))
        }),
        ("Outlay", &|row| after(row, &|after| duration(after.outlay_seconds))),
        ("Pays after", &|row| {
            after(row, &|after| {
                after.pays_after_iterations.map_or("never".into(), |count| count.to_string())
            })
        }),
    ];
    let note = "Before is with ranges of pages. The outlay is partitioning, unless the partition was given, moving the links, and building the layout again; the last column counts the iterations that save as much.";
    Table { notes: vec![note.into()], ..Table::of(report, "Partitioning", &columns) }
}

fn papers_cases(report: &CostReport) -> Table {
    let case = |row: &Row, pick: fn(&Paper) -> Option<Span<i64>>| {
        row.paper.as_ref().and_then(pick).map(|case| span(case, signed_size))
    };
    let overhead = |row: &Row, pick: fn(&Paper) -> Option<Overhead>| {
        let overhead = row.paper.as_ref().and_then(pick).filter(|_| !report.from_counts_alone)?;
        Some(format!("{} / {:.3}", overhead.guessed, overhead.actual))
    };
    let columns: [Column; 4] = [
        ("Disk I/O, best to worst", &|row| case(row, |paper| paper.disk_best_to_worst)),
        ("Synchronization, best to worst", &|row| {
            case(row, |paper| paper.synchronization_best_to_worst)
        }),
        ("ε, guessed / true", &|row| overhead(row, |paper| paper.epsilon)),
        ("ε′, guessed / true", &|row| overhead(row, |paper| paper.epsilon_prime)),
    ];
    let why = |rows: &[Row]| {
        let row = rows.last()?;
        let reasons =
            Some(&row.paper.as_ref()?.differs_because).filter(|reasons| !reasons.is_empty())?;
        Some(format!("The paper's column for {} differs because {reasons}.", row.scheme.name()))
    };
    let general = "The best case is separate equal clusters, and the worst a complete graph (equations 11 to 18). These count a packet entry as one score, so real costs can lie above them.";
    let notes = [general.into()].into_iter().chain(report.by_scheme().filter_map(why)).collect();
    Table { notes, ..Table::of(report, "The paper's cases and overheads", &columns) }
}
