//! Every rule, with its id, its usual severity and what it is about. The ids never change.

use std::str::FromStr;

use plugset_manifest::text;

use crate::Severity;

macro_rules! rules {
    ($($name:ident $id:literal $severity:ident $summary:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
        pub enum Rule {
            $(#[doc = $summary] #[serde(rename = $id)] $name,)*
        }

        impl Rule {
            pub const ALL: &[Self] = &[$(Self::$name),*];

            pub fn id(self) -> &'static str {
                match self { $(Self::$name => $id,)* }
            }

            pub fn severity(self) -> Severity {
                match self { $(Self::$name => Severity::$severity,)* }
            }

            pub fn summary(self) -> &'static str {
                match self { $(Self::$name => $summary,)* }
            }
        }
    };
}

rules! {
    Unreadable "file/unreadable" Error "The file or archive is absent, damaged or over a limit."
    UnknownFormat "file/unknown-format" Error "The input holds nothing that lint knows."
    Syntax "file/syntax" Error "The text is not valid YAML, JSON or CBOR."
    Encoding "file/encoding" Error "The host does not read this encoding or character. A warning where it only garbles the text."
    Trailing "file/trailing-text" Warning "The host never reads what follows the first document. An error in a Restish reply."
    RepeatedKey "file/repeated-key" Warning "A key is given twice, and the host keeps one value."
    KeyCase "file/key-case" Warning "A key is in another case than the published one."
    NotRunnable "file/not-runnable" Error "A program lacks its execute bit or is a Git LFS pointer, or its `#!` line is spoilt by CRLF or a byte-order mark."
    DuplicateName "file/duplicate-name" Warning "Two plugins side by side have one name. Helm then loads no plugin at all, and Grafana only the first."

    HelmV1 "helm/v1" Error "Helm 3 refuses a manifest with `apiVersion`, and loses every other plugin with it."
    HelmUnknownKey "helm/unknown-key" Error "Helm 3 refuses unknown keys, and Helm 4 does in a v1 manifest."
    HelmRepeatedKey "helm/repeated-key" Error "Helm refuses a key that is given twice."
    HelmType "helm/type" Error "A value has a type that Helm cannot decode."
    HelmMissing "helm/missing" Error "A key that Helm needs is missing or empty."
    HelmName "helm/name" Error "The name has other characters than letters, digits, `-` and `_`."
    HelmVersion "helm/version" Error "Helm 4 needs a strict semantic version, with no `v`."
    HelmUnsupported "helm/unsupported" Error "`apiVersion`, `type` or `runtime` has a value that Helm does not know."
    HelmBothForms "helm/both-forms" Error "`command` stands with `platformCommand`, or `hooks` with `platformHooks`. Helm 4 refuses that, and Helm 3 uses only the second."
    HelmMissingFile "helm/missing-file" Error "The program, hook or `plugin.wasm` is not among the plugin's files. A warning if only some platforms lack it."
    HelmArchive "helm/archive" Error "Helm cannot install an archive with this layout, format or entry."
    HelmIgnoredKey "helm/ignored-key" Warning "Helm ignores this key or hook event."
    HelmSchema "helm/schema" Warning "The manifest loads, but breaks the published schema."
    HelmNoCommand "helm/no-command" Warning "There is no command or hook entry for some platform, or no command at all."
    HelmDeadPlatform "helm/dead-platform" Warning "A platform entry can never be picked."
    HelmProtocol "helm/protocol" Warning "A protocol is not a bare lower-case scheme, so no URL matches it."
    HelmLostCommand "helm/lost-command" Warning "Helm 4 drops the command of a plugin that also has downloaders."
    HelmSubcommand "helm/subcommand" Warning "The subcommand is one of Helm's own, or `config.usage` renames it."
    HelmCommand "helm/command" Warning "The command relies on a shell, a relative path or an expansion that Helm does not provide."
    HelmWasm "helm/wasm" Warning "Helm 4 does not support this use of a Wasm plugin."
    HelmDeprecated "helm/deprecated" Note "`useTunnel` has no effect."
    HelmSchemaGap "helm/schema-gap" Note "The manifest is right and the published schema is not."

    LuaManifest "lua/manifest" Error "plugset cannot read the `plugin.yaml` of a Lua plugin."
    LuaSyntax "lua/syntax" Error "A Lua file has a syntax error."
    LuaFunction "lua/missing-function" Error "No global `main` is defined, or no function for a declared hook or downloader."

    KrewType "krew/type" Error "A value has a type that Krew cannot decode."
    KrewMissing "krew/missing" Error "A key that Krew needs is missing or empty."
    KrewKind "krew/kind" Error "`apiVersion` or `kind` is not the one that Krew reads."
    KrewName "krew/name" Error "The name has other characters than letters, digits, `-` and `_`, or is a Windows device."
    KrewVersion "krew/version" Error "The version is not `v` and a strict semantic version."
    KrewShortDescription "krew/short-description" Error "`shortDescription` has a line break."
    KrewUri "krew/uri" Error "`uri` is no HTTP(S) URL, or holds a placeholder that Krew does not fill in."
    KrewChecksum "krew/checksum" Error "`sha256` is not 64 lower-case hex digits, or is not the archive's."
    KrewSelector "krew/selector" Error "The selector is empty, or has a key, operator or value that Krew refuses."
    KrewMove "krew/move" Error "Krew cannot carry out a `files` rule."
    KrewBin "krew/bin" Error "`bin` is outside the plugin, or is not a file once the rules have run."
    KrewDownload "krew/download" Error "With `--download`: the archive cannot be fetched, or Krew cannot unpack it."
    KrewLicense "krew/license" Warning "With `--download`: no licence file is installed, which the index demands."
    KrewFileName "krew/file-name" Warning "The file is not called `<name>.yaml`, which an index demands."
    KrewDeadSelector "krew/dead-selector" Warning "A selector or one of its values matches no platform that the index supports."
    KrewOverlap "krew/overlap" Warning "Two entries match one platform. Krew takes the first, and the index refuses the manifest."
    KrewGlob "krew/glob" Warning "A pattern means something else to Krew than it seems to."
    KrewUrl "krew/url" Warning "A URL is not HTTPS, is incomplete, or has the ending of a format that Krew does not unpack."
    KrewUnknownKey "krew/unknown-key" Warning "Krew ignores this key."
    KrewTruncated "krew/truncated" Note "`krew search` cuts a short description of more than 50 bytes."

    RestishType "restish/type" Error "A value has a type that Restish cannot decode."
    RestishMissing "restish/missing" Error "`name`, `restish_api_version` or `hooks` is missing or empty."
    RestishVersion "restish/protocol-version" Error "Restish does not speak this version of the protocol."
    RestishHook "restish/hook" Error "A hook is not one of the seven."
    RestishFeature "restish/feature" Error "A required feature is one that Restish does not have."
    RestishPairing "restish/pairing" Error "`formatter` and `formatter_names` do not come together, or `loader` and `loader_content_types`."
    RestishName "restish/name" Error "Restish's installer refuses the name. A warning if it has the `restish-` prefix or differs from the file's."
    RestishCommand "restish/command" Error "Restish skips a command whose name is malformed, repeated or built in."
    RestishExec "restish/exec" Error "With `--exec`: the program does not answer as Restish expects."
    RestishLua "restish/lua" Error "The `restish.yaml` of a Lua plugin cannot be used."
    RestishTimeout "restish/timeout" Warning "A timeout looks like seconds, though it counts nanoseconds, or has no effect."
    RestishNoEffect "restish/no-effect" Warning "A key is unknown, or a value is useless or repeated."
    RestishSchema "restish/schema" Warning "The plugin loads, but breaks the published reference."
    RestishNotStarted "restish/not-started" Note "A program's manifest is checked only with `--exec`."

    GrafanaType "grafana/type" Error "A value has a type that Grafana cannot decode, so it skips the plugin."
    GrafanaIdentity "grafana/identity" Error "`id` is missing, or `type` is not app, datasource, panel or renderer."
    GrafanaRole "grafana/role" Error "A role, grant, action or action set stops the plugin from loading."
    GrafanaBackend "grafana/backend" Error "The package has no backend binary that can start. A warning for keys that disagree, or no linux/amd64 build."
    GrafanaAngular "grafana/angular" Error "`module.js` uses Angular, which Grafana 12 refuses."
    GrafanaLayout "grafana/layout" Error "A `dist` directory, a link or the archive's layout hides or breaks the plugin. A warning where only the catalog objects."
    GrafanaSignature "grafana/signature" Error "The signature is invalid, or the files were modified. A note gives the other states."
    GrafanaSchema "grafana/schema" Warning "The plugin loads, but breaks the published schema."
    GrafanaUnknownKey "grafana/unknown-key" Warning "Grafana ignores this key."
    GrafanaId "grafana/id" Warning "The id is not `<organisation>-<name>-<type>`, which the catalog demands."
    GrafanaRange "grafana/range" Warning "`grafanaDependency` is no node-semver range, or admits only one release."
    GrafanaRoute "grafana/route" Warning "A route is hidden by an earlier one, or its method matches no request."
    GrafanaIam "grafana/iam" Warning "A permission of the service account has no action."
    GrafanaExtension "grafana/extension-id" Warning "An extension's id does not start with the plugin's, or has no version."
    GrafanaCatalog "grafana/catalog" Warning "The catalog would not publish this. A note for a missing README or licence."
    GrafanaMissingFile "grafana/missing-file" Warning "`module.js`, a logo, a screenshot or an included file is not in the package."
    GrafanaNested "grafana/nested" Warning "A nested plugin is not in an app, or not listed in its `includes`."
    GrafanaPlaceholder "grafana/placeholder" Warning "`%VERSION%` or `%TODAY%` was left in a package."
    GrafanaSchemaGap "grafana/schema-gap" Note "Grafana accepts this, and some editions of the published schema do not."

    SetInvalid "set/invalid" Error "plugset refuses the set."
    SetMissingPath "set/missing-path" Error "A path that the set names does not exist."
    SetCredentials "set/credentials" Warning "A URL holds a password or token."
    SetInsecure "set/insecure" Warning "A source is fetched over plain HTTP with no `sha256`."
}

impl Rule {
    /// The part of the id before its slash.
    pub fn group(self) -> &'static str {
        self.id().split_once('/').map_or("", |(group, _)| group)
    }
}

/// A rule's id, or a group of them such as `krew`.
#[derive(Clone, Copy, Debug)]
pub struct RuleFilter(&'static str);

impl RuleFilter {
    pub(crate) fn covers(self, rule: Rule) -> bool {
        self.0 == rule.id() || self.0 == rule.group()
    }
}

#[derive(Debug, thiserror::Error)]
#[error("there is no such rule; {}", text::did_you_mean(.0, Rule::ALL.iter().map(|rule| rule.id()))
    .unwrap_or_else(|| "`plugset lint --rules` lists them".into()))]
pub struct UnknownRule(String);

impl FromStr for RuleFilter {
    type Err = UnknownRule;

    fn from_str(word: &str) -> Result<Self, UnknownRule> {
        let mut names = Rule::ALL.iter().flat_map(|rule| [rule.id(), rule.group()]);
        names.find(|name| *name == word.trim()).map(Self).ok_or_else(|| UnknownRule(word.to_owned()))
    }
}
