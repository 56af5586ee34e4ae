//! Keeps private keys, and the files that sign a release, out of it.

use std::path::{Path, PathBuf};

use plugset_manifest::paths::Real;
use plugset_store::tree::{Content, File};
use plugset_store::{private_key, scan};

use crate::pack::{Error, Source};
use crate::program;

/// How much of a file is searched for a key.
const SEARCHED_BYTES: usize = 32 << 20;

/// What a release is signed with.
#[derive(Clone, Copy, Default)]
pub struct Secrets<'a> {
    pub keyring: Option<&'a Path>,
    pub passphrase_file: Option<&'a Path>,
    /// The passphrase itself, which may have come through a pipe.
    pub passphrase: &'a str,
}

/// A file that a flag names.
struct Named {
    flag: &'static str,
    real_path: PathBuf,
    file: File,
}

impl Named {
    /// Links and copies have the same content. An empty file has no secret, and is known by its path alone.
    fn is(&self, file: &File) -> bool {
        match &file.content {
            Content::Local(path) if file.size == 0 => {
                path.real().is_ok_and(|real| real == self.real_path)
            }
            _ => file.digest == self.file.digest,
        }
    }
}

impl Secrets<'_> {
    fn named_files(&self) -> Result<Vec<Named>, Error> {
        let mut named = Vec::new();
        for (flag, path) in [
            ("--keyring", self.keyring),
            ("--passphrase-file", self.passphrase_file),
        ] {
            // A pipe cannot be read a second time, and is not packed.
            if let Some(path) = path.filter(|path| path.is_file()) {
                named.push(Named {
                    flag,
                    real_path: path.real()?,
                    file: scan::file(path)?,
                });
            }
        }
        Ok(named)
    }

    /// Why `file` may not be released, if it may not.
    fn objection(&self, file: &File, named: &[Named]) -> Result<Option<String>, Error> {
        if let Some(named) = named.iter().find(|named| named.is(file)) {
            return Ok(Some(format!(
                "it is the file that {} names, or a copy of it",
                named.flag
            )));
        }
        // Cryptography libraries bring test keys into compiled programs.
        if program::is_compiled(&file.read(program::HEAD_BYTES)?) {
            return Ok(None);
        }
        let bytes = file.read(SEARCHED_BYTES)?;
        let text = String::from_utf8_lossy(&bytes);
        let first_line = text.trim_start_matches('\u{feff}').lines().next();
        if !self.passphrase.is_empty() && first_line == Some(self.passphrase) {
            return Ok(Some("it holds the signing key's passphrase".to_owned()));
        }
        Ok(private_key::kind(&bytes).map(|kind| format!("it holds {kind}")))
    }
}

impl Source {
    /// Takes out every file that is one of `secrets` or holds a private key, and gives a warning for each.
    pub fn withhold(&mut self, secrets: &Secrets<'_>) -> Result<Vec<String>, Error> {
        let named = secrets.named_files()?;
        let mut withheld = Vec::new();
        for (path, file) in self.tree.files() {
            if let Some(reason) = secrets.objection(file, &named)? {
                withheld.push((path.to_owned(), reason));
            }
        }
        let mut warnings = Vec::new();
        for (path, reason) in withheld {
            self.tree.take(&path);
            warnings.push(format!("leaving out `{path}`: {reason}"));
        }
        Ok(warnings)
    }
}
