//! Lays out a plugin as Grafana's installer does. Nothing of ours goes inside a plugin, where any extra file breaks the signature.

use std::path::{Path, PathBuf};

use plugset_lint::Options;
use plugset_lint::input::Files;
use plugset_manifest::doc::{self, Document, Encoding};
use plugset_manifest::relpath;
use plugset_manifest::set::Set;
use plugset_store::archive::{Format, Unpacked};
use plugset_store::tree::{Node, Tree};
use plugset_sync::fetch::Fetcher;
use plugset_sync::fetch::names::FileName;
use plugset_sync::lock::{Locked, Origin};
use plugset_sync::plan::{Found, Job, Placement};
use plugset_sync::resolve::{Identity, Lookup, Naming, Query};
use plugset_sync::stage::{Installer, Layout};
use plugset_sync::{Engine, Error, Result};

use crate::error::GrafanaError;
use crate::manifest::{self, MANIFEST_FILE, Manifest};
use crate::server::needs::{self, Need};
use crate::server::{Settings, preinstall, version};
use crate::signature::{SIGNATURE_FILE, State, state};
use crate::{Grafana, catalog, found, inspect};

impl Lookup for Grafana {
    fn changes_page(&self, locked: &Locked) -> Option<String> {
        let is_public = locked.source.catalog.as_deref()
            == Some(plugset_sync::resolve::source::DEFAULT_CATALOG);
        is_public.then(|| {
            format!(
                "https://grafana.com/grafana/plugins/{}/?tab=changelog",
                locked.name
            )
        })
    }

    fn identify(&self, _: &Engine<'_>, files: &Unpacked, _: &Naming<'_>) -> Result<Identity> {
        let plugins = plugins(&package(files)?)?;
        let top = &plugins[0].manifest;
        let is_inside = |id: &String| plugins.iter().any(|each| each.manifest.id == *id);
        let mut dependencies: Vec<_> = top
            .dependencies
            .plugins
            .iter()
            .map(|each| each.id.clone())
            .filter(|id| !id.is_empty() && !is_inside(id))
            .collect();
        if let Some(bad) = dependencies.iter().find(|id| !relpath::is_safe_name(id)) {
            return Err(GrafanaError::BadDependency(bad.clone()).into());
        }
        dependencies.sort();
        dependencies.dedup();
        Ok(Identity {
            name: top.id.clone(),
            version: top.version().to_owned(),
            dependencies,
        })
    }

    fn look_up(&self, fetcher: &Fetcher<'_>, query: &Query<'_>, origin: Origin) -> Result<Locked> {
        catalog::resolve(fetcher, query, origin)
    }

    fn build_leftovers(&self, dir: &Path) -> Vec<PathBuf> {
        Vec::from_iter(dir.join("dist").is_dir().then(|| dir.join("node_modules")))
    }

    fn can_be_signed(&self) -> bool {
        true
    }
}

impl Placement for Grafana {
    fn discover(
        &self,
        _: &Engine<'_>,
        dir: &Path,
        skip: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Found>> {
        inspect::discover(dir, skip)
    }

    fn settings<'a>(&self, set: &'a Set) -> [Option<&'a str>; 2] {
        [None, set.signatures.grafana_root_url.as_deref()]
    }
}

