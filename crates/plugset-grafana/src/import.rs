//! The plugins that Grafana is told to install when it starts.

use plugset_manifest::set::{Entry, Source, hide_logins, strip_credentials};
use plugset_manifest::{Environment, relpath};

use crate::HOST;
use crate::variables::{GF_INSTALL_PLUGINS, GF_PLUGINS_PREINSTALL, GF_PLUGINS_PREINSTALL_SYNC};

/// The id, version and URL of each item of `GF_PLUGINS_PREINSTALL` or `GF_PLUGINS_PREINSTALL_SYNC`.
fn preinstall_items(value: &str) -> Vec<[String; 3]> {
    let items = serde_json::from_str::<Vec<String>>(value)
        .unwrap_or_else(|_| value.split([',', ' ', '\n']).map(str::to_owned).collect());
    let item = |item: &String| {
        let mut parts = item.trim().splitn(3, '@');
        std::array::from_fn(|_| parts.next().unwrap_or_default().to_owned())
    };
    items
        .iter()
        .filter(|item| !item.trim().is_empty())
        .map(item)
        .collect()
}

/// The same for `GF_INSTALL_PLUGINS`, whose items are `ID`, `ID VERSION` or `URL;ID`.
fn install_items(value: &str) -> Vec<[String; 3]> {
    let item = |item: &str| match (item.rsplit_once(';'), item.split_once(' ')) {
        (Some((url, id)), _) => [id, "", url].map(|part| part.trim().to_owned()),
        (None, Some((id, version))) => [id, version, ""].map(|part| part.trim().to_owned()),
        (None, None) => [item, "", ""].map(str::to_owned),
    };
    value
        .split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty())
        .map(item)
        .collect()
}

/// Of two items with one id the first counts, so the variables are read in Grafana's order of precedence.
pub(crate) fn declared(environment: &Environment) -> Vec<Result<Entry, (String, String)>> {
    // Logins go first, because a password may hold any of the separators.
    let value = |variable| hide_logins(environment.text(&variable).unwrap_or_default());
    let items = [
        preinstall_items(&value(GF_PLUGINS_PREINSTALL_SYNC)),
        install_items(&value(GF_INSTALL_PLUGINS)),
        preinstall_items(&value(GF_PLUGINS_PREINSTALL)),
    ];
    let mut entries: Vec<Result<Entry, _>> = Vec::new();
    for [id, version, url] in items.concat() {
        if !relpath::is_safe_name(&id) {
            entries.push(Err((
                format!("grafana:{}", strip_credentials(&id)),
                "it is not a plugin id".to_owned(),
            )));
        } else if !entries
            .iter()
            .flatten()
            .any(|entry| entry.name.as_ref() == Some(&id))
        {
            // To Grafana, a leading `^` is no range.
            let version = Some(version.trim_start_matches('^').to_owned())
                .filter(|version| !version.is_empty() && url.is_empty());
            let source = if url.is_empty() {
                Source::Catalog
            } else {
                Source::Url(strip_credentials(&url))
            };
            entries.push(Ok(Entry {
                version,
                ..Entry::new(HOST, Some(&id), source)
            }));
        }
    }
    entries
}
