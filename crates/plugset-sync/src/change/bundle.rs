//! Collects what a set needs on some platforms, and writes it as a bundle.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::Platform;
use plugset_manifest::doc::Document;
use plugset_manifest::set::{Hooks, Set, strip_credentials, without_logins};
use plugset_store::digest::{self, Sha256Stream};
use plugset_store::http::Body;
use plugset_store::oci::{Blob, Repository};
use plugset_store::{archive, files, interrupt, parallel};
use serde::Serialize;

use super::{LockUse, Request};
use crate::fetch::Fetcher;
use crate::fetch::bundle::{BLOB_TYPE, INDEX_TYPE, Index, file};
use crate::lock::{Artifact, HookResult, Lock, format_for};
use crate::plan::{self, HookUse, Job};
use crate::records::{self, State};
use crate::resolve::Wanted;
use crate::stage::Installer;
use crate::{Error, Manager, Result};

#[derive(Clone, Debug, Serialize)]
pub struct Created {
    /// The file, or the `oci://` reference with its digest.
    pub bundle: String,
    pub platforms: Vec<Platform>,
    pub plugins: usize,
    pub bytes: u64,
}

/// What one plugin needs on one platform.
#[derive(Default)]
struct Needs {
    downloads: Vec<(String, PathBuf)>,
    trees: Vec<String>,
    hook: Option<HookResult>,
}

impl Manager<'_> {
    /// Writes a bundle of `set` to a file or an `oci://` reference, and the lock if it changed.
    pub fn bundle(
        &self,
        set: &Set,
        platforms: &[Platform],
        request: &Request,
        output: &str,
    ) -> Result<Created> {
        interrupt::catch();
        let pins = super::locking::read_lock(self, set, request)?;
        let mut resolved = self.resolve(self.fetcher(set), request, pins)?;
        let downloaders = resolved.downloaders.clone();
        let fetcher = Fetcher {
            downloaders: &downloaders,
            ..self.fetcher(set)
        };
        let mut platforms = platforms.to_vec();
        platforms.sort();
        platforms.dedup();
        let jobs: Vec<_> = platforms
            .iter()
            .flat_map(|platform| {
                resolved
                    .resolution
                    .selected(platform)
                    .into_iter()
                    .map(move |at| (at, platform))
            })
            .collect();
        let installed = State::if_whole(&self.dirs).unwrap_or_default();
        let needs = Error::gather(parallel::map(&jobs, self.jobs(), |(at, platform)| {
            let wanted = &resolved.resolution.plugins[*at];
            collect(
                fetcher,
                self.installers.get(wanted.locked.host),
                wanted,
                platform,
                &installed,
            )
            .map_err(|error| error.about(wanted.locked.label()))
        }))?;

        let scratch = self.cache.scratch()?;
        let (mut blobs, mut trees) = (BTreeMap::new(), BTreeMap::new());
        for ((at, platform), needs) in jobs.iter().zip(needs) {
            blobs.extend(needs.downloads);
            resolved.resolution.plugins[*at]
                .locked
                .hooks
                .extend(needs.hook.map(|result| ((*platform).clone(), result)));
            for sha256 in needs
                .trees
                .into_iter()
                .filter(|sha256| !trees.contains_key(sha256))
                .collect::<Vec<_>>()
            {
                let (blob, path) = pack_tree(fetcher, &sha256, scratch.path())?;
                trees.insert(sha256, blob.clone());
                blobs.insert(blob, path);
            }
        }
        let runtimes = self.add_runtimes(&platforms, &mut blobs)?;
        let pins = Lock::new(
            resolved
                .resolution
                .plugins
                .iter()
                .map(|wanted| wanted.locked.clone())
                .collect(),
            resolved.resolution.built_in.clone(),
        );
        resolved.forget_unpinned_hooks();
        self.tell_of_hooks(&fetcher, &resolved);
        let sizes = blobs
            .iter()
            .map(|(sha256, path)| Ok((sha256.clone(), fs::metadata(path)?.len())))
            .collect::<Result<BTreeMap<_, _>>>()?;
        let lock = resolved.resolution.lock().to_yaml();
        let index = Index {
            version: format_for(&pins.plugins),
            name: files::name_of(&set.path),
            set: without_logins(&Document::read_yaml(&set.path)?),
            pins: pins.to_yaml(),
            platforms: platforms.clone(),
            lock,
            trees,
            blobs: sizes,
            runtimes,
        };
        let bundle = self.store(output, &records::to_json(&index)?, &blobs)?;
        if request.lock == LockUse::Update && resolved.lock_edit().is_some() {
            files::replace_durably(&set.lock_path(), &index.lock)?;
        }
        let plugins = jobs
            .iter()
            .map(|(at, _)| at)
            .collect::<std::collections::HashSet<_>>()
            .len();
        Ok(Created {
            bundle,
            plugins,
            bytes: index.blobs.values().sum(),
            platforms: index.platforms,
        })
    }

    /// Adds the builds of plugset that were named for `platforms`, and gives the blob of each.
    fn add_runtimes(
        &self,
        platforms: &[Platform],
        blobs: &mut BTreeMap<String, PathBuf>,
    ) -> Result<BTreeMap<Platform, String>> {
        let mut runtimes = BTreeMap::new();
        for platform in platforms {
            if let Some(path) = self.named_runtime(platform)? {
                let sha256 = digest::sha256_of(fs::File::open(path)?)?;
                runtimes.insert(platform.clone(), sha256.clone());
                blobs.insert(sha256, path.to_owned());
            }
        }
        Ok(runtimes)
    }

    fn store(
        &self,
        output: &str,
        index: &[u8],
        blobs: &BTreeMap<String, PathBuf>,
    ) -> Result<String> {
        if !output.starts_with("oci://") {
            let shown = strip_credentials(output);
            if shown != output {
                return Err(Error::BundlePlace(shown));
            }
            files::replace_with(Path::new(output), |out| {
                file::write(out, index, blobs.iter())
            })?;
            return Ok(output.to_owned());
        }
        let repository = Repository::open_unmirrored(&self.client, output)?;
        let tag = repository.reference().name.as_deref().unwrap_or("latest");
        let layers: Vec<_> = blobs
            .values()
            .map(|path| Blob {
                media_type: BLOB_TYPE,
                title: "",
                body: Body::File(path),
            })
            .collect();
        let digest = repository.push(
            tag,
            &Blob {
                media_type: INDEX_TYPE,
                title: "",
                body: Body::Bytes(index),
            },
            &layers,
        )?;
        Ok(format!("{}:{tag}@{digest}", repository.reference()))
    }
}

