//! `checksums.txt`, which lists the files of every release that was packed into its directory.

use std::path::Path;

use fs_err as fs;
use plugset_manifest::relpath;
use plugset_store::{digest, files};

use crate::pack::{Error, Stage};

const FILE: &str = "checksums.txt";

/// Stages the list: the lines that `output` has already and that still hold, with those of the staged files.
pub(super) fn stage(stage: &mut Stage, output: &Path) -> Result<(), Error> {
    let mut new: Vec<(String, String)> = Vec::new();
    // A signature holds the time, and would make the list differ from run to run.
    for asset in stage
        .assets
        .iter()
        .filter(|asset| asset.path.extension().is_none_or(|ending| ending != "prov"))
    {
        new.push((asset.sha256.clone(), asset.path.display().to_string()));
    }
    let earlier = files::if_found(fs::read(output.join(FILE)))?.unwrap_or_default();
    let mut listed = Vec::new();
    for line in String::from_utf8_lossy(&earlier)
        .lines()
        .filter(|line| !line.trim().is_empty())
    {
        let (sha256, name) = line.split_once(' ').unwrap_or(("", line));
        let name = name.trim_start_matches([' ', '*']).trim_start_matches("./");
        if let Some(at) = new.iter().position(|(_, each)| each == name) {
            listed.push(new.remove(at));
        } else if still_holds(output, name, sha256)
            && !stage
                .assets
                .iter()
                .any(|asset| asset.path == Path::new(name))
        {
            listed.push((sha256.to_owned(), name.to_owned()));
        } else {
            stage.notes.push(format!(
                "{FILE} no longer lists `{name}`, which is gone or has changed"
            ));
        }
    }
    let text: String = listed
        .iter()
        .chain(&new)
        .map(|(sha256, name)| format!("{sha256}  {name}\n"))
        .collect();
    stage.text(FILE, &text, "sha256sum --check")
}

fn still_holds(output: &Path, name: &str, sha256: &str) -> bool {
    let path = output.join(name);
    let is_inside = relpath::clean(name).is_some() && path.starts_with(output);
    if name == FILE || !is_inside || !path.is_file() {
        return false;
    }
    fs::File::open(path)
        .and_then(digest::sha256_of)
        .is_ok_and(|actual| actual.eq_ignore_ascii_case(sha256))
}
