//! Projects and teams: which set is used, shells, drift, groups, reviews and automation.

mod age;
mod automation;
mod completion;
mod drift;
mod groups;
mod merges;
mod polish;
mod reviews;
mod scope;
mod shells;

use plugset_testkit::Outcome;

use crate::world::World;

impl World {
    /// A world whose index has `tool` at 1.0.0 and 2.0.0, and `mine`.
    fn with_tools() -> Self {
        let world = Self::new();
        world.publish_krew("tool", "v1.0.0");
        world.publish_krew("tool", "v2.0.0");
        world.publish_krew("mine", "v1.0.0");
        world
    }

    /// Writes the set of `dir`, and makes `dir/sub`.
    fn write_in(&self, dir: &str, settings: &str, entries: &[&str]) {
        let items: String = entries.iter().map(|each| format!("  - {each}\n")).collect();
        self.write(
            &format!("{dir}/plugins.yaml"),
            format!("{settings}plugins:\n{items}"),
        );
        self.write(&format!("{dir}/sub/file"), "");
    }

    fn run_in(&self, dir: &str, line: &str) -> Outcome {
        let words: Vec<_> = line.split_whitespace().collect();
        Outcome::of(self.command(&words).current_dir(self.path(dir)))
    }

    /// A shell that finds plugset and `tools` on `PATH`.
    fn shell_with(
        &self,
        program: impl AsRef<std::ffi::OsStr>,
        tools: &[std::path::PathBuf],
    ) -> std::process::Command {
        let dirs = tools
            .iter()
            .map(|tool| tool.as_path())
            .chain([self.binary()])
            .map(|tool| tool.parent().unwrap().to_owned());
        let system = std::env::var_os("PATH").unwrap();
        let path = dirs
            .chain([self.home(".krew/bin")])
            .chain(std::env::split_paths(&system));
        let mut command = self.program(program);
        command.env("PATH", std::env::join_paths(path).unwrap());
        command
    }

    fn bash(&self, script: &str) -> Outcome {
        Outcome::of(self.shell_with("bash", &[]).args(["-uc", script]))
    }
}

const PROJECT: &str = "scope: project\n";
