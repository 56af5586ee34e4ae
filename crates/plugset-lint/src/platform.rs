//! The names of platforms, as Helm entries, Krew selectors and build directories use them.

use plugset_manifest::{Platform, text};

/// The directory whose `<os>-<arch>` subdirectories hold each platform's own files.
pub const BUILDS_DIR: &str = "platforms";

/// The platforms that nearly every user is on.
pub fn common() -> impl Iterator<Item = Platform> {
    ["linux", "darwin", "windows"]
        .into_iter()
        .flat_map(|os| ["amd64", "arm64"].map(|arch| Platform::new(os, arch)))
}

#[derive(Clone, Copy)]
pub enum Label {
    Os,
    Arch,
}

impl Label {
    pub fn named(key: &str) -> Option<Self> {
        [Self::Os, Self::Arch]
            .into_iter()
            .find(|label| label.key() == key)
    }

    pub fn key(self) -> &'static str {
        match self {
            Self::Os => "os",
            Self::Arch => "arch",
        }
    }

    pub fn values(self) -> &'static [&'static str] {
        match self {
            Self::Os => &Platform::SYSTEMS,
            Self::Arch => &Platform::ARCHITECTURES,
        }
    }

    pub fn unknown(self, word: &str) -> String {
        let what = if matches!(self, Self::Os) {
            "operating system"
        } else {
            "architecture"
        };
        format!("Go has no {what} called `{word}`, so this never matches")
    }

    /// Go's name for what `word` probably means.
    pub fn suggestion(self, word: &str) -> Option<String> {
        let translate = if matches!(self, Self::Os) {
            Platform::go_os
        } else {
            Platform::go_arch
        };
        let meant = translate(&word.to_lowercase())
            .or_else(|| text::nearest(word, self.values().iter().copied()))?;
        Some(format!("did you mean `{meant}`?"))
    }
}
