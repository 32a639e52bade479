//! A number for every page, in page order, read from a file that names pages as the user does.

use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::Names;
use crate::disk::{RecordSorter, Sequence, Spool, Workspace};
use crate::error::{Error, Result};
use crate::input::{npy, read_values};
use crate::page::Name;
use crate::sum::Sum;

/// What a page that the file does not list means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    UnlistedAreZero,
    AllListed,
}

/// Finite values that are not negative.
pub struct PageValues(pub Sequence<f64>);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Row {
    line: u64,
    value: f64,
}

impl PageValues {
    /// Reads rows of `page value`, or a `.npy` array in page order. `what` names the values.
    pub fn read(
        path: &Path,
        what: &str,
        coverage: Coverage,
        names: &Names,
        work: &Workspace,
    ) -> Result<Self> {
        let mut values = Spool::new(work)?;
        if path.to_string_lossy().to_lowercase().trim_end_matches(".gz").ends_with(".npy") {
            npy::read(path, names.len(), |batch| values.extend(batch))?;
            return values.finish().map(Self);
        }
        let (mut rows, mut key) = (RecordSorter::new(&work.share(3, 4))?, Vec::new());
        read_values(path, what, &work.progress, |line, name, value| {
            key.clear();
            name.append_key(&mut key);
            rows.push(&key, bytemuck::bytes_of(&Row { line, value })).map(drop)
        })?;
        let (mut rows, mut pages) = (rows.finish(&work.share(3, 4))?, names.reader(work)?);
        let unlisted = |name: Name| match coverage {
            Coverage::UnlistedAreZero => Ok(0.0),
            Coverage::AllListed => Err(Error::in_file(path, format!("page {name} has no {what}"))),
        };
        let (mut previous_line, phase) = (0, work.progress.phase("Matching pages", names.len()));
        key.clear();
        while let Some((row_key, row)) = rows.next()? {
            let (name, Row { line, value }) =
                (Name::from_key(row_key), bytemuck::pod_read_unaligned(row));
            if row_key == key {
                let cause =
                    format!("page {name} is listed again, after line {}", line.min(previous_line));
                return Err(Error::at_line(path, line.max(previous_line), cause));
            }
            loop {
                phase.reach_in_steps(values.len());
                match (values.len() < names.len())
                    .then(|| pages.name_of(values.len()))
                    .transpose()?
                {
                    Some(page) if page < name => values.push(unlisted(page)?)?,
                    Some(page) if page == name => break values.push(value)?,
                    _ => {
                        return Err(Error::at_line(
                            path,
                            line,
                            format!("page {name} is not in the graph"),
                        ));
                    }
                }
            }
            row_key.clone_into(&mut key);
            previous_line = line;
        }
        for page in values.len()..names.len() {
            values.push(unlisted(pages.name_of(page)?)?)?;
        }
        values.finish().map(Self)
    }

    /// Reads weights and scales them to sum to 1.
    pub fn distribution(path: &Path, names: &Names, work: &Workspace) -> Result<Self> {
        let Self(weights) = Self::read(path, "weight", Coverage::UnlistedAreZero, names, work)?;
        // Dividing by the largest first keeps the sum finite.
        let (mut largest, mut sum) = (0.0, Sum::default());
        weights.scan(work, |batch| {
            largest = batch.iter().copied().fold(largest, f64::max);
            Ok(())
        })?;
        if largest == 0.0 {
            return Err(Error::in_file(path, "no page has a weight above zero"));
        }
        weights.scan(work, |batch| {
            batch.iter().for_each(|weight| sum.add(weight / largest));
            Ok(())
        })?;
        let scaled = weights.rewrite(work, |batch| {
            batch.iter_mut().for_each(|weight| *weight = *weight / largest / sum.value());
            Ok(batch.len())
        });
        scaled.map(Self)
    }
}
