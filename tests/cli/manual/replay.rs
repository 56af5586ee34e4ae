//! Does what a page says, from top to bottom in one terminal.

use super::page::{Action, Step};
use super::terminal::{Terminal, Tools};

/// The page, with the real output in its blocks. A step that needs more than `tools` is left to the other test.
pub fn replay(text: &str, steps: &[Step], tools: Tools) -> Result<String, String> {
    let terminal = Terminal::open(tools);
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    let (mut page, mut copied) = (String::new(), 0);
    for step in steps.iter().filter(|step| step.needs <= tools) {
        let block = lines[step.lines.clone()].concat();
        let real = perform(&terminal, step, &block)
            .map_err(|fault| format!("line {}: {fault}", step.lines.start + 1))?;
        // Output belongs to the test with the fewest tools that can make it.
        let is_ours = step.needs == tools;
        page += &lines[copied..step.lines.start].concat();
        page += if is_ours { &real } else { &block };
        copied = step.lines.end;
    }
    Ok(page + &lines[copied..].concat())
}

/// Gives what the block should hold.
fn perform(terminal: &Terminal, step: &Step, block: &str) -> Result<String, String> {
    match &step.action {
        Action::Session => return session(terminal, block, step.exit_code),
        Action::OutputOf(command) => return terminal.run(command, step.exit_code),
        Action::Script => drop(terminal.run(block, step.exit_code)?),
        Action::Unseen(command) => drop(terminal.run(command, step.exit_code)?),
        Action::File(path) => terminal.write(path, block),
    }
    Ok(block.to_owned())
}

fn session(terminal: &Terminal, block: &str, last_exit_code: i32) -> Result<String, String> {
    if !block.starts_with("$ ") {
        return Err("a console block starts with `$ ` and a command".to_owned());
    }
    let commands: Vec<&str> = block
        .lines()
        .filter_map(|line| line.strip_prefix("$ "))
        .collect();
    let mut transcript = String::new();
    for (at, command) in commands.iter().enumerate() {
        let is_last = at + 1 == commands.len();
        let output = terminal.run(command, if is_last { last_exit_code } else { 0 })?;
        transcript += &format!("$ {command}\n{output}");
    }
    Ok(transcript)
}
