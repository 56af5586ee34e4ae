//! `plugset search`

use std::process::ExitCode;

use plugset_manifest::Host;

use crate::context::Context;
use crate::failure::Outcome;
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
The best matches come first. A cached index is used until it is six hours old.

Examples:
  plugset search secret
  plugset search grafana:clock
  plugset search kubectl:")]
pub struct Args {
    /// Words that must all match; HOST: before the first limits the search to that host
    #[arg(value_name = "[HOST:]WORD")]
    words: Vec<String>,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.set_or_default()?);
    let (mut words, mut host) = (args.words.clone(), None);
    if let Some((prefix, rest)) = args.words.first().and_then(|first| first.split_once(':')) {
        host = Some(
            prefix
                .parse::<Host>()
                .map_err(|error| crate::failure::Failure::usage(error.to_string()))?,
        );
        words[0] = rest.to_owned();
    }
    let found = context.manager(&set)?.search(&set, host, &words)?;
    if json {
        output::print_json(&serde_json::json!({"plugins": found}))?;
    } else if found.is_empty() {
        context.status("Nothing matches");
    } else {
        let rows = found.into_iter().map(|each| {
            let description = format!(
                "{}{}",
                output::shortened(&each.description, 80),
                if each.available {
                    ""
                } else {
                    " (not for this platform)"
                }
            );
            [
                format!("{}:{}", each.host, each.name),
                each.version,
                description,
            ]
        });
        output::print(&output::table(["PLUGIN", "VERSION", "DESCRIPTION"], rows))?;
    }
    Ok(ExitCode::SUCCESS)
}
