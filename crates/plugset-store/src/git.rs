//! Git, through the user's own `git` program, so that their SSH and credential set-up applies.

use std::ffi::OsStr;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use plugset_manifest::set::strip_credentials;
use plugset_manifest::{Explain, doc};
use url::Url;

use crate::archive::Unpacked;
use crate::cache::Cache;
use crate::http::Client;
use crate::{Error, Result, files, interrupt};

#[derive(Debug, thiserror::Error)]
pub enum GitError {
    #[error("the `git` program is needed, and is not on PATH")]
    NotInstalled,
    #[error("git cannot {action}: {said}")]
    Failed { action: String, said: String },
    #[error("{url} has no commit {commit}")]
    NoCommit { url: String, commit: String },
}

impl Explain for GitError {
    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::NotInstalled => "install git, or install from a bundle, which needs none",
            Self::Failed { .. } => "check that `git ls-remote` works with this URL and your credentials",
            Self::NoCommit { .. } => "if its history was rewritten, `plugset upgrade` locks it again",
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
    let mut command = Command::new("git");
    forget_calling_repository(&mut command);
    for setting in [
        "core.autocrlf=false",
        "core.eol=lf",
        "gc.auto=0",
        "maintenance.auto=false",
        "protocol.ext.allow=never",
        "core.hooksPath=/dev/null",
    ] {
        command.args(["-c", setting]);
    }
    command.arg("--git-dir").arg(git_dir).env("LC_ALL", "C").stdin(Stdio::null());
    if !io::stderr().is_terminal() {
        command.env("GIT_TERMINAL_PROMPT", "0");
    }
    command
}

fn spawn(command: &mut Command) -> Result<Child> {
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => GitError::NotInstalled.into(),
        _ => error.into(),
    })
}

fn finish(child: Child, action: &str) -> Result<String> {
    let output = child.wait_with_output()?;
    interrupt::check()?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let stderr = String::from_utf8_lossy(&output.stderr);
    let line = stderr
        .lines()
        .find_map(|line| line.strip_prefix("fatal: ").or(line.strip_prefix("error: ")))
        .or(stderr.lines().next());
    let said = line.unwrap_or("it gave no reason").split(' ').map(strip_credentials).collect::<Vec<_>>().join(" ");
    Err(GitError::Failed { action: action.to_owned(), said }.into())
}

/// Runs `command` and gives its output. `action` completes "git cannot ...".
pub fn run(command: &mut Command, action: &str) -> Result<String> {
    finish(spawn(command)?, action)
}

pub fn is_commit_id(text: &str) -> bool {
    matches!(text.len(), 40 | 64) && text.bytes().all(|b| b.is_ascii_hexdigit())
}

/// What a repository offers. Each tag and branch comes with its commit.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Refs {
    pub head: Option<String>,
    pub tags: Vec<(String, String)>,
    pub branches: Vec<(String, String)>,
}

/// A repository elsewhere, and our bare copy of it in the cache.
pub struct Mirror<'a> {
    url: String,
    dir: PathBuf,
    cache: &'a Cache,
    client: &'a Client,
}

impl<'a> Mirror<'a> {
    /// `url` may also be an absolute path.
    pub fn new(url: &str, cache: &'a Cache, client: &'a Client) -> Self {
        client.credentials().remember(url);
        let url = strip_credentials(url);
        Self { dir: cache.git_dir(&url), url, cache, client }
    }

    fn git<S: AsRef<OsStr>>(&self, args: impl IntoIterator<Item = S>) -> Command {
        let mut command = command(&self.dir);
        command.args(args);
        command
    }

    fn local(&self, args: &[&str]) -> Result<String> {
        run(&mut self.git(args), &format!("read its copy of {}", self.url))
    }

