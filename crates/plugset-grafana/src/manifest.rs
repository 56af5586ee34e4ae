//! What Grafana's loader needs from `plugin.json`, and how it finds those files.

use plugset_manifest::doc::Document;
use plugset_manifest::{Error, Platform, relpath};
use serde::Deserialize;

pub const MANIFEST_FILE: &str = "plugin.json";
/// The values of `type` that Grafana loads.
pub const TYPES: [&str; 4] = ["app", "datasource", "panel", "renderer"];
pub const PUBLIC_CATALOG_URL: &str = "https://grafana.com/api/plugins";

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Manifest {
    pub id: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub name: String,
    pub state: String,
    pub info: Info,
    pub dependencies: Dependencies,
    pub backend: bool,
    pub executable: String,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Info {
    pub version: String,
    pub description: String,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Dependencies {
    pub grafana_dependency: String,
    pub plugins: Vec<Dependency>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Dependency {
    pub id: String,
}

impl Manifest {
    pub fn parse(document: &Document) -> Result<Self, Error> {
        let manifest: Self = document.decode_like_go()?;
        let at = |key| document.root.get_any_case(key).unwrap_or(&document.root);
        if manifest.id.is_empty() {
            return Err(document.error(at("id"), "`id` is missing"));
        }
        if !TYPES.contains(&manifest.kind.as_str()) {
            return Err(document.error(
                at("type"),
                format!("`type` must be one of {}", TYPES.join(", ")),
            ));
        }
        Ok(manifest)
    }

    /// The version as Grafana shows it: a build placeholder counts as none.
    pub fn version(&self) -> &str {
        if self.info.version == "%VERSION%" {
            ""
        } else {
            &self.info.version
        }
    }

    /// What the names of the backend's files start with, before `_<os>_<arch>`.
    pub fn backend_stem(&self) -> Option<&str> {
        if self.kind == "renderer" {
            Some("plugin_start")
        } else {
            Some(self.executable.as_str()).filter(|stem| !stem.is_empty())
        }
    }
}

/// The name of the backend's file for a platform.
pub(crate) fn backend_name(stem: &str, platform: &Platform) -> String {
    let (os, arch, suffix) = (&platform.os, &platform.arch, platform.exe_suffix());
    format!("{stem}_{os}_{arch}{suffix}")
}

/// The directories below `dir` in which Grafana finds a `plugin.json`, parents first.
///
/// `list` gives the name of each child of a directory, and whether it is a real directory. Where
/// there is a `dist` directory, Grafana enters it and sees nothing else.
pub fn plugin_dirs(dir: &str, list: &impl Fn(&str) -> Vec<(String, bool)>) -> Vec<String> {
    let children = list(dir);
    if children
        .iter()
        .any(|(name, is_dir)| *is_dir && name == "dist")
    {
        return plugin_dirs(&relpath::join(dir, "dist"), list);
    }
    let here = children
        .iter()
        .any(|(name, is_dir)| !is_dir && name == MANIFEST_FILE)
        .then(|| dir.to_owned());
    let below = children
        .iter()
        .filter(|(name, is_dir)| *is_dir && name != "node_modules");
    here.into_iter()
        .chain(below.flat_map(|(name, _)| plugin_dirs(&relpath::join(dir, name), list)))
        .collect()
}
