//! The server's settings: `grafana.ini`, with the `GF_*` variables over it.

use std::path::{Path, PathBuf};

use plugset_manifest::Environment;
use plugset_manifest::dirs::Dirs;
use plugset_manifest::paths::{self, Real};

use super::expand::{Expanded, expand, file_text};
use super::ini::Ini;
use super::places::Installation;
use crate::HOST;
use crate::variables::{GF_PATHS_CONFIG, GF_PATHS_HOME};

/// Grafana's own defaults, for the keys that others refer to.
const DEFAULTS: [(&str, &str, &str); 5] = [
    ("paths", "data", "data"),
    ("server", "protocol", "http"),
    ("server", "domain", "localhost"),
    ("server", "http_port", "3000"),
    ("server", "http_addr", ""),
];
const DEFAULT_ROOT_URL: &str = "%(protocol)s://%(domain)s:%(http_port)s/";
/// The keys that decide where plugins come from and whether they load.
const DECISIVE: [(&str, &str); 7] = [
    ("paths", "plugins"),
    ("server", "root_url"),
    ("plugins", "allow_loading_unsigned_plugins"),
    ("plugins", "disable_plugins"),
    ("plugins", "preinstall"),
    ("plugins", "preinstall_sync"),
    ("grafana_com", "api_url"),
];

pub(crate) struct Settings<'a> {
    environment: &'a Environment,
    installation: Option<Installation>,
    /// `None` if no file was found, and an error if it could not be read.
    file: Option<Result<Ini, plugset_manifest::Error>>,
    /// The variables that the service gives the server.
    service: Ini,
}

/// The variable that overrides a key.
pub(crate) fn variable_for(section: &str, key: &str) -> String {
    let name = if section.is_empty() {
        format!("GF_DEFAULT_{key}")
    } else {
        format!("GF_{section}_{key}")
    };
    name.replace(['.', '-'], "_").to_uppercase()
}

/// A list is a JSON array, or is parted by commas or spaces.
pub(crate) fn split_list(text: &str) -> Vec<String> {
    let items = serde_json::from_str::<Vec<String>>(text).unwrap_or_else(|_| {
        let parts = text.split(|c: char| c == ',' || c.is_whitespace());
        parts.map(str::to_owned).collect()
    });
    let trimmed = items.iter().map(|item| item.trim().to_owned());
    trimmed.filter(|item| !item.is_empty()).collect()
}

impl<'a> Settings<'a> {
    pub(crate) fn read(environment: &'a Environment) -> Self {
        Self::of(environment, Installation::find(environment))
    }

    fn of(environment: &'a Environment, installation: Option<Installation>) -> Self {
        let is_named = environment.get(&GF_PATHS_CONFIG).is_some();
        let config = installation.as_ref().map(|found| &found.config);
        let mut service_files = installation.iter().flat_map(|found| found.service_files);
        Self {
            environment,
            file: config
                .filter(|path| is_named || path.exists())
                .map(|path| Ini::read(path)),
            service: service_files
                .find_map(|path| Ini::read(Path::new(path)).ok())
                .unwrap_or_default(),
            installation,
        }
    }

    /// The settings of the server that loads the plugins in `dirs`. A file that nobody named counts only if it leads there.
    pub(crate) fn for_plugins_in(dirs: &'a Dirs) -> Self {
        let environment = dirs.environment();
        let found = Self::read(environment);
        let is_named = [GF_PATHS_CONFIG, GF_PATHS_HOME]
            .iter()
            .any(|variable| environment.get(variable).is_some());
        let real = |dir: PathBuf| dir.real().unwrap_or(dir);
        if is_named || found.plugins_dir().map(real) == dirs.host(HOST).ok().map(real) {
            found
        } else {
            Self::of(environment, None)
        }
    }

    pub(crate) fn home(&self) -> Option<&Path> {
        Some(&self.installation.as_ref()?.home)
    }

    pub(crate) fn config_path(&self) -> Option<&Path> {
        Some(&self.installation.as_ref()?.config)
    }

    /// A variable as the server has it. The image reads `NAME` from the file that `NAME__FILE` names.
    pub(crate) fn variable(&self, name: &str) -> Option<String> {
        let own = |name: &str| {
            let value = self.environment.named(name)?.to_str()?;
            Some(value.to_owned()).filter(|value| !value.is_empty())
        };
        own(name)
            .or_else(|| file_text(Path::new(&own(&format!("{name}__FILE"))?)))
            .or_else(|| Some(self.service.get("", name)?.to_owned()))
    }

    fn written(&self, section: &str, key: &str) -> Option<String> {
        let in_file = || self.file.as_ref()?.as_ref().ok()?.get(section, key);
        self.variable(&variable_for(section, key))
            .or_else(|| in_file().map(str::to_owned))
    }

    fn written_or_default(&self, section: &str, key: &str) -> Option<String> {
        let default = DEFAULTS
            .iter()
            .find(|each| (each.0, each.1) == (section, key));
        self.written(section, key)
            .or_else(|| default.map(|(.., value)| (*value).to_owned()))
    }

    fn expand(&self, section: &str, written: &str) -> Expanded {
        let other_key = |key: &str| {
            self.written_or_default(section, key)
                .or_else(|| self.written("", key))
        };
        expand(written, other_key, |name| self.variable(name))
    }

