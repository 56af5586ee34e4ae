//! A GitHub release as a source.

mod assets;
mod checksums;
mod finder;
mod releases;

use plugset_manifest::set::{Entry, split_github_server, strip_credentials};
use plugset_manifest::{Host, Platform, text};
use plugset_store::http::PUBLIC_GITHUB_API;

use self::assets::{Chosen, choose};
use self::finder::Finder;
use self::releases::{Asset, Release};
use super::pieces::{self, Tagged};
use super::source::{self, Query};
use crate::fetch::{Fetcher, github_api};
use crate::lock::{Artifact, Locked, Origin};
use crate::{Engine, Error, Result};

/// A plugin's name without its host's name before it.
fn short_name(host: Host, name: &str) -> String {
    let lower = name.to_ascii_lowercase().replace('_', "-");
    lower
        .strip_prefix(&format!("{host}-"))
        .unwrap_or(&lower)
        .to_owned()
}

/// Every version of the entry's plugin, newest first.
pub(crate) fn versions(
    engine: &Engine<'_>,
    entry: &Entry,
    repository: &str,
) -> Result<Vec<String>> {
    let entry = Entry {
        version: None,
        ..entry.clone()
    };
    let all = releases::list(engine, &entry, repository, &|_| false)?;
    Ok(source::newest_first(
        releases::of_plugin(&entry, &all)
            .iter()
            .map(|release| release.version().to_owned()),
    ))
}

/// One release of an entry's repository.
struct Found<'a> {
    fetcher: &'a Fetcher<'a>,
    query: &'a Query<'a>,
    repository: &'a str,
    release: &'a Release,
}

impl Found<'_> {
    /// The downloads of `chosen`, each with its checksum if the release gives one.
    fn artifacts(&self, chosen: &Chosen<'_>) -> Result<Vec<Artifact>> {
        let (engine, entry) = (self.fetcher.engine, self.query.entry);
        let assets: Vec<_> = chosen.iter().map(|(_, asset)| *asset).collect();
        let sums =
            checksums::published(self.fetcher, entry, self.repository, self.release, &assets)?;
        let artifact = |(platform, asset): &(Option<Platform>, &Asset)| {
            let listed = sums.get(&asset.name);
            let measured = asset.digest.as_deref().and_then(text::parse_sha256);
            if listed
                .zip(measured.as_ref())
                .is_some_and(|(listed, measured)| listed != measured)
            {
                engine.warn(format!("{}: the release's checksum file and GitHub disagree about {}; the checksum file's value is locked, so that file will be refused", entry.label(), asset.name));
            }
            Artifact {
                platform: platform.clone(),
                sha256: listed.cloned().or(measured).unwrap_or_default(),
                ..asset.artifact(engine, self.repository)
            }
        };
        Ok(chosen.iter().map(artifact).collect())
    }

    /// Where git has the release. Its files' URLs say that best, because the API may be a proxy's.
    fn tagged(&self, sample: &Artifact) -> Tagged {
        let beside_api = || {
            let api = strip_credentials(&github_api(
                self.fetcher.engine.environment(),
                self.repository,
            ));
            let server = if api == PUBLIC_GITHUB_API {
                "https://github.com"
            } else {
                api.trim_end_matches("/api/v3")
            };
            format!("{server}/{}", split_github_server(self.repository).1)
        };
        Tagged {
            git: Tagged::of_download(&sample.url).map_or_else(beside_api, |tagged| tagged.git),
            tag: self.release.tag_name.clone(),
        }
    }

    /// Adds the release's files that are called after `program` to the downloads of the same platform.
    fn add_program(&self, locked: &mut Locked, program: &str) -> Result<()> {
        let is_new = |asset: &Asset| {
            let url = asset.artifact(self.fetcher.engine, self.repository).url;
            locked
                .artifacts
                .iter()
                .flat_map(Artifact::all)
                .all(|known| known.url != url)
        };
        let mut chosen = assets::of_program(self.query.entry.host, self.release, program);
        chosen.retain(|(_, asset)| is_new(asset));
        if chosen.is_empty() {
            return Ok(());
        }
        let mut further = self.artifacts(&chosen)?;
        source::learn_checksums(self.fetcher, self.query.entry, &mut further)?;
        for mut download in further {
            let platform = download.platform.take();
            let Some(at) = locked
                .artifacts
                .iter()
                .position(|each| each.platform == platform || each.platform.is_none())
            else {
                continue;
            };
            // A download for every platform gets a line of its own for each that has a program.
            if locked.artifacts[at].platform != platform {
                locked.artifacts.insert(
                    at,
                    Artifact {
                        platform,
                        ..locked.artifacts[at].clone()
                    },
                );
            }
            locked.artifacts[at].with.push(download);
        }
        Ok(())
    }

    /// Learns every checksum, finds the pieces that the plugin's download lacks, and identifies the plugin.
    fn inspect(&self, locked: &mut Locked) -> Result<()> {
        let (fetcher, query) = (self.fetcher, self.query);
        source::learn_checksums(fetcher, query.entry, &mut locked.artifacts)?;
        let (sample, files) = source::sample(fetcher, query, locked)?;
        let files = pieces::complete(
            fetcher,
            query,
            locked,
            (&sample, files),
            Some(self.tagged(&sample)),
        )?;
        source::identify(fetcher, query, locked, &files, &sample.url)?;
        if !query.entry.hooks.is_demanded() {
            // A fixed platform, where the download is for all, keeps the lock the same on every machine.
            let platform = sample
                .platform
                .clone()
                .unwrap_or_else(|| Platform::new("linux", "amd64"));
            for program in query.host.lacking_programs(&files, &sample, &platform) {
                self.add_program(locked, &program)?;
            }
        }
        // What a program says of its version is known only where it runs, and the lock must be the same everywhere.
        if query.host.is_named_by_its_program() {
            self.release.version().clone_into(&mut locked.version);
        }
        Ok(())
    }
}

