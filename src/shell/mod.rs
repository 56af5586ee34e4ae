//! Speaking to shells: setting their variables, and following them from project to project.

pub mod entry;
pub mod hook;
pub mod overlay;
pub mod watch;

use plugset_manifest::variables::PATH;
use plugset_manifest::{paths, text};

/// A shell's way of writing things.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Sh,
    Fish,
    Powershell,
}

impl Syntax {
    pub fn quote(self, word: &str) -> String {
        match self {
            Self::Sh => text::shell_quote(word),
            Self::Fish => format!("'{}'", word.replace('\\', r"\\").replace('\'', r"\'")),
            Self::Powershell => {
                // PowerShell also ends a string at a typographic single quote.
                let is_quote = |c| matches!(c, '\'' | '\u{2018}'..='\u{201b}');
                let doubled = word
                    .chars()
                    .flat_map(|c| std::iter::repeat_n(c, 1 + usize::from(is_quote(c))));
                format!("'{}'", doubled.collect::<String>())
            }
        }
    }

    /// The line that exports a variable, or with no value removes it.
    pub fn export(self, name: &str, value: Option<&str>) -> String {
        let is_posix_path = self != Self::Powershell && name == PATH.name;
        let quote = |value: &str| {
            if !is_posix_path {
                return self.quote(value);
            }
            let dirs = std::env::split_paths(value).map(|dir| paths::for_posix_shell(&dir));
            self.quote(&dirs.collect::<Vec<_>>().join(":"))
        };
        match (self, value.map(quote)) {
            (Self::Sh, Some(value)) => format!("export {name}={value}\n"),
            (Self::Sh, None) => format!("unset {name}\n"),
            (Self::Fish, Some(value)) => format!("set -gx {name} {value}\n"),
            (Self::Fish, None) => format!("set -eg {name}\n"),
            (Self::Powershell, Some(value)) => format!("$env:{name} = {value}\n"),
            (Self::Powershell, None) => format!("$env:{name} = $null\n"),
        }
    }
}
