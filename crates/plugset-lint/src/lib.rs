//! Internal to plugset, with no stable API: what checking a plugin takes, whatever its host. That is rules and
//! reports, the verdict on whether a plugin loads, and the frame for new plugins and for releases.

pub mod check;
pub mod encoding;
mod host;
pub mod input;
mod listed;
pub mod lua;
pub mod pack;
pub mod platform;
pub mod program;
pub mod render;
mod report;
mod rules;
pub mod scaffold;
mod set;
pub mod shape;
pub mod verdict;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::plugin_yaml::Target;
use plugset_manifest::{Environment, Host, Platform};
use plugset_store::http::Client;

pub use host::{Checked, Fit, Format, Linter};
pub use input::lint;
pub use report::{Diagnostic, Report, Severity, Totals};
pub use rules::{Rule, RuleFilter, UnknownRule};
pub use set::{is_insecure, schema as set_schema};

/// What to judge by, and how far to go.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    pub hosts: &'a [&'static dyn Linter],
    /// The platform that a plugin must start on. With none, it is enough that it starts on some.
    pub platform: Option<&'a Platform>,
    /// The Helms that must load a plugin.
    pub helm: Target,
    /// The version of the Grafana that must load a plugin. With none, it is the newest.
    pub grafana: Option<&'a str>,
    /// The server that a private Grafana signature must cover.
    pub grafana_root_url: Option<&'a str>,
    /// More keys that may sign Grafana plugins, as a set has them.
    pub grafana_keys: &'a [String],
    /// Where the plugin is installed, if that is for this machine, so that the host's own settings count.
    pub machine: Option<&'a Dirs>,
    /// Whose manifests the named files are, where their content is not to decide.
    pub host: Option<Host>,
    /// The rules that are switched off.
    pub allow: &'a [RuleFilter],
    /// The variables to go by, if a plugin may be started to ask for its manifest.
    pub exec: Option<&'a Environment>,
    /// The way to the archives that a manifest names, if they are to be tried.
    pub download: Option<&'a Client>,
    /// Whether the files are as the host will find them, so that no hook or build step is still to come.
    pub is_installed: bool,
    /// Whether an install has just checked the signature, so that the files need not be read for it again.
    pub is_signature_checked: bool,
}

impl Options<'_> {
    /// The severity of what stops a plugin, though its author may mean it. On a given platform that is an error.
    pub fn severity_of_objection(&self) -> Severity {
        if self.platform.is_some() {
            Severity::Error
        } else {
            Severity::Warning
        }
    }

    fn linter(&self, host: Host) -> Option<&'static dyn Linter> {
        self.hosts
            .iter()
            .copied()
            .find(|each| each.name() == host.as_str())
    }
}
