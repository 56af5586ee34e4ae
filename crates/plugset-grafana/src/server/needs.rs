//! What the server's settings have to say before it loads or shows a plugin.

use plugset_lint::input::Files;
use plugset_manifest::relpath;

use super::Settings;
use super::version::Series;
use crate::found::Plugin;
use crate::lint::angular;
use crate::signature;
use crate::variables::GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS;

const UNSIGNED_KEY: &str = "allow_loading_unsigned_plugins";
const ALPHA_VARIABLE: &str = "GF_PLUGINS_ENABLE_ALPHA";
const ANGULAR_VARIABLE: &str = "GF_SECURITY_ANGULAR_SUPPORT_ENABLED";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    /// Each unsigned id has to be allowed by itself, that of a nested plugin too.
    AllowUnsigned,
    EnableAlpha,
    /// Grafana 11 has Angular, but turned off.
    EnableAngular,
    NotDisabled,
}

/// What `plugin` needs, whether or not it is given. `grafana` is asked only for an Angular plugin.
pub(crate) fn of(
    files: Files<'_>,
    plugin: &Plugin,
    grafana: impl FnOnce() -> Option<Series>,
) -> Vec<Need> {
    let manifest = &plugin.manifest;
    let is_angular = angular::sign_in(files, &plugin.dir).is_some();
    let signature_path = relpath::join(&plugin.top_dir, signature::SIGNATURE_FILE);
    let needs = [
        (
            Need::AllowUnsigned,
            signature::text_at(files, &signature_path).is_none(),
        ),
        (
            Need::EnableAlpha,
            manifest.kind == "panel" && manifest.state == "alpha",
        ),
        (
            Need::EnableAngular,
            is_angular && grafana().is_some_and(|(major, _)| major == 11),
        ),
        (Need::NotDisabled, plugin.is_top_level()),
    ];
    let needed = needs.into_iter().filter(|(_, applies)| *applies);
    needed.map(|(need, _)| need).collect()
}

/// What each of `plugins` needs and `settings` do not give.
pub(crate) fn unmet<'a>(
    files: Files<'_>,
    plugins: &'a [Plugin],
    settings: &Settings<'_>,
    grafana: impl Fn() -> Option<Series>,
) -> Vec<(&'a Plugin, Need)> {
    let needs_of = |plugin| {
        of(files, plugin, &grafana)
            .into_iter()
            .map(move |need| (plugin, need))
    };
    let all = plugins.iter().flat_map(needs_of);
    all.filter(|(plugin, need)| !need.is_met(plugin.id(), settings))
        .collect()
}

/// The variable that allows the unsigned `ids`, and those that the server allows already.
pub(crate) fn allowing<'a>(
    ids: impl IntoIterator<Item = &'a str>,
    settings: &Settings<'_>,
) -> (&'static str, String) {
    let mut allowed = settings.list(UNSIGNED_KEY);
    for id in ids {
        if !allowed.iter().any(|each| each == id) {
            allowed.push(id.to_owned());
        }
    }
    (
        GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS.name,
        allowed.join(","),
    )
}

impl Need {
    fn is_met(self, id: &str, settings: &Settings<'_>) -> bool {
        let lists = |key| settings.list(key).iter().any(|each| each == id);
        match self {
            Self::AllowUnsigned => lists(UNSIGNED_KEY) || settings.is_in_development(),
            Self::EnableAlpha => settings.flag("plugins", "enable_alpha") == Some(true),
            Self::EnableAngular => {
                settings.flag("security", "angular_support_enabled") == Some(true)
            }
            Self::NotDisabled => !lists("disable_plugins"),
        }
    }

    /// The variable that meets it when it is `true`.
    pub(crate) fn switch(self) -> Option<&'static str> {
        match self {
            Self::EnableAlpha => Some(ALPHA_VARIABLE),
            Self::EnableAngular => Some(ANGULAR_VARIABLE),
            Self::AllowUnsigned | Self::NotDisabled => None,
        }
    }

    pub(crate) fn problem(self, id: &str) -> String {
        let fault = match self {
            Self::AllowUnsigned => "is unsigned, and Grafana loads it only when told to",
            Self::EnableAlpha => "is an alpha panel, and Grafana shows it only when told to",
            Self::EnableAngular => "uses Angular, and Grafana 11 loads it only when told to",
            Self::NotDisabled => "is switched off by the server's `disable_plugins`",
        };
        format!("`{id}` {fault}")
    }

    pub(crate) fn fix(self, id: &str) -> String {
        match (self, self.switch()) {
            (_, Some(variable)) => format!("start the server with {variable}=true"),
            (Self::NotDisabled, _) => "take it out of that list, or remove the plugin".to_owned(),
            _ => format!(
                "add `{id}` to `{UNSIGNED_KEY}` in grafana.ini, or to {}",
                GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS.name
            ),
        }
    }
}
