//! Shows what the engine is doing: bars on a terminal, and plain lines anywhere else.

use std::io::IsTerminal;
use std::sync::OnceLock;

use indicatif::{HumanBytes, MultiProgress, ProgressBar, ProgressStyle};
use plugset_manifest::{Environment, text, variables};
use plugset_sync::{Event, Reporter, Transfer};

use crate::output::{self, Level};

pub struct Progress {
    quiet: bool,
    verbose: bool,
    /// Made when the first download starts on a terminal.
    bars: OnceLock<MultiProgress>,
    is_dumb_terminal: bool,
}

impl Progress {
    pub fn new(environment: &Environment, quiet: bool, verbose: bool) -> Self {
        Self {
            quiet,
            verbose,
            bars: OnceLock::new(),
            is_dumb_terminal: environment.text(&variables::TERM) == Some("dumb"),
        }
    }

    /// Prints above the bars.
    fn print(&self, print: impl FnOnce()) {
        match self.bars.get() {
            _ if self.quiet => {}
            Some(bars) => bars.suspend(print),
            None => print(),
        }
    }

    pub fn say(&self, level: Level, message: &str) {
        self.print(|| output::say(level, message));
    }

    pub fn status(&self, line: &str) {
        self.print(|| output::status(line));
    }

    fn bar(&self, label: &str, size: Option<u64>) -> Option<ProgressBar> {
        if self.quiet || !std::io::stderr().is_terminal() || self.is_dumb_terminal {
            return None;
        }
        let template = if size.is_some() {
            "{msg:30!} [{bar:28}] {bytes}/{total_bytes}"
        } else {
            "{msg:30!} {bytes}"
        };
        let bar = self
            .bars
            .get_or_init(MultiProgress::new)
            .add(size.map_or_else(ProgressBar::no_length, ProgressBar::new));
        Some(
            bar.with_style(
                ProgressStyle::with_template(template)
                    .ok()?
                    .progress_chars("=> "),
            )
            .with_message(label.to_owned()),
        )
    }
}

impl Reporter for Progress {
    fn event(&self, event: Event<'_>) {
        match event {
            Event::Warning(message) => self.say(Level::Warning, message),
            Event::Note(message) => self.say(Level::Note, message),
            Event::Step(message) => self.status(&text::one_line(message)),
            Event::Detail(message) if self.verbose => {
                self.status(&format!("  | {}", text::one_line(message)))
            }
            Event::Detail(_) => {}
            Event::Waiting(path) => self.say(
                Level::Note,
                &format!(
                    "waiting for another plugset process to finish with {}",
                    path.display()
                ),
            ),
        }
    }

    fn transfer(&self, label: &str, size: Option<u64>) -> Box<dyn Transfer + '_> {
        let label = text::one_line(label).into_owned();
        Box::new(Download {
            bar: self.bar(&label, size),
            progress: self,
            label,
            bytes: 0,
        })
    }
}

struct Download<'a> {
    progress: &'a Progress,
    label: String,
    bar: Option<ProgressBar>,
    bytes: u64,
}

impl Transfer for Download<'_> {
    fn advance(&mut self, bytes: u64) {
        self.bytes += bytes;
        self.bar.iter().for_each(|bar| bar.inc(bytes));
    }

    fn finish(&mut self) {
        if self.bar.is_none() {
            self.progress.status(&format!(
                "Downloaded {} ({})",
                self.label,
                HumanBytes(self.bytes)
            ));
        }
    }
}

impl Drop for Download<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
