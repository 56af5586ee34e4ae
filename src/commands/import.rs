//! `plugset import`

use std::path::PathBuf;
use std::process::ExitCode;

use plugset_manifest::set::Scope;
use plugset_manifest::text;
use plugset_sync::ImportRequest;
use plugset_sync::set::edit::Editor;
use serde_json::json;

use crate::choice::Kind;
use crate::context::Context;
use crate::editing;
use crate::failure::Outcome;
use crate::output::{self, Level};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
It reads Krew's receipts, the directories of Helm, Grafana and Restish, and the plugins that Grafana's
settings tell it to install. An existing set is added to. No plugin is touched.

--from reads instead the values of Grafana's Helm chart, a Dockerfile, a compose file, an env file,
grafana.ini, dashboards and provisioning files.

Examples:
  plugset import && plugset sync
  plugset import --user
  plugset import --from values.yaml --from ./dashboards
  plugset import --preinstalled && plugset bundle -o plugins.bundle")]
pub struct Args {
    /// Add the plugins that this file or directory names, not those that are installed
    #[arg(long, value_name = "PATH")]
    from: Vec<PathBuf>,
    /// Add the plugins that the Grafana server would download by itself
    #[arg(long)]
    preinstalled: bool,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (json, nearest) = (context.json()?, &context.choice().path);
    let path = if Kind::of(nearest) == Kind::Project {
        context.set_path()?
    } else {
        editing::new_set_path(context)
    };
    let editor = Editor::open(&path)?;
    let mut manager = context.manager(editor.set())?;
    // A project's own root holds only what its set has already.
    if editor.set().scope == Scope::Project && editor.set().root.is_none() {
        manager.dirs = context.dirs_for(None);
    }
    manager.refuse_emptied_set(editor.set())?;
    let set_dir = editor.set().dir();
    let request = ImportRequest {
        from: args.from.clone(),
        preinstalled: args.preinstalled,
    };
    let tidy = |entry| editing::rebased(entry, &set_dir, &set_dir);
    let imported = manager.import(editor, &request, tidy)?;
    for (key, value) in &imported.settings {
        context.status(&format!(" + {key}: {}", text::one_line(value)));
    }
    let stays = if request.is_of_installed() {
        ", and stays installed"
    } else {
        ""
    };
    let added: Vec<_> = imported.added.iter().map(|entry| entry.to_yaml()).collect();
    added
        .iter()
        .for_each(|entry| context.status(&format!(" + {}", text::one_line(entry))));
    for (label, reason) in &imported.untraced {
        context.say(
            Level::Warning,
            &format!("{label} is left out{stays}: {reason}"),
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
