//! Tries each entry of a manifest on its archive, as an install would.

use std::collections::{BTreeSet, HashMap};

use plugset_lint::check::{Check, Lookup};
use plugset_lint::input::Files;
use plugset_lint::program::Program;
use plugset_manifest::doc::Node;
use plugset_manifest::download::Move;
use plugset_manifest::{Explain, relpath, text};
use plugset_store::archive::{Format, Unpacked};
use plugset_store::cache::Cache;
use plugset_store::http::{Client, Request};
use plugset_store::{parallel, tree};

use crate::lint::rules;
use crate::moves;

const PARALLEL_DOWNLOADS: usize = 4;
const LICENSE_FILES: [&str; 8] = [
    "license",
    "license.txt",
    "license.md",
    "licenses",
    "licenses.txt",
    "licenses.md",
    "copying",
    "copying.txt",
];

/// Fetches every archive anew: a cached copy would not show that a URL has gone or changed.
pub(super) fn download(platforms: &[Node], client: &Client, check: &mut Check) {
    let uris = platforms.iter().map(|platform| platform.word("uri"));
    let uris = uris.filter(|uri| super::web_url(uri).is_some() && !uri.contains('{'));
    let uris: Vec<&str> = uris.collect::<BTreeSet<_>>().into_iter().collect();
    let fetch = |uri: &&str| -> plugset_store::Result<_> {
        let cache = Cache::temporary()?;
        let (mut download, _) = client
            .download(Request {
                mirrored: false,
                ..Request::get(uri)
            })?
            .into_file()?;
        let (sha256, unpacked) = cache.add_archive("the download", &mut download, None)?;
        Ok((sha256, unpacked, cache))
    };
    let fetched: HashMap<_, _> = uris
        .iter()
        .copied()
        .zip(parallel::map(&uris, PARALLEL_DOWNLOADS, fetch))
        .collect();
    for platform in platforms {
        let at = |key| platform.field(key).unwrap_or(platform);
        match fetched.get(platform.word("uri")) {
            Some(Ok((actual, unpacked, _))) => {
                if text::parse_sha256(platform.word("sha256")).as_ref() != Some(actual) {
                    check
                        .report(
                            rules::CHECKSUM,
                            at("sha256"),
                            "the archive has another checksum",
                        )
                        .help(format!("if it is the right archive, write `{actual}`"));
                }
                check_archive(platform, platform.word("bin"), unpacked, check);
            }
            Some(Err(error)) => {
                check
                    .report(rules::DOWNLOAD, at("uri"), error.to_string())
                    .maybe_help(error.hint());
            }
            None => {}
        }
    }
}

/// Applies the entry's `files` to the archive, and looks for `bin` and a licence in the result.
pub(crate) fn check_archive(platform: &Node, bin: &str, unpacked: &Unpacked, check: &mut Check) {
    let at = |key| platform.field(key).unwrap_or(platform);
    let link = unpacked
        .tree
        .iter()
        .find(|(_, node)| matches!(node, tree::Node::Link(_)))
        .map(|(path, _)| path);
    match (unpacked.format, link) {
        (Format::TarGz, Some(path)) => {
            check.report(
                rules::DOWNLOAD,
                at("uri"),
                format!("Krew refuses a tar that holds a link, such as `{path}`"),
            );
        }
        (Format::TarGz | Format::Zip, _) => {}
        _ => {
            check.report(
                rules::DOWNLOAD,
                at("uri"),
                "Krew unpacks only tar.gz and zip archives",
            );
            return;
        }
    }
    let rule = |node: &Node| Move {
        from: node.word("from").to_owned(),
        to: node.text("to").map(|(_, to)| to.to_owned()),
    };
    let rules: Option<Vec<Move>> = platform
        .field("files")
        .map(|files| files.items().iter().map(rule).collect());
    let moved = match moves::apply(unpacked.tree.clone(), rules.as_deref()) {
        Ok(moved) => moved,
        Err(error) => {
            check.report(rules::MOVE, at("files"), error.to_string());
            return;
        }
    };
    for construct in &moved.beyond_krew {
        check.report(
            rules::MOVE,
            at("files"),
            format!("only plugset can install this: Krew fails on {construct}"),
        );
    }
    let names = || moved.tree.files().map(|(path, _)| path);
    let bin = relpath::clean(bin).unwrap_or_default();
    if moved.tree.file(&bin).is_none() {
        let installed: Vec<&str> = names().collect();
        check
            .report(
                rules::BIN,
                at("bin"),
                format!("there is no file `{bin}` once the rules have run"),
            )
            .help(format!(
                "the installed files are {}",
                text::list_some(&installed, 8)
            ));
    } else if !bin.ends_with(".exe") && !is_for_windows_only(platform) {
        Program {
            files: Files::Tree(&moved.tree),
            path: &bin,
            name: &bin,
        }
        .check(None, at("bin"), check);
    }
    if !names()
        .any(|path| LICENSE_FILES.contains(&relpath::file_name(path).to_lowercase().as_str()))
    {
        check
            .report(rules::LICENSE, at("files"), "no licence file is installed")
            .help("ship a LICENSE, and move it too");
    }
}

fn is_for_windows_only(platform: &Node) -> bool {
    platform.field("selector").field("matchLabels").word("os") == "windows"
}
