//! File names that some systems cannot keep apart, or cannot have at all.

use std::collections::HashMap;
use std::path::Path;

use icu_normalizer::DecomposingNormalizerBorrowed;
use plugset_manifest::{Platform, relpath};

use crate::files;
use crate::tree::Tree;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NameFault {
    #[error("`{0}` and `{1}` would be one file where names ignore case, as on macOS and Windows")]
    Alike(String, String),
    #[error("Windows cannot have a file called `{path}`, because {reason}")]
    Forbidden { path: String, reason: &'static str },
}

/// What is left of a name where case does not count. macOS also takes both spellings of a letter such as `é` for one.
pub fn folded(name: &str) -> String {
    if name.is_ascii() {
        return name.to_ascii_lowercase();
    }
    let decomposed = DecomposingNormalizerBorrowed::new_nfd().normalize(name);
    let upper = decomposed.chars().flat_map(char::to_uppercase);
    upper.flat_map(char::to_lowercase).collect()
}

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end_matches(' ');
    let is_port_number = |rest: &str| {
        let mut digits = rest.chars();
        matches!(digits.next(), Some('1'..='9' | '¹' | '²' | '³')) && digits.next().is_none()
    };
    let is_one_of =
        |word: &str, all: &[&str]| all.iter().any(|each| word.eq_ignore_ascii_case(each));
    is_one_of(stem, &["con", "prn", "aux", "nul", "conin$", "conout$"])
        || stem
            .split_at_checked(3)
            .is_some_and(|(kind, rest)| is_one_of(kind, &["com", "lpt"]) && is_port_number(rest))
}

/// The fault in the last name of `path` on Windows, if it has one.
pub(crate) fn forbidden_on_windows(path: &str) -> Option<NameFault> {
    let name = relpath::file_name(path);
    let reason = if name.contains(|c: char| c < ' ' || r#"<>:"\|?*"#.contains(c)) {
        r#"it has a control character or one of <>:"\|?*"#
    } else if name.ends_with(['.', ' ']) {
        "it ends in a dot or a space"
    } else if is_device(name) {
        "that is the name of a device"
    } else {
        return None;
    };
    Some(NameFault::Forbidden {
        path: path.to_owned(),
        reason,
    })
}

/// Each of `paths` that is like an earlier one in its own directory.
fn alike<'a>(paths: impl IntoIterator<Item = &'a str>) -> Vec<NameFault> {
    let mut first = HashMap::new();
    let check = |path: &'a str| {
        let key = (relpath::parent(path), folded(relpath::file_name(path)));
        let earlier: &str = first.entry(key).or_insert(path);
        (earlier != path).then(|| NameFault::Alike(earlier.to_owned(), path.to_owned()))
    };
    paths.into_iter().filter_map(check).collect()
}

/// What some system would have against `paths`.
pub fn unportable(paths: Vec<&str>) -> Vec<NameFault> {
    let forbidden = paths.iter().copied().filter_map(forbidden_on_windows);
    let mut faults: Vec<_> = forbidden.collect();
    faults.extend(alike(paths));
    faults
}

/// A directory that plugins are installed in, for a platform.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub dir: &'a Path,
    pub platform: &'a Platform,
}

impl Destination<'_> {
    /// Whether names ignore case on the platform, or in this very directory, as in one that a Mac shares with a
    /// container. This may make a file to find out, so it is asked only about names that are alike.
    pub fn ignores_case(self) -> bool {
        matches!(&*self.platform.os, "darwin" | "windows") || self.ignores_case_here()
    }

    fn ignores_case_here(self) -> bool {
        let nearest = self.dir.ancestors().find(|dir| dir.is_dir());
        let sample = nearest.and_then(|dir| files::temporary_in(dir).ok());
        sample.is_some_and(|sample| {
            let path = sample.path();
            files::exists(&path.with_file_name(files::name_of(path).to_uppercase()))
        })
    }

    /// Whether two paths in the directory are one.
    pub fn is_same(self, one: &str, other: &str) -> bool {
        one == other || (folded(one) == folded(other) && self.ignores_case())
    }

    /// What keeps `tree` from being put there as it is.
    pub fn faults(self, tree: &Tree) -> Vec<NameFault> {
        let paths = || tree.iter().map(|(path, _)| path);
        let mut faults = alike(paths());
        if !faults.is_empty() && !self.ignores_case() {
            faults.clear();
        }
        if self.platform.is_windows() || cfg!(windows) {
            faults.extend(paths().filter_map(forbidden_on_windows));
        }
        faults
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_forbids_devices_some_characters_and_some_endings() {
        let forbidden = "aux.md|d/NUL|com1.tar.gz|LPT²|con .txt|a:b|a?|a\\b|a\tb|end.|end ";
        for path in forbidden.split('|') {
            assert!(forbidden_on_windows(path).is_some(), "{path}");
        }
        for path in [
            "auxiliary",
            "com0",
            "com10",
            "a.con",
            ".hidden",
            "日本語",
            "éé",
        ] {
            assert_eq!(forbidden_on_windows(path), None);
        }
    }

    #[test]
    fn names_are_alike_by_case_and_by_spelling_within_one_directory() {
        let pair = |one: &str, other: &str| vec![NameFault::Alike(one.into(), other.into())];
        assert_eq!(alike(["D", "D/x", "d", "d/x"]), pair("D", "d"));
        assert_eq!(alike(["É", "e\u{301}"]), pair("É", "e\u{301}"));
        assert_eq!(alike(["ς", "σ"]), pair("ς", "σ"));
        assert_eq!(alike(["a/x", "b/X", "e", "é"]), []);
    }
}
