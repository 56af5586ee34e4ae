//! Helm's install, update and delete hooks.
//!
//! An install hook runs on a copy of the plugin in a scratch directory, and its result is what gets
//! installed. So a hook that fails or is killed leaves no half-made plugin for Helm to find.

use std::path::{Path, PathBuf};

use plugset_manifest::doc::Document;
use plugset_manifest::paths::Real;
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Manifest};
use plugset_manifest::set::Hooks;
use plugset_store::place::{LinkMode, Placer};
use plugset_store::tree::{Node, Tree};
use plugset_store::{digest, files};
use plugset_sync::lock::{HookResult, Locked};
use plugset_sync::plan::{HookUse, Job};
use plugset_sync::stage::{DeleteHook, portable};
use plugset_sync::{Engine, Error, Result};

use super::site::{LAUNCHER_DIR, Site, scratch};
use super::{arrange::make_commands_executable, relocate};
use crate::InstallError;
use crate::manifest::older;

/// How many of the files that a hook wrote are listed in the lock.
const LISTED_FILES: usize = 20;

/// A plugin's files after its hooks.
pub(super) struct Hooked {
    pub tree: Tree,
    /// `None` if it has no install hook.
    pub result: Option<HookResult>,
}

impl Hooked {
    pub(super) fn plain(tree: Tree) -> Self {
        Self { tree, result: None }
    }

    /// The same, with the launcher that `source` has.
    fn with_launcher(mut self, source: &Tree) -> Result<Self> {
        if source.get(LAUNCHER_DIR).is_some() {
            self.tree
                .graft(LAUNCHER_DIR, source.subtree(LAUNCHER_DIR))?;
        }
        Ok(self)
    }
}

fn pinned<'a>(job: &Job<'a>) -> Option<&'a HookResult> {
    job.locked
        .hooks
        .get(&job.fetcher.engine.platform)
        .filter(|_| job.entry.hooks != Hooks::Unpinned || job.fetcher.bundle.is_some())
}

/// What the cache remembers the directory under, for a result that works in no other.
fn bound_note(tree: &str) -> String {
    format!("directory of the hook result {tree}")
}

/// The result that the install hook must give, or gave before, if the cache or the bundle has it.
fn kept_result(job: &Job<'_>, may_run: bool) -> Result<Option<Hooked>> {
    let Some(result) = pinned(job).or(job
        .last_hook
        .filter(|_| job.hooks != HookUse::Run || !may_run))
    else {
        return Ok(None);
    };
    let bound_to = job
        .engine()
        .cache
        .note::<PathBuf>(&bound_note(&result.tree));
    let needs_its_path = job.entry.hooks == Hooks::InPlace
        || bound_to.is_some_and(|dir| dir != job.dir.join(&job.home));
    if job.hooks == HookUse::Run && may_run && needs_its_path {
        return Ok(None);
    }
    let kept = job.fetcher.kept_tree(&result.tree)?;
    Ok(kept.map(|kept| Hooked {
        tree: kept.tree,
        result: Some(result.clone()),
    }))
}

/// The plugin after its hooks, or `None` if they have to run at its final path.
pub(super) fn install(job: &Job<'_>, manifest: &Manifest, source: &Tree) -> Result<Option<Hooked>> {
    let engine = job.engine();
    let may_run = engine.is_native() && job.hooks != HookUse::KeptOnly;
    let runs_update = may_run && has_update_to_run(job, manifest);
    if manifest.hook("install", &engine.platform).is_none() && !runs_update {
        return Ok(Some(Hooked::plain(source.clone())));
    }
    let kept = match kept_result(job, may_run)? {
        Some(kept) if !runs_update || job.hooks != HookUse::Run => {
            return kept.with_launcher(source).map(Some);
        }
        None if !may_run => return Err(Error::NoHookResult(engine.platform.clone())),
        None if job.entry.hooks == Hooks::InPlace => return Ok(None),
        kept => kept,
    };

    let scratch = scratch(engine)?;
    let site = Site::new(&scratch.path().real()?, &job.home);
    let mut placed = source.clone();
    if let Some(kept) = &kept {
        placed.graft("", kept.tree.clone())?;
        relocate::bind(&mut placed, &site.plugin)?;
    }
    make_commands_executable(manifest, &mut placed);
    job.fit(&mut placed)?;
    Placer::new(LinkMode::Copy).tree(&placed, &site.plugin)?;
    let run = Run {
        job,
        manifest,
        site: &site,
        source,
        placed: &placed,
        is_scratch: true,
    };
    let hooked = match kept {
        Some(kept) => run.update(kept).map(Some),
        None => run.all(),
    };
    let _ = files::remove(&site.plugin);
    hooked?
        .map(|hooked| hooked.with_launcher(source))
        .transpose()
}

