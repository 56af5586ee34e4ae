//! What the name of a release file says: the plugin, the platform and the kind of file.

use plugset_manifest::{Platform, version};

/// Best first. The archives come before `.exe`.
const ENDINGS: [&str; 12] = [
    ".tar.gz", ".tgz", ".zip", ".tar", ".tar.xz", ".txz", ".tar.bz2", ".tbz2", ".tar.zst", ".exe",
    ".gz", ".sh",
];
const ARCHIVES: usize = 9;

/// The last part of a URL or path, without a query.
pub fn last_segment(location: &str) -> &str {
    let path = location
        .split(['?', '#'])
        .next()
        .unwrap_or(location)
        .trim_end_matches(['/', '\\']);
    path.rsplit(['/', '\\', ':']).next().unwrap_or(path)
}

/// The system and the architecture that one word names.
fn platform_in(word: &str) -> (Option<&'static str>, Option<&'static str>) {
    match word {
        "64bit" => (None, Some("amd64")),
        "32bit" => (None, Some("386")),
        "arm64v8" => (None, Some("arm64")),
        "androideabi" => (Some("android"), None),
        "linux64" => (Some("linux"), Some("amd64")),
        "linux32" => (Some("linux"), Some("386")),
        "win64" => (Some("windows"), Some("amd64")),
        "win32" => (Some("windows"), Some("386")),
        _ => (Platform::go_os(word), Platform::go_arch(word)),
    }
}

/// Whether a system's name is part of the plugin's, as in `kubectl-windows-shell_linux_amd64`: a plain word
/// follows it, and another system comes later.
fn names_no_system(word: &str, rest: &str) -> bool {
    let mut later = rest
        .split(['-', '_', '.'])
        .filter(|word| !word.is_empty())
        .map(platform_in);
    platform_in(word).0.is_some()
        && later.next() == Some((None, None))
        && later.any(|(os, _)| os.is_some())
}

/// A file name, taken apart.
#[derive(Debug, PartialEq, Eq)]
pub struct FileName {
    /// What stands before the first version or platform word.
    pub stem: String,
    pub os: Option<&'static str>,
    pub arch: Option<&'static str>,
    /// Lower is better. `None` for a file that is neither an archive nor a program.
    pub rank: Option<usize>,
}

impl FileName {
    pub fn parse(name: &str) -> Self {
        let lower = name.to_ascii_lowercase();
        let ending = ENDINGS.iter().position(|ending| lower.ends_with(ending));
        let length = lower.len() - ending.map_or(0, |index| ENDINGS[index].len());
        // Of the same length, so that offsets hold for `name` too.
        let words = lower[..length]
            .replace("x86_64", "amd64-")
            .replace("x86-64", "amd64-")
            .replace("64-bit", "64bit-")
            .replace("32-bit", "32bit-");
        let mut parsed = Self {
            stem: name[..length].to_owned(),
            os: None,
            arch: None,
            rank: ending,
        };
        let (mut offset, mut last_is_known) = (0, false);
        for word in words.split(['-', '_', '.']) {
            let is_name = offset == 0 || names_no_system(word, &words[offset + word.len()..]);
            let (os, arch) = if is_name {
                (None, None)
            } else {
                platform_in(word)
            };
            let rest = words[offset..].split(['-', '_']).next().unwrap_or_default();
            let is_version =
                offset > 0 && rest.contains('.') && version::without_v(word).parse::<u64>().is_ok();
            if os.is_some() || arch.is_some() || is_version {
                parsed.stem.truncate(offset - 1);
            }
            if !word.is_empty() {
                last_is_known = os.is_some()
                    || arch.is_some()
                    || word.parse::<u64>().is_ok()
                    || !words[..offset].ends_with('.');
            }
            (parsed.os, parsed.arch) = (os.or(parsed.os), parsed.arch.or(arch));
            offset += word.len() + 1;
        }
        // With no known ending it is a bare program, unless it has some other ending such as `.sig`.
        let has_other_ending = !last_is_known
            && words
                .rsplit('.')
                .next()
                .is_some_and(|last| !last.contains(['-', '_']));
        parsed.rank =
            ending.or((!has_other_ending && !lower.ends_with(".sha256")).then_some(ENDINGS.len()));
        parsed
    }

    pub fn is_archive(&self) -> bool {
        self.rank.is_some_and(|rank| rank < ARCHIVES)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn release_files_are_taken_apart() {
        let cases = [
            (
                "restish-csv-2.3.0-linux-amd64.tar.gz",
                "restish-csv",
                Some("linux"),
                Some("amd64"),
                true,
            ),
            (
                "kubectl-view-secret_v0.1.0_Darwin_x86_64.zip",
                "kubectl-view-secret",
                Some("darwin"),
                Some("amd64"),
                true,
            ),
            (
                "helm-diff-macos.tgz",
                "helm-diff",
                Some("darwin"),
                None,
                true,
            ),
            (
                "helm-2to3_0.10.3_linux_arm64.tar.gz",
                "helm-2to3",
                Some("linux"),
                Some("arm64"),
                true,
            ),
            (
                "acme-x-app-1.2.0.linux_amd64.zip",
                "acme-x-app",
                Some("linux"),
                Some("amd64"),
                true,
            ),
            (
                "restish-csv-linux-aarch64",
                "restish-csv",
                Some("linux"),
                Some("arm64"),
                true,
            ),
            ("restish-csv", "restish-csv", None, None, true),
            (
                "kubectl-windows-shell_linux_amd64.tar.xz",
                "kubectl-windows-shell",
                Some("linux"),
                Some("amd64"),
                true,
            ),
            (
                "tool_Linux_32-bit.tar.bz2",
                "tool",
                Some("linux"),
                Some("386"),
                true,
            ),
            (
                "tool_Linux_64-bit.tar.zst",
                "tool",
                Some("linux"),
                Some("amd64"),
                true,
            ),
            (
                "tool-x86_64-linux-android.tgz",
                "tool",
                Some("android"),
                Some("amd64"),
                true,
            ),
            (
                "tool-win64.zip",
                "tool",
                Some("windows"),
                Some("amd64"),
                true,
            ),
            (
                "tool-linux-arm64v8",
                "tool",
                Some("linux"),
                Some("arm64"),
                true,
            ),
            (
                "restish-csv-linux-amd64.tar.gz.sig",
                "restish-csv",
                Some("linux"),
                Some("amd64"),
                false,
            ),
            ("checksums.txt", "checksums.txt", None, None, false),
        ];
        for (name, stem, os, arch, usable) in cases {
            let found = FileName::parse(name);
            assert_eq!(
                (
                    found.stem.as_str(),
                    found.os,
                    found.arch,
                    found.rank.is_some()
                ),
                (stem, os, arch, usable),
                "{name}"
            );
        }
    }
}
