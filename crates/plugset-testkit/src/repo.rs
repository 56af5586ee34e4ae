//! Git repositories to install from.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Files, Outcome};

#[derive(Clone, Debug)]
pub struct Repo {
    pub dir: PathBuf,
}

impl Repo {
    pub fn init(dir: &Path) -> Self {
        std::fs::create_dir_all(dir).unwrap();
        let repo = Self::later(dir);
        repo.git(&["init", "--quiet", "--initial-branch=main"]);
        repo
    }

    /// A repository that is made by its first commit, so that a test which makes none needs no git.
    pub fn later(dir: &Path) -> Self {
        Self {
            dir: dir.to_owned(),
        }
    }

    pub fn url(&self) -> String {
        format!("file://{}", self.dir.display())
    }

    /// Runs git here, with a fixed author and time so that commit ids repeat.
    pub fn git(&self, args: &[&str]) -> String {
        let mut command = Command::new("git");
        command
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap())
            .env("GIT_CONFIG_NOSYSTEM", "1");
        for role in ["AUTHOR", "COMMITTER"] {
            command
                .env(format!("GIT_{role}_NAME"), "test")
                .env(format!("GIT_{role}_EMAIL"), "test@example.com");
            command.env(format!("GIT_{role}_DATE"), "2026-01-01T00:00:00Z");
        }
        Outcome::of(command.current_dir(&self.dir).args(args))
            .ok()
            .stdout
            .trim()
            .to_owned()
    }

    /// Commits `files` on top of what is there, and gives the commit.
    pub fn commit(&self, files: &Files) -> String {
        if !self.dir.exists() {
            Self::init(&self.dir);
        }
        files.write_to(&self.dir);
        self.git(&["add", "--all"]);
        self.git(&["commit", "--quiet", "--allow-empty", "--message", "change"]);
        self.git(&["rev-parse", "HEAD"])
    }

    /// Commits `files` and tags the commit.
    pub fn release(&self, tag: &str, files: &Files) -> String {
        let commit = self.commit(files);
        self.git(&["tag", "--force", "--annotate", "--message", tag, tag]);
        commit
    }
}
