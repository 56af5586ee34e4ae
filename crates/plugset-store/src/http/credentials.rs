//! This machine's credentials. Each one belongs to a host, and is looked up anew after a redirect.
//!
//! The login in an entry's URL is not among them: it travels with that entry's requests.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, OnceLock, PoisonError};

use plugset_manifest::config::Config;
use plugset_manifest::set::strip_credentials;
use plugset_manifest::{Environment, variables};
use url::Url;

use super::login::{Credential, web_url};
use super::netrc::{self, Machine};

pub const PUBLIC_GITHUB_API: &str = "https://api.github.com";

/// The base URL of the GitHub API, which `GITHUB_TOKEN` is sent to.
pub fn github_api(environment: &Environment) -> String {
    environment
        .text(&variables::GITHUB_API_URL)
        .unwrap_or(PUBLIC_GITHUB_API)
        .trim_end_matches('/')
        .to_owned()
}

/// Who chose a URL's host. The less the user did, the more exactly a credential has to name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChosenBy {
    /// Any credential that fits the host serves, and so does netrc's `default`.
    User,
    /// A release API, for a download. The credential must name the host.
    Listing,
    /// A redirect, a `Link` header or a challenge. The credential must also name a port that is not the usual one.
    Header,
    /// None of this machine's credentials is sent unasked, as to a registry before its challenge.
    Nobody,
}

