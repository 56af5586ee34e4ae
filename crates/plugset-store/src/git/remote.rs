//! Running git against a server: at this machine's mirror, with its logins and certificates, and again if it fails.

use std::path::Path;
use std::process::Command;

use plugset_manifest::set::strip_credentials;
use plugset_manifest::variables::GIT_SSL_CAINFO;
use url::Url;

use super::{GitError, Mirror, login, plain_command, run};
use crate::http::{ChosenBy, Client, Credential, same_origin};
use crate::{Error, Result, interrupt};

/// By default, sshd starts to drop connections when ten are signing in.
const SSH_CONNECTIONS: usize = 8;

/// What git, curl and ssh say of a failure that may pass.
const PASSING: [&str; 17] = [
    "connection reset",
    "connection closed",
    "exchange_identification",
    "timed out",
    "broken pipe",
    "early eof",
    "unexpected disconnect",
    "empty reply",
    "recv failure",
    "transfer closed",
    "error: 429",
    "error: 50",
    "http 429",
    "http 50",
    "http/2 stream",
    "server error",
    "rate limit",
];

/// Whether git failed, and said one of `words` in any case.
pub(super) fn says<T>(result: &Result<T>, words: &[&str]) -> bool {
    let Err(Error::Git(GitError::Failed { said, .. })) = result else {
        return false;
    };
    words
        .iter()
        .any(|word| said.to_ascii_lowercase().contains(word))
}

pub(super) fn may_pass<T>(result: &Result<T>) -> bool {
    says(result, &PASSING)
}

/// The server of a URL, as its slots are named, and how many connections it gets at first.
fn server_of(url: &str) -> Option<(String, usize)> {
    match Url::parse(url).ok().filter(|_| url.contains("://")) {
        Some(url) if url.scheme().starts_with("http") => {
            Some((url.origin().ascii_serialization(), usize::MAX))
        }
        Some(url) => Some((url.host_str()?.to_owned(), SSH_CONNECTIONS)),
        None if Path::new(url).is_absolute() => None,
        None => Some((
            url.split_once(':')?.0.rsplit('@').next()?.to_owned(),
            SSH_CONNECTIONS,
        )),
    }
}

impl Mirror<'_> {
    /// Runs `git OPTIONS -- URL REFS` in our copy.
    pub(super) fn remote(&self, options: &[&str], refs: &[&str]) -> Result<String> {
        self.reach(&|git, url| {
            git.arg("--git-dir")
                .arg(&self.dir)
                .args(options)
                .arg("--")
                .arg(url)
                .args(refs);
        })
    }

    /// Runs git with the arguments that `add_arguments` makes of the URL that is to be read.
    pub(super) fn reach(&self, add_arguments: &dyn Fn(&mut Command, &str)) -> Result<String> {
        let mirrored = self.client.config().mirrored(&self.url);
        let own_login = self
            .login
            .clone()
            .filter(|_| same_origin(&self.url, &mirrored));
        let login = Credential::in_url(&mirrored)?.or(own_login);
        let url = strip_credentials(mirrored.strip_prefix("git+").unwrap_or(&mirrored));
        if self.client.is_offline() && !url.starts_with("file://") && !Path::new(&url).is_absolute()
        {
            return Err(Error::Offline(url));
        }
        let trusting = |ca_file: Option<&Path>| {
            self.retrying(&url, &|| {
                let mut git = self.signed_command(&url, login.clone())?;
                git.envs(ca_file.map(|path| (GIT_SSL_CAINFO.name, path)));
                add_arguments(&mut git, &url);
                run(&mut git, &format!("read {url}"))
            })
        };
        // Git takes one file of roots, which would replace its own. So ours are tried after those.
        let mut result = trusting(None);
        for ca_file in self.client.setup.ca_files() {
            if says(&result, &["certificate", "cafile", "ca cert"]) {
                result = trusting(Some(ca_file));
            }
        }
        result
    }

    fn signed_command(&self, url: &str, in_url: Option<Credential>) -> Result<Command> {
        let mut git = plain_command();
        git.args(["-c", "http.lowSpeedLimit=1", "-c", "http.lowSpeedTime=60"]);
        let Some(url) = Url::parse(url)
            .ok()
            .filter(|url| url.scheme().starts_with("http"))
        else {
            return Ok(git);
        };
        // Git reads the proxy variables itself, and would take a piece of a bad password for the proxy's name.
        self.client
            .setup
            .check_proxy_login(url.scheme() == "https")?;
        let of_machine = self.client.credentials().find(&url, ChosenBy::User);
        match (in_url, of_machine) {
            (Some(Credential::Basic { user, password }), of_machine) if password.is_empty() => {
                match of_machine {
                    Some(Credential::Bearer(token)) => login::offer(
                        &mut git,
                        &url,
                        &Credential::Basic {
                            user,
                            password: token.into(),
                        },
                    )?,
                    Some(known) if known.user_and_password().0 == user => {
                        login::offer(&mut git, &url, &known)?
                    }
                    _ => login::offer_user(&mut git, &url, &user)?,
                }
            }
            (Some(credential), _) | (None, Some(credential)) => {
                login::offer(&mut git, &url, &credential)?
            }
            (None, None) => {}
        }
        Ok(git)
    }

    fn retrying(&self, url: &str, attempt: &dyn Fn() -> Result<String>) -> Result<String> {
        let Some((server, limit)) = server_of(url) else {
            return attempt();
        };
        let mut retries = 0;
        loop {
            let mut slot = self.client.slots.take(&server, limit)?;
            let (result, wait) = (attempt(), Client::backoff(retries));
            if !may_pass(&result) || !self.client.may_retry(&mut retries, slot.refused()) {
                return result;
            }
            drop(slot);
            interrupt::sleep(wait)?;
        }
    }
}
