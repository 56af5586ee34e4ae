//! Fetching a repository into the cache.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;

use plugset_manifest::set::strip_credentials;

use super::remote::{may_pass, says};
use super::{GitError, command, finish, hash_of, is_commit_id, run, spawn};
use crate::archive::Unpacked;
use crate::cache::Cache;
use crate::http::{Client, Credential};
use crate::{Error, Result, files};

/// What a repository offers. Each tag and branch comes with its commit.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Refs {
    pub head: Option<String>,
    pub tags: Vec<(String, String)>,
    pub branches: Vec<(String, String)>,
}

#[derive(Clone, Copy)]
pub(super) enum Depth {
    Tip,
    Whole,
}

/// A repository elsewhere, and our bare copy of it in the cache.
pub struct Mirror<'a> {
    pub(super) url: String,
    pub(super) dir: PathBuf,
    pub(super) cache: &'a Cache,
    pub(super) client: &'a Client,
    pub(super) login: Option<Credential>,
}

impl<'a> Mirror<'a> {
    /// `url` may also be an absolute path.
    pub fn new(url: &str, cache: &'a Cache, client: &'a Client) -> Self {
        let login = client.credentials().of_repository(url);
        let url = strip_credentials(url);
        Self {
            dir: cache.git_dir(&url),
            url,
            cache,
            client,
            login,
        }
    }

    pub(super) fn git<S: AsRef<OsStr>>(&self, args: impl IntoIterator<Item = S>) -> Command {
        let mut command = command(&self.dir);
        command.args(args);
        command
    }

    pub(super) fn local(&self, args: &[&str]) -> Result<String> {
        run(
            &mut self.git(args),
            &format!("read its copy of {}", self.url),
        )
    }

    /// Asks the repository for its tags and branches. Offline, its last answer serves.
    pub fn refs(&self) -> Result<Refs> {
        let note = format!("refs {}", self.url);
        let listing = match self.remote(&["ls-remote"], &["HEAD", "refs/tags/*", "refs/heads/*"]) {
            Err(offline @ Error::Offline(_)) => return self.cache.note(&note).ok_or(offline),
            listing => listing?,
        };
        let mut refs = Refs::default();
        for (commit, name) in listing
            .lines()
            .filter_map(|line| line.split_once('\t'))
            .filter(|(commit, _)| is_commit_id(commit))
        {
            if let Some(tag) = name.strip_prefix("refs/tags/") {
                // An annotated tag is listed twice, the second time with its commit.
                let tag = tag.trim_end_matches("^{}");
                refs.tags.pop_if(|(last, _)| last == tag);
                refs.tags.push((tag.to_owned(), commit.to_owned()));
            } else if let Some(branch) = name.strip_prefix("refs/heads/") {
                refs.branches.push((branch.to_owned(), commit.to_owned()));
            } else if name == "HEAD" {
                refs.head = Some(commit.to_owned());
            }
        }
        self.cache.keep_note(&note, &refs);
        Ok(refs)
    }

    /// The full id of a commit that our copy has.
    pub fn find_commit(&self, name: &str) -> Option<String> {
        let found = self.local(&[
            "rev-parse",
            "--quiet",
            "--verify",
            "--end-of-options",
            &format!("{name}^{{commit}}"),
        ]);
        found.ok().map(|id| id.trim().to_owned())
    }

    /// Makes our copy anew, empty.
    fn create(&self, hash: &str) -> Result<()> {
        files::remove(&self.dir)?;
        let mut init = self.git(["init", "--quiet", "--bare", "--template="]);
        run(
            init.env("GIT_DEFAULT_HASH", hash),
            &format!("make its copy of {}", self.url),
        )?;
        fs_err::create_dir_all(self.dir.join("info"))?;
        // A clone has the files that these attributes would keep out of `git archive`.
        Ok(fs_err::write(
            self.dir.join("info/attributes"),
            "* -export-ignore -export-subst -filter\n",
        )?)
    }

