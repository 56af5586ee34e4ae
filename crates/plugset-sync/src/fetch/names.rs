//! What the name of a release file says: the plugin, the platform and the kind of file.

use plugset_manifest::{Platform, version};

const ENDINGS: [&str; 7] = [".tar.gz", ".tgz", ".zip", ".tar", ".exe", ".gz", ".sh"];

/// The last part of a URL or path, without a query.
pub fn last_segment(location: &str) -> &str {
    let path = location
        .split(['?', '#'])
        .next()
        .unwrap_or(location)
        .trim_end_matches(['/', '\\']);
    path.rsplit(['/', '\\', ':']).next().unwrap_or(path)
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
            .replace("x86-64", "amd64-");
        let mut parsed = Self {
            stem: name[..length].to_owned(),
            os: None,
            arch: None,
            rank: ending,
        };
        let (mut offset, mut last_is_known) = (0, false);
        for word in words.split(['-', '_', '.']) {
            let os = Platform::go_os(word).filter(|_| offset > 0);
            let arch = Platform::go_arch(word)
                .or((word == "64bit").then_some("amd64"))
                .filter(|_| offset > 0);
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
            (parsed.os, parsed.arch) = (parsed.os.or(os), parsed.arch.or(arch));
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
        self.rank.is_some_and(|rank| rank < 4)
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
