//! Krew: an archive for each platform, and the manifest with their URLs and checksums.

use std::collections::BTreeMap;

use plugset_lint::check::{Check, Lookup};
use plugset_lint::pack::{Error, Options, Source, Stage};
use plugset_lint::{Report, Totals, input};
use plugset_manifest::doc::{Document, MAX_BYTES, to_yaml};
use plugset_manifest::selector::Selector;
use plugset_manifest::{Platform, version};
use plugset_store::archive::{Format, Unpacked};
use plugset_store::tree::Tree;
use serde_json::Value;

use crate::HOST;
use crate::error::KrewError;
use crate::lint::{check_archive, is_marked};
use crate::manifest::{Build, Manifest};

/// One entry of the manifest that is written, and the files of its archive.
struct Entry {
    build: Build,
    /// The entry of the author's manifest that it came from.
    origin: usize,
    tree: Tree,
}

pub(super) fn pack(
    source: &Source,
    options: &Options<'_>,
    stage: &mut Stage,
) -> Result<String, Error> {
    let path = match krew_manifests(&source.tree)[..] {
        [only] => only,
        ref all => {
            return Err(Error::Several {
                what: "Krew manifests",
                names: all.join(", "),
            });
        }
    };
    let document = source.yaml(path)?;
    let manifest = Manifest::parse(&document)?;
    let mut entries = entries(source, &manifest, path)?;
    stage
        .reports
        .push(try_installing(&document, &entries, &options.lint));
    if !Totals::of(&stage.reports).passes(options.strict) {
        return Err(Error::Faulty(std::mem::take(&mut stage.reports)));
    }
    let stem = format!(
        "{}-{}",
        manifest.metadata.name,
        version::without_v(&manifest.spec.version)
    );
    let mut uses: BTreeMap<String, usize> = BTreeMap::new();
    for Entry { build, tree, .. } in &mut entries {
        let labels = ["os", "arch"]
            .iter()
            .filter_map(|key| build.selector.as_ref()?.match_labels.get(*key));
        let labels: Vec<&str> = labels.map(String::as_str).collect();
        let mut name = [&[stem.as_str()], &labels[..]].concat().join("-");
        if let count @ 2.. = *uses
            .entry(name.clone())
            .and_modify(|count| *count += 1)
            .or_insert(1)
        {
            name += &format!("-{count}");
        }
        name += if labels.first() == Some(&"windows") {
            ".zip"
        } else {
            ".tar.gz"
        };
        let purpose = if labels.is_empty() {
            "Krew".to_owned()
        } else {
            format!("Krew on {}", labels.join("/"))
        };
        build
            .sha256
            .clone_from(&stage.archive(&name, tree, purpose)?.sha256);
        let base = options
            .url
            .unwrap_or(build.uri.rsplit_once('/').map_or("", |(base, _)| base));
        build.uri = format!("{}/{name}", base.trim_end_matches('/'));
    }
    let name = manifest.metadata.name.clone();
    stage.text(
        &format!("{name}.yaml"),
        &render(manifest, &entries),
        "a Krew index",
    )?;
    Ok(name)
}

/// An entry that selects several of the builds in `platforms/` becomes one entry for each.
fn entries(source: &Source, manifest: &Manifest, manifest_path: &str) -> Result<Vec<Entry>, Error> {
    let mut builds = source.builds()?;
    let mut entries = Vec::new();
    for (origin, build) in manifest.spec.platforms.iter().enumerate() {
        let selects = |platform: &Platform| {
            build
                .selector
                .as_ref()
                .is_some_and(|selector| selector.matches(platform))
        };
        let before = entries.len();
        for (platform, tree) in builds.extract_if(.., |(platform, _)| selects(platform)) {
            let exe = format!("{}{}", build.bin, platform.exe_suffix());
            let bin = if tree.file(&exe).is_some() {
                exe
            } else {
                build.bin.clone()
            };
            entries.push(Entry {
                build: Build {
                    bin,
                    selector: Some(Selector::only(&platform)),
                    ..build.clone()
                },
                origin,
                tree,
            });
        }
        if entries.len() == before {
            entries.push(Entry {
                build: build.clone(),
                origin,
                tree: source.common(),
            });
        }
    }
    if let Some((platform, _)) = builds.first() {
        return Err(KrewError::Unselected(platform.to_string()).into());
    }
    entries
        .iter_mut()
        .for_each(|entry| drop(entry.tree.take(manifest_path)));
    Ok(entries)
}

/// Puts each archive to the test that `lint --download` would.
fn try_installing(
    document: &Document,
    entries: &[Entry],
    lint: &plugset_lint::Options<'_>,
) -> Report {
    let mut check = Check::default();
    let platforms = document
        .root
        .field("spec")
        .map_or(&[][..], |spec| spec.list("platforms"));
    for (entry, node) in entries
        .iter()
        .filter_map(|entry| Some((entry, platforms.get(entry.origin)?)))
    {
        check_archive(
            node,
            &entry.build.bin,
            &Unpacked {
                format: Format::TarGz,
                tree: entry.tree.clone(),
                ..Unpacked::default()
            },
            &mut check,
        );
    }
    let mut diagnostics = check.finish(Some(document), lint.allow);
    diagnostics.dedup_by(|a, b| (&a.pointer, &a.message) == (&b.pointer, &b.message));
    Report {
        path: document.source.name.clone(),
        host: Some(HOST.as_str()),
        diagnostics,
    }
}

/// The manifest with its keys in the order that people write them in.
fn render(manifest: Manifest, entries: &[Entry]) -> String {
    let filled = |pairs: Vec<(&str, Value)>| -> Value {
        pairs
            .into_iter()
            .filter(|(_, value)| !value.is_null() && value != "")
            .map(|(key, value)| (key.to_owned(), value))
            .collect()
    };
    let platform = |Entry { build, .. }: &Entry| {
        filled(vec![
            ("selector", serde_json::json!(build.selector)),
            ("uri", build.uri.clone().into()),
            ("sha256", build.sha256.clone().into()),
            ("files", serde_json::json!(build.files)),
            ("bin", build.bin.clone().into()),
        ])
    };
    let Manifest {
        api_version,
        kind,
        metadata,
        spec,
        ..
    } = manifest;
    let spec = filled(vec![
        ("version", spec.version.into()),
        ("homepage", spec.homepage.into()),
        ("shortDescription", spec.short_description.into()),
        ("description", spec.description.into()),
        ("caveats", spec.caveats.into()),
        ("platforms", entries.iter().map(platform).collect()),
    ]);
    to_yaml(
        &serde_json::json!({ "apiVersion": api_version, "kind": kind, "metadata": metadata, "spec": spec }),
    )
}

/// The Krew manifests at the top of `tree`.
pub(crate) fn krew_manifests(tree: &Tree) -> Vec<&str> {
    let is_manifest = |name: &&str| {
        let read = || {
            plugset_manifest::doc::Source::decode(
                name,
                &tree.file(name)?.read(MAX_BYTES).ok()?,
                MAX_BYTES,
            )
            .ok()
        };
        input::is_yaml_name(name) && read().is_some_and(|source| is_marked(&source.text))
    };
    tree.children("")
        .map(|(name, _)| name)
        .filter(is_manifest)
        .collect()
}
