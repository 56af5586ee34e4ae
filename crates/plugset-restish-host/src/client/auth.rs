//! The kinds of authentication that need no flow: basic, bearer and API keys.

use std::collections::BTreeMap;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::config::Profile;
use super::host::{Host, lock};
use super::peer::Peer;
use super::request::Request;
use super::{Error, Program, secrets, terminal};

pub type Params = BTreeMap<String, String>;

pub fn basic(user: &str, password: &str) -> String {
    format!(
        "Basic {}",
        BASE64_STANDARD.encode(format!("{user}:{password}"))
    )
}

impl Host {
    /// Learns the credentials that `restish.json` holds, and the names under which this profile sends API keys.
    pub fn learn_configured_secrets(&self) {
        for (name, profile) in self.config.apis.values().flat_map(|api| &api.profiles) {
            let auth = self.config.auth(profile).ok().flatten();
            let key_name = auth
                .filter(|auth| auth.kind == "api-key")
                .and_then(|auth| auth.params.get("name"));
            if let Some(key_name) = key_name.filter(|_| name == self.profile()) {
                self.secrets.mark(key_name);
            }
            let headers = profile
                .headers
                .iter()
                .filter_map(|line| line.split_once(':'));
            let query = profile.query.iter().filter_map(|pair| pair.split_once('='));
            let secret_headers = headers.filter(|(name, _)| self.secrets.is_header(name.trim()));
            let secret_query = query.filter(|(name, value)| self.secrets.is_query(name, value));
            secret_headers
                .chain(secret_query)
                .for_each(|(_, value)| self.secrets.remember(value.trim()));
        }
    }

    /// Applies the profile's auth, leaving alone a credential that is already there, and gives its parameters.
    pub fn authenticate(
        &self,
        request: &mut Request,
        profile: Option<&Profile>,
    ) -> Result<Params, Error> {
        let Some(auth) = profile
            .map(|profile| self.config.auth(profile))
            .transpose()?
            .flatten()
        else {
            return Ok(Params::new());
        };
        let resolve =
            |(name, value): (&String, &String)| Ok((name.clone(), self.resolve(name, value)?));
        let params = auth
            .params
            .iter()
            .map(resolve)
            .collect::<Result<Params, Error>>()?;
        secrets::AUTH_PARAMS
            .iter()
            .filter_map(|name| params.get(*name))
            .for_each(|value| self.secrets.remember(value));
        let place = format!(
            "the `{}` auth of the API `{}`",
            auth.kind,
            request.api.as_deref().unwrap_or_default()
        );
        let given = |name: &str| {
            params
                .get(name)
                .filter(|value| !value.is_empty())
                .map(String::as_str)
        };
        let need = |name: &str| {
            given(name).ok_or_else(|| {
                Error::refused(
                    "auth-failed",
                    format!("{place} needs the parameter `{name}`"),
                    None,
                )
            })
        };
        match auth.kind.as_str() {
            "" => {}
            "api-key" => self.add_key(request, need("in")?, need("name")?, need("value")?)?,
            _ if request.headers.contains_key("Authorization") => {}
            "bearer" => {
                request.default_header("Authorization", &format!("Bearer {}", need("token")?))
            }
            "http-basic" => {
                let user = need("username")?;
                let ask = || {
                    self.once(&place, || {
                        Ok(terminal::ask_terminal(
                            &format!("Password for {user}: "),
                            true,
                        )?)
                    })
                };
                let password = given("password").map(str::to_owned).or_else(|| ask().ok());
                plugset_store::interrupt::check()?;
                request.default_header(
                    "Authorization",
                    &basic(
                        user,
                        password.as_deref().map_or_else(|| need("password"), Ok)?,
                    ),
                );
            }
            _ => {
                let hint = "plugset has `http-basic`, `bearer`, `api-key` and auth plugins; or give an Authorization header";
                return Err(Error::refused(
                    "auth-failed",
                    format!("{place} is not supported"),
                    hint.to_owned(),
                ));
            }
        }
        Ok(params)
    }

    fn add_key(
        &self,
        request: &mut Request,
        place: &str,
        name: &str,
        value: &str,
    ) -> Result<(), Error> {
        self.secrets.mark(name);
        match place {
            "header" => request.default_header(name, value),
            "query" => request.default_query(name, value),
            "cookie" => {
                let mut cookies = request.headers.remove("Cookie").unwrap_or_default();
                let mut names = cookies
                    .iter()
                    .flat_map(|line| line.split(';'))
                    .filter_map(|cookie| cookie.split('=').next());
                if !names.any(|given| given.trim() == name) {
                    cookies.push(format!("{name}={value}"));
                }
                request.add_header("Cookie", &cookies.join("; "));
            }
            _ => {
                return Err(Error::refused(
                    "auth-failed",
                    format!("an API key goes in `header`, `query` or `cookie`, not `{place}`"),
                    None,
                ));
            }
        }
        Ok(())
    }

    /// A parameter's value, which may be `env:NAME` or `command:LINE`.
    fn resolve(&self, name: &str, value: &str) -> Result<String, Error> {
        match value.split_once(':') {
            Some(("env", variable)) => {
                self.options.environment.named(variable).and_then(|value| Some(value.to_str()?.to_owned())).ok_or_else(
                    || {
                        Error::refused(
                            "auth-failed",
                            format!("the auth parameter `{name}` comes from the variable {variable}, which is not set"),
                            None,
                        )
                    },
                )
            }
            Some(("command", line)) => self.once(value, || run_secret_command(name, line)),
            _ => Ok(value.to_owned()),
        }
    }

    fn once(
        &self,
        key: &str,
        fetch: impl FnOnce() -> Result<String, Error>,
    ) -> Result<String, Error> {
        let mut fetched = lock(&self.fetched);
        if !fetched.contains_key(key) {
            fetched.insert(key.to_owned(), fetch()?);
        }
        Ok(fetched[key].clone())
    }
}

fn run_secret_command(name: &str, line: &str) -> Result<String, Error> {
    let (shell, flag) = terminal::SHELL;
    let program = Program {
        label: String::new(),
        executable: shell.into(),
        prefix: vec![flag.into(), line.into()],
    };
    let output = Peer::raw(name, "auth", &mut program.command())
        .and_then(|mut peer| peer.output(Duration::from_secs(30), 1 << 20));
    let output = output.map_err(|error| match error {
        Error::Plugin { fault, stderr, .. } => Error::refused(
            "auth-failed",
            format!("the command for the auth parameter `{name}` {fault}\n{stderr}"),
            None,
        ),
        other => other,
    })?;
    Ok(String::from_utf8_lossy(&output)
        .trim_end_matches(['\r', '\n'])
        .to_owned())
}
