//! Turns a plugin's directory into release files whose bytes depend on nothing but its files.

mod checksums;
mod error;
mod ignored;
mod secrets;
mod selection;
mod source;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::paths::Real;
use plugset_manifest::{Host, Platform};
use plugset_store::signature::SigningKey;
use plugset_store::tree::{Content, Tree};
use plugset_store::{archive, digest, files, interrupt, lfs};
use serde::Serialize;

pub use error::Error;
pub use secrets::Secrets;
pub use selection::Selection;
pub use source::Source;

use crate::Report;

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// How the archives are judged, and which Helms they are made for.
    pub lint: crate::Options<'a>,
    /// Whether a warning about the archives stops the release.
    pub strict: bool,
    /// Where a Krew manifest's archives will be published.
    pub url: Option<&'a str>,
    /// What a Restish program that is outside `platforms/` runs on.
    pub platforms: &'a [Platform],
    /// Signs the archives for Helm 4.
    pub key: Option<&'a SigningKey>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Asset {
    pub path: PathBuf,
    pub sha256: String,
    /// Who uses the file.
    pub purpose: String,
    /// What an archive for Helm 4 is pushed as.
    #[serde(skip)]
    pub image: Option<Image>,
}

/// Where an archive goes in a registry.
#[derive(Clone, Debug)]
pub struct Image {
    pub name: String,
    pub version: String,
    /// What follows the tag, for an archive of one platform.
    pub suffix: String,
}

#[derive(Debug, Serialize)]
pub struct Pushed {
    pub reference: String,
    pub digest: String,
}

#[derive(Debug, Serialize)]
pub struct Release {
    pub host: Host,
    pub name: String,
    pub files: Vec<Asset>,
    /// What the author should know of the result.
    #[serde(skip)]
    pub notes: Vec<String>,
    /// What the archives hold that the author may not have meant to release.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// What lint found in the archives, none of it an error.
    #[serde(skip)]
    pub reports: Vec<Report>,
}

/// Release files that are being written to a staging directory.
pub struct Stage {
    dir: tempfile::TempDir,
    assets: Vec<Asset>,
    pub notes: Vec<String>,
    /// What lint found in the archives.
    pub reports: Vec<Report>,
    /// Where the files that went into the archives are.
    shipped: BTreeSet<PathBuf>,
}

impl Stage {
    /// Writes a zip or a tar.gz, as the name says.
    pub fn archive(
        &mut self,
        name: &str,
        tree: &Tree,
        purpose: String,
    ) -> Result<&mut Asset, Error> {
        interrupt::check()?;
        for (_, file) in tree.files() {
            if let Content::Local(path) = &file.content {
                self.shipped.insert(path.clone());
            }
        }
        let file = std::io::BufWriter::new(fs::File::create(self.path(name)?)?);
        if name.ends_with(".zip") {
            archive::write_zip(tree, file)?
        } else {
            archive::write_tar_gz(tree, file)?
        }
        self.record(name, purpose)
    }

    pub fn text(&mut self, name: &str, text: &str, purpose: &str) -> Result<(), Error> {
        fs::write(self.path(name)?, text)?;
        self.record(name, purpose.to_owned()).map(drop)
    }

    /// Names come from manifests, so none may lead anywhere else.
    pub fn path(&self, name: &str) -> Result<PathBuf, Error> {
        let is_safe = plugset_manifest::relpath::is_safe_name(name);
        is_safe
            .then(|| self.dir.path().join(name))
            .ok_or_else(|| Error::BadFileName(name.to_owned()))
    }

    fn record(&mut self, name: &str, purpose: String) -> Result<&mut Asset, Error> {
        let sha256 = digest::sha256_of(fs::File::open(self.path(name)?)?)?;
        Ok(self.assets.push_mut(Asset {
            path: name.into(),
            sha256,
            purpose,
            image: None,
        }))
    }
}

/// Writes the release files of `source` into `output`. Nothing is put there unless all of them could be made.
pub fn pack(source: &Source, output: &Path, options: &Options<'_>) -> Result<Release, Error> {
    let missing = files::missing_dirs(output);
    files::create_dirs(output)?;
    let result = stage_and_move(source, output, options);
    if result.is_err() {
        missing
            .iter()
            .rev()
            .for_each(|dir| drop(std::fs::remove_dir(dir)));
    }
    result
}

fn stage_and_move(source: &Source, output: &Path, options: &Options<'_>) -> Result<Release, Error> {
    let dir = tempfile::Builder::new()
        .prefix(".plugset-")
        .tempdir_in(output)?;
    let mut stage = Stage {
        dir,
        assets: Vec::new(),
        notes: Vec::new(),
        reports: Vec::new(),
        shipped: BTreeSet::new(),
    };
    let name = source.host.pack(source, options, &mut stage)?;
    let warnings = warnings(source, &stage.shipped)?;
    checksums::stage(&mut stage, output)?;
    interrupt::check()?;
    source.mark(output)?;
    for asset in &mut stage.assets {
        let staged = stage.dir.path().join(&asset.path);
        asset.path = output.join(&asset.path);
        if asset.image.is_some() && options.key.is_none() {
            // An earlier run's signature would not fit this archive.
            files::if_found(fs::remove_file(asset.path.with_added_extension("prov")))?;
        }
        plugset_store::os::rename(&staged, &asset.path)?;
    }
    Ok(Release {
        host: Host::new(source.host),
        name,
        files: stage.assets,
        notes: stage.notes,
        warnings,
        reports: stage.reports,
    })
}

/// Names the `shipped` files that git ignores, and those that are Git LFS pointers.
fn warnings(source: &Source, shipped: &BTreeSet<PathBuf>) -> Result<Vec<String>, Error> {
    let mut warnings = Vec::from_iter(ignored::warning(&source.dir.real()?, shipped));
    for (path, file) in source.tree.files() {
        let is_shipped = matches!(&file.content, Content::Local(real) if shipped.contains(real));
        if is_shipped && lfs::is_pointer(file)? {
            warnings.push(format!(
                "`{path}` is a Git LFS pointer; run `git lfs pull`, and pack again"
            ));
        }
    }
    Ok(warnings)
}

/// `-linux-amd64`, or nothing for files that serve every platform.
pub fn suffix(platform: Option<&Platform>) -> String {
    platform
        .map(|Platform { os, arch }| format!("-{os}-{arch}"))
        .unwrap_or_default()
}

/// `tree` inside one top directory.
pub fn under(dir: &str, tree: Tree) -> Result<Tree, Error> {
    let mut wrapped = Tree::default();
    wrapped.graft(dir, tree)?;
    Ok(wrapped)
}
