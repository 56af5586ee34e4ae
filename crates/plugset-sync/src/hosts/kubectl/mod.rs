//! kubectl, in a root that stock Krew can go on using.

pub mod clones;
mod inspect;

use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use plugset_manifest::krew::{self, Selector};
use plugset_manifest::set::Entry;
use plugset_manifest::{doc, helm, relpath, text, version};
use plugset_store::archive::Unpacked;
use plugset_store::moves;
use plugset_store::tree::{File, Node, Tree};

pub use inspect::{path_advice, receipts, unreadable_receipts};

use super::{Clues, Found, Identity, Installer, Job, Layout, lua_identity, lua_plugin};
use crate::doctor::Finding;
use crate::lock::Artifact;
use crate::names::{self, FileName};
use crate::resolve::index;
use crate::{Engine, Error, Result};

pub(super) struct Kubectl;

impl Installer for Kubectl {
    fn identify(&self, _: &Engine<'_>, files: &Unpacked, clues: &Clues<'_>) -> Result<Identity> {
        if let Some(tree) = lua_plugin(files) {
            return lua_identity(&tree);
        }
        let file_name = if files.bare_executable().is_some() {
            clues.file_name
        } else {
            relpath::file_name(program(&files.tree, clues.label, clues.file_name)?)
        };
        let name = clues
            .label
            .filter(|_| !file_name.starts_with("kubectl-"))
            .map_or_else(|| plugin_name(file_name), str::to_owned);
        if !krew::is_valid_name(&name) {
            return Err(Error::unusable_but(
                format!("`{name}` is not a valid plugin name"),
                "call the file kubectl-NAME, or give the entry a `name`",
            ));
        }
        Ok(Identity { name, ..Identity::default() })
    }

    fn homes(&self, job: &Job<'_>, _: Option<&str>) -> Vec<String> {
        vec![format!("store/{}/{}", job.locked.name, krew_version(&job.locked.version))]
    }

    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout> {
        let (name, platform) = (&job.locked.name, &job.engine().platform);
        let (mut tree, bin) = arrange(job, files)?;
        let bin =
            relpath::clean(&bin).ok_or_else(|| Error::unusable(format!("`bin: {bin}` leads outside the plugin")))?;
        let mut layout = Layout::named(name);
        // Krew never adds the execute bit, and then kubectl does not run the plugin.
        if !tree.make_executable(&bin) {
            tree.resolve(&bin).ok_or_else(|| {
                Error::unusable(format!("`bin: {bin}` is not among the files that the manifest installs"))
            })?;
            layout.notices.push(format!("its `bin`, {bin}, is a directory, which kubectl cannot run"));
        }
        let receipt = receipt(job, &bin);
        layout.add_dir(&job.home, tree)?;
        // Krew fails on every command while `bin` has a link and there is no receipt.
        layout.add(&format!("receipts/{name}.yaml"), Node::File(File::from_bytes(doc::to_yaml(&receipt), false)))?;
        layout.add_link(&format!("bin/{}", krew::link_name(name, platform)), &relpath::join(&job.home, &bin))?;
        share_index(job, &mut layout, receipt)?;
        Ok(layout)
    }

    fn discover(&self, _: &Engine<'_>, dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
        inspect::discover(dir, skip)
    }

    fn is_part(&self, path: &str) -> bool {
        match path.split('/').collect::<Vec<_>>()[..] {
            ["store", _, _] | ["index", _] => true,
            ["receipts", file] => file.ends_with(".yaml"),
            ["bin", link] => link.starts_with("kubectl-"),
            _ => false,
        }
    }

    fn trace(&self, dir: &Path, found: &Found) -> Result<Entry, String> {
        inspect::trace(dir, found)
    }

    fn examine(&self, engine: &Engine<'_>, dir: &Path, _: helm::Target) -> Result<Vec<Finding>> {
        inspect::examine(engine, dir)
    }
}

/// `kubectl-view_secret-linux-amd64` gives `view-secret`.
fn plugin_name(file_name: &str) -> String {
    let stem = FileName::parse(file_name).stem;
    let stem = stem.strip_prefix("kubectl-").unwrap_or(&stem);
    stem.split('.').next().unwrap_or(stem).replace('_', "-")
}

/// The program among files that come with no Krew manifest.
fn program<'a>(tree: &'a Tree, label: Option<&str>, location: &str) -> Result<&'a str> {
    let is_program =
        |path: &str, file: &File| file.executable || path.ends_with(".exe") || !relpath::file_name(path).contains('.');
    let programs: Vec<&str> =
        tree.files().filter(|(path, file)| is_program(path, file)).map(|(path, _)| path).collect();
    let is_called = |path: &str, name: &str| plugin_name(relpath::file_name(path)) == plugin_name(name);
    let tests: [&dyn Fn(&str) -> bool; 4] = [
        &|path| label.is_some_and(|label| is_called(path, label)),
        &|path| relpath::file_name(path).starts_with("kubectl-"),
        &|path| is_called(path, location),
        &|path| path.ends_with(".exe") || tree.file(path).is_some_and(|file| file.executable),
    ];
    for test in tests {
        if let [only] = programs.iter().filter(|path| test(path)).collect::<Vec<_>>()[..] {
            return Ok(only);
        }
    }
    let reason = format!("cannot tell which file is the plugin among [{}]", text::list_some(&programs, 8));
    Err(Error::unusable_but(reason, "call it kubectl-NAME, give the entry its `name`, or use a Krew `manifest`"))
}

