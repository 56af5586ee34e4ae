//! From what was asked for to a request that is ready to send.

use std::time::Duration;

use percent_encoding::percent_decode_str;
use plugset_manifest::text;
use plugset_restish::Value;
use plugset_restish::message::Headers;
use url::Url;

use super::config::Profile;
use super::host::Host;
use super::{Error, Tls, auth, body};

const ACCEPT: &str = "application/json, application/x-ndjson;q=0.8, application/yaml;q=0.8, application/cbor;q=0.6, */*;q=0.1";

/// A request on its way through the hooks.
#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    pub url: Url,
    pub headers: Headers,
    pub body: Option<Vec<u8>>,
    /// The registered API that it is for.
    pub api: Option<String>,
    pub profile: String,
    pub tls: Tls,
    pub timeout: Option<Duration>,
}

impl Request {
    pub fn add_header(&mut self, name: &str, value: &str) {
        self.headers
            .entry(canonical(name.trim()))
            .or_default()
            .push(value.trim().to_owned());
    }

    /// Sets a header unless it is there.
    pub fn default_header(&mut self, name: &str, value: &str) {
        self.headers
            .entry(canonical(name))
            .or_insert_with(|| vec![value.to_owned()]);
    }

    /// Adds a query parameter unless it is there.
    pub fn default_query(&mut self, name: &str, value: &str) {
        if !self.url.query_pairs().any(|(given, _)| given == name) {
            self.url.query_pairs_mut().append_pair(name, value);
        }
    }

    /// Keeps the query parameters that pass `keep`, spelled as they were.
    pub fn retain_query(&mut self, keep: impl Fn(&str, &str) -> bool) {
        let passes = |pair: &&str| {
            url::form_urlencoded::parse(pair.as_bytes()).all(|(name, value)| keep(&name, &value))
        };
        let kept = self.url.query().map(|query| {
            query
                .split('&')
                .filter(passes)
                .collect::<Vec<_>>()
                .join("&")
        });
        self.url
            .set_query(kept.as_deref().filter(|query| !query.is_empty()));
    }

    /// Encodes a plugin's value as the body: as `content_type`, else as the header says, else as JSON.
    pub fn encode_body(&mut self, value: &Value, content_type: &str) -> Result<(), Error> {
        if value.is_null() {
            return Ok(());
        }
        let of_header = self
            .headers
            .get("Content-Type")
            .and_then(|values| values.first())
            .map(String::as_str);
        let wanted = Some(content_type)
            .filter(|given| !given.is_empty())
            .or(of_header)
            .unwrap_or("json");
        let (media_type, bytes) = body::encode(value, wanted)?;
        self.default_header("Content-Type", &media_type);
        self.body = Some(bytes);
        Ok(())
    }

    pub fn add_standard_headers(&mut self) {
        self.default_header("Accept", ACCEPT);
        self.default_header("Accept-Encoding", "gzip");
        self.default_header("User-Agent", concat!("plugset/", env!("CARGO_PKG_VERSION")));
    }

    fn apply_profile(&mut self, profile: &Profile) -> Result<(), Error> {
        let given: Vec<_> = self.headers.keys().cloned().collect();
        for line in &profile.headers {
            let malformed = || {
                Error::refused(
                    "bad-request",
                    format!(
                        "a header of the profile `{}` is not `Name: value`",
                        self.profile
                    ),
                    None,
                )
            };
            let (name, value) = line.split_once(':').ok_or_else(malformed)?;
            if !given.contains(&canonical(name.trim())) {
                self.add_header(name, value);
            }
        }
        let given: Vec<_> = self
            .url
            .query_pairs()
            .map(|(name, _)| name.into_owned())
            .collect();
        for (name, value) in profile
            .query
            .iter()
            .map(|pair| pair.split_once('=').unwrap_or((pair, "")))
        {
            if !given.iter().any(|given| given == name) {
                self.url.query_pairs_mut().append_pair(name, value);
            }
        }
        self.tls = self.tls.over(profile);
        Ok(())
    }

    /// Moves `user:password@` from the URL to a header.
    fn take_login(&mut self) {
        if self.url.username().is_empty() && self.url.password().is_none() {
            return;
        }
        let decode = |part: &str| percent_decode_str(part).decode_utf8_lossy().into_owned();
        let login = auth::basic(
            &decode(self.url.username()),
            &decode(self.url.password().unwrap_or_default()),
        );
        self.default_header("Authorization", &login);
        let _ = (self.url.set_username(""), self.url.set_password(None));
    }
}

