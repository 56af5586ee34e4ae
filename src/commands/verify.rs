//! `plugset verify`

use std::collections::BTreeSet;
use std::process::ExitCode;

use plugset_manifest::text;
use plugset_sync::look::verify::Verified;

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
    let failure = failure(&verdicts);
    if json {
        let mut report = serde_json::json!({"ok": failure.is_none(), "plugins": verdicts});
        if let Some(failure) = &failure {
            report["errors"] = failure.errors_as_json();
        }
        output::print_json(&report)?;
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
    failure.map_or(Ok(()), Err)?;
    context.status(&format!(
        "Verified {}",
        text::count(verdicts.len(), "plugin")
    ));
    Ok(ExitCode::SUCCESS)
}

fn failure(verdicts: &[Verified]) -> Option<Failure> {
    let failed: Vec<_> = verdicts
        .iter()
        .filter(|verdict| !verdict.problems.is_empty())
        .collect();
    let message = format!(
        "{} of {} failed verification",
        failed.len(),
        text::count(verdicts.len(), "plugin")
    );
    let remedies: BTreeSet<&str> = failed
        .iter()
        .map(|verdict| verdict.remedy.as_str())
        .collect();
    (!failed.is_empty())
        .then(|| Failure::new("not-whole", message).with_hint(Vec::from_iter(remedies).join("; ")))
}
