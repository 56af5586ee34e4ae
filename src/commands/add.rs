//! `plugset add`

use std::path::Path;

use plugset_manifest::set::Spec;
use plugset_sync::edit::Editor;

use super::sync::Options;
use crate::context::Context;
use crate::editing;
use crate::failure::Outcome;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
With no plugins.yaml here, the set is your own, in the configuration directory.

Examples:
  plugset add ctx ns
  plugset add kubectl:tree@0.4.3 grafana:grafana-clock-panel@^2.1
  plugset add helm:https://github.com/databus23/helm-diff
  plugset add restish:github:rest-sh/restish/csv")]
pub struct Args {
    /// NAME, or HOST:NAME, HOST:URL, HOST:PATH or HOST:github:OWNER/REPOSITORY, each with an optional @VERSION
    #[arg(required = true, value_name = "SPEC")]
    specs: Vec<String>,
    #[command(flatten)]
    options: Options,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let specs = args.specs.iter().map(|text| text.parse::<Spec>()).collect::<Result<Vec<_>, _>>()?;
    editing::edit_and_sync(
        context,
        args.options,
        || Ok(Editor::open(&context.set_path())?),
        |engine, editor, _| {
            for spec in specs {
                let entry = engine.entry_for(editor.set(), spec)?;
                editor.add(&editing::rebased(entry, Path::new("."), &editor.set().dir()))?;
            }
            Ok(())
        },
    )
}
