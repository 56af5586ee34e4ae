//! Where each way of installing Grafana puts its files.

use std::path::{Path, PathBuf};

use plugset_manifest::variables::PROGRAMFILES;
use plugset_manifest::{Environment, Platform};
use plugset_store::files;

use crate::variables::{GF_PATHS_CONFIG, GF_PATHS_HOME, HOMEBREW_PREFIX};

const HOMEBREW_PREFIXES: [&str; 3] = ["/opt/homebrew", "/usr/local", "/home/linuxbrew/.linuxbrew"];
const PACKAGE_HOME: &str = "/usr/share/grafana";

/// The unpacked archive whose `bin` is on `PATH`, else where the installer puts Grafana.
fn home_on_windows(environment: &Environment) -> PathBuf {
    let program = files::which(environment, "grafana").filter(|path| path.is_absolute());
    let unpacked = program.and_then(|program| Some(program.parent()?.parent()?.to_owned()));
    let installed = || {
        let programs = environment.path(&PROGRAMFILES);
        let programs = programs.unwrap_or_else(|| r"C:\Program Files".into());
        programs.join("GrafanaLabs").join("grafana")
    };
    unpacked
        .filter(|home| home.join("conf/defaults.ini").is_file())
        .unwrap_or_else(installed)
}

/// Where plugins go if no variable or settings file says.
pub(crate) fn default_plugins_dir(environment: &Environment, machine: &Platform) -> PathBuf {
    let in_homebrew = |prefix: &Path| prefix.join("var/lib/grafana/plugins");
    match &*machine.os {
        "darwin" => {
            let [on_apple_silicon, on_intel, _] = HOMEBREW_PREFIXES.map(Path::new);
            // `grafana cli` knows only the second, so plugins may be there on any Mac.
            let is_intel = machine.arch != "arm64" || in_homebrew(on_intel).is_dir();
            let usual = if is_intel { on_intel } else { on_apple_silicon };
            in_homebrew(
                environment
                    .path(&HOMEBREW_PREFIX)
                    .as_deref()
                    .unwrap_or(usual),
            )
        }
        "windows" => home_on_windows(environment).join("data").join("plugins"),
        "freebsd" => "/var/db/grafana/plugins".into(),
        "openbsd" => "/var/grafana/plugins".into(),
        _ => "/var/lib/grafana/plugins".into(),
    }
}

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
            return vec![Self::unpacked(&home_on_windows(environment))];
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

#[cfg(test)]
mod tests {
    use plugset_testkit::Files;

    use super::*;

    fn default(platform: &str, variable: &str, value: &Path) -> PathBuf {
        let environment = Environment::default().with(variable, Some(value.into()));
        default_plugins_dir(&environment, &platform.parse().unwrap())
    }

    #[test]
    fn on_a_mac_the_default_is_below_homebrews_prefix() {
        let dir = tempfile::tempdir().unwrap();
        let below = |prefix: &Path| prefix.join("var/lib/grafana/plugins");
        let default = |platform, variable| default(platform, variable, dir.path());
        assert_eq!(default("darwin/amd64", "X"), below("/usr/local".as_ref()));
        assert_eq!(
            default("darwin/arm64", "X"),
            below("/opt/homebrew".as_ref())
        );
        assert_eq!(
            default("darwin/arm64", "HOMEBREW_PREFIX"),
            below(dir.path())
        );
    }

    #[test]
    fn on_windows_the_default_is_in_grafanas_own_directory() {
        let dir = tempfile::tempdir().unwrap();
        let top = dir.path();
        assert_eq!(
            default("windows/amd64", "PROGRAMFILES", top),
            top.join("GrafanaLabs/grafana/data/plugins")
        );
        let program = format!("bin/grafana{}", std::env::consts::EXE_SUFFIX);
        let unpacked = Files::new().executable(&program, "");
        unpacked.file("conf/defaults.ini", "").write_to(top);
        assert_eq!(
            default("windows/amd64", "PATH", &top.join("bin")),
            top.join("data/plugins")
        );
    }
}
