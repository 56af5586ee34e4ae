//! From a program's name to a command that starts it. Windows reads no `#!` line, and finds only `.exe` files by
//! itself, so there this does both.

use std::env;
use std::ffi::OsStr;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::Command;

use plugset_manifest::paths::Real;
use plugset_manifest::{Environment, dirs, relpath, variables};
use plugset_store::files;

use crate::{Error, Result, os};

const MAX_FIRST_LINE: u64 = 512;

/// The file of this very program. Linux tells that through `/proc`, which an image may lack.
pub fn own() -> io::Result<PathBuf> {
    #[allow(clippy::disallowed_methods, reason = "this is its replacement")]
    env::current_exe().or_else(|error| {
        let started_as = env::args_os().next().ok_or(error)?;
        find(&Environment::of_this_process(), &started_as)
            .ok_or(io::ErrorKind::NotFound)?
            .real()
    })
}

/// The file that a shell would start for `name`.
fn find(environment: &Environment, name: &OsStr) -> Option<PathBuf> {
    let path = Path::new(name);
    if path.components().count() == 1 {
        return files::which(environment, name.to_str()?);
    }
    files::program_at(environment, path).or_else(|| path.is_file().then(|| path.to_owned()))
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let ending = path.extension().unwrap_or_default();
    endings.iter().any(|each| ending.eq_ignore_ascii_case(each))
}

/// Whether the name is that of a batch file or a PowerShell script.
pub fn is_windows_script(path: &Path) -> bool {
    has_ending(path, &["cmd", "bat", "ps1"])
}

/// The name of the program on a script's `#!` line, and the arguments that follow it.
pub fn interpreter_of(head: &[u8]) -> Option<(&str, Vec<&str>)> {
    let line = head
        .strip_prefix(b"#!")?
        .split(|byte| *byte == b'\n')
        .next()?;
    let mut words = str::from_utf8(line).ok()?.split_whitespace();
    let name = match relpath::file_name(words.next()?) {
        "env" => words.find(|word| !word.starts_with('-') && !word.contains('='))?,
        name => name,
    };
    Some((name, words.collect()))
}

/// The directories in which Git for Windows has its shells. Those in `bin` put its other tools on `PATH`.
fn shell_dirs_of_git(environment: &Environment) -> Vec<PathBuf> {
    let git = files::which(environment, "git").and_then(|git| git.real().ok());
    // git.exe is in `cmd`, `bin` or `mingw64\bin`.
    let above_git = git.iter().flat_map(|git| git.ancestors().skip(2).take(2));
    let usual = environment
        .path(&variables::PROGRAMFILES)
        .map(|dir| dir.join("Git"));
    let homes = above_git.map(Path::to_owned).chain(usual);
    homes
        .flat_map(|home| [home.join("bin"), home.join("usr").join("bin")])
        .collect()
}

/// Where Windows has the interpreter `name`. Git's shells come first, because the system's `bash` starts Linux.
pub fn find_interpreter(environment: &Environment, name: &str) -> Option<PathBuf> {
    let of_git = || {
        let dirs = shell_dirs_of_git(environment);
        dirs.iter()
            .find_map(|dir| files::program_at(environment, &dir.join(name)))
    };
    let on_path = |name| files::which(environment, name);
    match name {
        "sh" | "bash" => of_git().or_else(|| on_path(name)),
        "python3" => on_path("py").or_else(|| on_path(name).or_else(|| on_path("python"))),
        "pwsh" => on_path(name).or_else(|| on_path("powershell")),
        _ => on_path(name).or_else(of_git),
    }
}

fn interpreter(environment: &Environment, name: &str) -> Result<Command> {
    let found = find_interpreter(environment, name);
    found
        .map(Command::new)
        .ok_or_else(|| Error::NoInterpreter(name.to_owned()))
}

/// A command that runs `script` in a POSIX shell.
pub fn shell(environment: &Environment, script: &str) -> Result<Command> {
    let mut command = if os::STARTS_SCRIPTS {
        Command::new("sh")
    } else {
        interpreter(environment, "sh")?
    };
    command.args(["-c", script]);
    Ok(command)
}

/// A command that starts `name`, which is a path or is looked for on the `PATH` of `environment`.
pub fn command(environment: &Environment, name: impl AsRef<OsStr>) -> Result<Command> {
    let name = name.as_ref();
    if os::STARTS_SCRIPTS {
        return Ok(Command::new(name));
    }
    match find(environment, name) {
        Some(path) => through_interpreter(environment, &dirs::absolute(path)),
        None => Ok(Command::new(name)),
    }
}

fn through_interpreter(environment: &Environment, path: &Path) -> Result<Command> {
    let mut head = Vec::new();
    // Some programs can be started and not read, such as those of the Microsoft Store.
    if let Ok(file) = std::fs::File::open(path) {
        let _ = file.take(MAX_FIRST_LINE).read_to_end(&mut head);
    }
    let (name, args) = match interpreter_of(&head) {
        _ if has_ending(path, &["ps1"]) => (
            "pwsh",
            vec!["-NoProfile", "-ExecutionPolicy", "Bypass", "-File"],
        ),
        Some(line) => line,
        None => return Ok(Command::new(path)),
    };
    let mut command = interpreter(environment, name)?;
    command
        .args(args)
        .arg(plugset_manifest::paths::with_slashes(path));
    Ok(command)
}

#[cfg(test)]
mod tests {
    use plugset_testkit::Files;

    use super::*;

    #[test]
    fn a_first_line_names_its_interpreter_with_or_without_env() {
        let read = |line: &'static str| interpreter_of(line.as_bytes());
        assert_eq!(read("#!/bin/sh\necho"), Some(("sh", vec![])));
        assert_eq!(read("#! /bin/bash -e\r\n"), Some(("bash", vec!["-e"])));
        let with_env = read("#!/usr/bin/env -S A=b python3 -u");
        assert_eq!(with_env, Some(("python3", vec!["-u"])));
        assert_eq!(read("#!/usr/bin/env\n"), None);
        assert_eq!(read("MZ"), None);
    }

    #[test]
    fn the_shell_beside_git_comes_before_one_on_path() {
        let exe = |name: &str| format!("{name}{}", env::consts::EXE_SUFFIX);
        for git_dir in ["Git/cmd", "Git/mingw64/bin"] {
            let top = tempfile::tempdir().unwrap();
            let programs = [&format!("{git_dir}/git"), "Git/bin/bash", "system/bash"];
            let add = |files: Files, name| files.executable(&exe(name), "");
            let files = programs.into_iter().fold(Files::new(), add);
            files.write_to(top.path());
            let path = env::join_paths(["system", git_dir].map(|dir| top.path().join(dir)));
            let environment = Environment::default().with("PATH", path.ok());
            assert_eq!(
                find_interpreter(&environment, "bash"),
                top.path().join(exe("Git/bin/bash")).real().ok()
            );
            assert_eq!(find_interpreter(&environment, "ruby"), None);
        }
    }
}
