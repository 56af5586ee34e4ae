//! The Restish host: `call` and `run restish:NAME`.

mod call;
mod command;
mod faults;
mod hooks;
mod lua;
mod secrets;
mod tls;
mod wire;

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use plugset_testkit::{Files, Outcome, Reply, Request, Sandbox, Server};
use serde_json::{Value, json};

/// The SDK's `probe` example. Cargo does not build another package's examples for this test, so we ask it to.
static PROBE: LazyLock<PathBuf> = LazyLock::new(|| {
    if cfg!(windows) {
        // Wine cannot start cargo, but `cargo test --workspace` has built the example.
        return PathBuf::from(env!("CARGO_BIN_EXE_plugset")).with_file_name("examples/probe.exe");
    }
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args([
            "build",
            "--workspace",
            "--example",
            "probe",
            "--message-format",
            "json",
        ])
        .current_dir(env!("CARGO_MANIFEST_DIR"));
    // Build scripts that watch these would run again.
    for (name, _) in std::env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_"]
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
        {
            cargo.env_remove(name);
        }
    }
    let output = Outcome::of(&mut cargo).ok().stdout;
    let mut messages = output
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    messages
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .expect("cargo built no executable")
});

/// A Restish directory in a sandbox, and a server that is registered there as the API `shop`.
struct Setup {
    sandbox: Sandbox,
    server: Server,
}

impl Setup {
    fn new() -> Self {
        Self::with_server(Server::start())
    }

    fn with_server(server: Server) -> Self {
        let mut sandbox = crate::sandbox();
        sandbox.set("RSH_CONFIG_DIR", sandbox.path("restish"));
        server.reply(
            "/books",
            Reply::json(&json!([{"id": 1, "title": "A"}, {"id": 2, "title": "B"}])),
        );
        let setup = Self { sandbox, server };
        setup.profile(json!({}));
        setup
    }

    /// Writes `restish.json` with these settings for `shop`.
    fn api(&self, mut api: Value) {
        api["base_url"] = self.server.url("").into();
        let config = json!({"apis": {"shop": api}, "plugins": {"p": {"level": 2}}});
        self.sandbox
            .write("restish/restish.json", config.to_string());
    }

    fn profile(&self, profile: Value) {
        self.api(json!({"profiles": {"default": profile}}));
    }

    /// Installs the probe, with `settings` as its manifest and replies.
    fn probe(&self, name: &str, mut settings: Value) {
        settings["name"] = name.into();
        let file = format!("restish/plugins/restish-{name}");
        self.sandbox
            .write(&format!("{file}.json"), settings.to_string());
        let program = self.sandbox.path(&(file + std::env::consts::EXE_SUFFIX));
        let _ = std::fs::remove_file(&program);
        if cfg!(windows) {
            std::fs::copy(&*PROBE, program).unwrap();
        } else {
            plugset_testkit::os::symlink(&*PROBE, program);
        }
    }

    /// Installs a probe with one hook that always gives `reply`.
    fn replying(&self, name: &str, hook: &str, reply: Value) {
        self.probe(name, json!({"hooks": [hook], "replies": {hook: reply}}));
    }

    /// Installs a shell script that gives `manifest`, has the one command `go`, and otherwise runs `body`.
    fn script(&self, name: &str, mut manifest: Value, body: &str) {
        (manifest["name"], manifest["restish_api_version"]) = (name.into(), 2.into());
        let commands = self.cbor(
            &format!("{name}-commands"),
            &[json!({"commands": [{"name": "go"}]})],
        );
        let script = format!(
            "case $1 in\n--rsh-plugin-manifest) echo >>asked; echo '{manifest}'; exit;;\n--rsh-plugin-commands) {commands}; exit;;\nesac\n{body}"
        );
        Files::new()
            .script(&format!("restish/plugins/restish-{name}"), &script)
            .write_to(&self.sandbox.path(""));
    }

    /// A shell command that prints `messages` as CBOR.
    fn cbor(&self, file: &str, messages: &[Value]) -> String {
        let mut bytes = Vec::new();
        messages
            .iter()
            .for_each(|message| ciborium::into_writer(message, &mut bytes).unwrap());
        self.sandbox.write(file, bytes);
        format!("cat {file}")
    }

    /// What the hooks of the probe `name` were given.
    fn seen(&self, name: &str) -> Vec<Value> {
        let log = std::fs::read_to_string(
            self.sandbox
                .path(&format!("restish/plugins/restish-{name}.log")),
        );
        log.unwrap_or_default()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    fn run(&self, line: &str) -> Outcome {
        self.sandbox.run(line)
    }

    #[track_caller]
    fn only_request(&self) -> Request {
        let mut requests = self.server.take_requests();
        assert_eq!(requests.len(), 1, "{requests:?}");
        requests.remove(0)
    }

    fn transcript(&self, outcome: &Outcome) -> String {
        self.sandbox
            .transcript(outcome)
            .replace(&self.server.address(), "[SERVER]")
    }
}