/// Runs the hooks on `placed`, which is in the host's directory and differs from `source` at most by its manifest.
pub(super) fn install_in_place(job: &Job<'_>, source: &Tree, placed: &Tree) -> Result<Hooked> {
    let (manifest, site) = (
        &portable::manifest(source)?.0,
        &Site::new(&job.dir, &job.home),
    );
    let hooked = Run {
        job,
        manifest,
        site,
        source,
        placed,
        is_scratch: false,
    }
    .all()?;
    hooked
        .ok_or_else(|| Error::NoHookResult(job.engine().platform.clone()))?
        .with_launcher(source)
}

fn has_update_to_run(job: &Job<'_>, manifest: &Manifest) -> bool {
    let hook = |event| manifest.hook(event, &job.engine().platform);
    job.is_update && hook("update").is_some() && hook("update") != hook("install")
}

/// The hooks of one plugin, whose files `placed` are at `site`.
struct Run<'a> {
    job: &'a Job<'a>,
    manifest: &'a Manifest,
    site: &'a Site,
    source: &'a Tree,
    placed: &'a Tree,
    is_scratch: bool,
}

impl Run<'_> {
    /// The files as they are now, and whether they would work in another directory.
    fn read(&self) -> Result<(Tree, bool)> {
        let mut tree = self.site.read()?;
        // What the hook left alone is the author's, whichever form of the manifest it was shown.
        for path in [MANIFEST_FILE, older::SCRIPT, older::HOOKS] {
            if tree.get(path) == self.placed.get(path) {
                tree.take(path);
                self.source
                    .get(path)
                    .map(|own| tree.insert(path, own.clone()))
                    .transpose()?;
            }
        }
        let can_move = relocate::unbind(&mut tree, self.source, &self.site.plugin)?;
        Ok((tree, can_move))
    }

    /// `None` if the site is a scratch one and the result cannot leave it.
    fn all(&self) -> Result<Option<Hooked>> {
        self.install()?
            .map(|hooked| self.update(hooked))
            .transpose()
    }

    fn install(&self) -> Result<Option<Hooked>> {
        let (job, engine) = (self.job, self.job.engine());
        if self.manifest.hook("install", &engine.platform).is_none() {
            return Ok(Some(Hooked::plain(self.source.clone())));
        }
        self.site.add_git(engine, job.locked)?;
        self.site.run(engine, self.manifest, "install")?;
        let (after, can_move) = self.read()?;
        if !can_move && self.is_scratch {
            engine.note(format!("{}: its hook wrote its own path into a binary file, so it runs again at the final path", job.locked.label()));
            return Ok(None);
        }
        let (sha256, kept) = job.fetcher.keep_tree(after)?;
        if !can_move {
            engine
                .cache
                .keep_note(&bound_note(&sha256), &self.site.plugin);
        }
        let result = describe(sha256, self.source, &kept.tree)?;
        if let Some(expected) = pinned(job).filter(|expected| expected.tree != result.tree) {
            let (platform, changes) = (engine.platform.clone(), differences(expected, &result));
            return Err(InstallError::HookChanged { platform, changes }.into());
        }
        Ok(Some(Hooked {
            tree: kept.tree,
            result: Some(result),
        }))
    }

    /// The install hook gives the pinned files, the same as on a new machine. Update hooks often download the latest
    /// release instead, so one may add files but not change those, and they serve even if it fails.
    fn update(&self, installed: Hooked) -> Result<Hooked> {
        let (job, engine) = (self.job, self.job.engine());
        if !has_update_to_run(job, self.manifest) {
            return Ok(installed);
        }
        let has_git = self.site.plugin.join(".git").exists();
        let with_git = if has_git {
            Ok(())
        } else {
            self.site.add_git(engine, job.locked)
        };
        if let Err(error) = with_git.and_then(|()| self.site.run(engine, self.manifest, "update")) {
            plugset_store::interrupt::check()?;
            if installed.result.is_none() {
                return Err(error);
            }
            engine.warn(format!(
                "{}: installing it as on a new machine, because {error}",
                job.locked.label()
            ));
            return Ok(installed);
        }
        let mut tree = job.fetcher.keep_tree(self.read()?.0)?.1.tree;
        if installed.result.is_some() {
            tree.graft("", installed.tree)?;
        }
        Ok(Hooked { tree, ..installed })
    }
}