/// The plugin's directory, and the path of its program in it.
fn arrange(job: &Job<'_>, mut files: Unpacked) -> Result<(Tree, String)> {
    let artifact = job.locked.artifact(&job.engine().platform)?;
    let as_only_file = |file: &File, path: &str| {
        let mut tree = Tree::default();
        tree.insert(path.trim_start_matches('/'), Node::File(file.clone())).map(|()| (tree, path.to_owned()))
    };
    match (artifact.and_then(|artifact| Some((artifact.bin.as_ref()?, &artifact.files))), files.bare_executable()) {
        (Some((bin, _)), Some(file)) => Ok(as_only_file(file, bin)?),
        (Some((bin, rules)), None) => Ok((moves::apply(files.tree, rules.as_deref())?.tree, bin.clone())),
        (None, Some(file)) => Ok(as_only_file(file, &krew::link_name(&job.locked.name, &job.engine().platform))?),
        (None, None) => {
            if let Some(mut tree) = lua_plugin(&files) {
                job.contain_links(&mut tree, files.format)?;
                if let Some(adapted) = job.with_launcher(&tree)? {
                    return Ok((adapted.tree, adapted.entry));
                }
            }
            job.contain_links(&mut files.tree, files.format)?;
            let location = artifact.map_or("", |artifact| names::last_segment(&artifact.url));
            let bin = program(&files.tree, Some(&job.locked.name), location)?.to_owned();
            Ok((files.tree, bin))
        }
    }
}

/// The version as Krew can compare it: `v` and three numbers.
fn krew_version(given: &str) -> String {
    match version::without_v(given) {
        bare if semver::Version::parse(bare).is_ok() => format!("v{bare}"),
        bare => version::parse(bare).map_or("v0.0.0".to_owned(), |version| format!("v{version}")),
    }
}

/// Now, or the time that `SOURCE_DATE_EPOCH` gives for a build that must repeat.
fn timestamp() -> String {
    let fixed = std::env::var("SOURCE_DATE_EPOCH").ok().and_then(|text| text.trim().parse::<u32>().ok());
    humantime::format_rfc3339_seconds(
        fixed.map_or_else(SystemTime::now, |seconds| UNIX_EPOCH + Duration::from_secs(seconds.into())),
    )
    .to_string()
}

fn receipt(job: &Job<'_>, bin: &str) -> krew::Manifest {
    let (locked, platform) = (job.locked, &job.engine().platform);
    let build = |artifact: &Artifact| krew::Build {
        bin: artifact.bin.clone().unwrap_or_else(|| bin.to_owned()),
        files: artifact.files.clone(),
        selector: artifact
            .selector
            .clone()
            .or_else(|| Some(Selector::only(artifact.platform.as_ref().unwrap_or(platform)))),
        sha256: artifact.sha256.clone(),
        uri: artifact.url.clone(),
    };
    let about = locked.about.clone().unwrap_or_default();
    let first_installed = inspect::receipt(&job.dir, &locked.name).ok().and_then(|old| old.metadata.creation_timestamp);
    krew::Manifest {
        api_version: krew::API_VERSION.to_owned(),
        kind: "Plugin".to_owned(),
        metadata: krew::Metadata {
            creation_timestamp: first_installed
                .filter(|time| humantime::parse_rfc3339(time).is_ok())
                .or_else(|| Some(timestamp())),
            name: locked.name.clone(),
        },
        spec: krew::Spec {
            caveats: about.caveats,
            description: about.description,
            homepage: about.homepage,
            platforms: locked.artifacts.iter().map(build).collect(),
            short_description: Some(about.summary)
                .filter(|summary| !summary.is_empty())
                .unwrap_or_else(|| locked.name.clone()),
            version: krew_version(&locked.version),
        },
        status: Some(krew::Status {
            source: krew::StatusSource {
                name: locked.source.index.clone().unwrap_or_else(|| krew::DETACHED.to_owned()),
            },
        }),
    }
}

/// Krew does nothing while `index` is empty, and `sync --locked` must not need an index. So where
/// Krew has no clone, it gets an empty one with the right origin, which `krew update` fills.
fn share_index(job: &Job<'_>, layout: &mut Layout, mut manifest: krew::Manifest) -> Result<()> {
    let own = job.locked.source.index.as_deref().filter(|name| krew::is_valid_index_name(name));
    let present = clones::list(&job.dir)?;
    if own.is_none() && !present.is_empty() {
        return Ok(());
    }
    if own == Some(krew::DEFAULT_INDEX) && clones::default_was_removed(&present, job.fetcher.set) {
        layout.notices.push("it comes from the default index, which this Krew root does not have".to_owned());
        return Ok(());
    }
    let name = own.unwrap_or(krew::DEFAULT_INDEX);
    let mut clone = clones::empty(&index::location(job.fetcher.set, name))?;
    if own.is_some() {
        (manifest.status, manifest.metadata.creation_timestamp) = (None, None);
        clone.write(&format!("plugins/{}.yaml", manifest.metadata.name), doc::to_yaml(&manifest), false)?;
    }
    layout.shared.push(format!("index/{name}"));
    Ok(layout.files.graft(&format!("index/{name}"), clone)?)
}
