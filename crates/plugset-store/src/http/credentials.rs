//! Finds the credential for a URL. Each one belongs to a host, and is looked up anew after a redirect.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Mutex, OnceLock, PoisonError};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use plugset_manifest::dirs;
use url::{Origin, Url};

#[derive(Clone, PartialEq, Eq)]
pub enum Credential {
    Basic { user: String, password: String },
    Bearer(String),
}

impl fmt::Debug for Credential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credential(hidden)")
    }
}

impl Credential {
    /// A user name and password as they stand in a URL.
    pub(super) fn from_url_parts(user: &str, password: &str) -> Self {
        let decode = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        Self::Basic { user: decode(user), password: decode(password) }
    }

    pub(crate) fn header(&self) -> String {
        match self {
            Self::Basic { user, password } => format!("Basic {}", STANDARD.encode(format!("{user}:{password}"))),
            Self::Bearer(token) => format!("Bearer {token}"),
        }
    }

    /// The credential as git wants it. Forges take a token as the password of any user.
    pub(crate) fn user_and_password(&self) -> (&str, &str) {
        match self {
            Self::Basic { user, password } => (user, password),
            Self::Bearer(token) => ("x-access-token", token),
        }
    }
}

/// The base URL of the GitHub API, which `GITHUB_TOKEN` is sent to.
pub fn github_api() -> String {
    let given = std::env::var("GITHUB_API_URL").ok().filter(|url| !url.is_empty());
    given.unwrap_or_else(|| "https://api.github.com".to_owned()).trim_end_matches('/').to_owned()
}

