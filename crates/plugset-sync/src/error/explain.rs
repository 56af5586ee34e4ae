//! The code and the hint of each error.

use plugset_manifest::{Explain, dirs, text};

use super::Error;

impl Explain for Error {
    fn code(&self) -> &'static str {
        match self {
            Self::Plugin { cause, .. } => cause.code(),
            Self::Several(..) => "several",
            Self::Store(error) => error.code(),
            Self::Document(error) => error.code(),
            Self::NoHome(error) => error.code(),
            Self::Run(error) => error.code(),
            Self::Host(error) => error.code(),
            Self::NotFound { .. } => "not-found",
            Self::NoVersion { .. } => "no-version",
            Self::NoBuild { .. } => "no-build",
            Self::TooYoung { .. } => "too-young",
            Self::Delisted { .. } => "delisted",
            Self::OtherIndex { .. } => "other-index",
            Self::BadReply { .. } => "bad-reply",
            Self::Duplicate { .. } => "duplicate",
            Self::Occupied { .. } => "path-occupied",
            Self::UnfitNames(_) | Self::AlikePlugins { .. } => "unfit-name",
            Self::NotInstalled { .. } => "not-installed",
            Self::NotInSet { .. } => "not-in-set",
            Self::Ambiguous { .. } => "ambiguous-name",
            Self::NoLock(..) => "no-lock",
            Self::Stale { .. } => "stale-lock",
            Self::NoHookResult(..) => "no-hook-result",
            Self::Unsigned(..) => "unsigned",
            Self::NewerFormat { .. } => "newer-format",
            Self::BadBundle { .. } => "bad-bundle",
            Self::NothingToRollBack => "nothing-to-roll-back",
            Self::OtherSet(..) => "other-set",
            Self::DamagedRollback(..) => "damaged-rollback",
            Self::DamagedCopy { .. } => "damaged-copy",
            Self::ChangedSince { .. } => "changed-since",
            Self::EmptySet(..) => "empty-set",
            Self::OtherPlatform { .. } => "other-platform",
            Self::BehindLink(..) => "behind-link",
            Self::CommittedLink(..) => "committed-link",
            Self::LinkedState { .. } => "linked-state",
            Self::BundleRoot { .. } => "bundle-root",
            Self::NotStarted => "not-started",
            Self::BuiltIn(..) => "built-in",
            Self::NoListing(..) => "no-listing",
            Self::LargeFiles(cause) => cause.code(),
            Self::NoRepository(..) => "no-plugin-yaml",
            Self::UnknownIndex(..) => "unknown-index",
            Self::HookUnpinned(..) => "hook-unpinned",
            Self::NoPath(..) => "no-path",
            Self::NoLocalFile(..) => "no-local-file",
            Self::NotAFile(..) => "not-a-file",
            Self::UnknownScheme(..) => "unknown-scheme",
            Self::EmptyRepository(..) => "empty-repository",
            Self::BadSubmodule(..) | Self::DeepSubmodule(..) => "bad-submodule",
            Self::NoRelease(..) => "no-release",
            Self::NoReleaseFile { .. } => "no-release-file",
            Self::SeveralInRelease { .. } => "several-in-release",
            Self::ChecksumsGone(..) => "checksums-gone",
            Self::NotAPlugin(..) => "not-a-plugin",
            Self::ChecksumOfTree => "checksum-of-tree",
            Self::BadName(..) => "bad-name",
            Self::NoPluginYaml => "no-plugin-yaml",
            Self::SeveralPlugins(..) => "several-plugins",
            Self::WillNotRun(..) => "will-not-run",
            Self::HookNeedsFinalPath => "hook-needs-final-path",
            Self::CannotEdit(..) => "cannot-edit",
            Self::DamagedRecords(..) => "damaged-records",
            Self::BundlePlatform { .. } => "bundle-platform",
            Self::BundlePlace(..) => "bundle-place",
            Self::Undo(..) => "undo-failed",
        }
    }

    fn plugin(&self) -> Option<&str> {
        match self {
            Self::Plugin { label, .. } => label.split(", which ").next(),
            _ => None,
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Plugin {
                spec: Some(spec),
                cause,
                ..
            } if cause.lists_only_some_versions() => {
                let spec = text::shell_word(spec);
                return Some(format!(
                    "ask for another version; `plugset info {spec} --versions` lists them all"
                ));
            }
            Self::Plugin { cause, .. } => return cause.hint(),
            Self::Store(error) => return error.hint(),
            Self::Document(error) => return error.hint(),
            Self::NoHome(error) => return error.hint(),

            Self::Run(error) => return error.hint(),
            Self::Host(error) => return error.hint(),

            Self::NotFound {
                suggestion: Some(suggestion),
                ..
            }
            | Self::NotInstalled {
                suggestion: Some(suggestion),
            }
            | Self::NotInSet {
                suggestion: Some(suggestion),
                ..
            } => suggestion,
            Self::NotFound { .. } => "look for it with `plugset search`",
            Self::NotInstalled { .. } => "`plugset list --all` shows what is installed",
            Self::NotInSet { .. } => "`plugset list` shows the names",
            Self::Ambiguous { .. } => "say which, as HOST:NAME",
            Self::NoVersion { .. } => "ask for a version that there is",

            Self::NoBuild { .. } => "limit the entry with `platforms:`, or choose another version",
            Self::TooYoung { newest, .. } => {
                return Some(format!(
                    "wait, or give its entry the exact version {newest}"
                ));
            }
            Self::OtherIndex { .. } => "give one of the two indexes another name",

            Self::BuiltIn(_) => "remove it from the set",
            Self::BadReply { .. } => {
                "check the URL; a login page in its place means that credentials are needed"
            }
            Self::NoListing(_) => "its plugins are added by URL, path or GitHub repository",
            Self::LargeFiles(cause) => return cause.hint(),
            Self::NoRepository(cause) => return cause.hint(),
            Self::UnknownIndex(_) => "name it under `indexes` in the set",
            Self::HookUnpinned(_) => "run `plugset sync` on that platform, and commit the lock",
            Self::NoPath(_) => "a path is relative to the set file",
            Self::NoReleaseFile { .. } => {
                "check the entry's `name` and `asset`; a repository with no release files is installed with `url`"
            }
            Self::SeveralInRelease { .. } => {
                "choose with `name`, as github:OWNER/REPOSITORY/NAME, or with a pattern for the files in the entry's `asset`"
            }
            Self::ChecksumOfTree => "remove it; for git, give a commit as the version",
            Self::NoPluginYaml => {
                "a Helm plugin has plugin.yaml at its top or one directory down; an entry with no `host` is a Helm plugin"
            }
            Self::WillNotRun(_) => "nothing was changed; without --strict this is a warning",
            Self::HookNeedsFinalPath => {
                "run `plugset sync` first; the bundle then takes that result, which works only at the same path"
            }
            Self::CannotEdit(_) => "make the change by hand, then run `plugset sync`",
            Self::DamagedRecords(_) => "`plugset sync` rebuilds them",
            Self::BundlePlatform { .. } => "make it again with --platform",
            Self::BundlePlace(_) => "give -o a file, or an oci:// reference",
            Self::AlikePlugins { .. } => "keep one of the two plugins",
            Self::Duplicate { .. } => "keep one of the two entries",
            Self::UnfitNames(_) => {
                "ask its author for other names, or limit the entry to other systems with `platforms:`"
            }
            Self::Occupied { .. } => "move or uninstall that plugin first",
            Self::NoLock(_) | Self::Stale { .. } => "run `plugset lock`, and commit the lock",

            Self::NoHookResult(_) => {
                "bundle on that platform, put `hooks: false` on the entry, or take a release that has the program, with `github:` and no `hooks`"
            }

            Self::Unsigned(_) => "use a signed release, or put `signed: false` on the entry",

            Self::NewerFormat { .. } => "it was written by a newer plugset: upgrade plugset",
            Self::BadBundle { .. } => "copy it again, or make a new bundle where its set is",
            Self::OtherSet(set) => {
                return Some(format!(
                    "`plugset rollback -f {}` undoes it",
                    text::shell_word(&set.to_string_lossy())
                ));
            }
            Self::DamagedRollback(_) | Self::DamagedCopy { .. } => {
                "pin the earlier version in the set, and run `plugset sync`"
            }
            Self::ChangedSince { .. } => {
                "`plugset rollback --force` goes back all the same, and leaves a changed set or lock as it is"
            }
            Self::EmptySet(_) => {
                "restore the file; to remove every plugin, write `plugins: []` in it"
            }
            Self::OtherPlatform { .. } => {
                "add --root with a directory of its own for that platform"
            }
            Self::BehindLink(_) => "move it away, or remove the link",
            Self::CommittedLink(_) => "remove the link, or take it out of git if it is your own",
            Self::LinkedState { root, .. } => {
                let root = text::shell_word(&root.to_string_lossy());
                return Some(format!(
                    "remove the link; if you made it yourself, add --root {root}"
                ));
            }
            Self::BundleRoot { root, .. } => {
                let root = text::shell_word(&dirs::expand_home(root).to_string_lossy());
                return Some(format!("if that is where you want it, add --root {root}"));
            }
            Self::NotStarted => "if you trust this checkout, run `plugset lock`",
            Self::Undo(_) => "fix that and run plugset again: it will finish undoing",
            _ => return None,
        };
        Some(hint.to_owned())
    }

    fn parts(&self) -> Vec<&dyn Explain> {
        match self {
            Self::Several(errors) => errors.iter().map(|error| error as &dyn Explain).collect(),
            _ => Vec::new(),
        }
    }
}