    /// The hash of the repository, if our copy has another.
    fn other_hash(&self) -> Option<&'static str> {
        let own = self.local(&["rev-parse", "--show-object-format"]).ok()?;
        let listing = self.remote(&["ls-remote"], &["HEAD"]).ok()?;
        Some(hash_of(listing.split_once('\t')?.0)).filter(|theirs| *theirs != own.trim())
    }

    /// Fetches into our copy. If that fails because the copy is damaged or has another hash, it is made again.
    pub(super) fn fetch(&self, depth: Depth, refs: &[&str]) -> Result<()> {
        if !self.dir.join("info/attributes").is_file() {
            self.create("sha1")?;
        }
        // We hold the only lock that counts, so any other was left by a git that was killed.
        for stale in [
            "shallow.lock",
            "packed-refs.lock",
            "refs/plugset/head.lock",
            "refs/plugset/past.lock",
        ] {
            files::remove(&self.dir.join(stale))?;
        }
        let attempt = || {
            let mut options = vec![
                "fetch",
                "--quiet",
                "--force",
                "--prune",
                "--no-tags",
                "--no-recurse-submodules",
                "--update-shallow",
            ];
            match depth {
                Depth::Tip => options.push("--depth=1"),
                Depth::Whole => options.extend(self.is_shallow().then_some("--unshallow")),
            }
            self.remote(&options, refs).map(drop)
        };
        let mut result = attempt();
        if matches!(result, Err(Error::Git(GitError::Failed { .. })))
            && self.local(&["fsck", "--no-dangling"]).is_err()
        {
            self.create("sha1")?;
            result = attempt();
        }
        if says(
            &result,
            &[
                "algorithm",
                "object format",
                "object-format",
                "couldn't find remote ref",
                "invalid refspec",
            ],
        ) && let Some(hash) = self.other_hash()
        {
            self.create(hash)?;
            result = attempt();
        }
        result
    }

    fn is_shallow(&self) -> bool {
        self.dir.join("shallow").exists()
    }

    /// Brings the tip of the default branch up to date, and gives its commit. A copy that has the history keeps it.
    pub fn fetch_head(&self) -> Result<String> {
        let _lock = self.cache.lock(&self.url)?;
        let has_history = !self.is_shallow() && self.dir.join("refs/plugset/head").exists();
        let refs = ["+HEAD:refs/plugset/head"];
        let fetched = self.fetch(
            if has_history {
                Depth::Whole
            } else {
                Depth::Tip
            },
            &refs,
        );
        // A server of plain files cannot give a part of the history.
        if says(&fetched, &["shallow"]) {
            self.fetch(Depth::Whole, &refs)?
        } else {
            fetched?
        }
        self.find_commit("refs/plugset/head")
            .ok_or_else(|| self.no_commit("HEAD"))
    }

    /// Gets as much of the default branch's history as the repository has, and says whether that is all of it.
    pub fn fetch_history(&self) -> Result<bool> {
        let _lock = self.cache.lock(&self.url)?;
        if self.is_shallow() {
            self.fetch(Depth::Whole, &["+HEAD:refs/plugset/past"])?;
        }
        Ok(!self.is_shallow())
    }

    pub(super) fn fetch_everything(&self) -> Result<()> {
        self.fetch(
            Depth::Whole,
            &["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"],
        )
    }

    pub(super) fn no_commit(&self, commit: &str) -> Error {
        GitError::NoCommit {
            url: self.url.clone(),
            commit: commit.to_owned(),
        }
        .into()
    }

    /// Makes sure that our copy has the commit that `name`, an id or the start of one, stands for.
    pub fn fetch_commit(&self, name: &str) -> Result<String> {
        let _lock = self.cache.lock(&self.url)?;
        if let Some(found) = self.find_commit(name) {
            return Ok(found);
        }
        // Not every server gives out one commit, and one that serves plain files cannot.
        let alone = is_commit_id(name)
            .then(|| self.fetch(Depth::Tip, &[&format!("+{name}:refs/commits/{name}")]));
        match alone {
            Some(fetched) if fetched.is_ok() || may_pass(&fetched) => fetched?,
            _ => self.fetch_everything()?,
        }
        self.find_commit(name).ok_or_else(|| self.no_commit(name))
    }

    /// Runs `job`. If our copy turns out to be damaged, throws it away and runs `job` again.
    pub fn repairing<T>(&self, job: impl Fn() -> Result<T>) -> Result<T> {
        match job() {
            Err(Error::Git(GitError::Failed { .. }))
                if self.dir.exists() && self.local(&["fsck", "--no-dangling"]).is_err() =>
            {
                files::remove(&self.dir)?;
                job()
            }
            result => result,
        }
    }

    /// Puts the files of a commit in the cache, and gives their digest.
    pub fn export(&self, commit: &str) -> Result<(String, Unpacked)> {
        self.repairing(|| {
            let commit = self.fetch_commit(commit)?;
            let mut child = spawn(&mut self.git(["archive", "--format=tar", &commit]))?;
            let added = child
                .stdout
                .take()
                .map(|mut tar| self.cache.add_tree_archive(&self.url, &mut tar));
            match (
                added,
                finish(child, &format!("read commit {commit} of {}", self.url)),
            ) {
                (Some(Ok(added)), Ok(_)) => Ok(added),
                (Some(Err(error)), Ok(_))
                | (Some(Err(error @ (Error::Io(_) | Error::Interrupted))), _)
                | (_, Err(error)) => Err(error),
                (None, Ok(_)) => Err(self.no_commit(&commit)),
            }
        })
    }
}
