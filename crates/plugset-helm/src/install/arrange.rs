//! Lays out a plugin's finished files in a form that every Helm of the set loads.

use plugset_manifest::doc::Document;
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Major, Manifest, Target, select};
use plugset_store::lfs;
use plugset_store::tree::Tree;
use plugset_sync::Result;
use plugset_sync::plan::Job;
use plugset_sync::stage::{HookState, Layout, portable};

use super::named_files;
use super::parts::{self, Part};
use super::relocate;
use crate::InstallError;
use crate::manifest::{
    self, Forms, NoForm, is_hidden_by_built_in, legacy_forms, older, program_in_plugin, refusals,
};

/// What is written in place of the author's manifest.
pub(super) struct Form {
    pub forms: Forms,
    script: Option<String>,
    hooks: Option<String>,
    needs_newer_helm: bool,
}

impl Form {
    pub(super) fn of(
        job: &Job<'_>,
        tree: &Tree,
        authors: &Manifest,
        document: &Document,
    ) -> Result<Self> {
        let (target, platform) = (job.fetcher.set.helm, &job.engine().platform);
        let with_getter = parts::with_authors_getter(tree, authors, platform);
        let manifest = with_getter.as_ref().unwrap_or(authors);
        let adapted = older::adapt(manifest, document, platform).filter(|_| target != Target::Four);
        let forms = match adapted
            .as_ref()
            .map(|adapted| &adapted.manifest)
            .or(with_getter.as_ref())
        {
            Some(changed) => legacy_forms(changed, target, platform)?,
            None => manifest::forms(manifest, document, target, platform)?,
        };
        if manifest.wasm.is_some() && tree.file("plugin.wasm").is_none() {
            return Err(InstallError::NoWasm.into());
        }
        let goes_last = manifest.name == manifest.subcommand;
        if is_hidden_by_built_in(manifest) && !goes_last && target != Target::Three {
            return Err(InstallError::ClaimsBuiltIn(manifest.subcommand.clone()).into());
        }
        Ok(Self {
            forms,
            needs_newer_helm: adapted.as_ref().is_some_and(|adapted| adapted.needs_newer),
            hooks: adapted.as_ref().and_then(|adapted| adapted.hooks.clone()),
            script: adapted.and_then(|adapted| adapted.script),
        })
    }

    pub(super) fn applied_to(&self, mut tree: Tree) -> Result<Tree> {
        if let Some(text) = &self.forms.main {
            tree.write(MANIFEST_FILE, text.clone(), false)?;
        }
        if let Some(script) = &self.script {
            tree.write(older::SCRIPT, script.clone(), true)?;
        }
        if let Some(hooks) = &self.hooks {
            tree.write(older::HOOKS, hooks.clone(), false)?;
        }
        Ok(tree)
    }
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

/// A hook that ends well may still have brought nothing, and such a result must not be pinned.
fn refuse_missing_program(job: &Job<'_>, manifest: &Manifest, tree: &Tree) -> Result<()> {
    let platform = &job.engine().platform;
    let missing = named_files::started(manifest, platform)
        .into_iter()
        .find(|path| !named_files::is_startable(tree, path, platform));
    missing.map_or(Ok(()), |path| Err(InstallError::NoProgram(path).into()))
}

/// The author's post-renderers, if the set's Helms can load them.
fn post_renderers(
    job: &Job<'_>,
    manifest: &Manifest,
    tree: &Tree,
    layout: &mut Layout,
) -> Vec<Part> {
    let mut found = parts::post_renderers(tree, manifest);
    let loads = |part: &Part| {
        Document::yaml(MANIFEST_FILE, &part.manifest)
            .is_ok_and(|document| refusals(&document, Major::Four).is_empty())
    };
    found.retain(loads);
    match job.fetcher.set.helm {
        Target::Four => return found,
        Target::Three => {}
        Target::Both => layout.notices.extend(found.iter().map(|part| {
            format!("its post-renderer `{}` is installed only for `helm: 4`, because Helm 3 cannot load it", part.name)
        })),
    }
    Vec::new()
}

/// Lays out the files after the hook, which may have replaced the manifest.
pub(super) fn arrange(job: &Job<'_>, mut tree: Tree, hook: HookState) -> Result<Layout> {
    let (manifest, document) = portable::manifest(&tree)?;
    let form = Form::of(job, &tree, &manifest, &document)?;
    let mut layout = Layout {
        hook,
        ..Layout::named(&form.forms.name)
    };
    refuse_pointers_in_commands(job, &manifest, &tree)?;
    if matches!(layout.hook, HookState::Ran(_)) {
        refuse_missing_program(job, &manifest, &tree)?;
        layout.is_bound = relocate::bind(&mut tree, &job.dir.join(&job.home))?;
    }
    make_commands_executable(&manifest, &mut tree);
    if form.needs_newer_helm {
        layout.notices.push(
            "it needs Helm 3.18 or later, and an older Helm loads no plugin beside it".to_owned(),
        );
    }

    let main = form.applied_to(tree)?;
    let downloader = form.forms.downloader.map(|(name, text)| Part {
        name,
        manifest: text.into(),
        dir: None,
    });
    let mut further = post_renderers(job, &manifest, &main, &mut layout);
    further.extend(downloader);
    refuse_unloadable(job, &main)?;
    for part in &further {
        refuse_unloadable(job, &part.copied(&Tree::default())?)?;
    }
    parts::lay_out(
        &mut layout,
        &job.home,
        &main,
        &further,
        &job.engine().platform,
    )?;
    Ok(layout)
}

/// A command may hand a file to an interpreter, so that nothing but the manifest shows it to be a program.
fn refuse_pointers_in_commands(job: &Job<'_>, manifest: &Manifest, tree: &Tree) -> Result<()> {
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
pub(super) fn make_commands_executable(manifest: &Manifest, tree: &mut Tree) {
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
