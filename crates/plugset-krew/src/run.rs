//! Starts a plugin as kubectl does.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plugset_manifest::{Environment, relpath, text};
use plugset_run::{ClusterFlags, Error, Result, Runner, Start, Surroundings, launcher, program};
use plugset_store::files;

use crate::{HOST, Krew};

const MAX_SUBCOMMANDS: usize = 8;

/// The executable that `kubectl NAME LINE..` would start, and its arguments. As in kubectl, the longest name
/// wins, so `foo bar` is `kubectl-foo-bar` if there is one. `PATH` comes after Krew's `bin`, if `search_path`.
fn find<'a>(
    environment: &Environment,
    krew_root: &Path,
    name: &str,
    line: &'a [OsString],
    search_path: bool,
) -> Result<(PathBuf, &'a [OsString])> {
    let bin = krew_root.join("bin");
    let locate = |file: &str| {
        let in_bin = Some(bin.join(format!("{file}{}", std::env::consts::EXE_SUFFIX)))
            .filter(|path| files::exists(path));
        in_bin.or_else(|| files::which(environment, Some(file).filter(|_| search_path)?))
    };
    // A name from a custom index is written INDEX/NAME.
    let short = name.rsplit(['/', '\\']).next().unwrap_or(name);
    let subcommands = line
        .iter()
        .map_while(|word| word.to_str().filter(|word| relpath::is_safe_name(word)));
    let words: Vec<_> = std::iter::once(short)
        .chain(subcommands.take(MAX_SUBCOMMANDS))
        .map(|word| word.replace('-', "_"))
        .collect();
    let longest = (0..words.len()).rev().find_map(|used| {
        Some((
            locate(&format!("kubectl-{}", words[..=used].join("-")))?,
            &line[used..],
        ))
    });
    longest
        .or_else(|| Some((locate(&format!("kubectl-{short}"))?, line)))
        .ok_or_else(|| {
            let names: Vec<String> = (files::children(&bin).unwrap_or_default().iter())
                .filter_map(|path| {
                    Some(
                        path.file_stem()?
                            .to_str()?
                            .strip_prefix("kubectl-")?
                            .replace('_', "-"),
                    )
                })
                .filter(|name| name != short)
                .collect();
            let suggestion = text::did_you_mean(short, names.iter().map(String::as_str));
            Error::NotInstalled {
                host: HOST,
                name: name.to_owned(),
                dir: bin.clone(),
                suggestion,
            }
        })
}

/// The directory of the Lua plugin that `executable` is the launcher of, if it is one.
fn lua_dir(executable: &Path) -> Option<PathBuf> {
    launcher::plugin_of(executable)
        .filter(|(_, host)| *host == HOST)
        .map(|(dir, _)| dir)
}

impl Runner for Krew {
    fn start_installed(
        &self,
        around: Surroundings,
        name: &str,
        line: &[OsString],
    ) -> Result<Start> {
        let dirs = around.dirs;
        let (executable, line) = find(
            dirs.environment(),
            &dirs.host(HOST)?,
            name,
            line,
            dirs.root().is_none(),
        )?;
        let lua_dir = lua_dir(&executable);
        let mut command = match &lua_dir {
            Some(dir) => launcher::command(dir, Some(HOST))?,
            None => program::command(dirs.environment(), executable)?,
        };
        if dirs.root().is_some() {
            command.envs(dirs.variables()?);
        }
        command.args(line);
        Ok(if lua_dir.is_some() {
            Start::Embedded(command)
        } else {
            Start::Program(command)
        })
    }

    fn owns_program(&self, file_name: &str) -> bool {
        file_name.starts_with("kubectl-")
    }

    fn start_directory(&self, _: Surroundings, dir: &Path, line: &[OsString]) -> Result<Start> {
        if !launcher::is_lua_dir(dir)? {
            return Err(Error::NotLua);
        }
        let mut command = launcher::command(dir, Some(HOST))?;
        command.args(line);
        Ok(Start::Embedded(command))
    }

    fn cluster_flags(&self) -> ClusterFlags {
        ClusterFlags::OnTheLine
    }
}
