//! Puts a plugin in a form that every Helm of the `helm:` setting loads whole.

use plugset_manifest::doc::{Document, Node, to_yaml};
use plugset_manifest::plugin_yaml::{
    Downloader, Getter, Hook, Kind, Legacy, Major, Manifest, PlatformCommand, Target,
    is_valid_name, select,
};
use plugset_manifest::{Explain, Platform, version};
use plugset_sync::HostError;

use super::refusals;

/// The manifests to install.
#[derive(Debug, PartialEq, Eq)]
pub struct Forms {
    /// The name in the installed manifest.
    pub name: String,
    /// A replacement for `plugin.yaml`, or `None` when the author's file serves.
    pub main: Option<String>,
    /// The name and manifest of a second plugin that holds the downloaders, because Helm 4 drops
    /// the command of a plugin that has both.
    pub downloader: Option<(String, String)>,
}

/// A plugin that has no form for the `helm:` setting.
#[derive(Debug, thiserror::Error)]
pub enum NoForm {
    #[error("it is {what}, which Helm 3 cannot load, and the set has `helm: {}`", target.as_str())]
    NeedsHelm4 { what: &'static str, target: Target },
    #[error("{major} would refuse its manifest: {reason}")]
    Refused { major: Major, reason: String },
}

impl Explain for NoForm {
    fn code(&self) -> &'static str {
        match self {
            Self::NeedsHelm4 { .. } => "needs-helm-4",
            Self::Refused { .. } => "manifest-refused",
        }
    }

    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::NeedsHelm4 { .. } => {
                "put `helm: 4` in the set if only Helm 4 uses this directory".to_owned()
            }
            Self::Refused { .. } => {
                "check the set's `helm:` setting; to see every fault, lint the plugin's directory"
                    .to_owned()
            }
        })
    }
}

/// Whether stock Helm, reading `document` literally, does what `manifest` says on `platform`.
fn serves_as_written(
    manifest: &Manifest,
    document: &Document,
    target: Target,
    platform: &Platform,
) -> bool {
    let root = &document.root;
    let loads = target
        .majors()
        .iter()
        .all(|major| refusals(document, *major).is_empty());
    if !loads || manifest.v1 {
        return loads;
    }
    let list = |node: &'_ Node, key| {
        node.get_any_case(key)
            .map_or(Vec::new(), |list| list.items().to_vec())
    };
    let read_leniently = (root.get_any_case("command").is_some()
        && !list(root, "platformCommand").is_empty())
        || (!manifest.shell_hooks.is_empty() && !manifest.platform_hooks.is_empty())
        || (platform.arch == "386" && document.source.text.contains("i386"))
        || (list(root, "downloaders")
            .iter()
            .flat_map(|each| list(each, "protocols")))
        .any(|protocol| protocol.as_text().is_some_and(|text| text.ends_with("://")))
        || (manifest.getters.iter().flat_map(|getter| &getter.commands))
            .any(|each| in_plugin_dir(&each.command).is_some());
    let case_matters = document.decode().is_ok_and(|exact: Legacy| {
        to_yaml(&exact)
            != document
                .decode_like_go()
                .map_or(String::new(), |loose: Legacy| to_yaml(&loose))
    });
    !read_leniently && !needs_split(manifest, target) && (target == Target::Three || !case_matters)
}

fn needs_split(manifest: &Manifest, target: Target) -> bool {
    target != Target::Three && !manifest.commands.is_empty() && !manifest.getters.is_empty()
}

/// Helm joins a downloader's command onto the plugin's directory, so this prefix would be doubled.
pub(crate) fn in_plugin_dir(command: &str) -> Option<&str> {
    command
        .strip_prefix("$HELM_PLUGIN_DIR/")
        .or_else(|| command.strip_prefix("${HELM_PLUGIN_DIR}/"))
}

/// The manifests to install for a plugin whose own file is `document`.
pub fn forms(
    manifest: &Manifest,
    document: &Document,
    target: Target,
    platform: &Platform,
) -> Result<Forms, NoForm> {
    if serves_as_written(manifest, document, target, platform) {
        return Ok(Forms {
            name: manifest.name.clone(),
            main: None,
            downloader: None,
        });
    }
    if target == Target::Four && (manifest.kind == Kind::PostRenderer || manifest.wasm.is_some()) {
        let reason = refusals(document, Major::Four)
            .into_iter()
            .map(|each| each.message)
            .collect::<Vec<_>>()
            .join("; ");
        return Err(NoForm::Refused {
            major: Major::Four,
            reason,
        });
    }
    legacy_forms(manifest, target, platform)
}

