//! What one file says of Grafana's plugins.

use std::collections::BTreeSet;

use plugset_manifest::{relpath, version};

use crate::builtin;
use crate::server::ini::Ini;
use crate::server::preinstall::{self, Item};
use crate::server::version::plain;
use crate::variables::{GF_PLUGINS_PREINSTALL, GF_PLUGINS_PREINSTALL_SYNC};

/// The keys of `[plugins]` that list plugins, and their variables.
pub(super) const LIST_KEYS: [(&str, &str); 2] = [
    ("preinstall_sync", GF_PLUGINS_PREINSTALL_SYNC.name),
    ("preinstall", GF_PLUGINS_PREINSTALL.name),
];
const IMAGES: [&str; 4] = [
    "grafana",
    "grafana-oss",
    "grafana-enterprise",
    "grafana-oss-dev",
];

#[derive(Debug, Default)]
pub(crate) struct Mentions {
    /// The plugins that it has the server install.
    pub asked: Vec<Item>,
    pub users: Vec<User>,
    /// The version in the tag of Grafana's image.
    pub grafana: Option<String>,
    /// What it refers to, or holds, that could not be read.
    pub unread: Vec<String>,
    /// Whether it configures Grafana, though it may name no plugin.
    pub is_for_grafana: bool,
}

/// A dashboard, or a data source or app that is provisioned.
#[derive(Debug)]
pub(crate) struct User {
    /// Such as "the dashboard `Nodes`".
    pub name: String,
    /// The plugins that it uses, less those that come with Grafana.
    pub plugins: BTreeSet<String>,
}

impl Mentions {
    pub(super) fn is_empty(&self) -> bool {
        !self.is_for_grafana
            && self.asked.is_empty()
            && self.users.is_empty()
            && self.unread.is_empty()
    }

    pub(super) fn add_user<'a>(&mut self, name: String, ids: impl IntoIterator<Item = &'a str>) {
        // A template variable, or a name such as `-- Mixed --`, is no id.
        let is_external = |id: &&str| relpath::is_safe_name(id) && !builtin::comes_with_grafana(id);
        let plugins = ids
            .into_iter()
            .filter(is_external)
            .map(str::to_owned)
            .collect();
        self.users.push(User { name, plugins });
    }

    /// Takes the items of a variable, if it is one that installs plugins.
    pub(super) fn add_variable(&mut self, name: &str, value: &str) {
        if let Some(items) = preinstall::items_of(name, value) {
            self.asked.extend(items);
            self.is_for_grafana = true;
        }
    }

    pub(super) fn add_ini(&mut self, text: &str) {
        let ini = Ini::parse(text);
        for (key, variable) in LIST_KEYS {
            self.add_variable(variable, ini.get("plugins", key).unwrap_or_default());
        }
    }

    /// Takes the version from `REPOSITORY:TAG`, if the image is Grafana's.
    pub(super) fn add_image(&mut self, image: &str) {
        let without_digest = image.split('@').next().unwrap_or_default();
        let last = relpath::file_name(without_digest);
        let (name, tag) = last.split_once(':').unwrap_or((last, ""));
        if IMAGES.contains(&name) {
            self.is_for_grafana = true;
            self.add_tag(tag);
        }
    }

    pub(super) fn add_tag(&mut self, tag: &str) {
        if tag.contains('.') && version::parse(plain(tag)).is_some() {
            self.grafana = Some(plain(tag).to_owned());
        }
    }
}
