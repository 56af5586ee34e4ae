//! Finding an API's description, and having a `loader` plugin turn it into OpenAPI.

use std::sync::Arc;

use plugset_manifest::{dirs, doc};
use plugset_restish::message::{ApiSpec, Loaded, Message, Source};
use plugset_restish::{Value, hook};
use url::Url;

use super::host::Host;
use super::send::Response;
use super::{Error, Fault, body};

const MAX_FILE_BYTES: usize = 100 << 20;

impl Host {
    /// From `spec_files`, else `spec_url`, else a link on the base URL, else the usual two paths.
    pub fn spec(self: &Arc<Self>, name: &str, profile: &str) -> Result<ApiSpec, Error> {
        let api = self.config.api(name)?;
        self.config.profile(name, profile)?;
        let read = |place: &String| self.load(self.read_source(name, profile, place)?);
        let (content_type, raw) = match api.spec_files.as_slice() {
            [] if api.spec_url.is_empty() => self.discover(name, profile)?,
            [] => read(&api.spec_url)?,
            [only] => read(only)?,
            several => {
                let mut merged = Value::Null;
                for place in several {
                    merge(&mut merged, parse(&read(place)?.1));
                }
                (
                    "application/json".to_owned(),
                    merged.to_string().into_bytes(),
                )
            }
        };
        Ok(ApiSpec::default()
            .name(name)
            .profile(profile)
            .content_type(content_type)
            .raw(raw))
    }

    fn read_source(
        self: &Arc<Self>,
        api: &str,
        profile: &str,
        place: &str,
    ) -> Result<Source, Error> {
        if place.starts_with("http://") || place.starts_with("https://") {
            let response = self.fetch(api, profile, place)?;
            if response.status >= 300 {
                let url = self.secrets.redact_url(place);
                return Err(Error::Request {
                    url,
                    cause: format!("it answered HTTP {}", response.status),
                    hint: None,
                });
            }
            return Ok(self.source_of(response));
        }
        let path = Url::parse(place)
            .ok()
            .filter(|url| url.scheme() == "file")
            .and_then(|url| url.to_file_path().ok());
        let path = path.unwrap_or_else(|| dirs::expand_home(place));
        let is_json = path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        let source = Source::default().content_type(if is_json {
            "application/json"
        } else {
            "application/yaml"
        });
        Ok(source
            .body(doc::read_limited(&path, MAX_FILE_BYTES)?)
            .local_path(path.to_string_lossy()))
    }

    /// Gets `url`, with the API's credentials if it has the API's origin.
    fn fetch(self: &Arc<Self>, api: &str, profile: &str, url: &str) -> Result<Response, Error> {
        let mut request = self.request("GET", url, profile)?;
        let is_own = self
            .request("GET", api, profile)
            .is_ok_and(|base| base.url.origin() == request.url.origin());
        request.api = is_own.then(|| api.to_owned());
        self.prepare(&mut request)?;
        self.send(&request)
    }

    fn source_of(&self, response: Response) -> Source {
        let source = Source::default().content_type(response.header("Content-Type"));
        source
            .source_url(self.secrets.redact_url(response.url.as_str()))
            .body(response.raw.unwrap_or_default())
    }

    fn discover(self: &Arc<Self>, api: &str, profile: &str) -> Result<(String, Vec<u8>), Error> {
        let base = self.request("GET", api, profile)?.url;
        let links = self.fetch(api, profile, base.as_str())?.links();
        let any_origin = self.config.api(api)?.allow_cross_origin_spec;
        let linked = ["service-desc", "service-doc", "describedby"]
            .into_iter()
            .filter_map(|relation| links.get(relation)?.as_str());
        let linked = linked.filter(|url| {
            any_origin || Url::parse(url).is_ok_and(|url| url.origin() == base.origin())
        });
        let usual = ["openapi.json", "openapi.yaml"]
            .map(|file| format!("{}/{file}", base.as_str().trim_end_matches('/')));
        for url in linked.chain(usual.iter().map(String::as_str)) {
            let response = self.fetch(api, profile, url)?;
            let has_loader = self.loader_for(response.header("Content-Type")).is_some();
            if response.status < 300
                && (has_loader || is_openapi(response.raw.as_deref().unwrap_or_default()))
            {
                return self.load(self.source_of(response));
            }
        }
        let hint = "give the API a `spec_url` or `spec_files` in restish.json";
        Err(Error::refused(
            "no-api-description",
            format!("no description of the API `{api}` was found"),
            hint.to_owned(),
        ))
    }

    fn loader_for(&self, content_type: &str) -> Option<&super::catalog::Plugin> {
        let media_type = body::media_type(content_type);
        self.catalog.with_hook(hook::LOADER).find(|plugin| {
            plugin
                .manifest
                .loader_content_types
                .iter()
                .any(|it| it == media_type)
        })
    }

    /// The media type and the bytes of the OpenAPI document that `source` is, or that a loader makes of it.
    fn load(&self, source: Source) -> Result<(String, Vec<u8>), Error> {
        let Some(plugin) = self.loader_for(&source.content_type) else {
            if is_openapi(&source.body) {
                return Ok((source.content_type, source.body));
            }
            let message = format!(
                "{}{} is not an OpenAPI document",
                source.source_url, source.local_path
            );
            return Err(Error::refused(
                "no-api-description",
                message,
                format!(
                    "install a loader plugin for `{}`",
                    body::media_type(&source.content_type)
                ),
            ));
        };
        let loaded: Loaded = self.ask(plugin, Message::Loader(source))?;
        let raw = match loaded.body {
            Value::Text(text) => text.into_bytes(),
            Value::Bytes(bytes) => bytes,
            _ => Vec::new(),
        };
        if !is_openapi(&raw) {
            return Err(plugin.fault(
                hook::LOADER,
                Fault::Garbage("`body` is not an OpenAPI document, as text or bytes".to_owned()),
            ));
        }
        let guessed = if raw.trim_ascii_start().starts_with(b"{") {
            "application/json"
        } else {
            "application/yaml"
        };
        Ok((
            if loaded.content_type.is_empty() {
                guessed.to_owned()
            } else {
                loaded.content_type
            },
            raw,
        ))
    }
}

fn parse(document: &[u8]) -> Value {
    Value::from_json(document).unwrap_or_else(|_| body::decode(document, "application/yaml"))
}

/// Whether a document has the version field. YAML is only scanned, since a description may be too large to parse.
fn is_openapi(document: &[u8]) -> bool {
    let opens_field = |line: &[u8]| line.starts_with(b"openapi:") || line.starts_with(b"swagger:");
    document.split(|byte| *byte == b'\n').any(opens_field) || {
        let parsed = parse(document);
        !parsed["openapi"].is_null() || !parsed["swagger"].is_null()
    }
}

/// Maps are merged, and anything else in `later` wins.
fn merge(earlier: &mut Value, later: Value) {
    match (earlier, later) {
        (Value::Map(earlier), Value::Map(later)) => later
            .into_iter()
            .for_each(|(name, value)| merge(earlier.entry(name).or_default(), value)),
        (earlier, later) => *earlier = later,
    }
}
