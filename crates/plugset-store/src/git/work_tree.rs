//! Filling other repositories from our copy of one.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::{Mirror, command, forget_calling_repository, run};
use crate::{Error, Result};

impl Mirror<'_> {
    /// Makes the clone in `work_tree` hold a commit that our copy has, and nothing else.
    pub fn check_out(&self, work_tree: &Path, commit: &str) -> Result<()> {
        self.copy_into(work_tree, &["--no-tags"], commit)?;
        in_work_tree(work_tree, &["reset", "--quiet", "--hard", commit])?;
        in_work_tree(work_tree, &["clean", "--quiet", "-xfd"])
    }

    fn copy_into(&self, work_tree: &Path, options: &[&str], commit: &str) -> Result<()> {
        let fetch = [
            "-c",
            "protocol.file.allow=always",
            "-c",
            "protocol.version=2",
            "fetch",
            "--quiet",
            "--no-recurse-submodules",
        ];
        in_work_tree(
            work_tree,
            &[
                &fetch[..],
                options,
                &["--", &self.dir.to_string_lossy(), commit],
            ]
            .concat(),
        )
    }

    /// Gives the files in `work_tree` a `.git` at `commit`, with this URL as origin, in which `git describe`
    /// says what it would in a clone: `tag`, or with no tag whatever the whole history gives.
    pub fn attach(&self, work_tree: &Path, commit: &str, tag: Option<&str>) -> Result<()> {
        let commit = self.fetch_commit(commit)?;
        let git = |args: &[&str]| in_work_tree(work_tree, args);
        git(&["init", "--quiet", "--template="])?;
        if tag.is_some() {
            self.copy_into(work_tree, &["--no-tags", "--depth=1"], &commit)?;
        } else {
            let _lock = self.cache.lock(&self.url)?;
            match self.fetch_everything() {
                Ok(()) | Err(Error::Offline(_)) => {
                    self.copy_into(work_tree, &["--tags", "--update-shallow"], &commit)?
                }
                Err(error) => return Err(error),
            }
        }
        git(&["update-ref", "--no-deref", "HEAD", &commit])?;
        git(&["reset", "--quiet"])?;
        git(&["config", "remote.origin.url", &self.url])?;
        // Annotated, because `git describe` sees no other kind unless it is asked to.
        tag.map_or(Ok(()), |tag| {
            git(&["tag", "--annotate", "--message", tag, "--", tag])
        })
    }
}

fn in_work_tree(work_tree: &Path, args: &[&str]) -> Result<()> {
    let mut command = command(Path::new(".git"));
    command.args([
        "-c",
        "user.name=plugset",
        "-c",
        "user.email=plugset@localhost",
        "-c",
        "tag.gpgSign=false",
    ]);
    run(
        command
            .args(["--work-tree", "."])
            .current_dir(work_tree)
            .args(args),
        &format!("work in {}", work_tree.display()),
    )
    .map(drop)
}

/// The top of the git checkout in which `path` is tracked. Nothing that the checkout's configuration names is run.
pub fn checkout_that_tracks(path: &Path) -> Option<PathBuf> {
    let (dir, name) = (path.parent()?, path.file_name()?);
    let git = || {
        let mut command = Command::new("git");
        forget_calling_repository(&mut command);
        command
            .args(["-c", "core.fsmonitor=false", "--literal-pathspecs"])
            .current_dir(dir)
            .stdin(Stdio::null());
        command
    };
    run(
        git().args(["ls-files", "--error-unmatch", "--"]).arg(name),
        "list the checkout",
    )
    .ok()?;
    let top = run(
        git().args(["rev-parse", "--show-toplevel"]),
        "find the checkout",
    )
    .ok()?;
    Some(top.trim_end_matches('\n').into())
}
