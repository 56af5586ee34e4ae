//! The user name and password in a URL: where they end, and how they are kept out of sight.
//!
//! A login ends at the last `@` before the first `/`, `?` or `#`. A password that holds one of those three
//! unencoded is therefore read as a host and a path, which a URL parser may accept and a message would then show.
//! This module tells such a URL from one that has an `@` in its path.

use std::net::{Ipv4Addr, Ipv6Addr};

use crate::Explain;

/// What is shown in place of text that may be a secret.
const HIDDEN: &str = "***";

/// A URL in which the login cannot be told from the host. It holds none of the URL.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "the URL has a bad port, or a user name or password with a character that must be percent-encoded"
)]
pub struct BadLogin;

impl Explain for BadLogin {
    fn code(&self) -> &'static str {
        "bad-login"
    }

    fn hint(&self) -> Option<String> {
        let hint = "percent-encode the user name and password (`/` is %2F, `?` is %3F, `#` is %23, `,` is %2C and a \
                    space is %20); an `@` in the path can be written as %40";
        Some(hint.to_owned())
    }
}

/// What the text in the place of `HOST[:PORT]` is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Server {
    /// An IP address, or `localhost`.
    Address,
    /// A name with a dot in it.
    Domain,
    /// A name without a dot, as a user's name or a token would be.
    Word,
    BadPort,
    BadName,
}

impl Server {
    fn of(text: &str) -> Self {
        let (name, port) = match text.rsplit_once(':') {
            Some((name, port)) if !text.ends_with(']') || !text.starts_with('[') => (name, port),
            _ => (text, ""),
        };
        let bracketed = name
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'));
        let is_ipv6 = bracketed.is_some_and(|address| address.parse::<Ipv6Addr>().is_ok());
        let is_port = port.is_empty() || (port.parse::<u16>().is_ok() && !port.starts_with('+'));
        if !is_port || (name.contains(':') && bracketed.is_none()) {
            Self::BadPort
        } else if is_ipv6
            || name.parse::<Ipv4Addr>().is_ok()
            || name.eq_ignore_ascii_case("localhost")
        {
            Self::Address
        } else if name.is_empty()
            || !name
                .chars()
                .all(|c| c.is_alphanumeric() || "-._".contains(c))
        {
            Self::BadName
        } else if name.trim_matches('.').contains('.') {
            Self::Domain
        } else {
            Self::Word
        }
    }
}

/// Whether `text`, which follows an `@`, can only be the start of a URL: an address or a port, and then a path.
fn surely_names_a_server(text: &str) -> bool {
    let (server, has_path) = text
        .split_once('/')
        .map_or((text, false), |(server, _)| (server, true));
    let has_port = server.contains(':');
    match Server::of(server) {
        Server::Address => has_path || has_port,
        Server::Domain | Server::Word => has_path && has_port,
        Server::BadPort | Server::BadName => false,
    }
}

/// Whether `text`, which follows an `@`, is more like the start of a URL than like a version or a scope.
fn may_name_a_server(text: &str) -> bool {
    let is_domain_and_path = text.split_once('/').is_some_and(|(server, _)| {
        let ending = server.rsplit('.').next().unwrap_or_default();
        Server::of(server) == Server::Domain
            && ending.len() > 1
            && ending.chars().all(char::is_alphabetic)
    });
    is_domain_and_path || surely_names_a_server(text)
}

/// The login at the start of `rest`, the text after `scheme://`. Other text may come before the scheme.
fn find_login<'a>(scheme: &str, rest: &'a str) -> Result<Option<&'a str>, BadLogin> {
    let scheme = scheme.to_ascii_lowercase();
    let is_web = ["http", "https", "oci"]
        .iter()
        .any(|known| scheme.ends_with(known));
    let (authority, tail) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    let (login, server) = authority
        .rsplit_once('@')
        .map_or((None, authority), |(login, server)| (Some(login), server));
    let mut after_each_at = tail.split('@').skip(1);
    let is_bad = match Server::of(server) {
        _ if rest == HIDDEN => true,
        _ if scheme.ends_with("file") || (authority.is_empty() && !is_web) => false,
        Server::Address => false,
        Server::BadPort => is_web || tail.contains('@'),
        Server::BadName => tail.contains('@'),
        Server::Word if is_web && !tail.starts_with('/') => tail.contains('@'),
        Server::Word => after_each_at.any(may_name_a_server),
        Server::Domain if !authority.contains([':', '@']) => false,
        Server::Domain if !tail.starts_with('/') => after_each_at.any(may_name_a_server),
        Server::Domain => after_each_at.any(surely_names_a_server),
    };
    if is_bad {
        return Err(BadLogin);
    }
    // An SSH user is part of the address, and no secret.
    Ok(login.filter(|login| !scheme.ends_with("ssh") || login.contains(':')))
}

/// The `USER[:PASSWORD]` of `url` as it is written there, if it has one.
pub fn login_of(url: &str) -> Result<Option<&str>, BadLogin> {
    match url.split_once("://") {
        Some((scheme, rest)) => find_login(scheme, rest),
        None => Ok(None),
    }
}

