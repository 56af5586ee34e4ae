//! The OCI distribution API: manifests and blobs, pulled and pushed.

mod auth;
mod reference;

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::{Mutex, MutexGuard, PoisonError};

use plugset_manifest::set::strip_credentials;
use serde::{Deserialize, Serialize};

use crate::http::{Body, Client, Credential, Download, Request, Response, same_origin};
use crate::{Error, Result, digest};

pub use reference::Reference;

const MANIFEST_TYPE: &str = "application/vnd.oci.image.manifest.v1+json";
const TITLE: &str = "org.opencontainers.image.title";
/// The artifact type of a Helm 4 plugin.
pub const HELM_PLUGIN_TYPE: &str = "application/vnd.helm.plugin.v1+json";

#[derive(Debug, thiserror::Error)]
pub enum OciError {
    #[error("`{0}` is not of the form oci://REGISTRY/REPOSITORY[:TAG]")]
    BadReference(String),
    #[error("the registry's reply for {reference} is not {expected}")]
    BadReply {
        reference: String,
        expected: &'static str,
    },
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Descriptor {
    pub media_type: String,
    pub digest: String,
    pub size: u64,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub annotations: BTreeMap<String, String>,
}

impl Descriptor {
    /// The digest's hex digits, if it is a SHA-256.
    pub fn sha256(&self) -> Option<String> {
        plugset_manifest::text::parse_sha256(self.digest.strip_prefix("sha256:")?)
    }

    /// The file name that the layer was pushed with.
    pub fn title(&self) -> &str {
        self.annotations.get(TITLE).map_or("", String::as_str)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Manifest {
    schema_version: u32,
    media_type: String,
    pub artifact_type: String,
    pub config: Descriptor,
    pub layers: Vec<Descriptor>,
}

impl Manifest {
    pub fn is_of_type(&self, artifact_type: &str) -> bool {
        self.artifact_type == artifact_type || self.config.media_type == artifact_type
    }
}

/// Something to push as a layer or a configuration.
#[derive(Clone, Copy, Debug)]
pub struct Blob<'a> {
    pub media_type: &'a str,
    /// A file name to record, or nothing.
    pub title: &'a str,
    pub body: Body<'a>,
}

/// One repository of a registry.
pub struct Repository<'a> {
    client: &'a Client,
    reference: Reference,
    /// The login in the repository's URL.
    login: Option<Credential>,
    /// What answered the registry's challenge.
    credential: Mutex<Option<Credential>>,
}

impl<'a> Repository<'a> {
    /// Opens the repository of an `oci://` URL, after mirrors have had their say.
    pub fn open(client: &'a Client, url: &str) -> Result<Self> {
        let mirrored = client.config().mirrored(&strip_credentials(url));
        let own_login = client
            .credentials()
            .of_repository(url)
            .filter(|_| same_origin(url, &mirrored));
        Self::new(
            client,
            &mirrored,
            Credential::in_url(&mirrored)?.or(own_login),
        )
    }

    /// Opens the very repository that the URL names, as a push must. The URL's login then serves the whole
    /// registry, because one push may fill several repositories.
    pub fn open_unmirrored(client: &'a Client, url: &str) -> Result<Self> {
        let login = Credential::in_url(url)?;
        if let Some(login) = &login {
            client.credentials().add(url, login);
        }
        Self::new(client, url, login)
    }

    fn new(client: &'a Client, url: &str, login: Option<Credential>) -> Result<Self> {
        let reference = Reference::parse(url)?;

        Ok(Self {
            client,
            reference,
            login,
            credential: Mutex::default(),
        })
    }

    fn secure_registries(&self) -> MutexGuard<'_, Vec<String>> {
        self.client
            .secure_registries
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn base(&self) -> String {
        let Reference {
            registry,
            repository,
            ..
        } = &self.reference;
        let is_local_and_plain =
            self.reference.is_loopback() && !self.secure_registries().contains(registry);
        let scheme = if is_local_and_plain || self.client.config().plain_http.contains(registry) {
            "http"
        } else {
            "https"
        };
        let server = if registry == "docker.io" {
            "registry-1.docker.io"
        } else {
            registry
        };
        format!("{scheme}://{server}/v2/{repository}")
    }

    pub fn reference(&self) -> &Reference {
        &self.reference
    }

