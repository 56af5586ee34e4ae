//! Does what nearly every install hook does, without the hook: puts the program of a release where the manifest's
//! command looks for it.

use plugset_lint::program::{HEAD_BYTES, is_compiled, is_program};
use plugset_manifest::plugin_yaml::Manifest;
use plugset_manifest::{Platform, relpath};
use plugset_store::tree::{File, Node, Tree};
use plugset_sync::Result;
use plugset_sync::fetch::DOWNLOADS_DIR;
use plugset_sync::fetch::names::{self, FileName};
use plugset_sync::lock::Artifact;
use plugset_sync::stage::portable;

use super::named_files::{self, is_there};
use super::parts;

/// Endings of scripts that lie beside a program, such as its installer.
const SIDE_SCRIPTS: [&str; 7] = [".sh", ".bash", ".ps1", ".py", ".bat", ".cmd", ".complete"];
/// Directories whose files are never the plugin's program.
const SIDE_DIRS: [&str; 6] = [
    "completion",
    "completions",
    "docs",
    "test",
    "testdata",
    "tests",
];

pub(crate) struct Assembled {
    pub tree: Tree,
    /// The files that its commands name, and that no download had.
    pub lacking: Vec<String>,
    /// Whether an install hook has no program left to bring.
    pub is_whole: bool,
    /// Whether its program was built for a platform. The hook of a mere script may do more than fetch it.
    pub is_build: bool,
    /// What to tell the user, if a program was taken only because there was no other.
    pub guessed: Option<String>,
}

/// A file of a download that may be a program of the plugin.
struct Candidate {
    /// Its path among all that was fetched.
    path: String,
    file: File,
    is_program: bool,
    is_compiled: bool,
}

struct Assembly<'a> {
    platform: &'a Platform,
    /// Whether the download is for one platform.
    is_build: bool,
    /// The plugin's directory, and its path among all that was fetched.
    tree: Tree,
    top: String,
    /// The downloads that held no manifest.
    downloads: Tree,
    candidates: Vec<Candidate>,
    /// The files that Helm itself starts.
    started: Vec<String>,
    guessed: Option<String>,
}

/// What is left of a program's name without its host's name, version, platform and ending.
fn short_name(path: &str) -> String {
    let stem = FileName::parse(relpath::file_name(path))
        .stem
        .to_ascii_lowercase()
        .replace('_', "-");
    stem.strip_prefix("helm-").unwrap_or(&stem).to_owned()
}

fn could_run_on(path: &str, platform: &Platform) -> bool {
    let name = FileName::parse(&format!("any-{}", path.replace('/', "-")));
    name.os.is_none_or(|os| os == platform.os)
        && name.arch.is_none_or(|arch| arch == platform.arch)
        && (platform.is_windows() || !path.ends_with(".exe"))
        && !relpath::parent(path)
            .split('/')
            .any(|dir| SIDE_DIRS.contains(&dir))
}

impl<'a> Assembly<'a> {
    fn new(fetched: &Tree, artifact: &Artifact, platform: &'a Platform) -> Result<Self> {
        let top = portable::plugin_path(fetched)?;
        let mut tree = fetched.subtree(&top);
        tree.take(DOWNLOADS_DIR);
        let is_build = artifact
            .all()
            .any(|each| FileName::parse(names::last_segment(&each.url)).os.is_some());
        let downloads = fetched.subtree(DOWNLOADS_DIR);
        let started = named_files::started(&portable::manifest(&tree)?.0, platform);
        Ok(Self {
            platform,
            is_build,
            tree,
            top,
            downloads,
            candidates: Vec::new(),
            started,
            guessed: None,
        })
    }

    /// An empty file or a directory may hold the place of a program.
    fn has(&self, path: &str) -> bool {
        let is_blank = self.tree.file(path).is_none_or(|file| file.size == 0)
            && self.tree.resolve(path).is_some();
        is_there(&self.tree, path, self.platform)
            && !(is_blank && self.started.iter().any(|each| each == path))
    }

