//! Whether a private signature is for a server.

use plugset_manifest::glob::Glob;
use plugset_manifest::relpath;

/// The scheme, the host with its port, and the cleaned path. Grafana compares the host as text, so
/// neither its case nor a default port is put right, as a URL parser would.
fn parts(url: &str) -> Option<(String, &str, String)> {
    let (scheme, rest) = url.split('#').next()?.split_once("://")?;
    let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let host = authority.rsplit('@').next()?;
    Some((scheme.to_lowercase(), host, relpath::clean(path)?))
}

pub(super) fn covers(allowed: &str, server: &str, is_glob: bool) -> bool {
    // In these patterns `*` stops at a dot as well as a slash.
    let dotless = |text: &str| text.trim_end_matches('/').replace('.', "/\u{1}/");
    parts(server).is_some_and(|server| parts(allowed) == Some(server))
        || (is_glob
            && Glob::extended(&dotless(allowed)).is_ok_and(|glob| glob.matches(&dotless(server))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn root_urls_match_by_text_and_path_or_by_glob() {
        for (allowed, server, is_glob, expected) in [
            (
                "http://localhost:3000/",
                "HTTP://localhost:3000",
                false,
                true,
            ),
            (
                "http://localhost:3000/",
                "http://localhost:3000/grafana",
                false,
                false,
            ),
            (
                "http://localhost:3000/",
                "http://LOCALHOST:3000/",
                false,
                false,
            ),
            (
                "https://example.com/",
                "https://example.com:443/",
                false,
                false,
            ),
            (
                "https://*.example.com/",
                "https://a.example.com",
                true,
                true,
            ),
            (
                "https://*.example.com/",
                "https://a.b.example.com",
                true,
                false,
            ),
            (
                "https://*.example.com/",
                "https://a.example.com",
                false,
                false,
            ),
        ] {
            assert_eq!(
                covers(allowed, server, is_glob),
                expected,
                "{allowed} {server}"
            );
        }
    }
}
