//! The repository that a source belongs to, so that a git URL, its releases and its name can be told to be one plugin.

use super::{Source, UrlKind, split_github_server, strip_credentials};
use crate::Host;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repository {
    /// `None` for a repository on this machine, where the directory above it says nothing.
    pub owner: Option<String>,
    pub name: String,
    /// Whether it is on github.com.
    pub is_public: bool,
}

impl Repository {
    /// `None` unless the source is a release, or a URL that may be a repository.
    pub fn of(source: &Source) -> Option<Self> {
        let (place, kind) = match source {
            Source::Github(place) if split_github_server(place).0.is_none() => {
                (format!("https://github.com/{place}"), UrlKind::Git)
            }
            Source::Github(place) | Source::Url(place) => {
                (strip_credentials(place), UrlKind::of(place)?)
            }
            _ => return None,
        };
        if !matches!(kind, UrlKind::Git | UrlKind::GitOrFile | UrlKind::Local) {
            return None;
        }
        let place = place
            .trim_end_matches('/')
            .trim_end_matches(".git")
            .trim_end_matches('/');
        let mut parts = place.rsplit(['/', ':', '@']);
        let (name, owner, server) = (parts.next()?, parts.next()?, parts.next()?);
        (!name.is_empty() && !server.is_empty()).then(|| Self {
            owner: (kind != UrlKind::Local).then(|| owner.to_owned()),
            name: name.to_owned(),
            is_public: kind != UrlKind::Local && server.eq_ignore_ascii_case("github.com"),
        })
    }

    /// Whether the two are one repository, or one may be a mirror of the other.
    pub fn is(&self, other: &Self) -> bool {
        let owners = self.owner.as_ref().zip(other.owner.as_ref());
        self.name.eq_ignore_ascii_case(&other.name)
            && owners.is_none_or(|(a, b)| a.eq_ignore_ascii_case(b))
    }

    /// Whether `word` is its name, with or without the host's name before it.
    pub fn is_called(&self, host: Host, word: &str) -> bool {
        [word.to_owned(), format!("{host}-{word}")]
            .iter()
            .any(|each| each.eq_ignore_ascii_case(&self.name))
    }
}