    fn expanded(&self, section: &str, key: &str) -> Option<Expanded> {
        Some(self.expand(section, &self.written_or_default(section, key)?))
    }

    /// The value, unless a part of it is not known here.
    fn text(&self, section: &str, key: &str) -> Option<String> {
        let Expanded { text, unknown } = self.expanded(section, key)?;
        (unknown.is_none() && !text.is_empty()).then_some(text)
    }

    /// The text of a list under `[plugins]`, as far as it is known.
    pub(crate) fn list_text(&self, key: &str) -> String {
        self.expanded("plugins", key).unwrap_or_default().text
    }

    pub(crate) fn list(&self, key: &str) -> Vec<String> {
        split_list(&self.list_text(key))
    }

    pub(crate) fn flag(&self, section: &str, key: &str) -> Option<bool> {
        match self.text(section, key)?.to_lowercase().as_str() {
            "1" | "t" | "true" | "y" | "yes" | "on" => Some(true),
            "0" | "f" | "false" | "n" | "no" | "off" => Some(false),
            _ => None,
        }
    }

    /// Whether all of the server's settings were seen, so that what they do not say is not set.
    pub(crate) fn are_known(&self) -> bool {
        matches!(self.file, Some(Ok(_))) && self.doubts().is_empty()
    }

    /// What could not be read.
    pub(crate) fn doubts(&self) -> Vec<String> {
        if let Some(Err(error)) = &self.file {
            return vec![error.message.clone()];
        }
        let doubt = |(section, key): &(&str, &str)| {
            let unknown = self.expanded(section, key)?.unknown?;
            Some(format!("`{key}` uses {unknown}, which has no value here"))
        };
        DECISIVE.iter().filter_map(doubt).collect()
    }

    pub(crate) fn plugins_dir(&self) -> Option<PathBuf> {
        let installation = self.installation.as_ref()?;
        let named = self.text("paths", "plugins");
        let of_service = || self.service.get("", "PLUGINS_DIR").map(str::to_owned);
        let dir = (named.or_else(of_service).map(PathBuf::from))
            .or_else(|| installation.plugins.clone())
            .unwrap_or_else(|| "data/plugins".into());
        Some(paths::native(installation.home.join(dir)))
    }

    pub(crate) fn root_url(&self) -> Option<String> {
        let default = || self.are_known().then(|| DEFAULT_ROOT_URL.to_owned());
        let written = self.written("server", "root_url").or_else(default)?;
        let Expanded { text, unknown } = self.expand("server", &written);
        unknown.is_none().then_some(text)
    }

    pub(crate) fn is_in_development(&self) -> bool {
        self.text("", "app_mode").as_deref() == Some("development")
    }

    /// The catalog, if it is not the public one by default.
    pub(crate) fn catalog_url(&self) -> Option<String> {
        let joined = |key, path| {
            let base = self.text("grafana_com", key)?;
            Some(format!("{}{path}", base.trim_end_matches('/')))
        };
        joined("api_url", "/plugins").or_else(|| joined("url", "/api/plugins"))
    }

    pub(crate) fn catalog_token(&self) -> Option<String> {
        self.text("grafana_com", "proxy_token")
            .or_else(|| self.text("grafana_com", "sso_api_token"))
    }
}

/// What could not be read of the server's settings, each as a sentence.
pub fn doubts(environment: &Environment) -> Vec<String> {
    let settings = Settings::read(environment);
    let path = settings.config_path().unwrap_or("grafana.ini".as_ref());
    let doubts = settings.doubts().into_iter();
    doubts
        .map(|doubt| format!("{}: {doubt}", path.display()))
        .collect()
}

/// The flags with which `grafana cli` is told of the server's settings.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flags<'a> {
    pub config: Option<&'a Path>,
    pub homepath: Option<&'a Path>,
    /// Words of the form `cfg:SECTION.KEY=VALUE`, or `cfg:default.SECTION.KEY=VALUE` for what the file may override.
    pub overrides: &'a str,
}

impl Flags<'_> {
    /// `environment`, with the variables that say the same as these flags.
    pub fn applied_to(self, environment: &Environment) -> Environment {
        let paths = [
            (GF_PATHS_CONFIG, self.config),
            (GF_PATHS_HOME, self.homepath),
        ];
        let paths = paths
            .into_iter()
            .filter_map(|(variable, path)| Some((variable.name.into(), path?.into())));
        let own = environment
            .iter()
            .map(|(name, value)| (name.clone(), value.clone()));
        let variables: Vec<_> = own.chain(paths).collect();
        let with_paths: Environment = variables.iter().cloned().collect();
        let settings = Settings::read(&with_paths);
        let as_variable = |word: &str| {
            let (name, value) = word.strip_prefix("cfg:")?.split_once('=')?;
            let plain = name.strip_prefix("default.");
            let (section, key) = plain.unwrap_or(name).rsplit_once('.')?;
            let is_outranked = plain.is_some() && settings.written(section, key).is_some();
            (!is_outranked).then(|| (variable_for(section, key).into(), value.into()))
        };
        let overrides = self.overrides.split_whitespace().filter_map(as_variable);
        variables.iter().cloned().chain(overrides).collect()
    }
}
