//! What the engine tells its caller, while it works and when it is done.

use std::path::{Path, PathBuf};

use plugset_manifest::Host;
use serde::Serialize;

#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    Warning(&'a str),
    Note(&'a str),
    /// A slow step that has begun.
    Step(&'a str),
    /// Of interest only to someone who asked for more.
    Detail(&'a str),
    /// Another process holds the lock on this directory.
    Waiting(&'a Path),
}

pub trait Reporter: Sync {
    fn event(&self, event: Event<'_>);

    /// A download has begun.
    fn transfer(&self, label: &str, size: Option<u64>) -> Box<dyn Transfer + '_>;
}

/// A download in progress. It is dropped when the download ends, well or not.
pub trait Transfer {
    fn advance(&mut self, bytes: u64);

    /// The download is whole and verified.
    fn finish(&mut self);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeKind {
    Added,
    Changed,
    Repaired,
    Removed,
}

#[derive(Clone, Debug, Serialize)]
pub struct Change {
    pub host: Host,
    pub name: String,
    pub change: ChangeKind,
    /// The version before, if the plugin was there.
    pub from: Option<String>,
    /// The version after, if the plugin is there.
    pub to: Option<String>,
    /// Whether it takes the place of a plugin that another tool installed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub taken_over: bool,
    /// What the plugin's author wants a new user to read.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub caveats: String,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    pub changes: Vec<Change>,
    pub unchanged: usize,
    /// The lock, if it was written or would be.
    pub lock_written: Option<PathBuf>,
    /// What an upgrade changed in the lock.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub moved: Vec<Move>,
    /// The labels of the plugins that `--only` or `--except` left as they were.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<String>,
    #[serde(flatten)]
    pub left_behind: LeftBehind,
}

/// How one plugin differs between two locks.
#[derive(Clone, Debug, Serialize)]
pub struct Move {
    pub host: Host,
    pub name: String,
    /// The version before, if the plugin was locked.
    pub from: Option<String>,
    /// The version after, if it still is.
    pub to: Option<String>,
    /// A page that shows what changed.
    pub compare: Option<String>,
    pub review: Vec<Concern>,
}

/// Something besides the version that has changed, and that a reviewer should look at.
#[derive(Clone, Debug, Serialize)]
pub struct Concern {
    /// `source`, `signer`, `hook` or `content`.
    pub kind: &'static str,
    pub message: String,
}

/// A plugin whose source could not say whether there is a newer version.
#[derive(Clone, Debug, Serialize)]
pub struct Unchecked {
    pub host: Host,
    pub name: String,
    pub version: String,
    pub reason: String,
}

/// A plugin that has a newer version than its entry allows.
#[derive(Clone, Debug, Serialize)]
pub struct HeldBack {
    pub host: Host,
    pub name: String,
    pub version: String,
    pub latest: String,
    /// How to move it.
    pub hint: String,
}

/// The plugins that an upgrade did not bring to their newest version.
#[derive(Clone, Debug, Default, Serialize)]
pub struct LeftBehind {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub held_back: Vec<HeldBack>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unchecked: Vec<Unchecked>,
}
