//! Reads Helm's plugins directory, whoever filled it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use plugset_manifest::doc::{Document, Node};
use plugset_manifest::helm::{self, MANIFEST_FILE, Major, Manifest};
use plugset_manifest::set::{Entry, Source, UrlKind, strip_credentials};
use plugset_manifest::{Host, text, version};
use plugset_store::{files, git};

use crate::doctor::Finding;
use crate::hosts::Found;
use crate::{Engine, Result};

/// The file of the plugin's own that a command starts, if it starts one.
pub(super) fn program_in_plugin(command: &str) -> Option<&str> {
    let program = command.split(' ').next()?;
    program.strip_prefix("$HELM_PLUGIN_DIR/").or_else(|| program.strip_prefix("${HELM_PLUGIN_DIR}/"))
}

pub(super) fn discover(dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
    let read = |path: &PathBuf| {
        let home = Some(files::name_of(path)).filter(|home| !skip(home))?;
        let document = Document::read_yaml(&path.join(MANIFEST_FILE)).ok()?;
        let text = |key| document.root.get_any_case(key).and_then(Node::as_text);
        Some(Found::at(home, text("name")?, text("version").unwrap_or_default()))
    };
    Ok(files::children(dir)?.iter().filter_map(read).collect())
}

pub(super) fn trace(dir: &Path, found: &Found) -> Result<Entry, String> {
    let path = dir.join(&found.home);
    let entry = |source, version| Entry { version, ..Entry::new(Host::Helm, None, source) };
    if path.is_symlink() {
        let target = path.canonicalize().map_err(|error| error.to_string())?;
        return Ok(entry(Source::Path(target.to_string_lossy().into_owned()), None));
    }
    let ask = |args: &[&str]| {
        let answer = git::run(git::command(&path.join(".git")).args(args), "read the checkout").ok()?;
        Some(answer.trim().to_owned()).filter(|answer| !answer.is_empty())
    };
    let origin = ask(&["config", "--get", "remote.origin.url"])
        .ok_or("it is not a git checkout, and Helm keeps no record of where an archive came from")?;
    let url = if UrlKind::of(&origin).is_some() { strip_credentials(&origin) } else { format!("file://{origin}") };
    let tags = ask(&["tag", "--points-at", "HEAD"]).unwrap_or_default();
    let tags: Vec<&str> = tags.lines().collect();
    let tag = version::pick(Some(&found.version), &tags, |tag| tag).or_else(|| version::pick(None, &tags, |tag| tag));
    let pin =
        tag.map(|tag| (*tag).to_owned()).or_else(|| ask(&["rev-parse", "HEAD"])).ok_or("its checkout has no commit")?;
    Ok(entry(Source::Url(url), Some(pin)))
}

pub(super) fn examine(engine: &Engine<'_>, target: helm::Target) -> Result<Vec<Finding>> {
    let dirs = engine.dirs.helm_plugin_dirs();
    let mut findings = Vec::new();
    if let (Some(first), Some("1")) = (dirs.first(), std::env::var("HELM_NO_PLUGINS").ok().as_deref()) {
        findings.push(Finding::error(first, "HELM_NO_PLUGINS=1 hides every plugin command", "unset HELM_NO_PLUGINS"));
    }
    if let [first, _, ..] = dirs.as_slice() {
        findings.push(Finding::warning(
            first,
            "HELM_PLUGINS is a list, which disables downloaders in Helm 4",
            "keep the plugins in one directory",
        ));
    }
    let mut seen: HashMap<String, PathBuf> = HashMap::new();
    for path in dirs.iter().map(|dir| files::children(dir)).collect::<Result<Vec<_>, _>>()?.concat() {
        if path.is_symlink() && !path.exists() {
            findings.extend(Finding::of_program(&path));
        }
        let Some(manifest) = examine_manifest(&path.join(MANIFEST_FILE), target, &mut findings) else { continue };
        examine_commands(engine, &path, &manifest, target, &mut findings);
        match seen.insert(manifest.name.clone(), path.clone()) {
            Some(other) if other.parent() == path.parent() => findings.push(Finding::error(
                &path,
                format!(
                    "the name `{}` is also used by {}, and with a duplicate name Helm loads no plugin at all",
                    manifest.name,
                    other.display()
                ),
                "delete one of the two directories",
            )),
            Some(other) => findings.push(Finding::error(
                &path,
                format!("it is shadowed by {}", other.display()),
                "delete one of the two directories",
            )),
            None => {}
        }
    }
    Ok(findings)
}

fn examine_manifest(file: &Path, target: helm::Target, findings: &mut Vec<Finding>) -> Option<Manifest> {
    let fix = "put the plugin in the set, which installs a form that loads, or delete its directory";
    let effect = |major| {
        if major == Major::Three { "which disables every plugin in Helm 3" } else { "so Helm 4 skips the plugin" }
    };
    let document = match file.exists().then(|| Document::read_yaml(file))? {
        Ok(document) => document,
        Err(error) => {
            findings.push(Finding::error(
                file,
                format!("it cannot be read, {}: {}", effect(target.majors()[0]), error.message),
                fix,
            ));
            return None;
        }
    };
    for major in target.majors() {
        if let Some(refusal) = helm::refusals(&document, *major).first() {
            let line = document.source.position(refusal.span.start).line;
            findings.push(Finding::error(
                file,
                format!("line {line} is refused, {}: {}", effect(*major), refusal.message),
                fix,
            ));
        }
    }
    Manifest::parse(&document).ok()
}

fn examine_commands(
    engine: &Engine<'_>,
    dir: &Path,
    manifest: &Manifest,
    target: helm::Target,
    findings: &mut Vec<Finding>,
) {
    let chosen = helm::select(&manifest.commands, &engine.platform);
    let getters = manifest
        .getters
        .iter()
        .filter_map(|getter| helm::select(&getter.commands, &engine.platform)?.command.split(' ').next());
    for program in chosen
        .and_then(|each| program_in_plugin(&each.command))
        .into_iter()
        .chain(getters)
        .filter(|program| !program.contains('$'))
    {
        findings.extend(Finding::of_program(&dir.join(program)));
    }
    if manifest.wasm.is_some() && !dir.join("plugin.wasm").is_file() {
        findings.push(Finding::error(dir, "it is a Wasm plugin, and has no plugin.wasm", Finding::REINSTALL));
    }
    if manifest.commands.is_empty() {
        return;
    }
    if chosen.is_none() {
        findings.push(Finding::error(
            dir,
            format!("it has no command for {}", engine.platform),
            "use a version that supports this platform",
        ));
    }
    if manifest.is_hidden_by_built_in() {
        let problem = format!(
            "it is shadowed by Helm's own `{}` command, and Helm 4 then drops the plugins after it",
            manifest.subcommand
        );
        let is_last = files::name_of(dir).starts_with('~');
        let spec = text::shell_word(&format!("helm:{}", manifest.name));
        let fix =
            format!("start it with `plugset run {spec}`, and keep its directory last by starting its name with `~`");
        findings.push(if is_last || target == helm::Target::Three {
            Finding::warning(dir, problem, fix)
        } else {
            Finding::error(dir, problem, fix)
        });
    }
    if !manifest.getters.is_empty() && target != helm::Target::Three {
        let problem = "it has a command and downloaders, and Helm 4 drops the command";
        findings.push(Finding::warning(dir, problem, "put the plugin in the set, which installs it as two"));
    }
}
