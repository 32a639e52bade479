//! Telling a link file's format from its content and its name.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::remarks::Remarks;
use super::source::{Source, extension, list_files};
use super::text::{Text, lines};
use super::{Format, Syntax, adjacency};
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::input::banners::{is_banner, is_konect};
use crate::progress::Phase;

/// How files start that are text, and whose lines would pass for links.
const OTHER_TEXTS: [(&str, &str); 9] = [
    ("<?xml", "XML, such as GraphML or GEXF"),
    ("<graphml", "GraphML"),
    ("<!doctype", "a web page"),
    ("<html", "a web page"),
    ("*vertices", "a Pajek file"),
    ("graph [", "GML"),
    ("creator \"", "GML"),
    ("{\"", "JSON"),
    ("version https://git-lfs", "a Git LFS pointer"),
];

/// A file, ready for the reader of its format.
pub enum Input<'a> {
    Table { text: Text<'a>, is_csv: bool },
    Matrix(Text<'a>),
    Adjacency(Text<'a>),
    Pairs(Source<'a>),
    Links(Source<'a>),
    Bv(Source<'a>),
    Parquet(Source<'a>),
}

impl<'a> Input<'a> {
    pub fn detect(
        source: Source<'a>,
        syntax: &Syntax,
        work: &Workspace,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let path = source.path;
        let format =
            syntax.format.map_or_else(|| binary_format(&source), |format| Ok(Some(format)))?;
        let (format, input) = match format {
            Some(format @ Format::Pairs) => (format, Self::Pairs(source)),
            Some(format @ Format::Links) => (format, Self::Links(source)),
            Some(format @ Format::Bv) => (format, Self::Bv(source)),
            Some(format @ Format::Parquet) => (format, Self::Parquet(source)),
            _ => {
                let text = Text::open(source, work)?;
                match format.map_or_else(|| text_format(&text, syntax, remarks), Ok)? {
                    format @ Format::Mtx => (format, Self::Matrix(text)),
                    format @ Format::Adjacency => (format, Self::Adjacency(text)),
                    format => {
                        let is_csv = format == Format::Csv || extension(path) == "csv";
                        (format, Self::Table { text, is_csv })
                    }
                }
            }
        };
        let weight = syntax.weight.as_ref().filter(|_| format != Format::Mtx).map(|_| "--weight");
        match (&input, weight.or(syntax.table_flag())) {
            (Self::Table { .. } | Self::Parquet(_), _) | (_, None) => Ok(input),
            (_, Some(flag)) => {
                let name = format.to_possible_value().unwrap_or_default();
                let cause = format!("the format `{}` has no column for {flag}", name.get_name());
                Err(Error::in_file(path, cause))
            }
        }
    }
}

/// Whether a file that is not named as binary pairs or records is Parquet.
pub fn is_parquet(source: &Source) -> bool {
    source.start().starts_with(b"PAR1\x15") || extension(source.path) == "parquet"
}

fn binary_format(source: &Source) -> Result<Option<Format>> {
    let start = source.start();
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || b" \t\r\n,".contains(byte);
    let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    Ok(match extension(source.path).as_str() {
        "u32" | "links" if !start.is_empty() && start.iter().all(is_numeric) => {
            let cause = "its name says binary, but it starts as text; say which with --format";
            return Err(Error::in_file(source.path, cause));
        }
        "u32" => Some(Format::Pairs),
        "links" => Some(Format::Links),
        "graph" if properties_of(source.path).exists() || start.iter().any(is_binary) => {
            Some(Format::Bv)
        }
        _ => is_parquet(source).then_some(Format::Parquet),
    })
}

fn text_format(text: &Text, syntax: &Syntax, remarks: &mut Remarks) -> Result<Format> {
    let (path, first) = (text.path, first_line(text));
    let starts_with = |mark: &str| {
        first.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark.as_bytes()))
    };
    if let Some((_, kind)) = OTHER_TEXTS.iter().find(|(mark, _)| starts_with(mark)) {
        let cause =
            format!("this looks like {kind}; if it is a list of links, pass --format edges");
        return Err(Error::in_file(path, cause));
    }
    Ok(match extension(path).as_str() {
        _ if is_banner(first) => Format::Mtx,
        "mtx" => Format::Mtx,
        "adj" | "adjlist" | "graph-txt" => Format::Adjacency,
        "v" => return Err(Error::in_file(path, "a .v file lists pages; pass it as --names")),
        "e" if path.with_extension("v").exists() && !syntax.has_names => {
            let list = path.with_extension("v");
            let note = format!("pages without links count only with --names {}", list.display());
            remarks.note(None, note);
            Format::Edges
        }
        _ if adjacency::is_possible(syntax) && adjacency::is_certain(text) => Format::Adjacency,
        _ => Format::Edges,
    })
}

fn first_line<'a>(text: &'a Text) -> &'a [u8] {
    lines(text.start()).map(<[u8]>::trim_ascii).find(|line| !line.is_empty()).unwrap_or_default()
}

/// The `.properties` of a BV graph, whose base name may hold dots.
pub fn properties_of(graph: &Path) -> PathBuf {
    let is_named = graph.extension().is_some_and(|extension| extension == "graph");
    with_suffix(&if is_named { graph.with_extension("") } else { graph.into() }, ".properties")
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut path = path.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

/// The files that `inputs` stand for, each with its size where that is known. A BV graph's base
/// name or `.properties` stands for its `.graph`.
pub fn link_files(inputs: &[PathBuf]) -> Result<Vec<(PathBuf, Option<u64>)>> {
    let graph_of = |path: &Path| match path.extension() {
        Some(extension) if extension == "properties" => Some(path.with_extension("graph")),
        _ => Some(with_suffix(path, ".graph")).filter(|graph| !path.exists() && graph.exists()),
    };
    let mut paths = Vec::new();
    for input in inputs {
        match graph_of(input) {
            Some(graph) if inputs.contains(&graph) => {}
            graph => paths.push(graph.unwrap_or(input.clone())),
        }
    }
    let mut files = list_files(&paths)?;
    files.retain(|(path, _)| graph_of(path).is_none_or(|graph| !graph.exists()));
    Ok(files)
}

/// The id of the first page: 1 if the links are in a format that counts from there, or else 0.
/// A pipe cannot be looked at twice, and counts from 0 unless the user names its format.
pub fn first_id(inputs: &[PathBuf], syntax: &Syntax, work: &Workspace) -> Result<u64> {
    let counts_from_one = |path: &Path| {
        let phase = Phase::default();
        let text = Source::open(path, &phase, work.budget).and_then(|file| Text::open(file, work));
        text.is_ok_and(|text| is_banner(first_line(&text)) || is_konect(first_line(&text)))
    };
    let first = link_files(inputs)?.into_iter().next().filter(|(_, bytes)| bytes.is_some());
    let is_matrix = syntax.format == Some(Format::Mtx);
    Ok(u64::from(is_matrix || first.is_some_and(|(path, _)| counts_from_one(&path))))
}
