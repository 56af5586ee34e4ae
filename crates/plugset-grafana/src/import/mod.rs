//! The plugins that an operator's settings and files ask for.

mod apps;
mod dashboard;
mod deployment;
mod dockerfile;
mod files;
mod mentions;
mod shell;

use plugset_lint::input::Files;
use plugset_manifest::set::{Entry, Source, strip_credentials};
use plugset_manifest::{relpath, version};
use plugset_sync::fetch::Fetcher;
use plugset_sync::lock::Lock;
use plugset_sync::{Declared, ImportRequest, Result};

use crate::error::GrafanaError;
use crate::server::preinstall::{self, Item};
use crate::server::version::{NEWEST, Series, installed, series};
use crate::server::{Settings, doubts};
use crate::{HOST, builtin, found};

pub(crate) use files::read;
pub(crate) use mentions::{Mentions, User};

pub(crate) fn declared(fetcher: &Fetcher<'_>, request: &ImportRequest) -> Result<Declared> {
    let (engine, set) = (fetcher.engine, fetcher.set);
    let mut import = Import {
        fetcher,
        taken: names_in_set(fetcher)?,
        declared: Declared::default(),
    };
    let mentions = import.read_files(request)?;
    let grafana = (set.grafana.clone().or(mentions.grafana)).or_else(|| installed(&engine.dirs));
    let known_series = grafana.as_deref().and_then(series);
    mentions.asked.iter().for_each(|item| import.add(item));
    import.add_used(&mentions.users, known_series);
    if request.is_of_installed() {
        import.add_configured(known_series.unwrap_or(NEWEST));
    }
    if request.preinstalled {
        import.add_preinstalled(known_series.ok_or(GrafanaError::NoGrafanaVersion)?)?;
    }
    let new_setting = grafana.filter(|_| set.grafana.is_none());
    import.declared.settings = Vec::from_iter(new_setting.map(|version| ("grafana", version)));
    Ok(import.declared)
}

/// The ids that the set has, whatever their source. A dependency is there only for as long as it is needed.
fn names_in_set(fetcher: &Fetcher<'_>) -> Result<Vec<String>> {
    let (set, lock) = (
        fetcher.set,
        Lock::read(&fetcher.set.lock_path())?.unwrap_or_default(),
    );
    let listed = set.entries.iter().filter(|entry| entry.host == HOST);
    let has_entry = |source: &Source| set.entries.iter().any(|entry| entry.source == *source);
    let locked = (lock.plugins.into_iter())
        .filter(|each| each.host == HOST && each.source.catalog.is_none())
        .filter(|each| has_entry(&each.entry().source));
    let names = listed.filter_map(|entry| entry.name.clone());
    Ok(names.chain(locked.map(|each| each.name)).collect())
}

struct Import<'a> {
    fetcher: &'a Fetcher<'a>,
    /// The ids that need no further entry.
    taken: Vec<String>,
    declared: Declared,
}

impl Import<'_> {
    fn read_files(&mut self, request: &ImportRequest) -> Result<Mentions> {
        let mut all = Mentions::default();
        for path in &request.from {
            for (file, mentions) in read(path)? {
                for reason in &mentions.unread {
                    let warning = format!("{}: {reason}", file.display());
                    self.fetcher.engine.warn(warning);
                }
                self.declared.understood.push(path.clone());
                all.asked.extend(mentions.asked);
                all.users.extend(mentions.users);
                all.grafana = all.grafana.or(mentions.grafana);
            }
        }
        Ok(all)
    }

    /// Of two items with one id, the first counts.
    fn add(&mut self, item: &Item) {
        if self.taken.contains(&item.id) {
            return;
        }
        self.taken.push(item.id.clone());
        match entry_for(item) {
            Ok(entry) => self.declared.entries.push(entry),
            Err(reason) => self.leave_out(&strip_credentials(&item.id), reason),
        }
    }

    fn leave_out(&mut self, id: &str, reason: impl Into<String>) {
        let label = format!("{HOST}:{id}");
        self.declared.left_out.push((label, reason.into()));
    }

    /// Adds what dashboards and provisioning files use. A plugin that is inside an app brings that app.
    fn add_used(&mut self, users: &[User], grafana: Option<Series>) {
        let mut ids: Vec<&String> = users.iter().flat_map(|user| &user.plugins).collect();
        ids.sort();
        ids.dedup();
        let is_preinstalled = |id: &str| {
            grafana.is_some_and(|grafana| builtin::preinstalled(grafana).any(|each| each == id))
        };
        ids.retain(|id| !self.taken.contains(id) && !is_preinstalled(id));
        let (converted, needed): (Vec<_>, Vec<_>) = ids
            .into_iter()
            .partition(|id| grafana.is_some_and(|grafana| builtin::is_converted(id, grafana)));
        for id in converted {
            self.leave_out(id, "this Grafana turns such panels into its own");
        }
        for (id, app) in needed.iter().zip(apps::around_each(self.fetcher, &needed)) {
            if let Some(app) = &app {
                self.fetcher.engine.note(format!("{id} comes inside {app}"));
            }
            self.add(&Item::new(app.as_ref().unwrap_or(id), "", ""));
        }
    }

    /// Adds what this machine's server is told to install, and leaves to it what it installs untold.
    fn add_configured(&mut self, grafana: Series) {
        let engine = self.fetcher.engine;
        for doubt in doubts(engine.environment()) {
            engine.warn(doubt);
        }
        let settings = Settings::for_plugins_in(&engine.dirs);
        let configured = preinstall::configured(&settings);
        configured.iter().for_each(|item| self.add(item));
        if settings.flag("plugins", "preinstall_disabled") == Some(true) {
            return;
        }
        let reason = "the server preinstalls it and keeps it up to date; `plugset import --preinstalled` pins it";
        let untold = builtin::preinstalled(grafana)
            .filter(|id| configured.iter().all(|item| item.id != *id));
        self.declared.not_ours = untold
            .map(|id| (id.to_owned(), reason.to_owned()))
            .collect();
    }

    /// Each stays at the version that the server has fetched, if it has.
    fn add_preinstalled(&mut self, grafana: Series) -> Result<()> {
        let dirs = &self.fetcher.engine.dirs;
        let present = found::all(Files::Disk(&dirs.host(HOST)?));
        let disabled = Settings::for_plugins_in(dirs).list("disable_plugins");
        for id in builtin::preinstalled(grafana).filter(|id| disabled.iter().all(|each| each != id))
        {
            let plugin = present.iter().find(|plugin| plugin.id() == id);
            self.add(&Item::new(
                id,
                plugin.map_or("", |each| each.manifest.version()),
                "",
            ));
        }
        Ok(())
    }
}

fn entry_for(Item { id, version, url }: &Item) -> Result<Entry, String> {
    if !relpath::is_safe_name(id) {
        return Err("it is not a plugin id".to_owned());
    }
    let entry = Entry::new(HOST, Some(id), Source::Catalog);
    if !url.is_empty() {
        let url = strip_credentials(url);
        let is_web =
            url::Url::parse(&url).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
        return match is_web && !url.contains(['$', '{']) {
            true => Ok(Entry {
                source: Source::Url(url),
                ..entry
            }),
            false => Err(format!(
                "`{url}` is not a URL that it can be downloaded from"
            )),
        };
    }
    if !version.is_empty() && version::parse(version).is_none() {
        return Err(format!("`{}` is not a version", strip_credentials(version)));
    }
    Ok(Entry {
        version: Some(version.clone()).filter(|version| !version.is_empty()),
        ..entry
    })
}
