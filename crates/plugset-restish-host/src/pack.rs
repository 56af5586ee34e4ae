//! Restish: an asset for each platform, named so that `restish plugin install OWNER/REPO NAME` finds exactly one.

use plugset_lint::pack::{Error, Options, Source, Stage, suffix};
use plugset_lint::{platform, program};
use plugset_manifest::{Platform, relpath};
use plugset_store::tree::{File, Node, Tree};

use crate::PREFIX;
use crate::error::RestishError;

pub(super) fn pack(
    source: &Source,
    options: &Options<'_>,
    stage: &mut Stage,
) -> Result<String, Error> {
    let mut builds = source.builds()?;
    if builds.is_empty() {
        let platforms = match options.platforms {
            [] => guess_platforms(program(&source.tree, &Platform::current())?.1, stage)?,
            given => given.to_vec(),
        };
        builds = platforms
            .into_iter()
            .map(|platform| (platform, source.common()))
            .collect();
    }
    let mut names = Vec::new();
    for (platform, files) in &builds {
        let (name, file) = program(files, platform)?;
        // The installer keeps this one file, and fails if a second has its prefix.
        let mut tree = Tree::default();
        tree.insert(
            &format!("{name}{}", platform.exe_suffix()),
            Node::File(file.clone().made_executable()),
        )?;
        for (path, license) in files
            .children("")
            .filter(|(path, node)| path.starts_with("LICENSE") && **node != Node::Dir)
        {
            tree.insert(path, license.clone())?;
        }
        let ending = if platform.is_windows() {
            "zip"
        } else {
            "tar.gz"
        };
        stage.archive(
            &format!("{name}{}.{ending}", suffix(Some(platform))),
            &tree,
            format!("Restish on {platform}"),
        )?;
        names.push(name);
    }
    names.dedup();
    match names[..] {
        [name] => Ok(name.trim_start_matches("restish-").to_owned()),
        _ => Err(Error::Several {
            what: "programs",
            names: names.join(", "),
        }),
    }
}

/// The program for a platform, and its name without `.exe`.
fn program<'a>(files: &'a Tree, platform: &Platform) -> Result<(&'a str, &'a File), Error> {
    let mut found = restish_programs(files, "");
    if found.len() > 1 {
        found.retain(|name| name.ends_with(".exe") == platform.is_windows());
    }
    match (&found[..], found.first().and_then(|name| files.file(name))) {
        ([name], Some(file)) => Ok((name.trim_end_matches(".exe"), file)),
        ([_, _, ..], _) => Err(Error::Several {
            what: "programs",
            names: found.join(", "),
        }),
        _ => Err(RestishError::NoProgramFor(platform.to_string()).into()),
    }
}

/// A script runs on every Unix, and a binary is taken to be for this machine.
fn guess_platforms(program: &File, stage: &mut Stage) -> Result<Vec<Platform>, Error> {
    if program::is_script(&program.read(program::HEAD_BYTES)?) {
        return Ok(platform::common()
            .filter(|platform| !platform.is_windows())
            .collect());
    }
    let current = Platform::current();
    stage.notes.push(format!(
        "the program is taken to be for {current}; say otherwise with --platform, or with platforms/OS-ARCH/"
    ));
    Ok(vec![current])
}

/// The programs called `restish-*` in `dir`.
fn restish_programs<'a>(tree: &'a Tree, dir: &str) -> Vec<&'a str> {
    let is_program = |name: &&str| {
        let head = || {
            tree.file(&relpath::join(dir, name))?
                .read(program::HEAD_BYTES)
                .ok()
        };
        name.starts_with(PREFIX) && head().is_some_and(|head| program::is_program(&head))
    };
    tree.children(dir)
        .map(|(name, _)| name)
        .filter(is_program)
        .collect()
}

/// Whether there is a program at the top of `tree`, or among the builds of some platform.
pub(crate) fn has_program(tree: &Tree) -> bool {
    let builds = tree
        .children(platform::BUILDS_DIR)
        .map(|(name, _)| relpath::join(platform::BUILDS_DIR, name));
    std::iter::once(String::new())
        .chain(builds)
        .any(|dir| !restish_programs(tree, &dir).is_empty())
}
