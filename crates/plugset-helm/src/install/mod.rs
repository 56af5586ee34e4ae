//! Lays out a plugin in a form that every Helm of the set loads.

mod hooks;
mod relocate;

use std::path::Path;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::doc::Document;
use plugset_manifest::plugin_yaml::{self, MANIFEST_FILE, Manifest, Target, select};
use plugset_manifest::set::Set;
use plugset_manifest::{Platform, relpath};
use plugset_store::archive::Unpacked;
use plugset_store::lfs;
use plugset_store::tree::Tree;
use plugset_sync::fetch::names;
use plugset_sync::lock::Locked;
use plugset_sync::plan::{Found, HookUse, Job, Placement};
use plugset_sync::stage::{DeleteHook, HookState, Installer, Layout, portable};
use plugset_sync::{Engine, Result};

use crate::manifest::{
    self, BUILT_IN_COMMANDS, Forms, NoForm, is_hidden_by_built_in, program_in_plugin, refusals,
};
use crate::{Helm, InstallError, inspect, launcher, plugin_dirs, run};
use hooks::Hooked;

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
    /// every plugin. A new one from git gets the directory that Helm would give it: scripts assume that
    /// name, and Helm looks at nothing else to see that the plugin is installed.
    fn homes(&self, job: &Job<'_>, present: Option<&str>) -> Vec<String> {
        let name = &job.locked.name;
        let as_helm_would = job
            .locked
            .source
            .git
            .as_deref()
            .map(names::last_segment)
            .filter(|dir| relpath::is_safe_name(dir));
        // Helm 4 stops loading at a plugin that has the name of one of its own commands, so that one sorts last.
        let last = BUILT_IN_COMMANDS
            .contains(&name.as_str())
            .then(|| format!("~{name}"));
        let preferred = present
            .into_iter()
            .chain(last.as_deref())
            .chain(as_helm_would);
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
        let mut tree = portable::plugin_dir(&files.tree)?;
        job.warn_of_encoding(&tree)?;
        job.contain_links(&mut tree, files.format)?;
        if launcher::is_needed(&tree, job.fetcher.set.helm) {
            tree = launcher::with_manifest(job.with_launcher(&tree)?, &job.engine().platform)?;
        }
        let (manifest, document) = portable::manifest(&tree)?;
        // A plugin that no form can serve is refused before any of its code runs.
        let forms = forms(job, &tree, &manifest, &document)?;
        if job.hooks == HookUse::Skip {
            let has_hooks = !manifest.shell_hooks.is_empty() || !manifest.platform_hooks.is_empty();
            let hook = if has_hooks {
                HookState::Skipped
            } else {
                HookState::Absent
            };
            return Ok(Layout {
                hook,
                ..arrange(job, Hooked::plain(tree))?
            });
        }
        match hooks::install(job, &manifest, &tree)? {
            Some(hooked) => arrange(job, hooked),
            None => {
                let mut layout = Layout {
                    hook: HookState::Pending,
                    ..Layout::named(&forms.name)
                };
                layout.add_dir(
                    &job.home,
                    with_manifest(tree.clone(), forms.main)?.unshared(),
                )?;
                layout.files.graft(SOURCE, tree)?;
                Ok(layout)
            }
        }
    }

    fn finish_in_place(&self, job: &Job<'_>, layout: Layout) -> Result<Layout> {
        arrange(
            job,
            hooks::install_in_place(
                job,
                &layout.files.subtree(SOURCE),
                &layout.files.subtree(&job.home),
            )?,
        )
    }

    fn has_install_hook(&self, files: &Unpacked, platform: &Platform) -> bool {
        manifest_in(files).is_some_and(|manifest| manifest.hook("install", platform).is_some())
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

/// Where an unfinished layout keeps the plugin's own files. It is no part, so it is never placed.
const SOURCE: &str = ".plugset-source";

fn forms(
    job: &Job<'_>,
    tree: &Tree,
    manifest: &plugin_yaml::Manifest,
    document: &Document,
) -> Result<Forms> {
    let forms = manifest::forms(
        manifest,
        document,
        job.fetcher.set.helm,
        &job.engine().platform,
    )?;
    if manifest.wasm.is_some() && tree.file("plugin.wasm").is_none() {
        return Err(InstallError::NoWasm.into());
    }
    let goes_last = manifest.name == manifest.subcommand;
    if is_hidden_by_built_in(manifest) && !goes_last && job.fetcher.set.helm != Target::Three {
        return Err(InstallError::ClaimsBuiltIn(manifest.subcommand.clone()).into());
    }
    Ok(forms)
}

fn with_manifest(mut tree: Tree, text: Option<String>) -> Result<Tree> {
    text.map(|text| tree.write(MANIFEST_FILE, text, false))
        .transpose()?;
    Ok(tree)
}

/// The last guard: in Helm 3, one manifest that is refused disables every plugin.
fn refuse_unloadable(job: &Job<'_>, tree: &Tree) -> Result<()> {
    let (_, document) = portable::manifest(tree)?;
    for major in job.fetcher.set.helm.majors() {
        if let Some(refusal) = refusals(&document, *major).into_iter().next() {
            return Err(NoForm::Refused {
                major: *major,
                reason: refusal.message,
            }
            .into());
        }
    }
    Ok(())
}

/// Lays out the files after the hook, which may have replaced the manifest.
fn arrange(job: &Job<'_>, Hooked { mut tree, result }: Hooked) -> Result<Layout> {
    let (manifest, document) = portable::manifest(&tree)?;
    let forms = forms(job, &tree, &manifest, &document)?;
    let mut layout = Layout {
        hook: result.map_or(HookState::Absent, HookState::Ran),
        ..Layout::named(&forms.name)
    };
    if layout.hook != HookState::Absent {
        layout.is_bound = relocate::bind(&mut tree, &job.dir.join(&job.home))?;
    }
    refuse_pointers_in_commands(job, &manifest, &tree)?;
    make_commands_executable(&manifest, &mut tree);
    let mut dirs = vec![(job.home.clone(), with_manifest(tree.clone(), forms.main)?)];
    if let Some((name, text)) = forms.downloader {
        dirs.push((name.clone(), with_manifest(tree, Some(text))?));
        layout.names.push(name);
    }
    for (path, tree) in dirs {
        refuse_unloadable(job, &tree)?;
        layout.add_dir(&path, tree)?;
    }
    Ok(layout)
}

/// A command may hand a file to an interpreter, so that nothing but the manifest shows it to be a program.
fn refuse_pointers_in_commands(
    job: &Job<'_>,
    manifest: &plugin_yaml::Manifest,
    tree: &Tree,
) -> Result<()> {
    let lists = manifest
        .getters
        .iter()
        .map(|getter| &getter.commands)
        .chain([&manifest.commands]);
    let mut pointers = Vec::new();
    for chosen in lists.filter_map(|commands| select(commands, &job.engine().platform)) {
        for word in chosen
            .args
            .iter()
            .chain([&chosen.command])
            .flat_map(|text| text.split([' ', '"', '\'']))
        {
            let path = program_in_plugin(word).unwrap_or(word);
            if tree.file(path).map(lfs::is_pointer).transpose()? == Some(true) {
                pointers.push(path.to_owned());
            }
        }
    }
    if pointers.is_empty() {
        Ok(())
    } else {
        Err(plugset_store::Error::LfsPointers(pointers).into())
    }
}

/// Zip files and Windows checkouts lose the execute bit.
fn make_commands_executable(manifest: &plugin_yaml::Manifest, tree: &mut Tree) {
    let hooks = manifest.platform_hooks.values().flatten();
    let getters = manifest.getters.iter().flat_map(|getter| &getter.commands);
    let programs = manifest
        .commands
        .iter()
        .chain(hooks)
        .filter_map(|each| program_in_plugin(&each.command));
    for path in programs.chain(
        getters
            .filter_map(|each| program_in_plugin(&each.command).or(each.command.split(' ').next())),
    ) {
        tree.make_executable(path);
    }
}

fn manifest_in(files: &Unpacked) -> Option<Manifest> {
    Some(
        portable::manifest(&portable::plugin_dir(&files.tree).ok()?)
            .ok()?
            .0,
    )
}
