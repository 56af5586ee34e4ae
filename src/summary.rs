//! The closing report of a command that changes the hosts.

use std::path::PathBuf;
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};
use plugset_manifest::dirs::Dirs;
use plugset_manifest::paths::Real;
use plugset_manifest::{Host, text, variables};
use plugset_sync::{Change, ChangeKind, HeldBack, LeftBehind, Move, Summary, Unchecked};

use crate::cli::Format;
use crate::context::Context;
use crate::failure::Outcome;
use crate::moves;
use crate::output::{self, Level};

/// Lists what changed on stderr, and as JSON on stdout if that was asked for.
pub fn report(context: &Context, dirs: &Dirs, summary: &Summary, dry_run: bool) -> Outcome {
    list_changes(context, summary);
    if let Some(lock) = &summary.lock_written {
        context.status(&format!(
            "{} {}",
            if dry_run { "Would write" } else { "Wrote" },
            text::one_line(&lock.to_string_lossy())
        ));
    }
    tell_left_behind(context, &summary.left_behind);
    context.status(&totals(summary, dry_run));
    if !dry_run {
        advise(context, dirs, summary);
    }
    if context.global.format == Format::Markdown {
        output::print(&moves::markdown(&summary.moved, &summary.left_behind))?;
    }
    if context.json()? {
        output::print_json(summary)?;
    }
    Ok(ExitCode::SUCCESS)
}

pub fn list_changes(context: &Context, summary: &Summary) {
    for change in &summary.changes {
        context.status(&line(change));
        let moved = summary.moved.iter().filter(|moved| is_about(change, moved));
        moved.for_each(|moved| list_details(context, moved));
    }
    // These are locked for another platform or group, and not installed here.
    let only_locked = summary
        .moved
        .iter()
        .filter(|moved| !summary.changes.iter().any(|change| is_about(change, moved)));
    only_locked.for_each(|moved| list_move(context, moved));
}

fn is_about(change: &Change, moved: &Move) -> bool {
    change.host == moved.host && change.name == moved.name
}

pub fn list_move(context: &Context, moved: &Move) {
    let change = match (&moved.from, &moved.to) {
        (None, _) => ChangeKind::Added,
        (_, None) => ChangeKind::Removed,
        _ => ChangeKind::Changed,
    };
    let Move {
        host,
        name,
        from,
        to,
        ..
    } = moved.clone();
    context.status(&line(&Change {
        host,
        name,
        change,
        from,
        to,
        taken_over: false,
        caveats: String::new(),
    }));
    list_details(context, moved);
}

fn list_details(context: &Context, moved: &Move) {
    for detail in moved
        .compare
        .iter()
        .chain(moved.review.iter().map(|concern| &concern.message))
    {
        context.status(&format!(
            "     {}",
            text::one_line(&plugset_manifest::set::hide_logins(detail))
        ));
    }
}

/// Says which plugins an upgrade did not bring to their newest version, and why.
pub fn tell_left_behind(context: &Context, left_behind: &LeftBehind) {
    tell_unchecked(context, &left_behind.unchecked);
    for HeldBack {
        host,
        name,
        version,
        latest,
        hint,
    } in &left_behind.held_back
    {
        context.say(
            Level::Note,
            &format!(
                "{host}:{name} is held at {version} by its entry, and {latest} is out; {hint}"
            ),
        );
    }
}

pub fn tell_unchecked(context: &Context, unchecked: &[Unchecked]) {
    for Unchecked {
        host,
        name,
        version,
        reason,
    } in unchecked
    {
        let pin = if version.is_empty() {
            String::new()
        } else {
            format!(", and stays at {version}")
        };
        context.say(
            Level::Warning,
            &format!("{host}:{name} could not be checked{pin}: {reason}"),
        );
    }
}