impl Installer for Grafana {
    fn verdict_may_change(&self, options: &Options<'_>) -> bool {
        let server = options.machine.map(Settings::for_plugins_in);
        options.grafana.is_some() || server.is_some_and(|server| server.are_known())
    }

    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout> {
        let mut tree = package(&files)?;
        // Grafana's installer skips a link that leaves the plugin, and its loader fails on one that dangles.
        job.drop_links(&mut tree, |tree| {
            tree.iter()
                .filter(|(path, node)| {
                    matches!(node, Node::Link(_)) && tree.resolve(path).is_none()
                })
                .map(|(path, _)| path.to_owned())
                .collect()
        });
        let plugins = plugins(&tree)?;
        let mut layout = Layout::named(&plugins[0].manifest.id);
        let is_signed = tree
            .files()
            .any(|(path, _)| relpath::file_name(path) == SIGNATURE_FILE);
        for plugin in &plugins {
            let source = &plugin.document.source;
            if let Some(guess) = source.guess() {
                job.engine()
                    .warn(format!("{}: {guess}", job.locked.label()));
            }
            // Grafana refuses the first two. It only garbles the third, which is not worth a broken signature.
            let is_refused = source.has_bom || matches!(source.encoding, Encoding::Utf16 { .. });
            if is_refused || (source.encoding == Encoding::Legacy && !is_signed) {
                tree.write(
                    &relpath::join(&plugin.dir, MANIFEST_FILE),
                    source.text.as_str(),
                    false,
                )?;
            }
        }
        let server = Settings::for_plugins_in(&job.engine().dirs);
        for plugin in top_level(&plugins) {
            let trust = (&job.fetcher.set.signatures).into();
            let state = state(&tree.subtree(&plugin.dir), trust)?;
            layout.is_unsigned |= state == State::Unsigned;
            layout.notices.extend(judge_signature(job, state, &server)?);
            layout
                .notices
                .extend(incompatibility(job, &plugin.manifest));
        }
        layout.notices.extend(settings_to_make(job, &tree, &server));
        make_backends_executable(&plugins, &mut tree);
        layout.add_dir(&job.home, tree)?;
        Ok(layout)
    }
}

/// A `plugin.json` that Grafana would find.
struct Plugin {
    dir: String,
    manifest: Manifest,
    document: Document,
}

/// What goes in the plugin's directory. As in Grafana's installer, an archive's top directories are merged into it.
pub(crate) fn package(files: &Unpacked) -> Result<Tree> {
    if files.format == Format::Directory || files.tree.file(MANIFEST_FILE).is_some() {
        return Ok(files.tree.clone());
    }
    let mut merged = Tree::default();
    for (name, _) in files
        .tree
        .children("")
        .filter(|(name, node)| **node == Node::Dir && *name != "__MACOSX")
    {
        merged.graft("", files.tree.subtree(name))?;
    }
    Ok(merged)
}

/// Every plugin in the package, parents first. There is at least one. A nested one that cannot be read is left to Grafana.
fn plugins(tree: &Tree) -> Result<Vec<Plugin>> {
    let mut children = std::collections::HashMap::<&str, Vec<(String, bool)>>::new();
    for (path, node) in tree
        .iter()
        .filter(|(path, node)| **node == Node::Dir || relpath::file_name(path) == MANIFEST_FILE)
    {
        children
            .entry(relpath::parent(path))
            .or_default()
            .push((relpath::file_name(path).to_owned(), *node == Node::Dir));
    }
    let mut found =
        manifest::plugin_dirs("", &|dir| children.get(dir).cloned().unwrap_or_default())
            .into_iter()
            .map(|dir| {
                let path = relpath::join(&dir, MANIFEST_FILE);
                let bytes = tree
                    .file(&path)
                    .map(|file| file.read(doc::MAX_BYTES))
                    .transpose()?
                    .unwrap_or_default();
                let document = Document::json(&path, &bytes)?;
                Ok::<_, Error>(Plugin {
                    manifest: Manifest::parse(&document)?,
                    dir,
                    document,
                })
            });

    let top = found.next().ok_or(GrafanaError::NoPluginJson)??;
    Ok(std::iter::once(top).chain(found.flatten()).collect())
}

/// The plugins that are inside no other. Those that are share their parent's signature.
fn top_level(plugins: &[Plugin]) -> impl Iterator<Item = &Plugin> {
    plugins.iter().filter(|plugin| {
        !plugins.iter().any(|other| {
            other.dir != plugin.dir && relpath::below(&plugin.dir, &other.dir).is_some()
        })
    })
}

