//! Which of a repository's releases an entry means.

use std::time::SystemTime;

use plugset_manifest::version;

use super::assets::choose;
use super::releases::{self, Release};
use crate::fetch::names::FileName;
use crate::resolve::age::{self, Chooser};
use crate::resolve::{Query, source};
use crate::{Engine, Error, Result};

pub(super) struct Finder<'a> {
    pub engine: &'a Engine<'a>,
    pub query: &'a Query<'a>,
    pub repository: &'a str,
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
}

impl Chooser for Finder<'_> {
    type Choice = Release;

    fn version(&self, release: &Release) -> Option<String> {
        let is_named = self.wanted() == Some(&release.tag_name);
        (!is_named).then(|| release.version().to_owned())
    }

    fn published(&self, release: &Release) -> Result<Option<SystemTime>> {
        Ok(release.published_at.as_deref().and_then(age::parse_time))
    }

    fn choose(&self, young: &[String]) -> Result<Release> {
        let (engine, entry) = (self.engine, self.query.entry);
        let old_enough = |all: &[Release]| -> Vec<Release> {
            let is_old_enough =
                |release: &&Release| young.iter().all(|each| each != release.version());
            all.iter().filter(is_old_enough).cloned().collect()
        };
        let is_enough = |all: &[Release]| self.best(&old_enough(all)).is_some();
        let all = old_enough(&releases::list(engine, entry, self.repository, &is_enough)?);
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
