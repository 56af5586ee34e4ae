//! Every hint works as printed. Each test gets one, runs it through a shell, and sees the trouble gone.

use plugset_testkit::{Files, Outcome};

use crate::world::{World, helm_plugin};

/// A set and a root that are found only through flags, with spaces in their names.
const FLAGS: &str = "-f 'team a/set.yaml' --root 'my root'";

struct Terminal(World);

impl Terminal {
    fn with_set(text: &str) -> Self {
        let mut world = World::new();
        let own = world.binary().parent().unwrap().display().to_string();
        world.set("PATH", format!("{own}:{}", std::env::var("PATH").unwrap()));
        world.publish_krew("a", "v1.0.0");
        world.write("team a/set.yaml", text);
        // A hint that lost its flags would meet this.
        world.write("plugins.yaml", "not: a set");
        Self(world)
    }

    fn synced(text: &str) -> Self {
        let terminal = Self::with_set(text);
        terminal.plugset("sync").ok();
        terminal
    }

    fn types(&self, line: &str) -> Outcome {
        Outcome::of(self.0.program("sh").args(["-c", line]))
    }

    fn plugset(&self, words: &str) -> Outcome {
        self.types(&format!("plugset {FLAGS} {words}"))
    }

    /// Runs each command that `said` names, in order, and gives what the last one did.
    #[track_caller]
    fn follows(&self, said: &Outcome) -> Outcome {
        let text = format!("{}{}", said.stdout, said.stderr);
        let quoted = text
            .lines()
            .flat_map(|line| line.split('`').skip(1).step_by(2));
        let ran: Vec<_> = quoted
            .filter(|span| span.contains("plugset "))
            .map(|line| self.types(line).ok())
            .collect();
        ran.last()
            .unwrap_or_else(|| panic!("no command is named in:\n{text}"))
            .clone()
    }