    fn request<'r>(&self, method: &'r str, path: &str) -> Request<'r> {
        Request {
            method,
            mirrored: false,
            ..Request::get(&format!("{}/{path}", self.base()))
        }
    }

    fn bad_reply(&self, expected: &'static str) -> Error {
        OciError::BadReply {
            reference: self.reference.to_string(),
            expected,
        }
        .into()
    }

    fn json<T: serde::de::DeserializeOwned>(
        &self,
        bytes: &[u8],
        expected: &'static str,
    ) -> Result<T> {
        serde_json::from_slice(bytes).map_err(|_| self.bad_reply(expected))
    }

    pub fn tags(&self) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct Page {
            tags: Option<Vec<String>>,
        }
        let (mut tags, mut request) = (Vec::new(), self.request("GET", "tags/list"));
        for _ in 0..1000 {
            let mut response = self.send(&request)?.success()?;
            tags.extend(
                self.json::<Page>(&response.bytes()?, "a list of tags")?
                    .tags
                    .unwrap_or_default(),
            );
            match response
                .next_page()
                .filter(|next| next.starts_with(&self.base()))
            {
                Some(next) => request.url = next,
                None => break,
            }
        }
        Ok(tags)
    }

    /// The manifest that a tag or `sha256:` digest names, and its digest.
    pub fn manifest(&self, name: &str) -> Result<(Manifest, String)> {
        let request = self
            .request("GET", &format!("manifests/{name}"))
            .header("accept", MANIFEST_TYPE);
        let bytes = self.send(&request)?.success()?.bytes()?;
        let actual = self.checked(&bytes, name.strip_prefix("sha256:"))?;
        Ok((
            self.json(&bytes, "an OCI manifest")?,
            format!("sha256:{actual}"),
        ))
    }

    fn checked(&self, bytes: &[u8], expected: Option<&str>) -> Result<String> {
        let actual = digest::sha256(bytes);
        match expected {
            Some(expected) if expected != actual => Err(Error::Checksum {
                origin: self.reference.to_string(),
                expected: expected.to_owned(),
                actual,
                note: None,
            }),
            _ => Ok(actual),
        }
    }

    /// Starts to download a blob. The caller checks its digest.
    pub fn download(&self, sha256: &str) -> Result<Download<'a>> {
        let path = format!("blobs/sha256:{sha256}");
        if self.answered().is_none() {
            self.send(&self.request("HEAD", &path))?;
        }
        self.client
            .download(self.signed(&self.request("GET", &path)))
    }

    /// Reads a small blob whole, and checks it.
    pub fn read(&self, descriptor: &Descriptor) -> Result<Vec<u8>> {
        let sha256 = descriptor
            .sha256()
            .ok_or_else(|| self.bad_reply("addressed by SHA-256"))?;
        let mut bytes = Vec::new();
        self.download(&sha256)?
            .take(crate::http::MAX_REPLY_BYTES)
            .read_to_end(&mut bytes)?;
        self.checked(&bytes, Some(&sha256)).map(|_| bytes)
    }

    /// Uploads a blob, unless the registry has it.
    fn push_blob(&self, blob: &Blob<'_>) -> Result<Descriptor> {
        let (sha256, size) = match blob.body {
            Body::None => (digest::sha256(""), 0),
            Body::Bytes(bytes) => (digest::sha256(bytes), bytes.len() as u64),
            Body::File(path) => (
                digest::sha256_of(fs_err::File::open(path)?)?,
                fs_err::metadata(path)?.len(),
            ),
        };
        let digest = format!("sha256:{sha256}");
        if self
            .send(&self.request("HEAD", &format!("blobs/{digest}")))?
            .status
            != 200
        {
            let started = self
                .send(&Request {
                    body: Body::Bytes(&[]),
                    ..self.request("POST", "blobs/uploads/")
                })?
                .success()?;
            let mut url =
                upload_url(&started).ok_or_else(|| self.bad_reply("a place to upload to"))?;
            url.query_pairs_mut().append_pair("digest", &digest);
            let upload = Request {
                url: url.into(),
                body: blob.body,
                ..self.request("PUT", "")
            };
            self.send(&upload.header("content-type", "application/octet-stream"))?
                .success()?;
        }
        let annotations = (!blob.title.is_empty())
            .then(|| (TITLE.to_owned(), blob.title.to_owned()))
            .into_iter()
            .collect();
        Ok(Descriptor {
            media_type: blob.media_type.to_owned(),
            digest,
            size,
            annotations,
        })
    }

    /// Pushes an artifact under `tag`, and gives its manifest's digest. Its type is that of `config`.
    pub fn push(&self, tag: &str, config: &Blob<'_>, layers: &[Blob<'_>]) -> Result<String> {
        let manifest = Manifest {
            schema_version: 2,
            media_type: MANIFEST_TYPE.to_owned(),
            artifact_type: config.media_type.to_owned(),
            config: self.push_blob(config)?,
            layers: layers
                .iter()
                .map(|layer| self.push_blob(layer))
                .collect::<Result<_>>()?,
        };
        let bytes = serde_json::to_vec(&manifest).map_err(std::io::Error::other)?;
        // A tag cannot hold `+`, and Helm writes `_` for it.
        let request = Request {
            body: Body::Bytes(&bytes),
            ..self.request("PUT", &format!("manifests/{}", tag.replace('+', "_")))
        };
        self.send(&request.header("content-type", MANIFEST_TYPE))?
            .success()?;
        Ok(format!("sha256:{}", digest::sha256(&bytes)))
    }
}

fn upload_url(started: &Response) -> Option<url::Url> {
    url::Url::parse(&started.url)
        .ok()?
        .join(started.header("location")?)
        .ok()
}
