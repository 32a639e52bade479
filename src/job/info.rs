//! A description of a store, as `info --json` prints it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::paths;
use crate::comm::Cluster;
use crate::error::Result;
use crate::store::{Layout, LinkRules, Split, Store, tiled};

#[derive(Serialize)]
pub struct Info {
    pub format_version: u32,
    pub pages: u64,
    pub links: u64,
    pub dangling: u64,
    /// Pages that are named by text and not by an id.
    pub labels: u64,
    /// Whether a file of names gave the pages theirs.
    pub given_names: bool,
    #[serde(flatten)]
    pub rules: LinkRules,
    /// All files but the manifest together.
    pub bytes: u64,
    pub layouts: Vec<LayoutInfo>,
    pub files: Vec<FileInfo>,
}

#[derive(Serialize)]
pub struct LayoutInfo {
    pub scheme: &'static str,
    #[serde(skip)]
    pub description: String,
    /// All its files together.
    pub bytes: u64,
    pub parts: Vec<PartInfo>,
}

#[derive(Serialize)]
pub struct PartInfo {
    pub file: String,
    pub first_page: u64,
    pub pages: u64,
    pub links: u64,
    pub bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub out_degrees_file: Option<String>,
}

#[derive(Serialize)]
pub struct FileInfo {
    pub file: String,
    pub bytes: u64,
}

impl Info {
    /// The leading process gets it.
    pub fn read(folder: &Path, cluster: Cluster) -> Result<Option<Self>> {
        let store = Store::open_in(cluster, &paths::for_rank(folder, cluster.process()))?;
        let info = store.as_ref().map(Self::of).transpose()?;
        Ok(info.filter(|_| cluster.leads()))
    }

    pub fn of_graph(graph: &super::Graph) -> Result<Self> {
        Self::of(&graph.store)
    }

    fn of(store: &Store) -> Result<Self> {
        let (manifest, inventory) = (store.manifest(), store.inventory()?);
        let files: BTreeMap<_, _> = inventory.iter().flat_map(|(files, _)| files.clone()).collect();
        let layout = |layout: &Layout| {
            let path = |part: usize, file: &str| store.path_within(part, file);
            let bytes =
                |part: usize, file: &str| files.get(&path(part, file)).copied().unwrap_or(0);
            let ranges = layout.ranges();
            // Its links, the file that has them, any for its out-degrees, and all its files.
            let outline = |part: usize| match (layout, layout.parts()) {
                (_, Some((_, entry))) => {
                    let entry = &entry.parts[part];
                    let out_degrees = entry.out_degrees.as_ref().map(|file| file.file.clone());
                    let all = entry.files().map(|file| file.file.clone()).collect();
                    (entry.links, entry.records.file.clone(), out_degrees, all)
                }
                (Layout::Tiled(entry), _) => {
                    let files = tiled::Files::of(part, ranges.count());
                    (
                        entry.parts[part].links,
                        files.links.clone(),
                        None,
                        files.all().cloned().collect(),
                    )
                }
                _ => unreachable!("the other layouts have parts"),
            };
            let (mut parts, mut total) = (Vec::new(), 0);
            for (part, pages) in ranges.ranges().enumerate() {
                let (links, file, out_degrees, all): (_, _, _, Vec<String>) = outline(part);
                total += all.iter().map(|file| bytes(part, file)).sum::<u64>();
                parts.push(PartInfo {
                    file: path(part, &file),
                    first_page: pages.start as u64,
                    pages: pages.len() as u64,
                    links,
                    bytes: bytes(part, &file),
                    out_degrees_file: out_degrees.map(|file| path(part, &file)),
                });
            }
            let description = describe(layout, manifest.links);
            LayoutInfo { scheme: layout.scheme().name(), description, bytes: total, parts }
        };
        Ok(Self {
            format_version: manifest.format_version,
            pages: manifest.pages,
            links: manifest.links,
            dangling: manifest.dangling,
            labels: inventory.iter().map(|(_, labels)| labels).sum(),
            given_names: manifest.names.given,
            rules: manifest.rules,
            bytes: files.values().sum(),
            layouts: manifest.layouts.iter().map(layout).collect(),
            files: files
                .iter()
                .map(|(file, &bytes)| FileInfo { file: file.clone(), bytes })
                .collect(),
        })
    }
}

fn describe(layout: &Layout, links: u64) -> String {
    let (count, split) = (
        layout.ranges().count(),
        match layout.split() {
            Some(Split::Pages) => "with equal pages",
            Some(Split::Links) => "with equal links",
            None => "from a partition",
        },
    );
    let Layout::Tiled(entry) = layout else { return format!("{count} part(s) {split}") };
    format!(
        "{}{} order, {} block(s), {:.1}% inner links",
        if count > 1 { format!("{count} parts {split}, ") } else { String::new() },
        entry.order_name(),
        entry.parts.iter().map(|part| part.blocks).sum::<u64>(),
        100.0 * entry.inner_links() as f64 / links.max(1) as f64,
    )
}
