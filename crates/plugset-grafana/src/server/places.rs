//! Where each way of installing Grafana puts its files.

use std::path::{Path, PathBuf};

use plugset_manifest::Environment;

use crate::variables::{GF_PATHS_CONFIG, GF_PATHS_HOME, HOMEBREW_PREFIX};

const HOMEBREW_PREFIXES: [&str; 3] = ["/opt/homebrew", "/usr/local", "/home/linuxbrew/.linuxbrew"];
const PACKAGE_HOME: &str = "/usr/share/grafana";

#[derive(Clone, Debug)]
pub(super) struct Installation {
    pub config: PathBuf,
    /// What relative paths in the settings start at.
    pub home: PathBuf,
    /// The plugins directory that its service passes to the server. Without one, that is below `data`.
    pub plugins: Option<PathBuf>,
    /// The files in which its service may set variables.
    pub service_files: &'static [&'static str],
}

impl Installation {
    /// A deb or rpm package, or the official image.
    fn package() -> Self {
        Self {
            config: "/etc/grafana/grafana.ini".into(),
            home: PACKAGE_HOME.into(),
            plugins: Some("/var/lib/grafana/plugins".into()),
            service_files: &[
                "/etc/default/grafana-server",
                "/etc/sysconfig/grafana-server",
            ],
        }
    }

    fn homebrew(prefix: &Path) -> Self {
        Self {
            config: prefix.join("etc/grafana/grafana.ini"),
            home: prefix.join("opt/grafana/share/grafana"),
            plugins: Some(prefix.join("var/lib/grafana/plugins")),
            service_files: &[],
        }
    }

    /// An unpacked archive, or what the Windows installer makes.
    fn unpacked(home: &Path) -> Self {
        Self {
            config: home.join("conf/custom.ini"),
            home: home.to_owned(),
            plugins: None,
            service_files: &[],
        }
    }

    fn usual(environment: &Environment) -> Vec<Self> {
        if cfg!(windows) {
            return vec![Self::unpacked(
                r"C:\Program Files\GrafanaLabs\grafana".as_ref(),
            )];
        }
        let named = environment.path(&HOMEBREW_PREFIX);
        let prefixes = named
            .into_iter()
            .chain(HOMEBREW_PREFIXES.map(PathBuf::from));
        std::iter::once(Self::package())
            .chain(prefixes.map(|prefix| Self::homebrew(&prefix)))
            .collect()
    }

    /// The one that the variables name, else the first usual one that has its settings here.
    pub(super) fn find(environment: &Environment) -> Option<Self> {
        let mut usual = Self::usual(environment).into_iter();
        match (
            environment.path(&GF_PATHS_CONFIG),
            environment.path(&GF_PATHS_HOME),
        ) {
            (None, None) => usual.find(|each| each.config.exists()),
            (config, Some(home)) => {
                let found = usual.find(|each| each.home == home);
                let found = found.unwrap_or_else(|| Self::unpacked(&home));
                Some(Self {
                    config: config.unwrap_or(found.config),
                    ..found
                })
            }
            (Some(config), None) => {
                let found = usual.find(|each| each.config == config);
                Some(found.unwrap_or_else(|| Self::around(config)))
            }
        }
    }

    /// The installation of a file that is in none of the usual places.
    fn around(config: PathBuf) -> Self {
        let conf_dir = config.parent().filter(|dir| dir.ends_with("conf"));
        let found = match conf_dir.and_then(Path::parent) {
            Some(home) => Self::unpacked(home),
            None => Self {
                service_files: &[],
                ..Self::package()
            },
        };
        Self { config, ..found }
    }
}
