//! The Grafana that is installed on this machine: its settings, its version, and what it installs by itself.

mod expand;
pub(crate) mod ini;
pub(crate) mod needs;
mod places;
pub(crate) mod preinstall;
mod settings;
pub(crate) mod version;

pub(crate) use places::default_plugins_dir;
pub(crate) use settings::Settings;
pub use settings::{Flags, doubts};
pub use version::installed as installed_version;