    /// Runs `git OPTIONS -- URL REFS`, with our credential for the URL's origin if there is one.
    fn remote(&self, options: &[&str], refs: &[&str]) -> Result<String> {
        let mirrored = self.client.config().mirrored(&self.url);
        self.client.credentials().remember(&mirrored);
        let url = strip_credentials(mirrored.strip_prefix("git+").unwrap_or(&mirrored));
        if self.client.is_offline() && !url.starts_with("file://") && !Path::new(&url).is_absolute() {
            return Err(Error::Offline(url));
        }
        let mut command = self.git(["-c", "http.lowSpeedLimit=1", "-c", "http.lowSpeedTime=60"]);
        if let Some(parsed) = Url::parse(&url).ok().filter(|parsed| parsed.scheme().starts_with("http"))
            && let Some(credential) = self.client.credentials().find(&parsed, true)
        {
            // A helper is asked only about its own origin, where a header would follow redirects.
            let key = format!("credential.{}.helper", parsed.origin().ascii_serialization());
            let script =
                r#"!f() { printf 'username=%s\npassword=%s\n' "$PLUGSET_GIT_USER" "$PLUGSET_GIT_PASSWORD"; }; f"#;
            let (user, password) = credential.user_and_password();
            command.args(["-c", &format!("{key}="), "-c", &format!("{key}={script}")]);
            command.env("PLUGSET_GIT_USER", user).env("PLUGSET_GIT_PASSWORD", password);
        }
        if let Some(path) =
            self.client.config().ca_file.clone().or_else(|| plugset_manifest::dirs::from_env("SSL_CERT_FILE"))
        {
            command.env("GIT_SSL_CAINFO", std::env::var_os("GIT_SSL_CAINFO").unwrap_or(path.into()));
        }
        run(command.args(options).arg("--").arg(&url).args(refs), &format!("read {url}"))
    }

