//! The engine and the hosts together. The questions in `look` and the changes in `change` are its methods.

use std::ops::{Deref, DerefMut};

use plugset_lint::Linter;
use plugset_manifest::set::Set;

use crate::fetch::{Downloads, Fetcher};
use crate::plan::Placement;
use crate::resolve::Lookup;
use crate::stage::Installer;
use crate::{Engine, Hosts, Inspector, Result, Session};

pub struct Manager<'a> {
    pub engine: Engine<'a>,
    /// The words of the command that is at work, such as `upgrade`, which `rollback` repeats.
    pub command: String,
    pub(crate) downloads: Hosts<dyn Downloads>,
    pub(crate) lookups: Hosts<dyn Lookup>,
    pub(crate) placements: Hosts<dyn Placement>,
    pub(crate) installers: Hosts<dyn Installer>,
    pub(crate) linters: Hosts<dyn Linter>,
    pub(crate) inspectors: Hosts<dyn Inspector>,
}

impl<'a> Manager<'a> {
    /// `hosts` must be the ones that were given to [`plugset_manifest::Host::register`].
    pub fn new(engine: Engine<'a>, hosts: &[&'static dyn Inspector]) -> Self {
        Self {
            engine,
            command: String::new(),
            downloads: Hosts::new(hosts.iter().map(|host| *host as _)),
            lookups: Hosts::new(hosts.iter().map(|host| *host as _)),
            placements: Hosts::new(hosts.iter().map(|host| *host as _)),
            installers: Hosts::new(hosts.iter().map(|host| *host as _)),
            linters: Hosts::new(hosts.iter().map(|host| *host as _)),
            inspectors: Hosts::new(hosts.iter().copied()),
        }
    }

    /// For a command that changes things. From here on, Ctrl-C unwinds and cleans up.
    pub fn session(&'a self) -> Result<Session<'a>> {
        Session::open(self, &self.placements, &self.command)
    }

    /// For a command that only looks. It makes no directory, and works where it may not write.
    pub fn session_to_read(&'a self) -> Result<Session<'a>> {
        Session::to_read(self, &self.placements, &self.command)
    }

    pub(crate) fn fetcher(&'a self, set: &'a Set) -> Fetcher<'a> {
        Fetcher::new(&self.engine, &self.downloads, set)
    }

    /// What the verdict on an installed plugin of `set` goes by.
    pub(crate) fn verdict_options(&'a self, set: &'a Set) -> plugset_lint::Options<'a> {
        plugset_lint::Options {
            hosts: self.linters.all(),
            platform: Some(&self.platform),
            helm: set.helm,
            grafana: set.grafana.as_deref(),
            grafana_root_url: set.signatures.grafana_root_url.as_deref(),
            grafana_keys: &set.signatures.grafana_keys,
            machine: self.is_native().then_some(&self.dirs),
            exec: (self.is_native() && self.dirs.is_trusted()).then(|| self.environment()),
            is_installed: true,
            ..Default::default()
        }
    }
}

impl<'a> Deref for Manager<'a> {
    type Target = Engine<'a>;

    fn deref(&self) -> &Engine<'a> {
        &self.engine
    }
}

impl<'a> DerefMut for Manager<'a> {
    fn deref_mut(&mut self) -> &mut Engine<'a> {
        &mut self.engine
    }
}
