//! Reading files and history out of our copy of a repository.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{ChildStdout, Stdio};

use plugset_manifest::doc;

use super::{Mirror, finish, is_commit_id, spawn};
use crate::Result;

impl Mirror<'_> {
    /// The path, URL and commit of each submodule of a commit.
    pub fn submodules(&self, commit: &str) -> Result<Vec<(String, String, String)>> {
        let settings = self
            .local(&[
                "config",
                "--blob",
                &format!("{commit}:.gitmodules"),
                "--null",
                "--list",
            ])
            .unwrap_or_default();
        let settings: Vec<_> = settings
            .split('\0')
            .filter_map(|each| each.split_once('\n'))
            .collect();
        let listing = self.local(&["ls-tree", "-r", "-z", commit])?;
        let links = listing
            .split('\0')
            .filter_map(|line| line.strip_prefix("160000 commit ")?.split_once('\t'));
        let described = links.filter_map(|(commit, path)| {
            let section = settings
                .iter()
                .find_map(|(key, value)| key.strip_suffix(".path").filter(|_| *value == path))?;
            let setting = |name: &str| {
                settings
                    .iter()
                    .find(|(key, _)| key.strip_suffix(name) == Some(section))
                    .map(|(_, value)| *value)
            };
            // A recursive clone leaves such a submodule empty.
            let url = setting(".url").filter(|_| setting(".update") != Some("none"))?;
            Some((path.to_owned(), url.to_owned(), commit.to_owned()))
        });
        Ok(described.collect())
    }

    /// The blob and path of each regular file directly in `dir` at a commit.
    pub fn list_dir(&self, commit: &str, dir: &str) -> Result<Vec<(String, String)>> {
        let listing = self.local(&["ls-tree", "-z", commit, "--", &format!("{dir}/")])?;
        let files = listing.split('\0').filter_map(|line| {
            line.strip_prefix("100")?
                .split_once(" blob ")?
                .1
                .split_once('\t')
        });
        Ok(files
            .map(|(blob, path)| (blob.to_owned(), path.to_owned()))
            .collect())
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
            match line
                .strip_prefix(':')
                .and_then(|change| change.split_once('\t'))
            {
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
    pub fn read_blobs(
        &self,
        names: &[String],
        mut each: impl FnMut(Option<Vec<u8>>),
    ) -> Result<()> {
        if names.is_empty() {
            return Ok(());
        }
        let mut child = spawn(
            self.git(["cat-file", "--batch", "--buffer"])
                .stdin(Stdio::piped()),
        )?;
        let (Some(mut input), Some(output)) = (child.stdin.take(), child.stdout.take()) else {
            return Err(self.no_commit("HEAD"));
        };
        let read = std::thread::scope(|scope| {
            scope.spawn(move || input.write_all((names.join("\n") + "\n").as_bytes()));
            let mut output = BufReader::new(output);
            names
                .iter()
                .try_for_each(|_| read_blob(&mut output).map(&mut each))
        });
        finish(child, &format!("read its copy of {}", self.url))?;
        Ok(read?)
    }
}

fn read_blob(output: &mut BufReader<ChildStdout>) -> io::Result<Option<Vec<u8>>> {
    let mut header = String::new();
    output.read_line(&mut header)?;
    let Some(size) = header
        .trim_end()
        .rsplit_once(' ')
        .and_then(|(_, size)| size.parse::<u64>().ok())
    else {
        return Ok(None);
    };
    let mut bytes = Vec::new();
    let kept = output
        .take(size.min(doc::MAX_BYTES as u64 + 1))
        .read_to_end(&mut bytes)?;
    io::copy(&mut output.take(size + 1 - kept as u64), &mut io::sink())?;
    Ok(Some(bytes))
}
