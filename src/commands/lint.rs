//! `plugset lint`

use std::path::PathBuf;
use std::process::ExitCode;

use plugset_lint::{Linter, Options, Report, Rule, RuleFilter, Totals, UnknownRule, render};
use plugset_manifest::plugin_yaml::Target;
use plugset_manifest::set::hide_logins;
use plugset_manifest::{Host, version};

use crate::cli::Format;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::{hosts, output};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset lint                              Everything below this directory
  plugset lint --strict --helm 4 plugin.yaml
  plugset lint --download ctx.yaml          Also try every archive of a Krew manifest
  plugset lint --format github .            Annotations for GitHub Actions
  ./restish-csv --rsh-plugin-manifest | plugset lint -")]
pub struct Args {
    /// Files, directories or archives; `-` is standard input [default: the set named by -f, else .]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    judging: Judging,
    /// Take the named files for this host's manifests, whatever they look like
    #[arg(long)]
    host: Option<Host>,
    /// Fetch every archive of a Krew manifest, and try its checksum, moves, bin and licence
    #[arg(long)]
    download: bool,
    /// List the rules, and check nothing
    #[arg(long, conflicts_with = "paths")]
    rules: bool,
}

// The flags that `lint` and `pack` share. Clap would make a doc comment their description.
#[derive(Debug, clap::Args)]
pub struct Judging {
    /// Fail on warnings too
    #[arg(long)]
    pub strict: bool,
    /// The Helm to judge for; with both, what only one of them refuses is a warning
    #[arg(long, value_name = "3|4|both", default_value = "both")]
    helm: Target,
    /// The Grafana version to judge for [default: the newest]
    #[arg(long, value_name = "VERSION", value_parser = grafana_version)]
    grafana: Option<String>,

    /// Switch off rules, by id or by group
    #[arg(long, value_name = "RULE", value_delimiter = ',', aliases = ["ignore", "disable"], value_parser = rule_filter)]
    allow: Vec<RuleFilter>,
    /// Start Restish plugins, to check their manifests and commands
    #[arg(long)]
    exec: bool,
    /// The Grafana server that a private signature must cover
    #[arg(long, value_name = "URL")]
    grafana_root_url: Option<String>,
    /// A further OpenPGP key that may sign Grafana plugins
    #[arg(long, value_name = "FILE")]
    grafana_key: Vec<String>,
}

fn grafana_version(text: &str) -> Result<String, &'static str> {
    version::parse(text)
        .map(|_| text.to_owned())
        .ok_or("expected a version such as 11.6.0")
}

fn rule_filter(word: &str) -> Result<RuleFilter, UnknownRule> {
    RuleFilter::parse(word, &hosts::linters())
}

impl Judging {
    pub fn options<'a>(
        &'a self,
        context: &'a Context,
        hosts: &'a [&'static dyn Linter],
    ) -> Options<'a> {
        Options {
            hosts,
            helm: self.helm,
            grafana: self.grafana.as_deref(),
            allow: &self.allow,
            exec: self.exec.then_some(&context.environment),
            grafana_root_url: self.grafana_root_url.as_deref(),
            grafana_keys: &self.grafana_key,
            ..Options::default()
        }
    }
}

/// The diagnostics as text for `stream`, in colour if it takes that.
pub fn text_for(stream: &impl anstream::stream::RawStream, reports: &[Report]) -> String {
    render::text(
        reports,
        anstream::AutoStream::choice(stream) != anstream::ColorChoice::Never,
    )
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let linters = hosts::linters();
    if args.rules {
        let rules = Rule::all(&linters);
        if context.json()? {
            output::print_json(&render::rules_json(&rules))?
        } else {
            output::print(&render::rules_page(&rules))?
        }
        return Ok(ExitCode::SUCCESS);
    }
    let format = context.global.format;
    let render: fn(&[Report]) -> String = match format {
        Format::Text => |reports| text_for(&std::io::stdout(), reports),
        Format::Json => render::json,
        Format::Sarif => |reports| render::sarif(reports, &Rule::all(&hosts::linters())),
        Format::Github => render::github,
        Format::Cyclonedx | Format::Markdown => {
            return Err(Failure::usage(
                "this command's --format is text, json, sarif or github",
            ));
        }
    };
    if args.download && context.global.offline {
        return Err(Failure::usage(
            "--download needs the network, which --offline forbids",
        ));
    }
    if let Some(url) = args
        .paths
        .iter()
        .map(|path| path.to_string_lossy())
        .find(|path| hide_logins(path) != *path)
    {
        return Err(Failure::new(
            "not-a-file",
            format!("{url} is a URL, and lint reads only files and directories"),
        ));
    }
    let client = args.download.then(|| context.client()).transpose()?;
    let platform = (!context.global.platform.is_empty())
        .then(|| context.platform())
        .transpose()?;
    let options = Options {
        host: args.host,
        platform: platform.as_ref(),
        download: client.as_ref(),
        ..args.judging.options(context, &linters)
    };
    let default = [context.global.file.clone().unwrap_or_else(|| ".".into())];
    let reports = plugset_lint::lint(
        if args.paths.is_empty() {
            &default
        } else {
            &args.paths
        },
        &options,
    );
    let totals = Totals::of(&reports);
    if format == Format::Text {
        output::print(&render(&reports))?;
        context.status(&totals.to_string());
    } else {
        output::print_bytes(render(&reports).as_bytes())?;
    }
    Ok(if totals.passes(args.judging.strict) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
