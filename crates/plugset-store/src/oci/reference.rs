//! `oci://REGISTRY/REPOSITORY[:TAG][@sha256:DIGEST]`

use std::fmt;

use plugset_manifest::set::{login_of, strip_credentials};

use super::OciError;
use crate::Result;
use crate::http::HttpError;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    pub registry: String,
    pub repository: String,
    /// A tag, or a digest with its `sha256:`.
    pub name: Option<String>,
}

impl Reference {
    pub fn parse(url: &str) -> Result<Self> {
        login_of(url).map_err(HttpError::from)?;
        let url = strip_credentials(url);
        let bad = || OciError::BadReference(url.clone());
        let (registry, path) = url
            .strip_prefix("oci://")
            .and_then(|rest| rest.split_once('/'))
            .ok_or_else(bad)?;
        let (tagged, digest) = path
            .split_once('@')
            .map_or((path, None), |(tagged, digest)| (tagged, Some(digest)));
        let (repository, tag) = tagged
            .split_once(':')
            .map_or((tagged, None), |(repository, tag)| (repository, Some(tag)));
        let is_plain = |text: &str| {
            !text.is_empty()
                && text != ".."
                && text
                    .bytes()
                    .all(|b| b.is_ascii_alphanumeric() || b"._-:+[]".contains(&b))
        };
        let name = digest.or(tag);
        if !is_plain(registry)
            || !repository.trim_end_matches('/').split('/').all(is_plain)
            || !name.is_none_or(is_plain)
        {
            return Err(bad().into());
        }
        Ok(Self {
            registry: registry.to_owned(),
            repository: repository.trim_end_matches('/').to_owned(),
            name: name.map(str::to_owned),
        })
    }

    /// As with Docker, a registry on this machine may do without TLS.
    pub(super) fn is_loopback(&self) -> bool {
        match url::Url::parse(&format!("http://{}", self.registry))
            .ok()
            .as_ref()
            .and_then(url::Url::host)
        {
            Some(url::Host::Domain(name)) => name == "localhost",
            Some(url::Host::Ipv4(address)) => address.is_loopback(),
            Some(url::Host::Ipv6(address)) => address.is_loopback(),
            None => false,
        }
    }
}

/// The repository's URL, without a tag or digest.
impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "oci://{}/{}", self.registry, self.repository)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_is_no_tag_and_a_digest_beats_one() {
        let name = |url| Reference::parse(url).unwrap().name;
        assert_eq!(name("oci://r.example:5000/a/b"), None);
        assert_eq!(name("oci://r.example:5000/a/b:1.0").as_deref(), Some("1.0"));
        assert_eq!(
            name("oci://r.example/a:1.0@sha256:ab").as_deref(),
            Some("sha256:ab")
        );
        assert!(
            Reference::parse("oci://r.example/../a").is_err()
                && Reference::parse("oci://r.example").is_err()
        );
    }
}
