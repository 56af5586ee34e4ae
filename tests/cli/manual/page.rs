//! Reads a page's code blocks and `<!-- test: .. -->` markers as a list of steps.

use std::ops::Range;

use super::terminal::Tools;

#[derive(Debug)]
pub enum Action {
    /// A `console` block: commands after `$ `, each followed by what it prints.
    Session,
    /// An `sh` block: commands whose output the page leaves out.
    Script,
    /// The block is the content of this file.
    File(String),
    /// The block is what this command prints.
    OutputOf(String),
    /// A command that the reader does not see. It has no block.
    Unseen(String),
}

#[derive(Debug)]
pub struct Step {
    pub action: Action,
    /// The lines of the page between the fences, counted from 0.
    pub lines: Range<usize>,
    pub needs: Tools,
    /// The exit code of the step's last command. The others must succeed.
    pub exit_code: i32,
}

/// What the markers have said of the next step.
#[derive(Debug, Default, PartialEq)]
struct Markers<'a> {
    file: Option<&'a str>,
    output_of: Option<&'a str>,
    is_not_run: bool,
    needs: Tools,
    exit_code: i32,
}

impl<'a> Markers<'a> {
    fn add(&mut self, marker: &'a str) -> Result<(), String> {
        match marker.split_once(": ") {
            Some(("file", path)) => self.file = Some(path),
            Some(("output of", command)) => self.output_of = Some(command),
            Some(("not run", reason)) if !reason.trim().is_empty() => self.is_not_run = true,
            Some(("needs", "stock tools")) => self.needs = Tools::Stock,
            Some(("exits", code)) => {
                self.exit_code = code.parse().map_err(|_| "the exit code is no number")?;
            }
            _ => return Err(format!("`{marker}` is no marker")),
        }
        Ok(())
    }

    fn action_for(&self, language: &str) -> Result<Action, String> {
        match (self.file, self.output_of, language) {
            (Some(path), ..) => Ok(Action::File(path.to_owned())),
            (_, Some(command), _) => Ok(Action::OutputOf(command.to_owned())),
            (.., "console") => Ok(Action::Session),
            (.., "sh") => Ok(Action::Script),
            _ => Err("this block is not run, and no marker says why".to_owned()),
        }
    }

    fn into_step(self, action: Action, lines: Range<usize>) -> Step {
        Step {
            action,
            lines,
            needs: self.needs,
            exit_code: self.exit_code,
        }
    }
}

fn marker_in(line: &str) -> Option<&str> {
    line.strip_prefix("<!-- test: ")?.strip_suffix(" -->")
}

fn is_fence(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '>']);
    line.starts_with("```") || line.starts_with("~~~")
}

pub fn parse(text: &str) -> Result<Vec<Step>, String> {
    let (mut steps, mut markers) = (Vec::new(), Markers::default());
    let mut lines = text.lines().enumerate();
    while let Some((at, line)) = lines.next() {
        let here = |fault: String| format!("line {}: {fault}", at + 1);
        if let Some(marker) = marker_in(line) {
            match marker.strip_prefix("step: ") {
                Some(command) => {
                    let action = Action::Unseen(command.to_owned());
                    steps.push(std::mem::take(&mut markers).into_step(action, at..at));
                }
                None => markers.add(marker).map_err(here)?,
            }
        } else if is_fence(line) {
            let closing = lines.find(|(_, line)| is_fence(line));
            let (end, _) = closing.ok_or_else(|| here("the block has no end".to_owned()))?;
            let markers = std::mem::take(&mut markers);
            if !markers.is_not_run {
                let action = markers.action_for(line.trim_start_matches('`'));
                steps.push(markers.into_step(action.map_err(here)?, at + 1..end));
            }
        } else if markers != Markers::default() {
            return Err(here("no block follows the marker".to_owned()));
        }
    }
    Ok(steps)
}
