//! The variables that Helm gives a plugin.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plugset_manifest::dirs;
use plugset_store::files;

use super::flags::parse_bool;
use crate::kubeconfig::Kubeconfig;

/// What is added to the caller's environment.
pub(super) struct Environment(pub BTreeMap<&'static str, OsString>);

const OFTEN_EMPTY: [&str; 7] = [
    "HELM_KUBECONTEXT",
    "HELM_KUBETOKEN",
    "HELM_KUBEASUSER",
    "HELM_KUBEASGROUPS",
    "HELM_KUBEAPISERVER",
    "HELM_KUBECAFILE",
    "HELM_KUBETLS_SERVER_NAME",
];

impl Environment {
    /// Each setting comes from `flags`, else the caller's variable, else Helm's default.
    pub(super) fn new(
        name: &str,
        dir: &Path,
        plugin_dirs: &[PathBuf],
        flags: BTreeMap<&'static str, OsString>,
    ) -> Self {
        let mut environment = Self(flags);
        environment.add_settings();
        environment.add_paths();
        environment.add_namespace();
        let plugins = std::env::join_paths(plugin_dirs).ok().or_else(|| Some(plugin_dirs.first()?.into()));
        environment.0.extend([
            ("HELM_PLUGIN_NAME", name.into()),
            ("HELM_PLUGIN_DIR", dir.into()),
            ("HELM_PLUGINS", plugins.unwrap_or_default()),
            ("HELM_BIN", files::which("helm").map_or_else(|| "helm".into(), |path| dirs::absolute(path).into())),
        ]);
        environment
    }

    /// The value that the plugin will see.
    pub(super) fn get(&self, name: &str) -> Option<OsString> {
        let is_name = !name.is_empty() && !name.contains(['=', '\0']);
        self.0.get(name).cloned().or_else(|| std::env::var_os(Some(name).filter(|_| is_name)?))
    }

    fn text(&self, name: &str) -> Option<String> {
        self.get(name)?.into_string().ok().filter(|text| !text.is_empty())
    }

    fn add_settings(&mut self) {
        for name in OFTEN_EMPTY {
            self.0.insert(name, self.get(name).unwrap_or_default());
        }
        for name in ["HELM_DEBUG", "HELM_KUBEINSECURE_SKIP_TLS_VERIFY"] {
            let is_on = self.text(name).and_then(|text| parse_bool(&text)).unwrap_or(false);
            self.0.insert(name, is_on.to_string().into());
        }
        for (name, default) in [("HELM_MAX_HISTORY", 10_i64), ("HELM_BURST_LIMIT", 100)] {
            let number = self.text(name).and_then(|text| text.parse().ok()).unwrap_or(default);
            self.0.insert(name, number.to_string().into());
        }
        let rate: f32 = self.text("HELM_QPS").and_then(|text| text.parse().ok()).unwrap_or(0.0);
        self.0.insert("HELM_QPS", format!("{rate:.2}").into());
    }

    fn add_paths(&mut self) {
        let cache = dirs::helm_cache_home().unwrap_or_else(|| ".cache/helm".into());
        let config = dirs::helm_config_home().unwrap_or_else(|| ".config/helm".into());
        for (name, default) in [
            ("HELM_REGISTRY_CONFIG", config.join("registry").join("config.json")),
            ("HELM_REPOSITORY_CONFIG", config.join("repositories.yaml")),
            ("HELM_REPOSITORY_CACHE", cache.join("repository")),
            ("HELM_CONTENT_CACHE", cache.join("content")),
        ] {
            self.0.insert(name, self.get(name).unwrap_or_else(|| default.into()));
        }
        let data = dirs::helm_data_home().unwrap_or_else(|| ".local/share/helm".into());
        let homes = [("HELM_CACHE_HOME", cache), ("HELM_CONFIG_HOME", config), ("HELM_DATA_HOME", data)];
        self.0.extend(homes.map(|(name, dir)| (name, dir.into())));
    }

    fn add_namespace(&mut self) {
        if self.0.get("KUBECONFIG").is_some_and(|path| path.is_empty()) {
            self.0.remove("KUBECONFIG");
        }
        let namespace = self.text("HELM_NAMESPACE").unwrap_or_else(|| {
            let kubeconfig = Kubeconfig::load(self.0.get("KUBECONFIG").map(OsString::as_os_str));
            kubeconfig.namespace(self.text("HELM_KUBECONTEXT").as_deref()).to_owned()
        });
        self.0.insert("HELM_NAMESPACE", namespace.into());
    }
}
