//! A download that carries on after a cut or stalled connection, and never joins parts of two files.
//!
//! Only a strong `ETag` shows that a range belongs to the same file. Without one the file is read from its start
//! again, and must begin with the bytes that were delivered.

use std::io::{self, Read};

use plugset_checksum::{Checksum, Key};

use super::{Client, HttpError, Request, Response, encoding, error};
use crate::{Error, Result, interrupt};

/// The most connections that one download may take, however much each of them delivers.
const MAX_CONNECTIONS: u32 = 50;

pub struct Download<'a> {
    client: &'a Client,
    request: Request<'a>,
    response: Response,
    size: Option<u64>,
    /// The `ETag` of the first reply, strong or weak.
    etag: Option<String>,
    /// Whether the reader checks the whole download against a digest.
    is_pinned: bool,
    delivered: Start,
    /// What this connection has brought of the bytes that were delivered before, while it has not caught up.
    repeated: Option<Start>,
    /// Connections in a row that brought nothing new.
    fruitless: u32,
    connections: u32,
}

/// The first bytes of a file, as far as it takes to tell one version from another. The key need be no secret, because the
/// server could send any bytes in the first place.
struct Start {
    checksum: Checksum,
    size: u64,
}

impl Start {
    fn new() -> Self {
        Self {
            checksum: Checksum::new(&Key::default()),
            size: 0,
        }
    }

    fn update(&mut self, bytes: &[u8]) {
        self.checksum.update(bytes);
        self.size += bytes.len() as u64;
    }
}

/// Which bytes of the file a reply holds.
struct Extent {
    start: u64,
    /// The size of the whole file.
    total: Option<u64>,
}

impl Extent {
    /// Nothing if the reply is a part, and its headers do not say which or contradict each other.
    fn of(response: &Response) -> Option<Self> {
        let length = response
            .header("content-length")
            .and_then(|text| text.parse::<u64>().ok());
        if response.status != 206 {
            return Some(Self {
                start: 0,
                total: length,
            });
        }
        let (range, total) = response
            .header("content-range")?
            .strip_prefix("bytes")?
            .trim()
            .split_once('/')?;
        let (start, last) = range.split_once('-')?;
        let [start, last, total] = [
            start.parse::<u64>().ok()?,
            last.parse().ok()?,
            total.parse().ok()?,
        ];
        let is_sound =
            start <= last && last < total && length.is_none_or(|length| length == last - start + 1);
        is_sound.then_some(Self {
            start,
            total: Some(total),
        })
    }
}

/// Whether both values are known, and are not the same.
fn differ<T: PartialEq>(before: Option<T>, now: Option<T>) -> bool {
    before.zip(now).is_some_and(|(before, now)| before != now)
}

impl Client {
    /// Starts a download. Its read errors hold an [`Error`]. After [`Error::Replaced`], it gives the new file
    /// from its start.
    pub fn download<'a>(&'a self, request: Request<'a>) -> Result<Download<'a>> {
        let response = self.send(&request)?.success()?;
        Ok(Download {
            client: self,
            request,
            size: size_of_whole(&response)?,
            etag: response.header("etag").map(str::to_owned),
            response,
            is_pinned: false,
            delivered: Start::new(),
            repeated: None,
            fruitless: 0,
            connections: 1,
        })
    }
}

/// The size of the file, from a reply that has to begin at its start.
fn size_of_whole(response: &Response) -> Result<Option<u64>> {
    match Extent::of(response) {
        Some(Extent { start: 0, total }) => Ok(total),
        _ => {
            let cause = "the server sent a part that was not asked for".to_owned();
            Err(HttpError::Cut {
                url: response.url.clone(),
                cause,
            }
            .into())
        }
    }
}

impl<'a> Download<'a> {
    /// Whether the server says that it sends a page, as it does when it wants a login.
    pub fn is_web_page(&self) -> bool {
        self.response
            .header("content-type")
            .is_some_and(|kind| kind.starts_with("text/html"))
    }

    /// The file without the encoding that it has on its way, and its size if that is known.
    pub fn into_file(self) -> Result<(Box<dyn Read + 'a>, Option<u64>)> {
        let (size, url) = (self.size, self.response.url.clone());
        if !self.response.is_gzipped() {
            return Ok((Box::new(self), size));
        }
        let (file, is_encoded) = encoding::decoded(&url, self)?;
        Ok((file, size.filter(|_| !is_encoded)))
    }

    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// Says whether the reader checks the download against a digest, which makes a range safe without an `ETag`.
    #[must_use]
    pub fn pinned(self, is_pinned: bool) -> Self {
        Self { is_pinned, ..self }
    }

