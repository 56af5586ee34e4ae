//! Internal to plugset, with no stable API: spanned YAML and JSON, the set, platforms, versions and variables.
//! Nothing here uses the network or starts a process.

pub mod config;
pub mod dirs;
pub mod doc;
pub mod download;
mod environment;
mod error;
pub mod glob;
mod host;
pub mod listed;
pub mod paths;
mod platform;
pub mod plugin_yaml;
pub mod relpath;
#[cfg(any(test, feature = "sample-hosts"))]
pub mod sample_hosts;
pub mod selector;
pub mod set;
pub mod text;
pub mod variables;
pub mod version;

pub use environment::Environment;
pub use error::{Error, Explain, Position};
pub use host::{Host, HostFacts, Listing};
pub use platform::{Platform, PlatformFilter};
