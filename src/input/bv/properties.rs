//! The `.properties` beside a BV graph: its size and how it is coded.

use std::collections::HashMap;
use std::path::Path;

use dsi_bitstream::prelude::{BE, Codes, LE};
use webgraph::prelude::CompFlags;

use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::input::for_each_row;
use crate::page::{MAX_PAGES, check_page_count};

/// The keys that matter. A file has many more, which are statistics.
const KEYS: [&str; 9] = [
    "graphclass",
    "version",
    "endianness",
    "nodes",
    "arcs",
    "windowsize",
    "minintervallength",
    "zetak",
    "compressionflags",
];

/// The usual window is 7.
const MAX_WINDOW: usize = 1 << 12;

pub struct Properties {
    pub nodes: u64,
    pub arcs: u64,
    pub is_big_endian: bool,
    pub flags: CompFlags,
    pub block_counts: Codes,
}

impl Properties {
    pub fn read(path: &Path, work: &Workspace) -> Result<Self> {
        if !path.exists() {
            return Err(Error::in_file(path, "no such file, and a BV graph needs it"));
        }
        let mut map = HashMap::new();
        for_each_row(path, work, |_, row| {
            let row = String::from_utf8_lossy(row);
            if let Some((key, value)) =
                row.split_once(['=', ':']).filter(|(key, _)| KEYS.contains(&key.trim()))
            {
                map.insert(key.trim().into(), value.trim().into());
            }
            Ok(())
        })?;
        Self::parse(map).map_err(|cause| Error::in_file(path, cause))
    }

    fn parse(mut map: HashMap<String, String>) -> std::result::Result<Self, String> {
        let number = |key: &str| {
            let value = map.get(key).ok_or(format!("`{key}` is missing"))?;
            value
                .parse::<u64>()
                .map_err(|_| format!("`{key}` is `{}`, not a number", value.escape_debug()))
        };
        if let Some(class) =
            map.get("graphclass").filter(|class| !class.to_lowercase().ends_with("bvgraph"))
        {
            return Err(format!(
                "the graph's class is {}, and only BVGraph is read",
                class.escape_debug()
            ));
        }
        let (nodes, arcs) = (number("nodes")?, number("arcs")?);
        check_page_count(nodes)?;
        if map.contains_key("version") && number("version")? > 1 {
            return Err("only versions 0 and 1 of the format are read".into());
        }
        if number("windowsize")? > MAX_WINDOW as u64 || number("minintervallength")? > MAX_PAGES {
            return Err("`windowsize` or `minintervallength` is too large".into());
        }
        // Java writes spaces between flags, gives block counts a code of their own, and applies
        // `zetak` to residuals that have no flag. The crate does none of this.
        let listed = map.remove("compressionflags").unwrap_or_default();
        let (mut flags, mut block_counts) = (vec!["RESIDUALS_ZETA"], None);
        for flag in listed.split('|').map(str::trim).filter(|flag| !flag.is_empty()) {
            match flag.strip_prefix("BLOCK_COUNT_") {
                Some(code) => {
                    block_counts = Some(
                        CompFlags::code_from_str(code, 3).ok_or("unknown code for block counts")?,
                    )
                }
                None if flag.starts_with("OFFSETS_") => {}
                None => flags.push(flag),
            }
        }
        map.insert("compressionflags".into(), flags.join("|"));
        let is_big_endian = map.get("endianness").is_none_or(|order| order != "little");
        let parse = if is_big_endian {
            CompFlags::from_properties::<BE>
        } else {
            CompFlags::from_properties::<LE>
        };
        let flags =
            parse(&map).map_err(|cause| format!("the graph's codes cannot be read: {cause}"))?;
        // Only the crate writes `endianness`.
        let usual = if map.contains_key("endianness") { flags.blocks } else { Codes::Gamma };
        Ok(Self { nodes, arcs, is_big_endian, flags, block_counts: block_counts.unwrap_or(usual) })
    }
}
