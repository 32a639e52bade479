//! The rankings of one run: one for each teleport file.

use std::path::{Path, PathBuf};

use super::paths::must_exist;
use crate::error::{Error, Result};
use crate::input::extension;

/// Each ranking keeps a scratch file or two open until it is written.
const MOST_TOPICS: usize = 256;

/// One ranking to compute.
#[derive(Clone, Debug)]
pub struct Topic {
    /// Of its column in a rank file.
    pub name: String,
    pub place: usize,
    pub teleport: Option<PathBuf>,
}

/// A single ranking is called `score`, and each of several after its file.
pub fn topics(teleports: &[PathBuf]) -> Vec<Topic> {
    let of_file = |(place, path): (usize, &PathBuf)| Topic {
        name: stem(path),
        place,
        teleport: Some(path.clone()),
    };
    match teleports {
        [] | [_] => {
            vec![Topic { name: "score".into(), place: 0, teleport: teleports.first().cloned() }]
        }
        _ => teleports.iter().enumerate().map(of_file).collect(),
    }
}

/// Without the extension, or any for compression after that.
fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let extension = format!(".{}", extension(path));
    let end = name.to_ascii_lowercase().rfind(&extension).filter(|&end| end > 0);
    name[..end.unwrap_or(name.len())].trim().into()
}

pub fn check(teleports: &[PathBuf]) -> Result<()> {
    if teleports.len() > MOST_TOPICS {
        return Err(Error::input(format!(
            "one run takes up to {MOST_TOPICS} teleport files, not {}",
            teleports.len()
        )));
    }
    let topics = topics(teleports);
    for (place, (path, Topic { name, .. })) in teleports.iter().zip(&topics).enumerate() {
        must_exist(path)?;
        let is_taken = name == "page" || topics[..place].iter().any(|other| other.name == *name);
        let cause = if is_taken {
            format!("its scores would be in a second column called `{name}`; rename the file")
        } else if name.is_empty() || name.contains(char::is_control) {
            "its name cannot be that of a column; rename the file".into()
        } else {
            continue;
        };
        return Err(Error::in_file(path, cause));
    }
    Ok(())
}
