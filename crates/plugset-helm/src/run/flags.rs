//! Helm's global flags, which a plugin gets as variables.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};

use plugset_run::Result;

use crate::RunError;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Takes {
    Text,
    /// Text, added to that of the same flag before.
    List,
    Switch,
    Number,
}

/// Each flag, its variable, and whether Helm withholds it from the plugin.
const FLAGS: [(&str, &str, Takes, bool); 18] = [
    ("-n", "HELM_NAMESPACE", Takes::Text, true),
    ("--namespace", "HELM_NAMESPACE", Takes::Text, true),
    ("--debug", "HELM_DEBUG", Takes::Switch, true),
    ("--kube-context", "HELM_KUBECONTEXT", Takes::Text, true),
    ("--kubeconfig", "KUBECONFIG", Takes::Text, true),
    ("--kube-apiserver", "HELM_KUBEAPISERVER", Takes::Text, true),
    ("--kube-token", "HELM_KUBETOKEN", Takes::Text, true),
    ("--kube-as-user", "HELM_KUBEASUSER", Takes::Text, true),
    ("--kube-as-group", "HELM_KUBEASGROUPS", Takes::List, true),
    ("--kube-ca-file", "HELM_KUBECAFILE", Takes::Text, true),
    (
        "--kube-tls-server-name",
        "HELM_KUBETLS_SERVER_NAME",
        Takes::Text,
        true,
    ),
    (
        "--kube-insecure-skip-tls-verify",
        "HELM_KUBEINSECURE_SKIP_TLS_VERIFY",
        Takes::Switch,
        true,
    ),
    (
        "--registry-config",
        "HELM_REGISTRY_CONFIG",
        Takes::Text,
        true,
    ),
    (
        "--repository-cache",
        "HELM_REPOSITORY_CACHE",
        Takes::Text,
        true,
    ),
    (
        "--repository-config",
        "HELM_REPOSITORY_CONFIG",
        Takes::Text,
        true,
    ),
    ("--content-cache", "HELM_CONTENT_CACHE", Takes::Text, false),
    ("--burst-limit", "HELM_BURST_LIMIT", Takes::Number, false),
    ("--qps", "HELM_QPS", Takes::Number, false),
];

/// A command line, parted into what the variables say and what the plugin gets.
#[derive(Debug, Default)]
pub(super) struct Flags {
    pub variables: BTreeMap<&'static str, OsString>,
    pub args: Vec<OsString>,
}

/// A boolean as Go reads it.
pub(super) fn parse_bool(text: &str) -> Option<bool> {
    match text {
        "1" | "t" | "T" | "true" | "True" | "TRUE" => Some(true),
        "0" | "f" | "F" | "false" | "False" | "FALSE" => Some(false),
        _ => None,
    }
}

impl Flags {
    pub(super) fn parse(line: &[OsString]) -> Result<Self> {
        let (mut flags, mut words, mut after_dashes) = (Self::default(), line.iter(), false);
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            after_dashes |= text == "--";
            let (name, attached) = text
                .split_once('=')
                .map_or((&*text, None), |(name, value)| (name, Some(value)));
            let Some(&(_, variable, takes, withheld)) =
                FLAGS.iter().find(|(flag, ..)| *flag == name)
            else {
                if let Some(namespace) = text.strip_prefix("-n").filter(|_| !after_dashes) {
                    flags.variables.insert("HELM_NAMESPACE", namespace.into());
                }
                flags.args.push(word.clone());
                continue;
            };
            let problem = |problem: &str| RunError::Flag {
                flag: name.to_owned(),
                problem: problem.to_owned(),
            };
            let passed_on = !withheld || (name == "--debug" && attached.is_some());
            let value = match attached {
                Some(value) => Some(OsStr::new(value)),
                None if takes == Takes::Switch => Some(OsStr::new("true")),
                None if passed_on => words.as_slice().first().map(OsString::as_os_str),
                None => Some(
                    words
                        .next()
                        .ok_or_else(|| problem("needs a value"))?
                        .as_os_str(),
                ),
            };
            if passed_on {
                flags.args.push(word.clone());
            }
            match value.filter(|_| !(passed_on && after_dashes)) {
                Some(value) if takes.accepts(value) => flags.set(variable, takes, value),
                Some(_) if !passed_on => return Err(problem("takes true or false").into()),
                _ => {}
            }
        }
        Ok(flags)
    }

    fn set(&mut self, variable: &'static str, takes: Takes, value: &OsStr) {
        match self.variables.get_mut(variable) {
            Some(list) if takes == Takes::List => list.extend([OsStr::new(","), value]),
            _ => drop(self.variables.insert(variable, value.to_owned())),
        }
    }
}

impl Takes {
    fn accepts(self, value: &OsStr) -> bool {
        match self {
            Self::Text | Self::List => true,
            Self::Switch => value.to_str().and_then(parse_bool).is_some(),
            Self::Number => value
                .to_str()
                .is_some_and(|text| text.parse::<f64>().is_ok()),
        }
    }
}
