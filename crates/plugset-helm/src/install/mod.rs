//! Installs a Helm plugin: from its downloads where they will do, and else through its hooks.

mod arrange;
pub(crate) mod assemble;
mod hooks;
mod named_files;
mod parts;
mod relocate;
mod site;

use std::path::Path;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::listed::Listed;
use plugset_manifest::plugin_yaml::Manifest;
use plugset_manifest::set::{Entry, Hooks, Repository, Set};
use plugset_manifest::{Platform, relpath};
use plugset_store::archive::Unpacked;
use plugset_store::tree::Tree;
use plugset_sync::fetch::{Fetcher, names};
use plugset_sync::lock::Locked;
use plugset_sync::plan::{Found, HookUse, Job, Placement};
use plugset_sync::stage::{DeleteHook, HookState, Installer, Layout, portable};
use plugset_sync::{Engine, Result};

use self::arrange::{Form, arrange};
use self::assemble::assemble;
use self::hooks::Hooked;

pub(crate) use self::relocate::contains;
use crate::manifest::BUILT_IN_COMMANDS;
use crate::{HOST, Helm, inspect, launcher, plugin_dirs, run};

impl Placement for Helm {
    fn discover(
        &self,
        _: &Engine<'_>,
        dir: &Path,
        skip: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Found>> {
        inspect::discover(dir, skip)
    }

    /// A plugin stays where it is, so that its name is never in two directories, which would cost Helm
    /// every plugin. A new one gets its usual directory.
    fn homes(&self, job: &Job<'_>, present: Option<&str>) -> Vec<String> {
        let name = &job.locked.name;
        let usual = usual_directory(job.locked).filter(|dir| relpath::is_safe_name(dir));
        // Helm 4 stops loading at a plugin that has the name of one of its own commands, so that one sorts last.
        let last = BUILT_IN_COMMANDS
            .contains(&name.as_str())
            .then(|| format!("~{name}"));
        let preferred = present
            .into_iter()
            .chain(last.as_deref())
            .chain(usual.as_deref());
        preferred
            .map(str::to_owned)
            .chain([name.clone(), format!("{name}-plugin")])
            .collect()
    }

    fn settings<'a>(&self, set: &'a Set) -> [Option<&'a str>; 2] {
        [Some(set.helm.as_str()), None]
    }
}

impl Installer for Helm {
    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout> {
        let platform = &job.engine().platform;
        let Prepared {
            mut tree,
            is_whole,
            notice,
        } = prepare(job.entry, job.locked, &files, platform)?;
        job.warn_of_encoding(&tree)?;
        job.contain_links(&mut tree, files.format)?;
        if launcher::is_needed(&tree, job.fetcher.set.helm) {
            tree = launcher::with_manifest(job.with_launcher(&tree)?, platform)?;
        }
        let (manifest, document) = portable::manifest(&tree)?;
        // A plugin that no form can serve is refused before any of its code runs.
        let form = Form::of(job, &tree, &manifest, &document)?;
        if is_whole && manifest.hook("install", platform).is_some() {
            let mut layout = arrange(job, tree, HookState::Needless)?;
            layout.notices.extend(notice);
            return Ok(layout);
        }
        if job.hooks == HookUse::Skip {
            let has_hooks = !manifest.shell_hooks.is_empty() || !manifest.platform_hooks.is_empty();
            return arrange(
                job,
                tree,
                if has_hooks {
                    HookState::Skipped
                } else {
                    HookState::Absent
                },
            );
        }
        if let Some(hooked) = hooks::install(job, &manifest, &tree)? {
            let notice = notice.filter(|_| hooked.result.is_none());
            let mut layout = after_hooks(job, hooked)?;
            layout.notices.extend(notice);
            return Ok(layout);
        }
        let mut layout = Layout {
            hook: HookState::Pending,
            ..Layout::named(&form.forms.name)
        };
        layout.add_dir(&job.home, form.applied_to(tree.clone())?.unshared())?;
        layout.files.graft(SOURCE, tree)?;
        Ok(layout)
    }

    fn finish_in_place(&self, job: &Job<'_>, layout: Layout) -> Result<Layout> {
        let (source, placed) = (
            layout.files.subtree(SOURCE),
            layout.files.subtree(&job.home),
        );
        after_hooks(job, hooks::install_in_place(job, &source, &placed)?)
    }

