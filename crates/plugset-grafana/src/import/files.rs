//! Finds an operator's files, and tells by their content what they are.

use std::path::{Path, PathBuf};

use plugset_lint::input::is_yaml_name;
use plugset_manifest::Error;
use plugset_manifest::doc::{self, Document, Source};
use plugset_store::files;
use plugset_sync::Result;

use super::deployment::Deployment;
use super::{Mentions, dockerfile, shell};

/// Dashboards may be far larger than any manifest.
const MAX_BYTES: usize = 32 << 20;
const ENDINGS: [&str; 5] = [".json", ".yaml", ".yml", ".ini", ".env"];
/// A file in a directory that has none of these is not Grafana's, so it need not parse.
const SIGNS: [&str; 5] = ["\"panels\"", "\"rows\"", "vizConfig", "GF_", "datasources:"];

/// What each file at or below `path` says, if it says anything. A file that is named has to parse.
pub(crate) fn read(path: &Path) -> Result<Vec<(PathBuf, Mentions)>> {
    let mut all = Vec::new();
    if path.is_dir() {
        for file in candidates(path)? {
            let mentions = read_found(&file);
            all.push((file, mentions));
        }
    } else {
        all.push((path.to_owned(), parse(path, text_of(path)?)?));
    }
    all.retain(|(_, mentions)| !mentions.is_empty());
    Ok(all)
}

fn read_found(file: &Path) -> Mentions {
    let unread = |error: Error| Mentions {
        unread: vec![match error.position {
            Some(at) => format!("line {} cannot be read: {}", at.line, error.message),
            None => error.message,
        }],
        ..Mentions::default()
    };
    let source = match text_of(file) {
        Ok(source) => source,
        Err(error) => return unread(error),
    };
    let matters = SIGNS.iter().any(|sign| source.text.contains(sign));
    match parse(file, source) {
        Err(error) if matters => unread(error),
        parsed => parsed.unwrap_or_default(),
    }
}

pub(super) fn text_of(path: &Path) -> Result<Source, Error> {
    let bytes = doc::read_limited(path, MAX_BYTES)?;
    Source::decode(&path.display().to_string(), &bytes, MAX_BYTES)
}

/// Links to files count, as a mounted ConfigMap has nothing else. Hidden directories do not.
fn candidates(top: &Path) -> Result<Vec<PathBuf>> {
    let (mut found, mut pending) = (Vec::new(), vec![top.to_owned()]);
    while let Some(dir) = pending.pop() {
        for path in files::children(&dir)? {
            let name = files::name_of(&path).to_lowercase();
            let may_be_read = ENDINGS.iter().any(|ending| name.ends_with(ending))
                || name.contains("dockerfile")
                || name.contains("containerfile");
            if files::is_real_dir(&path) && !name.starts_with('.') && name != "node_modules" {
                pending.push(path);
            } else if may_be_read && path.is_file() {
                found.push(path);
            }
        }
    }
    found.sort();
    Ok(found)
}

fn parse(path: &Path, source: Source) -> Result<Mentions, Error> {
    let mut mentions = Mentions::default();
    let mut lines = source.text.lines().map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with(['#', ';']));
    let first = first.unwrap_or_default();
    if dockerfile::opens_with(first) {
        dockerfile::read(&source.text, &mut mentions);
    } else if source
        .text
        .lines()
        .any(|line| line.starts_with("[plugins]"))
    {
        mentions.add_ini(&source.text);
    } else if shell::assignment(first).is_some() {
        for (name, value) in shell::env_file(&source.text) {
            mentions.add_variable(&name, &value);
        }
    } else {
        let name = files::name_of(path);
        let is_json =
            name.ends_with(".json") || (first.starts_with(['{', '[']) && !is_yaml_name(&name));
        let roots = if is_json {
            vec![Document::from_json(source)?.root]
        } else {
            Document::yaml_stream(&source)?
        };
        let mut deployment = Deployment::new(path, &mut mentions);
        roots.iter().for_each(|root| deployment.read(root));
    }
    Ok(mentions)
}
