//! The process's variables, as a value. They are read once, at the edge, and handed to whatever needs them.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crate::dirs::absolute;
use crate::variables::{self, Variable};

#[derive(Clone, Default)]
pub struct Environment(Arc<BTreeMap<OsString, OsString>>);

/// Values may be secrets.
impl std::fmt::Debug for Environment {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Environment")
    }
}

/// Windows ignores the case of a variable's name.
fn key(name: &OsStr) -> OsString {
    if cfg!(windows) {
        name.to_ascii_uppercase()
    } else {
        name.to_owned()
    }
}

impl Environment {
    pub fn of_this_process() -> Self {
        std::env::vars_os().collect()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&OsString, &OsString)> {
        self.0.iter()
    }

    /// A variable that the user or a plugin names, and that no list can have. It may be empty.
    pub fn named(&self, name: &str) -> Option<&OsStr> {
        self.0.get(&key(name.as_ref())).map(OsString::as_os_str)
    }

    /// The same variables, but for one that has another value or none.
    #[must_use]
    pub fn with(mut self, name: &str, value: Option<OsString>) -> Self {
        let (all, name) = (Arc::make_mut(&mut self.0), key(name.as_ref()));
        match value {
            Some(value) => all.insert(name, value),
            None => all.remove(&name),
        };
        self
    }

    /// The value, unless the variable is unset or empty.
    pub fn get(&self, variable: &Variable) -> Option<&OsStr> {
        self.named(variable.name).filter(|value| !value.is_empty())
    }

    pub fn text(&self, variable: &Variable) -> Option<&str> {
        self.get(variable)?.to_str()
    }

    pub fn number<T: FromStr>(&self, variable: &Variable) -> Option<T> {
        self.text(variable)?.trim().parse().ok()
    }

    /// The path, made absolute.
    pub fn path(&self, variable: &Variable) -> Option<PathBuf> {
        self.get(variable).map(absolute)
    }

    /// The items of a list such as `PATH`, as they are written.
    pub fn paths(&self, variable: &Variable) -> Vec<PathBuf> {
        self.get(variable)
            .into_iter()
            .flat_map(std::env::split_paths)
            .collect()
    }

    /// Whether commands for the user should be PowerShell's. Git Bash and its kin set `SHELL`.
    pub fn is_in_powershell(&self) -> bool {
        cfg!(windows) && self.get(&variables::SHELL).is_none()
    }

    /// Now, or the time that `SOURCE_DATE_EPOCH` gives for a build that must repeat.
    pub fn now(&self) -> SystemTime {
        let fixed = self.number::<u32>(&variables::SOURCE_DATE_EPOCH);
        fixed.map_or_else(SystemTime::now, |seconds| {
            SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.into())
        })
    }
}

impl FromIterator<(OsString, OsString)> for Environment {
    fn from_iter<I: IntoIterator<Item = (OsString, OsString)>>(variables: I) -> Self {
        Self(Arc::new(
            variables
                .into_iter()
                .map(|(name, value)| (key(&name), value))
                .collect(),
        ))
    }
}
