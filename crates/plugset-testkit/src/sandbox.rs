//! Runs programs with a scratch HOME and nothing of the caller's environment but `PATH`.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use crate::{Files, os, sha256};

/// What a program did. A signal gives the code 128 plus its number.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
    pub stdout_bytes: Vec<u8>,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        Self {
            code: output
                .status
                .code()
                .unwrap_or_else(|| 128 + os::signal(output.status).unwrap()),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
            stdout_bytes: output.stdout,
        }
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        Self::with_input(command, b"")
    }

    pub fn with_input(command: &mut Command, input: &[u8]) -> Self {
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        // A script that was just written is busy while another test's child, not yet started, holds it open.
        let started = (0..200).map(|_| command.spawn()).find(|result| {
            let busy = result
                .as_ref()
                .is_err_and(|error| error.kind() == std::io::ErrorKind::ExecutableFileBusy);
            busy.then(|| std::thread::sleep(std::time::Duration::from_millis(10)))
                .is_none()
        });
        let mut child = started
            .unwrap()
            .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap().into()
        })
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(
            self.code, code,
            "exit code\n--- stdout\n{}--- stderr\n{}",
            self.stdout, self.stderr
        );
        self
    }

    /// Asserts that stderr holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text),
            "stderr lacks {text:?}\n--- stderr\n{}",
            self.stderr
        );
        self
    }

    /// Asserts that stdout holds `text`.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text),
            "stdout lacks {text:?}\n--- stdout\n{}--- stderr\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("stdout is not JSON: {error}\n{}", self.stdout))
    }
}

/// A scratch directory with `home` and `cwd`, the directory that programs start in.
pub struct Sandbox {
    binary: PathBuf,
    base: PathBuf,
    variables: BTreeMap<String, OsString>,
    _dir: tempfile::TempDir,
}

impl Sandbox {
    /// Every default that would lead outside the sandbox, such as the public index, is pointed at nothing.
    pub fn new(binary: impl Into<PathBuf>) -> Self {
        let dir = tempfile::Builder::new()
            .prefix("plugset-test-")
            .tempdir()
            .unwrap();
        let base = dunce::canonicalize(dir.path()).unwrap();
        let mut sandbox = Self {
            binary: binary.into(),
            base: base.clone(),
            variables: BTreeMap::new(),
            _dir: dir,
        };
        for name in ["home", "cwd", "tmp"] {
            fs::create_dir(base.join(name)).unwrap();
        }
        for name in os::INHERITED {
            sandbox.set(name, std::env::var_os(name).unwrap());
        }
        if cfg!(windows) {
            let home = base.join("home");
            sandbox
                .set("APPDATA", home.join(".config"))
                .set("LOCALAPPDATA", home.join(".cache"))
                .set("USERPROFILE", home)
                .set("TMP", base.join("tmp"));
        }
        sandbox
            .set("HOME", base.join("home"))
            .set("TMPDIR", base.join("tmp"));
        sandbox
            .set("GF_PATHS_PLUGINS", base.join("home/grafana"))
            .set("KREW_DEFAULT_INDEX_URI", base.join("no-index"));
        sandbox
            .set("GF_PLUGIN_REPO", "unset://catalog")
            .set("GITHUB_API_URL", "unset://github");
        sandbox
            .set("KREW_NO_UPGRADE_CHECK", "1")
            .set("GIT_CONFIG_NOSYSTEM", "1")
            .set("SOURCE_DATE_EPOCH", "1767225600");
        sandbox
    }

    /// Sets a variable for every later command.
    pub fn set(&mut self, name: &str, value: impl AsRef<OsStr>) -> &mut Self {
        self.variables
            .insert(name.to_owned(), value.as_ref().to_owned());
        self
    }

    pub fn unset(&mut self, name: &str) -> &mut Self {
        self.variables.remove(name);
        self
    }

    pub fn binary(&self) -> &Path {
        &self.binary
    }

    /// The directory that holds `home` and `cwd`.
    pub fn base(&self) -> &Path {
        &self.base
    }

    /// A path below `cwd`.
    pub fn path(&self, relative: &str) -> PathBuf {
        self.base.join("cwd").join(relative)
    }

    /// A path below `home`.
    pub fn home(&self, relative: &str) -> PathBuf {
        self.base.join("home").join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) -> PathBuf {
        Files::new()
            .file(relative, content)
            .write_to(&self.path(""));
        self.path(relative)
    }

    #[track_caller]
    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative))
            .unwrap_or_else(|error| panic!("cannot read {relative}: {error}"))
    }

    /// Any program, set up to run in the sandbox.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .env_clear()
            .envs(&self.variables)
            .current_dir(self.path(""));
        command
    }

    /// plugset, set up to run in the sandbox.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = self.program(&self.binary);
        command.args(args);
        command
    }

    /// Runs plugset with the words of `line`, which are split at spaces.
    pub fn run(&self, line: &str) -> Outcome {
        self.run_args(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run_args(&self, args: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(args))
    }

    /// The exit code and both streams as one text, with the sandbox's path hidden, for a snapshot.
    pub fn transcript(&self, outcome: &Outcome) -> String {
        let section = |name, text: &str| {
            if text.is_empty() {
                String::new()
            } else {
                format!("--- {name}\n{text}")
            }
        };
        let whole = format!(
            "exit {}\n{}{}",
            outcome.code,
            section("stdout", &outcome.stdout),
            section("stderr", &outcome.stderr)
        );
        os::as_on_unix(&whole.replace(self.base.to_str().unwrap(), "[SANDBOX]"))
    }
}

/// Every path below `dir`, with the mode and digest of each file and the target of each link.
pub fn snapshot_dir(dir: &Path) -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    let mut pending = if dir.exists() {
        vec![dir.to_owned()]
    } else {
        Vec::new()
    };
    while let Some(parent) = pending.pop() {
        for path in fs::read_dir(parent)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let metadata = path.symlink_metadata().unwrap();
            let description = if metadata.is_symlink() {
                format!("-> {}", fs::read_link(&path).unwrap().display())
            } else if metadata.is_dir() {
                pending.push(path.clone());
                "directory".to_owned()
            } else {
                format!(
                    "{:o} {}",
                    os::mode(&metadata),
                    sha256(fs::read(&path).unwrap())
                )
            };
            found.insert(
                path.strip_prefix(dir)
                    .unwrap()
                    .to_string_lossy()
                    .replace(std::path::MAIN_SEPARATOR, "/"),
                description,
            );
        }
    }
    found
}
