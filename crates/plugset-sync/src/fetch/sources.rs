//! Opens a download, wherever its URL leads: a server, a registry, a file or a downloader plugin.

use std::io::{self, Read, Seek};
use std::path::Path;

use plugset_manifest::set::{UrlKind, strip_credentials};
use plugset_store::http::Download;
use plugset_store::oci::Repository;
use plugset_store::{files, signature};

use super::{Access, Fetcher, local_path};
use crate::fetch::Artifact;
use crate::{Error, Result};

/// A download's bytes, and their number if that is known.
type Opened<'a> = (Box<dyn Read + 'a>, Option<u64>);

impl<'a> Fetcher<'a> {
    /// A small file, such as a manifest, a list of checksums or a signature. `None` if there is none.
    pub fn small_file(&self, access: &Access, artifact: &Artifact) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        match self.open_source(access, artifact) {
            Ok((reader, _)) => reader
                .take(signature::MAX_BYTES as u64 + 1)
                .read_to_end(&mut bytes)?,
            Err(error) if matches!(error.http_status(), Some(404 | 410)) => return Ok(None),
            Err(Error::Store(plugset_store::Error::Io(error)))
                if error.kind() == io::ErrorKind::NotFound =>
            {
                return Ok(None);
            }
            Err(error) => return Err(error),
        };
        Ok(Some(bytes))
    }

    pub(super) fn open(&self, access: &Access, artifact: &Artifact) -> Result<Opened<'a>> {
        self.engine
            .archive
            .as_deref()
            .map_or_else(|| self.open_source(access, artifact), open_file)
    }

    fn open_source(&self, access: &Access, artifact: &Artifact) -> Result<Opened<'a>> {
        let boxed =
            |download: Download<'a>| download.pinned(!artifact.sha256.is_empty()).into_file();
        let (client, url) = (&self.engine.client, artifact.url.as_str());
        let mirrored = client.config().mirrored(url);
        match UrlKind::of(&mirrored) {
            None => open_file(&self.set.resolve(url)),
            Some(UrlKind::Local) => open_file(
                &local_path(&mirrored).ok_or_else(|| Error::NoLocalFile(mirrored.clone()))?,
            ),
            Some(UrlKind::Oci) => Ok(boxed(
                Repository::open(client, &access.repository(url))?.download(&artifact.sha256)?,
            )?),
            Some(UrlKind::Getter) => self.through_downloader(&mirrored),
            Some(_) => Ok(boxed(self.over_http(access, artifact)?)?),
        }
    }

    fn over_http(&self, access: &Access, artifact: &Artifact) -> Result<Download<'a>> {
        let client = &self.engine.client;
        let direct = client
            .download(access.download_request(client, artifact)?)
            .map_err(Error::from);
        // Only GitHub's API takes a token for a private release. The plain link refuses, or leads to a login page.
        let wants_login = match &direct {
            Ok(download) => download.is_web_page(),
            Err(error) => matches!(error.http_status(), Some(401 | 403 | 404)),
        };
        if !wants_login || artifact.api_url.is_none() {
            return direct;
        }
        // An open reply would keep one of the server's connections from the next request.
        let refusal = direct.err();
        let mut requests = access.api_requests(client, artifact)?.into_iter();
        match (
            requests.find_map(|request| client.download(request).ok()),
            refusal,
        ) {
            (Some(download), _) => Ok(download),
            (None, Some(error)) => Err(error),
            (None, None) => Ok(client.download(access.download_request(client, artifact)?)?),
        }
    }

    fn through_downloader(&self, url: &str) -> Result<Opened<'a>> {
        if self.engine.client.is_offline() {
            return Err(plugset_store::Error::Offline(strip_credentials(url)).into());
        }
        if !self.engine.runs_sources {
            return Err(Error::NotStarted);
        }
        let scratch = self.engine.cache.scratch()?;
        let mut file = files::temporary_in(scratch.path())?.into_file();
        let mut hosts = self.hosts.all().iter();
        let downloaded = hosts.find_map(|host| {
            host.download_with_plugin(&self.engine.dirs, self.downloaders, url, &mut file)
        });
        downloaded.unwrap_or_else(|| Err(Error::UnknownScheme(strip_credentials(url))))?;
        let size = file.stream_position()?;
        file.rewind()?;
        Ok((Box::new(file), Some(size)))
    }
}

fn open_file<'a>(path: &Path) -> Result<Opened<'a>> {
    let file = fs_err::File::open(path)?;
    let size = file.metadata()?.len();
    Ok((Box::new(file), Some(size)))
}
