//! Operating systems and architectures, under the names that Go gives them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::text;

/// An operating system and architecture, such as `linux/amd64`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Platform {
    pub os: String,
    pub arch: String,
}

/// Text that names no platform.
#[derive(Debug, thiserror::Error)]
pub enum PlatformError {
    #[error("`{0}` is not of the form OS/ARCH, such as linux/amd64")]
    Form(String),
    #[error("unknown {what} `{word}`{}", suggestion.as_ref().map(|s| format!("; {s}")).unwrap_or_default())]
    Unknown {
        what: &'static str,
        word: String,
        suggestion: Option<String>,
    },
}

impl Platform {
    /// Every value of `GOOS` that a host can run on.
    pub const SYSTEMS: [&str; 12] = [
        "linux",
        "darwin",
        "windows",
        "freebsd",
        "openbsd",
        "netbsd",
        "dragonfly",
        "solaris",
        "illumos",
        "aix",
        "android",
        "plan9",
    ];
    /// Every value of `GOARCH` that a host can run on.
    pub const ARCHITECTURES: [&str; 13] = [
        "amd64", "arm64", "arm", "386", "ppc64le", "ppc64", "s390x", "riscv64", "loong64", "mips",
        "mipsle", "mips64", "mips64le",
    ];

    pub fn new(os: &str, arch: &str) -> Self {
        Self {
            os: os.to_owned(),
            arch: arch.to_owned(),
        }
    }

    /// The platform that this program runs on.
    pub fn current() -> Self {
        use std::env::consts::{ARCH, OS};
        let arch = if ARCH == "powerpc64" && cfg!(target_endian = "little") {
            "ppc64le"
        } else {
            ARCH
        };
        Self::new(
            Self::go_os(OS).unwrap_or(OS),
            Self::go_arch(arch).unwrap_or(arch),
        )
    }

    /// Go's name for an operating system, given any common lower-case name for it.
    pub fn go_os(word: &str) -> Option<&'static str> {
        match word {
            "macos" | "osx" | "mac" => Some("darwin"),
            "win" => Some("windows"),
            _ => Self::SYSTEMS.into_iter().find(|os| *os == word),
        }
    }

    /// Go's name for an architecture, given any common lower-case name for it.
    pub fn go_arch(word: &str) -> Option<&'static str> {
        match word {
            "x86_64" | "x86-64" | "x64" => Some("amd64"),
            "aarch64" => Some("arm64"),
            "i386" | "i686" | "x86" => Some("386"),
            "armv6" | "armv7" | "armv7l" | "armhf" => Some("arm"),
            "powerpc64" => Some("ppc64"),
            "loongarch64" => Some("loong64"),
            _ => Self::ARCHITECTURES.into_iter().find(|arch| *arch == word),
        }
    }

    /// The platform whose programs serve where there are none for this one: Apple silicon runs Intel's, in Rosetta.
    pub fn emulated(&self) -> Option<Self> {
        (self.os == "darwin" && self.arch == "arm64").then(|| Self::new("darwin", "amd64"))
    }

    pub fn is_windows(&self) -> bool {
        self.os == "windows"
    }

    /// `.exe` on Windows, else nothing.
    pub fn exe_suffix(&self) -> &'static str {
        if self.is_windows() { ".exe" } else { "" }
    }
}

fn known(
    what: &'static str,
    word: &str,
    translate: fn(&str) -> Option<&'static str>,
    all: &[&'static str],
) -> Result<&'static str, PlatformError> {
    translate(&word.trim().to_ascii_lowercase()).ok_or_else(|| PlatformError::Unknown {
        what,
        word: word.to_owned(),
        suggestion: text::did_you_mean(word, all.iter().copied()),
    })
}

impl FromStr for Platform {
    type Err = PlatformError;

    fn from_str(text: &str) -> Result<Self, PlatformError> {
        match text.parse()? {
            PlatformFilter {
                os,
                arch: Some(arch),
            } => Ok(Self::new(os, arch)),
            PlatformFilter { arch: None, .. } => Err(PlatformError::Form(text.to_owned())),
        }
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.os, self.arch)
    }
}

impl From<Platform> for String {
    fn from(platform: Platform) -> Self {
        platform.to_string()
    }
}

impl TryFrom<String> for Platform {
    type Error = PlatformError;

    fn try_from(text: String) -> Result<Self, PlatformError> {
        text.parse()
    }
}

/// `OS` or `OS/ARCH`: the platforms that a set entry applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlatformFilter {
    os: &'static str,
    arch: Option<&'static str>,
}

impl PlatformFilter {
    pub fn matches(&self, platform: &Platform) -> bool {
        self.os == platform.os && self.arch.is_none_or(|arch| arch == platform.arch)
    }
}

impl fmt::Display for PlatformFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}{}",
            self.os,
            self.arch.map(|arch| format!("/{arch}")).unwrap_or_default()
        )
    }
}

impl FromStr for PlatformFilter {
    type Err = PlatformError;

    fn from_str(text: &str) -> Result<Self, PlatformError> {
        let (os, arch) = match text.split_once(['/', '-']) {
            Some((os, arch)) => (os, Some(arch)),
            None => (text, None),
        };
        Ok(Self {
            os: known("operating system", os, Platform::go_os, &Platform::SYSTEMS)?,
            arch: arch
                .map(|arch| {
                    known(
                        "architecture",
                        arch,
                        Platform::go_arch,
                        &Platform::ARCHITECTURES,
                    )
                })
                .transpose()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_spellings_become_go_names() {
        assert_eq!(
            "macOS/aarch64".parse::<Platform>().unwrap(),
            Platform::new("darwin", "arm64")
        );
        assert_eq!(
            "linux-x86_64".parse::<Platform>().unwrap(),
            Platform::new("linux", "amd64")
        );
        assert!("linux".parse::<Platform>().is_err());
        let error = "linx/amd64".parse::<Platform>().unwrap_err();
        assert_eq!(
            error.to_string(),
            "unknown operating system `linx`; did you mean `linux`?"
        );
    }
}
