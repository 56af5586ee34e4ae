//! Answers the hook of an activated shell. It comes before the command line is parsed, because a prompt waits for it.

use std::process::ExitCode;

use plugset_manifest::Environment;
use plugset_manifest::variables::PLUGSET_HOOK;

use super::entry::Entry;
use super::{Syntax, watch};
use crate::output::{self, Level};

/// What a subshell passes for the notices that it has had. It would forget one, and then get it again.
const EVERY_NOTICE: &str = "all";

/// The one argument is the list of notices that this shell has had.
pub fn answer_if_asked(environment: &Environment) -> Option<ExitCode> {
    let syntax = match environment.text(&PLUGSET_HOOK)? {
        "fish" => Syntax::Fish,
        "powershell" => Syntax::Powershell,
        _ => Syntax::Sh,
    };
    let told = std::env::args_os().nth(1).unwrap_or_default();
    let told = told.to_string_lossy();
    let entry = Entry::of_current_dir(environment);
    let mut script =
        exports(syntax, &entry) + &watch::function(syntax, environment, &entry.watched);
    if let Some(notice) = entry
        .notice
        .filter(|notice| told != EVERY_NOTICE && !told.contains(&notice.id))
    {
        output::say(Level::Note, &notice.message);
        let told = syntax.quote(&format!("{told},{}", notice.id));
        script += &match syntax {
            Syntax::Sh => format!("_plugset_told={told}\n"),
            Syntax::Fish => format!("set -g _plugset_told {told}\n"),
            Syntax::Powershell => format!("$global:_plugset_told = {told}\n"),
        };
    }
    Some(output::print_bytes(script.as_bytes()).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS))
}

pub fn exports(syntax: Syntax, entry: &Entry) -> String {
    let changes = entry.changes.iter();
    changes
        .map(|(name, value)| syntax.export(name, value.as_deref()))
        .collect()
}