fn token(variable: &str) -> Option<String> {
    std::env::var(variable).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

/// A `machine` of a netrc file, or with no name its `default`.
#[derive(Default)]
struct Machine {
    name: Option<String>,
    login: String,
    password: String,
}

fn parse_netrc(text: &str) -> Vec<Machine> {
    let mut words = Vec::new();
    let mut lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
    while let Some(mut line) = lines.next() {
        if line.starts_with("macdef") {
            lines.find(|line| line.is_empty());
            continue;
        }
        while !line.is_empty() && (!line.starts_with('#') || words.last() == Some(&"password")) {
            let (word, rest) = match line.strip_prefix('"') {
                Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
                None => line.split_once(char::is_whitespace).unwrap_or((line, "")),
            };
            words.push(word);
            line = rest.trim_start();
        }
    }
    let mut machines: Vec<Machine> = Vec::new();
    let mut words = words.into_iter().map(str::to_owned);
    while let Some(word) = words.next() {
        match (word.as_str(), machines.last_mut()) {
            ("machine", _) => machines.push(Machine { name: words.next(), ..Machine::default() }),
            ("default", _) => machines.push(Machine::default()),
            ("login", Some(machine)) => machine.login = words.next().unwrap_or_default(),
            ("password", Some(machine)) => machine.password = words.next().unwrap_or_default(),
            _ => drop(words.next()),
        }
    }
    machines
}

pub struct Credentials {
    tokens: BTreeMap<String, String>,
    from_urls: Mutex<Vec<(Origin, Credential)>>,
    netrc: OnceLock<Vec<Machine>>,
}

impl Credentials {
    pub(super) fn new(tokens: BTreeMap<String, String>) -> Self {
        Self { tokens, from_urls: Mutex::default(), netrc: OnceLock::new() }
    }

    /// Reads this netrc file, not the usual one.
    pub fn use_netrc(&self, path: &std::path::Path) -> std::io::Result<()> {
        let machines = parse_netrc(&String::from_utf8_lossy(&fs_err::read(path)?));
        self.netrc.get_or_init(|| machines);
        Ok(())
    }

    /// Keeps the user name and password in `url` for its origin, so that the URL can do without them.
    pub fn remember(&self, url: &str) {
        let Some(parsed) = url.contains('@').then(|| Url::parse(url).ok()).flatten() else { return };
        if !parsed.username().is_empty() || parsed.password().is_some() {
            self.add(url, &Credential::from_url_parts(parsed.username(), parsed.password().unwrap_or_default()));
        }
    }

    /// Uses this user name and password at the origin of `url`.
    pub fn add_login(&self, url: &str, user: &str, password: &str) {
        self.add(url, &Credential::Basic { user: user.to_owned(), password: password.to_owned() });
    }

    fn add(&self, url: &str, credential: &Credential) {
        let reached_as = match url.strip_prefix("oci://") {
            Some(rest) => vec![format!("https://{rest}"), format!("http://{rest}")],
            None => vec![url.trim_start_matches("git+").to_owned()],
        };
        let origins = reached_as.iter().filter_map(|url| Some((Url::parse(url).ok()?.origin(), credential.clone())));
        self.from_urls.lock().unwrap_or_else(PoisonError::into_inner).extend(origins);
    }

    /// The credential for `url`. Netrc's `default` is not used for a host that a redirect chose.
    pub(crate) fn find(&self, url: &Url, asked_for: bool) -> Option<Credential> {
        let host = url.host_str()?;
        let with_port = format!("{host}:{}", url.port_or_known_default()?);
        let from_url = || {
            let known = self.from_urls.lock().unwrap_or_else(PoisonError::into_inner);
            known.iter().rfind(|(origin, _)| *origin == url.origin()).map(|(_, credential)| credential.clone())
        };
        // A name without a port covers other ports only for a URL that the user gave.
        let by_name = asked_for || url.port().is_none();
        let named = || token(self.tokens.get(&with_port).or_else(|| self.tokens.get(host).filter(|_| by_name))?);
        let github = || {
            let is_api = Url::parse(&github_api()).is_ok_and(|api| api.origin() == url.origin());
            token("GITHUB_TOKEN").or_else(|| token("GH_TOKEN")).filter(|_| is_api)
        };
        from_url().or_else(|| named().or_else(github).map(Credential::Bearer)).or_else(|| {
            let named = self.machines().iter().find(|each| {
                each.name
                    .as_deref()
                    .is_some_and(|name| name == with_port || (by_name && name.eq_ignore_ascii_case(host)))
            });
            let machine = named.or_else(|| self.machines().iter().find(|each| asked_for && each.name.is_none()))?;
            (!machine.password.is_empty())
                .then(|| Credential::Basic { user: machine.login.clone(), password: machine.password.clone() })
        })
    }

    fn machines(&self) -> &[Machine] {
        self.netrc.get_or_init(|| {
            let in_home = || {
                [".netrc", "_netrc"]
                    .iter()
                    .filter_map(|name| Some(dirs::home()?.join(name)))
                    .find(|path| path.is_file())
            };
            let bytes = dirs::from_env("NETRC").or_else(in_home).and_then(|path| std::fs::read(path).ok());
            parse_netrc(&String::from_utf8_lossy(&bytes.unwrap_or_default()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn netrc_entries_are_found_by_host_and_the_default_never_follows_a_redirect() {
        let credentials = Credentials::new(BTreeMap::new());
        let text = "# mine\r\nmachine a.example login ann\r\n  password \"p w\" # note\r\nmacdef x\r\nmachine b.example\r\n\r\ndefault login d password #1\r\n";
        credentials.netrc.get_or_init(|| parse_netrc(text));
        let find = |url, asked_for| credentials.find(&Url::parse(url).unwrap(), asked_for);
        let basic = |user: &str, password: &str| {
            Some(Credential::Basic { user: user.to_owned(), password: password.to_owned() })
        };
        assert_eq!(find("https://a.example/x", false), basic("ann", "p w"));
        assert_eq!(find("https://b.example/x", true), basic("d", "#1"));
        assert_eq!(find("https://b.example/x", false), None);
        credentials.remember("https://u:p%40+@c.example/x");
        assert_eq!(find("https://c.example/y", false), basic("u", "p@+"));
    }
}