/// A header's name as Go spells it.
pub fn canonical(name: &str) -> String {
    let mut starts_word = true;
    let recase = |c: char| match std::mem::replace(&mut starts_word, c == '-') {
        true => c.to_ascii_uppercase(),
        false => c.to_ascii_lowercase(),
    };
    name.chars().map(recase).collect()
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(url::Host::Domain(name)) => name == "localhost",
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Reads a URL that may lack its scheme, which is then https, or http for this machine. `:8080/a` is localhost.
pub fn parse_url(text: &str) -> Option<Url> {
    let text = text.trim();
    let has_scheme = text
        .split_once("://")
        .is_some_and(|(scheme, _)| !scheme.contains(['/', '?', '#']));
    let url = match text.chars().next()? {
        _ if has_scheme => Url::parse(text).ok()?,
        '/' => return None,
        ':' => Url::parse(&format!("http://localhost{text}")).ok()?,
        _ => Url::parse(&format!("http://{text}"))
            .ok()
            .filter(is_loopback)
            .or_else(|| Url::parse(&format!("https://{text}")).ok())?,
    };
    matches!(url.scheme(), "http" | "https").then_some(url)
}

/// Whether `target` starts with one word, which is far more likely a misspelt API than a host.
fn has_bare_name(target: &str) -> bool {
    let first = target
        .trim()
        .split(['/', '?', '#'])
        .next()
        .unwrap_or_default();
    first != "localhost" && !first.contains(['.', ':'])
}

/// How much of `url`'s path the base URL covers, if `url` is below it.
fn coverage(base: &str, url: &Url) -> Option<usize> {
    let base = parse_url(base).filter(|base| base.origin() == url.origin())?;
    let prefix = base.path().trim_end_matches('/');
    let rest = url.path().strip_prefix(prefix)?;
    (rest.is_empty() || rest.starts_with('/')).then_some(prefix.len())
}

impl Host {
    /// The API whose short name `target` starts with, and the rest of it.
    pub fn split_api<'a>(&self, target: &'a str) -> Option<(&'a str, &'a str)> {
        let (name, rest) = target.split_at(target.find(['/', '?', '#']).unwrap_or(target.len()));
        self.config.apis.contains_key(name).then_some((name, rest))
    }

    /// A bare request for `target`, which is a URL or `api/path`.
    pub fn request(&self, method: &str, target: &str, profile: &str) -> Result<Request, Error> {
        let (mut url, api) = match self.split_api(target) {
            Some((name, rest)) => {
                let base = self
                    .config
                    .api(name)?
                    .base_url(profile)
                    .trim_end_matches('/');
                let unusable = || {
                    Error::refused(
                        "bad-request",
                        format!("the API `{name}` has no usable `base_url` in restish.json"),
                        None,
                    )
                };
                (
                    parse_url(base)
                        .and_then(|_| parse_url(&format!("{base}{rest}")))
                        .ok_or_else(unusable)?,
                    Some(name.to_owned()),
                )
            }
            None => {
                let url = parse_url(target)
                    .filter(|_| !has_bare_name(target))
                    .ok_or_else(|| self.not_a_url(target))?;
                let api = self.api_of(&url, profile);
                (url, api)
            }
        };
        url.set_fragment(None);
        let method = if method.is_empty() {
            "GET".to_owned()
        } else {
            method.to_ascii_uppercase()
        };
        let (tls, timeout) = (self.options.tls.clone(), self.options.timeout);
        Ok(Request {
            method,
            url,
            headers: Headers::new(),
            body: None,
            api,
            profile: profile.to_owned(),
            tls,
            timeout,
        })
    }

    fn not_a_url(&self, target: &str) -> Error {
        let message = format!(
            "`{}` is not an http or https URL, nor a registered API",
            self.secrets.redact_url(target)
        );
        let apis = text::list_some(&self.config.apis.keys().collect::<Vec<_>>(), 10);
        let hint = match apis.as_str() {
            "" => format!(
                "write the whole URL, or register the API in {}",
                self.options.config_file.display()
            ),
            apis => format!("the registered APIs are: {apis}"),
        };
        Error::refused(
            "bad-request",
            message,
            super::config::project_file_hint().unwrap_or(hint),
        )
    }

    /// The API with the longest base URL that covers `url`. A tie gets nobody's credentials.
    fn api_of(&self, url: &Url, profile: &str) -> Option<String> {
        let covering = self
            .config
            .apis
            .iter()
            .filter_map(|(name, api)| Some((coverage(api.base_url(profile), url)?, name)));
        let mut covering: Vec<_> = covering.collect();
        covering.sort();
        match covering.as_slice() {
            [.., (a, first), (b, second)] if a == b => {
                self.warn(&format!("the APIs `{first}` and `{second}` share a base URL, so neither's profile is used"));
                None
            }
            _ => covering.pop().map(|(_, name)| name.clone()),
        }
    }

    /// Adds the profile, the credentials and whatever the `auth` and `request-middleware` plugins want.
    pub fn prepare(&self, request: &mut Request) -> Result<(), Error> {
        let profile = request
            .api
            .as_ref()
            .map(|api| self.config.profile(api, &request.profile))
            .transpose()?
            .flatten();
        request.take_login();
        if let Some(profile) = profile {
            request.apply_profile(profile)?;
        }
        request.add_standard_headers();
        let params = self.authenticate(request, profile)?;
        self.secrets.learn(&request.url, &request.headers);
        self.run_request_hooks(request, &params)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_scheme_is_https_except_on_this_machine() {
        for (text, url) in [
            (
                "example.com/a?u=http://b",
                Some("https://example.com/a?u=http://b"),
            ),
            ("example.com:80", Some("https://example.com:80/")),
            (":8080/a", Some("http://localhost:8080/a")),
            ("[::1]:9/", Some("http://[::1]:9/")),
            ("/a", None),
            ("file:///etc/hosts", None),
            ("", None),
        ] {
            assert_eq!(parse_url(text).as_ref().map(Url::as_str), url, "{text}");
        }
    }

    #[test]
    fn one_word_is_a_host_only_with_a_scheme_or_a_port() {
        assert!(has_bare_name("shpo/a.json") && has_bare_name("shpo?a=b:c"));
        assert!(
            !["http://web/a", "web:8080", "example.com", "localhost/a"]
                .into_iter()
                .any(has_bare_name)
        );
    }

    #[test]
    fn a_base_url_covers_whole_segments_of_its_own_origin() {
        let covers = |url| coverage("https://example.com/v1/", &Url::parse(url).unwrap()).is_some();
        assert!(covers("https://example.com:443/v1") && covers("https://EXAMPLE.com/v1/a"));
        for url in [
            "https://example.com/v10",
            "http://example.com/v1",
            "https://example.com.example.org/v1",
            "https://example.com/v1/../a",
        ] {
            assert!(!covers(url), "{url}");
        }
    }
}