    /// Reads the files that could be moved. With a download that has no manifest, only its files can.
    fn find_candidates(&mut self, fetched: &Tree, wanted: &[String]) -> Result<()> {
        for (path, file) in fetched.files() {
            // The name of a download was matched to the platform already.
            let inside_download = relpath::below(path, DOWNLOADS_DIR)
                .map(|rest| rest.split_once('/').map_or("", |(_, inner)| inner));
            let is_in_use = relpath::below(path, &self.top)
                .is_some_and(|own| wanted.iter().any(|each| each == own));
            let is_offered = inside_download.is_some() || self.downloads.is_empty();
            if is_offered
                && !is_in_use
                && could_run_on(inside_download.unwrap_or(path), self.platform)
            {
                let head = file.read(HEAD_BYTES)?;
                self.candidates.push(Candidate {
                    path: path.to_owned(),
                    file: file.clone(),
                    is_program: is_program(&head) || inside_download == Some(""),
                    is_compiled: is_compiled(&head),
                });
            }
        }
        Ok(())
    }

    /// The index of the one candidate that `fits`. A compiled program is preferred to any script.
    fn only(&self, fits: impl Fn(&Candidate) -> bool) -> Option<usize> {
        let all: Vec<usize> = (0..self.candidates.len())
            .filter(|at| fits(&self.candidates[*at]))
            .collect();
        let compiled: Vec<usize> = all
            .iter()
            .copied()
            .filter(|at| self.candidates[*at].is_compiled)
            .collect();
        match (all.as_slice(), compiled.as_slice()) {
            ([only], _) | (_, [only]) => Some(*only),
            _ => None,
        }
    }

    /// The file with the same name, else the program with a like name, else for the main program the only one.
    fn choose(&self, wanted: &str, is_main: bool) -> Option<usize> {
        let bare = |path| relpath::file_name(path).trim_end_matches(".exe").to_owned();
        let name = bare(wanted);
        let is_build = |each: &Candidate| {
            let is_side_script = SIDE_SCRIPTS
                .iter()
                .any(|ending| each.path.ends_with(ending));
            each.is_compiled || (each.is_program && !is_side_script)
        };
        self.only(|each| {
            relpath::file_name(&each.path).trim_end_matches(".exe") == name
                && (each.is_program || self.is_build)
        })
        .or_else(|| {
            self.only(|each| is_build(each) && short_name(&each.path) == short_name(wanted))
        })
        .or_else(|| {
            self.only(|each| is_main && is_build(each) && (self.is_build || each.is_compiled))
        })
    }

    /// Moves a file to `wanted`, unless one is there. Says whether one is there now.
    fn provide(&mut self, wanted: &str, is_main: bool) -> Result<bool> {
        if self.has(wanted) {
            return Ok(true);
        }
        let Some(at) = self.choose(wanted, is_main) else {
            return Ok(false);
        };
        let Candidate {
            path,
            file,
            is_program,
            ..
        } = self.candidates.remove(at);
        let is_whole_download = relpath::parent(&path) == DOWNLOADS_DIR;
        if !is_whole_download && short_name(&path) != short_name(wanted) {
            self.guessed = Some(format!(
                "`{}` is the only program in its download, so that is installed as `{wanted}`",
                relpath::file_name(&path)
            ));
        }
        match (
            relpath::below(&path, DOWNLOADS_DIR),
            relpath::below(&path, &self.top),
        ) {
            (Some(inner), _) => drop(self.downloads.take(inner)),
            (_, Some(inner)) => drop(self.tree.take(inner)),
            _ => {}
        }
        let needs_suffix = self.platform.is_windows()
            && !wanted.ends_with(".exe")
            && (path.ends_with(".exe") || file.read(2)?.starts_with(b"MZ"));
        let target = format!("{wanted}{}", if needs_suffix { ".exe" } else { "" });
        self.tree.insert(
            &target,
            Node::File(if is_program {
                file.made_executable()
            } else {
                file
            }),
        )?;
        Ok(true)
    }

