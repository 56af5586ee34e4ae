//! `plugset info`

use std::path::Path;
use std::process::ExitCode;

use plugset_manifest::set::{Entry, Repository, Set, Source, Spec, UrlKind};
use plugset_manifest::text;
use plugset_sync::Manager;
use plugset_sync::lock::{Lock, Locked};
use plugset_sync::set::select;
use serde_json::{Map, Value};

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::{editing, output};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset info kubectl:ctx --versions
  plugset info grafana:grafana-clock-panel@2.1.5 --platform linux/arm64")]
pub struct Args {
    /// As for `plugset add`, or the name of a plugin in the set
    spec: String,
    /// List every version
    #[arg(long)]
    versions: bool,
}

/// The entry that `text` means. Trust in the set covers only its own entries: of any other, only a download
/// may be started, because a file here may have come with a checkout.
fn entry(manager: &mut Manager<'_>, set: &Set, text: &str) -> Result<Entry, Failure> {
    let spec: Spec = text.parse()?;
    let lock = Lock::read(&set.lock_path())
        .ok()
        .flatten()
        .unwrap_or_default();
    let listed = select::find_entries(set, &lock, text)
        .ok()
        .and_then(|found| Some(&set.entries[*found.first()?]));
    Ok(
        match listed.filter(|entry| spec.host.is_none() || entry.source.key_and_value().is_some()) {
            Some(entry) => Entry {
                version: spec.version,
                sha256: None,
                ..entry.clone()
            },
            None => {
                let entry =
                    editing::rebased(manager.entry_for(set, spec)?, Path::new("."), &set.dir());
                let is_download = match &entry.source {
                    Source::Url(url) => UrlKind::of(url) != Some(UrlKind::Local),
                    source => matches!(source, Source::Github(_) | Source::Listed { index: None }),
                };
                manager.runs_sources = is_download && manager.dirs.is_trusted();
                entry
            }
        },
    )
}

/// The page of the repository that a plugin by name comes from.
fn homepage(locked: &Locked) -> Option<String> {
    let repository = Repository::of(&locked.source_entry().source).filter(|each| each.is_public)?;
    locked.source.listed.as_ref()?;
    Some(format!(
        "https://github.com/{}/{}",
        repository.owner?, repository.name
    ))
}

/// The facts in order. Those that are not known are null.
fn facts(locked: &Locked, manager: &Manager<'_>) -> Map<String, Value> {
    let (platform, source) = (&manager.platform, &locked.source);
    let artifact = locked.artifact(platform).ok().flatten();
    let about = locked.about.clone().unwrap_or_default();
    let known = |text: String| Some(text).filter(|text| !text.is_empty());
    let facts = [
        ("host", Some(locked.host.to_string())),
        ("name", Some(locked.name.clone())),
        ("version", Some(locked.version_on(platform).to_owned())),
        (
            "url",
            artifact
                .map(|each| each.url_for(platform))
                .or_else(|| source.git.clone()),
        ),
        (
            "sha256",
            artifact
                .and_then(|each| known(each.sha256.clone()))
                .or_else(|| source.tree.clone()),
        ),
        ("index", source.index.clone()),
        ("commit", source.git.as_ref().and(source.commit.clone())),
        (
            "homepage",
            known(about.homepage).or_else(|| homepage(locked)),
        ),
        ("summary", known(about.summary)),
        ("description", known(about.description)),
        ("caveats", known(about.caveats)),
    ];
    facts
        .into_iter()
        .map(|(key, value)| (key.to_owned(), value.into()))
        .collect()
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.set_or_default()?);
    let mut manager = context.manager(&set)?;
    let advised = |failure| crate::slips::of_specs(failure, std::slice::from_ref(&args.spec));
    let entry = entry(&mut manager, &set, &args.spec).map_err(advised)?;
    let locked = manager
        .describe(&set, &entry)
        .map_err(|error| advised(error.into()))?;
    let mut facts = facts(&locked, &manager);
    let versions = args
        .versions
        .then(|| manager.versions(&set, &entry, &locked))
        .transpose()?;
    if json {
        facts.extend(versions.map(|versions| ("versions".to_owned(), versions.into())));
        output::print_json(&facts)?;
        return Ok(ExitCode::SUCCESS);
    }
    if let Err(unserved) = locked.artifact(&manager.platform) {
        facts["url"] = format!("none: {unserved}").into();
    }
    facts.extend(versions.map(|versions| ("versions".to_owned(), versions.join("\n").into())));
    let line = |(key, value): (&String, &Value)| {
        let value =
            text::printable(value.as_str()?.trim_end()).replace('\n', &format!("\n{:13}", ""));
        Some(format!("{:13}{value}\n", format!("{key}:")))
    };
    output::print(&facts.iter().filter_map(line).collect::<String>())?;
    Ok(ExitCode::SUCCESS)
}
