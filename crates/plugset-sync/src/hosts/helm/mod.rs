//! Helm 3 and Helm 4, which share one plugins directory.

mod hooks;
mod inspect;
mod relocate;

use std::path::Path;

use plugset_manifest::doc::Document;
use plugset_manifest::helm::{self, Forms, MANIFEST_FILE, NoForm};
use plugset_manifest::relpath;
use plugset_manifest::set::Entry;
use plugset_store::archive::Unpacked;
use plugset_store::lfs;
use plugset_store::tree::Tree;

use super::{Clues, Farewell, Found, HookUse, Identity, Installer, Job, Layout, helm_manifest_of, manifest_dir};
use crate::doctor::Finding;
use crate::lock::Locked;
use crate::{Engine, Error, Result, names};
use hooks::Hooked;

pub(super) struct Helm;

impl Installer for Helm {
    fn identify(&self, _: &Engine<'_>, files: &Unpacked, _: &Clues<'_>) -> Result<Identity> {
        let (manifest, _) = helm_manifest_of(&plugin_files(files)?)?;
        Ok(Identity { name: manifest.name, version: manifest.version, ..Identity::default() })
    }

    /// A plugin stays where it is, so that its name is never in two directories, which would cost Helm
    /// every plugin. A new one from git gets the directory that Helm would give it: scripts assume that
    /// name, and Helm looks at nothing else to see that the plugin is installed.
    fn homes(&self, job: &Job<'_>, present: Option<&str>) -> Vec<String> {
        let name = &job.locked.name;
        let as_helm_would =
            job.locked.source.git.as_deref().map(names::last_segment).filter(|dir| relpath::is_safe_name(dir));
        // Helm 4 stops loading at a plugin that has the name of one of its own commands, so that one sorts last.
        let last = helm::BUILT_IN_COMMANDS.contains(&name.as_str()).then(|| format!("~{name}"));
        let preferred = present.into_iter().chain(last.as_deref()).chain(as_helm_would);
        preferred.map(str::to_owned).chain([name.clone(), format!("{name}-plugin")]).collect()
    }

    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout> {
        let mut tree = plugin_files(&files)?;
        job.contain_links(&mut tree, files.format)?;
        let tree = job.with_launcher(&tree)?.map_or(tree, |adapted| adapted.tree);
        let (manifest, document) = helm_manifest_of(&tree)?;
        // A plugin that no form can serve is refused before any of its code runs.
        let forms = forms(job, &tree, &manifest, &document)?;
        if job.hooks == HookUse::Skip {
            let hooks_skipped = !manifest.shell_hooks.is_empty() || !manifest.platform_hooks.is_empty();
            return Ok(Layout { hooks_skipped, ..arrange(job, Hooked::plain(tree))? });
        }
        match hooks::install(job, &manifest, &tree)? {
            Some(hooked) => arrange(job, hooked),
            None => {
                let mut layout = Layout { unfinished: true, ..Layout::named(&forms.name) };
                layout.add_dir(&job.home, with_manifest(tree.clone(), forms.main)?.unshared())?;
                layout.files.graft(SOURCE, tree)?;
                Ok(layout)
            }
        }
    }

    fn finish_in_place(&self, job: &Job<'_>, layout: Layout) -> Result<Layout> {
        arrange(job, hooks::install_in_place(job, &layout.files.subtree(SOURCE), &layout.files.subtree(&job.home))?)
    }

    fn after_removal<'a>(
        &self,
        engine: &'a Engine<'a>,
        home: &Path,
        locked: Option<&Locked>,
    ) -> Result<Option<Farewell<'a>>> {
        hooks::delete(engine, home, locked)
    }

    fn discover(&self, _: &Engine<'_>, dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
        inspect::discover(dir, skip)
    }

    fn trace(&self, dir: &Path, found: &Found) -> Result<Entry, String> {
        inspect::trace(dir, found)
    }

    fn examine(&self, engine: &Engine<'_>, _: &Path, target: helm::Target) -> Result<Vec<Finding>> {
        inspect::examine(engine, target)
    }
}

/// Where an unfinished layout keeps the plugin's own files. It is no part, so it is never placed.
const SOURCE: &str = ".plugset-source";

