//! Filling other repositories from our copy of one.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::remote::says;
use super::{Mirror, command, forget_calling_repository, hash_of, run};
use crate::{Error, Result, os};

impl Mirror<'_> {
    /// Clones the tip of the repository into `work_tree`, which must not exist. Its origin is `origin`, which may
    /// have a login.
    pub fn clone_to(&self, work_tree: &Path, origin: &str) -> Result<()> {
        let clone = |options: &[&str]| {
            self.reach(&|git, url| {
                git.args(["clone", "--quiet", "--template=", "--origin=origin"])
                    .args(options)
                    .arg("--")
                    .arg(url)
                    .arg(work_tree);
            })
        };
        let cloned = clone(&["--depth=1"]);
        if says(&cloned, &["shallow"]) {
            clone(&[])?
        } else {
            cloned?
        };
        // The login is written by hand, because any user can see a process's arguments.
        in_work_tree(work_tree, &["config", "--unset-all", "remote.origin.url"])?;
        let config = work_tree.join(".git/config");
        if origin != self.url {
            os::set_mode(&config, 0o600)?;
        }
        let section = format!("[remote \"origin\"]\n\turl = {}\n", config_value(origin));
        let rest = fs_err::read_to_string(&config)?;
        Ok(fs_err::write(
            &config,
            rest.replacen("[remote \"origin\"]\n", &section, 1),
        )?)
    }

    /// Brings a clone of the repository to the tip of the branch that it follows, and drops whatever else is in it.
    pub fn update_clone(&self, work_tree: &Path) -> Result<()> {
        let git_dir = work_tree.join(".git");
        let depth = git_dir.join("shallow").exists().then_some("--depth=1");
        self.reach(&|git, url| {
            if url != self.url {
                git.args(["-c", &format!("url.{url}.insteadOf={}", self.url)]);
            }
            git.arg("--git-dir")
                .arg(&git_dir)
                .args([
                    "fetch",
                    "--quiet",
                    "--update-shallow",
                    "--no-recurse-submodules",
                ])
                .args(depth)
                .arg("origin");
        })?;
        in_work_tree(work_tree, &["reset", "--quiet", "--hard", "@{upstream}"])?;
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
            // The cache may belong to another user.
            "--upload-pack=git -c safe.directory='*' upload-pack",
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
        git(&[
            "init",
            "--quiet",
            "--template=",
            &format!("--object-format={}", hash_of(&commit)),
        ])?;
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

pub(super) fn in_work_tree(work_tree: &Path, args: &[&str]) -> Result<()> {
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

/// `text` as a value in git's configuration.
pub fn config_value(text: &str) -> String {
    let escaped = text
        .replace('\\', r"\\")
        .replace('"', "\\\"")
        .replace('\n', r"\n");
    format!("\"{escaped}\"")
}
