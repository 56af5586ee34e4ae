//! Internal to plugset, with no stable API: spanned YAML and JSON, the manifest models, platforms
//! and versions. Nothing here uses the network or starts a process.

pub mod config;
pub mod dirs;
pub mod doc;
mod error;
pub mod grafana;
pub mod helm;
mod host;
pub mod krew;
mod platform;
pub mod relpath;
pub mod set;
pub mod text;
pub mod version;

pub use error::{Error, Explain, Position};
pub use host::Host;
pub use platform::{Platform, PlatformFilter};
