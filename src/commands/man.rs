//! `plugset man`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::CommandFactory;
use plugset_manifest::text;

use crate::cli::Cli;
use crate::context::Context;
use crate::failure::Outcome;
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset man | man -l -
  plugset man ~/.local/share/man/man1")]
pub struct Args {
    /// The directory to write every page to
    dir: Option<PathBuf>,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let json = context.json()?;
    let Some(dir) = &args.dir else {
        let mut page = Vec::new();
        clap_mangen::Man::new(Cli::command()).render(&mut page)?;
        return Ok(
            output::print_document(json, "page", &String::from_utf8_lossy(&page))
                .map(|()| ExitCode::SUCCESS)?,
        );
    };
    fs_err::create_dir_all(dir)?;
    clap_mangen::generate_to(Cli::command(), dir)?;
    context.status(&format!(
        "Wrote the manual pages to {}",
        text::one_line(&dir.to_string_lossy())
    ));
    if json {
        output::print_json(&serde_json::json!({"path": dir.to_string_lossy()}))?;
    }
    Ok(ExitCode::SUCCESS)
}