    /// `words` fails, and works once its hint has been followed.
    #[track_caller]
    fn is_cured(&self, words: &str) {
        self.follows(&self.plugset(words).exits(1));
        self.plugset(words).ok();
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn hints_about_the_lock() {
    let terminal = Terminal::with_set("plugins: [kubectl:a]");
    terminal.is_cured("sync --locked");
    std::fs::remove_file(terminal.0.path("team a/set.lock")).unwrap();
    terminal.is_cured("outdated");
    terminal
        .0
        .write("team a/set.yaml", "plugins: [kubectl:a@1.0.0]");
    terminal.is_cured("lock --check");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn hints_about_damage() {
    let terminal = Terminal::synced("plugins: [kubectl:a]");
    let damage = || std::fs::remove_file(terminal.0.path("my root/krew/bin/kubectl-a")).unwrap();
    damage();
    terminal.is_cured("verify");
    damage();
    terminal.follows(&terminal.plugset("doctor").exits(1));
    terminal.plugset("verify").ok();
    terminal.0.write("my root/state/state.json", "{");
    terminal.is_cured("list");

    // With only the root named, the records know which set repairs it.
    damage();
    std::fs::remove_file(terminal.0.path("plugins.yaml")).unwrap();
    terminal.follows(&terminal.types("plugset verify --root 'my root'").exits(1));
    terminal.plugset("verify").ok();
    terminal.0.write("my root/state/state.json", "{");
    let said = terminal
        .types("plugset verify --root 'my root'")
        .exits(1)
        .says("named with -f");
    assert!(!said.stderr.contains("`plugset sync"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_hint_about_path_finds_the_plugin() {
    let terminal = Terminal::with_set("plugins: [kubectl:a]");
    for line in [
        format!("plugset sync {FLAGS}"),
        "plugset sync -f 'team a/set.yaml'".to_owned(),
    ] {
        let said = terminal.types(&line).ok().stderr;
        let advice = said
            .lines()
            .find(|line| line.contains("not on PATH"))
            .unwrap()
            .split('`')
            .nth(1)
            .unwrap();
        terminal
            .types(&format!("{advice}; kubectl-a"))
            .ok()
            .prints("a v1.0.0");
        assert_eq!(
            advice.contains("plugset env"),
            line.contains("--root"),
            "a profile gets no `plugset env`"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn hints_about_versions() {
    let terminal = Terminal::with_set("");
    let url = terminal.0.publish_helm("p", "1.0.0", "");
    let commit = terminal.0.repo("helm-p").git(&["rev-parse", "HEAD"]);
    terminal.0.write(
        "team a/set.yaml",
        format!("plugins: [kubectl:a@1.0.0, 'helm:{url}@{}']", commit.trim()),
    );
    terminal.plugset("sync").ok();
    (1..10).for_each(|minor| terminal.0.publish_krew("a", &format!("v1.{minor}.0")));
    terminal.0.publish_helm("p", "2.0.0", "");
    terminal.follows(&terminal.plugset("upgrade").ok());
    terminal
        .plugset("list")
        .ok()
        .prints("v1.9.0")
        .prints("2.0.0");
    terminal
        .follows(&terminal.plugset("add a@3").exits(1))
        .prints("v1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn hints_about_rollback() {
    let terminal = Terminal::synced("plugins: [kubectl:a]");
    terminal.0.write("other.yaml", "plugins: []");
    terminal
        .follows(
            &terminal
                .types("plugset rollback -f other.yaml --root 'my root'")
                .exits(1),
        )
        .says("1 removed");
    terminal.plugset("sync").ok();
    terminal.plugset("upgrade").ok();
    terminal
        .follows(&terminal.plugset("rollback").exits(1))
        .says("1 removed");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn hints_about_what_is_not_there() {
    let terminal = Terminal::synced("plugins: []");
    terminal.is_cured("run kubectl:a");
    for words in [
        "remove zzz",
        "add kubectl:zzzzzz",
        "run helm:zzz",
        "run restish:zzz",
        "init",
        "run .",
    ] {
        terminal.follows(&terminal.plugset(words).exits(1));
    }
    terminal.follows(&terminal.plugset("new helm 'hello' --dir 'a b'").ok());
    terminal.plugset("list").ok().prints("hello");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_stock_command_line_gets_no_advice_about_a_set() {
    let terminal = Terminal::with_set("");
    let stock = |words: &str| terminal.types(&format!("plugset --root 'my root' {words}"));
    for words in [
        "krew install zzzzzz",
        "krew uninstall zzz",
        "helm plugin uninstall zzz",
        "restish plugin remove zzz",
    ] {
        terminal.follows(&stock(words).exits(1));
    }
    helm_plugin("hooked", "1.0.0", "hooks: {install: exit 1}\n")
        .write_to(&terminal.0.path("hooked"));
    let renderer = "apiVersion: v1\ntype: postrenderer/v1\nname: r\nversion: 1.0.0\nruntime: subprocess\n\
        runtimeConfig: {platformCommand: [{command: cat}]}\n";
    Files::new()
        .file("plugin.yaml", renderer)
        .write_to(&terminal.0.path("renderer"));
    for (plugin, flag) in [("hooked", "--no-hooks"), ("renderer", "--helm 4")] {
        let said = stock(&format!("helm plugin install ./{plugin}"))
            .exits(1)
            .stderr;
        let hint = said.lines().find(|line| line.starts_with("hint:")).unwrap();
        assert!(hint.contains(flag) && !hint.contains("entry"), "{hint}");
        stock(&format!("helm plugin install ./{plugin} {flag}")).ok();
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_flag_is_offered_only_to_a_command_that_has_it() {
    let terminal = Terminal::with_set("plugins: [helm:../hooked]");
    helm_plugin("hooked", "1.0.0", "hooks: {install: exit 1}\n")
        .write_to(&terminal.0.path("hooked"));
    assert!(
        !terminal
            .plugset("bundle -o b")
            .exits(1)
            .stderr
            .contains("--no-hooks")
    );
    terminal.plugset("sync").exits(1).says("--no-hooks");
    terminal.plugset("sync --no-hooks").ok();
}
