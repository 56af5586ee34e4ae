//! From the paths that the user named to reports: files, directory trees, archives and standard input.

mod detect;
mod files;
mod manifest;

use std::collections::HashMap;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use plugset_manifest::doc::MAX_BYTES;
use plugset_manifest::paths::with_slashes;
use plugset_manifest::relpath;
use plugset_store::names::{self, NameFault};
use plugset_store::{archive, digest, parallel};

use crate::check::{Check, Place};
use crate::{Options, Report, Rule, program};
use manifest::Judged;

pub use detect::{is_cbor, is_marked, is_yaml_name};
pub use files::{Archive, Files, Kind, Package};
pub use manifest::Input;
pub(crate) use manifest::parse;

const STDIN_LABEL: &str = "<stdin>";

/// Judges each path, where `-` is standard input. Clean files get a report too.
pub fn lint(paths: &[PathBuf], options: &Options<'_>) -> Vec<Report> {
    let one = |path: &PathBuf| {
        let label = if path == Path::new("-") {
            STDIN_LABEL.to_owned()
        } else {
            with_slashes(path)
        };
        named(path, &label, options)
            .unwrap_or_else(|error| vec![unreadable(&label, &error, options)])
    };
    parallel::map(paths, parallel::cores(), one).concat()
}

/// A report with one finding about a file as a whole.
fn failed(
    label: &str,
    rule: Rule,
    message: &str,
    help: Option<String>,
    options: &Options<'_>,
) -> Report {
    let mut check = Check::default();
    check.report(rule, Place::File, message).maybe_help(help);
    Report {
        path: label.to_owned(),
        host: None,
        diagnostics: check.finish(None, options.allow),
    }
}

fn unreadable(label: &str, error: &io::Error, options: &Options<'_>) -> Report {
    failed(
        label,
        Rule::UNREADABLE,
        &format!("cannot read this: {error}"),
        None,
        options,
    )
}

fn named(path: &Path, label: &str, options: &Options<'_>) -> io::Result<Vec<Report>> {
    let on_disk = Some(path).filter(|path| *path != Path::new("-"));
    if on_disk.is_some_and(Path::is_dir) {
        return Ok(tree(label, Files::Disk(path), None, options));
    }
    let mut reader: Box<dyn Read> = match on_disk {
        Some(path) => Box::new(std::fs::File::open(path)?),
        None => Box::new(io::stdin()),
    };
    let mut bytes = Vec::with_capacity(16 << 10);
    reader
        .by_ref()
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut bytes)?;
    // What comes through a pipe has no name of its own.
    let on_disk = on_disk.filter(|path| path.is_file());
    let name = on_disk
        .map(plugset_store::files::name_of)
        .unwrap_or_default();
    if detect::is_archive(&bytes) {
        return packed(label, &name, &bytes, reader, options);
    }
    let input = Input {
        label,
        name: &name,
        on_disk,
        package: None,
        is_json: false,
    };
    Ok(manifest::judge(&input, &bytes, options)
        .into_iter()
        .map(|judged| judged.report)
        .collect())
}

fn packed(
    label: &str,
    file_name: &str,
    head: &[u8],
    rest: impl Read,
    options: &Options<'_>,
) -> io::Result<Vec<Report>> {
    let store = tempfile::tempdir()?;
    let unpacked = archive::unpack(&mut head.chain(rest), store.path(), |rest| {
        let mut spool = tempfile::tempfile()?;
        digest::copy(rest, &mut spool)?;
        spool.rewind().map(|()| spool)
    });
    let unpacked = unpacked.map_err(io::Error::other)?;
    let mut first_name = [0; 3];
    let has_dot_entry = flate2::read::GzDecoder::new(head)
        .read_exact(&mut first_name)
        .is_ok()
        && first_name == *b"./\0";
    let archive = Archive {
        file_name,
        has_dot_entry,
        format: unpacked.format,
        tree: &unpacked.tree,
    };
    Ok(tree(
        label,
        Files::Tree(&unpacked.tree),
        Some(archive),
        options,
    ))
}

