//! Lays out a plugin as Krew does: its files in `store`, a receipt, and a link in `bin`.

use std::path::Path;

use plugset_manifest::selector::Selector;
use plugset_manifest::set::{DEFAULT_INDEX, is_valid_index_name};
use plugset_manifest::{doc, relpath, version};
use plugset_store::archive::Unpacked;
use plugset_store::scan::is_script;
use plugset_store::tree::{File, Node, Tree};
use plugset_sync::fetch::names;
use plugset_sync::lock::Artifact;
use plugset_sync::plan::{Found, Job, Placement};
use plugset_sync::stage::{Installer, Layout};
use plugset_sync::{Engine, Result};

use crate::error::KrewError;
use crate::lookup::program;
use crate::{Krew, clones, completer, index, inspect, manifest, moves};

impl Placement for Krew {
    fn discover(
        &self,
        _: &Engine<'_>,
        dir: &Path,
        skip: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Found>> {
        inspect::discover(dir, skip)
    }

    fn is_plugset(&self, dir: &Path, name: &str) -> bool {
        inspect::is_plugset(dir, name)
    }

    fn homes(&self, job: &Job<'_>, _: Option<&str>) -> Vec<String> {
        vec![format!(
            "store/{}/{}",
            job.locked.name,
            krew_version(&job.locked.version)
        )]
    }
}

impl Installer for Krew {
    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout> {
        let (name, platform) = (&job.locked.name, &job.engine().platform);
        let (mut tree, bin) = arrange(job, files)?;
        let bin = relpath::clean(&bin).ok_or(KrewError::BinOutside(bin))?;
        let mut layout = Layout::named(name);
        // Krew never adds the execute bit, and then kubectl does not run the plugin.
        if !tree.make_executable(&bin) && tree.resolve(&bin).is_none() {
            return Err(KrewError::BinMissing(bin).into());
        }
        let receipt = receipt(job, &bin);
        layout.add_dir(&job.home, tree)?;
        // Krew fails on every command while `bin` has a link and there is no receipt.
        layout.add(
            &format!("receipts/{name}.yaml"),
            Node::File(File::from_bytes(doc::to_yaml(&receipt), false)),
        )?;
        let link = format!("bin/{}", manifest::link_name(name, platform));
        job.add_program(&mut layout, &link, &job.home, &bin)?;
        if job.entry.completion {
            completer::add(job, &mut layout)?;
        }
        share_index(job, &mut layout, receipt)?;
        Ok(layout)
    }
}

/// The plugin's directory, and the path of its program in it.
fn arrange(job: &Job<'_>, mut files: Unpacked) -> Result<(Tree, String)> {
    let artifact = job.locked.artifact(&job.engine().platform)?;
    let as_only_file = |file: &File, path: &str| {
        let mut tree = Tree::default();
        tree.insert(path.trim_start_matches('/'), Node::File(file.clone()))
            .map(|()| (tree, path.to_owned()))
    };
    match (
        artifact.and_then(|artifact| Some((artifact.bin.as_ref()?, &artifact.files))),
        files.bare_executable(),
    ) {
        (Some((bin, _)), Some(file)) => Ok(as_only_file(file, bin)?),
        (Some((bin, rules)), None) => Ok((
            moves::apply(files.tree, rules.as_deref())?.tree,
            bin.clone(),
        )),
        (None, Some(file)) => {
            let name = manifest::link_name(&job.locked.name, &job.engine().platform);
            let is_script = is_script(&file.read(8)?);
            let bare_name = name.strip_suffix(".exe").filter(|_| is_script);
            Ok(as_only_file(file, bare_name.unwrap_or(&name))?)
        }
        (None, None) => {
            if let Some(adapted) = job.launched_lua(&files)? {
                return Ok((adapted.tree, adapted.entry));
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

fn receipt(job: &Job<'_>, bin: &str) -> manifest::Manifest {
    let (locked, platform) = (job.locked, &job.engine().platform);
    let build = |artifact: &Artifact| manifest::Build {
        bin: artifact.bin.clone().unwrap_or_else(|| bin.to_owned()),
        files: artifact.files.clone(),
        selector: artifact.selector.clone().or_else(|| {
            Some(Selector::only(
                artifact.platform.as_ref().unwrap_or(platform),
            ))
        }),
        sha256: artifact.sha256.clone(),
        uri: artifact.url.clone(),
    };
    let about = locked.about.clone().unwrap_or_default();
    let first_installed = inspect::receipt(&job.dir, &locked.name)
        .ok()
        .and_then(|old| old.metadata.creation_timestamp);
    manifest::Manifest {
        api_version: manifest::API_VERSION.to_owned(),
        kind: "Plugin".to_owned(),
        metadata: manifest::Metadata {
            creation_timestamp: first_installed
                .filter(|time| humantime::parse_rfc3339(time).is_ok())
                .or_else(|| {
                    Some(
                        humantime::format_rfc3339_seconds(job.engine().environment().now())
                            .to_string(),
                    )
                }),
            name: locked.name.clone(),
        },
        spec: manifest::Spec {
            caveats: about.caveats,
            description: about.description,
            homepage: about.homepage,
            platforms: locked.artifacts.iter().map(build).collect(),
            short_description: Some(about.summary)
                .filter(|summary| !summary.is_empty())
                .unwrap_or_else(|| locked.name.clone()),
            version: krew_version(&locked.version),
        },
        status: Some(manifest::Status {
            source: manifest::StatusSource {
                name: locked
                    .source
                    .index
                    .clone()
                    .unwrap_or_else(|| manifest::DETACHED.to_owned()),
            },
        }),
    }
}

/// Krew does nothing while `index` is empty, and `sync --locked` must not need an index. So where
/// Krew has no clone, it gets an empty one with the right origin, which `krew update` fills.
fn share_index(job: &Job<'_>, layout: &mut Layout, mut manifest: manifest::Manifest) -> Result<()> {
    let own = job
        .locked
        .source
        .index
        .as_deref()
        .filter(|name| is_valid_index_name(name));
    let present = clones::list(&job.dir)?;
    if own.is_none() && !present.is_empty() {
        return Ok(());
    }
    if own == Some(DEFAULT_INDEX) && clones::default_was_removed(&present, job.fetcher.set) {
        layout
            .notices
            .push("it comes from the default index, which this Krew root does not have".to_owned());
        return Ok(());
    }
    let name = own.unwrap_or(DEFAULT_INDEX);
    let mut clone = clones::empty(&index::location(
        job.engine().environment(),
        job.fetcher.set,
        name,
    ))?;
    if own.is_some() {
        (manifest.status, manifest.metadata.creation_timestamp) = (None, None);
        clone.write(
            &format!("plugins/{}.yaml", manifest.metadata.name),
            doc::to_yaml(&manifest),
            false,
        )?;
    }
    layout.shared.push(format!("index/{name}"));
    Ok(layout.files.graft(&format!("index/{name}"), clone)?)
}
