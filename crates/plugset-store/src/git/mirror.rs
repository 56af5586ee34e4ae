//! Fetching a repository into the cache.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use plugset_manifest::set::strip_credentials;
use plugset_manifest::variables;
use url::Url;

use super::{GitError, command, finish, is_commit_id, login, run, spawn};
use crate::archive::Unpacked;
use crate::cache::Cache;
use crate::http::{ChosenBy, Client, Credential, same_origin};
use crate::{Error, Result, files};

/// What a repository offers. Each tag and branch comes with its commit.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Refs {
    pub head: Option<String>,
    pub tags: Vec<(String, String)>,
    pub branches: Vec<(String, String)>,
}

/// A repository elsewhere, and our bare copy of it in the cache.
pub struct Mirror<'a> {
    pub(super) url: String,
    pub(super) dir: PathBuf,
    pub(super) cache: &'a Cache,
    client: &'a Client,
    login: Option<Credential>,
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

    /// Runs `git OPTIONS -- URL REFS`, with our credential for the URL's origin if there is one.
    fn remote(&self, options: &[&str], refs: &[&str]) -> Result<String> {
        let mirrored = self.client.config().mirrored(&self.url);
        let own_login = self
            .login
            .clone()
            .filter(|_| same_origin(&self.url, &mirrored));
        let login = Credential::in_url(&mirrored)?.or(own_login);
        let url = strip_credentials(mirrored.strip_prefix("git+").unwrap_or(&mirrored));
        if self.client.is_offline() && !url.starts_with("file://") && !Path::new(&url).is_absolute()
        {
            return Err(Error::Offline(url));
        }
        let mut command = self.git(["-c", "http.lowSpeedLimit=1", "-c", "http.lowSpeedTime=60"]);
        if let Some(parsed) = Url::parse(&url)
            .ok()
            .filter(|parsed| parsed.scheme().starts_with("http"))
        {
            // Git reads the proxy variables itself, and would take a piece of a bad password for the proxy's name.
            self.client
                .setup
                .check_proxy_login(parsed.scheme() == "https")?;
            if let Some(credential) =
                login.or_else(|| self.client.credentials().find(&parsed, ChosenBy::User))
            {
                login::offer(&mut command, &parsed, &credential)?;
            }
        }
        if let Some(path) = self.client.setup.ca_file() {
            let own = self.client.environment().get(&variables::GIT_SSL_CAINFO);
            command.env(
                variables::GIT_SSL_CAINFO.name,
                own.unwrap_or(path.as_os_str()),
            );
        }
        run(
            command.args(options).arg("--").arg(&url).args(refs),
            &format!("read {url}"),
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

    /// Fetches into our copy. If that fails and the copy is damaged, it is made again.
    fn fetch(&self, options: &[&str], refs: &[&str]) -> Result<()> {
        let attempt = || {
            if !self.dir.join("info/attributes").is_file() {
                files::remove(&self.dir)?;
                self.local(&["init", "--quiet", "--bare", "--template="])?;
                fs_err::create_dir_all(self.dir.join("info"))?;
                // A clone has the files that these attributes would keep out of `git archive`.
                fs_err::write(
                    self.dir.join("info/attributes"),
                    "* -export-ignore -export-subst -filter\n",
                )?;
            }
            // We hold the only lock that counts, so any other was left by a git that was killed.
            for stale in ["shallow.lock", "packed-refs.lock", "refs/plugset/head.lock"] {
                files::remove(&self.dir.join(stale))?;
            }
            self.remote(
                &[
                    &[
                        "fetch",
                        "--quiet",
                        "--force",
                        "--no-tags",
                        "--no-recurse-submodules",
                    ],
                    options,
                ]
                .concat(),
                refs,
            )
            .map(drop)
        };
        match attempt() {
            Err(Error::Git(GitError::Failed { .. }))
                if self.local(&["fsck", "--no-dangling"]).is_err() =>
            {
                files::remove(&self.dir)?;
                attempt()
            }
            result => result,
        }
    }

    fn whole_history(&self) -> &'static [&'static str] {
        if self.dir.join("shallow").exists() {
            &["--unshallow"]
        } else {
            &[]
        }
    }

    /// Brings the default branch up to date, with all its history, and gives its commit.
    pub fn fetch_head(&self) -> Result<String> {
        let _lock = self.cache.lock(&self.url)?;
        self.fetch(self.whole_history(), &["+HEAD:refs/plugset/head"])?;
        self.find_commit("refs/plugset/head")
            .ok_or_else(|| self.no_commit("HEAD"))
    }

    pub(super) fn fetch_everything(&self) -> Result<()> {
        self.fetch(
            self.whole_history(),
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
        if !is_commit_id(name)
            || self
                .fetch(&["--depth=1"], &[&format!("+{name}:refs/commits/{name}")])
                .is_err()
        {
            self.fetch_everything()?;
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
