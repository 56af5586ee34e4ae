//! Helm's install, update and delete hooks.
//!
//! An install hook runs on a copy of the plugin in a scratch directory, and its result is what gets
//! installed. So a hook that fails or is killed leaves no half-made plugin for Helm to find.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use plugset_manifest::doc::Document;
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Manifest};
use plugset_manifest::set::Hooks;
use plugset_store::place::{LinkMode, Placer};
use plugset_store::tree::{Node, Tree};
use plugset_store::{digest, files, scan};
use plugset_sync::lock::{HookResult, Locked};
use plugset_sync::plan::{HookUse, Job};
use plugset_sync::stage::{DeleteHook, portable};
use plugset_sync::{Engine, Error, Result};

use super::{make_commands_executable, relocate};
use crate::InstallError;
use crate::run::{HookCall, run_hook};

/// The launcher is a copy of plugset, which differs between releases and is no result of a hook.
const LAUNCHER_DIR: &str = ".plugset";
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
}

/// A plugin's directory, and the directory that it is in.
struct Site {
    plugins: PathBuf,
    plugin: PathBuf,
}

impl Site {
    fn new(plugins: &Path, home: &str) -> Self {
        Self {
            plugins: plugins.to_owned(),
            plugin: plugins.join(home),
        }
    }

    fn run(&self, engine: &Engine<'_>, manifest: &Manifest, event: &str) -> Result<()> {
        // Many hooks use fixed paths under /tmp.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        engine.step(format!(
            "Running the {event} hook of helm:{}",
            manifest.name
        ));
        plugset_store::spawn::settle();
        let call = HookCall {
            environment: engine.environment(),
            manifest,
            event,
            plugin_dir: &self.plugin,
            plugins_dir: &self.plugins,
        };
        let output = run_hook(&call).map_err(|cause| match cause {
            plugset_run::Error::Interrupted => plugset_store::Error::Interrupted.into(),
            cause => Error::from(InstallError::HookFailed(cause)),
        })?;
        output.lines().for_each(|line| engine.detail(line));
        Ok(())
    }

    /// Hooks ask git which tag they are at, to know which binary to download.
    fn add_git(&self, engine: &Engine<'_>, locked: &Locked) -> Result<()> {
        let (Some(url), Some(commit)) = (&locked.source.git, &locked.source.commit) else {
            return Ok(());
        };
        let mirror = engine.mirror(url);
        Ok(mirror.repairing(|| {
            files::remove(&self.plugin.join(".git"))?;
            mirror.attach(&self.plugin, commit, locked.source.tag.as_deref())
        })?)
    }

    fn read(&self) -> Result<Tree> {
        let mut tree = scan::dir(&self.plugin, &|_| false)?;
        tree.take(LAUNCHER_DIR);
        Ok(tree)
    }
}

/// A directory for a hook to run in. Few hooks quote their own path, so one with a space in it is avoided.
fn scratch(engine: &Engine<'_>) -> std::io::Result<tempfile::TempDir> {
    let is_plain = engine.cache.dir().to_str().is_some_and(|path| {
        path.chars()
            .all(|c| c.is_alphanumeric() || "/\\:._-@+".contains(c))
    });
    if is_plain {
        engine.cache.scratch()
    } else {
        tempfile::Builder::new().prefix("plugset-hook-").tempdir()
    }
}

/// `after` with the launcher that `source` has.
fn with_launcher(mut after: Tree, source: &Tree) -> Result<Tree> {
    if source.get(LAUNCHER_DIR).is_some() {
        after.graft(LAUNCHER_DIR, source.subtree(LAUNCHER_DIR))?;
    }
    Ok(after)
}

fn pinned<'a>(job: &Job<'a>) -> Option<&'a HookResult> {
    job.locked
        .hooks
        .get(&job.fetcher.engine.platform)
        .filter(|_| job.entry.hooks != Hooks::Unpinned || job.fetcher.bundle.is_some())
}