/// The plugin written as legacy manifests, whatever its own file is.
pub fn legacy_forms(
    manifest: &Manifest,
    target: Target,
    platform: &Platform,
) -> Result<Forms, NoForm> {
    let needs_helm_4 = |what| NoForm::NeedsHelm4 { what, target };
    if manifest.kind == Kind::PostRenderer {
        return Err(needs_helm_4("a post-renderer plugin"));
    }
    if manifest.wasm.is_some() {
        return Err(needs_helm_4("a Wasm plugin"));
    }
    let renamed = manifest.kind == Kind::Command && is_valid_name(&manifest.subcommand);
    let name = if renamed {
        &manifest.subcommand
    } else {
        &manifest.name
    };
    let downloaders = (manifest.getters.iter())
        .filter(|getter| !getter.protocols.is_empty())
        .filter_map(|getter| Some(downloader(getter, select(&getter.commands, platform)?)))
        .collect::<Option<Vec<_>>>()
        .ok_or_else(|| needs_helm_4("a getter with a space inside an argument"))?;
    let identity = Legacy {
        name: name.clone(),
        version: strict_version(manifest),
        usage: manifest.short_help.clone(),
        description: if manifest.long_help.is_empty() {
            manifest.short_help.clone()
        } else {
            manifest.long_help.clone()
        },
        ..Legacy::default()
    };
    let mut main = Legacy {
        ignore_flags: manifest.ignore_flags,
        ..identity.clone()
    };
    match manifest.commands.as_slice() {
        [only] if *only == PlatformCommand::anywhere(&only.command) => {
            main.command.clone_from(&only.command)
        }
        commands => main.platform_command = commands.to_vec(),
    }
    copy_hooks(manifest, &mut main, platform);
    let mut forms = Forms {
        name: name.clone(),
        main: None,
        downloader: None,
    };
    if needs_split(manifest, target) && !downloaders.is_empty() {
        let name = format!("{name}-downloader");
        forms.downloader = Some((
            name.clone(),
            render(&Legacy {
                name,
                downloaders,
                ..identity
            }),
        ));
    } else {
        main.downloaders = downloaders;
    }
    forms.main = Some(render(&main));
    Ok(forms)
}

/// The version as Helm 4 demands it, or none.
fn strict_version(manifest: &Manifest) -> String {
    match version::without_v(&manifest.version) {
        bare if semver::Version::parse(bare).is_ok() => bare.to_owned(),
        bare => version::parse(bare)
            .map(|version| version.to_string())
            .unwrap_or_default(),
    }
}

/// Helm 4 refuses `hooks` beside `platformHooks`, and only a shell string keeps a script's own variables.
/// So this platform's hooks all become strings, unless it has no shell to rely on.
fn copy_hooks(manifest: &Manifest, legacy: &mut Legacy, platform: &Platform) {
    if platform.is_windows() && manifest.shell_hooks.is_empty() {
        legacy.platform_hooks = manifest.platform_hooks.clone();
        return;
    }
    let script = |event: &String| match manifest.hook(event, platform)? {
        Hook::Shell(script) => Some((event.clone(), script.to_owned())),
        Hook::Command(entry) => Some((event.clone(), shell_line(entry))),
    };
    legacy.hooks = manifest
        .shell_hooks
        .keys()
        .chain(manifest.platform_hooks.keys())
        .filter_map(script)
        .collect();
}

/// The entry for `sh -c`. As in Helm, variables are expanded and nothing else is.
fn shell_line(entry: &PlatformCommand) -> String {
    let quote = |word: &str| {
        let escaped = word
            .replace('\\', r"\\")
            .replace('"', "\\\"")
            .replace('`', r"\`")
            .replace("$(", r"\$(");
        format!("\"{escaped}\"")
    };
    entry
        .command
        .split(' ')
        .chain(entry.args.iter().map(String::as_str))
        .map(quote)
        .collect::<Vec<_>>()
        .join(" ")
}

