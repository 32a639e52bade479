//! Standard error: progress bars on a terminal, notes, warnings and summaries.

use std::collections::HashMap;
use std::io::{IsTerminal, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{HumanDuration, MultiProgress, ProgressBar, ProgressState, ProgressStyle};

use crate::machine::lock;
use crate::progress::{Bar, Observer, Progress};

/// A folder of part files would repeat one note for each; it is shown this many times.
const REPEATS_SHOWN: usize = 2;

#[derive(Clone)]
pub struct Console {
    quiet: bool,
    bars: Option<MultiProgress>,
    /// How often each note has come, by its text after the file and line.
    notes: Arc<Mutex<HashMap<String, usize>>>,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        let bars = (!quiet && std::io::stderr().is_terminal()).then(MultiProgress::new);
        Self { quiet, bars, notes: Arc::default() }
    }

    pub fn progress(&self) -> Progress {
        Progress::to(Arc::new(self.clone()))
    }

    /// Progress for a command whose results may go to the terminal, where bars would garble them.
    pub fn progress_beside(&self, writes_to_standard_output: bool) -> Progress {
        let clashes = writes_to_standard_output && std::io::stdout().is_terminal();
        Self { bars: self.bars.clone().filter(|_| !clashes), ..self.clone() }.progress()
    }

    pub fn summary(&self, text: &str) {
        if !self.quiet {
            self.print(text);
        }
    }

    pub fn clear(&self) {
        let _ = self.bars.as_ref().map(MultiProgress::clear);
    }

    fn print(&self, text: &str) {
        // A closed standard error is no reason to stop the work.
        let print = || drop(writeln!(std::io::stderr(), "{text}"));
        self.bars.as_ref().map_or_else(print, |bars| bars.suspend(print));
    }
}

impl Observer for Console {
    fn begin(&self, name: &str, total: Option<u64>) -> Option<Box<dyn Bar>> {
        let bars = self.bars.as_ref()?;
        let template = match total {
            Some(_) => "{prefix:>18} [{bar:16}] {percent:>3}% {left:>8}  {wide_msg}",
            None => "{prefix:>18} {spinner} {elapsed}",
        };
        let style = ProgressStyle::with_template(template)
            .expect("the template is valid")
            .progress_chars("=> ")
            .with_key("left", |state: &ProgressState, text: &mut dyn std::fmt::Write| {
                // Before anything is done there is nothing to estimate from.
                let _ = (state.pos() > 0)
                    .then(|| write!(text, "{:#} left", HumanDuration(state.eta())));
            });
        let bar = bars.add(
            ProgressBar::new(total.unwrap_or(0)).with_style(style).with_prefix(name.to_owned()),
        );
        bar.enable_steady_tick(Duration::from_millis(200));
        Some(Box::new(TerminalBar(bar)))
    }

    fn note(&self, message: &str) {
        let cause = message.rsplit(": ").next().unwrap_or(message);
        let count =
            *lock(&self.notes).entry(cause.into()).and_modify(|count| *count += 1).or_insert(1);
        match count {
            ..=REPEATS_SHOWN => self.summary(&format!("note: {message}")),
            count if count == REPEATS_SHOWN + 1 => {
                self.summary("note: the same holds for more files")
            }
            _ => {}
        }
    }

    fn warn(&self, message: &str) {
        self.print(&format!("warning: {message}"));
    }
}

struct TerminalBar(ProgressBar);

impl Bar for TerminalBar {
    fn advance(&self, amount: u64) {
        self.0.inc(amount);
    }

    fn describe(&self, status: &str) {
        self.0.set_message(status.to_owned());
    }
}

impl Drop for TerminalBar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// "1 page", "1,234 pages".
pub fn counted(count: u64, singular: &str, plural: &str) -> String {
    format!("{} {}", indicatif::HumanCount(count), if count == 1 { singular } else { plural })
}

pub fn graph_size(pages: u64, links: u64) -> String {
    format!("{} and {}", counted(pages, "page", "pages"), counted(links, "link", "links"))
}

/// An error bound in three digits, rounded up so that it still is one.
pub fn bound(value: f64) -> String {
    let nearest = format!("{value:.2e}");
    match nearest.parse::<f64>() {
        Ok(shown) if shown < value => {
            format!("{:.2e}", shown + 10f64.powf(shown.log10().floor() - 2.0))
        }
        _ => nearest,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_printed_bound_is_rounded_up() {
        assert_eq!(
            [1.231e-7, 9.991e-3, 2.0, 1.0004e-9].map(super::bound),
            ["1.24e-7", "1.00e-2", "2.00e0", "1.01e-9"]
        );
    }
}
