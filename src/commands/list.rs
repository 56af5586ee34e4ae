//! `plugset list`

use std::process::ExitCode;

use plugset_manifest::Host;
use plugset_sync::look::{inventory, sbom};

use crate::cli::Format;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset list
  plugset list --all --format json
  plugset list --format cyclonedx > plugins.cdx.json")]
pub struct Args {
    /// Also show the plugins that other tools installed
    #[arg(long)]
    all: bool,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let is_sbom = context.global.format == Format::Cyclonedx;
    let (json, dirs) = (!is_sbom && context.json()?, context.dirs()?);
    let damaged = || {
        Failure::new("damaged-records", "plugset's records are damaged").with_hint(
            "`plugset sync` rebuilds them; `plugset list --all` does without them".to_owned(),
        )
    };
    let plugins = if args.all {
        context.manager_in(dirs)?.installed(Host::all())?
    } else {
        inventory::managed(&dirs)?.ok_or_else(damaged)?
    };
    if is_sbom {
        output::print_json(&sbom::cyclonedx(&plugins))?;
    } else if json {
        output::print_json(&std::collections::BTreeMap::from([("plugins", plugins)]))?;
    } else if plugins.is_empty() {
        context.status(if args.all {
            "No plugin is installed"
        } else {
            "plugset has installed no plugin here; --all shows those of other tools"
        });
    } else {
        let rows = plugins.iter().map(|each| {
            let path = format!(
                "{}{}",
                each.path.display(),
                if each.managed { "" } else { "  (not managed)" }
            );
            [
                each.host.to_string(),
                each.name.clone(),
                if each.version.is_empty() {
                    "-".to_owned()
                } else {
                    each.version.clone()
                },
                path,
            ]
        });
        output::print(&output::table(["HOST", "NAME", "VERSION", "PATH"], rows))?;
    }
    Ok(ExitCode::SUCCESS)
}
