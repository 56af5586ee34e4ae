//! `plugset import`

use std::process::ExitCode;

use plugset_manifest::text;
use plugset_sync::set::edit::Editor;
use serde_json::json;

use crate::context::Context;
use crate::editing;
use crate::failure::Outcome;
use crate::output::{self, Level};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
It reads Krew's receipts, the directories of Helm, Grafana and Restish, and GF_INSTALL_PLUGINS,
GF_PLUGINS_PREINSTALL and GF_PLUGINS_PREINSTALL_SYNC. An existing set is added to. No plugin is touched.

Examples:
  plugset import && plugset sync
  plugset import --user")]
pub struct Args {
    /// Use your own set, in the configuration directory, not ./plugins.yaml
    #[arg(long)]
    user: bool,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (path, json) = (editing::new_set_path(context, args.user)?, context.json()?);
    let editor = Editor::open(&path)?;
    let manager = context.manager(editor.set())?;
    manager.refuse_emptied_set(editor.set())?;
    let set_dir = editor.set().dir();
    let imported = manager.import(editor, |entry| editing::rebased(entry, &set_dir, &set_dir))?;
    let added: Vec<_> = imported.added.iter().map(|entry| entry.to_yaml()).collect();
    added
        .iter()
        .for_each(|entry| context.status(&format!(" + {}", text::one_line(entry))));
    for (label, reason) in &imported.untraced {
        context.say(
            Level::Warning,
            &format!("{label} is left out, and stays installed: {reason}"),
        );
    }
    if let Some(error) = &imported.not_locked {
        context.say(
            Level::Warning,
            &format!("the set is written, but no lock; run `plugset lock` when this is put right: {error}"),
        );
    }
    context.status(&format!(
        "Imported {} into {}",
        text::count(added.len(), "plugin"),
        text::one_line(&path.to_string_lossy())
    ));
    if json {
        let untraced: Vec<_> = imported
            .untraced
            .iter()
            .map(|(plugin, reason)| json!({"plugin": plugin, "reason": reason}))
            .collect();
        output::print_json(
            &json!({"set": path.to_string_lossy(), "added": added, "untraced": untraced, "locked": imported.not_locked.is_none()}),
        )?;
    }
    Ok(ExitCode::SUCCESS)
}