    /// Those of `wanted` that cannot be provided.
    fn provide_all(&mut self, wanted: &[String], may_guess: bool) -> Result<Vec<String>> {
        let mut lacking = Vec::new();
        for (at, path) in wanted.iter().enumerate() {
            if !self.provide(path, may_guess && at == 0)? {
                lacking.push(path.clone());
            }
        }
        Ok(lacking)
    }

    /// The plugin, with the other files of its downloads wherever it has none of its own.
    fn finish(mut self) -> Result<Tree> {
        for (download, _) in self.downloads.children("") {
            let mut files = self.downloads.subtree(download);
            if let [(wrapper, Node::Dir)] = files.children("").collect::<Vec<_>>()[..]
                && self.tree.get(wrapper).is_none()
                && short_name(wrapper) == short_name(download)
            {
                files = files.subtree(wrapper);
            }
            for (path, node) in files.iter() {
                if self.tree.get(path).is_none()
                    && self.tree.get(relpath::parent(path)) == Some(&Node::Dir)
                {
                    self.tree.insert(path, node.clone())?;
                }
            }
        }
        Ok(self.tree)
    }
}

/// The plugin's directory for `platform`, made from all that was fetched for `artifact`.
pub(crate) fn assemble(
    fetched: &Tree,
    artifact: &Artifact,
    platform: &Platform,
) -> Result<Assembled> {
    let mut assembly = Assembly::new(fetched, artifact, platform)?;
    let (manifest, _) = portable::manifest(&assembly.tree)?;
    let named = named_by(&manifest, platform);
    let in_scripts: Vec<String> = named
        .iter()
        .flat_map(|path| named_files::of_script(&assembly.tree, path))
        .collect();
    let of_parts = parts::getter_programs(&assembly.tree, &manifest, platform);

    let wanted = [&named[..], &in_scripts, &of_parts].concat();
    if !wanted.iter().all(|path| assembly.has(path)) {
        assembly.find_candidates(fetched, &wanted)?;
    }
    let (has_downloads, candidates) = (!assembly.downloads.is_empty(), assembly.candidates.len());
    let lacking_in_parts = assembly.provide_all(&of_parts, false)?;
    let lacking = assembly.provide_all(&named, true)?;
    let has_moved_program = assembly.candidates.len() < candidates;
    let lacking_in_scripts =
        assembly.provide_all(&in_scripts, has_downloads && !has_moved_program)?;

    // A script may name files that it makes itself, so they do not count once a build has brought its program.
    let has_program =
        assembly.candidates.len() < candidates || (assembly.is_build && !has_downloads);
    let starts_own_file = !named_files::started(&manifest, platform).is_empty();
    let is_plain_script = starts_own_file && lacking_in_scripts.is_empty() && !has_downloads;
    let is_compiled = |path: &String| {
        assembly
            .tree
            .file(path)
            .is_some_and(|file| file.read(HEAD_BYTES).is_ok_and(|head| is_compiled(&head)))
    };
    let is_build = assembly.is_build || named.iter().any(is_compiled);
    // A zip file may have no execute bits.
    for path in in_scripts
        .iter()
        .map(String::as_str)
        .chain(["plugin.complete"])
    {
        if named_files::is_startable(&assembly.tree, path, platform) {
            assembly.tree.make_executable(path);
        }
    }
    Ok(Assembled {
        guessed: assembly.guessed.take(),
        is_whole: !named.is_empty() && lacking.is_empty() && (has_program || is_plain_script),
        is_build,
        lacking: [lacking, lacking_in_parts, lacking_in_scripts].concat(),
        tree: assembly.finish()?,
    })
}

fn named_by(manifest: &Manifest, platform: &Platform) -> Vec<String> {
    [
        named_files::of_command(manifest, platform),
        named_files::of_getters(&manifest.getters, platform),
    ]
    .concat()
}
