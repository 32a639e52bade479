//! The report as one page that needs nothing else. All text goes through [`escape`].

use super::chart::FIGURES;
use super::prose;
use super::tables::{self, Table};
use crate::cost::CostReport;

const KEY: &str = "Sizes are totals over all ranks. Lines are predictions or, for times, estimates; a band is a range; rings are measurements.";

pub fn render(report: &CostReport) -> String {
    let (subject, recommendation, style) = (
        escape(&prose::subject(report)),
        escape(&prose::recommendation(report)),
        include_str!("page.css"),
    );
    let (advice, assumptions) =
        (table(&tables::advice(report)), elements("li", &prose::assumptions(report)));
    let figure = |figure: &super::chart::Figure| {
        format!(
            "<figure><figcaption>{}</figcaption>\n{}</figure>\n",
            figure.title,
            figure.svg(report)
        )
    };
    let (figures, details): (String, String) =
        (FIGURES.iter().map(figure).collect(), tables::details(report).iter().map(table).collect());
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>The cost of ranking {subject}</title>
<style>
{style}</style>
</head>
<body>
<h1>{recommendation}</h1>
<p>{subject}</p>
{advice}<ul class="quiet">{assumptions}</ul>
<h2>Figures</h2>
<p class="quiet">{KEY}</p>
<div class="figures">
{figures}</div>
{details}<p class="quiet">The paper is Manaskasemsak and Rungsawang, “An Efficient Partition-Based Parallel PageRank Algorithm”.</p>
</body>
</html>
"#
    )
}

fn table(table: &Table) -> String {
    let rows: String =
        table.rows.iter().map(|cells| format!("<tr>{}</tr>\n", elements("td", cells))).collect();
    let (title, header, notes) =
        (escape(table.title), elements("th", &table.header), elements("p", &table.notes));
    format!(
        "<h2>{title}</h2>\n<div class=\"scroll\" tabindex=\"0\"><table>\n<tr>{header}</tr>\n{rows}</table></div>\n<div class=\"quiet\">{notes}</div>\n"
    )
}

fn elements(tag: &str, texts: &[impl AsRef<str>]) -> String {
    texts.iter().map(|text| format!("<{tag}>{}</{tag}>", escape(text.as_ref()))).collect()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
