//! Git, through the user's own `git` program, so that their SSH and credential set-up applies.

mod dates;
mod large_files;
mod login;
mod mirror;
mod objects;
mod remote;
mod work_tree;

use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use plugset_manifest::Explain;
use plugset_manifest::set::hide_logins;

pub use mirror::{Mirror, Refs};
pub use work_tree::{checkout_that_tracks, config_value};

use crate::{Result, interrupt};

#[derive(Debug, thiserror::Error)]
pub enum GitError {
    #[error("the `git` program is needed, and is not on PATH")]
    NotInstalled,
    #[error("it keeps files in Git LFS, and `git lfs` is not installed")]
    NoLfs,
    #[error("git cannot {action}: {said}")]
    Failed { action: String, said: String },
    #[error("git takes no user name or password with a line break or a NUL in it")]
    UnfitLogin,
    #[error("{url} has no commit {commit}")]
    NoCommit { url: String, commit: String },
}

impl Explain for GitError {
    fn code(&self) -> &'static str {
        match self {
            Self::NotInstalled | Self::NoLfs => "git-not-installed",
            Self::Failed { .. } => "git-failed",
            Self::UnfitLogin => "git-unfit-login",
            Self::NoCommit { .. } => "git-no-commit",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::NotInstalled => "install git, or install from a bundle, which needs none",
            Self::Failed { .. } => {
                "check that `git ls-remote` works with this URL and your credentials"
            }
            Self::NoLfs => "install git-lfs, or install from a bundle, which needs none",
            Self::UnfitLogin => "remove %0A, %0D and %00 from the login in the URL",
            Self::NoCommit { .. } => {
                "if its history was rewritten, `plugset upgrade` locks it again"
            }
        };
        Some(hint.to_owned())
    }
}

/// Variables through which a calling git, as in a git hook, would choose the repository.
const INHERITED: [&str; 10] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_NAMESPACE",
    "GIT_PREFIX",
    "GIT_SHALLOW_FILE",
    "GIT_GRAFT_FILE",
];

/// Keeps `command`, and any git that it starts, from using the repository of a calling git.
pub fn forget_calling_repository(command: &mut Command) {
    for name in INHERITED {
        command.env_remove(name);
    }
}

/// A `git` command for the repository at `git_dir`.
pub fn command(git_dir: &Path) -> Command {
    let mut command = plain_command();
    command.arg("--git-dir").arg(git_dir);
    command
}

/// A `git` command on which the user's configuration has no say in a file's bytes or mode, or in our copy's format.
fn plain_command() -> Command {
    let mut command = Command::new("git");
    forget_calling_repository(&mut command);
    for setting in [
        "core.autocrlf=false",
        "core.eol=lf",
        "core.attributesFile=/dev/null",
        "core.fsmonitor=false",
        "tar.umask=0022",
        "gc.auto=0",
        "maintenance.auto=false",
        "protocol.ext.allow=never",
        "core.hooksPath=/dev/null",
    ] {
        command.args(["-c", setting]);
    }
    command
        .env("GIT_ATTR_NOSYSTEM", "1")
        .env("GIT_DEFAULT_REF_FORMAT", "files")
        .env_remove("GIT_ATTR_SOURCE")
        .env("LC_ALL", "C")
        .stdin(Stdio::null());
    if !io::stderr().is_terminal() {
        command.env("GIT_TERMINAL_PROMPT", "0");
    }
    command
}

fn spawn(command: &mut Command) -> Result<Child> {
    crate::spawn::start(command.stdout(Stdio::piped()).stderr(Stdio::piped())).map_err(|error| {
        match error.kind() {
            io::ErrorKind::NotFound => GitError::NotInstalled.into(),
            _ => error.into(),
        }
    })
}

fn finish(child: Child, action: &str) -> Result<String> {
    let output = child.wait_with_output()?;
    interrupt::check()?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let said = hide_logins(&reason(&String::from_utf8_lossy(&output.stderr)));
    Err(GitError::Failed {
        action: action.to_owned(),
        said,
    }
    .into())
}

/// Runs `command` and gives its output. `action` completes "git cannot ...".
pub fn run(command: &mut Command, action: &str) -> Result<String> {
    finish(spawn(command)?, action)
}

pub fn is_commit_id(text: &str) -> bool {
    matches!(text.len(), 40 | 64) && text.bytes().all(|b| b.is_ascii_hexdigit())
}

/// Git's first complaint, after the last things that ssh, the server or a credential helper said before it.
fn reason(stderr: &str) -> String {
    let is_noise = |line: &&str| {
        matches!(*line, "" | "remote:")
            || line.starts_with(['@', '*'])
            || ["hint:", "Warning: Permanently added", "warning:"]
                .iter()
                .any(|start| line.starts_with(start))
    };
    let mut said = Vec::new();
    for line in stderr.lines().map(str::trim).filter(|line| !is_noise(line)) {
        let complaint = line
            .strip_prefix("fatal: ")
            .or(line.strip_prefix("error: "));
        said.push(complaint.unwrap_or(line).trim_end_matches('.'));
        if complaint.is_some() {
            break;
        }
    }
    if said.is_empty() {
        "it gave no reason".to_owned()
    } else {
        said[said.len().saturating_sub(4)..].join("; ")
    }
}

/// The hash that a repository with this commit uses.
fn hash_of(commit: &str) -> &'static str {
    if commit.len() == 64 { "sha256" } else { "sha1" }
}