fn line(change: &Change) -> String {
    let (from, to) = (
        change.from.as_deref().unwrap_or_default(),
        change.to.as_deref().unwrap_or_default(),
    );
    let (sign, colour, versions) = match change.change {
        ChangeKind::Added => ('+', AnsiColor::Green, to.to_owned()),
        ChangeKind::Removed => ('-', AnsiColor::Red, from.to_owned()),
        ChangeKind::Repaired => ('~', AnsiColor::Yellow, format!("{to} (repaired)")),
        ChangeKind::Changed if from == to || from.is_empty() => {
            ('~', AnsiColor::Yellow, to.to_owned())
        }
        ChangeKind::Changed => ('~', AnsiColor::Yellow, format!("{from} -> {to}")),
    };
    let style = Style::new().fg_color(Some(colour.into()));
    let plain = format!("{}:{} {}", change.host, change.name, versions.trim_start());
    format!(
        " {style}{sign}{style:#} {}",
        text::one_line(plain.trim_end())
    )
}

pub fn totals(summary: &Summary, dry_run: bool) -> String {
    let LeftBehind {
        held_back,
        unchecked,
    } = &summary.left_behind;
    if summary.changes.is_empty() && !(held_back.is_empty() && unchecked.is_empty()) {
        return format!(
            "Nothing was changed: {} held back, {} not checked",
            held_back.len(),
            unchecked.len()
        );
    }
    let left_out = summary.left_out.len();
    if summary.changes.is_empty() {
        let rest = if left_out > 0 {
            format!(", {left_out} left out")
        } else {
            String::new()
        };
        return format!(
            "Nothing to do: {} up to date{rest}",
            text::count(summary.unchanged, "plugin")
        );
    }
    let word_for = |change: &Change| match change.change {
        _ if change.taken_over => "taken over",
        ChangeKind::Added => "added",
        ChangeKind::Changed => "changed",
        ChangeKind::Repaired => "repaired",
        ChangeKind::Removed => "removed",
    };
    let counts = ["added", "changed", "taken over", "repaired", "removed"].map(|word| {
        (
            summary
                .changes
                .iter()
                .filter(|change| word_for(change) == word)
                .count(),
            word,
        )
    });
    let parts: Vec<_> = counts
        .into_iter()
        .chain([(summary.unchanged, "unchanged"), (left_out, "left out")])
        .filter(|(count, _)| *count > 0)
        .map(|(count, word)| format!("{count} {word}"))
        .collect();
    format!(
        "{}{}",
        if dry_run { "Dry run: " } else { "" },
        parts.join(", ")
    )
}

/// Shows the caveats of new plugins, and says if their host cannot find them.
pub fn advise(context: &Context, dirs: &Dirs, summary: &Summary) {
    for change in summary
        .changes
        .iter()
        .filter(|change| !change.caveats.trim().is_empty())
    {
        context.say(
            Level::Note,
            &format!(
                "{}:{} has caveats:\n{}",
                change.host, change.name, change.caveats
            ),
        );
    }
    let has_new = |host: &&Host| {
        summary
            .changes
            .iter()
            .any(|change| change.host == **host && change.change == ChangeKind::Added)
    };
    // An activated shell enters a project at its next prompt.
    let will_be_entered = context.environment.get(&variables::PLUGSET_SHELL).is_some()
        && dirs
            .root()
            .zip(plugset_sync::project::home(&context.environment).ok())
            .is_some_and(|(root, home)| root.starts_with(home));
    for host in Host::all()
        .iter()
        .filter(|host| has_new(host) && !will_be_entered)
    {
        let Some(programs) = dirs
            .programs(*host)
            .ok()
            .flatten()
            .and_then(|dir| dir.real().ok())
        else {
            continue;
        };
        let is_it = |dir: &PathBuf| dir.real().is_ok_and(|dir| dir == programs);
        if !context
            .environment
            .paths(&variables::PATH)
            .iter()
            .any(is_it)
        {
            let problem = format!(
                "{} is not on PATH, so {host} will not find its plugins",
                programs.display()
            );
            context.say(
                Level::Hint,
                &format!("{problem}; {}", dirs.path_advice(&programs)),
            );
        }
    }
}
