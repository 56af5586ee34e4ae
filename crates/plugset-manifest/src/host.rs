//! A program whose plugins plugset manages. Each host's own crate says what it is, and the binary lists them.

use std::cmp::Ordering;
use std::ffi::OsString;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize, Serializer};

use crate::dirs::Dirs;
use crate::variables::Variable;
use crate::{relpath, text};

/// Where an entry that has only a name is looked up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// Nowhere: every entry needs a source.
    None,
    /// In one of the set's `indexes`. One of an index's manifests may also be an entry's `manifest`.
    Indexes,
    /// In the set's `catalog`.
    Catalog,
    /// In the list that is built in, or in one of the set's `indexes`. Either only names the plugin's source.
    Names,
}

/// What it takes to read a host's entries and to find its directory.
pub trait HostFacts: Sync + 'static {
    /// The word before the colon of `HOST:NAME`.
    fn name(&self) -> &'static str;

    /// Other words that a user may write for it.
    fn aliases(&self) -> &'static [&'static str] {
        &[]
    }

    /// Whether an entry that names no host is this one's.
    fn is_default(&self) -> bool {
        false
    }

    fn listing(&self) -> Listing {
        Listing::None
    }

    /// The name and the file of each plugin that is known by name with no index.
    fn built_in_list(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }

    /// Whether its listing could have a plugin of this name.
    fn is_valid_name(&self, name: &str) -> bool {
        relpath::is_safe_name(name)
    }

    /// The variables that its crate reads.
    fn variables(&self) -> &'static [Variable] {
        &[]
    }

    /// The directory that plugset installs to; `None` if only a home directory could tell.
    fn directory(&self, dirs: &Dirs) -> Option<PathBuf>;

    /// The variables that point the stock tool at `dir`. One with no value must not be set.
    fn pointers(&self, dirs: &Dirs, dir: &Path) -> Vec<(&'static str, Option<OsString>)>;

    /// The directory below [`Self::directory`] that has to be on `PATH`, if one does.
    fn programs_dir(&self) -> Option<&'static str> {
        None
    }

    /// Whether a plugin could have this path in the host's directory. No stored path of another shape is believed.
    fn is_part(&self, path: &str) -> bool {
        !path.contains('/')
    }

    /// Whether an entry may ask, with `completion`, for a program through which the host completes its arguments.
    fn takes_completers(&self) -> bool {
        false
    }

    /// Whether it starts a plugin that was built for the processor which this machine only emulates.
    fn starts_emulated_builds(&self) -> bool {
        true
    }

    /// Whether a file that plugset did not put in a plugin harms it.
    fn minds_extra_files(&self) -> bool {
        false
    }
}

/// A host, known by its name. Hosts sort by it, which is the order of the lock.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct Host(&'static dyn HostFacts);

static HOSTS: OnceLock<Vec<Host>> = OnceLock::new();

impl Host {
    pub const fn new(facts: &'static dyn HostFacts) -> Self {
        Self(facts)
    }

    /// Says which hosts there are, before any set or lock is read. Only the first call counts.
    pub fn register(hosts: impl IntoIterator<Item = Self>) {
        HOSTS.get_or_init(|| hosts.into_iter().collect());
    }

    /// The hosts, in the order in which they are shown.
    pub fn all() -> &'static [Self] {
        HOSTS.get().map_or(&[], Vec::as_slice)
    }

    /// The host that has this kind of listing.
    pub fn with_listing(listing: Listing) -> Option<Self> {
        Self::all()
            .iter()
            .copied()
            .find(|host| host.0.listing() == listing)
    }

    /// The host of an entry that names none.
    pub fn by_default() -> Option<Self> {
        Self::all().iter().copied().find(|host| host.0.is_default())
    }

    pub fn facts(self) -> &'static dyn HostFacts {
        self.0
    }

    pub fn as_str(self) -> &'static str {
        self.0.name()
    }
}

impl PartialEq for Host {
    fn eq(&self, other: &Self) -> bool {
        self.as_str() == other.as_str()
    }
}

impl Eq for Host {}

impl Ord for Host {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_str().cmp(other.as_str())
    }
}

impl PartialOrd for Host {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Host {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_str().hash(state);
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl Serialize for Host {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// A word that names no host.
#[derive(Debug, thiserror::Error)]
#[error("unknown host `{word}`; {}", advice(word))]
pub struct UnknownHost {
    word: String,
}

fn advice(word: &str) -> String {
    let names: Vec<_> = Host::all().iter().map(|host| host.as_str()).collect();
    match (
        text::did_you_mean(word, names.iter().copied()),
        names.split_last(),
    ) {
        (Some(suggestion), _) => suggestion,
        (None, Some((last, others))) => format!("the hosts are {} and {last}", others.join(", ")),
        (None, None) => "there is none".to_owned(),
    }
}

impl FromStr for Host {
    type Err = UnknownHost;

    /// Ignores case and surrounding space.
    fn from_str(word: &str) -> Result<Self, UnknownHost> {
        let lower = word.trim().to_ascii_lowercase();
        let is_meant =
            |host: &Self| host.as_str() == lower || host.0.aliases().contains(&lower.as_str());
        Self::all()
            .iter()
            .copied()
            .find(is_meant)
            .ok_or_else(|| UnknownHost {
                word: word.to_owned(),
            })
    }
}

impl TryFrom<String> for Host {
    type Error = UnknownHost;

    fn try_from(word: String) -> Result<Self, UnknownHost> {
        word.parse()
    }
}