    /// Asks the repository for its tags and branches. Offline, its last answer serves.
    pub fn refs(&self) -> Result<Refs> {
        let note = format!("refs {}", self.url);
        let listing = match self.remote(&["ls-remote"], &["HEAD", "refs/tags/*", "refs/heads/*"]) {
            Err(offline @ Error::Offline(_)) => return self.cache.note(&note).ok_or(offline),
            listing => listing?,
        };
        let mut refs = Refs::default();
        for (commit, name) in
            listing.lines().filter_map(|line| line.split_once('\t')).filter(|(commit, _)| is_commit_id(commit))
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
        let found =
            self.local(&["rev-parse", "--quiet", "--verify", "--end-of-options", &format!("{name}^{{commit}}")]);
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
                fs_err::write(self.dir.join("info/attributes"), "* -export-ignore -export-subst -filter\n")?;
            }
            // We hold the only lock that counts, so any other was left by a git that was killed.
            for stale in ["shallow.lock", "packed-refs.lock", "refs/plugset/head.lock"] {
                files::remove(&self.dir.join(stale))?;
            }
            self.remote(
                &[&["fetch", "--quiet", "--force", "--no-tags", "--no-recurse-submodules"], options].concat(),
                refs,
            )
            .map(drop)
        };
        match attempt() {
            Err(Error::Git(GitError::Failed { .. })) if self.local(&["fsck", "--no-dangling"]).is_err() => {
                files::remove(&self.dir)?;
                attempt()
            }
            result => result,
        }
    }

    fn whole_history(&self) -> &'static [&'static str] {
        if self.dir.join("shallow").exists() { &["--unshallow"] } else { &[] }
    }

    /// Brings the default branch up to date, with all its history, and gives its commit.
    pub fn fetch_head(&self) -> Result<String> {
        let _lock = self.cache.lock(&self.url)?;
        self.fetch(self.whole_history(), &["+HEAD:refs/plugset/head"])?;
        self.find_commit("refs/plugset/head").ok_or_else(|| self.no_commit("HEAD"))
    }

    fn fetch_everything(&self) -> Result<()> {
        self.fetch(self.whole_history(), &["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"])
    }

    fn no_commit(&self, commit: &str) -> Error {
        GitError::NoCommit { url: self.url.clone(), commit: commit.to_owned() }.into()
    }

    /// Makes sure that our copy has the commit that `name`, an id or the start of one, stands for.
    pub fn fetch_commit(&self, name: &str) -> Result<String> {
        let _lock = self.cache.lock(&self.url)?;
        if let Some(found) = self.find_commit(name) {
            return Ok(found);
        }
        // Not every server gives out one commit, and one that serves plain files cannot.
        if !is_commit_id(name) || self.fetch(&["--depth=1"], &[&format!("+{name}:refs/commits/{name}")]).is_err() {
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
            let added = child.stdout.take().map(|mut tar| self.cache.add_tree_archive(&self.url, &mut tar));
            match (added, finish(child, &format!("read commit {commit} of {}", self.url))) {
                (Some(Ok(added)), Ok(_)) => Ok(added),
                (Some(Err(error)), Ok(_))
                | (Some(Err(error @ (Error::Io(_) | Error::Interrupted))), _)
                | (_, Err(error)) => Err(error),
                (None, Ok(_)) => Err(self.no_commit(&commit)),
            }
        })
    }

    /// The path, URL and commit of each submodule of a commit.
    pub fn submodules(&self, commit: &str) -> Result<Vec<(String, String, String)>> {
        let settings =
            self.local(&["config", "--blob", &format!("{commit}:.gitmodules"), "--null", "--list"]).unwrap_or_default();
        let settings: Vec<_> = settings.split('\0').filter_map(|each| each.split_once('\n')).collect();
        let listing = self.local(&["ls-tree", "-r", "-z", commit])?;
        let links = listing.split('\0').filter_map(|line| line.strip_prefix("160000 commit ")?.split_once('\t'));
        let described = links.filter_map(|(commit, path)| {
            let section =
                settings.iter().find_map(|(key, value)| key.strip_suffix(".path").filter(|_| *value == path))?;
            let url = settings.iter().find(|(key, _)| key.strip_suffix(".url") == Some(section))?.1;
            Some((path.to_owned(), url.to_owned(), commit.to_owned()))
        });
        Ok(described.collect())
    }

    /// The blob and path of each regular file directly in `dir` at a commit.
    pub fn list_dir(&self, commit: &str, dir: &str) -> Result<Vec<(String, String)>> {
        let listing = self.local(&["ls-tree", "-z", commit, "--", &format!("{dir}/")])?;
        let files =
            listing.split('\0').filter_map(|line| line.strip_prefix("100")?.split_once(" blob ")?.1.split_once('\t'));
        Ok(files.map(|(blob, path)| (blob.to_owned(), path.to_owned())).collect())
    }

    /// Every revision of the files in `dir` up to a commit, newest first, as (commit, blob, path).
    pub fn history(&self, commit: &str, dir: &str) -> Result<Vec<(String, String, String)>> {
        let options = [
            "--raw",
            "--no-abbrev",
            "--no-renames",
            "--no-show-signature",
            "--root",
            "--first-parent",
            "-m",
            "--format=%H",
        ];
        let log = self.local(&[&["log"], &options[..], &[commit, "--", dir]].concat())?;
        let (mut revisions, mut current) = (Vec::new(), "");
        for line in log.lines() {
            match line.strip_prefix(':').and_then(|change| change.split_once('\t')) {
                Some((change, path)) => {
                    if let [_, mode, _, blob, _] = change.split(' ').collect::<Vec<_>>()[..]
                        && mode.starts_with("100")
                    {
                        revisions.push((current.to_owned(), blob.to_owned(), path.to_owned()));
                    }
                }
                None if is_commit_id(line) => current = line,
                None => {}
            }
        }
        Ok(revisions)
    }

    /// Reads objects, named by id or as `COMMIT:PATH`, through one git process, and hands each to
    /// `each` in order. One that is missing is `None`; a large one is cut just past the manifest limit.
    pub fn read_blobs(&self, names: &[String], mut each: impl FnMut(Option<Vec<u8>>)) -> Result<()> {
        let mut child = spawn(self.git(["cat-file", "--batch", "--buffer"]).stdin(Stdio::piped()))?;
        let (Some(mut input), Some(output)) = (child.stdin.take(), child.stdout.take()) else {
            return Err(self.no_commit("HEAD"));
        };
        let read = std::thread::scope(|scope| {
            scope.spawn(move || input.write_all((names.join("\n") + "\n").as_bytes()));
            let mut output = BufReader::new(output);
            names.iter().try_for_each(|_| read_blob(&mut output).map(&mut each))
        });
        finish(child, &format!("read its copy of {}", self.url))?;
        Ok(read?)
    }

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
        in_work_tree(work_tree, &[&fetch[..], options, &["--", &self.dir.to_string_lossy(), commit]].concat())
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
        tag.map_or(Ok(()), |tag| git(&["tag", "--annotate", "--message", tag, "--", tag]))
    }
}

fn in_work_tree(work_tree: &Path, args: &[&str]) -> Result<()> {
    let mut command = command(Path::new(".git"));
    command.args(["-c", "user.name=plugset", "-c", "user.email=plugset@localhost", "-c", "tag.gpgSign=false"]);
    run(
        command.args(["--work-tree", "."]).current_dir(work_tree).args(args),
        &format!("work in {}", work_tree.display()),
    )
    .map(drop)
}

fn read_blob(output: &mut BufReader<ChildStdout>) -> io::Result<Option<Vec<u8>>> {
    let mut header = String::new();
    output.read_line(&mut header)?;
    let Some(size) = header.trim_end().rsplit_once(' ').and_then(|(_, size)| size.parse::<u64>().ok()) else {
        return Ok(None);
    };
    let mut bytes = Vec::new();
    let kept = output.take(size.min(doc::MAX_BYTES as u64 + 1)).read_to_end(&mut bytes)?;
    io::copy(&mut output.take(size + 1 - kept as u64), &mut io::sink())?;
    Ok(Some(bytes))
}
