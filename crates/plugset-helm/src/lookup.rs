//! Where Helm's plugins come from: any URL that plugset or a downloader knows, with or without a signature.

use std::io::Write;
use std::path::PathBuf;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::doc::{self, Document};
use plugset_manifest::plugin_yaml::MANIFEST_FILE;
use plugset_manifest::set::{Entry, Set};
use plugset_manifest::{Platform, relpath};
use plugset_store::archive::Unpacked;
use plugset_sync::fetch::{Downloads, Fetcher};
use plugset_sync::lock::{Artifact, Locked};
use plugset_sync::resolve::{Identity, Lookup, Naming, ReleaseFiles};
use plugset_sync::stage::portable;
use plugset_sync::{Engine, Result};

use crate::install::assemble::assemble;
use crate::{Helm, plugin_dirs, run, signers};

impl Downloads for Helm {
    fn download_with_plugin(
        &self,
        dirs: &Dirs,
        pending: &[PathBuf],
        url: &str,
        out: &mut dyn Write,
    ) -> Option<Result<()>> {
        let all = [pending, &plugin_dirs(dirs)].concat();
        Some(run::get(dirs.environment(), &all, url, out).map_err(Into::into))
    }
}

impl Lookup for Helm {
    fn identify(&self, _: &Engine<'_>, files: &Unpacked, _: &Naming<'_>) -> Result<Identity> {
        portable::identity(&portable::plugin_dir(&files.tree)?)
    }

    fn release_files(&self) -> ReleaseFiles {
        ReleaseFiles::ArchivesAndBuilds
    }

    fn needs_repository(&self, download: &Unpacked) -> bool {
        matches!(
            portable::plugin_path(&download.tree),
            Err(plugset_sync::Error::NoPluginYaml)
        )
    }

    fn lacking_programs(
        &self,
        files: &Unpacked,
        artifact: &Artifact,
        platform: &Platform,
    ) -> Vec<String> {
        let lacking = assemble(&files.tree, artifact, platform)
            .map_or(Vec::new(), |assembled| assembled.lacking);
        lacking
            .iter()
            .map(|path| relpath::file_name(path).to_owned())
            .collect()
    }

    fn is_usually_a_repository(&self) -> bool {
        true
    }

    fn has_hooks(&self) -> bool {
        true
    }

    fn hooks_in(&self, files: &Unpacked) -> Option<String> {
        let plugin = portable::plugin_dir(&files.tree).ok()?;
        let manifest = plugin.file(MANIFEST_FILE)?.read(doc::MAX_BYTES).ok()?;
        let root = Document::yaml(MANIFEST_FILE, &manifest).ok()?.root;
        let sections = [Some(&root), root.get_any_case("runtimeConfig")]
            .into_iter()
            .flatten();
        let hooks = sections
            .flat_map(|section| ["hooks", "platformHooks"].map(|key| section.get_any_case(key)));
        let commands: String = hooks
            .flatten()
            .filter(|node| !node.entries().is_empty())
            .map(|node| node.to_json().to_string())
            .collect();
        let scripts: String = plugin
            .files()
            .filter(|(path, _)| {
                *path != MANIFEST_FILE && commands.contains(relpath::file_name(path))
            })
            .map(|(_, file)| file.digest.to_string())
            .collect();
        (!commands.is_empty()).then(|| commands + &scripts)
    }

    fn can_be_signed(&self) -> bool {
        true
    }

    fn wants_signer(&self, set: &Set, entry: &Entry) -> bool {
        signers::is_checked(set, entry)
    }

    fn check_kept(&self, fetcher: &Fetcher<'_>, entry: &Entry, locked: &Locked) -> Result<()> {
        signers::check_kept(fetcher, entry, locked)
    }

    fn signer(
        &self,
        fetcher: &Fetcher<'_>,
        entry: &Entry,
        locked: &Locked,
        before: Option<&Locked>,
    ) -> Result<Option<String>> {
        signers::signer(fetcher, entry, locked, before)
    }
}
