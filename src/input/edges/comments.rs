//! What the comments above an edge list declare: KONECT's `% sym unweighted` and its line of
//! counts, and SNAP's `# Undirected graph`.

use crate::error::{Error, Result};
use crate::input::Syntax;
use crate::input::banners::{is_banner, is_konect, words};
use crate::input::remarks::Remarks;
use crate::input::rows::SIDES;
use crate::input::table::{Dialect, Fields};
use crate::input::text::{IS_A_COMMENT, Text, starts_like_a_label};

#[derive(Default)]
pub struct Comments {
    pub is_konect: bool,
    pub undirected: bool,
    pub bipartite: bool,
    /// The line that gives the number of rows, and that number.
    pub declared_rows: Option<(u64, u64)>,
    /// The last comment and its line. It may name the columns.
    pub last: Option<(u64, Vec<u8>)>,
    /// The first that starts as a label would.
    first_like_a_label: Option<(u64, Vec<u8>)>,
}

impl Comments {
    /// Leaves `text` at its first row.
    pub fn read(text: &mut Text, syntax: &Syntax, remarks: &mut Remarks) -> Result<Self> {
        let (mut comments, path) = (Self::default(), text.path);
        text.skip_comments(|line, comment| {
            let added = comments.add(line, comment.trim_ascii(), syntax, remarks);
            added.map_err(|cause| Error::at_line(path, line, cause))
        })?;
        Ok(comments)
    }

    /// Points out a comment that would pass for a row of `width` fields.
    pub fn warn_of_link(&self, dialect: Dialect, width: usize, remarks: &mut Remarks) {
        let mut fields = Fields::default();
        if let Some((line, comment)) = &self.first_like_a_label
            && fields.split(comment, dialect).is_ok()
            && fields.len() == width
        {
            remarks.warn(*line, IS_A_COMMENT);
        }
    }

    fn add(
        &mut self,
        line: u64,
        comment: &[u8],
        syntax: &Syntax,
        remarks: &mut Remarks,
    ) -> std::result::Result<(), String> {
        if is_banner(comment) {
            return Err("a Matrix Market file is not an edge list; pass --format mtx".into());
        }
        let Some(&mark) = comment.first() else { return Ok(()) };
        self.is_konect |= is_konect(comment);
        let words = words(comment);
        match (mark, words.first().map_or("", String::as_str)) {
            (b'%', "bip") => {
                let sides = format!("`{}1` and `{}1`", SIDES[0], SIDES[1]);
                if let Some(pages) = &syntax.pages {
                    return Err(format!(
                        "a bipartite graph has pages such as {sides}, not the ids of {}",
                        pages.origin
                    ));
                }
                (self.bipartite, self.undirected) = (true, true);
                let note = format!(
                    "the graph is bipartite, so its sides are kept apart, as in {sides}, and each \
                     link counts both ways"
                );
                remarks.note(line, note);
            }
            (b'%', "sym") | (b'#', "undirected") if !syntax.undirected => {
                self.undirected = true;
                remarks.note(line, "the graph is undirected, so each link counts both ways");
            }
            (b'%', count) if self.is_konect && line == 2 && words.len() == 3 => {
                self.declared_rows = count.parse().ok().map(|count| (line, count));
            }
            _ => {}
        }
        if is_konect(comment) && words.get(1).is_some_and(|weights| weights == "dynamic") {
            remarks.warn(line, "the graph is dynamic, and a row that removes a link adds it here");
        }
        if starts_like_a_label(comment) {
            self.first_like_a_label.get_or_insert_with(|| (line, comment.to_vec()));
        }
        self.last = Some((line, comment.to_vec()));
        Ok(())
    }
}
