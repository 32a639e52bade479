//! The report's rows as CSV, in bytes and seconds. It holds no text of the user's.

use crate::cost::amounts::{Amount, Costs};
use crate::cost::{CostReport, Row};

pub fn render(report: &CostReport) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (index, cells) in report.rows.iter().map(cells).enumerate() {
        let header = (index == 0).then(|| writer.write_record(cells.iter().map(|(name, _)| name)));
        header
            .unwrap_or(Ok(()))
            .and(writer.write_record(cells.iter().map(|(_, value)| value)))
            .expect("memory takes any record");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory needs no flushing")).into()
}

/// Each column's name and value; a missing value is empty.
fn cells(row: &Row) -> Vec<(String, String)> {
    fn text(value: Option<impl ToString>) -> String {
        value.map_or(String::new(), |value| value.to_string())
    }
    fn pick<T>(amount: Amount<T>, scope: &str) -> T {
        if scope == "total" { amount.total } else { amount.busiest_rank }
    }
    let (paper, measured, estimated) = (row.paper.as_ref(), row.measured.as_ref(), &row.estimated);
    let mut cells = vec![
        ("scheme".into(), row.scheme.name().into()),
        ("ranks".into(), row.ranks.to_string()),
        ("fits".into(), row.fits.to_string()),
    ];
    for (cost, name) in Costs::<u64>::NAMES.into_iter().enumerate() {
        for scope in ["total", "busiest_rank"] {
            let predicted = pick(row.predicted.amounts()[cost], scope);
            let values = [
                ("paper", text(paper.map(|paper| pick(paper.costs.amounts()[cost], scope)))),
                ("predicted_low", predicted.low.to_string()),
                ("predicted_high", predicted.high.to_string()),
                (
                    "measured",
                    text(measured.map(|measured| pick(measured.costs.amounts()[cost], scope))),
                ),
            ];
            cells.extend(values.map(|(column, value)| (format!("{name}_{scope}_{column}"), value)));
        }
    }
    let (disk, synchronization) = (
        paper.and_then(|paper| paper.disk_best_to_worst),
        paper.and_then(|paper| paper.synchronization_best_to_worst),
    );
    let partitioned = row.partitioned.as_ref();
    let others = [
        ("disk_paper_best", text(disk.map(|case| case.low))),
        ("disk_paper_worst", text(disk.map(|case| case.high))),
        ("synchronization_paper_best", text(synchronization.map(|case| case.low))),
        ("synchronization_paper_worst", text(synchronization.map(|case| case.high))),
        (
            "epsilon_true",
            text(paper.and_then(|paper| paper.epsilon).map(|overhead| overhead.actual)),
        ),
        (
            "epsilon_prime_true",
            text(paper.and_then(|paper| paper.epsilon_prime).map(|overhead| overhead.actual)),
        ),
        ("iteration_seconds_estimated_low", estimated.seconds_per_iteration.low.to_string()),
        ("iteration_seconds_estimated_high", estimated.seconds_per_iteration.high.to_string()),
        (
            "iteration_seconds_measured",
            text(measured.map(|measured| measured.seconds_per_iteration)),
        ),
        ("preprocessing_seconds_estimated", estimated.preprocessing_seconds.high.to_string()),
        (
            "preprocessing_seconds_measured",
            text(measured.map(|measured| measured.preprocessing_seconds)),
        ),
        (
            "partitioned_synchronization_total",
            text(partitioned.map(|after| after.predicted.synchronization.total.high)),
        ),
        (
            "partitioned_iteration_seconds",
            text(partitioned.map(|after| after.estimated.seconds_per_iteration.high)),
        ),
        ("partitioning_outlay_seconds", text(partitioned.map(|after| after.outlay_seconds))),
        (
            "partitioning_pays_after_iterations",
            text(partitioned.and_then(|after| after.pays_after_iterations)),
        ),
    ];
    cells.extend(others.map(|(name, value)| (name.into(), value)));
    cells
}
