//! A reader's terminal: a shell that keeps its directory and its exported variables between commands.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use plugset_testkit::{Files, Outcome, in_checkout, stock};

use super::{shown, stand_ins};
use crate::world::World;

/// What is on `PATH`. Nothing else of this machine is, so its own kubectl, Helm or Grafana cannot change a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tools {
    /// plugset, and [`UTILITIES`].
    #[default]
    Basic,
    /// Also kubectl, Helm and GnuPG.
    Stock,
}

const UTILITIES: [&str; 12] = [
    "cat", "chmod", "cp", "git", "grep", "head", "ln", "ls", "mkdir", "mv", "rm", "sed",
];

/// Takes `cargo run --release -- ARGS` to the binary that is being tested.
const CARGO: &str = r#"[ "$1 $2 $3" = "run --release --" ] && shift 3 && exec plugset "$@""#;

/// The manual's name for the stand-in server.
pub const SERVER: &str = "localhost:8080";

pub struct Terminal {
    world: World,
}

impl Terminal {
    /// It starts in the empty directory `~/work`, and `~/plugset` has the examples of a clone.
    pub fn open(tools: Tools) -> Self {
        let mut world = World::new();
        stand_ins::publish(&mut world);
        let bin = world.base().join("bin");
        install(&bin, world.binary(), tools);
        world
            .set("PATH", bin)
            .set("EXAMPLES", in_checkout("examples"));
        // With these, macOS uses the directories that the manual shows.
        for (variable, dir) in [
            ("XDG_CONFIG_HOME", ".config"),
            ("XDG_CACHE_HOME", ".cache"),
            ("XDG_DATA_HOME", ".local/share"),
            ("XDG_STATE_HOME", ".local/state"),
        ] {
            let dir = world.home(dir);
            world.set(variable, dir);
        }
        world.write("variables", "");
        world.write("directory", world.home("").to_str().unwrap());
        let terminal = Self { world };
        let furnish = r#"mkdir plugset work && cp -R "$EXAMPLES" plugset && cd work"#;
        terminal.run(furnish, 0).unwrap();
        terminal
    }

    /// Runs commands until one fails, and gives both their streams as the manual shows them.
    pub fn run(&self, commands: &str, exit_code: i32) -> Result<String, String> {
        let address = self.world.server.address();
        let script = format!(
            "exec 2>&1; saved=$PWD; . ./variables; cd \"$(cat directory)\"\n\
             trap 'export -p > \"$saved/variables\"; pwd > \"$saved/directory\"' EXIT\n\
             set -e\n{}",
            commands.replace(SERVER, &address)
        );
        let outcome = Outcome::of(self.world.program("/bin/sh").args(["-c", &script]));
        let [grafana, home, bin] =
            ["home/grafana", "home", "bin"].map(|name| self.world.base().join(name));
        let names = [
            (grafana.to_str().unwrap(), "/var/lib/grafana/plugins"),
            (home.to_str().unwrap(), "/home/you"),
            (bin.to_str().unwrap(), "/usr/local/bin"),
            (&address, SERVER),
        ];
        let output = shown::as_shown(&outcome.stdout, &names);
        if outcome.code != exit_code {
            let (commands, code) = (commands.trim_end(), outcome.code);
            return Err(format!(
                "`{commands}` exited with {code}, not {exit_code}:\n{output}"
            ));
        }
        Ok(output)
    }

    /// Writes a file below the current directory, or below the home directory if `path` starts with `~/`.
    pub fn write(&self, path: &str, content: &str) {
        let (dir, path) = match path.strip_prefix("~/") {
            Some(path) => (self.world.home(""), path),
            None => (self.world.read("directory").trim_end().into(), path),
        };
        Files::new().file(path, content).write_to(&dir);
    }
}

fn install(bin: &Path, plugset: &Path, tools: Tools) {
    Files::new().script("cargo", CARGO).write_to(bin);
    let mut programs = vec![("plugset", plugset.to_owned()), ("sh", "/bin/sh".into())];
    programs.extend(UTILITIES.map(|name| (name, on_path(name))));
    if tools == Tools::Stock {
        programs.extend([("kubectl", stock::kubectl()), ("helm", stock::helm4())]);
        programs.extend(["gpg", "gpgconf"].map(|name| (name, on_path(name))));
    }
    for (name, program) in programs {
        symlink(program, bin.join(name)).unwrap();
    }
}

fn on_path(name: &str) -> PathBuf {
    std::env::split_paths(&std::env::var_os("PATH").unwrap())
        .map(|dir| dir.join(name))
        .find(|path| path.is_absolute() && path.is_file())
        .unwrap_or_else(|| panic!("{name} is not on PATH"))
}
