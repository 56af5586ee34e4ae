//! The user's `config.yaml`: how this machine reaches sources. Nothing in it changes a lock.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use crate::doc::{Document, Node};
use crate::set::{login_of, strip_credentials};
use crate::{Environment, Error, Explain, dirs, variables};

/// The newest format of `config.yaml` that this release reads.
const FORMAT: u64 = 1;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    version: Option<String>,
    /// URL prefix to the prefix that replaces it.
    pub mirrors: BTreeMap<String, String>,
    /// `HOST` or `HOST:PORT` to the name of the variable that holds its token.
    pub tokens: BTreeMap<String, String>,
    /// PEM certificates to trust besides the system's.
    pub ca_file: Option<PathBuf>,
    /// Registries, as `HOST[:PORT]`, that speak HTTP without TLS.
    pub plain_http: Vec<String>,
}

impl Config {
    /// Reads the file that `PLUGSET_CONFIG` names, else the one in the configuration directory, if any.
    pub fn load(environment: &Environment) -> Result<Self, Error> {
        let default = || {
            environment
                .config_dir()
                .map(|dir| dir.join("config.yaml"))
                .filter(|path| path.exists())
        };
        let Some(path) = environment
            .path(&variables::PLUGSET_CONFIG)
            .or_else(default)
        else {
            return Ok(Self::default());
        };
        let document = Document::read_yaml(&path)?;
        document.check_format("configuration", FORMAT)?;
        for mirror in document.root.get("mirrors").map_or(&[][..], Node::entries) {
            if let Err(bad) = login_of(mirror.value.as_text().unwrap_or_default()) {
                return Err(document
                    .error(&mirror.value, bad.to_string())
                    .with_hint(bad.hint()));
            }
        }
        let mut config: Self = document.decode()?;
        if let (Some(ca_file), Some(dir)) = (&mut config.ca_file, path.parent()) {
            *ca_file = dir.join(dirs::expand_home(&ca_file.to_string_lossy()));
        }
        Ok(config)
    }

    /// `url` after the longest mirror prefix that fits it has been replaced.
    pub fn mirrored(&self, url: &str) -> String {
        self.mirrors
            .iter()
            .filter_map(|(from, to)| Some((url.strip_prefix(from.as_str())?, from, to)))
            .filter(|(rest, from, _)| {
                from.ends_with(['/', ':']) || rest.is_empty() || rest.starts_with('/')
            })
            .min_by_key(|(rest, ..)| rest.len())
            .map_or_else(
                || url.to_owned(),
                |(rest, from, to)| match (from.ends_with('/'), to.ends_with('/')) {
                    (true, false) => format!("{to}/{rest}"),
                    (false, true) => format!("{to}{}", rest.trim_start_matches('/')),
                    _ => format!("{to}{rest}"),
                },
            )
    }

    /// The URL that `url` stands for, if it is at a mirror; else `url`.
    pub fn unmirrored(&self, url: &str) -> String {
        for (from, to) in &self.mirrors {
            let Some(rest) = url.strip_prefix(strip_credentials(to).trim_end_matches('/')) else {
                continue;
            };
            let original = format!("{}{rest}", from.trim_end_matches('/'));
            if strip_credentials(&self.mirrored(&original)) == url {
                return original;
            }
        }
        url.to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_whole_prefix_is_replaced() {
        let text = "mirrors:\n  https://a.example: https://m.example/a\n  https://a.example/x/: https://x.example\n";
        let config: Config = Document::yaml("c", text.as_bytes())
            .unwrap()
            .decode()
            .unwrap();
        assert_eq!(
            config.mirrored("https://a.example/y"),
            "https://m.example/a/y"
        );
        assert_eq!(
            config.mirrored("https://a.example/x/y"),
            "https://x.example/y"
        );
        assert_eq!(
            config.mirrored("https://a.example.org/y"),
            "https://a.example.org/y"
        );
        assert_eq!(
            config.unmirrored("https://x.example/y"),
            "https://a.example/x/y"
        );
        assert_eq!(
            config.unmirrored("https://m.example/ab"),
            "https://m.example/ab"
        );
    }
}
