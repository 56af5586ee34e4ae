//! `plugset list`

use std::process::ExitCode;

use plugset_manifest::Host;
use plugset_sync::look::drift::Drift;
use plugset_sync::look::inventory::{self, Installed};
use plugset_sync::look::sbom;

use crate::cli::Format;
use crate::context::Context;
use crate::drift;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};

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
    let (json, (set, dirs)) = (!is_sbom && context.json()?, context.set_and_dirs()?);
    let drift = drift::find(context, set.as_ref(), &dirs);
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
        output::print_json(&Listing {
            plugins: &plugins,
            drift: &drift,
        })?;
    } else if plugins.is_empty() {
        context.status(if args.all {
            "No plugin is installed"
        } else {
            "plugset has installed no plugin here; --all shows those of other tools"
        });
    } else {
        let header = ["HOST", "NAME", "VERSION", "PATH", "SET"];
        output::print(&output::table(header, plugins.iter().map(row)))?;
    }
    drift::tell(context, &drift);
    if plugins.iter().any(|plugin| plugin.orphan) {
        context.say(
            Level::Hint,
            "`plugset remove --orphans` removes the plugins whose set is gone",
        );
    }
    Ok(ExitCode::SUCCESS)
}

#[derive(serde::Serialize)]
struct Listing<'a> {
    plugins: &'a [Installed],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    drift: &'a [Drift],
}

fn row(plugin: &Installed) -> [String; 5] {
    let owners = plugin.owners.join(", ");
    let set = match (plugin.managed, plugin.orphan) {
        (false, _) => "(not managed)".to_owned(),
        (true, true) => format!("{owners} (gone)"),
        (true, false) => owners,
    };
    let version = Some(plugin.version.as_str()).filter(|version| !version.is_empty());
    [
        plugin.host.to_string(),
        plugin.name.clone(),
        version.unwrap_or("-").to_owned(),
        plugin.path.display().to_string(),
        set,
    ]
}