pub(super) fn resolve(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    repository: &str,
) -> Result<Locked> {
    let entry = query.entry;
    let finder = Finder {
        engine: fetcher.engine,
        query,
        repository,
    };
    let release = &super::age::choose(fetcher, query, &finder)?;
    let chosen = choose(query, repository, release)?;
    if chosen.is_empty() {
        return Err(Error::NoReleaseFile {
            repository: repository.to_owned(),
            tag: release.tag_name.clone(),
            names: release
                .assets
                .iter()
                .map(|asset| asset.name.clone())
                .collect(),
        });
    }
    let found = Found {
        fetcher,
        query,
        repository,
        release,
    };
    let origin = Origin {
        github: Some(repository.to_owned()),
        asset: entry.name.clone(),
        pattern: entry.asset.clone(),
        tag: Some(release.tag_name.clone()),
        ..Origin::default()
    };
    let mut locked = Locked {
        version: release.version().to_owned(),
        artifacts: found.artifacts(&chosen)?,
        ..Locked::new(entry.host, "", origin)
    };
    if query.inspect {
        found.inspect(&mut locked)?;
    }
    Ok(locked)
}

/// One file of the release with this tag, if it has it.
pub fn asset(
    engine: &Engine<'_>,
    entry: &Entry,
    repository: &str,
    tag: &str,
    name: &str,
) -> Result<Option<Artifact>> {
    let entry = Entry {
        version: Some(tag.to_owned()),
        ..entry.clone()
    };
    let all = releases::list(engine, &entry, repository, &|_| false)?;
    let mut assets = all
        .iter()
        .filter(|release| release.tag_name == tag)
        .flat_map(|release| &release.assets);
    Ok(assets
        .find(|asset| asset.name == name)
        .map(|asset| asset.artifact(engine, repository)))
}
