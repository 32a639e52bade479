//! Where a graph's links come from, and how to read them.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::input::{ByteOrder, Format, Pages, Separator, Syntax};
use crate::ownership::Direction;
use crate::page::{MAX_PAGES, check_page_count};
use crate::store::{Imported, LinkRules, Placement, Repeats, SelfLinks, Share, Store};

/// A graph that several processes have brought together in this one.
#[derive(Clone)]
pub(super) struct Gathered {
    pub graph: Imported,
    /// If it is from a store: that one's placement, and how its layouts hold the links.
    pub placement: Option<Placement>,
    pub held: Vec<Direction>,
}

impl std::fmt::Debug for Gathered {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Gathered")
    }
}

/// Link files or a store, and how to read them.
///
/// Unless [`Links::pages`], [`Links::names`] or the file itself says otherwise, the pages are the ids or
/// labels that appear.
#[derive(Clone, Debug)]
pub struct Links {
    inputs: Vec<PathBuf>,
    syntax: Syntax,
    pages: Option<u64>,
    pub(super) names: Option<PathBuf>,
    repeats: Option<Repeats>,
    self_links: Option<SelfLinks>,
    pub(super) gathered: Option<Box<Gathered>>,
}

impl Links {
    /// A link file, a folder of part files, a store, or `-` for standard input. A path with `{rank}` in
    /// it stands for those with 0, 1, 2 and so on in its place.
    pub fn at(path: impl Into<PathBuf>) -> Self {
        Self {
            inputs: vec![path.into()],
            syntax: Syntax::default(),
            pages: None,
            names: None,
            repeats: None,
            self_links: None,
            gathered: None,
        }
    }

    /// One more file or folder of the same graph.
    pub fn and(mut self, path: impl Into<PathBuf>) -> Self {
        self.inputs.push(path.into());
        self
    }

    /// The format, in place of what the content and the extension suggest.
    pub fn format(mut self, format: Format) -> Self {
        self.syntax.format = Some(format);
        self
    }

    /// The byte order of binary files; little-endian by default.
    pub fn byte_order(mut self, byte_order: ByteOrder) -> Self {
        self.syntax.byte_order = byte_order;
        self
    }

    /// What separates the fields of a table, in place of what its first rows suggest.
    pub fn separator(mut self, separator: Separator) -> Self {
        self.syntax.separator = Some(separator);
        self
    }

    /// Whether a table has a header, in place of what its first rows suggest.
    pub fn header(mut self, header: bool) -> Self {
        self.syntax.header = Some(header);
        self
    }

    /// The column that links come from: a name in the header, in any case, or a position from 1.
    pub fn source(mut self, column: impl Into<String>) -> Self {
        self.syntax.source = Some(column.into());
        self
    }

    /// The column that links go to, given as for [`Links::source`].
    pub fn target(mut self, column: impl Into<String>) -> Self {
        self.syntax.target = Some(column.into());
        self
    }

    /// The column of the links' weights, given as for [`Links::source`]. Without it, all links
    /// weigh the same.
    pub fn weight(mut self, column: impl Into<String>) -> Self {
        self.syntax.weight = Some(column.into());
        self
    }

    /// Keeps only the rows that have `value` in `column`, or another value given for that column.
    pub fn only_where(mut self, column: impl Into<String>, value: impl Into<String>) -> Self {
        self.syntax.filters.push((column.into(), value.into()));
        self
    }

    /// Makes the pages the ids `0..pages`, linked or not.
    pub fn pages(self, pages: u64) -> Self {
        Self { pages: Some(pages), ..self }
    }

    /// A file, or a folder of part files, that lists the pages and may name them: a name on each
    /// line, `id name`, `name id`, ids alone, or a table with a header.
    pub fn names(self, path: impl Into<PathBuf>) -> Self {
        Self { names: Some(path.into()), ..self }
    }

    /// Whether the files have each link the wrong way round.
    pub fn transposed(mut self, transposed: bool) -> Self {
        self.syntax.transposed = transposed;
        self
    }

    /// Whether each link counts both ways.
    pub fn undirected(mut self, undirected: bool) -> Self {
        self.syntax.undirected = undirected;
        self
    }

    /// What a repeated link means; by default it counts once.
    pub fn repeats(self, repeats: Repeats) -> Self {
        Self { repeats: Some(repeats), ..self }
    }

    /// What a link from a page to itself means; by default it is kept.
    pub fn self_links(self, self_links: SelfLinks) -> Self {
        Self { self_links: Some(self_links), ..self }
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.inputs.iter()
    }

    pub(super) fn are_weighted(&self) -> bool {
        self.syntax.weight.is_some()
    }

    pub(super) fn declared_pages(&self) -> Option<usize> {
        self.pages.filter(|&pages| pages <= MAX_PAGES).map(|pages| pages as usize)
    }

    /// All that is read.
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.inputs.iter().chain(&self.names)
    }

    pub(super) fn check_for_a_store(&self, path: &Path) -> Result<()> {
        if self.inputs.len() > 1 {
            return Err(Error::in_file(path, "a store cannot be combined with other inputs"));
        }
        let for_files =
            [("--names", self.names.is_some()), ("--transposed", self.syntax.transposed)];
        let given = for_files.into_iter().find(|(_, is_given)| *is_given).map(|(flag, _)| flag);
        if let Some(flag) = given.or(self.syntax.table_flag()) {
            let cause = format!("{flag} is for link files, not a store; give it to `convert`");
            return Err(Error::in_file(path, cause));
        }
        Ok(())
    }

    /// A store's graph was fixed when it was made, so an option that asks for another is refused.
    pub(super) fn check_against(&self, store: &Store, path: &Path) -> Result<()> {
        let (manifest, rules) = (store.manifest(), store.manifest().rules);
        let is_numbered_from_zero = store.shares().iter().all(Share::has_ids_for_numbers);
        let conflicts = [
            (
                "--pages",
                self.pages.is_some_and(|pages| pages != manifest.pages || !is_numbered_from_zero),
            ),
            ("--weight", self.are_weighted() && !rules.weighted),
            ("--undirected", self.syntax.undirected && !rules.undirected),
            ("--repeats", self.repeats.is_some_and(|repeats| repeats != rules.repeats)),
            (
                "--self-links",
                self.self_links.is_some_and(|self_links| self_links != rules.self_links),
            ),
        ];
        match conflicts.iter().find(|(_, conflicts)| *conflicts) {
            Some((flag, _)) => Err(Error::in_file(
                path,
                format!("this store was not made with that {flag}; convert the links again"),
            )),
            None => Ok(()),
        }
    }

    pub(super) fn rules(&self) -> LinkRules {
        LinkRules {
            repeats: self.repeats.unwrap_or_default(),
            self_links: self.self_links.unwrap_or_default(),
            undirected: self.syntax.undirected,
            weighted: self.are_weighted(),
        }
    }

    pub(super) fn syntax(&self) -> Result<Syntax> {
        self.pages.map_or(Ok(()), check_page_count).map_err(Error::input)?;
        let pages =
            self.pages.map(|pages| Pages { ids: 0..pages, origin: format!("--pages {pages}") });
        Ok(Syntax { has_names: self.names.is_some(), pages, ..self.syntax.clone() })
    }
}
