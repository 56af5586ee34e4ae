//! `plugset init`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use plugset_manifest::paths::Real;
use plugset_manifest::set::{Set, Source, UrlKind};
use plugset_manifest::{doc, text};
use plugset_store::files;
use plugset_sync::set::edit::{Editor, TEMPLATE};

use super::sync::Options;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::{editing, output};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset init
  plugset init --project
  plugset init --plugins team-plugins.yaml")]
pub struct Args {
    /// Put the plugins of this file in the set, and install them
    #[arg(long, value_name = "FILE")]
    plugins: Option<PathBuf>,
    /// Make it a project's set, which counts in every directory below and has plugins of its own
    #[arg(long)]
    project: bool,
    /// Run no Helm hook
    #[arg(long, requires = "plugins")]
    no_hooks: bool,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (path, json) = (editing::new_set_path(context), context.json()?);
    if args.project && context.global.user {
        return Err(Failure::usage("give --user or --project, not both"));
    }
    if let Some(file) = &args.plugins {
        return install(context, &path, file, args);
    }
    if files::exists(&path) {
        let hint = if args.project {
            "put the line `scope: project` in it, and run `plugset sync`"
        } else {
            "`plugset add --help` shows how to add to it"
        };
        return Err(
            Failure::new("exists", format!("{} exists already", path.display()))
                .with_hint(hint.to_owned()),
        );
    }
    path.parent().map(files::create_dirs).transpose()?;
    let list = if args.project {
        "scope: project\nplugins:"
    } else {
        "plugins:"
    };
    files::replace(&path, TEMPLATE.replace("plugins:", list))?;
    context.status(&format!(
        "Created {}; `plugset add --help` shows how to put plugins in it",
        text::one_line(&path.to_string_lossy())
    ));
    if json {
        output::print_json(&serde_json::json!({"set": path.to_string_lossy()}))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn has_relative_paths(set: &Set) -> bool {
    let is_local = |source: &Source| matches!(source, Source::Path(place) | Source::Manifest(place) if UrlKind::of(place).is_none());
    set.entries.iter().any(|entry| is_local(&entry.source))
        || set.indexes.values().any(|url| UrlKind::of(url).is_none())
        || set.root.is_some()
        || set.signatures.keyring.is_some()
        || !set.signatures.grafana_keys.is_empty()
}

/// A new set is a copy of the file, comments and all, if that means the same in its new place. Otherwise the entries are added.
fn install(context: &Context, path: &Path, file: &Path, args: &Args) -> Outcome {
    let options = Options {
        no_hooks: args.no_hooks,
        ..Options::default()
    };
    let given = Set::read(file)?;
    let here = Set {
        path: path.to_owned(),
        ..Set::default()
    };
    let is_copied = !path.exists() && (given.dir() == here.dir() || !has_relative_paths(&given));
    let is_same_file = path
        .real()
        .is_ok_and(|real| file.real().is_ok_and(|other| other == real));
    let open = || {
        let mut editor = if is_copied {
            Editor::from_bytes(path, &doc::read_limited(file, doc::MAX_BYTES)?)?
        } else {
            Editor::open(path)?
        };
        if args.project {
            editor.set_setting("scope", "project")?;
        }
        Ok(editor)
    };
    editing::edit_and_sync(context, &options, open, |_, editor, _| {
        if is_copied || is_same_file {
            return Ok(());
        }
        let settings = |set: &Set| Set {
            path: PathBuf::new(),
            entries: Vec::new(),
            indexes: Default::default(),
            lacks_list: false,
            scope: Default::default(),
            ..set.clone()
        };
        if settings(&given) != Set::default() && settings(&given) != settings(editor.set()) {
            let message = format!(
                "{} has settings that cannot be carried over to {}",
                file.display(),
                path.display()
            );
            return Err(Failure::new("other-settings", message).with_hint(format!(
                "`plugset sync -f {}` uses it as the set itself",
                text::shell_word(&file.to_string_lossy())
            )));
        }
        for (name, url) in &given.indexes {
            editor.add_index(
                name,
                &if UrlKind::of(url).is_some() {
                    url.clone()
                } else {
                    given.resolve(url).to_string_lossy().into_owned()
                },
            )?;
        }
        Ok(given.entries.iter().try_for_each(|entry| {
            editor
                .add(&editing::rebased(entry.clone(), &given.dir(), &here.dir()))
                .map(drop)
        })?)
    })
}