fn describe(tree: String, source: &Tree, after: &Tree) -> Result<HookResult> {
    let mut written: Vec<_> = source
        .changes(after)
        .into_iter()
        .filter_map(|(path, _)| Some((path, after.get(path)?)))
        .collect();
    written
        .sort_by_key(|(path, node)| (!matches!(node, Node::File(file) if file.executable), *path));
    let listed = written.into_iter().take(LISTED_FILES).map(|(path, node)| {
        let sha256 = match node {
            Node::File(file) => file.sha256()?,
            Node::Link(target) => digest::sha256(target),
            Node::Dir => String::new(),
        };
        Ok((path.to_owned(), sha256))
    });
    Ok(HookResult {
        tree,
        files: listed.collect::<Result<_>>()?,
    })
}

fn differences(expected: &HookResult, actual: &HookResult) -> Vec<String> {
    let is_whole = |result: &HookResult| result.files.len() < LISTED_FILES;
    let changed = actual
        .files
        .iter()
        .filter_map(|(path, sha256)| match expected.files.get(path) {
            Some(before) => (before != sha256).then(|| format!("{path} changed")),
            None => is_whole(expected).then(|| format!("{path} is new")),
        });
    let gone = expected
        .files
        .keys()
        .filter(|path| is_whole(actual) && !actual.files.contains_key(*path))
        .map(|path| format!("{path} was not written"));
    let named: Vec<_> = changed.chain(gone).collect();
    if named.is_empty() {
        vec![format!(
            "their digest is {}, not {}",
            actual.tree, expected.tree
        )]
    } else {
        named
    }
}

/// Helm runs a delete hook when the plugin's directory is gone, so none can use its own scripts.
/// Here it is gone too, and the hook gets a copy.
pub(super) fn delete<'a>(
    engine: &'a Engine<'a>,
    installed: &Path,
    locked: Option<&Locked>,
) -> Result<Option<DeleteHook<'a>>> {
    let kept_aside = Some(installed.join(older::HOOKS)).filter(|path| path.is_file());
    let manifest =
        Document::read_yaml(&kept_aside.unwrap_or_else(|| installed.join(MANIFEST_FILE)))
            .and_then(|document| Manifest::parse(&document))
            .ok();
    let Some(manifest) = manifest.filter(|manifest| {
        engine.is_native() && manifest.hook("delete", &engine.platform).is_some()
    }) else {
        return Ok(None);
    };
    let scratch = scratch(engine)?;
    let site = Site {
        plugins: installed.parent().unwrap_or(installed).to_owned(),
        plugin: scratch.path().join(files::name_of(installed)),
    };
    files::duplicate(&installed.real()?, &site.plugin, false)?;
    // Removing a plugin must not depend on its repository.
    let is_at_hand = |Locked { source, .. }: &&Locked| {
        source
            .git
            .as_ref()
            .zip(source.commit.as_ref())
            .is_some_and(|(url, commit)| engine.mirror(url).find_commit(commit).is_some())
    };
    locked
        .filter(is_at_hand)
        .map(|locked| site.add_git(engine, locked))
        .transpose()?;
    Ok(Some(Box::new(move || {
        let _kept_until_now = scratch;
        site.run(engine, &manifest, "delete")
    })))
}