fn plugin_files(files: &Unpacked) -> Result<Tree> {
    let hint =
        "a Helm plugin has plugin.yaml at its top or one directory down; an entry with no `host` is a Helm plugin";
    manifest_dir(&files.tree)?.ok_or_else(|| Error::unusable_but("it has no plugin.yaml", hint))
}

fn forms(job: &Job<'_>, tree: &Tree, manifest: &helm::Manifest, document: &Document) -> Result<Forms> {
    let forms = manifest.forms(document, job.fetcher.set.helm, &job.engine().platform)?;
    if manifest.wasm.is_some() && tree.file("plugin.wasm").is_none() {
        return Err(Error::unusable("it is a Wasm plugin, and has no plugin.wasm"));
    }
    let goes_last = manifest.name == manifest.subcommand;
    if manifest.is_hidden_by_built_in() && !goes_last && job.fetcher.set.helm != helm::Target::Three {
        return Err(Error::unusable(format!(
            "its `usage` claims Helm's own `{}` command, for which Helm 4 would drop other plugins",
            manifest.subcommand
        )));
    }
    Ok(forms)
}

fn with_manifest(mut tree: Tree, text: Option<String>) -> Result<Tree> {
    text.map(|text| tree.write(MANIFEST_FILE, text, false)).transpose()?;
    Ok(tree)
}

/// The last guard: in Helm 3, one manifest that is refused disables every plugin.
fn refuse_unloadable(job: &Job<'_>, tree: &Tree) -> Result<()> {
    let (_, document) = helm_manifest_of(tree)?;
    for major in job.fetcher.set.helm.majors() {
        if let Some(refusal) = helm::refusals(&document, *major).into_iter().next() {
            return Err(NoForm::Refused { major: *major, reason: refusal.message }.into());
        }
    }
    Ok(())
}

/// Lays out the files after the hook, which may have replaced the manifest.
fn arrange(job: &Job<'_>, Hooked { mut tree, result }: Hooked) -> Result<Layout> {
    let (manifest, document) = helm_manifest_of(&tree)?;
    let forms = forms(job, &tree, &manifest, &document)?;
    let mut layout = Layout { hook: result, ..Layout::named(&forms.name) };
    if layout.hook.is_some() {
        layout.is_bound = relocate::bind(&mut tree, &job.dir.join(&job.home))?;
    }
    refuse_pointers_in_commands(job, &manifest, &tree)?;
    make_commands_executable(&manifest, &mut tree);
    if manifest.is_hidden_by_built_in() {
        layout
            .notices
            .push(format!("Helm's own `{}` command hides it; `plugset run` can start it", manifest.subcommand));
    }
    if !manifest.commands.is_empty() && helm::select(&manifest.commands, &job.engine().platform).is_none() {
        layout.notices.push(format!("it has no command for {}", job.engine().platform));
    }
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
fn refuse_pointers_in_commands(job: &Job<'_>, manifest: &helm::Manifest, tree: &Tree) -> Result<()> {
    let lists = manifest.getters.iter().map(|getter| &getter.commands).chain([&manifest.commands]);
    let mut pointers = Vec::new();
    for chosen in lists.filter_map(|commands| helm::select(commands, &job.engine().platform)) {
        for word in chosen.args.iter().chain([&chosen.command]).flat_map(|text| text.split([' ', '"', '\''])) {
            let path = inspect::program_in_plugin(word).unwrap_or(word);
            if tree.file(path).map(lfs::is_pointer).transpose()? == Some(true) {
                pointers.push(path.to_owned());
            }
        }
    }
    if pointers.is_empty() { Ok(()) } else { Err(plugset_store::Error::LfsPointers(pointers).into()) }
}

/// Zip files and Windows checkouts lose the execute bit.
fn make_commands_executable(manifest: &helm::Manifest, tree: &mut Tree) {
    let hooks = manifest.platform_hooks.values().flatten();
    let getters = manifest.getters.iter().flat_map(|getter| &getter.commands);
    let programs = manifest.commands.iter().chain(hooks).filter_map(|each| inspect::program_in_plugin(&each.command));
    for path in programs
        .chain(getters.filter_map(|each| inspect::program_in_plugin(&each.command).or(each.command.split(' ').next())))
    {
        tree.make_executable(path);
    }
}