    fn needs_install_hook(
        &self,
        fetcher: &Fetcher<'_>,
        entry: &Entry,
        locked: &Locked,
        platform: &Platform,
    ) -> Result<bool> {
        let files = fetcher.files(locked, platform)?;
        let has_hook = manifest_in(&files)
            .is_some_and(|manifest| manifest.hook("install", platform).is_some());
        Ok(has_hook
            && entry.hooks != Hooks::Off
            && !prepare(entry, locked, &files, platform)?.is_whole)
    }

    fn delete_hook<'a>(
        &self,
        engine: &'a Engine<'a>,
        home: &Path,
        locked: Option<&Locked>,
    ) -> Result<Option<DeleteHook<'a>>> {
        hooks::delete(engine, home, locked)
    }

    fn lacks_downloader(&self, dirs: &Dirs, scheme: &str) -> bool {
        run::find_getter(&plugin_dirs(dirs), scheme).is_none()
    }

    fn is_downloader(&self, files: &Unpacked, scheme: &str) -> bool {
        manifest_in(files).is_some_and(|manifest| manifest.getter(scheme).is_some())
    }
}

/// The directory that Helm gives a plugin from git. Scripts assume that name, and Helm looks at nothing else to see
/// that the plugin is installed. A plugin by name gets it too, and any other if a list says that it must.
fn usual_directory(locked: &Locked) -> Option<String> {
    let source = &locked.source;
    if let Some(named) = source
        .directory
        .as_deref()
        .or(source.git.as_deref().map(names::last_segment))
    {
        return Some(named.to_owned());
    }
    if source.listed.is_some() {
        let repository = Repository::of(&locked.source_entry().source)?;
        return repository.name.contains("helm").then_some(repository.name);
    }
    let is_download = source.github.is_some() || source.url.is_some();
    Listed::built_in(HOST)
        .take_while(|_| is_download)
        .find(|listed| listed.own_name == locked.name)?
        .directory
}

/// Where an unfinished layout keeps the plugin's own files. It is no part, so it is never placed.
const SOURCE: &str = ".plugset-source";

/// A plugin's directory before any hook.
struct Prepared {
    tree: Tree,
    /// Whether its download had all that an install hook would bring.
    is_whole: bool,
    /// What the user should know of how it was made, if no hook runs.
    notice: Option<String>,
}

/// An entry that demands its hooks, and a lock that pins their result, get the files as they were published.
fn prepare(
    entry: &Entry,
    locked: &Locked,
    files: &Unpacked,
    platform: &Platform,
) -> Result<Prepared> {
    let as_published = || {
        Ok(Prepared {
            tree: portable::plugin_dir(&files.tree)?,
            is_whole: false,
            notice: None,
        })
    };
    let Some(artifact) = locked.artifact(platform)? else {
        return as_published();
    };
    let has_hook =
        manifest_in(files).is_some_and(|manifest| manifest.hook("install", platform).is_some());
    let is_demanded =
        has_hook && (entry.hooks.is_demanded() || locked.hooks.contains_key(platform));
    let is_in_pieces = locked.repository.is_some() || !artifact.with.is_empty();
    let assembled = assemble(&files.tree, artifact, platform)?;
    let is_whole = assembled.is_whole && !is_demanded;
    if has_hook && !is_whole && !is_in_pieces && entry.hooks != Hooks::Off {
        return as_published();
    }
    let is_script = has_hook && !assembled.is_build && entry.hooks != Hooks::Off;
    let of_script = || {
        "its install hook was not run, because the download has its program; `hooks: true` on its entry runs it".to_owned()
    };
    Ok(Prepared {
        tree: assembled.tree,
        is_whole,
        notice: assembled.guessed.or(is_script.then(of_script)),
    })
}

fn after_hooks(job: &Job<'_>, Hooked { tree, result }: Hooked) -> Result<Layout> {
    arrange(job, tree, result.map_or(HookState::Absent, HookState::Ran))
}

fn manifest_in(files: &Unpacked) -> Option<Manifest> {
    Some(
        portable::manifest(&portable::plugin_dir(&files.tree).ok()?)
            .ok()?
            .0,
    )
}