/// Whether `url` is `base`, or has a path below it.
fn is_below(base: &Url, url: &Url) -> bool {
    let rest = url.path().strip_prefix(base.path().trim_end_matches('/'));
    base.origin() == url.origin()
        && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

pub struct Credentials {
    environment: Environment,
    tokens: BTreeMap<String, String>,
    /// The logins of mirrors and of the command line, each for the URLs below a base.
    logins: Mutex<Vec<(Url, Credential)>>,
    /// URLs as they were written, by their owner and by what a lock keeps of them.
    written: Mutex<HashMap<(String, String), String>>,
    netrc: OnceLock<Vec<Machine>>,
}

impl Credentials {
    /// The owner of the URLs that stand in a set or on the command line.
    const SOURCES: &str = "";

    pub(super) fn new(environment: &Environment, config: &Config) -> Self {
        let login_of_mirror =
            |mirror: &String| Some((web_url(mirror)?, Credential::in_url(mirror).ok()??));
        Self {
            environment: environment.clone(),
            tokens: config.tokens.clone(),
            logins: Mutex::new(
                config
                    .mirrors
                    .values()
                    .filter_map(login_of_mirror)
                    .collect(),
            ),
            written: Mutex::default(),
            netrc: OnceLock::new(),
        }
    }

    /// Reads this netrc file, not the usual one.
    pub fn use_netrc(&self, path: &std::path::Path) -> std::io::Result<()> {
        let machines = netrc::parse(&String::from_utf8_lossy(&fs_err::read(path)?));
        self.netrc.get_or_init(|| machines);
        Ok(())
    }

    /// Keeps the login in the URL of a git or OCI repository, for when a lock names that very repository without it.
    pub fn remember(&self, url: &str) {
        self.remember_for(Self::SOURCES, url);
    }

    /// The login of a repository: the one in `url`, else the one that [`Self::remember`] kept.
    pub(crate) fn of_repository(&self, url: &str) -> Option<Credential> {
        let own = Credential::in_url(url).ok()?;
        own.or_else(|| Credential::in_url(&self.recall_for(Self::SOURCES, url)?).ok()?)
    }

    /// Keeps `url`, if it has a login, for `owner` alone.
    pub fn remember_for(&self, owner: &str, url: &str) {
        let bare = strip_credentials(url);
        if bare != url {
            let mut written = self.written.lock().unwrap_or_else(PoisonError::into_inner);
            written.insert((owner.to_owned(), bare), url.to_owned());
        }
    }

    /// `bare` with the login that it had when `owner` gave it.
    pub fn recall_for(&self, owner: &str, bare: &str) -> Option<String> {
        let written = self.written.lock().unwrap_or_else(PoisonError::into_inner);
        written.get(&(owner.to_owned(), bare.to_owned())).cloned()
    }

    /// Uses a user name and password from the command line at the whole origin of `url`.
    pub fn add_login(&self, url: &str, user: &str, password: &str) {
        self.add(url, &Credential::basic(user, password));
    }

    pub(crate) fn add(&self, url: &str, credential: &Credential) {
        let without_tls = url
            .strip_prefix("oci://")
            .map(|rest| format!("http://{rest}"));
        let mut logins = self.logins.lock().unwrap_or_else(PoisonError::into_inner);
        for mut base in without_tls
            .as_deref()
            .into_iter()
            .chain([url])
            .filter_map(web_url)
        {
            base.set_path("/");
            logins.push((base, credential.clone()));
        }
    }

    /// The credential that this machine has for `url`.
    pub(crate) fn find(&self, url: &Url, chosen_by: ChosenBy) -> Option<Credential> {
        let host = url.host_str().filter(|_| chosen_by != ChosenBy::Nobody)?;
        let mut names = vec![format!("{host}:{}", url.port_or_known_default()?)];
        if chosen_by != ChosenBy::Header || url.port().is_none() {
            names.push(host.to_owned());
        }
        self.login_for(url)
            .or_else(|| self.token_for(url, &names).map(Credential::Bearer))
            .or_else(|| self.netrc_login(&names, chosen_by))
    }

    fn login_for(&self, url: &Url) -> Option<Credential> {
        let logins = self.logins.lock().unwrap_or_else(PoisonError::into_inner);
        let fitting = logins.iter().filter(|(base, _)| is_below(base, url));
        fitting
            .max_by_key(|(base, _)| base.path().len())
            .map(|(_, credential)| credential.clone())
    }

    fn token_for(&self, url: &Url, names: &[String]) -> Option<String> {
        let variable = names.iter().find_map(|name| self.tokens.get(name));
        if let Some(named) = variable.and_then(|variable| self.token(variable)) {
            return Some(named);
        }
        let api = github_api(&self.environment);
        let is_github_api = is_below(&web_url(&api)?, url);
        let enterprise = (api != PUBLIC_GITHUB_API).then_some(variables::GH_ENTERPRISE_TOKEN);
        enterprise
            .into_iter()
            .chain([variables::GITHUB_TOKEN, variables::GH_TOKEN])
            .find_map(|each| self.token(each.name))
            .filter(|_| is_github_api)
    }

    fn token(&self, variable: &str) -> Option<String> {
        Some(
            self.environment
                .named(variable)?
                .to_str()?
                .trim()
                .to_owned(),
        )
        .filter(|value| !value.is_empty())
    }

    fn netrc_login(&self, names: &[String], chosen_by: ChosenBy) -> Option<Credential> {
        let is_named = |machine: &&Machine| {
            machine
                .name
                .as_ref()
                .is_some_and(|own| names.iter().any(|name| name.eq_ignore_ascii_case(own)))
        };
        let default = self
            .machines()
            .iter()
            .find(|machine| machine.name.is_none() && chosen_by == ChosenBy::User);
        let machine = self.machines().iter().find(is_named).or(default)?;
        // As in curl, a login with no password is sent, because it may be a token.
        let is_empty = machine.login.is_empty() && machine.password.is_empty();
        (!is_empty).then(|| Credential::basic(&machine.login, &machine.password))
    }

    fn machines(&self) -> &[Machine] {
        self.netrc.get_or_init(|| {
            let in_home = || {
                [".netrc", "_netrc"]
                    .iter()
                    .filter_map(|name| Some(self.environment.home()?.join(name)))
                    .find(|path| path.is_file())
            };
            let bytes = self
                .environment
                .path(&variables::NETRC)
                .or_else(in_home)
                .and_then(|path| std::fs::read(path).ok());
            netrc::parse(&String::from_utf8_lossy(&bytes.unwrap_or_default()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn netrc_entries_are_found_by_host_and_the_default_never_follows_a_redirect() {
        let credentials = Credentials::new(&Environment::default(), &Config::default());
        let text = "# mine\r\nmachine a.example login ann\r\n  password \"p w\" # note\r\nmacdef x\r\nmachine b.example\r\n\r\ndefault login d password #1\r\n";
        credentials.netrc.get_or_init(|| netrc::parse(text));
        let find = |url, chosen_by| credentials.find(&Url::parse(url).unwrap(), chosen_by);
        assert_eq!(
            find("https://a.example/x", ChosenBy::Header),
            Some(Credential::basic("ann", "p w"))
        );
        assert_eq!(
            find("https://b.example/x", ChosenBy::User),
            Some(Credential::basic("d", "#1"))
        );
        assert_eq!(find("https://b.example/x", ChosenBy::Listing), None);
        assert_eq!(find("https://b.example/x", ChosenBy::Header), None);
    }

    #[test]
    fn a_remembered_login_serves_only_its_own_repository() {
        let credentials = Credentials::new(&Environment::default(), &Config::default());
        credentials.remember("https://u:p%40+@c.example/x");
        assert_eq!(
            credentials.of_repository("https://c.example/x"),
            Some(Credential::basic("u", "p@+"))
        );
        assert_eq!(credentials.of_repository("https://c.example/x/y"), None);
    }
}