/// Fetches a plugin for a platform, and gets its hook's result: a kept one, or here a new one.
fn collect(
    fetcher: Fetcher<'_>,
    host: &dyn Installer,
    Wanted { entry, locked, .. }: &Wanted,
    platform: &Platform,
    installed: &State,
) -> Result<Needs> {
    let files = fetcher.files(locked, platform)?;
    let mut needs = Needs {
        trees: locked
            .source
            .tree
            .iter()
            .chain(locked.repository.as_ref().map(|rest| &rest.tree))
            .cloned()
            .collect(),
        ..Needs::default()
    };
    for artifact in locked
        .artifact(platform)?
        .into_iter()
        .flat_map(Artifact::all)
    {
        let file = fetcher.raw_artifact(locked, artifact, platform)?;
        needs.downloads.push((artifact.sha256.clone(), file));
    }
    if !host.needs_install_hook(&fetcher, entry, locked, platform)? {
        return Ok(needs);
    }
    let recipe = plan::recipe(host, fetcher.set, locked, platform)?;
    let last_hook = installed
        .plugins
        .iter()
        .find(|record| record.recipe == recipe)
        .and_then(|record| record.hook.as_ref());
    let known = locked
        .hooks
        .get(platform)
        .filter(|_| entry.hooks != Hooks::Unpinned)
        .or(last_hook);
    needs.hook = match known {
        Some(result) if fetcher.kept_tree(&result.tree)?.is_some() => Some(result.clone()),
        _ if *platform != Platform::current() || !fetcher.engine.is_native() => {
            return Err(Error::NoHookResult(platform.clone()));
        }
        _ => {
            let scratch = fetcher.engine.cache.scratch()?;
            let mut job = Job {
                last_hook,
                ..Job::new(fetcher, entry, locked, scratch.path(), HookUse::Run)
            };
            job.home = host
                .homes(&job, None)
                .into_iter()
                .next()
                .unwrap_or_default();
            Some(
                host.layout(&job, files)?
                    .hook
                    .result()
                    .ok_or(Error::HookNeedsFinalPath)?,
            )
        }
    };
    needs
        .trees
        .extend(needs.hook.as_ref().map(|result| result.tree.clone()));
    Ok(needs)
}

/// Writes a tree of the cache as a tar.gz in `dir`, and gives that file's SHA-256 and path.
fn pack_tree(fetcher: Fetcher<'_>, sha256: &str, dir: &Path) -> Result<(String, PathBuf)> {
    let kept = fetcher
        .kept_tree(sha256)?
        .ok_or_else(|| plugset_store::Error::Changed(fetcher.engine.cache.dir().to_owned()))?;
    let path = dir.join(sha256);
    let mut out = Sha256Stream::new(fs::File::create(&path)?);
    archive::write_tar_gz(&kept.tree, &mut out)?;
    Ok((out.hex(), path))
}
