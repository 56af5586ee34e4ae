//! `plugset schema`

use std::process::ExitCode;

use crate::context::Context;
use crate::failure::Outcome;
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset schema > plugins.schema.json

Then open plugins.yaml with this line:
  # yaml-language-server: $schema=plugins.schema.json")]
pub struct Args {}

pub fn run(context: &Context, _: &Args) -> Outcome {
    context.json()?;
    output::print_json(&plugset_lint::set_schema())?;
    Ok(ExitCode::SUCCESS)
}
