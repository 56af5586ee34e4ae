//! Programs: the plugins of kubectl and Restish, and what a Helm command starts.

use plugset_manifest::{Host, doc};

use crate::check::{Check, Place};
use crate::input::{Files, Input, Kind};
use crate::{Options, Report, Rule, restish};

/// How much of a program is read to judge it.
pub(crate) const HEAD_BYTES: usize = 512;

/// The host that finds its plugins by this file name's prefix.
pub(crate) fn host_of(file_name: &str) -> Option<Host> {
    let (prefix, _) = file_name.split_once('-')?;
    [Host::Kubectl, Host::Restish].into_iter().find(|host| host.as_str() == prefix)
}

pub(crate) fn is_script(head: &[u8]) -> bool {
    head.starts_with(b"#!") || head.starts_with(b"\xef\xbb\xbf#!")
}

pub(crate) fn is_program(head: &[u8]) -> bool {
    let magics: [&[u8]; 5] = [b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe", b"\xce\xfa\xed\xfe", b"\xca\xfe\xba\xbe"];
    is_script(head) || magics.iter().any(|magic| head.starts_with(magic))
}

/// Whether the file is machine code or WebAssembly.
pub(crate) fn is_compiled(head: &[u8]) -> bool {
    head.contains(&0) && (head.starts_with(b"\0asm") || (is_program(head) && !is_script(head)))
}

/// Reports why a Unix system would not start the file at `path`, which messages call `name`.
pub(crate) fn check_runnable(files: Files<'_>, path: &str, name: &str, place: impl Into<Place>, check: &mut Check) {
    let head = files.read(path, HEAD_BYTES).unwrap_or_default();
    let first_line = head.split(|byte| *byte == b'\n').next().unwrap_or_default();
    let (fault, help) = match files.kind(path) {
        _ if head.starts_with(b"MZ") => return,
        _ if doc::is_lfs_pointer(&head) => ("is a Git LFS pointer", "fetch the real file: git lfs pull"),
        Some(Kind::File { executable: false }) => ("is not executable", "give it the execute bit: chmod +x"),
        _ if is_script(&head) && !head.starts_with(b"#!") => {
            ("has a byte-order mark before its `#!`", "save it as UTF-8 without one")
        }
        _ if is_script(&head) && first_line.ends_with(b"\r") => ("has CRLF line endings", "save it with LF endings"),
        _ => return,
    };
    check.report(Rule::NotRunnable, place, format!("`{name}` {fault}, so it cannot start")).help(help);
}

/// Judges a program that was named, or found by its prefix.
pub(crate) fn judge(input: &Input<'_>, options: &Options<'_>) -> Report {
    let mut check = Check::default();
    let host = options.host.filter(|_| input.package.is_none()).or(host_of(input.name));
    let host = host.or(options.exec.then_some(Host::Restish));
    let location = match (input.package, input.on_disk) {
        (Some(package), _) => package.path(input.name).map(|path| (package.files, path)),
        (None, path) => path.and_then(|path| Some((Files::Disk(path.parent()?), input.name.to_owned()))),
    };
    let mut replies = Vec::new();
    match (host, location) {
        (Some(host), Some((files, path))) => {
            check_runnable(files, &path, input.name, Place::File, &mut check);
            if host == Host::Restish {
                replies = restish::ask(files, &path, input, options, &mut check);
            }
        }
        _ => {
            check
                .report(Rule::UnknownFormat, Place::File, "this is a program, and its name tells no host")
                .help("a plugin's file is called kubectl-NAME or restish-NAME");
        }
    }
    let mut diagnostics = check.finish(None, options.allow);
    diagnostics.append(&mut replies);
    Report { path: input.label.to_owned(), host: host.map(Host::as_str), diagnostics }
}
