//! The cost report as text, CSV, JSON or HTML.

mod chart;
mod csv_file;
mod html;
mod prose;
mod tables;
mod text;
mod units;

use std::path::Path;

use super::CostReport;
use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub enum Form {
    Text,
    Csv,
    Json,
    Html,
}

impl Form {
    /// The form for a file with this `extension`, in lower case.
    pub fn of(path: &Path, extension: &str) -> Result<Self> {
        match extension {
            "txt" | "" => Ok(Self::Text),
            "csv" => Ok(Self::Csv),
            "json" => Ok(Self::Json),
            "html" | "htm" => Ok(Self::Html),
            other => Err(Error::in_file(
                path,
                format!(
                    "a cost report cannot be written as .{other}; use .html, .json, .csv or .txt"
                ),
            )),
        }
    }

    pub fn render(self, report: &CostReport) -> String {
        match self {
            Self::Text => text::render(report),
            Self::Csv => csv_file::render(report),
            Self::Json => {
                serde_json::to_string_pretty(report).expect("a report is plain data") + "\n"
            }
            Self::Html => html::render(report),
        }
    }
}
