//! `plugset doctor`

use std::path::PathBuf;
use std::process::ExitCode;

use plugset_manifest::plugin_yaml::Target;
use plugset_manifest::set::Set;
use plugset_manifest::text;
use plugset_sync::{Finding, Inquiry, Severity};
use serde_json::json;

use crate::context::Context;
use crate::failure::Outcome;
use crate::{drift, hints, output};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
It exits with 1 if there is an error. Warnings alone give 0.

Examples:
  plugset doctor
  plugset doctor --helm 4
  plugset doctor --exec --dashboards ./dashboards")]
pub struct Args {
    /// The Helm versions to judge for [default: the set's `helm`, else both]
    #[arg(long, value_name = "3|4|both")]
    helm: Option<Target>,
    /// Also start the backend of each Grafana plugin, to see that it answers
    #[arg(long)]
    exec: bool,
    /// Also name each dashboard in this file or directory that needs a plugin which the set lacks
    #[arg(long, value_name = "PATH")]
    dashboards: Vec<PathBuf>,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.set_or_default()?);
    let manager = context.manager(&set)?;
    let set = Set {
        helm: args.helm.unwrap_or(set.helm),
        ..set
    };
    let inquiry = Inquiry {
        set: &set,
        names: &[],
        starts_backends: args.exec,
        dashboards: &args.dashboards,
    };
    let mut findings = manager.examine(&manager.session_to_read()?, inquiry)?;
    let with_file = Some(&set).filter(|set| set.path.exists());
    findings.extend(
        drift::find(context, with_file, &manager.dirs)
            .into_iter()
            .map(|each| {
                let problem = format!("{}:{}: {}", each.host, each.name, each.problem);
                (
                    each.host,
                    Finding::warning(&each.path, problem, drift::REMEDY),
                )
            }),
    );
    for (_, finding) in &mut findings {
        finding.fix = hints::with_flags(&finding.fix);
    }
    let errors = findings
        .iter()
        .filter(|(_, finding)| finding.severity == Severity::Error)
        .count();
    if json {
        let each = findings.iter().map(|(host, found)| {
            json!({"host": host, "severity": found.severity, "path": found.path.to_string_lossy(), "problem": found.problem, "fix": found.fix, "output": found.output})
        });
        output::print_json(&json!({"findings": each.collect::<Vec<_>>()}))?;
    }
    for (host, finding) in findings.iter().filter(|_| !json) {
        let severity = if finding.severity == Severity::Error {
            "error"
        } else {
            "warning"
        };
        let [path, problem, fix] = [
            &finding.path.to_string_lossy(),
            finding.problem.as_str(),
            &finding.fix,
        ]
        .map(|each| text::one_line(each).into_owned());
        let said: String = (finding.output.iter().flat_map(|output| output.lines()))
            .map(|line| format!("  | {}\n", text::printable(line)))
            .collect();
        output::print(&format!(
            "{severity}: {host}: {path}\n  {problem}\n{said}  fix: {fix}\n"
        ))?;
    }
    context.status(&match findings.len() {
        0 => "No problem found".to_owned(),
        all => format!(
            "{}, {}",
            text::count(errors, "error"),
            text::count(all - errors, "warning")
        ),
    });
    Ok(ExitCode::from(u8::from(errors > 0)))
}
