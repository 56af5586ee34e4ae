//! Internal to plugset, with no stable API: what a plugin's author needs. It checks manifests and
//! packages, writes new plugins, and packs releases.

mod check;
mod encoding;
mod grafana;
mod helm;
mod input;
mod krew;
pub mod pack;
mod platform;
mod program;
pub mod render;
mod report;
mod restish;
mod rules;
pub mod scaffold;
mod set;
mod shape;

use plugset_manifest::Host;
use plugset_manifest::helm::Target;
use plugset_store::http::Client;

pub use input::lint;
pub use report::{Diagnostic, Report, Severity, Totals};
pub use rules::{Rule, RuleFilter};
pub use set::schema as set_schema;

/// What to judge by, and how far to go.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The Helms that must load a plugin.
    pub helm: Target,
    /// Whose manifests the named files are, where their content is not to decide.
    pub host: Option<Host>,
    /// The rules that are switched off.
    pub allow: &'a [RuleFilter],
    /// Whether Restish plugins may be started, to ask for their manifests.
    pub exec: bool,
    /// The way to the archives of Krew manifests, if they are to be tried.
    pub download: Option<&'a Client>,
    /// The server that a private Grafana signature must cover.
    pub grafana_root_url: Option<&'a str>,
}
