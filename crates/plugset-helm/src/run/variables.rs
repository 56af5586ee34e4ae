//! The variables that Helm gives a plugin.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plugset_manifest::{Environment, dirs};
use plugset_run::kubeconfig::Kubeconfig;
use plugset_store::files;

use super::flags::parse_bool;
use crate::dirs::{cache_home, data_home};

/// What is added to the caller's environment.
pub(super) struct Variables {
    pub added: BTreeMap<&'static str, OsString>,
    inherited: Environment,
}

const OFTEN_EMPTY: [&str; 7] = [
    "HELM_KUBECONTEXT",
    "HELM_KUBETOKEN",
    "HELM_KUBEASUSER",
    "HELM_KUBEASGROUPS",
    "HELM_KUBEAPISERVER",
    "HELM_KUBECAFILE",
    "HELM_KUBETLS_SERVER_NAME",
];

impl Variables {
    /// Each setting comes from `flags`, else the caller's variable, else Helm's default.
    pub(super) fn new(
        inherited: &Environment,
        name: &str,
        dir: &Path,
        plugin_dirs: &[PathBuf],
        flags: BTreeMap<&'static str, OsString>,
    ) -> Self {
        let mut variables = Self {
            added: flags,
            inherited: inherited.clone(),
        };
        variables.add_settings();
        variables.add_paths();
        variables.add_namespace();
        let plugins = std::env::join_paths(plugin_dirs)
            .ok()
            .or_else(|| Some(plugin_dirs.first()?.into()));
        variables.added.extend([
            ("HELM_PLUGIN_NAME", name.into()),
            ("HELM_PLUGIN_DIR", dir.into()),
            ("HELM_PLUGINS", plugins.unwrap_or_default()),
            (
                "HELM_BIN",
                files::which(inherited, "helm")
                    .map_or_else(|| "helm".into(), |path| dirs::absolute(path).into()),
            ),
        ]);
        variables
    }

    /// The value that the plugin will see.
    pub(super) fn get(&self, name: &str) -> Option<OsString> {
        self.added
            .get(name)
            .cloned()
            .or_else(|| self.inherited.named(name).map(Into::into))
    }

    fn text(&self, name: &str) -> Option<String> {
        self.get(name)?
            .into_string()
            .ok()
            .filter(|text| !text.is_empty())
    }

    fn add_settings(&mut self) {
        for name in OFTEN_EMPTY {
            self.added.insert(name, self.get(name).unwrap_or_default());
        }
        for name in ["HELM_DEBUG", "HELM_KUBEINSECURE_SKIP_TLS_VERIFY"] {
            let is_on = self
                .text(name)
                .and_then(|text| parse_bool(&text))
                .unwrap_or(false);
            self.added.insert(name, is_on.to_string().into());
        }
        for (name, default) in [("HELM_MAX_HISTORY", 10_i64), ("HELM_BURST_LIMIT", 100)] {
            let number = self
                .text(name)
                .and_then(|text| text.parse().ok())
                .unwrap_or(default);
            self.added.insert(name, number.to_string().into());
        }
        let rate: f32 = self
            .text("HELM_QPS")
            .and_then(|text| text.parse().ok())
            .unwrap_or(0.0);
        self.added.insert("HELM_QPS", format!("{rate:.2}").into());
    }

    fn add_paths(&mut self) {
        let cache = cache_home(&self.inherited).unwrap_or_else(|| ".cache/helm".into());
        let config = self
            .inherited
            .helm_config_home()
            .unwrap_or_else(|| ".config/helm".into());
        for (name, default) in [
            (
                "HELM_REGISTRY_CONFIG",
                config.join("registry").join("config.json"),
            ),
            ("HELM_REPOSITORY_CONFIG", config.join("repositories.yaml")),
            ("HELM_REPOSITORY_CACHE", cache.join("repository")),
            ("HELM_CONTENT_CACHE", cache.join("content")),
        ] {
            self.added
                .insert(name, self.get(name).unwrap_or_else(|| default.into()));
        }
        let data = data_home(&self.inherited).unwrap_or_else(|| ".local/share/helm".into());
        let homes = [
            ("HELM_CACHE_HOME", cache),
            ("HELM_CONFIG_HOME", config),
            ("HELM_DATA_HOME", data),
        ];
        self.added
            .extend(homes.map(|(name, dir)| (name, dir.into())));
    }

    fn add_namespace(&mut self) {
        if self
            .added
            .get("KUBECONFIG")
            .is_some_and(|path| path.is_empty())
        {
            self.added.remove("KUBECONFIG");
        }
        let namespace = self.text("HELM_NAMESPACE").unwrap_or_else(|| {
            let kubeconfig = Kubeconfig::load(
                &self.inherited,
                self.added.get("KUBECONFIG").map(OsString::as_os_str),
            );
            kubeconfig
                .namespace(self.text("HELM_KUBECONTEXT").as_deref())
                .to_owned()
        });
        self.added.insert("HELM_NAMESPACE", namespace.into());
    }
}
