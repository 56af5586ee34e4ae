//! Where an entry's plugin comes from.

use super::strip_credentials;

pub(super) const ARCHIVE_ENDINGS: [&str; 9] = [
    ".tar.gz", ".tgz", ".tar", ".zip", ".tar.xz", ".txz", ".tar.bz2", ".tbz2", ".tar.zst",
];

/// The source of an entry, with paths and URLs as the set wrote them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// A Krew index, by its name in the set.
    Index {
        index: String,
    },
    /// The Grafana catalog.
    Catalog,
    /// The file of the entry's name in an index of the set, or with none in the built-in list.
    Listed {
        index: Option<String>,
    },
    Url(String),
    Path(String),
    /// `owner/repository`.
    Github(String),
    /// A Krew manifest, by path or URL.
    Manifest(String),
}

impl Source {
    /// The set's key for this source and its value; none for an entry that has only a name.
    pub fn key_and_value(&self) -> Option<(&'static str, &str)> {
        match self {
            Self::Index { .. } | Self::Catalog | Self::Listed { .. } => None,
            Self::Url(value) => Some(("url", value)),
            Self::Path(value) => Some(("path", value)),
            Self::Github(value) => Some(("github", value)),
            Self::Manifest(value) => Some(("manifest", value)),
        }
    }
}

/// What a `url` is, as far as its text tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UrlKind {
    Git,
    /// HTTP(S) with the ending of an archive or executable.
    File,
    /// HTTP(S) that may be a repository or a file.
    GitOrFile,
    /// `file://`, which may be a repository, a directory or a file.
    Local,
    Oci,
    /// Any other scheme, which a Helm downloader must claim.
    Getter,
}

impl UrlKind {
    /// `None` when `text` is no URL.
    pub fn of(text: &str) -> Option<Self> {
        let text = strip_credentials(text);
        let Some((scheme, rest)) = text.split_once("://") else {
            let (host, path) = text.split_once(':')?;
            let is_scp = !path.is_empty()
                && !host.starts_with(['-', '.', '~'])
                && !host.contains(['/', '\\', ' '])
                && host.len() > 1;
            return is_scp.then_some(Self::Git);
        };
        let is_scheme = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"+.-".contains(&b));
        if !is_scheme || rest.is_empty() || rest.starts_with('-') {
            return None;
        }
        let path = rest
            .split(['?', '#'])
            .next()
            .unwrap_or(rest)
            .trim_end_matches('/')
            .to_ascii_lowercase();
        let is_file = ARCHIVE_ENDINGS
            .iter()
            .chain(&[".exe"])
            .any(|ending| path.ends_with(ending));
        Some(match scheme.to_ascii_lowercase().as_str() {
            "http" | "https" if path.ends_with(".git") => Self::Git,
            "http" | "https" if is_file || rest.contains('?') => Self::File,
            "http" | "https" => Self::GitOrFile,
            "ssh" | "git" | "git+ssh" | "git+https" | "git+http" => Self::Git,
            "file" => Self::Local,
            "oci" => Self::Oci,
            _ => Self::Getter,
        })
    }
}

/// The Enterprise server that a `github` source starts with, if any, and the rest of it.
pub fn split_github_server(source: &str) -> (Option<&str>, &str) {
    let after_scheme = source
        .strip_prefix("https://")
        .or(source.strip_prefix("http://"));
    match after_scheme.and_then(|rest| rest.split_once('/')) {
        Some((_, path)) => (Some(&source[..source.len() - path.len() - 1]), path),
        None => (None, source),
    }
}