/// The plugin after its hooks, or `None` if they have to run at its final path.
pub(super) fn install(job: &Job<'_>, manifest: &Manifest, source: &Tree) -> Result<Option<Hooked>> {
    let engine = job.engine();
    let has = |event| manifest.hook(event, &engine.platform).is_some();
    let runs_update =
        job.is_update && has("update") && engine.is_native() && job.hooks != HookUse::KeptOnly;
    if !has("install") && !runs_update {
        return Ok(Some(Hooked::plain(source.clone())));
    }
    if job.hooks != HookUse::Run || !engine.is_native() {
        let known = pinned(job).or(job.last_hook);
        if let Some(kept) = known
            .map(|result| job.fetcher.kept_tree(&result.tree))
            .transpose()?
            .flatten()
        {
            return Ok(Some(Hooked {
                tree: with_launcher(kept.tree, source)?,
                result: known.cloned(),
            }));
        }
        if job.hooks == HookUse::KeptOnly || !engine.is_native() {
            return Err(Error::NoHookResult(engine.platform.clone()));
        }
    }
    if job.entry.hooks == Hooks::InPlace {
        return Ok(None);
    }
    let scratch = scratch(engine)?;
    let site = Site::new(&scratch.path().canonicalize()?, &job.home);
    let mut placed = source.clone();
    make_commands_executable(manifest, &mut placed);
    Placer::new(LinkMode::Copy).tree(&placed, &site.plugin)?;
    let hooked = run_at(job, manifest, &site, source, &placed, true);
    let _ = files::remove(&site.plugin);
    hooked
}

/// Runs the hooks on `placed`, which is in the host's directory and differs from `source` at most by its manifest.
pub(super) fn install_in_place(job: &Job<'_>, source: &Tree, placed: &Tree) -> Result<Hooked> {
    let (manifest, _) = portable::manifest(source)?;
    let hooked = run_at(
        job,
        &manifest,
        &Site::new(&job.dir, &job.home),
        source,
        placed,
        false,
    )?;
    hooked.ok_or_else(|| Error::NoHookResult(job.engine().platform.clone()))
}

/// `None` if the site is a scratch one and the result cannot leave it.
fn run_at(
    job: &Job<'_>,
    manifest: &Manifest,
    site: &Site,
    source: &Tree,
    placed: &Tree,
    is_scratch: bool,
) -> Result<Option<Hooked>> {
    let engine = job.engine();
    site.add_git(engine, job.locked)?;
    let read = || {
        let mut tree = site.read()?;
        // What the hook left alone is the author's, whichever form of the manifest it was shown.
        if let Some(own) = source
            .get(MANIFEST_FILE)
            .filter(|_| tree.get(MANIFEST_FILE) == placed.get(MANIFEST_FILE))
        {
            tree.insert(MANIFEST_FILE, own.clone())?;
        }
        let is_free = relocate::unbind(&mut tree, source, &site.plugin)?;
        Ok::<_, Error>((tree, is_free || !is_scratch))
    };
    let (install, update) = (
        manifest.hook("install", &engine.platform),
        manifest.hook("update", &engine.platform),
    );
    let mut hooked = Hooked::plain(source.clone());
    if install.is_some() {
        site.run(engine, manifest, "install")?;
        let (after, can_move) = read()?;
        if !can_move {
            engine.note(format!(
                "{}: its hook wrote its own path into a binary file, so it runs again at the final path",
                job.locked.label()
            ));
            return Ok(None);
        }
        let (sha256, kept) = job.fetcher.keep_tree(after)?;
        let result = describe(sha256, source, &kept.tree)?;
        if let Some(expected) = pinned(job).filter(|expected| expected.tree != result.tree) {
            return Err(InstallError::HookChanged {
                platform: engine.platform.clone(),
                changes: differences(expected, &result),
            }
            .into());
        }
        hooked = Hooked {
            tree: kept.tree,
            result: Some(result),
        };
    }
    // The install hook gives the pinned files, the same as on a new machine. Update hooks often
    // download the latest release instead, so one may add files but not change those.
    if job.is_update && update.is_some() && update != install {
        site.run(engine, manifest, "update")?;
        let mut tree = job.fetcher.keep_tree(read()?.0)?.1.tree;
        if install.is_some() {
            tree.graft("", hooked.tree)?;
        }
        hooked.tree = tree;
    }
    Ok(Some(Hooked {
        tree: with_launcher(hooked.tree, source)?,
        ..hooked
    }))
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
    let manifest = Document::read_yaml(&installed.join(MANIFEST_FILE))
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
    files::duplicate(&installed.canonicalize()?, &site.plugin, false)?;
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
