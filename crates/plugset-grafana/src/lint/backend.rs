//! The programs of a plugin's backend.

use plugset_lint::Severity;
use plugset_lint::check::{Check, Lookup};
use plugset_lint::input::{Kind, Package};
use plugset_lint::program::Program;
use plugset_manifest::doc::Node;
use plugset_manifest::{Platform, relpath};

use super::rules;
use crate::manifest::backend_name;

pub(super) fn check(
    root: &Node,
    package: &Package<'_>,
    platform: Option<&Platform>,
    check: &mut Check,
) {
    let stem = match root.word("executable") {
        _ if root.word("type") == "renderer" => "plugin_start",
        stem if root.is_set("backend") => stem,
        _ => return,
    };
    // A binary above the files that were given cannot be looked for.
    let Some(dir) = package.path(relpath::parent(stem)) else {
        return;
    };
    let backend = Backend {
        package,
        node: root
            .field("executable")
            .or(root.field("backend"))
            .unwrap_or(root),
        stem,
        dir,
    };
    match platform.filter(|_| package.archive.is_none() && !stem.is_empty()) {
        Some(platform) => backend.check_on(platform, check),
        None => backend.check_every_build(check),
    }
}

struct Backend<'a> {
    package: &'a Package<'a>,
    /// Where in the manifest its faults are shown.
    node: &'a Node,
    stem: &'a str,
    /// The directory of its builds.
    dir: String,
}

impl Backend<'_> {
    fn check_on(&self, platform: &Platform, check: &mut Check) {
        let name = backend_name(relpath::file_name(self.stem), platform);
        let program = Program {
            files: self.package.files,
            path: &relpath::join(&self.dir, &name),
            name: &name,
        };
        program.check(Some(platform), self.node, check);
    }

    /// Each file that is named as a build, with the platform that its name gives.
    fn builds(&self) -> Vec<(String, Platform)> {
        let build = |(name, _): (String, bool)| {
            let rest = name.strip_prefix(relpath::file_name(self.stem))?;
            let (os, arch) = rest.strip_prefix('_')?.split_once('_')?;
            let platform = Platform::new(os, arch.trim_end_matches(".exe"));
            Platform::SYSTEMS.contains(&os).then_some((name, platform))
        };
        let children = self.package.children(relpath::parent(self.stem));
        children.into_iter().filter_map(build).collect()
    }

    fn check_every_build(&self, check: &mut Check) {
        let (builds, stem, files) = (self.builds(), self.stem, self.package.files);
        if builds.is_empty() {
            let message = format!("there is no backend binary such as `{stem}_linux_amd64`");
            check.report(rules::BACKEND, self.node, message);
        } else if builds
            .iter()
            .all(|(_, each)| *each != Platform::new("linux", "amd64"))
        {
            let message = format!("there is no `{stem}_linux_amd64`, which the catalog requires");
            check
                .report(rules::BACKEND, self.node, message)
                .severity(Severity::Warning);
        }
        for (name, platform) in &builds {
            let path = &relpath::join(&self.dir, name);
            let program = Program { files, path, name };
            if Platform::ARCHITECTURES.contains(&platform.arch.as_str()) {
                program.check_build(platform, self.node, check);
            }
            if name.ends_with(".exe") {
                continue;
            } else if self.package.archive.is_none() {
                program.check(None, self.node, check);
            } else if files.kind(path) == Some(Kind::File { executable: false }) {
                let message = format!("`{name}` should have mode 0755 in the archive");
                check.report(rules::CATALOG, self.node, message);
            }
        }
    }
}
