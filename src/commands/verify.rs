//! `plugset verify`

use std::collections::BTreeSet;
use std::process::ExitCode;

use plugset_manifest::text;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};

/// How many of one plugin's problems the text report lists.
const SHOWN: usize = 20;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
It also checks Grafana signatures, and that what the lock lists is installed. `plugset sync` repairs what it finds.

Examples:
  plugset verify --root .plugins")]
pub struct Args {}

pub fn run(context: &Context, _: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.optional_set()?);
    let manager = context.manager_in(context.dirs_for(set.as_ref()))?;
    let verdicts = manager.verify(&manager.session_to_read()?, set.as_ref())?;
    let damaged = verdicts
        .iter()
        .filter(|verdict| !verdict.problems.is_empty())
        .count();
    if json {
        output::print_json(&serde_json::json!({"ok": damaged == 0, "plugins": verdicts}))?;
    }
    for verdict in &verdicts {
        let label = format!("{}:{}", verdict.host, verdict.name);
        if let Some(signature) = verdict
            .signature
            .as_ref()
            .filter(|_| context.global.verbose > 0)
        {
            context.say(Level::Note, &format!("{label}: signature: {signature}"));
        }
        let rest = verdict
            .problems
            .len()
            .checked_sub(SHOWN)
            .filter(|rest| *rest > 0)
            .map(|rest| format!("and {rest} more"));
        for problem in verdict
            .problems
            .iter()
            .take(SHOWN)
            .chain(&rest)
            .filter(|_| !json)
        {
            output::print(&format!(
                "{}\n",
                text::one_line(&format!("{label}: {problem}"))
            ))?;
        }
    }
    if damaged > 0 {
        let message = format!(
            "{damaged} of {} failed verification",
            text::count(verdicts.len(), "plugin")
        );
        let failed = verdicts
            .iter()
            .filter(|verdict| !verdict.problems.is_empty());
        let remedies: BTreeSet<&str> = failed.map(|verdict| verdict.remedy.as_str()).collect();
        return Err(
            Failure::new("not-whole", message).with_hint(Vec::from_iter(remedies).join("; "))
        );
    }
    context.status(&format!(
        "Verified {}",
        text::count(verdicts.len(), "plugin")
    ));
    Ok(ExitCode::SUCCESS)
}
