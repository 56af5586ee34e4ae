//! A download that carries on where a cut or stalled connection left it.

use std::io::{self, Read};

use super::{Client, HttpError, Request, Response, error};
use crate::{Error, Result, interrupt};

/// The most connections that one download may take, however much each of them delivers.
const MAX_CONNECTIONS: u32 = 50;

pub struct Download<'a> {
    client: &'a Client,
    request: Request<'a>,
    response: Response,
    size: Option<u64>,
    /// The `ETag` or `Last-Modified` of the first reply.
    validator: Option<String>,
    received: u64,
    /// Bytes of this connection that were delivered before, when the server cannot resume.
    skip: u64,
    /// Connections in a row that brought nothing new.
    fruitless: u32,
    connections: u32,
}

fn validator(response: &Response) -> Option<String> {
    response
        .header("etag")
        .filter(|tag| !tag.starts_with("W/"))
        .or_else(|| response.header("last-modified"))
        .map(str::to_owned)
}

impl Client {
    /// Starts a download. Its read errors hold an [`Error`].
    pub fn download<'a>(&'a self, request: Request<'a>) -> Result<Download<'a>> {
        let response = self.send(&request)?.success()?;
        let size = response.header("content-length").and_then(|text| text.parse().ok());
        let validator = validator(&response);
        Ok(Download {
            client: self,
            request,
            response,
            size,
            validator,
            received: 0,
            skip: 0,
            fruitless: 0,
            connections: 1,
        })
    }
}

impl Download<'_> {
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    fn reconnect(&mut self, cause: &ureq::Error) -> Result<()> {
        let cut = |cause| Error::from(HttpError::Cut { url: self.response.url.clone(), cause });
        if self.fruitless >= self.client.retries || self.connections >= MAX_CONNECTIONS {
            return Err(cut(format!("{} after {} bytes", error::describe(cause), self.received)));
        }
        interrupt::sleep(Client::backoff(self.fruitless))?;
        let mut request = self.request.clone().header("range", &format!("bytes={}-", self.received));
        if let Some(validator) = &self.validator {
            request = request.header("if-range", validator);
        }
        let response = self.client.send(&request)?.success()?;
        let start = response.header("content-range").filter(|_| response.status == 206).map_or(Some(0), |range| {
            range.trim_start_matches("bytes").trim_start().split_once('-')?.0.parse::<u64>().ok()
        });
        let same_file =
            validator(&response).is_none_or(|now| self.validator.as_ref().is_none_or(|before| *before == now));
        self.skip = start
            .and_then(|start| self.received.checked_sub(start))
            .filter(|_| same_file)
            .ok_or_else(|| cut("the file changed on the server".to_owned()))?;
        self.response = response;
        self.fruitless += 1;
        self.connections += 1;
        Ok(())
    }

    fn next(&mut self, buffer: &mut [u8]) -> Result<usize> {
        loop {
            let room = if self.skip > 0 {
                buffer.len().min(usize::try_from(self.skip).unwrap_or(usize::MAX))
            } else {
                buffer.len()
            };
            let read = self.response.body.read(&mut buffer[..room]);
            interrupt::check()?;
            match read {
                Ok(0) if room > 0 && (self.skip > 0 || self.size.is_some_and(|size| self.received < size)) => {
                    self.reconnect(&ureq::Error::Io(io::ErrorKind::UnexpectedEof.into()))?;
                }
                Ok(count) if self.skip > 0 && room > 0 => self.skip -= count as u64,
                Ok(count) => {
                    self.received += count as u64;
                    self.fruitless = 0;
                    return Ok(count);
                }
                Err(error) => self.reconnect(&error.into())?,
            }
        }
    }
}

impl Read for Download<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.next(buffer).map_err(io::Error::other)
    }
}
