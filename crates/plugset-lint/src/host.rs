//! What a host's crate gives to `lint`, `new` and `pack`, and to the verdict that `sync` and `doctor` ask for.

use std::path::{Path, PathBuf};

use plugset_manifest::HostFacts;
use plugset_manifest::doc::{Document, Node};
use plugset_store::http::Client;
use plugset_store::tree::Tree;

use crate::check::Check;
use crate::input::{Files, Input, Package};
use crate::pack::{self, Pushed, Release, Source, Stage};
use crate::scaffold::{self, Scaffold, Wish};
use crate::verdict::Objection;
use crate::{Diagnostic, Options, Report, Rule};

/// How well a document's top-level keys fit a format. The best fit decides what a named file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// Keys that many kinds of file have.
    Vague,
    Possible,
    Likely,
    /// Keys that say what the file is for.
    Telling,
    /// Keys that only a set has.
    Set,
    /// Keys that name the format, or nearly.
    Named,
    /// There is no doubt, whatever the file is called.
    Certain,
}

/// A kind of document.
pub struct Format {
    /// What reports call its owner.
    pub host: &'static str,
    /// The name that such a file always has, if it has one.
    pub file_name: Option<&'static str>,
    pub is_json: bool,
    /// Whether a word in the text gives the format away, even if the text does not parse.
    pub is_marked: fn(&str) -> bool,
    /// Whether a file that a search found is worth parsing for it, though it is not marked.
    pub is_hinted: fn(&str) -> bool,
    /// The second argument says whether the document is JSON.
    pub fit: fn(&Node, bool) -> Option<Fit>,
    pub check: fn(&Document, &Input<'_>, &Options<'_>, &mut Check) -> Checked,
}

impl Format {
    /// A format that only its file name tells.
    pub const fn new(
        host: &'static str,
        check: fn(&Document, &Input<'_>, &Options<'_>, &mut Check) -> Checked,
    ) -> Self {
        Self {
            host,
            file_name: None,
            is_json: false,
            is_marked: |_| false,
            is_hinted: |_| false,
            fit: |_, _| None,
            check,
        }
    }
}

/// What checking a document gave, besides its findings.
#[derive(Default)]
pub struct Checked {
    /// The reports of the files that belong to it.
    pub others: Vec<Report>,
    /// The name that no other plugin may have, and how many directories above the manifest that holds.
    /// With no number, it holds everywhere.
    pub identity: Option<(String, Option<usize>)>,
}

pub trait Linter: HostFacts {
    /// Why the stock tool would not load or start what is at `part` among the `files` of its directory.
    /// It comes from the very function that the host's formats and programs are linted by.
    fn verdict(&self, files: Files<'_>, part: &str, options: &Options<'_>) -> Vec<Objection>;

    fn rules(&self) -> &'static [Rule] {
        &[]
    }

    /// The documents that it has. The first is what `--host` means.
    fn formats(&self) -> &'static [Format] {
        &[]
    }

    /// Whether it knows that a document which a search found is no manifest and no set, whatever it is called.
    fn rules_out(&self, _root: &Node, _: &Input<'_>) -> bool {
        false
    }

    /// The report on a manifest in CBOR, if it has such.
    fn lint_cbor(&self, _: &Input<'_>, _bytes: &[u8], _: &Options<'_>) -> Option<Report> {
        None
    }

    /// Whether a program called `NAME-anything`, after the host, is a plugin of its.
    fn has_programs(&self) -> bool {
        false
    }

    /// Whether such a program is started to learn what it is, so that `--exec` points to this host.
    fn asks_programs(&self) -> bool {
        false
    }

    /// Checks such a program. It gives the faults in the program's answers, which have no place in its file.
    fn lint_program(
        &self,
        _: Files<'_>,
        _path: &str,
        _: &Options<'_>,
        _: &mut Check,
    ) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// The functions that a Lua plugin declares for this host in a file of its own, if it has that file.
    fn lua_functions(&self, _: &Package<'_>) -> Option<Vec<String>> {
        None
    }

    /// Whether the host would never start a plugin of this name.
    fn reserves(&self, _name: &str) -> bool {
        false
    }

    /// A small plugin that works as it stands.
    fn scaffold(&self, _: &Wish<'_>) -> Result<Scaffold, scaffold::Error> {
        Err(scaffold::Error::NoScaffold(self.name()))
    }

    /// Where a project in `dir` has its built plugin, if that is not `dir` itself.
    fn build_output(&self, _dir: &Path) -> Option<PathBuf> {
        None
    }

    /// Whether a signature covers every file in `dir`, so that none may be left out.
    fn is_signed_whole(&self, _dir: &Path) -> bool {
        false
    }

    /// Whether `tree` holds a plugin that [`Self::pack`] takes.
    fn can_pack(&self, _tree: &Tree, _: &Options<'_>) -> bool {
        false
    }

    /// Writes the release files, and gives the plugin's name.
    fn pack(
        &self,
        source: &Source,
        _: &pack::Options<'_>,
        _: &mut Stage,
    ) -> Result<String, pack::Error> {
        Err(source.no_plugin())
    }

    /// Whether its release has archives that can be signed and pushed.
    fn has_images(&self, _: &Options<'_>) -> bool {
        false
    }

    fn push(&self, _: &Release, _url: &str, _: &Client) -> Result<Vec<Pushed>, pack::Error> {
        Ok(Vec::new())
    }
}