/// A legacy downloader is one string that Helm splits at spaces, so some arguments do not fit.
fn downloader(getter: &Getter, chosen: &PlatformCommand) -> Option<Downloader> {
    let program = in_plugin_dir(&chosen.command).unwrap_or(&chosen.command);
    let words: Vec<&str> = std::iter::once(program)
        .chain(chosen.args.iter().map(String::as_str))
        .collect();
    (!chosen.args.iter().any(|arg| arg.contains(' '))).then(|| Downloader {
        command: words.join(" "),
        protocols: getter.protocols.clone(),
    })
}

/// Plugins' scripts often cut their version out of the file at its double quotes.
fn render(legacy: &Legacy) -> String {
    let bare = format!("\nversion: {}\n", legacy.version);
    to_yaml(legacy).replacen(&bare, &format!("\nversion: \"{}\"\n", legacy.version), 1)
}

impl HostError for NoForm {
    fn is_trouble_at_source(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn forms(text: &str, target: Target) -> Result<Forms, NoForm> {
        let document = Document::yaml("plugin.yaml", text.as_bytes()).unwrap();
        super::forms(
            &Manifest::parse(&document).unwrap(),
            &document,
            target,
            &Platform::new("linux", "amd64"),
        )
    }

    #[test]
    fn a_manifest_that_both_load_is_kept() {
        assert_eq!(
            forms("name: a\nuseTunnel: true\ncommand: x\n", Target::Both)
                .unwrap()
                .main,
            None
        );
    }

    #[test]
    fn command_becomes_the_fallback_entry() {
        let text = "name: a\nversion: v1.2.0\nhomepage: h\ncommand: x\nplatformCommand: [{os: windows, command: w}]\n";
        let expected = "name: a\nversion: \"1.2.0\"\nplatformCommand:\n  - os: windows\n    command: w\n  - command: x\n";
        assert_eq!(
            forms(text, Target::Both).unwrap().main.as_deref(),
            Some(expected)
        );
    }

    #[test]
    fn a_command_with_downloaders_is_split_for_helm_4() {
        let text = "name: a\ncommand: x\ndownloaders: [{command: get.sh, protocols: [s3]}]\n";
        assert_eq!(forms(text, Target::Three).unwrap().main, None);
        let split = forms(text, Target::Both).unwrap();
        assert_eq!(split.main.as_deref(), Some("name: a\ncommand: x\n"));
        let second =
            "name: a-downloader\ndownloaders:\n  - command: get.sh\n    protocols:\n      - s3\n";
        assert_eq!(
            split.downloader,
            Some(("a-downloader".to_owned(), second.to_owned()))
        );
    }

    #[test]
    fn keys_in_another_case_are_rewritten_for_helm_4() {
        assert_eq!(
            forms("name: a\nCommand: x\n", Target::Both)
                .unwrap()
                .main
                .as_deref(),
            Some("name: a\ncommand: x\n")
        );
    }

    #[test]
    fn both_hook_forms_become_shell_strings_that_keep_their_meaning() {
        let text = "name: a\nhooks: {delete: 'x=1; echo $x'}\nplatformHooks:\n  install: [{command: $D/i now, args: ['a \"b\" $(c)']}]\n";
        let written = forms(text, Target::Both).unwrap().main.unwrap();
        let manifest =
            Manifest::parse(&Document::yaml("plugin.yaml", written.as_bytes()).unwrap()).unwrap();
        assert_eq!(manifest.shell_hooks["delete"], "x=1; echo $x");
        assert_eq!(
            manifest.shell_hooks["install"],
            r#""$D/i" "now" "a \"b\" \$(c)""#
        );
        assert!(manifest.platform_hooks.is_empty());
    }

    #[test]
    fn a_post_renderer_needs_helm_4() {
        let text =
            "apiVersion: v1\ntype: postrenderer/v1\nname: a\nversion: 1.0.0\nruntime: subprocess\n";
        assert_eq!(forms(text, Target::Four).unwrap().main, None);
        assert!(
            forms(text, Target::Both)
                .unwrap_err()
                .to_string()
                .contains("`helm: both`")
        );
    }
}