    fn reconnect(&mut self, cause: &ureq::Error) -> Result<()> {
        if self.fruitless >= self.client.retries || self.connections >= MAX_CONNECTIONS {
            let cause = format!(
                "{} after {} bytes",
                error::describe(cause),
                self.delivered.size
            );
            return Err(HttpError::Cut {
                url: self.response.url.clone(),
                cause,
            }
            .into());
        }
        interrupt::sleep(Client::backoff(self.fruitless))?;
        self.fruitless += 1;
        self.connections += 1;
        match self.ask_for_the_rest()? {
            Some(response) if response.status == 200 => self.repeat_from(response),
            Some(response) if self.is_the_rest(&response) => {
                self.size = Extent::of(&response).and_then(|extent| extent.total);
                self.response = response;
                self.repeated = None;
                Ok(())
            }
            _ => self.repeat_from(self.client.send(&self.request)?.success()?),
        }
    }

    /// Asks for a range, unless nothing could show that it is a part of the same file.
    fn ask_for_the_rest(&self) -> Result<Option<Response>> {
        let request = self
            .request
            .clone()
            .header("range", &format!("bytes={}-", self.delivered.size));
        match self.etag.as_ref().filter(|tag| !tag.starts_with("W/")) {
            Some(strong) => self
                .client
                .send(&request.header("if-range", strong))
                .map(Some),
            None if self.is_pinned => self.client.send(&request).map(Some),
            None => Ok(None),
        }
    }

    fn is_the_rest(&self, response: &Response) -> bool {
        let Some(extent) = Extent::of(response).filter(|_| response.status == 206) else {
            return false;
        };
        let (before, now) = (self.etag.as_deref(), response.header("etag"));
        // A server may heed `Range` and not `If-Range`, so the reply has to name the file too.
        let is_same_file = if self.is_pinned {
            !differ(before, now)
        } else {
            before == now
        };
        is_same_file && extent.start == self.delivered.size && !differ(self.size, extent.total)
    }

    /// Goes on with a reply that holds the whole file.
    fn repeat_from(&mut self, response: Response) -> Result<()> {
        let size = size_of_whole(&response)?;
        if differ(self.size, size) || differ(self.etag.as_deref(), response.header("etag")) {
            return self.start_again();
        }
        self.size = size;
        self.etag = response.header("etag").map(str::to_owned);
        self.response = response;
        self.repeated = (self.delivered.size > 0).then(Start::new);
        Ok(())
    }

    /// Turns to the start of the new file, and fails so that the reader drops what it has of the old one.
    fn start_again(&mut self) -> Result<()> {
        *self = self
            .client
            .download(self.request.clone())?
            .pinned(self.is_pinned);
        Err(Error::Replaced(self.response.url.clone()))
    }

    /// Takes in bytes that were delivered before, and compares the two once they are all there.
    fn compare(&mut self, mut repeated: Start, bytes: &[u8]) -> Result<()> {
        repeated.update(bytes);
        if repeated.size < self.delivered.size && !bytes.is_empty() {
            self.repeated = Some(repeated);
        } else if repeated.checksum.value() != self.delivered.checksum.value() {
            return self.start_again();
        }
        Ok(())
    }

    fn next(&mut self, buffer: &mut [u8]) -> Result<usize> {
        while !buffer.is_empty() {
            let behind = self
                .repeated
                .as_ref()
                .map_or(u64::MAX, |repeated| self.delivered.size - repeated.size);
            let read = self.response.body.by_ref().take(behind).read(buffer);
            interrupt::check()?;
            match read {
                Err(error) => self.reconnect(&error.into())?,
                Ok(0) if self.size.is_some_and(|size| self.delivered.size < size) => {
                    self.reconnect(&ureq::Error::Io(io::ErrorKind::UnexpectedEof.into()))?;
                }
                Ok(count) => {
                    if let Some(repeated) = self.repeated.take() {
                        self.compare(repeated, &buffer[..count])?;
                        continue;
                    }
                    self.delivered.update(&buffer[..count]);
                    self.fruitless = 0;
                    return Ok(count);
                }
            }
        }
        Ok(0)
    }
}

impl Read for Download<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.next(buffer).map_err(io::Error::other)
    }
}

#[cfg(test)]
mod tests {
    use plugset_testkit::{Reply, Server};

    use super::*;

    #[test]
    fn a_pinned_download_resumes_with_no_etag() {
        let server = Server::start();
        let url = server.route("/file", |request| match request.header("range") {
            Some("bytes=3-") => Reply {
                status: 206,
                ..Reply::ok("def")
            }
            .header("content-range", "bytes 3-5/6"),
            _ => Reply {
                cut_after: Some(3),
                ..Reply::ok("abcdef")
            },
        });
        let client = Client::new(
            &Default::default(),
            plugset_manifest::config::Config::default(),
            false,
        );
        let download = client.download(Request::get(&url)).unwrap().pinned(true);
        assert_eq!(io::read_to_string(download).unwrap(), "abcdef");
    }
}
