//! Lets a shell tell, with no other process, that a file has changed.
//!
//! A shell can compare the times of two files, but cannot read one. So each watched file gets an empty twin with its time.

use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use plugset_manifest::Environment;
use plugset_store::digest::Digest;
use plugset_store::files;

use super::Syntax;

const DIR: &str = "watched-v1";

/// Makes the twin of `path`, which was last changed at `time`, and drops the one that it had before.
fn twin(dir: &Path, path: &Path, time: SystemTime) -> PathBuf {
    let id = Digest::of(path.as_os_str().as_encoded_bytes()).short();
    let nanoseconds = time
        .duration_since(SystemTime::UNIX_EPOCH)
        .unwrap_or_default()
        .as_nanos();
    let twin = dir.join(format!("{id}-{nanoseconds}"));
    let make = || -> io::Result<()> {
        files::create_dirs(dir)?;
        for old in files::children(dir)?
            .iter()
            .filter(|each| files::name_of(each).starts_with(&id))
        {
            files::remove(old)?;
        }
        std::fs::File::create(&twin)?.set_modified(time)
    };
    if !twin
        .metadata()
        .and_then(|found| found.modified())
        .is_ok_and(|found| found == time)
    {
        // Without its twin a file counts as changed, which is slower and still right.
        let _ = make();
    }
    twin
}

/// Removes every twin. The shells that need one make it again.
pub fn clear(environment: &Environment) -> io::Result<()> {
    environment
        .user_state_dir()
        .map_or(Ok(()), |state| files::remove(&state.join(DIR)))
}

/// Defines the function `_plugset_changed`, which says whether one of `paths` is not as it is now.
pub fn function(syntax: Syntax, environment: &Environment, paths: &[PathBuf]) -> String {
    let dir = environment
        .user_state_dir()
        .map(|state| state.join(DIR))
        .ok();
    let quote = |path: &Path| syntax.quote(&path.to_string_lossy());
    let test = |path: &PathBuf| {
        let time = path.metadata().and_then(|found| found.modified()).ok();
        let twin = time
            .zip(dir.as_ref())
            .map(|(time, dir)| quote(&twin(dir, path, time)));
        let path = quote(path);
        match (syntax, twin) {
            (Syntax::Sh, None) => format!("-e {path}"),
            (Syntax::Sh, Some(twin)) => {
                format!("! -e {path} || ! -e {twin} || {path} -nt {twin} || {path} -ot {twin}")
            }
            (Syntax::Fish, None) => format!("test -e {path}"),
            (Syntax::Fish, Some(twin)) => {
                format!("test {path} -nt {twin} || test {path} -ot {twin}")
            }
            (Syntax::Powershell, None) => {
                format!("[IO.File]::Exists({path}) -or [IO.Directory]::Exists({path})")
            }
            (Syntax::Powershell, Some(twin)) => format!(
                "[IO.File]::GetLastWriteTimeUtc({path}) -ne [IO.File]::GetLastWriteTimeUtc({twin})"
            ),
        }
    };
    let any = |never: &str, or: &str| {
        paths
            .iter()
            .map(test)
            .fold(never.to_owned(), |all, test| all + or + &test)
    };
    match syntax {
        Syntax::Sh => format!("_plugset_changed() {{ [[ {} ]]; }}\n", any("-n ''", " || ")),
        Syntax::Fish => format!("function _plugset_changed; {}; end\n", any("false", " || ")),
        Syntax::Powershell => format!(
            "function global:_plugset_changed {{ {} }}\n",
            any("$false", " -or ")
        ),
    }
}
