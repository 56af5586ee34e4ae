//! The dashboards that need a plugin which the set lacks.

use std::path::Path;

use plugset_lint::input::Files;
use plugset_manifest::text;
use plugset_sync::{Finding, Inquiry, Result};

use crate::import::{self, Mentions, User};
use crate::server::version::{self, NEWEST};
use crate::{builtin, found};

pub(super) fn lacking(
    dir: &Path,
    inquiry: &Inquiry<'_>,
    grafana: Option<&str>,
) -> Result<Vec<Finding>> {
    let offer = Offer::of(dir, inquiry, grafana);
    let mut findings = Vec::new();
    for path in inquiry.dashboards {
        let files = import::read(path)?;
        if files.iter().all(|(_, found)| found.users.is_empty()) {
            let fix = "name a dashboard's JSON file, or a directory of them";
            findings.push(Finding::error(path, "it holds no dashboard", fix));
        }
        for (file, Mentions { users, unread, .. }) in &files {
            findings.extend(users.iter().filter_map(|user| offer.finding(file, user)));
            findings.extend(unread.iter().map(|reason| {
                let fix = "save the dashboard as JSON, and name that file too";
                Finding::warning(file, format!("it is not fully checked: {reason}"), fix)
            }));
        }
    }
    Ok(findings)
}

/// What the server will have.
struct Offer {
    ids: Vec<String>,
    grafana: version::Series,
    /// Whether the set has an app that is not installed, so that what is inside it is not known.
    has_unseen_app: bool,
    has_set: bool,
}

impl Offer {
    /// With no set, what is installed stands in for it.
    fn of(dir: &Path, inquiry: &Inquiry<'_>, grafana: Option<&str>) -> Self {
        let (names, has_set) = (inquiry.names, !inquiry.set.path.as_os_str().is_empty());
        let is_wanted = |id: &str| !has_set || names.iter().any(|name| name == id);
        let installed = found::with_nested(Files::Disk(dir), is_wanted);
        let mut ids: Vec<String> = installed.iter().map(|each| each.id().to_owned()).collect();
        let has_unseen_app = names
            .iter()
            .any(|name| name.ends_with("-app") && !ids.contains(name));
        ids.extend_from_slice(names);
        Self {
            ids,
            grafana: grafana.and_then(version::series).unwrap_or(NEWEST),
            has_unseen_app,
            has_set,
        }
    }

    fn has(&self, id: &str) -> bool {
        self.ids.iter().any(|each| each == id)
            || builtin::is_converted(id, self.grafana)
            || builtin::preinstalled(self.grafana).any(|each| each == id)
    }

    fn finding(&self, file: &Path, user: &User) -> Option<Finding> {
        let lacking = user.plugins.iter().filter(|id| !self.has(id));
        let lacking: Vec<&str> = lacking.map(String::as_str).collect();
        if lacking.is_empty() {
            return None;
        }
        let absence = if self.has_set {
            "the set lacks"
        } else {
            "nobody has installed"
        };
        let problem = format!(
            "{} needs {}, which {absence}",
            user.name,
            lacking.join(", ")
        );
        let import = format!(
            "run `plugset import --from {}`",
            text::shell_word(&plugset_manifest::paths::with_slashes(file))
        );
        Some(if self.has_unseen_app {
            let fix = format!(
                "run `plugset sync`, in case an app of the set brings that; if none does, {import}"
            );
            Finding::warning(file, problem, fix)
        } else {
            Finding::error(file, problem, format!("{import}, and then `plugset sync`"))
        })
    }
}
