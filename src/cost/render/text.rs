//! The report for a terminal.

use super::prose;
use super::tables::{self, Table};
use crate::cost::CostReport;
use crate::page::Name;

const WIDTH: usize = 100;

pub fn render(report: &CostReport) -> String {
    let subject = Name::Label(prose::subject(report).as_bytes()).to_string();
    let mut blocks = vec![
        format!("{subject}\n{}", wrap(&prose::recommendation(report))),
        table(&tables::advice(report)),
    ];
    blocks.push(prose::assumptions(report).iter().map(|note| wrap(note)).collect());
    blocks.extend(tables::details(report).iter().map(table));
    blocks.join("\n")
}

fn table(table: &Table) -> String {
    // To save width, only the first of the busiest rank's columns says so.
    let first_busiest = table.header.iter().position(|name| name.starts_with("Busiest: "));
    let shorten = |(column, name): (usize, &&str)| {
        if Some(column) == first_busiest { name } else { name.trim_start_matches("Busiest: ") }
            .to_owned()
    };
    let header: Vec<String> = table.header.iter().enumerate().map(shorten).collect();
    let lines = || std::iter::once(&header).chain(&table.rows);
    let width = |column: usize| lines().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let line = |cells: &Vec<String>| {
        let padded = cells.iter().enumerate().map(|(column, cell)| match (column, width(column)) {
            (0, width) => format!("{cell:<width$}"),
            (_, width) => format!("  {cell:>width$}"),
        });
        padded.chain(["\n".into()]).collect::<String>()
    };
    [format!("{}\n", table.title)]
        .into_iter()
        .chain(lines().map(line))
        .chain(table.notes.iter().map(|note| wrap(note)))
        .collect()
}

fn wrap(text: &str) -> String {
    let (mut wrapped, mut column) = (String::new(), 0);
    for word in text.split(' ') {
        let len = word.chars().count();
        if column > 0 {
            let fits = column + 1 + len <= WIDTH;
            wrapped.push(if fits { ' ' } else { '\n' });
            column = if fits { column + 1 } else { 0 };
        }
        wrapped.push_str(word);
        column += len;
    }
    wrapped + "\n"
}
