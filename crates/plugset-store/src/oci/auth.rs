//! Answers a registry's challenge, with the logins of Docker and Helm.

use std::io::BufReader;
use std::sync::PoisonError;

use docker_credential::DockerCredential;
use plugset_manifest::{Environment, variables};
use url::Url;

use super::Repository;
use crate::http::{Body, ChosenBy, Credential, HttpError, Request, Response, same_origin};
use crate::{Error, Result};

/// The value of `key` in a challenge such as `Bearer realm="...",scope="a:b:pull,push"`.
fn parameter<'a>(challenge: &'a str, key: &str) -> Option<&'a str> {
    let rest = challenge.split_once(&format!("{key}="))?.1;
    rest.strip_prefix('"')
        .map_or_else(|| rest.split(',').next(), |quoted| quoted.split('"').next())
}

fn stored_login(environment: &Environment, registry: &str) -> Option<DockerCredential> {
    let helm = environment
        .path(&variables::HELM_REGISTRY_CONFIG)
        .or_else(|| Some(environment.helm_config_home()?.join("registry/config.json")));
    let docker = environment
        .path(&variables::DOCKER_CONFIG)
        .or_else(|| Some(environment.home()?.join(".docker")))
        .map(|dir| dir.join("config.json"));
    let server = if ["docker.io", "index.docker.io", "registry-1.docker.io"].contains(&registry) {
        "https://index.docker.io/v1/"
    } else {
        registry
    };
    let mut files = helm
        .into_iter()
        .chain(docker)
        .filter_map(|path| std::fs::File::open(path).ok());
    files.find_map(|file| {
        docker_credential::get_credential_from_reader(BufReader::new(file), server).ok()
    })
}

