//! `plugset.host`

use std::ffi::OsString;
use std::rc::Rc;

use mlua::{BString, Lua, Result, Table};
use plugset_manifest::{Environment, Platform, variables};

use super::Setting;
use crate::ClusterFlags;
use crate::kubeconfig::Kubeconfig;
use crate::lua::value;

/// The cluster that the user chose, and the rest of the command line.
#[derive(Debug, Default, PartialEq, Eq)]
struct Choice {
    namespace: Option<String>,
    context: Option<String>,
    kubeconfig: Option<String>,
    args: Vec<OsString>,
}

impl Choice {
    fn of_variables(environment: &Environment, args: &[OsString]) -> Self {
        let text = |variable| environment.text(variable).map(str::to_owned);
        let (namespace, context) = (
            text(&variables::HELM_NAMESPACE),
            text(&variables::HELM_KUBECONTEXT),
        );
        Self {
            namespace,
            context,
            kubeconfig: None,
            args: args.to_vec(),
        }
    }

    fn of_line(line: &[OsString]) -> Self {
        let (mut choice, mut words) = (Self::default(), line.iter());
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            let (name, attached) = text
                .split_once('=')
                .map_or((&*text, None), |(name, value)| (name, Some(value)));
            let (slot, attached) = match name {
                "-n" | "--namespace" => (&mut choice.namespace, attached),
                "--context" | "--kube-context" => (&mut choice.context, attached),
                "--kubeconfig" => (&mut choice.kubeconfig, attached),
                _ if text.starts_with("-n") => (&mut choice.namespace, text.get(2..)),
                _ => {
                    choice.args.push(word.clone());
                    if text == "--" {
                        choice.args.extend(words.by_ref().cloned());
                    }
                    continue;
                }
            };
            match attached
                .map(str::to_owned)
                .or_else(|| Some(words.next()?.to_string_lossy().into_owned()))
            {
                Some(value) => *slot = Some(value).filter(|value| !value.is_empty()),
                None => choice.args.push(word.clone()),
            }
        }
        choice
    }
}

pub(super) fn open(lua: &Lua, setting: &Rc<Setting>) -> Result<Table> {
    let choice = match setting.caller.cluster_flags {
        ClusterFlags::InVariables => Choice::of_variables(&setting.environment, &setting.args),
        ClusterFlags::None => Choice {
            args: setting.args.clone(),
            ..Choice::default()
        },
        ClusterFlags::OnTheLine => Choice::of_line(&setting.args),
    };
    let kubeconfig = Kubeconfig::load(
        &setting.environment,
        choice.kubeconfig.as_deref().map(AsRef::as_ref),
    );
    let (context, platform) = (choice.context.as_deref(), Platform::current());
    let table = lua.create_table_from([
        ("name", setting.caller.name),
        ("plugin", &setting.manifest.name),
        ("version", &setting.manifest.version),
        (
            "namespace",
            choice
                .namespace
                .as_deref()
                .unwrap_or_else(|| kubeconfig.namespace(context)),
        ),
        ("os", &platform.os),
        ("arch", &platform.arch),
    ])?;
    table.set("context", context.or_else(|| kubeconfig.current_context()))?;
    table.set("dir", setting.dir.as_path())?;
    table.set("restricted", setting.limits.grants.is_some())?;
    table.set(
        "args",
        value::list(
            lua,
            choice
                .args
                .iter()
                .map(|arg| BString::from(arg.as_encoded_bytes())),
        )?,
    )?;
    Ok(table)
}
