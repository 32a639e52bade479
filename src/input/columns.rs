//! Which columns of a table hold its links.

use super::Syntax;
use super::table::{Fields, column_named, find_column, find_pair, list_columns};
use super::text::excerpt;
use crate::page::parse_digits;

/// `destination` comes first: in a crawler's export, `target` is the HTML attribute.
const PAIRS: &[(&str, &str)] = &[
    ("source", "destination"),
    ("source", "target"),
    ("src", "dst"),
    ("from", "to"),
    ("origin", "destination"),
    ("referring", "target"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("follower", "followee"),
    ("follower", "followed"),
    ("caller", "callee"),
];

/// Any of these goes with any target.
const SOURCE_NAMES: &[&str] = &["source", "src", "from", "citing", "startid", "node1", "id1"];
const TARGET_NAMES: &[&str] =
    &["destination", "target", "dst", "dest", "to", "cited", "endid", "node2", "id2"];

pub const WEIGHT_NAMES: &[&str] = &["weight", "score", "count", "value"];

/// The source and target columns, if a row with these fields is a header.
pub fn header_columns<'a>(
    fields: impl Iterator<Item = &'a [u8]> + Clone,
) -> Option<(usize, usize)> {
    let find = |names| find_column(fields.clone(), names);
    let (source, target) =
        find_pair(fields.clone(), PAIRS).or_else(|| find(SOURCE_NAMES).zip(find(TARGET_NAMES)))?;
    Some((source, target)).filter(|_| source != target)
}

/// The columns that the user gave by name.
pub fn names_given(syntax: &Syntax) -> impl Iterator<Item = &String> {
    let columns = [&syntax.source, &syntax.target, &syntax.weight].into_iter().flatten();
    let columns = columns.chain(syntax.filters.iter().map(|(column, _)| column));
    columns.filter(|column| parse_digits(column.as_bytes()).is_none())
}

/// Positions from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Columns {
    pub source: usize,
    pub target: usize,
    pub weight: Option<usize>,
    /// Gephi's `Type`, which says of each link whether it is `Undirected`.
    pub kind: Option<usize>,
    /// In each of these columns, a row must have one of the values.
    pub filters: Vec<(usize, Vec<Vec<u8>>)>,
}

impl Columns {
    pub const FIRST_TWO: Self =
        Self { source: 0, target: 1, weight: None, kind: None, filters: Vec::new() };

    /// The user's choice among `width` columns, and for the rest what the header names.
    pub fn choose(header: Option<&Fields>, width: usize, syntax: &Syntax) -> Result<Self, String> {
        let index = |column: &String| match (parse_digits(column.as_bytes()), header) {
            (Some(position), _) if (1..=width as u64).contains(&position) => {
                Ok(position as usize - 1)
            }
            (Some(_), _) => Err(format!("this row has no column {column}")),
            (None, Some(header)) => column_named(header, column),
            (None, None) => Err(format!("no header names a column `{column}`")),
        };
        let given = |column: &Option<String>| column.as_ref().map(index).transpose();
        let mut columns = Self { weight: given(&syntax.weight)?, ..Self::FIRST_TWO };
        for (column, value) in &syntax.filters {
            let (column, value) = (index(column)?, value.trim_ascii().into());
            match columns.filters.iter_mut().find(|(other, _)| *other == column) {
                Some((_, values)) => values.push(value),
                None => columns.filters.push((column, vec![value])),
            }
        }
        let find = |names| header.and_then(|header| find_column(header.iter(), names));
        let (source, target) = header.and_then(|header| header_columns(header.iter())).unzip();
        let (source, target) =
            (source.or_else(|| find(SOURCE_NAMES)), target.or_else(|| find(TARGET_NAMES)));
        // Without names, the ends are the first two columns unless others could be.
        let is_spare = |column| {
            [columns.weight, find(WEIGHT_NAMES)].contains(&Some(column))
                || columns.filters.iter().any(|(other, _)| *other == column)
        };
        let are_first_two = header.is_none_or(|header| (2..header.len()).all(is_spare));
        let ends = match (given(&syntax.source)?, given(&syntax.target)?) {
            (None, None) => (source, target),
            (Some(source), None) => (Some(source), target.filter(|&target| target != source)),
            (None, Some(target)) => (source.filter(|&source| source != target), Some(target)),
            both => both,
        };
        (columns.source, columns.target) = match ends {
            (Some(source), Some(target)) => (source, target),
            (Some(source), None) if are_first_two => (source, usize::from(source != 1)),
            (None, Some(target)) if are_first_two => (usize::from(target == 0), target),
            (None, None) if are_first_two => (0, 1),
            _ => {
                let names = header.map(list_columns).unwrap_or_default();
                return Err(format!("say with --source and --target where links go; {names}"));
            }
        };
        let ends = [columns.source, columns.target];
        if ends[0] == ends[1] || columns.weight.is_some_and(|weight| ends.contains(&weight)) {
            return Err("the source, the target and the weight need a column each".into());
        }
        columns.kind = header.and_then(|header| column_named(header, "type").ok());
        columns.kind.take_if(|kind| ends.contains(kind));
        Ok(columns)
    }

    /// Every column that is read.
    #[cfg(feature = "parquet")]
    pub fn all(&mut self) -> impl Iterator<Item = &mut usize> {
        let columns = [&mut self.source, &mut self.target].into_iter().chain(&mut self.weight);
        columns.chain(&mut self.kind).chain(self.filters.iter_mut().map(|(column, _)| column))
    }

    /// Where links go, for a note.
    pub fn describe(&self, header: &Fields) -> String {
        let name = |index| format!("column {} (`{}`)", index + 1, excerpt(header.get(index)));
        let weight = self.weight.map(|weight| format!(", weighted by {}", name(weight)));
        let (source, target) = (name(self.source), name(self.target));
        format!("links go from {source} to {target}{}", weight.unwrap_or_default())
    }

    /// A note for the user, if the table has columns that could be weights.
    pub fn ignored_weights(&self, header: Option<&Fields>, width: usize) -> Option<String> {
        if self.weight.is_some() || width <= 2 {
            return None;
        }
        let named = header.and_then(|header| find_column(header.iter(), WEIGHT_NAMES));
        Some(match named.filter(|column| ![self.source, self.target].contains(column)) {
            Some(column) => format!("weights are ignored; --weight {} uses them", column + 1),
            None => format!(
                "links come from 2 of the {width} columns, and without --weight any weights are \
                 ignored"
            ),
        })
    }
}