impl Repository<'_> {
    pub(super) fn answered(&self) -> Option<Credential> {
        self.credential
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    fn chooser_of(&self, url: &str) -> ChosenBy {
        if same_origin(url, &self.base()) {
            ChosenBy::User
        } else {
            ChosenBy::Header
        }
    }

    /// The login to answer a challenge with, or else a token to ask for one with.
    ///
    /// A registry may name a token service on another host, as Docker Hub does. That gets a user and password that
    /// were meant for this registry, and neither a bearer token nor netrc's `default`.
    fn login_or_refresh_token(&self, realm: Option<&str>) -> (Option<Credential>, Option<String>) {
        if self.login.is_some() {
            return (self.login.clone(), None);
        }
        match stored_login(self.client.environment(), &self.reference.registry) {
            Some(DockerCredential::UsernamePassword(user, password)) => {
                (Some(Credential::basic(&user, &password)), None)
            }
            Some(DockerCredential::IdentityToken(token)) => (None, Some(token)),
            None => {
                let is_own = realm.is_none_or(|realm| same_origin(realm, &self.base()));
                let chosen_by = if is_own {
                    ChosenBy::User
                } else {
                    ChosenBy::Listing
                };
                let found = Url::parse(&self.base())
                    .ok()
                    .and_then(|url| self.client.credentials().find(&url, chosen_by));
                (
                    found.filter(|found| is_own || matches!(found, Credential::Basic { .. })),
                    None,
                )
            }
        }
    }

    /// The request with what answered the registry's challenge, and with no other credential.
    pub(super) fn signed<'r>(&self, request: &Request<'r>) -> Request<'r> {
        // An upload may be directed to another host, which gets no credential of the registry's.
        let (credential, chosen_by) = if same_origin(&request.url, &self.base()) {
            (self.answered(), ChosenBy::Nobody)
        } else {
            (None, ChosenBy::Header)
        };
        Request {
            credential,
            chosen_by,
            ..request.clone()
        }
    }

    /// Sends a request. A registry on this machine is asked without TLS first, and with it if that is refused.
    pub(super) fn send(&self, request: &Request<'_>) -> Result<Response> {
        let plain = self.send_signed(request);
        let may_want_tls = match &plain {
            Ok(response) => response.status == 400,
            Err(error) => matches!(error, Error::Http(HttpError::Connect { .. })),
        };
        let rest = request
            .url
            .strip_prefix("http://")
            .filter(|_| may_want_tls && self.reference.is_loopback());
        let Some(rest) = rest else { return plain };
        let probe = Request {
            url: format!("https://{rest}"),
            method: "HEAD",
            body: Body::None,
            chosen_by: ChosenBy::Nobody,
            ..request.clone()
        };
        match self.client.send(&probe).map(drop) {
            Err(error) if !error.to_string().contains("certificate") => plain,
            _ => {
                self.secure_registries()
                    .push(self.reference.registry.clone());
                self.send_signed(&Request {
                    url: probe.url,
                    ..request.clone()
                })
            }
        }
    }

    /// Sends a request, and sends it again after signing in if the registry asks for that.
    fn send_signed(&self, request: &Request<'_>) -> Result<Response> {
        let is_ours = same_origin(&request.url, &self.base());
        let response = self.client.send(&self.signed(request))?;
        let challenge = response
            .header("www-authenticate")
            .filter(|_| response.status == 401 && is_ours);
        let Some(credential) = challenge
            .map(|challenge| self.answer(challenge))
            .transpose()?
            .flatten()
        else {
            return Ok(response);
        };
        *self
            .credential
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = Some(credential);
        drop(response);
        self.client.send(&self.signed(request))
    }

    fn answer(&self, challenge: &str) -> Result<Option<Credential>> {
        let is_bearer = challenge
            .get(..6)
            .is_some_and(|scheme| scheme.eq_ignore_ascii_case("bearer"));
        let realm = parameter(challenge, "realm").filter(|_| is_bearer);
        let (login, refresh_token) = self.login_or_refresh_token(realm);
        let Some(realm) = realm else { return Ok(login) };
        let realm = Url::parse(realm)
            .ok()
            .filter(|realm| realm.scheme() == "https" || self.base().starts_with("http:"));
        let mut realm =
            realm.ok_or_else(|| self.bad_reply("a challenge that can be answered safely"))?;
        let mut form = url::form_urlencoded::Serializer::new(String::new());
        form.extend_pairs(
            ["service", "scope"]
                .into_iter()
                .filter_map(|key| Some((key, parameter(challenge, key)?))),
        );
        let mut request = Request {
            mirrored: false,
            chosen_by: self.chooser_of(realm.as_str()),
            ..Request::get(realm.as_str())
        };
        let body;
        if let Some(token) = &refresh_token {
            body = form
                .extend_pairs([
                    ("grant_type", "refresh_token"),
                    ("client_id", "plugset"),
                    ("refresh_token", token),
                ])
                .finish();
            request = Request {
                method: "POST",
                body: Body::Bytes(body.as_bytes()),
                ..request
            }
            .header("content-type", "application/x-www-form-urlencoded");
        } else {
            realm
                .query_pairs_mut()
                .extend_pairs(url::form_urlencoded::parse(form.finish().as_bytes()));
            request = Request {
                url: realm.into(),
                credential: login,
                ..request
            };
        }
        // A login that was not meant for this registry, such as netrc's `default`, must not keep a public plugin away.
        let anonymous = Request {
            credential: None,
            chosen_by: ChosenBy::Nobody,
            ..request.clone()
        };
        let (_, reply) = match self.client.fetch(&request) {
            Err(
                error @ Error::Http(HttpError::Status {
                    status: 401 | 403, ..
                }),
            ) if self.login.is_none() && refresh_token.is_none() => {
                self.client.fetch(&anonymous).map_err(|_| error)
            }
            answered => answered,
        }?;
        let reply: serde_json::Value = self.json(&reply, "a token")?;
        let token = reply["token"]
            .as_str()
            .or(reply["access_token"].as_str())
            .ok_or_else(|| self.bad_reply("a token"))?;
        Ok(Some(Credential::Bearer(token.to_owned())))
    }
}
