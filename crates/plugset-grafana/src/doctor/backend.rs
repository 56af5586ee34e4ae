//! Starts a plugin's backend as Grafana does, waits for its handshake, and stops it.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use plugset_lint::input::Files;
use plugset_manifest::variables::PATH;
use plugset_manifest::{Environment, text};
use plugset_run::process::{self, Child, Tail};
use plugset_store::{interrupt, parallel, scan};
use plugset_sync::{Engine, Finding, Inquiry, Result};

use crate::found::Plugin;
use crate::signature::{self, SIGNATURE_FILE};
use crate::variables::PLUGSET_BACKEND_TIMEOUT;

/// Without the first, a backend only says that it is a plugin, and ends.
const HANDSHAKE_VARIABLES: [(&str, &str); 2] = [
    ("grafana_plugin_type", "datasource"),
    ("PLUGIN_PROTOCOL_VERSIONS", "2"),
];
const DEFAULT_SECONDS: u32 = 60;
const LONGEST_HANDSHAKE: usize = 16 << 10;

pub(super) fn try_all(
    engine: &Engine<'_>,
    dir: &Path,
    inquiry: &Inquiry<'_>,
    plugins: &[Plugin],
) -> Result<Vec<Finding>> {
    let backend = |plugin| Some((plugin, Plugin::backend(plugin, &engine.platform)?));
    let mut backends: Vec<(&Plugin, String)> = plugins.iter().filter_map(backend).collect();
    // The verdict has named any that is missing.
    backends.retain(|(_, path)| Files::Disk(dir).is_file(path));
    let findings = parallel::map(&backends, parallel::cores(), |(plugin, path)| {
        let program = dir.join(path);
        match reason_not_to_start(engine, &dir.join(&plugin.top_dir), inquiry) {
            Some((reason, fix)) => {
                let problem = format!("it was not started, because {reason}");
                Some(Finding::warning(&program, problem, fix))
            }
            None => try_one(engine, &program, plugin.id()),
        }
    });
    interrupt::check()?;
    Ok(findings.into_iter().flatten().collect())
}

/// A reason and its fix. `top_dir` is the directory whose signature covers the backend.
fn reason_not_to_start(
    engine: &Engine<'_>,
    top_dir: &Path,
    inquiry: &Inquiry<'_>,
) -> Option<(&'static str, &'static str)> {
    let is_refused = || {
        let trust = (&inquiry.set.signatures).into();
        let tree = scan::dir(top_dir, &|_| false).ok();
        let state = tree.and_then(|tree| signature::state(&tree, trust).ok());
        state.is_none_or(|state| state.is_refused())
    };
    if !engine.is_native() {
        Some((
            "it is for another platform",
            "run `doctor --exec` on that platform",
        ))
    } else if !engine.dirs.is_trusted() {
        Some((
            "it may have come with the checkout",
            "if you trust this checkout, run `plugset sync` first",
        ))
    } else if top_dir.join(SIGNATURE_FILE).exists() && is_refused() {
        Some((
            "its signature does not hold",
            "put the signature right first",
        ))
    } else {
        None
    }
}

fn try_one(engine: &Engine<'_>, program: &Path, id: &str) -> Option<Finding> {
    let mut said = Tail::default();
    let Err(fault) = handshake(engine, program, &mut said) else {
        engine.step(format!("The backend of {} answers", text::one_line(id)));
        return None;
    };
    let fix = "give it what it asks for, or use another version of the plugin";
    Some(Finding {
        output: Some(said.last_lines()).filter(|output| !output.is_empty()),
        ..Finding::error(program, format!("the backend of `{id}` {fault}"), fix)
    })
}

/// It gets a scratch directory for its socket, and none of this user's variables but `PATH`.
fn command(environment: &Environment, program: &Path, scratch: PathBuf) -> Command {
    let mut command = Command::new(program);
    // Windows starts little without its own variables.
    if !cfg!(windows) {
        command.env_clear();
    }
    command
        .envs(HANDSHAKE_VARIABLES)
        .envs(environment.get(&PATH).map(|path| (PATH.name, path)))
        .envs(["HOME", "TMPDIR"].map(|name| (name, &scratch)))
        .current_dir(&scratch)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

/// Fails with what the backend did in place of a handshake. Its stderr goes to `said`.
fn handshake(engine: &Engine<'_>, program: &Path, said: &mut Tail) -> Result<(), String> {
    let environment = engine.environment();
    let cannot_start = |error: &dyn std::error::Error| format!("cannot be started: {error}");
    // A socket's path has to be short, which one in the cache may not be.
    let scratch = tempfile::tempdir().map_err(|error| cannot_start(&error))?;
    let mut command = command(environment, program, scratch.path().to_owned());
    let mut child = Child::spawn_watched(&mut command).map_err(|error| cannot_start(&error))?;
    let seconds = environment
        .number(&PLUGSET_BACKEND_TIMEOUT)
        .unwrap_or(DEFAULT_SECONDS);
    let deadline = Instant::now() + Duration::from_secs(seconds.into());
    let (pipes, mut printed) = (child.take_output(), Vec::new());
    let ended = child.pump(pipes, 0, Some(deadline), &mut |pipe, bytes| {
        if pipe == 0 {
            printed.extend_from_slice(bytes);
        } else {
            said.push(bytes);
        }
        let has_answered = printed.contains(&b'\n') || printed.len() > LONGEST_HANDSHAKE;
        if has_answered {
            return Err(io::Error::other("there is nothing more to wait for"));
        }
        Ok(())
    });
    match (String::from_utf8_lossy(&printed).lines().next(), ended) {
        (Some(line), _) => check_line(line),
        (None, Ok(status)) => Err(format!("{} before its handshake", process::ending(status))),
        (None, Err(plugset_run::Error::Deadline { .. })) => Err(format!(
            "gave no handshake in {}",
            text::count(seconds as usize, "second")
        )),
        (None, Err(error)) => Err(cannot_start(&error)),
    }
}

/// The line is `CORE|PROTOCOL|NETWORK|ADDRESS|TRANSPORT`, and may have more fields.
fn check_line(line: &str) -> Result<(), String> {
    match line.trim().split('|').collect::<Vec<_>>()[..] {
        ["1", "2", _, _, "grpc", ..] => Ok(()),
        ["1", protocol, _, _, ..] if protocol != "2" => {
            Err(format!("speaks protocol {protocol}, and Grafana speaks 2"))
        }
        _ => {
            let start = &line[..line.floor_char_boundary(200)];
            Err(format!("printed `{start}` in place of its handshake"))
        }
    }
}
