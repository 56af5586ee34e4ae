//! A GitHub release as a source.

mod assets;
mod checksums;
mod releases;

use plugset_manifest::set::Entry;
use plugset_manifest::{Host, text, version};

use crate::fetch::Fetcher;
use crate::fetch::names::FileName;
use crate::lock::{Artifact, Locked, Origin};
use crate::resolve::{Query, source};
use crate::{Engine, Error, Result};
use assets::choose;
use releases::Release;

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

/// Finds the release that an entry means.
struct Finder<'a> {
    query: &'a Query<'a>,
    repository: &'a str,
}

impl Finder<'_> {
    fn wanted(&self) -> Option<&str> {
        self.query.entry.version.as_deref()
    }

    fn is_stable_enough(&self, release: &Release) -> bool {
        !release.prerelease
            || self
                .wanted()
                .is_some_and(|wanted| wanted.replace(" - ", " ").contains('-'))
    }

    fn has_files(&self, release: &Release) -> bool {
        !choose(self.query, self.repository, release).is_ok_and(|assets| assets.is_empty())
    }

    /// What the release's files call the plugin.
    fn stem(&self, release: &Release) -> Option<String> {
        let chosen = choose(self.query, self.repository, release).ok()?;
        Some(FileName::parse(&chosen.first()?.1.name).stem)
    }

    /// The release with the very version that is wanted, else the highest that fits and has files.
    fn best<'r>(&self, all: &'r [Release]) -> Option<&'r Release> {
        let (wanted, mut own) = (self.wanted(), releases::of_plugin(self.query.entry, all));
        let is_exact = |release: &&Release| {
            wanted.is_some_and(|wanted| {
                wanted == release.tag_name || version::same(wanted, release.version())
            })
        };
        if let Some(exact) = own.iter().copied().find(is_exact) {
            return Some(exact);
        }
        own.retain(|release| self.has_files(release) && self.is_stable_enough(release));
        let highest = *version::pick(wanted, &own, |release| release.version())
            .or(own.first().filter(|_| wanted.is_none()))?;
        // A project that has changed the form of its tags goes on with the same files.
        let goes_on = |release: &&Release| {
            wanted.is_none()
                && self
                    .stem(release)
                    .is_some_and(|stem| Some(stem) == self.stem(highest))
        };
        Some(self.later(all, highest).find(goes_on).unwrap_or(highest))
    }

    /// The releases that came after `chosen`, have a higher version, and would have done for the entry.
    fn later<'r>(
        &self,
        all: &'r [Release],
        chosen: &'r Release,
    ) -> impl Iterator<Item = &'r Release> {
        let entry = self.query.entry;
        all.iter()
            .take_while(|release| release.tag_name != chosen.tag_name)
            .filter(move |release| {
                let fits = version::satisfies(self.wanted().unwrap_or("*"), release.number());
                fits && self.is_stable_enough(release)
                    && version::is_newer(release.number(), chosen.number())
                    && release.is_own(entry) == chosen.is_own(entry)
            })
    }

    fn find(&self, engine: &Engine<'_>) -> Result<Release> {
        let entry = self.query.entry;
        let all = releases::list(engine, entry, self.repository, &|all| {
            self.best(all).is_some()
        })?;
        let own = releases::of_plugin(entry, &all);
        let Some(release) = self
            .best(&all)
            .or(own.first().copied().filter(|_| self.wanted().is_none()))
        else {
            let known =
                source::newest_first(own.iter().map(|release| release.version().to_owned()));
            return Err(match self.wanted() {
                None => Error::NoRelease(self.repository.to_owned()),
                Some(wanted) => Error::NoVersion {
                    wanted: wanted.to_owned(),
                    known,
                },
            });
        };
        if let Some(later) = self.later(&all, release).next() {
            let reason = if self.has_files(later) {
                "its tag has another form"
            } else {
                "it has no file for this plugin"
            };
            engine.warn(format!(
                "{}: taking {} and passing over {}, because {reason}",
                entry.label(),
                release.tag_name,
                later.tag_name
            ));
        }
        Ok(release.clone())
    }
}

pub(super) fn resolve(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    repository: &str,
) -> Result<Locked> {
    let entry = query.entry;
    let release = &Finder { query, repository }.find(fetcher.engine)?;
    let chosen = choose(query, repository, release)?;
    if chosen.is_empty() {
        let names = release
            .assets
            .iter()
            .map(|asset| asset.name.clone())
            .collect();
        return Err(Error::NoReleaseFile {
            repository: repository.to_owned(),
            tag: release.tag_name.clone(),
            names,
        });
    }
    let sums = checksums::published(
        fetcher,
        entry,
        repository,
        release,
        &chosen.iter().map(|(_, asset)| *asset).collect::<Vec<_>>(),
    )?;
    let origin = Origin {
        github: Some(repository.to_owned()),
        asset: entry.name.clone(),
        pattern: entry.asset.clone(),
        tag: Some(release.tag_name.clone()),
        ..Origin::default()
    };
    let mut locked = Locked {
        version: release.version().to_owned(),
        ..Locked::new(entry.host, "", origin)
    };
    for (platform, asset) in chosen {
        let (listed, measured) = (
            sums.get(&asset.name),
            asset.digest.as_deref().and_then(text::parse_sha256),
        );
        if listed
            .zip(measured.as_ref())
            .is_some_and(|(listed, measured)| listed != measured)
        {
            fetcher.engine.warn(format!("{}: the release's checksum file and GitHub disagree about {}; the checksum file's value is locked, so that file will be refused", entry.label(), asset.name));
        }
        let sha256 = listed.cloned().or(measured).unwrap_or_default();
        locked.artifacts.push(Artifact {
            platform,
            sha256,
            ..asset.artifact(fetcher.engine, repository)
        });
    }
    if query.inspect {
        source::inspect_artifacts(fetcher, query, &mut locked)?;
        // What a program says of its version is known only where it runs, and the lock must be the same everywhere.
        if query.host.is_named_by_its_program() {
            release.version().clone_into(&mut locked.version);
        }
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
