//! When a commit or a tag was made, as its author's git recorded it.

use std::time::{Duration, SystemTime};

use super::Mirror;
use super::mirror::Depth;
use super::remote::says;
use crate::{Error, Result};

fn time(seconds: &str) -> Option<SystemTime> {
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds.trim().parse().ok()?))
}

impl Mirror<'_> {
    /// The date of a commit that our copy has.
    pub fn date_of_commit(&self, commit: &str) -> Result<Option<SystemTime>> {
        let log = [
            "log",
            "-1",
            "--no-show-signature",
            "--format=%ct",
            commit,
            "--",
        ];
        Ok(time(&self.local(&log)?))
    }

    /// The date of an annotated tag, or of the commit that a plain tag names.
    pub fn date_of_tag(&self, tag: &str) -> Result<Option<SystemTime>> {
        let _lock = self.cache.lock(&self.url)?;
        let name = format!("refs/tags/{tag}");
        let read = || self.local(&["for-each-ref", "--format=%(creatordate:unix)", &name]);
        match self.fetch(Depth::Tip, &[&format!("+{name}:{name}")]) {
            Err(offline @ Error::Offline(_)) => return time(&read()?).map(Some).ok_or(offline),
            // A server of plain files cannot give a part of the history.
            fetched if says(&fetched, &["shallow"]) => self.fetch_everything()?,
            fetched => fetched?,
        }
        Ok(time(&read()?))
    }
}
