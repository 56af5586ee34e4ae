//! Programs: plugins that are one file, and what a manifest's command starts.

mod header;

use std::path::Path;

use plugset_manifest::{Platform, doc, relpath};

use crate::check::{Check, Place};
use crate::input::{Files, Input, Kind};
use crate::verdict::Objection;
use crate::{Linter, Options, Report, Rule};

pub use plugset_store::scan::{is_program, is_script};

/// How much of a program is read to judge it.
pub const HEAD_BYTES: usize = 512;

/// The host that finds its plugins by this file name's prefix.
pub(crate) fn host_of(file_name: &str, options: &Options<'_>) -> Option<&'static dyn Linter> {
    let (prefix, _) = file_name.split_once('-')?;
    options
        .hosts
        .iter()
        .copied()
        .find(|host| host.has_programs() && host.name() == prefix)
}

/// Whether the file is machine code or WebAssembly.
pub fn is_compiled(head: &[u8]) -> bool {
    head.contains(&0) && (head.starts_with(b"\0asm") || (is_program(head) && !is_script(head)))
}

/// Enough of a file for [`is_built_for`].
pub const MAX_HEADER_BYTES: usize = header::MAX_BYTES;

/// Whether a program that starts with `head` has code for the very system and processor of `platform`.
pub fn is_built_for(head: &[u8], platform: &Platform) -> bool {
    system_of(head, platform).is_some_and(|(_, fits)| fits)
        && header::processors(head).contains(&&*platform.arch)
}

/// Why a file cannot be started.
enum Unstartable {
    Missing,
    Dangling(String),
    Directory,
    LfsPointer,
    NotExecutable,
    ByteOrderMark,
    Crlf,
    OtherSystem(&'static str),
    OtherProcessor(&'static str),
    /// The program that would load it is not on this machine.
    MissingInterpreter(String),
    NoInterpreter,
    /// Windows reads no `#!` line.
    ScriptOnWindows,
}

/// The kind of system that a compiled program is for, and whether `platform` is of that kind.
fn system_of(head: &[u8], platform: &Platform) -> Option<(&'static str, bool)> {
    match head {
        [b'M', b'Z', ..] => Some(("Windows", platform.is_windows())),
        [0x7F, b'E', b'L', b'F', ..] => Some((
            "Linux or BSD",
            !platform.is_windows() && platform.os != "darwin",
        )),
        _ if is_program(head) && !is_script(head) => Some(("macOS", platform.os == "darwin")),
        _ => None,
    }
}

/// Why a compiled program is not for `platform`.
fn why_foreign(head: &[u8], platform: &Platform) -> Option<Unstartable> {
    if let Some((system, false)) = system_of(head, platform) {
        return Some(Unstartable::OtherSystem(system));
    }
    let processors = header::processors(head);
    let first = processors.first()?;
    let fits = processors
        .iter()
        .any(|each| header::runs_on(each, platform));
    (!fits).then_some(Unstartable::OtherProcessor(first))
}

/// The loader or `#!` program that the file names and this machine lacks.
fn missing_interpreter(head: &[u8]) -> Option<Unstartable> {
    let interpreter = header::interpreter(head)?;
    (interpreter.starts_with('/') && !Path::new(&interpreter).exists())
        .then_some(Unstartable::MissingInterpreter(interpreter))
}

fn why_unstartable(
    files: Files<'_>,
    path: &str,
    platform: Option<&Platform>,
) -> Option<Unstartable> {
    let executable = match files.kind(path) {
        Some(Kind::File { executable }) => executable,
        Some(Kind::Dir) => return Some(Unstartable::Directory),
        None => {
            return Some(
                files
                    .link_target(path)
                    .map_or(Unstartable::Missing, Unstartable::Dangling),
            );
        }
    };
    let head = files.read(path, header::MAX_BYTES).unwrap_or_default();
    let first_line = head.split(|byte| *byte == b'\n').next().unwrap_or_default();
    if doc::is_lfs_pointer(&head) {
        return Some(Unstartable::LfsPointer);
    }
    if let Some(reason) = platform.and_then(|platform| why_foreign(&head, platform)) {
        return Some(reason);
    }
    if platform.is_some_and(Platform::is_windows) {
        is_script(&head).then_some(Unstartable::ScriptOnWindows)
    } else if head.starts_with(b"MZ") {
        None
    } else if !executable {
        Some(Unstartable::NotExecutable)
    } else if is_script(&head) && !head.starts_with(b"#!") {
        Some(Unstartable::ByteOrderMark)
    } else if is_script(&head) && first_line.ends_with(b"\r") {
        Some(Unstartable::Crlf)
    } else if platform.is_some() && !is_program(&head) {
        Some(Unstartable::NoInterpreter)
    } else if platform == Some(&Platform::current()) {
        missing_interpreter(&head)
    } else {
        None
    }
}

impl Unstartable {
    /// What is wrong, after the file's name, and what its author can do.
    fn for_author(&self) -> (String, &'static str) {
        let (fault, help) = match self {
            Self::Missing | Self::Dangling(_) => ("is missing", "add the file"),
            Self::Directory => ("is a directory", "name the program inside it"),
            Self::LfsPointer => ("is a Git LFS pointer", "fetch the real file: git lfs pull"),
            Self::NotExecutable => ("is not executable", "give it the execute bit: chmod +x"),
            Self::ByteOrderMark => (
                "has a byte-order mark before its `#!`",
                "save it as UTF-8 without one",
            ),
            Self::Crlf => ("has CRLF line endings", "save it with LF endings"),
            Self::NoInterpreter => (
                "is neither compiled nor has a `#!` line",
                "start it with a line such as #!/bin/sh",
            ),
            Self::ScriptOnWindows => (
                "is a script with a `#!` line, which Windows does not read",
                "give Windows a program, a .cmd file or a command that names the interpreter",
            ),
            Self::MissingInterpreter(path) => {
                return (
                    format!("needs {path}, which this machine lacks"),
                    "link it statically, or name an interpreter that every system has",
                );
            }
            Self::OtherSystem(system) | Self::OtherProcessor(system) => {
                return (
                    format!("is a program for {system}"),
                    "build it for this platform",
                );
            }
        };
        (fault.to_owned(), help)
    }

    fn for_user(&self, path: &str) -> Objection {
        match self {
            Self::Missing => Objection::new(path, "the plugin's program is missing"),
            Self::Dangling(target) => Objection::new(
                path,
                format!("it is a dangling link: {target} does not exist"),
            )
            .with_fix("delete the link, or install the plugin again"),
            Self::Directory => Objection::new(path, "it is a directory, not a program"),
            Self::NotExecutable => {
                Objection::new(path, "it is not executable: the execute bit is missing")
                    .with_fix("run `chmod +x` on it")
            }
            Self::MissingInterpreter(interpreter) => {
                Objection::new(path, format!("it {}", self.for_author().0)).with_fix(format!(
                    "install what provides {interpreter}, or use a system or image that has it"
                ))
            }
            other => Objection::new(
                path,
                format!("it {}, so it cannot start", other.for_author().0),
            )
            .with_fix("use another version of the plugin, or tell its author"),
        }
    }
}

/// A file that a host starts.
#[derive(Clone, Copy)]
pub struct Program<'a> {
    pub files: Files<'a>,
    pub path: &'a str,
    /// What messages call it.
    pub name: &'a str,
}

impl Program<'_> {
    /// Reports why `platform`, or with none a Unix system, would not start it.
    pub fn check(self, platform: Option<&Platform>, place: impl Into<Place>, check: &mut Check) {
        if let Some(reason) = why_unstartable(self.files, self.path, platform) {
            self.report(&reason, place, check);
        }
    }

    /// Like [`Self::check`], for a file that may be a shim. That starts scripts too, if their interpreter is there.
    pub fn check_through_shim(self, options: &Options<'_>, check: &mut Check) {
        let (files, platform) = (self.files, options.platform);
        let Some(written) = files.shim_target(self.path) else {
            return self.check(platform, Place::File, check);
        };
        let joined = relpath::join(relpath::parent(self.path), &written);
        // A shim that is judged alone leads out of its directory, as a link would.
        let target = relpath::clean(&joined).unwrap_or(joined);
        let lacking_interpreter = || {
            let head = files.read(&target, HEAD_BYTES).ok()?;
            let (name, _) = plugset_run::program::interpreter_of(&head)?;
            let found =
                plugset_run::program::find_interpreter(options.machine?.environment(), name);
            found.is_none().then(|| name.to_owned())
        };
        let reason = match why_unstartable(files, &target, platform) {
            Some(Unstartable::Missing) => Some(Unstartable::Dangling(written)),
            Some(Unstartable::ScriptOnWindows) => {
                lacking_interpreter().map(Unstartable::MissingInterpreter)
            }
            other => other,
        };
        if let Some(reason) = reason {
            self.report(&reason, Place::File, check);
        }
    }

    /// Reports only that it was compiled for another platform than the one that it is shipped for.
    pub fn check_build(self, platform: &Platform, place: impl Into<Place>, check: &mut Check) {
        let head = self.files.read(self.path, header::MAX_BYTES);
        if let Some(reason) = why_foreign(&head.unwrap_or_default(), platform) {
            self.report(&reason, place, check);
        }
    }

    fn report(self, reason: &Unstartable, place: impl Into<Place>, check: &mut Check) {
        let (fault, help) = reason.for_author();
        let message = format!("`{}` {fault}, so it cannot start", self.name);
        check
            .report(Rule::NOT_RUNNABLE, place, message)
            .help(help)
            .objects(reason.for_user(self.path));
    }
}

/// Judges a program that was named, or found by its prefix.
pub(crate) fn judge(input: &Input<'_>, options: &Options<'_>) -> Report {
    let mut check = Check::default();
    let named = options
        .host
        .filter(|_| input.package.is_none())
        .and_then(|host| options.linter(host));
    let by_exec = || {
        options
            .hosts
            .iter()
            .copied()
            .find(|host| options.exec.is_some() && host.asks_programs())
    };
    let host = named.or(host_of(input.name, options)).or_else(by_exec);
    let location = match (input.package, input.on_disk) {
        (Some(package), _) => package.path(input.name).map(|path| (package.files, path)),
        (None, path) => {
            path.and_then(|path| Some((Files::Disk(path.parent()?), input.name.to_owned())))
        }
    };
    let mut replies = Vec::new();
    match (host, location) {
        (Some(host), Some((files, path))) if host.has_programs() => {
            replies = host.lint_program(files, &path, options, &mut check);
        }
        (Some(_), Some((files, path))) => {
            Program {
                files,
                path: &path,
                name: input.name,
            }
            .check(options.platform, Place::File, &mut check);
        }
        _ => {
            check
                .report(
                    Rule::UNKNOWN_FORMAT,
                    Place::File,
                    "this is a program, and its name tells no host",
                )
                .help("a plugin's file is called kubectl-NAME or restish-NAME");
        }
    }
    let mut diagnostics = check.finish(None, options.allow);
    diagnostics.append(&mut replies);
    Report {
        path: input.label.to_owned(),
        host: host.map(|host| host.name()),
        diagnostics,
    }
}
