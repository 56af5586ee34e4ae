//! `plugset new`

use std::path::PathBuf;
use std::process::ExitCode;

use plugset_lint::scaffold::{Error, Scaffold, Wish};
use plugset_manifest::{Explain, Host, paths, text};

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::hosts;
use crate::output::{self, Level};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset new helm hello
  plugset new kubectl hello --lua          One plugin for Helm, kubectl and Restish
  plugset new grafana acme-clock-panel     The id's ending gives the type: panel, datasource or app")]
pub struct Args {
    /// kubectl, helm, restish or grafana
    host: Host,
    /// The plugin's name: lower-case letters, digits and `-`
    name: String,
    /// Write it in Lua, as is always done for Windows
    #[arg(long)]
    lua: bool,
    /// The directory to write [default: ./NAME]
    #[arg(long, value_name = "DIR", short_alias = 'o', alias = "output")]
    dir: Option<PathBuf>,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let json = context.json()?;
    let usage = |error: Error| Failure::usage(error.to_string()).with_hint(error.hint());
    let make = |lua| {
        let wish = Wish {
            name: &args.name,
            lua,
            now: context.environment.now(),
        };
        Scaffold::new(hosts::get(args.host), &wish, &hosts::linters())
    };
    // The other scaffolds are shell scripts, where the host has Lua plugins.
    let scaffold = match make(args.lua || context.platform()?.is_windows()) {
        Err(Error::NoLua(_)) if !args.lua => make(false),
        made => made,
    };
    let scaffold = scaffold.map_err(usage)?;
    let dir = args
        .dir
        .clone()
        .unwrap_or_else(|| PathBuf::from(&args.name));
    scaffold.write(&dir)?;
    let files: Vec<String> = scaffold
        .paths()
        .map(|path| dir.join(path).display().to_string())
        .collect();
    if json {
        let path = dir.display().to_string();
        output::print_json(
            &serde_json::json!({ "host": args.host, "name": scaffold.name, "path": path, "files": files }),
        )?;
        return Ok(ExitCode::SUCCESS);
    }
    output::print(
        &files
            .iter()
            .map(|file| format!("{}\n", text::one_line(file)))
            .collect::<String>(),
    )?;
    let spec = format!(
        "{}:{}",
        args.host,
        paths::with_slashes(PathBuf::from(".").join(&dir))
    );
    let spec = text::shell_word(&spec);
    context.say(
        Level::Hint,
        &format!("install {} with `plugset add {spec}`", scaffold.name),
    );
    Ok(ExitCode::SUCCESS)
}
