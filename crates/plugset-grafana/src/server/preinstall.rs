//! The plugins that the server installs when it starts, and how to keep it from changing the set's.

use plugset_manifest::set::hide_logins;
use plugset_manifest::{relpath, version};
use plugset_sync::plan::Found;

use super::Settings;
use super::settings::split_list;
use super::version::{NEWEST, Series};
use crate::builtin;
use crate::variables::{GF_INSTALL_PLUGINS, GF_PLUGINS_PREINSTALL, GF_PLUGINS_PREINSTALL_SYNC};

/// One plugin that the server is told to install. A part that is not given is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Item {
    pub id: String,
    pub version: String,
    pub url: String,
}

impl Item {
    pub(crate) fn new(id: &str, version: &str, url: &str) -> Self {
        // To Grafana, a leading `^` is no range.
        let version = version.trim().trim_start_matches('^');
        Self {
            id: id.trim().to_owned(),
            version: if version == "latest" { "" } else { version }.to_owned(),
            url: url.trim().to_owned(),
        }
    }

    /// Reads `ID`, `ID@VERSION` or `ID@VERSION@URL`, and the older `ID VERSION` and `URL;ID`.
    pub(crate) fn parse(text: &str) -> Self {
        let text = text.trim();
        match text.split_once('@') {
            Some((id, rest)) if relpath::is_safe_name(id) => {
                let (version, url) = rest.split_once('@').unwrap_or((rest, ""));
                Self::new(id, version, url)
            }
            _ => {
                let (url, rest) = text.rsplit_once(';').unwrap_or(("", text));
                let (id, version) = rest.trim().split_once(' ').unwrap_or((rest, ""));
                Self::new(id, version, url)
            }
        }
    }
}

/// The items in the value of one of the three variables; `None` for any other variable.
pub(crate) fn items_of(variable: &str, value: &str) -> Option<Vec<Item>> {
    // Logins go first, because a password may hold any of the separators.
    let value = hide_logins(value);
    let texts = if variable == GF_INSTALL_PLUGINS.name {
        value.split(',').map(str::to_owned).collect()
    } else if [GF_PLUGINS_PREINSTALL.name, GF_PLUGINS_PREINSTALL_SYNC.name].contains(&variable) {
        split_list(&value)
    } else {
        return None;
    };
    let texts = texts.iter().filter(|text| !text.trim().is_empty());
    Some(texts.map(|text| Item::parse(text)).collect())
}

/// The items that the server waits for before it starts.
fn awaited(settings: &Settings<'_>) -> Vec<Item> {
    let (sync, old) = (GF_PLUGINS_PREINSTALL_SYNC.name, GF_INSTALL_PLUGINS.name);
    let lists = [
        items_of(sync, &settings.list_text("preinstall_sync")),
        items_of(old, &settings.variable(old).unwrap_or_default()),
    ];
    lists.into_iter().flatten().flatten().collect()
}

/// What the operator has told the server to install. Of two items with one id, the first counts.
pub(crate) fn configured(settings: &Settings<'_>) -> Vec<Item> {
    let later = items_of(
        GF_PLUGINS_PREINSTALL.name,
        &settings.list_text("preinstall"),
    );
    [awaited(settings), later.unwrap_or_default()].concat()
}

/// The item by which the server would install `id`. `grafana` is asked only if some version has it as a default.
fn planned(settings: &Settings<'_>, id: &str, grafana: impl FnOnce() -> Series) -> Option<Item> {
    let is_off = settings.flag("plugins", "preinstall_disabled") == Some(true)
        || settings
            .list("disable_plugins")
            .iter()
            .any(|each| each == id);
    if is_off {
        return None;
    }
    let is_default = |grafana| builtin::preinstalled(grafana).any(|each| each == id);
    let by_default =
        || (is_default(NEWEST) && is_default(grafana())).then(|| Item::new(id, "", ""));
    let mut configured = configured(settings).into_iter();
    configured.find(|item| item.id == id).or_else(by_default)
}

/// How the server would change the plugin `id`, which the set has at `pinned`.
pub(crate) fn conflict(
    settings: &Settings<'_>,
    id: &str,
    pinned: &str,
    grafana: impl FnOnce() -> Series,
) -> Option<String> {
    let item = planned(settings, id, grafana)?;
    if item.version.is_empty() {
        let updates = settings.flag("plugins", "preinstall_auto_update") != Some(false);
        return updates.then(|| "the server preinstalls it, and updates it by itself".to_owned());
    }
    (!version::same(&item.version, pinned))
        .then(|| format!("the server preinstalls version {} over it", item.version))
}

pub(crate) const PIN_ADVICE: &str =
    "give the server the variables that `plugset env --server` prints, which pin it there too";

/// The server's own lists, in which each of `plugins` that it would install is pinned to the version that is there.
pub(crate) fn pins(
    settings: &Settings<'_>,
    plugins: &[Found],
    grafana: Series,
) -> Vec<(&'static str, String)> {
    let awaited = awaited(settings);
    let (early, late): (Vec<_>, Vec<_>) = plugins
        .iter()
        .filter(|plugin| !plugin.version.is_empty())
        .filter(|plugin| planned(settings, &plugin.name, || grafana).is_some())
        .partition(|plugin| awaited.iter().any(|item| item.id == plugin.name));
    let lists = [
        (GF_PLUGINS_PREINSTALL_SYNC.name, "preinstall_sync", early),
        (GF_PLUGINS_PREINSTALL.name, "preinstall", late),
    ];
    let mut variables = Vec::new();
    for (variable, key, pinned) in lists.iter().filter(|(.., pinned)| !pinned.is_empty()) {
        let mut items = settings.list(key);
        items.retain(|item| pinned.iter().all(|each| each.name != Item::parse(item).id));
        items.extend(
            pinned
                .iter()
                .map(|each| format!("{}@{}", each.name, each.version)),
        );
        variables.push((*variable, items.join(",")));
    }
    variables
}
