//! What a user allows a Lua or Wasm plugin. It is passed in variables, which reach the plugin through any host.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, io};

use plugset_manifest::paths::Real;
use plugset_manifest::variables::{
    PLUGSET_ALLOW_ENV, PLUGSET_ALLOW_NET, PLUGSET_ALLOW_READ, PLUGSET_ALLOW_RUN,
    PLUGSET_ALLOW_WRITE, PLUGSET_MAX_MEMORY, PLUGSET_MAX_TIME, PLUGSET_RESTRICTED, Variable,
};
use plugset_manifest::{Environment, dirs};
use plugset_store::interrupt;

use crate::{Error, Result};

const RESTRICTED_MEMORY: usize = 256 << 20;
const RESTRICTED_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    /// Present in the restricted mode, where all else is denied.
    pub grants: Option<Grants>,
    /// Bytes.
    pub memory: Option<usize>,
    pub time: Option<Duration>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Grants {
    pub read: Vec<PathBuf>,
    pub write: Vec<PathBuf>,
    /// `HOST` or `HOST:PORT`, where `*` stands for any text.
    pub net: Vec<String>,
    pub run: Vec<String>,
    pub env: Vec<String>,
}

/// Reads a size such as `64MiB`. Every unit is a power of 1024.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let (digits, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let shift = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "ki" | "kib" => Some(10),
        "m" | "mb" | "mi" | "mib" => Some(20),
        "g" | "gb" | "gi" | "gib" => Some(30),
        _ => None,
    };
    let size = shift.and_then(|shift| digits.parse::<usize>().ok()?.checked_mul(1 << shift));
    size.filter(|size| *size > 0)
        .ok_or_else(|| format!("`{text}` is not a size such as 64MiB"))
}

pub fn parse_time(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(text)
        .ok()
        .filter(|time| !time.is_zero());
    time.ok_or_else(|| format!("`{text}` is not a duration such as 30s"))
}

pub(crate) fn show_size(bytes: usize) -> String {
    let whole = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|(shift, _)| bytes.trailing_zeros() >= *shift);
    whole.map_or_else(
        || format!("{bytes} bytes"),
        |(shift, unit)| format!("{} {unit}", bytes >> shift),
    )
}

fn setting<T>(
    environment: &Environment,
    variable: &Variable,
    parse: fn(&str) -> Result<T, String>,
) -> Result<Option<T>> {
    let parsed = environment
        .get(variable)
        .map(|value| parse(&value.to_string_lossy()))
        .transpose();
    parsed.map_err(|cause| Error::Setting {
        variable: variable.name,
        cause,
    })
}

impl Limits {
    /// Any value of `PLUGSET_RESTRICTED` but `0` and `false` turns the restricted mode on.
    pub fn read(environment: &Environment) -> Result<Self> {
        let restricted = environment
            .get(&PLUGSET_RESTRICTED)
            .is_some_and(|value| value != "0" && value != "false");
        let words = |variable| -> Vec<String> {
            let list = environment
                .get(variable)
                .unwrap_or_default()
                .to_string_lossy();
            list.split(',')
                .map(str::trim)
                .filter(|word| !word.is_empty())
                .map(str::to_owned)
                .collect()
        };
        let paths = |variable| -> Vec<PathBuf> {
            environment
                .paths(variable)
                .into_iter()
                .filter(|path| !path.as_os_str().is_empty())
                .collect()
        };
        let grants = || Grants {
            read: paths(&PLUGSET_ALLOW_READ),
            write: paths(&PLUGSET_ALLOW_WRITE),
            net: words(&PLUGSET_ALLOW_NET),
            run: words(&PLUGSET_ALLOW_RUN),
            env: words(&PLUGSET_ALLOW_ENV),
        };
        Ok(Self {
            grants: restricted.then(grants),
            memory: setting(environment, &PLUGSET_MAX_MEMORY, parse_size)?
                .or(restricted.then_some(RESTRICTED_MEMORY)),
            time: setting(environment, &PLUGSET_MAX_TIME, parse_time)?
                .or(restricted.then_some(RESTRICTED_TIME)),
        })
    }