/// Whether `text` is `USER:PASSWORD@HOST/PATH` or `USER:PASSWORD@HOST:PATH`, which git would take for a path on the
/// SSH server `USER`.
pub(super) fn is_login_without_scheme(text: &str) -> bool {
    let Some((user, rest)) = text.split_once(':') else {
        return false;
    };
    let names_a_server = |after_at: &str| may_name_a_server(&after_at.replacen(':', "/", 1));
    !text.contains("://")
        && !user.contains(['@', '/'])
        && rest.split('@').skip(1).any(names_a_server)
}

/// `url` without its user name and password. If their end cannot be told, only the scheme is left, and
/// [`login_of`] refuses the result as it does `url`.
pub fn strip_credentials(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://") else {
        return url.to_owned();
    };
    match find_login(scheme, rest) {
        Ok(None) => url.to_owned(),
        Ok(Some(login)) => format!("{scheme}://{}", &rest[login.len() + 1..]),
        Err(BadLogin) => format!("{scheme}://{HIDDEN}"),
    }
}

/// Any text, such as a message, without the login of each URL in it, valid or not.
pub fn hide_logins(text: &str) -> String {
    let mut kept = String::new();
    for mut line in text.split_inclusive('\n') {
        while let Some((before, rest)) = line
            .split_once("://")
            .filter(|(_, rest)| rest.contains('@'))
        {
            kept.extend([before, "://"]);
            line = &rest[login_length_in_text(before, rest)..];
        }
        kept.push_str(line);
    }
    kept
}

/// How much of `rest`, the line after a `://`, is a login and its `@`. A password may hold spaces and quotes, so
/// only a host shows where it ends.
fn login_length_in_text(scheme: &str, rest: &str) -> usize {
    let first_word = rest.split(char::is_whitespace).next().unwrap_or_default();
    let bare_server =
        Server::of(first_word.trim_end_matches([':', ',', '.', ';', ')', '\'', '"', '`']));
    if first_word.is_empty()
        || rest.starts_with(HIDDEN)
        || matches!(bare_server, Server::Address | Server::Domain)
    {
        return 0;
    }
    let before_next_url = rest.split("://").next().unwrap_or(rest);
    if let Ok(login) = find_login(scheme, before_next_url) {
        return login.map_or(0, |login| login.len() + 1);
    }
    let doubtful = if before_next_url.contains('@') {
        before_next_url
    } else {
        rest
    };
    let ends: Vec<usize> = doubtful.match_indices('@').map(|(at, _)| at + 1).collect();
    let before_a_server = ends
        .iter()
        .rfind(|end| may_name_a_server(&doubtful[**end..]));
    before_a_server.or(ends.last()).copied().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn an_at_sign_in_a_path_or_a_version_is_no_login() {
        for url in [
            "https://h.example/@scope/a@1.2.3.4/a.tgz",
            "https://h.example:8443/~ann@corp.example/a.git@release/1",
            "http://nexus:8081/npm/@scope/a@1.0.0/a.tgz",
            "http://127.0.0.1:80/ann@corp.example/a.tgz",
            "http://[::1]:80/a@b",
            "oci://registry:5000/a@sha256:00",
            "ssh://git@h.example:22/a.git@v1",
            "file:///srv/ann@corp.example/a",
            "git@h.example:a/b.git",
        ] {
            assert_eq!(login_of(url), Ok(None), "{url}");
            assert_eq!(
                hide_logins(&format!("cannot read {url}: no")),
                format!("cannot read {url}: no")
            );
        }
        assert_eq!(
            login_of("https://u:p@h.example/a@b/c.tgz@1"),
            Ok(Some("u:p"))
        );
    }

    #[test]
    fn a_login_that_passes_for_a_host_is_refused() {
        for login in [
            "ann:123/x",
            "ann:/x",
            "ann:1#x",
            "ann.lee:1?x",
            "to/ken",
            "ann:a@b/x",
            "ann:a://x",
        ] {
            assert_eq!(
                login_of(&format!("https://{login}@h.example/a")),
                Err(BadLogin),
                "{login}"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 4000, ..ProptestConfig::default() })]

        #[test]
        fn any_password_is_read_whole_or_refused_and_never_shown(
            password in r#"[0-9]{0,3}([/#?'"@:%\\,{}\[\] é]{1,2}(QQ)?){0,3}"#,
            place in r"(h\.example|127\.0\.0\.1:8080|nexus:8081)/a(@1)?\.tgz",
        ) {
            let login = format!("ann:{password}");
            let url = format!("https://{login}@{place}");
            let expected = if password.contains(['/', '?', '#']) { Err(BadLogin) } else { Ok(Some(login.as_str())) };
            prop_assert_eq!(login_of(&url), expected);
            let shown = strip_credentials(&url);
            prop_assert_eq!(&shown, &format!("https://{}", if expected.is_ok() { &place } else { HIDDEN }));
            prop_assert_eq!(login_of(&shown).is_ok(), expected.is_ok());
            let message = hide_logins(&format!("cannot read '{url}': no"));
            prop_assert!(!message.contains("QQ"), "{}", message);
        }
    }
}
