//! The command reference is the `--help` of every command.

use plugset_testkit::{Sandbox, in_checkout};

use super::terminal::{SERVER, Terminal, Tools};
use super::{REFERENCE, update};

const INTRODUCTION: &str = "\
# Command reference

<!-- Generated from `--help`. To change it, change the source and see writing-the-manual.md. -->

This page has the `--help` of every command. The global options are listed once, under [plugset](#plugset), and
other commands take them too. [Everyday commands](commands.md) shows the common tasks with their output.
";

const GLOBAL_OPTIONS: &str = "Global options:";

/// A command, such as `plugset cache prune`, and its help.
struct Help {
    command: String,
    text: String,
}

/// The help of `command`, and then that of each command below it.
fn collect(sandbox: &Sandbox, command: &str) -> Vec<Help> {
    let words = command.trim_start_matches("plugset");
    let text = sandbox.run(&format!("{words} --help")).ok().stdout;
    let below: Vec<Help> = subcommands(&text)
        .flat_map(|name| collect(sandbox, &format!("{command} {name}")))
        .collect();
    let command = command.to_owned();
    std::iter::once(Help { command, text })
        .chain(below)
        .collect()
}

fn subcommands(help: &str) -> impl Iterator<Item = &str> {
    help.lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
}

fn without_global_options(help: &str) -> String {
    let mut is_inside = false;
    let is_kept = |line: &&str| {
        if line.starts_with(|c: char| !c.is_whitespace()) {
            is_inside = line.trim_end() == GLOBAL_OPTIONS;
        }
        !is_inside
    };
    help.split_inclusive('\n').filter(is_kept).collect()
}

fn section(Help { command, text }: &Help) -> String {
    let depth = command.split(' ').count();
    let text = match depth {
        1 => text.clone(),
        _ => without_global_options(text),
    };
    let lines: Vec<&str> = text.trim_end().lines().map(str::trim_end).collect();
    let heading = if depth <= 2 { "##" } else { "###" };
    format!(
        "\n{heading} {command}\n\n```text\n{}\n```\n",
        lines.join("\n")
    )
}

fn contents(all: &[Help]) -> String {
    let link = |help: &Help| {
        let name = help.command.strip_prefix("plugset ")?;
        (!name.contains(' ')).then(|| format!("[{name}](#plugset-{name})"))
    };
    let links: Vec<String> = all.iter().filter_map(link).collect();
    format!("\n{}\n", links.join(" ·\n"))
}

#[test]
fn the_reference_is_the_help_of_every_command() {
    let all = collect(&crate::sandbox(), "plugset");
    assert!(all.iter().any(|help| help.command == "plugset cache prune"));
    let sections: String = all.iter().map(section).collect();
    let page = format!("{INTRODUCTION}{}{sections}", contents(&all));
    if let Err(fault) = update::hold(&in_checkout(REFERENCE), &page) {
        panic!("{REFERENCE}: {fault}");
    }
}

/// Each `plugset` command among the examples of a help text, without its comment or the shell syntax around it.
fn examples(help: &str) -> impl Iterator<Item = &str> {
    help.lines()
        .skip_while(|line| *line != "Examples:")
        .filter_map(|line| line.trim_start().split("  ").next())
        .flat_map(|line| line.split(['|', '&', '<', '>', '(', ')']))
        .filter(|command| command.trim_start().starts_with("plugset "))
}

/// Mirrors do not apply to these two servers.
fn on_the_stand_in_server(command: &str) -> String {
    command
        .replace("https://api.example.com", SERVER)
        .replace("registry.example.com", SERVER)
}

/// These examples stand alone and name files that are not there, so they may fail. Bad usage exits with 2.
#[test]
fn no_example_in_the_help_is_bad_usage() {
    let all = collect(&crate::sandbox(), "plugset");
    let commands: Vec<&str> = all.iter().flat_map(|help| examples(&help.text)).collect();
    assert!(commands.len() > 50);
    let terminal = Terminal::open(Tools::Basic);
    let faults: Vec<String> = commands
        .iter()
        .map(|command| on_the_stand_in_server(command))
        .filter_map(|command| terminal.run(&format!("{command} || [ $? -eq 1 ]"), 0).err())
        .collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}