/// Judges every manifest and plugin program among `files`, each with the files beside it.
pub(crate) fn tree(
    label: &str,
    files: Files<'_>,
    archive: Option<Archive<'_>>,
    options: &Options<'_>,
) -> Vec<Report> {
    let label_of = |path: &str| {
        if path.is_empty() {
            label.to_owned()
        } else {
            with_slashes(Path::new(label).join(path))
        }
    };
    let Survey {
        candidates: paths,
        unlisted,
        name_faults,
    } = survey(files, options);
    let one = |path: &String| {
        let (label, name) = (label_of(path), relpath::file_name(path));
        let limit = if program::host_of(name, options).is_some() && !is_document(name) {
            program::HEAD_BYTES
        } else {
            MAX_BYTES
        };
        let on_disk = if let Files::Disk(top) = files {
            Some(top.join(path))
        } else {
            None
        };
        let package = Some(Package {
            files,
            dir: relpath::parent(path),
            archive,
        });
        match files.read(path, limit) {
            Ok(bytes) => manifest::judge(
                &Input {
                    label: &label,
                    name,
                    on_disk: on_disk.as_deref(),
                    package,
                    is_json: false,
                },
                &bytes,
                options,
            ),
            Err(error) => vec![unreadable(&label, &error, options).into()],
        }
    };
    let mut judged: Vec<Judged> = parallel::map(&paths, parallel::cores(), one)
        .into_iter()
        .flatten()
        .collect();
    duplicates(&mut judged, options);
    let mut reports: Vec<Report> = judged.into_iter().map(|judged| judged.report).collect();
    reports.extend(
        unlisted
            .iter()
            .map(|(dir, error)| unreadable(&label_of(dir), error, options)),
    );
    if reports.is_empty() {
        let help = "lint looks for plugin.yaml, plugin.json, plugins.yaml, Krew and Restish manifests, \
                    and programs called kubectl-* or restish-*";
        reports.push(failed(
            label,
            Rule::UNKNOWN_FORMAT,
            "it holds no plugin or manifest",
            Some(help.into()),
            options,
        ));
    }
    let unportable = name_faults.iter().map(|fault| {
        let (NameFault::Alike(_, path) | NameFault::Forbidden { path, .. }) = fault;
        let help = Some("rename it, or leave it out of the plugin".to_owned());
        let message = fault.to_string();
        failed(
            &label_of(path),
            Rule::UNPORTABLE_NAME,
            &message,
            help,
            options,
        )
    });
    for report in unportable.filter(|report| !report.diagnostics.is_empty()) {
        match reports.iter_mut().find(|each| each.path == report.path) {
            Some(of_same_file) => of_same_file.diagnostics.extend(report.diagnostics),
            None => reports.push(report),
        }
    }
    reports
}

fn is_document(name: &str) -> bool {
    detect::is_yaml_name(name) || name.ends_with(".json") || name.ends_with(".cbor")
}

/// What a walk through the files finds.
#[derive(Default)]
struct Survey {
    /// The files that may be manifests or plugins.
    candidates: Vec<String>,
    /// The directories that could not be listed.
    unlisted: Vec<(String, io::Error)>,
    name_faults: Vec<NameFault>,
}

/// Hidden entries, `node_modules` and build caches are passed over, but for the names in an archive.
fn survey(files: Files<'_>, options: &Options<'_>) -> Survey {
    let (mut survey, mut pending) = (Survey::default(), vec![String::new()]);
    let mut seen = Vec::new();
    while let Some(dir) = pending.pop() {
        let children = files.children(&dir).unwrap_or_else(|error| {
            survey.unlisted.push((dir.clone(), error));
            Vec::new()
        });
        if !dir.is_empty() && children.iter().any(|(name, _)| name == "CACHEDIR.TAG") {
            continue;
        }
        for (name, is_dir) in &children {
            let path = relpath::join(&dir, name);
            seen.push(path.clone());
            if name.starts_with('.') || name == "node_modules" {
                continue;
            } else if *is_dir {
                pending.push(path);
            } else if (is_document(name) || program::host_of(name, options).is_some())
                && files.is_file(&path)
            {
                survey.candidates.push(path);
            }
        }
    }
    survey.candidates.sort();
    survey.name_faults = match files {
        Files::Disk(_) => names::unportable(seen.iter().map(String::as_str).collect()),
        Files::Tree(tree) => names::unportable(tree.iter().map(|(path, _)| path).collect()),
    };
    survey
}

/// Warns of plugins that a host would find under one name.
fn duplicates(judged: &mut [Judged], options: &Options<'_>) {
    let mut first = HashMap::new();
    for Judged { report, identity } in judged {
        let Some((name, levels)) = identity else {
            continue;
        };
        let root = levels
            .and_then(|levels| Path::new(&report.path).ancestors().nth(levels))
            .map(Path::to_owned);
        let other = first
            .entry((report.host, root, name.clone()))
            .or_insert_with(|| report.path.clone());
        if *other != report.path {
            let message = format!("{other} is also called `{name}`");
            let help = Some("never install both in one plugin directory".to_owned());
            report.diagnostics.splice(
                ..0,
                failed("", Rule::DUPLICATE_NAME, &message, help, options).diagnostics,
            );
        }
    }
}