    /// The variables that give a plugin these limits. Grants replace any that the caller's variables make.
    pub fn variables(&self) -> Result<Vec<(&'static str, OsString)>> {
        let mut variables = Vec::new();
        variables.extend(
            self.memory
                .map(|bytes| (PLUGSET_MAX_MEMORY.name, bytes.to_string().into())),
        );
        variables.extend(self.time.map(|time| {
            (
                PLUGSET_MAX_TIME.name,
                humantime::format_duration(time).to_string().into(),
            )
        }));
        let Some(grants) = &self.grants else {
            return Ok(variables);
        };
        variables.push((PLUGSET_RESTRICTED.name, "1".into()));
        for (variable, paths) in [
            (PLUGSET_ALLOW_READ.name, &grants.read),
            (PLUGSET_ALLOW_WRITE.name, &grants.write),
        ] {
            let list = env::join_paths(paths).map_err(|error| Error::Setting {
                variable,
                cause: error.to_string(),
            })?;
            variables.push((variable, list));
        }
        let lists = [
            (PLUGSET_ALLOW_NET.name, &grants.net),
            (PLUGSET_ALLOW_RUN.name, &grants.run),
            (PLUGSET_ALLOW_ENV.name, &grants.env),
        ];
        variables.extend(lists.map(|(variable, words)| (variable, words.join(",").into())));
        Ok(variables)
    }
}

impl Grants {
    /// Where `path` really is, if it may be read, or written. With `follow`, a link at its end counts as its target.
    pub fn path(&self, path: &Path, write: bool, follow: bool) -> Option<PathBuf> {
        let path = dirs::absolute(path);
        let real = match (path.parent(), path.file_name()) {
            (Some(parent), Some(name)) if !follow => real_path(parent)?.join(name),
            _ => real_path(&path)?,
        };
        let mut granted = self.write.iter().chain(self.read.iter().filter(|_| !write));
        granted
            .any(|dir| real_path(&dirs::absolute(dir)).is_some_and(|dir| real.starts_with(dir)))
            .then_some(real)
    }
}

/// An absolute `path` with its links resolved, though its last parts may not exist yet.
fn real_path(path: &Path) -> Option<PathBuf> {
    let is_absent = |path: &Path| {
        path.symlink_metadata()
            .is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    };
    let present = path.ancestors().find(|ancestor| !is_absent(ancestor))?;
    let mut real = present.real().ok()?;
    for part in path.strip_prefix(present).ok()?.components() {
        real.push(if let Component::Normal(name) = part {
            name
        } else {
            return None;
        });
    }
    Some(real)
}

/// Runs `work` on its own thread, and stops waiting at the limit or on a caught Ctrl-C. No loop, `pcall` or slow
/// built-in can hold that up; but the thread goes on, so the process must exit after such an error.
pub(crate) fn within<T: Send + 'static>(
    plugin: &str,
    limit: Option<Duration>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (start, (sender, receiver)) = (Instant::now(), mpsc::channel());
    std::thread::Builder::new()
        .stack_size(32 << 20)
        .spawn(move || sender.send(work()).is_ok())?;
    loop {
        match (receiver.recv_timeout(Duration::from_millis(20)), limit) {
            (Ok(result), _) => return result,
            (Err(RecvTimeoutError::Disconnected), _) => {
                return Err(io::Error::other("the plugin crashed").into());
            }
            (_, Some(limit)) if start.elapsed() >= limit => {
                return Err(Error::TimeLimit {
                    plugin: plugin.to_owned(),
                    limit,
                });
            }
            _ if interrupt::requested() => return Err(Error::Interrupted),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_and_shown() {
        assert_eq!(parse_size("64MiB"), Ok(64 << 20));
        assert_eq!(
            ["1g", "1536 K", "1000"].map(|text| show_size(parse_size(text).unwrap())),
            ["1 GiB", "1536 KiB", "1000 bytes"]
        );
        for bad in ["", "0", "-1", "1.5G", "MiB", "99999999999999G"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }
}