/// Fails if Grafana would refuse the signature, and says what it would take to load the plugin.
fn judge_signature(job: &Job<'_>, state: State, server: &Settings<'_>) -> Result<Option<String>> {
    let settings = &job.fetcher.set.signatures;
    match state {
        State::Unsigned if job.entry.signed.unwrap_or(settings.require) => {
            Err(Error::Unsigned("it has no MANIFEST.txt"))
        }
        State::Valid { root_urls, .. }
            if !root_urls.is_empty()
                && settings.grafana_root_url.is_none()
                && server.root_url().is_none() =>
        {
            Ok(Some(format!(
                "its signature holds only for a Grafana whose root_url is {}",
                root_urls.join(" or ")
            )))
        }
        State::Valid { .. } | State::Unsigned => Ok(None),
        refused => Err(GrafanaError::GrafanaSignature(refused).into()),
    }
}

/// What the server may still have to be told. Where its settings are known, what they lack is in the verdict.
fn settings_to_make(job: &Job<'_>, tree: &Tree, server: &Settings<'_>) -> Vec<String> {
    let (engine, files) = (job.engine(), Files::Tree(tree));
    let grafana = || version::series(&version::of_set(job.fetcher.set, &engine.dirs)?);
    let mut notices = Vec::new();
    if !(server.are_known() && engine.is_native()) {
        let plugins = found::plugins_in(files, "");
        let (unsigned, others): (Vec<_>, Vec<_>) = needs::unmet(files, &plugins, server, grafana)
            .into_iter()
            .partition(|(_, need)| *need == Need::AllowUnsigned);
        if !unsigned.is_empty() {
            let (variable, ids) =
                needs::allowing(unsigned.iter().map(|(each, _)| each.id()), server);
            notices.push(format!(
                "it is unsigned; Grafana loads it only with {variable}={ids} (`allow_loading_unsigned_plugins`)"
            ));
        }
        for (plugin, need) in others {
            notices.push(format!(
                "{}; {}",
                need.problem(plugin.id()),
                need.fix(plugin.id())
            ));
        }
    }
    // A command line pins nothing, so the server may do as it likes.
    if !job.fetcher.set.path.as_os_str().is_empty() {
        let (id, pinned) = (&job.locked.name, job.locked.version_on(&engine.platform));
        let grafana = || grafana().unwrap_or(version::NEWEST);
        let conflict = preinstall::conflict(server, id, pinned, grafana);
        notices.extend(conflict.map(|conflict| format!("{conflict}; {}", preinstall::PIN_ADVICE)));
    }
    notices
}

fn incompatibility(job: &Job<'_>, manifest: &Manifest) -> Option<String> {
    let (needed, grafana) = (
        &manifest.dependencies.grafana_dependency,
        job.fetcher.set.grafana.as_ref()?,
    );
    (!version::is_in_range(grafana, needed))
        .then(|| format!("it asks for Grafana {needed}, and this is for {grafana}"))
}

/// Zips often lose the execute bit. Any file that is named like a backend gets it, as from Grafana's installer.
fn make_backends_executable(plugins: &[Plugin], tree: &mut Tree) {
    let stems: Vec<_> = plugins
        .iter()
        .filter_map(|each| relpath::clean(&relpath::join(&each.dir, each.manifest.backend_stem()?)))
        .collect();
    let is_backend = |path: &str| {
        let mut words = path.trim_end_matches(".exe").rsplitn(3, '_');
        let suffix = words
            .next()
            .zip(words.next())
            .map(|(arch, os)| FileName::parse(&format!("x_{os}_{arch}")));
        let declared = words
            .next()
            .is_some_and(|stem| stems.iter().any(|each| each == stem));
        suffix.is_some_and(|name| {
            name.os.is_some() && name.rank.is_some() && (declared || name.arch.is_some())
        })
    };
    for (_, file) in tree.files_mut().filter(|(path, _)| is_backend(path)) {
        *file = file.clone().made_executable();
    }
}
