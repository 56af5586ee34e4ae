//! The files that a repository keeps in Git LFS, through the user's own `git lfs`.
//!
//! It works in a scratch repository that holds only the pointers and their settings.

use std::ffi::OsStr;
use std::path::Path;

use plugset_manifest::doc::{LFS_POINTER_BYTES, MAX_BYTES};
use plugset_manifest::{relpath, text};

use super::work_tree::in_work_tree;
use super::{GitError, Mirror, command, run};
use crate::tree::{File, Node, Tree};
use crate::{Error, Result, lfs, scan};

const ATTRIBUTES: &str = ".gitattributes";
const SETTINGS: &str = ".lfsconfig";
/// How many paths go on one command line.
const PATHS_AT_ONCE: usize = 100;

/// The SHA-256 of the file that a pointer stands for.
fn object_of(pointer: &File) -> Result<Option<String>> {
    let bytes = pointer.read(LFS_POINTER_BYTES.end)?;
    Ok(String::from_utf8_lossy(&bytes)
        .lines()
        .find_map(|line| text::parse_sha256(line.strip_prefix("oid sha256:")?)))
}

fn ask<S: AsRef<OsStr>>(dir: &Path, args: impl IntoIterator<Item = S>) -> Result<String> {
    let mut git = command(Path::new(".git"));
    git.args(["--work-tree", "."]).current_dir(dir).args(args);
    run(&mut git, "find the files that are kept in Git LFS")
}

/// Writes files of `tree` into the scratch repository, but never into its `.git`.
fn write<'a>(tree: &Tree, paths: impl Iterator<Item = &'a str>, dir: &Path) -> Result<()> {
    let is_gits = |path: &str| {
        path.split('/')
            .any(|part| part.to_ascii_lowercase().trim_end_matches(['.', ' ']) == ".git")
    };
    for path in paths.filter(|path| !is_gits(path)) {
        if let Some(file) = tree.file(path) {
            fs_err::create_dir_all(dir.join(relpath::parent(path)))?;
            fs_err::write(dir.join(path), file.read(MAX_BYTES)?)?;
        }
    }
    Ok(())
}

/// Those of `pointers` that the attributes in `dir` give to Git LFS. A clone leaves the others as they are.
fn tracked(pointers: &[&str], dir: &Path) -> Result<Vec<String>> {
    let mut tracked = Vec::new();
    for some in pointers.chunks(PATHS_AT_ONCE) {
        let answer = ask(dir, ["check-attr", "-z", "filter", "--"].iter().chain(some))?;
        let fields: Vec<&str> = answer.split('\0').collect();
        let is_tracked = |fields: &&[&str]| fields[2] == "lfs";
        tracked.extend(
            fields
                .chunks_exact(3)
                .filter(is_tracked)
                .map(|fields| fields[0].to_owned()),
        );
    }
    Ok(tracked)
}

impl Mirror<'_> {
    /// `tree`, a commit of this repository, with the real files in place of its pointers. Those lie in
    /// `scratch`, an empty directory. `None` if the commit keeps nothing in Git LFS.
    pub fn with_large_files(&self, tree: &Tree, scratch: &Path) -> Result<Option<Tree>> {
        let is_setting = |path: &&str| relpath::file_name(path) == ATTRIBUTES || *path == SETTINGS;
        let settings: Vec<&str> = tree
            .files()
            .map(|(path, _)| path)
            .filter(is_setting)
            .collect();
        let pointers = if settings.is_empty() {
            Vec::new()
        } else {
            lfs::pointers(tree)?
        };
        if pointers.is_empty() {
            return Ok(None);
        }
        in_work_tree(scratch, &["init", "--quiet", "--template="])?;
        write(tree, settings.into_iter(), scratch)?;
        let tracked = tracked(&pointers, scratch)?;
        if tracked.is_empty() {
            return Ok(None);
        }
        write(tree, tracked.iter().map(String::as_str), scratch)?;
        self.fetch_objects(scratch)?;

        let mut filled = tree.clone();
        for path in &tracked {
            if let Some(file) = tree
                .file(path)
                .map(|pointer| fetched(pointer, path, scratch))
                .transpose()?
                .flatten()
            {
                filled.insert(path, Node::File(file))?;
            }
        }
        Ok(Some(filled))
    }

    /// Fetches what the pointers in `dir` stand for.
    fn fetch_objects(&self, dir: &Path) -> Result<()> {
        ask(dir, ["lfs", "version"]).map_err(|error| match error {
            Error::Git(GitError::Failed { .. }) => GitError::NoLfs.into(),
            other => other,
        })?;
        in_work_tree(dir, &["config", "lfs.storage", "lfs"])?;
        fs_err::create_dir_all(dir.join(".git/info"))?;
        fs_err::write(dir.join(".git/info/attributes"), "* -filter -text\n")?;
        in_work_tree(dir, &["add", "--force", "--all"])?;
        in_work_tree(
            dir,
            &["commit", "--quiet", "--no-gpg-sign", "--message=pointers"],
        )?;

        // The repository may leave files out. The user's settings may not, because the lock is a team's.
        let own_setting = |key| {
            let value = ask(dir, ["config", "--file", SETTINGS, key]).unwrap_or_default();
            value.trim().to_owned()
        };
        let filters = [
            format!("--include={}", own_setting("lfs.fetchinclude")),
            format!("--exclude={}", own_setting("lfs.fetchexclude")),
        ];
        self.reach(&|git, url| {
            git.current_dir(dir)
                .args(["-c", &format!("remote.origin.url={url}")])
                .args(["-c", "lfs.fetchrecentalways=false", "lfs", "fetch"])
                .args(&filters)
                .args(["origin", "HEAD"]);
        })
        .map(drop)
    }
}

/// The file that `pointer` stands for, if it was fetched into `dir`.
fn fetched(pointer: &File, path: &str, dir: &Path) -> Result<Option<File>> {
    let Some(expected) = object_of(pointer)? else {
        return Ok(None);
    };
    let object = dir.join(format!(
        ".git/lfs/objects/{}/{}/{expected}",
        &expected[..2],
        &expected[2..4]
    ));
    if !object.is_file() {
        return Ok(None);
    }
    let file = File {
        executable: pointer.executable,
        ..scan::file(&object)?
    };
    let actual = file.sha256()?;
    if actual != expected {
        return Err(Error::Checksum {
            origin: format!("`{path}` in Git LFS"),
            expected,
            actual,
            note: None,
        });
    }
    Ok(Some(file))
}
